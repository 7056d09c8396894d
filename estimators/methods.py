"""The methods of ``fit``. To add one, write its module and give it an entry in METHODS.

The module has ``estimate(panel, request, *, <the method's own keywords>) -> Estimate``, and is imported on first use.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from momentfinder.estimators.core.estimate import Estimate


@dataclass(frozen=True)
class Keyword:
    """One of a method's own keywords, as the command line asks for it.

    ``kind`` converts each value; ``bool`` makes a switch, and ``bool | None`` one that can also be turned off.
    ``values`` is how many it takes, if not one: a number, "+" for one or more, or "*" for any.
    """

    name: str
    purpose: str
    kind: Any = str
    placeholder: str | tuple[str, ...] | None = None
    values: int | str | None = None
    choices: tuple[str, ...] | None = None
    repeats: bool = False


@dataclass(frozen=True)
class Method:
    """What ``fit``, ``power`` and the command line need to know of an estimator.

    Attributes
    ----------
    module : str
        Its module within ``estimators``.
    keywords : tuple of Keyword
        Its own keywords.
    refuses_T : str
        For a method without windows that refuses a T: why, as the rest of a sentence that starts with its name.
    ignores_T : str
        For one that goes on with a note instead: what it uses, as the start of that note.
    for_power : callable or None
        Returns its keywords for a population with T periods. None keeps the method out of ``power``.
    keeps_short_runs : bool
        Whether, at its default T, it uses shorter runs whole. Then a T past the longest run changes nothing.
    pools : bool
        Whether it estimates each effect as one constant. Those can be tied, and its results offer ``predict``.
    """

    module: str
    keywords: tuple[Keyword, ...] = ()
    refuses_T: str = ""
    ignores_T: str = ""
    for_power: Callable[[int], Mapping[str, Any]] | None = lambda T: {}
    keeps_short_runs: bool = False
    pools: bool = False

    def load(self) -> "Callable[..., Estimate]":
        """Return the module's ``estimate``."""
        return import_module(f"momentfinder.estimators.{self.module}").estimate


_AVERAGE_EFFECTS = Keyword("average_effects", "report them", bool)
_EVERY_PERIOD = "uses every period, and has no windows"

METHODS = {
    "gmm": Method(
        "gmm.gmm",
        (
            Keyword("max_bias", "the worst-case bias allowed, in standard errors (default 0.25)", float, "S"),
            Keyword("source", "of its moments", choices=("auto", "generated", "projection")),
            Keyword("score_intervals", "default in small samples", bool | None),
            Keyword("hausman", "test random effects against it", bool),
            Keyword("against", "test the model against this one, with more effects", placeholder="SPEC"),
            _AVERAGE_EFFECTS,
        ),
        for_power=lambda T: {"T": T, "score_intervals": False, "cov": "hessian"},
        keeps_short_runs=True,
    ),
    "cmle": Method("conditional.cmle", ignores_T="The conditional likelihood uses whole runs"),
    "two-step": Method("conditional.two_step", (Keyword("bounds", "default -2 4", float, ("LOW", "HIGH"), values=2),)),
    "classical-gmm": Method(
        "classical.gmm",
        (
            Keyword("moments", "the moments", placeholder="TARGET|FILE", repeats=True),
            Keyword("instruments", "they multiply the moments", placeholder="FORMULA"),
            Keyword("steps", "default 2", placeholder="N|iterate"),
        ),
        for_power=None,
    ),
    "cre": Method(
        "random_effects.cre",
        (Keyword("nodes", "quadrature points for each effect (default: as many as needed)", int), _AVERAGE_EFFECTS),
        refuses_T="uses each unit's whole runs, so it takes no T",
    ),
    "pooled": Method("baselines.pooled", ignores_T="Pooled estimates use every row", pools=True),
    "fe-mle": Method(
        "baselines.fe_mle",
        (Keyword("jackknife", "remove the bias of order 1 / T by splitting the panel in halves", bool),),
        refuses_T=_EVERY_PERIOD,
    ),
    "kernel": Method(
        "duration.kernel",
        (
            Keyword("bandwidth", "one for all terms, or one for each", placeholder="[TERM=]H", values="+"),
            Keyword("discrete", "terms to match exactly (default: found)", placeholder="TERM", values="*"),
        ),
        refuses_T="compares all of a unit's periods, and has no windows",
        for_power=None,  # its standard error does not fall like 1 / sqrt(n)
    ),
    "lpm": Method("baselines.lpm", refuses_T=_EVERY_PERIOD, for_power=None),
}
