"""Objectives. Each is a cost that is zero for a perfect fit, for a whole batch of simulations at once."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hybrid.core.arrays import Floats, Ints, Mask
from hybrid.models.compiling import compiled
from hybrid.models.lanes import LANES, load, store
from hybrid.stochastic.extremes import Years

LOW_FLOW_DAYS = 7
# Added to flows before their logarithm, in mm/day, so that a dry river has a finite error.
TRICKLE = 0.005
_RUN = 256  # days summed in float32 before the total goes on in float64


def _in_lanes(flow: Floats) -> tuple[Floats, int]:
    """Rows of LANES sets, and how many such rows a day takes. One set in float64 stays a plain series."""
    if flow.shape[1] == 1 and flow.dtype == float:
        return np.ascontiguousarray(flow[:, 0]), 1
    blocks = -(-flow.shape[1] // LANES)
    whole = flow if flow.shape[1] == blocks * LANES else np.pad(flow, ((0, 0), (0, blocks * LANES - flow.shape[1])))
    return np.ascontiguousarray(whole, dtype=np.float32).reshape(-1, LANES), blocks


@compiled
def _sums(flow: Floats, blocks: int, days: Ints, anomalies: Floats, mean: float, root: bool, sums: Floats) -> None:
    """Sums of d, d² and d·a, where d is the simulated value less the observed mean, over each _RUN days."""
    for block in range(blocks):
        for run in range(len(sums) // (3 * blocks)):
            first = second = cross = load(sums, 3 * run * blocks + block)
            for i in range(run * _RUN, min((run + 1) * _RUN, len(days))):
                value = load(flow, days[i] * blocks + block)
                d = (math.sqrt(math.sqrt(value)) if root else value) - mean
                first, second, cross = first + d, second + d * d, cross + d * anomalies[i]
            row = 3 * run * blocks + block
            store(sums, row, first)
            store(sums, row + blocks, second)
            store(sums, row + 2 * blocks, cross)


@compiled
def _extremes(
    flow: Floats, blocks: int, usable: Mask, starts: Ints, stops: Ints, duration: int, sign: float, found: Floats
) -> None:
    for block in range(blocks):
        for year in range(len(starts)):
            best = load(found, year * blocks + block) - np.inf
            for t in range(starts[year], stops[year]):
                if usable[t]:
                    total = load(flow, t * blocks + block)
                    for back in range(1, duration):
                        total += load(flow, (t - back) * blocks + block)
                    best = max(sign * total, best)
            store(found, year * blocks + block, best * (sign / duration))


def yearly_extremes(flow: Floats, usable: Mask, years: Years, duration: int, sign: float) -> Floats:
    """The highest d-day mean of each year and set, or with a sign of -1 the lowest, over the
    windows that end on a usable day.
    """
    rows, blocks = _in_lanes(flow)
    found = np.zeros((len(years) * blocks, *rows.shape[1:]), rows.dtype)
    _extremes(rows, blocks, usable, years.starts, years.stops, duration, sign, found)
    return found.reshape(len(years), blocks * rows[0].size)[:, : flow.shape[1]].astype(float)


class _Agreement:
    """NSE and KGE against one observed series, on the days that have a value."""

    def __init__(self, observed: Floats, root: bool) -> None:
        self._days, self._root = np.flatnonzero(~np.isnan(observed)), root
        values = observed[self._days] ** (0.25 if root else 1)
        self.mean, self.variance = values.mean(), values.var()
        self._anomalies = (values - self.mean).astype(np.float32)

    def _moments(self, flow: Floats) -> Floats:
        rows, blocks = _in_lanes(flow)
        runs = -(-len(self._days) // _RUN)
        sums = np.zeros((runs * 3 * blocks, *rows.shape[1:]), rows.dtype)
        _sums(rows, blocks, self._days, self._anomalies, self.mean, self._root, sums)
        return np.asarray(sums.reshape(runs, 3, -1)[..., : flow.shape[1]].sum(axis=0, dtype=float) / len(self._days))

    def nse_cost(self, flow: Floats) -> Floats:
        _, square, cross = self._moments(flow)
        return np.asarray((square - 2 * cross) / self.variance + 1)

    def kge_cost(self, flow: Floats) -> Floats:
        bias, square, cross = self._moments(flow)
        variance = np.maximum(square - bias**2, 1e-30)
        correlation, spread = cross / np.sqrt(variance * self.variance), np.sqrt(variance / self.variance)
        return np.asarray(np.sqrt((correlation - 1) ** 2 + (spread - 1) ** 2 + (bias / self.mean) ** 2))


class _SortedExtremes:
    """The root mean square difference between the logarithms of ranked yearly extremes."""

    def __init__(self, observed: Floats, years: Years, duration: int, sign: float) -> None:
        usable = np.convolve(~np.isnan(observed), np.ones(duration))[: len(observed)] == duration
        years = years.keeping(
            np.array([usable[a:b].any() for a, b in zip(years.starts, years.stops, strict=True)], bool)
        )
        self._plan = (usable, years, duration, sign)
        self._observed = self._ranked(observed[:, None])

    def _ranked(self, flow: Floats) -> Floats:
        return np.asarray(np.log(np.sort(yearly_extremes(flow, *self._plan), axis=0) + TRICKLE))

    def cost(self, flow: Floats) -> Floats:
        squares = (self._ranked(flow) - self._observed) ** 2
        return np.asarray(np.sqrt(squares.sum(axis=0) / max(len(squares), 1)))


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
        costs = OBJECTIVES[objective](target, flow)
    return np.where(np.isfinite(costs), costs, np.inf)
