"""Reading distinct times, written as numbers, codes, text or dates, as numbers or as dates."""

import re
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from momentfinder.data import weeks
from momentfinder.data.values import first, quoted, shown, to_number
from momentfinder.support.arrays import Bools
from momentfinder.support.options import either, option

NUMBER = "number"

YEARS = r"(?P<year>1[6-9]\d\d|2[01]\d\d)"
_LENGTHS = {"q": 3, "[hs]": 6, "w(?:k|eek)?": 0}  # quarters, halves and weeks: their letters, and their months
_PART = r"(?P<part>\d\d?)"
_DAY_AND_MONTH = tuple(
    sign.join([*order, year]) for sign in "/.-" for year in ("%Y", "%y") for order in (("%d", "%m"), ("%m", "%d"))
)
_FORMATS = (
    *("%Y-%m-%d", "%Y/%m/%d", "%Y.%m.%d", "%Y-%m", "%Y/%m", "%Y_%m", "%Ym%m", "%m/%Y", "%m-%Y"),
    *("%d%b%Y", "%d %b %Y", "%d %B %Y", "%d-%b-%Y", "%d-%b-%y", "%b %d, %Y", "%B %d, %Y"),
    *("%b %Y", "%B %Y", "%b%Y", "%b-%Y", "%b-%y", "%Y %b", "%Y-%b"),
    *_DAY_AND_MONTH,
)
_CLOCK = (
    r"^(?P<date>.*?)(?:(?:^|[ T]|(?<=\d{4}):)(?P<hour>\d\d?):(?P<minute>\d\d)(?::(?P<second>\d\d(?:\.\d+)?))? ?"
    r"(?:(?P<half>[AaPp])[Mm])? ?(?:Z|UTC|(?P<east>[-+]\d\d):?(?P<further>\d\d)?)?)?$"
)
_CENTURY_TURNS = 40  # years of two digits run from 1940 to 2039
_EPOCH, _NO_TIME = np.datetime64(0, "s"), np.timedelta64(0, "s")


class UnclearTime(Exception):
    """A fault of the distinct time at ``position``. The caller knows the column and a row that holds it."""

    def __init__(self, position: int, problem: str) -> None:
        super().__init__(problem)
        self.position = position


@dataclass(frozen=True, eq=False)
class Times:
    """Distinct times as floats or as datetime64 on the local clock, and the format that read them, if one did."""

    values: Any
    format: str | None = None
    ahead: Any = _NO_TIME  # of UTC
    elapsed: bool = False  # times of day or durations, which count from 1970
    months: int = 0  # in each, if they are quarters or halves

    @property
    def dated(self) -> bool:
        """Whether the values are dates."""
        return self.values.dtype.kind == "M"

    @property
    def yearless(self) -> bool:
        """Whether the times could be those within a year or a day, which start again with the next."""
        if not self.dated:
            return bool(self.values.min() >= 0 and self.values.max() <= 366)
        return self.elapsed or ("%" in (self.format or "") and not re.search("%[YyGcx]", self.format or ""))


def read_times(distinct: pd.Index, time_format: str | None) -> Times:
    """Return the times that a column's distinct values stand for."""
    if isinstance(distinct, pd.PeriodIndex | pd.DatetimeIndex | pd.TimedeltaIndex):
        return _from_dates(distinct, time_format)
    numbers = np.array([to_number(value) for value in distinct], dtype=float)
    if time_format == NUMBER:
        _require(np.isfinite(numbers), f"which is not a number. Correct it, or give another {option('time_format')}")
        return Times(numbers, NUMBER)
    texts = pd.Series([shown(value) for value in distinct], dtype=object)
    if np.isfinite(numbers).all():
        twins = pd.Series(numbers).duplicated().to_numpy() & (numbers % 1 != 0)
        if time_format is None:
            _require(
                ~twins,
                "and another is the same number, as 1980.1 and 1980.10 are. Give "
                f"{either('time_format', '%Y.%m', NUMBER)}, or list the times in order with {option('waves')}",
            )
            return _from_numbers(numbers, pd.Series(list(map(shown, numbers)), dtype=object))
        if time_format == "%Y.%m" and (not isinstance(distinct[0], str) or texts.str.contains(r"\.0\d").any()):
            texts = pd.Series([f"{value:.2f}" for value in numbers])  # as a number, October is 1980.1
        if time_format == "%m.%Y":
            texts = pd.Series([f"{value:.4f}" for value in numbers])  # and January 2020 is 1.202
        if re.fullmatch("(%[ymd])+(%Y)?", time_format):  # and 0112 is 112, which would pass for 11 and 2
            texts = texts.str.zfill(len(time_format.replace("%Y", "YYYY")))
    elif time_format is None:
        _require(
            np.isfinite(numbers) | (np.isfinite(numbers).mean() <= 0.5),
            f"though its other values are numbers. Correct it, or declare it with {option('missing')}",
        )
    if re.search("%[HIXc]", time_format or ""):
        return _as_given(texts, str(time_format))
    parts = texts.str.extract(_CLOCK)
    if (parts["date"] == "").all():
        times = Times(np.full(len(texts), _EPOCH), elapsed=True)
    else:
        times = _as_given(parts["date"], time_format) if time_format else _from_text(parts["date"])
    return _with_clock(times, parts) if times.dated and parts["hour"].notna().any() else times


