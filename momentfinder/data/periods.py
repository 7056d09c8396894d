"""From a column of times to periods, which count time steps from the first.

The step is the least distance between two observed times. Every other distance must be a multiple of it, and
leaves a gap if it is longer.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from momentfinder.arrays import Ints
from momentfinder.data.columns import Columns, split_step
from momentfinder.data.frames import column, locate
from momentfinder.data.times import NUMBER, Times, UnclearTime, read_times
from momentfinder.data.values import first, quoted, shown, token
from momentfinder.errors import DataError, OptionError

MISSING, SKIPPED = -1, -2
_MONTHS = {"year": 12, "quarter": 3, "month": 1}
_MOST_PERIODS = 2**30


@dataclass(frozen=True, eq=False)
class Timeline:
    """Each row's ``period``, and the observed periods' labels.

    A period is MISSING where the time is, and SKIPPED where ``step`` or ``waves`` leaves the time out.
    ``subset_options`` are keywords of Columns under which any subset of the rows has this same time step.
    """

    period: Ints
    labels: Mapping[int, str]
    notes: tuple[str, ...] = ()
    subset_options: Mapping[str, Any] = field(default_factory=dict)

    def label(self, period: int) -> str:
        """Return a period as people write it, such as "1984" or "2020Q3"."""
        return self.labels.get(period, f"period {period + 1}")


@dataclass(frozen=True, eq=False)
class _Scale:
    """The distinct times as whole numbers of a ``unit`` of the calendar, or of 1 / ``parts`` of the column's own."""

    ticks: Ints
    unit: str
    label: Callable[[int], str]
    parts: float = 1

    def length(self, ticks: int) -> str:
        return f"{ticks / self.parts:.6g} {self.unit}{'s' if self.unit and ticks > 1 else ''}".strip()


def timeline(frame: pd.DataFrame, columns: Columns) -> Timeline:
    """Return the periods of a frame's rows, in the frame's order."""
    if columns.time is None:
        return Timeline(np.zeros(len(frame), dtype=np.int32), {0: "1"})
    values = column(frame, columns.time, columns)
    codes, distinct = pd.factorize(values)
    if not len(distinct):
        raise DataError(f"The time column {columns.time!r} is missing in every row. Name another with --time.")
    try:
        if columns.waves is not None:
            return _listed(codes, distinct, columns.waves)
        try:
            times = read_times(pd.Index(distinct.tolist()), columns.time_format)
        except UnclearTime:
            if isinstance(values.dtype, pd.CategoricalDtype) and values.cat.ordered and not columns.time_format:
                return _listed(codes, distinct, values.cat.categories.tolist())
            raise
        if columns.step == "rank":
            return _ranked(codes, distinct, times)
        return _stepped(frame, columns, codes, times)
    except UnclearTime as unclear:
        where = locate(frame, first(codes == unclear.position), columns.unit)
        raise DataError(
            f"The time column {columns.time!r} is {quoted(distinct[unclear.position])} in {where}, {unclear}."
        ) from None


def _by_row(periods: Any, codes: Ints) -> Ints:
    return np.append(periods, MISSING).astype(np.int32)[codes]


def _listed(codes: Ints, distinct: pd.Index, waves: Sequence[Any]) -> Timeline:
    place = {token(wave): period for period, wave in enumerate(waves)}
    if len(place) < len(waves):
        raise OptionError("--waves lists a time twice. List each once, the earliest first.")
    periods = np.array([place.get(token(time), SKIPPED) for time in distinct])
    if (periods < 0).all():
        raise UnclearTime(0, "and --waves lists none of its values. List them as the data writes them")
    return _in_order(codes, periods, [shown(wave) for wave in waves])


def _ranked(codes: Ints, distinct: pd.Index, times: Times) -> Timeline:
    _, example, periods = np.unique(times.values, return_index=True, return_inverse=True)
    return _in_order(codes, periods, [shown(distinct[k]) for k in example])


def _in_order(codes: Ints, periods: Ints, waves: list[str]) -> Timeline:
    labels = {int(period): waves[period] for period in np.unique(periods[periods >= 0])}
    note = f"Time step: one wave, taking {_some(waves)} as consecutive."
    return Timeline(_by_row(periods, codes), labels, (note,), {"waves": waves, "step": None})


def _stepped(frame: pd.DataFrame, columns: Columns, codes: Ints, times: Times) -> Timeline:
    count, unit = split_step(columns.step)
    if unit and not times.dated:
        if unit != "year" or not (np.abs(times.values - 1900) < 300).all():
            raise UnclearTime(
                0, f"which is no date, so --step cannot count {unit}s. Give --time-format, or a plain number"
            )
        unit = None
    scale = _calendar(times.values, unit) if times.dated else _numeric(times.values)
    step = _inferred_step(scale) if count is None else max(round(count * scale.parts), 1)
    start = int(scale.ticks.min())
    periods, phase = np.divmod(scale.ticks - start, step)
    if periods.max() > _MOST_PERIODS:
        raise UnclearTime(
            int(periods.argmax()), "past the limit of 2^30 steps after the first. Give --step or --step rank"
        )
    if phase.any() and not _staggered(frame, columns, _by_row(phase, codes)):
        kept = np.argmax(np.bincount(phase[np.unique(scale.ticks, return_index=True)[1]]))
        periods = np.where(phase == kept, periods, SKIPPED)
        start += int(kept)
    period = _by_row(periods, codes)
    if count is None and scale.unit == "day":
        _require_regular_days(frame, columns, period, codes)
    labels = {int(k): scale.label(start + int(k) * step) for k in np.unique(periods[periods >= 0])}
    read_as = f", read as {times.format}" if times.format not in (None, NUMBER) else ""
    seen = list(labels.values())
    notes = [f"Time step: {scale.length(step)} ({columns.time} from {seen[0]} to {seen[-1]}{read_as})."]
    if holes := [k + 1 for k in list(labels)[:-1] if k + 1 not in labels]:
        notes.append(
            f"No row has {columns.time} {_some([scale.label(start + k * step) for k in holes])}: a gap for all units."
        )
    pinned = (
        f"{step} {scale.unit}" if scale.unit else step / scale.parts if step % scale.parts else int(step / scale.parts)
    )
    options = {"step": pinned} | ({"time_format": times.format} if times.format else {})
    return Timeline(period, labels, tuple(notes), options)


