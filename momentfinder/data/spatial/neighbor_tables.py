"""Spatial weights laid out as a table: a matrix with or without labels, or a list of links."""

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import sparse

from momentfinder.data.columns import name_key
from momentfinder.data.files.tables import plain_numbers, readings
from momentfinder.data.spatial.direction import oriented_list, oriented_matrix
from momentfinder.data.spatial.network import Network, as_positions
from momentfinder.data.values import MISSING_WORDS, first, listing, normal, quoted, shown, to_number, token
from momentfinder.support.arrays import Floats
from momentfinder.support.errors import DataError
from momentfinder.support.options import option

Grid: TypeAlias = NDArray[np.object_]

_HEADINGS = (
    {"from", "source", "focal", "origin", "i"},
    {"to", "target", "neighbor", "neighbour", "destination", "j"},
    {"weight", "weights", "w"},
)


def from_table(rows: Sequence[Sequence[Any]] | Grid, directed: bool | None, binary: bool | None) -> Network:
    """Return the weights in rows of cells, in which a blank is an empty string."""
    cells = _trimmed(rows)
    if cells.shape[1] < 2:
        raise DataError("The weights have fewer than two columns. Give a matrix, or a list of links: from, to, weight.")
    top = _labels(cells[0])
    if _has_both_labels(cells) and len(top) >= min(4, len(cells)):
        return oriented_matrix(_from_matrix(cells), directed)
    if not top[0] and len(top) in (3, 4) and len(cells) > len(top) and _are_ids(_labels(cells[1:, 0])):
        cells, top = cells[:, 1:], top[1:]  # a list of links, with the row labels of pandas or R
    named = [next((k for k, name in enumerate(top) if name_key(name) in names), None) for names in _HEADINGS]
    if None not in named[:2]:
        others = [k for k, name in enumerate(top) if k not in named and name and not name.startswith("Unnamed: ")]
        if named[2] is None and len(others) > 1 and not binary:
            raise DataError(f"The list of links has the columns {listing(top)}. Name one 'weight', or keep only two.")
        columns = [k for k in (*named, *others) if k is not None][:3]
        return from_edges(cells[1:, columns], directed, binary, top[columns[-1]])
    if len(top) > 3:
        return oriented_matrix(_from_matrix(cells), directed)
    if len(top) == 3 and top[2]:
        header = _value(top[2]) is None
    else:
        later = set(_labels(cells[1:, :2].ravel()))
        header = not any(to_number(label) is not None or label in later for label in top[:2])
    found = from_edges(cells[int(header) :], directed, binary, top[-1] if header else "")
    return replace(found, header=tuple(top[:2])) if header else found


def _trimmed(rows: Sequence[Sequence[Any]] | Grid) -> Grid:
    """Return the rows as an array without empty rows and columns around it, a title, or remarks below a matrix."""
    width = max(map(len, rows), default=0)
    cells = np.full((len(rows), width), "", dtype=object)
    for target, row in zip(cells, rows, strict=True):
        target[: len(row)] = row
    filled = cells != ""
    counts = filled.sum(axis=1)
    if not (full := np.flatnonzero(counts > 1)).size:
        return cells[:, :0]
    # In a list of links a lone id is a unit without neighbours, and in a sparse matrix it labels an empty row.
    kept = (counts > 0) & (np.arange(len(cells)) >= full[0])
    if counts[full[0]] > 3:
        labels = set(_labels(cells[full[0]]))
        kept[full[-1] + 1 :] &= np.array([label in labels for label in _labels(cells[full[-1] + 1 :, 0])], dtype=bool)
    used = np.flatnonzero(filled[kept].any(axis=0))
    return cells[kept, used[0] : used[-1] + 1]


def from_edges(cells: Grid, directed: bool | None, binary: bool | None, heading: str = "") -> Network:
    """Read rows of from, to and perhaps a value, under ``heading``. A row with no second id names a unit alone."""
    ends = np.array([_labels(cells[:, 0]), _labels(cells[:, 1])], dtype=object)
    if not len(cells) or (ends[0] == "").any():
        raise DataError("The list of links is empty, or a row of it has no first id. Write each as: from, to, weight.")
    linked = ~pd.Index(ends[1]).isin(MISSING_WORDS)
    codes, ids = pd.factorize(np.concatenate([ends[0], ends[1, linked]]))
    links = pd.DataFrame({"i": codes[: len(cells)][linked], "j": codes[len(cells) :], "weight": 1.0})
    if cells.shape[1] == 3 and not binary:
        links["weight"] = _numbers(cells[linked, 2:], ends[0, linked], blank=np.nan)[:, 0]
    links = links.drop_duplicates()
    if (repeated := links.duplicated(["i", "j"]).to_numpy()).any():
        i, j = (quoted(ids[links[end].iloc[first(repeated)]]) for end in "ij")
        raise DataError(f"The link from {i} to {j} is listed twice, with different weights. Keep one.")
    given = Network.checked(sparse.coo_array((links["weight"], (links["i"], links["j"])), shape=(len(ids),) * 2), ids)
    if binary is None and links["weight"].nunique() > 1 and name_key(heading) not in _HEADINGS[2]:
        given = given.warning(
            f"The {f'column {heading!r}' if heading else 'third column'} was read as the weights, so a larger value is "
            f"a closer link. If it holds distances, as GeoDa's GWT files do, give {option('binary', True)} to count "
            f"every link alike. If it holds weights, {option('binary', False)} says so."
        )
    return oriented_list(given, directed)