def span(constant: Any, like: Times) -> tuple[Any, Any] | None:
    """Return when the time that a constant names begins and ends, if it names one of the kind of ``like``."""
    text = shown(constant)
    for time_format in ("%Y",) if re.fullmatch(YEARS, text) else (like.format, None):
        try:
            found = read_times(pd.Index([text]), time_format)
        except UnclearTime:
            continue
        if not found.dated or found.elapsed != like.elapsed:
            continue
        start, form = found.values[0], found.format or ""
        if ":" in text:
            return start, start + np.timedelta64(1, "s")
        if form in weeks.CALENDARS:
            return start, weeks.first_day(weeks.count(found.values, form) + 1, form)[0]
        if re.search("%[dej]", form):
            return start, start + np.timedelta64(1, "D")
        months = found.months or (3 if "%q" in form else 1 if re.search("%[mbB]", form) else 12)
        return start, start.astype("datetime64[M]") + months
    return None


def monthly(days: Any) -> bool:
    """Whether each month has one date at most, at about the same place: its first Friday, say, or its end."""
    days = np.unique(days)
    months = days.astype("datetime64[M]")
    spread = np.ptp((days - months).astype(np.int64))
    return (
        len(np.unique(months)) == len(days)
        and spread < 7
        and not (spread > 3 and set(np.diff(days).astype(int)) == {28})
    )


def _from_dates(distinct: Any, time_format: str | None) -> Times:
    if isinstance(distinct, pd.TimedeltaIndex):
        return Times(_EPOCH + distinct.to_numpy(), elapsed=True)
    moments = distinct.to_timestamp() if isinstance(distinct, pd.PeriodIndex) else distinct
    local = moments.tz_localize(None).to_numpy()
    days = local.astype("datetime64[D]")
    if time_format not in weeks.CALENDARS:
        time_format = None if monthly(days) or (days != local).any() else weeks.calendar_of(days)
    return Times(local, time_format, local - moments.tz_convert(None).to_numpy() if moments.tz else _NO_TIME)


def _as_given(texts: pd.Series, time_format: str) -> Times:
    dates = _parse(texts, time_format)
    _require(~np.isnat(dates), f"which does not fit {option('time_format', time_format)}. Correct the one or the other")
    return Times(dates, time_format)


def _with_clock(times: Times, parts: pd.DataFrame) -> Times:
    hour, minute, second, east, further = (
        parts[name].astype(float).fillna(0).to_numpy() for name in ("hour", "minute", "second", "east", "further")
    )
    hour = np.where(parts["half"].notna(), hour % 12 + 12 * parts["half"].isin(["P", "p"]), hour)
    clock = np.round(1000 * (3600 * hour + 60 * minute + second)).astype("timedelta64[ms]")
    ahead = (60 * east + np.copysign(further, east)).astype("timedelta64[m]")
    return replace(times, values=times.values + clock, ahead=ahead)


def _require(fine: Bools, problem: str) -> None:
    if not fine.all():
        raise UnclearTime(first(~fine), problem)


