import networkx as nx
import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from scipy import optimize

import momentfinder as mf
from momentfinder.estimators.core.derivatives import jacobian
from tests.estimators.spatial.dense import Problem, fit

pytestmark = pytest.mark.filterwarnings("ignore::momentfinder.support.errors.MomentfinderWarning")


@pytest.fixture(scope="module")
def couples():
    return mf.simulate_spatial(groups=100, T=4, seed=4)


def test_estimate_is_the_maximum_of_the_dense_likelihood():
    problem = Problem.random(5, n=24, T=3, names=("a",))
    result = problem.fit(spatial_error=True, K=(0, 1))
    params, loglik = problem.maximize(list(result.params.index))
    assert result.converged and result.loglik == pytest.approx(loglik, abs=1e-5)
    assert dict(result.params) == pytest.approx(params, abs=1e-3)


def test_hessian_covariance_accounts_for_the_projection():
    problem = Problem.random(5, n=20, T=2, names=("a",))
    result = problem.fit(cov="hessian")
    names, Z = list(result.params.index), problem.projection(0)

    def loglik(v):
        return problem.loglik(dict(zip(names, v, strict=False)), Z @ v[len(names) :])

    pi = optimize.minimize(lambda pi: -loglik(np.append(result.params, pi)), np.zeros(3)).x
    v = np.append(result.params, pi)
    steps = np.full(len(v), 10.0)
    hessian = jacobian(lambda v: jacobian(lambda w: np.array(loglik(w)), v, steps), v, steps)
    np.testing.assert_allclose(result.cov, np.linalg.inv(-hessian)[:6, :6], rtol=2e-3, atol=1e-6)


def test_static_model_is_the_within_estimator(wagepan):
    data = wagepan[wagepan["nr"] < 1500]
    result = mf.spatial(data, formula="lwage ~ union + expersq + C(year)", unit="nr", time="year", model="static")
    dummies = smf.ols("lwage ~ union + expersq + C(year) + C(nr)", data)
    ols = dummies.fit(cov_type="cluster", cov_kwds={"groups": data["nr"], "use_correction": False})
    slopes = result.params.index.drop("sigma2")
    np.testing.assert_allclose(result.params[slopes], ols.params[slopes], rtol=1e-8)
    np.testing.assert_allclose(result.std_errors[slopes], ols.bse[slopes], rtol=1e-6)
    assert result.params["sigma2"] == pytest.approx(ols.ssr / (7 * (result.n_units - 1)))


def test_space_model_is_lee_and_yus_estimator():
    problem = Problem.random(6, names=("a",))
    y, x = (v - v.mean(axis=1, keepdims=True) for v in (problem.y, problem.x["a"]))

    def loss(rho):
        S = np.eye(30) - rho * problem.W
        return 15 * np.log(np.linalg.lstsq(x.reshape(-1, 1), (S @ y).ravel())[1][0]) - np.linalg.slogdet(S)[1]

    expected = optimize.minimize_scalar(loss, bounds=(-0.9, 0.9), options={"xatol": 1e-9}).x
    assert problem.fit(model="space").params["rho0"] == pytest.approx(expected, abs=1e-6)


def test_time_model_needs_no_weights_and_equals_the_full_one_without_its_spatial_lags(couples):
    alone = fit(couples, group=None, model="time")
    held = fit(couples, fix={"rho0": 0, "rho1": 0})
    np.testing.assert_allclose(alone.params, held.params[alone.params.index], rtol=1e-6)
    assert alone.loglik == pytest.approx(held.loglik)


def test_restricted_model_reports_rho1_with_its_delta_method_error(couples):
    result = fit(couples, model="restricted", spatial_lags=True, time_lags=True)
    derived = result.delta_method(["-lambda * rho0"]).iloc[0]
    p = result.params
    assert (p["rho1"], result.std_errors["rho1"]) == pytest.approx((derived["estimate"], derived["std_error"]))
    assert p["L.x"] * p["W.x"] == pytest.approx(p["x"] * p["W.L.x"])


@pytest.mark.parametrize("formula", ["y ~ kind * x", "y ~ x * kind"])
def test_a_categorical_terms_lags_are_those_of_its_levels_and_not_of_its_interactions(couples, formula):
    data = couples.assign(kind=np.random.default_rng(0).choice(["a", "b", "c"], len(couples)))
    names = fit(data, formula, model="space", spatial_lags=["kind"]).params.index
    assert list(names[names.str.startswith("W.")]) == ["W.kind[T.b]", "W.kind[T.c]"]


