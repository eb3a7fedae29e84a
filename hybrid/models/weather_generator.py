"""A daily weather generator fitted to one record, month by month, after Richardson (1981).

Wet days follow a second-order Markov chain. Their amounts come from the month's own, with a generalised
Pareto tail. The mean and the range of temperature follow the season and the day's precipitation, and what
is left of them persists together. Each year then gets the variance that a daily model lacks.
"""

from collections.abc import Iterator

import numpy as np
from scipy import special

from hybrid.core.arrays import Calendar, Floats, Ints, Mask, calendar
from hybrid.core.errors import InputError
from hybrid.core.series import Weather
from hybrid.models.compiling import compiled_later

BLOCK_YEARS = 200
LEAST_YEARS = 10
_START = np.datetime64("2001-01-01")
_BODY = 0.95  # the share of a month's wet days that is below its tail
_LEAST_WET_DAYS = 20
_SHAPES = (0.0, 0.3)  # a heavier tail than this, from one record, gives storms without limit


@compiled_later
def _wet_days(chances: Floats, months: Ints, draws: Floats) -> Mask:
    wet, state = np.zeros(len(months), np.bool_), 0
    for day in range(len(months)):
        wet[day] = draws[day] < chances[months[day], state]
        state = 2 * (state % 2) + int(wet[day])
    return wet


@compiled_later
def _persisting(shocks: Floats, memory: Floats) -> Floats:
    """x[t] = x[t - 1] @ memory + shocks[t]."""
    series = shocks.copy()
    for day in range(1, len(series)):
        for i in range(len(memory)):
            for j in range(len(memory)):
                series[day, j] += series[day - 1, i] * memory[i, j]
    return series


def _predictors(days: Calendar, wet: Mask, precip: Floats) -> Floats:
    angle = 2 * np.pi * days.days_of_year / 365.25
    seasons = [wave(k * angle) for k in (1, 2, 3) for wave in (np.sin, np.cos)]
    effects = [x * wave for x in (wet, np.sqrt(np.minimum(precip, 50))) for wave in (1.0, *seasons[:2])]
    return np.column_stack([np.ones(len(wet)), *seasons, *effects])


def yearly_means(values: Floats, weather: Weather) -> Floats:
    """Of the calendar years that were measured nearly throughout."""
    years, known = weather.calendar.years - weather.calendar.years[0], measured(weather)
    days = np.bincount(years, known)
    return (np.bincount(years, values * known) / np.maximum(days, 1))[days >= 347]


def measured(weather: Weather) -> Mask:
    return np.ones(len(weather), dtype=bool) if weather.filled is None else ~weather.filled


