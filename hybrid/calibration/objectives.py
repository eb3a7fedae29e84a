"""Objectives. Each is a cost that is zero for a perfect fit, for a whole batch of simulations at once."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hybrid.data.arrays import Floats, Ints
from hybrid.models.compiling import compiled
from hybrid.stochastic.extremes import Years

LOW_FLOW_DAYS = 7
# Added to flows before their logarithm, in mm/day, so that a dry river has a finite error.
TRICKLE = 0.005


@compiled
def _sums(flow: Floats, days: Ints, anomalies: Floats, mean: float, root: bool) -> Floats:
    """Sums of d, d² and d·a for each set, where d is the simulated value less the observed mean."""
    sets = flow.shape[1]
    total = np.zeros((3, sets))
    first, second, cross = np.zeros(sets, np.float32), np.zeros(sets, np.float32), np.zeros(sets, np.float32)
    centre = np.float32(mean)
    for start in range(0, len(days), 128):  # short runs in float32, their totals in float64
        for i in range(start, min(start + 128, len(days))):
            row, anomaly = flow[days[i]], anomalies[i]
            for s in range(sets):
                d = (np.sqrt(np.sqrt(row[s])) if root else row[s]) - centre
                first[s] += d
                second[s] += d * d
                cross[s] += d * anomaly
        for s in range(sets):
            total[0, s] += first[s]
            total[1, s] += second[s]
            total[2, s] += cross[s]
            first[s] = second[s] = cross[s] = 0
    return total


@compiled
def yearly_extremes(flow: Floats, usable: Floats, starts: Ints, stops: Ints, duration: int, sign: float) -> Floats:
    """The largest of sign times the d-day mean in each year, over the windows that end on a usable day."""
    sets = flow.shape[1]
    result = np.empty((len(starts), sets))
    best, window, weight = np.empty(sets, np.float32), np.empty(sets, np.float32), np.float32(sign)
    for year in range(len(starts)):
        best[:] = -np.inf
        for t in range(starts[year], stops[year]):
            if usable[t]:
                for s in range(sets):
                    window[s] = flow[t, s]
                for back in range(1, duration):
                    row = flow[t - back]
                    for s in range(sets):
                        window[s] += row[s]
                for s in range(sets):
                    value = weight * window[s]
                    best[s] = value if value > best[s] else best[s]
        for s in range(sets):
            result[year, s] = sign * best[s] / duration
    return result


class _Agreement:
    """NSE and KGE against one observed series, on the days that have a value."""

    def __init__(self, observed: Floats, root: bool) -> None:
        self._days, self._root = np.flatnonzero(~np.isnan(observed)), root
        values = observed[self._days] ** (0.25 if root else 1)
        self.mean, self.variance = values.mean(), values.var()
        self._anomalies = (values - self.mean).astype(np.float32)

    def _moments(self, flow: Floats) -> Floats:
        return _sums(flow, self._days, self._anomalies, self.mean, self._root) / len(self._days)

    def nse_cost(self, flow: Floats) -> Floats:
        _, square, cross = self._moments(flow)
        return (square - 2 * cross) / self.variance + 1

    def kge_cost(self, flow: Floats) -> Floats:
        bias, square, cross = self._moments(flow)
        variance = np.maximum(square - bias**2, 1e-30)
        correlation, spread = cross / np.sqrt(variance * self.variance), np.sqrt(variance / self.variance)
        return np.sqrt((correlation - 1) ** 2 + (spread - 1) ** 2 + (bias / self.mean) ** 2)


class _SortedExtremes:
    """The root mean square difference between the logarithms of ranked yearly extremes."""

    def __init__(self, observed: Floats, years: Years, duration: int, sign: float) -> None:
        usable = np.convolve(~np.isnan(observed), np.ones(duration))[: len(observed)] == duration
        years = years.keeping(
            np.array([usable[a:b].any() for a, b in zip(years.starts, years.stops, strict=True)], bool)
        )
        self._plan = (usable, years.starts, years.stops, duration, sign)
        self._observed = self._ranked(observed.astype(np.float32)[:, None])

    def _ranked(self, flow: Floats) -> Floats:
        return np.log(np.sort(yearly_extremes(flow, *self._plan), axis=0) + TRICKLE)

    def cost(self, flow: Floats) -> Floats:
        squares = (self._ranked(flow) - self._observed) ** 2
        return np.sqrt(squares.sum(axis=0) / max(len(squares), 1))


@dataclass(frozen=True, eq=False)
class Target:
    """Observed flow in mm/day on the days of the weather, NaN where it is missing or is not to be fitted."""

    observed: Floats
    flood_years: Years
    low_flow_years: Years

    @cached_property
    def daily(self) -> _Agreement:
        return _Agreement(self.observed, root=False)

    @cached_property
    def roots(self) -> _Agreement:
        return _Agreement(self.observed, root=True)

    @cached_property
    def maxima(self) -> _SortedExtremes:
        return _SortedExtremes(self.observed, self.flood_years, 1, 1.0)

    @cached_property
    def minima(self) -> _SortedExtremes:
        return _SortedExtremes(self.observed, self.low_flow_years, LOW_FLOW_DAYS, -1.0)


OBJECTIVES: dict[str, Callable[[Target, Floats], Floats]] = {
    "least-squares": lambda target, flow: target.daily.nse_cost(flow) * target.daily.variance,
    "nse": lambda target, flow: target.daily.nse_cost(flow),
    "kge": lambda target, flow: target.daily.kge_cost(flow),
    "flood": lambda target, flow: target.daily.kge_cost(flow) + target.maxima.cost(flow),
    "low-flow": lambda target, flow: target.roots.nse_cost(flow) + target.minima.cost(flow),
}


def evaluate(objective: str, target: Target, flow: Floats) -> Floats:
    """The cost of each column of `flow`. A run that is not finite on the observed days is the worst there is."""
    if flow.ndim != 2 or len(flow) != len(target.observed):
        raise ValueError(f"The model must return flow of shape ({len(target.observed)}, sets), not {flow.shape}.")
    with np.errstate(invalid="ignore", over="ignore"):
        costs = OBJECTIVES[objective](target, np.ascontiguousarray(flow, dtype=np.float32))
    return np.where(np.isfinite(costs), costs, np.inf)
