"""``build_panel``: a model's outcomes and covariates, from any data, as a Panel."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import product
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from momentfinder.arrays import Bools, Floats, Ints
from momentfinder.data.coding import code_outcome
from momentfinder.data.columns import Columns, find_column, plain
from momentfinder.data.frames import as_frame
from momentfinder.data.panel import Panel, Term
from momentfinder.data.rows import Rows, prepare
from momentfinder.data.values import first, listing
from momentfinder.errors import DataError, OptionError, choices
from momentfinder.model.expression import Outcome, Symbol, fold, walk
from momentfinder.model.model import Model

if TYPE_CHECKING:
    from momentfinder.data.formulas import Design, Formula


def build_panel(
    model: Model, data: Any, columns: Columns, outcomes: Mapping[str, str], indices: Mapping[str, str]
) -> Panel:
    """Return the Panel. ``outcomes`` names columns; ``indices`` has formulas for indices and parameters."""
    return panel_with_rows(model, data, columns, outcomes, indices)[0]


def panel_with_rows(
    model: Model, data: Any, columns: Columns, outcomes: Mapping[str, str], indices: Mapping[str, str]
) -> tuple[Panel, Rows]:
    """Return the Panel, and the Rows that match it row for row."""
    if model.order and None in (columns.unit, columns.time):
        raise OptionError("A model with lags needs a panel. Name its columns with --unit and --time.")
    frame = as_frame(data)
    names = _outcome_columns(model, frame, outcomes)
    formulas = _formulas(model, frame, indices, names)
    rows = prepare(frame, columns, [*names, *(name for formula in formulas.values() for name in formula.variables)])

    rows, outcome = joint_outcome(rows, dict(zip(names, model.outcomes.values(), strict=True)))
    observed = outcome >= 0
    rows = rows.warning(*_unseen_levels(model, names, outcome), *(_broken_runs(rows) if model.order else ()))
    rows, designs, complete = _designs(model, rows, formulas, observed)
    covariates = _side_by_side(len(rows), designs)
    if not observed.all():
        rows = rows.drop(~observed, "missing outcome")
        outcome, covariates, complete = outcome[observed], covariates[observed], complete[observed]
    model, rows = _with_varying_parameters(model, rows, formulas, designs, observed)
    terms = _terms(model, designs)
    return Panel(model, rows.unit, rows.period, outcome, covariates, complete, terms, rows.units, rows.sample), rows


def joint_outcome(rows: Rows, levels: Mapping[str, int]) -> tuple[Rows, Ints]:
    """Return the rows with notes on the coding, and each row's joint outcome; -1 where any part is missing."""
    joint = np.zeros(len(rows), dtype=np.int16)
    missing = np.zeros(len(rows), dtype=bool)
    for name, count in levels.items():
        level, notes = code_outcome(rows, name, count)
        rows = rows.noting(*notes)
        missing |= level < 0
        joint *= count
        joint += level
    joint[missing] = -1
    if missing.all():
        raise DataError(f"No row has all of the outcomes {', '.join(levels)}. Check the columns that you named.")
    return rows, joint


def _unseen_levels(model: Model, names: list[str], outcome: Ints) -> Iterator[str]:
    """Refuse an outcome that never varies, or that never takes a level on which part of the model rests."""
    seen = [model.joint_outcomes[q] for q in pd.unique(outcome) if q >= 0]
    for position, (name, count) in enumerate(zip(names, model.outcomes.values(), strict=True)):
        unseen = sorted(set(range(count)) - {joint[position] for joint in seen})
        if len(unseen) == count - 1:
            raise DataError(
                f"The outcome {name!r} has the same value in every row, so there are no informative units. Check "
                "the column, or use a sample in which it varies."
            )
        if unseen:
            fact = f"The model gives {name!r} the levels 0 to {count - 1}, but the data never has {listing(unseen)}"
            if _needs_levels(model, position, unseen):
                raise DataError(f"{fact}. Use a model with fewer levels, or check the column's coding.")
            yield f"{fact}. Check the column's coding."


