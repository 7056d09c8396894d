"""Pooled maximum likelihood, in which each effect is one constant for all units.

For the bivariate logit this is the Schmidt-Strauss estimator: (2) of Honoré, Hu, Kyriazidou and Weidner
(2023) without lags, and (4) with them.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from momentfinder.data.cells import Cells, windows
from momentfinder.data.panel import Panel, Term
from momentfinder.estimators.baselines.counterfactuals import Counterfactuals
from momentfinder.estimators.core.absorbed import identified
from momentfinder.estimators.core.coefficients import Coefficients
from momentfinder.estimators.core.estimate import Abilities, Estimate, Scope
from momentfinder.estimators.core.optimize import Derivatives, Maximum, maximize
from momentfinder.estimators.core.request import Request
from momentfinder.estimators.core.separation import separated
from momentfinder.estimators.core.start import generic_theta
from momentfinder.model.events import joint_events, marginal_events
from momentfinder.model.one_period import one_period
from momentfinder.support.arrays import Floats
from momentfinder.support.errors import OptionError
from momentfinder.support.linalg import COLLINEAR, principal_axes
from momentfinder.support.options import option

_CHUNK_VALUES = 300_000


def estimate(panel: Panel, request: Request) -> Estimate:
    """Maximize the sum of every row's log-probability, given its lags and covariates."""
    model, weights = panel.model, panel.units.weights
    cells = windows(panel, 1)
    constants = tuple(Term(name, position) for position, name in enumerate(model.effects))
    coefficients, cautions = identified(panel, Coefficients.of(panel, request, constants), within=False)
    start = generic_theta(panel, coefficients)
    likelihood = _PooledLikelihood.around(start, cells, coefficients, weights)
    maximum = likelihood.maximize(start, weights)
    used = cells.units_with()
    repeated = len(cells.unit) > used.sum()
    return Estimate(
        method="pooled",
        title="Pooled maximum likelihood",
        params=coefficients.named(maximum.theta),
        names=coefficients.names,
        scores=cells.by_unit(likelihood.cell_scores(maximum.theta) @ likelihood.axes) * weights[:, None],
        jacobian=maximum.hessian,
        slopes=likelihood.axes,
        scale=coefficients.scale,
        converged=maximum.converged,
        separated=() if maximum.converged else likelihood.separated(start, weights),
        used=used,
        unused="too few consecutive periods" if model.order else "missing covariate",
        informative=used & (weights > 0),
        refit=partial(likelihood.refit, maximum.theta),
        loglik=maximum.value,
        scope=Scope(observations=len(cells.unit)),
        hessian_assumes="the effects are the same for all units, so that a unit's rows are independent"
        if repeated
        else None,
        details={"observations": len(cells.unit)},
        notes=tuple(_notes(panel, repeated)),
        warnings=cautions,
        tables=likelihood.counterfactuals(maximum.theta, weights).tables if len(model.outcomes) > 1 else None,
        abilities=Abilities(predict=partial(_predict, panel, coefficients, maximum.theta)),
    )


