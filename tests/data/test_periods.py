import datetime

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import momentfinder as mf
from momentfinder.data.columns import Columns
from momentfinder.data.origin import Origin
from momentfinder.data.periods import MISSING, SKIPPED, timeline
from momentfinder.data.rows import number_rows


def line(times, units=1, **options):
    return number_rows(pd.DataFrame({"id": units, "t": times}), Columns(unit="id", time="t", **options), []).time


# Each has two consecutive steps and then a gap of one period.
WITH_A_GAP = [
    ([1980, 1981, 1982, 1984], "1"),
    ([1980.0, 1982.0, 1984.0, 1988.0], "2"),
    (["8", "9", "10", "12"], "1"),
    ([-2, -1, 0, 2], "1"),
    ([1999.5, 1999.75, 2000, 2000.5], "0.25"),
    ([1999.83, 1999.92, 2000, 2000.17], "0.0833"),
    ([0.1, 0.2, 0.3, 0.5], "0.1"),
    ([199911, 199912, 200001, 200003], "1 month"),
    ([19993, 19994, 20001, 20003], "1 quarter"),
    ([19991130, 19991231, 20000131, 20000331], "1 month"),
    (["1999q3", "1999Q4", "2000-Q1", "2000 Q3"], "1 quarter"),
    (["Q3 1999", "Q4 1999", "Q1 2000", "Q3 2000"], "1 quarter"),
    (["3Q1999", "4Q1999", "1Q2000", "3Q2000"], "1 quarter"),
    (["1999m11", "1999m12", "2000m1", "2000m3"], "1 month"),
    (["Nov 1999", "Dec 1999", "Jan 2000", "Mar 2000"], "1 month"),
    (["Nov-99", "Dec-99", "Jan-00", "Mar-00"], "1 month"),
    (["Dec-67", "Dec-68", "Dec-69", "Dec-71"], "1 year"),
    (["01nov1999", "01dec1999", "01jan2000", "01mar2000"], "1 month"),
    (["11/30/1999", "12/31/1999", "1/31/2000", "3/31/2000"], "1 month"),
    (["01.01.1999", "01.01.2000", "01.01.2001", "01.01.2003"], "1 year"),
    (["1999-01-01", "1999-07-01", "2000-01-01", "2001-01-01"], "2 quarters"),
    (["1999-03-01 10:00:00", "2001-03-01 09:30:00", "2003-03-01 00:00:00", "2007-03-01 00:00:00"], "2 years"),
    (["2021-01-01", "2021-02-05", "2021-03-05", "2021-05-07"], "1 month"),
    (["2020-12-21", "2020-12-28", "2021-01-04", "2021-01-18"], "7 days"),
    (["1998/99", "1999/00", "2000/01", "2002/03"], "1"),
    (["wave8", "wave9", "Wave10", "wave12"], "1"),
    ([datetime.date(year, 6, 30) for year in (1980, 1981, 1982, 1984)], "1 year"),
    (pd.to_datetime(["2021-02-01", "2021-03-01", "2021-04-01", "2021-06-01"]).tz_localize("Europe/Berlin"), "1 month"),
    (pd.PeriodIndex(["1999Q3", "1999Q4", "2000Q1", "2000Q3"], freq="Q"), "1 quarter"),
    (["1999H2", "2000h1", "2000-S2", "2001H2"], "2 quarters"),
    (["2020-W52", "2020-W53", "2021-W01", "2021-W03"], "1 week"),
    (["2020-W50", "2020-W51", "2020-W52", "2021-W01"], "1 week"),
    (["2020w51", "2020w52", "2021w1", "2021w3"], "1 week"),
    (["52 WK 2019", "53 WK 2019", "1 WK 2020", "3 WK 2020"], "1 week"),
    (["Week 51, 2019", "Week 52, 2019", "Week 1, 2020", "Week 3, 2020"], "1 week"),
    (["2019-51", "2019-52", "2020-01", "2020-03"], "1 week"),
    ([201951, 201952, 202001, 202003], "1 week"),
    (pd.to_datetime(["2019-12-17", "2019-12-24", "2020-01-01", "2020-01-15"]), "1 week"),
    (["2020-03-02 11:00 AM", "2020-03-02 12:00 PM", "2020-03-02 1:00 PM", "2020-03-02 3:00 PM"], "1 hour"),
    (["2020-03-29T00:00+01:00", "2020-03-29T01:00+01:00", "2020-03-29T03:00+02:00", "2020-03-29T05:00+02"], "1 hour"),
    (pd.date_range("2020-10-25 01:00", periods=5, freq="h", tz="Europe/Berlin").delete(3), "1 hour"),
    (["8:00", "8:15", "8:30", "9:00"], "15 minutes"),
    ([datetime.time(hour) for hour in (8, 9, 10, 12)], "1 hour"),
    (np.float32([1999.1, 1999.2, 1999.3, 1999.5]), "0.1"),
]


