"""The game's log-likelihood on a sample, with analytic scores and Hessian (Bjorn and Vuong, Section 4)."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from momentfinder.estimators.stackelberg import game
from momentfinder.estimators.stackelberg.game import A1, OUTCOMES, SHARED, U, V
from momentfinder.support.arrays import Floats, Ints

# Small chunks stay in the processor's cache, and keep memory flat.
_CHUNK = 2048


@dataclass(frozen=True, eq=False)
class Player:
    """One player's choices (n,), and the covariates (terms, n) of that player's index."""

    outcome: str
    choices: Ints
    terms: tuple[str, ...]
    covariates: Floats


@dataclass(frozen=True, eq=False)
class GameLikelihood:
    """A sample of games. ``theta`` lists a1, a0, delta, rho, the leader's coefficients, and the follower's."""

    leader: Player
    follower: Player

    @cached_property
    def names(self) -> tuple[str, ...]:
        """The names of theta's entries."""
        terms = [f"leader.{term}" for term in self.leader.terms] + [f"follower.{term}" for term in self.follower.terms]
        return (*SHARED, *terms)

    @cached_property
    def scale(self) -> Floats:
        """For each entry of theta, the change that moves its index by about one."""
        rows = self.design
        spread = np.where(np.ptp(rows, axis=1) > 0, rows.std(axis=1), np.abs(rows[:, 0]))
        return 1 / np.where(spread > 0, spread, 1)

    @cached_property
    def place(self) -> Ints:
        """The row of the game's point that each entry of theta moves."""
        return np.array([*range(A1, 6), *[U] * len(self.leader.terms), *[V] * len(self.follower.terms)])

    @cached_property
    def outcome(self) -> Ints:
        """Each game's position in OUTCOMES."""
        return 2 * self.leader.choices + self.follower.choices

    def reversed(self) -> "GameLikelihood":
        """Return the sample with the players' roles exchanged."""
        return GameLikelihood(self.follower, self.leader)

    def point(self, theta: Floats, design: Floats) -> Floats:
        """Return the game's point, (6, n), at a ``design`` of the same players."""
        return ((np.arange(6)[:, None] == self.place) * theta) @ design

    def evaluate(self, theta: Floats, weights: Floats) -> tuple[float, Floats, Floats]:
        """Return the weighted log-likelihood, its gradient and its Hessian."""
        value, gradient, hessian = 0.0, np.zeros(len(theta)), np.zeros((len(theta), len(theta)))
        for rows, design, part in self._parts(theta):
            weighted = design * weights[rows]
            value += float(part.value @ weights[rows])
            gradient += np.einsum("kn,kn->k", part.gradient[self.place], weighted)
            for row in range(6):
                own = self.place == row
                hessian[own] += design[own] @ (part.hessian[row, self.place] * weighted).T
        return value, gradient, hessian

    def contributions(self, theta: Floats) -> tuple[Floats, Floats]:
        """Return each game's log-likelihood (n,) and scores (n, k), unweighted."""
        values, scores = np.empty(len(self.outcome)), np.empty((len(self.outcome), len(theta)))
        for rows, design, part in self._parts(theta):
            values[rows], scores[rows] = part.value, (part.gradient[self.place] * design).T
        return values, scores

    def outcome_probabilities(self, theta: Floats, design: Floats) -> Iterator[tuple[slice, Floats, Floats]]:
        """Yield chunks of a design's rows, with the probabilities (4, n) and their gradients in theta (4, k, n)."""
        for start in range(0, design.shape[1], _CHUNK):
            rows = slice(start, start + _CHUNK)
            levels, slopes = game.probabilities(self.point(theta, design[:, rows]))
            yield rows, levels, slopes[:, self.place] * design[:, rows]

    @cached_property
    def design(self) -> Floats:
        """What multiplies each entry of theta in each game, (k, n)."""
        return design_of(self.leader.covariates, self.follower.covariates)

    @cached_property
    def _chunks(self) -> list[tuple[tuple[int, int], Ints, Floats]]:
        found = [(choices, np.flatnonzero(self.outcome == number)) for number, choices in enumerate(OUTCOMES)]
        chunks = [(choices, rows[i : i + _CHUNK]) for choices, rows in found for i in range(0, len(rows), _CHUNK)]
        return [(choices, rows, np.ascontiguousarray(self.design[:, rows])) for choices, rows in chunks]

    def _parts(self, theta: Floats) -> Iterator[tuple[Ints, Floats, game.LogProbability]]:
        for choices, rows, design in self._chunks:
            yield rows, design, game.log_probability(self.point(theta, design), *choices)


def design_of(leader: Floats, follower: Floats) -> Floats:
    """Return what multiplies each entry of theta, (k, n), from the players' covariates."""
    return np.vstack([np.ones((len(SHARED), leader.shape[1])), leader, follower])
