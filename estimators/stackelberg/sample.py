"""From data and two formulas to a sample of games."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from momentfinder.data.coding import joint_outcome
from momentfinder.data.columns import Columns, name_key
from momentfinder.data.formulas import Evaluated, Formula
from momentfinder.data.roles import Role
from momentfinder.data.rows import Rows, prepare
from momentfinder.estimators.core.absorbed import redundancy_warnings
from momentfinder.estimators.stackelberg.likelihood import GameLikelihood, Player, design_of
from momentfinder.support.arrays import Bools, Floats
from momentfinder.support.errors import DataError, OptionError
from momentfinder.support.linalg import redundancies

_PLAYERS = ("leader", "follower")


@dataclass(frozen=True, eq=False)
class Games:
    """The rows with both choices and all covariates, each of which is one game.

    ``source`` has the other rows too, since a lag can reach them; ``used`` flags the games among them.
    """

    likelihood: GameLikelihood
    rows: Rows
    source: Rows
    used: Bools
    formulas: tuple[Formula, ...]
    designs: tuple[Evaluated, ...]

    @property
    def weights(self) -> Floats:
        """Each game's sampling weight."""
        return self.rows.units.weights[self.rows.unit]

    @property
    def covariates(self) -> tuple[str, ...]:
        """The columns that either formula's right side uses."""
        return tuple(dict.fromkeys(name for formula in self.formulas for name in formula.covariates))

    @property
    def roles(self) -> dict[str, Role]:
        """The roles of both players' coefficients, by name."""
        pairs = zip(_PLAYERS, self.designs, strict=True)
        return {f"{player}.{role.label}": role for player, design in pairs for role in design.roles(player)}

    def by_unit(self, values: Floats) -> Floats:
        """Weigh per-game values, (games, k), and sum them within units."""
        return np.add.reduceat(values * self.weights[:, None], self.rows.starts)

    def design_at(self, rows: Rows, among: Bools) -> Floats:
        """Return the likelihood's design at other values of the covariates, for the flagged rows."""
        players = self.likelihood.leader, self.likelihood.follower
        parts = []
        for formula, fitted, player in zip(self.formulas, self.designs, players, strict=True):
            design = formula.evaluate(rows, among=among, like=fitted)
            parts.append(design.matrix[among][:, [design.names.index(term) for term in player.terms]].T)
        return design_of(*parts)


def build_games(data: Any, leader: str, follower: str, columns: Columns) -> Games:
    """Return the sample. Incomplete rows and collinear terms are dropped, and the Sample says so."""
    formulas = Formula(leader, left=True), Formula(follower, left=True)
    outcomes = _outcomes(formulas)
    source = prepare(data, columns, [need for formula in formulas for need in formula.needs])
    source = source.warning(*formulas[0].warnings(source), *formulas[1].warnings(source))
    observed = source.frame[outcomes].notna().to_numpy().all(axis=1)
    used = observed & formulas[0].complete(source) & formulas[1].complete(source)
    rows = source.drop(~observed, "missing outcome").drop(~used[observed], "missing covariate")
    rows, joint = joint_outcome(rows, dict.fromkeys(outcomes, 2))
    designs = tuple(formula.evaluate(source, among=used) for formula in formulas)
    players = []
    for player, outcome, choices, design in zip(_PLAYERS, outcomes, divmod(joint, 2), designs, strict=True):
        if not np.ptp(choices):
            raise DataError(
                f"The outcome {outcome!r} has the same value in every row. Use a sample in which it varies."
            )
        matrix = design.matrix[used]
        found = redundancies(matrix)
        dropped = redundancy_warnings(
            found, [f"{player}.{name}" for name in design.names], design.roles(player), within=False
        )
        rows = rows.warning(*map(str, dropped))
        kept = np.delete(np.arange(len(design.names)), [item.column for item in found])
        players.append(Player(outcome, choices, tuple(design.names[k] for k in kept), matrix[:, kept].T))
    return Games(GameLikelihood(*players), rows, source, used, formulas, designs)


def new_rows(games: Games, data: Any) -> tuple[Rows, Bools]:
    """Return other data's rows, which need only the covariates, and flag those that have them all."""
    columns = games.rows.columns
    missing = {name: values for name, values in (columns.missing or {}).items() if name in games.covariates}
    needs = [need for formula in games.formulas for need in formula.needs if need[0] in games.covariates]
    rows = prepare(data, replace(columns, weight=None, cluster=None, coding=None, missing=missing), needs)
    return rows, games.formulas[0].complete(rows) & games.formulas[1].complete(rows)


def _outcomes(formulas: tuple[Formula, Formula]) -> list[str]:
    outcomes = [str(formula.left) for formula in formulas]
    if name_key(outcomes[0]) == name_key(outcomes[1]):
        raise OptionError(f"Both players have the outcome {outcomes[0]!r}. Give each its own column.")
    for player, formula in zip(_PLAYERS, formulas, strict=True):
        if formula.left not in formula.variables:
            raise OptionError(
                f"The {player}'s outcome {formula.left!r} is an expression. Add it to the data as a column of 0 and 1."
            )
        if used := [name for name in formula.covariates if name_key(name) in map(name_key, outcomes)]:
            raise OptionError(
                f"The {player}'s formula has the outcome {used[0]!r} on its right side. Take it out: a1, a0 and "
                "delta already carry each player's effect on the other."
            )
    return outcomes
