"""Reading a user's text file, and writing files so that no reader ever sees half of one."""

import codecs
import os
import secrets
from collections.abc import Iterable
from pathlib import Path
from typing import TypeAlias

from momentfinder.errors import OptionError

PathLike: TypeAlias = str | os.PathLike[str]

# UTF-32 comes first: its little-endian mark begins with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)


def marked_encoding(start: bytes) -> str | None:
    """Return the encoding that a byte-order mark declares, if the bytes begin with one."""
    return next((encoding for mark, encoding in _MARKS if start.startswith(mark)), None)


def read_text(path: PathLike) -> str:
    """Return a Unicode file's text, with any byte-order mark removed and lines ending in LF."""
    try:
        raw = Path(path).read_bytes()
        text = raw.decode(marked_encoding(raw) or "utf-8")
    except OSError as error:
        raise OptionError(f"Cannot read {path}: {error.strerror}. Check the path.") from None
    except UnicodeDecodeError as error:
        line = raw.count(b"\n", 0, error.start) + 1
        raise OptionError(f"Line {line} of {path} is not UTF-8 text. Save the file as UTF-8.") from None
    return text.replace("\r\n", "\n").replace("\r", "\n")


def check_output(path: PathLike, inputs: Iterable[PathLike] = ()) -> None:
    """Refuse an output path that cannot be written, or that is one of the inputs."""
    target = Path(path)
    if target.is_dir():
        raise OptionError(f"Cannot write {path}: it is a folder. Give the name of a file.")
    if not target.parent.is_dir():
        raise OptionError(f"Cannot write {path}: the folder {target.parent} does not exist. Create it first.")
    if target.exists() and any(Path(source).exists() and target.samefile(source) for source in inputs):
        raise OptionError(f"Writing {path} would overwrite an input. Choose another name for the output.")


def write_atomically(path: PathLike, content: str | bytes, inputs: Iterable[PathLike] = ()) -> None:
    """Write a file whole or not at all, and never over one of ``inputs``."""
    check_output(path, inputs)
    payload = content.encode() if isinstance(content, str) else content
    target = Path(path)
    try:
        if target.exists() and not target.is_file():
            target.write_bytes(payload)  # a pipe or a device, which a rename would replace
        else:
            _replace(target.resolve(), payload)
    except OSError as error:
        raise OptionError(f"Cannot write {path}: {error.strerror}. Choose another place.") from None


def _replace(target: Path, payload: bytes) -> None:
    scratch = target.with_name(f".{secrets.token_hex(8)}.tmp")
    try:
        scratch.write_bytes(payload)
        scratch.replace(target)
    finally:
        scratch.unlink(missing_ok=True)
