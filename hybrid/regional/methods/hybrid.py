"""The recommended estimator: the donors' models on the site's weather, each corrected by its own error."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np
import pandas as pd

from hybrid.core.arrays import Floats
from hybrid.core.errors import InputError
from hybrid.core.sites import Site
from hybrid.regional import kriging
from hybrid.regional.base import Detail, Prediction
from hybrid.regional.methods.cca import Cca
from hybrid.regional.methods.cluster import Cluster
from hybrid.regional.methods.roi import RegionOfInfluence
from hybrid.regional.modelled import Modelled
from hybrid.regional.pool import ONE_DONOR, Pool, error_limits, pool_of
from hybrid.stochastic import timing
from hybrid.stochastic.fitted import Fit

INDEX_PERIOD = 2.0
# Every curve is made monotone over these, so that an estimate does not depend on which others were asked for.
_PERIODS = (1.25, 2.0, 5.0, 10.0, 20.0, 50.0, 100.0, 500.0)
_NEIGHBOURHOODS = {"cca": Cca, "cluster": Cluster, "roi": RegionOfInfluence}


class Curves(NamedTuple):
    """Log quantiles and their expected errors, with a row for each donor (from the others) and the site."""

    pool: Pool
    weights: Floats
    logs: Floats
    spread: Floats
    correction: Floats


@dataclass
class Hybrid(Modelled):
    """X_T is an index, the 2-year value, times a growth factor.

    The index is the mean of all donors' corrected simulations, plus the error that a Gaussian process
    expects of that mean at the site. The growth factor is the weighted mean of the nearest donors'.
    """

    neighbours: int = 30
    neighbourhood: Literal["distance", "cca", "cluster", "roi"] = "distance"
    kriging: bool = True
    name = "hybrid"

    def __post_init__(self) -> None:
        if self.neighbours < 1:
            raise InputError(f"hybrid.neighbours must be 1 or more, not {self.neighbours}.")

    def weights(self, pool: Pool) -> Floats:
        """Shape (sites, donors): the inverse square of a distance on the map and in descriptors."""
        distance = np.maximum(pool.reach + pool.unlikeness / 2, 0.02)[:, :-1]
        np.fill_diagonal(distance, np.inf)
        if self.neighbourhood != "distance":
            chooser = _NEIGHBOURHOODS[self.neighbourhood]()
            if reason := chooser._obstacle(pool.basins, pool.analysis):
                raise InputError(f"the {self.neighbourhood} neighbourhood does not apply: {reason}.")
            outside = chooser.neighbourhoods(pool, pool.donors, np.arange(pool.n + 1)) == 0
            distance = np.where(outside, 1e3 * distance, distance)
        rank = np.argsort(np.argsort(distance, axis=1, kind="stable"), axis=1)
        weights = np.where(rank < self.neighbours, distance**-2.0, 0)
        return weights / np.maximum(weights.sum(axis=1, keepdims=True), 1e-300)

    def curves(self, site: Site, return_periods: Floats) -> Curves:
        pool, periods = pool_of(tuple(self.basins), self.analysis, site), np.union1d(_PERIODS, return_periods)
        index, wanted = int(np.searchsorted(periods, INDEX_PERIOD)), np.searchsorted(periods, return_periods)
        transferred = self.simulated_logs(pool, self.analysis, periods)
        correction = self._correction(pool, periods)
        transferred += correction
        weights, usable = (
            self.weights(pool),
            np.isfinite(transferred).all(axis=2) & ~np.eye(pool.n + 1, pool.n, dtype=bool),
        )
        if not usable[-1].any():
            raise InputError(
                f"no {self.analysis.law.name} law fits the flows that the donors' models give at the site."
            )
        logs = _mean(transferred, (weights + 1e-12) * usable)
        observed, spread = pool.logs(periods), np.ones((pool.n + 1, len(periods)))
        if self.kriging and pool.n >= kriging.LEAST_DONORS and np.isfinite(logs).all():
            growth = logs - logs[:, [index]]
            level = _mean(transferred[..., [index]], 1.0 * usable)[:, 0]
            kriged = kriging.krige(pool, observed[:, index], level)
            logs = kriged.mean[:, None] + growth
            growth_variance = np.mean((observed - observed[:, [index]] - growth[:-1]) ** 2, axis=0)
            spread = np.sqrt(kriged.variance[:, None] + growth_variance)
        sign = 1 if self.analysis.variable.kind == "max" else -1
        logs[:, index:] = sign * np.maximum.accumulate(sign * logs[:, index:], axis=1)
        logs[:, index::-1] = sign * np.minimum.accumulate(sign * logs[:, index::-1], axis=1)
        return Curves(pool, weights, logs[:, wanted], spread[:, wanted], correction[:, wanted])

    def _correction(self, pool: Pool, periods: Floats) -> Floats:
        """Each donor's log ratio of observed to simulated quantiles, over the years that both have."""
        pairs = [self.transfers.own_fits(basin, self.objective(self.analysis), self.analysis) for basin in pool.basins]
        chances = self.analysis.probabilities(periods)
        observed, simulated = (
            pool.to_log(Fit.stacked(fits).quantile(chances), pool.donors) for fits in zip(*pairs, strict=True)
        )
        return observed - simulated

    def predict(self, site: Site, return_periods: Floats) -> Prediction:
        if self.analysis.variable.measure == "date":
            return self._date(site)
        return self.from_curves(self.curves(site, return_periods), return_periods)

    def from_curves(self, curves: Curves, return_periods: Floats) -> Prediction:
        pool, weights = curves.pool, curves.weights[-1]
        return pool.prediction(
            return_periods,
            curves.logs[-1],
            curves.logs[:-1],
            curves.spread,
            weights={pool.ids[i]: float(weights[i]) for i in np.flatnonzero(weights > 1e-4)},
            warnings=self.substitution(self.analysis),
            _details=[Detail("Donors' own errors", self._errors(curves, return_periods))] if self._explain else [],
        )

    def _errors(self, curves: Curves, periods: Floats) -> pd.DataFrame:
        pool, weights, objective = curves.pool, curves.weights[-1], self.objective(self.analysis)
        rows = np.argsort(-weights, kind="stable")[: int((weights > 1e-4).sum())]
        scores = [self.transfers.library.calibrations[pool.ids[i], objective].scores["calibration"] for i in rows]
        table = {
            "donor": [pool.ids[i] for i in rows],
            "NSE": [s["nse"] for s in scores],
            "KGE": [s["kge"] for s in scores],
        }
        ratios = {
            f"observed / simulated, T = {period:g}": np.exp(curves.correction[rows, i])
            for i, period in enumerate(periods)
        }
        return pd.DataFrame(table | ratios)

    def _date(self, site: Site) -> Prediction:
        """The mean flood date: the simulated one, turned by each donor's own error, averaged on the circle."""
        pool, variable = pool_of(tuple(self.basins), self.analysis, site), self.analysis.variable
        objective, weights = self.objective(self.analysis), self.weights(pool)
        simulated = np.array(
            [timing.resultant(self.transfers.extremes(s, pool.basins, objective, variable).values) for s in pool.sites]
        )
        observed = np.array([timing.resultant(sample) for sample in pool.samples])
        turn = np.exp(1j * (np.angle(observed) - np.angle(np.diag(simulated))))
        days = timing.mean_day((weights * simulated * turn).sum(axis=1))
        shares = {pool.ids[i]: float(weights[-1, i]) for i in np.flatnonzero(weights[-1])}
        if pool.n < 2:
            return Prediction(days[-1:], weights=shares, warnings=[ONE_DONOR])
        limits, how = error_limits(timing.days_apart(timing.mean_day(observed), days[:-1])[:, None])
        lower, upper = days[-1] + np.array(
            [-np.clip(-limits[0], 0, timing.YEAR / 2), np.clip(limits[1], 0, timing.YEAR / 2)]
        )
        return Prediction(days[-1:], lower, upper, how.replace("log errors", "errors in days"), shares)


def _mean(values: Floats, weights: Floats) -> Floats:
    """Over donors, for values of shape (sites, donors, periods); NaN for a site with no donor."""
    total = weights.sum(axis=1, keepdims=True)
    return np.einsum("sd,sdp->sp", weights, np.nan_to_num(values)) / np.where(total > 0, total, np.nan)
