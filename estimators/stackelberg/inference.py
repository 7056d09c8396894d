"""Inference that compares likelihoods: likelihood ratios, profiles, and Vuong's test of who leads."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from numbers import Real

import numpy as np
import pandas as pd

from momentfinder.estimators.core.clusters import outer_product
from momentfinder.estimators.core.hypotheses import Test, chi2_test, ratio_test, z_test
from momentfinder.estimators.core.optimize import Maximum
from momentfinder.estimators.stackelberg.game import SHARED
from momentfinder.estimators.stackelberg.likelihood import GameLikelihood
from momentfinder.estimators.stackelberg.sample import Games
from momentfinder.estimators.stackelberg.search import GameSearch
from momentfinder.support.arrays import Floats
from momentfinder.support.errors import OptionError, choices
from momentfinder.support.linalg import inverse, inverse_root
from momentfinder.support.options import checked_values

_RHO_GRID = np.arange(-9, 10) / 10
# Below NO_VARIANCE, because the terms are not centred, and one such as the year makes a true direction look flat.
_FLAT = 1e-12
_ERRORS_GRID = np.linspace(-4, 4, 17)


@dataclass(frozen=True, eq=False)
class GameFit:
    """A search and its best peak."""

    search: GameSearch
    peak: Maximum

    @classmethod
    def best(cls, search: GameSearch, known: Iterable[Floats] = ()) -> "GameFit":
        """Return the highest maximum found from the standard starts and the ``known`` ones."""
        return cls(search, search.peaks(known)[0])

    def hessian(self) -> Floats:
        """Return the Hessian in the free parameters."""
        free = self.search.free
        return self.search.likelihood.evaluate(self.peak.theta, self.search.weights)[2][np.ix_(free, free)]

    def root_bread(self) -> Floats:
        """Return R with R R' the inverse of minus the Hessian, less the directions in which the likelihood is flat."""
        return inverse_root(-np.nan_to_num(self.hessian()), 1 / self.search.scale, _FLAT).T

    def contributions(self) -> tuple[Floats, Floats]:
        """Return each game's log-likelihood, and its scores in the free parameters."""
        values, scores = self.search.likelihood.contributions(self.peak.theta)
        return values, scores[:, self.search.free]


@dataclass(frozen=True, eq=False)
class Sampling:
    """How the games were drawn. With ``counts``, weights count games and all games are independent."""

    games: Games
    counts: bool

    @property
    def simple(self) -> bool:
        """Whether the weighted likelihood is the sample's true one."""
        units = self.games.rows.units
        return self.counts or not (units.weighted or units.cluster is not None or len(units) < len(self.games.rows))

    @property
    def weight_of_one(self) -> float:
        """The weight that one observed game has, on average."""
        return 1.0 if self.counts else float(self.games.weights.mean())

    def variance(self, values: Floats) -> Floats:
        """Return the variance of the weighted sum of per-game values, (games, k), that have mean zero."""
        if self.counts:
            return (values.T * self.games.weights) @ values
        return outer_product(self.games.by_unit(values), self.games.rows.units)

    def design_effect(self, full: GameFit, names: Sequence[str]) -> float:
        """Return the mean of a likelihood ratio for these parameters, over its degrees of freedom (Rao and Scott)."""
        if self.simple:
            return 1.0
        bread = -inverse(full.hessian())
        tested = np.ix_(*[[full.search.names.index(name) for name in names]] * 2)
        sandwich = self.variance(full.contributions()[1] @ bread.T)
        return float(np.trace(inverse(bread[tested]) @ sandwich[tested]) / len(names))


def checked_fix(fix: Mapping[str, float] | None, likelihood: GameLikelihood) -> dict[str, float]:
    """Return valid values at which to hold parameters."""
    fixed = checked_values(fix, likelihood.names, "fix")
    if not abs(fixed.get("rho", 0.0)) < 1:
        raise OptionError(f"Cannot fix rho at {fixed['rho']:g}. A correlation must lie strictly between -1 and 1.")
    return fixed


def restriction_test(sampling: Sampling, restricted: GameFit, full: GameFit) -> Test:
    """Test the values that ``restricted`` holds and ``full`` estimates."""
    held = {name: value for name, value in restricted.search.fixed.items() if name in full.search.names}
    null = ", ".join(f"{key} = {value:g}" for key, value in held.items())
    effect = None if sampling.simple else sampling.design_effect(full, list(held))
    return ratio_test(null, full.peak.value - restricted.peak.value, len(held), effect)


