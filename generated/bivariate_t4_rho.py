"""Moment conditions of bivariate at T = 4, for rho.

momentfinder derived these, proved them and wrote this file. Do not edit it.

``values`` has an array of shape (...) for each of PARAMETERS, and then one of shape (..., T) for each of
INDICES. A sequence of joint outcomes is numbered by its digits: the first period leads, and within a period
the first of OUTCOMES. The comment beside a coefficient gives each outcome's values in periods 1 to T.
``state`` numbers the initial condition in the same way.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

FORMAT = 1
KEY = "71e6de03f1d3e0c8608f7233fc54e713"
ORDER: tuple[int, ...] = (0, 2, 1, 3, 4)
T = 4
OUTCOMES = {"y1": 2, "y2": 2}
PARAMETERS: tuple[str, ...] = ("gamma11", "gamma12", "gamma21", "gamma22", "rho")
INDICES: tuple[str, ...] = ()
STATES = (0, 1, 2, 3)
MOMENTS = 4
SEQUENCES = 256


def coefficients(state: int, values: Sequence[ArrayLike]) -> NDArray[np.float64]:
    """Return m, of shape (..., MOMENTS, SEQUENCES): sum_y m[..., k, y] P(y) = 0 whatever the effects."""
    return _evaluate(state, _columns(values))


def derivatives(state: int, values: Sequence[ArrayLike]) -> NDArray[np.float64]:
    """Return m's derivatives in each parameter, then each index in periods 1 to T: (..., those, MOMENTS, SEQUENCES).

    Im m(x + ih) / h subtracts nothing, so with a tiny h it is the derivative to the last digit.
    """
    columns, h = _columns(values), 2.0**-80
    shape = np.broadcast_shapes(*(column.shape for column in columns))
    slopes = np.empty((*shape, len(columns), MOMENTS, SEQUENCES))
    for j, column in enumerate(columns):
        slopes[..., j, :, :] = _evaluate(state, [*columns[:j], column + h * 1j, *columns[j + 1 :]]).imag / h
    return slopes


def _columns(values: Sequence[ArrayLike]) -> list[NDArray[Any]]:
    arrays = [np.asarray(value, dtype=float) for value in values]
    parameters, indices = arrays[: len(PARAMETERS)], arrays[len(PARAMETERS) :]
    if len(arrays) != len(PARAMETERS + INDICES) or any(index.shape[-1:] != (T,) for index in indices):
        raise ValueError(f"Give a value for each of {PARAMETERS}, then {T} periods of each of {INDICES}.")
    return parameters + [index[..., t] for index in indices for t in range(T)]


def _evaluate(state: int, x: list[NDArray[Any]]) -> NDArray[Any]:
    shape = np.broadcast_shapes(*(column.shape for column in x))
    m = np.zeros((*shape, MOMENTS, SEQUENCES), dtype=np.result_type(float, *x))
    exp_gamma11 = np.exp(x[0])
    exp_gamma12 = np.exp(x[1])
    exp_gamma21 = np.exp(x[2])
    exp_gamma22 = np.exp(x[3])
    exp_rho = np.exp(x[4])
    f1 = exp_gamma11 - 1
    f2 = exp_gamma12 - 1
    f3 = exp_gamma11 - exp_gamma12
    f4 = exp_gamma11 * exp_gamma12 - 1
    f5 = exp_gamma11 * exp_gamma21**2 * f2**2 + 2 * exp_gamma21 * f3 * f4 + exp_gamma11 * f2**2
    f6 = exp_gamma12 * exp_gamma21 * exp_gamma22**2 * f1**2 + exp_gamma12 * exp_gamma21 * f1**2 - exp_gamma22 * f5
    f7 = exp_gamma12 * exp_gamma21 * f1 - exp_gamma22 * (exp_gamma21 * f3 + exp_gamma11 * f2)
    f8 = exp_gamma21 - 1
    f9 = exp_gamma11 * exp_gamma21 * f2 + exp_gamma12 * (exp_gamma11 - 2) + exp_gamma11
    f10 = exp_gamma21 * (2 * exp_gamma11 - exp_gamma12 - 1) + exp_gamma12 - 1
    f11 = exp_gamma11 * exp_gamma22 * exp_rho * f2 * f8 * (exp_gamma21 * f9 - exp_gamma12 * exp_gamma22 * f10) - f7**2
    f12 = exp_gamma21 * f4 - exp_gamma21 * exp_gamma22 * f1 - exp_gamma11 * f2
    f13 = exp_gamma11 * exp_gamma21 * f2 + exp_gamma11 - exp_gamma12 * exp_gamma22 * f1 - exp_gamma12
    f14 = exp_gamma11 * exp_gamma21 * f2 + 1 - exp_gamma11 * exp_gamma12
    f15 = exp_gamma22 * f14 + exp_gamma11 - 1
    f16 = exp_gamma21 * exp_rho * f13 * f15 - f12 * f7
    f17 = exp_gamma22 * (exp_gamma11 * exp_gamma12 - exp_gamma21 * f2 - 1) - exp_gamma12 * f1
    f18 = exp_gamma22 * (exp_gamma21 * f3 + exp_gamma12 - 1) - exp_gamma21 * f1
    f19 = exp_gamma12 * exp_rho * f15 * f18 - f7 * f17
    f20 = exp_gamma22 * f1 + exp_gamma12 - exp_gamma21 * f2 - exp_gamma11
    f21 = exp_rho * f13 * f18 - f7 * f20
    f22 = exp_gamma21 * (exp_gamma11 * exp_gamma12 + exp_gamma11 - 2) - exp_gamma11 * f2
    f23 = exp_gamma12 * f22 - exp_gamma21 * exp_gamma22 * (exp_gamma12 * (2 * exp_gamma11 - 1) - exp_gamma21 * f2 - 1)
    f24 = exp_gamma12 * exp_gamma21 * exp_rho * f15**2 - exp_gamma11 * exp_gamma22 * f2 * f8 * f23
    f25 = exp_gamma12 * exp_gamma21 * exp_gamma22 * f1 + exp_gamma12 - exp_gamma21 * f4 - 1
    f26 = exp_rho * f25 * f15 - f12 * f17
    if state == 0:
        m[..., 0, 12] = exp_gamma11 * exp_gamma12 * exp_gamma21 * exp_gamma22 * f6  # 0,0,1,0 0,0,1,0
        m[..., 0, 13] = exp_gamma11 * exp_gamma12 * f6  # 0,0,1,0 0,0,1,1
        m[..., 0, 14] = exp_gamma21 * exp_gamma22 * f6  # 0,0,1,1 0,0,1,0
        m[..., 0, 15] = f6  # 0,0,1,1 0,0,1,1
        m[..., 0, 24] = -exp_gamma11 * exp_gamma21 * exp_gamma22 * exp_rho * f6  # 0,0,1,0 0,1,0,0
        m[..., 0, 25] = -exp_gamma11 * exp_gamma21 * exp_gamma22 * exp_rho * f6  # 0,0,1,0 0,1,0,1
        m[..., 0, 26] = -exp_gamma12 * exp_gamma21 * exp_gamma22 * exp_rho * f6  # 0,0,1,1 0,1,0,0
        m[..., 0, 27] = exp_gamma22 * f11  # 0,0,1,1 0,1,0,1
        m[..., 0, 28] = exp_gamma11 * exp_gamma21 * exp_gamma22 * f8 * f6  # 0,0,1,0 0,1,1,0
        m[..., 0, 30] = -exp_gamma21 * exp_gamma22 * f16  # 0,0,1,1 0,1,1,0
        m[..., 0, 44] = exp_gamma11 * exp_gamma12 * exp_gamma22 * f2 * f6  # 0,1,1,0 0,0,1,0
        m[..., 0, 45] = exp_gamma11 * exp_gamma12 * f19  # 0,1,1,0 0,0,1,1
        m[..., 0, 108] = -exp_gamma11 * exp_gamma12 * exp_gamma21 * exp_gamma22**2 * f21  # 0,1,1,0 1,0,1,0
        m[..., 1, 25] = exp_gamma11 * exp_gamma12 * exp_gamma22 * exp_rho * f8 * f6  # 0,0,1,0 0,1,0,1
        m[..., 1, 27] = -exp_gamma12 * exp_gamma22 * f16  # 0,0,1,1 0,1,0,1
        m[..., 1, 28] = exp_gamma11 * exp_gamma12 * exp_gamma21 * f6  # 0,0,1,0 0,1,1,0
        m[..., 1, 29] = exp_gamma11 * exp_gamma12 * exp_gamma21 * f6  # 0,0,1,0 0,1,1,1
        m[..., 1, 30] = exp_gamma21 * f24  # 0,0,1,1 0,1,1,0
        m[..., 1, 31] = exp_gamma21 * f6  # 0,0,1,1 0,1,1,1
        m[..., 1, 45] = -exp_gamma11 * exp_gamma12**2 * f26  # 0,1,1,0 0,0,1,1
        m[..., 1, 88] = -exp_gamma11 * exp_gamma12 * exp_gamma21**2 * exp_rho * f6  # 0,0,1,0 1,1,0,0
        m[..., 1, 89] = -exp_gamma11 * exp_gamma12 * exp_gamma21 * exp_gamma22 * exp_rho * f6  # 0,0,1,0 1,1,0,1
        m[..., 1, 90] = -(exp_gamma12**2) * exp_gamma21**2 * exp_rho * f6  # 0,0,1,1 1,1,0,0
        m[..., 1, 91] = -(exp_gamma12**2) * exp_gamma21 * exp_gamma22 * exp_rho * f6  # 0,0,1,1 1,1,0,1
        m[..., 1, 108] = exp_gamma11 * exp_gamma12 * exp_gamma21 * exp_gamma22 * f19  # 0,1,1,0 1,0,1,0
        m[..., 1, 109] = exp_gamma11 * exp_gamma12 * exp_gamma21 * exp_gamma22 * exp_rho * f2 * f6  # 0,1,1,0 1,0,1,1
        m[..., 2, 26] = exp_gamma21**2 * exp_gamma22 * exp_rho * f2 * f6  # 0,0,1,1 0,1,0,0
        m[..., 2, 27] = exp_gamma21 * exp_gamma22 * f19  # 0,0,1,1 0,1,0,1
        m[..., 2, 30] = -(exp_gamma21**2) * exp_gamma22 * f26  # 0,0,1,1 0,1,1,0
        m[..., 2, 44] = exp_gamma12 * exp_gamma21 * exp_gamma22 * f6  # 0,1,1,0 0,0,1,0
        m[..., 2, 45] = exp_gamma12 * f24  # 0,1,1,0 0,0,1,1
        m[..., 2, 46] = exp_gamma12 * exp_gamma21 * exp_gamma22 * f6  # 0,1,1,1 0,0,1,0
        m[..., 2, 47] = exp_gamma12 * f6  # 0,1,1,1 0,0,1,1
        m[..., 2, 104] = -exp_gamma12 * exp_gamma21**2 * exp_gamma22 * exp_rho * f6  # 0,1,1,0 1,0,0,0
        m[..., 2, 105] = -exp_gamma12 * exp_gamma21**2 * exp_gamma22 * exp_rho * f6  # 0,1,1,0 1,0,0,1
        m[..., 2, 106] = -exp_gamma12 * exp_gamma21**2 * exp_gamma22 * exp_rho * f6  # 0,1,1,1 1,0,0,0
        m[..., 2, 107] = -exp_gamma12 * exp_gamma21**2 * exp_gamma22 * exp_rho * f6  # 0,1,1,1 1,0,0,1
        m[..., 2, 108] = -exp_gamma12 * exp_gamma21 * exp_gamma22**2 * f16  # 0,1,1,0 1,0,1,0
        m[..., 2, 110] = exp_gamma12 * exp_gamma21 * exp_gamma22**2 * exp_rho * f8 * f6  # 0,1,1,1 1,0,1,0
        m[..., 3, 27] = exp_gamma12 * exp_gamma21 * exp_gamma22 * f21  # 0,0,1,1 0,1,0,1
        m[..., 3, 30] = -(exp_gamma21**2) * f19  # 0,0,1,1 0,1,1,0
        m[..., 3, 31] = -exp_gamma21 * f2 * f6  # 0,0,1,1 0,1,1,1
        m[..., 3, 45] = exp_gamma12**2 * f16  # 0,1,1,0 0,0,1,1
        m[..., 3, 47] = -exp_gamma12 * f8 * f6  # 0,1,1,1 0,0,1,1
        m[..., 3, 60] = -exp_gamma12 * exp_gamma21 * f6  # 0,1,1,0 0,1,1,0
        m[..., 3, 61] = -exp_gamma12 * exp_gamma21 * f6  # 0,1,1,0 0,1,1,1
        m[..., 3, 62] = -exp_gamma12 * exp_gamma21 * f6  # 0,1,1,1 0,1,1,0
        m[..., 3, 63] = -exp_gamma12 * exp_gamma21 * f6  # 0,1,1,1 0,1,1,1
        m[..., 3, 108] = -exp_gamma12 * exp_gamma21 * exp_gamma22 * f11  # 0,1,1,0 1,0,1,0
        m[..., 3, 109] = exp_gamma12**2 * exp_gamma21 * exp_gamma22 * exp_rho * f6  # 0,1,1,0 1,0,1,1
        m[..., 3, 110] = exp_gamma12 * exp_gamma21**2 * exp_gamma22 * exp_rho * f6  # 0,1,1,1 1,0,1,0
        m[..., 3, 111] = exp_gamma12 * exp_gamma21 * exp_gamma22 * exp_rho * f6  # 0,1,1,1 1,0,1,1
        return m
    if state == 1:
        m[..., 0, 12] = exp_gamma11 * exp_gamma12 * exp_gamma21 * exp_gamma22 * f6  # 0,0,1,0 0,0,1,0
        m[..., 0, 13] = exp_gamma11 * exp_gamma12 * f6  # 0,0,1,0 0,0,1,1
        m[..., 0, 14] = exp_gamma21 * exp_gamma22 * f6  # 0,0,1,1 0,0,1,0
        m[..., 0, 15] = f6  # 0,0,1,1 0,0,1,1
        m[..., 0, 24] = -exp_gamma11 * exp_gamma21 * exp_gamma22 * exp_rho * f6  # 0,0,1,0 0,1,0,0
        m[..., 0, 25] = -exp_gamma11 * exp_gamma21 * exp_gamma22 * exp_rho * f6  # 0,0,1,0 0,1,0,1
        m[..., 0, 26] = -exp_gamma12 * exp_gamma21 * exp_gamma22 * exp_rho * f6  # 0,0,1,1 0,1,0,0
        m[..., 0, 27] = exp_gamma22 * f11  # 0,0,1,1 0,1,0,1
        m[..., 0, 28] = exp_gamma11 * exp_gamma21 * exp_gamma22 * f8 * f6  # 0,0,1,0 0,1,1,0
        m[..., 0, 30] = -exp_gamma21 * exp_gamma22 * f16  # 0,0,1,1 0,1,1,0
        m[..., 0, 44] = exp_gamma11 * exp_gamma12 * exp_gamma22 * f2 * f6  # 0,1,1,0 0,0,1,0
        m[..., 0, 45] = exp_gamma11 * exp_gamma12 * f19  # 0,1,1,0 0,0,1,1
        m[..., 0, 108] = -exp_gamma11 * exp_gamma12 * exp_gamma21 * exp_gamma22 * f21  # 0,1,1,0 1,0,1,0
        m[..., 1, 25] = exp_gamma11 * exp_gamma12 * exp_gamma22**2 * exp_rho * f8 * f6  # 0,0,1,0 0,1,0,1
        m[..., 1, 27] = -exp_gamma12 * exp_gamma22**2 * f16  # 0,0,1,1 0,1,0,1
        m[..., 1, 28] = exp_gamma11 * exp_gamma12 * exp_gamma21 * exp_gamma22 * f6  # 0,0,1,0 0,1,1,0
        m[..., 1, 29] = exp_gamma11 * exp_gamma12 * exp_gamma21 * exp_gamma22 * f6  # 0,0,1,0 0,1,1,1
        m[..., 1, 30] = exp_gamma21 * exp_gamma22 * f24  # 0,0,1,1 0,1,1,0
        m[..., 1, 31] = exp_gamma21 * exp_gamma22 * f6  # 0,0,1,1 0,1,1,1
        m[..., 1, 45] = -exp_gamma11 * exp_gamma12**2 * exp_gamma22 * f26  # 0,1,1,0 0,0,1,1
        m[..., 1, 88] = -exp_gamma11 * exp_gamma12 * exp_gamma21**2 * exp_rho * f6  # 0,0,1,0 1,1,0,0
        m[..., 1, 89] = -exp_gamma11 * exp_gamma12 * exp_gamma21 * exp_gamma22 * exp_rho * f6  # 0,0,1,0 1,1,0,1
        m[..., 1, 90] = -(exp_gamma12**2) * exp_gamma21**2 * exp_rho * f6  # 0,0,1,1 1,1,0,0
        m[..., 1, 91] = -(exp_gamma12**2) * exp_gamma21 * exp_gamma22 * exp_rho * f6  # 0,0,1,1 1,1,0,1
        m[..., 1, 108] = exp_gamma11 * exp_gamma12 * exp_gamma21 * exp_gamma22 * f19  # 0,1,1,0 1,0,1,0
        m[..., 1, 109] = exp_gamma11 * exp_gamma12 * exp_gamma21 * exp_gamma22 * exp_rho * f2 * f6  # 0,1,1,0 1,0,1,1
        m[..., 2, 26] = exp_gamma21**2 * exp_gamma22 * exp_rho * f2 * f6  # 0,0,1,1 0,1,0,0
        m[..., 2, 27] = exp_gamma21 * exp_gamma22 * f19  # 0,0,1,1 0,1,0,1
        m[..., 2, 30] = -(exp_gamma21**2) * exp_gamma22 * f26  # 0,0,1,1 0,1,1,0
        m[..., 2, 44] = exp_gamma12 * exp_gamma21 * exp_gamma22 * f6  # 0,1,1,0 0,0,1,0
        m[..., 2, 45] = exp_gamma12 * f24  # 0,1,1,0 0,0,1,1
        m[..., 2, 46] = exp_gamma12 * exp_gamma21 * exp_gamma22 * f6  # 0,1,1,1 0,0,1,0
        m[..., 2, 47] = exp_gamma12 * f6  # 0,1,1,1 0,0,1,1
        m[..., 2, 104] = -exp_gamma12 * exp_gamma21**2 * exp_rho * f6  # 0,1,1,0 1,0,0,0
        m[..., 2, 105] = -exp_gamma12 * exp_gamma21**2 * exp_rho * f6  # 0,1,1,0 1,0,0,1
        m[..., 2, 106] = -exp_gamma12 * exp_gamma21**2 * exp_rho * f6  # 0,1,1,1 1,0,0,0
        m[..., 2, 107] = -exp_gamma12 * exp_gamma21**2 * exp_rho * f6  # 0,1,1,1 1,0,0,1
        m[..., 2, 108] = -exp_gamma12 * exp_gamma21 * exp_gamma22 * f16  # 0,1,1,0 1,0,1,0
        m[..., 2, 110] = exp_gamma12 * exp_gamma21 * exp_gamma22 * exp_rho * f8 * f6  # 0,1,1,1 1,0,1,0
        m[..., 3, 27] = exp_gamma12 * exp_gamma21 * exp_gamma22 * f21  # 0,0,1,1 0,1,0,1
        m[..., 3, 30] = -(exp_gamma21**2) * f19  # 0,0,1,1 0,1,1,0
        m[..., 3, 31] = -exp_gamma21 * f2 * f6  # 0,0,1,1 0,1,1,1
        m[..., 3, 45] = exp_gamma12**2 * f16  # 0,1,1,0 0,0,1,1
        m[..., 3, 47] = -exp_gamma12 * f8 * f6  # 0,1,1,1 0,0,1,1
        m[..., 3, 60] = -exp_gamma12 * exp_gamma21 * f6  # 0,1,1,0 0,1,1,0
        m[..., 3, 61] = -exp_gamma12 * exp_gamma21 * f6  # 0,1,1,0 0,1,1,1
        m[..., 3, 62] = -exp_gamma12 * exp_gamma21 * f6  # 0,1,1,1 0,1,1,0
        m[..., 3, 63] = -exp_gamma12 * exp_gamma21 * f6  # 0,1,1,1 0,1,1,1
        m[..., 3, 108] = -exp_gamma12 * exp_gamma21 * f11  # 0,1,1,0 1,0,1,0
        m[..., 3, 109] = exp_gamma12**2 * exp_gamma21 * exp_rho * f6  # 0,1,1,0 1,0,1,1
        m[..., 3, 110] = exp_gamma12 * exp_gamma21**2 * exp_rho * f6  # 0,1,1,1 1,0,1,0
        m[..., 3, 111] = exp_gamma12 * exp_gamma21 * exp_rho * f6  # 0,1,1,1 1,0,1,1
        return m
    if state == 2:
        m[..., 0, 12] = exp_gamma11 * exp_gamma12 * exp_gamma21 * exp_gamma22 * f6  # 0,0,1,0 0,0,1,0
        m[..., 0, 13] = exp_gamma11 * exp_gamma12 * f6  # 0,0,1,0 0,0,1,1
        m[..., 0, 14] = exp_gamma21 * exp_gamma22 * f6  # 0,0,1,1 0,0,1,0
        m[..., 0, 15] = f6  # 0,0,1,1 0,0,1,1
        m[..., 0, 24] = -exp_gamma11 * exp_gamma21 * exp_gamma22 * exp_rho * f6  # 0,0,1,0 0,1,0,0
        m[..., 0, 25] = -exp_gamma11 * exp_gamma21 * exp_gamma22 * exp_rho * f6  # 0,0,1,0 0,1,0,1
        m[..., 0, 26] = -exp_gamma12 * exp_gamma21 * exp_gamma22 * exp_rho * f6  # 0,0,1,1 0,1,0,0
        m[..., 0, 27] = exp_gamma22 * f11  # 0,0,1,1 0,1,0,1
        m[..., 0, 28] = exp_gamma11 * exp_gamma21 * exp_gamma22 * f8 * f6  # 0,0,1,0 0,1,1,0
        m[..., 0, 30] = -exp_gamma21 * exp_gamma22 * f16  # 0,0,1,1 0,1,1,0
        m[..., 0, 44] = exp_gamma11 * exp_gamma12 * exp_gamma22 * f2 * f6  # 0,1,1,0 0,0,1,0
        m[..., 0, 45] = exp_gamma11 * exp_gamma12 * f19  # 0,1,1,0 0,0,1,1
        m[..., 0, 108] = -exp_gamma11 * exp_gamma12 * exp_gamma22**2 * f21  # 0,1,1,0 1,0,1,0
        m[..., 1, 25] = exp_gamma11 * exp_gamma12 * exp_gamma22 * exp_rho * f8 * f6  # 0,0,1,0 0,1,0,1
        m[..., 1, 27] = -exp_gamma12 * exp_gamma22 * f16  # 0,0,1,1 0,1,0,1
        m[..., 1, 28] = exp_gamma11 * exp_gamma12 * exp_gamma21 * f6  # 0,0,1,0 0,1,1,0
        m[..., 1, 29] = exp_gamma11 * exp_gamma12 * exp_gamma21 * f6  # 0,0,1,0 0,1,1,1
        m[..., 1, 30] = exp_gamma21 * f24  # 0,0,1,1 0,1,1,0
        m[..., 1, 31] = exp_gamma21 * f6  # 0,0,1,1 0,1,1,1
        m[..., 1, 45] = -exp_gamma11 * exp_gamma12**2 * f26  # 0,1,1,0 0,0,1,1
        m[..., 1, 88] = -exp_gamma11 * exp_gamma12 * exp_gamma21 * exp_rho * f6  # 0,0,1,0 1,1,0,0
        m[..., 1, 89] = -exp_gamma11 * exp_gamma12 * exp_gamma22 * exp_rho * f6  # 0,0,1,0 1,1,0,1
        m[..., 1, 90] = -(exp_gamma12**2) * exp_gamma21 * exp_rho * f6  # 0,0,1,1 1,1,0,0
        m[..., 1, 91] = -(exp_gamma12**2) * exp_gamma22 * exp_rho * f6  # 0,0,1,1 1,1,0,1
        m[..., 1, 108] = exp_gamma11 * exp_gamma12 * exp_gamma22 * f19  # 0,1,1,0 1,0,1,0
        m[..., 1, 109] = exp_gamma11 * exp_gamma12 * exp_gamma22 * exp_rho * f2 * f6  # 0,1,1,0 1,0,1,1
        m[..., 2, 26] = exp_gamma21**2 * exp_gamma22 * exp_rho * f2 * f6  # 0,0,1,1 0,1,0,0
        m[..., 2, 27] = exp_gamma21 * exp_gamma22 * f19  # 0,0,1,1 0,1,0,1
        m[..., 2, 30] = -(exp_gamma21**2) * exp_gamma22 * f26  # 0,0,1,1 0,1,1,0
        m[..., 2, 44] = exp_gamma12 * exp_gamma21 * exp_gamma22 * f6  # 0,1,1,0 0,0,1,0
        m[..., 2, 45] = exp_gamma12 * f24  # 0,1,1,0 0,0,1,1
        m[..., 2, 46] = exp_gamma12 * exp_gamma21 * exp_gamma22 * f6  # 0,1,1,1 0,0,1,0
        m[..., 2, 47] = exp_gamma12 * f6  # 0,1,1,1 0,0,1,1
        m[..., 2, 104] = -exp_gamma12 * exp_gamma21 * exp_gamma22 * exp_rho * f6  # 0,1,1,0 1,0,0,0
        m[..., 2, 105] = -exp_gamma12 * exp_gamma21 * exp_gamma22 * exp_rho * f6  # 0,1,1,0 1,0,0,1
        m[..., 2, 106] = -exp_gamma12 * exp_gamma21 * exp_gamma22 * exp_rho * f6  # 0,1,1,1 1,0,0,0
        m[..., 2, 107] = -exp_gamma12 * exp_gamma21 * exp_gamma22 * exp_rho * f6  # 0,1,1,1 1,0,0,1
        m[..., 2, 108] = -exp_gamma12 * exp_gamma22**2 * f16  # 0,1,1,0 1,0,1,0
        m[..., 2, 110] = exp_gamma12 * exp_gamma22**2 * exp_rho * f8 * f6  # 0,1,1,1 1,0,1,0
        m[..., 3, 27] = exp_gamma12 * exp_gamma21 * exp_gamma22 * f21  # 0,0,1,1 0,1,0,1
        m[..., 3, 30] = -(exp_gamma21**2) * f19  # 0,0,1,1 0,1,1,0
        m[..., 3, 31] = -exp_gamma21 * f2 * f6  # 0,0,1,1 0,1,1,1
        m[..., 3, 45] = exp_gamma12**2 * f16  # 0,1,1,0 0,0,1,1
        m[..., 3, 47] = -exp_gamma12 * f8 * f6  # 0,1,1,1 0,0,1,1
        m[..., 3, 60] = -exp_gamma12 * exp_gamma21 * f6  # 0,1,1,0 0,1,1,0
        m[..., 3, 61] = -exp_gamma12 * exp_gamma21 * f6  # 0,1,1,0 0,1,1,1
        m[..., 3, 62] = -exp_gamma12 * exp_gamma21 * f6  # 0,1,1,1 0,1,1,0
        m[..., 3, 63] = -exp_gamma12 * exp_gamma21 * f6  # 0,1,1,1 0,1,1,1
        m[..., 3, 108] = -exp_gamma12 * exp_gamma22 * f11  # 0,1,1,0 1,0,1,0
        m[..., 3, 109] = exp_gamma12**2 * exp_gamma22 * exp_rho * f6  # 0,1,1,0 1,0,1,1
        m[..., 3, 110] = exp_gamma12 * exp_gamma21 * exp_gamma22 * exp_rho * f6  # 0,1,1,1 1,0,1,0
        m[..., 3, 111] = exp_gamma12 * exp_gamma22 * exp_rho * f6  # 0,1,1,1 1,0,1,1
        return m
    if state == 3:
        m[..., 0, 12] = exp_gamma11 * exp_gamma12 * exp_gamma21 * exp_gamma22 * f6  # 0,0,1,0 0,0,1,0
        m[..., 0, 13] = exp_gamma11 * exp_gamma12 * f6  # 0,0,1,0 0,0,1,1
        m[..., 0, 14] = exp_gamma21 * exp_gamma22 * f6  # 0,0,1,1 0,0,1,0
        m[..., 0, 15] = f6  # 0,0,1,1 0,0,1,1
        m[..., 0, 24] = -exp_gamma11 * exp_gamma21 * exp_gamma22 * exp_rho * f6  # 0,0,1,0 0,1,0,0
        m[..., 0, 25] = -exp_gamma11 * exp_gamma21 * exp_gamma22 * exp_rho * f6  # 0,0,1,0 0,1,0,1
        m[..., 0, 26] = -exp_gamma12 * exp_gamma21 * exp_gamma22 * exp_rho * f6  # 0,0,1,1 0,1,0,0
        m[..., 0, 27] = exp_gamma22 * f11  # 0,0,1,1 0,1,0,1
        m[..., 0, 28] = exp_gamma11 * exp_gamma21 * exp_gamma22 * f8 * f6  # 0,0,1,0 0,1,1,0
        m[..., 0, 30] = -exp_gamma21 * exp_gamma22 * f16  # 0,0,1,1 0,1,1,0
        m[..., 0, 44] = exp_gamma11 * exp_gamma12 * exp_gamma22 * f2 * f6  # 0,1,1,0 0,0,1,0
        m[..., 0, 45] = exp_gamma11 * exp_gamma12 * f19  # 0,1,1,0 0,0,1,1
        m[..., 0, 108] = -exp_gamma11 * exp_gamma12 * exp_gamma22 * f21  # 0,1,1,0 1,0,1,0
        m[..., 1, 25] = exp_gamma11 * exp_gamma12 * exp_gamma22**2 * exp_rho * f8 * f6  # 0,0,1,0 0,1,0,1
        m[..., 1, 27] = -exp_gamma12 * exp_gamma22**2 * f16  # 0,0,1,1 0,1,0,1
        m[..., 1, 28] = exp_gamma11 * exp_gamma12 * exp_gamma21 * exp_gamma22 * f6  # 0,0,1,0 0,1,1,0
        m[..., 1, 29] = exp_gamma11 * exp_gamma12 * exp_gamma21 * exp_gamma22 * f6  # 0,0,1,0 0,1,1,1
        m[..., 1, 30] = exp_gamma21 * exp_gamma22 * f24  # 0,0,1,1 0,1,1,0
        m[..., 1, 31] = exp_gamma21 * exp_gamma22 * f6  # 0,0,1,1 0,1,1,1
        m[..., 1, 45] = -exp_gamma11 * exp_gamma12**2 * exp_gamma22 * f26  # 0,1,1,0 0,0,1,1
        m[..., 1, 88] = -exp_gamma11 * exp_gamma12 * exp_gamma21 * exp_rho * f6  # 0,0,1,0 1,1,0,0
        m[..., 1, 89] = -exp_gamma11 * exp_gamma12 * exp_gamma22 * exp_rho * f6  # 0,0,1,0 1,1,0,1
        m[..., 1, 90] = -(exp_gamma12**2) * exp_gamma21 * exp_rho * f6  # 0,0,1,1 1,1,0,0
        m[..., 1, 91] = -(exp_gamma12**2) * exp_gamma22 * exp_rho * f6  # 0,0,1,1 1,1,0,1
        m[..., 1, 108] = exp_gamma11 * exp_gamma12 * exp_gamma22 * f19  # 0,1,1,0 1,0,1,0
        m[..., 1, 109] = exp_gamma11 * exp_gamma12 * exp_gamma22 * exp_rho * f2 * f6  # 0,1,1,0 1,0,1,1
        m[..., 2, 26] = exp_gamma21**2 * exp_gamma22 * exp_rho * f2 * f6  # 0,0,1,1 0,1,0,0
        m[..., 2, 27] = exp_gamma21 * exp_gamma22 * f19  # 0,0,1,1 0,1,0,1
        m[..., 2, 30] = -(exp_gamma21**2) * exp_gamma22 * f26  # 0,0,1,1 0,1,1,0
        m[..., 2, 44] = exp_gamma12 * exp_gamma21 * exp_gamma22 * f6  # 0,1,1,0 0,0,1,0
        m[..., 2, 45] = exp_gamma12 * f24  # 0,1,1,0 0,0,1,1
        m[..., 2, 46] = exp_gamma12 * exp_gamma21 * exp_gamma22 * f6  # 0,1,1,1 0,0,1,0
        m[..., 2, 47] = exp_gamma12 * f6  # 0,1,1,1 0,0,1,1
        m[..., 2, 104] = -exp_gamma12 * exp_gamma21 * exp_rho * f6  # 0,1,1,0 1,0,0,0
        m[..., 2, 105] = -exp_gamma12 * exp_gamma21 * exp_rho * f6  # 0,1,1,0 1,0,0,1
        m[..., 2, 106] = -exp_gamma12 * exp_gamma21 * exp_rho * f6  # 0,1,1,1 1,0,0,0
        m[..., 2, 107] = -exp_gamma12 * exp_gamma21 * exp_rho * f6  # 0,1,1,1 1,0,0,1
        m[..., 2, 108] = -exp_gamma12 * exp_gamma22 * f16  # 0,1,1,0 1,0,1,0
        m[..., 2, 110] = exp_gamma12 * exp_gamma22 * exp_rho * f8 * f6  # 0,1,1,1 1,0,1,0
        m[..., 3, 27] = exp_gamma12 * exp_gamma21 * exp_gamma22 * f21  # 0,0,1,1 0,1,0,1
        m[..., 3, 30] = -(exp_gamma21**2) * f19  # 0,0,1,1 0,1,1,0
        m[..., 3, 31] = -exp_gamma21 * f2 * f6  # 0,0,1,1 0,1,1,1
        m[..., 3, 45] = exp_gamma12**2 * f16  # 0,1,1,0 0,0,1,1
        m[..., 3, 47] = -exp_gamma12 * f8 * f6  # 0,1,1,1 0,0,1,1
        m[..., 3, 60] = -exp_gamma12 * exp_gamma21 * f6  # 0,1,1,0 0,1,1,0
        m[..., 3, 61] = -exp_gamma12 * exp_gamma21 * f6  # 0,1,1,0 0,1,1,1
        m[..., 3, 62] = -exp_gamma12 * exp_gamma21 * f6  # 0,1,1,1 0,1,1,0
        m[..., 3, 63] = -exp_gamma12 * exp_gamma21 * f6  # 0,1,1,1 0,1,1,1
        m[..., 3, 108] = -exp_gamma12 * f11  # 0,1,1,0 1,0,1,0
        m[..., 3, 109] = exp_gamma12**2 * exp_rho * f6  # 0,1,1,0 1,0,1,1
        m[..., 3, 110] = exp_gamma12 * exp_gamma21 * exp_rho * f6  # 0,1,1,1 1,0,1,0
        m[..., 3, 111] = exp_gamma12 * exp_rho * f6  # 0,1,1,1 1,0,1,1
        return m
    raise ValueError(f"There are no moments here for state {state}. Use one of {STATES}.")
