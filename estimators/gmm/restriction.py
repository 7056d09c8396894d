"""The test of a model against a wider one, such as ``couples`` against ``bivariate``, whose effects are free."""

from dataclasses import replace

import numpy as np
import pandas as pd

from momentfinder.data.panel import Panel, Term
from momentfinder.estimators.core.estimate import Estimate
from momentfinder.estimators.core.hypotheses import Test
from momentfinder.estimators.core.request import Request
from momentfinder.estimators.inference.hausman import hausman_test
from momentfinder.estimators.inference.restrictions import estimate_table
from momentfinder.model.model import Model
from momentfinder.support.errors import OptionError
from momentfinder.support.options import option


def with_model(panel: Panel, wider: Model) -> Panel:
    """Return the same data under another model. What the two call by one name keeps its formula."""
    model = panel.model
    if list(wider.outcomes.items()) != list(model.outcomes.items()) or set(wider.indices) != set(model.indices):
        raise OptionError(f"{option('against')} needs a model with the outcomes and the indices of {model.name}.")
    if wider == model or not {*model.parameters, *model.indices} & {*wider.parameters, *wider.indices}:
        raise OptionError(f"{option('against')} needs another model, which shares a parameter with {model.name}.")
    terms = []
    for symbol, name in list(enumerate(wider.symbols))[len(wider.effects) :]:
        own = [replace(term, symbol=symbol) for term in panel.terms if model.symbols[term.symbol] == name]
        terms += own if own or name in wider.indices else [Term(name, symbol)]
    return replace(panel, model=wider, terms=tuple(terms))


def asked_of(wider: Panel, request: Request) -> Request:
    """Return the request without the ties and the fixed values of terms that the wider model lacks."""
    known = {term.name for term in wider.terms}
    ties = {name: members for name, members in request.ties.items() if known.issuperset(members)}
    return replace(request, ties=ties, fix={name: at for name, at in request.fix.items() if name in (*known, *ties)})


def restriction_test(fit: Estimate, other: Estimate, panel: Panel, wider: Panel) -> tuple[Test, pd.DataFrame]:
    """Return Hausman's test on the parameters that the fits share, and the wider fit's estimates."""
    null = f"{wider.model.name} has the same parameters as {panel.model.name}"
    test = hausman_test(fit, other, panel.units, "Restriction test", null)
    table = estimate_table(other.names, other.theta, other.sandwich(panel.units), other.allowance)
    bounds = np.array([(other.bias_bounds or {})[name] for name in other.names])
    return test, table.assign(bias_bound=bounds)
