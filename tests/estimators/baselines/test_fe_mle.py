import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from statsmodels.miscmodels.ordinal_model import OrderedModel

import momentfinder as mf
from momentfinder.model.start import loadings
from tests.estimators.common import warned

pytestmark = pytest.mark.filterwarnings("ignore::momentfinder.MomentfinderWarning")


def fit(model, data, **options):
    return mf.fit(model, data, unit="id", time="time", method="fe-mle", **options)


def probit(index, effects=("a",), parameters=("g",), indices=("x",)):
    probability = f"normal_cdf((2 * y - 1) * ({index}))"
    return mf.Model(outcomes={"y": 2}, effects=effects, parameters=parameters, indices=indices, probability=probability)


def assert_same(one, other):
    assert one.converged and other.converged
    assert list(one.params) == pytest.approx(list(other.params))
    assert list(one.std_errors.dropna()) == pytest.approx(list(other.std_errors.dropna()))


def with_lags(data):
    return data.assign(l1=data.groupby("id").y.shift(1), l2=data.groupby("id").y.shift(2)).dropna()


def varying(data, keys):
    """Groups whose outcome never changes have an infinite dummy, and say nothing of the other coefficients."""
    return data[data.groupby(keys).y.transform("nunique") > 1]


@pytest.fixture(scope="module")
def panel():
    return mf.simulate_duration(units=60, periods=14, design=4, x_sd=1, delta2=0.3, seed=1)


def test_equation_16_is_a_logit_with_a_dummy_for_each_unit(panel):
    rows = varying(with_lags(panel), "id")
    logit = smf.logit("y ~ l1 + l2 + x + C(id)", rows)
    plain = logit.fit(disp=0, tol=1e-12)
    robust = logit.fit(disp=0, tol=1e-12, cov_type="cluster", cov_kwds={"groups": rows.id, "use_correction": False})
    with pytest.warns(mf.BiasWarning, match="short panels"):
        found = fit("ar2_x", panel)
    terms = ["l1", "l2", "x"]
    assert list(found.params) == pytest.approx(list(plain.params[terms]))
    assert found.loglik == pytest.approx(plain.llf)
    assert found.n_informative == rows.id.nunique() < 60
    assert list(found.std_errors) == pytest.approx(list(robust.bse[terms]))
    assert list(fit("ar2_x", panel, cov="hessian").std_errors) == pytest.approx(list(plain.bse[terms]))


def test_equation_17_is_a_logit_with_a_dummy_for_each_unit_and_state(panel):
    rows = varying(with_lags(panel), ["id", "l1"]).assign(cell=lambda frame: 2 * frame.id + frame.l1)
    expected = smf.logit("y ~ I(l2 * (1 - l1)) + I(l2 * l1) + I(x * (1 - l1)) + I(x * l1) + C(cell)", rows).fit(disp=0)
    found = fit("duration_state_x", panel, indices={"x0": "x", "x1": "x"}, cov="hessian")
    assert list(found.params) == pytest.approx(list(expected.params[-4:]))
    assert list(found.std_errors) == pytest.approx(list(expected.bse[-4:]))


def test_a_probit_matches_its_dummy_regression(panel):
    model = probit("a + g * lag(y) + x")
    rows = varying(panel.assign(l1=panel.groupby("id").y.shift(1)).dropna(), "id")
    expected = smf.probit("y ~ l1 + x + C(id)", rows).fit(disp=0, tol=1e-12)
    found = fit(model, panel, cov="hessian")
    assert list(found.params) == pytest.approx(list(expected.params[-2:]))
    assert list(found.std_errors) == pytest.approx(list(expected.bse[-2:]))


def test_an_ordered_logit_matches_its_dummy_regression():
    model = mf.Model(
        outcomes={"y": 3}, effects=["a"], parameters=["cut"], indices=["x"],
        define={"low": "logistic(-a - x)", "high": "logistic(cut - a - x)"},
        probability="(y == 0) * low + (y == 1) * (high - low) + (y == 2) * (1 - high)",
    )  # fmt: skip
    data = mf.simulate(model, units=12, T=15, params={"cut": 1.5}, seed=2)
    design = pd.concat([data.x, pd.get_dummies(data.id, drop_first=True, dtype=float)], axis=1)
    expected = OrderedModel(data.y, design, distr="logit").fit(method="bfgs", gtol=1e-8, disp=0, maxiter=500)
    found = fit(model, data)
    assert found.loglik == pytest.approx(expected.llf)
    assert list(found.params) == pytest.approx([np.exp(expected.params.iloc[-1]), expected.params["x"]], abs=1e-4)


def test_a_unit_specific_trend_matches_its_dummy_regression():
    data = mf.simulate("ar1_trend", units=8, T=40, effects=mf.Effects(variance=0.001), seed=3)
    rows = data.assign(l1=data.groupby("id").y.shift(1)).dropna()
    expected = smf.glm("y ~ l1 + C(id) * time", rows, family=sm.families.Binomial()).fit()
    assert fit("ar1_trend", data).params.iloc[0] == pytest.approx(expected.params["l1"])


