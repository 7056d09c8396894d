"""Counting moment conditions."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache

from momentfinder.engine.field import Field, effect_positions
from momentfinder.engine.rational import rational_form
from momentfinder.engine.sketch import sketched_rank
from momentfinder.errors import OptionError, choices
from momentfinder.model.catalog import Spec, load
from momentfinder.model.model import Model


@dataclass(frozen=True)
class Count:
    """The numbers of moment conditions."""

    total: int
    parametric: int | None
    by_parameter: Mapping[str, int]


def count(
    model: Spec, T: int, *, initial: Sequence[int] | None = None, target: str | None = None, total_only: bool = False
) -> Count:
    """Count the moment conditions."""
    model = load(model)
    state, common = model.initial_state(initial), (*model.parameters, *model.indices)
    if target is not None and target not in common:
        raise OptionError(f"{target!r} is not a parameter or an index. {choices(target, common)}")
    names = () if total_only else model.parameters if target is None else (target,)
    parametric = None if total_only or target else moments_depending_on(model, T, state, common)
    by_parameter = {name: moments_depending_on(model, T, state, [name]) for name in names}
    return Count(model.Q**T - _rank(model, T, state, frozenset()), parametric, by_parameter)


def moments_depending_on(model: Model, T: int, state: int, names: Iterable[str]) -> int:
    """Return r(names) - r({}): how many moments depend on the named parameters and indices."""
    return _rank(model, T, state, frozenset(names)) - _rank(model, T, state, frozenset())


@lru_cache(maxsize=4096)
def _rank(model: Model, T: int, state: int, names: frozenset[str]) -> int:
    form = rational_form(model, T)
    varying = effect_positions(form) | set(map(model.symbols.index, names))
    return max(sketched_rank(Field.seeded(draw), form, state, varying, model.Q**T) for draw in (0, 1))
