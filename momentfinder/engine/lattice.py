"""Sums over all the sequences that share a statistic, by a recursion in logs.

A *node* is a lagged state and the part of the statistic that the remaining periods must still supply. The
sequences of a class are the paths from its node to the end, so the work grows with the number of nodes, a
polynomial in T, and not with Q^T.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from momentfinder.arrays import Bools, Floats, Ints

_STATE_KEY = np.int64(0x5851F42D4C957F2D)


@dataclass(frozen=True, eq=False)
class Layer:
    """One period's nodes. Outcome q leads from node i to node ``child[q, i]`` of the next period, or to -1."""

    state: Ints
    child: Ints


@dataclass(frozen=True, eq=False)
class Lattice:
    """The layers in order of time, with each node's hash of its state and remaining statistic."""

    layers: tuple[Layer, ...]
    keys: tuple[Ints, ...]

    @property
    def T(self) -> int:
        """The length of the longest sequences that it holds. Shorter ones use its last layers."""
        return len(self.layers)

    def edges(self, T: int) -> int:
        """Return the size of the last T layers."""
        return sum(layer.child.size for layer in self.layers[-T:])

    def locate(self, T: int, state: Ints, key: Ints) -> Ints:
        """Return the nodes of sequences of length T, given their initial states and summed steps."""
        order = np.argsort(self.keys[-T])
        return order[np.searchsorted(self.keys[-T], key + _STATE_KEY * state, sorter=order)]

    def branching(self, T: int) -> Bools:
        """Flag the nodes whose class has more than one sequence of length T."""
        paths = None
        for layer in reversed(self.layers[-T:]):
            onward = layer.child >= 0 if paths is None else np.append(paths, 0)[layer.child]
            paths = np.minimum(onward.sum(axis=0), 2)
        return np.asarray(paths) > 1

    def below(self, T: int, roots: Ints) -> list[Layer]:
        """Return only what can be reached from ``roots``, which become the first layer's nodes, in their order."""
        layers, nodes = [], roots
        for t in range(self.T - T, self.T):
            state, child = self.layers[t].state[nodes], self.layers[t].child[:, nodes]
            if t + 1 < self.T:
                reached = np.zeros(len(self.keys[t + 1]) + 1, dtype=bool)
                reached[child] = True
                nodes = np.flatnonzero(reached[:-1])
                number = np.full(len(reached), -1)
                number[nodes] = np.arange(len(nodes))
                child = number[child]
            layers.append(Layer(state, child))
        return layers


def build_lattice(steps: Ints, possible: Bools, Q: int, most_edges: int) -> Lattice:
    """Build backward from the last period, until the first one or until the size would pass ``most_edges``.

    ``steps`` and ``possible`` are (T, transitions), where a transition is state * Q + outcome.
    """
    n_states = steps.shape[1] // Q
    state, remaining = np.arange(n_states), np.zeros(n_states, dtype=np.int64)
    layers: list[Layer] = []
    keys: list[Ints] = []
    for step, allowed in zip(steps[::-1], possible[::-1], strict=True):
        if layers and Q * len(state) > most_edges:
            break
        transition = (state[:, None] + n_states * np.arange(Q)).ravel()  # all that lead to each node's state
        child = np.flatnonzero(allowed[transition])
        transition, child = transition[child], child // Q
        total = remaining[child] + step[transition]
        key, first, node = np.unique(total + _STATE_KEY * (transition // Q), return_index=True, return_inverse=True)
        # Numbering nodes as they appear keeps similar classes together, so that neighbours share their paths.
        order = np.argsort(first)
        table = np.full((Q, len(key)), -1, dtype=np.int32)
        table[transition % Q, node] = child if layers else 0
        state, remaining = transition[first[order]] // Q, total[first[order]]
        layers.append(Layer(state.astype(np.int16), table[:, order]))
        keys.append(key[order])
        most_edges -= table.size
    return Lattice(tuple(layers[::-1]), tuple(keys[::-1]))


@dataclass(frozen=True, eq=False)
class ClassSums:
    """For each root and design, the log of the class's total weight and the mean of the summed features.

    ``covariance`` is their covariance within a class, summed over roots and designs with the given masses.
    """

    log_total: Floats  # (roots, designs)
    mean: Floats  # (features, roots, designs)
    covariance: Floats


def class_sums(layers: Sequence[Layer], log_weights: Floats, features: Floats, mass: Floats) -> ClassSums:
    """Sum over every path, for several *designs*, which are sets of weights on the same lattice.

    ``log_weights`` is (T, transitions, designs), ``features`` (features, T, transitions, designs) and
    ``mass`` (roots, designs). Given its class, a sequence is a Markov chain on the nodes, so the covariance
    is a sum over the edges of squared surprises. That form needs no subtraction of large second moments.
    """
    k, designs = len(features), mass.shape[1]
    log_total, shares = _shares(layers, log_weights)
    flows = _flows(layers, shares, mass)
    mean, covariance = np.zeros((k, 2, designs)), np.zeros((k, k))
    for t in reversed(range(len(layers))):
        share, onward = shares.pop(), mean.take(layers[t].child, axis=1)
        onward += _on_edges(features[:, t], layers[t])
        mean = np.zeros((k, share.shape[1] + 1, designs))
        np.einsum("kqnd,qnd->knd", onward, share, out=mean[:, :-1])
        onward -= mean[:, None, :-1]
        share *= flows.pop()
        onward *= np.sqrt(share, out=share)
        surprises = onward.reshape(k, share.size)
        covariance += surprises @ surprises.T
    return ClassSums(log_total, mean[:, :-1], covariance)


def _shares(layers: Sequence[Layer], log_weights: Floats) -> tuple[Floats, list[Floats]]:
    """Return the roots' log totals, and each edge's probability given its node and class."""
    # Each table of nodes has one more row, which the child -1 picks.
    log_total = np.repeat([[0.0], [-np.inf]], log_weights.shape[-1], axis=1)
    shares = []
    for layer, weights in zip(layers[::-1], log_weights[::-1], strict=True):
        share = log_total.take(layer.child, axis=0)
        share += _on_edges(weights, layer)
        largest = share.max(axis=0)
        share -= largest
        total = np.exp(share, out=share).sum(axis=0)
        share /= total
        log_total = np.full((len(total) + 1, total.shape[1]), -np.inf)
        np.add(largest, np.log(total), out=log_total[:-1])
        shares.append(share)
    return log_total[:-1], shares[::-1]


def _flows(layers: Sequence[Layer], shares: Sequence[Floats], mass: Floats) -> list[Floats]:
    """Return the mass that passes through each node."""
    designs = mass.shape[1]
    flows = [mass]
    for layer, share, following in zip(layers, shares, layers[1:], strict=False):
        target = np.maximum(layer.child, 0)[..., None] * np.int64(designs) + np.arange(designs)
        flow = np.bincount(target.ravel(), (share * flows[-1]).ravel(), minlength=len(following.state) * designs)
        flows.append(np.asarray(flow, dtype=float).reshape(-1, designs))
    return flows


def _on_edges(values: Floats, layer: Layer) -> Floats:
    """Spread values (..., transitions, designs) over a layer's edges, (..., Q, nodes or 1, designs)."""
    Q = len(layer.child)
    if values.shape[-2] == Q:
        return values[..., None, :]
    return values.take(layer.state * Q + np.arange(Q)[:, None], axis=-2)
