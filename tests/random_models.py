"""A hypothesis strategy of small models that between them use the whole language."""

from hypothesis import strategies as st

from momentfinder.model.model import Model

SHAPES = [{"y": 2}, {"y": 2}, {"y": 3}, {"y": 2, "w": 2}]


@st.composite
def random_models(draw, kinds=("utility", "probability"), *, time=True, indices=True, absorbing=True):
    """Draw a model with at most 4 joint outcomes, 4 lagged states, 2 effects, 2 parameters and an index.

    Effects fall on intercepts, lags, trends and slopes, with loadings. With ``time`` the model may use
    ``t``, and with ``absorbing`` a ``probability`` model may have impossible transitions.
    """
    kind = draw(st.sampled_from(kinds))
    outcomes = draw(st.sampled_from(SHAPES if kind == "utility" else SHAPES[:3]))
    effects = ["a", "b"][: draw(st.sampled_from([1, 1, 2]))]
    parameters = ["g", "h"][: draw(st.sampled_from([1, 2, 2, 0]))]
    covariates = ["x"][: draw(st.integers(0, int(indices)))]

    history = [f"lag({name})" for name in outcomes] + ["(lag(y) == 0)"]
    history += ["lag(y, 2)", "lag(y) * lag(y, 2)"] if outcomes == {"y": 2} else []
    periods = ["t", "(t == 2)"] if time else []
    factors = {"a": ["1", "1", "1", "2", "1 / 2"], "x": ["1"]}
    factors["b"] = ["1", *history[:1], *periods[:1], *covariates]
    factors["g"] = history
    factors["h"] = ["1", *history, *periods]
    terms = [f"{name} * {draw(st.sampled_from(factors[name]))}" for name in effects + parameters + covariates]

    if kind == "utility":
        current = {1: ["y"], 2: ["y", "w", "(y + w)", "y * w"]}[len(outcomes)]
        current += ["(y == 1)", "(y == 2)"] if outcomes["y"] == 3 else []
        expression = " + ".join(f"{draw(st.sampled_from(current))} * {term}" for term in terms)
    else:
        expression = _probability(outcomes["y"], " + ".join(terms), absorbing and draw(st.booleans()))
    return Model(outcomes=outcomes, effects=effects, parameters=parameters, indices=covariates, **{kind: expression})


def short_panel(model):
    """Return a strategy for T that keeps the number of sequences at 32 or fewer."""
    return st.integers(1, {2: 5, 3: 3, 4: 2}[model.Q]).map(lambda T: {2: 6, 3: 4, 4: 3}[model.Q] - T)


def _probability(levels, index, absorbing):
    above = [f"logistic({index} - {cut})" for cut in range(levels - 1)]
    bounds = ["1", *above, "0"]
    ordered = " + ".join(f"(y == {y}) * ({bounds[y]} - {bounds[y + 1]})" for y in range(levels))
    top = levels - 1
    return f"(lag(y) == {top}) * (y == {top}) + (lag(y) < {top}) * ({ordered})" if absorbing else ordered
