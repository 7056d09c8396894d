"""Tables that people type or export: where the header is, and what the cells mean."""

import re
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from momentfinder.data.origin import Origin
from momentfinder.data.values import MISSING_WORDS, clean, is_numeric, normal, shown
from momentfinder.data.written import PREFIX, merging

DECIMAL_NOTE = "Numbers were read with decimal commas."
SAMPLE_ROWS = 200  # from which a table's layout is inferred

_EXPONENT = r"([eE][-+]?\d+)?"
_WRITTEN = {
    ".": re.compile(rf"[-+]?(\d+|[1-9]\d{{0,2}}([, ']\d{{3}})+|(?=\.\d))(\.\d*)?{_EXPONENT}"),
    ",": re.compile(rf"[-+]?(\d+|[1-9]\d{{0,2}}([. ']\d{{3}})+|(?=,\d))(,\d*)?{_EXPONENT}"),
}
_ID = re.compile(r"0\d+|[-+]?\d{16,}")  # with leading zeros, or more digits than a float keeps
_FOOTER = re.compile(r"(grand )?totals?:?|(source|note)s?:.*", re.IGNORECASE)


def header_row(grid: Sequence[Sequence[str]]) -> int:
    """Return the position of the header among a table's first rows, below any title.

    It is the row with the most distinct names above the first row of data. A title with commas or a row of
    descriptions can have as many: the header then comes after an empty row, or has the fewest words.
    """
    rows = [[cell.strip() for cell in row] for row in grid]
    later = [row for row in rows[len(rows) // 2 :] if any(row)] or [[]]
    width = int(np.median([sum(map(bool, row)) for row in later]))
    fields = max(map(len, later))
    scores: dict[int, tuple[int, int, int]] = {}
    empty_rows = 0
    for position, row in enumerate(rows):
        cells = [cell for cell in row if cell]
        empty_rows += not cells
        if len(cells) <= width // 2:
            continue
        numeric = any(readings(cell) for cell in cells)
        if scores and (numeric or _recurs(row, rows[position + 1 :])):
            break
        if numeric:
            if len(cells) >= width:
                return position  # names that are numbers, as in a matrix
            continue
        unnamed_index = not row[0] and len(cells) == len(row) - 1
        names = min(len(set(cells)) + unnamed_index, fields)
        scores[position] = (names, empty_rows, -sum(cell.count(" ") for cell in cells))
    return max(scores, key=scores.__getitem__, default=0)


def _recurs(row: Sequence[str], below: Sequence[Sequence[str]]) -> bool:
    """Whether a row of words is data: half of its cells come again in their columns, outside a repeated header."""
    later = {place for other in below if other != row for place in enumerate(other)}
    return not below or 2 * sum(place in later for place in enumerate(row)) >= len(row)


def column_names(cells: Iterable[str]) -> list[str]:
    """Return a header's names. Repeated ones stay repeated, so that using one is refused as ambiguous."""
    return [normal(cell) or f"Unnamed: {position}" for position, cell in enumerate(cells)]


def readings(text: str) -> dict[str, str]:
    """Return text as a plain number under each decimal mark that can read it: "1,234" has two."""
    if not text.isascii():
        text = unicodedata.normalize("NFKC", text).replace("\N{MINUS SIGN}", "-")
    return {
        mark: re.sub(rf"[^-+\deE{mark}]", "", text).replace(",", ".")
        for mark, pattern in _WRITTEN.items()
        if pattern.fullmatch(text)
    }


def decimal_marks(cells: Iterable[str]) -> set[str]:
    """Return each decimal mark that is the only way to read some cell as a number."""
    return {mark for cell in cells if len(found := readings(cell.strip())) == 1 for mark in found}


def clean_table(
    frame: pd.DataFrame, decimal: str | None, texts: Mapping[int, pd.Series], *, typed: bool = False
) -> tuple[pd.DataFrame, Origin]:
    """Return a table without its empty rows and footer, with numbers as numbers.

    ``texts`` has, by position, what columns that are numbers already were read from. Where cells are ``typed``, a
    word such as NA is missing only among numbers.
    """
    notes, texts = [], dict(texts)
    names, frame = frame.columns, frame.set_axis(range(frame.shape[1]), axis=1)
    words = [k for k in frame if not is_numeric(frame[k])]
    for k in words:
        if (cleaned := clean(cells := frame[k])) is not cells:  # pandas missed any NA that had spaces around it
            frame[k] = cleaned if typed else cleaned.mask(cleaned.isin(MISSING_WORDS))
    rows = len(frame)
    if all(frame[k].hasnans for k in frame):
        frame = frame.dropna(how="all")
    while len(frame) > 1 and (remark := _footer(frame.iloc[-1])):
        notes.append(f"Left out the row {remark[:40]!r} below the table.")
        frame = frame.iloc[:-1]
    for k in words:
        frame[k], text, mark = _typed(frame[k], decimal)
        texts |= {} if text is None else {k: text}
        notes += [DECIMAL_NOTE] if mark == "," else []
    for k in frame if len(frame) < rows else words:
        frame[k] = _whole(frame[k])
    frame = frame.set_axis(names, axis=1)
    kept = merging(frame, {k: text.loc[frame.index] for k, text in texts.items()})
    blank = [name.startswith("Unnamed: ") and frame.iloc[:, k].isna().all() for k, name in enumerate(names)]
    extra = [text.rename(PREFIX + names[k]) for k, text in kept.items()]
    frame = pd.concat([frame.loc[:, ~np.array(blank)], *extra], axis=1) if extra or any(blank) else frame
    return frame.reset_index(drop=True), Origin(tuple(notes), written=[names[k] for k in kept])


def _footer(row: pd.Series) -> str | None:
    """Return the first words of a last row that is a total, or a remark such as the data's source."""
    cells = row.dropna().tolist()
    if not cells or not isinstance(cells[0], str) or readings(cells[0]):
        return None
    return cells[0] if (len(cells) == 1 and len(row) > 2) or _FOOTER.fullmatch(cells[0]) else None


def _typed(values: pd.Series, decimal: str | None) -> tuple[pd.Series, pd.Series | None, str | None]:
    """Return cells as numbers or truth values if most are that, the numbers' text, and the decimal mark needed."""
    start = {
        word for word in values.head(10_000).dropna().unique()[:SAMPLE_ROWS] if isinstance(word, str)
    } - MISSING_WORDS
    numeric = 2 * sum(bool(readings(word)) or word.casefold() in ("true", "false") for word in start) > len(start)
    if values.dtype.kind != "O" or (start and not numeric):
        return values, None, None
    codes, uniques = pd.factorize(values.mask(values.isin(MISSING_WORDS)))
    distinct = uniques.tolist()
    words = [value for value in distinct if isinstance(value, str)]

    def spread(cells: list[Any]) -> pd.Series:
        return pd.Series(np.array([*cells, np.nan], dtype=object)[codes], index=values.index, dtype=object)

    if all(word.casefold() in ("true", "false") for word in words):
        return (
            spread([v.casefold() == "true" if isinstance(v, str) else v for v in distinct]).infer_objects(),
            None,
            None,
        )
    if any(map(_ID.fullmatch, words)):
        return values, None, None
    plain, mark = plain_numbers(words, decimal)
    numbers = spread([float(plain[value]) if value in plain else value for value in distinct]).infer_objects()
    return numbers, spread([plain.get(value) or shown(value) for value in distinct]), mark


def plain_numbers(words: list[str], decimal: str | None) -> tuple[dict[str, str], str | None]:
    """Return the words that are numbers beyond doubt, written plainly, and the decimal mark that they needed."""
    found = {word: readings(word) for word in words}
    proven = {mark for options in found.values() if len(options) == 1 for mark in options}
    mark = next(iter(proven)) if len(proven) == 1 else decimal
    if mark is None:
        return {word: options["."] for word, options in found.items() if "." in options and "," not in word}, None
    plain = {word: options[mark] for word, options in found.items() if mark in options}
    return plain, mark if any("," in word or "." in word for word in plain) else None


def _whole(values: pd.Series) -> pd.Series:
    """Return integers again where only an empty row or a footer had made them floats."""
    whole = values.dtype.kind == "f" and (values.abs() < 2**53).all() and (values % 1 == 0).all()
    return values.astype(np.int64) if whole else values
