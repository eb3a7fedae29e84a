"""What other weather would do to a site's extremes, by each of the donors' models."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from hybrid.calibration.transfers import flow_extremes
from hybrid.core.arrays import Floats
from hybrid.core.errors import InputError
from hybrid.core.series import Weather
from hybrid.core.sites import Site
from hybrid.models.forcing import oudin_pet
from hybrid.models.weather_generator import WeatherGenerator
from hybrid.regional.methods.hybrid import Hybrid
from hybrid.regional.pool import pool_of
from hybrid.stochastic import timing
from hybrid.stochastic.extremes import Extremes
from hybrid.stochastic.fitted import Fit

LEAST_EVENTS = 10  # simulated years beyond a quantile, for it to be read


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
    """The models of the donors that carry weight at a site, ready to run on any weather.

    With `years`, each record gives way to that much generated weather, and quantiles are read with no law.
    """

    def __init__(self, method: Hybrid, site: Site, periods: Floats, years: int | None = None, seed: int = 0) -> None:
        if years and periods.max() * LEAST_EVENTS > years:
            needed = periods.max() * LEAST_EVENTS
            raise InputError(f"T = {periods.max():g} years needs --simulated-years {needed:.0f} or more.")
        self._method, self._site, self._years, self._seed = method, site, years, seed
        self._chances, self._pool = (
            method.analysis.probabilities(periods),
            pool_of(tuple(method.basins), method.analysis, site),
        )
        weights = method.weights(self._pool)[-1]
        self.weights, self._donors = weights[weights > 0], [self._pool.basins[i] for i in np.flatnonzero(weights)]

    def to(self, record: Weather, change: Callable[[Weather], Weather] = lambda weather: weather) -> Response:
        analysis = self._method.analysis
        blocks = WeatherGenerator(record).blocks(self._years, self._seed) if self._years else [record]
        found = [self._extremes(change(block)) for block in blocks]
        values, dates = (np.hstack([part.values for part in parts]) for parts in zip(*found, strict=True))
        if self._years:
            quantiles = np.quantile(values[:, : self._years], self._chances, axis=1, method="median_unbiased").T
        else:
            analysis.check_length(found[0][0], record.origin.label)
            quantiles = Fit.of(analysis.law, analysis.fit, values).quantile(self._chances)
        if not np.isfinite(quantiles).all():
            raise InputError(
                f"No {analysis.law.name} law fits the {analysis.variable} that a donor's model gives at site "
                f"{self._site.id} under the changed weather. Try --simulated-years, or another --law."
            )
        return Response(self._pool.to_log(quantiles, self._pool.target), timing.resultant(dates))

    def _extremes(self, weather: Weather) -> tuple[Extremes, Extremes]:
        """The yearly values and their dates."""
        site, analysis = replace(self._site, weather=weather), self._method.analysis
        flow = self._method.transfers.runoff(site, self._donors, self._method.objective(analysis))
        dated = replace(analysis.variable, measure="date")
        return flow_extremes(flow, site, analysis.variable), flow_extremes(flow, site, dated)
