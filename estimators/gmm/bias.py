"""The bound on the bias, and the choice of lambda that keeps it small.

With J the Jacobian of the equations, to first order no distribution of the effects biases parameter j by more than

    the sum over windows of the maximum over the effects of | e_j' J^-1 E(psi | effects) |.
"""

import logging
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from momentfinder.estimators.gmm.equations import Equations
from momentfinder.estimators.gmm.grid import EffectPoints
from momentfinder.estimators.gmm.sources import GridSource, contract
from momentfinder.estimators.gmm.tuning import TUNING
from momentfinder.support.arrays import Floats
from momentfinder.support.linalg import inverse

_LOG = logging.getLogger(__name__)
_RUNG = 10**-0.5  # between the values of lambda that are tried


@dataclass(frozen=True, eq=False)
class Survey:
    """What the moments are like in a sample of n contexts, whatever sequences those show.

    Attributes
    ----------
    information, variance : (k, k), minus the Jacobian of the equations and their variance, under the working model
    means : (n, probes, moments), each moment's mean at values of the effects that are finer than the grid
    windows : (n,), the weight of the windows that each context stands for
    """

    information: Floats
    variance: Floats
    means: Floats
    windows: Floats

    @classmethod
    def of(cls, equations: Equations, theta: Floats, points: EffectPoints) -> "Survey":
        """Survey equations that have weights on a sample only. Generated moments are exact, and are not probed."""
        probes = (
            points.probes(equations.source.size, equations.size) if isinstance(equations.source, GridSource) else None
        )
        parts, k = [], len(theta)
        for _, part in equations.parts(theta, points=0 if probes is None else probes.shape[1]):
            chunk, psi, windows = part.chunk, part.moments(), part.chunk.counts.sum(axis=1)
            means = 0 * psi[:, :1]
            if probes is not None:
                means = chunk.sequences(chunk.on_grid(probes)).means(psi)
            weighted = psi[..., :k] * windows[:, None, None]
            variance = contract(weighted, psi[..., :k] * part.p[..., None])
            parts.append((contract(weighted, part.slopes), variance, means, windows))
        columns = list(zip(*parts, strict=True))
        return cls(*(np.sum(own, axis=0) for own in columns[:2]), *map(np.concatenate, columns[2:]))

    @property
    def errors(self) -> Floats:
        """The standard errors that the working model foresees, if weights count windows."""
        bread = inverse(self.information)
        return np.sqrt(np.diag(bread @ self.variance @ bread.T))

    def bounds(self, combinations: Floats) -> Floats:
        """Return the largest mean that each row's combination of the summed moments can have."""
        worst = np.abs(self.means[..., : combinations.shape[1]] @ combinations.T).max(axis=1)
        return TUNING.margin * self.windows @ worst


def excess(bounds: Floats, errors: Floats, scale: Floats, max_bias: float) -> float:
    """Return the largest ratio of a bound to what is allowed: ``max_bias`` errors, and little in log-odds too."""
    return float((bounds / np.minimum(max_bias * errors, TUNING.first_order * scale)).max())


class Foresight(NamedTuple):
    """What the working model expects at one lambda: the ``excess``, the intervals' mean log length, the information."""

    excess: float
    length: float
    information: Floats


def largest_ridge(foresee: Callable[[float], Foresight], aim: float, hopeless: float) -> tuple[float, Foresight]:
    """Return the largest lambda whose excess is foreseen to be at most ``aim``, or else the one with the least.

    Interpolation between the values that are tried makes it continuous in the data. If every excess is past
    ``hopeless`` the intervals must be widened anyway, and the lambda that makes them shortest is returned.
    """
    tried: list[Foresight] = []
    while (ridge := TUNING.most_ridge * _RUNG ** len(tried)) >= TUNING.exact_ridge**0.5:
        tried.append(foresee(ridge))
        ratios = [own.excess for own in tried]
        _LOG.debug("At lambda = %.1e the bound should be %.2g times the allowed", ridge, ratios[-1])
        # A bound that no longer falls with lambda is that of a parameter that is only partially identified.
        if not ratios[-1] > aim or min(ratios[-2:]) > 0.9 * min(ratios[:-2], default=np.inf):
            break
    if min(ratios) > hopeless:
        best = int(np.argmin([own.length for own in tried]))
        return TUNING.most_ridge * _RUNG**best, tried[best]
    best = int(np.argmin(ratios))
    reached, back = ratios[best], 0.0
    if best:  # go back up towards the rung before, as far as the aim allows
        reached = max(reached, aim)
        back = np.log(reached / ratios[best]) / np.log(ratios[best - 1] / ratios[best])
    return TUNING.most_ridge * _RUNG ** (best - back), tried[best]._replace(excess=reached)
