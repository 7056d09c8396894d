"""The ends of each piece of an identified set, found by walking outwards from points inside it."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import chain

import numpy as np

from momentfinder.engine.bounding.mixtures import TOLERANCE, Mixing, Mixtures
from momentfinder.engine.bounding.population import Population
from momentfinder.model.quantities import Quantity
from momentfinder.support.arrays import Floats
from momentfinder.support.errors import OptionError

_RESOLUTION = 5e-5  # the shortest step, in units
_CLOSER = 64  # how much shorter still the steps get before a set is called a point
_REACH = 20  # the units past which an end is open
_STEPS = 100  # in one walk; the next grid's walk goes on from there
_FAINT = 100 * TOLERANCE  # a misfit this small, a few steps past an end, shows that the tolerance put it there
_FINEST = 3  # times as fine as the first grid
_HOLLOWS = 12  # scattered points from which to search for other pieces
_DETOURS = 2  # other points from which to try to get past an end


@dataclass(frozen=True)
class Found:
    """A set's ``pieces``, in order; the furthest that an end ``moved`` on the last grid; and any ``doubt``."""

    truth: float
    pieces: list[tuple[float, float]]
    moved: float
    doubt: str | None


@dataclass(frozen=True, order=True)
class _End:
    """The last point that fits. It is ``blurred`` if the misfit passes the tolerance too slowly to place it."""

    value: float
    mixture: Mixing = field(compare=False)
    blurred: bool = False


def identified_sets(population: Population, quantities: Sequence[Quantity]) -> list[Found]:
    """Return the set of each of theta, and then of each quantity's average, refining the grid until they settle."""
    lines = [_Line(population, target) for target in (*range(len(population.truth)), *quantities)]
    inside = list(_roots(population))
    for fineness in range(1, _FINEST + 1):
        for line in lines:
            inside += line.extend(fineness, inside)
        if fineness > 1 and all(line.settled for line in lines):
            break
    return [line.found() for line in lines]


def _roots(population: Population) -> Iterator[Mixing]:
    """Yield the truth, and the points of the set that searches reach from starts around it.

    The starts lie along its axes, and at those of some scattered points that fit better than their two neighbours.
    """
    mixtures, k = Mixtures(population, 1), len(population.truth)
    yield mixtures.nearest(population.truth, population.nodes)
    if not k:
        return

    def at(offset: Floats) -> Mixing:
        theta = population.truth + np.sinh(offset) * (population.units + np.abs(population.truth))
        return mixtures.nearest(theta, mixtures.grid)

    strata = np.tile(np.linspace(-2.5, 2.5, min(60 * k**2, 240))[:, None], k)
    offsets = np.random.default_rng(0).permuted(strata, axis=0)
    scattered = sorted(zip(map(at, offsets), offsets, strict=True), key=lambda pair: pair[0].misfit)
    ranked = np.array([offset for _, offset in scattered])
    neighbours = np.argsort(np.linalg.norm(ranked[:, None] - ranked, axis=2), axis=1)[:, 1:3]
    hollows = [mixture for rank, (mixture, _) in enumerate(scattered) if rank < neighbours[rank].min()]
    for start in (*map(at, np.kron(np.eye(k), [[-1.5], [-0.6], [0.6], [1.5]])), *hollows[:_HOLLOWS]):
        if (root := mixtures.search(start, np.zeros(k))).fits:
            yield root