def test_with_two_periods_the_static_logit_is_twice_the_conditional_estimate():
    """Andersen's (1973) result. The panel is large enough to take several blocks."""
    data = mf.simulate("static_x", units=60_000, T=2, seed=4)
    conditional = mf.fit("static_x", data, unit="id", time="time", method="cmle")
    assert fit("static_x", data).params["x.x"] == pytest.approx(2 * conditional.params["x.x"])


def test_two_outcomes_are_recovered_in_a_long_panel():
    truth = {"gamma11": 1.0, "gamma12": -0.5, "gamma21": 0.3, "gamma22": 0.8, "rho": 0.7}
    found = fit("bivariate", mf.simulate("bivariate", units=25, T=190, params=truth, seed=5))
    assert ((found.params - pd.Series(truth)) / found.std_errors).abs().max() < 3.5
    assert found.std_errors.max() < 0.15


def test_weights_count_as_copies_and_the_bootstrap_refits(panel):
    copies = pd.concat([panel, panel[panel.id <= 20].assign(id=lambda frame: -frame.id)])
    weighted = fit("ar2_x", panel.assign(w=1 + (panel.id <= 20)), weight="w")
    assert list(weighted.params) == pytest.approx(list(fit("ar2_x", copies).params))
    ratio = fit("ar2_x", panel, cov="bootstrap", draws=60).std_errors / fit("ar2_x", panel).std_errors
    assert list(ratio) == pytest.approx([1, 1, 1], abs=0.3)


def test_separation_is_not_reported_as_converged(panel):
    assert not fit("static_x", panel.assign(x=panel.y - 0.1 * panel.x.abs().clip(upper=1))).converged


def test_a_probits_separation_is_named(panel):
    found = fit(probit("a + g * lag(y) + x"), panel.assign(z=panel.y * (panel.time % 5 == 0)), indices={"x": "x + z"})
    assert warned(found, "separation in x.z:")


def test_outcomes_that_never_change_are_refused(panel):
    with pytest.raises(mf.DataError, match="No unit is informative"):
        fit("static_x", panel.assign(y=panel.id % 2))


def test_each_unit_may_have_its_own_origin_of_a_covariate(panel):
    model = probit("a + g * lag(y) + x")
    assert_same(fit(model, panel.assign(x=panel.x + 100 * panel.id)), fit(model, panel))


@pytest.mark.parametrize("unit", [1e-4, 1e5])
def test_a_unit_specific_slope_is_blind_to_its_covariates_units(unit):
    """In six periods a level and a slope explain many units perfectly, some only at very large values."""
    model = probit("a + b * z + x", ["a", "b"], [], ["x", "z"])
    data = mf.simulate(model, units=100, T=6, seed=1)
    assert_same(fit(model, data.assign(z=data.z * unit), fix={"z.z": 1}), fit(model, data, fix={"z.z": 1}))


def test_a_unit_specific_slope_is_not_dropped_with_its_coefficient(panel):
    with pytest.raises(mf.IdentificationError, match=r"z\.z and the fixed effects apart"):
        fit(probit("a + b * z + x", ["a", "b"], [], ["x", "z"]), panel.assign(z=panel.time))


def test_a_negative_loading_is_found():
    model = mf.Model(outcomes={"y": 2, "w": 2}, effects=["a"], parameters=["c"], utility="y * a + w * c * a")
    found = fit(model, mf.simulate(model, units=40, T=60, params={"c": -0.7}, seed=1))
    assert found.converged
    assert found.params["c"] == pytest.approx(-0.7, abs=3 * found.std_errors["c"])


@pytest.mark.parametrize("elsewhere", [0, 1])
def test_a_term_that_only_units_without_a_change_tell_from_the_rest_has_no_estimate(panel, elsewhere):
    data = panel.assign(y=panel.y.mask(panel.id <= 10, panel.id % 2))
    data["z"] = np.where(data.id <= 10, data.time % 2, elsewhere * data.x)
    found = fit("ar1_x", data, indices={"x": "x + z"})
    assert not found.converged
    assert warned(found, "flat in x.z") and not warned(found, "separation")


def test_one_long_series_estimates_several_terms():
    data = mf.simulate("ar2_x", units=1, T=200, seed=1)
    expected = smf.logit("y ~ l1 + l2 + x", with_lags(data)).fit(disp=0)
    found = fit("ar2_x", data, cov="hessian")
    assert found.converged
    assert list(found.params) == pytest.approx(list(expected.params[1:]))


def test_only_a_loading_gets_a_second_start():
    assert loadings(probit("a * (1 + c * lag(y)) + g * (t == 2) + x", parameters=["g", "c"]), T=3) == [2]
