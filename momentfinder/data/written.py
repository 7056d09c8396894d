"""Numbers whose spelling may matter: 1.1 and 1.10 are one wage, and two households.

A reader cannot know which is meant. So where numbers would merge two spellings, it adds the text as a column of its
own, which follows its rows through whatever a program does to the frame. An identifier is then read from the text.
"""

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from momentfinder.data.origin import Origin
from momentfinder.data.values import as_ids, as_numbers, shown
from momentfinder.support.errors import DataError

PREFIX = "as written: "


def stub(name: str) -> str:
    """Return what the columns g1980 and g1981 of a wide panel share. They are to become one."""
    return re.sub(r"\d[-\d_.qmwQMW]*$", "", name)


def merging(frame: pd.DataFrame, texts: Mapping[int, pd.Series]) -> dict[int, pd.Series]:
    """Return, by position, those texts that tell rows apart which the frame's numbers do not."""
    families: dict[str, dict[int, pd.Series]] = defaultdict(dict)
    for k, text in texts.items():
        families[stub(frame.columns[k])][k] = text
    found: dict[int, pd.Series] = {}
    for family in families.values():
        distinct = {k: text.drop_duplicates().dropna().astype(object) for k, text in family.items()}
        spelled = {k: _without_noise(text) for k, text in distinct.items()}
        numbers = {k: frame.iloc[:, k].loc[text.index] for k, text in distinct.items()}
        # One column's 1.00 is the next one's 1.
        across = pd.concat(spelled.values()).str.replace(r"\.0*$", "", regex=True).nunique()
        if pd.concat(numbers.values()).nunique() < across or any(
            numbers[k].nunique() < spelled[k].nunique() for k in family
        ):
            found |= {k: text.astype(object).map(spelled[k].set_axis(distinct[k])) for k, text in family.items()}
    return found


def _without_noise(text: pd.Series) -> pd.Series:
    """Drop what programs add to numbers: the sign of a rounded zero, and a ".0" where every value is whole."""
    text = text.astype("string").str.strip().str.replace(r"^-(0\.?0*)$", r"\1", regex=True)
    return (text.str.removesuffix(".0") if text.str.fullmatch(r"[-+]?\d+(\.0)?").all() else text).astype(object)


def as_written(frame: pd.DataFrame, label: Any) -> pd.Series:
    """Return the text that a column's numbers were read from, if it was kept, and otherwise the column."""
    values = frame[label]
    kept = _kept(frame)
    own = f"{PREFIX}{label}"
    # By value, since the column may have been renamed or recoded. Another column's own text is no candidate.
    for name in [own] if own in kept else [name for name in kept if name.removeprefix(PREFIX) not in frame]:
        if _spells(frame[name], values):
            return frame[name].where(values.notna()).rename(label)
    if own not in kept and label in Origin.of(frame).written:
        raise DataError(
            f"The file spells some numbers of {label!r} in several ways, as 007 and 7 or 1.1 and 1.10, and only the "
            f"column {own!r} tells them apart. Keep that column, or copy {label!r} to a new name to take its numbers."
        )
    return values


def merged_spellings(frame: pd.DataFrame, label: Any, ids: pd.Series) -> Iterator[str]:
    """Warn if ids were made from a column's numbers, by an edit or as a copy, and so join what its text keeps apart."""
    for name in _kept(frame):
        text, source = frame[name], name.removeprefix(PREFIX)
        if ids.equals(text) or (source != label and source in frame and not ids.equals(frame[source])):
            continue
        rows = pd.DataFrame({"id": ids.array, "number": as_numbers(text).array, "text": text.array})
        rows = rows.dropna().drop_duplicates()
        pairs = rows.drop_duplicates(["id", "number"])
        # Where the numbers are gone, ids were made from them if the two correspond one to one.
        if len(pairs) < len(rows) and (source in frame or (pairs["id"].is_unique and pairs["number"].is_unique)):
            yield (
                f"The file spells some numbers in several ways, as 007 and 7 or 1.1 and 1.10, and {label!r} now takes "
                f"them as one. If they are different ids, make that column from the text in {name!r}."
            )


def _kept(frame: pd.DataFrame) -> list[Any]:
    return [name for name in frame.columns.drop_duplicates(keep=False) if str(name).startswith(PREFIX)]


def without_texts(frame: pd.DataFrame) -> pd.DataFrame:
    """Return a table whose columns count by position, with each kept text in the place of its numbers."""
    kept = {label: f"{PREFIX}{label}" for label in frame.columns if f"{PREFIX}{label}" in frame}
    return frame.assign(**{label: as_written(frame, label) for label in kept}).drop(columns=list(kept.values()))


def _spells(text: pd.Series, values: pd.Series) -> bool:
    known = values.notna().to_numpy()
    text, values = text[known], values[known]
    same = np.isclose(as_numbers(text), as_numbers(values), rtol=1e-14, atol=0)
    return bool(as_ids(values[~same]).map(shown).tolist() == text[~same].tolist())
