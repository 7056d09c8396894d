"""Whether windows of T periods have moments for some parameters, and what to say when they do not."""

from collections.abc import Iterable, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from momentfinder.data.panel import Panel
from momentfinder.engine.counting.count import moments_depending_on, span_rank
from momentfinder.engine.field.rational import is_rational
from momentfinder.estimators.core.coefficients import Coefficient
from momentfinder.model.model import Model
from momentfinder.model.one_period import one_period
from momentfinder.support import limits
from momentfinder.support.errors import IdentificationError, LimitError
from momentfinder.support.options import option

_STATES_TRIED = 16
_LOOK_AHEAD = 6
_LOOK_AHEAD_SEQUENCES = 1024
# A link that is not rational is counted in mpmath, which is slow, and has next to never any moments.
_NUMERICAL_SEQUENCES = 16


class Target(NamedTuple):
    """What some moment must depend on: a parameter or an index or, for a tie, any one of its ``symbols``."""

    name: str
    symbols: tuple[str, ...]


def targets_of(model: Model, coefficients: Iterable[Coefficient]) -> list[Target]:
    """Return the distinct targets of some coefficients."""
    moved = ((own.name, tuple(model.symbols[symbol] for symbol in own.symbols)) for own in coefficients)
    return list(dict.fromkeys(Target(name if len(symbols) > 1 else symbols[0], symbols) for name, symbols in moved))


def usable_lengths(panel: Panel) -> list[int]:
    """Return the lengths of window to search, shortest first."""
    most = _most_sequences(panel.model, limits.GMM_SEQUENCES)
    return [T for T in range(1, min(panel.longest_run, 64) + 1) if T == 1 or most >= panel.model.Q**T]


def shortest_window(panel: Panel, targets: Sequence[Target], T: int | None) -> int:
    """Return T, by default the smallest at which moments depend on each target. Refuse if some target has none."""
    for length in [T] if T else usable_lengths(panel):
        if not without_moments(panel, targets, length):
            return length
    raise _too_short(panel, targets, length, "T" if T else "the longest usable run, T")


def require_moments(panel: Panel, targets: Sequence[Target], T: int) -> None:
    """Refuse if some target has no moment at T, or, where T is too long to count at, at any usable length."""
    shortest_window(panel, targets, T if T in usable_lengths(panel) else None)


def without_moments(panel: Panel, targets: Sequence[Target], T: int) -> list[Target]:
    """Return the targets on which no moment depends, from any initial state or starting period."""
    model = panel.model
    latest = int(panel.period.max()) + 1 - model.order - T if model.uses_time else 0
    return list(_without_moments(model, tuple(targets), T, max(latest, 0)))


@lru_cache(maxsize=256)  # groups and replications ask the same again
def _without_moments(model: Model, targets: tuple[Target, ...], T: int, latest: int) -> tuple[Target, ...]:
    states = np.unique(np.linspace(0, model.n_states - 1, _STATES_TRIED).astype(int)).tolist()
    missing = list(targets)
    for offset in range(latest + 1):
        shifted = model.shifted(offset)
        for state in states:
            if span_rank(shifted, T, state) == model.Q**T:  # no moment at all
                continue
            missing = [target for target in missing if not moments_depending_on(shifted, T, state, target.symbols)]
            if not missing:
                return ()
    return tuple(missing)


def _too_short(panel: Panel, targets: Sequence[Target], T: int, what: str) -> IdentificationError:
    """Return the error for targets that lack moments at T, which the message calls ``what``."""
    missing = without_moments(panel, targets, T)
    longer = longer_with_moments(panel, missing, T)
    remedies = ["use more periods"] if longer else []
    if not longer and what == "T" and panel.longest_run > T:
        remedies.append(f"try a larger T, up to {panel.longest_run}")
    if missing != list(targets):
        # A special value of a loading would bring moments that the true value lacks.
        value = "any value" if one_period(panel.model).linear else "a value that you know"
        remedies.append(f"hold {missing[0].name} at {value} with {option('fix')} and estimate the rest")
    remedies.append(f"assume a distribution for the effects with {option('method', 'cre')}")
    cause = f": too few periods. {longer}" if longer else ", nor in the longer windows that were tried."
    names = ", ".join(target.name for target in missing)
    return IdentificationError(
        f"No moment condition depends on {names} at {what} = {T}{cause} You can {', or '.join(remedies)}."
    )


def longer_with_moments(panel: Panel, targets: Sequence[Target], T: int) -> str | None:
    """Name, in a sentence, the next T at which every target has a moment."""
    model = panel.model
    most = _most_sequences(model, _LOOK_AHEAD_SEQUENCES)
    names = list(dict.fromkeys(name for target in targets for name in target.symbols))
    try:
        for later in range(T + 1, T + _LOOK_AHEAD + 1):
            if model.Q**later <= most and not without_moments(panel, targets, later):
                found = moments_depending_on(model, later, 0, names) or "some"
                return f"T = {later} has {found}, and needs {later + model.order} consecutive periods."
    except LimitError:
        pass  # the advice is a courtesy
    return None


def _most_sequences(model: Model, if_rational: int) -> int:
    return if_rational if is_rational(model, 1) else _NUMERICAL_SEQUENCES
