"""The units' scores, and the covariance between the scores of neighbours.

Write e_i for unit i's errors after whitening. They are independent across units, and a score is a linear form
in them plus sum_ij e_i' B_ij e_j, less its mean. Unit i's share of that is its own row of the sum. Two units'
shares have the covariance tr(B_ij B_ji), whatever the errors' third and fourth moments are. Each B_ij is lower
triangular in time, so only its diagonal counts, and that is zero except for the coefficients of S, R and phi(W).
For rho0 it is T times (W S^-1)_ij. So the variance of the score is the outer product of the units' shares plus a
term in those few parameters, and this holds within a single connected component. Once the periods' means are
taken out by a matrix J, the same holds with J W S^-1.
"""

from collections.abc import Iterator
from itertools import product

import numpy as np

from momentfinder.estimators.spatial.equations import Polynomial
from momentfinder.estimators.spatial.likelihood import SIGMA2, TAU, Errors
from momentfinder.support.arrays import Floats, Ints


def component_scores(errors: Errors, theta: Floats, unit_weights: Floats) -> Floats:
    """Return rows (units, parameters) whose sum over a connected component is that component's score."""
    weights, leverages = errors.equations.weights, errors.leverages(unit_weights)
    scores, _ = _gaussian_scores(errors, theta, leverages)
    lost = [(weights.row_sums, -leverages)] if errors.equations.transformed else []
    for part, positions in errors.polynomials:
        for roots, counts in ((weights.eigenvalues, 1.0), *lost):
            powers = roots[:, None] ** np.arange(1, len(positions) + 1)
            slopes = part.sign * powers * (counts / (1 + part.sign * powers @ theta[positions]))[:, None]
            scores[:, positions] += part.periods * slopes.real
    return scores * unit_weights[:, None]


def unit_scores(errors: Errors, theta: Floats, unit_weights: Floats) -> tuple[Floats, Floats]:
    """Return each unit's share of the score, with mean zero, and the sum of the covariances between units."""
    leverages = errors.leverages(unit_weights)
    scores, variances = _gaussian_scores(errors, theta, leverages)
    # Each unit's own error variance keeps the covariances right where components differ in theirs.
    size = variances * unit_weights
    periods, cross = np.zeros(len(theta)), np.zeros((len(theta), len(theta)))
    means, row_totals = np.zeros((2, *scores.shape))
    for part, positions in errors.polynomials:
        periods[positions] = part.periods
    for members, blocks in errors.equations.weights.blocks() if errors.polynomials else ():
        slopes = [item for part, positions in errors.polynomials for item in _slopes(part, positions, theta, blocks)]
        diagonal = np.arange(members.shape[1])
        for k, G in slopes:
            means[members, k] = np.einsum("bi,bij->bj", leverages[members], G)
            scores[members, k] += periods[k] * (G[:, diagonal, diagonal] - means[members, k])
            G[:, diagonal, diagonal] = 0
            G *= size[members][:, None, :]
            row_totals[members, k] = G.sum(axis=2)
        for (k, G), (j, H) in product(slopes, repeat=2):
            cross[k, j] += np.einsum("bij,bji->", G, H)
    # J G is G less its columns' means. That links all the components, so its terms are summed apart from the blocks.
    means *= size[:, None]
    mixed, totals = means.T @ row_totals, means.sum(axis=0)
    cross += np.outer(totals, totals) - means.T @ means - mixed - mixed.T
    return scores * unit_weights[:, None], np.minimum.outer(periods, periods) * cross


def _gaussian_scores(errors: Errors, theta: Floats, leverages: Floats) -> tuple[Floats, Floats]:
    """Return the scores without the log-determinants, and each unit's error variance relative to sigma2."""
    sigma2, kept = theta[SIGMA2], 1 - leverages
    squares, slopes = errors.within.by_unit(theta)
    if errors.between is not None:
        v = theta[TAU] - errors.lowest_tau
        rest, more = errors.between.by_unit(theta)
        squares += rest / v
        slopes += more / v
        slopes[:, TAU] = (kept * sigma2 - rest / v) / v
    slopes[:, SIGMA2] = kept * errors.periods - squares / sigma2
    slopes /= -2 * sigma2
    return slopes, squares / (kept * errors.periods * sigma2)


def _slopes(part: Polynomial, positions: Ints, theta: Floats, blocks: Floats) -> Iterator[tuple[int, Floats]]:
    """Yield each coefficient's position, and P^-1 dP/dc for the polynomial P."""
    powers = [np.linalg.matrix_power(blocks, k) for k in range(1, len(positions) + 1)]
    matrix = np.eye(blocks.shape[1]) + sum(
        part.sign * theta[k] * power for k, power in zip(positions, powers, strict=True)
    )
    for k, power in zip(positions, powers, strict=True):
        yield int(k), part.sign * np.linalg.solve(matrix, power)