def _from_numbers(numbers: Any, texts: pd.Series) -> Times:
    """Read numbers as they are, unless they are codes for dates, such as 198012 for December 1980."""

    def all_match(pattern: str) -> bool:
        return bool(texts.str.fullmatch(YEARS + pattern).all()) and texts.str[:4].nunique() > 1

    early, late = (numbers >= 0) & (numbers < _CENTURY_TURNS), (numbers > 60) & (numbers < 100)
    if (early | late).all() and early.any() and late.any() and numbers.min() + 100 - numbers.max() <= 5:
        raise UnclearTime(
            int(numbers.argmax()),
            f"which could be a year before {texts[numbers.argmin()].zfill(2)}. Give {option('time_format', '%y')} "
            f"if so, and otherwise {option('time_format', NUMBER)} or {option('missing')}",
        )
    if all_match(r"0[1-4]") and texts.str[4:].nunique() > 1:
        raise UnclearTime(
            0,
            "which could be a year and a month, or a year and a quarter. Give "
            + either("time_format", "%Y%m", "%Y0%q"),
        )
    if all_match(r"\.(0[1-9]|1[0-2]|[1-4])") and not _twelfths(numbers):
        raise UnclearTime(
            0,
            "whose decimals could be a month, a quarter or a fraction. Give "
            + either("time_format", "%Y.%m", "%Y.%q", NUMBER),
        )
    _refuse_month_first(numbers)
    for pattern, time_format in ((r"\d{4}", "%Y%m%d"), (r"\d\d", "%Y%m"), (r"[1-4]", "%Y%q")):
        several_years = all_match(pattern)
        if several_years or (time_format == "%Y%m%d" and texts.str.fullmatch(YEARS + pattern).all()):
            dates = _parse(texts, time_format)
            if not np.isnat(dates).any():
                return Times(dates, time_format)
    if all_match(r"(0[1-9]|[1-4]\d|5[0-3])") and (numbers % 100).max() >= 50:
        return _from_weeks(texts)
    return Times(numbers, NUMBER)


def _refuse_month_first(numbers: Any) -> None:
    """Refuse 122019 and 12020, or 12.2019 and 1.2020, whose order as numbers is not that of the months."""
    for time_format, codes in (("%m%Y", numbers), ("%m.%Y", np.round(numbers * 10_000, 6))):
        month, year = np.divmod(np.sort(codes), 10_000)
        if np.isin(month, range(1, 13)).all() and np.isin(year, range(1900, 2100)).all() and (np.diff(year) < 0).any():
            raise UnclearTime(
                0, f"which could be a month and a year. Give {either('time_format', time_format, NUMBER)}"
            )


def _twelfths(numbers: Any) -> bool:
    return bool(np.abs(numbers * 12 - np.round(numbers * 12)).max() < 0.07)


def _from_text(texts: pd.Series) -> Times:
    example = texts[0].casefold()  # which rules out most forms cheaply
    for letters, months in _LENGTHS.items():
        if re.search(letters, example) and (found := _year_and_part(texts, letters)).notna().all(axis=None):
            if not months:
                return _from_weeks(texts)
            if not np.isnat(dates := _first_days(found, months)).any():
                return Times(dates, months=months)
    spans = texts.str.extract(rf"^{YEARS}[-/](?:\d\d)?(\d\d)$").astype(float).to_numpy()
    if len(texts) > 1 and ((spans[:, 0] + 1) % 100 == spans[:, 1]).all():  # school or fiscal years: 1980/81
        return Times(spans[:, 0])
    possible = [form for form in _FORMATS if set(re.sub("%.", "", form)) <= set(example)]
    readings = {time_format: _parse(texts, time_format) for time_format in possible}
    whole = {time_format: dates for time_format, dates in readings.items() if not np.isnat(dates).any()}
    if whole:
        (chosen, dates), *others = whole.items()
        for other, rival in others:
            _require(
                dates == rival,
                f"where the order of day and month is ambiguous. Give {either('time_format', chosen, other)}",
            )
        return Times(dates, chosen)
    if texts.str.fullmatch(YEARS + r"[-_/ ](0?[1-9]|[1-4]\d|5[0-3])").all() and texts.str[5:].astype(int).max() > 13:
        return _from_weeks(texts)
    waves = texts.str.extract(r"^(\D+)(\d+)$")
    if waves[1].notna().all() and waves[0].str.casefold().nunique() == 1:  # wave1, wave2, ...
        return Times(waves[1].to_numpy(dtype=float))
    nearest = min(readings.values(), key=lambda dates: np.isnat(dates).sum())
    raise UnclearTime(
        first(np.isnat(nearest)),
        "which is not a number, a date, a week, a month or a quarter written like the others. Correct it, describe it "
        f"with {option('time_format')}, or list the times in order with {option('waves')}",
    )


