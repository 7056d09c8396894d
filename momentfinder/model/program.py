"""Expression trees as straight-line numpy programs, with their derivatives.

sympy's diff and lambdify would do this, but importing sympy takes longer than most fits.
"""

import operator
from collections.abc import Callable, Mapping, Sequence
from fractions import Fraction
from functools import reduce
from typing import Any

import numpy as np
from scipy import special

from momentfinder.model.expression import COMPARISONS, Apply, Leaf, Node, Symbol, fold, walk

NUMERIC_FUNCTIONS: Mapping[str, Callable[..., Any]] = {
    "logistic": special.expit,
    "normal_cdf": special.ndtr,
    **{op: lambda a, b, compare=compare: 1.0 * compare(a, b) for op, compare in COMPARISONS.items()},
}
_OPERATIONS: Mapping[str, Callable[..., Any]] = {
    "add": lambda *terms: reduce(operator.add, terms),
    "mul": lambda *factors: reduce(operator.mul, factors),
    "pow": np.float_power,
    # A power of lags and t alone is infinite only behind an indicator that is off: (t > 1) * gamma / (t - 1).
    "guarded_pow": lambda base, exponent: np.nan_to_num(np.float_power(base, exponent), posinf=0, neginf=0),
    "normal_pdf": lambda z: np.exp(-np.square(z) / 2) / np.sqrt(2 * np.pi),
    **NUMERIC_FUNCTIONS,
}


class Program:
    """Computes several expressions from the values of ``leaves``, and each shared part only once."""

    def __init__(self, expressions: Sequence[Node], leaves: Sequence[Leaf]) -> None:
        self._slots: dict[Node, int] = {leaf: slot for slot, leaf in enumerate(leaves)}
        self._steps: list[tuple[Callable[..., Any], list[int]]] = []
        self._results = [self._slot(expression) for expression in expressions]

    def __call__(self, *arguments: Any) -> list[Any]:
        """Return the expressions' values."""
        values = list(arguments)
        for function, operands in self._steps:
            values.append(function(*[values[slot] for slot in operands]))
        return [values[slot] for slot in self._results]

    def _slot(self, node: Node) -> int:
        if node not in self._slots:
            if isinstance(node, Apply):
                guarded = node.operation == "pow" and not has_symbols(node)
                operands = [self._slot(operand) for operand in node.operands]
                self._steps.append((_OPERATIONS["guarded_pow" if guarded else node.operation], operands))
            elif isinstance(node, Fraction):
                self._steps.append((node.__float__, []))
            self._slots[node] = len(self._slots)
        return self._slots[node]


def has_symbols(node: Node) -> bool:
    """Whether an effect, a parameter or an index appears."""
    return any(isinstance(part, Symbol) for part in walk(node))


def derivative(node: Node, symbol: Symbol) -> Node:
    """Return the derivative of an expression, with its zeros and ones folded away."""
    if not isinstance(node, Apply) or symbol not in walk(node):
        return Fraction(node == symbol)
    terms = [
        Apply("mul", (inner, *_partial(node, position)))
        for position, operand in enumerate(node.operands)
        if (inner := derivative(operand, symbol)) != 0
    ]
    return fold(Apply("add", tuple(terms)), {})


def _partial(node: Apply, position: int) -> tuple[Node, ...]:
    """Return the factors of the derivative in one operand. Exponents and comparisons never hold symbols."""
    first, minus = node.operands[0], Fraction(-1)
    match node.operation:
        case "add":
            return ()
        case "mul":
            return node.operands[:position] + node.operands[position + 1 :]
        case "pow":
            return node.operands[1], Apply("pow", (first, Apply("add", (node.operands[1], minus))))
        case "logistic":
            return node, Apply("logistic", (Apply("mul", (minus, first)),))
    return (Apply("normal_pdf", (first,)),)
