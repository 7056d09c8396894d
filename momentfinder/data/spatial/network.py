"""The Network: spatial weights as they were given, and their matching to the data's units."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import sparse

from momentfinder.data.values import first, listing, normal, quoted, shown, token
from momentfinder.support import limits
from momentfinder.support.arrays import Bools, Ints
from momentfinder.support.errors import DataError
from momentfinder.support.options import either, option

ORDERS = ("numeric", "text")


@dataclass(frozen=True, eq=False)
class Network:
    """A square matrix with a zero diagonal, whose row i holds the weights that ``ids[i]`` puts on the others.

    ``header`` holds the cells of a first row that was only guessed to be one.
    """

    matrix: sparse.csr_array
    ids: NDArray[Any] | None
    warnings: tuple[str, ...] = ()
    header: tuple[str, ...] = ()

    @classmethod
    def checked(cls, values: Any, ids: Sequence[Any] | NDArray[Any] | None) -> "Network":
        """Return the network of a dense or sparse matrix."""
        if len(values.shape) != 2 or values.shape[0] != values.shape[1] or not values.shape[0]:
            raise DataError(
                f"The weights matrix is not square: it is {' by '.join(map(str, values.shape))}. Give one row and one "
                "column for each unit."
            )
        matrix = sparse.csr_array(values, dtype=float, copy=True)
        matrix.sum_duplicates()
        matrix.eliminate_zeros()
        labels = None if ids is None else _checked_ids(ids, matrix.shape[0])
        where = "unit" if labels is not None else "row"
        names = np.arange(1, matrix.shape[0] + 1) if labels is None else labels
        if (faulty := ~np.isfinite(matrix.data)).any():
            name = quoted(names[matrix.tocoo().row[first(faulty)]])
            raise DataError(
                f"The weights of {where} {name} are not all finite numbers. Write 0 where there is no link."
            )
        if (loops := matrix.diagonal() != 0).any():
            raise DataError(
                f"The weights have a nonzero diagonal, at {where} {listing(names[loops])}. A unit cannot be its own "
                "neighbour: set those weights to 0."
            )
        return cls(matrix, labels)

    def warning(self, message: str) -> "Network":
        """Return the network with one more warning."""
        return replace(self, warnings=(*self.warnings, message))

    def matched(
        self, ids: NDArray[Any], *, allow_unmatched: bool, order: str | None = None
    ) -> tuple[sparse.csr_array, list[str]]:
        """Return the matrix in the order of the data's ids, and warnings about how the two were matched.

        ``order`` says how the ids were sorted for weights that have positions in place of ids.
        """
        if self.ids is None or order is not None:
            return self._by_position(ids, order)
        position = _positions(ids, self.ids)
        absent, spare = position < 0, np.isin(np.arange(len(self.ids)), position, invert=True)
        found = [f"{_counted(ids[absent])} in the data but not in the weights"] if absent.any() else []
        found += [f"{_counted(self.ids[spare])} in the weights but not in the data"] if spare.any() else []
        doubt = self._doubt_of_labels(ids, absent) if found else ""
        if found and (absent.all() or not allow_unmatched):
            message = (
                f"The ids do not match: {', and '.join(found)}.{doubt} Check {option('unit')} and the labels of the "
                "weights"
            )
            if not absent.all():
                message += (
                    f", or give {option('allow_unmatched', True)} to cut the links to units without data and to "
                    "treat units without weights as having no neighbours"
                )
            raise DataError(f"{message}.")
        entries = (np.ones((~absent).sum()), (np.flatnonzero(~absent), position[~absent]))
        select = sparse.csr_array(entries, shape=(len(ids), len(self.ids)))
        matrix = sparse.csr_array(select @ self.matrix @ select.T)
        if not found:
            return matrix, list(self.warnings)
        message = f"Unmatched ids: {', and '.join(found)}.{doubt}"
        if absent.any():
            message += " The units without weights have no neighbours."
        return matrix, [*self.warnings, f"{message} {lost_links(select @ self.matrix, matrix, ids)}"]

    def _doubt_of_labels(self, ids: NDArray[Any], absent: Bools) -> str:
        """Refuse a mismatch that cutting links would only hide, and return any lesser doubt as a sentence."""
        assert self.ids is not None
        if self.header and set(self.header) <= set(_texts(ids[absent])):
            raise DataError(
                f"The first row of the weights was taken for a header, but {listing(self.header)} are units of the "
                "data. Put the header from,to above it."
            )
        if (places := as_positions(self.ids)) is None:
            return ""
        span = f"The weights are labelled {places.min()} to {places.max()}"
        if len(places) == len(ids):
            raise DataError(
                f"{span}, which are not the data's ids ({listing(ids, 4)}). If they are positions among the sorted "
                f"ids, as pandas and R write them, give {either('neighbors_order', *ORDERS)}. Otherwise label the "
                "weights with the units' ids."
            )
        return f" {span}: if those are positions and not ids, matching them gives units the wrong neighbours."

    def _by_position(self, ids: NDArray[Any], order: str | None) -> tuple[sparse.csr_array, list[str]]:
        places = np.arange(self.matrix.shape[0]) if self.ids is None else as_positions(self.ids)
        if places is None:
            raise DataError(f"The weights have ids of their own. Leave out {option('neighbors_order')}.")
        if len(places) != len(ids):
            raise DataError(
                f"The weights have {len(places):,} rows and no ids, and the data has {len(ids):,} units. "
                "Label the weights with the units' ids."
            )
        ranked, warnings = _ranked(ids, order), list(self.warnings)
        if order is None:
            warnings.append(
                f"The weights have no ids, so their rows were taken to follow the sorted unit ids: {listing(ids, 4)}. "
                "Label them to be sure."
            )
        rows = np.argsort(places)[np.argsort(ranked)]
        return sparse.csr_array(self.matrix[rows][:, rows]), warnings


def as_positions(labels: Sequence[Any] | NDArray[Any]) -> Ints | None:
    """Return labels as numbers if they are 0 to n - 1 or 1 to n, in any order."""
    texts = _texts(np.asarray(labels, dtype=object))
    counted = any(set(texts) == set(map(str, range(start, start + len(texts)))) for start in (0, 1))
    return texts.astype(int).to_numpy() if counted else None


def _ranked(ids: NDArray[Any], order: str | None) -> Ints:
    """Return the units in the order of the weights' rows. By default that is their own, if it is not in doubt."""
    texts = _texts(ids).tolist()
    numeric = pd.api.types.infer_dtype(ids) != "string"
    keys: dict[str, list[Any]] = {"numeric": ids.tolist() if numeric else [*map(_with_numbers, texts)], "text": texts}
    ranked = {name: np.array(sorted(range(len(ids)), key=key.__getitem__)) for name, key in keys.items()}
    if order is not None:
        return ranked[order]
    if not numeric and (differs := ranked["numeric"] != ranked["text"]).any():
        start = max(first(differs) - 1, 0)
        one, other = (listing(ids[ranked[name][start : start + 3]]) for name in ORDERS)
        raise DataError(
            f"The weights have no ids, and the data's ids are text, which sorts in two ways: {one} or {other}. Say "
            f"which the rows follow with {either('neighbors_order', *ORDERS)}, or label the weights."
        )
    return np.arange(len(ids))


