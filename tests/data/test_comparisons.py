import datetime

import numpy as np
import pandas as pd
import pytest

import momentfinder as mf
from momentfinder.data.columns import Columns
from momentfinder.data.formulas import Formula
from momentfinder.data.origin import Origin
from momentfinder.data.rows import prepare

ENDS = pd.to_datetime(["2019-09-30", "2019-10-31", "2020-01-31"])
MONTHS = ["2019m9", "2019m10", "2020m1"]


def flags(text, values, as_time=False, labels=None, other=0, **options):
    frame = Origin(labels={"v": labels or {}}).attach(pd.DataFrame({"id": 1, "v": values, "w": other}))
    formula, columns = Formula(f"I({text})"), Columns(unit="id", time="v", **options) if as_time else Columns()
    return formula.evaluate(prepare(frame, columns, formula.needs)).matrix[:, -1].tolist()


@pytest.mark.parametrize("values", [MONTHS, ENDS, ENDS.date, ENDS.to_period("M"), ENDS.strftime("%d/%m/%Y")])
@pytest.mark.parametrize("as_time", [False, True])
@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("v >= '2019m10'", [0, 1, 1]),
        ("v <= '2019-10'", [1, 1, 0]),
        ("'2019Q4' < v", [0, 0, 1]),
        ("v == 2019", [1, 1, 0]),
        ("v != 'Oct 2019'", [1, 0, 1]),
        ("v.between('2019-10-01', '2019-12-31')", [0, 1, 0]),
        ("v.isin(['2019-09', '2020-01'])", [1, 0, 1]),
    ],
)
def test_a_time_compares_as_time_however_either_side_is_written(text, expected, values, as_time):
    assert flags(text, values, as_time) == expected


@pytest.mark.parametrize(
    ("text", "values", "options"),
    [
        ("v > 'wave9'", ["wave9", "wave10", "wave11"], {}),
        ("v > '2019w9'", ["2019w9", "2019w10", "2020w1"], {}),
        ("v > '2019-W51'", ["2019-W51", "2019-W52", "2020-W01"], {}),
        ("v > '9:00'", [datetime.time(hour) for hour in (9, 10, 11)], {}),
        ("v > '2020-03-02 09:00'", [f"2020-03-02 {hour}:00" for hour in (9, 10, 11)], {}),
        ("v > '2019-09'", [201909, 201910, 202001], {"as_time": True}),
        ("v > 2019", [201912, 202001, 202002], {"as_time": True}),
        ("v > '1980.9'", ["1980.9", "1980.10", "1980.11"], {"as_time": True, "time_format": "%Y.%m"}),
        ("v > 99", [99, 0, 1], {"as_time": True, "time_format": "%y"}),
        ("v > 12", [12, 1, 2], {"as_time": True, "waves": [12, 1, 2]}),
        ("v > 'before'", ["before", "during", "after"], {"as_time": True, "waves": ["before", "during", "after"]}),
        ("v > 'low'", pd.Categorical(["low", "middle", "high"], ["low", "middle", "high"], ordered=True), {}),
        ("v >= w", MONTHS, {"other": "2019m10"}),
        ("v > w", ENDS, {"other": "2019-10-15"}),
        ("v > 9", ["9", "10", "11"], {}),
        ("v > 0.1", np.float32([0.1, 0.2, 0.3]), {}),
        (f"v > {10**18}", [10**18, 10**18 + 1, 10**18 + 2], {}),
        (f"v != {10**18}", [10**18, 10**18 + 1, 10**18 + 2], {}),
        ("v != w", [10**18, 10**18 + 1, 10**18 + 2], {"other": 10**18}),
        ("v != '007'", ["007", "7", "07"], {}),
        ("v != 'NA'", ["NA", "EU", "AS"], {}),
        ("v == 'Yes'", [2, 1, 1], {"labels": {"1": "Yes", "2": "No"}}),
        ("v == True", [False, True, True], {}),
        ("v == 1", [False, True, True], {}),
    ],
)
def test_only_the_first_value_fails(text, values, options):
    assert flags(text, values, **options) == [0, 1, 1]


@pytest.mark.parametrize(
    ("text", "values"),
    [("v > 'low'", ["low", "high"]), ("v == 'yes'", [0, 1]), ("v == 1", ["yes", "no"]), ("v > 716", ENDS)],
)
def test_a_comparison_of_different_kinds_is_refused(text, values):
    with pytest.raises(mf.DataError, match="Cannot compare 'v'"):
        flags(text, values)


@pytest.mark.parametrize(
    ("text", "values", "warned"),
    [
        ("v.isin(['north', 'sooth'])", ["north", "south"], True),
        ("(v == 'north') | (v != 'sooth')", ["north", "south"], True),
        ("v.isin(['north', 'south'])", ["north", "south"], False),
        ("v.isin(['north', 'sooth'])", pd.Categorical(["north"], ["north", "sooth"]), False),
        ("v.isin(['2019-09', '2019Q4'])", MONTHS, False),
    ],
)
def test_a_word_that_no_row_has_gets_a_warning(text, values, warned):
    formula = Formula(f"I({text})")
    found = formula.warnings(prepare(pd.DataFrame({"v": values}), Columns(), formula.needs))
    assert ["'sooth', which no row has. Did you mean 'south'?" in warning for warning in found] == [True] * warned


@pytest.mark.filterwarnings("ignore::momentfinder.MomentfinderWarning")
def test_every_kind_of_fit_reports_a_mistyped_word():
    rng = np.random.default_rng(0)
    data = pd.DataFrame(rng.integers(2, size=(120, 2)), columns=["y", "b"]).assign(v=rng.choice(list("pq"), 120))
    data["id"], data["t"] = np.divmod(np.arange(120), 3)
    term, panel = "I(v.isin(['p', 'r']))", {"unit": "id", "time": "t"}
    results = (
        mf.fit("static_x", data, indices={"x": term}, method="cmle", **panel),
        mf.spatial(data.assign(home=data["id"] // 2), formula=f"y ~ {term}", group="home", model="static", **panel),
        mf.stackelberg(data, leader="y ~ 1", follower=f"b ~ {term}", fix={"a1": 0, "a0": 0, "delta": 0.5, "rho": 0}),
    )
    assert all("'r', which no row has" in " ".join(result.warnings) for result in results)
