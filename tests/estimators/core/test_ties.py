from itertools import permutations

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, special

import momentfinder as mf
from momentfinder.estimators.core.ties import checked_ties
from momentfinder.estimators.methods import METHODS
from tests.estimators.common import GAMMAS, exact_population, quiet_fit, warned

BRANDS = mf.Model(
    outcomes={"y": 3},
    effects=["a1", "a2"],
    indices=["x0", "x1", "x2"],
    utility="(y == 0) * x0 + (y == 1) * (a1 + x1) + (y == 2) * (a2 + x2)",
)
PRICE = {"price": "x*.x*"}
CROSS = {"cross": ["gamma12", "gamma21"]}
SYMMETRIC = GAMMAS | {"gamma21": GAMMAS["gamma12"], "rho": 1.0}


def binary(utility, effects=("alpha",), parameters=(), indices=()):
    return mf.Model(
        outcomes={"y": 2}, effects=effects, parameters=parameters, indices=indices, utility=f"y*({utility})"
    )


def assert_same(tied, once, names):
    """``names`` maps the tied fit's coefficients to those of the model that writes each once."""
    assert tied.converged
    for part in ("params", "std_errors"):
        found, expected = getattr(tied, part)[list(names)], getattr(once, part)[list(names.values())]
        np.testing.assert_allclose(found, expected, rtol=1e-5)


@pytest.fixture(scope="module")
def purchases():
    return mf.simulate(BRANDS, units=300, T=3, params={"x0": -1, "x1": -1, "x2": -1}, seed=1)


@pytest.fixture(scope="module")
def couples():
    return mf.simulate("bivariate", units=2000, T=3, params=SYMMETRIC, seed=1)


@pytest.mark.parametrize("method", ["cmle", "two-step"])
def test_one_price_coefficient_among_brands_matches_a_brute_force_conditional_logit(purchases, method):
    prices, chosen = (
        purchases[["x0", "x1", "x2"]].to_numpy().reshape(-1, 3, 3),
        purchases["y"].to_numpy().reshape(-1, 3),
    )
    paid = [
        (own[range(3), y].sum(), np.array([own[range(3), order].sum() for order in set(permutations(y))]))
        for own, y in zip(prices, chosen, strict=True)
    ]
    best = optimize.minimize_scalar(lambda b: sum(np.logaddexp.reduce(b * others) - b * seen for seen, others in paid))
    result = quiet_fit(BRANDS, purchases, method=method, tie=PRICE)
    assert result.params.to_dict() == {"price": pytest.approx(best.x, abs=1e-6)}
    assert result.loglik == pytest.approx(-best.fun)


@pytest.mark.parametrize("method", [name for name in METHODS if name not in ("kernel", "cmle", "two-step")])
def test_tied_parameters_equal_a_model_that_writes_the_parameter_once(method):
    once = binary("alpha + gamma*(lag(y) + lag(y, 2))", parameters=["gamma"])
    twice = binary("alpha + g1*lag(y) + g2*lag(y, 2)", parameters=["g1", "g2"])
    data = mf.simulate(once, units=1500, T=4, params={"gamma": 0.5}, seed=2)
    tied = quiet_fit(twice, data, method=method, tie={"gamma": "g1,g2"})
    assert_same(tied, quiet_fit(once, data, method=method), {"gamma": "gamma"})


@pytest.mark.parametrize("method", ["cmle", "pooled", "fe-mle", "lpm"])
def test_tied_terms_of_two_indices_equal_the_sum_of_their_covariates(method):
    model = binary("alpha + u + v", indices=["u", "v"])
    data = mf.simulate(model, units=300, T=3, seed=3).assign(v=lambda frame: 3 * frame["v"] + 1)
    once = quiet_fit("static_x", data.assign(x=data["u"] + data["v"]), method=method)
    assert_same(quiet_fit(model, data, method=method, tie={"b": "u.u, v.v"}), once, {"b": "x.x"})


def test_the_kernel_estimator_with_one_slope_in_both_states_is_that_of_the_simpler_model():
    data = mf.simulate_duration(units=1500, seed=1)
    model = mf.load("duration_state_x")
    tie = {"delta2": list(model.parameters), "beta": [f"{index}.x" for index in model.indices]}
    tied = quiet_fit(model, data, method="kernel", indices=dict.fromkeys(model.indices, "x"), tie=tie)
    once = quiet_fit("duration_x", data, method="kernel")
    assert_same(tied, once, {"delta2": "delta2", "beta": "x.x"})
    assert tied.tests["beta"].statistic == pytest.approx(once.tests["beta"].statistic)


def exactly(method):
    return {"method": method} | ({"max_bias": 0, "score_intervals": False} if method == "gmm" else {})


