"""Codes that stand for a missing value: those that the user declares, and those that a label gives away."""

import re
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import pandas as pd

from momentfinder.data.values import (
    MISSING_WORDS,
    as_argument,
    exact,
    is_numeric,
    listing,
    named,
    quoted,
    shown,
    to_number,
)
from momentfinder.support.options import option

_NO_ANSWER = re.compile(
    r"refus|declin\w+ to|prefer not|(do(n.?| no)t|not) (know|apply|asked|answer|stated|reported|ascertain|sure|avail)"
    r"|(can.?t|cannot) (say|choose)|no (answer|response|reply|data|information)|non-?response|missing|unknown|skip"
    r"|(not |in)applicable|not in universe|\b(n/?a|dk|rf|niu|inap)\b|keine angabe|wei(ß|ss) nicht|trifft nicht zu"
    r"|verweiger|ne sai[st] pas|no (sabe|contesta)|não sabe|non (sa|risponde)\b|weet niet",
    re.IGNORECASE,
)


def without_codes(
    values: pd.Series, codes: Sequence[Any], labels: Mapping[str, str], *, as_written: bool
) -> tuple[pd.Series, list[str]]:
    """Return a cleaned column without the declared codes, and a warning if one of them matches no row."""
    if not codes:
        return values, []
    distinct = values.dropna().drop_duplicates()
    found = [named(code, distinct, labels, as_written=as_written) for code in codes]
    warnings = [
        f"{option('missing', {str(values.name): [as_argument(code)]})} matches no row, and changes nothing. Check "
        f"the code: the column has {listing(_nearest(distinct, code), 4)}."
        for code, matches in zip(codes, found, strict=True)
        if not matches and len(distinct) and not (shown(code) in MISSING_WORDS and values.hasnans)  # taken by a reader
    ]
    matched = [value for matches in found for value in matches]
    return exact(values).mask(values.isin(pd.Series(matched, dtype=values.dtype))) if matched else values, warnings


def _nearest(distinct: pd.Series, code: Any) -> Any:
    number = to_number(code)
    if number is None or not is_numeric(distinct):
        return distinct
    return distinct.to_numpy()[(distinct.astype(float) - number).abs().argsort().to_numpy()]


def labelled_gaps(values: pd.Series, labels: Mapping[str, str]) -> Iterator[str]:
    """Warn of numbers that are labelled as no answer: by their words, or by being the only negative ones."""
    if not labels or not is_numeric(values):
        return
    counts = values.value_counts().sort_index()
    plain = [value for value in counts.index if shown(value) not in labels]
    measured = len(plain) > 2 and plain[0] >= 0
    found = [
        value
        for value in counts.index
        if (label := labels.get(shown(value))) and (_NO_ANSWER.search(label) or (measured and value < 0))
    ]
    if found:
        codes = ", ".join(f"{shown(value)} ({quoted(labels[shown(value)])})" for value in found)
        yield (
            f"The column {values.name!r} is used as a number, and is {codes} in {counts.loc[found].sum():,} rows. If "
            f"that means missing, give {option('missing', {str(values.name): list(map(as_argument, found))})}."
        )
