"""Separation in GMM's equations, where a coefficient has no finite estimate but the ridge can feign one."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from momentfinder.data.cells import Cells
from momentfinder.data.panel import Panel
from momentfinder.estimators.baselines import fe_mle
from momentfinder.estimators.core.coefficients import Coefficient, Coefficients
from momentfinder.estimators.core.request import Request
from momentfinder.estimators.gmm.tuning import TUNING
from momentfinder.support.arrays import Floats
from momentfinder.support.errors import MomentfinderError


def perfect_predictors(
    panel: Panel, request: Request, groups: Sequence[Cells], coefficients: Coefficients, theta: Floats
) -> list[str]:
    """Name the coefficients that lie far out and also separate the fixed-effects likelihood.

    That likelihood decides the matter exactly, by a linear program. It is fitted only if some coefficient is far out.
    """
    far = [
        own.name
        for own, value in zip(coefficients.free, theta, strict=True)
        if abs(value) * _typical_change(groups, own) > TUNING.far_out
    ]
    try:
        separated = fe_mle.estimate(panel, replace(request, T=None)).separated if far else ()
    except MomentfinderError:  # its refusal is no verdict on GMM
        return []
    return [name for name in far if name in separated]


def one_sided(names: Sequence[str], pulls: Floats) -> dict[str, str]:
    """Return the evidence against each coefficient that the units' scores, at an ordinary theta, all pull one way.

    A strong but finite term does that too, so this serves only to explain a search that has failed.
    """
    ups, downs = ((sign * pulls > np.abs(pulls).max(axis=0) / 20).sum(axis=0) for sign in (1, -1))
    return {
        names[k]: f"All {ups[k] + downs[k]:,} units that bear on {names[k]} pull it {'up' if ups[k] else 'down'}ward."
        for k in np.flatnonzero((ups == 0) != (downs == 0)).tolist()
    }


def _typical_change(groups: Sequence[Cells], own: Coefficient) -> float:
    """Return the median range of a coefficient's covariates in the windows where they change; or one, if in none."""
    ranges = np.concatenate([np.ptp(cells.covariates[..., own.columns], axis=1).ravel() for cells in groups])
    return float(np.median(ranges[ranges > 0])) if ranges.any() else 1.0
