import pytest

import momentfinder as mf
from tests.estimators.spatial.dense import fit


@pytest.fixture(scope="module")
def couples():
    data = mf.simulate_spatial(groups=60, T=3)
    shared = data.groupby(["group", "time"])["x"].transform("mean")
    return data.assign(sex=data["id"] % 2, age=data["id"] % 7 + data["time"], shared=shared, tau=data["x"])


@pytest.mark.parametrize(
    ("formula", "options", "message"),
    [
        ("y ~ x + sex", {}, "Differencing removes sex"),
        ("y ~ x + sex", {"model": "static"}, "Differencing removes sex"),
        ("sex ~ x", {}, "outcome does not vary"),
        ("y ~ age + C(time)", {}, r"age is collinear with C\(time\)"),
        ("y ~ shared", {"spatial_lags": True}, "W.shared is collinear with shared"),
        ("shared ~ y", {}, "neighbours share one outcome"),
        ("y ~ x + lag(y)", {}, "uses the outcome"),
        ("y ~ tau", {}, "name of one of the model's parameters"),
        ("y ~ x", {"spatial_error": True, "spatial_lags": True}, "Proposition 1"),
        ("y ~ x", {"spatial_error": True, "spatial_lags": True, "model": "restricted"}, "Proposition 1"),
        ("y ~ shared + C(time)", {"spatial_error": True}, "Proposition 1"),
        ("y ~ 1", {"spatial_error": True, "model": "space"}, "Proposition 1"),
        ("y ~ x", {"K": (0, 2)}, "order of 1 or less"),
        ("y ~ x", {"K": (99, 0)}, "limit"),
        ("y ~ x", {"K": (1, 1), "model": "space"}, "no projection"),
        ("y ~ x", {"group": "id"}, "No unit has a neighbour"),
        ("y ~ x", {"group": None}, "needs spatial weights"),
        ("y ~ x", {"fix": {"rho0": 1}}, "singular"),
        ("y ~ x", {"fix": {"tau": 0.5}}, "above 0.66"),
        ("y ~ x", {"fix": {"rho1": 0}, "model": "restricted"}, "determines rho1"),
        ("y ~ x", {"spatial_lags": ["z"]}, "no such regressor"),
        ("y ~ x", {"method": "bias-corrected", "spatial_error": True}, "no spatial error"),
        ("y ~ x", {"bargaining_weights": [1]}, "between 0 and 1"),
    ],
)
def test_faulty_specification_is_refused_with_its_cause(couples, formula, options, message):
    with pytest.raises(mf.MomentfinderError, match=message):
        fit(couples, formula, **options)


def test_a_spatial_error_in_couples_is_identified_by_an_excluded_lag_or_by_singles(couples):
    assert fit(couples, spatial_error=True).converged
    assert fit(couples.query("id > 60 or sex == 1"), spatial_error=True, spatial_lags=True).converged


def test_a_removed_regressor_may_be_fixed(couples):
    assert fit(couples, "y ~ x + sex", fix={"sex": 0}).loglik == pytest.approx(fit(couples).loglik)


def test_more_projection_terms_than_units_are_refused():
    data = mf.simulate_spatial(groups=5, T=12)
    with pytest.raises(mf.DataError, match="too many projection terms for 10 units"):
        fit(data)
    assert fit(data, method="bias-corrected").converged


def test_one_group_of_everyone_is_flagged_as_too_dense(couples):
    with pytest.warns(mf.IdentificationWarning, match="so dense"):
        fit(couples.assign(group=1))
