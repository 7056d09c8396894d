"""The standard bivariate normal distribution on arrays, in logs, with small relative error in the tails."""

from functools import cache

import numpy as np
from scipy import special

from momentfinder.support.arrays import Floats

_LOG_2PI = np.log(2 * np.pi)
# The quick formulas can subtract numbers of order one, so below this they may keep fewer than 11 digits.
_TAIL = 1e-5
_MODERATE = 0.925
# The tail's integrand is cut where it has fallen to exp(-_DEPTH) of its peak.
_DEPTH = 38.0
_PANELS, _NODES, _HALVINGS = 10, 24, 32
_CHUNK = 4096
_legendre = cache(special.roots_sh_legendre)  # Gauss-Legendre nodes and weights on [0, 1]


def log_cdf(a: Floats, b: Floats, rho: Floats) -> Floats:
    """Return log P(X <= a, Y <= b) for standard normals with correlation rho, on finite arrays of one length."""
    size = np.abs(rho).max(initial=0)
    with np.errstate(all="ignore"):
        shared = size < _MODERATE and (np.abs(rho) == size).all()
        probability = _from_independence(a, b, np.sign(rho), size) if shared else _owen(a, b, rho)
        result = np.log(probability)
    hard = np.flatnonzero(~(probability > _TAIL))
    for start in range(0, len(hard), _CHUNK):
        rows = hard[start : start + _CHUNK]
        result[rows] = _log_tail(a[rows], b[rows], rho[rows])
    return result


def derivatives(a: Floats, b: Floats, rho: Floats, log_unit: Floats) -> tuple[Floats, Floats]:
    """Return the distribution function's gradient (3, n) and Hessian (3, 3, n) in (a, b, rho).

    Both are divided by exp(log_unit), so that they stay in range where the probability underflows.
    """
    s2 = (1 - rho) * (1 + rho)
    s = np.sqrt(s2)
    given_a, given_b = (b - rho * a) / s, (a - rho * b) / s
    da = np.exp(special.log_ndtr(given_a) - (a * a + _LOG_2PI) / 2 - log_unit)
    db = np.exp(special.log_ndtr(given_b) - (b * b + _LOG_2PI) / 2 - log_unit)
    distance = a * a + given_a * given_a
    density = np.exp(-distance / 2 - _LOG_2PI - log_unit) / s
    a_rho, b_rho = -density * given_b / s, -density * given_a / s
    hessian = [
        [-a * da - rho * density, density, a_rho],
        [density, -b * db - rho * density, b_rho],
        [a_rho, b_rho, density * (rho + a * b - rho * distance) / s2],
    ]
    return np.array([da, db, density]), np.array(hessian)


def log_between(low: Floats, high: Floats) -> Floats:
    """Return log P(low < X <= high) for a standard normal; -inf for an empty interval."""
    upper = low + high > 0
    near = special.log_ndtr(np.where(upper, -low, high))
    far = special.log_ndtr(np.where(upper, -high, low))
    with np.errstate(divide="ignore"):
        return near + np.log(-np.expm1(np.minimum(far - near, 0)))


def _from_independence(a: Floats, b: Floats, sign: Floats, size: float) -> Floats:
    """Add to Phi(a) Phi(b) the integral of dP / d rho from 0, in the angle arcsin(rho). Four times Owen's speed."""
    nodes, weights = _legendre(12 if size < 0.7 else 24)
    angle = np.arcsin(size)
    sine = np.sin(angle * nodes)
    exponent = (np.array([sine, np.full_like(sine, -0.5)]) / (1 - sine**2)).T @ np.array([sign * a * b, a * a + b * b])
    integral = weights @ np.exp(exponent, out=exponent)
    return special.ndtr(a) * special.ndtr(b) + sign * angle / (2 * np.pi) * integral


def _owen(a: Floats, b: Floats, rho: Floats) -> Floats:
    """Return Phi(a) / 2 + Phi(b) / 2 - T(a, (b / a - rho) / s) - T(b, (a / b - rho) / s) - 1{ab < 0} / 2.

    T is Owen's function, and s^2 = 1 - rho^2.
    """
    a, b = (np.where(np.abs(x) < 1e-100, 1e-100, x) for x in (a, b))
    s = np.sqrt((1 - rho) * (1 + rho))
    owen = special.owens_t(a, (b - rho * a) / (a * s)) + special.owens_t(b, (a - rho * b) / (b * s))
    return (special.ndtr(a) + special.ndtr(b) - ((a < 0) != (b < 0))) / 2 - owen


def _log_tail(a: Floats, b: Floats, rho: Floats) -> Floats:
    """Integrate dP / d rho, which is the density, up from rho = -1, so that nothing is subtracted.

    With rho = tanh(z), P = P(-b < X <= a) + exp(-(a^2 + b^2) / 4) / (2 pi) * integral of exp(g(z)), where
    g(z) = -A exp(-2z) - B exp(2z) - log cosh(z) is concave, A = (a + b)^2 / 8 and B = (a - b)^2 / 8.
    """
    A, B = (a + b) ** 2 / 8, (a - b) ** 2 / 8

    def g(z: Floats) -> Floats:
        grown = np.exp(2 * z)
        return -A / grown - B * grown + z - np.log((1 + grown) / 2)

    def crossing(inside: Floats, outside: Floats, level: Floats | None) -> Floats:
        """Bisect for the point where g falls to ``level``, or where it stops rising if that is None."""
        for _ in range(_HALVINGS):
            z = (inside + outside) / 2
            holds = 2 * (A * np.exp(-2 * z) - B * np.exp(2 * z)) > np.tanh(z) if level is None else g(z) > level
            inside, outside = np.where(holds, z, inside), np.where(holds, outside, z)
        return outside

    end = np.arctanh(rho)
    start = np.full_like(end, -100.0)
    peak = crossing(start, end, None)
    top = g(peak)
    low, high = crossing(np.array([peak, peak]), np.array([start, end]), top - _DEPTH)
    nodes, weights = _legendre(_NODES)
    places = (np.arange(_PANELS)[:, None] + nodes).reshape(-1, 1) / _PANELS
    mean = np.tile(weights / _PANELS, _PANELS) @ np.exp(g(low + (high - low) * places) - top)
    with np.errstate(divide="ignore"):
        integral = top + np.log(mean * (high - low)) - (a * a + b * b) / 4 - _LOG_2PI
    return np.logaddexp(log_between(-b, a), integral)