def _numeric(numbers: Any) -> _Scale:
    """Count in whole numbers, or else in the fractions that halves, quarters, months or decimals leave."""
    for parts, slack in ((1, 1e-6), (4, 1e-6), (10, 1e-6), (100, 1e-6), (12, 0.07), (1000, 1e-6)):
        if parts == 100 and np.abs(numbers * 12 - np.round(numbers * 12)).max() < 0.07 < np.ptp(numbers):
            continue  # twelfths, rounded to two decimals
        ticks = np.round(numbers * parts)
        if np.abs(numbers * parts - ticks).max() < slack and np.abs(ticks).max() < 2**53:
            break
    else:
        raise UnclearTime(
            first(numbers % 1 != 0), "which lies on no regular grid. Give --step rank to take the times as consecutive"
        )
    return _Scale(ticks.astype(np.int64), "", lambda tick: shown(round(tick / parts, 3)), parts)


def _calendar(dates: Any, unit: str | None) -> _Scale:
    """Count dates in the given unit, or else in the longest one on whose grid they lie."""
    days = dates.astype("datetime64[D]")
    months = days.astype("datetime64[M]").astype(np.int64)
    if unit is None and _monthly(np.unique(days)):
        unit = next(name for name, length in _MONTHS.items() if not np.ptp(months % length))
    if unit == "year":
        return _Scale(months // 12, unit, lambda tick: str(1970 + tick))
    if unit == "quarter":
        return _Scale(months // 3, unit, lambda tick: f"{1970 + tick // 4}Q{tick % 4 + 1}")
    if unit == "month":
        return _Scale(months, unit, lambda tick: str(np.datetime64(tick, "M")))
    if unit == "week":  # from Monday; day 0 was a Thursday
        return _Scale((days.astype(np.int64) + 3) // 7, unit, lambda tick: str(np.datetime64(7 * tick - 3, "D")))
    return _Scale(days.astype(np.int64), "day", lambda tick: str(np.datetime64(tick, "D")))


def _monthly(days: Any) -> bool:
    """Whether each month has one date at most, at about the same place: its first Friday, say, or its end."""
    months = days.astype("datetime64[M]")
    spread = np.ptp((days - months).astype(np.int64))
    return (
        len(np.unique(months)) == len(days)
        and spread < 7
        and not (spread > 3 and set(np.diff(days).astype(int)) == {28})
    )


def _inferred_step(scale: _Scale) -> int:
    ticks, example = np.unique(scale.ticks, return_index=True)
    distances = np.diff(ticks)
    step = int(distances.min()) if len(distances) else max(round(scale.parts), 1)
    if (uneven := distances % step != 0).any():
        k = first(uneven)
        other = "--step year, quarter or month to group the dates" if scale.unit else "--step N to set the step"
        raise UnclearTime(
            int(example[k + 1]),
            f"{scale.length(distances[k])} after the time before it, while other times are {scale.length(step)} "
            f"apart: the spacing is irregular. Give --step rank to take the times as consecutive, or {other}",
        )
    return step


def _by_unit(frame: pd.DataFrame, columns: Columns, values: Ints) -> pd.Series:
    """Return the distances between each unit's successive distinct values, indexed by the rows' positions."""
    unit = pd.factorize(column(frame, columns.unit, columns))[0] if columns.unit else np.arange(len(frame))
    pairs = pd.DataFrame({"unit": unit, "value": values})[(unit >= 0) & (values >= 0)]
    return pairs.drop_duplicates().sort_values("value").groupby("unit")["value"].diff().dropna()


def _staggered(frame: pd.DataFrame, columns: Columns, phase: Ints) -> bool:
    """Whether each unit keeps to a grid of its own, as when half are interviewed in odd years."""
    return columns.unit is not None and _by_unit(frame, columns, phase).empty


def _require_regular_days(frame: pd.DataFrame, columns: Columns, period: Ints, codes: Ints) -> None:
    """Refuse interview dates, which lie days apart across units but much further within one."""
    distances = _by_unit(frame, columns, period)
    if len(distances) and distances.mode()[0] != 1:
        raise UnclearTime(
            int(codes[distances.index[first(distances > 1)]]),
            "and the dates are irregular: they differ from unit to unit. Group them with --step year, quarter, "
            "month, week or day",
        )


def _some(labels: Sequence[str]) -> str:
    return ", ".join(labels if len(labels) <= 6 else [*labels[:4], "...", labels[-1]])
