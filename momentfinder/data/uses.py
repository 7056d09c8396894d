"""Reading a column once its use is known. Until then no value is merged with another, or taken as missing."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from enum import IntEnum
from typing import Any

import numpy as np
import pandas as pd

from momentfinder.data.bulk import as_categories
from momentfinder.data.columns import Columns, find_column, listed_for
from momentfinder.data.missing import labelled_gaps, without_codes
from momentfinder.data.origin import Origin
from momentfinder.data.values import (
    MISSING_WORDS,
    as_ids,
    as_numbers,
    clean,
    is_numeric,
    listing,
    missing_option,
    shown,
    to_number,
    token,
)
from momentfinder.data.written import as_written, merged_spellings

_BAND = re.compile(r"^[<>≤≥]|\d%? ?\+$|\d%? ?[-\N{EN DASH}\N{EM DASH}~] ?\W?\d|^[\[(].*,.*[\])]$")
_COUNTS_BESIDE_A_BAND = 10  # as in 0, 1, 2, 3+


class Use(IntEnum):
    """What a column is for. Of two uses, the later one here decides how it is read."""

    COVARIATE = 1  # categories if it holds words, and otherwise numbers
    IDENTIFIER = 2  # a unit, cluster, group, household, role or category
    VALUE = 3  # a weight, or a formula's left side
    TIME = 4  # a VALUE in which 1980.1 may differ from 1980.10
    OUTCOME = 5  # a VALUE with few levels


Needs = Iterable[str | tuple[str | None, Use]]
"""Columns' names, each with its use. A bare name is an OUTCOME, and None is no column."""


@dataclass(frozen=True, eq=False)
class Column:
    """A column's values, with NaN for every kind of missing one, and what the user should know of them."""

    values: pd.Series
    notes: tuple[str, ...]
    warnings: tuple[str, ...]
    unmatched: list[str]  # warnings of missing codes that no row has


def by_name(needs: Needs) -> dict[str, Use]:
    """Return the use that decides how each column is read."""
    found: dict[str, Use] = {}
    for need in needs:
        name, use = need if isinstance(need, tuple) else (need, Use.OUTCOME)
        if name is not None:
            found[name] = max(use, found.get(name, use))
    return found


def column(frame: pd.DataFrame, name: str, use: Use, columns: Columns | None = None) -> Column:
    """Return a column, found in any letter case, as its use reads it."""
    label = find_column(name, frame.columns)
    labels = Origin.of(frame).labels.get(label, {})
    codes = listed_for(name, columns.missing if columns else None)
    values = (as_written(frame, label) if use in (Use.IDENTIFIER, Use.TIME) else frame[label]).rename(name)
    if use is Use.OUTCOME and isinstance(values.dtype, pd.StringDtype):
        values = as_categories(values)  # from here on, only its few words are looked at
    values = clean(values)
    values, unmatched = without_codes(values, codes, labels, as_written=use is Use.IDENTIFIER)
    if use is Use.IDENTIFIER or (use is Use.COVARIATE and holds_categories(values)):
        values = as_ids(values)
        merged = merged_spellings(frame, label, values) if use is Use.IDENTIFIER else ()
        return Column(values, tuple(_kept_apart(values)), (*_rounded(values), *merged), unmatched)
    coding = listed_for(name, columns.coding if columns else None)
    if values.dtype.kind == "O":
        answers = {part for entry in coding for part in alternatives(entry)}
        gaps = values.isin(MISSING_WORDS - answers)
        values = values.mask(gaps) if gaps.any() else values
    return Column(values, (), () if coding else tuple(labelled_gaps(values, labels)), unmatched)


def alternatives(entry: Any) -> list[Any]:
    """Return the values in one entry of an option, which may join several."""
    return list(entry) if isinstance(entry, list | tuple) else [entry]


def holds_categories(values: pd.Series) -> bool:
    """Whether a cleaned column holds categories, and not numbers of which some fail to parse."""
    if isinstance(values.dtype, pd.CategoricalDtype):
        return True
    if values.dtype.kind != "O" or isinstance(values.dtype, pd.PeriodDtype):
        return False
    counts = values.value_counts().drop(list(MISSING_WORDS), errors="ignore")
    others = [value for value in counts.index if to_number(value) is None]
    words = [value for value in others if is_band(value) or re.search(r"[^\W\d]", shown(value))]
    if any(map(is_band, words)) and len(counts) - len(words) <= _COUNTS_BESIDE_A_BAND:
        return True
    # One word, such as "unknown", can fill most rows of a column of numbers.
    return bool(2 * counts.loc[words].sum() > counts.sum() and 2 * len(words) >= len(counts))


def is_band(value: Any) -> bool:
    """Whether a value is a range of numbers, such as <25, 25-64, 65+ or (25,64]."""
    return isinstance(value, str) and _BAND.search(value) is not None


def _kept_apart(values: pd.Series) -> Iterator[str]:
    """Point out text that another program would have taken as missing, or as the same number as other text."""
    if values.dtype.kind != "O":
        return
    if (gaps := values.isin(MISSING_WORDS)).any():
        name, word = str(values.name), values[gaps].iloc[0]
        yield f"In {name}, the text {word!r} is a value. If it means missing, give {missing_option(name, word)}."
    if all(to_number(value) is not None for value in values.head(20).dropna()):
        distinct = pd.Series(values.dropna().unique().tolist(), dtype=object)
        numbers = as_numbers(distinct)
        numbers = numbers[numbers.duplicated(keep=False) & numbers.notna()]
        numbers = distinct[numbers.index[:1000]].map(token)  # long ids can differ, and be one float
        if (twins := numbers.duplicated(keep=False)).any():
            alike = sorted(distinct[numbers.index[numbers == numbers[twins].min()]], key=str)
            yield f"In {values.name}, values such as {listing(alike)} stay apart, as they are written."


def _rounded(values: pd.Series) -> Iterator[str]:
    if is_numeric(values) and values.dtype.kind == "f":
        digits = np.finfo(values.dtype).nmant + 1
        if values.abs().max() > 2.0**digits:
            yield (
                f"The column {values.name!r} holds floating-point numbers above {2**digits:,}, whose last digits are "
                "lost, so different ids may have become one. Store it as text or as integers, from its source."
            )
