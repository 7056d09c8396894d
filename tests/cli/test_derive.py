import os
import subprocess
import sys

import pytest

import momentfinder as mf
from momentfinder.cli import derive


def test_the_output_is_the_same_in_another_process(cli):
    words = ["derive", "ar2_x", "-T", "4", "--initial", "0,1", "--format", "json"]
    environment = os.environ | {"PYTHONHASHSEED": "12345"}
    other = subprocess.run(
        [sys.executable, "-m", "momentfinder", *words], capture_output=True, text=True, env=environment, check=True
    )
    assert other.stdout == cli(*words).out


def test_derived_json_passes_verify_at_its_own_initial_condition(cli, tmp_path):
    path = tmp_path / "moments.json"
    assert cli("derive", "ar2_x", "-T", 4, "--initial", "1,0", "--format", "json", "-o", path).status == 0
    assert cli("verify", "ar2_x", path, "--format", "json").json["spanned"]["total"] == 4
    assert cli("verify", "ar2_x", path, "-o", path).refused("overwrite an input")


def test_a_module_covers_one_initial_condition_or_all(cli):
    words = ["derive", "ar1_x", "-T", 3, "--initial", 1, "--format", "numpy"]
    assert "STATES = (1,)" in cli(*words).out
    assert "STATES = (0, 1)" in cli(*words, "--all-initial").out


def test_a_model_without_moments_has_an_empty_basis(cli):
    assert cli("derive", "ar1", "-T", 2, "--format", "json").json["moments"] == []


def test_a_stopped_derivation_says_how_many_are_missing(cli):
    run = cli("derive", "ar2_x", "-T", 4, "--timeout", 1e-9, "--format", "json")
    assert (run.status, run.json["missing"], run.json["stopped"]) == (0, 4, "time")
    assert "4 are missing" in run.err


def test_ctrl_c_prints_what_is_proved_with_its_own_status(cli, monkeypatch):
    def interrupt(proved, sought):
        if proved:
            raise KeyboardInterrupt

    monkeypatch.setattr(
        derive, "derive", lambda *args, **options: mf.derive(*args, **options | {"progress": interrupt})
    )
    run = cli("derive", "ar1_x", "-T", 3, "--format", "json")
    assert (run.status, len(run.json["moments"])) == (130, 1)


@pytest.mark.parametrize(
    ("words", "phrase"),
    [
        ("bivariate -T 3 --target rho", "no moment depends on rho at T = 3. T = 4 has four"),
        ("couples -T 3 --target roh", "Did you mean 'rho'"),
        ("couples -T 3 --target alpha", "is an effect"),
        ("couples -T 0", "1 or more"),
        ("couples -T 8 --target rho", "limit"),
        ("couples -T 7", "limit of 4,096. Give a --target"),
        ("couples -T 3 --limit 0", "1 or more"),
        ("couples -T 3 --timeout nan", "seconds"),
        ("couples -T 3 --jobs 0", "jobs"),
        ("couples -T 3 --initial 0", "needs 2"),
        ("couples -T 3 --all-initial", "--format numpy"),
    ],
)
def test_a_faulty_request_gets_one_message(cli, words, phrase):
    assert cli("derive", *words.split()).refused(phrase)


def test_a_probit_has_no_closed_forms(cli, tmp_path):
    (path := tmp_path / "probit.toml").write_text(
        'outcomes = { y = 2 }\neffects = ["a"]\nprobability = "y * normal_cdf(a) + (1 - y) * (1 - normal_cdf(a))"'
    )
    assert cli("derive", path, "-T", 2).refused("not ratios of exponentials")
