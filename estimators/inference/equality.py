"""The Wald test that several groups' fits share their parameters."""

from collections.abc import Mapping, Sequence

import numpy as np
from scipy import linalg

from momentfinder.estimators.core.hypotheses import Test, quadratic_test
from momentfinder.estimators.inference.result import Result, allowance
from momentfinder.support.arrays import Floats
from momentfinder.support.errors import OptionError, choices
from momentfinder.support.linalg import independent_variables


def comparable(results: Sequence[Result]) -> list[str]:
    """Return the parameters that all of two or more fits estimate inside any bounds, and that mean the same in each."""
    if len(results) < 2:
        return []
    common = [name for name in results[0].cov.index if all(name in result.cov.index for result in results)]
    # A factor whose levels differ between groups may have another base level, which also moves the intercept.
    extra = (result.roles.get(name) for result in results for name in result.cov.index.difference(common))
    uneven = {(role.owner, role.factor) for role in extra if role and role.factor}
    owners = {owner for owner, _ in uneven}
    moved = {
        name
        for name, role in results[0].roles.items()
        if (role.owner, role.factor) in uneven or (role.intercept and role.owner in owners)
    }
    # So may one that is tied, whose tie then has other terms.
    moved |= {name for name in common if len({frozenset(result.ties.get(name, ())) for result in results}) > 1}
    bound = {name for result in results for name in result.on_bound}
    return [name for name in common if name not in moved | bound]


def equality_test(
    title: str, results: Mapping[str, Result], parameters: str | Sequence[str] | None, joint: Floats | None
) -> Test:
    """Test that the labelled fits share ``parameters``, by default all that are not auxiliary.

    ``joint`` is the covariance of all their estimates, stacked. None means that the fits are independent.
    """
    fits = list(results.values())
    known = comparable(fits)
    if not known:
        raise OptionError("A test of equality needs two groups that converged, with a parameter in common.")
    usual = [name for name in known if name not in fits[0].auxiliary] or known
    names = usual if parameters is None else [parameters] if isinstance(parameters, str) else list(parameters)
    for name in names or [""]:
        if name not in known:
            raise OptionError(
                f"Not every group estimates {name!r} with the same meaning, and off its bounds. {choices(name, known)}"
            )
    names = _distinct(names, fits[0].cov.loc[names, names].to_numpy())
    stacked = [(label, name) for label, result in results.items() for name in result.cov.index]
    chosen = [stacked.index((label, name)) for label in results for name in names]
    estimates = np.array([result.params[name] for result in fits for name in names])
    cov = linalg.block_diag(*(result.cov for result in fits)) if joint is None else joint
    against_first = np.column_stack([-np.ones(len(fits) - 1), np.eye(len(fits) - 1)])
    contrast = np.kron(against_first, np.eye(len(names)))
    null = f"the same {', '.join(names)} in the groups {'; '.join(results)}"
    biases = contrast * np.concatenate([allowance(result, names) for result in fits])
    variance = contrast @ cov[np.ix_(chosen, chosen)] @ contrast.T
    return quadratic_test(title, null, contrast @ estimates, variance, biases)


def _distinct(names: list[str], cov: Floats) -> list[str]:
    """Leave out parameters that are functions of earlier ones, as the last of some shares is.

    They restrict nothing more, but where the function is not linear they would add degrees of freedom.
    """
    kept = independent_variables(cov) if np.isfinite(cov).all() else []
    return [names[k] for k in kept] or names