@dataclass(frozen=True, eq=False)
class _PooledLikelihood:
    """The pooled likelihood of cells of one period. It is searched along ``axes``, whose columns are moves in theta."""

    cells: Cells
    coefficients: Coefficients
    axes: Floats

    @classmethod
    def around(cls, start: Floats, cells: Cells, coefficients: Coefficients, weights: Floats) -> "_PooledLikelihood":
        """Take axes whose scores are uncorrelated at the start, so that a raw year and its square cost no digits."""
        weight = cells.weights(weights)
        value, _, hessian = cls(cells, coefficients, np.eye(len(start))).evaluate(start, weight / weight.sum())
        if hessian is None or not np.isfinite(value):
            raise OptionError(
                "The model gives some rows no positive probability at the starting values. Check that any values "
                f"given to {option('fix')} lie in its parameter space."
            )
        spread = np.sqrt(-np.diag(hessian)) + (np.diag(hessian) == 0)
        variances, axes = principal_axes(-hessian, spread)
        return cls(cells, coefficients, axes / np.outer(spread, np.sqrt(np.maximum(variances, COLLINEAR**2))))

    def evaluate(self, theta: Floats, weight: Floats) -> Derivatives:
        """Return the log-likelihood, with its gradient and expected Hessian along the axes, under cells' weights."""
        k = len(theta)
        value, gradient, information = 0.0, np.zeros(k), np.zeros((k, k))
        for part, probabilities, scores in self._chunks(theta):
            seen = (self.cells.outcomes[part, 0], np.arange(probabilities.shape[1]))
            if not (probabilities.min() >= 0 and probabilities[seen].min() > 0):
                return Derivatives(-np.inf, gradient, -information)
            value += float(weight[part] @ np.log(probabilities[seen]))
            scores = np.tensordot(self.axes.T, scores, axes=1)
            gradient += scores[:, *seen] @ weight[part]
            scores *= np.sqrt(probabilities * weight[part])
            information += scores.reshape(k, -1) @ scores.reshape(k, -1).T
        return Derivatives(value, gradient, -information)

    def maximize(self, start: Floats, weights: Floats) -> Maximum:
        """Maximize by scoring. Unless the model is a multinomial logit, the observed Hessian then finishes."""
        weight, scale = self.cells.weights(weights), np.ones(len(start))

        def objective(move: Floats) -> Derivatives:
            return self.evaluate(start + self.axes @ move, weight)

        found = maximize(objective, np.zeros(len(start)), scale)
        if not one_period(self.cells.model).linear:
            found = maximize(lambda move: objective(move)._replace(hessian=None), found.theta, scale)
        return replace(found, theta=start + self.axes @ found.theta)

    def refit(self, start: Floats, weights: Floats) -> Floats | None:
        """Return the estimate under other weights of the units."""
        found = self.maximize(start, weights)
        return found.theta if found.converged else None

    def cell_scores(self, theta: Floats) -> Floats:
        """Return (cells, k)."""
        outcomes = self.cells.outcomes[:, 0]
        return np.vstack([s[:, outcomes[part], np.arange(s.shape[2])].T for part, _, s in self._chunks(theta)])

    def separated(self, start: Floats, weights: Floats) -> tuple[str, ...]:
        """Return the coefficients along which the likelihood has no maximum."""
        seen = self.cells.weights(weights) > 0
        return separated(lambda theta: self.cell_scores(theta)[seen], start, self.coefficients.names)

    def counterfactuals(self, theta: Floats, weights: Floats) -> Counterfactuals:
        """Return each outcome's average probability given each of the others."""
        weight = self.cells.weights(weights)
        chunks = (
            (weight[part] / weight.sum(), probabilities, scores) for part, probabilities, scores in self._chunks(theta)
        )
        return Counterfactuals.average(self.cells.model, chunks)

    def _chunks(self, theta: Floats) -> Iterator[tuple[slice, Floats, Floats]]:
        """Yield ranges of cells, with every outcome's probability (Q, n) and score (k, Q, n)."""
        cells, coefficients = self.cells, self.coefficients
        step = max(256, _CHUNK_VALUES // (len(theta) * cells.model.Q))
        for part in (slice(start, start + step) for start in range(0, len(cells), step)):
            covariates = np.asfortranarray(cells.covariates[part, 0])
            values = coefficients.values(theta, covariates)
            probabilities, slopes = one_period(cells.model).scores(
                values, cells.initial[part], cells.offset[part] + 1, coefficients.symbols
            )
            yield part, probabilities, coefficients.chain(slopes, covariates)


def _notes(panel: Panel, repeated: bool) -> Iterator[str]:
    if repeated and panel.model.effects:
        yield (
            f"Pooling gives every unit the same {', '.join(panel.model.effects)}. If units differ, the estimates "
            f"mix that heterogeneity with the other parameters; {option('method', 'gmm')} allows for it."
        )


def _predict(panel: Panel, coefficients: Coefficients, theta: Floats, data: Any) -> pd.DataFrame:
    """Return the probability of each joint outcome, and of each outcome's levels, in every row that has its lags."""
    assert panel.source is not None
    panel = panel if data is None else panel.source.like(data)
    assert panel.source is not None
    rows = np.flatnonzero(panel.modelled)
    values = coefficients.values(theta, panel.covariates[rows])
    probabilities = one_period(panel.model).probabilities(values, panel.state(rows), panel.t(rows))
    events = joint_events(panel.model.outcomes) + marginal_events(panel.model.outcomes)
    columns = {event.label: probabilities[event.joint].sum(axis=0) for event in events}
    return panel.source.labels().iloc[rows].assign(**columns)
