"""The fitted game's probabilities, and the covariates' average effects on them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from momentfinder.arrays import Floats
from momentfinder.data.values import as_numbers, shown
from momentfinder.errors import OptionError, choices
from momentfinder.estimators.restrictions import estimate_table
from momentfinder.estimators.stackelberg.game import OUTCOMES, REACTIONS, reaction_probabilities
from momentfinder.estimators.stackelberg.inference import Fit, Sampling
from momentfinder.estimators.stackelberg.sample import Games, new_rows

_EVENTS = ("leader", "follower", *(f"p{leader}{follower}" for leader, follower in OUTCOMES))
# The events' probabilities are these sums of the outcomes'.
_SUMS = np.vstack([np.array(OUTCOMES).T, np.eye(4)])
_STEP = 1e-5


@dataclass(frozen=True, eq=False)
class _Change:
    """An effect is (P(high) - P(low)) / width, with one column of the data set to each in turn."""

    label: str
    low: Any
    high: Any
    width: Floats | float = 1.0


def predict(games: Games, theta: Floats, data: Any = None) -> pd.DataFrame:
    """Return probabilities for the games in the sample, or for the rows of ``data``, under the frame's own index.

    ``leader`` and ``follower`` are each player's chance of choosing 1, ``p10`` that of the leader's choosing 1 and
    the follower 0, and the last four columns those of the follower's reaction functions.
    """
    likelihood = games.likelihood
    if data is None:
        index, complete, design = games.rows.frame.index, np.ones(len(games.rows), dtype=bool), likelihood.design
    else:
        rows, complete = new_rows(games, data)
        index, design = rows.frame.index, games.design_at(rows, complete)
    outcomes = np.hstack([levels for _, levels, _ in likelihood.outcome_probabilities(theta, design)])
    table = np.full((len(index), len(_EVENTS) + len(REACTIONS)), np.nan)
    table[complete] = np.vstack([_SUMS @ outcomes, reaction_probabilities(likelihood.point(theta, design))]).T
    return pd.DataFrame(table, index=index, columns=[*_EVENTS, *REACTIONS])


def average_effects(
    sampling: Sampling, fit: Fit, cov: Floats, variables: str | Sequence[str] | None = None
) -> pd.DataFrame:
    """Return the average effect of each of the data's columns, through every term of both formulas that uses it.

    For a number it is the derivative. For categories, and numbers with two values, it is the change from the
    first level. The standard errors allow for the estimates' error and for the sampling of the covariates.
    """
    games = sampling.games
    names = games.covariates if variables is None else [variables] if isinstance(variables, str) else variables
    tables = {}
    for name in names:
        if name not in games.covariates:
            raise OptionError(f"Neither formula uses {name!r}, so it has no effect. {choices(name, games.covariates)}")
        for change in _changes(games, name):
            low, high = (_at(games, fit, name, value, change.width) for value in (change.low, change.high))
            effects, slopes = (high[0] - low[0]).T, high[1] - low[1]
            mean = np.average(effects, axis=0, weights=games.weights)
            spread = sampling.variance((effects - mean) / games.weights.sum())
            tables[change.label] = estimate_table(_EVENTS, mean, slopes @ cov @ slopes.T + spread)
    if not tables:
        raise OptionError("There is no covariate to take the effect of. Add one to a formula.")
    return pd.concat(tables, names=["covariate", "probability"])


def _changes(games: Games, name: str) -> Iterator[_Change]:
    column = games.source.frame[name]
    seen, numbers = games.rows.frame[name].dropna(), as_numbers(column)
    numeric = bool((numbers.notna() == column.notna()).all()) and not isinstance(column.dtype, pd.CategoricalDtype)
    levels = (as_numbers(seen) if numeric else seen).astype("category").cat.remove_unused_categories().cat.categories
    if numeric and len(levels) > 2 and not any(name in formula.categorical for formula in games.formulas):
        # A step relative to the value stays inside the range of a logarithm or a root.
        size = numbers.abs()
        step = _STEP * size.where(size > 0, numbers.std()).clip(upper=numbers.std())
        low = (numbers - step).where(numbers != levels[0], numbers)
        high = (numbers + step).where(numbers != levels[-1], numbers)
        yield _Change(name, low.to_numpy(), high.to_numpy(), (high - low).fillna(1.0).to_numpy()[games.used])
        return
    for level in levels[1:]:
        plain = numeric and list(levels) == [0, 1]
        yield _Change(name if plain else f"{name}: {shown(levels[0])} to {shown(level)}", levels[0], level)


def _at(games: Games, fit: Fit, name: str, value: Any, width: Floats | float) -> tuple[Floats, Floats]:
    """Return the events' probabilities over ``width``, (6, games), and their mean's gradient, (6, free)."""
    frame = games.source.frame.copy(deep=False)
    frame[name] = value
    design = games.design_at(replace(games.source, frame=frame), games.used)
    shares = games.weights / games.weights.sum() / width
    parts, gradient = [], np.zeros((4, len(design)))
    for rows, levels, slopes in games.likelihood.outcome_probabilities(fit.peak.theta, design):
        parts.append(levels)
        gradient += slopes @ shares[rows]
    return _SUMS @ np.hstack(parts) / width, _SUMS @ gradient[:, fit.search.free]
