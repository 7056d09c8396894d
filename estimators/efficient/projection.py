"""Projecting functions of the sequence on the space of moment conditions, in two equivalent ways.

Let p be the working probabilities. In the inner product sum_y p(y) f(y) g(y), the moment conditions
are the functions orthogonal to every P(. | effects) / p. Both classes below work with sqrt(p) * f, where
that is the plain inner product, and offer the same two operations.
"""

from collections.abc import Callable

import numpy as np

from momentfinder.arrays import Floats

# Directions of the span that are weaker than this count as moments. It bounds the bias of a projected
# function, and it makes the projection continuous where the rank drops: at ties, or at a zero parameter.
_RIDGE = 1e-11
_DEGENERATE = 1e-6


def work(sequences: int, columns: int) -> int:
    """Return the cost of one context's projection, in units of about two nanoseconds."""
    return (sequences + columns) * columns * (columns + 20)


class SpanProjection:
    """Removes the span of the probabilities at a grid of effects. It needs no closed forms.

    ``probabilities`` is (n, Q^T, K), and ``slopes(c)`` returns sum_k c[n, k] dP_k / dtheta as (n, k, Q^T).
    """

    def __init__(self, probabilities: Floats, root: Floats, slopes: Callable[[Floats], Floats]) -> None:
        n, size, K = probabilities.shape
        stacked = np.zeros((n, size + K, K))
        columns = np.divide(probabilities, root[..., None], out=stacked[:, :size])
        self._norms = np.sqrt(np.einsum("nyk,nyk->nk", columns, columns))
        columns /= self._norms[:, None, :]
        stacked[:, size + np.arange(K), np.arange(K)] = _RIDGE
        basis, self._triangle = np.linalg.qr(stacked)
        self._basis, self._root, self._slopes = basis[:, :size], root, slopes

    def project(self, functions: Floats) -> Floats:
        """Return the nearest moment condition to each function, (n, m, Q^T)."""
        scaled = functions * self._root[:, None]
        return (scaled - (scaled @ self._basis) @ self._basis.transpose(0, 2, 1)) / self._root[:, None]

    def derivative(self, moments: Floats, counts: Floats) -> Floats:
        """Return the derivative in theta of sum_y counts(y) moments(y), summed over contexts: (m, k).

        Write the counts as a mixture sum_k c_k P_k plus a remainder with mean zero, which is left out.
        Since sum_y P_k moments = 0 at every theta, the derivative is then -sum_k c_k sum_y dP_k moments.
        """
        coordinates = ((counts / self._root)[:, None] @ self._basis).transpose(0, 2, 1)
        mixing = np.linalg.solve(self._triangle, coordinates)[..., 0] / self._norms
        return -(moments @ self._slopes(mixing).transpose(0, 2, 1)).sum(axis=0)

    def represent(self, targets: Floats) -> Floats:
        """Return the functions of least variance whose expectations at the grid are ``targets``, (n, m, K)."""
        scaled = (targets / self._norms[:, None]).transpose(0, 2, 1)
        coordinates = np.linalg.solve(self._triangle.transpose(0, 2, 1), scaled)
        return (self._basis @ coordinates).transpose(0, 2, 1) / self._root[:, None]


class BasisProjection:
    """Projects on a basis M of moments in closed form: f -> M' (M diag(p) M')^-1 M diag(p) f.

    ``basis`` is (n, moments, Q^T), and ``slopes(b)`` returns sum_y b[n, y] dM / dtheta as (n, k, moments).
    """

    def __init__(self, basis: Floats, root: Floats, slopes: Callable[[Floats], Floats]) -> None:
        rows = basis * root[:, None]
        self._norms = np.sqrt(np.einsum("nmy,nmy->nm", rows, rows))
        self._basis, self._triangle = np.linalg.qr((rows / self._norms[..., None]).transpose(0, 2, 1))
        self._root, self._slopes = root, slopes

    @property
    def sound(self) -> bool:
        """Whether the formulas are independent here. They can vanish or coincide at special values."""
        return bool((np.abs(np.diagonal(self._triangle, axis1=1, axis2=2)) > _DEGENERATE).all())

    def project(self, functions: Floats) -> Floats:
        """Return the nearest moment condition to each function, (n, m, Q^T)."""
        return self._coordinates(functions) @ self._basis.transpose(0, 2, 1) / self._root[:, None]

    def derivative(self, moments: Floats, counts: Floats) -> Floats:
        """Return the same as ``SpanProjection.derivative``, from the formulas' own derivatives."""
        mixture = counts - self._root**2 * self.project((counts / self._root**2)[:, None])[:, 0]
        weights = np.linalg.solve(self._triangle, self._coordinates(moments).transpose(0, 2, 1))
        return (self._slopes(mixture) @ (weights / self._norms[..., None])).sum(axis=0).T

    def _coordinates(self, functions: Floats) -> Floats:
        return (functions * self._root[:, None]) @ self._basis
