"""The sample's estimating equations, sum psi(theta) = 0, and their solution."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import optimize

from momentfinder.arrays import Floats
from momentfinder.estimators.efficient.score import EfficientScore, Features, Infeasible
from momentfinder.estimators.estimate import inverse

_ITERATIONS = 40
# In natural units. Rounding in the projection can stop the search sooner, at a thousandth of a standard error.
_PRECISION = 1e-9
_ENOUGH = 1e-3


@dataclass(frozen=True, eq=False)
class Point:
    """The equations at theta: psi for each block's cells, its weighted sum, and that sum's Jacobian."""

    theta: Floats
    psi: list[Floats]
    total: Floats
    jacobian: Floats


@dataclass(frozen=True, eq=False)
class Equations:
    """Blocks of windows, one for each length, and each block's cell weights."""

    scores: Sequence[EfficientScore]
    weights: Sequence[Floats]
    unit_weight: float

    @classmethod
    def of(cls, scores: Sequence[EfficientScore], unit_weights: Floats) -> "Equations":
        """Return the equations under weights on the units."""
        weights = [score.contexts.cells.weights(unit_weights) for score in scores]
        return cls(scores, weights, float(unit_weights @ unit_weights / unit_weights.sum()))

    @property
    def scale(self) -> Floats:
        """The natural units of theta."""
        return self.scores[0].coefficients.scale

    def at(self, theta: Floats, features: Features | None = None) -> Point | None:
        """Evaluate, or return None outside the parameter space."""
        live = [i for i, weights in enumerate(self.weights) if weights.any()]
        try:
            with np.errstate(all="ignore"):
                parts = {i: self.scores[i].evaluate(theta, self.weights[i], features) for i in live}
        except (Infeasible, np.linalg.LinAlgError):
            return None
        jacobian = np.sum([part[1] for part in parts.values()], axis=0)
        psi = [parts[i][0] if i in parts else np.zeros((len(w), len(jacobian))) for i, w in enumerate(self.weights)]
        total = np.sum([weights @ block for weights, block in zip(self.weights, psi, strict=True)], axis=0)
        return Point(theta, psi, total, jacobian) if np.isfinite(total).all() and np.isfinite(jacobian).all() else None

    def by_unit(self, values: Sequence[Floats]) -> Floats:
        """Sum per-cell values over each unit's windows."""
        first, *others = (score.contexts.cells.by_unit(part) for score, part in zip(self.scores, values, strict=True))
        return sum(others, first)

    def rough_errors(self, point: Point) -> Floats:
        """Return standard errors that ignore the overlap of windows. They serve only as tolerances."""
        k = len(point.theta)
        meat = sum((psi[:, :k].T * weights) @ psi[:, :k] for weights, psi in zip(self.weights, point.psi, strict=True))
        bread = inverse(point.jacobian[:k])
        return np.sqrt(np.abs(np.diag(bread @ meat @ bread.T)) * self.unit_weight)


def solve(equations: Equations, start: Floats, quick: bool = False) -> tuple[Point | None, bool]:
    """Return the root, or the best point found, and whether it is a root.

    With ``quick``, for equations that are costly to evaluate, stop when a step is under a hundredth of a
    standard error, and take that step without evaluating again.
    """
    point = equations.at(start)
    if point is None:
        return None, False
    found = _newton(equations, point, quick)
    if found is None and not quick:
        found = _hybrid(equations, point)
    return (point, False) if found is None else (found, True)


def _newton(equations: Equations, point: Point, quick: bool) -> Point | None:
    """Damped Newton steps. The Jacobian leaves out a term with mean zero, which Broyden's update learns."""
    scale = equations.scale
    correction = np.zeros_like(point.jacobian)
    for _ in range(_ITERATIONS):
        backward = -inverse(point.jacobian + correction)
        step = backward @ point.total
        errors = np.minimum(equations.rough_errors(point), scale)
        if not np.isfinite(step + errors).all():
            return None
        if (np.abs(step) < (10 * _ENOUGH * errors if quick else _PRECISION * scale)).all():
            return replace(point, theta=point.theta + step)
        close = bool((np.abs(step) < _ENOUGH * errors).all())
        trial = _line_search(equations.at, point.theta, step, backward, scale, halvings=0 if close else 5)
        if trial is None:
            if close or not correction.any():
                return point if close else None
            correction = np.zeros_like(correction)
            continue
        move = (trial.theta - point.theta) / scale
        surprise = trial.total - point.total - ((trial.jacobian + point.jacobian) / 2 + correction) @ (move * scale)
        correction = correction + np.outer(surprise, move / scale) / (move @ move)
        point = trial
    return None


def _line_search(
    at: Callable[[Floats], Point | None], theta: Floats, step: Floats, backward: Floats, scale: Floats, halvings: int
) -> Point | None:
    """Shorten the step until the next Newton step would be shorter than this one (Deuflhard's test)."""
    length = np.linalg.norm(step / scale)
    share = min(1.0, 2 / length)
    for _ in range(halvings + 1):
        trial = at(theta + share * step)
        if trial is not None and np.linalg.norm(backward @ trial.total / scale) < (1 - share / 4) * length:
            return trial
        share /= 2
    return None


def _hybrid(equations: Equations, start: Point) -> Point | None:
    """Try Powell's method with exact differences, for small samples in which Newton's Jacobian misleads."""
    scale = equations.scale
    size = np.sqrt(sum(weights @ psi**2 for weights, psi in zip(equations.weights, start.psi, strict=True)))

    def residual(x: Floats) -> Floats:
        point = equations.at(start.theta + (x - 1) * scale)
        return np.full(len(x), 1e6) if point is None else point.total / np.maximum(size, 1e-300)

    options = {"eps": 1e-8, "factor": 0.3, "maxfev": 30 + 10 * len(scale)}
    found = optimize.root(residual, np.ones(len(scale)), method="hybr", options=options)
    point = equations.at(start.theta + (found.x - 1) * scale)
    if point is None:
        return None
    step = inverse(point.jacobian) @ point.total
    return point if (np.abs(step) < _ENOUGH * np.minimum(equations.rough_errors(point), scale)).all() else None
