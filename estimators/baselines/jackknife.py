"""Dhaene and Jochmans's (2015) split-panel jackknife: 2 theta - (theta_first + theta_second) / 2.

A fit to half of each unit's periods has twice the whole panel's bias of order 1 / T, so that combination has none.
A unit's influence on it is the same combination of its influences on the fits, which gives the variance at any T.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple, NoReturn, TypeAlias

import numpy as np
import pandas as pd

from momentfinder.data.panel import Panel
from momentfinder.estimators.core.absorbed import redundant_terms
from momentfinder.estimators.core.clusters import outer_product
from momentfinder.estimators.core.coefficients import Coefficients
from momentfinder.estimators.core.estimate import Estimate, fixed_tables
from momentfinder.estimators.core.hypotheses import Test, quadratic_test
from momentfinder.support.arrays import Floats, Ints
from momentfinder.support.errors import BiasWarning, DataError, DataWarning, MomentfinderWarning, OptionError
from momentfinder.support.options import option

Fit: TypeAlias = Callable[[Panel, Coefficients], Estimate]

# Combinations of the estimates from the whole panel, its first half and its second.
_WHOLE, _FIRST, _SECOND = np.eye(3)
_CORRECTED = 2 * _WHOLE - (_FIRST + _SECOND) / 2
_REJECTED = 0.01


class _Subfit(NamedTuple):
    """A fit, its weight in each of those three estimates, and the coefficients that its rows do not identify."""

    fit: Estimate
    shares: Floats
    lost: frozenset[str] = frozenset()

    def select(self, values: Floats, names: Sequence[str], combination: Floats) -> Floats:
        """Return its term of a combination, from values with its coefficients along the last axis."""
        return combination @ self.shares * values[..., [self.fit.names.index(name) for name in names]]


def split_panel(whole: Estimate, panel: Panel, coefficients: Coefficients, fit: Fit) -> Estimate:
    """Correct what ``fit`` made of the whole panel, in the coefficients that both halves can estimate."""
    if not panel.model.effects:
        raise OptionError(f"A model without effects has no bias to remove. Leave out {option('jackknife')}.")
    if not whole.converged:
        return replace(whole, notes=("The jackknife was not applied, since the whole panel's fit did not converge.",))
    lengths = np.bincount(panel.unit[panel.modelled], minlength=len(panel.units))
    subfits = [_Subfit(whole, _WHOLE)]
    subfits += [_fit_half(*half, whole, coefficients, fit) for half in _halves(panel, lengths)]
    lost = [name for name in whole.names if any(name in subfit.lost for subfit in subfits)]
    names = tuple(name for name in whole.names if name not in lost)
    if not names:
        _refuse(f"its halves cannot both estimate {', '.join(lost)}")

    def theta(combination: Floats) -> pd.Series:
        return pd.Series(sum(subfit.select(subfit.fit.theta, names, combination) for subfit in subfits), names)

    def influence(combination: Floats) -> Floats:
        return np.sum([subfit.select(subfit.fit.influence, names, combination) for subfit in subfits], axis=0)

    gap, spread = theta(_FIRST - _SECOND).to_numpy(), outer_product(influence(_FIRST - _SECOND), panel.units)
    test = quadratic_test("Test of the halves", "both halves have the same limit", gap, spread)
    table = pd.DataFrame(index=whole.names).assign(
        uncorrected=whole.theta,
        std_error=np.diag(whole.sandwich(panel.units)) ** 0.5,
        first_half=theta(_FIRST),
        second_half=theta(_SECOND),
    )
    return replace(
        whole,
        title=f"{whole.title} with the split-panel jackknife",
        params={name: value for name, value in whole.params.items() if name not in lost} | theta(_CORRECTED).to_dict(),
        names=names,
        scores=influence(_CORRECTED),
        jacobian=-np.eye(len(names)),
        scale=subfits[0].select(coefficients.scale, names, _WHOLE),
        refit=partial(_refit, subfits, names),
        loglik=None,
        hessian_fails="the jackknife combines several likelihoods",
        notes=(_account(lengths[whole.used]),),
        warnings=tuple(_cautions(lengths[whole.used], lost, test)),
        tests={"halves": test},
        tables=partial(fixed_tables, {"jackknife": table}),
    )


def _halves(panel: Panel, lengths: Ints) -> Iterator[tuple[str, Panel, Floats]]:
    """Yield each half's name, its panel and its shares. Every unit is split in the middle of its own modelled rows.

    If some have an odd number, the middle row goes once to each side, and the fits count in proportion to their rows.
    """
    position = panel.modelled.cumsum() - (lengths.cumsum() - lengths)[panel.unit]
    weights = panel.units.weights[panel.unit] * panel.modelled
    cuts = np.unique([lengths // 2, (lengths + 1) // 2], axis=0)
    for cut in cuts:
        early = position <= cut[panel.unit]
        for label, side, rows in (("first", _FIRST, early), ("second", _SECOND, ~early)):
            # The other rows stay in the panel, so the second half takes its initial conditions from the first.
            share = 2 * weights[rows].sum() / weights.sum() / len(cuts)
            yield label, replace(panel, complete=panel.modelled & rows), share * side


def _fit_half(
    label: str, half: Panel, shares: Floats, whole: Estimate, coefficients: Coefficients, fit: Fit
) -> _Subfit:
    """Fit a half, with the terms that are redundant in it held. Those that they repeat change their meaning."""
    names = coefficients.names
    found = redundant_terms(half, coefficients, within=True)
    if len(found) == len(names):
        _refuse(f"the {label} half has too few periods, or too little variation, to estimate {', '.join(names)}")
    try:
        own = fit(half, coefficients.holding({names[item.column]: whole.theta[item.column] for item in found}))
    except DataError as error:
        _refuse(f"the {label} half has no estimate", str(error))
    if own.separated:
        _refuse(f"the {label} half has separation in {', '.join(own.separated)}, and so no finite estimate")
    if not own.converged:
        _refuse(f"the {label} half's fit did not converge", *map(str, own.warnings))
    return _Subfit(own, shares, frozenset(names[k] for item in found for k in (item.column, *item.partners)))


def _refuse(cause: str, *details: str) -> NoReturn:
    remedy = f"The jackknife needs a longer panel or fewer terms; {option('method', 'gmm')} needs no halves."
    raise DataError(" ".join([f"The panel cannot be split: {cause}.", *details, remedy])) from None


def _refit(subfits: Sequence[_Subfit], names: Sequence[str], weights: Floats) -> Floats | None:
    total = np.zeros(len(names))
    for subfit in subfits:
        if (theta := subfit.fit.refit(weights)) is None:
            return None
        total += subfit.select(theta, names, _CORRECTED)
    return total


def _account(lengths: Ints) -> str:
    span = " to ".join(map(str, np.unique([lengths.min(), lengths.max()])))
    odd = " A middle period goes once to each half, and the two fits are averaged." if (lengths % 2).any() else ""
    return (
        "Each estimate is twice the uncorrected one, less the mean of the two halves'. Each unit's own periods "
        f"(T = {span}) are split in the middle.{odd}"
    )


def _cautions(lengths: Ints, lost: Sequence[str], test: Test) -> Iterator[MomentfinderWarning]:
    if lost:
        yield DataWarning(
            f"The halves cannot both estimate {', '.join(lost)}, as happens with time dummies. Every fit controls for "
            "such terms, but they have no corrected estimate, and appear only in the jackknife's table."
        )
    yield BiasWarning(
        f"The jackknife leaves a bias of order 1 / T^2, which its intervals ignore; here T averages "
        f"{lengths.mean():.1f}. Below about 20 periods much can remain: if the covariates are strictly exogenous, "
        f"compare with {option('method', 'gmm')}."
    )
    if test.pvalue < _REJECTED:
        yield BiasWarning(
            "The halves disagree, but the jackknife needs them to have the same bias. The process may start far from "
            "its steady state, a covariate may trend, or the coefficients may change over time. Leave out the first "
            f"periods with {option('start')}, or use {option('method', 'gmm')}."
        )
