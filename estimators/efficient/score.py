"""The efficient score of windows of one length: the working score, projected on the moment conditions.

    psi(y) = (M dp/dtheta)' (M diag(p) M')^+ M e_y

has mean zero at every value of the effects, so it is valid whatever their distribution. It is efficient
when the working model for p is right.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
from scipy import special

from momentfinder.arrays import Floats
from momentfinder.estimators.coefficients import Coefficients
from momentfinder.estimators.efficient.contexts import Chunk, Contexts
from momentfinder.estimators.efficient.geometry import geometry
from momentfinder.estimators.efficient.projection import BasisProjection, SpanProjection, work
from momentfinder.estimators.efficient.quadrature import normal_rule
from momentfinder.estimators.efficient.working import WorkingModel, thinned
from momentfinder.model.sequences import Sequences

if TYPE_CHECKING:
    from momentfinder.emit.modules import MomentFunctions

Features: TypeAlias = Callable[[Chunk, list[Any]], Floats]
"""More functions of the sequence to project, (n, m, Q^T), from a chunk and its parameters and indices."""

_CHUNK_ELEMENTS = 150_000
# In the effects' natural units. A working distribution narrower than this gives wild weights to rare sequences.
_LEAST_SPREAD = 0.4
_GRID_SPREAD = 1.5
_PROBED_CELLS = 24
_PROBES = 24
_FAINT = 1e-3


class Infeasible(Exception):
    """The parameters give probabilities outside [0, 1]."""


@dataclass(frozen=True, eq=False)
class EfficientScore:
    """psi for some contexts, from ``generated`` moments if given, or else from a grid of ``spanning`` effects."""

    contexts: Contexts
    working: WorkingModel
    spanning: int
    generated: "MomentFunctions | None" = None

    @property
    def coefficients(self) -> Coefficients:
        """The coefficients that theta lists."""
        return self.working.mixture.coefficients

    @property
    def chunk_size(self) -> int:
        """The number of contexts to take at a time, which keeps the arrays in the processor's cache."""
        cells = self.contexts.cells
        return max(1, _CHUNK_ELEMENTS // (cells.model.Q**cells.T * self.grid.shape[1]))

    @property
    def work(self) -> int:
        """The work of one evaluation."""
        cells = self.contexts.cells
        return len(self.contexts) * work(cells.model.Q**cells.T, self.grid.shape[1])

    @cached_property
    def mixing(self) -> tuple[Floats, Floats]:
        """The working distribution about its mean: nodes (E, K) and weights."""
        mixture = self.working.mixture
        L = mixture.split(self.working.vector)[2] / mixture.unit[:, None]
        variances, axes = np.linalg.eigh(L @ L.T)
        root = mixture.unit[:, None] * (axes * np.sqrt(np.maximum(variances, _LEAST_SPREAD**2))) @ axes.T
        rule = normal_rule(mixture.E, {1: 7, 2: 4, 3: 3}.get(mixture.E, 2))
        return root @ rule.nodes, rule.weights

    @cached_property
    def grid(self) -> Floats:
        """The working nodes, then a Latin hypercube whose margins are Chebyshev points on the logistic scale."""
        unit = self.working.mixture.unit
        points = special.logit(np.sin(np.pi / 2 * (np.arange(self.spanning) + 0.4) / self.spanning) ** 2)
        shuffled = np.random.default_rng(0).permuted(np.tile(points, (len(unit), 1)), axis=1)
        return np.hstack([self.mixing[0], _GRID_SPREAD * unit[:, None] * shuffled])

    def evaluate(self, theta: Floats, weights: Floats, features: Features | None = None) -> tuple[Floats, Floats]:
        """Return psi, and then any projected features, for each cell; and the Jacobian of their weighted sum."""
        values, jacobian = np.zeros(0), np.zeros(0)
        for chunk in self.contexts.chunks(weights, self.chunk_size):
            local = Local(self, theta, chunk)
            functions = local.working_score
            if features:
                functions = np.concatenate([functions, features(chunk, local.values)], axis=1)
            moments = local.projection.project(functions)
            if not len(values):
                values, jacobian = np.zeros((len(weights), moments.shape[1])), np.zeros((moments.shape[1], len(theta)))
            counts = np.zeros((len(chunk), moments.shape[2]))
            counts[chunk.context, chunk.sequence] = weights[chunk.cell]
            values[chunk.cell] = moments[chunk.context, :, chunk.sequence]
            jacobian += local.projection.derivative(moments, counts)
        return values, jacobian

    def leak(self, theta: Floats, weights: Floats) -> float:
        """Return the largest |E(psi | effects)| off the grid, relative to psi's spread, on a sample of contexts."""
        unit = self.working.mixture.unit
        probes = np.random.default_rng(1).standard_normal((len(unit), _PROBES)) * np.linspace(1, 5, _PROBES)
        leak = size = 0.0
        for chunk in self.contexts.chunks(thinned([weights], _PROBED_CELLS)[0], self.chunk_size):
            local = Local(replace(self, generated=None), theta, chunk)
            score = local.working_score * self.coefficients.scale[:, None]
            moments = local.projection.project(score)
            leak = max(leak, np.abs(moments @ local.at(probes * unit[:, None]).probabilities).max())
            size = max(size, np.sqrt((moments**2 * local.p[:, None]).sum(axis=2).max()))
        return leak / max(size, _FAINT)


class Local:
    """The working probabilities and the projection for one chunk of contexts, at one theta."""

    def __init__(self, score: EfficientScore, theta: Floats, chunk: Chunk) -> None:
        self.score, self.chunk = score, chunk
        self.model = score.contexts.cells.model
        self.values = score.coefficients.values(theta, chunk.covariates)[len(self.model.effects) :]
        self.centre = self._centre()
        nodes, self._masses = score.mixing
        self._sequences = self.at(nodes if score.generated else score.grid, differentiate=True)
        self.p = self._sequences.probabilities[..., : len(self._masses)] @ self._masses
        self._root = np.sqrt(np.where(self.p > 0, self.p, 1.0))

    def at(self, deviations: Floats, differentiate: bool = False) -> Sequences:
        """Return the sequences' probabilities at effects (E, K) away from the working mean."""
        effects = self.centre[..., None] + deviations[:, None, :]
        wanted = self.score.coefficients.symbols if differentiate else ()
        sequences = Sequences(self.model, effects, self.values, self.chunk.initial, self.chunk.t, wanted)
        if not sequences.feasible:
            raise Infeasible
        return sequences

    @property
    def working_score(self) -> Floats:
        """d log p / d theta, (n, k, Q^T)."""
        return self._chain(self._sequences.slopes(self._masses)) / self._root[:, None] ** 2

    @cached_property
    def projection(self) -> SpanProjection | BasisProjection:
        """The generated moments' projection where they are sound, and the span's elsewhere."""
        if self.score.generated is not None:
            basis = self._basis_projection(self.score.generated)
            if basis.sound:
                return basis
        return self.span

    @cached_property
    def span(self) -> SpanProjection:
        """The numerical projection."""
        sequences = self.at(self.score.grid, differentiate=True) if self.score.generated else self._sequences
        chain = self._chain
        return SpanProjection(sequences.probabilities, self._root, lambda c: chain(sequences.slopes(c)))

    @cached_property
    def _chain(self) -> Callable[[Floats], Floats]:
        """The map from derivatives by symbol and period, (n, symbols, T, m), to those in theta, (n, k, m)."""
        coefficients, (n, T) = self.score.coefficients, self.chunk.t.shape
        identity = np.eye(len(coefficients.symbols))[:, None, :, None]
        design = coefficients.chain(identity, self.chunk.covariates[:, None]).transpose(1, 0, 2, 3)
        design = design.reshape(n, len(coefficients.free), -1)
        return lambda slopes: design @ slopes.reshape(n, len(identity) * T, -1)

    def _centre(self) -> Floats:
        """Return the working mean of the effects, (E, n), moved to offset theta's distance from the working fit.

        Otherwise a small change in the coefficient of a covariate with a large level, such as the year,
        would carry the probabilities far from the data.
        """
        mixture, chunk = self.score.working.mixture, self.chunk
        fitted, Delta, _ = mixture.split(self.score.working.vector)
        before = mixture.coefficients.values(fitted, chunk.covariates)[mixture.E :]
        change = np.empty((len(before), *chunk.t.shape))
        for j, (now, then) in enumerate(zip(self.values, before, strict=True)):
            change[j] = now - then
        offset = geometry(self.model, chunk.t.shape[1]).offset @ change.mean(axis=2)
        return Delta @ mixture.means.regressors(chunk.initial, chunk.covariates).T - offset

    def _basis_projection(self, generated: "MomentFunctions") -> BasisProjection:
        model, chunk, chain = self.model, self.chunk, self._chain
        (n, T), P = chunk.t.shape, len(model.parameters)
        full = [np.broadcast_to(value, (n, T)) for value in self.values]
        values = [value[:, 0] for value in full[:P]] + full[P:]
        groups = [(int(state), np.flatnonzero(chunk.initial == state)) for state in np.unique(chunk.initial)]
        order = np.argsort(np.concatenate([rows for _, rows in groups]))
        wanted = [symbol - len(model.effects) for symbol in self.score.coefficients.symbols]

        def by_state(function: Callable[[int, list[Any]], Floats]) -> Floats:
            return np.concatenate([function(state, [value[rows] for value in values]) for state, rows in groups])[order]

        def slopes(mixture: Floats) -> Floats:
            flat = (by_state(generated.derivatives) @ mixture[:, None, :, None])[..., 0]
            by_period = np.zeros((n, len(values), T, flat.shape[2]))
            by_period[:, :P, 0] = flat[:, :P]
            by_period[:, P:] = flat[:, P:].reshape(n, len(values) - P, T, flat.shape[2])
            return chain(by_period[:, wanted])

        return BasisProjection(by_state(generated.coefficients), self._root, slopes)
