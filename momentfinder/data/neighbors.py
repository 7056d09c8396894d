"""Reading spatial weights: a matrix, an edge list or a GAL file, or the objects of scipy, networkx and libpysal."""

import os
import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import sparse

from momentfinder.data.columns import plain
from momentfinder.data.frames import as_frame
from momentfinder.data.network import Network
from momentfinder.data.read import read
from momentfinder.data.values import MISSING, first, listing, number, quoted, shown, token
from momentfinder.errors import DataError
from momentfinder.files import PathLike, read_text

Cells: TypeAlias = NDArray[np.object_]

_HEADINGS = (
    {"from", "source", "focal", "origin", "i"},
    {"to", "target", "neighbor", "neighbour", "destination", "j"},
    {"weight", "weights", "w"},
)


def read_neighbors(source: Any, directed: bool | None = None) -> Network:
    """Return the weights that a file or an object holds. ``directed`` says how to read an edge list."""
    library = type(source).__module__.partition(".")[0]
    if isinstance(source, Network):
        return source
    if isinstance(source, str | os.PathLike):
        return _from_file(source, directed)
    if isinstance(source, tuple) and len(source) == 2 and hasattr(source[0], "shape"):
        return Network.checked(_matrix(source[0]), source[1])
    if sparse.issparse(source) or isinstance(source, np.ndarray):
        return Network.checked(_matrix(source), None)
    if isinstance(source, pd.DataFrame) or library == "polars":
        return _from_table(_frame_cells(source), directed)
    if hasattr(source, "sparse") and library == "libpysal":
        return Network.checked(source.sparse, source.id_order if hasattr(source, "id_order") else source.unique_ids)
    if hasattr(source, "is_directed") and len(source):
        import networkx as nx

        return Network.checked(nx.to_scipy_sparse_array(source), list(source))
    raise DataError(
        f"Cannot read weights from this {type(source).__name__}. Give a file's path, a frame, a pair of a matrix and "
        "its ids, a networkx graph or libpysal weights."
    )


def _from_file(path: PathLike, directed: bool | None) -> Network:
    suffix = Path(path).suffix.lower()
    if suffix == ".gal":
        return _from_gal(path)
    if suffix == ".gwt":
        lines = [line.split() for line in read_text(path).strip().splitlines()[1:] if line.strip()]
        return _from_table(pd.DataFrame(lines).fillna("").to_numpy(dtype=object), directed)
    return _from_table(_frame_cells(read(path)), directed)


def _from_gal(path: PathLike) -> Network:
    """Read a header with the number of units, then for each unit its id, its count of neighbours and their ids."""
    header, _, body = read_text(path).strip().partition("\n")
    fields = header.split()
    count = fields[min(1, len(fields) - 1)] if fields else ""
    if not count.isdecimal():
        raise DataError(f"{path} is not a GAL file: its first line must give the number of units. Check the file.")
    records = list(_gal_records(body, path))
    if len(records) != int(count):
        raise DataError(f"{path} declares {count} units and lists {len(records)}. Check whether it was cut short.")
    ids = [unit for unit, _ in records]
    position = {unit: k for k, unit in enumerate(ids)}
    if unknown := [other for _, others in records for other in others if other not in position]:
        raise DataError(f"{path} names the neighbour {quoted(unknown[0])}, which has no entry of its own. Add one.")
    pairs = np.array([(k, position[other]) for k, (_, others) in enumerate(records) for other in set(others)], int)
    matrix = sparse.coo_array((np.ones(len(pairs)), tuple(pairs.reshape(-1, 2).T)), shape=(len(ids), len(ids)))
    return Network.checked(matrix, ids)


def _gal_records(body: str, path: PathLike) -> Iterator[tuple[str, list[str]]]:
    lines = ((k, line.split()) for k, line in enumerate(body.splitlines(), start=2) if line.strip())
    for line, words in lines:
        if len(words) != 2 or not words[1].isdecimal():
            raise DataError(f"Line {line} of {path} must give a unit's id and its number of neighbours. Correct it.")
        others = next(lines, (line, []))[1] if int(words[1]) else []
        if len(others) != int(words[1]):
            raise DataError(
                f"Line {line} of {path} gives unit {words[0]} {words[1]} neighbours, and the next line lists "
                f"{len(others)}. Correct one of them."
            )
        yield words[0], others


