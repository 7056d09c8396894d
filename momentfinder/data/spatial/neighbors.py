"""Reading spatial weights: a matrix, an edge list or a GAL file, or the objects of scipy, networkx and libpysal."""

import os
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from momentfinder.data.files.read import read_as_text
from momentfinder.data.files.tables import readings
from momentfinder.data.frames import as_frame
from momentfinder.data.spatial.direction import as_told, oriented_list
from momentfinder.data.spatial.neighbor_tables import Grid, from_edges, from_table
from momentfinder.data.spatial.network import Network
from momentfinder.data.values import quoted, to_number, token
from momentfinder.data.written import without_texts
from momentfinder.support.errors import DataError
from momentfinder.support.files import PathLike, read_text


def read_neighbors(source: Any, directed: bool | None = None, binary: bool | None = None) -> Network:
    """Return the weights that a file or an object holds. ``spatial`` describes the options."""
    if isinstance(source, str | os.PathLike):
        found = _from_file(source, directed, binary)
    elif isinstance(source, pd.DataFrame) or _library(source) == "polars":
        found = from_table(_frame_cells(source), directed, binary)
    else:
        found = as_told(_from_object(source), directed)
    return replace(found, matrix=(found.matrix != 0).astype(float)) if binary else found


def _library(source: Any) -> str:
    return type(source).__module__.partition(".")[0]


def _from_object(source: Any) -> Network:
    if isinstance(source, tuple) and len(source) == 2 and hasattr(source[0], "shape"):
        return Network.checked(_matrix(source[0]), source[1])
    if sparse.issparse(source) or isinstance(source, np.ndarray):
        return Network.checked(_matrix(source), None)
    if hasattr(source, "sparse") and _library(source) == "libpysal":
        return Network.checked(source.sparse, source.id_order if hasattr(source, "id_order") else source.unique_ids)
    if hasattr(source, "is_directed") and len(source):
        import networkx as nx

        return Network.checked(nx.to_scipy_sparse_array(source), list(source))
    raise DataError(
        f"Cannot read weights from this {type(source).__name__}. Give a file's path, a frame, a pair of a matrix and "
        "its ids, a networkx graph or libpysal weights."
    )


def _from_file(path: PathLike, directed: bool | None, binary: bool | None) -> Network:
    suffix = Path(path).suffix.lower()
    if suffix == ".gal":
        return oriented_list(_from_gal(path), directed)
    if suffix == ".gwt":
        return from_edges(_gwt_cells(path), directed, binary)
    rows = read_as_text(path)
    found = from_table(rows, directed, binary)
    marked = [cell.strip() for row in rows for cell in row if "." in cell or "," in cell]
    doubtful = next(filter(readings, marked), None)
    if doubtful and (found.matrix.data % 1).any() and all(len(readings(cell)) != 1 for cell in marked):
        return found.warning(
            f"The weight {doubtful} was read as a decimal. If such points mark thousands, remove them."
        )
    return found


def _gwt_cells(path: PathLike) -> Grid:
    """Return the links, below any header: the number of units, or a flag, that number, a layer and an id's name."""
    lines = [(k, line.split()) for k, line in enumerate(read_text(path).splitlines(), start=1) if line.strip()]
    width = max((len(words) for _, words in lines[1:2]), default=3)
    if lines and (len(top := lines[0][1]) != width or (width == 3 and to_number(top[2].replace(",", ".")) is None)):
        del lines[0]
    if faulty := [k for k, words in lines if len(words) != width or width not in (2, 3)]:
        raise DataError(f"Line {faulty[0]} of {path} must give two ids and a value. Correct it.")
    return np.array([words for _, words in lines], dtype=object).reshape(-1, width)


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


def _frame_cells(source: Any) -> Grid:
    """Lay a frame out as a file would hold it, with its index as a column unless that only numbers the rows."""
    frame = without_texts(source if isinstance(source, pd.DataFrame) else as_frame(source))
    labelled = any(frame.index.names) or frame.index.dtype.kind not in "iu"
    if not labelled and len(frame.columns) > 3:
        counted = np.array_equal(frame.index, np.arange(len(frame)))
        labelled = not counted or set(map(token, frame.columns)) == set(map(token, frame.index))
    if labelled:
        frame = frame.reset_index(names=[name or "" for name in frame.index.names], allow_duplicates=True)
    return np.vstack(
        [np.array(frame.columns, dtype=object), frame.astype(object).where(frame.notna(), "NA").to_numpy()]
    )


def _matrix(values: Any) -> Any:
    if sparse.issparse(values):
        return values
    try:
        return np.asarray(values, dtype=float)
    except (TypeError, ValueError):
        raise DataError("The weights matrix holds something other than numbers. Give its ids separately.") from None
