"""Times without a year, such as months, that turn over within the data: July to June is not January to December."""

import re
from collections.abc import Iterator
from dataclasses import replace
from datetime import date

import numpy as np
import pandas as pd

from momentfinder.data.columns import Columns, find_column, name_key
from momentfinder.data.periods import Timeline
from momentfinder.data.times import NUMBER
from momentfinder.data.values import as_argument, as_numbers, clean, holds_times, to_number
from momentfinder.support.arrays import Floats, Ints
from momentfinder.support.errors import DataError
from momentfinder.support.options import Placeholder, option

# The first and last values of months, weeks, hours, and days of the year.
_ENDS = {(1, 12), (0, 11), (1, 52), (1, 53), (0, 52), (0, 53), (0, 23), (1, 365), (1, 366)}
_NAMES = {r".*month|mo?n?th|mon|monat|mois|mes": 12, r".*week|wk": 53, r".*quarter|qtr|q": 4}
_LEAP = 40  # in steps. From week 53 to week 1, as in 1953 and 2001, there are 48
_YEAR = re.compile(r".*year|yr|jahr|ann[eé]e|año|an+o")


def checked_for_turns(time: Timeline, source: pd.DataFrame, columns: Columns, unit: Ints) -> Timeline:
    """Refuse times that the data shows to turn over. Where it cannot tell, say how they were taken."""
    name = str(columns.time)
    if not time.yearless or columns.waves is not None or columns.time_format == NUMBER:
        return time
    if evidence := turn(time, source, name, unit):
        reason, earliest = evidence
        periods, example = np.unique(time.period, return_index=True)
        spelled = source[find_column(name, source.columns)].iloc[example].set_axis(periods).loc[0:]
        waves = list(map(as_argument, [*spelled.loc[earliest:], *spelled.loc[: earliest - 1]]))
        listed = option("waves", waves if len(waves) <= 53 else Placeholder("A,B,..."))
        raise DataError(
            f"The time column {name!r} seems to run past the end of a year or a day, and to start again: {reason}. "
            f"Use a column that has the year too, such as 2019-07; or list the times in order with "
            f"{listed}; or, if they are in order as numbers, give {option('time_format', NUMBER)}."
        )
    ends = [time.labels[k] for k in (min(time.labels), max(time.labels))]
    if _named_length(name) and (to_number(ends[1]) or 0) - (to_number(ends[0]) or 0) + 2 >= _named_length(name):
        note = f"{name} has no year, and was taken to run from {ends[0]} to {ends[1]} within one."
        return replace(time, notes=(*time.notes, note))
    return time


def leaps(time: Timeline, columns: Columns) -> Iterator[str]:
    """Warn of numbers that leap as a code does at the end of a year: from 9912 to 0001, or 2019365 to 2020001."""
    seen = sorted(time.labels)
    plain = time.subset_options.get("time_format") == NUMBER and columns.step is None and columns.time_format is None
    if plain and len(seen) > 1 and (steps := np.diff(seen)).max() > _LEAP:
        before, after = (time.labels[k] for k in seen[steps.argmax() :][:2])
        yield (
            f"The time column {columns.time!r} was read as plain numbers, and leaps from {before} to {after}. If it is "
            f"a code for dates, describe it, as in {option('time_format', '%y%m')} or {option('time_format', '%Y%j')}, "
            f"or list the times in order with {option('waves')}. If it is not, give {option('time_format', NUMBER)}."
        )


def turn(time: Timeline, source: pd.DataFrame, name: str, unit: Ints) -> tuple[str, int] | None:
    """Return the evidence that times turn over, if there is any, and the period that is then the earliest."""
    letters = re.sub(r"[\W\d]", "", str(source[find_column(name, source.columns)].iloc[0]))  # as in Q3
    years, (places, length) = _years(source, name), _cycle(time, _named_length(name) or _named_length(letters))
    if not years and not length:
        return None
    rows = pd.DataFrame({"unit": unit, "period": time.period})[(unit >= 0) & (time.period >= 0)]
    for label, values in years.items():
        dated = rows.assign(year=values.iloc[rows.index].to_numpy()).dropna().sort_values(["period", "year"])
        changes = dated.groupby("unit")["year"].diff()
        # Among numbered waves, a few falls are slips in a year of birth or the like.
        usual = length or 2 * (changes < 0).sum() > dated["unit"].nunique()
        if usual and changes.min() == -1 and changes.max() <= 0:
            return f"within a unit, {label} falls as {name} rises", int(dated["period"][changes < 0].mode()[0])
    if not length or len(places) < 2:
        return None
    steps = rows.groupby("unit")["period"].diff()
    seen, back = sorted(time.labels), steps < 0
    if back.any() and (steps[back] < -np.ptp(seen) / 2).all() and not rows["unit"][back].duplicated().any():
        return "a unit's rows go from the highest times to the lowest", int(rows["period"].iloc[0])
    distances = np.append(np.diff(places), length - np.ptp(places))  # the last is around the turn
    if (hole := int(distances.argmax())) < len(seen) - 1 and distances[hole] > 2 * np.sort(distances)[-2]:
        before, after = seen[hole : hole + 2]
        return f"it has both ends, and nothing between {time.labels[before]} and {time.labels[after]}", after
    return None


def _cycle(time: Timeline, named: int) -> tuple[Floats, int]:
    """Return the times' places in a year or a day, and its length; or 0, if they do not look like such places."""
    seen = sorted(time.labels)
    labels = [time.labels[k] for k in seen]
    if all(clocks := [re.fullmatch(r"(\d\d?):(\d\d).*", label) for label in labels]) and labels[0][:2] in ("00", "0:"):
        return np.array([int(clock[1]) + int(clock[2]) / 60 for clock in clocks if clock]), 24
    places = np.array(list(map(to_number, labels)), dtype=float)
    if np.isnan(places).any():  # names of months or of weeks
        places = np.array(seen) + 1.0
    if (places[0], places[-1]) in _ENDS:
        return places, int(np.ptp(places)) + 1
    return places, named if places[-1] <= named else 0


def _named_length(name: str) -> int:
    return next((length for names, length in _NAMES.items() if re.fullmatch(names, name_key(name))), 0)


def _years(source: pd.DataFrame, name: str) -> dict[str, pd.Series]:
    """Return the other columns that hold years, by their name or by their values."""
    found = {}
    for label in source.columns.drop_duplicates(keep=False).drop(find_column(name, source.columns)):
        values = clean(source[label]) if isinstance(source[label].iloc[0], date) else source[label]
        if holds_times(values) and values.dtype.kind != "m":
            found[label] = values.dt.year
        elif _YEAR.fullmatch(name_key(label)) or 1900 <= (to_number(values.iloc[0]) or 0) <= 2100:
            years = as_numbers(clean(values)).where(lambda numbers: numbers >= 0)
            if _YEAR.fullmatch(name_key(label)) or years.dropna().isin(range(1900, 2101)).all():
                found[label] = years
    return found
