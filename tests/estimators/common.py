"""What the tests of the conditional, pooled and classical estimators share."""

import json
import warnings
from pathlib import Path

import pandas as pd
import pytest

import momentfinder as mf
from momentfinder.model.population import population

GAMMAS = {"gamma11": 1.2, "gamma12": -0.5, "gamma21": -0.3, "gamma22": 0.8}
COUPLES = GAMMAS | {"kappa": 0.4, "rho": 1.0}
WAGEPAN = {"unit": "nr", "time": "year", "outcomes": {"y1": "union", "y2": "married"}}


def references(method):
    cases = json.loads((Path(__file__).parents[1] / "reference" / "estimates.json").read_text())
    return [pytest.param(case, id=case["spec"]) for case in cases if case["method"] == method]


def fit_reference(case, data, **options):
    keys = ("unit", "time", "outcomes", "indices", "method", "T")
    return quiet_fit(case["spec"], data, **{key: case[key] for key in keys if key in case}, **options)


def quiet_fit(model, data, **options):
    """Fit with the keys that ``simulate`` writes. The warnings stay in the result."""
    keys = {"unit": "id", "time": "time"} if {"id", "time"} <= set(data.columns) else {}
    with warnings.catch_warnings(action="ignore", category=mf.MomentfinderWarning):
        return mf.fit(model, data, **keys | options)


def exact_population(model, T, params):
    """Return exact probabilities under skewed effects that depend on the initial conditions and covariates."""
    model = mf.load(model)
    mean = " + ".join(["-0.3", *(f"0.5 * {name}" for name in (*model.indices, *list(model.outcomes)[: model.order]))])
    return population(model, T, params, mf.Effects("skewed", mean=mean))


def two_groups(model, T, params, other):
    """Return an exact population in which ``group`` is 0 under ``params`` and 1 under the ``other`` values."""
    first, second = exact_population(model, T, params), exact_population(model, T, params | other)
    return pd.concat([first.assign(group=0), second.assign(group=1, id=second["id"] + first["id"].max())])


def warned(result, *phrases):
    return any(all(phrase in warning for phrase in phrases) for warning in result.warnings)
