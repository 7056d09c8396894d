"""Identifiers, missing codes and labels, in each role that a column can have."""

import numpy as np
import pandas as pd
import pytest

import momentfinder as mf
from momentfinder.data.columns import Columns
from momentfinder.data.origin import Origin
from momentfinder.data.rows import prepare
from momentfinder.data.spatial.balanced import Linking, build_balanced
from momentfinder.data.uses import Use, column
from tests.means import means

TWINS = [("007", "7"), ("1.1", "1.10"), ("1e1", "1E1"), ("+49", "49"), (str(10**18), str(10**18 + 1))]


@pytest.fixture
def csv(tmp_path):
    def write(*lines):
        (tmp_path / "d.csv").write_text("\n".join(lines) + "\n")
        return tmp_path / "d.csv"

    return write


def taken(values, use=Use.COVARIATE, missing=(), labels=None):
    frame = Origin(labels={"v": labels or {}}).attach(pd.DataFrame({"v": values}))
    return column(frame, "v", use, Columns(missing={"v": missing}))


@pytest.mark.parametrize(("a", "b"), TWINS)
class TestSpellingsOfOneNumber:
    def test_are_two_units_and_two_clusters(self, a, b, csv):
        rows = prepare(csv("id,cl,y", f"{a},{a},1", f"{b},{b},1", ",,1"), Columns(unit="id", cluster="cl"), [])
        assert (sorted(map(str, rows.units.ids)), sorted(rows.units.cluster)) == (sorted([a, b]), [0, 1])

    @pytest.mark.filterwarnings("ignore:Only 3 units")
    def test_are_two_groups(self, a, b, csv):
        lines = [f"{name},{y + k}" for k, name in enumerate((a, b)) for y in range(3)]
        fits = mf.fit_by(means, csv("g,y", *lines), by="g").frame
        assert dict(zip(fits["fit"].str.removeprefix("g="), fits["estimate"], strict=True)) == {a: 1, b: 2}

    def test_are_two_households_and_two_roles(self, a, b, csv):
        path = csv("home,role,work", f"{a},{a},1", f"{a},{b},2", f"{b},{a},3", f"{b},{b},4")
        couples = mf.pair(path, household="home", role="role", members={"one": a, "other": b})
        assert sorted(couples[["work_one", "work_other"]].to_numpy().tolist()) == [[1, 2], [3, 4]]

    def test_stay_apart_through_pairing_with_an_absent_member(self, a, b, csv):
        path = csv("home,sex,firm", f"1,f,{a}", f"1,m,{a}", f"2,f,{b}", "3,m,5")
        couples = mf.pair(path, household="home", role="sex")
        assert column(couples, "firm_f", Use.IDENTIFIER).values.nunique() == 2

    def test_stay_apart_when_they_are_in_different_wide_columns(self, a, b, csv):
        long = mf.from_wide(csv("id,g1,g2,y3", f"{a},{a},{b},0", f"{b},{a},{b},0"), ["g", "y"])
        assert [column(long, name, Use.IDENTIFIER).values.nunique() for name in ("id", "g")] == [2, 2]

    def test_are_two_spatial_groups(self, a, b, csv):
        lines = [f"{unit},{t},{(a, b)[unit // 2]},{unit * t}" for unit in range(4) for t in range(2)]
        panel = build_balanced(csv("id,t,g,y", *lines), Columns(unit="id", time="t"), "y ~ t", Linking(group="g"), 2)
        assert panel.links.sum(axis=1).tolist() == [1] * 4

    def test_are_two_missing_codes(self, a, b, csv):
        rows = prepare(csv("id", a, b), Columns(unit="id", missing={"id": [b]}), [])
        assert list(map(str, rows.units.ids)) == [a]