def _frame_cells(source: Any) -> Cells:
    """Lay a frame out as a file would hold it. Its index is a column unless that only numbers an edge list's rows."""
    frame = source if isinstance(source, pd.DataFrame) else as_frame(source)
    numbered = frame.index.name is None and frame.index.dtype.kind in "iu"
    if not numbered or (set(map(token, frame.columns)) <= set(map(token, frame.index)) and len(frame.columns) > 3):
        frame = frame.reset_index(names=[name or "" for name in frame.index.names], allow_duplicates=True)
    return np.vstack([np.array(frame.columns, dtype=object), frame.astype(object).where(frame.notna(), "").to_numpy()])


def _from_table(cells: Cells, directed: bool | None) -> Network:
    if min(cells.shape) < 1 or cells.shape[1] < 2:
        raise DataError("The weights have fewer than two columns. Give a matrix, or a list of links: from, to, weight.")
    top = [plain(cell) for cell in cells[0]]
    named = [next((k for k, name in enumerate(top) if name in names), None) for names in _HEADINGS]
    if None not in named[:2] and len(top) < 8 and not _has_both_labels(cells):
        if named[2] is None and len(top) == 3 and top[0]:
            named[2] = next(k for k in range(3) if k not in named)
        return _from_edges(cells[1:, [k for k in named if k is not None]], directed)
    if len(top) > 3 or (len(cells) == len(top) and _has_both_labels(cells)):
        return _from_matrix(cells)
    later = set(_labels(cells[1:, :2].ravel()))
    ends_are_ids = any(number(cell) is not None or cell in later for cell in _labels(cells[0, :2]))
    has_header = not ends_are_ids if len(top) == 2 or not top[2] else number(top[2].replace(",", ".")) is None
    return _from_edges(cells[has_header:], directed)


def _from_edges(cells: Cells, directed: bool | None) -> Network:
    """Read rows of from, to and perhaps weight. A row with no second id names a unit without neighbours."""
    ends = np.array([_labels(cells[:, 0]), _labels(cells[:, 1])], dtype=object)
    if not len(cells) or (ends[0] == "").any():
        raise DataError("The list of links is empty, or a row of it has no first id. Write each as: from, to, weight.")
    linked = ~pd.Index(ends[1]).isin(MISSING)
    codes, ids = pd.factorize(np.concatenate([ends[0], ends[1, linked]]))
    links = pd.DataFrame({"i": codes[: len(cells)][linked], "j": codes[len(cells) :], "weight": 1.0})
    if cells.shape[1] == 3:
        links["weight"] = _numbers(cells[linked, 2:], ends[0, linked], blank=np.nan)[:, 0]
    links = links.drop_duplicates()
    if (repeated := links.duplicated(["i", "j"]).to_numpy()).any():
        i, j = (quoted(ids[links[end].iloc[first(repeated)]]) for end in "ij")
        raise DataError(f"The link from {i} to {j} is listed twice, with different weights. Keep one.")
    given = Network.checked(sparse.coo_array((links["weight"], (links["i"], links["j"])), shape=(len(ids),) * 2), ids)
    return _oriented(given, directed)


def _oriented(given: Network, directed: bool | None) -> Network:
    """Settle whether each listed link also runs the other way."""
    matrix = given.matrix
    mutual = matrix.multiply(matrix.T != 0)
    if directed or not matrix.nnz or (directed is None and mutual.nnz):
        return given
    if (mutual != mutual.T).nnz:
        raise DataError("Some links have a different weight in each direction. Leave out --no-directed.")
    if directed is not None:
        return Network(sparse.csr_array(matrix + matrix.T - mutual), given.ids)
    # A list that names each pair once leaves some unit with links to it and none from it.
    if (np.diff(matrix.indptr)[matrix.indices] == 0).any():
        message = (
            "No link is listed in both directions, so each was read as mutual. If they run one way, give --directed."
        )
        return Network(sparse.csr_array(matrix + matrix.T), given.ids, (message,))
    message = (
        "No link is listed in both directions, and each was read as one-way. If they are mutual, give --no-directed."
    )
    return Network(matrix, given.ids, (message,))


