import pandas as pd
import pytest

QUICK = ("replicate", "duration-mc", "--periods", 10, "--design", 1)


def test_the_mle_of_design_1_agrees_with_table_5_only_if_x_has_standard_deviation_2(cli):
    def beta_bias(*words):
        cells = pd.DataFrame(cli(*QUICK, "--replications", 12, "--format", "json", *words).json["cells"])
        return cells.set_index(["estimator", "parameter", "statistic"]).loc["MLE", "beta", "bias"]

    replicated, as_worded = beta_bias(), beta_bias("--x-sd", 2**0.5)
    assert replicated["published"] == 0.235
    assert replicated["value"] == pytest.approx(0.235, abs=3 * replicated["error"])
    assert as_worded["z"] < -3


def test_the_text_sets_our_figures_beside_the_papers(cli):
    run = cli(*QUICK, "--replications", 2)
    assert run.status == 0
    assert "[-0.605]" in run.out
    assert "Of 32 figures" in run.out


def test_one_replication_is_refused(cli):
    assert cli(*QUICK, "--replications", 1).refused("2 or more")
