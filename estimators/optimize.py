"""Maximizing a likelihood to full precision, and knowing when that failed."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeAlias, TypeVar

import numpy as np
from scipy import linalg, optimize

from momentfinder.arrays import Floats

Objective: TypeAlias = Callable[[Floats], tuple[float, Floats]]
"""A log-likelihood and its gradient. The value is -inf outside the parameter space."""

Value = TypeVar("Value")

_STEP_TOLERANCE = 1e-7
_NEWTON_STEPS = 12


@dataclass(frozen=True, eq=False)
class Maximum:
    """Where the search ended. It ``converged`` if the Hessian is negative definite and Newton stands still."""

    theta: Floats
    value: float
    hessian: Floats
    converged: bool


def maximize(
    objective: Objective,
    start: Floats,
    scale: Floats,
    hessian: Callable[[Floats], Floats] | None = None,
    iterations: int = 300,
) -> Maximum:
    """Maximize from a feasible start. ``scale`` gives each parameter's natural unit.

    With a ``hessian`` the search is scipy's trust-region Newton; without, BFGS. Newton steps finish it,
    so convergence is judged in units of the parameters, whatever the sample size or the weights.
    """
    objective = _remembering(objective)
    curvature = _remembering(hessian or (lambda theta: jacobian(lambda x: objective(x)[1], theta, scale)))
    size = abs(objective(start)[0]) or 1.0

    def loss(x: Floats) -> tuple[float, Floats]:
        value, gradient = objective(x * scale)
        if not (np.isfinite(value) and np.isfinite(gradient).all()):
            return 1e10, np.zeros_like(x)
        return -value / size, -gradient * scale / size

    def loss_hessian(x: Floats) -> Floats:
        return np.nan_to_num(-curvature(x * scale) * np.outer(scale, scale) / size, posinf=0, neginf=0)

    search = {"method": "trust-exact", "hess": loss_hessian} if hessian else {"method": "BFGS"}
    with np.errstate(all="ignore"), warnings.catch_warnings(action="ignore", category=RuntimeWarning):
        options = {"gtol": 1e-7, "maxiter": iterations}
        found = optimize.minimize(loss, start / scale, jac=True, options=options, **search)
        return _polish(objective, curvature, found.x * scale, scale)


def jacobian(function: Callable[[Floats], Floats], theta: Floats, scale: Floats) -> Floats:
    """Return d function / d theta by central differences, with theta along the last axis."""
    steps = np.diag(1e-5 * scale)
    return np.stack([(function(theta + h) - function(theta - h)) / (2 * h.sum()) for h in steps], axis=-1)


def _polish(objective: Objective, curvature: Callable[[Floats], Floats], theta: Floats, scale: Floats) -> Maximum:
    for attempt in range(1, _NEWTON_STEPS + 1):
        value, gradient = objective(theta)
        hessian = curvature(theta)
        hessian = (hessian + hessian.T) / 2
        try:
            factor = linalg.cho_factor(-hessian * np.outer(scale, scale))
            step = linalg.cho_solve(factor, gradient * scale)
        except (linalg.LinAlgError, ValueError):
            break
        if np.abs(step).max() < _STEP_TOLERANCE:
            # A likelihood that is flat to rounding error has a zero gradient, and no maximum.
            curved = np.abs(np.diag(factor[0])).min() ** 2 > 1e-13 * max(abs(value), 1e-300)
            return Maximum(theta + step * scale, value, hessian, converged=bool(curved))
        if attempt == _NEWTON_STEPS or not objective(theta + step * scale)[0] >= value - 1e-10 * abs(value):
            break
        theta = theta + step * scale
    return Maximum(theta, value, hessian, converged=False)


def _remembering(function: Callable[[Floats], Value]) -> Callable[[Floats], Value]:
    """Skip the work when a function is asked about the same point twice in a row."""
    last: dict[bytes, Value] = {}

    def remembered(theta: Floats) -> Value:
        key = theta.tobytes()
        if key not in last:
            last.clear()
            last[key] = function(theta)
        return last[key]

    return remembered