@pytest.mark.parametrize("method", ["gmm", "two-step"])
def test_exact_probabilities_give_the_truth(method):
    data = exact_population("bivariate", 4, SYMMETRIC)
    result = quiet_fit("bivariate", data, weight="weight", tie=CROSS, **exactly(method))
    expected = {"gamma11": 1.2, "cross": -0.5, "gamma22": 0.8, "rho": 1.0}
    assert result.params.to_dict() == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize("method", ["gmm", "cmle", "two-step", "classical-gmm"])
def test_a_parameter_without_moments_is_identified_through_its_tie(method):
    truth = GAMMAS | {"rho": GAMMAS["gamma11"]}
    data = exact_population("bivariate", 3, truth)
    result = quiet_fit("bivariate", data, weight="weight", tie={"g": "gamma11,rho"}, **exactly(method))
    assert result.params["g"] == pytest.approx(truth["rho"], abs=1e-6)
    assert not result.details.get("not_estimated")


def test_the_second_step_estimates_a_tie_of_parameters_that_conditioning_removes():
    split = binary("alpha + (r1 + r2)*lag(y) + h*lag(y, 2)", parameters=["r1", "r2", "h"])
    data = exact_population(split, 4, {"r1": 0.5, "r2": 0.5, "h": 0.7})
    result = quiet_fit(split, data, weight="weight", method="two-step", tie={"r": "r1,r2"})
    assert result.details["second_step"] == ["r"]
    assert result.params["r"] == pytest.approx(0.5, abs=1e-6)


@pytest.mark.parametrize("method", ["pooled", "cmle"])
def test_a_tie_comes_before_redundant_terms_are_dropped(purchases, method):
    # With the same covariate in every index, the last is collinear until a tie takes it.
    indices = {"x0": "x0 + z", "x1": "x1 + z", "x2": "x2 + z"}
    data = purchases.assign(z=purchases["time"] ** 2.0)
    assert warned(quiet_fit(BRANDS, data, method=method, indices=indices), "Dropped x2.z")
    tied = quiet_fit(BRANDS, data, method=method, indices=indices, tie={"b": "x2.*"})
    assert tied.converged and not warned(tied, "Dropped")


def test_fixing_a_tie_fixes_each_of_its_terms(couples):
    tied = quiet_fit("bivariate", couples, method="cmle", tie=CROSS, fix={"cross": -0.4})
    apart = quiet_fit("bivariate", couples, method="cmle", fix={"gamma12": -0.4, "gamma21": -0.4})
    assert_same(tied, apart, {"gamma11": "gamma11", "gamma22": "gamma22"})
    assert tied.params["cross"] == -0.4
    with pytest.raises(mf.OptionError, match="tied into cross"):
        quiet_fit("bivariate", couples, method="cmle", tie=CROSS, fix={"gamma12": 0})


def test_the_likelihood_ratio_tests_a_tie(couples):
    free, tied = (quiet_fit("bivariate", couples, method="cmle", tie=tie) for tie in (None, CROSS))
    test = mf.likelihood_ratio(tied, free)
    assert (test.null, test.df) == ("gamma12 = gamma21", 1)
    assert test.statistic == pytest.approx(free.wald_test("gamma12 = gamma21").statistic, rel=0.1)
    held = quiet_fit("bivariate", couples, method="cmle", fix={"gamma12": 0, "gamma21": 0})
    assert mf.likelihood_ratio(held, tied).null == "cross = 0"
    other = quiet_fit("bivariate", couples, method="cmle", fix={"gamma11": 1, "gamma22": 1})
    with pytest.raises(mf.OptionError, match="ties gamma12, gamma21"):
        mf.likelihood_ratio(other, tied)


def test_score_and_hausman_tests_and_average_effects_keep_the_tie():
    once = binary("alpha + gamma*(lag(y) + lag(y, 2))", parameters=["gamma"])
    twice = binary("alpha + g1*lag(y) + g2*lag(y, 2)", parameters=["g1", "g2"])
    data = mf.simulate(once, units=800, T=4, params={"gamma": 0.5}, seed=2)
    fits = quiet_fit(twice, data, tie={"gamma": "g*"}, hausman=True), quiet_fit(once, data, hausman=True)
    for measure in (
        lambda fit: fit.tests["hausman"].statistic,
        lambda fit: fit.score_test({"gamma": 0.2}).statistic,
        lambda fit: fit.average_effects()[["estimate", "std_error"]].to_numpy(),
    ):
        np.testing.assert_allclose(*map(measure, fits), rtol=1e-3)


def test_each_tied_price_keeps_its_own_average_slope(purchases):
    slopes = quiet_fit(BRANDS, purchases.head(180), method="cre", tie=PRICE, nodes=5).average_effects()["estimate"]
    # With one coefficient, cross effects are symmetric, and a rise in all prices changes no share.
    assert slopes["P(y=1): slope in x2.x2"] == pytest.approx(slopes["P(y=2): slope in x1.x1"])
    assert slopes.filter(like="P(y=1)").sum() == pytest.approx(0, abs=1e-12)
    assert slopes["P(y=1): slope in x1.x1"] < -0.05


