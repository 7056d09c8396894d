"""Average effects that hold for any distribution of the effects, with a bound on their bias.

In each window a function f of the sequence is chosen so that E(f | effects) is near the quantity at every value of
the effects. The average of f then misses the average effect by no more than that gap's range.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import compress, groupby

import numpy as np
import pandas as pd

from momentfinder.data.cells import Cells, collapse, runs, windows
from momentfinder.data.panel import Panel
from momentfinder.engine.deriving.averages import has_average
from momentfinder.estimators.core.estimate import Estimate
from momentfinder.estimators.core.subsample import Subsampler
from momentfinder.estimators.gmm.calibration import Calibration
from momentfinder.estimators.gmm.contexts import Chunk, Contexts
from momentfinder.estimators.gmm.equations import ChunkMoments, Equations, Tick
from momentfinder.estimators.gmm.sources import GridProjection, GridSource
from momentfinder.estimators.gmm.tuning import TUNING
from momentfinder.estimators.inference.restrictions import estimate_table
from momentfinder.estimators.random_effects.quantities import covariance_of_means, quantities, situation
from momentfinder.estimators.random_effects.working import MOST_CELLS
from momentfinder.model.expression import Time, walk
from momentfinder.model.quantities import Quantity, by_period
from momentfinder.support.arrays import Bools, Floats
from momentfinder.support.errors import BiasWarning, MomentfinderError, OptionError, warn
from momentfinder.support.options import option
from momentfinder.support.progress import progress

NOTE = (
    "Average effects are means over the units and all their periods. With lags, a lag's effect and a function of your "
    "own are taken in each window's last period. Each term moves alone, without its square or its interactions."
)
_RIDGES = np.logspace(0, -4, 9)


def average_effects(
    panel: Panel, calibration: Calibration, fit: Estimate, functions: str | Sequence[str] | None = None
) -> pd.DataFrame:
    """Return each quantity's average over the units of the fit. ``panel`` has the covariates as they were given."""
    if not fit.converged:
        raise OptionError("The fit did not converge, so there are no average effects. See its warnings.")
    wanted = quantities(panel, calibration.groups[0].coefficients, functions)
    # With lags, exact functions exist only for a window's later periods.
    kinds = groupby(wanted, lambda own: own.of_covariate or not panel.model.order)
    with progress("Average effects", unit=" windows", unit_scale=True) as bar:
        table = pd.concat(_average(panel, calibration, fit, list(own), every, bar.update) for every, own in kinds)
    if len(unbounded := table.index[np.isinf(table["bias_bound"])]):
        warn(
            BiasWarning(
                f"{', '.join(unbounded)} grows with the effects, so its average has no bound. Use a bounded function, "
                f"or assume normal effects with {option('method', 'cre')}."
            )
        )
    table.insert(len(table.columns) - 1, "assumes", "nothing")
    return table