def _needs_levels(model: Model, position: int, levels: list[int]) -> bool:
    """Whether a symbol acts only at these levels. Any threshold of a ``probability`` model is taken to."""
    others = [level for level in range(list(model.outcomes.values())[position]) if level not in levels]
    leaves = [Outcome(position, lag) for lag in range(model.order + 1)]
    trees = (fold(model.tree, dict(zip(leaves, path, strict=True))) for path in product(others, repeat=len(leaves)))
    acting = {node for tree in trees for node in walk(tree) if isinstance(node, Symbol)}
    return model.utility is None or len(acting) < len(model.symbols)


def _broken_runs(rows: Rows) -> Iterator[str]:
    """Say so when the inferred time step leaves many rows without a lag, as when a yearly survey turns biennial."""
    if rows.columns.step is not None or rows.columns.waves is not None:
        return
    time = rows.columns.time
    distances = np.diff(rows.period)[rows.unit[1:] == rows.unit[:-1]]
    if 2 * (distances == 1).sum() < len(distances) and (usual := pd.Series(distances).mode()[0]) != 1:
        fact = f"A unit's rows are mostly {usual} time steps of {time} apart, and a lag never crosses a gap"
        remedy = "If that is one period, set its length with --step; otherwise check the time column."
        if distances.min() > 1:
            raise DataError(f"Too few periods: no unit has two in a row. {fact}. {remedy}")
        yield f"{fact}. {remedy}"
    elif alone := [label for k, label in rows.times.items() if k - 1 not in rows.times and k + 1 not in rows.times]:
        if len(alone) < len(rows.times):
            yield (
                f"The rows of {time} {', '.join(alone[:6])}{', ...' * (len(alone) > 6)} have no period next to them, "
                "so a model with lags cannot use them. If the survey changed its rhythm, --step sets a longer "
                "step for all years."
            )


def _outcome_columns(model: Model, frame: pd.DataFrame, outcomes: Mapping[str, str]) -> list[str]:
    _require_names("outcomes", outcomes, "{'y1': 'union'}")
    for name in outcomes:
        if name not in model.outcomes:
            raise OptionError(f"The model has no outcome {name!r}. {choices(name, model.outcomes)}")
    for name in model.outcomes:
        if name not in outcomes and plain(name) not in map(plain, frame.columns):
            raise DataError(
                f"The data has no column {name!r} for that outcome. Name its column with --outcome {name}=COLUMN. "
                + choices(name, frame.columns, most=40)
            )
    names = [outcomes.get(name, name) for name in model.outcomes]
    labels = [find_column(name, frame.columns) for name in names]
    if len(set(labels)) < len(labels):
        raise OptionError(f"Two outcomes have the same column ({', '.join(names)}). Give each its own with --outcome.")
    return names


def _formulas(
    model: Model, frame: pd.DataFrame, indices: Mapping[str, str], outcomes: list[str]
) -> dict[str, "Formula"]:
    """Return the formulas in the order of the model's symbols."""
    _require_names("indices", indices, "{'x': 'age + log(income)'}")
    allowed = (*model.parameters, *model.indices)
    for name in indices:
        if name not in allowed:
            raise OptionError(f"The model has no index or parameter {name!r} for a formula. {choices(name, allowed)}")
    for name in model.indices:
        if name not in indices and plain(name) not in map(plain, frame.columns):
            raise OptionError(
                f'The index {name} needs covariates. Give a formula, as in --index "{name}=age + log(income)", '
                f"or {name}=0 for none."
            )
    if not indices and not model.indices:
        return {}
    from momentfinder.data.formulas import Formula  # formulaic takes a while to import

    formulas = {name: Formula(indices.get(name, name)) for name in allowed if name in (*indices, *model.indices)}
    taken = {find_column(name, frame.columns) for name in outcomes}
    for symbol, formula in formulas.items():
        for name in formula.covariates:
            if find_column(name, frame.columns) in taken:
                raise OptionError(
                    f"The formula for {symbol} uses the outcome {name!r}, but covariates must be strictly "
                    "exogenous. Take it out; outcomes and their lags belong in the model."
                )
    return formulas


