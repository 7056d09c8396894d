"""One period's probabilities and scores in floating point, for any model, on arrays."""

from collections.abc import Callable, Mapping, Sequence
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
import sympy
from numpy.typing import ArrayLike
from scipy import special

from momentfinder.arrays import Floats
from momentfinder.model.expression import COMPARISONS, Apply, Leaf, Node, Outcome, Symbol, Time, evaluate, fold, walk
from momentfinder.model.model import Model


class logistic(sympy.Function):  # type: ignore[misc]
    """The logistic distribution function, kept whole so that it is evaluated without overflow."""

    def fdiff(self, argindex: int = 1) -> Any:
        return self * logistic(-self.args[0])


class normal_cdf(sympy.Function):  # type: ignore[misc]
    """The standard normal distribution function."""

    def fdiff(self, argindex: int = 1) -> Any:
        return sympy.exp(-(self.args[0] ** 2) / 2) / sympy.sqrt(2 * sympy.pi)


NUMERIC_FUNCTIONS: Mapping[str, Callable[..., Any]] = {
    "logistic": special.expit,
    "normal_cdf": special.ndtr,
    "guarded_pow": lambda base, exponent: np.nan_to_num(np.float_power(base, exponent), posinf=0, neginf=0),
    **{op: lambda a, b, compare=compare: 1.0 * compare(a, b) for op, compare in COMPARISONS.items()},
}
_SYMBOLIC = {name: sympy.Function(name) for name in NUMERIC_FUNCTIONS} | {
    "logistic": logistic,
    "normal_cdf": normal_cdf,
}


class Kernel:
    """P(y_t | state, symbols, t) and its derivatives.

    ``values`` has one entry for each of ``model.symbols``. The entries, ``state`` and ``t`` may be
    scalars or arrays that broadcast together; their common shape is written ``...`` below.
    """

    def __init__(self, model: Model) -> None:
        self.model = model
        self._lags = list(model.lagged(0))
        states = [list(model.lagged(state).values()) for state in range(model.n_states)]
        self._lag_values = np.array(states, dtype=float).T
        leaves: list[Leaf] = [*map(Symbol, range(len(model.symbols))), *self._lags, Time()]
        # Numbered names keep a user's text out of the code that lambdify writes.
        self._arguments = {leaf: sympy.Symbol(f"v{number:03d}") for number, leaf in enumerate(leaves)}
        self._expressions = [
            self._symbolic(_guarded(fold(model.tree, {Outcome(i): y for i, y in enumerate(joint)})))
            for joint in model.joint_outcomes
        ]
        self._compiled: dict[tuple[int, ...], Callable[..., list[Any]]] = {}

    def __reduce__(self) -> tuple[Any, ...]:
        return kernel, (self.model,)

    @cached_property
    def linear(self) -> bool:
        """Whether the model is a utility linear in its symbols, so that the Hessian is minus the information."""
        symbols = [self._arguments[Symbol(j)] for j in range(len(self.model.symbols))]
        slopes = (part.diff(symbol) for part in self._expressions for symbol in symbols)
        return self.model.utility is not None and not any(slope.has(*symbols) for slope in slopes)

    def probabilities(self, values: Sequence[ArrayLike], state: ArrayLike, t: ArrayLike) -> Floats:
        """Return the probabilities, of shape (Q, ...)."""
        return self.scores(values, state, t, ())[0]

    def scores(
        self, values: Sequence[ArrayLike], state: ArrayLike, t: ArrayLike, wanted: Sequence[int]
    ) -> tuple[Floats, Floats]:
        """Return the probabilities (Q, ...) and their logs' derivatives (len(wanted), Q, ...).

        ``wanted`` holds positions in ``model.symbols``. An impossible outcome has a score of zero. A
        ``probability`` model can give negative values outside its parameter space; callers check.
        """
        Q = self.model.Q
        shape = np.broadcast_shapes(np.shape(state), np.shape(t), *map(np.shape, values))
        lags = self._lag_values[:, np.asarray(state)]
        with np.errstate(all="ignore"):
            parts = self._function(tuple(wanted))(*values, *lags, np.asarray(t, dtype=float))
            level = np.empty((Q, *shape))
            for q in range(Q):
                level[q] = parts[q]
            slopes = [parts[Q * (j + 1) : Q * (j + 2)] for j in range(len(wanted))]
            return _ratios(level, slopes) if self.model.utility is None else _softmax(level, slopes)

    def _symbolic(self, node: Node) -> Any:
        return evaluate(node, self._arguments.__getitem__, sympy.Rational, _SYMBOLIC)

    def _function(self, wanted: tuple[int, ...]) -> Callable[..., list[Any]]:
        if wanted not in self._compiled:
            slopes = [part.diff(self._arguments[Symbol(j)]) for j in wanted for part in self._expressions]
            self._compiled[wanted] = sympy.lambdify(
                list(self._arguments.values()),
                self._expressions + slopes,
                modules=[dict(NUMERIC_FUNCTIONS), "numpy"],
                cse=True,
            )
        return self._compiled[wanted]


@lru_cache(maxsize=64)
def kernel(model: Model) -> Kernel:
    """Return the model's Kernel, compiled once."""
    return Kernel(model)


def _guarded(node: Node) -> Node:
    """Mark the powers of lags and t, so that (t > 1) * gamma / (t - 1) is zero at t = 1, as folding makes it."""
    if not isinstance(node, Apply):
        return node
    plain = node.operation == "pow" and not any(isinstance(part, Symbol) for part in walk(node))
    return Apply("guarded_pow" if plain else node.operation, tuple(map(_guarded, node.operands)))


def _softmax(utility: Floats, slopes: Sequence[Sequence[Any]]) -> tuple[Floats, Floats]:
    utility -= utility.max(axis=0)
    probability = np.exp(utility, out=utility)
    probability /= probability.sum(axis=0)
    scores = np.empty((len(slopes), *probability.shape))
    for j, slope in enumerate(slopes):
        mean = sum(probability[q] * part for q, part in enumerate(slope) if np.ndim(part) or part)
        for q, part in enumerate(slope):
            np.subtract(part, mean, out=scores[j, q, ...])
    return probability, scores


def _ratios(probability: Floats, slopes: Sequence[Sequence[Any]]) -> tuple[Floats, Floats]:
    probability[(probability < 0) & (probability > -1e-14)] = 0  # rounding in a difference of links
    inverse = np.where(probability > 1e-300, 1 / probability, 0)
    scores = np.empty((len(slopes), *probability.shape))
    for j, slope in enumerate(slopes):
        for q, part in enumerate(slope):
            np.multiply(part, inverse[q], out=scores[j, q, ...])
    return probability, scores