def _average(
    panel: Panel, calibration: Calibration, fit: Estimate, wanted: list[Quantity], every_period: bool, tick: Tick
) -> pd.DataFrame:
    """Average quantities at each lambda, and keep the shortest interval for each."""
    spans = _spans(calibration, every_period)
    periods = sum(last * cells.by_unit(np.ones(len(cells))) for cells, last in spans)
    share = panel.units.weights * (periods > 0) / (panel.units.weights @ (periods > 0))
    periods = np.maximum(periods, 1)
    weights = [cells.weights(share / periods) for cells, _ in spans]
    shift = panel.covariates[0] - calibration.panel.covariates[0]
    parts = [_Stretch(calibration, cells, last, wanted, shift, tick) for cells, last in spans]
    subsampler = Subsampler([cells for cells, _ in spans], weights)
    sample = subsampler.weights(MOST_CELLS)

    def mean(theta: Floats) -> Floats:
        return np.sum([own @ part.functions(theta, own)[0] for part, own in zip(parts, sample, strict=True)], axis=0)

    values, unseen, here = np.zeros((len(share), len(wanted) * len(_RIDGES))), 0.0, 0.0
    for part, own, sampled in zip(parts, weights, sample, strict=True):
        f, squares = part.functions(fit.theta, own)
        values += part.cells.by_unit(f) / periods[:, None]
        unseen += part.cells.weights((share / periods) ** 2) @ (squares - f**2)
        here += sampled @ f
    surveyed = zip(parts, subsampler.weights(TUNING.surveyed), strict=True)
    low, high = np.sum([part.errors(fit.theta, own) for part, own in surveyed], axis=0)
    # One-sided steps halve the work, and long ones stay clear of the projection's rounding error.
    steps = np.diag(1e-3 * calibration.groups[0].coefficients.scale)
    slopes = np.column_stack([(mean(fit.theta + step) - here) / step.sum() for step in steps])
    # f can be large on rare sequences. A sample that happens to lack them must not claim a smaller variance for it.
    cov = covariance_of_means(values, share, slopes, fit, panel.units) + np.diag(np.maximum(unseen, 0))
    bounds = TUNING.margin * (high - low) / 2 + np.abs(slopes) @ fit.allowance
    with np.errstate(invalid="ignore"):
        labels, estimates = np.repeat([own.label for own in wanted], len(_RIDGES)), share @ values - (high + low) / 2
        table = estimate_table(labels.tolist(), estimates, cov, bounds)
    table.loc[np.isinf(bounds), "estimate":"upper"] = [np.nan, np.nan, -np.inf, np.inf]
    lengths = np.nan_to_num((table["upper"] - table["lower"]).to_numpy(), nan=np.inf).reshape(len(wanted), -1)
    return table.iloc[lengths.argmin(axis=1) + len(_RIDGES) * np.arange(len(wanted))]


def _spans(calibration: Calibration, every_period: bool) -> list[tuple[Cells, int]]:
    """Return windows, each with how many of its last periods enter the average.

    To count every period once, windows are laid end to end, and one more covers what is left of a run.
    """
    panel, lengths = calibration.panel, [contexts.cells.T for contexts in calibration.groups]
    T, position = lengths[0], panel.run_position
    short = runs(panel, min(lengths), below=T)
    if not every_period:
        return [(cells, 1) for cells in (windows(panel, T), *short)]
    left = position % T
    ends = (position >= T) & ((left == 0) | (np.append(position[1:], 0) != position + 1))
    tiles = [(np.flatnonzero(ends & (left == new)) - (T - 1), new or T) for new in np.unique(left[ends]).tolist()]
    return [*((collapse(panel, rows, T), new) for rows, new in tiles), *((cells, cells.T) for cells in short)]


