import numpy as np
import pytest
from scipy import special, stats
from statsmodels.discrete.conditional_models import ConditionalLogit

import momentfinder as mf
from momentfinder.model.population import population
from tests.estimators.common import quiet_fit


@pytest.fixture(scope="module")
def gaps():
    """Long units, half of whose periods are missing."""
    data = mf.simulate("static_x", units=150, T=24, effects=mf.Effects("skewed", mean="x"))
    return data[np.random.default_rng(0).random(len(data)) < 0.5]


def test_the_default_is_the_conditional_logit_on_all_of_a_units_periods(gaps):
    result = quiet_fit("static_x", gaps)
    with pytest.warns(UserWarning, match="Dropped"):
        expected = ConditionalLogit(gaps["y"], gaps[["x"]], groups=gaps["id"]).fit(method="newton", disp=False)
    assert result.params["x.x"] == pytest.approx(expected.params["x"], abs=1e-6)
    assert (result.n_units, result.bias_bounds, result.window_length) == (
        150,
        {"x.x": 0},
        gaps.groupby("id").size().max(),
    )
    for end in result.score_interval("x.x"):
        assert result.score_test({"x.x": end}).pvalue == pytest.approx(0.05, abs=0.002)


def test_the_specification_test_is_uniform_under_the_model_and_detects_a_missing_lag():
    def pvalue(gamma, seed):
        data = mf.simulate("ar1_x", units=300, T=6, params={"gamma": gamma}, seed=seed)
        return quiet_fit("static_x", data, score_intervals=False).tests["overidentification"].pvalue

    assert stats.kstest([pvalue(0, seed) for seed in range(20)], "uniform").pvalue > 0.01
    assert pvalue(1.5, 0) < 0.001


def test_without_a_conditional_likelihood_windows_cross_gaps_at_the_true_periods():
    above = ["1", "logistic(z)", "logistic(z - cut)", "0"]
    model = mf.Model(
        outcomes={"y": 3},
        effects=["a"],
        parameters=["b", "cut"],
        define={"z": "a + b * t**2 / 10"},
        probability=" + ".join(f"(y == {y}) * ({above[y]} - {above[y + 1]})" for y in range(3)),
    )
    data = population(model, 5, {"b": 0.7, "cut": 1.2}, mf.Effects("skewed", mean=-0.5))
    result = quiet_fit(model, data[data["time"].isin([1, 2, 5])], weight="weight", max_bias=0, score_intervals=False)
    assert result.params.to_dict() == pytest.approx({"b": 0.7, "cut": 1.2}, abs=1e-6)
    assert result.window_length == 3


def test_an_identified_average_is_exact():
    data = population(mf.load("static_x"), 3, {}, mf.Effects("asymmetric", variance=3), paths=1)
    x, functions = data["x"].iloc[:3].to_numpy(), ["logistic(alpha + x)", "x * logistic(alpha + x)"]
    table = quiet_fit("static_x", data, weight="weight", score_intervals=False).average_effects(functions)
    share = 0.75 * special.expit(x - 1) + 0.25 * special.expit(x + 3)
    assert table["estimate"].tolist() == pytest.approx([share.mean(), (x * share).mean()], abs=1e-7)
