"""The probabilities of all Q^T sequences, and their derivatives, in floating point."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from momentfinder.model.model import Model
from momentfinder.model.one_period import one_period
from momentfinder.support.arrays import Floats, Ints


class Sequences:
    """P(y | effects) for n contexts, each at K values of the effects.

    A context is an initial state and, for each period, t and the values of the parameters and indices.
    Derivatives are in some vector theta of length k, which moves the ``wanted`` symbols linearly.

    Parameters
    ----------
    effects : (E, n, K)
    values : for each parameter and index, a scalar or an array (n, T)
    initial : (n,)
    t : (n, T)
    wanted : positions in ``model.symbols``
    design : (n, T, len(wanted), k), the derivative of each of those symbols in theta

    Attributes
    ----------
    probabilities : (Q^T, n, K)
    feasible : whether every probability lies in [0, 1], as it must inside the parameter space
    """

    def __init__(
        self,
        model: Model,
        effects: Floats,
        values: Sequence[Any],
        initial: Ints,
        t: Ints,
        wanted: Sequence[int] = (),
        design: Floats | None = None,
    ) -> None:
        self._period, self._wanted = one_period(model), wanted
        self._design = np.empty((*t.shape, 0, 0)) if design is None else design
        self._arguments = []
        for period in range(t.shape[1]):
            # Only the last `order` outcomes matter, so all sequences that share them share this period's factor.
            recent = np.arange(model.Q ** min(period, model.order))[:, None, None]
            states = recent if period >= model.order else (initial[:, None] * len(recent) + recent) % model.n_states
            now = [value[:, period, None] if np.ndim(value) else value for value in values]
            self._arguments.append(([*effects, *now], states, t[:, period, None]))
        # Each step holds probabilities (Q, recent, n, K) and raw scores, which broadcast to (wanted, Q, recent, n, K).
        self._steps = [self._period.raw_scores(*arguments, wanted) for arguments in self._arguments]
        self.feasible = all(step.min() >= 0 for step, _ in self._steps)
        product = np.ones(effects.shape[1:])
        for step, _ in self._steps:
            earlier = product.reshape(-1, step.shape[1], 1, *step.shape[2:])
            product = np.multiply(earlier, step.swapaxes(0, 1), order="C")
        self.probabilities = product.reshape(-1, *effects.shape[1:])

    def means(self, functions: Floats) -> Floats:
        """Return the expectations of ``functions`` (n, Q^T, j) at each value of the effects: (n, K, j)."""
        return self.probabilities.transpose(1, 2, 0) @ functions

    def slopes_over_effects(self, weights: Floats) -> Floats:
        """Return the sum over the effects of ``weights`` (n, K) times dP / d theta: (n, Q^T, k)."""
        size, n, K = self.probabilities.shape
        weighted, later = self.probabilities * weights, size
        slopes = np.empty((size, n, *self._design.shape[1:3]))
        for period, scores in enumerate(self._scores):
            J, Q, recent = scores.shape[:3]
            later //= Q
            # The sequences with one transition differ before it and after it. The longer of the two forms the rows.
            axes = (0, 1, 2, 4, 3, 5) if later**2 * recent * Q > size else (3, 1, 2, 4, 0, 5)
            alike = weighted.reshape(-1, recent, Q, later, n, K)
            out = slopes[:, :, period].reshape(-1, recent, Q, later, n, J)
            np.matmul(alike.transpose(axes), scores.transpose(2, 1, 3, 4, 0), out=out.transpose(axes))
        return slopes.reshape(size, n, -1).swapaxes(0, 1) @ self._design.reshape(n, -1, self._design.shape[3])

    def slopes_over_sequences(self, function: Floats) -> Floats:
        """Return the sum over the sequences of ``function`` (n, Q^T) times dP / d theta: (n, K, k)."""
        sums = []
        for (step, raw), masses in zip(self._steps, self._masses(function.T[..., None]), strict=True):
            mass = masses.sum(axis=0).swapaxes(0, 1)
            mass -= step * mass.sum(axis=0)  # centring the mass spares centring each score
            if raw.shape[-1] == 1:
                rows = np.broadcast_to(raw, (len(raw), *mass.shape[:3], 1)).reshape(len(raw), -1, mass.shape[2])
                sums.append((rows.transpose(2, 0, 1) @ mass.reshape(-1, *mass.shape[2:]).swapaxes(0, 1)).swapaxes(0, 1))
            else:
                sums.append(np.einsum("jqrnk,qrnk->jnk", raw, mass))
        by_symbol = np.concatenate(sums).transpose(1, 2, 0)
        return by_symbol @ self._design.reshape(len(by_symbol), -1, self._design.shape[3])

    def curvature(self, function: Floats, weights: Floats) -> Floats:
        """Return the sum over everything of ``function`` times ``weights`` times d2P / d theta2: (k, k).

        With s_t the derivative of the log of period t's factor, d2P / P is the sum of ds_t + s_t s_t' over the
        periods, and of s_r s_t' + s_t s_r' over the pairs with r before t.
        """
        (_, n, K), k = self.probabilities.shape, self._design.shape[3]
        total, earlier = np.zeros((k, k)), np.zeros((n, 1, K, k))
        for period, mass in enumerate(self._masses(function.T[..., None] * weights)):
            scores, design = self._scores[period], self._design[:, period]
            total += np.tensordot(design, self._own_curvature(period, mass.sum(axis=0)) @ design, ([0, 1], [0, 1]))
            now = np.einsum("arqnk,jqrnk->arjnk", mass, scores).transpose(3, 2, 0, 1, 4).reshape(n, len(scores), -1)
            pairs = np.tensordot(design, now @ earlier.reshape(n, -1, k), ([0, 1], [0, 1]))
            total += pairs + pairs.T
            if period + 1 < len(self._steps):
                step = scores.transpose(3, 2, 1, 4, 0) @ design[:, None, None]
                earlier = earlier.reshape(n, *mass.shape[:2], 1, K, k) + step[:, None]
        return total

    @cached_property
    def _scores(self) -> list[Floats]:
        return [self._period.centred(*step) for step in self._steps]

    def _masses(self, factor: Floats) -> list[Floats]:
        """Sum ``factor`` times P over the outcomes after each period: (earlier, recent, Q, n, K) for each."""
        masses: list[Floats] = []
        weighted = self.probabilities * factor
        for step, _ in reversed(self._steps):
            masses.append(weighted.reshape(-1, step.shape[1], len(step), *step.shape[2:]))
            weighted = masses[-1].sum(axis=2)
        return masses[::-1]

    def _own_curvature(self, period: int, mass: Floats) -> Floats:
        """Sum ``mass`` (recent, Q, n, K) times ds + s s' in the wanted symbols: (n, wanted, wanted)."""
        step, scores, mass = self._steps[period][0], self._scores[period], mass.swapaxes(0, 1)
        flat = scores.transpose(3, 0, 1, 2, 4).reshape(step.shape[2], len(scores), -1)
        if self._period.linear:  # ds is then minus the information, whatever the outcome
            mass, change = mass - step * mass.sum(axis=0), 0.0
        else:
            (values, states, t), h = self._arguments[period], np.finfo(float).eps ** 0.5
            points = ([value + h * (i == j) for i, value in enumerate(values)] for j in self._wanted)
            moved = (self._period.scores(point, states, t, self._wanted)[1] - scores for point in points)
            change = np.stack([np.einsum("jqrnk,qrnk->nj", part, mass) for part in moved], axis=2) / h
        return (flat * mass.transpose(2, 0, 1, 3).reshape(len(flat), 1, -1)) @ flat.swapaxes(1, 2) + change


def all_sequences(model: Model, T: int) -> Ints:
    """Return each sequence's joint outcomes, (Q^T, T)."""
    return np.arange(model.Q**T)[:, None] // model.Q ** np.arange(T - 1, -1, -1) % model.Q