class _Line:
    """The values that one of theta, given by its position, or one quantity's average takes on the identified set."""

    def __init__(self, population: Population, target: int | Quantity) -> None:
        self._population, self._k = population, len(population.truth)
        self._quantity = target if isinstance(target, Quantity) else None
        self._mixtures = Mixtures(population, 1, self._quantity)
        if isinstance(target, Quantity):
            averages = population.values(target, population.truth, population.nodes) @ population.masses
            if not np.isfinite(averages).all():
                raise OptionError(f"{target.label!r} has no finite average at the true values. Check its divisions.")
            self._weights = np.append(np.zeros(self._k), np.full(len(population), 1 / len(population)))
            point, self._unit = np.append(population.truth, averages), float(self._mixtures.units[-1]) / 5
            # If any mass can move, some can go to any effect. So a function with no bound has an open end at once.
            extremes = self._mixtures.extremes() * [-1, 1]
            reach = np.where(extremes > 1e5 * self._unit, 0, _REACH * self._unit + np.abs(extremes))
        else:
            self._weights = np.eye(self._k)[target]
            point, self._unit = population.truth, float(population.units[target])
            reach = np.full(2, _REACH * self._unit + 2 * abs(point[target]))
        truth = self._mixtures.nearest(point, population.nodes)
        assert truth.fits, "the true effects are among the candidates"
        self._truth, self._resolution = self._value(truth), _RESOLUTION * self._unit
        self._reach = dict(zip((-1, 1), reach, strict=True))
        self._pieces = [(_End(self._truth, truth), _End(self._truth, truth))]
        self._moved = 0.0

    @property
    def settled(self) -> bool:
        """Whether the last grid left the ends where they were."""
        return self._moved <= 10 * self._resolution

    def found(self) -> Found:
        """Return the set as it stands."""
        doubt = None
        if not self.settled:
            doubt = "an end was still moving on the finest grid, so the set may be wider than shown."
        elif any(end.blurred for end in chain(*self._pieces)):
            doubt = "rounding error hides an end, so the set may be narrower than shown, or a point."
        return Found(self._truth, [(lower.value, upper.value) for lower, upper in self._pieces], self._moved, doubt)

    def extend(self, fineness: int, inside: Sequence[Mixing]) -> list[Mixing]:
        """Push the ends outwards on a grid, and add the pieces of any points ``inside`` the set. Return the ends."""
        self._mixtures = Mixtures(self._population, fineness, self._quantity)
        before = [end.value for end in chain(*self._pieces)]
        pieces = [(self._end(lower, -1, inside), self._end(upper, 1, inside)) for lower, upper in self._pieces]
        for mixture in inside:
            value = float(self._weights @ self._point(mixture))
            if not any(low.value - self._resolution <= value <= up.value + self._resolution for low, up in pieces):
                start = _End(value, self._adopted(mixture))
                pieces.append((self._end(start, -1, inside), self._end(start, 1, inside)))
        self._pieces = self._merged(pieces)
        ends = list(chain(*self._pieces))
        new = [end.value for end in ends if end.value not in before]
        self._moved = max((min(abs(value - old) for old in before) for value in new), default=0.0)
        return [end.mixture for end in ends]

    def _end(self, start: _End, sign: int, inside: Sequence[Mixing]) -> _End:
        """Walk to an end. It may be that of one branch only, so try to pass it from the points furthest away."""
        end = self._walk(start, sign)
        thetas = np.array([mixture.point[: self._k] for mixture in (end.mixture, *inside)]) / self._population.units
        tried = [0]
        while len(tried) <= _DETOURS and math.isfinite(end.value):
            distances = np.linalg.norm(thetas[:, None] - thetas[tried], axis=2).min(axis=1)
            if distances.max() < _RESOLUTION:
                break
            tried.append(int(distances.argmax()))
            value = end.value + sign * self._resolution
            if (beyond := self._search(self._adopted(inside[tried[-1] - 1]), value)).fits:
                end = self._walk(_End(value, beyond), sign)
        return end

    def _walk(self, start: _End, sign: int) -> _End:
        """Step outwards until the shortest step fails. After a longer one fails, aim at the misfit's zero."""
        value, mixture, failures = start.value, start.mixture, 0
        step = shortest = self._resolution
        horizon = max(sign * value, sign * self._truth) + self._reach[sign]
        for _ in range(_STEPS):
            if math.isinf(value) or sign * value > horizon:
                return _End(sign * math.inf, mixture)
            trial = self._search(mixture, value + sign * step)
            if trial.fits:
                value, mixture = value + sign * step, trial
                longest = 0.05 * self._unit + abs(value - start.value) / 4  # a longer step could leap a gap
                step, failures = shortest if failures else min(16 * step, longest), 0
            elif step > shortest:
                failures += 1
                slope = sign * np.tensordot(trial.residuals, self._mixtures.slopes(trial)) @ self._forced(1)
                aim = float(step - trial.misfit**2 / slope - shortest / 3) if slope > 0 else 0
                step = max(aim if aim > 0 and failures < 4 else step / 4, shortest)
            elif value != self._truth:
                faint = trial.misfit < _FAINT and self._search(mixture, value + 4 * sign * step).misfit < _FAINT
                return _End(value, mixture, faint)
            elif shortest == self._resolution and trial.misfit > _CLOSER**2 * TOLERANCE:
                # Tell a narrow interval from a point. Even a misfit that grows as a square will show that close.
                step = shortest = shortest / _CLOSER
            else:
                break
        return _End(value, mixture)

    def _search(self, start: Mixing, value: float) -> Mixing:
        return self._mixtures.search(start, self._forced(value - self._value(start)))

    def _forced(self, change: float) -> Floats:
        """Return the shortest step, in units, that changes the value by this much."""
        normal = self._weights * self._mixtures.units
        return normal * change / (normal @ normal)

    def _value(self, mixture: Mixing) -> float:
        return float(self._weights @ mixture.point)

    def _point(self, mixture: Mixing) -> Floats:
        """Return the point on this line of a mixture from any line."""
        theta = mixture.point[: self._k]
        if not self._quantity:
            return theta
        values = np.nan_to_num(self._population.values(self._quantity, theta, mixture.atoms))
        return np.append(theta, (values * mixture.weights).sum(axis=1))

    def _adopted(self, mixture: Mixing) -> Mixing:
        return self._mixtures.nearest(self._point(mixture), mixture.atoms)

    def _merged(self, pieces: Sequence[tuple[_End, _End]]) -> list[tuple[_End, _End]]:
        merged: list[tuple[_End, _End]] = []
        for lower, upper in sorted(pieces):
            if merged and lower.value <= merged[-1][1].value + 2 * self._resolution:
                merged[-1] = merged[-1][0], max(merged[-1][1], upper)
            else:
                merged.append((lower, upper))
        return merged
