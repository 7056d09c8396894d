"""The root of smooth estimating equations: Broyden's method, finished by a Newton step on the true Jacobian."""

import logging
from dataclasses import dataclass
from types import EllipsisType
from typing import Protocol

import numpy as np

from momentfinder.estimators.gmm.tuning import TUNING
from momentfinder.support.arrays import Floats, Ints
from momentfinder.support.linalg import inverse

_LOG = logging.getLogger(__name__)
_MOST_STEPS = 40
_MOST_HALVINGS = 3


@dataclass(frozen=True, eq=False)
class Point:
    """The equations at theta: the terms, their weighted sum, and that sum's Jacobian. More functions may follow."""

    theta: Floats
    psi: Floats
    total: Floats
    jacobian: Floats


class RootProblem(Protocol):
    """As many equations as parameters. Outside the parameter space their evaluation gives None."""

    def length(self, step: Floats) -> float:
        """Return the most that a step in theta changes any log-odds."""

    @property
    def size(self) -> int:
        """About how many small problems one evaluation solves."""

    def total(self, theta: Floats) -> Floats | None:
        """Return the equations' values, cheaply."""

    def at(self, theta: Floats) -> Point | None:
        """Return their values, terms and Jacobian."""

    def by_unit(self, values: Floats) -> Floats:
        """Sum a Point's terms within units."""


@dataclass(frozen=True, eq=False)
class Root:
    """Where a search ended, and its last Point. At a root the two differ by a negligible Newton step."""

    theta: Floats
    point: Point | None
    converged: bool


@dataclass(frozen=True, eq=False)
class Solver:
    """Solves for the ``free`` parameters, or all. ``information`` is positive definite, and near minus the Jacobian."""

    problem: RootProblem
    information: Floats
    free: Ints | EllipsisType = ...

    def root(self, start: Floats, jacobian: Floats | None = None, *, rough: bool = False) -> Root:
        """Search from ``start``, given any better guess of the ``jacobian``. A ``rough`` search need make no Point."""
        theta, free = start, self.free
        tolerance = TUNING.loosest if rough else min(TUNING.precision * self.problem.size, TUNING.loosest)
        slope = self._own(-self.information if jacobian is None else jacobian)
        total, point = self.problem.total(theta), None
        before = 0.0 if jacobian is None else 2.0  # a step on a good Jacobian leaves about half its square
        for _ in range(_MOST_STEPS // 2 if rough else _MOST_STEPS):
            if total is None:  # Broyden's steps have arrived or stalled
                if (point := self.problem.at(theta)) is None:
                    break
                total, slope = point.total[: len(theta)], self._own(point.jacobian)
            newton = point is not None and point.theta is theta
            if self._faded(slope):
                if newton:
                    break
                total = None
                continue
            step = self._step(slope, total)
            length = self.problem.length(step)
            _LOG.debug("%s step of %.2g log-odds", "Newton" if newton else "Broyden", length)
            if length < tolerance and (newton or rough):
                return Root(theta + step, point, converged=True)
            # The last two steps foretell the next. If that will be short, this one needs no cheap check.
            if not rough and length**2 < tolerance * max(length, before):
                theta, total, before = theta + step, None, 0.0
            elif found := self._line_search(theta, step, total, _MOST_HALVINGS if newton else 1):
                step, after = found
                surprise, direction = (after - total)[free] - slope @ step[free], (self.information @ step)[free]
                slope = slope + np.outer(surprise, direction) / (direction @ step[free])
                theta, total, before = theta + step, after, self.problem.length(step)
            elif newton:  # a fold, where the equations turn back just short of zero: go over it, the way they point
                slope = -self._own(self.information)
                step = self._step(slope, total)
                theta = theta + step * TUNING.leap / self.problem.length(step)
                total = self.problem.total(theta)
            else:
                total = None
        return Root(theta, None if rough else self.problem.at(theta) or point, converged=False)

    def _own(self, matrix: Floats) -> Floats:
        return matrix[: matrix.shape[1]][self.free].T[self.free].T

    def _step(self, slope: Floats, total: Floats) -> Floats:
        step = np.zeros(len(total))
        step[self.free] = -inverse(slope) @ total[self.free]
        return step

    def _line_search(self, theta: Floats, step: Floats, total: Floats, halvings: int) -> tuple[Floats, Floats] | None:
        """Shorten the step until the equations are nearer to zero, and return it with their values there."""
        metric, free = inverse(self._own(self.information)), self.free
        step = step * min(1.0, TUNING.longest_step / self.problem.length(step))
        for _ in range(halvings + 1 if np.isfinite(step).all() else 0):
            after = self.problem.total(theta + step)
            if after is not None and after[free] @ metric @ after[free] < 0.9 * total[free] @ metric @ total[free]:
                return step, after
            step = step / 2
        return None

    def _faded(self, slope: Floats) -> bool:
        """Under separation the equations and their slope fade to nothing on the way to infinity, which is no root."""
        ratios = inverse(self._own(self.information)) @ slope
        return not np.isfinite(ratios).all() or bool((np.abs(np.linalg.eigvals(ratios)) < TUNING.faded).any())