def test_pooled_ties_its_constants_too_and_predicts_with_the_ties(purchases):
    result = quiet_fit(BRANDS, purchases, method="pooled", tie=PRICE | {"a": "a*"})
    utility = result.params["price"] * purchases[["x0", "x1", "x2"]] + result.params["a"] * np.array([0, 1, 1])
    np.testing.assert_allclose(result.predict()[["P(y=0)", "P(y=1)", "P(y=2)"]], special.softmax(utility, axis=1))


def test_groups_and_saved_results_keep_the_tie(purchases, tmp_path):
    data = purchases.assign(half=purchases["id"] % 2)
    fits = mf.fit_by(BRANDS, data, by="half", unit="id", time="time", method="cmle", tie=PRICE)
    mf.save(fits, tmp_path / "fits.json")
    loaded = mf.load_result(tmp_path / "fits.json")
    assert loaded[1].ties == {"price": ("x0.x0", "x1.x1", "x2.x2")}
    assert "price = x0.x0, x1.x1, x2.x2" in loaded[1].summary
    assert loaded.comparable() == ["price"]
    assert_same(loaded[1], quiet_fit(BRANDS, data[data["half"] == 1], method="cmle", tie=PRICE), {"price": "price"})


def test_a_tie_of_different_levels_in_two_groups_is_not_compared(purchases):
    half, level = purchases["id"] % 2, np.random.default_rng(0).integers(3, size=len(purchases))
    data = purchases.assign(half=half, g=pd.Series(level + half).astype(str))
    options = {"indices": {"x1": "x1 + C(g)"}, "tie": {"g": "x1.C(g)*"}, "method": "cmle"}
    assert mf.fit_by(BRANDS, data, by="half", unit="id", time="time", **options).comparable() == [
        "x0.x0",
        "x1.x1",
        "x2.x2",
    ]


def test_the_commands_take_ties(cli, purchases, tmp_path):
    panel = ["--unit", "id", "--time", "time"]
    words = ["static_x", tmp_path / "data.csv", *panel, "--method", "cmle", "--format", "json"]
    purchases.assign(y=purchases["y"] == 1).to_csv(tmp_path / "data.csv", index=False)
    run = cli("fit", *words, "--index", "x=x0+x1+x2", "--tie", "others=x.x0,x.x2", "--test", "others = 0")
    assert list(run.json["params"]) == ["others", "x.x1"] and run.json["tests"]["others = 0"]["df"] == 1
    methods = ["--method", "cmle:tie=cross=gamma12,gamma21", "cmle"]
    run = cli("montecarlo", "bivariate", "--units", 500, "--replications", 2, *methods, "--format", "json")
    tied, free = (own["parameters"] for own in run.json["estimators"].values())
    assert tied["gamma12"] == tied["gamma21"] and free["gamma12"] != free["gamma21"]


NAMES = ["gamma", "x.C(g)[T.a, b]", "x.C(g)[T.(0, 10]]", "x.I(a * b)", "x.I(a + b)", "z.C(g)[T.a, b]", "zxa", "z.a"]


@pytest.mark.parametrize(
    ("listed", "members"),
    [
        ("z.C(g)[T.a, b],x.C(g)[T.a, b]", [1, 5]),
        ("*.C(g)[T.a, b]", [1, 5]),
        ("x.C(g)[T.(0, 10]], gamma", [0, 2]),
        ("x.I(a*b),z.a", [3, 7]),
        (["x.I(*", "x.I(a + b)"], [3, 4]),
        ("z.*", [5, 7]),
    ],
)
def test_only_a_star_is_special_in_a_name(listed, members):
    assert checked_ties({"b": listed}, NAMES, ["alpha"]) == {"b": tuple(NAMES[k] for k in members)}


@pytest.mark.parametrize(
    ("tie", "message"),
    [
        ({"b": "gamma,w.*"}, r"Cannot tie 'w\.\*' into b"),
        ({"b": "x.C(g)[T.c, d],gamma"}, r"Cannot tie 'x\.C\(g\)\[T\.c, d\]'"),
        ({"b": "gamma,z.?"}, "no coefficient matches"),
        ({"b": "gam*"}, "only gamma"),
        ({"b": "gamma,gamma"}, "only gamma"),
        ({"b": "z.*", "c": "gamma,z.a"}, "b and c both have z.a"),
        ({"gamma": "z.*"}, "already uses"),
        ({"alpha.sigma": "z.*"}, "already uses"),
        ({"2 b": "z.*"}, "Start with a letter"),
        ({"b": []}, "Give a list"),
        (["gamma", "z.a"], "by name"),
    ],
)
def test_a_faulty_tie_is_refused(tie, message):
    with pytest.raises(mf.OptionError, match=message):
        checked_ties(tie, NAMES, ["alpha"])
