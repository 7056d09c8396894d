"""The BalancedPanel: a continuous outcome and its regressors in every period, with the links between units."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from momentfinder.data.columns import Columns
from momentfinder.data.formulas import Formula
from momentfinder.data.roles import Role
from momentfinder.data.rows import Rows, prepare
from momentfinder.data.sample import Sample, Units
from momentfinder.data.spatial.neighbors import read_neighbors
from momentfinder.data.spatial.network import ORDERS, group_links, lost_links
from momentfinder.data.uses import Use
from momentfinder.data.values import first, listing, quoted
from momentfinder.support.arrays import Bools, Floats, Ints
from momentfinder.support.errors import DataError, OptionError
from momentfinder.support.options import either, option


@dataclass(frozen=True, kw_only=True)
class Linking:
    """Where the weights come from, and what to do with the units that do not fit. ``spatial`` describes each."""

    neighbors: Any = None
    group: str | None = None
    directed: bool | None = None
    binary: bool | None = None
    neighbors_order: str | None = None
    allow_unmatched: bool = False
    drop_unbalanced: bool = False

    def __post_init__(self) -> None:
        if self.neighbors is not None and self.group is not None:
            raise OptionError(f"Both {option('neighbors')} and {option('group')} give weights. Use one of them.")
        if self.neighbors_order not in (None, *ORDERS):
            raise OptionError(f"Unknown order {self.neighbors_order!r}. Use {either('neighbors_order', *ORDERS)}.")
        if not isinstance(self.group, str | None):
            raise OptionError(f"group must be a column's name, not {type(self.group).__name__}.")


@dataclass(frozen=True, eq=False)
class BalancedPanel:
    """Periods 0 to T of the outcome ``y`` (units, T + 1) and the regressors ``x`` (regressors, units, T + 1).

    ``links`` holds the weights before any normalization, and is empty if none were given.
    """

    y: Floats
    x: Floats
    outcome: str
    roles: Mapping[str, Role]  # of the regressors, by name
    links: sparse.csr_array
    units: Units
    sample: Sample

    @property
    def T(self) -> int:
        """The number of periods after the initial one."""
        return self.y.shape[1] - 1


def build_balanced(data: Any, columns: Columns, text: str, linking: Linking, least_periods: int) -> BalancedPanel:
    """Return the panel of a formula, over the periods from the first to the last that has a complete row."""
    if columns.unit is None or columns.time is None:
        raise OptionError(f"This estimator needs a panel. Name its columns with {option('unit')} and {option('time')}.")
    formula = Formula(text, left=True)
    response = _response(formula)
    rows = prepare(data, columns, [*formula.needs, (linking.group, Use.IDENTIFIER)])
    for name in response.covariates:
        rows.numbers(name)
    rows = rows.warning(*formula.warnings(rows))
    complete = formula.complete(rows) & response.complete(rows)
    periods = _periods(rows, complete, least_periods)
    rows, links = _links(rows, linking, periods)
    rows, links = _balanced(rows, links, complete, periods, linking)

    inside = np.isin(rows.period, periods)
    y, x = (part.evaluate(rows, intercept=False, among=inside) for part in (response, formula))
    if len(y.names) != 1:
        raise OptionError(f"The left side of {text!r} must be one numeric outcome. Write it as 'y ~ a + b'.")
    rows = rows.drop(~inside, "period with no complete row")
    shape = (len(rows.units), len(periods))
    regressors = np.ascontiguousarray(x.matrix[inside].T).reshape(len(x.names), *shape)
    outcome, roles = str(formula.left), {role.label: role for role in x.roles("")}
    return BalancedPanel(y.matrix[inside].reshape(shape), regressors, outcome, roles, links, rows.units, rows.sample)


def _response(formula: Formula) -> Formula:
    assert formula.response is not None
    used = formula.response.covariates
    if used and set(used) <= set(formula.covariates):
        raise OptionError(
            f"The right side of {formula.text!r} uses the outcome, which is not exogenous. Leave it out: the model "
            "adds the outcome's lags itself."
        )
    return formula.response


def _periods(rows: Rows, complete: Bools, least: int) -> Ints:
    periods = np.unique(rows.period[complete])
    if len(periods) < least:
        raise DataError(
            f"Too few periods: this model needs {least} consecutive ones, and the data has {len(periods)} with a value "
            "for the whole formula. Use a longer panel, and check the time column."
        )
    if (gaps := np.diff(periods) > 1).any():
        before, after = (rows.times[int(period)] for period in periods[first(gaps) :][:2])
        raise DataError(
            f"No unit has a complete row between {before} and {after}, and the estimator needs a balanced panel of "
            f"consecutive periods. Keep the periods on one side, or give {option('step', 'rank')} to treat "
            "these as consecutive."
        )
    return periods


def _links(rows: Rows, linking: Linking, periods: Ints) -> tuple[Rows, sparse.csr_array]:
    ids = rows.units.ids
    if linking.neighbors is not None:
        network = read_neighbors(linking.neighbors, linking.directed, linking.binary)
        links, warnings = network.matched(ids, allow_unmatched=linking.allow_unmatched, order=linking.neighbors_order)
        return rows.warning(*warnings), links
    if linking.group is None:
        return rows, sparse.csr_array((len(ids), len(ids)))
    if rows.sample.dropped_units:
        rows = rows.warning(f"The units that were dropped do not count as members of their {linking.group!r}.")
    # A unit's group is that of its first row in the sample's periods, or of its last row if it has none.
    early = np.bincount(rows.unit[rows.period < periods[0]], minlength=len(ids))
    row = rows.starts + np.minimum(early, np.bincount(rows.unit) - 1)
    group = pd.factorize(rows.frame[linking.group].iloc[row])[0]
    if (alone := group < 0).any():
        group[alone] = group.max() + 1 + np.arange(alone.sum())
        rows = rows.warning(
            f"{linking.group!r} is missing for {alone.sum():,} units ({listing(ids[alone])}). They count as alone."
        )
    return rows, group_links(group)


def _balanced(
    rows: Rows, links: sparse.csr_array, complete: Bools, periods: Ints, linking: Linking
) -> tuple[Rows, sparse.csr_array]:
    """Refuse or drop the units that lack a period or change their group."""
    ids = rows.units.ids
    short = np.bincount(rows.unit[complete], minlength=len(ids)) < len(periods)
    moved = np.zeros_like(short)
    if linking.group is not None:
        moves = rows.changes(pd.factorize(rows.frame[linking.group])[0]) & complete & (rows.period > periods[0])
        moved[rows.unit[moves]] = True
    kept = ~(short | moved)
    if kept.all():
        return rows, links
    if short.any() and not (linking.drop_unbalanced and kept.any()):
        raise DataError(_unbalanced(rows, complete, periods, short))
    if not (linking.drop_unbalanced and kept.any()):
        raise DataError(
            f"The weights must be constant over time, and {moved.sum():,} units change their {linking.group!r}: "
            f"{listing(ids[moved])}. Give each unit one group, or drop them with {option('drop_unbalanced', True)}."
        )
    rows = rows.drop(short[rows.unit], "gap in the panel")
    rows = rows.drop(moved[~short][rows.unit], "change of group")
    remaining = sparse.csr_array(links[kept][:, kept])
    message = f"Dropped {(~kept).sum():,} of {len(kept):,} units to balance the panel: {listing(ids[~kept])}."
    return rows.warning(
        f"{message} {lost_links(links[kept], remaining, ids[kept])}" if links.nnz else message
    ), remaining


def _unbalanced(rows: Rows, complete: Bools, periods: Ints, short: Bools) -> str:
    unit = first(short)
    lacking = np.setdiff1d(periods, rows.period[complete & (rows.unit == unit)])[0]
    start, end, gap = (rows.times[int(period)] for period in (periods[0], periods[-1], lacking))
    remedy = "Keep fewer periods" + (
        "." if short.all() else f", or drop those units with {option('drop_unbalanced', True)}."
    )
    return (
        f"The estimator needs a balanced panel, and {short.sum():,} of {len(short):,} units lack a complete row in "
        f"some period from {start} to {end}: {listing(rows.units.ids[short])}. For one, "
        f"{quoted(rows.units.ids[unit])} lacks {gap}. {remedy}"
    )
