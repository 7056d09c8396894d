"""Average effects with a bound, against exact expectations that are written out here."""

import warnings
from itertools import product

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import special, stats

import momentfinder as mf
from momentfinder.model.population import population
from tests.estimators.common import quiet_fit

pytestmark = pytest.mark.filterwarnings("ignore::momentfinder.support.errors.MomentfinderWarning")

KEYS = {"unit": "id", "time": "time"}
LINKS = {"logistic": (special.expit, stats.logistic.pdf), "normal_cdf": (special.ndtr, stats.norm.pdf)}
LAG, SLOPE = "P(y=1): lag(y) 0 to 1", "P(y=1): slope in x.x"


def exact_panel(link, gamma, T, effects, paths=6):
    """Return every sequence on some paths of x and of a factor g, with its probability, and the true averages."""
    (cdf, pdf), random = LINKS[link], np.random.default_rng(1)
    alpha, levels, rows, truth = np.array(effects), np.array([0, 0.5, -0.4]), [], {}
    for _, y0 in product(range(paths), (0, 1)):
        x, g = random.normal(size=T + 1), random.integers(3, size=T + 1)
        for y in product((0, 1), repeat=T):
            y, plain = np.array([y0, *y]), alpha[:, None] + x[1:]
            index = plain + gamma * y[:-1] + levels[g[1:]]
            mass = cdf((2 * y[1:] - 1) * index).prod(axis=1) / (len(alpha) * paths * 2)
            last, base = index[:, -1] - gamma * y[-2], index - levels[g[1:]]
            values = {LAG: cdf(last + gamma) - cdf(last), SLOPE: pdf(index).mean(axis=1)}
            values["P(y=1): x.C(g)[T.2] 0 to 1"] = (cdf(base + levels[2]) - cdf(base)).mean(axis=1)
            truth = {name: truth.get(name, 0) + mass @ value for name, value in values.items()}
            rows.append(pd.DataFrame({"id": len(rows), "time": range(T + 1), "y": y, "x": x, "g": g, "w": mass.sum()}))
    return pd.concat(rows), truth


@settings(max_examples=5, deadline=None, derandomize=True)
@given(
    st.sampled_from(list(LINKS)),
    st.floats(-0.5, 1),
    st.integers(2, 4),
    st.lists(st.floats(-3, 3), min_size=1, max_size=3),
)
def test_the_true_average_lies_within_the_bound_under_any_distribution(link, gamma, T, effects):
    data, truth = exact_panel(link, gamma, T, [0.0, *effects])
    probability = f"{link}((2 * y - 1) * (alpha + x + gamma * lag(y)))"
    model = mf.Model(outcomes={"y": 2}, effects=["alpha"], parameters=["gamma"], indices=["x"], probability=probability)
    # With one coefficient free and all but known, the bound alone must hold.
    fix = {"gamma": gamma, "x.C(g)[T.1]": 0.5, "x.C(g)[T.2]": -0.4}
    result = quiet_fit(model, data, weight="w", indices={"x": "x + C(g)"}, fix=fix, score_intervals=False)
    table = result.average_effects()
    slack = result.bias_bounds["x.x"] / 2  # no average here has a slope above a half in that coefficient
    for name in table.index.intersection(truth):
        assert abs(table.loc[name, "estimate"] - truth[name]) <= table.loc[name, "bias_bound"] + slack + 1e-7
    assert len(table.index.intersection(truth)) == 3


def test_a_users_function_means_the_effects_beside_the_covariates_as_given():
    data, _ = exact_panel("logistic", 1.0, 3, [-1.0, 1.5])
    options = {"weight": "w", "indices": {"x": "x + C(g)"}, "score_intervals": False}
    plain = quiet_fit("ar1_x", data, **options)
    moved = quiet_fit("ar1_x", data.assign(x=data["x"] + 100), **options)
    found = moved.average_effects(f"logistic(alpha + {100 * moved.params['x.x']})")
    expected = special.expit([-1.0, 1.5]).mean()
    assert (
        abs(found["estimate"].item() - expected) < found["bias_bound"].item() < 0.25
    )  # the centred effects would give 0 or 1
    first, second = plain.average_effects(), moved.average_effects()
    for column in ("estimate", "std_error", "bias_bound"):
        np.testing.assert_allclose(first[column], second[column], rtol=2e-3)


def test_the_bound_is_zero_only_where_an_exact_function_exists():
    result = quiet_fit("ar1_x", mf.simulate("ar1_x", units=300, T=3, params={"gamma": 1}), average_effects=True)
    table = result.tables["average_effects"]
    assert table.loc[LAG, "bias_bound"] == 0 < table.loc[SLOPE, "bias_bound"]
    assert set(table["assumes"]) == {"nothing"}
    for _, row in table.iterrows():
        covered = np.diff(
            stats.norm.cdf([row["lower"], row["upper"]], row["estimate"] + row["bias_bound"], row["std_error"])
        )
        assert covered.item() == pytest.approx(0.95)


def test_a_function_that_grows_with_the_effects_has_no_bound():
    result = quiet_fit("ar1", mf.simulate("ar1", units=500, T=3, params={"gamma": 1}), score_intervals=False)
    table = result.average_effects(["alpha", "normal_cdf(alpha)"])
    assert table.loc["alpha", ["lower", "upper", "bias_bound"]].tolist() == [-np.inf, np.inf, np.inf]
    assert 0.3 < table.loc["normal_cdf(alpha)", "lower"] < 0.5 < table.loc["normal_cdf(alpha)", "upper"] < 0.7