@pytest.mark.parametrize(("times", "step"), WITH_A_GAP)
def test_the_step_is_inferred_and_stated_and_a_skipped_period_is_a_gap(times, step):
    found = line(times)
    assert found.period.tolist() == [0, 1, 2, 4]
    assert found.notes[0].startswith(f"Time step: {step} (")
    assert "a gap for every unit" in found.notes[1]


@settings(max_examples=80)
@given(st.sampled_from(WITH_A_GAP), st.sets(st.integers(0, 3), min_size=1))
def test_any_subset_keeps_its_periods_under_the_whole_datas_options(case, chosen):
    times, chosen = pd.Series(case[0]), sorted(chosen)
    whole = line(times)
    assert line(times[chosen], **whole.subset_options).period.tolist() == whole.period[chosen].tolist()


@pytest.mark.parametrize(
    ("times", "option", "settled", "periods"),
    [
        (["01/02/2020", "01/03/2020", "01/04/2020"], "--time-format %d/%m/%Y", {"time_format": "%d/%m/%Y"}, [0, 1, 2]),
        ([1980, 1982, 1985], "--step rank", {"step": "rank"}, [0, 1, 2]),
        ([1980, 1982, 1985], "--step N", {"step": 1}, [0, 2, 5]),
        ([29295, 29660, 30025, 30390, 30756], "--step rank", {"step": "rank"}, [0, 1, 2, 3, 4]),
        (["1980-03-02", "1981-05-20", "1982-01-11"], "--step year", {"step": "year"}, [0, 1, 2]),
        ([198003, 198004, 198101], "%Y0%q", {"time_format": "%Y0%q"}, [0, 1, 2]),
        ([1980.3, 1980.4, 1981.1], "%Y.%q", {"time_format": "%Y.%q"}, [0, 1, 2]),
        ([1980.09, 1980.1, 1981.01], "%Y.%m", {"time_format": "%Y.%m"}, [0, 1, 4]),
        ([1112019, 1122019, 1012020], "--step", {"time_format": "%d%m%Y"}, [0, 1, 2]),
        ([98, 99, 0, 1], "%y", {"time_format": "%y"}, [0, 1, 2, 3]),
        (["2020 wk 51", "2020 wk 52", "2021 wk 1"], "iso-week or 52-week", {"time_format": "iso-week"}, [0, 1, 3]),
        (["2020-W52", "2021-W00", "2021-W01"], "%Y-%W", {"time_format": "%Y-W%W"}, [0, 0, 1]),
        (["1980.1", "1980.9", "1980.10"], "%Y.%m", {"time_format": "%Y.%m", "step": "month"}, [0, 8, 9]),
        (["1.1", "1.9", "1.10"], "--waves", {"waves": ["1.1", "1.9", "1.10"]}, [0, 1, 2]),
        (["pre", "post", "mid"], "--waves", {"waves": ["pre", "mid", "post"]}, [0, 2, 1]),
        (["1980", "1981", "unknown"], "--missing", {"missing": {"t": ["unknown"]}}, [0, 1, MISSING]),
    ],
)
@pytest.mark.usefixtures("flags")
def test_an_ambiguous_time_names_a_row_and_the_option_that_settles_it(times, option, settled, periods):
    with pytest.raises(mf.DataError, match=r"time column 't' is .* in row \d \(id 1\)") as refusal:
        line(times)
    assert option in str(refusal.value)
    assert line(times, **settled).period.tolist() == periods


