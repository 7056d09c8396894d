"""The outcomes' shares and their dependence, as a Result, so that groups, tables and plots can take them.

By year, these are Figures 2 and 3 of Honoré, Hu, Kyriazidou and Weidner (2023).
"""

import math
from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np
from scipy import sparse

from momentfinder.data.rows import Rows
from momentfinder.estimators.baselines.dependence import log_odds_ratio
from momentfinder.estimators.core.derivatives import complex_step
from momentfinder.estimators.core.estimate import Estimate
from momentfinder.estimators.core.request import Inference
from momentfinder.estimators.inference.make_result import make_result
from momentfinder.estimators.inference.result import Result
from momentfinder.model.events import joint_events, marginal_events
from momentfinder.support.arrays import Floats, Ints


def shares(rows: Rows, outcome: Ints, levels: Mapping[str, int]) -> Result:
    """Return the weighted shares of rows with each joint outcome, and each outcome's own shares.

    For two binary outcomes, add their correlation and the sample rho of (3), where these are finite.
    ``outcome`` numbers each row's joint outcome. Standard errors are clustered, by unit unless by more.
    """
    size = math.prod(levels.values())
    counts = sparse.csr_array((np.ones(len(rows)), (rows.unit, outcome)), shape=(len(rows.units), size))
    weights = rows.units.weights
    totals = weights @ counts
    values = _statistics(totals, levels)
    # The statistics do not change with the totals' scale, so these slopes give scores that sum to zero.
    slopes = complex_step(lambda moved: [*map(_statistics(moved, levels).get, values)], totals)
    everyone = np.ones(len(weights), dtype=bool)
    estimate = Estimate(
        method="describe",
        title="Shares of the outcomes",
        params={name: float(value) for name, value in values.items()},
        names=tuple(values),
        scores=weights[:, None] * (counts @ slopes.T),
        jacobian=-np.eye(len(values)),
        scale=None,
        converged=True,
        used=everyone,
        informative=everyone,
        refit=partial(_reweighted, counts, levels, len(values)),
        details={"rows": len(rows)},
    )
    keys = {key: getattr(rows.columns, key) for key in ("unit", "time", "weight", "cluster")}
    return make_result(estimate, rows.units, rows.sample, Inference(), {"outcomes": list(levels), **keys})


def _statistics(totals: Any, levels: Mapping[str, int]) -> dict[str, Any]:
    """Return each statistic by name, from the joint outcomes' totals along the first axis."""
    cells = totals / totals.sum(axis=0)
    events = (joint_events(levels) if len(levels) > 1 else []) + marginal_events(levels)
    found = {event.label: cells[event.joint].sum(axis=0) for event in events}
    if tuple(levels.values()) == (2, 2):
        p00, p01, p10, p11 = cells
        margins = np.array([p00 + p10, p01 + p11, p00 + p01, p10 + p11])
        if (margins.real > 0).all():
            found["correlation"] = (p00 * p11 - p01 * p10) / np.sqrt(margins.prod(axis=0))
        if (cells.real > 0).all():
            found["rho"] = log_odds_ratio(cells)
    return found


def _reweighted(counts: sparse.csr_array, levels: Mapping[str, int], size: int, weights: Floats) -> Floats | None:
    values = list(_statistics(weights @ counts, levels).values())
    return np.array(values) if len(values) == size else None
