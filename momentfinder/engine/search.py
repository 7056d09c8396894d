"""The search, in the prime field, for short independent moments.

Row-reducing the columns in some order makes each free column a minimal dependent set. Short sets share their
poles, so each round starts from one sequence and takes next whichever adds the fewest. Independent sets form
a matroid: keeping the shortest independent ones seen so far never loses a better basis.
"""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from momentfinder.arrays import Ints
from momentfinder.engine.pieces import expand, pieces_of
from momentfinder.engine.residues import Draw, Quotient, Vector, echelon
from momentfinder.engine.system import System

_NEIGHBORS = 40
_SHORT = 10
_SOLVABLE = 16


@dataclass(frozen=True, order=True)
class Candidate:
    """A minimal ``relation`` among pieces, and the moment that it gives. Better candidates sort first."""

    hard: int
    length: int
    degree: int
    support: tuple[int, ...]
    relation: tuple[int, ...]
    vector: Vector = field(compare=False)


def find_relations(
    system: System, rank: int, wanted: int, separator: Callable[[Draw], Ints], proceed: Callable[[], bool]
) -> list[Candidate]:
    """Return ``wanted`` moments, shortest first, whose images under the matrix ``separator(draw)`` are independent.

    ``rank`` is that of the system's matrix. The search ends early, with the best so far, unless ``proceed()``.
    """
    if not wanted:
        return []
    search = _Search(system, rank, wanted, separator)
    search.offer(search.coincidences(merge=False))
    if search.longest > 2:
        search.offer(search.relations(search.distinct))
        for batch in search.batches():
            if not proceed():
                break
            search.offer(batch)
    if search.longest > _SHORT and proceed():
        search.offer(search.among_merged_pieces())
    return search.best