def test_large_sample_recovers_a_spatial_error_on_directed_weights():
    rng = np.random.default_rng(0)
    graph = nx.DiGraph((i, i - i % 8 + (i + step) % 8) for i in range(4000) for step in (1, rng.integers(2, 8)))
    truth = {"lambda": 0.5, "rho0": 0.3, "rho1": -0.15, "rho2": -0.4, "x": 1.0, "sigma2": 2.0}
    result = fit(mf.simulate_spatial(neighbors=graph, T=5, params=truth), neighbors=graph, spatial_error=True)
    assert ((result.params - pd.Series(truth)) / result.std_errors).abs().max() < 3
    assert result.std_errors.max() < 0.05


def test_likelihood_ratio_tests_have_the_papers_degrees_of_freedom():
    """Sections 5.1 to 5.3 with one regressor, both its lags, and weights whose powers all differ, with K = 2."""
    problem, T, K = Problem.random(7, n=60, names=("a",), blocks=1), 3, 2
    problem.W[0, 1] = 1.0
    options = {"spatial_lags": True, "time_lags": True, "K": (K, K), "normalize": "spectral"}
    problem.W *= np.linspace(1, 2, 60)[:, None]
    tests = problem.fit(lr_tests=True, **options).tests
    assert tests["lr_restricted"].df == 2 + (T + 2) * K - T
    assert tests["lr_time"].df == 4 + (T + 2) * K
    assert tests["lr_space"].df == 4 + (T + 2) * (K + 1)
    assert tests["lr_static"].df == tests["lr_space"].df + 2


@pytest.mark.parametrize("model", ["restricted", "time", "space", "static"])
def test_nested_tests_equal_the_comparison_of_two_fits(couples, model):
    full = fit(couples, "y ~ x + C(time)", lr_tests=True)
    compared = mf.likelihood_ratio(fit(couples, "y ~ x + C(time)", model=model), full)
    assert (full.tests[f"lr_{model}"].statistic, full.tests[f"lr_{model}"].df) == (
        pytest.approx(compared.statistic),
        compared.df,
    )


def test_models_that_are_not_nested_are_not_compared(couples):
    with pytest.raises(mf.OptionError, match="does not nest"):
        mf.likelihood_ratio(fit(couples, model="space"), fit(couples, model="time"))


def test_time_dummies_remove_any_common_shock(couples):
    shocked = couples.assign(y=couples["y"] + np.exp(couples["time"]))
    one, other = (fit(data, "y ~ x + C(time)") for data in (couples, shocked))
    kept = ["lambda", "rho0", "rho1", "x", "sigma2", "tau"]
    np.testing.assert_allclose(one.params[kept], other.params[kept], atol=1e-6)
    assert "Left out C(time)[T.1]" in one.summary and len(one.params) == 9


def test_units_of_measurement_only_rescale_the_estimates(couples):
    one, other = fit(couples), fit(couples.assign(y=couples["y"] * 1e6 + 1e9, x=couples["x"] * 1e-5))
    factors = [1, 1, 1, 1e11, 1e12, 1]
    np.testing.assert_allclose(one.params * factors, other.params, rtol=1e-6)
    np.testing.assert_allclose(one.std_errors * factors, other.std_errors, rtol=1e-6)


def test_spectral_normalization_only_rescales_the_spatial_coefficients():
    data = mf.simulate_spatial(groups=30, size=5, T=3)
    spectral, raw = fit(data, normalize="spectral"), fit(data, normalize="none")
    np.testing.assert_allclose(spectral.params, raw.params * [1, 4, 4, 1, 1, 1], rtol=1e-6)
    np.testing.assert_allclose(spectral.tables["effects"], raw.tables["effects"], rtol=1e-5)


def test_fixing_any_parameter_at_its_estimate_leaves_the_others(couples):
    free = fit(couples)
    for name, value in free.params.items():
        held = fit(couples, fix={name: value})
        np.testing.assert_allclose(held.params, free.params, atol=1e-6)
        assert name not in held.cov.index


def test_bias_correction_removes_most_of_the_nickell_bias():
    result = fit(mf.simulate_spatial(groups=5000, seed=1), method="bias-corrected")
    truth = {"lambda": 0.4, "rho0": 0.2, "rho1": -0.08, "x": 0.48}
    assert dict(result.params[list(truth)]) == pytest.approx(truth, abs=0.012)  # uncorrected, lambda is off by 0.12
    assert result.params["sigma2"] == pytest.approx(1, abs=0.015) and result.loglik is None


@pytest.mark.parametrize("seed", [3, 7])
def test_the_maximum_with_tau_below_one_is_passed_over_and_reported(seed):
    params = {"lambda": 0.6, "rho0": 0, "rho1": 0, "x": 0}
    data = mf.simulate_spatial(groups=200, size=1, T=3, params=params, seed=seed)
    chosen, highest = (fit(data, "y ~ 1", model="time", global_maximum=flag) for flag in (False, True))
    assert highest.loglik > chosen.loglik and "passed over" in chosen.warnings[0]
    assert highest.params["tau"] < 1 <= chosen.params["tau"]
    assert chosen.params["lambda"] < 0.9 < highest.params["lambda"]