def _from_matrix(cells: Grid) -> Network:
    top, side = _labels(cells[0]), _labels(cells[:, 0])
    if top[0] and not top[-1] and _are_ids(top[:-1]) and _are_ids(side[1:]):  # R leaves out the corner
        cells = np.vstack([np.roll(cells[0], 1), cells[1:]])
        top = _labels(cells[0])
    square = len(top) == len(side)
    if (not top[0] and _are_ids(top[1:])) or (square and top[0] and _value(top[0]) is None) or _has_both_labels(cells):
        values = _numbers(cells[1:, 1:], side[1:])
        if square and _count(side[1:]) and _only_columns_have_ids(top[1:]):
            return Network.checked(values, top[1:])
        return Network.checked(values[:, _column_order(side[1:], top[1:])] if square else values, side[1:])
    if len(side) == len(top) + 1 and _are_ids(top):
        return Network.checked(_numbers(cells[1:], top), None if _are_placeholders(top) else top)
    if len(top) == len(side) + 1 and _are_ids(side):
        return Network.checked(_numbers(cells[:, 1:], side), side)
    if any(_value(label) is None for label in top if label):
        cells = cells[1:, int(_value(top[0]) is None) :]
    return Network.checked(_numbers(cells, range(1, len(cells) + 1)), None)


def _has_both_labels(cells: Grid) -> bool:
    """Whether the first row and the first column hold largely the same ids. A bare matrix has 0 in its corner."""
    if len(cells) > 2 * cells.shape[1] or _value(_labels(cells[0, :1])[0]) == 0:
        return False
    top, side = ({_as_r_writes(label) for label in _labels(edge[1:])} for edge in (cells[0], cells[:, 0]))
    return 2 * len(top & side) > max(cells.shape[1] - 1, 2)


def _column_order(rows: Sequence[str], columns: Sequence[str]) -> list[int]:
    """Return the column that has each row's id."""
    for spelling in (str, token, _as_r_writes):
        position = {spelling(label): k for k, label in enumerate(columns)}
        if len(position) == len(columns) and set(position) == set(map(spelling, rows)):
            return [position[spelling(label)] for label in rows]
    if _are_placeholders(columns) or _count(columns) or not _are_ids(rows):
        return list(range(len(columns)))
    strays = sorted(set(rows) ^ set(columns))
    raise DataError(
        f"The rows and the columns of the weights have different ids: {listing(strays)}. Label both with the unit ids."
    )


def _as_r_writes(label: str) -> str:
    """Return a label in a form that survives R, which puts X before a number and a point for any sign."""
    return re.sub(r"\W", ".", token(label[1:] if label[:1] == "X" and label[1:].isdecimal() else label))


def _are_placeholders(labels: Sequence[str]) -> bool:
    return [label.upper() for label in labels] == [f"V{k + 1}" for k in range(len(labels))]


def _count(labels: Sequence[str]) -> bool:
    """Whether labels count up from 0 or 1, as pandas and R write them for an axis that has none."""
    return any(list(labels) == [str(start + k) for k in range(len(labels))] for start in (0, 1))


def _only_columns_have_ids(columns: Sequence[str]) -> bool:
    """Given rows that count, whether the columns' labels say more. Counting from 0 is the surer sign of no ids."""
    counted = as_positions([*map(_as_r_writes, columns)]) is not None
    return not _are_placeholders(columns) and (not counted or (_count(columns) and columns[0] == "1"))


def _are_ids(labels: Sequence[str]) -> bool:
    return all(labels) and len(set(labels)) == len(labels)


def _labels(cells: Grid) -> list[str]:
    """Return cells as ids. A column of whole numbers with a blank in it gets written as 1.0, 2.0, ..."""
    texts = (normal(shown(cell)) for cell in cells)
    return [text[:-2] if text.endswith(".0") and text[:-2].isdecimal() else text for text in texts]


def _value(text: str) -> float | None:
    """Return the number that a label could be, under either decimal mark."""
    return to_number(next(iter(readings(text).values()), text))


def _numbers(cells: Grid, names: Any, blank: float = 0.0) -> Floats:
    """Return cells as numbers, with a decimal point or comma. ``names`` labels their rows."""
    codes, distinct = pd.factorize(cells.ravel(), use_na_sentinel=False)
    words = [cell.strip() if isinstance(cell, str) else cell for cell in distinct]
    if any(to_number(word) is None for word in words if word != ""):
        plain = plain_numbers([word for word in words if isinstance(word, str)], None)[0]
        words = [plain.get(word, word) for word in words]
    found = [blank if word == "" else to_number(word) for word in words]
    if None in found:
        code = found.index(None)
        row = quoted(names[first(codes == code) // cells.shape[1]])
        remedy = "Write a number, 0 for no link."
        if readings(str(words[code])):
            remedy = "Its comma could mark decimals or thousands: write decimal points, and no mark for thousands."
        raise DataError(f"The weights hold {quoted(distinct[code])} in the row of {row}. {remedy}")
    return np.array(found, dtype=float)[codes].reshape(cells.shape)
