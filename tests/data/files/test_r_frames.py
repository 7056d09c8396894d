"""Files that R wrote, by r/write.R, which also has the expected values."""

import datetime
import gzip
from pathlib import Path

import pandas as pd
import pytest

import momentfinder as mf
from momentfinder.data.origin import Origin

FILES = Path(__file__).parent / "r"
DATES = [datetime.date(2020, 1, 31), None, datetime.date(1950, 3, 1)]


def moments(first, last, zone=None):
    return [pd.Timestamp(first, tz=zone), None, pd.Timestamp(last, tz=zone)]


@pytest.fixture(scope="module")
def classes():
    return mf.read(FILES / "classes.rds")


@pytest.mark.parametrize(
    ("name", "expected"),
    {
        "long": [2**53 + 1, None, -5],
        "work": [1, 2, None],
        "declared": [1, None, None],
        "region": ["NA", None, "é"],
        "level": ["low", None, "high"],
        "truth": [True, None, False],
        "digits": ["1", None, "100000"],
        "date": DATES,
        "idate": DATES,
        "berlin": moments("2020-01-01", "2020-07-01 08:30", "Europe/Berlin"),
        "parts": moments("2020-01-01", "2020-07-01 08:30"),
        "month": moments("2019-12-01", "2020-02-01"),
        "quarter": moments("2019-10-01", "2020-01-01"),
        "clock": [pd.Timedelta(hours=8), None, pd.Timedelta(hours=9.5)],
        "scaled": [-1, 0, 1],
        "pair.b": [4, 5, 6],
    }.items(),
)
def test_a_column_is_read_as_its_class_defines_it(classes, name, expected):
    assert [None if pd.isna(value) else value for value in classes[name]] == expected


def test_labels_levels_and_the_local_clock_are_kept(classes):
    assert Origin.of(classes).labels["work"] == {"1": "Yes", "2": "No"}
    assert classes["level"].max() == "high"
    assert classes["berlin"][0].year == 2020
    assert Origin.of(classes).notes == ("Left out nested, which holds neither numbers nor text.",)


def test_the_labels_that_foreign_keeps_are_read():
    assert Origin.of(mf.read(FILES / "foreign.rds")).labels == {"work": {"-9": "Refused", "1": "Yes"}}


def test_a_workspace_may_hold_models_functions_and_many_other_objects():
    assert mf.read(FILES / "workspace.RData").to_dict("list") == {"id": [1, 1, 2, 2], "y": [0, 1, 1, 0]}


@pytest.mark.usefixtures("flags")
def test_two_frames_need_the_option_and_none_is_not_called_damage():
    with pytest.raises(mf.DataError, match=r"'panel', 'other'.*--sheet"):
        mf.read(FILES / "two.RData")
    assert len(mf.read(FILES / "two.RData", sheet="other")) == 1
    with pytest.raises(mf.DataError, match="holds no data frame"):
        mf.read(FILES / "none.RData")


@pytest.mark.parametrize("kept", [0.1, 0.5, 0.99])
def test_a_file_that_was_cut_short_is_refused(kept, tmp_path):
    content = gzip.decompress((FILES / "classes.rds").read_bytes())
    (tmp_path / "d.rds").write_bytes(content[: int(kept * len(content))])
    with pytest.raises(mf.DataError, match=r"damaged|incomplete"):
        mf.read(tmp_path / "d.rds")
