"""Why a fit failed, or rests on little: the terms and the counts, in the user's words.

``rows`` flags the panel's rows that lie in an informative window.
"""

from collections.abc import Iterable, Iterator
from itertools import combinations, product

import numpy as np

from momentfinder.data.panel import Panel
from momentfinder.estimators.core.coefficients import Coefficients
from momentfinder.estimators.core.estimate import Estimate
from momentfinder.estimators.gmm.tuning import TUNING
from momentfinder.model.events import lag_names
from momentfinder.model.model import Model
from momentfinder.model.one_period import one_period
from momentfinder.model.start import generic_point
from momentfinder.support.arrays import Bools, Floats
from momentfinder.support.errors import IdentificationError, IdentificationWarning
from momentfinder.support.linalg import redundancies
from momentfinder.support.options import option


def undetermined(coefficients: Coefficients, psi: Floats) -> Bools:
    """Flag the parameters whose values of psi vanish, or repeat those of others."""
    scaled = np.vstack([psi * coefficients.scale, np.zeros((psi.shape[1],) * 2)])
    found = redundancies(scaled, np.full(psi.shape[1], np.linalg.norm(scaled)))
    return np.isin(np.arange(psi.shape[1]), [k for item in found for k in (item.column, *item.partners)])


def require_information(panel: Panel, coefficients: Coefficients, rows: Bools, psi: Floats, T: int) -> None:
    """Refuse a sample whose informative windows, with these values of psi, leave a parameter undetermined."""
    if (tied := undetermined(coefficients, psi)).any():
        causes = [*_thin_covariates(panel, coefficients, rows), *_rare_events(panel, coefficients, rows, tied)]
        raise IdentificationError(
            f"At T = {T} the {len(set(panel.unit[rows])):,} informative units cannot determine "
            f"{', '.join(np.array(coefficients.names)[tied])}. "
            + (" ".join(causes) or f"Use more data or a larger T, or {option('fix')} one.")
        )


def cautions(
    panel: Panel, coefficients: Coefficients, rows: Bools, fit: Estimate, pulls: Iterable[str] = ()
) -> Iterator[IdentificationWarning]:
    """Yield the causes of failure or weakness. ``pulls`` is the evidence of separation, in sentences."""
    weak = ~(np.diag(fit.sandwich(panel.units)) < coefficients.scale**2)
    # A covariate's separation is its own cause, and no rare outcome is to blame for it.
    troubled = np.where(np.isin(fit.names, fit.separated), [not own.columns for own in coefficients.free], weak)
    yield from map(IdentificationWarning, pulls)
    yield from map(IdentificationWarning, _thin_covariates(panel, coefficients, rows))
    yield from map(IdentificationWarning, _rare_events(panel, coefficients, rows, troubled))


def _thin_covariates(panel: Panel, coefficients: Coefficients, rows: Bools) -> Iterator[str]:
    if not panel.covariates.shape[1]:
        return
    informative = len(np.unique(panel.unit[rows]))
    for coefficient in coefficients.free:
        changing = []
        for among in (panel.modelled, rows):
            unit, x = panel.unit[among], panel.covariates[:, coefficient.columns][among]
            changing.append(len(np.unique(unit[1:][(unit[1:] == unit[:-1]) & (x[1:] != x[:-1]).any(axis=1)])))
        if changing[0] and changing[1] < min(TUNING.few, informative / 2):
            yield (
                f"{coefficient.name} rests on few units: its covariate changes over time in {changing[1]} of the "
                f"{informative:,} informative ones. Drop the term, or merge it with another."
            )


def _rare_events(panel: Panel, coefficients: Coefficients, rows: Bools, troubled: Bools) -> Iterator[str]:
    if not troubled.any():
        return
    model, names = panel.model, np.array(coefficients.names)
    seen = np.zeros((model.Q, model.n_states), dtype=np.int64)
    np.add.at(seen, (panel.outcome[rows], panel.state(np.flatnonzero(rows))), 1)
    chances, scores = one_period(model).scores(generic_point(model), np.arange(model.n_states), 1, coefficients.symbols)
    owners = np.array([np.isin(coefficients.symbols, coefficient.symbols) for coefficient in coefficients.free])
    unnamed = chances > 0
    for label, event in _events(model):
        concerned = troubled & (owners @ (np.abs(scores[:, event]) > 1e-9).any(axis=1))
        if (count := int(seen[event].sum())) < TUNING.few and concerned.any() and unnamed[event].any():
            unnamed &= ~event
            yield (
                f"{label} occurs {count} time{'' if count == 1 else 's'} in the informative units, too seldom for "
                f"{', '.join(names[concerned])}. Merge levels, simplify the model, or use {option('fix')}."
            )


def _events(model: Model) -> Iterator[tuple[str, Bools]]:
    """Yield levels, pairs of levels and then transitions, as flags over this period's outcome and the state."""

    def levels(names: list[str], table: list[tuple[int, ...]]) -> list[tuple[str, Bools]]:
        columns = zip(names, np.array(table).T, strict=True)
        return [(f"{name} = {level}", column == level) for name, column in columns for level in np.unique(column)]

    now = levels(list(model.outcomes), list(model.joint_outcomes))
    pairs = [(f"{first} with {second}", one & other) for (first, one), (second, other) in combinations(now, 2)]
    for label, flags in now + pairs:
        yield label, np.outer(flags, np.ones(model.n_states, dtype=bool))
    before = levels(lag_names(model), list(map(model.initial_values, range(model.n_states))))
    for (label, flags), (lag, states) in product(now, before):
        yield f"{label} after {lag}", np.outer(flags, states)
