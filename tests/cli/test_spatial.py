import libpysal
import numpy as np
import pandas as pd
import pytest

import momentfinder as mf
from tests.estimators.spatial.dense import Problem

KEYS = ("--unit", "id", "--time", "time")


@pytest.fixture
def couples(tmp_path):
    data = mf.simulate_spatial(groups=120, T=4)
    data.assign(half=data["group"] % 2).to_csv(tmp_path / "couples.csv", index=False)
    return ("spatial", tmp_path / "couples.csv", *KEYS, "--formula", "y ~ x", "--group", "group")


def test_state_incomes_with_a_gal_file_match_the_dense_likelihood(cli, tmp_path):
    gal = libpysal.examples.get_path("states48.gal")
    income = np.log(pd.read_csv(libpysal.examples.get_path("usjoin.csv"))[["1950", "1960", "1970", "1980"]].to_numpy())
    reader = libpysal.io.open(gal)
    W = reader.read().full()[0]
    reader.close()
    problem = Problem(W / W.sum(axis=1, keepdims=True), 10 * (income - income.mean(axis=0)), {})
    problem.frame.to_csv(tmp_path / "states.csv", index=False)
    run = cli("spatial", tmp_path / "states.csv", *KEYS, "--formula", "y ~ 1", "--neighbors", gal, "--format", "json")
    params, loglik = problem.maximize(["lambda", "rho0", "rho1", "sigma2", "tau"])
    assert run.status == 0 and run.json["converged"] and run.json["n_units"] == 48
    assert run.json["params"] == pytest.approx(params, abs=1e-3) and run.json["loglik"] == pytest.approx(loglik)


def test_every_option_of_the_model_reaches_the_fit(cli, couples):
    options = ["--model", "restricted", "-K", 0, 1, "--spatial-lags", "--time-lags", "x", "--lr-tests"]
    run = cli(*couples, *options, "--bargaining-weights", 0.5, "--format", "json")
    names = ["lambda", "rho0", "rho1", "x", "W.x", "L.x", "W.L.x", "kappa.x", "phi1", "sigma2", "tau"]
    assert list(run.json["params"]) == names and all(run.json["std_errors"].values())
    assert set(run.json["tests"]) == {"lr_time", "lr_space", "lr_static"} and "bargaining" in run.json["tables"]


def test_saved_result_and_groups_work_as_for_any_estimator(cli, couples, tmp_path):
    run = cli(*couples, "--save", tmp_path / "fit.json", "--test", "rho1 = -lambda * rho0")
    assert run.status == 0 and mf.load_result(tmp_path / "fit.json").summary == run.out.rstrip("\n")
    assert cli(*couples, "--by", "half").status == 0


def test_weights_file_is_never_overwritten(cli, couples, tmp_path):
    links = tmp_path / "links.csv"
    links.write_text("1,2\n")
    assert cli(*couples[:-2], "--neighbors", links, "-o", links).refused("overwrite")
    assert cli(*couples, "--neighbors", links).refused("Use one of them")
