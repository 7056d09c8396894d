"""A column compared with a constant or with another column: times as times, and numbers in their own precision."""

import operator
import re
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import pandas as pd

from momentfinder.data.rows import Rows
from momentfinder.data.times import NUMBER, YEARS, Times, UnclearTime, read_times, span
from momentfinder.data.uses import alternatives
from momentfinder.data.values import as_decimals, as_numbers, holds_times, is_numeric, named, quoted, shown, token
from momentfinder.support.arrays import Bools
from momentfinder.support.errors import DataError, choices
from momentfinder.support.options import option

_TESTS: dict[str, Callable[[Any, Any], Any]] = {
    "==": operator.eq,
    "!=": operator.ne,
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
}


def with_constant(rows: Rows, values: pd.Series, sign: str, constant: Any) -> Bools:
    """Compare a column that has no missing value with a constant."""
    codes, uniques = pd.factorize(values)
    distinct = pd.Series(uniques, name=values.name)
    if sign in ("==", "!="):
        side = ~_equal(rows, distinct, constant)
    elif (side := _by_order(rows, distinct, constant)) is None:
        side = _by_number(rows, distinct, constant)
    if side is None and (side := _by_time(rows, distinct, constant)) is None:
        raise _unordered(distinct, quoted(constant))
    return np.asarray(_TESTS[sign](side, 0))[codes]


def unmatched(rows: Rows, name: str, word: str) -> Iterator[str]:
    """Warn of a word that is neither a value of the column nor a label of it, and so most likely mistyped."""
    distinct = rows.frame[name].dropna().drop_duplicates()
    known = [*rows.labels(name).values(), *(distinct.cat.categories if distinct.dtype == "category" else distinct)]
    if len(distinct) and word not in known and not _equal(rows, distinct, word).any():
        yield f"A formula compares {name!r} with {word!r}, which no row has. {choices(word, map(shown, known), 8)}"


def with_column(rows: Rows, left: pd.Series, sign: str, right: pd.Series) -> Bools:
    """Compare two columns that have no missing value."""
    if all(_ordered(side) for side in (left, right)) and left.dtype == right.dtype:
        return _TESTS[sign](left, right).to_numpy()
    dated = holds_times(left) or holds_times(right)
    if sign in ("==", "!=") and not dated:
        spell = token if is_numeric(left) or is_numeric(right) else shown
        if not all(side.dtype.kind == "f" for side in (left, right)):
            return _TESTS[sign](*(side.astype(object).map(spell).to_numpy() for side in (left, right)))
    numbers = [as_decimals(side).astype(float) if is_numeric(side) else as_numbers(side) for side in (left, right)]
    if not dated and not any(side.hasnans for side in numbers):
        return _TESTS[sign](*numbers).to_numpy()
    moments = []
    for side in (left, right):
        codes, uniques = pd.factorize(side)
        times = _times(rows, pd.Series(uniques, name=side.name))
        if times is None or not times.dated:
            raise _unordered(side, f"the column {(right if side is left else left).name!r}")
        moments.append(times.values[codes])
    return _TESTS[sign](*moments)


def _unordered(values: pd.Series, other: str) -> DataError:
    return DataError(
        f"Cannot compare {values.name!r}, which has values such as {quoted(values.iloc[0])}, with {other}: they are "
        "not both numbers, nor both times, and text has no order. Write a time as '2019-09' or '2019-09-30', list "
        f"values with .isin([...]), or declare a stray one with {option('missing')}."
    )


def _equal(rows: Rows, distinct: pd.Series, constant: Any) -> Bools:
    labels = rows.labels(str(distinct.name))
    if isinstance(constant, str) and not is_numeric(distinct) and not holds_times(distinct):
        equal = np.array([constant in (shown(value), labels.get(shown(value))) for value in distinct])
    elif holds_times(distinct):
        equal = np.zeros(len(distinct), dtype=bool)
    else:
        numeric = distinct.astype(int) if distinct.dtype == bool else distinct
        word = int(constant) if isinstance(constant, bool) and is_numeric(distinct) else constant
        equal = numeric.isin(named(word, numeric, labels, as_written=False)).to_numpy()
    numbers = _by_number(rows, distinct, constant) is not None
    if equal.any() or numbers or token(constant) in map(token, labels.values()):
        return equal
    if (side := _by_time(rows, distinct, constant)) is not None:
        return side == 0
    if holds_times(distinct) or is_numeric(distinct) or not isinstance(constant, str):
        raise _unordered(distinct, quoted(constant))
    return equal


def _ordered(values: pd.Series) -> bool:
    return isinstance(values.dtype, pd.CategoricalDtype) and bool(values.cat.ordered)


def _by_order(rows: Rows, distinct: pd.Series, constant: Any) -> Any:
    """Return on which side of the constant each value lies, in the order that the user gave, if it is listed."""
    if distinct.name == rows.columns.time and rows.columns.waves is not None:
        order = list(rows.columns.waves)
    elif _ordered(distinct) and distinct.cat.categories.dtype.kind == "O":
        order = distinct.cat.categories.tolist()
    else:
        return None
    place = {token(value): k for k, entry in enumerate(order) for value in alternatives(entry)}
    return (
        np.array([place[token(value)] - place[token(constant)] for value in distinct])
        if token(constant) in place
        else None
    )


def _by_number(rows: Rows, distinct: pd.Series, constant: Any) -> Any:
    form = rows.columns.time_format if distinct.name == rows.columns.time else None
    # Numbers that begin with a full year are in the order of time, except as 1980.9 and 1980.10.
    if holds_times(distinct) or re.fullmatch(r"%Y\.%m|(?!%Y).*%.*", form or ""):
        return None
    coded = distinct.name == rows.columns.time and (form or rows.subset_options.get("time_format", NUMBER))
    if coded and coded != NUMBER and re.fullmatch(YEARS, shown(constant)):  # 2020 beside 201912 is the whole year
        return None
    numbers, limit = as_numbers(distinct).to_numpy(), as_numbers(pd.Series([constant])).iloc[0]
    if np.isnan(numbers).any() or np.isnan(limit):
        return None
    if isinstance(constant, int) and abs(constant) > 2**53 and all(token(v).lstrip("-").isdecimal() for v in distinct):
        return np.array([float(int(token(value)) - constant) for value in distinct])
    return np.where(distinct.isin(named(limit, distinct, {})), 0, numbers - limit)


def _times(rows: Rows, distinct: pd.Series, *more: Any) -> Times | None:
    form = rows.columns.time_format or rows.subset_options.get("time_format")
    try:
        return read_times(pd.Index([*distinct, *more]), form if distinct.name == rows.columns.time else None)
    except UnclearTime:
        return None


def _by_time(rows: Rows, distinct: pd.Series, constant: Any) -> Any:
    """Return -1 before the time that the constant names, 1 after it, and 0 within it: 2013 is a whole year."""
    if (times := _times(rows, distinct)) is None:
        return None
    if not times.dated:  # numbered waves, or school years
        both = _times(rows, distinct, constant)
        return None if both is None or both.dated else both.values[:-1] - both.values[-1]
    if (ends := span(constant, times)) is None:
        return None
    return (times.values >= ends[1]).astype(int) - (times.values < ends[0])
