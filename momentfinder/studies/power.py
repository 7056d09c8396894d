"""Standard errors and sample sizes for a planned study, from exact population probabilities."""

import math
import warnings
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from functools import cache, partial
from typing import Any

import pandas as pd
from scipy import special

from momentfinder.estimators.fit import fit
from momentfinder.estimators.inference.restrictions import critical_value, half_length
from momentfinder.estimators.inference.result import Result, fitted
from momentfinder.estimators.methods import METHODS
from momentfinder.model.catalog import Spec, load
from momentfinder.model.effects import STANDARD, Effects
from momentfinder.model.model import Model
from momentfinder.model.population import population
from momentfinder.model.simulate import key_columns, true_values
from momentfinder.support.errors import (
    IdentificationError,
    IdentificationWarning,
    MomentfinderError,
    MomentfinderWarning,
    OptionError,
    choices,
    warn,
)
from momentfinder.support.options import checked_values, checks_keywords, require_whole

POWER_METHODS = {name: method.for_power for name, method in METHODS.items() if method.for_power}
# With covariates, the population has every sequence on some paths of them: about this many units, on at most
# this many paths.
_POPULATION_UNITS = 60_000
_MOST_PATHS = 2000
_MOST_REFITS = 5


@checks_keywords
def power(
    model: Spec,
    *,
    units: int,
    T: int,
    params: Mapping[str, float] | None = None,
    effects: Effects = STANDARD,
    methods: Sequence[str] = ("gmm", "two-step", "cmle", "cre"),
    detect: Mapping[str, float] | None = None,
    size: float = 0.05,
    chance: float = 0.8,
) -> pd.DataFrame:
    """Find each estimator's limit and asymptotic standard error, for a planned study.

    Each method is fitted to the population that `simulate` draws from, with exact probabilities of the sequences.
    With z the normal quantile, a distance d needs ``units * ((z(1 - size / 2) + z(chance)) * std_error / d)**2`` units.

    Parameters
    ----------
    model : Model, str or Path
        A model, a model file or a catalog name.
    units : int
        The planned number of units.
    T : int
        The periods after the initial conditions.
    params : dict, optional
        The true values, as for `simulate`.
    effects : Effects, optional
        The distribution of the effects. The default is standard normal.
    methods : list of str, default ("gmm", "two-step", "cmle", "cre")
        Any of these, "pooled" and "fe-mle".
    detect : dict, optional
        For some parameters, the distance from a null to detect.
    size : float, default 0.05
        The size of the two-sided test.
    chance : float, default 0.8
        The wanted probability of rejecting.

    Returns
    -------
    DataFrame
        By method and parameter: ``truth``, ``limit`` and ``std_error``. A limit away from the truth is a bias that
        no sample size removes. `detect` adds the test's ``power`` with `units`, and the ``units_needed``.
        Where "gmm" uses nearly exact moments there is also its ``bias_bound`` at `units`. If that widens the
        intervals, the power and the units needed allow for it, and no number of units may be enough.

    Raises
    ------
    IdentificationError
        If no method can estimate the model.
    OptionError
        If a method or a parameter is unknown, or `size` is not below `chance`.

    Warns
    -----
    IdentificationWarning
        For each method that cannot estimate the model, and is left out.

    Examples
    --------
    >>> import momentfinder as mf
    >>> plan = mf.power("ar1", units=1000, T=4, params={"gamma": 1}, methods=["cmle"], detect={"gamma": 0.25})
    >>> plan[["std_error", "power", "units_needed"]].round(3)
                      std_error  power  units_needed
    method parameter
    cmle   gamma          0.116   0.58        1681.0
    """
    model = load(model)
    require_whole("units", units, least=1)
    require_whole("T", T, least=1)
    truth = true_values(model, params)
    detect = checked_values(detect, list(truth), "detect")
    if not 0 < size < chance < 1 or not all(detect.values()):
        raise OptionError("Give a test size below the chance of rejecting, both between 0 and 1, and nonzero effects.")
    for method in methods:
        if method not in POWER_METHODS:
            raise OptionError(f"There is no power calculation for {method!r}. {choices(method, POWER_METHODS)}")

    paths = min(max(_POPULATION_UNITS // model.Q ** min(T, 64), 40), _MOST_PATHS) // model.n_states + 1
    frame = population(model, T, params, effects, paths)
    weight = key_columns(model)[2]

    @cache
    def fitted_at(method: str, n: float, **options: Any) -> Result:
        """Fit for a sample of n, since gmm chooses its moments by the sample's size."""
        return fit_population(model, frame.assign(**{weight: frame[weight] * n}), method, T, **options)

    rows, failures = {}, []
    for method in methods:
        try:
            rows[method] = _plan(partial(fitted_at, method), units, truth, detect, size, chance)
        except MomentfinderError as error:
            failures.append(f"{method} is left out. {error}")
    if not rows:
        raise IdentificationError(" ".join(failures) or "Give at least one method.")
    for failure in failures:
        warn(IdentificationWarning(failure))
    table = pd.concat(rows, names=["method", "parameter"])
    return table if table["bias_bound"].any() else table.drop(columns="bias_bound")


def fit_population(model: Model, frame: pd.DataFrame, method: str, T: int, **options: Any) -> Result:
    """Return an estimator's fit to a whole population, which is its probability limit."""
    unit, time, weight = key_columns(model)
    own = POWER_METHODS[method](T)
    # Warnings about sampling error would speak of the frame's rows, which are not a sample.
    with warnings.catch_warnings(action="ignore", category=MomentfinderWarning):
        result = fit(model, frame, unit=unit, time=time, weight=weight, method=method, **own, **options)
    if not result.converged:
        raise IdentificationError("It has no limit under this design: the fit to the population did not converge.")
    return result


def _plan(
    fit_at: Callable[..., Result],
    units: int,
    truth: Mapping[str, float],
    detect: Mapping[str, float],
    size: float,
    chance: float,
) -> pd.DataFrame:
    """Return one method's rows of the table."""
    limit = result = fit_at(units)
    if inexact := any((result.bias_bounds or {}).values()):
        with suppress(IdentificationError):  # as the sample grows the moments become exact, if any are
            limit = fit_at(units, max_bias=0)
    error, bound = _precision(result)
    columns = {"truth": pd.Series(truth), "limit": limit.params, "std_error": error}
    if detect:
        distance = pd.Series(detect, dtype=float).abs().reindex(error.index)
        # A widened test has the least power when the bias is at its bound, and points at the null.
        critical, shift = half_length(1 - size, error, bound) / error, (distance - bound) / error
        rejection = special.ndtr(shift - critical) + special.ndtr(-shift - critical)
        reach = critical_value(1 - size) + special.ndtri(chance)
        needed = {
            name: _units_needed(fit_at, units, name, gap, reach, _MOST_REFITS if inexact else 1)
            for name, gap in distance.dropna().items()
        }
        columns |= {"detect": distance, "power": rejection, "units_needed": pd.Series(needed, dtype=float)}
    columns["bias_bound"] = pd.Series(result.bias_bounds, dtype=float)
    return pd.DataFrame(columns).loc[[name for name in truth if name in error.index]]


def _precision(result: Result) -> tuple[pd.Series, pd.Series]:
    """Return the standard errors in a sample of the population's weight, and the biases that tests allow for."""
    estimate, counts = fitted(result).estimate, fitted(result).units.weights
    # A row of the influence is a sequence's own influence times its expected count.
    error = pd.Series((estimate.influence**2 / counts[:, None]).sum(axis=0) ** 0.5, index=list(estimate.names))
    return error, pd.Series(estimate.allowance, index=error.index)


def _units_needed(
    fit_at: Callable[..., Result], n: float, name: Any, distance: float, reach: float, refits: int
) -> float:
    """Return the size at which a distance is ``reach`` standard errors, with the moments chosen for that size."""
    needed = math.inf
    for _ in range(refits):
        error, bound = (own[name] for own in _precision(fit_at(n)))
        if distance <= 2 * bound:  # a bias of either sign could make it up, unless a far larger sample lowers the bound
            n, needed = n * 1000.0, math.inf
            continue
        needed = math.ceil(n * (reach * error / (distance - 2 * bound)) ** 2)
        if abs(needed / n - 1) < 0.05:
            break
        n = needed
    return needed
