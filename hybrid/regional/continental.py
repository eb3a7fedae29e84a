"""A Gaussian process for hundreds of gauges, which are enough to learn how much each descriptor matters.

Two gauges covary by a linear trend in the descriptors; by their likeness, which fades with one length for the map and
one for each descriptor; by that likeness times their areas, so that the effect of area can vary; and by plain
nearness. Each has noise besides, some of which falls with the length of its record.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import scipy

from hybrid.core.arrays import Floats
from hybrid.regional.descriptors import squared_distances
from hybrid.regional.kriging import Covariance, Kriged, inverted
from hybrid.regional.pool import Pool

# Logarithms by name: those below, and the weight of each descriptor in the likeness, which is 1 a priori.
Settings = Mapping[str, float]
_PRIORS = {
    "(trend)": 0.2,
    "(likeness)": 0.4,
    "(likeness by area)": 0.03,
    "(nearness)": 0.05,
    "(noise)": 0.05,
    "(noise of 30 years)": 0.05,
    "(range of nearness)": 1.0,
    "(map)": 1.0,
}
_NEAR_KM, _MAP_KM, _YEARS = 50.0, 1000.0, 30.0
_PRIOR_SPREAD = 1.5
_GAUGES_A_DESCRIPTOR = 30  # with fewer, the descriptors' weights are held nearer to each other
_FREE_MEAN = 10.0


class _Terms(NamedTuple):
    trend: Floats
    areas: Floats
    unlikeness: Floats
    likeness: Floats
    nearness: Floats
    covariance: Floats


def _terms(values: Floats, rows: Floats, columns: Floats, km: Floats) -> _Terms:
    """Between two sets of standardised descriptors. The covariance is without the noise."""
    trend, alike, by_area, near, _, _, reach, on_map = values[: len(_PRIORS)]
    weights = np.sqrt(values[len(_PRIORS) :] / (4 * rows.shape[1]))
    apart = squared_distances(rows * weights, columns * weights)
    apart += np.square(km * (np.sqrt(on_map) / _MAP_KM))
    np.sqrt(apart, out=apart)
    linear, areas = (rows / rows.shape[1]) @ columns.T, rows[:, :1] * columns[:, 0]
    likeness, nearness = np.exp(-apart), np.exp(km / (-_NEAR_KM * reach))
    covariance = (by_area * areas + alike) * likeness + trend * linear + near * nearness + _FREE_MEAN
    return _Terms(linear, areas, apart, likeness, nearness, covariance)


def _noise(values: Floats, years: Floats) -> Floats:
    return np.asarray(values[4] + values[5] * _YEARS / years)


def _among_donors(values: Floats, pool: Pool) -> _Terms:
    z = pool.ground.descriptors.z
    terms = _terms(values, z, z, pool.shared.km)
    terms.covariance[np.diag_indices(len(z))] += _noise(values, pool.sizes.astype(float))
    return terms


def _names(pool: Pool) -> list[str]:
    return [*_PRIORS, *pool.descriptors.names]


def learn(pool: Pool, errors: Floats) -> dict[str, float]:
    """The most probable settings, given one value at each of the pool's donors."""
    z, km, years = pool.ground.descriptors.z, pool.shared.km, pool.sizes.astype(float)
    y = (errors - errors.mean()) / max(errors.std(), 1e-3)
    prior = np.log([_PRIORS.get(name, 1.0) for name in _names(pool)])
    spread = np.full(len(prior), _PRIOR_SPREAD)
    spread[len(_PRIORS) :] *= min(1, len(y) / (_GAUGES_A_DESCRIPTOR * z.shape[1]))

    def cost(logs: Floats) -> tuple[float, Floats]:
        values = np.exp(logs)
        terms, (_, alike, by_area, near, _, _, reach, _) = _among_donors(values, pool), values[: len(_PRIORS)]
        inverse, half_log_det = inverted(terms.covariance)
        alpha, off = inverse @ y, (logs - prior) / spread
        # The slope of the cost against each cell of the covariance, and then against each squared distance.
        cells = (inverse - np.outer(alpha, alpha)) / 2
        by_likeness, by_nearness = cells * terms.likeness, cells * terms.nearness
        by_square = -by_likeness * (alike + by_area * terms.areas) / np.maximum(2 * terms.unlikeness, 1e-4)
        slopes = [
            np.vdot(cells, terms.trend),
            by_likeness.sum(),
            np.vdot(by_likeness, terms.areas),
            by_nearness.sum(),
            np.trace(cells),
            np.diag(cells) @ (_YEARS / years),
            near * np.vdot(by_nearness, km) / (_NEAR_KM * reach**2),
            np.vdot(by_square, km**2) / _MAP_KM**2,
            *(by_square.sum(axis=1) @ z**2 - (z * (by_square @ z)).sum(axis=0)) / (2 * z.shape[1]),
        ]
        return float(y @ alpha / 2 + half_log_det + off @ off / 2), values * slopes + off / spread

    limits = list(zip(prior - 7, prior + 5, strict=True))
    found = scipy.optimize.minimize(cost, prior, jac=True, method="L-BFGS-B", bounds=limits, options={"ftol": 1e-6})
    return dict(zip(_names(pool), found.x.round(3).tolist(), strict=True))


class Process:
    """With learned settings, on a pool's donors. It keeps nothing of the pool's site."""

    def __init__(self, pool: Pool, settings: Settings) -> None:
        self._values = np.exp([settings.get(name, 0.0) for name in _names(pool)])
        self._noise = float(_noise(self._values, np.median(pool.sizes, keepdims=True))[0])
        self.covariance = Covariance(_among_donors(self._values, pool).covariance)

    def at_site(self, pool: Pool, solved: Floats) -> Kriged:
        z = pool.descriptors.z
        row = _terms(self._values, z[-1:], z, np.append(pool.km_from_site, 0)[None]).covariance[0]
        return self.covariance.at(row[:-1], row[-1] + self._noise, solved)
