"""Polynomials as a person would write them: factored, nested, and with each repeated sum stored once."""

from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

from flint import fmpz_mpoly

Powers: TypeAlias = tuple[tuple[int, int], ...]
"""Pairs of a number, of a slot or of a sum, and its power."""


class Term(NamedTuple):
    """An integer times powers of slots times powers of the sums in a ``Formulas``."""

    constant: int
    slots: Powers = ()
    sums: Powers = ()


@dataclass(frozen=True)
class Notation:
    """How a language writes a monomial (as a list of factors), a product and a power."""

    monomial: Callable[[Powers], list[str]]
    times: str
    power: Callable[[str, int], str]


class Formulas:
    """A table of irreducible sums, each listed after the sums inside it."""

    def __init__(self) -> None:
        self.sums: list[tuple[Term, ...]] = []
        self._numbers: dict[str, int] = {}

    def add(self, polynomial: fmpz_mpoly) -> Term:
        """Return a nonzero polynomial as a product."""
        constant, factors = polynomial.factor()
        slots = [(factor.degrees().index(1), int(power)) for factor, power in factors if len(factor) == 1]
        others = sorted((len(factor), str(factor), factor, int(power)) for factor, power in factors if len(factor) > 1)
        sums = tuple((self._number(text, factor), power) for _, text, factor, power in others)
        return Term(int(constant), tuple(sorted(slots)), sums)

    def uses(self, roots: Iterable[Term]) -> Counter[int]:
        """Count the places where each sum appears, if every sum under ``roots`` is written out once."""
        counts = Counter(number for term in roots for number, _ in term.sums)
        for number in range(max(counts, default=-1), -1, -1):
            if number in counts:
                counts.update(inner for term in self.sums[number] for inner, _ in term.sums)
        return counts

    def size(self, number: int) -> int:
        """Return the number of monomials in a sum, as it is written."""
        return sum(max(1, sum(self.size(inner) for inner, _ in term.sums)) for term in self.sums[number])

    def write(self, term: Term, notation: Notation, names: Mapping[int, str]) -> str:
        """Write a product, with the sums in ``names`` by name and the others in full."""
        factors = notation.monomial(term.slots)
        if term.constant == 1 and not factors and [power for _, power in term.sums] == [1]:
            ((number, _),) = term.sums
            return names.get(number) or " ".join(self.summands(number, notation, names))
        return self._product(term, notation, names)

    def summands(self, number: int, notation: Notation, names: Mapping[int, str]) -> list[str]:
        """Write a sum's terms, each after the first with its sign in front."""
        first, *rest = self.sums[number]
        signed = [
            ("- " if term.constant < 0 else "+ ")
            + self._product(term._replace(constant=abs(term.constant)), notation, names)
            for term in rest
        ]
        return [self._product(first, notation, names), *signed]

    def _product(self, term: Term, notation: Notation, names: Mapping[int, str]) -> str:
        factors = notation.monomial(term.slots)
        for number, power in term.sums:
            base = names.get(number) or f"({' '.join(self.summands(number, notation, names))})"
            factors.append(base if power == 1 else notation.power(base, power))
        if abs(term.constant) != 1 or not factors:
            factors.insert(0, str(abs(term.constant)))
        return ("-" if term.constant < 0 else "") + notation.times.join(factors)

    def _number(self, text: str, factor: fmpz_mpoly) -> int:
        if text not in self._numbers:
            terms = self._nest(factor)
            self._numbers[text] = len(self.sums)
            self.sums.append(terms)
        return self._numbers[text]

    def _nest(self, polynomial: fmpz_mpoly) -> tuple[Term, ...]:
        """Collect in a slot of the lowest degree: that leaves few parts, and they tend to factor."""
        _, negated = min((degree, -slot) for slot, degree in enumerate(polynomial.degrees()) if degree > 0)
        generator, terms, power = polynomial.context().gen(-negated), list[Term](), 0
        while polynomial:
            polynomial, part = divmod(polynomial, generator)
            if part:
                terms = [*self._opened(self.add(part * generator**power)), *terms]
            power += 1
        return tuple(sorted(terms, key=lambda term: term.constant < 0))

    def _opened(self, term: Term) -> Sequence[Term]:
        """Drop parentheses that only a sign stands in front of."""
        if abs(term.constant) != 1 or term.slots or [power for _, power in term.sums] != [1]:
            return [term]
        return [inner._replace(constant=inner.constant * term.constant) for inner in self.sums[term.sums[0][0]]]


def repeated_factors(formulas: Formulas, roots: Sequence[Term], name: str) -> dict[int, str]:
    """Name, in order of appearance, the factors that occur twice and are long enough to be worth it."""
    counts = Counter(number for term in roots for number, _ in term.sums)
    chosen = [number for number, uses in counts.items() if uses > 1 and formulas.size(number) > 2]
    return {number: name.replace("#", str(position)) for position, number in enumerate(chosen, 1)}
