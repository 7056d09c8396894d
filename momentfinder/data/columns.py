"""The keywords that say how to read a data set, and the finding of a column by its name."""

import math
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from numbers import Real
from typing import Any
from unicodedata import normalize

from momentfinder.support.errors import DataError, OptionError, choices
from momentfinder.support.options import option

DUPLICATES = ("refuse", "drop", "first", "last")


@dataclass(frozen=True, kw_only=True)
class Columns:
    """Which columns lay out the panel, and how to settle what the data leaves open.

    Attributes:
        unit, time: The unit's id and the period. Without them each row is a unit of a cross-section.
        weight, cluster: Sampling weights and clusters, both constant within a unit.
        coding: For an outcome's column, its values in the order of the levels: ``{"work": [2, 1]}``.
        missing: For any column, more values that stand for missing: ``{"work": [99]}``.
        step: The time between periods: a number, a length such as "quarter" or "2 years" by which dates are
            grouped, or "rank" to take the observed times as consecutive.
        waves: Instead of ``step``, the times that are consecutive periods, in order.
        start: The time of the first period, from which a model's ``t`` counts. Earlier rows are left out.
        time_format: How times are written, in ``strftime`` codes; "number" for plain numbers; or a calendar of weeks.
        duplicates: What to do with rows of the same unit and period. One of DUPLICATES.
    """

    unit: str | None = None
    time: str | None = None
    weight: str | None = None
    cluster: str | None = None
    coding: Mapping[str, Sequence[Any]] | None = None
    missing: Mapping[str, Sequence[Any]] | None = None
    step: float | str | None = None
    waves: Sequence[Any] | None = None
    start: Any = None
    time_format: str | None = None
    duplicates: str = "refuse"

    def __post_init__(self) -> None:
        for key in ("unit", "time", "weight", "cluster", "time_format"):
            if not isinstance(value := getattr(self, key), str | None):
                raise OptionError(f"{key} must be text, such as a column's name, not {type(value).__name__}.")
        for key in ("coding", "missing"):
            object.__setattr__(self, key, _lists_by_column(key, getattr(self, key)))
        if self.step != "rank":
            split_step(self.step)
        if self.waves is not None:
            if isinstance(self.waves, str) or not isinstance(self.waves, Iterable) or self.step is not None:
                raise OptionError(
                    "waves must be a list of times in order, and does not go with step. Give one of them."
                )
            object.__setattr__(self, "waves", list(self.waves))
        if self.start is not None and (self.step == "rank" or self.waves is not None):
            raise OptionError(
                f"{option('start')} does not go with {option('waves')} or {option('step', 'rank')}. "
                "List the waves from the first one."
            )
        if self.duplicates not in DUPLICATES:
            raise OptionError(
                f"Unknown rule for duplicates {self.duplicates!r}. {choices(self.duplicates, DUPLICATES)}"
            )


def split_step(step: float | str | None) -> tuple[float | None, str | None]:
    """Return a time step's count, and its unit of the calendar if it has one."""
    if step is None:
        return None, None
    if isinstance(step, Real) and 0 < float(step) < math.inf:
        return float(step), None
    if match := re.fullmatch(r"([1-9]\d{0,8})? ?(year|quarter|month|week|day|hour|minute|second)s?", str(step)):
        return int(match[1] or 1), match[2]
    raise OptionError(
        f"The time step is {step!r}. Use a positive number, a length such as 'month' or '2 years', or 'rank'."
    )


def name_key(name: object) -> str:
    """Return the form in which names are compared: in lower case, with one underscore between words."""
    return "_".join(normalize("NFC", str(name)).replace("_", " ").casefold().split())


def find_column(name: str, available: Iterable[Any]) -> Any:
    """Return the one column with this name; failing that, the one that differs only in case or spacing."""
    labels = list(available)
    found = [label for label in labels if label == name] or [
        label for label in labels if name_key(label) == name_key(name)
    ]
    if not found:
        wide = [label for label in labels if re.fullmatch(rf"{re.escape(name_key(name))}_?\d+", name_key(label))]
        if len(wide) > 2:
            raise DataError(
                f"The data has no column {name!r}, but several like {wide[0]!r}. Name one of them, or, if each is a "
                f"period, reshape them with {option('stubs', name, of='from_wide')}."
            )
        raise DataError(f"The data has no column {name!r}. {choices(name, labels, most=40)}")
    if len(found) > 1:
        raise DataError(f"{name!r} could be any of the columns {', '.join(map(repr, found))}. Rename all but one.")
    return found[0]


def has_column(name: str, available: Iterable[Any]) -> bool:
    """Whether some column has this name, apart from letter case and spacing."""
    return name_key(name) in map(name_key, available)


def listed_for(name: str, lists: Mapping[str, Sequence[Any]] | None) -> Sequence[Any]:
    """Return the values that ``coding`` or ``missing`` lists for a column."""
    lists = lists or {}
    return lists.get(name) or next((values for key, values in lists.items() if name_key(key) == name_key(name)), ())


def _lists_by_column(key: str, given: Any) -> dict[str, list[Any]] | None:
    if given is None:
        return None
    if not isinstance(given, Mapping) or any(isinstance(values, Mapping | set) for values in given.values()):
        raise OptionError(f"{key} must give a list of values for each column, as in {key}={{'work': [2, 1]}}.")
    return {
        str(name): list(values) if isinstance(values, Iterable) and not isinstance(values, str) else [values]
        for name, values in given.items()
    }
