"""Panels drawn from the paper's Monte Carlo design, (39)-(43), on any weights."""

from collections.abc import Callable, Mapping
from types import MappingProxyType
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.sparse.linalg import splu

from momentfinder.data.spatial.neighbors import read_neighbors
from momentfinder.data.spatial.network import group_links
from momentfinder.estimators.spatial.weights import Weights
from momentfinder.support import limits
from momentfinder.support.arrays import Floats
from momentfinder.support.errors import OptionError
from momentfinder.support.options import checked_values, checks_keywords, require_whole

# Section 6.1: the outcome's equation, and the regressor's own, (40).
DESIGN = MappingProxyType({"lambda": 0.4, "rho0": 0.2, "rho1": -0.08, "rho2": 0.0, "x": 0.48, "sigma2": 1.0})
_REGRESSOR = {"x.lambda": 0.4, "x.rho0": 0.2, "x.rho1": -0.08, "x.sigma2": 1.0}
_EFFECTS = np.array([[3.0, 1.5], [1.5, 3.0]])
_DISCARDED = 5


@checks_keywords
def simulate_spatial(
    *,
    groups: int = 50,
    size: int = 2,
    T: int = 9,
    params: Mapping[str, float] | None = None,
    neighbors: Any = None,
    skewed: bool = False,
    seed: int = 0,
) -> pd.DataFrame:
    """Draw a panel from Kripfganz's Monte Carlo design, (39)-(43), on any weights.

    Both y and x follow the equation of `spatial`, with a time lag, a spatial lag, a spatial time lag, normal errors
    and correlated unit effects. They start five periods before time 0, at their long-run means.

    Parameters
    ----------
    groups : int, default 50
        The number of groups, the paper's R.
    size : int, default 2
        The members of each, the paper's M. They put equal weights on each other.
    T : int, default 9
        The periods after the initial one.
    params : dict, optional
        Values in place of the paper's, which ``docs/spatial.md`` lists. The coefficient ``x`` defaults to
        1 - lambda - rho0 - rho1, which makes its long-run total effect one.
    neighbors : optional
        Weights in any form that `spatial` takes, in place of the groups. Their rows are normalized, and ``group``
        numbers their connected components.
    skewed : bool, default False
        Whether the errors u are centred exponential instead of normal.
    seed : int, default 0
        The seed of the random draws.

    Returns
    -------
    DataFrame
        A row for each unit and period, with the columns ``id``, ``time`` (0 to T), ``group``, ``y`` and ``x``.

    Raises
    ------
    OptionError
        If a parameter is unknown, or the process is not stationary.
    LimitError
        If there would be too many rows.

    References
    ----------
    Kripfganz, S. (2020). Unconditional transformed likelihood estimation of time-space dynamic panel data models.

    Examples
    --------
    >>> import momentfinder as mf
    >>> mf.simulate_spatial(groups=1, T=1, seed=1).round(2)
       id  time  group     y     x
    0   1     0      1  4.46  1.52
    1   1     1      1  0.01  1.14
    2   2     0      1  4.12 -1.60
    3   2     1      1  0.61 -2.07
    """
    for name, value, least in (("groups", groups, 1), ("size", size, 1), ("T", T, 1), ("seed", seed, 0)):
        require_whole(name, value, least)
    truth = true_values(params)
    network = None if neighbors is None else read_neighbors(neighbors)
    n = groups * size if network is None else network.matrix.shape[0]
    limits.require("The number of rows", n * (T + 1), limits.SIMULATED_ROWS, "Simulate fewer units or periods.")
    weights = Weights.normalized(group_links(np.arange(n) // size) if network is None else network.matrix, "row")
    _require_stationary(truth)

    generator = np.random.default_rng(seed)
    alpha_y, alpha_x = np.linalg.cholesky(_EFFECTS) @ generator.standard_normal((2, n))
    shocks = generator.standard_normal((2, n, _DISCARDED + T + 1))
    if skewed:
        shocks[1] = generator.standard_exponential(shocks[1].shape) - 1
    shocks[:, :, 0] = 0
    x = _process(weights, truth, "x.", alpha_x[:, None] + np.sqrt(truth["x.sigma2"]) * shocks[0])
    errors = _solver(weights, 1, truth["rho2"])(alpha_y[:, None] + np.sqrt(truth["sigma2"]) * shocks[1])
    y = _process(weights, truth, "", truth["x"] * x + errors)
    ids = np.arange(1, n + 1) if network is None or network.ids is None else network.ids
    return pd.DataFrame(
        {
            "id": np.repeat(ids, T + 1),
            "time": np.tile(np.arange(T + 1), n),
            "group": np.repeat(weights.component + 1, T + 1),
            "y": y[:, _DISCARDED:].ravel(),
            "x": x[:, _DISCARDED:].ravel(),
        }
    )


def true_values(params: Mapping[str, float] | None) -> dict[str, float]:
    """Return the design's parameters, with ``params`` in place of the paper's values."""
    given = checked_values(params, [*DESIGN, *_REGRESSOR], "set")
    truth = {**DESIGN, **_REGRESSOR, **given}
    return truth | {"x": given.get("x", 1 - truth["lambda"] - truth["rho0"] - truth["rho1"])}


def _process(weights: Weights, truth: Mapping[str, float], prefix: str, inputs: Floats) -> Floats:
    """Return z_t = lambda z_t-1 + rho0 W z_t + rho1 W z_t-1 + inputs_t, from the steady state of the first inputs."""
    own, now, before = (truth[prefix + name] for name in ("lambda", "rho0", "rho1"))
    values = np.empty_like(inputs)
    values[:, 0] = _solver(weights, 1 - own, now + before)(inputs[:, 0])
    solve = _solver(weights, 1, now)
    for t in range(1, inputs.shape[1]):
        values[:, t] = solve(own * values[:, t - 1] + before * weights.times(values[:, t - 1]) + inputs[:, t])
    return values


def _solver(weights: Weights, a: float, b: float) -> Callable[[Floats], Floats]:
    """Return multiplication by the inverse of a I - b W."""
    if b == 0:
        return lambda values: values / a
    return splu(sparse.csc_array(a * sparse.eye_array(len(weights)) - b * weights.matrix)).solve


def _require_stationary(truth: Mapping[str, float]) -> None:
    """Require long-run means to start from. The eigenvalues of normalized weights lie in the unit disc."""
    if abs(truth["rho2"]) >= 1 or min(truth["sigma2"], truth["x.sigma2"]) <= 0:
        raise OptionError("Cannot simulate this design. Set rho2 between -1 and 1, and the variances above 0.")
    for prefix in ("", "x."):
        own, now, before = (truth[prefix + name] for name in ("lambda", "rho0", "rho1"))
        if not (abs(own + before) < 1 - now and abs(own - before) < 1 + now):
            raise OptionError(
                f"These values of {prefix}lambda, {prefix}rho0 and {prefix}rho1 are not stationary, so the process has "
                "no long-run mean to start from. Keep |lambda + rho1| < 1 - rho0 and |lambda - rho1| < 1 + rho0."
            )
