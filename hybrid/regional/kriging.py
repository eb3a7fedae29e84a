"""A Gaussian process over the map and the descriptors, for what the donors' models get wrong at each gauge."""

from typing import NamedTuple

import numpy as np
import scipy
from scipy import linalg

from hybrid.core.arrays import Floats
from hybrid.regional.pool import Pool

LEAST_DONORS = 5
# Each of the three variances is a quarter of that of the values a priori, within a factor of about 4.5.
_PRIOR, _PRIOR_SPREAD = np.log(0.25), 1.5
_FREE_MEAN = 100.0
# The weight of a first guess is 1 a priori, give or take this.
_DOUBT = 0.25


class Kriged(NamedTuple):
    """For each donor from the others, and last for the site from all."""

    mean: Floats
    variance: Floats


def inverted(matrix: Floats) -> tuple[Floats, float]:
    """The inverse of a covariance, and half the logarithm of its determinant."""
    factor = linalg.cholesky(matrix, lower=True, check_finite=False)
    half = linalg.lapack.dpotri(factor, lower=True)[0]
    return half + np.tril(half, -1).T, float(np.log(np.diag(factor)).sum())


def left_out(covariance: Floats, y: Floats) -> Kriged:
    """The last row of the covariance is the site's, and `y` has one for each donor."""
    n = len(y)
    factor = linalg.cholesky(covariance[:n, :n], lower=True, check_finite=False)
    half, link = linalg.lapack.dtrtri(factor, lower=True, overwrite_c=True)[0], covariance[n, :n]
    alpha, precision = half.T @ (half @ y), np.einsum("ij,ij->j", half, half)
    mean = np.concatenate([y - (alpha.T / precision).T, [link @ alpha]])
    return Kriged(mean, np.append(1 / precision, covariance[n, n] - np.sum((half @ link) ** 2)))


def krige(pool: Pool, observed: Floats, guess: Floats) -> Kriged:
    """Correct `guess`, which has a value for each donor and the site, by what was `observed` at the donors.

    Its errors covary by a linear trend in the descriptors, a likeness of near and similar basins, and noise. They may
    also follow the guess itself: where that misleads, it loses its weight, and a kriged regression is what remains.
    """
    z, n = pool.descriptors.z, pool.n
    parts = np.array([z @ z.T / z.shape[1], np.exp(-2 * pool.reach - pool.unlikeness / 2), np.eye(n + 1)])
    known = np.ascontiguousarray(parts[:, :n, :n]).reshape(3, -1)
    errors = observed - guess[:n]
    centre, scale = errors.mean(), max(errors.std(), 1e-3)
    y, swing = (errors - centre) / scale, _DOUBT * (guess - guess[:n].mean()) / scale
    fixed = _FREE_MEAN + np.outer(swing, swing)

    def cost(logs: Floats) -> tuple[float, Floats]:
        inverse, half_log_det = inverted((np.exp(logs) @ known).reshape(n, n) + fixed[:n, :n])
        alpha, off = inverse @ y, (logs - _PRIOR) / _PRIOR_SPREAD
        slope = np.exp(logs) * (known @ (inverse - np.outer(alpha, alpha)).ravel()) / 2
        return y @ alpha / 2 + half_log_det + off @ off / 2, slope + off / _PRIOR_SPREAD

    found = scipy.optimize.minimize(
        cost, np.full(3, _PRIOR), jac=True, method="L-BFGS-B", bounds=[(-9, 5)] * 3, options={"ftol": 1e-10}
    )
    mean, variance = left_out(np.tensordot(np.exp(found.x), parts, 1) + fixed, y)
    return Kriged(guess + centre + scale * mean, scale**2 * variance)
