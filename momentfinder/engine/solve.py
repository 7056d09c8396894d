"""Solving one minimal relation among pieces, over the integer polynomials."""

import random
from collections.abc import Sequence
from functools import reduce

import numpy as np
from flint import fmpz_mat, fmpz_mpoly

from momentfinder.engine.pieces import Piece, expand
from momentfinder.engine.system import Collected, Moment, System

Row = list[fmpz_mpoly]


class TooLarge(Exception):
    """A polynomial has outgrown the number of terms allowed to this attempt."""


def solve(system: System, pieces: tuple[Piece, ...], relation: Sequence[int], most_terms: int) -> Moment:
    """Return the coefficients, as coprime polynomials, of the one moment on a minimal dependent set of pieces."""
    if len(relation) == 1:
        return {relation[0]: system.context.constant(1)}
    rows = _equations(system, [pieces[number] for number in relation], most_terms)
    weights = dict(zip(relation, _kernel(_independent(rows), most_terms), strict=True))
    weights = expand(weights, pieces, lambda j: list(system.collected[j].values()))
    # A column is its piece times the factors that are free of the effects: divide those out.
    scales = system.powers[list(weights)] * ~system.effectful
    scales = scales.max(axis=0) - scales
    scaled = _primitive(
        [weight * system.product(scale) for weight, scale in zip(weights.values(), scales, strict=True)]
    )
    sign = 1 if scaled[0].leading_coefficient() > 0 else -1
    return {column: sign * coefficient for column, coefficient in zip(weights, scaled, strict=True)}


def _equations(system: System, pieces: Sequence[Piece], most_terms: int) -> list[Row]:
    """Clear the denominators, and return the coefficients of each power of the effects."""
    powers = np.array([piece.powers for piece in pieces], dtype=int)
    numerators = []
    for row in powers - powers.min(axis=0):
        numerator = {(0,) * system.n_effects: system.context.constant(1)}
        for j in np.repeat(np.arange(len(row)), row):
            numerator = _times(numerator, system.collected[j])
            _require(list(numerator.values()), most_terms)
        numerators.append(numerator)
    zero = system.context.constant(0)
    monomials = sorted({monomial for numerator in numerators for monomial in numerator})
    return [[numerator.get(monomial, zero) for numerator in numerators] for monomial in monomials]


def _times(left: Collected, right: Collected) -> Collected:
    product: Collected = {}
    for first, a in left.items():
        for second, b in right.items():
            monomial = tuple(map(int.__add__, first, second))
            product[monomial] = product[monomial] + a * b if monomial in product else a * b
    return product


def _independent(rows: list[Row]) -> list[Row]:
    """Return the smallest rows that have the rank of them all, judged at a random point."""
    rows = sorted(map(_primitive, rows), key=lambda row: sum(map(len, row)))
    if len(rows) < len(rows[0]):
        return rows
    generator = random.Random(0)
    point = [generator.getrandbits(40) for _ in range(rows[0][0].context().nvars())]
    echelon, _, rank = fmpz_mat([[entry(*point) for entry in row] for row in rows]).transpose().rref()
    return [rows[next(i for i, entry in enumerate(line) if entry)] for line in echelon.tolist()[:rank]]


def _kernel(rows: list[Row], most_terms: int) -> Row:
    """Return the primitive vector that spans the rows' kernel."""
    one, width = rows[0][0].context().constant(1), len(rows[0])
    steps = []
    while rows := [row for row in rows if any(row)]:
        i, column = _pivot(rows)
        pivot = rows.pop(i)
        steps.append((pivot, column))
        for k, row in enumerate(rows):
            if row[column]:
                a, b = _primitive([pivot[column], row[column]])
                rows[k] = _primitive([a * x - b * y for x, y in zip(row, pivot, strict=True)])
                _require(rows[k], most_terms)
    (free,) = set(range(width)) - {column for _, column in steps}
    vector = [one * int(column == free) for column in range(width)]
    for pivot, column in reversed(steps):
        scale, value = _primitive([pivot[column], -sum(a * x for a, x in zip(pivot, vector, strict=True))])
        vector = [scale * x for x in vector]
        vector[column] = value
        _require(vector, most_terms)
    return vector


def _pivot(rows: Sequence[Row]) -> tuple[int, int]:
    """Choose the entry whose elimination multiplies the fewest terms: Markowitz's rule, weighted by size."""
    sizes = np.array([list(map(len, row)) for row in rows], dtype=float)
    in_row, in_column = sizes.sum(axis=1, keepdims=True), sizes.sum(axis=0)
    touched = (in_row * (sizes > 0)).sum(axis=0) - in_row - (in_column - sizes)
    work = sizes * touched + (in_row - sizes) * (in_column - sizes)
    i, column = np.unravel_index(np.where(sizes > 0, work, np.inf).argmin(), sizes.shape)
    return int(i), int(column)


def _primitive(row: Row) -> Row:
    """Divide out the entries' greatest common divisor."""
    entries = sorted(filter(None, row), key=len)
    divisor = reduce(lambda a, b: a if a.is_one() else a.gcd(b), entries) if entries else None
    return row if divisor is None or divisor.is_one() else [entry / divisor for entry in row]


def _require(row: Row, most_terms: int) -> None:
    if max(map(len, row)) > most_terms:
        raise TooLarge
