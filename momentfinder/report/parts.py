"""One result among several, as tables and plots see it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Protocol, runtime_checkable

import pandas as pd

from momentfinder.estimators.inference.restrictions import half_length
from momentfinder.estimators.inference.result import Result
from momentfinder.support.errors import OptionError, choices

DERIVED = "derived"
"""The key under which a result's tables keep the functions of its parameters that the command was asked for."""
_COLUMNS = ["estimate", "std_error", "pvalue", "lower", "upper"]


@runtime_checkable
class HasIntervals(Protocol):
    """All that ``table`` and ``plot`` need of a result. A Result adds its sample's size, its tests and the like."""

    @property
    def title(self) -> str:
        """What the numbers are, such as "Identified sets"."""

    def intervals(self, level: float = 0.95) -> pd.DataFrame:
        """Return each parameter's ``lower`` and ``upper``, and any ``estimate``, ``std_error`` and ``pvalue``.

        An open end is infinite.
        """


@dataclass(frozen=True)
class RollingWindow:
    """A rolling window's first and last periods, as the data names them, and its middle on a time axis."""

    first: str
    last: str
    middle: float

    def __str__(self) -> str:
        joint = "-" if self.first.isdecimal() else " to "
        return self.first if self.first == self.last else f"{self.first}{joint}{self.last}"


@dataclass(frozen=True, eq=False)
class Part:
    """A fit or the reason for its failure, with its group's ``name`` and value and its window.

    ``overall`` marks the fit on all groups together. ``sets`` stands in for a ``result`` that is only intervals.
    ``T`` is set for one of the fits at a range of T.
    """

    name: str
    group: Any = None
    window: RollingWindow | None = None
    overall: bool = False
    result: Result | None = None
    failure: str | None = None
    sets: HasIntervals | None = None
    T: int | None = None

    @property
    def span(self) -> str:
        """The window's label; empty without one."""
        return "" if self.window is None else str(self.window)

    @property
    def label(self) -> str:
        """The group, any T of a range, and the window, in words."""
        return self.labelled({})

    def labelled(self, labels: Mapping[str, str]) -> str:
        """Return the ``label`` as ``labels`` renames it, whole or in part."""
        return labels.get(_joined(self.heading(), self.span)) or _joined(self.heading(labels), self.span)

    @property
    def setting(self) -> str:
        """The window and any T of a range, in words. Groups are compared only within one setting."""
        return _joined(self.span, self._T_in_words)

    def heading(self, labels: Mapping[str, str] | None = None) -> str:
        """Return the group and any T of a range, each as ``labels`` may rename it."""
        return _joined(*((labels or {}).get(word, word) for word in (self.name, self._T_in_words)))

    @property
    def _T_in_words(self) -> str:
        return "" if self.T is None else f"T={self.T}"

    @property
    def key(self) -> Any:
        """Where a Grouped keeps the fit."""
        keys = tuple(key for key in (self.group, self.span or None, self.T) if key is not None)
        return keys if len(keys) > 1 else next(iter(keys), None)

    @property
    def caption(self) -> str:
        """What the intervals are, for a result that is only intervals."""
        title = self.sets.title if self.sets else ""
        return f"{title}." if title == self.label else f"Intervals for {self.label}: {title}."

    @property
    def usable(self) -> bool:
        """Whether there are numbers to rely on: sets, or a fit that converged."""
        return self.sets is not None or (self.result is not None and self.result.converged)

    @property
    def compared(self) -> bool:
        """Whether the test of equality takes this fit."""
        return self.usable and not self.overall

    @property
    def estimated(self) -> list[str]:
        """The parameters that were neither fixed nor derived."""
        return list((self.result.cov if self.result else self.numbers).index)

    @property
    def length(self) -> int | None:
        """The T of the fit's windows, if it has any."""
        return self.result.window_length if self.result else self.T

    @property
    def on_bound(self) -> tuple[str, ...]:
        """The parameters that ended on a bound."""
        return self.result.on_bound if self.result else ()

    @property
    def bias_bounds(self) -> dict[str, float]:
        """The bounds on the bias of the parameters, and of derived quantities where those have any."""
        if self.result is None:
            return {}
        derived = self.result.tables.get(DERIVED, pd.DataFrame()).get("bias_bound", {})
        return dict(derived) | dict(self.result.bias_bounds or {})

    @cached_property
    def numbers(self) -> pd.DataFrame:
        """The ``intervals`` at the usual level."""
        return self.intervals(0.95)

    def intervals(self, level: float) -> pd.DataFrame:
        """Return the rows of the parameters and then of any derived quantities, with NaN for what a result lacks."""
        source = self.result or self.sets
        found = pd.DataFrame() if source is None else source.intervals(level)
        if self.result and (derived := self.result.tables.get(DERIVED)) is not None:
            margin = half_length(level, derived["std_error"], derived.get("bias_bound", 0.0))
            derived = derived.assign(lower=derived["estimate"] - margin, upper=derived["estimate"] + margin)
            found = pd.concat([found, derived])
        return found[~found.index.duplicated()].reindex(columns=_COLUMNS)

    def under(self, label: str) -> "Part":
        """Return the part as one of several sets of fits."""
        return replace(self, name=": ".join(filter(None, (label, self.name))))


