import mpmath
import numpy as np
import pytest
from scipy import special, stats

from momentfinder.estimators.stackelberg import normal


def log_cdf(a, b, rho):
    return normal.log_cdf(*(np.atleast_1d(np.asarray(x, dtype=float)) for x in np.broadcast_arrays(a, b, rho)))


def by_conditioning(a, b, rho):
    """The log of the integral of phi(x) Phi((b - rho x) / s) up to a, in 20 digits. It needs a <= b."""
    with mpmath.workdps(20):
        s = mpmath.sqrt(1 - mpmath.mpf(rho) ** 2)

        def integrand(x):
            return mpmath.npdf(x) * mpmath.ncdf((b - rho * x) / s)

        cuts = [a - mpmath.mpf(3) ** k for k in range(3, -9, -1)] + [a]
        top = max(map(integrand, cuts))
        return float(mpmath.log(top * mpmath.quad(lambda x: integrand(x) / top, cuts, method="gauss-legendre")))


@pytest.mark.parametrize("rho", [-0.99, -0.9, -0.5, 0.0, 0.3, 0.75, 0.93, 0.999])
def test_the_body_matches_scipy(rho):
    points = np.vstack([np.random.default_rng(0).normal(0, 1.5, (30, 2)), [[0, 1], [-1, 0], [1, -1]]])
    expected = stats.multivariate_normal(cov=[[1, rho], [rho, 1]]).cdf(points)
    assert np.exp(log_cdf(*points.T, rho)) == pytest.approx(expected, abs=1e-13)


@pytest.mark.parametrize(
    ("a", "b", "rho"),
    [(-6, -6, -0.5), (-10, 2, -0.9), (-30, -30, 0.3), (-45, -3, 0.8), (-3, 2.5, -0.999), (-8, 8, -0.7), (-5, -4, 0.98)],
)
def test_the_tails_keep_their_relative_accuracy(a, b, rho):
    assert log_cdf(a, b, rho)[0] == pytest.approx(by_conditioning(a, b, rho), rel=1e-12)
    assert log_cdf(b, a, rho)[0] == pytest.approx(log_cdf(a, b, rho)[0], rel=1e-13)


def test_the_origin_has_sheppards_value():
    rho = np.array([-0.9999999999, -0.95, 0.2, 0.9999])
    assert np.exp(log_cdf(0, 0, rho)) == pytest.approx(np.arccos(-rho) / (2 * np.pi), rel=1e-10)


def test_independent_tails_multiply_where_the_probability_underflows():
    assert log_cdf(-50, -60, 0)[0] == pytest.approx(special.log_ndtr(-50) + special.log_ndtr(-60), rel=1e-13)
