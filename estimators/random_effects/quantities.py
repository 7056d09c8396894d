"""The average effects that a fit reports, and inference on them."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np
import pandas as pd

from momentfinder.data.sample import Units
from momentfinder.estimators.core.clusters import outer_product
from momentfinder.estimators.core.coefficients import Coefficients
from momentfinder.estimators.core.derivatives import jacobian
from momentfinder.estimators.core.estimate import Estimate
from momentfinder.estimators.inference.restrictions import estimate_table
from momentfinder.model.events import marginal_events
from momentfinder.model.model import Model
from momentfinder.model.quantities import Quantity, lag_effects, slope, written
from momentfinder.support.arrays import Bools, Floats
from momentfinder.support.errors import OptionError


def quantities(model: Model, coefficients: Coefficients, functions: str | Sequence[str] | None) -> list[Quantity]:
    """Return the given functions or, by default, each lag's effect; in a static model, each covariate's."""
    if functions is not None:
        return [written(model, text) for text in ([functions] if isinstance(functions, str) else functions)]
    found = list(lag_effects(model) if model.order else _slopes(model, coefficients))
    if not found:
        raise OptionError("This model has no lags or covariates to take effects of. Give a function of the effects.")
    return found


def average_table(
    wanted: Sequence[Quantity], by_unit: Callable[[Floats], Floats], estimate: Estimate, units: Units, among: Bools
) -> pd.DataFrame:
    """Average ``by_unit(theta)``, (units, quantities), ``among`` some units, allowing for the error in theta."""
    share = units.weights * among / (units.weights @ among)
    values = by_unit(estimate.theta)
    scale = np.ones(len(estimate.names)) if estimate.scale is None else estimate.scale
    # Long steps, because a projection's rounding error is far above machine precision.
    slopes = jacobian(lambda theta: share @ by_unit(theta), estimate.theta, 100 * scale)
    influence = share[:, None] * (values - share @ values) + estimate.influence @ slopes.T
    return estimate_table([quantity.label for quantity in wanted], share @ values, outer_product(influence, units))


def _slopes(model: Model, coefficients: Coefficients) -> Iterator[Quantity]:
    # Tied terms keep a slope each, as one brand's price and another's have different effects on a share.
    terms = [(own.name, term) for own in coefficients.every for term in own.terms if term.column is not None]
    for event in marginal_events(model.outcomes):
        for name, term in terms:
            yield slope(model, event, term.symbol, name, term.name)
