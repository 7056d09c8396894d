"""Delimited text: its encoding, separator, header and decimal mark, found from its first lines."""

import csv
import io
import re
import warnings
from collections import Counter
from dataclasses import dataclass, replace
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from momentfinder.data.bulk import count_distinct, from_digits, numbered_spellings
from momentfinder.data.files.tables import (
    DECIMAL_NOTE,
    SAMPLE_ROWS,
    clean_table,
    column_names,
    decimal_marks,
    header_row,
    readings,
)
from momentfinder.data.origin import Origin
from momentfinder.data.values import MISSING_WORDS, some
from momentfinder.data.written import stub
from momentfinder.support import limits
from momentfinder.support.errors import DataError, OptionError
from momentfinder.support.files import marked_encoding
from momentfinder.support.options import option

_SAMPLE_BYTES = 1 << 18
_WIDTH = 24  # in bytes, more than a float needs as a rule
_SEPARATORS = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas", " ": "spaces"}


@dataclass(frozen=True)
class FileOptions:
    """What the user said about a file's form. None leaves it to be inferred."""

    sheet: str | None = None
    encoding: str | None = None
    separator: str | None = None
    decimal: str | None = None
    header: int | None = None

    def __post_init__(self) -> None:
        if self.decimal not in (None, ".", ","):
            raise OptionError(f"The decimal mark is {self.decimal!r}. Use '.' or ','.")
        if self.separator is not None and (len(self.separator) != 1 or self.separator in '\r\n"'):
            raise OptionError(f"The separator is {self.separator!r}. Give one character, such as ';'.")
        if self.header is not None and (not isinstance(self.header, int) or self.header < 1):
            raise OptionError(f"The header's row is {self.header!r}. Give its number, counting from 1.")


def read_delimited(path: Path, given: FileOptions) -> tuple[pd.DataFrame, Origin]:
    """Return a text file's table, and what was inferred. Plain UTF-8 goes straight to pandas."""
    with path.open("rb") as file:
        start = file.read(_SAMPLE_BYTES)
    encoding = given.encoding or marked_encoding(start) or _unmarked_utf16(start)
    if encoding in (None, "utf-8-sig") and not re.search(rb"\r[^\n]", start):
        try:
            return _parse(path, start, given)
        except UnicodeDecodeError:
            pass
    text, notes = _decode(path.read_bytes(), encoding)
    content = text.replace("\r\n", "\n").replace("\r", "\n").encode()
    frame, origin = _parse(content, content[:_SAMPLE_BYTES], given)
    return frame, replace(origin, notes=(*notes, *origin.notes))


def delimited_cells(path: Path) -> list[list[str]]:
    """Return a text file's cells as they are written, for a table that has no ordinary header."""
    raw = path.read_bytes()
    text, _ = _decode(raw, marked_encoding(raw) or _unmarked_utf16(raw[:_SAMPLE_BYTES]))
    return _grid(text, _separator(text[:_SAMPLE_BYTES].rpartition("\n")[0] or text), None)


def _unmarked_utf16(start: bytes) -> str | None:
    for encoding, high_bytes in (("utf-16-le", start[1::2]), ("utf-16-be", start[::2])):
        if high_bytes.count(0) > 0.7 * len(high_bytes) and start.count(0) < 0.55 * len(start):
            return encoding
    return None


def _decode(raw: bytes, encoding: str | None) -> tuple[str, list[str]]:
    if encoding not in (None, "utf-8-sig"):
        try:
            return raw.decode(str(encoding)), [f"The file was read as {encoding}."]
        except LookupError:
            raise OptionError(f"Unknown encoding {encoding!r}. Use a name such as cp1251 or shift_jis.") from None
        except UnicodeError:
            raise DataError(f"it is not {encoding} text. Give the right {option('encoding', of='read')}.") from None
    text = raw.decode("utf-8-sig", errors="surrogateescape")
    if not re.search("[\udc80-\udcff]", text):
        return text, []
    # Byte by byte, so that one stray letter in a UTF-8 file does not split a unit in two.
    letters = {0xDC00 + byte: bytes([byte]).decode("cp1252", errors="ignore") or chr(byte) for byte in range(128, 256)}
    note = f"The file is not UTF-8, and was read as cp1252. If names look wrong, give {option('encoding', of='read')}."
    return text.translate(letters), [note]