def profile(sampling: Sampling, fit: GameFit, name: str, values: Sequence[float] | None = None) -> pd.DataFrame:
    """Return the highest log-likelihood at each value of one parameter, and the likelihood-ratio statistic."""
    search = fit.search
    if name not in search.names:
        raise OptionError(f"Cannot profile {name!r}: it is not an estimated parameter. {choices(name, search.names)}")
    center = fit.peak.theta[search.likelihood.names.index(name)]
    effect = sampling.design_effect(fit, [name])
    grid = _grid(fit, name, center, effect) if values is None else _checked_grid(name, values, search.likelihood)
    reached = {center: fit.peak}
    for value in sorted(set(grid) - {center}, key=lambda value: abs(value - center)):
        nearest = reached[min(reached, key=lambda known: abs(known - value))]
        reached[value] = GameFit.best(search.holding({**search.fixed, name: value}), [nearest.theta]).peak
    loglik = np.array([reached[value].value for value in grid])
    top = max(peak.value for peak in reached.values())
    return pd.DataFrame({"value": grid, "loglik": loglik, "statistic": 2 * (top - loglik) / effect})


def exchanged(fit: GameFit) -> GameFit:
    """Fit the game with the other player leading. A fixed coefficient stays with its player."""
    search = fit.search
    likelihood = search.likelihood.reversed()
    # The two players' coefficients trade places in theta.
    shared, cut = len(SHARED), len(SHARED) + len(likelihood.leader.terms)
    after = (*SHARED, *likelihood.names[cut:], *likelihood.names[shared:cut])
    renamed = dict(zip(search.likelihood.names, after, strict=True))
    fixed = {renamed[name]: value for name, value in search.fixed.items()}
    return GameFit.best(GameSearch(likelihood, search.weights, fixed))


def vuong_tests(sampling: Sampling, one: GameFit, other: GameFit) -> tuple[Test, Test]:
    """Return the two steps of Vuong's (1989) test for models that overlap.

    The second divides the gap between the log-likelihoods by its standard error, and is normal only if the models'
    probabilities differ. The first tests that: were they equal, that gap's variance would be a sum of chi-squared
    variables, weighted by the squared eigenvalues of a matrix W. One scaled chi-squared approximates that sum.
    """
    (own, own_scores), (rival, rival_scores) = one.contributions(), other.contributions()
    weights, gaps = sampling.games.weights, own - rival
    variance = float(sampling.variance((gaps - np.average(gaps, weights=weights))[:, None])[0, 0])
    scaled = own_scores @ one.root_bread(), rival_scores @ other.root_bread()
    signs = np.repeat([1.0, -1.0], [part.shape[1] for part in scaled])
    squares = np.abs(np.linalg.eigvals(sampling.variance(np.hstack(scaled)) * signs)) ** 2
    df = max(round(squares.sum() ** 2 / (squares**2).sum()), 1)
    leader, follower = one.search.likelihood.leader.outcome, one.search.likelihood.follower.outcome
    # Under some restrictions the two orders are the same model, and the gaps are rounding errors.
    same = np.abs(gaps).max() < 1e-6
    spread, z = (0.0, 0.0) if same else (variance * df / squares.sum(), weights @ gaps / variance**0.5)
    null = f"both orders fit equally well; z > 0 favours {leader} as the leader, z < 0 {follower}"
    return (
        chi2_test("Vuong's variance test", "both orders give the same probabilities", spread, df),
        z_test("Vuong's test", null, z),
    )


def _grid(fit: GameFit, name: str, center: float, effect: float) -> list[float]:
    if name == "rho":
        return sorted({*_RHO_GRID.tolist(), center})
    place = fit.search.names.index(name)
    variance = -inverse(fit.hessian())[place, place] * effect
    step = variance**0.5 if variance > 0 and (name not in SHARED or variance < 1) else fit.search.scale[place]
    return (center + step * _ERRORS_GRID).tolist()


def _checked_grid(name: str, values: Sequence[float], likelihood: GameLikelihood) -> list[float]:
    listed = [values] if isinstance(values, Real | str) else list(values)
    if not listed:
        raise OptionError("The profile has no values. Give at least one, or none for the default grid.")
    return [checked_fix({name: value}, likelihood)[name] for value in listed]  # type: ignore[dict-item]
