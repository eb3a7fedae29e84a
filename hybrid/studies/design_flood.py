"""The design hydrograph that `estimate` and `frequency` draw from their own estimates."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from hybrid.core.arrays import Floats
from hybrid.core.errors import InputError, listing
from hybrid.core.remarks import Subject
from hybrid.core.statistic import MAX_RETURN_PERIOD, Statistic
from hybrid.stochastic import design_flood
from hybrid.stochastic.extremes import trailing_mean
from hybrid.studies.log import Log

_TOLERANCE = 0.02


@dataclass(frozen=True)
class DesignFlood:
    """`flow` is in m³/s over `design_flood.DAYS`. `peak` is the instantaneous one, if that was estimated too."""

    site: str
    period: float
    flow: Floats
    peak: float | None


def statistics_for(period: float | None) -> list[str]:
    """Those that the hydrograph is scaled to."""
    if period is not None and not 1 < period <= MAX_RETURN_PERIOD:
        raise InputError(f"--design-hydrograph takes a return period above 1 year, such as 100, not {period:g}.")
    return [] if period is None else [Statistic("max", period, days).name for days in design_flood.DURATIONS]


def design(log: Log, estimates: pd.DataFrame, period: float, daily: Floats, source: str) -> DesignFlood | None:
    """From the rows of one site and method. `daily` is the flow that gives the shape, and `source` says what it is."""
    values, names = dict(zip(estimates["statistic"], estimates["estimate"], strict=True)), statistics_for(period)
    if not values.keys() >= set(names):
        log.warn(Subject.OMISSION, f"No design hydrograph, since it needs {listing(names)}.")
        return None
    means = dict(zip(design_flood.DURATIONS, (values[name] for name in names), strict=True))
    flow = design_flood.scaled(design_flood.flood_shape(daily), means)
    log.note(
        Subject.METHOD,
        f"Design hydrograph: the mean shape of the {design_flood.FLOODS} largest {source} floods, scaled to"
        f" {listing(names)}. Its time step is one day, so it has no instantaneous peak. The shape is not validated.",
    )
    log.warn(Subject.ANSWER, _misfit(flow, means, names))
    peak = values.get(Statistic("max", period, measure="peak").name)
    return DesignFlood(str(estimates["site"].iloc[0]), period, flow, peak)


def _misfit(flow: Floats, means: dict[int, float], names: Sequence[str]) -> str | None:
    found = [np.nanmax(trailing_mean(flow, days)) for days in means]
    off = [
        f"{name} by {value / wanted - 1:+.0%}"
        for name, value, wanted in zip(names, found, means.values(), strict=True)
        if abs(value - wanted) > _TOLERANCE * wanted
    ]
    return f"No one flood has all these means: the design hydrograph misses {listing(off)}." if off else None
