"""Direct, indirect and total effects, cohabitation premiums and bargaining parameters (Sections 7.2 and 7.3).

A regressor's effects form the matrix (a I - b W)^-1 (beta I + gamma W). In the short run a = 1 and b = rho0; in
the long run a = 1 - lambda and b = rho0 + rho1, and beta and gamma take in the time lags. With r = b / a and
G = (I - r W)^-1 W, that matrix is [beta I + (beta r + gamma) G] / a. The direct effect is the mean of its
diagonal and the total effect the mean of its row sums, so each needs only one such mean of G.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import TypeAlias

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.sparse.linalg import splu

from momentfinder.estimators.inference.restrictions import delta, estimate_table
from momentfinder.estimators.spatial.equations import SpatialEquations
from momentfinder.estimators.spatial.regressors import Regressor
from momentfinder.estimators.spatial.weights import Spectrum
from momentfinder.support.arrays import Floats

Values: TypeAlias = Mapping[str, float]
Quantities: TypeAlias = Callable[[Values], Iterator[tuple[str, float]]]


def largest_root(values: Values, spectrum: Spectrum) -> float:
    """Return the largest |(lambda + rho1 w) / (1 - rho0 w)| over W's eigenvalues w. Below one is stationary."""
    own, now, before = (values.get(name, 0.0) for name in ("lambda", "rho0", "rho1"))
    return float(np.abs((own + before * spectrum.values) / (1 - now * spectrum.values)).max())


@dataclass(frozen=True)
class _Spillover:
    """The means of G's diagonal and of its row sums, to first order about r: all that the delta method needs."""

    r: float
    level: Floats
    slope: Floats

    def at(self, r: float) -> Floats:
        return self.level + self.slope * (r - self.r)


@dataclass(frozen=True, eq=False)
class Implications:
    """What the estimates ``params`` imply. ``names`` label the covariance that ``tables`` takes."""

    equations: SpatialEquations
    params: Values
    names: Sequence[str]
    unit_weights: Floats
    spectrum: Spectrum

    def tables(self, cov: Floats) -> dict[str, pd.DataFrame]:
        """Return the tables that make sense for this model and these weights, with delta-method errors."""
        specification, weights = self.equations.specification, self.equations.weights
        tables: dict[str, Quantities] = {}
        if self._regressors and (specification.dynamics.time or self._spills):
            tables["effects"] = partial(self._effects, 1.0)
        if self._regressors and self._spills and not weights.linked.all():
            tables["effects_with_neighbors"] = partial(self._effects, self._linked_factor)
            tables["effects_without_neighbors"] = partial(self._effects, 0.0)
        if self._regressors and self._spills and (weights.sizes.max() == 2 or not weights.linked.all()):
            tables["cohabitation_premiums"] = self._premiums
        if specification.bargaining_weights:
            tables["bargaining"] = self._bargaining
        return {key: self._table(quantities, cov) for key, quantities in tables.items()}

    def _effects(self, factor: float, values: Values) -> Iterator[tuple[str, float]]:
        """Yield (45)-(47) and (49)-(51), averaged. ``factor`` turns a mean of G over all units into one over some."""
        for label, alone, (direct, total) in self._parts(values):
            if factor and self._spills:
                yield f"{label} direct", alone + factor * direct
                yield f"{label} indirect", factor * (total - direct)
            yield f"{label} total", alone + factor * total

    def _premiums(self, values: Values) -> Iterator[tuple[str, float]]:
        """Yield (48) and (52): the total effect with neighbours, less that without."""
        for label, _, (_, total) in self._parts(values):
            yield label, self._linked_factor * total

    def _bargaining(self, values: Values) -> Iterator[tuple[str, float]]:
        """Yield (53) and (54)."""
        for theta in self.equations.specification.bargaining_weights:
            yield f"phi at theta = {theta:g}", values["lambda"] / (1 - theta)
            yield f"delta at theta = {theta:g}", theta * values["rho0"] / (1 - theta)

    def _parts(self, values: Values) -> Iterator[tuple[str, float, Floats]]:
        """Yield, by regressor and horizon, the effect on a unit alone and what G adds to the direct and total ones."""
        for x in self._regressors:
            for lags, spillover in enumerate(self._spillovers):
                a, r = _multipliers(values, lags)
                beta, gamma = (
                    sum(values[name] for (power, lag), name in x.coefficients.items() if power == k and lag <= lags)
                    for k in (0, 1)
                )
                yield f"{x.name}: {('short', 'long')[lags]}-run", beta / a, (beta * r + gamma) / a * spillover.at(r)

    def _table(self, quantities: Quantities, cov: Floats) -> pd.DataFrame:
        def evaluate(theta: Floats) -> Floats:
            return np.array(
                [value for _, value in quantities({**self.params, **dict(zip(self.names, theta, strict=True))})]
            )

        theta = np.array([self.params[name] for name in self.names])
        return estimate_table([label for label, _ in quantities(self.params)], *delta(evaluate, theta, cov))

    @cached_property
    def _regressors(self) -> list[Regressor]:
        return [x for x in self.equations.regressors if not x.time_effect]

    @cached_property
    def _spills(self) -> bool:
        return self.equations.specification.dynamics.space or any(x.spatial_lag for x in self._regressors)

    @cached_property
    def _linked_factor(self) -> float:
        """What turns a mean of G over all units into one over those with neighbours. The others' rows are zero."""
        return float(self.unit_weights.sum() / self.unit_weights[self.equations.weights.linked].sum())

    @cached_property
    def _spillovers(self) -> list[_Spillover]:
        """The means of G in the short run, and in the long run if the process is dynamic and stationary."""
        settles = self.equations.specification.dynamics.time and largest_root(self.params, self.spectrum) < 1
        return [self._spillover(_multipliers(self.params, lags)[1]) for lags in range(1 + settles)]

    def _spillover(self, r: float) -> _Spillover:
        """Take the diagonal from the eigenvalues and the row sums from a sparse solve; dG/dr is G^2."""
        weights, spectrum = self.equations.weights, self.spectrum
        roots = spectrum.values / (1 - r * spectrum.values)
        sums = weights.row_sums
        if r == 0:
            once, twice = sums, weights.times(sums)
        elif np.allclose(weights.times(sums), sums, rtol=1e-12, atol=0):  # as after normalizing rows
            once, twice = sums / (1 - r), sums / (1 - r) ** 2
        else:
            solve = splu(sparse.csc_array(sparse.eye_array(len(weights)) - r * weights.matrix)).solve
            once = solve(sums)
            twice = solve(weights.times(once))
        shares = self.unit_weights / self.unit_weights.sum()
        level, slope = [spectrum.mean(roots), shares @ once], [spectrum.mean(roots**2), shares @ twice]
        return _Spillover(r, np.array(level), np.array(slope))


def _multipliers(values: Values, lags: int) -> tuple[float, float]:
    """Return a and r, for the short run (0) or the long run (1)."""
    a = 1 - lags * values.get("lambda", 0.0)
    return a, (values.get("rho0", 0.0) + lags * values.get("rho1", 0.0)) / a
