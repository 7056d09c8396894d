"""The log-likelihood with each unit's effects at their maximum, for any model: equations (16) and (17).

The Hessian over all effects is block diagonal, so each unit's effects take their own Newton steps, and the common
parameters see the Schur complement. Nothing is stored that is square in the number of units.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from momentfinder.data.panel import Panel
from momentfinder.estimators.core.coefficients import Coefficients
from momentfinder.model.model import Model
from momentfinder.model.one_period import one_period
from momentfinder.support.arrays import Bools, Floats, Ints

# A unit is done when Newton promises less than this gain. An effect whose best value is infinite stops where it
# explains its outcomes to nine digits. Curvature below the same share of the effects' own counts as flat.
_GAIN = 1e-9
# The square of a score's rounding error is far below this curvature.
_NO_CURVATURE = 1e-20
_FIRST_RADIUS = 3.0
_STEPS = 200
_DIFFERENCE = 1e-5


class Concentrated(NamedTuple):
    """Some units' log-likelihoods (n,) and scores (n, k), and their weighted sum's Hessian (k, k).

    ``effects`` (E, n) are the maximizers, which move with theta at the rate ``drift`` (n, E, k). ``solved`` is
    false if some unit's did not settle.
    """

    values: Floats
    scores: Floats
    hessian: Floats
    effects: Floats
    drift: Floats
    solved: bool


@dataclass(frozen=True, eq=False)
class UnitChunk:
    """The modelled rows of some whole units. ``units`` points into the panel's, and ``sizes`` counts their rows."""

    model: Model
    units: Ints
    sizes: Ints
    outcome: Ints
    state: Ints
    t: Ints
    covariates: Floats

    @classmethod
    def of(cls, panel: Panel, rows: Ints) -> "UnitChunk":
        """Return the chunk of these rows."""
        units, sizes = np.unique(panel.unit[rows], return_counts=True)
        return cls(
            panel.model, units, sizes, panel.outcome[rows], panel.state(rows), panel.t(rows), panel.covariates[rows]
        )

    def concentrate(self, coefficients: Coefficients, theta: Floats, start: Floats, weights: Floats) -> Concentrated:
        """Maximize over the effects from ``start``, and return the derivatives in theta along that maximum."""
        E = len(self.model.effects)
        common = coefficients.values(theta, self.covariates)[E:]
        effects, solved = self._best_effects(common, start)
        value, first, second = self._derivatives(effects, common, [*range(E), *coefficients.symbols])
        mixed = coefficients.chain(second[E:], self.covariates)
        cross = self._totals(mixed[:, :E]).T
        drift = _inverse_curvature(self._totals(second[:E, :E]).T) @ cross
        # The last term is zero at an exact maximum. It cancels the first-order error of an inexact one.
        scores = self._totals(coefficients.chain(first[E:], self.covariates)).T
        scores += np.einsum("en,nek->nk", self._totals(first[:E]), drift)
        row_weights = np.repeat(weights, self.sizes)
        hessian = np.array([coefficients.chain(row[E:], self.covariates) @ row_weights for row in mixed])
        hessian += np.tensordot(cross * weights[:, None, None], drift, axes=([0, 1], [0, 1]))
        return Concentrated(self._totals(value), scores, hessian, effects, drift, solved)

    def _best_effects(self, common: list[Any], start: Floats) -> tuple[Floats, bool]:
        """Run Newton's method on every unit at once, dropping the units that are done.

        A step that fails is halved. One that succeeds lets the next be twice as long, since effects that offset each
        other, such as a level and a slope, can have far to go.
        """
        if not len(start):
            return start, True
        effects, chunk, active = start.copy(), self, np.arange(len(self.units))
        best, step = np.full(len(active), -np.inf), np.zeros_like(start)
        for _ in range(_STEPS):
            trial = effects[:, active] + step
            value, first, second = map(chunk._totals, chunk._derivatives(trial, common, range(len(effects))))
            better = np.isfinite(value) & np.isfinite(second).all(axis=(0, 1)) & (value >= best - 1e-12)
            if not (better | np.isfinite(best)).all():
                return effects, False
            first = np.where(better, first, 0)
            newton = np.einsum("nef,fn->en", _inverse_curvature(np.where(better, second, 0).T), first)
            done = better & ((newton * first).sum(axis=0) < _GAIN)
            radius = np.maximum(2 * np.abs(step).max(axis=0), _FIRST_RADIUS)
            newton /= np.maximum(np.abs(newton).max(axis=0) / radius, 1)
            effects[:, active[better]] = (trial + newton * done)[:, better]
            best, step = np.where(better, value, best), np.where(better, newton, step / 2)
            if done.all():
                return effects, True
            if done.any():
                rows = np.repeat(~done, chunk.sizes)
                common = [part[rows] if np.ndim(part) else part for part in common]
                chunk, active, best, step = chunk._keeping(~done, rows), active[~done], best[~done], step[:, ~done]
        return effects, False

    def _derivatives(self, effects: Floats, common: list[Any], wanted: Sequence[int]) -> tuple[Floats, Floats, Floats]:
        """Return each row's log-probability, and its gradient (w, rows) and Hessian (w, w, rows) in some symbols."""
        values = [*np.repeat(effects, self.sizes, axis=1), *common]
        probability, slopes = one_period(self.model).scores(values, self.state, self.t, wanted)
        with np.errstate(all="ignore"):
            value = np.log(self._observed(probability))
        if one_period(self.model).linear:  # then the Hessian is minus the scores' variance
            return value, self._observed(slopes), -np.einsum("aqn,bqn->abn", slopes * probability, slopes)

        def moved(symbol: int, change: Floats) -> Floats:
            point = [part + change if position == symbol else part for position, part in enumerate(values)]
            return self._observed(one_period(self.model).scores(point, self.state, self.t, wanted)[1])

        # A symbol that multiplies something large, such as t or an income, takes a shorter difference.
        changes = _DIFFERENCE / np.maximum(np.abs(slopes).max(axis=1), 1)
        second = np.array([(moved(j, h) - moved(j, -h)) / (2 * h) for j, h in zip(wanted, changes, strict=True)])
        value[probability.min(axis=0) < 0] = -np.inf
        return value, self._observed(slopes), (second + second.swapaxes(0, 1)) / 2

    def _observed(self, by_outcome: Floats) -> Floats:
        return by_outcome.reshape(*by_outcome.shape[:-2], -1).take(self._chosen, axis=-1)

    def _totals(self, by_row: Floats) -> Floats:
        return np.add.reduceat(by_row, self.sizes.cumsum() - self.sizes, axis=-1)

    @cached_property
    def _chosen(self) -> Ints:
        return self.outcome.astype(np.intp) * len(self.outcome) + np.arange(len(self.outcome))

    def _keeping(self, units: Bools, rows: Bools) -> "UnitChunk":
        by_row = self.outcome[rows], self.state[rows], self.t[rows], self.covariates[:0]
        return UnitChunk(self.model, self.units[units], self.sizes[units], *by_row)


def _inverse_curvature(hessians: Floats) -> Floats:
    """Invert minus each Hessian, (n, E, E), with its eigenvalues made positive so that a step always climbs.

    Each effect is measured by its own curvature, so the units of a covariate that it multiplies do not matter.
    """
    hessians = np.nan_to_num(hessians, posinf=0, neginf=0)
    own = np.maximum(np.abs(np.diagonal(hessians, axis1=1, axis2=2)), _NO_CURVATURE)[:, :, None]
    if hessians.shape[1] == 1:
        return 1 / own
    curvatures, directions = np.linalg.eigh(hessians / np.sqrt(own * own.swapaxes(1, 2)))
    directions /= np.sqrt(own)
    return directions / np.maximum(np.abs(curvatures), _GAIN)[:, None] @ directions.swapaxes(1, 2)