class _Search:
    def __init__(self, system: System, rank: int, wanted: int, separator: Callable[[Draw], Ints]) -> None:
        self.system, self.rank, self.wanted = system, rank, wanted
        self.draws = Draw(system, 0), Draw(system, 1)
        self.field, self.prime = self.draws[0].field, self.draws[0].field.prime
        self.factors = [draw.factors(rank + 1) for draw in self.draws]
        # Vectors weight the pieces, so the separator's columns lose the factors that are free of the effects.
        scales = self.draws[0].products(self.factors[0][:1], -system.powers * ~system.effectful)
        self.separator = self.field.multiply(separator(self.draws[0]), scales)
        self.screen = Quotient(self.field, self.separator)
        self.best: list[Candidate] = []
        self.seen: set[tuple[int, ...]] = set()
        self.use_pieces(merge=False)

    def use_pieces(self, merge: bool) -> None:
        self.pieces = pieces_of(self.system, merge)
        powers = np.array([piece.powers for piece in self.pieces], dtype=np.int64)
        self.matrix, self.second = (
            draw.products(values[:, self.system.effectful], powers)
            for draw, values in zip(self.draws, self.factors, strict=True)
        )
        self.orders = powers @ _orders(self.system)
        impossible = set(np.flatnonzero(~self.system.possible).tolist())
        first: dict[tuple[int, ...], int] = {}
        self.original = [
            -1 if number in impossible else first.setdefault(piece.powers, number)
            for number, piece in enumerate(self.pieces)
        ]
        self.distinct = np.array(list(first.values()))

    @property
    def longest(self) -> float:
        """The length that a candidate must not exceed to be of any use."""
        return max(kept.length for kept in self.best) if len(self.best) == self.wanted else np.inf

    @cached_property
    def coefficients(self) -> list[list[int]]:
        return [self.draws[0].values(factor.values()) for factor in self.system.collected]

    def offer(self, candidates: Iterable[Candidate]) -> None:
        """Keep the best independent ones among these and the best so far."""
        quotient, kept, confirmed = Quotient(self.field, self.separator), [], set(self.best)
        for candidate in sorted([*self.best, *candidates]):
            if quotient.sees(candidate.vector) and (candidate in confirmed or self.confirm(candidate.relation)):
                quotient.add(candidate.vector)
                kept.append(candidate)
        self.best = kept

    def confirm(self, relation: tuple[int, ...]) -> bool:
        """Whether the pieces are dependent at a second point too: a chance zero would look like a short relation."""
        block = self.second[: len(relation), relation]
        return len(relation) == 1 or self.draws[1].field.rank(block) < len(relation)

    def candidates(self, relations: Iterable[dict[int, int]]) -> Iterator[Candidate]:
        for weights in relations:
            relation = tuple(sorted(weights))
            if relation in self.seen:
                continue
            self.seen.add(relation)
            expanded = expand(weights, self.pieces, lambda j: self.coefficients[j])
            vector = {column: weight % self.prime for column, weight in expanded.items() if weight % self.prime}
            if self.screen.sees(vector):
                degree = int(np.ptp(self.orders[list(relation)], axis=0).sum())
                hard = len(relation) if len(relation) > _SOLVABLE else 0
                yield Candidate(hard, len(vector), degree, tuple(vector), relation, vector)

    def coincidences(self, merge: bool) -> Iterator[Candidate]:
        """Yield the impossible sequences, and the pairs of equal pieces."""
        twins = enumerate(self.original)
        return self.candidates({j: 1} if i < 0 else {i: 1, j: self.prime - 1} for j, i in twins if i != j)

    def relations(self, order: Ints, longest: float = np.inf) -> Iterator[Candidate]:
        """Yield the relation of each of these pieces to the independent ones before it."""
        reduced, pivots = echelon(self.field, self.matrix[: len(order), order])
        free = np.count_nonzero(reduced, axis=0) < longest
        free[pivots] = False
        basis = order[pivots].tolist()
        columns = zip(order[free].tolist(), reduced[:, free].T.tolist(), strict=True)
        return self.candidates(
            {j: self.prime - 1} | {i: weight for i, weight in zip(basis, column, strict=True) if weight}
            for j, column in columns
        )

    def batches(self) -> Iterator[list[Candidate]]:
        """Yield the finds of a few rounds at a time, until a round from every sequence has shortened nothing."""
        generator = np.random.RandomState(0)  # its stream, unlike Generator's, is the same in every numpy
        n = len(self.distinct)
        size, idle = max(32, n // 8), 0
        centers: list[int] = []
        while idle < max(n, 96):
            before = sum(kept.length for kept in self.best)
            if len(centers) < size:
                centers += generator.permutation(max(n, size)).tolist()
            batch: list[Candidate] = []
            for number in range(size):
                longest = self.longest
                width = max(_NEIGHBORS, 2 * int(min(longest, n))) if number % 16 == 0 else _NEIGHBORS
                batch += self.relations(self.neighborhood(centers.pop() % n, width, generator), longest)
            yield batch
            idle = idle + size if sum(kept.length for kept in self.best) == before else 0

    def neighborhood(self, center: int, width: int, generator: np.random.RandomState) -> Ints:
        """Return ``width`` sequences from ``center`` on, each adding the fewest poles to those before it."""
        shuffled = generator.permutation(self.distinct)
        orders, floor = self.orders[shuffled], self.orders[self.distinct[center]]
        taken: list[int] = []
        while len(taken) < width and len(shuffled):
            excess = np.maximum(floor - orders, 0).sum(axis=1)
            covered = excess == 0
            if covered.any():
                taken += shuffled[covered].tolist()
                shuffled, orders = shuffled[~covered], orders[~covered]
            else:
                floor = np.minimum(floor, orders[(excess * (1 + generator.random_sample(len(excess)))).argmin()])
        return np.array(taken[:width])

    def among_merged_pieces(self) -> Iterator[Candidate]:
        """Yield the relations among the pieces whose denominators divide a sequence's."""
        sequences = self.distinct
        self.use_pieces(merge=True)
        yield from self.coincidences(merge=True)
        denominators = [len(factor) > 1 for factor in self.system.collected]
        poles = np.minimum(self.orders[:, : len(denominators)][:, denominators], 0)
        order = np.array(sorted(self.distinct, key=lambda number: self.pieces[number].size))
        for floor in np.unique(poles[sequences], axis=0):
            yield from self.relations(order[(poles[order] >= floor).all(axis=1)])


def _orders(system: System) -> Ints:
    """Return each factor's order of vanishing on each factor, and where one or all of the effects are infinite."""
    monomials = [np.array(list(factor)) for factor in system.collected]
    degrees = [[*table.max(axis=0), table.sum(axis=1).max()] for table in monomials]
    at_infinity = -np.array(degrees, dtype=np.int64).reshape(-1, system.n_effects + 1)
    kept = system.n_effects + (system.n_effects > 1)
    return np.hstack([np.eye(len(monomials), dtype=np.int64), at_infinity[:, :kept]])
