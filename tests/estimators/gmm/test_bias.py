"""The bound, on exact population probabilities."""

from dataclasses import replace

import numpy as np
import pytest

import momentfinder as mf
from benchmarks.gmm_bound import DESIGNS, against_the_worst
from momentfinder.estimators.gmm.tuning import TUNING
from momentfinder.model.population import population
from momentfinder.studies.replicate import cre_limits
from tests.estimators.common import quiet_fit

SKEWED = mf.Effects("skewed", mean="x + y - 1")


def largest_ratio(result):
    return max(bound / result.std_errors[name] for name, bound in result.bias_bounds.items())


@pytest.mark.parametrize("design", cre_limits.DESIGNS)
def test_the_bias_is_within_the_bound_under_each_of_table_12s_distributions(design):
    data = population(mf.load("couples"), 3, cre_limits.TRUTH, cre_limits.DESIGNS[design])
    result = quiet_fit("couples", data, weight="weight", source="projection", score_intervals=False)
    for name, truth in cre_limits.TRUTH.items():
        assert 0 < abs(result.params[name] - truth) < result.bias_bounds[name] < 0.11


@pytest.mark.parametrize("design", ["ar1_x", "multinomial3_x", "choice4"])
def test_the_worst_distribution_comes_near_to_the_bound_and_stays_within_it(design):
    found = against_the_worst(DESIGNS[design], names=1)
    assert found["searched"].between(0.85, 1).all()
    assert 0.4 < found["bias"].max() <= 1


@pytest.fixture(scope="module")
def sample():
    return mf.simulate("ar1_x", units=3000, T=3, params={"gamma": 1}, effects=SKEWED)


def test_lambda_is_the_largest_that_meets_max_bias_and_is_continuous_in_it(sample):
    wanted = [0.1, 0.02, 0.0202, 0.002]
    fits = [quiet_fit("ar1_x", sample, max_bias=size, score_intervals=False) for size in wanted]
    for size, result in zip(wanted, fits, strict=True):
        assert size / 2 < largest_ratio(result) <= size
    assert 1 < fits[2].details["lambda"] / fits[1].details["lambda"] < 1.05


def test_a_bound_that_turns_out_larger_than_foreseen_is_brought_back(sample):
    # Pairs of units with the opposite pull share a cluster, so the errors are smaller than independence foresees.
    pull = quiet_fit("ar1_x", sample, score_intervals=False)._fitted.estimate.influence[:, 0]
    rank = pull.argsort().argsort()
    paired = sample.assign(pair=np.minimum(rank, len(rank) - 1 - rank)[sample["id"] - 1])
    result = quiet_fit("ar1_x", paired, cluster="pair", max_bias=0.05, score_intervals=False)
    assert largest_ratio(result) <= 0.05
    assert result.warnings == ()


def test_a_coarse_grid_is_not_what_limits_the_bound(monkeypatch):
    data = mf.simulate("ar1", units=3000, T=6, params={"gamma": 2}, effects=mf.Effects("skewed"))
    usual = quiet_fit("ar1", data, score_intervals=False)
    monkeypatch.setattr("momentfinder.estimators.gmm.grid.TUNING", replace(TUNING, spare_points=30))
    fine = quiet_fit("ar1", data, score_intervals=False)
    assert usual.bias_bounds["gamma"] < 1.5 * fine.bias_bounds["gamma"]
    assert ((usual.params - fine.params).abs() < 0.02 * fine.std_errors).all()


def test_a_generous_max_bias_does_not_bring_random_effects_back(sample):
    assert largest_ratio(quiet_fit("ar1_x", sample, max_bias=100, score_intervals=False)) < 0.5


def test_the_bound_is_kept_small_in_log_odds_when_the_errors_are_large():
    data = mf.simulate("bivariate", units=150, T=3, params={"gamma11": 2.5, "gamma22": 2.5, "rho": 1}, seed=1)
    result = quiet_fit("bivariate", data, max_bias=1, score_intervals=False)
    assert result.converged
    assert max(result.bias_bounds.values()) <= 0.1


def test_the_bounds_are_stated_and_saved(sample, tmp_path):
    result = quiet_fit("ar1_x", sample, fix={"gamma": 1}, score_intervals=False)
    ratio = result.bias_bounds["x.x"] / result.std_errors["x.x"]
    assert f"at most {np.ceil(100 * ratio) / 100:.2f} standard errors (x.x)" in result.summary
    mf.save(result, tmp_path / "fit.json")
    assert mf.load_result(tmp_path / "fit.json").bias_bounds == result.to_dict()["bias_bounds"] == result.bias_bounds
    assert result.bias_bounds["gamma"] == 0