@dataclass(frozen=True, eq=False)
class _Stretch:
    """Windows of one length, and the quantities summed over their ``last`` few periods.

    Results have a column for each quantity and lambda. The covariates as given are the cells' plus ``shift``.
    """

    calibration: Calibration
    cells: Cells
    last: int
    wanted: Sequence[Quantity]
    shift: Floats
    tick: Tick

    def functions(self, theta: Floats, weights: Floats) -> Floats:
        """Return f in each cell that has weight, and then the mean of its square under the working model."""
        found = np.zeros((2, len(self.cells), len(self.wanted), len(_RIDGES)))
        for exact in np.unique(self._exact):
            own = np.flatnonzero(self._exact == exact).tolist()
            for cell, part in self._equations(weights, exact).parts(theta):
                f, seen = self._represent(part, [self.wanted[j] for j in own], exact), part.chunk.seen
                found[:, cell[:, None], own] = f[seen], np.einsum("ny,nyjl->njl", part.p, f**2)[seen[0]]
        return found.reshape(2, len(self.cells), -1)

    def errors(self, theta: Floats, weights: Floats) -> Floats:
        """Return the weighted sums of the least and of the greatest that E(f | effects) less the quantity can be."""
        found, inexact = np.zeros((2, len(self.wanted), len(_RIDGES))), np.flatnonzero(~self._exact)
        if self._exact.all():
            return found.reshape(2, -1)
        wanted, equations = list(compress(self.wanted, ~self._exact)), self._equations(weights, False)
        # A user's function may turn where the probabilities do not, so it is probed everywhere.
        contexts = 1 if any(own.text for own in wanted) else equations.size
        probes = self.calibration.points.probes(equations.source.size, contexts)
        for _, part in equations.parts(theta, points=probes.shape[1]):
            chunk, f = part.chunk, self._represent(part, wanted, False)
            means = chunk.sequences(chunk.on_grid(probes)).means(f.reshape(*f.shape[:2], -1))
            near, far = (self._targets(chunk, chunk.on_grid(reach * probes), wanted) for reach in (1, 4))
            gaps = means.reshape(*near.shape, -1) - near[..., None]
            found[:, inexact] += np.tensordot(chunk.counts.sum(axis=1), [gaps.min(axis=1), gaps.max(axis=1)], (0, 1))
            # A quantity that is still growing far out, such as the effect itself, has no bound.
            growing = ~(np.ptp(far, axis=1).max(axis=0) <= 2 * np.ptp(near, axis=1).max(axis=0) + 1e-9)
            found[:, inexact[growing]] = [[[-np.inf]], [[np.inf]]]
        return found.reshape(2, -1)

    def _equations(self, weights: Floats, exact: bool) -> Equations:
        grid = self.calibration.exact_grid() if exact else self.calibration.points.grid(_RIDGES[-1])
        return replace(self.calibration.equations(grid), groups=[self._contexts], weights=[weights], tick=self.tick)

    def _represent(self, part: ChunkMoments, wanted: Sequence[Quantity], exact: bool) -> Floats:
        """Return f, (n, Q^T, wanted, lambdas): the working model's posterior mean, corrected on the grid."""
        chunk, source = part.chunk, part.equations.source
        assert isinstance(part.projection, GridProjection) and isinstance(source, GridSource)
        posterior = part.posterior_means(self._targets(chunk, chunk.around_mean(part.equations.working.nodes), wanted))
        targets = self._targets(chunk, chunk.on_grid(source.points), wanted)
        return part.projection.represent(posterior, targets, np.array([source.ridge]) if exact else _RIDGES)

    def _targets(self, chunk: Chunk, effects: Floats, wanted: Sequence[Quantity]) -> Floats:
        """Return the quantities at effects (E, n, K), in terms of the covariates as given: (n, K, wanted)."""
        at = situation(self._given, chunk.example, self._contexts.coefficients, chunk.theta, effects)
        given = [value[..., 0] if np.ndim(value) else value for value in at.values[len(effects) :]]
        effects = effects + (chunk.origin_at(given) - chunk.origin_at(chunk.values)).swapaxes(0, 1)
        with np.errstate(all="ignore"):
            values = by_period(wanted, replace(at, values=[*effects[:, :, None], *at.values[len(effects) :]]))
        return values[:, :, -self.last :].sum(axis=2).transpose(1, 2, 0)

    @cached_property
    def _given(self) -> Cells:
        return replace(self.cells, covariates=self.cells.covariates + self.shift)

    @cached_property
    def _contexts(self) -> Contexts:
        return Contexts(self.cells, self.calibration.working)

    @cached_property
    def _exact(self) -> Bools:
        return np.array([_identified(self.cells, quantity, self.last) for quantity in self.wanted])


def _identified(cells: Cells, quantity: Quantity, last: int) -> bool:
    """Whether the engine finds a function of the sequence whose mean is exactly the quantity in the last periods.

    It is asked of the very last. That answers for the others only in a static model in which nothing depends on t.
    """
    function = quantity.text or {(cells.T, *key): weight for key, weight in (quantity.transitions or {}).items()}
    timed = cells.model.uses_time or (quantity.text and Time() in walk(cells.model.parse(quantity.text)))
    if not function or (np.diff(cells.t) != 1).any() or (last > 1 and timed):
        return False
    starts = np.unique(np.column_stack([cells.offset, cells.initial]), axis=0).tolist()
    try:
        return all(has_average(cells.model.shifted(offset), cells.T, state, function) for offset, state in starts)
    except MomentfinderError:  # the model or the function is not rational, or is past the engine's limits
        return False
