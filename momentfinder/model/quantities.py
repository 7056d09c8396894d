"""Functions of the effects whose averages a researcher wants."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from momentfinder.model.events import Contrast, Event, lag_contrasts
from momentfinder.model.expression import Leaf, Outcome, Symbol, Time, evaluate, walk
from momentfinder.model.model import Model
from momentfinder.model.one_period import one_period
from momentfinder.model.program import NUMERIC_FUNCTIONS
from momentfinder.support.arrays import Floats, Ints
from momentfinder.support.errors import OptionError


@dataclass(frozen=True)
class Quantity:
    """A function of the effects, whose average over units is wanted.

    ``value(symbols' values, t, coefficients by name)`` computes it. The engine reads the same function from its
    ``text``, or from its ``transitions``: a weight for each lagged state and joint outcome.
    """

    label: str
    value: Callable[[Sequence[Any], Ints, Mapping[str, float]], Floats]
    text: str | None = None
    transitions: Contrast | None = None


def lag_effects(model: Model) -> Iterator[Quantity]:
    """Yield the change in each marginal event's probability as one lag goes from zero to another level."""
    for label, contrast in lag_contrasts(model):
        yield Quantity(label, partial(_combine, model, contrast), transitions=contrast)


def slope(model: Model, event: Event, symbol: int, coefficient: str, covariate: str) -> Quantity:
    """Return the slope of an event's probability, with the lags at zero, in a covariate of the index ``symbol``."""

    def value(values: Sequence[Any], t: Ints, named: Mapping[str, float]) -> Floats:
        probabilities, scores = one_period(model).scores(values, 0, t, [symbol])
        return named[coefficient] * (probabilities * scores[0])[event.joint].sum(axis=0)

    return Quantity(f"{event.label}: slope in {covariate}", value)


def written(model: Model, text: str) -> Quantity:
    """Return a user's function of the effects, parameters, indices and ``t``."""
    tree = model.parse(text)
    if any(isinstance(node, Outcome) for node in walk(tree)):
        raise OptionError(f"{text!r} uses an outcome or a lag. Write its value instead, as in logistic(alpha + gamma).")

    def value(values: Sequence[Any], t: Ints, _: object) -> Floats:
        known: dict[Leaf, Any] = {Time(): 1.0 * t, **{Symbol(j): part for j, part in enumerate(values)}}
        result = evaluate(tree, known.__getitem__, np.float64, NUMERIC_FUNCTIONS)
        return result + np.zeros(np.broadcast_shapes(*map(np.shape, values)))

    return Quantity(text, value, text=text)


def _combine(model: Model, weights: Contrast, values: Sequence[Any], t: Ints, _: object) -> Floats:
    probabilities = {
        state: one_period(model).probabilities(values, state, t) for state in {state for state, _ in weights}
    }
    return np.sum([weight * probabilities[state][q] for (state, q), weight in weights.items()], axis=0)
