"""Rows: any data, sorted by unit and period, with an account of what was left out."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from momentfinder.data.bulk import numbered, numbered_text, stable_order
from momentfinder.data.columns import Columns, find_column
from momentfinder.data.files.tables import readings
from momentfinder.data.frames import as_frame, row_in_words
from momentfinder.data.origin import Origin
from momentfinder.data.periods import MISSING, SKIPPED, Timeline, timeline
from momentfinder.data.sample import Sample, Units
from momentfinder.data.turns import checked_for_turns, leaps
from momentfinder.data.uses import Needs, Use, by_name, column, is_band
from momentfinder.data.values import as_ids, as_numbers, exact, first, is_numeric, missing_option, quoted
from momentfinder.support.arrays import Bools, Floats, Ints
from momentfinder.support.errors import DataError, OptionError
from momentfinder.support.options import either, option

# A key of the JSON output, so it is the same text for every caller.
SKIPPED_TIME = "time that --step, --start or --waves skips"


@dataclass(frozen=True, eq=False)
class Rows:
    """The needed columns, under the names that were asked for, sorted by unit and period.

    ``frame`` keeps the index of the user's frame, and has NaN for every kind of missing value. ``unit`` points
    into ``units``. ``period`` counts time steps from the first period, and ``times`` labels the observed ones.
    """

    frame: pd.DataFrame
    unit: Ints
    period: Ints
    times: Mapping[int, str]
    units: Units
    sample: Sample
    columns: Columns
    subset_options: Mapping[str, Any] = field(default_factory=dict)  # see Timeline

    def __len__(self) -> int:
        return len(self.unit)

    @property
    def starts(self) -> Ints:
        """Each unit's first row."""
        return np.flatnonzero(np.diff(self.unit, prepend=-1))

    def where(self, row: int) -> str:
        """Return words that lead a user to a row, such as "row 12 (id 3, year 1981)"."""
        return row_in_words(self.frame, row, self.columns.unit, self.columns.time)

    def labels(self, name: str) -> dict[str, str]:
        """Return the value labels that a Stata, SPSS or R file gave a column."""
        return Origin.of(self.frame).labels.get(name, {})

    def numbers(self, name: str) -> Floats:
        """Return a column as floats, with NaN where it is missing. Text and infinities are refused."""
        values = self.frame[name]
        numbers = as_numbers(values).to_numpy()
        if (faulty := ~np.isfinite(numbers) & values.notna().to_numpy()).any():
            value = values.iloc[first(faulty)]
            remedy = f"Correct it, or, if it means missing, give {missing_option(name, value)}."
            if is_band(value):
                remedy = f"Replace it by a number, or write C({name}) in a formula to take the values as categories."
            elif len(readings(str(value))) == 2:
                comma, point = (option("decimal", mark, of="read") for mark in ",.")
                remedy = f"Say whether its comma marks decimals or thousands, with {comma} or {point}"
            raise DataError(
                f"The column {name!r} is {quoted(value)} in {self.where(first(faulty))}, which is not a finite "
                f"number. {remedy}"
            )
        return numbers

    def lagged(self, name: str, lag: int = 1) -> pd.Series:
        """Return a column's values ``lag`` periods earlier in the same unit; NaN where there is no such row."""
        key = self.unit.astype(np.int64) * (int(self.period.max()) + abs(lag) + 1) + self.period
        source = np.minimum(np.searchsorted(key, key - lag), len(key) - 1)
        return exact(self.frame[name]).iloc[source].set_axis(self.frame.index).where(key[source] == key - lag)

    def changes(self, values: Any) -> Bools:
        """Flag the rows whose value differs from that of the unit's previous row."""
        values = np.asarray(values)
        return np.append(False, (values[1:] != values[:-1]) & (self.unit[1:] == self.unit[:-1]))

    def noting(self, *notes: str) -> "Rows":
        """Return the rows with more notes on what was inferred."""
        return replace(self, sample=replace(self.sample, notes=(*self.sample.notes, *notes)))

    def warning(self, *warnings: str) -> "Rows":
        """Return the rows with more warnings for the result."""
        return replace(self, sample=replace(self.sample, warnings=(*self.sample.warnings, *warnings)))

    def drop(self, flags: Bools, reason: str) -> "Rows":
        """Return the rows without the flagged ones, and without units that have none left, recording why."""
        if not flags.any():
            return self
        if flags.all():
            raise DataError(f"No rows are left after dropping those with a {reason}. Check the columns that you named.")
        kept = ~flags
        unit = self.unit[kept]
        alive = np.bincount(unit, minlength=len(self.units)) > 0
        sample = replace(
            self.sample,
            dropped_rows=_counted(self.sample.dropped_rows, reason, flags),
            dropped_units=_counted(self.sample.dropped_units, reason, ~alive),
        )
        return replace(
            self,
            frame=self.frame[kept],
            unit=(np.cumsum(alive, dtype=np.int32) - 1)[unit],
            period=self.period[kept],
            units=_select(self.units, alive),
            sample=sample,
        )

    def drop_missing(self, names: Iterable[str], reason: str) -> "Rows":
        """Return the rows that have a value in all these columns."""
        return self.drop(self.frame[list(names)].isna().to_numpy().any(axis=1), reason)