def _from_weeks(texts: pd.Series) -> Times:
    """Choose the calendar. It matters only where the weeks pass the end of a year to which ISO gives a 53rd."""
    iso, stata, spss = (_parse(texts, calendar) for calendar in weeks.CALENDARS)
    _require(~np.isnat(spss), f"which is no week from 1 to 53. Give {option('time_format', '%Y-%W')} or the like")
    if np.isnat(stata).any():
        return Times(spss, weeks.SPSS) if np.isnat(iso).any() else Times(iso, weeks.ISO)
    if texts.str.fullmatch(r"\d{4}w[1-9]\d?").all():  # as Stata writes them
        return Times(stata, weeks.STATA)
    apart = weeks.count(iso, weeks.ISO) - weeks.count(stata, weeks.STATA)
    if not texts.str.fullmatch(r"\d{4}-?W\d\d").all():
        _require(
            apart == apart.min(),
            "which follows a year that may or may not have a week 53. Give "
            + either("time_format", weeks.ISO, weeks.STATA),
        )
    return Times(iso, weeks.ISO)


def _parse(texts: pd.Series, time_format: str) -> Any:
    """Return dates, with NaT for text that does not fit. Beyond strftime's codes, %q is a quarter."""
    if time_format in weeks.CALENDARS:
        year, week = _year_and_part(texts, "(?:w(?:k|eek)?)?").fillna(0).to_numpy(dtype=np.int64).T
        return weeks.first_days(year, week, time_format)
    if "%q" in time_format and "%Y" in time_format:
        pattern = re.escape(time_format).replace("%Y", r"(?P<year>\d{4})", 1).replace("%q", r"(?P<part>\d)", 1)
        return _first_days(texts.str.extract(f"^{pattern}$", flags=re.IGNORECASE).astype(float), 3)
    form = time_format
    if re.search("%[UVW]", form) and not re.search("%[aAuw]", form):  # a week is read only with a day, here Monday
        texts, form = texts + " 1", f"{form.replace('%Y', '%G')} %u" if "%V" in form else f"{form} %w"
    try:
        dates = pd.to_datetime(texts, format=form, errors="coerce", utc="%z" in form)
    except (ValueError, re.error):
        raise UnclearTime(0, f"and {quoted(time_format)} is no format. Use strftime's codes, as in %d/%m/%Y") from None
    if "%y" in form:  # strftime would put 68 a century after 69
        dates = dates.where(dates.dt.year < 2000 + _CENTURY_TURNS, dates - pd.DateOffset(years=100))
    return dates.dt.tz_localize(None).to_numpy()


def _year_and_part(texts: pd.Series, letters: str) -> pd.DataFrame:
    """Read 1999Q3, Q3 1999 or 3 Q 1999, with any letters for Q."""
    gap = "[-_ :/.,]{0,2}"
    forms = (
        f"{YEARS}{gap}{letters}{gap}{_PART}",
        f"{letters}{gap}{_PART}{gap}{YEARS}",
        f"{_PART} ?{letters}{gap}{YEARS}",
    )
    tried = ([re.fullmatch(form, text, re.IGNORECASE) for text in texts] for form in forms)
    best = min(tried, key=lambda matches: matches.count(None))
    return pd.DataFrame([found.groupdict() if found else {} for found in best], columns=["year", "part"], dtype=float)


def _first_days(found: pd.DataFrame, length: int) -> Any:
    months = (found["year"] - 1970) * 12 + (found["part"] - 1) * length
    return (
        months.where(found["part"].between(1, 12 // length)).to_numpy().astype("datetime64[M]").astype("datetime64[D]")
    )
