"""The conditional log-likelihood, log P(y) - log sum_{c in the class of y} P(c), with its derivatives.

The effects cancel from that ratio, so it can be taken at any value of them. For the dynamic bivariate
logit it is (8) and (9) of Honoré, Hu, Kyriazidou and Weidner (2023).
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from momentfinder.arrays import Floats
from momentfinder.engine.lattice import class_sums
from momentfinder.estimators.coefficients import Coefficients
from momentfinder.estimators.conditional.classes import Block, Classes
from momentfinder.estimators.optimize import Maximum, maximize, remembering
from momentfinder.model.kernel import kernel
from momentfinder.model.start import interior_point

# The values that a chunk of designs may hold in one period, which should fit the cache, and in all.
_PERIOD_VALUES = 150_000
_CHUNK_VALUES = 8_000_000


@dataclass(frozen=True, eq=False)
class Evaluation:
    """The weighted log-likelihood at one point.

    ``information`` is the scores' covariance within classes: minus the Hessian, if the model is log-linear.
    ``size`` is the weighted sum of each term's squared features, against which it is judged to be zero.
    """

    value: float
    gradient: Floats
    information: Floats
    size: Floats
    cell_scores: tuple[Floats, ...]  # (cells in the block, k) for each block


@dataclass(frozen=True, eq=False)
class ConditionalLikelihood:
    """The likelihood of a panel's classes, as a function of the free coefficients."""

    classes: Classes
    coefficients: Coefficients

    @property
    def log_linear(self) -> bool:
        """Whether it is a multinomial logit in theta, and so concave."""
        return all(block.statistic.slopes is not None for block in self.classes.blocks)

    def evaluate(self, theta: Floats, weights: Floats) -> Evaluation:
        """Return the value and derivatives under the units' ``weights``."""
        k = len(theta)
        value, gradient, information, size = 0.0, np.zeros(k), np.zeros((k, k)), np.zeros(k)
        cell_scores = []
        for block in self.classes.blocks:
            weight = block.cells.weights(weights)[block.index]
            scores = np.empty((len(weight), k))
            for designs, members in _chunks(block, k):
                with np.errstate(all="ignore"):
                    part = self._chunk(theta, block, designs, members, weight[members])
                value, information, size = value + part.value, information + part.information, size + part.size
                gradient += part.gradient
                scores[members] = part.cell_scores[0]
            cell_scores.append(scores)
        return Evaluation(value if np.isfinite(value) else -np.inf, gradient, information, size, tuple(cell_scores))

    def maximize(self, start: Floats, weights: Floats) -> tuple[Maximum, Evaluation]:
        """Return the maximum, and the derivatives there."""
        at = remembering(lambda theta: self.evaluate(theta, weights))
        hessian = (lambda theta: -at(theta).information) if self.log_linear else None
        found = maximize(lambda theta: (at(theta).value, at(theta).gradient), start, self.coefficients.scale, hessian)
        return found, at(found.theta)

    def by_unit(self, cell_values: tuple[Floats, ...]) -> Floats:
        """Sum values of the blocks' cells, (cells in the block, k), over each unit's runs."""
        total = np.zeros((self.classes.cells[0].n_units, cell_values[0].shape[1]))
        for block, values in zip(self.classes.blocks, cell_values, strict=True):
            spread = np.zeros((len(block.cells), values.shape[1]))
            spread[block.index] = values
            total += block.cells.by_unit(spread)
        return total

    def _chunk(self, theta: Floats, block: Block, designs: slice, members: slice, weight: Floats) -> Evaluation:
        T = block.cells.T
        log_weights, features = self._tables(theta, block, block.covariates[:, None, designs])
        roots, root = np.unique(block.root[members], return_inverse=True)
        design = block.design[members] - designs.start
        mass = np.zeros((len(roots), log_weights.shape[-1]))
        np.add.at(mass, (root, design), weight)
        sums = class_sums(block.lattice.below(T, roots), log_weights, features, mass)

        path = np.ravel_multi_index((np.arange(T)[:, None], block.transitions[:, members], design), log_weights.shape)
        observed = features.reshape(len(features), -1).take(path, axis=1)
        values = log_weights.take(path).sum(axis=0) - sums.log_total[root, design]
        scores = observed.sum(axis=1) - sums.mean[:, root, design]
        size = np.einsum("ktqd,ktqd->kd", features, features) @ mass.sum(axis=0) / features.shape[2]
        return Evaluation(float(weight @ values), scores @ weight, sums.covariance, size, (scores.T,))

    def _tables(self, theta: Floats, block: Block, covariates: Floats) -> tuple[Floats, Floats]:
        """Return each transition's log-weight, (T, transitions, designs), and its derivatives in theta."""
        statistic, T, coefficients = block.statistic, block.cells.T, self.coefficients
        values = coefficients.values(theta, covariates)
        log_weights = np.zeros((T, statistic.possible.shape[1], covariates.shape[2]))
        if statistic.slopes is not None:
            slopes = statistic.slopes[-T:].transpose(2, 0, 1)[..., None]
            log_weights += statistic.constants[-T:, :, None]
            for slope, value in zip(slopes, values, strict=True):
                if slope.any():
                    log_weights += slope * value
            return log_weights, coefficients.chain(slopes[list(coefficients.symbols)], covariates)

        model = statistic.model
        values[: len(model.effects)] = interior_point(model)[: len(model.effects)]
        t = (statistic.offset + statistic.T + np.arange(1 - T, 1))[:, None, None]
        probabilities, scores = kernel(model).scores(
            values, np.arange(model.n_states)[:, None], t, coefficients.symbols
        )
        shape = (T, log_weights.shape[1], -1)
        log_weights += np.log(np.moveaxis(probabilities, 0, 2)).reshape(shape)
        return log_weights, coefficients.chain(np.moveaxis(scores, 1, 3).reshape(len(scores), *shape), covariates)


def _chunks(block: Block, k: int) -> Iterator[tuple[slice, slice]]:
    """Yield ranges of designs, each with its range of cells, so that memory stays flat."""
    T, designs = block.cells.T, block.covariates.shape[1]
    edges = block.lattice.edges(T)
    tables = k * block.statistic.possible.shape[1]
    step = max(1, min(_PERIOD_VALUES // (k * edges // T + tables), _CHUNK_VALUES // (edges + T * tables)))
    for start in range(0, designs, step):
        yield slice(start, start + step), slice(*np.searchsorted(block.design, [start, start + step]))
