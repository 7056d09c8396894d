"""A caller's options: checking them, and naming them in a message as that caller would type them."""

import json
import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from functools import wraps
from inspect import Parameter, signature
from numbers import Integral, Real
from typing import Any, TypeAlias, TypeVar, cast

from momentfinder.support.errors import KeywordError, OptionError, choices

Checked = TypeVar("Checked", bound=Callable[..., Any])
Spelling: TypeAlias = Callable[[str, Any, str | None], str]
"""Writes an option, given the arguments of ``option``."""

# The keywords whose flags have another name.
FLAGS = {
    "indices": "index",
    "outcomes": "outcome",
    "params": "set",
    "parameters": "show",
    "labels": "label",
    "functions": "function",
    "methods": "method",
    "stubs": "wide",
    "role": "pair",
    "members": "pair",
}


class Placeholder(str):
    """Stands for a value in a message, and so has no quotes: ``step=N``."""

    __repr__ = str.__str__


def _as_keyword(name: str, value: Any, of: str | None) -> str:
    text = name if value is None else f"{name}={_literal(value)}"
    return f"`{of}(..., {text}{'=...' if value is None else ''})`" if of else f"`{text}`"


def _literal(value: Any) -> str:
    return json.dumps(value, ensure_ascii=False) if type(value) is str else repr(value)


SPELLING: ContextVar[Spelling] = ContextVar("spelling", default=_as_keyword)


def option(name: str, value: Any = None, *, of: str | None = None) -> str:
    """Return an option for a message: ``method="cre"`` in Python, and ``--method cre`` on the command line.

    ``name`` is the Python keyword. ``of`` names its function, if that is not the one that the user called.
    The answer depends on the caller, so it cannot be kept in a constant.
    """
    return SPELLING.get()(name, value, of)


def in_words(*, python: str, command: str) -> str:
    """Choose between two wordings, where a keyword and its flag differ in more than spelling."""
    return python if SPELLING.get() is _as_keyword else command


def either(name: str, *values: Any, of: str | None = None) -> str:
    """Return an option with a choice of values. A flag is written only once: ``--step year, quarter or month``."""
    first, *others = (option(name, value, of=of) for value in values)
    *listed, last = first, *(text.removeprefix(f"{option(name)} ") for text in others)
    return f"{', '.join(listed)} or {last}" if listed else last


@contextmanager
def spelled(spelling: Spelling) -> Iterator[None]:
    """Let ``spelling`` write the options in all messages that are made inside the block."""
    token = SPELLING.set(spelling)
    try:
        yield
    finally:
        SPELLING.reset(token)


def checks_keywords(target: Checked) -> Checked:
    """Make a public function, method or constructor answer an unknown keyword with the nearest one that it has."""
    parameters = signature(target).parameters
    assert all(parameter.kind is not Parameter.VAR_KEYWORD for parameter in parameters.values()), "use split_options"
    known = [name for name in parameters if name != "self"]
    function = vars(target)["__init__"] if isinstance(target, type) else target

    @wraps(function)
    def checked(*args: Any, **keywords: Any) -> Any:
        require_known(target.__name__, keywords, known)
        return function(*args, **keywords)

    if not isinstance(target, type):
        return cast(Checked, checked)
    target.__init__ = checked  # type: ignore[misc]
    return target


def require_known(owner: str, given: Iterable[str], known: Sequence[str]) -> None:
    """Refuse a keyword that is not ``known``. A flag's name gets the keyword that stands for it."""
    for name in given:
        if name not in known:
            meant = next((keyword for keyword in known if FLAGS.get(keyword) == name), name)
            raise KeywordError(f"{owner} has no option {name!r}. {choices(meant, known, most=40)}")


def split_options(
    function: Callable[..., Any], options: Mapping[str, Any], *groups: Sequence[str]
) -> list[dict[str, Any]]:
    """Sort the ``**options`` of a function into groups of names, and refuse any that belongs to none."""
    named = [name for name, part in signature(function).parameters.items() if part.kind is not Parameter.VAR_KEYWORD]
    known = dict.fromkeys([*named, *(name for group in groups for name in group)])
    require_known(function.__name__, options, list(known))
    return [{name: options[name] for name in group if name in options} for group in groups]


def require_whole(name: str, value: Any, least: int, hint: str = "") -> None:
    """Require a whole number of at least ``least``. A ``hint`` follows the remedy."""
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise OptionError(f"{name} is {value!r:.60}. Use a whole number, {least} or more. {hint}".rstrip())


def checked_values(values: Mapping[str, Any] | None, names: Sequence[str], verb: str) -> dict[str, float]:
    """Return finite values for some of ``names``. ``verb`` says what they are for, as in "fix"."""
    if not isinstance(values, Mapping | None):
        raise OptionError(f'Give the values to {verb} by name, as in {{"rho": 0}}.')
    for name, value in (values or {}).items():
        if name not in names:
            raise OptionError(f"Cannot {verb} {name!r}: there is no such parameter. {choices(name, names)}")
        if not isinstance(value, Real) or not math.isfinite(value):
            raise OptionError(f"Cannot {verb} {name} at {value!r}. Give a finite number.")
    return {name: float(value) for name, value in (values or {}).items()}