def _parse(source: Path | bytes, start: bytes, given: FileOptions) -> tuple[pd.DataFrame, Origin]:
    whole_lines = start if len(start) < _SAMPLE_BYTES else start.rpartition(b"\n")[0] or start
    sample = whole_lines.decode("utf-8-sig")
    if not sample.strip():
        raise DataError("it is empty. Export the data again.")
    if len(re.findall(r"[\x00-\x08]", sample)) > len(sample) / 50:
        raise DataError("it is not text, nor a Stata, Parquet, Excel, SPSS or R file. Save it as one of these.")
    separator = given.separator or _separator(sample)
    grid = _grid(sample, separator, SAMPLE_ROWS + (given.header or 0))
    header = header_row(grid) if given.header is None else given.header - 1
    if header >= len(grid):
        raise DataError(f"it has no row {header + 1}. Check {option('header', of='read')}.")
    names, body = grid[header], [row for row in grid[header + 1 :] if row]
    if body and all(len(row) == len(names) + 1 and row[-1].strip() for row in body[:20]):
        names = _with_row_names(names, body)
    decimal = given.decimal or _decimal(body, separator)

    options = {
        "sep": r"\s+" if separator == " " else separator,
        "decimal": decimal if decimal and decimal != separator else ".",
        "skiprows": header + 1,
        "names": range(len(names)),
        "skipinitialspace": f"{separator} " in sample,  # which slows pandas down by half
    }
    frame, texts = _table(source, options, column_names(names), body)
    frame, origin = clean_table(frame.set_axis(column_names(names), axis=1), decimal, texts)
    notes = [f"The header is in row {header + 1}."] if header else []
    notes += [f"Fields are separated by {_SEPARATORS.get(separator, repr(separator))}."] if separator != "," else []
    notes += [*origin.notes, DECIMAL_NOTE] if decimal == "," else origin.notes
    if separator != " " and names[-1].strip() and frame.iloc[:, -1 - len(origin.written)].hasnans:
        notes += _short_lines(source, separator, header + 1, len(names))
    return frame, replace(origin, notes=tuple(notes))


def _with_row_names(names: list[str], body: list[list[str]]) -> list[str]:
    """Add a name for a first column of row numbers, which R's write.table leaves out of the header."""
    numbered = [row[0] for row in body[:20]] == [str(k + 1) for k in range(len(body[:20]))]
    return ["", *names] if numbered else names


def _grid(sample: str, separator: str, rows: int | None) -> list[list[str]]:
    lines = io.StringIO(sample.replace("\0", ""), newline=None)
    stripped = (line.strip() if separator == " " else line for line in lines)
    try:
        return list(islice(csv.reader(stripped, delimiter=separator, skipinitialspace=True), rows))
    except csv.Error:
        raise DataError("a quotation mark near its start is never closed. Correct it.") from None


def _separator(sample: str) -> str:
    """Return the separator that splits the most rows into the same number of fields."""

    def agreement(separator: str) -> int:
        widths = Counter(len(row) for row in _grid(sample, separator, SAMPLE_ROWS) if len(row) > 1)
        return max(widths.values(), default=0)

    scores = {separator: agreement(separator) for separator in _SEPARATORS}
    spaces = scores.pop(" ")  # a last resort, since text and padding have spaces too
    best = max(scores, key=scores.__getitem__)
    return " " if spaces > 2 * scores[best] + 1 else best if scores[best] else ","


def _decimal(body: list[list[str]], separator: str) -> str | None:
    cells = {cell.strip() for row in body for cell in row if "." in cell or "," in cell}
    marks = decimal_marks(cells)
    if len(marks) == 1:
        return marks.pop()
    doubtful = sorted(cell for cell in cells if len(readings(cell)) == 2 and "." in cell)
    if doubtful and not marks and separator == ";":
        point, comma = (option("decimal", mark, of="read") for mark in ".,")
        raise DataError(f"the point in {doubtful[0]} could mark decimals or thousands. Give {point} or {comma}")
    return None


def _read_csv(source: Path | bytes, options: dict[str, Any], **changes: Any) -> pd.DataFrame:
    fixed = {"header": None, "index_col": False, "na_values": MISSING_WORDS, "keep_default_na": False}
    file = io.BytesIO(source) if isinstance(source, bytes) else source
    return pd.read_csv(file, compression=None, **fixed | options | changes)


