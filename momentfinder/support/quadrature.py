"""Quadrature rules for a vector of independent variables, such as standard normal ones."""

from dataclasses import dataclass
from functools import lru_cache
from itertools import product

import numpy as np
from scipy import special

from momentfinder.support.arrays import Floats

MOST_NODES = 4096


@dataclass(frozen=True, eq=False)
class Rule:
    """Nodes (dimensions, K) and their weights, which sum to one."""

    nodes: Floats
    weights: Floats

    def __len__(self) -> int:
        return len(self.weights)


def product_rule(dimensions: int, nodes: Floats, weights: Floats) -> Rule:
    """Return the rule for independent variables that each have these nodes, and weights in these proportions."""
    grid = np.array(list(product(range(len(nodes)), repeat=dimensions)), dtype=int).T
    return Rule(nodes[grid], (weights / weights.sum())[grid].prod(axis=0))


@lru_cache(maxsize=64)
def normal_rule(dimensions: int, points: int) -> Rule:
    """Return the Gauss-Hermite rule with ``points`` in each dimension, or Sobol points where that is too large."""
    if points**dimensions <= MOST_NODES:
        return product_rule(dimensions, *special.roots_hermitenorm(points))
    from scipy.stats import qmc

    uniform = qmc.Sobol(dimensions, seed=points).random_base2(int(np.log2(points)) + 9).T
    return Rule(special.ndtri(uniform), np.full(uniform.shape[1], 1 / uniform.shape[1]))


@lru_cache(maxsize=8)
def long_tailed_points(dimensions: int, reach: float) -> Floats:
    """Return a Kronecker sequence that is dense near zero and goes out to ``reach``, mirrored in every axis."""
    golden = max(np.roots([1, *[0] * (dimensions - 1), -1, -1]).real)
    steps = np.arange(min(16 ** (dimensions + 1), 8192) >> dimensions or 1)
    uniform = (0.5 + np.outer(golden ** -np.arange(1.0, dimensions + 1), steps)) % 1
    distance = 3 * np.sinh(uniform * np.arcsinh(reach / 3))
    return np.hstack([distance * np.array(signs)[:, None] for signs in product((-1, 1), repeat=dimensions)])