def test_read_gives_numbers_and_keeps_their_text_through_a_programs_changes(csv):
    frame = mf.read(csv("id,x", "1.1,0.0", "1.10,-0.0", "1.1,0.0"))
    assert frame[["id", "x"]].to_dict("list") == {"id": [1.1] * 3, "x": [0] * 3}
    assert list(frame) == ["id", "x", "as written: id"]
    moved = frame.iloc[[1, 0]].reset_index(drop=True).rename(columns={"id": "home"})
    assert column(moved, "home", Use.IDENTIFIER).values.tolist() == ["1.10", "1.1"]
    assert column(frame.assign(id=frame["id"] // 1), "id", Use.IDENTIFIER).values.tolist() == [1] * 3
    with pytest.raises(mf.DataError, match="as written: id"):
        column(frame[["id", "x"]], "id", Use.IDENTIFIER)


@pytest.mark.parametrize(
    ("edit", "name", "warned"),
    [
        (lambda frame: frame.assign(id=frame["id"] + 100), "id", True),
        (lambda frame: frame.assign(id=frame["id"].replace(2, 3)), "id", True),
        (lambda frame: frame.assign(id="H" + frame["id"].astype(str)), "id", True),
        (lambda frame: pd.concat([frame, pd.DataFrame({"id": [5]})]), "id", True),
        (lambda frame: frame.assign(home=frame["id"]), "home", True),
        (lambda frame: mf.from_wide(frame.assign(g1=frame["g1"] + 1), "g"), "g", True),
        (lambda frame: frame.assign(id="H" + frame["as written: id"]), "id", False),
        (lambda frame: frame.assign(id=frame["id"] + 100).iloc[1:], "id", False),
        (lambda frame: frame.assign(home=frame["id"] * 10).drop(columns="id"), "home", True),
        (lambda frame: frame.assign(region=[5, 5, 6]), "region", False),
        (lambda frame: frame, "id", False),
    ],
)
def test_an_edit_that_merges_spellings_gets_a_warning(edit, name, warned, csv):
    frame = edit(mf.read(csv("id,g1", "1.1,07", "1.10,8", "2,7")))
    assert ("takes them as one" in " ".join(column(frame, name, Use.IDENTIFIER).warnings)) == warned


@pytest.mark.parametrize("late", ["7,1", "00007,1", "+007,1", "0007,01"])
def test_a_second_spelling_is_found_far_below_ids_of_one_width(late, csv):
    frame = mf.read(csv("id,g", *["0007,1"] * 300, late))
    assert frame[["id", "g"]].drop_duplicates().to_numpy().tolist() == [[7, 1]]
    assert sum(column(frame, name, Use.IDENTIFIER).values.nunique() for name in ("id", "g")) == 3


def test_spellings_that_differ_only_far_into_a_long_cell_stay_apart(csv):
    frame = mf.read(csv("id", *(f"1.{'1' * 30}{last}" for last in (1, 2))))
    assert column(frame, "id", Use.IDENTIFIER).values.nunique() == 2


def test_dotted_months_are_times_as_written(csv):
    path = csv("id,t,sex", *(f"1,1980.{month},{sex}" for month in (1, 2, 10) for sex in "fm"))
    couples = mf.pair(path, household="id", role="sex", time="t")
    assert prepare(couples, Columns(unit="id", time="t", time_format="%Y.%m"), []).period.tolist() == [0, 1, 9]


def test_a_padded_wide_column_stays_apart_from_a_plain_one(csv):
    assert column(mf.from_wide(csv("id,g1,g2", "1,07,7"), "g"), "g", Use.IDENTIFIER).values.tolist() == ["07", "7"]


def test_a_wave_that_was_saved_as_floats_has_the_same_categories(csv):
    long = mf.from_wide(csv("id,g1,g2", "1,1,1.0", "2,1,1.0", "3,2,"), "g")
    assert column(long, "g", Use.IDENTIFIER).values.nunique() == 2


def test_typed_na_is_a_name_or_a_category_but_never_a_number_or_an_answer():
    for use in (Use.IDENTIFIER, Use.COVARIATE):
        found = taken(["EU", "NA", ""], use)
        assert found.values.notna().tolist() == [True, True, False]
        assert "'NA' is a value" in found.notes[0]
    assert taken(["1", "NA"]).values.notna().tolist() == [True, False]
    assert taken(["yes", "NA"], Use.OUTCOME).values.notna().tolist() == [True, False]
    listed = Columns(coding={"v": ["EU", "NA"]})
    assert column(pd.DataFrame({"v": ["EU", "NA"]}), "v", Use.OUTCOME, listed).values.notna().all()


def test_a_code_takes_only_the_id_that_is_spelled_exactly_so():
    assert taken(["na", "Na"], Use.IDENTIFIER, missing=["na"]).values.isna().tolist() == [True, False]


def test_ids_that_floats_have_rounded_get_a_warning():
    assert "may have become one" in taken(np.float32([20_000_001, 3]), Use.IDENTIFIER).warnings[0]
    assert not taken(np.float64([20_000_001, 3]), Use.IDENTIFIER).warnings


@pytest.mark.parametrize(
    ("values", "code"),
    [
        (np.float32([99.9, 99.8]), "99.9"),
        (np.float32([99.9, 99.8]).astype(float), 99.9),
        (pd.array([99.9, 99.8], "Float32"), 99.9),
        (np.float32([99_999_999, 1]), 99_999_999),
        ([99_999_999.0, 1e8], 99_999_999),
        ([10**18 + 1, 10**18], str(10**18 + 1)),
        (["-9.0", "9"], -9),
        (["Refused", "no"], "refused"),
        (pd.Categorical([-9, 1]), "-9"),
        (pd.to_datetime(["1900-01-01", "2020-01-01"]), "1900-01-01"),
    ],
)
def test_a_code_matches_in_the_columns_own_precision_and_spelling(values, code):
    found = taken(values, missing=[code])
    assert (found.values.isna().tolist(), found.unmatched) == ([True, False], [])


@pytest.mark.usefixtures("flags")
def test_a_code_that_matches_nothing_gets_a_warning_even_in_an_unused_column():
    frame = pd.DataFrame({"y": [1, 2, -7], "z": [1, 2, 3]})
    one, other = prepare(frame, Columns(missing={"y": [-7, -77], "z": [9]}), ["y"]).sample.warnings
    assert one.startswith("--missing y=-77 matches no row") and other.startswith("--missing z=9")
    assert "y=-77" in mf.describe(frame, missing={"y": [-77]}).summary


def test_a_code_that_a_text_file_takes_as_missing_anyway_gets_no_warning(csv):
    assert not prepare(csv("id,y", "1,NA", "2,1"), Columns(missing={"y": ["NA"]}), ["y"]).sample.warnings


@pytest.mark.parametrize("kind", [np.int8, np.uint8, np.int64, np.uint64])
def test_ids_may_reach_the_ends_of_their_type(kind):
    for least in (0, np.iinfo(kind).min):
        ids = np.array([np.iinfo(kind).max, least, 1], dtype=kind)
        assert prepare(pd.DataFrame({"id": ids}), Columns(unit="id"), []).units.ids.tolist() == sorted(ids.tolist())


def test_groups_check_their_codes_together(recwarn):
    frame = pd.DataFrame({"g": [0] * 4 + [1] * 4, "y": [1, 2, 3, -9, 1, 2, 3, 4]})
    mf.fit_by(means, frame, by="g", missing={"y": [-9, -77]})
    (warning,) = (str(entry.message) for entry in recwarn if "matches no row" in str(entry.message))
    assert "-77" in warning


@pytest.mark.parametrize(
    ("code", "label", "warned"),
    [
        (-9, "Refused", True),
        (98, "Don\N{RIGHT SINGLE QUOTATION MARK}t know", True),
        (999, "NIU", True),
        (-2, "Ei koske", True),
        (0, "None", False),
        (90, "90 or older", False),
    ],
)
def test_a_number_that_is_labelled_as_no_answer_gets_a_warning(code, label, warned):
    values, labels = [code, 1, 2, 3], {str(code): label, "-8": "Missing"}
    assert (
        bool(taken(values, labels=labels).warnings) == bool(taken(values, Use.VALUE, labels=labels).warnings) == warned
    )
    assert not taken(values, Use.IDENTIFIER, labels=labels).warnings
    assert not taken(values, missing=[label], labels=labels).warnings


@pytest.mark.filterwarnings("ignore::momentfinder.MomentfinderWarning")
@pytest.mark.parametrize("names", [["007", "7"], [10**18, 10**18 + 1], np.float32([0.1, 0.2])])
def test_a_games_average_effect_of_a_category_does_not_depend_on_its_names(names):
    rng = np.random.default_rng(0)
    plain = pd.DataFrame({"a": rng.integers(2, size=300), "b": rng.integers(2, size=300), "g": np.arange(300) % 2})
    options = {"leader": "a ~ C(g)", "follower": "b ~ 1", "fix": {"a1": 0, "a0": 0, "delta": 0.5, "rho": 0}}
    named = plain.assign(g=np.asarray(names)[plain["g"]])
    found, expected = (mf.stackelberg(data, **options).average_effects()["estimate"] for data in (named, plain))
    assert found.tolist() == pytest.approx(expected.tolist())


def test_a_wave_that_was_saved_as_floats_does_not_split_its_units(csv):
    rows = prepare(csv("id,t,y", "7,1,0", "8,1,1", "7.0,2,1", "8.0,2,0"), Columns(unit="id", time="t"), ["y"])
    assert rows.unit.tolist() == [0, 0, 1, 1]
