"""The log-likelihood (31) under the approximation (26), and the conditional one (76), with exact derivatives.

The inverse of (26) splits the quadratic form in two. With v = tau - 1 + 1/T,

    du' (Omega*^-1 x I) du = sum_it (u_it - mean_i u)^2 + sum_i (nu_i1 + mean_i u - u_i1)^2 / v,

and |Omega*| = T v. The conditional likelihood keeps only the first sum, of T - 1 dimensions a unit.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from momentfinder.estimators.spatial.equations import Polynomial, SpatialEquations
from momentfinder.estimators.spatial.residuals import Residuals, SumOfSquares
from momentfinder.estimators.spatial.weights import NO_LINKS, Spectrum
from momentfinder.support.arrays import Floats, Ints

SIGMA2, TAU = -2, -1


@dataclass(frozen=True, eq=False)
class Errors:
    """The model's errors, unit by unit. ``between`` is None in the conditional likelihood."""

    equations: SpatialEquations
    within: Residuals
    between: Residuals | None

    @classmethod
    def of(cls, equations: SpatialEquations) -> "Errors":
        """Evaluate the equations' columns."""
        return cls(equations, equations.within(), None if equations.specification.conditional else equations.between())

    @property
    def periods(self) -> int:
        """The number of differences that the likelihood covers."""
        return self.equations.T - (self.between is None)

    @property
    def lowest_tau(self) -> float:
        """The bound (T - 1) / T of (66), where Omega turns singular."""
        return 1 - 1 / self.equations.T

    def leverages(self, unit_weights: Floats) -> Floats:
        """Return the share of each unit that the transformation takes out: its weight in the periods' means."""
        return self.equations.transformed * unit_weights / unit_weights.sum()

    @cached_property
    def polynomials(self) -> list[tuple[Polynomial, Ints]]:
        """S, R and phi(W), where present, with the positions of their coefficients in theta."""
        position = self.equations.parameters.index
        return [(part, np.array([*map(position, part.coefficients)])) for part in self.equations.polynomials]


@dataclass(frozen=True, eq=False)
class SpatialLikelihood:
    """A weighted sample's log-likelihood. An evaluation costs nothing that grows with the number of rows.

    ``n`` and ``spectrum`` count the units and the eigenvalues that are left after any transformation.
    ``weight_of_one`` is a unit's mean weight, by which a difference in log-likelihood is judged.
    """

    errors: Errors
    n: float
    weight_of_one: float
    within: SumOfSquares
    between: SumOfSquares | None
    spectrum: Spectrum

    @classmethod
    def of(cls, errors: Errors, unit_weights: Floats) -> "SpatialLikelihood":
        """Reduce the data to its sums of squares and its eigenvalues."""
        between = errors.between.summed(unit_weights) if errors.between else None
        weights, lost = errors.equations.weights, unit_weights * errors.leverages(unit_weights)
        spectrum = weights.spectrum(unit_weights) if errors.polynomials else NO_LINKS
        if errors.polynomials and errors.equations.transformed:
            row_sum = weights.row_sums[weights.linked].mean()
            spectrum = spectrum.without(row_sum, lost[weights.linked].sum()).without(0, lost[~weights.linked].sum())
        n = float(unit_weights.sum() - lost.sum())
        return cls(errors, n, float(unit_weights.mean()), errors.within.summed(unit_weights), between, spectrum)

    def whitened(self, theta: Floats) -> tuple[Floats, Floats]:
        """Return a vector whose squared length is du' (Omega*^-1 x I) du, and its Jacobian at a given tau."""
        residual, slopes = self.within.linearize(theta)
        if self.between is None:
            return residual, slopes
        rest, more = self.between.linearize(theta)
        spread = np.sqrt(theta[TAU] - self.errors.lowest_tau)
        return np.concatenate([residual, rest / spread]), np.vstack([slopes, more / spread])

    def value(self, theta: Floats, squares: float) -> float:
        """Return the log-likelihood, given the quadratic form at theta. It is -inf outside the parameter space."""
        T, sigma2 = self.errors.equations.T, theta[SIGMA2]
        determinant = T if self.between is None else T * (theta[TAU] - self.errors.lowest_tau)
        if not (sigma2 > 0 and determinant > 0):
            return -np.inf
        normal = -self.n / 2 * (self.errors.periods * np.log(2 * np.pi * sigma2) + np.log(determinant))
        return float(normal - squares / (2 * sigma2) + sum(value for _, value, _, _ in self._jacobians(theta)))

    def derivatives(self, theta: Floats) -> tuple[float, Floats, Floats]:
        """Return the log-likelihood, its gradient and its Hessian in all the parameters (Appendix A)."""
        squares, slope, curvature = self._quadratic_form(theta)
        sigma2, size = theta[SIGMA2], self.n * self.errors.periods
        gradient, hessian = -slope / (2 * sigma2), -curvature / (2 * sigma2)
        hessian[SIGMA2] = hessian[:, SIGMA2] = slope / (2 * sigma2**2)
        gradient[SIGMA2] = (squares / sigma2 - size) / (2 * sigma2)
        hessian[SIGMA2, SIGMA2] = (size / 2 - squares / sigma2) / sigma2**2
        if self.between is not None:
            v = theta[TAU] - self.errors.lowest_tau
            gradient[TAU] -= self.n / (2 * v)
            hessian[TAU, TAU] += self.n / (2 * v**2)
        for positions, _, first, second in self._jacobians(theta):
            gradient[positions] += first
            hessian[positions[:, None], positions] += second
        return self.value(theta, squares), gradient, hessian

    def _quadratic_form(self, theta: Floats) -> tuple[float, Floats, Floats]:
        squares, slope, curvature = self.within.derivatives(theta)
        if self.between is None:
            return squares, slope, curvature
        v = theta[TAU] - self.errors.lowest_tau
        rest, first, second = self.between.derivatives(theta)
        second[TAU] = second[:, TAU] = -first / v
        first[TAU], second[TAU, TAU] = -rest / v, 2 * rest / v**2
        return squares + rest / v, slope + first / v, curvature + second / v

    def _jacobians(self, theta: Floats) -> Iterator[tuple[Ints, float, Floats, Floats]]:
        """Yield each log-determinant's parameters, value, gradient and Hessian."""
        for part, positions in self.errors.polynomials:
            value, first, second = self.spectrum.log_determinant(part.sign * theta[positions])
            yield positions, part.periods * value, part.periods * part.sign * first, part.periods * second
