"""Correlated random effects: Section 7 of Honoré, Hu, Kyriazidou and Weidner (2023), for any model."""

import logging
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import combinations

import numpy as np
import pandas as pd

from momentfinder.data.cells import Cells, runs
from momentfinder.data.panel import Panel
from momentfinder.estimators.core.absorbed import identified
from momentfinder.estimators.core.coefficients import Coefficients
from momentfinder.estimators.core.derivatives import jacobian
from momentfinder.estimators.core.estimate import Abilities, Estimate
from momentfinder.estimators.core.optimize import Derivatives, Maximum, maximize
from momentfinder.estimators.core.request import Request
from momentfinder.estimators.core.separation import separated
from momentfinder.estimators.core.start import generic_theta
from momentfinder.estimators.core.subsample import Subsampler
from momentfinder.estimators.core.transitions import uncertain
from momentfinder.estimators.inference.restrictions import delta, estimate_table
from momentfinder.estimators.random_effects.mixture import Mixture, MixtureLikelihood
from momentfinder.estimators.random_effects.quantities import covariance_of_means, quantities, situation
from momentfinder.estimators.random_effects.working import fit_working_model
from momentfinder.model.one_period import one_period
from momentfinder.model.quantities import by_period
from momentfinder.support import limits
from momentfinder.support.arrays import Floats
from momentfinder.support.errors import ConvergenceWarning, DataError, MomentfinderWarning
from momentfinder.support.linalg import inverse
from momentfinder.support.options import option, require_whole
from momentfinder.support.quadrature import MOST_NODES, normal_rule

_LOG = logging.getLogger(__name__)
ASSUMPTION = "normal effects"
_POINTS = (7, 11, 17, 27, 43, 64)
# In scales: how far a finer quadrature may move the estimates, and what counts as no spread.
_ACCURACY = 1e-5
_TOLERATED = 1e-3
_NO_SPREAD = 1e-3
_CHUNK_NODES = 100_000


