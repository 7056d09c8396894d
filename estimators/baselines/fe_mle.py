"""Maximum likelihood with every unit's effects as parameters: D'Addio and Honoré's (16) and (17), for any model."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property, partial

import numpy as np

from momentfinder.data.cells import require_periods
from momentfinder.data.panel import Panel
from momentfinder.estimators.baselines.concentrated import Concentrated, UnitChunk
from momentfinder.estimators.baselines.jackknife import split_panel
from momentfinder.estimators.core.absorbed import centred, identified, unit_chunks
from momentfinder.estimators.core.coefficients import Coefficients
from momentfinder.estimators.core.estimate import Estimate, Scope
from momentfinder.estimators.core.hypotheses import above
from momentfinder.estimators.core.optimize import Derivatives, Maximum, maximize
from momentfinder.estimators.core.request import Request
from momentfinder.estimators.core.separation import separated
from momentfinder.estimators.core.start import starting_theta
from momentfinder.model.start import interior_point, loadings
from momentfinder.support.arrays import Floats
from momentfinder.support.errors import BiasWarning, DataError, IdentificationWarning
from momentfinder.support.linalg import redundancies
from momentfinder.support.options import either, option

_CHUNK_VALUES = 200_000
# A unit's log-likelihood is this close to zero when its effects alone explain its outcomes.
_EXPLAINED = 1e-6


def estimate(panel: Panel, request: Request, *, jackknife: bool = False) -> Estimate:
    """Maximize over the common parameters and all effects. The sandwich is that of the paper's footnote 5."""
    require_periods(panel, 1)
    coefficients, dropped = identified(panel, Coefficients.of(panel, request), within=True)
    fit = _fit(panel, coefficients)
    if jackknife:
        fit = split_panel(fit, panel, coefficients, _fit)
    elif panel.model.effects:
        bias = BiasWarning(
            "The fixed-effects MLE is biased in short panels, by order 1 / T, however many units there are; here T "
            f"averages {panel.modelled.sum() / fit.used.sum():.1f}. Its intervals ignore that bias. Use "
            f"{either('method', 'gmm', 'cmle')} for consistent estimates, or {option('jackknife', True)} if T is large."
        )
        fit = replace(fit, warnings=(*fit.warnings, bias))
    return replace(fit, warnings=(*dropped, *fit.warnings))


def _fit(panel: Panel, coefficients: Coefficients) -> Estimate:
    """Return the uncorrected estimate, from the panel's modelled rows."""
    likelihood = _highest(centred(panel, by_unit=True), coefficients)
    found, n_units, rows = likelihood.maximum, len(panel.units), int(panel.modelled.sum())
    parts = likelihood.at(found.theta)
    units = np.concatenate([chunk.units for chunk in likelihood.chunks])
    values, scores = np.zeros(n_units), np.zeros((n_units, len(found.theta)))
    values[units], scores[units] = np.hstack([part.values for part in parts]), np.vstack([p.scores for p in parts])
    flat = IdentificationWarning(
        f"The likelihood is flat in {', '.join(likelihood.flat)}: the effects alone explain every outcome that bears "
        f"on it. Drop the term, or hold it with {option('fix')}."
    )
    return Estimate(
        method="fe-mle",
        title="Fixed-effects maximum likelihood",
        params=coefficients.named(found.theta),
        names=coefficients.names,
        scores=scores * panel.units.weights[:, None],
        jacobian=found.hessian,
        scale=coefficients.scale,
        converged=found.converged,
        separated=() if found.converged else likelihood.separated(),
        used=np.bincount(units, minlength=n_units) > 0,
        informative=(values < -_EXPLAINED) & (np.abs(scores) * coefficients.scale > _EXPLAINED).any(axis=1),
        refit=partial(_refit, likelihood.chunks, coefficients, found.theta, [part.effects for part in parts]),
        loglik=found.value,
        scope=Scope(observations=rows),
        details={"observations": rows},
        warnings=(flat,) if likelihood.flat else (),
    )


def _highest(panel: Panel, coefficients: Coefficients) -> "_ConcentratedLikelihood":
    """Return the search that ends highest. None can take a loading through zero, so each starts from both sides."""
    model, E = panel.model, len(panel.model.effects)
    size = _CHUNK_VALUES // (model.Q * (E + len(coefficients.free)))
    chunks = [UnitChunk.of(panel, rows) for rows in unit_chunks(panel, size)]

    def search(center: Floats) -> _ConcentratedLikelihood:
        effects = [np.outer(center[:E], np.ones(len(chunk.units))) for chunk in chunks]
        start = starting_theta(panel, coefficients, center)
        return _ConcentratedLikelihood(chunks, coefficients, panel.units.weights, start, effects)

    center = np.array(interior_point(model))
    best = search(center)
    _require_information(best.first)
    for j in sorted({*loadings(model, int(panel.period.max()) + 1)} & {*coefficients.symbols}):
        mirrored = np.where(np.arange(len(center)) == j, -center, center)
        if above((other := search(mirrored)).maximum.value, best.maximum.value):
            best, center = other, mirrored
    return best


