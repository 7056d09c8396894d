"""Finding the root of estimating equations whose Jacobian is known only up to sampling error."""

from collections.abc import Callable
from dataclasses import replace
from typing import Protocol

import numpy as np
from scipy import optimize

from momentfinder.arrays import Floats
from momentfinder.estimators.efficient.equations import Point
from momentfinder.estimators.estimate import inverse

_ITERATIONS = 40
# In natural units. Rounding in the projection can stop the search sooner, at a thousandth of a standard error.
_PRECISION = 1e-9
_ENOUGH = 1e-3


class System(Protocol):
    """As many equations as parameters. A Point may hold more functions after them."""

    @property
    def scale(self) -> Floats: ...

    def at(self, theta: Floats, /) -> Point | None: ...

    def variance(self, point: Point) -> Floats: ...


def solve(system: System, start: Floats, quick: bool = False) -> tuple[Point | None, bool]:
    """Return the root and True, or else the starting point, if it is feasible, and False.

    With ``quick``, for equations that are costly to evaluate, stop when a step is under a hundredth of a
    standard error, and take that step without evaluating again.
    """
    point = system.at(start)
    if point is None:
        return None, False
    found = _newton(system, point, quick)
    if found is None and not quick:
        found = _hybrid(system, point)
    return (point, False) if found is None else (found, True)


def _newton(system: System, point: Point, quick: bool) -> Point | None:
    """Damped Newton steps. The Jacobian leaves out a term with mean zero, which Broyden's update learns."""
    scale, k = system.scale, len(point.theta)
    correction = np.zeros((k, k))
    for _ in range(_ITERATIONS):
        backward = -inverse(point.jacobian[:k] + correction)
        step, errors = backward @ point.total[:k], _errors(system, point)
        if not np.isfinite(step + errors).all():
            return None
        if (np.abs(step) <= (10 * _ENOUGH * errors if quick else _PRECISION * scale)).all():
            return replace(point, theta=point.theta + step)
        close = bool((np.abs(step) < _ENOUGH * errors).all())
        trial = _line_search(system.at, point.theta, step, backward, scale, halvings=0 if close else 5)
        if trial is None:
            if close or not correction.any():
                return point if close else None
            correction = np.zeros((k, k))
            continue
        move = trial.theta - point.theta
        expected = ((trial.jacobian + point.jacobian)[:k] / 2 + correction) @ move
        correction = correction + np.outer((trial.total - point.total)[:k] - expected, move / scale**2) / (
            move**2 @ scale**-2
        )
        point = trial
    return None


def _line_search(
    at: Callable[[Floats], Point | None], theta: Floats, step: Floats, backward: Floats, scale: Floats, halvings: int
) -> Point | None:
    """Shorten the step until the next Newton step would be shorter than this one (Deuflhard's test)."""
    length = float(np.linalg.norm(step / scale))
    share = min(1.0, 2 / length)
    for _ in range(halvings + 1):
        trial = at(theta + share * step)
        if trial and np.linalg.norm(backward @ trial.total[: len(theta)] / scale) < (1 - share / 4) * length:
            return trial
        share /= 2
    return None


def _hybrid(system: System, start: Point) -> Point | None:
    """Try Powell's method with finite differences, for small samples in which Newton's Jacobian misleads."""
    scale, k = system.scale, len(start.theta)
    size = np.maximum(np.sqrt(np.diag(system.variance(start))), 1e-300)

    def residual(x: Floats) -> Floats:
        point = system.at(start.theta + (x - 1) * scale)
        return np.full(k, 1e6) if point is None else point.total[:k] / size

    found = optimize.root(
        residual, np.ones(k), method="hybr", options={"eps": 1e-8, "factor": 0.3, "maxfev": 30 + 10 * k}
    )
    point = system.at(start.theta + (found.x - 1) * scale)
    if point is None:
        return None
    step = inverse(point.jacobian[:k]) @ point.total[:k]
    return point if (np.abs(step) < _ENOUGH * _errors(system, point)).all() else None


def _errors(system: System, point: Point) -> Floats:
    """Return rough standard errors, capped at one natural unit."""
    bread = inverse(point.jacobian[: len(point.theta)])
    return np.minimum(np.sqrt(np.abs(np.diag(bread @ system.variance(point) @ bread.T))), system.scale)