def estimate(panel: Panel, request: Request, *, nodes: int | None = None, average_effects: bool = False) -> Estimate:
    """Maximize the likelihood of each run given its initial conditions, refining the quadrature as needed.

    ``nodes`` sets the points for each effect instead. Either way a finer rule checks the result.
    """
    if nodes is not None:
        require_whole("nodes", nodes, least=2)
        limits.require("The number of quadrature points", nodes, limits.QUADRATURE_POINTS, "Use fewer.")
    by_length, units = runs(panel), panel.units
    coefficients, dropped = identified(panel, Coefficients.of(panel, request), within=True)
    weights = _cell_weights(by_length, units.weights)
    _require_changes(by_length, weights)
    working = fit_working_model(panel, coefficients, by_length, weights, Subsampler(by_length, weights))
    mixture = working.mixture

    vector = working.vector
    for points in [nodes] if nodes else _ladder(mixture.E):
        likelihood = MixtureLikelihood(mixture, by_length, weights, normal_rule(mixture.E, points))
        found = _maximize(likelihood, vector)
        vector = found.theta
        error = _quadrature_error(
            MixtureLikelihood(mixture, by_length, weights, normal_rule(mixture.E, points * 3 // 2)), found
        )
        _LOG.info("With %d nodes for each effect, a finer rule moves the estimates by %.2g", points, error)
        if not error > _ACCURACY:
            break

    scores = sum(cells.by_unit(part) for cells, part in zip(by_length, likelihood.evaluate(vector).scores, strict=True))
    n_runs = sum(cells.by_unit(np.ones(len(cells))) for cells in by_length)
    broken = int(np.sum(np.asarray(n_runs) > 1))
    k = len(coefficients.free)
    result = Estimate(
        method="cre",
        title="Correlated random effects",
        params=coefficients.named(vector[:k]) | dict(zip(mixture.names[k:], map(float, vector[k:]), strict=True)),
        names=mixture.names,
        scores=scores * units.weights[:, None],
        jacobian=found.hessian,
        scale=mixture.scale,
        roles=mixture.roles,
        auxiliary=mixture.names[k:],
        converged=found.converged,
        separated=() if found.converged else _separated(panel, mixture, by_length, weights),
        on_bound=tuple(f"{effect}.sigma" for effect in _without_spread(mixture, vector)),
        used=np.asarray(n_runs) > 0,
        informative=np.any([cells.units_with(uncertain(cells)) for cells in by_length], axis=0),
        refit=partial(_refit, mixture, by_length, points, vector),
        loglik=found.value,
        hessian_fails="some units have several runs, which are not independent" if broken else None,
        details={"quadrature_nodes": len(likelihood.rule), "quadrature_error": error},
        notes=_notes(broken),
        warnings=(*dropped, *_cautions(mixture, vector, error)),
    )
    averages = partial(_average_effects, panel, mixture, by_length, result)
    tables = partial(_tables, mixture, vector, {"average_effects": averages()} if average_effects else {})
    return replace(result, tables=tables, abilities=Abilities(average_effects=averages))


def _cell_weights(by_length: Sequence[Cells], unit_weights: Floats) -> list[Floats]:
    """Leave out runs that start in an absorbing state, for which the effects' mean has no estimate."""
    return [cells.weights(unit_weights) * uncertain(cells) for cells in by_length]


def _ladder(E: int) -> list[int]:
    """Return the points for each effect to try in turn: product rules while they are small, then Sobol points."""
    return [points for points in _POINTS if points**E <= MOST_NODES // 2] or [3, 5]


def _maximize(likelihood: MixtureLikelihood, start: Floats) -> Maximum:
    """Alternate between placing the nodes and maximizing with them fixed, and make L's diagonal positive."""
    mixture = likelihood.mixture

    def objective(vector: Floats, curvature: bool) -> Derivatives:
        at = likelihood.evaluate(vector, curvature)
        return Derivatives(at.value, at.gradient, at.hessian if curvature else None)

    for _ in range(8):
        theta, Delta, L = mixture.split(start)
        start = mixture.join(theta, Delta, L * np.where(np.diag(L) < 0, -1, 1))
        likelihood.adapt(start, steps=8)
        found = maximize(partial(objective, curvature=True), start, mixture.scale, iterations=25)
        if not one_period(mixture.model).linear:  # then that Hessian is only close
            found = maximize(partial(objective, curvature=False), found.theta, mixture.scale, iterations=0)
        moved, start = np.abs((found.theta - start) / mixture.scale).max(), found.theta
        if moved < 0.02 or not found.converged:
            break
    return found


def _quadrature_error(finer: MixtureLikelihood, found: Maximum) -> float:
    """Return the largest move, in scales, that a Newton step under a finer rule would make."""
    finer.adapt(found.theta, steps=8)
    step = inverse(found.hessian) @ finer.evaluate(found.theta).gradient
    return float(np.abs(step / finer.mixture.scale)[: len(finer.mixture.coefficients.free)].max())


def _refit(mixture: Mixture, by_length: Sequence[Cells], points: int, start: Floats, weights: Floats) -> Floats | None:
    rule = normal_rule(mixture.E, points)
    found = _maximize(MixtureLikelihood(mixture, by_length, _cell_weights(by_length, weights), rule), start)
    return found.theta if found.converged else None


def _separated(
    panel: Panel, mixture: Mixture, by_length: Sequence[Cells], weights: Sequence[Floats]
) -> tuple[str, ...]:
    """Search theta and Delta. A direction that separates does so at every node, so the coarsest rule will do."""
    likelihood = MixtureLikelihood(mixture, by_length, weights, normal_rule(mixture.E, 2))
    Delta = np.zeros((mixture.E, len(mixture.means.roles)))
    start = mixture.join(generic_theta(panel, mixture.coefficients), Delta, np.diag(mixture.unit))
    size = len(start) - len(mixture.lower[0])

    def scores(means: Floats) -> Floats:
        return np.vstack(likelihood.evaluate(np.append(means, start[size:])).scores)[:, :size]

    return separated(scores, start[:size], mixture.names[:size])


def _without_spread(mixture: Mixture, vector: Floats) -> list[str]:
    """Return the effects that have no variance beyond what the earlier ones explain."""
    spreads = np.abs(np.diag(mixture.split(vector)[2])) / mixture.unit
    return [effect for effect, spread in zip(mixture.model.effects, spreads, strict=True) if spread < _NO_SPREAD]


def _require_changes(by_length: Sequence[Cells], weights: Sequence[Floats]) -> None:
    if max(cells.T for cells in by_length) < 2:
        raise DataError(
            f"Too few periods: random effects need two after the initial conditions. Use {option('method', 'pooled')}."
        )
    if not any(part @ (np.ptp(cells.outcomes, axis=1) > 0) for cells, part in zip(by_length, weights, strict=True)):
        raise DataError("No informative units: no unit's outcomes ever change. Check the outcome columns.")


def _notes(broken: int) -> tuple[str, ...]:
    notes = ["These estimates assume normal effects, with a mean linear in the terms shown. gmm does not."]
    if broken:
        notes.append(f"{broken:,} units have gaps. Each run counts separately, given its own initial conditions.")
    return tuple(notes)


def _cautions(mixture: Mixture, vector: Floats, error: float) -> Iterator[MomentfinderWarning]:
    if error > _TOLERATED:
        yield ConvergenceWarning(f"A finer quadrature moves an estimate by about {error:.2g}. Raise {option('nodes')}.")
    for effect in _without_spread(mixture, vector):
        yield ConvergenceWarning(
            f"{effect}.sigma is on its bound of zero, so it has no standard error: {effect} has no variance of its "
            "own. Consider a model with fewer effects."
        )


def _tables(mixture: Mixture, vector: Floats, others: dict[str, pd.DataFrame], cov: Floats) -> dict[str, pd.DataFrame]:
    if mixture.E == 1:
        return others
    effects, pairs = mixture.model.effects, np.triu_indices(mixture.E, 1)

    def spreads(vector: Floats) -> Floats:
        L = mixture.split(vector)[2]
        sd = np.linalg.norm(L, axis=1)
        return np.concatenate([sd, (L @ L.T / np.outer(sd, sd))[pairs]])

    labels = [f"sd({effect})" for effect in effects]
    labels += [f"corr({first}, {second})" for first, second in combinations(effects, 2)]
    table = estimate_table(labels, *delta(spreads, vector, cov, mixture.scale))
    # At a sigma of zero the slopes in it vanish, which would hide that these rest on it.
    bound = np.isin(effects, _without_spread(mixture, vector))
    table.loc[np.append(bound, bound[pairs[0]] | bound[pairs[1]]), "std_error":] = np.nan
    return {"spread_of_the_effects": table, **others}


def _average_effects(
    panel: Panel,
    mixture: Mixture,
    by_length: Sequence[Cells],
    fit: Estimate,
    functions: str | Sequence[str] | None = None,
) -> pd.DataFrame:
    """Average over the fitted distribution of the effects, over each unit's periods, and over units."""
    wanted = quantities(panel, mixture.coefficients, functions)
    rule = normal_rule(mixture.E, {1: 40, 2: 16}.get(mixture.E, 6))
    periods = np.maximum(np.bincount(panel.unit[panel.modelled], minlength=len(panel.units)), 1)

    def by_cell(cells: Cells, vector: Floats) -> Floats:
        theta, Delta, L = mixture.split(vector)
        means, totals = Delta @ mixture.means.regressors(cells.initial, cells.covariates).T, []
        size = max(1, _CHUNK_NODES // (cells.T * len(rule) * panel.model.n_states))
        for rows in (slice(start, start + size) for start in range(0, len(cells), size)):
            at = situation(cells, rows, mixture.coefficients, theta, means[:, rows, None] + (L @ rule.nodes)[:, None])
            totals.append((by_period(wanted, at) @ rule.weights).sum(axis=2).T)
        return np.vstack(totals)

    def by_unit(vector: Floats) -> Floats:
        return sum(cells.by_unit(by_cell(cells, vector)) for cells in by_length) / periods[:, None]

    share, values = panel.units.weights * fit.informative / (panel.units.weights @ fit.informative), by_unit(fit.theta)
    slopes = jacobian(lambda vector: share @ by_unit(vector), fit.theta, mixture.scale)
    cov = covariance_of_means(values, share, slopes, fit, panel.units)
    return estimate_table([own.label for own in wanted], share @ values, cov).assign(
        assumes=ASSUMPTION, bias_bound=np.nan
    )