class _ConcentratedLikelihood:
    """The likelihood with the effects maximized out. Each search for them starts where the last one ended."""

    def __init__(
        self, chunks: list[UnitChunk], coefficients: Coefficients, weights: Floats, start: Floats, effects: list[Floats]
    ) -> None:
        self.chunks, self.coefficients = chunks, coefficients
        self.weights = [weights[chunk.units] for chunk in chunks]
        self.start, self.first = start, self._concentrate(start, effects)
        self.theta, self.parts = self.start, self.first

    def at(self, theta: Floats) -> list[Concentrated]:
        change = theta - self.theta
        if not change.any():
            return self.parts
        # A predicted move is good only for a short step, and may leave a probability model's range.
        parts = self._concentrate(theta, [p.effects + np.clip(p.drift @ change, -2, 2).T for p in self.parts])
        if not _usable(parts):
            parts = self._concentrate(theta, [part.effects for part in self.parts])
        if _usable(parts):
            self.theta, self.parts = theta.copy(), parts
        return parts

    @cached_property
    def maximum(self) -> Maximum:
        """Where the search from the start ends."""

        def objective(theta: Floats) -> Derivatives:
            parts = self.at(theta)
            hessian = np.sum([part.hessian for part in parts], axis=0)
            if not _usable(parts):
                return Derivatives(-np.inf, np.zeros(len(theta)), hessian)
            pairs = list(zip(self.weights, parts, strict=True))
            gradient = np.sum([w @ p.scores for w, p in pairs], axis=0)
            return Derivatives(sum(float(w @ p.values) for w, p in pairs), gradient, hessian)

        found = maximize(objective, self.start, self.coefficients.scale, iterations=60)
        return replace(found, converged=found.converged and not self.flat)

    @cached_property
    def flat(self) -> list[str]:
        """The coefficients that bear only on what infinite effects explain. The trace of those can feign a maximum."""
        scores = self._unit_scores(self.first) * self.coefficients.scale
        found = redundancies(scores, np.full(len(self.start), len(scores) ** 0.5))
        if len(self.start) - len(found) >= (np.abs(scores) > _EXPLAINED).any(axis=1).sum() > 0:
            return []  # so few units' scores have no higher rank, whatever the terms
        return [self.coefficients.names[item.column] for item in found]

    def separated(self) -> tuple[str, ...]:
        """Return the coefficients along which the likelihood keeps rising."""

        def scores(theta: Floats) -> Floats:
            effects = [part.effects + (part.drift @ (theta - self.start)).T for part in self.first]
            return self._unit_scores(self._concentrate(theta, effects))

        return tuple(name for name in separated(scores, self.start, self.coefficients.names) if name not in self.flat)

    def _unit_scores(self, parts: list[Concentrated]) -> Floats:
        pairs = zip(self.weights, parts, strict=True)
        return np.vstack([part.scores[w > 0] * (1 if _usable([part]) else np.nan) for w, part in pairs])

    def _concentrate(self, theta: Floats, effects: Sequence[Floats]) -> list[Concentrated]:
        with np.errstate(all="ignore"):
            inputs = zip(self.chunks, effects, self.weights, strict=True)
            return [chunk.concentrate(self.coefficients, theta, start, weights) for chunk, start, weights in inputs]


def _usable(parts: list[Concentrated]) -> bool:
    return all(part.solved and np.isfinite(part.values).all() for part in parts)


def _require_information(parts: list[Concentrated]) -> None:
    if not _usable(parts):
        raise DataError(
            "Some unit's effects have no maximum inside the model's range, or an observed outcome has probability "
            f"zero. Check the model and any {option('fix')} values, and let the effects enter through logistic()."
        )
    if all((part.values > -_EXPLAINED).all() for part in parts):
        raise DataError(
            "No unit is informative: each one's effects explain its outcomes perfectly, as when they never change. "
            "Use a longer panel, or a model with fewer effects."
        )


def _refit(
    chunks: list[UnitChunk], coefficients: Coefficients, theta: Floats, effects: list[Floats], weights: Floats
) -> Floats | None:
    found = _ConcentratedLikelihood(chunks, coefficients, weights, theta, effects).maximum
    return found.theta if found.converged else None
