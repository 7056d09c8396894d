"""Reading a user's text file, and writing files so that no reader ever sees half of one."""

import codecs
import os
import secrets
import shutil
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TypeAlias

from momentfinder.support.errors import OptionError

PathLike: TypeAlias = str | os.PathLike[str]

# UTF-32 comes first: its little-endian mark begins with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)


def expanded(path: PathLike) -> Path:
    """Return a path with any leading ~ as the home folder. Python, quoted words and Windows' shells leave it in."""
    return Path(os.path.expanduser(path))  # noqa: PTH111 - Path's own method fails on a file named ~draft.csv


def marked_encoding(start: bytes) -> str | None:
    """Return the encoding that a byte-order mark declares, if the bytes begin with one."""
    return next((encoding for mark, encoding in _MARKS if start.startswith(mark)), None)


def read_text(path: PathLike) -> str:
    """Return a Unicode file's text, with any byte-order mark removed and lines ending in LF."""
    try:
        raw = expanded(path).read_bytes()
        text = raw.decode(marked_encoding(raw) or "utf-8")
    except OSError as error:
        raise OptionError(f"Cannot read {path}: {error.strerror}. Check the path.") from None
    except UnicodeDecodeError as error:
        line = raw.count(b"\n", 0, error.start) + 1
        raise OptionError(f"Line {line} of {path} is not UTF-8 text. Save the file as UTF-8.") from None
    return text.replace("\r\n", "\n").replace("\r", "\n")


def check_output(path: PathLike | None, inputs: Iterable[PathLike] = ()) -> None:
    """Refuse an output path that cannot be written, or that is one of the inputs. None stands for no file."""
    try:
        if path is not None:
            _check_output(expanded(path), map(expanded, inputs))
    except (OSError, RuntimeError) as error:  # too long a name, or a loop of links
        raise OptionError(f"Cannot write {path}: {getattr(error, 'strerror', error)}. Choose another name.") from None


def check_outputs(paths: Sequence[PathLike | None], inputs: Sequence[PathLike] = ()) -> None:
    """Check several outputs, and that no two are the same file."""
    seen = set()
    for path in (path for path in paths if path is not None):
        check_output(path, inputs)
        if (target := expanded(path).resolve()) in seen:
            raise OptionError(f"Two outputs would both go to {path}. Give each its own name.")
        seen.add(target)


def write_atomically(path: PathLike, content: str | bytes, inputs: Iterable[PathLike] = ()) -> None:
    """Write a file whole or not at all, and never over one of ``inputs``."""
    check_output(path, inputs)
    payload = content.encode() if isinstance(content, str) else content
    target = expanded(path)
    try:
        if target.exists() and not target.is_file():
            target.write_bytes(payload)  # a pipe or a device, which a rename would replace
        else:
            _replace(target.resolve(), payload)
    except OSError as error:
        raise OptionError(f"Cannot write {path}: {error.strerror}. Choose another place.") from None


def _check_output(target: Path, inputs: Iterable[Path]) -> None:
    if target.is_dir():
        raise OptionError(f"Cannot write {target}: it is a folder. Give the name of a file.")
    folder = target.resolve().parent if target.is_symlink() else target.parent
    if target.exists() and any(source.exists() and target.samefile(source) for source in inputs):
        raise OptionError(f"Writing {target} would overwrite an input. Choose another name for the output.")
    if target.exists() and not target.is_file():
        return  # a pipe or a device
    if not folder.is_dir():
        raise OptionError(f"Cannot write {target}: the folder {folder} does not exist. Create it first.")
    if not os.access(folder, os.W_OK) or (target.exists() and not os.access(target, os.W_OK)):
        raise OptionError(f"Cannot write {target}: permission denied. Choose another place.")


def _replace(target: Path, payload: bytes) -> None:
    scratch = target.with_name(f".{secrets.token_hex(8)}.tmp")
    try:
        with scratch.open("wb") as file:
            if target.exists():
                shutil.copymode(target, scratch)
            file.write(payload)
            file.flush()
            os.fsync(file.fileno())  # or a crash could leave the new name on an empty file
        scratch.replace(target)
    finally:
        scratch.unlink(missing_ok=True)
