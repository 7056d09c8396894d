"""Reading a binary model's log-odds off its algebra, however the model is written and whatever its names."""

import numpy as np

from momentfinder.engine.field.rational import NotRationalError, Transition, Variable, rational_form
from momentfinder.model.model import Model
from momentfinder.support.arrays import Floats
from momentfinder.support.errors import OptionError
from momentfinder.support.linalg import independent_columns
from momentfinder.support.options import either, option


def log_odds_loadings(model: Model, T: int, method: str) -> Floats:
    """Return L, (T, states, symbols), such that the log-odds of y = 1 in period t is L[t - 1, state] @ symbols."""
    remedy = f"Use {either('method', 'gmm', 'fe-mle')}, which take any model."
    if model.Q != 2:
        raise OptionError(
            f"{option('method', method)} needs a model of one binary outcome, which this is not. {remedy}"
        )
    try:
        form = rational_form(model, T)
        return np.array([[_loadings(step, form.variables, model) for step in period] for period in form.transitions])
    except NotRationalError:
        raise OptionError(
            f"{option('method', method)} needs a logit whose log-odds is a sum of effects, parameters and indices, "
            f"each times something observed. This model has another link, a constant, or a product of those. {remedy}"
        ) from None


def duration_loadings(model: Model) -> Floats:
    """Return the loadings of equation (3) or (4), indexed [second lag, first lag, symbol]. Refuse other models."""
    loadings = log_odds_loadings(model, 1, "kernel")[0]
    if model.uses_time:
        raise _refusal("it depends on t")
    if model.order != 2:
        raise _refusal(f"it has {model.order} lag(s), not two")
    loadings = loadings.reshape(2, 2, -1)
    if independent_columns(loadings[0, :, : len(model.effects)]).sum() < 2:
        raise _refusal("its fixed effects are not an intercept and a coefficient of the first lag")
    for name, second in zip(model.symbols, (loadings[0] != loadings[1]).any(axis=0), strict=True):
        if second and name not in model.parameters:
            raise _refusal(f"{name}, which is not a constant parameter, multiplies the second lag")
        if not second and name in model.parameters:
            raise _refusal(f"the fixed effects absorb {name}, which does not multiply the second lag")
    return loadings


def _loadings(step: Transition, variables: tuple[Variable, ...], model: Model) -> Floats:
    """Return each symbol's coefficient in one transition's log-odds, or refuse if that is not linear in them."""
    if any(len(numerator) != 1 for numerator in step.numerators):
        raise NotRationalError
    (below, divisor), (above, factor) = (next(iter(numerator.terms())) for numerator in step.numerators)
    if factor != divisor:
        raise NotRationalError
    loadings = np.zeros(len(model.symbols))
    for variable, up, down in zip(variables, above, below, strict=False):
        if up != down and not (variable.exponential and sum(variable.monomial) == 1):
            raise NotRationalError
        loadings += np.array(variable.monomial) * int(up - down) / variable.root
    return loadings


def _refusal(reason: str) -> OptionError:
    return OptionError(
        f"{option('method', 'kernel')} is for D'Addio and Honoré's models (3) and (4), and this is neither: {reason}. "
        f"Use duration_x or duration_state_x from the catalog, or {option('method', 'gmm')}."
    )