def prepare(data: Any, columns: Columns, needed: Needs, *, ordered: bool = True) -> Rows:
    """Check and sort a frame or a file. Without ``columns.unit`` each row is a unit of its own.

    Unless the order of a unit's rows matters (``ordered``), they need no time.
    """
    if columns.unit is not None and columns.unit == columns.time:
        raise OptionError(
            f"{option('unit')} and {option('time')} are both {columns.unit!r}. Name two different columns."
        )
    needs = [(columns.weight, Use.VALUE), (columns.cluster, Use.IDENTIFIER), *needed]
    rows = _sorted_rows(number_rows(as_frame(data), columns, needs, ordered=ordered))
    if not ordered and columns.time is None and columns.duplicates == "refuse":
        rows = _in_data_order(rows)
    return _with_clusters(_with_weights(_without_duplicates(rows)))


@dataclass(frozen=True, eq=False)
class Numbered:
    """Cleaned columns in the data's own order, with each row's ``unit``, which is -1 or points into ``ids``."""

    frame: pd.DataFrame
    columns: Columns
    unit: Ints
    ids: Any
    time: Timeline
    source: pd.DataFrame  # with every column
    warnings: tuple[str, ...]
    unmatched: tuple[str, ...]  # warnings of missing codes that no row has


def number_rows(source: pd.DataFrame, columns: Columns, needed: Needs, *, ordered: bool = True) -> Numbered:
    """Take the unit, the time and the needed columns from a frame, and number the units and the periods."""
    uses = by_name([(columns.unit, Use.IDENTIFIER), (columns.time, Use.TIME), *needed])
    found = {name: find_column(name, source.columns) for name in [*uses, *(columns.coding or ())]}
    unused = [name for name in columns.missing or () if find_column(name, source.columns) not in map(found.get, uses)]
    if not len(source):
        raise DataError("The data has no rows. Check the file, or the filter that made the frame.")
    read = {name: column(source, name, use, columns) for name, use in uses.items()}
    frame = pd.DataFrame({name: part.values.array for name, part in read.items()}, index=source.index, copy=False)

    origin = Origin.of(source).noting(*(note for part in read.values() for note in part.notes))
    if renamed := [f"{found[name]!r} for {name}" for name in uses if found[name] != name]:
        origin = origin.noting(f"Columns taken despite case or spacing: {', '.join(renamed)}.")
    labels = {name: origin.labels[found[name]] for name in uses if found[name] in origin.labels}
    replace(origin, labels=labels, written=[]).attach(frame)
    coded = [] if origin.subset else [*read.values(), *(column(source, name, Use.VALUE, columns) for name in unused)]

    unit, ids = (np.arange(len(frame)), frame.index) if columns.unit is None else number_values(frame[columns.unit])
    time = timeline(frame, replace(columns, missing=None), None if columns.unit is None else unit)
    warnings = tuple(warning for part in read.values() for warning in part.warnings)
    if ordered and columns.time is not None:
        time = checked_for_turns(time, source, columns, unit)
        warnings += tuple(leaps(time, columns))
    return Numbered(
        frame, columns, unit, ids, time, source, warnings, tuple(text for part in coded for text in part.unmatched)
    )


def _in_data_order(rows: Rows) -> Rows:
    """Count each unit's rows as its periods."""
    period = np.arange(len(rows), dtype=np.int32) - rows.starts.astype(np.int32)[rows.unit]
    return replace(rows, period=period, times={k: str(k + 1) for k in range(period.max() + 1)})


def _sorted_rows(read: Numbered) -> Rows:
    frame, columns, unit, ids, time = read.frame, read.columns, read.unit, read.ids, read.time
    period = time.period
    notes, warnings = (*Origin.of(frame).notes, *time.notes), (*read.unmatched, *read.warnings)
    sample = Sample(len(frame), len(ids), notes=notes, warnings=warnings)
    if not len(ids):
        raise DataError(
            f"The unit column {columns.unit!r} is missing in every row. Name another with {option('unit')}."
        )
    if (nameless := unit < 0).any():
        if columns.time is not None and len(frame) >= 2 * len(ids) == 2 * (~nameless).sum():
            raise DataError(
                f"The unit column {columns.unit!r} has each id only once, and is empty in rows such as "
                f"{row_in_words(frame, first(nameless))}, as when cells are merged. Write the id in every row."
            )
        sample = replace(sample, dropped_rows={"missing unit id": int(nameless.sum())})
        frame, unit, period = frame[~nameless], unit[~nameless], period[~nameless]
    if (unit[1:] < unit[:-1]).any() or ((unit[1:] == unit[:-1]) & (period[1:] < period[:-1])).any():
        order = stable_order(unit.astype(np.int64) * (int(period.max()) - SKIPPED + 1) + (period - SKIPPED))
        unit, period = unit.take(order), period.take(order)
        # The ids are sorted already, and text is slow to shuffle.
        taken = {name: ids.take(unit) if name == columns.unit else frame[name].array.take(order) for name in frame}
        frame = Origin.of(frame).attach(pd.DataFrame(taken, index=frame.index[order], copy=False))
    units = Units(np.asarray(ids), np.ones(len(ids)))
    rows = Rows(frame, unit, period, time.labels, units, sample, columns, time.subset_options)
    rows = rows.drop(rows.period == MISSING, "missing time")
    return rows.drop(rows.period == SKIPPED, SKIPPED_TIME)


