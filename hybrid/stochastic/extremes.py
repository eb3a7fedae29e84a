"""One value from each year of daily flow, with incomplete years left out and named."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from hybrid.data.arrays import Floats, Ints, Mask, year_ranges
from hybrid.data.series import ABSENT, AnnualSeries, FlowRecord, Weather
from hybrid.data.statistic import Variable
from hybrid.errors import InputError

# Scattered holes can spoil most d-day windows of a year that has nearly all its days.
_LEAST_WINDOWS = 0.75
NOT_ORDINARY = ("historic", "opportunistic", "dam failure", "rejected")


@dataclass(frozen=True, eq=False)
class Years:
    """The years of a daily record that count, as index ranges, and those that do not."""

    names: Ints
    starts: Ints
    stops: Ints
    left_out: Ints

    def __len__(self) -> int:
        return len(self.names)

    def keeping(self, kept: Mask) -> "Years":
        left_out = np.union1d(self.left_out, self.names[~kept])
        return Years(self.names[kept], self.starts[kept], self.stops[kept], left_out)


@dataclass(frozen=True, eq=False)
class Extremes:
    """`values` has the years on its last axis. `left_out` maps a reason to its years."""

    years: Ints
    values: Floats
    left_out: dict[str, Ints]

    def __len__(self) -> int:
        return len(self.years)

    def during(self, years: Ints) -> Floats:
        return self.values[..., np.isin(self.years, years)]

    def describe_left_out(self) -> str:
        return "; ".join(
            f"{year_ranges(years)} ({reason})" for reason, years in self.left_out.items() if len(years)
        )


@lru_cache(maxsize=256)
def _calendar(
    start: np.datetime64, length: int, first_month: int, months: int
) -> tuple[Ints, Ints, Ints, int]:
    """Every year that the record touches: its name, its index range, and its days without 29 February."""
    first, last = (int(day.astype("datetime64[Y]").astype(int)) for day in (start, start + (length - 1)))
    opening = (np.arange(first - 1, last + 1) * 12 + first_month - 1).astype("datetime64[M]")
    starts, stops = (
        (month.astype("datetime64[D]") - start).astype(int) for month in (opening, opening + months)
    )
    touched = (stops > 0) & (starts < length)
    names = (opening + (months - 1)).astype("datetime64[Y]").astype(int) + 1970
    return names[touched], starts[touched], stops[touched], int((stops - starts).min())


def _count(mask: Mask, starts: Ints, stops: Ints) -> Ints:
    total = np.concatenate([[0], np.cumsum(mask)])
    return total[np.clip(stops, 0, len(mask))] - total[np.clip(starts, 0, len(mask))]


def usable_years(start: np.datetime64, known: Mask, variable: Variable, spoiled: Mask | None = None) -> Years:
    """The years with enough `known` days and no `spoiled` one. A year takes the name of the one it ends in."""
    names, starts, stops, days = _calendar(start, len(known), variable.first_month, variable.months)
    enough = _count(known, starts, stops) >= math.ceil(variable.min_coverage * days - 1e-9)
    if spoiled is not None:
        enough &= _count(spoiled, starts, stops) == 0
    return Years(names, np.maximum(starts, 0), np.minimum(stops, len(known)), names[:0]).keeping(enough)


def weather_years(weather: Weather, variable: Variable) -> Years:
    """The years in which a simulation rests on measured weather."""
    known = np.ones(len(weather), dtype=bool) if weather.filled is None else ~weather.filled
    return usable_years(weather.start, known, variable, weather.long_gap)


def trailing_mean(flow: Floats, duration: int) -> Floats:
    """The mean of each day and those before it along the first axis; NaN if one of them is missing."""
    if duration == 1:
        return flow
    # Summing by doubling keeps a run of zeros exactly zero, which a running total would not.
    total, block, size, done = np.zeros(flow.shape), flow.astype(float), 1, 0
    while size <= duration:
        if duration & size:
            total[done:] += block[: len(block) - done] if done < len(block) else 0
            done += size
        block[size:] = block[size:] + block[:-size]
        size *= 2
    total[: duration - 1] = np.nan
    return total / duration


def yearly_values(flow: Floats, years: Years, variable: Variable) -> Floats:
    """The variable in each year, for flow of shape (days, ...); the years come last in the result."""
    return _reduce(trailing_mean(flow, variable.duration), years, variable)


def _reduce(means: Floats, years: Years, variable: Variable) -> Floats:
    pick = np.fmax if variable.kind == "max" else np.fmin
    rows = [pick.reduce(means[start:stop]) for start, stop in zip(years.starts, years.stops, strict=True)]
    return np.moveaxis(np.array(rows, dtype=float).reshape(len(years), *means.shape[1:]), 0, -1)


def simulated_extremes(flow: Floats, weather: Weather, variable: Variable) -> Extremes:
    years = weather_years(weather, variable)
    return Extremes(years.names, yearly_values(flow, years, variable), {"incomplete weather": years.left_out})


def observed_extremes(record: FlowRecord, variable: Variable) -> Extremes:
    if isinstance(record, AnnualSeries):
        return _listed_extremes(record, variable)
    present = ~record.flags.get(ABSENT, np.zeros(len(record.values), dtype=bool))
    means = np.full(len(present), np.nan)
    means[present] = trailing_mean(record.values[present], variable.duration)
    years = usable_years(record.start, ~np.isnan(record.values), variable)
    windows = _count(~np.isnan(means), years.starts, years.stops)
    years = years.keeping(windows >= _LEAST_WINDOWS * variable.min_coverage * (years.stops - years.starts))
    return Extremes(years.names, _reduce(means, years, variable), {"incomplete": years.left_out})


def _listed_extremes(record: AnnualSeries, variable: Variable) -> Extremes:
    label = record.origin.label
    if record.kind not in (None, variable.kind):
        raise InputError(
            f"{label} lists annual {record.kind}ima, which cannot give the {variable}. Daily flow is needed."
        )
    if variable.months < 12 or (variable.kind == "max" and variable.duration > 1):
        raise InputError(
            f"{label} lists one value a year, which cannot give the {variable}. Daily flow is needed."
        )
    masks = {name: record.flags[name] for name in NOT_ORDINARY if name in record.flags}
    masks["negative"] = np.isnan(record.values)
    kept = ~np.any(list(masks.values()), axis=0)
    return Extremes(
        record.years[kept], record.values[kept], {name: record.years[mask] for name, mask in masks.items()}
    )
