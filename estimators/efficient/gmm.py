"""Efficient GMM: all the moment conditions, weighted by a random effects fit that need not be right."""

from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from momentfinder.arrays import Bools, Floats
from momentfinder.data.cells import Cells
from momentfinder.data.panel import Panel
from momentfinder.errors import ConvergenceWarning, DataError, IdentificationError, MomentfinderWarning
from momentfinder.estimators.absorbed import identified, redundancies
from momentfinder.estimators.coefficients import Coefficients
from momentfinder.estimators.efficient import calibration
from momentfinder.estimators.efficient.equations import Equations, Point, solve
from momentfinder.estimators.efficient.geometry import require_possible
from momentfinder.estimators.efficient.window import choose_windows
from momentfinder.estimators.efficient.working import MOST_CELLS, fit_working_model, thinned
from momentfinder.estimators.estimate import Estimate
from momentfinder.estimators.options import Request

# In natural units: below this a value of psi is rounding error.
_ZERO = 1e-7
_TOLERATED_LEAK = 1e-5


def estimate(panel: Panel, request: Request, *, source: str = "auto") -> Estimate:
    """Solve sum psi = 0 over every window of T periods; ``score.py`` defines psi."""
    calibration.check_source(source)
    require_possible(panel)
    coefficients, dropped = identified(panel, Coefficients.of(panel, request.fix), within=True)
    blocks = choose_windows(panel, coefficients, request.T)
    equations, point, converged = solve_windows(panel, coefficients, blocks, source)
    units = panel.units
    result = Estimate(
        method="gmm",
        title="Efficient GMM",
        params=coefficients.named(point.theta),
        names=coefficients.names,
        scores=equations.by_unit(point.psi) * units.weights[:, None],
        jacobian=point.jacobian,
        scale=coefficients.scale,
        converged=converged,
        used=np.any([cells.units_with() for cells in blocks], axis=0),
        informative=np.any(
            [c.units_with(_bears(psi, equations)) for c, psi in zip(blocks, point.psi, strict=True)], axis=0
        ),
        refit=partial(_refit, equations, point.theta),
        details={"T": blocks[0].T, "grid": equations.scores[0].grid.shape[1]},
        warnings=dropped,
        abilities={"debug": lambda: (equations, point)},
    )
    return result


def solve_windows(
    panel: Panel, coefficients: Coefficients, blocks: list[Cells], source: str
) -> tuple[Equations, Point, bool]:
    """Fit the working model, set up the equations, and solve them from the working fit."""
    weights = [cells.weights(panel.units.weights) for cells in blocks]
    working = fit_working_model(panel, coefficients, blocks, weights)
    scores = [calibration.efficient_score(*block, working, source) for block in zip(blocks, weights, strict=True)]
    equations = Equations.of(scores, panel.units.weights)
    theta = working.mixture.split(working.vector)[0]
    costly = sum(len(score.contexts) for score in scores) > 2 * MOST_CELLS
    if costly:
        pilot, found = solve(replace(equations, weights=thinned(weights, MOST_CELLS)), theta, quick=True)
        theta = pilot.theta if pilot and found else theta
    point, converged = solve(equations, theta, quick=costly)
    if point is None:
        raise DataError("The equations cannot be evaluated at the random effects fit. Check --method cre on this data.")
    return equations, point, converged


def _bears(psi: Floats, equations: Equations) -> Bools:
    return (np.abs(psi * equations.scale) > _ZERO).any(axis=1)


def _refit(equations: Equations, theta: Floats, unit_weights: Floats) -> Floats | None:
    point, converged = solve(Equations.of(equations.scores, unit_weights), theta, quick=True)
    return point.theta if point and converged else None
