"""The rank of the probability vectors, without listing the sequences.

Entry (i, j) of a *sketch* is sum_y P(y | point i) prod_t g_jt(y_t), for random test functions g: one
forward pass over the lagged states. Product functions span every function of the sequence, so a large
enough sketch has the rank of the probability vectors themselves.
"""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from momentfinder.arrays import Ints
from momentfinder.engine.field import Field
from momentfinder.engine.rational import RationalForm

# The forward pass works on this many numbers at a time, so that they stay in the processor's cache.
_CACHED_NUMBERS = 16_384
_SMALLEST_BLOCK, _LARGEST_BLOCK = 48, 192


def pair(field: Field, transitions: Ints, tests: Ints, state: int) -> Ints:
    """Return the sketch (n, m) of transitions (n, T, states, Q) against test functions (T, Q, m)."""
    n, T, n_states, Q = transitions.shape
    sketch = np.ones((n, tests.shape[-1]), dtype=np.int64)
    if n_states == 1:
        for t in range(T):
            sketch = field.multiply(sketch, field.matmul(transitions[:, t, 0], tests[t]))
        return sketch
    step = max(1, _CACHED_NUMBERS // (n_states * tests.shape[-1]))
    for start in range(0, n, step):
        sketch[start : start + step] = _forward(field, transitions[start : start + step], tests, state)
    return sketch


def sketched_rank(
    field: Field, form: RationalForm, state: int, varying: Collection[int], ceiling: int, expected: int = 0
) -> int:
    """Return the rank as the symbols at ``varying`` move, or ``ceiling`` if it is no less than that.

    The sketch gains a block of rows and columns at a time, and is factored as it grows, until the Schur
    complement of the part so far is singular. The result never exceeds the true rank.
    """
    T, Q = len(form.transitions), form.model.Q
    fixed = field.point(form)
    transitions = np.empty((0, T, form.model.n_states, Q), dtype=np.int32)
    tests = np.empty((T, Q, 0), dtype=np.int64)
    blocks: list[_Block] = []
    while True:
        rank = len(transitions)
        size = min(max(rank // 2, _SMALLEST_BLOCK), _LARGEST_BLOCK)
        if rank <= expected < rank + 2 * _LARGEST_BLOCK:
            size = max(expected + 1 - rank, 8) if expected else size
        size = min(size, ceiling - rank)
        new_transitions = field.transitions(form, field.points(form, size, fixed, varying))
        new_tests = field.random(T, Q, size)
        tests = np.concatenate([tests, new_tests], axis=-1)
        rows = pair(field, new_transitions, tests, state)
        left, above = _border(field, blocks, rows[:, :rank], pair(field, transitions, new_tests, state))
        complement = field.matrix(field.reduce(rows[:, rank:] - field.matmul(left, above)))
        gained = complement.rank()
        if gained < size or rank + size == ceiling:
            return rank + gained
        blocks.append(_Block(left, above, field.array(complement.inv())))
        transitions = np.concatenate([transitions, new_transitions.astype(np.int32)])


@dataclass(frozen=True)
class _Block:
    """One step of a block LU factorization: its rows of L, its columns of U, and its pivot's inverse."""

    left: Ints
    above: Ints
    inverse: Ints


def _border(field: Field, blocks: list[_Block], rows: Ints, columns: Ints) -> tuple[Ints, Ints]:
    """Turn new rows and columns of the sketch, in place, into those of L and of U, by substitution."""
    start = 0
    for block in blocks:
        own = slice(start, start + len(block.inverse))
        remainder = field.reduce(rows[:, own] - field.matmul(rows[:, :start], block.above))
        rows[:, own] = field.matmul(remainder, block.inverse)
        columns[own] = field.reduce(columns[own] - field.matmul(block.left, columns[:start]))
        start = own.stop
    return rows, columns


def _forward(field: Field, transitions: Ints, tests: Ints, state: int) -> Ints:
    n, T, n_states, Q = transitions.shape
    kept = n_states // Q  # a state is its oldest outcome, then the lags that the next state keeps
    steps = transitions.astype(np.int64).reshape(n, T, Q, kept, Q).transpose(1, 0, 3, 4, 2)
    mass = np.zeros((n, kept, Q, tests.shape[-1]), dtype=np.int64)
    mass[:, state % kept] = field.multiply(tests[0], transitions[:, 0, state, :, None])
    for t in range(1, T):
        by_oldest = mass.reshape(n, Q, kept, -1).swapaxes(1, 2)
        mass = field.multiply(field.matmul(steps[t], by_oldest), tests[t])
    return field.reduce(mass.sum(axis=(1, 2)))
