"""The bias correction of Yu, de Jong and Lee (2008), after Appendix B.

With H the Hessian of the summed conditional log-likelihood (76), the estimator (78) is theta + (-H)^-1 N xi.
This scaling reproduces the paper's Tables 1 and 2; one with T - 1 for T leaves lambda a bias ten times theirs.
"""

from collections.abc import Mapping

import numpy as np

from momentfinder.estimators.core.derivatives import jacobian
from momentfinder.estimators.spatial.likelihood import SIGMA2
from momentfinder.estimators.spatial.search import Profile
from momentfinder.estimators.spatial.weights import Spectrum
from momentfinder.support.arrays import Floats


def corrected(profile: Profile, theta: Floats) -> Floats:
    """Return the conditional estimate with its bias of order 1/T removed, and sigma2 from the new residuals."""
    result = theta.copy()
    result[profile.free] += profile.covariance(theta) @ _score_bias(profile, theta)
    if "sigma2" not in profile.fixed:
        likelihood = profile.likelihood
        result[SIGMA2] = np.sum(likelihood.whitened(result)[0] ** 2) / (likelihood.n * likelihood.errors.periods)
    return result


def correction_slopes(profile: Profile, theta: Floats) -> Floats:
    """Return the derivative of the corrected estimate in the conditional one, over the free parameters."""
    covariance = profile.covariance(theta)

    def shift(free: Floats) -> Floats:
        moved = theta.copy()
        moved[profile.free] = free
        return moved[SIGMA2] / theta[SIGMA2] * covariance @ _score_bias(profile, moved)

    return np.eye(len(covariance)) + jacobian(shift, theta[profile.free], np.sqrt(np.abs(np.diag(covariance))))


def _score_bias(profile: Profile, theta: Floats) -> Floats:
    likelihood = profile.likelihood
    equations = likelihood.errors.equations
    xi = _xi(equations.named(theta), likelihood.spectrum)
    return likelihood.n * np.array([xi.get(equations.parameters[k], 0.0) for k in profile.free])


def _xi(values: Mapping[str, float], spectrum: Spectrum) -> dict[str, Floats]:
    """Return (79), less the terms tr(W S^-1) / N and 1 / (2 sigma2).

    Those two replace T periods by T - 1, which (76) has done already. They would move sigma2 alone, too far.
    """
    own, now, before = (values.get(name, 0.0) for name in ("lambda", "rho0", "rho1"))
    omega = spectrum.values
    long_run = 1 / (1 - own - (now + before) * omega)
    return {
        "lambda": spectrum.mean(long_run),
        "rho0": spectrum.mean(omega / (1 - now * omega) * (own + before * omega) * long_run),
        "rho1": spectrum.mean(omega * long_run),
    }
