"""Tables that people type or export: where the header is, and what the cells mean."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from momentfinder.data.values import clean, is_numeric, normal, number, shown

DECIMAL_NOTE = "Numbers were read with decimal commas."

_EXPONENT = r"([eE][-+]?\d+)?"
_WRITTEN = {
    ".": re.compile(rf"[-+]?(\d+|[1-9]\d{{0,2}}([, ']\d{{3}})+|(?=\.\d))(\.\d*)?{_EXPONENT}"),
    ",": re.compile(rf"[-+]?(\d+|[1-9]\d{{0,2}}([. ']\d{{3}})+|(?=,\d))(,\d*)?{_EXPONENT}"),
}
_EXACT_DIGITS = 15


def header_row(grid: Sequence[Sequence[str]]) -> int:
    """Return the position of the header among a table's first rows, below any title.

    It is the row with the most distinct names above the first row of data, which is a full row with a number.
    """
    filled = [[cell for cell in map(str.strip, row) if cell] for row in grid]
    width = int(np.median([len(cells) for cells in filled[len(filled) // 2 :] if cells] or [0]))
    scores: dict[int, int] = {}
    for position, cells in enumerate(filled):
        if len(cells) <= width // 2:
            continue
        if any(readings(cell) for cell in cells):
            if scores:
                break
            if len(cells) >= width:
                return position  # names that are numbers, as in a matrix
            continue
        unnamed_index = not grid[position][0].strip() and len(cells) == len(grid[position]) - 1
        scores[position] = len(set(cells)) + unnamed_index
    return max(scores, key=scores.__getitem__, default=0)


def column_names(cells: Iterable[str]) -> list[str]:
    """Return a header's names. Repeated ones stay repeated, so that using one is refused as ambiguous."""
    return [normal(cell) or f"Unnamed: {position}" for position, cell in enumerate(cells)]


def readings(text: str) -> dict[str, float]:
    """Return the number that text spells under each decimal mark that can read it: "1,234" has two."""
    if not text.isascii():
        text = unicodedata.normalize("NFKC", text).replace("\N{MINUS SIGN}", "-")
    return {
        mark: float(re.sub(rf"[^-+\deE{mark}]", "", text).replace(",", "."))
        for mark, pattern in _WRITTEN.items()
        if pattern.fullmatch(text)
    }


def decimal_marks(cells: Iterable[str]) -> set[str]:
    """Return the decimal marks that some cell proves, by being a number under that mark alone."""
    return {mark for cell in cells if len(found := readings(cell.strip())) == 1 for mark in found}


def tidy(frame: pd.DataFrame, decimal: str | None) -> tuple[pd.DataFrame, list[str]]:
    """Return a table without its empty rows and footer, with numbers as numbers, and notes on what was done."""
    notes = []
    names, frame = frame.columns, frame.set_axis(range(frame.shape[1]), axis=1)
    text = [k for k in frame if not is_numeric(frame[k]) and frame[k].dtype.kind != "M"]
    for k in text:
        frame[k] = clean(frame[k])
    rows = len(frame)
    if all(frame[k].hasnans for k in frame):
        frame = frame.dropna(how="all")
    while len(frame) > 1 and (remark := _footer(frame.iloc[-1])):
        notes.append(f"Left out the row {remark[:40]!r} below the table.")
        frame = frame.iloc[:-1]
    if len(frame) < rows:
        frame = frame.reset_index(drop=True)
    for k in frame:
        if k in text:
            frame[k], mark = _typed(frame[k], decimal)
            notes += [DECIMAL_NOTE] * (mark == ",")
        if k in text or len(frame) < rows:
            frame[k] = _whole(frame[k])
    blank = [k for k in frame if names[k].startswith("Unnamed: ") and frame[k].isna().all()]
    return frame.drop(columns=blank).set_axis(names.delete(blank), axis=1), notes


def _footer(row: pd.Series) -> str | None:
    """Return the first words of a last row that is a total, or a remark such as the data's source."""
    cells = row.dropna().tolist()
    if not cells or not isinstance(cells[0], str) or readings(cells[0]):
        return None
    remark = len(cells) == 1 and len(row) > 2
    return cells[0] if remark or cells[0].casefold().rstrip(":") in ("total", "totals", "grand total") else None


def _typed(values: pd.Series, decimal: str | None) -> tuple[pd.Series, str | None]:
    """Return a column of cells as numbers or truth values if it is that, and the decimal mark that it needed."""
    codes, uniques = pd.factorize(values)
    distinct = uniques.tolist()
    words = [value for value in distinct if isinstance(value, str)]
    converted: dict[Any, Any]
    if words and all(word.casefold() in ("true", "false") for word in words):
        converted, mark = {word: word.casefold() == "true" for word in words}, None
    else:
        converted, mark = _numbers(words, decimal)
    if words and not converted:
        return values, None
    cells = np.array([*(converted.get(value, value) for value in distinct), np.nan], dtype=object)[codes]
    return pd.Series(cells, index=values.index, dtype=object).infer_objects(), mark


def _numbers(words: list[str], decimal: str | None) -> tuple[dict[str, float], str | None]:
    """Return the words that are numbers beyond doubt, if most words are numbers."""
    if 2 * sum(bool(readings(word)) for word in words[:100]) <= len(words[:100]):
        return {}, None
    if any(word.isdigit() and (len(word) > _EXACT_DIGITS or word != shown(number(word))) for word in words):
        return {}, None  # ids, with leading zeros or more digits than a float keeps
    found = {word: readings(word) for word in words}
    proven = {mark for options in found.values() if len(options) == 1 for mark in options}
    mark = next(iter(proven)) if len(proven) == 1 else decimal
    if mark is None:
        return {word: options["."] for word, options in found.items() if "." in options and "," not in word}, None
    converted = {word: options[mark] for word, options in found.items() if mark in options}
    return converted, mark if any("," in word or "." in word for word in converted) else None


def _whole(values: pd.Series) -> pd.Series:
    """Return integers again where only an empty row or a footer had made them floats."""
    whole = values.dtype.kind == "f" and (values.abs() < 2**53).all() and (values % 1 == 0).all()
    return values.astype(np.int64) if whole else values
