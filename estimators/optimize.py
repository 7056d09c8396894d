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
    objective = remembering(objective)
    size = abs(objective(start)[0]) or 1.0
    if not np.isfinite(size):
        return Maximum(start, -np.inf, np.full((len(start), len(start)), np.nan), converged=False)
    if not len(start):
        return Maximum(start, objective(start)[0], np.empty((0, 0)), converged=True)
    curvature = remembering(hessian or (lambda theta: _differenced(objective, theta, scale, size)))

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


def _differenced(objective: Objective, theta: Floats, scale: Floats, size: float) -> Floats:
    """Return the Hessian by differences of the gradient."""
    rough = jacobian(lambda x: objective(x)[1], theta, scale)
    if not np.isfinite(rough).all():
        return rough
    curvatures, axes = np.linalg.eigh(-(rough + rough.T) / 2 * np.outer(scale, scale) / size)
    if np.abs(curvatures).max() < 100:
        return rough
    # A covariate far from zero, such as the year, makes one direction so steep that the error of its
    # difference swamps all the others. Go along the principal axes, with shorter steps on the steep ones.
    lengths = np.maximum(np.abs(curvatures), 1) ** -0.5
    along = jacobian(lambda x: objective(theta + scale * (axes @ x))[1], np.zeros(len(theta)), lengths)
    return along @ axes.T / scale


def _polish(objective: Objective, curvature: Callable[[Floats], Floats], theta: Floats, scale: Floats) -> Maximum:
    for attempt in range(1, _NEWTON_STEPS + 1):
        value, gradient = objective(theta)
        hessian = curvature(theta)
        hessian = (hessian + hessian.T) / 2
        try:
            factor = linalg.cho_factor(-hessian * np.outer(scale, scale))
            step = linalg.cho_solve(factor, gradient * scale) * scale
        except (linalg.LinAlgError, ValueError):
            break
        # Along a nearly flat ridge rounding keeps the step from vanishing, though it gains nothing.
        if np.abs(step / scale).max() < _STEP_TOLERANCE or step @ gradient < 1e-20 * abs(value):
            # A likelihood that is flat to rounding error has a zero gradient, and no maximum.
            curved = np.abs(np.diag(factor[0])).min() ** 2 > 1e-13 * max(abs(value), 1e-300)
            return Maximum(theta + step, value, hessian, converged=bool(curved and np.isfinite(value)))
        trials = (theta + step / 4**cuts for cuts in range(4 if attempt < _NEWTON_STEPS else 0))
        better = next((trial for trial in trials if objective(trial)[0] >= value - 1e-10 * abs(value)), None)
        if better is None:
            break
        theta = better
    return Maximum(theta, value, hessian, converged=False)


def remembering(function: Callable[[Floats], Value]) -> Callable[[Floats], Value]:
    """Skip the work when a function is asked about the same point twice in a row."""
    last: dict[bytes, Value] = {}

    def remembered(theta: Floats) -> Value:
        key = theta.tobytes()
        if key not in last:
            last.clear()
            last[key] = function(theta)
        return last[key]

    return remembered
