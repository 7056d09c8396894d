"""The two sources of moments: a grid of effects, and generated formulas.

With D the working probabilities, both turn a function d of the sequence into psi = K d, for a symmetric matrix K:

    grid:       K = (D + P P' / (m lambda^2))^-1,   where P has a column P(. | effects) for each of m points
    generated:  K = M' (M D M')^-1 M,               where the rows of M are all the exact moment conditions

The second is the limit of the first as lambda falls to zero.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Protocol

import numpy as np

from momentfinder.estimators.gmm.contexts import Chunk
from momentfinder.estimators.gmm.tuning import TUNING
from momentfinder.support.arrays import Floats

if TYPE_CHECKING:
    from momentfinder.emit.modules import MomentFunctions


class Projection(Protocol):
    """K for a chunk of n contexts."""

    def apply(self, functions: Floats) -> tuple[Floats, Floats]:
        """Return K times functions (n, Q^T, m), and the coordinates that ``turning`` needs."""

    def turning(self, functions: Floats, psi: Floats, coordinates: Floats) -> Floats:
        """Return the derivative in theta of (first function)' K (each other), through P or M alone: (m - 1, k)."""


@dataclass(frozen=True, eq=False)
class GridSource:
    """Nearly exact moments: ``points`` (E, m) in units of log-odds, and lambda."""

    points: Floats
    ridge: float

    @property
    def size(self) -> int:
        return self.points.shape[1]

    def projection(self, chunk: Chunk, variance: Floats, differentiate: bool) -> "GridProjection":
        return GridProjection(self, chunk, variance, differentiate)


class GridProjection:
    """Ridge regression of d / sqrt(D) on A = P / sqrt(m D). The residual, over sqrt(D), is psi."""

    def __init__(self, grid: GridSource, chunk: Chunk, variance: Floats, differentiate: bool) -> None:
        self._sequences = chunk.sequences(chunk.on_grid(grid.points), differentiate)
        self._ridge, self._root, self._unit = grid.ridge, np.sqrt(variance)[..., None], grid.size**-0.5
        self._A = (self._sequences.probabilities * (self._unit / self._root).swapaxes(0, 1)).swapaxes(0, 1)

    def apply(self, functions: Floats) -> tuple[Floats, Floats]:
        A, transposed, s, square = self._A, self._A.swapaxes(1, 2), functions / self._root, self._ridge**2
        if self._ridge < TUNING.least_gram_ridge:
            U, values, V = self._singular
            along = U.swapaxes(1, 2) @ s * (values / (values**2 + square))
            residual, coordinates = s - U @ (values * along), V @ along
        elif A.shape[2] <= A.shape[1]:
            coordinates = np.linalg.solve(transposed @ A + square * np.eye(A.shape[2]), transposed @ s)
            residual = s - A @ coordinates
        else:
            dual = np.linalg.solve(A @ transposed + square * np.eye(A.shape[1]), s)
            residual, coordinates = square * dual, transposed @ dual
        return residual / self._root, self._unit * coordinates

    def turning(self, functions: Floats, psi: Floats, coordinates: Floats) -> Floats:
        by_sequence = self._sequences.slopes_over_effects(coordinates[..., 0])
        by_point = self._sequences.slopes_over_sequences(psi[..., 0])
        return -contract(psi[..., 1:], by_sequence) - contract(coordinates[..., 1:], by_point)

    def represent(self, start: Floats, targets: Floats, ridges: Floats) -> Floats:
        """Correct functions (n, Q^T, j) until their means at the points near ``targets`` (n, m, j).

        The corrections have the least variance. The result has a last axis for the values of lambda.
        """
        U, values, V = self._singular
        along = V.swapaxes(1, 2) @ (targets - self._sequences.means(start))
        shrunk = along[..., None] * (self._unit * values / (values**2 + ridges**2))[:, :, None]
        corrections = U @ shrunk.reshape(*along.shape[:2], -1) / self._root
        return start[..., None] + corrections.reshape(*start.shape, -1)

    @cached_property
    def _singular(self) -> tuple[Floats, Floats, Floats]:
        U, values, Vt = np.linalg.svd(self._A, full_matrices=False)
        return U, values[..., None], Vt.swapaxes(1, 2)


@dataclass(frozen=True, eq=False)
class GeneratedSource:
    """Exact moments, from a generated module's functions and derivatives."""

    by_length: Mapping[int, "MomentFunctions"]
    ridge = 0.0

    @property
    def size(self) -> int:
        return max(functions.n_moments for functions in self.by_length.values())

    def projection(self, chunk: Chunk, variance: Floats, differentiate: bool) -> "GeneratedProjection":
        return GeneratedProjection(self.by_length[chunk.t.shape[1]], chunk, variance)


class GeneratedProjection:
    """Least squares of d / sqrt(D) on the columns of sqrt(D) M'. The fit, over sqrt(D), is psi."""

    def __init__(self, functions: "MomentFunctions", chunk: Chunk, variance: Floats) -> None:
        self._functions, self._chunk, self._root = functions, chunk, np.sqrt(variance)[..., None]
        M = self._by_state(functions.coefficients)
        columns = M.swapaxes(1, 2) * self._root
        # Formulas vanish or coincide at ties and at special values. What rounding leaves of one is no moment.
        p = (variance - TUNING.floor / variance.shape[1])[..., None]
        sound = np.abs(M @ p) < TUNING.vanishing * (np.abs(M) @ variance[..., None])
        lengths = np.where(sound, np.linalg.norm(columns, axis=1)[..., None], np.inf)
        U, values, Vt = np.linalg.svd(columns / lengths.swapaxes(1, 2), full_matrices=False)
        kept = (values > TUNING.vanishing)[:, None]
        self._U, self._backward = U * kept, Vt.swapaxes(1, 2) / lengths / np.where(kept, values[:, None], np.inf)

    def apply(self, functions: Floats) -> tuple[Floats, Floats]:
        along = self._U.swapaxes(1, 2) @ (functions / self._root)
        return self._U @ along / self._root, self._backward @ along

    def turning(self, functions: Floats, psi: Floats, coordinates: Floats) -> Floats:
        chunk, P = self._chunk, len(self._functions.model.parameters)
        design = chunk.design[:, :, len(self._functions.model.effects) :].swapaxes(1, 2)
        design = np.hstack([design[:, :P, 0], design[:, P:].reshape(len(chunk), -1, design.shape[3])])
        slopes, rest = self._by_state(self._functions.derivatives), functions - self._root**2 * psi
        first = np.einsum("nsmy,ny->nsm", slopes, rest[..., 0]) @ coordinates[..., 1:]
        second = np.einsum("nsmy,nm->nsy", slopes, coordinates[..., 0]) @ rest[..., 1:]
        return contract(first + second, design)

    def _by_state(self, function: Callable[[int, list[Floats]], Floats]) -> Floats:
        chunk, P = self._chunk, len(self._functions.model.parameters)
        full = [np.broadcast_to(value, chunk.t.shape) for value in chunk.values]
        values = [value[:, 0] for value in full[:P]] + full[P:]
        # A chunk's contexts are sorted by their initial state.
        states = np.unique(chunk.initial).tolist()
        return np.concatenate([function(state, [v[chunk.initial == state] for v in values]) for state in states])


def contract(left: Floats, right: Floats) -> Floats:
    """Return the sum over the contexts of left' right, for arrays (n, rows, columns)."""
    return (left.swapaxes(1, 2) @ right).sum(axis=0)
