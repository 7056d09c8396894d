"""Choosing the length of GMM's windows: long enough for the moments, short enough to stay cheap."""

from collections.abc import Sequence

import numpy as np

from momentfinder import limits
from momentfinder.data.cells import Cells, collapse, require_periods, windows
from momentfinder.data.panel import Panel
from momentfinder.engine.count import count, moments_depending_on
from momentfinder.errors import IdentificationError, LimitError
from momentfinder.estimators.coefficients import Coefficients
from momentfinder.estimators.efficient.projection import work
from momentfinder.model.model import Model

# About two seconds for one pass over the data.
_CHEAP_WORK = 10**9
_CHEAP_SEQUENCES = 1024
_STATES_TRIED = 16
_LOOK_AHEAD = 6


def choose_windows(panel: Panel, coefficients: Coefficients, T: int | None) -> list[Cells]:
    """Return the windows of length T and, if T is left open, also every shorter run that has moments."""
    require_periods(panel, T or 1)
    names = [panel.model.symbols[symbol] for symbol in coefficients.symbols]
    if T is not None:
        _require_affordable(panel, T)
        if _without_moments(panel, names, T):
            raise _too_short(panel, names, T, "T")
        return [windows(panel, T)]

    lengths = [T for T in range(1, min(panel.longest_run, 64) + 1) if panel.model.Q**T <= limits.GMM_SEQUENCES]
    T = next((T for T in lengths if not _without_moments(panel, names, T)), None)
    if T is None:
        raise _too_short(panel, names, lengths[-1], "the longest usable run, T")
    _require_affordable(panel, T)
    while panel.longest_run > T and panel.model.Q ** (T + 1) <= _CHEAP_SEQUENCES and _work(panel, T + 1) <= _CHEAP_WORK:
        T += 1
    shortest = next(length for length in lengths if _without_moments(panel, names, length) != names)
    return [windows(panel, T), *_shorter_runs(panel, shortest, T)]


def span_dimension(model: Model, T: int) -> int:
    """Return the dimension that the sequences' probabilities span as the effects vary."""
    return model.Q**T - count(model, T, total_only=True).total


def _shorter_runs(panel: Panel, shortest: int, T: int) -> list[Cells]:
    position = panel.run_position
    last = np.flatnonzero((position >= shortest) & (position < T) & (np.append(position[1:], 0) != position + 1))
    lengths = position[last]
    return [collapse(panel, last[lengths == length] - (length - 1), int(length)) for length in np.unique(lengths)]


def _without_moments(panel: Panel, names: Sequence[str], T: int) -> list[str]:
    """Return the names on which no moment depends, from any initial state or starting period."""
    model = panel.model
    latest = int(panel.period.max()) + 1 - model.order - T if model.uses_time else 0
    states = np.unique(np.linspace(0, model.n_states - 1, _STATES_TRIED).astype(int)).tolist()
    missing = list(names)
    for offset in range(max(latest, 0) + 1):
        shifted = model.shifted(offset)
        for state in states:
            missing = [name for name in missing if not moments_depending_on(shifted, T, state, [name])]
            if not missing:
                return []
    return missing


def _too_short(panel: Panel, names: Sequence[str], T: int, what: str) -> IdentificationError:
    missing = _without_moments(panel, names, T)
    longer = "Longer windows, as far as they were tried, have none either."
    try:
        for later in range(T + 1, T + _LOOK_AHEAD + 1):
            if panel.model.Q**later <= _CHEAP_SEQUENCES and not _without_moments(panel, missing, later):
                periods = later + panel.model.order
                longer = f"T = {later} has such moments, and needs {periods} consecutive periods."
                break
    except LimitError:
        pass  # the advice is a courtesy
    others = f"hold {missing[0]} at any value with --fix to estimate the rest, or " if missing != names else ""
    return IdentificationError(
        f"No moment condition depends on {', '.join(missing)} at {what} = {T}: too few periods. {longer} "
        f"Use more periods, or {others}assume a distribution for the effects with --method cre."
    )


def _work(panel: Panel, T: int) -> int:
    model = panel.model
    contexts = int((panel.run_position >= T).sum())
    if not panel.covariates.shape[1]:
        contexts = min(contexts, model.n_states * (int(panel.period.max()) + 1 if model.uses_time else 1))
    return contexts * work(model.Q**T, span_dimension(model, T) + 8)


def _require_affordable(panel: Panel, T: int) -> None:
    remedy = "Use a smaller T, or --method cmle or cre."
    limits.require("The number of sequences in a window", panel.model.Q ** min(T, 64), limits.GMM_SEQUENCES, remedy)
    limits.require("The work of one pass over the data", _work(panel, T), limits.GMM_WORK, remedy)
