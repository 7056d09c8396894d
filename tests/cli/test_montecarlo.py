import pandas as pd
import pytest

import momentfinder as mf

AR1 = ["montecarlo", "ar1", "--units", 300, "--set", "gamma=0.5", "--replications", 3]


def test_the_command_fits_each_method_to_the_samples_that_simulate_draws(cli, tmp_path):
    methods = ["--method", "cmle", "pooled:model=ar1,cov=hessian"]
    found = cli(*AR1, "--effects-mean", "y", *methods, "--estimates", tmp_path / "all.csv", "--format", "json").json
    rows = pd.read_csv(tmp_path / "all.csv").query("estimator == 'cmle'")
    design = {"units": 300, "T": 3, "params": {"gamma": 0.5}, "effects": mf.Effects(mean="y")}
    sample = mf.simulate("ar1", **design, seed=rows["seed"].iloc[-1])
    direct = mf.fit("ar1", sample, unit="id", time="time", method="cmle")
    assert rows["estimate"].iloc[-1] == pytest.approx(direct.params["gamma"])
    assert found["estimators"]["cmle"]["parameters"]["gamma"]["bias"] == pytest.approx(rows["estimate"].mean() - 0.5)
    assert found["estimators"][methods[-1]]["parameters"]["gamma"]["coverage"] == 0


def test_a_checkpoint_resumes_and_notices_another_design(cli, tmp_path):
    words = [*AR1, "--method", "cmle", "--checkpoint", tmp_path / "run.jsonl"]
    cli(*words, "--replications", 2)
    assert cli(*words).out == cli(*words[:-2]).out
    assert cli(*words, "--units", 301).refused("different experiment")
    assert cli(*words, "-o", tmp_path / "run.jsonl").refused("Two outputs")


@pytest.mark.parametrize(
    ("design", "words", "name", "truth"),
    [
        ("duration", ["--set", "design=3", "delta2=0.5", "--method", "kernel"], "delta2", 0.5),
        ("stackelberg", ["--set", "delta=0.7", "--method", "stackelberg:tests=false"], "delta", 0.7),
        ("spatial", ["--units", 100, "--set", "size=5", "lambda=0.2"], "x", 0.68),
    ],
)
def test_the_other_estimators_designs_are_fitted_near_their_truth(cli, design, words, name, truth):
    run = cli("montecarlo", "--design", design, *words, "--replications", 1, "--format", "json")
    (found,) = run.json["estimators"].values()
    statistics = found["parameters"][name]
    assert statistics["truth"] == pytest.approx(truth)
    assert abs(statistics["bias"]) < 3 * statistics["mean_std_error"]


def test_a_method_that_never_works_says_why_and_exits_with_1(cli):
    run = cli("montecarlo", "ar1_x", "--units", 50, "--method", "cmle", "--replications", 2)
    assert run.status == 1
    assert "cmle: 2 failed" in run.out


@pytest.mark.parametrize(
    ("words", "phrase"),
    [
        ([], "either a model"),
        (["ar1", "--design", "spatial"], "either a model"),
        (["ar1", "--method", "cmel"], "Did you mean 'cmle'"),
        (["ar1", "--method", "cmle:nodes=3"], "no option 'nodes'"),
        (["ar1", "--replications", 0], "replications"),
        (["ar1", "--set", "rho=1"], "no such parameter"),
        (["--design", "duration", "--effects", "skewed"], "its own effects"),
        (["--design", "stackelberg", "-T", 3], "played once"),
        (["--design", "spatial", "--units", 7], "multiple of 2"),
    ],
)
def test_a_faulty_experiment_is_refused(cli, words, phrase):
    assert cli("montecarlo", *words).refused(phrase)
