"""HYBRIIDS as published (Roy 1993, 3.2): one donor, least squares, Gumbel by moments, no correction."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from hybrid.core.arrays import Floats
from hybrid.core.errors import InputError, unknown
from hybrid.core.sites import Basin, Site, distances_km, same_id
from hybrid.regional.base import Prediction
from hybrid.regional.modelled import Modelled
from hybrid.regional.pool import pool_of
from hybrid.stochastic.analysis import Analysis
from hybrid.stochastic.goodness import information, lowest_aic
from hybrid.stochastic.laws import LAWS

UNSAFE = (
    "Least squares flattens peaks, so this method gives floods that are too low on most rivers. Do not design with it."
)


@dataclass
class Hybrid1993(Modelled):
    """`donor` names the gauge to take; without it, the nearest is taken."""

    donor: str | None = None
    name = "hybrid-1993"

    def wanted_objective(self, analysis: Analysis) -> str:
        return "least-squares"

    def _obstacle(self, basins: Sequence[Basin], analysis: Analysis) -> str | None:
        return (
            "it does not estimate dates" if analysis.variable.measure == "date" else super()._obstacle(basins, analysis)
        )

    def law_for(self, analysis: Analysis) -> Analysis:
        """The thesis treats floods alone, so low flows keep their usual law."""
        return (
            analysis
            if "law" in analysis.stated or analysis.variable.kind == "min"
            else analysis.using(LAWS["gumbel"], "moments")
        )

    def predict(self, site: Site, return_periods: Floats) -> Prediction:
        pool, analysis = pool_of(tuple(self.basins), self.analysis, site), self.law_for(self.analysis)
        donor, objective = self._chosen(site), self.objective(analysis)
        if self.analysis.chosen_by_aic:  # step B-1: the law is chosen on the simulated sample
            sample = self.transfers.extremes(site, [donor], objective, analysis.variable).values[0]
            analysis = analysis.using(LAWS[lowest_aic([information(sample[sample > 0])])])
        chances = analysis.probabilities(return_periods)
        estimate = pool.to_log(
            self.transfers.fits([site], [donor], objective, analysis).quantile(chances), pool.target
        )[0]
        if np.isnan(estimate).any():
            raise InputError(
                f"no {analysis.law.name} law fits the flows that the model of {donor.id} gives at the site."
            )
        nearest = np.argmin(pool.km[:-1, :-1] + np.diag(np.full(pool.n, np.inf)), axis=1)
        checked = self.simulated_logs(pool, analysis, return_periods)[pool.donors, nearest]
        return pool.prediction(
            return_periods,
            estimate,
            checked if pool.n > 1 else checked * np.nan,
            weights={donor.id: 1.0},
            notes=[f"Donor {donor.id}; {analysis.law.name} law by {analysis.fit}."],
            warnings=[*self.substitution(analysis), *([UNSAFE] if analysis.variable.kind == "max" else [])],
        )

    def _chosen(self, site: Site) -> Basin:
        if self.donor is None:
            return self.basins[int(np.argmin(distances_km([site], [basin.site for basin in self.basins])))]
        named = [b for b in self.basins if b.id == self.donor] or [b for b in self.basins if same_id(b.id, self.donor)]
        if not named:
            raise unknown("donor", self.donor, (basin.id for basin in self.basins))
        return named[0]
