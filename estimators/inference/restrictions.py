"""Functions of the estimates: the delta method and Wald tests."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from momentfinder.estimators.core.derivatives import jacobian
from momentfinder.estimators.core.hypotheses import Test, quadratic_test
from momentfinder.estimators.inference.functions import ParameterFunction, parse_functions
from momentfinder.support.arrays import Floats
from momentfinder.support.errors import OptionError


def critical_value(level: float) -> float:
    """Return the two-sided normal critical value for a confidence level."""
    if not 0 < level < 1:
        raise OptionError(f"The level is {level}. Give a number between 0 and 1, such as 0.95.")
    return float(special.ndtri(0.5 + level / 2))


def half_length(level: float, error: Any, bound: Any = 0.0) -> Any:
    """Return half the length of the shortest interval that covers, whatever the bias is within its ``bound``.

    That is the standard error times a quantile of |Z + bound / error|.
    """
    with np.errstate(invalid="ignore", divide="ignore"):
        near = np.minimum(bound / error, 8.0)  # past this the far tail is empty, and the quantile rises one for one
        widened = error * (np.sqrt(special.chndtrix(level, 1, near**2)) - near) + bound
    return np.where(bound > 0, widened, critical_value(level) * error)


def estimate_table(labels: Sequence[str], values: Floats, cov: Floats, bounds: Floats | None = None) -> pd.DataFrame:
    """Return derived quantities with their standard errors and 95% intervals, which allow for any ``bounds``."""
    variance = np.diag(cov)
    error = np.sqrt(np.where(variance >= 0, variance, np.nan))
    margin = half_length(0.95, error, 0.0 if bounds is None else bounds)
    columns = {"estimate": values, "std_error": error, "lower": values - margin, "upper": values + margin}
    return pd.DataFrame(columns if bounds is None else columns | {"bias_bound": bounds}, index=list(labels))


def delta(
    function: Callable[[Floats], Floats], theta: Floats, cov: Floats, scale: Floats | None = None
) -> tuple[Floats, Floats]:
    """Return a vector function's value at theta, and its covariance G cov G' with G by central differences.

    ``scale`` sets the size of each parameter's step. It defaults to the standard errors.
    """
    if scale is None:
        variance = np.diag(cov)
        scale = np.maximum(np.sqrt(np.where(variance > 0, variance, 1.0)), 1e-4 * np.abs(theta))
    return function(theta), propagate(jacobian(function, theta, scale), cov)


def delta_method(
    params: pd.Series,
    cov: pd.DataFrame,
    expressions: str | Sequence[str],
    on_bound: Sequence[str] = (),
    allowance: Any = 0.0,
) -> pd.DataFrame:
    """Return functions of the parameters, given as text, with standard errors and 95% intervals."""
    functions = parse_functions(expressions, list(params.index), equations=False)
    values, slopes = _linearize(functions, params, cov)
    bounds = np.abs(slopes * allowance).sum(axis=1) if np.any(allowance) else None
    table = estimate_table([own.text for own in functions], values, propagate(slopes, cov.to_numpy()), bounds)
    table.loc[[bool(_involved(function, params, on_bound)) for function in functions], "std_error":] = np.nan
    return table


def wald_test(
    params: pd.Series,
    cov: pd.DataFrame,
    hypotheses: str | Sequence[str],
    on_bound: Sequence[str] = (),
    allowance: Any = 0.0,
) -> Test:
    """Test equations g(theta) = 0 jointly by g' (G cov G')^-1 g. One that follows from the others adds nothing."""
    functions = parse_functions(hypotheses, list(params.index), equations=True)
    gaps, slopes = _linearize(functions, params, cov)
    null = ", ".join(function.text for function in functions)
    for function, slope in zip(functions, slopes, strict=True):
        if bound := _involved(function, params, on_bound):
            raise OptionError(
                f"{function.text!r} cannot be tested: {bound[0]} is on a bound, where its estimate is not normal. "
                "See the fit's warning, and test the other parameters."
            )
        if not slope.any():
            raise OptionError(
                f"{function.text!r} does not depend on an estimated parameter, so it cannot be tested. "
                "Name a parameter that is not fixed."
            )
    variance = np.diag(cov)
    _require_consistent(gaps, slopes * np.sqrt(np.where(variance > 0, variance, 1.0)), null)
    with np.errstate(invalid="ignore"):
        return quadratic_test("Wald test", null, gaps, propagate(slopes, cov.to_numpy()), slopes * allowance)


def _involved(function: ParameterFunction, params: pd.Series, names: Sequence[str]) -> list[str]:
    return [name for name in names if function.involves(list(params.index).index(name))]


def _linearize(functions: Sequence[ParameterFunction], params: pd.Series, cov: pd.DataFrame) -> tuple[Floats, Floats]:
    """Return the values, and the gradients in the estimated parameters: fixed ones are constants."""
    theta, estimated = params.to_numpy(dtype=float), params.index.get_indexer(cov.index).tolist()
    values, gradients = zip(*(function.at(theta, estimated) for function in functions), strict=True)
    return np.array(values), np.array(gradients)


def propagate(slopes: Floats, cov: Floats) -> Floats:
    """Return G cov G'. A missing variance spoils only the functions that depend on its parameter."""
    missing = ~np.isfinite(cov)
    spoiled = (slopes != 0) @ missing @ (slopes != 0).T
    return np.where(spoiled, np.nan, slopes @ np.where(missing, 0, cov) @ slopes.T)


def _require_consistent(gaps: Floats, slopes: Floats, null: str) -> None:
    lengths = np.linalg.norm(slopes, axis=1)
    gaps, slopes = gaps / lengths, slopes / lengths[:, None]
    rest = gaps - slopes @ np.linalg.lstsq(slopes, gaps, rcond=1e-10)[0]
    if np.linalg.norm(rest) > 1e-6 * (1 + np.linalg.norm(gaps)):
        raise OptionError(
            f"The hypotheses {null!r} contradict each other, or restate one restriction in two forms. Leave one out."
        )