def number_values(values: pd.Series) -> tuple[Ints, Any]:
    """Number the distinct values in sorted order, so that no result depends on the order of the rows."""
    if is_numeric(values):
        array = values.to_numpy()
        if (array[1:] >= array[:-1]).all() and not values.hasnans:  # sorted already: no need to hash
            new = np.append(True, array[1:] != array[:-1])
            codes: Ints = np.cumsum(new, dtype=np.int32)
            codes -= 1
            return codes, array[new]
        if array.dtype.kind == "i" and array.min() >= 0:
            codes, example = numbered(array)
            return codes, array[example]
    if found := numbered_text(values):
        return found
    codes, distinct = pd.factorize(as_ids(values), sort=True)
    return codes.astype(np.int32), distinct.array


def _without_duplicates(rows: Rows) -> Rows:
    repeats = np.append(False, (rows.unit[1:] == rows.unit[:-1]) & (rows.period[1:] == rows.period[:-1]))
    if not repeats.any():
        return rows
    rule, row = rows.columns.duplicates, first(repeats)
    if rows.columns.time is None:
        raise DataError(
            f"The unit of {rows.where(row)} has several rows. Name the period's column with {option('time')}, "
            f"or, for a cross-section, leave out {option('unit')}."
        )
    if rule in ("first", "last"):
        return rows.drop(repeats if rule == "first" else np.roll(repeats, -1), "duplicate unit and period")
    differs = np.zeros(len(rows), dtype=bool)
    for name in rows.frame.columns.drop(rows.columns.time):
        differs |= repeats & rows.changes(pd.factorize(rows.frame[name])[0])
    if rule == "drop" and not differs.any():
        return rows.drop(repeats, "duplicate unit and period")
    remedy = f"They agree in every column used: give {option('duplicates', 'drop')} to keep one of each."
    if differs.any():
        row = first(differs)
        remedy = (
            f"Their values differ. Check {option('unit')} and {option('time')}, keep one with "
            f"{either('duplicates', 'first', 'last')}, or, if each row is one member of a couple, use "
            f"{option('role', of='pair')}."
        )
    raise DataError(
        f"Duplicate rows: {rows.where(row)} has the same unit and period as {row_in_words(rows.frame, row - 1)} "
        f"({repeats.sum():,} such in all). {remedy}"
    )


def _with_weights(rows: Rows) -> Rows:
    name = rows.columns.weight
    if name is None:
        return rows
    rows = rows.drop_missing([name], "missing weight")
    weights = rows.numbers(name)
    if (negative := weights < 0).any():
        raise DataError(f"The weight {name!r} is negative in {rows.where(first(negative))}. Use weights of 0 or more.")
    _require_constant(rows, weights, f"weight {name!r}", "Give each unit one weight, such as its first period's.")
    units = replace(rows.units, weights=weights[rows.starts], weighted=True)
    return replace(rows, units=units).drop(weights == 0, "zero weight")


def _with_clusters(rows: Rows) -> Rows:
    name = rows.columns.cluster
    if name is None:
        return rows
    rows = rows.drop_missing([name], "missing cluster")
    cluster, _ = number_values(rows.frame[name])
    _require_constant(rows, cluster, f"cluster {name!r}", "Give each unit one cluster, such as its first period's.")
    return replace(rows, units=replace(rows.units, cluster=cluster[rows.starts]))


def _require_constant(rows: Rows, values: Any, what: str, remedy: str) -> None:
    if (changes := rows.changes(values)).any():
        raise DataError(
            f"The {what} must be constant within a unit, and it changes in {rows.where(first(changes))}. {remedy}"
        )


def _select(units: Units, kept: Bools) -> Units:
    cluster = None if units.cluster is None else np.unique(units.cluster[kept], return_inverse=True)[1]
    return replace(units, ids=units.ids[kept], weights=units.weights[kept], cluster=cluster)


def _counted(counts: Mapping[str, int], reason: str, flags: Bools) -> Mapping[str, int]:
    return {**counts, reason: counts.get(reason, 0) + int(flags.sum())} if flags.any() else counts
