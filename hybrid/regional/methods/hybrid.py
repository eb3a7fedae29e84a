"""The recommended estimator: what the donors' models give on the site's weather, corrected by their errors."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
import pandas as pd

from hybrid.core.arrays import Floats
from hybrid.core.errors import InputError, listing
from hybrid.core.series import FlowRecord
from hybrid.core.sites import Basin, Site
from hybrid.core.statistic import Variable
from hybrid.regional import continental, kriging
from hybrid.regional.base import Detail, Inputs, Prediction
from hybrid.regional.curves import INDEX_PERIOD, Curves
from hybrid.regional.flood_dates import mean_date
from hybrid.regional.hydrograph import Ensemble
from hybrid.regional.learning import TRUST, Lesson
from hybrid.regional.method import Method
from hybrid.regional.methods.cca import Cca
from hybrid.regional.methods.cluster import Cluster
from hybrid.regional.methods.roi import RegionOfInfluence
from hybrid.regional.panel import wanted_objective
from hybrid.regional.pool import MOST_DONORS, Pool
from hybrid.regional.short_record import with_record
from hybrid.stochastic import duration
from hybrid.stochastic.analysis import Analysis

# Every curve is made monotone over these, so that an estimate does not depend on which others were asked for.
_PERIODS = np.array([1.25, 2.0, 5.0, 10.0, 20.0, 50.0, 100.0, 500.0])
_NEIGHBOURHOODS = {"cca": Cca, "cluster": Cluster, "roi": RegionOfInfluence}
_STEADYING = 10  # donors' worth of the whole region's error in that of a neighbourhood


def anchors(variable: Variable, donors: int) -> list[float]:
    """The return periods at which a process is fitted. The two ends of a duration curve follow different things."""
    if variable.measure == "exceeded":
        return [1.25, 10.0]
    return [10.0 if donors > MOST_DONORS else INDEX_PERIOD]


def _trust_in_another_source(variable: Variable) -> float:
    """Sources differ most in their storms, and least in their totals once those are adjusted."""
    return 1.0 if variable.measure == "average" else 0.25 if variable.kind == "max" else 0.5


@dataclass
class Hybrid(Method):
    """A panel of models gives a first guess from the weather, and a Gaussian process adds the error to expect of it.

    The growth of that error with the return period is the nearest donors'. Without weather, the guess is flat.
    """

    neighbours: int = 30
    neighbourhood: Literal["distance", "cca", "cluster", "roi"] = "distance"
    kriging: bool = True

    name = "hybrid"
    simulates = adaptable = True
    about_weights = "The weights shape the curve and the hydrograph. With kriging, all gauges help to set its level."

    def __post_init__(self) -> None:
        if self.neighbours < 1:
            raise InputError(f"hybrid.neighbours must be 1 or more, not {self.neighbours}.")

    def obstacle(self, basins: Sequence[Basin], analysis: Analysis) -> str | None:
        return None if basins else "there is no donor"

    def calibrations(self, basins: Sequence[Basin], analysis: Analysis) -> list[tuple[Basin, str]]:
        panel = self.workspace.panel
        return [(basin, panel.objective(analysis.variable)) for basin in panel.models]

    def predict(self, site: Site, return_periods: Floats) -> Prediction:
        if self.analysis.variable.measure == "date":
            return self._date(site)
        curves = self.curves(site, return_periods)
        return self._described(site, curves, curves.prediction())

    def joined(self, site: Site, record: FlowRecord, return_periods: Floats) -> Prediction:
        if self.analysis.variable.measure == "date":
            raise InputError("--flow does not apply to flood dates.")
        curves = self.curves(site, np.append(INDEX_PERIOD, return_periods))
        ensemble = self.ensemble(site, Prediction(return_periods, weights=curves.shares))
        return self._described(
            site, curves.at(np.arange(1, len(curves.periods))), with_record(curves, ensemble, record)
        )

    def ensemble(self, site: Site, prediction: Prediction) -> Ensemble | None:
        library = self.workspace.library
        modelled = {b: prediction.weights[b.id] for b in self.basins if b.id in prediction.weights}
        modelled = {basin: weight for basin, weight in modelled.items() if not library.obstacle(basin)}
        if site.weather is None or not modelled:
            return None
        objective = self.workspace.panel.objective(self.analysis.variable)
        return Ensemble.of(self.workspace.transfers, site, modelled, objective, self.basins)

    def curves(self, site: Site, return_periods: Floats) -> Curves:
        """Weather of another source counts in part: the rest is the estimate without weather."""
        variable = self.analysis.variable
        periods = np.union1d(duration.PERIODS if variable.measure == "exceeded" else _PERIODS, return_periods)
        donors = self.simulated_donors(site)
        curves = self._curves(site, donors or self.basins, periods, simulated=bool(donors))
        if donors and site.weather is not None and site.weather.other_source:
            # Its interval is that of the estimate without weather, since the donors cannot show the source's error.
            bare = self._curves(replace(site, weather=None), donors, periods, simulated=False)
            share = _trust_in_another_source(variable)
            logs = np.vstack([bare.logs[:-1], (1 - share) * bare.logs[-1] + share * curves.logs[-1]])
            curves = curves._replace(logs=logs, spread=bare.spread)
        return curves.at(np.searchsorted(periods, return_periods))

    def simulated_donors(self, site: Site) -> list[Basin]:
        """Those that have a simulated guess, if the site has one too."""
        panel = self.workspace.panel
        if not panel.has_models(panel.withheld(site, self.basins)) or not panel.covers(site, self.analysis):
            return []
        return panel.covered(self.basins, self.analysis)

    def _curves(self, site: Site, donors: Sequence[Basin], periods: Floats, simulated: bool) -> Curves:
        pool, panel = self.workspace.pool(donors, self.analysis, site, wide=True), self.workspace.panel
        withheld = panel.withheld(site, self.basins)
        guess = (
            panel.logs(pool.sites, self.analysis, periods, withheld)
            if simulated
            else np.zeros((pool.n + 1, len(periods)))
        )
        if np.isnan(guess).any():
            lacking = listing(pool.sites[row].id for row in np.flatnonzero(np.isnan(guess).any(axis=1)))
            raise InputError(
                f"no distribution fits the flows that the donors' models give on the weather of {lacking}."
            )
        weights = self._weights(pool)
        logs = np.where(weights.any(axis=1, keepdims=True), guess + weights @ (pool.logs(periods) - guess[:-1]), np.nan)
        curves = Curves(pool, periods, weights, logs, np.ones(logs.shape), guess)
        if self.kriging and pool.n >= kriging.LEAST_DONORS:
            fitted = anchors(self.analysis.variable, pool.n)
            if pool.n > MOST_DONORS:
                lessons = [Lesson(self.analysis, t, tuple(pool.descriptors.names), simulated) for t in fitted]
                learned = [self.workspace.learning.settings(lesson, donors, withheld) for lesson in lessons]
                parts = [_among_many(curves, t, settings) for t, settings in zip(fitted, learned, strict=True)]
            else:
                parts = [_among_few(curves, period) for period in fitted]
            shares = np.array([np.interp(np.log(periods), np.log(fitted), row) for row in np.eye(len(fitted))])
            logs, spread = np.einsum("ap,akrp->krp", shares, np.array(parts))
            curves = curves._replace(logs=logs, spread=spread)
        return curves._replace(logs=_monotone(curves.logs, periods, self.analysis.variable))

    def _weights(self, pool: Pool) -> Floats:
        """Shape (sites, donors): the inverse square of a distance on the map and in descriptors."""
        distance = np.maximum(pool.reach + pool.unlikeness / 2, 0.02)[:, :-1] * (1 + 1e-12 * pool.donors)  # no ties
        np.fill_diagonal(distance, np.inf)
        if self.neighbourhood != "distance":
            chooser = _NEIGHBOURHOODS[self.neighbourhood]()
            if reason := chooser.obstacle(pool.basins, pool.analysis):
                raise InputError(f"the {self.neighbourhood} neighbourhood does not apply: {reason}.")
            outside = chooser.neighbourhoods(pool, pool.donors, np.arange(pool.n + 1)) == 0
            distance = np.where(outside, 1e3 * distance, distance)
        last = min(self.neighbours, pool.n) - 1
        weights = np.where(distance <= np.partition(distance, last, axis=1)[:, [last]], 1 / distance**2, 0)
        return np.asarray(weights / np.maximum(weights.sum(axis=1, keepdims=True), 1e-300))

    def _described(self, site: Site, curves: Curves, prediction: Prediction) -> Prediction:
        simulated, warnings = bool(curves.guess.any()), list(prediction.warnings)
        if simulated:
            warnings += self.workspace.library.substitution(wanted_objective(self.analysis.variable))
        elif site.weather is not None:
            warnings.append("No donor has a model to run on the site's weather, so the estimate is statistical alone.")
        details = []
        if self.explain and simulated:
            details.append(Detail("Errors of the first guess at the nearest donors", _errors(curves)))
            if lacking := sorted({b.id for b in self.basins} - {b.id for b in self.simulated_donors(site)}):
                warnings.append(
                    f"No donor, for want of {self.analysis.min_years} years of weather: {listing(lacking)}."
                )
        inputs = Inputs.of(site, simulated)
        return replace(prediction, weights=curves.shares, warnings=warnings, _details=details, _inputs=inputs)

    def _date(self, site: Site) -> Prediction:
        workspace = self.workspace
        donors = [basin for basin in self.basins if not workspace.library.obstacle(basin)]
        if not donors:
            raise InputError("flood dates need donors with daily flow and weather.")
        pool, objective = workspace.pool(donors, self.analysis, site), workspace.panel.objective(self.analysis.variable)
        return mean_date(workspace.transfers, pool, self._weights(pool), objective)


def _among_few(curves: Curves, anchor: float) -> tuple[Floats, Floats]:
    """The logs and their spread: a kriged value at the anchor, times the nearest donors' growth."""
    column, observed = int(np.searchsorted(curves.periods, anchor)), curves.pool.logs(curves.periods)
    kriged = kriging.krige(curves.pool, observed[:, column], curves.guess[:, column])
    growth = curves.logs - curves.logs[:, [column]]
    growth_variance = np.mean((observed - observed[:, [column]] - growth[:-1]) ** 2, axis=0)
    return kriged.mean[:, None] + growth, np.sqrt(kriged.variance[:, None] + growth_variance)