def _joined(*words: str) -> str:
    return ", ".join(filter(None, words))


def parts_of(results: Any) -> list[Part]:
    """Return the labelled parts of a result, of a Grouped, or of a list or mapping of these."""
    if _is_grouped(results):
        return list(results._parts)
    if isinstance(results, HasIntervals):
        return [_part(results.method if isinstance(results, Result) else results.title, results)]
    if isinstance(results, list | tuple):
        results = {f"({position})": result for position, result in enumerate(results, start=1)}
    if not isinstance(results, Mapping) or not results:
        raise OptionError("Give a result of fit or fit_by, or a list of results, or a dictionary of them by label.")
    parts = []
    for label, result in results.items():
        if _is_grouped(result):
            parts += [part.under(str(label)) for part in result._parts]
        elif isinstance(result, HasIntervals):
            parts.append(_part(str(label), result))
        else:
            raise OptionError(f"{label} is a {type(result).__name__}, not a result. Read a file with load_result.")
    return parts


def _is_grouped(results: Any) -> bool:
    return isinstance(results, Mapping) and hasattr(results, "_parts")  # Grouped's module imports this one


def _part(name: str, result: HasIntervals) -> Part:
    return Part(name, result=result) if isinstance(result, Result) else Part(name, sets=result)


def gathered(messages: Sequence[tuple[str, Sequence[str]]]) -> list[str]:
    """Return each message of some labelled fits once, after its fits' labels unless all of them have it."""
    sources: dict[str, list[str]] = {}
    for label, own in messages:
        for message in dict.fromkeys(own):
            sources.setdefault(message, []).append(label)
    return [text if len(who) == len(messages) else f"[{'; '.join(who)}] {text}" for text, who in sources.items()]


def profile_key(name: str) -> str:
    """Return the key under which a result's tables keep a profile."""
    return f"profile_of_{name}"


def chosen_parameters(parts: Sequence[Part], wanted: str | Sequence[str] | None) -> list[str]:
    """Return the wanted parameters, checked, or else every fit's in their order."""
    known = list(dict.fromkeys(name for part in parts for name in part.numbers.index))
    names = [wanted] if isinstance(wanted, str) else list(dict.fromkeys(wanted or known))
    for name in names:
        if name not in known:
            raise OptionError(f"No fit has a parameter {name!r}. {choices(name, known)}")
    return names


def long_frame(parts: Sequence[Part]) -> pd.DataFrame:
    """Return one row for each fit and parameter. Fixed parameters have no standard error or interval."""
    frames = []
    for part in parts:
        if part.failure is not None:
            continue
        where: dict[str, Any] = {"fit": part.heading()}
        if any(other.window for other in parts):
            where |= {"window": part.span, "middle": part.window.middle if part.window else float("nan")}
        facts: dict[str, Any] = {"n_units": part.result.n_units if part.result else None, "converged": part.usable}
        if any(other.length for other in parts):
            facts["T"] = part.length
        if any(other.on_bound for other in parts):
            facts["on_bound"] = part.numbers.index.isin(part.on_bound)
        if any(other.result and other.result.widened for other in parts):
            facts["bias_bound"] = part.numbers.index.map(part.bias_bounds)
        frames.append(pd.DataFrame({**where, "parameter": part.numbers.index, **part.numbers, **facts}))
    return pd.concat(frames, ignore_index=True)
