"""The likelihood-ratio test of two nested fits."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from momentfinder.estimators.core.hypotheses import Test, above, ratio_test
from momentfinder.estimators.inference.result import Result
from momentfinder.support.errors import BiasWarning, OptionError, warn
from momentfinder.support.options import checks_keywords, option

_WALD = "A Wald test on the full fit does not need that."


@checks_keywords
def likelihood_ratio(restricted: Result, full: Result) -> Test:
    """Test a fit against one that nests it, by 2 (loglik_full - loglik_restricted).

    Unlike a Wald test with the sandwich, this takes the likelihood to be the true one.

    Parameters
    ----------
    restricted, full : Result
        Two fits that converged, by one method, on the same observations. Either may have been loaded from a file.

    Returns
    -------
    Test
        It is chi-squared, on as many degrees of freedom as the full fit has more parameters.

    Raises
    ------
    OptionError
        If the method has no likelihood, the likelihoods are not comparable, or the fits are not nested.

    Warns
    -----
    BiasWarning
        With weights or clusters, for which the statistic is not corrected, or if the nesting cannot be checked.

    Examples
    --------
    >>> import momentfinder as mf
    >>> data = mf.simulate("couples", units=1000, T=4, seed=1)
    >>> full = mf.fit("couples", data, unit="id", time="time", method="cmle")
    >>> restricted = mf.fit("couples", data, unit="id", time="time", method="cmle", fix={"kappa": 0})
    >>> mf.likelihood_ratio(restricted, full)
    Likelihood-ratio test (H0: kappa = 0): chi2(1) = 0.469, p = 0.4932
    """
    if not (isinstance(restricted, Result) and isinstance(full, Result)):
        raise OptionError("likelihood_ratio compares two results. Pass the restricted fit, then the full one.")
    upper, lower = _loglik(full, "full"), _loglik(restricted, "restricted")
    _require_comparable(restricted, full)
    df = _size(full) - _size(restricted)
    if df <= 0:
        raise OptionError(
            f"The restricted fit estimates {_size(restricted)} parameters and the full one {_size(full)}. "
            "Pass the fit with fewer parameters first."
        )
    _require_nested(restricted, full)
    if above(lower, upper):
        raise OptionError(
            f"The restricted fit's log-likelihood is higher by {lower - upper:.4g}, so it is not nested in the full "
            "one, or the full fit stopped at a local maximum. Check both."
        )
    for message in _doubts(restricted, full):
        warn(BiasWarning(message))
    return ratio_test(_null(restricted, full, df), upper - lower, df)


def _loglik(result: Result, role: str) -> float:
    if result.loglik is None:
        raise OptionError(f"The method {result.method!r} maximizes no likelihood. Use a Wald test instead.")
    if not result.converged:
        raise OptionError(f"The {role} fit did not converge, so its log-likelihood is no maximum. Fit it again.")
    return result.loglik


def _require_comparable(restricted: Result, full: Result) -> None:
    remedy = f"Fit both by one method on the same rows, most simply by restricting the full fit with {option('fix')}."
    if restricted.scope.nests and full.scope.nests and restricted.scope.conditioned_on != full.scope.conditioned_on:
        # Fixing a spatial model's time dummy would undo the transformation.
        remedy = "Give both fits the time dummies, or test those by a Wald test on the full fit."
    for (what, one), (_, other) in zip(_scope(restricted), _scope(full), strict=True):
        if one != other:
            raise OptionError(
                f"The two likelihoods are not comparable: they differ in {what} ({one} against {other}). {remedy}"
            )


def _scope(result: Result) -> Iterator[tuple[str, Any]]:
    scope, options = result.scope, result.options
    outcomes = result.model.outcomes if result.model else scope.outcomes
    yield "method", result.method
    yield "outcomes", sorted((options.get("outcomes") or {}).get(name, name) for name in outcomes)
    yield "weights", options.get("weight")
    yield "units used", result.n_units
    yield "rows kept", result.sample.rows_read - sum(result.sample.dropped_rows.values())
    yield "initial periods", result.model.order if result.model else None
    yield "observations", scope.observations
    yield "T", scope.T
    yield "conditioned on", scope.conditioned_on
    yield "longest piece", scope.longest_piece


def _size(result: Result) -> int:
    return result.scope.free_parameters or len(result.cov)


def _require_nested(restricted: Result, full: Result) -> None:
    if full.scope.nests and restricted.scope.model not in full.scope.nests:
        raise OptionError(
            f"The model {full.scope.model} does not nest {restricted.scope.model}. "
            "Compare each with a model that holds both."
        )
    settings = _settings(restricted)
    for terms in full.ties.values():
        if len({settings.get(term, 0.0) for term in terms}) > 1:
            raise OptionError(
                f"The full fit ties {', '.join(terms)}, and the restricted one does not. Tie them in both."
            )
    for name, value in (full.options.get("fix") or {}).items():
        if any(settings.get(term, value) != value for term in _terms(full, name)):
            raise OptionError(
                f"The full fit holds {name} at {value:g}, and the restricted one does not. Fix it in both."
            )
    if restricted._fitted and full._fitted:
        one, other = (part.units.ids[part.estimate.used] for part in (restricted._fitted, full._fitted))
        if not np.array_equal(one, other):
            raise OptionError("The two fits use different units. Fit both on the same data.")


def _terms(result: Result, name: str) -> tuple[str, ...]:
    return result.ties.get(name, (name,))


def _settings(result: Result) -> dict[str, str | float]:
    """Map each term to the name of the coefficient that estimates it, or else to its fixed value."""
    return {
        term: name if name in result.cov.index else value
        for name, value in result.params.items()
        for term in _terms(result, name)
    }


def _intercepts(result: Result) -> dict[str, str]:
    """Map each formula's intercept to the parameter that it would be without the formula."""
    return {name: role.owner for name, role in result.roles.items() if role.intercept}


def _doubts(restricted: Result, full: Result) -> Iterator[str]:
    known = {*_settings(full), *_intercepts(full).values()}
    foreign = [term for name in restricted.cov.index for term in _terms(restricted, name) if term not in known]
    if foreign and not full.scope.nests:
        yield f"The full fit has no {', '.join(foreign)}. The test is valid only if it nests the other all the same."
    if full.options.get("weight"):
        yield f"The likelihood-ratio test reads weights as counts of units, not as sampling weights. {_WALD}"
    if full.options.get("cluster"):
        yield f"The likelihood-ratio test takes the units of a cluster to be independent. {_WALD}"
    if full._fitted and (assumption := full._fitted.estimate.hessian_assumes):
        yield f"The likelihood-ratio test is valid only if {assumption}. {_WALD}"


def _null(restricted: Result, full: Result, df: int) -> str:
    plain_names, settings = _intercepts(full), _settings(restricted)
    equations, first = [], dict[str, str]()
    for name in full.cov.index:
        setting = settings.get(_terms(full, name)[0], settings.get(plain_names.get(name, name), 0.0))
        if not isinstance(setting, str):
            equations.append(f"{name} = {setting:g}")
        elif first.setdefault(setting, name) != name:
            equations.append(f"{first[setting]} = {name}")
    if len(equations) != df or df > 6:
        return f"the restricted fit's {df} restriction{'s hold' if df > 1 else ' holds'}"
    return ", ".join(equations)
