import numpy as np
import pytest
from scipy import stats

import momentfinder as mf
from momentfinder.studies.replicate.cre_limits import DESIGNS, TRUTH

pytestmark = pytest.mark.filterwarnings("ignore::momentfinder.support.errors.MomentfinderWarning")

KEYS = {"unit": "id", "time": "time"}
LAGS = {"gamma11": 1.0, "gamma12": -0.5, "gamma21": -0.5, "gamma22": 1.0, "rho": 0.5}


@pytest.fixture(scope="module")
def small():
    return mf.fit("couples", mf.simulate("couples", units=1500, T=3, params=LAGS), **KEYS)


def test_a_small_sample_gets_score_intervals_and_the_advice_to_use_them(small):
    table = small.tables["score_intervals"]
    assert ((table["lower"] < small.params) & (small.params < table["upper"])).all()
    assert "Report the score intervals" in small.summary


def test_the_score_test_just_rejects_at_an_intervals_ends(small):
    for end in small.score_interval("rho", 0.9):
        assert small.score_test({"rho": end}).pvalue == pytest.approx(0.1, abs=0.002)


def test_in_a_large_sample_score_and_wald_intervals_agree():
    result = mf.fit("ar1", mf.simulate("ar1", units=100_000, T=4, params={"gamma": 1}), **KEYS)
    assert "score_intervals" not in result.tables
    np.testing.assert_allclose(
        result.score_interval("gamma"), result.conf_int().iloc[0], atol=result.std_errors.item() / 20
    )


def test_the_profile_is_zero_at_the_estimate_and_rises_on_both_sides(small):
    statistic = small.profile("kappa", small.params["kappa"] + np.linspace(-0.3, 0.3, 5))["statistic"].to_numpy()
    assert statistic[2] < 1e-4
    assert statistic[0] > statistic[1] > statistic[2] < statistic[3] < statistic[4]


def test_an_unknown_name_is_refused(small):
    with pytest.raises(mf.OptionError, match="Did you mean 'rho'"):
        small.score_interval("rh")


def test_the_overidentification_test_is_uniform_under_a_true_model():
    samples = (
        mf.simulate("ar1", units=1500, T=5, params={"gamma": 1}, effects=mf.Effects("skewed"), seed=s)
        for s in range(40)
    )
    pvalues = [
        mf.fit("ar1", data, score_intervals=False, **KEYS).tests["overidentification"].pvalue for data in samples
    ]
    assert stats.kstest(pvalues, "uniform").pvalue > 0.01


def test_the_ridges_own_bias_is_not_mistaken_for_a_wrong_model():
    data = mf.simulate("ar1", units=100_000, T=4, params={"gamma": 1}, effects=mf.Effects("two-point", variance=4))
    result = mf.fit("ar1", data, max_bias=10, source="projection", **KEYS)
    assert all(test.pvalue > 0.01 for test in result.tests.values())


def test_there_is_no_overidentification_test_on_too_few_windows():
    result = mf.fit("couples", mf.simulate("couples", units=60, T=3), score_intervals=False, **KEYS)
    assert result.converged
    assert not result.tests
    assert "No overidentification test" in result.summary


def test_score_intervals_are_finite_for_raw_years_and_their_squares():
    data = mf.simulate("static_x", units=200, T=5).eval("year = time + 1980")
    result = mf.fit("static_x", data, indices={"x": "x + year + I(year**2)"}, score_intervals=True, **KEYS)
    np.testing.assert_allclose(result.tables["score_intervals"], result.conf_int(), rtol=0.1)


def test_the_overidentification_test_rejects_one_effect_when_there_are_two():
    data = mf.simulate(
        "bivariate", units=4000, T=3, params=LAGS, effects=mf.Effects(mean={"alpha1": "y1", "alpha2": "y2"})
    )
    assert mf.fit("couples", data, score_intervals=False, **KEYS).tests["overidentification"].pvalue < 1e-4


@pytest.mark.parametrize(("design", "rejected"), [("Correctly specified", False), ("Very heteroskedastic", True)])
def test_hausman_rejects_random_effects_only_when_they_are_wrong(design, rejected):
    data = mf.simulate("couples", units=20_000, T=3, params=TRUTH, effects=DESIGNS[design])
    gmm = mf.fit("couples", data, hausman=True, **KEYS)
    test = mf.hausman(mf.fit("couples", data, method="cre", **KEYS), gmm)
    assert test == gmm.tests["hausman"]
    assert (test.df, test.pvalue < 0.01) == (6, rejected)


def test_hausman_refuses_fits_to_different_data(small):
    with pytest.raises(mf.OptionError, match="same data"):
        mf.hausman(small, mf.fit("couples", mf.simulate("couples", units=900, T=3), method="cre", **KEYS))
