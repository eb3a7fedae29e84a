"""How the at-site values of neighbouring gauges err together, from short and overlapping records."""

import numpy as np
import pandas as pd

from hybrid.core.arrays import Floats
from hybrid.core.series import PeakSummary
from hybrid.regional.pool import Pool
from hybrid.stochastic.fitted import Fit

_RANGES_KM = np.geomspace(5, 5000, 40)
_DRAWS = 300


def concurrence(pool: Pool) -> tuple[Floats, Floats]:
    """The years that each pair of donors shares, and their correlation as an exponential of distance."""
    return pool.once("concurrence", lambda: _concurrence(pool))


def _concurrence(pool: Pool) -> tuple[Floats, Floats]:
    """Where the peaks are not kept, their correlation is taken to be that of the highest daily flows."""
    analysis, km = pool.analysis, pool.km[:-1, :-1]
    years = np.unique(np.concatenate([each.years for each in pool.digests]))
    present = np.array([np.isin(years, each.years) for each in pool.digests], dtype=float)
    if any(isinstance(basin.peaks, PeakSummary) for basin in pool.basins):
        analysis = analysis.of_daily_flow
    table = np.full(present.shape, np.nan)
    for row, extremes in zip(table, map(analysis.extremes, pool.basins), strict=True):
        known = np.isin(extremes.years, years)
        row[np.searchsorted(years, extremes.years[known])] = extremes.values[known]
    observed = pd.DataFrame(table.T).rank().corr(min_periods=10).to_numpy()
    pairs = np.triu(np.isfinite(observed), 1)
    apart, alike = km[pairs], observed[pairs]
    misfit = [np.sum((np.exp(-apart / reach) - alike) ** 2) for reach in _RANGES_KM]
    return present @ present.T, np.exp(-km / _RANGES_KM[int(np.argmin(misfit))])


def resampled_logs(pool: Pool, law: Fit, row: int, years: int, periods: Floats) -> Floats:
    """Log quantiles of shape (draws, periods), from records of so many years drawn from a law at one row."""
    analysis = pool.analysis
    drawn = Fit.of(analysis.law, analysis.fit, law.draw(np.random.default_rng(0), _DRAWS, years))
    logs = pool.to_log(drawn.quantile(analysis.probabilities(periods)), [row])
    return logs[np.isfinite(logs).all(axis=1)]


def sampling_covariance(pool: Pool, period: float, correlated: bool) -> Floats:
    """Of the donors' log quantiles. One typical law serves all, so that no gauge's weight depends on its error."""
    per_year = pool.once(("sampling", period), lambda: _variance_of_one_year(pool, period))
    if not correlated:
        return np.diag(per_year / pool.sizes)
    shared, correlation = concurrence(pool)
    return np.asarray(
        pool.once(("covariance", period), lambda: per_year * correlation * shared / np.outer(pool.sizes, pool.sizes))
    )


def _variance_of_one_year(pool: Pool, period: float) -> float:
    if pool.analysis.variable.of_all_days:  # days are not independent draws, so the years' means stand in
        return float(np.median([each.logs[2] for each in pool.digests]))
    growth, size = np.diff(pool.logs([2.0, 10.0]), axis=1)[:, 0], int(np.median(pool.sizes))
    row = int(np.argsort(growth, kind="stable")[pool.n // 2])
    logs = resampled_logs(pool, pool.fits.take([row]), row, size, np.array([period]))
    return float(np.var(logs)) * size if len(logs) else 0.0
