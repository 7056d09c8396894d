import pandas as pd
import pytest

QUICK = ("replicate", "duration-mc", "--periods", 10, "--design", 1)


@pytest.mark.parametrize(
    ("design", "parameter", "published", "as_printed"),
    [(1, "beta", 0.235, ("--x-sd", 2**0.5)), (3, "delta2", -0.625, ("--alpha-mean", 1))],
)
def test_the_mles_bias_agrees_with_table_5_but_not_under_the_printed_design(
    cli, design, parameter, published, as_printed
):
    def bias(*words):
        run = cli(*QUICK[:-1], design, "--replications", 12 if design == 1 else 24, "--format", "json", *words)
        cells = pd.DataFrame(run.json["cells"]).set_index(["estimator", "parameter", "statistic"])
        return cells.loc["MLE", parameter, "bias"]

    replicated = bias()
    assert replicated["published"] == published
    assert replicated["value"] == pytest.approx(published, abs=3 * replicated["error"])
    assert bias(*as_printed)["z"] < -3


def test_the_text_sets_our_figures_beside_the_papers(cli):
    run = cli(*QUICK, "--replications", 2)
    assert run.status == 0
    assert "[-0.605]" in run.out
    assert "Of 32 figures" in run.out


def test_one_replication_is_refused(cli):
    assert cli(*QUICK, "--replications", 1).refused("2 or more")