@pytest.mark.usefixtures("flags")
def test_interview_dates_are_not_taken_for_a_daily_panel():
    dates, units = ["2020-01-06", "2020-02-11", "2020-01-07", "2020-02-20"], [1, 1, 2, 2]
    with pytest.raises(mf.DataError, match=r"irregular.*--step"):
        line(dates, units)
    assert line(dates, units, step="month").period.tolist() == [0, 1, 0, 1]


@pytest.mark.parametrize("step", [None, "rank"])
def test_the_time_of_day_counts_only_if_a_unit_has_two_in_a_day(step):
    times = ["2020-01-06 08:00", "2020-01-07 09:00", "2020-01-06 09:00", "2020-01-07 08:00"]
    daily = line(times, [1, 1, 2, 2], step=step)
    assert daily.period.tolist() == [0, 1, 0, 1]
    assert line(times[2:], **daily.subset_options).period.tolist() == [0, 1]
    assert line(times, step=step).period.tolist() == ([0, 3, 1, 2] if step else [0, 25, 1, 24])


def test_a_longer_step_keeps_the_grid_with_most_waves():
    assert line([1994, 1995, 1996, 1997, 1999, 2001], step=2).period.tolist() == [SKIPPED, 0, SKIPPED, 1, 2, 3]


def test_a_longer_step_keeps_units_that_are_each_on_their_own_grid():
    assert line([1990, 1992, 1991, 1993], [1, 1, 2, 2], step=2).period.tolist() == [0, 1, 0, 1]


@pytest.mark.usefixtures("flags")
def test_codes_that_run_against_their_labels_need_the_waves():
    def coded(labels, **options):
        frame = Origin(labels={"t": dict(zip("123", labels, strict=True))}).attach(pd.DataFrame({"t": [2, 1, 3]}))
        return timeline(frame, Columns(time="t", **options)).period.tolist()

    alphabetical = ["Feb 1999", "Jan 1999", "Mar 1999"]
    with pytest.raises(mf.DataError, match="--waves 2,1,3"):
        coded(alphabetical)
    assert coded(alphabetical, waves=[2, 1, 3]) == [0, 1, 2]
    assert coded(["1999", "2000", "2001"]) == coded(["before", "during", "after"]) == [1, 0, 2]


def test_ordered_categories_are_waves():
    times = pd.Categorical(["late", "early", np.nan], ["early", "middle", "late"], ordered=True)
    assert line(times).period.tolist() == [2, 0, MISSING]


def test_the_start_of_dates_may_be_written_as_a_month():
    assert line(pd.to_datetime(["2019-08-31", "2019-09-30", "2019-10-31"]), start="2019m9").period.tolist() == [
        SKIPPED,
        0,
        1,
    ]


def test_start_leaves_out_earlier_rows_and_an_unobserved_period_has_a_label():
    found = line(["1999Q3", "1999Q4", "2000Q2"], start="1999Q4")
    assert found.period.tolist() == [SKIPPED, 0, 2]
    assert found.label(1) == "2000Q1"


@pytest.mark.parametrize("options", [{"step": 0}, {"step": "often"}, {"step": 1, "waves": [1]}, {"waves": [1, 1]}])
def test_faulty_time_options_are_refused(options):
    with pytest.raises(mf.OptionError):
        line([1, 2], **options)