def _among_many(curves: Curves, anchor: float, settings: continental.Settings) -> tuple[Floats, Floats]:
    """The whole curve is kriged, and its growth is averaged with the nearest donors'.

    Errors are far larger in deserts than in forests, so the spread follows those of the nearest donors, and then
    what is left of their trend with area and with the flow itself.
    """
    column, observed = int(np.searchsorted(curves.periods, anchor)), curves.pool.logs(curves.periods)
    kriged = continental.krige(curves.pool, settings, observed - TRUST * curves.guess[:-1])
    logs = TRUST * curves.guess + kriged.mean
    logs = (logs + logs[:, [column]] + curves.logs - curves.logs[:, [column]]) / 2
    squares, near = (observed - logs[:-1]) ** 2 / kriged.variance[:-1] + 1e-12, 1.0 * (curves.weights > 0)
    local = (near @ squares + _STEADYING * squares.mean(axis=0)) / (near.sum(axis=1, keepdims=True) + _STEADYING)
    traits = np.column_stack([curves.pool.descriptors.z[:, 0], logs[:, column]])
    traits = np.clip((traits - traits[:-1].mean(axis=0)) / np.maximum(traits[:-1].std(axis=0), 1e-9), -3, 3)
    left = np.minimum(squares / local[:-1], 9)
    trend = traits @ np.linalg.lstsq(traits[:-1], left / left.mean(axis=0) - 1, rcond=None)[0]
    return logs, np.sqrt(local * np.exp(trend) * kriged.variance)


def _monotone(logs: Floats, periods: Floats, variable: Variable) -> Floats:
    index, sign = int(np.searchsorted(periods, INDEX_PERIOD)), 1 if variable.kind == "max" else -1
    commoner = np.minimum.accumulate(sign * logs[:, index::-1], axis=1)[:, :0:-1]
    return np.asarray(sign * np.hstack([commoner, np.maximum.accumulate(sign * logs[:, index:], axis=1)]))


def _errors(curves: Curves) -> pd.DataFrame:
    pool, rows = curves.pool, np.argsort(-curves.weights[-1], kind="stable")[: len(curves.shares)]
    ratios = np.exp(pool.logs(curves.periods) - curves.guess[:-1])[rows]
    names = [f"observed / simulated, {pool.analysis.variable.label(period)}" for period in curves.periods]
    return pd.DataFrame({"donor": [pool.ids[row] for row in rows], **dict(zip(names, ratios.T, strict=True))})
