import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from hypothesis import assume, given, settings

import momentfinder as mf
from tests.estimators.common import quiet_fit, warned
from tests.random_models import random_models


def fit(model, data, jackknife=True, **options):
    return quiet_fit(model, data, method="fe-mle", jackknife=jackknife, **options)


def draw(T, units=40, seed=1):
    return mf.simulate("ar1_x", units=units, T=T, params={"gamma": 1}, seed=seed)


def lagged(data):
    before = data[["id", "time", "y"]].assign(time=data.time + 1).rename(columns={"y": "l1"})
    return data.merge(before)


def dummy_logit(rows, terms="l1 + x"):
    """Return gamma and beta by statsmodels, and each unit's influence on them."""
    rows = rows[rows.groupby("id").y.transform("nunique") > 1]
    model = smf.logit(f"y ~ {terms} + C(id)", rows)
    found = model.fit(disp=0, tol=1e-12)
    influence = pd.DataFrame(model.score_obs(found.params), rows.id, found.params.index) @ found.cov_params()
    return found.params[["l1", "x"]], influence.groupby("id").sum()[["l1", "x"]].reindex(range(1, 41), fill_value=0)


def test_it_combines_three_dummy_regressions_and_their_influences():
    data = draw(T=16)
    rows = lagged(data)
    (whole, a), (first, b), (second, c) = map(dummy_logit, (rows, rows[rows.time <= 8], rows[rows.time > 8]))
    found = fit("ar1_x", data)
    assert list(found.params) == pytest.approx(list(2 * whole - (first + second) / 2))
    assert list(found.std_errors) == pytest.approx(np.linalg.norm(2 * a - (b + c) / 2, axis=0))
    shown = np.column_stack([whole, np.linalg.norm(a, axis=0), first, second])
    assert found.tables["jackknife"].to_numpy() == pytest.approx(shown)
    gap = first - second
    assert found.tests["halves"].statistic == pytest.approx(gap @ np.linalg.solve((b - c).T @ (b - c), gap))
    assert found.loglik is None and warned(found, "1 / T^2") and not warned(found, "disagree")


