"""Windows and runs of consecutive periods, with identical ones collapsed into one cell."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from scipy import sparse

from momentfinder.data.bulk import numbered
from momentfinder.data.panel import Panel
from momentfinder.model.model import Model
from momentfinder.support.arrays import Bools, Floats, Ints
from momentfinder.support.errors import DataError


@dataclass(frozen=True, eq=False)
class Cells:
    """Distinct windows of T periods, and the units that show them. A whole run counts as one window.

    A cell is an initial state, T joint outcomes, their covariates, and the model's ``t`` in each period,
    which is 1 to T if the model ignores it. Window i starts at the panel's row
    ``first_row[i]``, belongs to ``unit[i]`` and equals cell ``cell[i]``.
    """

    model: Model
    initial: Ints
    t: Ints  # (cells, T)
    outcomes: Ints  # (cells, T)
    covariates: Floats  # (cells, T, columns)
    first_row: Ints
    unit: Ints
    cell: Ints
    n_units: int

    def __len__(self) -> int:
        return len(self.initial)

    @property
    def T(self) -> int:
        """The number of periods after the initial conditions."""
        return self.outcomes.shape[1]

    @property
    def offset(self) -> Ints:
        """How far each cell's first t is above 1."""
        return self.t[:, 0] - 1

    @cached_property
    def states(self) -> Ints:
        """The lagged state in each period, (cells, T)."""
        states = np.empty(self.outcomes.shape, dtype=np.int64)
        states[:, 0] = self.initial
        for t in range(1, self.T):
            states[:, t] = self.model.next_state(states[:, t - 1], self.outcomes[:, t - 1])
        return states

    @cached_property
    def sequence(self) -> Ints:
        """Each cell's number among the Q^T sequences. For short T only."""
        return self.outcomes @ self.model.Q ** np.arange(self.T - 1, -1, -1)

    def weights(self, unit_weights: Floats) -> Floats:
        """Return each cell's total weight."""
        return np.asarray(np.bincount(self.cell, unit_weights[self.unit], minlength=len(self)), dtype=float)

    def by_unit(self, values: Floats) -> Floats:
        """Sum per-cell values, (cells,) or (cells, k), over each unit's windows."""
        return self._incidence @ values

    def units_with(self, flags: Bools | None = None) -> Bools:
        """Return which units have any window or, given ``flags``, a window in a flagged cell."""
        unit = self.unit if flags is None else self.unit[flags[self.cell]]
        return np.bincount(unit, minlength=self.n_units) > 0

    def rows(self, flags: Bools) -> Ints:
        """Return the panel's rows in the windows of flagged cells. A row in several windows comes several times."""
        return (self.first_row[flags[self.cell], None] + np.arange(self.T)).ravel()

    @cached_property
    def _incidence(self) -> sparse.csr_array:
        starts = np.concatenate([[0], np.bincount(self.unit, minlength=self.n_units).cumsum()])
        return sparse.csr_array((np.ones(len(self.cell)), self.cell, starts), shape=(self.n_units, len(self)))


def windows(panel: Panel, T: int) -> Cells:
    """Return every sliding window of T modelled periods."""
    require_periods(panel, T)
    return collapse(panel, np.flatnonzero(panel.run_position >= T) - (T - 1), T)


def runs(panel: Panel, shortest: int = 1, below: float = np.inf) -> list[Cells]:
    """Return the whole runs with ``shortest`` <= T < ``below``, one Cells for each length."""
    require_periods(panel, shortest)
    position = panel.run_position
    last = np.flatnonzero((position >= shortest) & (position < below) & (np.append(position[1:], 0) != position + 1))
    lengths = position[last]
    return [collapse(panel, last[lengths == T] - (T - 1), int(T)) for T in np.unique(lengths)]


def require_periods(panel: Panel, T: int) -> None:
    """Refuse a panel in which no unit has T modelled periods in a row."""
    if panel.longest_run < T:
        order = panel.model.order
        needed = f"{T + order} consecutive periods" + (f" ({order} initial, then T = {T})" if order else "")
        longest = panel.longest_run + order if panel.longest_run else f"fewer than {order + 1}"
        raise DataError(
            f"Too few periods: this needs {needed}, and the longest run without a gap has {longest}. "
            "Use a longer panel, a smaller T or a model with fewer lags, and check the time column."
        )


def collapse(panel: Panel, first_row: Ints, T: int) -> Cells:
    """Return the cells of the windows of T modelled rows that start at ``first_row``, in ascending order."""
    model = panel.model
    initial = panel.state(first_row)
    periods = (panel.t(first_row + t) for t in range(T if model.uses_time else 0))
    outcomes = (panel.outcome[first_row + t] for t in range(T))
    covariates = (column[first_row + t] for column in panel.covariates.T for t in range(T))
    cell, example = distinct(part for parts in ([initial], periods, outcomes, covariates) for part in parts)
    rows = first_row[example, None] + np.arange(T)
    return Cells(
        model=model,
        initial=initial[example],
        t=panel.t(rows) if model.uses_time else np.broadcast_to(np.arange(1, T + 1), rows.shape),
        outcomes=panel.outcome[rows].astype(np.int64),
        covariates=panel.covariates[rows],
        first_row=first_row,
        unit=panel.unit[first_row],
        cell=cell,
        n_units=len(panel.units),
    )


def distinct(columns: Iterable[Ints | Floats]) -> tuple[Ints, Ints]:
    """Number the distinct rows of a table given by columns, and return an example row for each number.

    Numbers follow the rows' sorted order, so they do not depend on the order of the rows.
    """
    key: Ints = np.zeros(1, dtype=np.int64)
    size = 1
    for column in columns:
        small = column.dtype.kind in "iu" and column.min(initial=0) >= 0 and column.max(initial=0) < 2**20
        codes = column if small else pd.factorize(column, sort=True)[0]
        levels = int(codes.max(initial=0)) + 1
        if size * levels >= 2**62:
            number, example = numbered(key)
            key, size = number.astype(np.int64), len(example)
            if size == len(key):
                break
        key, size = key * levels + codes, size * levels
    number, example = numbered(key)
    return number.astype(np.int64), example.astype(np.int64)
