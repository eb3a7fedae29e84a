"""The expected moments algorithm, on base-10 logarithms, for many records at once."""

from typing import NamedTuple

import numpy as np

from hybrid.core.arrays import Floats
from hybrid.stochastic.laws.pearson import Pearson3

_LAW = Pearson3()
_FAR = 60.0  # deviations that stand for infinity
LEAST_SKEW = -1.41


class Records(NamedTuple):
    """`exact` has shape (records, years), NaN where a flood is not known exactly.

    `counts` has shape (records, intervals): how many floods lie between each `lower` and `upper`.
    """

    exact: Floats
    lower: Floats
    upper: Floats
    counts: Floats


def conditional_moments(a: Floats, b: Floats, skew: Floats, count: int = 3) -> Floats:
    """E[z], E[z²], ... of a standard Pearson III variate between a and b.

    With w = (1 + skew·z/2)·f(z), w' = -z·f(z); integration by parts then gives each moment from those
    below it, with no loss of digits near zero skew.
    """
    a, b = np.clip(a, -_FAR, _FAR), np.clip(b, -_FAR, _FAR)
    mass = _LAW.z_cdf(b, skew) - _LAW.z_cdf(a, skew)
    wa, wb = (np.nan_to_num((1 + skew * z / 2) * np.exp(_LAW.z_logpdf(z, skew))) for z in (a, b))
    found = [np.ones_like(mass), (wa - wb) / mass]
    for k in range(1, count):
        found.append((a**k * wa - b**k * wb) / mass + k * (found[k - 1] + skew * found[k] / 2))
    nearest = np.clip(0, a, b)  # for an interval that the law does not reach
    return np.where(mass > 1e-12, found[1:], [nearest**k for k in range(1, count + 1)])


def expected_moments(
    records: Records, regional_skew: Floats | float = 0.0, regional_weight: float = 0.0, tolerance: float = 1e-10
) -> Floats:
    """Mean, deviation and skew, of shape (3, records); NaN for a record that does not converge."""
    n = (~np.isnan(records.exact)).sum(axis=1).astype(float)
    total = n + records.counts.sum(axis=1)
    with np.errstate(all="ignore"):
        centre = np.nansum(records.exact, axis=1) / n
        s2, s3 = (np.nansum((records.exact - centre[:, None]) ** power, axis=1) for power in (2, 3))
        highest = np.fmax.reduce(records.exact, axis=1)
        found = np.array([centre, np.sqrt(s2 / (n - 1)), np.zeros(len(n))])
        regional, going = np.broadcast_to(regional_skew, n.shape), np.flatnonzero(n > 3)
        found[:, n <= 3] = np.nan
        for _ in range(20_000):
            mean, deviation, skew = found[:, going, None]
            z = conditional_moments((records.lower - mean) / deviation, (records.upper - mean) / deviation, skew)
            z1, z2, z3 = (z * records.counts[going]).sum(axis=-1) * deviation.T ** np.arange(1, 4)[:, None]
            k, size = n[going], total[going]
            shift = (k * (centre[going] - mean[:, 0]) + z1) / size
            d, censored = centre[going] - mean[:, 0] - shift, size - k
            # The small-sample factors apply to the exact floods alone.
            second = (k / (k - 1) * (s2[going] + k * d**2) + z2 - 2 * shift * z1 + censored * shift**2) / size
            third = k**2 / ((k - 1) * (k - 2)) * (s3[going] + 3 * d * s2[going] + k * d**3)
            third = (third + z3 - 3 * shift * z2 + 3 * shift**2 * z1 - censored * shift**3) / size
            new_skew = (1 - regional_weight) * third / second**1.5 + regional_weight * regional[going]
            # The upper bound of a law of negative skew may not fall below a flood that happened.
            least = np.maximum(LEAST_SKEW, -2 * np.sqrt(second) / (highest[going] - mean[:, 0] - shift))
            new = np.array([mean[:, 0] + shift, np.sqrt(second), np.maximum(new_skew, least)])
            moved = np.abs(new - found[:, going]).max(axis=0) > tolerance
            found[:, going] = new
            if not len(going := going[moved]):
                break
    found[:, going] = np.nan
    return found
