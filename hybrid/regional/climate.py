"""What other weather would do to a site's extremes, by each of the donors' models."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from hybrid.data.arrays import Floats
from hybrid.data.series import Weather
from hybrid.data.sites import Site
from hybrid.errors import InputError
from hybrid.models.forcing import oudin_pet
from hybrid.regional.ensemble import Hybrid
from hybrid.regional.pool import pool_of
from hybrid.stochastic import timing
from hybrid.stochastic.fitted import Fit


def shifted_weather(weather: Weather, lat: float, warming: Floats, percent: Floats) -> Weather:
    """With twelve monthly changes of each. A record's own PET changes as Oudin's does."""
    month = weather.calendar.months - 1
    changed = replace(
        weather,
        precip=weather.precip * (1 + percent[month] / 100),
        tmin=weather.tmin + warming[month],
        tmax=weather.tmax + warming[month],
    )
    if weather.pet is None:
        return changed
    return replace(changed, pet=np.maximum(weather.pet + oudin_pet(changed, lat) - oudin_pet(weather, lat), 0))


class Response(NamedTuple):
    """By donor: quantiles of shape (donors, periods), as logarithms, and the mean vector of the extremes' dates."""

    logs: Floats
    season: Floats


class Responses:
    """The models of the donors that carry weight at a site, ready to run on any weather."""

    def __init__(self, method: Hybrid, site: Site, periods: Floats) -> None:
        self._method, self._site, self._periods = method, site, periods
        self.pool = pool_of(tuple(method.basins), method.analysis, site)
        weights = method.weights(self.pool)[-1]
        self.weights, self._donors = weights[weights > 0], [self.pool.basins[i] for i in np.flatnonzero(weights)]

    def to(self, weather: Weather) -> Response:
        analysis, site = self._method.analysis, replace(self._site, weather=weather)
        objective = self._method.objective(analysis)
        extremes, dates = (
            self._method.transfers.extremes(site, self._donors, objective, variable)
            for variable in (analysis.variable, replace(analysis.variable, measure="date"))
        )
        analysis.check_length(extremes, weather.origin.label)
        fit = Fit.of(analysis.law, analysis.fit, extremes.values)
        logs = self.pool.to_log(fit.quantile(analysis.probabilities(self._periods)), self.pool.target)
        if not np.isfinite(logs).all():
            raise InputError(
                f"No {analysis.law.name} law fits the {analysis.variable} that a donor's model gives at site "
                f"{site.id} under the changed weather. Try a smaller change or another --law."
            )
        return Response(logs, timing.resultant(dates.values))