def _with_numbers(text: str) -> list[Any]:
    """Return a key by which s2 comes before s10."""
    return [int(part) if k % 2 else part for k, part in enumerate(re.split("([0-9]+)", text))]


def group_links(group: Ints) -> sparse.csr_array:
    """Return a weight of one between any two units with the same group number."""
    sizes = np.bincount(group)
    remedy = "Use smaller groups, such as households."
    limits.require("The number of units in one group", sizes.max(), limits.COMPONENT_UNITS, remedy)
    limits.require("The number of links within groups", int(sizes @ (sizes - 1)), limits.SPATIAL_LINKS, remedy)
    members = sparse.csr_array((np.ones(len(group)), (np.arange(len(group)), group)))
    return sparse.csr_array(members @ members.T - sparse.eye_array(len(group)))


def lost_links(before: sparse.csr_array, after: sparse.csr_array, ids: NDArray[Any]) -> str:
    """Say what removing other units did to the rows of the units that remain."""
    had, have = np.diff(before.indptr), np.diff(after.indptr)
    if not (fewer := have < had).any():
        return "No remaining unit lost a neighbour."
    alone = fewer & (have == 0)
    return (
        f"Of the remaining units, {fewer.sum():,} lost a neighbour ({listing(ids[fewer])}), and {alone.sum():,} of "
        "those now have none. The weights were normalized after the cut."
    )


def _counted(ids: NDArray[Any]) -> str:
    return f"{len(ids):,} ({listing(ids)}) {'is' if len(ids) == 1 else 'are'}"


def _checked_ids(ids: Sequence[Any] | NDArray[Any], size: int) -> NDArray[Any]:
    labels = np.fromiter(ids, dtype=object)
    if len(labels) != size:
        raise DataError(f"The weights have {size:,} rows and {len(labels):,} ids. Give one id for each row.")
    if (repeated := _texts(labels).duplicated()).any():
        raise DataError(f"The weights list the id {quoted(labels[first(repeated)])} twice. Give each unit one row.")
    return labels


def _texts(ids: NDArray[Any]) -> pd.Index:
    return pd.Index([normal(shown(value)) for value in ids.tolist()], dtype=object)


def _positions(wanted: NDArray[Any], available: NDArray[Any]) -> Ints:
    """Return where each wanted id is, or -1. Spellings such as 07 and 7 agree if that confuses no two ids."""
    exact = _texts(available).get_indexer(_texts(wanted))
    if (exact >= 0).all():
        return exact
    ours, theirs = (_texts(ids).map(token) for ids in (wanted, available))
    if not (ours.is_unique and theirs.is_unique):
        return exact
    return np.where(exact < 0, theirs.get_indexer(ours), exact)