def _table(
    source: Path | bytes, options: dict[str, Any], names: list[str], sample: list[list[str]]
) -> tuple[pd.DataFrame, dict[int, pd.Series]]:
    """Return the table, and the text of the columns in which pandas may have read two spellings as one number."""
    stubs = Counter(map(stub, names))
    wide = {k for k, name in enumerate(names) if stubs[stub(name)] > 1}  # these may spell one category in two ways
    # Ids that are padded to one width have one spelling. Reading them as bytes proves that without a second pass.
    padded = {
        k: len(cells[0])
        for k, cells in enumerate(islice(zip(*sample, strict=False), len(names)))
        if k not in wide
        and len(set(map(len, cells))) == 1
        and re.fullmatch(r"0\d{1,14}", min(cells))
        and "".join(cells).isdecimal()
    }
    try:
        with warnings.catch_warnings(action="ignore", category=pd.errors.DtypeWarning):
            warnings.simplefilter("error", pd.errors.ParserWarning)
            frame = _read_csv(source, options, dtype={k: f"S{width + 1}" for k, width in padded.items()} or None)
    except (pd.errors.ParserError, pd.errors.ParserWarning) as error:
        raise DataError(_fault(str(error), options["skiprows"])) from None
    others = _count_padded(source, options["sep"])
    for k, width in padded.items():
        if (numbers := from_digits(frame[k], width)) is None:
            return _table(source, options, names, [])
        frame[k], others = numbers, others - int((numbers < 10 ** (width - 1)).sum())
    # pandas types a long file chunk by chunk, and rounds long ids when one is missing: take those as text.
    if unsure := [k for k in frame if frame[k].dtype == object or _rounded(frame[k])]:
        frame[unsure] = _read_csv(source, options, usecols=unsure, dtype=str)
    numeric = {k: frame[k] for k in frame if frame[k].dtype.kind in ("iuf" if others else "f")}
    return frame, _spellings(source, options, numeric, wide)


def _spellings(
    source: Path | bytes, options: dict[str, Any], numeric: dict[int, pd.Series], wide: set[int]
) -> dict[int, pd.Series]:
    """Read again those columns in which a number recurs, as bytes, which are several times quicker than text."""
    counts = {k: count_distinct(own) for k, own in numeric.items()}
    wide = {k for k in numeric if k in wide and counts[k] <= limits.CATEGORIES}
    unread = [k for k in numeric if k in wide or counts[k] < numeric[k].count()]
    found, width = {}, _WIDTH
    while unread:
        cells = _read_csv(source, options, usecols=unread, dtype=f"S{width}", na_filter=False)
        spelled = {k: np.ascontiguousarray(cells[k], dtype=f"S{width}") for k in unread}
        unread = [k for k in unread if spelled[k].view(np.uint8)[width - 1 :: width].any()]  # cut off
        for k in sorted(spelled.keys() - unread):
            codes, texts = numbered_spellings(numeric[k], spelled[k])
            if k in wide or len(texts) > counts[k]:
                plain = [text.decode().replace(options["decimal"], ".") for text in texts.tolist()]
                found[k] = pd.Series(pd.Categorical.from_codes(codes, plain))
        width *= 4
    return found


def _count_padded(source: Path | bytes, separator: str) -> int:
    """Count the fields that start with a plus or a zero before a digit. Any other integer has one spelling."""
    content = np.frombuffer(source, np.uint8) if isinstance(source, bytes) else np.memmap(source, np.uint8, "r")
    count = 0
    for start in range(0, len(content), _SAMPLE_BYTES):
        part = np.asarray(content[start : start + _SAMPLE_BYTES + 2])
        opens = (part[:-2] <= ord('"')) | (part[:-2] == separator.encode()[-1])
        pads = (part[1:-1] == ord("0")) | (part[1:-1] == ord("+"))
        count += int(np.count_nonzero(opens & pads & (part[2:] - ord("0") < 10)))
    return count


def _short_lines(source: Path | bytes, separator: str, skip: int, width: int) -> list[str]:
    """Point out lines with too few fields, which pandas pads: a lost cell shifts the ones after it."""
    mark = separator.encode()
    with io.BytesIO(source) if isinstance(source, bytes) else source.open("rb") as file:
        lines = enumerate(islice(file, skip, None), skip + 1)
        short = [k for k, line in lines if 0 < line.count(mark) < width - 1 and not line.count(b'"') % 2]
    if not short:
        return []
    return [f"Fewer fields than the header in line {some(list(map(str, short)))}: the last columns count as missing."]


def _rounded(values: pd.Series) -> bool:
    return values.dtype.kind == "f" and 2**53 <= max(values.max(), -values.min()) < float("inf")


def _fault(message: str, skip: int) -> str:
    if "EOF inside string" in message:
        return f"a quotation mark is never closed ({message.rpartition('string ')[2].strip()}). Correct it."
    line = found[1] if (found := re.search(r"in line (\d+)", message)) else skip + 1
    return (
        f"line {line} has more fields than the header. Put quotes around text or numbers that hold the "
        f"separator, or give {option('separator', of='read')} or {option('header', of='read')}."
    )
