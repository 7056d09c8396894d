"""Maximizing the likelihood, with the slopes and sigma2 concentrated out by (59)-(61)."""

import logging
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from momentfinder.estimators.core.optimize import Derivatives, Maximum, apart, maximize
from momentfinder.estimators.spatial.likelihood import SIGMA2, TAU, Errors, SpatialLikelihood
from momentfinder.support.arrays import Floats, Ints
from momentfinder.support.linalg import inverse, partial_out

# Values of ln(tau - 1 + 1/T) among which to look for a second maximum.
_SCAN = np.linspace(-7, 4, 23)
# A maximum that barely rises above the ridge slips through that scan. So the ridge is also followed in steps this
# short, for as long as the log-likelihood is within this much of the maximum, where a rival would matter.
_RIDGE_STEP, _RIDGE_DEPTH = 0.1, 3.0
_LOG = logging.getLogger(__name__)


@dataclass(frozen=True, eq=False)
class Profile:
    """The likelihood as a function of x: the free parameters without a closed form, with tau as ln(tau - 1 + 1/T)."""

    likelihood: SpatialLikelihood
    fixed: Mapping[str, float]

    @classmethod
    def of(cls, errors: Errors, unit_weights: Floats, fixed: Mapping[str, float]) -> "Profile":
        """Return a weighted sample's profile. Without a projection the first difference is like any other: tau = 2."""
        return cls(
            SpatialLikelihood.of(errors, unit_weights), fixed if errors.equations.projection else {**fixed, "tau": 2.0}
        )

    @cached_property
    def free(self) -> Ints:
        """The positions in theta of the parameters that are not fixed."""
        return np.flatnonzero([name not in self.fixed for name in self._names])

    @cached_property
    def searched(self) -> Ints:
        """The positions of x in theta."""
        return self.free[[self._names[k] in self.likelihood.errors.equations.nonlinear for k in self.free]]

    @cached_property
    def scale(self) -> Floats:
        """The scale of each entry of x. That of a coefficient of W^k is the spectral radius to the power -k."""
        scale, weights = np.ones(len(self._names)), self.likelihood.errors.equations.weights
        for _, positions in self.likelihood.errors.polynomials:
            scale[positions] = (weights.radius or 1.0) ** -(1.0 + np.argsort(positions))
        return scale[self.searched]

    def complete(self, x: Floats) -> tuple[Floats, float]:
        """Return the best theta given x, and its log-likelihood."""
        theta = self._held.copy()
        theta[self.searched] = x
        if "tau" not in self.fixed:
            theta[TAU] = self.likelihood.errors.lowest_tau + np.exp(np.clip(x[-1], -30, 30))
        residual, slopes = self.likelihood.whitened(theta)
        columns = slopes[:, self._linear]
        lengths = np.sqrt(np.einsum("ij,ij->j", columns, columns)) + np.finfo(float).tiny
        theta[self._linear] = np.linalg.lstsq(columns / lengths, -residual)[0] / lengths
        squares = float(np.sum((residual + columns @ theta[self._linear]) ** 2))
        if "sigma2" not in self.fixed:
            theta[SIGMA2] = squares / (self.likelihood.n * self.likelihood.errors.periods)
        return theta, self.likelihood.value(theta, squares)

    def derivatives(self, x: Floats) -> Derivatives:
        """Return the value, gradient and Hessian in x, by the envelope theorem and a Schur complement."""
        theta, value = self.complete(x)
        if not np.isfinite(value):
            return Derivatives(-np.inf, np.zeros(len(x)), np.zeros((len(x), len(x))))
        _, gradient, hessian = self.likelihood.derivatives(theta)
        gradient = gradient[self.searched]
        hessian = partial_out(hessian[self.searched], hessian, self.searched, self._concentrated)
        if "tau" not in self.fixed:
            stretch = np.append(np.ones(len(x) - 1), theta[TAU] - self.likelihood.errors.lowest_tau)
            gradient, hessian = gradient * stretch, hessian * np.outer(stretch, stretch)
            hessian[-1, -1] += gradient[-1]
        return Derivatives(value, gradient, hessian)

    def covariance(self, theta: Floats) -> Floats:
        """Return the inverse of minus the Hessian in all the free parameters."""
        return -inverse(self.likelihood.derivatives(theta)[2][np.ix_(self.free, self.free)])

    def position(self, theta: Floats) -> Floats:
        """Return the x of a theta."""
        x = theta[self.searched]
        if "tau" not in self.fixed:
            x[-1] = np.log(theta[TAU] - self.likelihood.errors.lowest_tau)
        return x

    def climb(self, start: Floats) -> Maximum:
        """Return the maximum that Newton's method reaches from x. Its ``theta`` has all the parameters."""
        found = maximize(self.derivatives, start, self.scale)
        theta, value = self.complete(found.theta)
        return replace(found, theta=theta, value=value)

    def modes(self) -> list[Maximum]:
        """Return the distinct maxima that were found, the estimate first.

        The estimate is the highest maximum with tau >= 1, if there is one. The initial error (20) is u_1 plus
        terms independent of it, so the model implies that bound. In short panels the likelihood often has a
        second maximum, with lambda near or above one and tau below one, which is not a consistent root.
        """
        first = self.climb(np.zeros(len(self.searched)))
        modes = [first]
        for start in self._other_starts(first):
            mode = self.climb(start)
            x = self.position(mode.theta)
            if mode.converged and all(apart(x, self.position(old.theta), self.scale) for old in modes):
                modes.append(mode)
        bound = -np.inf if self.likelihood.errors.equations.specification.global_maximum else 1
        modes.sort(key=lambda mode: (mode.converged, mode.theta[TAU] >= bound, mode.value), reverse=True)
        _LOG.info("Maxima, as (log-likelihood, tau): %s", [(mode.value, mode.theta[TAU]) for mode in modes])
        return [mode for mode in modes if mode.converged] or modes

    def _other_starts(self, first: Maximum) -> Iterator[Floats]:
        x = self.position(first.theta)
        if "tau" not in self.fixed:
            for step in (-_RIDGE_STEP, _RIDGE_STEP) if first.converged else ():
                yield from self._ridge_peaks(x, step, first.value - _RIDGE_DEPTH * self.likelihood.weight_of_one)
            starts = [np.append(x[:-1], value) for value in _SCAN]
            values = np.array([self.complete(start)[1] for start in starts])
            peaks = 1 + np.flatnonzero((values[1:-1] > values[:-2]) & (values[1:-1] > values[2:]))
            yield from (starts[k] for k in peaks if abs(_SCAN[k] - x[-1]) > _SCAN[1] - _SCAN[0])
        # The spatial lag and the spatial error imitate each other, so each can have a maximum in the other's place.
        pair = np.flatnonzero([self._names[k] in ("rho0", "rho2") for k in self.searched])
        if len(pair) == 2:
            swapped = x.copy()
            swapped[pair] = x[pair[::-1]]
            yield swapped

    def _ridge_peaks(self, x: Floats, step: float, floor: float) -> Iterator[Floats]:
        """Step along tau with the other parameters near their best, and yield where a rise turns into a fall."""
        along = step * np.eye(len(x))[-1]
        x, before = x + along, 0.0
        while _SCAN[0] < x[-1] < _SCAN[-1]:
            value, gradient, hessian = self.derivatives(x)
            assert hessian is not None
            if not value > floor:
                return
            newton = -inverse(hessian[:-1, :-1])
            rise = step * (gradient[-1] + hessian[-1, :-1] @ newton @ gradient[:-1])
            if before > 0 >= rise:
                yield x - along * rise / (rise - before)
            x, before = x + np.append(newton @ (gradient[:-1] + step * hessian[:-1, -1]), step), rise

    @cached_property
    def _names(self) -> tuple[str, ...]:
        return self.likelihood.errors.equations.parameters

    @cached_property
    def _held(self) -> Floats:
        return np.array([self.fixed.get(name, 0.0) for name in self._names])

    @cached_property
    def _concentrated(self) -> Ints:
        return np.setdiff1d(self.free, self.searched)

    @cached_property
    def _linear(self) -> Ints:
        return np.setdiff1d(self._concentrated, self._names.index("sigma2"))