class WeatherGenerator:
    def __init__(self, record: Weather) -> None:
        known, months = measured(record), record.calendar.months - 1
        totals = yearly_means(record.precip, record)
        if len(totals) < LEAST_YEARS or (record.precip[known] > 0).sum() < 5 * _LEAST_WET_DAYS:
            raise InputError(
                f"{record.origin.label}: a weather generator needs {LEAST_YEARS} whole years and "
                f"{5 * _LEAST_WET_DAYS} wet days."
            )
        self._fit_precipitation(record.precip, months, known)
        self._fit_temperature(record, months, known)
        self._yearly_spread = np.zeros(2)
        trial = self.draw(BLOCK_YEARS, np.random.default_rng(0))
        wanted, found = (
            np.array([yearly_means(x, w).var(ddof=1) for x in (w.precip / totals.mean(), (w.tmin + w.tmax) / 2)])
            for w in (record, trial)
        )
        self._yearly_spread = np.sqrt(np.maximum(wanted - found, 0))

    def _fit_precipitation(self, precip: Floats, months: Ints, known: Mask) -> None:
        wet = (precip > 0) & known
        triples = known[2:] & known[1:-1] & known[:-2]
        cells = (4 * months[2:] + 2 * wet[:-2] + wet[1:-1])[triples]
        rainy, seen = (np.bincount(cells, weights, 48).reshape(12, 4) for weights in (wet[2:][triples], None))
        # One day at the month's own rate settles a state that the record never shows.
        self._chances = (rainy + (rainy.sum(axis=1) / np.maximum(seen.sum(axis=1), 1))[:, None]) / (seen + 1)

        self._amounts, scores, excesses = [], np.zeros(len(precip)), []
        for month in range(12):
            apart = np.abs((months - month + 6) % 12 - 6)
            reach = next(r for r in range(7) if (wet & (apart <= r)).sum() >= _LEAST_WET_DAYS)
            amounts, own = np.sort(precip[wet & (apart <= reach)]), wet & (months == month)
            threshold = np.quantile(amounts, _BODY)
            excess = amounts[amounts > threshold] - threshold
            self._amounts.append((amounts, threshold, excess.sum() / (len(amounts) * (1 - _BODY))))
            excesses.append(excess / max(excess.sum() / max(len(excess), 1), 1e-9))
            ranks = np.searchsorted(amounts, precip[own], "left") + np.searchsorted(amounts, precip[own], "right")
            scores[own] = special.ndtri(ranks / (2 * len(amounts)))
        # The shape is shared by the months: by L-moments, of excesses scaled to a mean of one.
        pooled = np.sort(np.concatenate(excesses))
        spread = np.mean(pooled * np.linspace(-1, 1, len(pooled))) if len(pooled) > 2 else 0.0
        self._shape = float(np.clip(2 - 1 / spread, *_SHAPES)) if spread > 0 else 0.0
        pairs = wet[1:] & wet[:-1]
        self._storm_memory = float(np.clip((scores[1:] * scores[:-1])[pairs].sum() / max(pairs.sum(), 1), 0, 0.9))

    def _fit_temperature(self, record: Weather, months: Ints, known: Mask) -> None:
        """The root of the range is modelled, so that Tmin cannot exceed Tmax."""
        values = np.column_stack([(record.tmin + record.tmax) / 2, np.sqrt(np.abs(record.tmax - record.tmin))])
        predictors = _predictors(record.calendar, record.precip > 0, record.precip)
        self._effects = np.linalg.lstsq(predictors[known], values[known])[0]
        left = values - predictors @ self._effects
        self._spreads = np.array([left[known & (months == month)].std(axis=0) for month in range(12)]) + 1e-6
        left, pairs = left / self._spreads[months], known[1:] & known[:-1]
        self._memory = np.ascontiguousarray(np.linalg.lstsq(left[:-1][pairs], left[1:][pairs], rcond=1e-6)[0])
        self._shocks = (left[1:] - left[:-1] @ self._memory)[pairs]

    def _precipitation(self, months: Ints, rng: np.random.Generator) -> Floats:
        wet = _wet_days(self._chances, months, rng.random(len(months)))
        noise = np.sqrt(1 - self._storm_memory**2) * rng.standard_normal((len(months), 1))
        chance = special.ndtr(_persisting(noise, np.array([[self._storm_memory]]))[:, 0])
        precip = np.zeros(len(months))
        for month, (amounts, threshold, mean_excess) in enumerate(self._amounts):
            days = np.flatnonzero(wet & (months == month))
            rarity = np.clip((1 - chance[days]) / (1 - _BODY), 1e-12, 1)
            tail = threshold + mean_excess * (1 - self._shape) * special.boxcox(1 / rarity, self._shape)
            body = np.interp(chance[days], np.linspace(0, 1, len(amounts)), amounts)
            precip[days] = np.where(rarity < 1, tail, body)
        return precip

    def draw(self, years: int, rng: np.random.Generator) -> Weather:
        """Whole calendar years, whose dates mean nothing but the season."""
        end = (_START.astype("datetime64[Y]") + years).astype("datetime64[D]")
        days = calendar(_START, int((end - _START).astype(int)))
        months, year = days.months - 1, days.years - days.years[0]
        precip = self._precipitation(months, rng)
        left = _persisting(rng.choice(self._shocks, len(months)), self._memory)
        mean, root = (_predictors(days, precip > 0, precip) @ self._effects + left * self._spreads[months]).T
        wetness, warmth = self._yearly_spread[:, None] * rng.standard_normal((2, years))
        mean = mean + warmth[year]
        factor = np.exp(wetness - self._yearly_spread[0] ** 2 / 2)
        return Weather(_START, precip * factor[year], mean - root**2 / 2, mean + root**2 / 2)

    def blocks(self, years: int, seed: int) -> Iterator[Weather]:
        """Enough weather for so many whole years of any start month, a block at a time to bound the memory."""
        rng = np.random.default_rng(seed)
        for done in range(0, years, BLOCK_YEARS):
            yield self.draw(min(BLOCK_YEARS, years - done) + 1, rng)