def test_an_offset_does_not_hide_that_a_function_has_no_bound():
    data = mf.simulate("ar1_x", units=200, T=3, params={"gamma": 1})
    result = quiet_fit("ar1_x", data.assign(x=data["x"] + 2000), score_intervals=False)
    with pytest.warns(mf.BiasWarning, match="alpha grows with the effects"):
        assert result.average_effects("alpha")["bias_bound"].item() == np.inf


def test_a_fit_that_did_not_converge_has_no_average_effects():
    paths = np.array([(0, 0, 1, 1), (1, 1, 0, 0)] * 10)
    data = pd.DataFrame({"id": np.repeat(range(20), 4), "time": np.tile(range(4), 20), "y": paths.ravel()})
    with pytest.raises(mf.OptionError, match="did not converge"):
        quiet_fit("ar1", data).average_effects()


@pytest.mark.parametrize(("formula", "shared"), [("x + I(x**2)", "x"), ("x * C(g)", "g, x"), ("x + C(g)", None)])
def test_terms_that_share_a_column_bring_a_warning(formula, shared):
    data = mf.simulate("static_x", units=100, T=2).assign(g=np.arange(200) % 3)
    result = quiet_fit("static_x", data, indices={"x": formula}, method="cre", nodes=5)
    with warnings.catch_warnings(record=True, action="always") as caught:
        result.average_effects()
    assert [str(own.message).split(".")[0] for own in caught] == [f"Several terms are made from {shared}"] * bool(
        shared
    )


def test_every_period_of_a_long_run_counts_once_in_a_slope():
    # Only the first two of seven periods have any slope, so any other weights on the periods would show.
    random = np.random.default_rng(0)
    x = np.hstack([random.normal(size=(600, 2)), np.full((600, 5), 12.0)])
    y = random.random(x.shape) < special.expit(x)
    data = pd.DataFrame(
        {"id": np.repeat(range(600), 7), "time": np.tile(range(7), 600), "y": 1 * y.ravel(), "x": x.ravel()}
    )
    for model, T in (("static_x", None), ("static_x", 3)):
        result = quiet_fit(model, data, T=T, score_intervals=False)
        assert result.average_effects("logistic(alpha + x)")["estimate"].item() == pytest.approx(y.mean(), abs=0.01)
        row = result.average_effects().loc[SLOPE]
        assert row["lower"] < stats.logistic.pdf(x).mean() < row["upper"]
        assert row["estimate"] == pytest.approx(stats.logistic.pdf(x).mean(), abs=0.02)


def test_random_effects_give_the_same_rows_and_are_right_when_the_effects_are_normal():
    nodes, weights = special.roots_hermitenorm(3)  # with the masses 1/6, 4/6 and 1/6, which match five moments
    data, truth = exact_panel("logistic", 1.0, 3, np.repeat(nodes / 2, np.round(weights / weights.min()).astype(int)))
    table = quiet_fit("ar1_x", data, weight="w", indices={"x": "x + C(g)"}, method="cre").average_effects()
    for name in (SLOPE, "P(y=1): x.C(g)[T.2] 0 to 1"):
        assert table.loc[name, "estimate"] == pytest.approx(truth[name], abs=1e-3)


def test_an_identified_average_effect_is_exact_under_any_distribution():
    model = mf.load("ar1")
    result = mf.fit(
        model, population(model, 3, {"gamma": 1.2}, mf.Effects("asymmetric", variance=3)), weight="weight", **KEYS
    )
    expected = sum(mass * (special.expit(a + 1.2) - special.expit(a)) for a, mass in ((-1, 0.75), (3, 0.25)))
    for table in (result.average_effects(), result.average_effects("logistic(alpha + gamma) - logistic(alpha)")):
        assert table["estimate"].item() == pytest.approx(expected, abs=1e-7)
        assert table["assumes"].item() == "nothing"


def test_an_average_effect_counts_the_units_with_shorter_runs():
    model, means = mf.load("ar1"), {4: -2.0, 3: 0.0}
    parts = [population(model, T, {"gamma": 1.0}, mf.Effects("normal", mean=mean)) for T, mean in means.items()]
    alone = [mf.fit(model, part, weight="weight", score_intervals=False, **KEYS).average_effects() for part in parts]
    both = pd.concat([parts[0], parts[1].assign(id=parts[1]["id"] + 1000)])
    result = mf.fit(model, both, weight="weight", score_intervals=False, **KEYS)
    found, share = result.average_effects(), result.average_effects("logistic(alpha)")["estimate"].item()
    beside = result.average_effects(["logistic(alpha) ** 3", "logistic(alpha)"])
    assert beside["estimate"].iloc[1] == pytest.approx(share)
    assert found["estimate"].item() == pytest.approx(np.mean([table["estimate"].item() for table in alone]), abs=1e-6)


def test_an_average_effects_standard_error_matches_its_spread_over_samples():
    samples = (mf.simulate("ar1", units=3000, T=3, params={"gamma": 1}, seed=seed) for seed in range(60))
    tables = [mf.fit("ar1", data, score_intervals=False, **KEYS).average_effects() for data in samples]
    estimates, errors = np.array([table[["estimate", "std_error"]].to_numpy()[0] for table in tables]).T
    # 60 samples give a standard deviation to within 9%.
    assert errors.mean() == pytest.approx(estimates.std(), rel=0.25)
