"""The regressors, with the time and spatial lags that each one has."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from momentfinder.data.roles import Role
from momentfinder.data.spatial.balanced import BalancedPanel
from momentfinder.estimators.spatial.specification import Specification
from momentfinder.support.arrays import Floats
from momentfinder.support.errors import OptionError, choices
from momentfinder.support.linalg import independent_columns
from momentfinder.support.options import option

_RESERVED = re.compile(r"lambda|rho[012]|phi\d+|sigma2|tau|~.*")


@dataclass(frozen=True, eq=False)
class Regressor:
    """A column of the formula, (units, periods). A ``time_effect`` is a time dummy, in any coding."""

    name: str
    values: Floats
    time_effect: bool
    spatial_lag: bool
    time_lag: bool

    @property
    def coefficients(self) -> dict[tuple[int, int], str]:
        """The names of beta_0, gamma_0, beta_1 and gamma_1 in (7), by power of W and time lag."""
        return {
            (power, lag): "W." * power + "L." * lag + self.name
            for lag in range(1 + self.time_lag)
            for power in range(1 + self.spatial_lag)
        }


def regressors_of(panel: BalancedPanel, specification: Specification) -> tuple[list[Regressor], list[str]]:
    """Return the regressors, and notes on the time dummies that the model does without."""
    common = {name: x[0] for name, x in zip(panel.roles, panel.x, strict=True) if (x == x[0]).all()}
    dummies, spare = _time_dummies(common, panel.T, specification.dynamics.time)
    varying = {name: role for name, role in panel.roles.items() if name not in dummies}
    in_space = _chosen(specification.spatial_lags, varying, "spatial")
    in_time = _chosen(specification.time_lags, varying, "time")
    found = [
        Regressor(name, values, name in dummies, name in in_space, name in in_time)
        for name, values in zip(panel.roles, panel.x, strict=True)
        if name not in spare
    ]
    _require_own_names(found)
    reason = "is the initial observation, so the base is a later one" if specification.dynamics.time else "is the base"
    return found, [f"Left out {', '.join(spare)}: the first period {reason}."] if spare else []


def _time_dummies(common: Mapping[str, Floats], T: int, dynamic: bool) -> tuple[list[str], list[str]]:
    """Return which of the series that all units share are time dummies, and those of them that are spare.

    In a dynamic model only periods 1 to T have an equation, so they can carry T - 1 dummies and period 0 none.
    """
    periods = {name: int(np.flatnonzero(x)[0]) for name, x in common.items() if np.count_nonzero(x) == 1}
    if len(periods) < len(common) <= T:
        # Contrasts and polynomials are dummies in another coding, if they make up a full set and no more.
        names = sorted(common, key=lambda name: name not in periods)
        changes = np.diff([common[name] for name in names]).T
        kept = independent_columns(changes[dynamic:])
        if kept.sum() == T - dynamic and independent_columns(changes).all():
            return names, [name for name, needed in zip(names, kept, strict=True) if not needed]
    full = set(range(dynamic, T + 1)) <= set(periods.values())
    unusable = range(dynamic + full)
    return list(periods), [name for name, period in periods.items() if period in unusable]


def _chosen(wanted: bool | Sequence[str], roles: Mapping[str, Role], kind: str) -> set[str]:
    """Return the regressors that an option names. A categorical term stands for all its columns."""
    if isinstance(wanted, bool):
        if wanted and not roles:
            raise OptionError(
                f"The formula has no regressor that could have a {kind} lag. Leave out {option(kind + '_lags')}."
            )
        return set(roles) if wanted else set()
    chosen = set()
    for term in wanted:
        matches = {name for name, role in roles.items() if term in (name, role.factor)}
        if not matches:
            raise OptionError(f"Cannot add a {kind} lag of {term!r}: it is no such regressor. {choices(term, roles)}")
        chosen |= matches
    return chosen


def _require_own_names(regressors: Sequence[Regressor]) -> None:
    added = {name for x in regressors for name in (*x.coefficients.values(), f"kappa.{x.name}") if name != x.name}
    for x in regressors:
        if x.name in added or _RESERVED.fullmatch(x.name):
            raise OptionError(f"The term {x.name} has the name of one of the model's parameters. Rename its column.")
