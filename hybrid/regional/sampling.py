"""How the at-site values of neighbouring gauges err together, from short and overlapping records."""

from functools import lru_cache

import numpy as np
import pandas as pd

from hybrid.core.arrays import Floats
from hybrid.regional.pool import Pool
from hybrid.stochastic.fitted import Fit

_RANGES_KM = np.geomspace(5, 5000, 40)
_DRAWS = 300


@lru_cache(maxsize=4)
def concurrence(pool: Pool) -> tuple[Floats, Floats]:
    """The years that each pair of donors shares, and their correlation as an exponential of distance."""
    extremes = [pool.analysis.extremes(basin) for basin in pool.basins]
    table = pd.DataFrame({i: pd.Series(e.values).groupby(e.years).mean() for i, e in enumerate(extremes)})
    present = table.notna().to_numpy(dtype=float)
    km, observed = pool.km[:-1, :-1], table.rank().corr(min_periods=10).to_numpy()
    pairs = np.triu(np.isfinite(observed), 1)
    misfit = [np.sum((np.exp(-km[pairs] / reach) - observed[pairs]) ** 2) for reach in _RANGES_KM]
    return present.T @ present, np.exp(-km / _RANGES_KM[int(np.argmin(misfit))])


@lru_cache(maxsize=16)
def sampling_covariance(pool: Pool, period: float, correlated: bool) -> Floats:
    """Of the donors' log quantiles.

    One typical law serves all, so that a gauge's weight does not depend on its error.
    """
    growth = np.diff(pool.logs([2.0, 10.0]), axis=1)[:, 0]
    row = int(np.argsort(growth, kind="stable")[pool.n // 2])
    size, analysis = int(np.median(pool.sizes)), pool.analysis
    drawn = Fit.of(analysis.law, analysis.fit, pool.fits.take([row]).draw(np.random.default_rng(0), _DRAWS, size))
    logs = pool.to_log(drawn.quantile(analysis.probabilities(period)), [row])
    per_year = float(np.var(logs[np.isfinite(logs)])) * size if np.isfinite(logs).any() else 0.0
    if not correlated:
        return np.diag(per_year / pool.sizes)
    shared, correlation = concurrence(pool)
    return per_year * correlation * shared / np.outer(pool.sizes, pool.sizes)