def _from_matrix(cells: Cells) -> Network:
    top, side = _labels(cells[0]), _labels(cells[:, 0])
    if top[0] and not top[-1] and _are_ids(top[:-1]) and _are_ids(side[1:]):  # R leaves out the corner
        cells = np.vstack([np.roll(cells[0], 1), cells[1:]])
        top = _labels(cells[0])
    text_corner = len(top) == len(side) and number(top[0]) is None
    if (not top[0] and _are_ids(top[1:])) or text_corner or _has_both_labels(cells):
        values = _numbers(cells[1:, 1:], side[1:])
        square = len(top) == len(side)
        return Network.checked(values[:, _column_order(side[1:], top[1:])] if square else values, side[1:])
    if len(side) == len(top) + 1 and _are_ids(top):
        return Network.checked(_numbers(cells[1:], top), top)
    if len(top) == len(side) + 1 and _are_ids(side):
        return Network.checked(_numbers(cells[:, 1:], side), side)
    if any(number(label.replace(",", ".")) is None for label in top if label):
        cells = cells[1:, number(top[0]) is None :]
    return Network.checked(_numbers(cells, range(1, len(cells) + 1)), None)


def _has_both_labels(cells: Cells) -> bool:
    """Whether the first row and the first column hold largely the same ids. A bare matrix has 0 in its corner."""
    top, side = ([_without_prefix(token(label)) for label in _labels(edge[1:])] for edge in (cells[0], cells[:, 0]))
    shared = 2 * len(set(top) & set(side)) > max(len(top), len(side), 2)
    return shared and number(cells[0, 0]) != 0


def _column_order(rows: Sequence[str], columns: Sequence[str]) -> list[int]:
    """Return each row's column. R writes X before a label that is a number, and V1, V2, ... for no labels."""
    for spelling in (str, token, lambda label: re.sub(r"\W", ".", _without_prefix(token(label)))):
        position = {spelling(label): k for k, label in enumerate(columns)}
        if len(position) == len(columns) and set(position) == set(map(spelling, rows)):
            return [position[spelling(label)] for label in rows]
    if list(columns) == [f"V{k + 1}" for k in range(len(columns))] or len(set(rows)) < len(rows):
        return list(range(len(columns)))
    strays = sorted(set(rows) ^ set(columns))
    raise DataError(
        f"The rows and the columns of the weights have different ids: {listing(strays)}. Label both with the unit ids."
    )


def _without_prefix(label: str) -> str:
    return token(label[1:]) if label[:1] == "x" and label[1:].isdecimal() else label


def _labels(cells: Cells) -> list[str]:
    return [shown(cell).strip() for cell in cells]


def _are_ids(labels: Sequence[str]) -> bool:
    return all(labels) and len(set(labels)) == len(labels)


def _matrix(values: Any) -> Any:
    if sparse.issparse(values):
        return values
    try:
        return np.asarray(values, dtype=float)
    except (TypeError, ValueError):
        raise DataError("The weights matrix holds something other than numbers. Give its ids separately.") from None


def _numbers(cells: Cells, names: Any, blank: float = 0.0) -> NDArray[np.float64]:
    """Return cells as numbers, with a decimal point or comma. ``names`` labels their rows."""
    codes, distinct = pd.factorize(cells.ravel())
    found = [number(text.replace(",", ".")) if text else blank for text in map(str.strip, map(str, distinct))]
    if None in found:
        code = found.index(None)
        row = quoted(names[first(codes == code) // cells.shape[1]])
        raise DataError(
            f"The weights hold {quoted(distinct[code])} in the row of {row}. Write a number, 0 for no link."
        )
    return np.array(found, dtype=float)[codes].reshape(cells.shape)
