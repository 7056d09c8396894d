import pandas as pd
import pytest

import momentfinder as mf

GAME = ("--leader", "leader ~ x_leader", "--follower", "follower ~ x_follower")


@pytest.fixture
def file(tmp_path):
    games = mf.simulate_stackelberg(units=1000, seed=1)
    games.assign(half=games.index % 2).to_csv(tmp_path / "games.csv", index=False)
    return tmp_path / "games.csv"


def test_every_follow_up_reaches_the_json_and_the_files(cli, file, tmp_path):
    extras = ("--vuong", "--average-effects", "--predict", tmp_path / "p.csv", "--save", tmp_path / "fit.json")
    run = cli("stackelberg", file, *GAME, "--fix", "a1=0", *extras, "--format", "json")
    expected = mf.stackelberg(file, leader=GAME[1], follower=GAME[3], fix={"a1": 0}, tests=False)
    assert run.status == 0
    assert run.json["params"] == pytest.approx(expected.params.to_dict())
    assert (run.json["n_units"], run.json["converged"]) == (1000, True)
    assert set(run.json["tests"]) == {"fix", "recursive", "vuong_variance", "vuong"}
    saved = mf.load_result(tmp_path / "fit.json").tables["average_effects"]
    pd.testing.assert_frame_equal(saved, expected.average_effects())
    predictions = pd.read_csv(tmp_path / "p.csv", index_col="row")
    assert list(predictions.index) == list(range(1, 1001))
    assert predictions.to_numpy() == pytest.approx(expected.predict().to_numpy())


def test_groups_are_fitted_apart(cli, file):
    run = cli("stackelberg", file, *GAME, "--fix", "a1=0", "a0=0", "--no-tests", "--by", "half", "--digits", "4")
    odd = pd.read_csv(file).query("half == 1")
    expected = mf.stackelberg(odd, leader=GAME[1], follower=GAME[3], fix={"a1": 0, "a0": 0}, tests=False)
    assert run.status == 0
    assert f"{expected.params['delta']:.4f}" in run.out


def test_predictions_never_replace_the_data(cli, file):
    assert cli("stackelberg", file, *GAME, "--predict", file).refused("overwrite")
