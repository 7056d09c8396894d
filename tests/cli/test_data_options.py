import pandas as pd
import pytest

PANEL = ("--unit", "nr", "--time", "year")


@pytest.fixture(scope="module")
def clean(wagepan):
    return wagepan.loc[:799, ["nr", "year", "union", "married", "black"]]


@pytest.fixture
def save(tmp_path):
    def write(frame, **options):
        frame.to_csv(tmp_path / "d.csv", index=False, **options)
        return tmp_path / "d.csv"

    return write


def test_a_wide_file_of_persons_gives_the_clean_estimates(cli, save, clean):
    fit = ("--method", "cmle", "--format", "json")
    expected = cli("fit", "couples", save(clean), *PANEL, *fit, "--outcome", "y1=union", "y2=married").json
    members = [
        clean.pivot(index="nr", columns="year", values=name).add_prefix("work").replace(0, 2).assign(sex=sex)
        for name, sex in (("union", 1), ("married", 2))
    ]
    path = save(pd.concat(members).reset_index(), sep=";")
    shape = ("--wide", "work", "--pair", "sex=man:1,woman:2", "--outcome", "y1=work_man", "y2=work_woman")
    assert cli("fit", "couples", path, *PANEL, *fit, *shape).refused("'work_man'", "--coding work_man=1,2")
    coding = ("--coding", "work_man=2,1", "--coding", "work_woman=2,1")
    assert cli("fit", "couples", path, *PANEL, *fit, *shape, *coding).json["params"] == pytest.approx(
        expected["params"]
    )


def test_the_summary_states_what_was_inferred(cli, save, clean):
    path = save(clean.assign(y=clean["union"].map({0: "no", 1: "yes"}), year=2 * clean["year"] - 1980), sep="\t")
    out = cli("fit", "ar1", path, *PANEL, "--method", "cmle").out
    assert all(fact in out for fact in ("tabs", "Time step: 2", "'yes' became 1", "100 read"))


def test_a_stray_code_is_refused_until_it_is_declared_missing(cli, save, clean):
    path = save(clean.assign(union=clean["union"].mask(clean.index == 4, 99)))
    describe = ("describe", path, *PANEL, "--outcome", "union", "--format", "json")
    assert cli(*describe).refused("'union' is 99 in data row 5 (nr 13, year 1984)", "--missing union=99")
    assert cli(*describe, "--missing", "union=99").json["sample"]["dropped_rows"] == {"missing outcome": 1}


def test_describe_by_group_gives_each_groups_rho(cli, save, clean):
    words = (*PANEL, "--outcome", "union", "married")
    alone = cli("describe", save(clean.query("black == 0")), *words, "--format", "json").json["rho"]
    assert f"{alone:.3f}" in cli("describe", save(clean), *words, "--by", "black", "--show", "rho").out


@pytest.mark.parametrize(
    ("words", "phrase"),
    [
        (("--wide", "union"), "--time"),
        (("--pair", "black"), "--unit"),
        (("--decimal", ";"), "decimal mark"),
        (("--encoding", "klingon"), "Unknown encoding"),
        (("--header", "9999"), "no row 9999"),
        (("--unit", "nr"), "--time"),
        (("--missing", "unoin=9"), "Did you mean 'union'"),
        (("--by", "black"), "--outcome"),
    ],
)
def test_faulty_data_options_get_one_message(cli, save, clean, words, phrase):
    assert cli("describe", save(clean), *words).refused(phrase)


def test_describe_never_writes_over_its_input(cli, save, clean):
    path = save(clean)
    assert cli("describe", path, *PANEL, "-o", path).refused("overwrite")