def _require_names(keyword: str, given: Any, example: str) -> None:
    if not isinstance(given, Mapping) or not all(isinstance(value, str) for value in given.values()):
        raise OptionError(f"{keyword} must map the model's names to text, as in {keyword}={example}.")


def _designs(
    model: Model, rows: Rows, formulas: Mapping[str, "Formula"], observed: Bools
) -> tuple[Rows, dict[str, "Design"], Bools]:
    """Evaluate every formula on the same rows: those with their outcomes and all their covariates."""
    complete = observed.copy()
    for formula in formulas.values():
        complete &= formula.complete(rows)
    designs = {
        name: formula.design(rows, intercept=name in model.parameters, among=complete)
        for name, formula in formulas.items()
    }
    for name in model.parameters:
        if name in designs and not designs[name].names:
            raise OptionError(f"The formula for {name} has no terms. To hold it at zero, use --fix {name}=0.")
    if lacking := int((observed & ~complete).sum()):
        reason = "missing covariate; still used as an initial condition" if model.order else "missing covariate"
        rows = replace(rows, sample=replace(rows.sample, dropped_rows={**rows.sample.dropped_rows, reason: lacking}))
    return rows, designs, complete


def _side_by_side(n_rows: int, designs: Mapping[str, "Design"]) -> Floats:
    return np.hstack([np.empty((n_rows, 0)), *(design.matrix for design in designs.values())])


def _with_varying_parameters(
    model: Model, rows: Rows, formulas: Mapping[str, "Formula"], designs: Mapping[str, "Design"], observed: Bools
) -> tuple[Model, Rows]:
    """Make an index of each parameter that varies with time alone. One that varies otherwise is refused."""
    moved = []
    for name in (name for name in model.parameters if name in formulas):
        design = designs[name]
        usable = np.flatnonzero(design.complete[observed])
        matrix = design.matrix[design.complete]
        changes = _differs(matrix, rows.unit[usable])
        if not changes.any():
            continue
        by_period = np.argsort(rows.period[usable], kind="stable")
        if _differs(matrix[by_period], rows.period[usable][by_period]).any():
            row, term = first(changes.any(axis=1)), first(changes[first(changes.any(axis=1))])
            raise DataError(
                f"The formula for the parameter {name} must be constant within a unit, or depend on time alone, "
                f"but {design.names[term]} changes in {rows.where(usable[row + 1])}. Use one value for each unit, "
                f"such as its first, or list {name} under 'indices' in the model file."
            )
        moved.append(name)
    if not moved:
        return model, rows
    parameters = [name for name in model.parameters if name not in moved]
    model = replace(model, parameters=parameters, indices=[*moved, *model.indices])
    return model, rows.noting(f"{', '.join(moved)} varies by period, and is treated as an index.")


def _differs(matrix: Floats, group: Ints) -> Bools:
    """Flag the entries that differ from the one above in the same group, beyond a basis function's rounding."""
    tolerance = 1e-12 * np.abs(matrix).max(axis=0)
    return (np.abs(np.diff(matrix, axis=0)) > tolerance) & (group[1:] == group[:-1])[:, None]


def _terms(model: Model, designs: Mapping[str, "Design"]) -> tuple[Term, ...]:
    named = [(symbol, name) for symbol, design in designs.items() for name in design.names]
    terms = [Term(f"{symbol}.{name}", model.symbols.index(symbol), k) for k, (symbol, name) in enumerate(named)]
    terms += [Term(name, model.symbols.index(name)) for name in model.parameters if name not in designs]
    return tuple(sorted(terms, key=lambda term: term.symbol))
