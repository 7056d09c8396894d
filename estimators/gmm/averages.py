"""Average effects that hold for any distribution of the effects, where the engine finds them identified."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from momentfinder.data.cells import Cells
from momentfinder.data.panel import Panel
from momentfinder.engine.deriving.averages import has_average
from momentfinder.engine.field.rational import NotRationalError
from momentfinder.estimators.core.estimate import Estimate
from momentfinder.estimators.gmm.calibration import Calibration
from momentfinder.estimators.gmm.contexts import Contexts
from momentfinder.estimators.gmm.sources import GridProjection
from momentfinder.estimators.random_effects.quantities import average_table, quantities
from momentfinder.model.quantities import Quantity
from momentfinder.support.arrays import Floats


def average_effects(
    panel: Panel,
    calibrate: Callable[[], Calibration],
    fit: Estimate,
    random_effects: Callable[[], Estimate],
    functions: str | Sequence[str] | None = None,
) -> pd.DataFrame:
    """Return each quantity's average, at the covariates of each window's last period.

    The column ``assumes`` says "nothing" where some function of the sequence has the quantity as its
    expectation. The other rows are not identified at this T, and come from ``random_effects``.
    """
    calibration = calibrate()
    cells = calibration.groups[0].cells
    wanted = quantities(panel.model, calibration.groups[0].coefficients, functions)
    free = [quantity for quantity in wanted if _identified(cells, quantity)]
    table = None
    if len(free) < len(wanted):
        assuming = random_effects().abilities.average_effects
        assert assuming is not None
        table = assuming(functions)
        table["assumes"] += f" (not identified without, at T = {cells.T})"
        if not random_effects().converged:
            table["assumes"] += "; NOT CONVERGED"
    if not free:
        return table
    # Quantities that need windows of the same length are averaged together, over the units that have one.
    served: dict[tuple[Contexts, ...], list[Quantity]] = {}
    for quantity in free:
        groups = tuple(own for own in calibration.groups if _identified(own.cells, quantity))
        served.setdefault(groups, []).append(quantity)
    found = pd.concat(_average(panel, calibration, fit, *item) for item in served.items())
    found = found.loc[list(dict.fromkeys(quantity.label for quantity in free))].assign(assumes="nothing")
    return found if table is None else pd.concat([found, table.drop(found.index)]).loc[table.index]


def _average(
    panel: Panel, calibration: Calibration, fit: Estimate, groups: Sequence[Contexts], wanted: Sequence[Quantity]
) -> pd.DataFrame:
    n_windows = np.sum([own.cells.by_unit(np.ones(len(own.cells))) for own in groups], axis=0)

    def by_unit(theta: Floats) -> Floats:
        sums = [own.cells.by_unit(_unbiased(calibration, own, wanted, theta)) for own in groups]
        return np.sum(sums, axis=0) / np.maximum(n_windows, 1)[:, None]

    return average_table(wanted, by_unit, fit, panel.units, among=n_windows > 0)


def _identified(cells: Cells, quantity: Quantity) -> bool:
    last = {(cells.T, *key): weight for key, weight in (quantity.transitions or {}).items()}
    function = quantity.text or last
    if not function:
        return False
    if (np.diff(cells.t) != 1).any():
        return False
    starts = np.unique(np.column_stack([cells.offset, cells.initial]), axis=0).tolist()
    try:
        return all(has_average(cells.model.shifted(offset), cells.T, state, function) for offset, state in starts)
    except NotRationalError:
        return False


def _unbiased(calibration: Calibration, contexts: Contexts, wanted: Sequence[Quantity], theta: Floats) -> Floats:
    """Return, at each cell, the functions of the sequence whose expectations are the quantities."""
    grid, weights = calibration.exact_grid(), calibration.weights[calibration.groups.index(contexts)]
    equations = replace(calibration.equations(grid), groups=[contexts], weights=[weights])
    result, named = np.zeros((len(contexts.cells), len(wanted))), contexts.coefficients.named(theta)
    for cell, part in equations.parts(theta):
        chunk = part.chunk
        values = [*chunk.on_grid(grid.points), *(value[:, -1:] if np.ndim(value) else value for value in chunk.values)]
        targets = np.stack([quantity.value(values, chunk.t[:, -1:], named) for quantity in wanted], axis=2)
        assert isinstance(part.projection, GridProjection)
        result[cell] = part.projection.represent(targets)[chunk.seen]
    return result
