import numpy as np
import pandas as pd
import pytest

import momentfinder as mf
from momentfinder.data.columns import Columns
from momentfinder.data.rows import prepare
from tests.means import means

FISCAL = [*range(7, 13), *range(1, 7)]
NAMES = ["Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec"]


def panel(times, **others):
    return pd.concat([pd.DataFrame({"id": unit, "t": times, "y": range(len(times)), **others}) for unit in range(4)])


def order(frame, time="t", **options):
    return prepare(frame, Columns(unit="id", time=time, **options), ["y"]).frame["y"].tolist()[: len(frame) // 4]


@pytest.mark.parametrize(
    ("frame", "options"),
    [
        (panel(FISCAL), {}),
        (panel(FISCAL), {"step": "rank"}),
        (panel(FISCAL, fy=[2019] * 6 + [2020] * 6).sort_values("t"), {}),
        (panel([4, 1, 2], year=[19, 20, 20]).sort_values("t"), {}),
        (panel([9, 10, 11, 12, 1, 2], year=2019).sort_values("t"), {"step": "rank"}),
        (panel(["Q3", "Q4", "Q1", "Q2"]), {}),
        (panel([51, 52, 1, 2]).sort_values("t"), {}),
        (panel(["22:00", "23:00", "00:00"]).sort_values("t"), {}),
        (panel(["Nov", "Dec", "Jan"]), {"time_format": "%b"}),
        (panel(pd.Categorical(["Nov", "Dec", "Jan"], NAMES, ordered=True)), {}),
    ],
)
def test_times_that_turn_over_are_refused_with_waves_that_put_them_in_order(frame, options):
    with pytest.raises(mf.DataError, match="end of a year") as refusal:
        order(frame, **options)
    remedy = eval(f"dict({str(refusal.value).split('`')[1]})")
    assert order(frame, **remedy) == list(range(len(frame) // 4))


@pytest.mark.parametrize(
    ("frame", "options"),
    [
        (panel(range(1, 13)).sample(frac=1, random_state=0), {}),
        (panel(range(1, 13)).iloc[::-1], {}),
        (panel([1, 2, 3, 5, 6, 7, 8, 9, 10, 11, 12]), {}),
        (panel([1, 3, 6, 12]), {"step": "rank"}),
        (panel(["08:00", "09:00", "20:00"]), {}),
        (panel([1, 2, 3], year=[2019, 2019, 2020]), {}),
        (panel([1, 2, 3], hours=[2080, 2000, 1950]), {}),
        (panel([1, 2, 11, 12]), {"time_format": "number"}),
    ],
)
def test_times_that_do_not_turn_over_are_in_numeric_order(frame, options):
    assert order(frame, **options) == list(range(len(frame) // 4))


def test_a_column_that_is_called_month_needs_neither_end_to_show_a_turn():
    with pytest.raises(mf.DataError, match="end of a year"):
        order(panel([10, 1, 4, 7]).rename(columns={"t": "month"}), "month")


def test_where_nothing_shows_a_turn_the_order_of_months_is_stated():
    frame = panel(range(1, 13)).rename(columns={"t": "month"})
    assert "month has no year" in prepare(frame, Columns(unit="id", time="month"), []).sample.notes[-1]


def test_a_turn_is_seen_in_wide_columns_and_in_rolling_windows():
    wide = pd.DataFrame({"id": range(4), **{f"y{month}": np.arange(4) for month in FISCAL}})
    with pytest.raises(mf.DataError, match="end of a year"):
        order(mf.from_wide(wide, "y", time="t"))
    with pytest.raises(mf.DataError, match="end of a year"):
        mf.fit_by(means, panel(range(12), month=FISCAL), unit="id", time="t", rolling=3, over="month")


def test_one_slip_in_a_year_of_birth_is_no_turn():
    frame = panel([1, 2, 3], born=1960).reset_index(drop=True)
    frame.loc[2, "born"] = 1959
    assert order(frame) == [0, 1, 2]


@pytest.mark.parametrize(("times", "form"), [([112019, 122019, 12020], "%m%Y"), ([11.2019, 12.2019, 1.2020], "%m.%Y")])
def test_months_before_their_years_are_not_ranked_as_numbers(times, form):
    with pytest.raises(mf.DataError, match=form):
        order(panel(times), step="rank")
    assert order(panel(times), time_format=form) == [0, 1, 2]


def test_skipped_times_are_counted_under_the_released_key():
    rows = prepare(panel([1990, 1991, 1992]), Columns(unit="id", time="t", start=1991), ["y"])
    assert rows.sample.dropped_rows == {"time that --step, --start or --waves skips": 4}


@pytest.mark.parametrize(
    ("times", "time_format"),
    [([9911, 9912, 1], "%y%m"), ([2019364, 2019365, 2020001], "%Y%j"), ([201911, 201912, 20201], "%Y%m")],
)
def test_a_code_that_is_read_as_a_number_gets_a_warning_where_it_leaps(times, time_format):
    doubted, settled = (
        prepare(panel(times), Columns(unit="id", time="t", time_format=given), ["y"]) for given in (None, time_format)
    )
    assert "leaps from" in doubted.sample.warnings[0]
    assert (settled.frame["y"].tolist()[:3], settled.period[:3].tolist()) == ([0, 1, 2], [0, 1, 2])
    assert not settled.sample.warnings
