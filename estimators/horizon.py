"""Whether windows of T periods have moments for some parameters, and what to say when they do not."""

from collections.abc import Sequence

import numpy as np

from momentfinder.data.panel import Panel
from momentfinder.engine.count import moments_depending_on
from momentfinder.errors import IdentificationError, LimitError

_STATES_TRIED = 16
_LOOK_AHEAD = 6
_LOOK_AHEAD_SEQUENCES = 1024


def without_moments(panel: Panel, names: Sequence[str], T: int) -> list[str]:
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


def too_short(panel: Panel, names: Sequence[str], T: int, what: str) -> IdentificationError:
    """Return the error for names that lack moments at T, which the message calls ``what``."""
    missing = without_moments(panel, names, T)
    others = f"hold {missing[0]} at any value with --fix to estimate the rest, or " if missing != list(names) else ""
    return IdentificationError(
        f"No moment condition depends on {', '.join(missing)} at {what} = {T}: too few periods. "
        f"{_longer(panel, missing, T)} Use more periods, or {others}assume a distribution for the effects with "
        "--method cre."
    )


def _longer(panel: Panel, names: Sequence[str], T: int) -> str:
    model = panel.model
    try:
        for later in range(T + 1, T + _LOOK_AHEAD + 1):
            if model.Q**later <= _LOOK_AHEAD_SEQUENCES and not without_moments(panel, names, later):
                found = moments_depending_on(model, later, 0, names) or "some"
                return f"T = {later} has {found}, and needs {later + model.order} consecutive periods."
    except LimitError:
        pass  # the advice is a courtesy
    return "Longer windows, as far as they were tried, have none either."