def test_each_unit_is_split_in_its_own_middle_and_an_odd_row_goes_to_each_side():
    data = draw(T=25).sample(frac=0.85, random_state=0).query("time >= id % 9")
    rows = lagged(data).sort_values(["id", "time"])
    position, length = rows.groupby("id").cumcount() + 1, rows.groupby("id").y.transform("size")
    halves = [half for cut in (length // 2, (length + 1) // 2) for half in (position <= cut, position > cut)]
    mean = sum(half.mean() * dummy_logit(rows[half])[0] for half in halves) / 2
    assert list(fit("ar1_x", data).params) == pytest.approx(list(2 * dummy_logit(rows)[0] - mean))


def test_time_dummies_are_controlled_for_and_not_reported():
    data = draw(T=12)
    rows = lagged(data)
    parts = (rows, rows[rows.time <= 6], rows[rows.time > 6])
    whole, first, second = (dummy_logit(part, "l1 + x + C(time)")[0] for part in parts)
    found = fit("ar1_x", data, indices={"x": "x + C(time)"})
    assert list(found.params) == pytest.approx(list(2 * whole - (first + second) / 2))
    assert warned(found, "cannot both estimate", "x.C(time)[T.2]")
    assert found.tables["jackknife"].loc["x.C(time)[T.2]"].notna().tolist() == [True, True, False, False]


def test_a_term_that_another_repeats_in_one_half_is_not_corrected():
    data = draw(T=12)
    found = fit("ar1_x", data.assign(z=data.x * (data.time > 6)), indices={"x": "x + z"})
    assert list(found.params.index) == ["gamma"]


def test_with_twenty_periods_it_removes_two_thirds_of_the_bias():
    effects = mf.Effects("skewed", mean="y - 0.5 + x")
    found = fit("ar1_x", mf.simulate("ar1_x", units=3000, T=20, params={"gamma": 1}, effects=effects, seed=1))
    before = found.tables["jackknife"].uncorrected["gamma"] - 1
    assert abs(found.params["gamma"] - 1) < abs(before) / 3


def test_a_coefficient_that_changes_makes_the_halves_disagree():
    data = draw(T=20)
    assert warned(fit("ar1_x", data.assign(x=data.x * np.where(data.time > 10, 3, 1))), "halves disagree")


def test_weights_and_clusters_count_as_copies_of_units():
    data = draw(T=15).query("time > id % 4")
    copies = pd.concat([data, data[data.id <= 15].assign(id=lambda frame: -frame.id)])
    weighted = fit("ar1_x", data.assign(w=1 + (data.id <= 15)), weight="w")
    clustered = fit("ar1_x", copies.assign(original=copies.id.abs()), cluster="original")
    assert weighted.intervals().to_numpy() == pytest.approx(clustered.intervals().to_numpy())
    assert weighted.tests["halves"].statistic == pytest.approx(clustered.tests["halves"].statistic)


def test_the_bootstrap_repeats_every_fit():
    data, options = draw(T=12), {"fix": {"gamma": 1}, "cov": "bootstrap", "draws": 2, "seed": 3}
    counts = (
        np.bincount(np.random.default_rng(s).integers(40, size=40), minlength=40)
        for s in np.random.SeedSequence(3).spawn(2)
    )
    draws = [fit("ar1_x", data.assign(w=w[data.id - 1]), weight="w", fix={"gamma": 1}).params["x.x"] for w in counts]
    found = fit("ar1_x", data, **options)
    assert found.params["gamma"] == 1
    assert found.std_errors["x.x"] == pytest.approx(np.std(draws, ddof=1))


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        (lambda d: d[d.time <= 2], {"fix": {"gamma": 0}}, "first half has too few periods"),
        (lambda d: d[d.time <= 3], {"fix": {"gamma": 0}}, "first half has too few periods"),
        (lambda d: d.assign(y=d.y * (d.time <= 5)), {}, "second half has no estimate. No unit is informative"),
        (lambda d: d.assign(x=d.x.where(d.time <= 6, d.y)), {}, r"second half has separation in x\.x"),
        (
            lambda d: d.assign(y=d.y * ((d.time <= 6) | (d.id > 5)), x=d.x * ((d.time <= 6) | (d.id <= 5))),
            {},
            r"second half's fit did not converge. The likelihood is flat in x\.x",
        ),
        (
            lambda d: d.assign(x=d.x * (d.time <= 6), z=d.x * (d.time > 6)),
            {"fix": {"gamma": 0}, "indices": {"x": "x + z"}},
            r"cannot both estimate x\.x, x\.z",
        ),
    ],
)
def test_a_half_without_an_estimate_is_refused(change, options, message):
    with pytest.raises(mf.DataError, match=message):
        fit("ar1_x", change(draw(T=12)), **options)


def test_a_fit_that_did_not_converge_is_left_as_it_is():
    data = draw(T=8)
    found = fit("ar1_x", data.assign(x=data.y))
    assert not found.converged and "was not applied" in found.summary and warned(found, "separation")


def test_the_hessian_and_a_model_without_effects_are_refused():
    with pytest.raises(mf.OptionError, match="combines several likelihoods"):
        fit("ar1_x", draw(T=12), cov="hessian")
    with pytest.raises(mf.OptionError, match="no bias to remove"):
        fit(mf.Model(outcomes={"y": 2}, effects=[], indices=["x"], utility="y * x"), draw(T=4))


@settings(max_examples=6)
@given(random_models(time=False, absorbing=False))
def test_the_halves_of_any_model_are_fits_to_the_early_and_the_late_rows(model):
    assume(model.parameters)
    data = mf.simulate(model, units=30, T=30, params=dict.fromkeys(model.parameters, 0.3), seed=1)
    try:
        found = fit(model, data)
    except mf.IdentificationError:
        assume(False)
    assert found.converged
    for half, rows in (("first_half", data.time <= 15), ("second_half", data.time > 15 - model.order)):
        expected = fit(model, data[rows], jackknife=False).params[found.params.index]
        assert list(found.tables["jackknife"][half].dropna()) == pytest.approx(list(expected), abs=1e-6)
