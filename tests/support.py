"""Helpers that several test files share."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from hybrid.core.series import AnnualSeries, Weather
from hybrid.core.statistic import Statistic
from hybrid.io.reading.files import read_series
from hybrid.io.reading.options import ReadOptions
from hybrid.stochastic.extremes import observed_extremes

ROOT = Path(__file__).parents[1]
QUICK = 640  # evaluations for tests in which the quality of a calibration does not matter
CFS = 0.3048**3
LIMITS = ["estimate", "lower", "upper"]


def read(source, **keywords):
    return read_series(source, ReadOptions.of(keywords))


def daily(values, start="1990-01-01", name="flow_m3s"):
    return pd.Series(np.asarray(values, dtype=float), pd.date_range(start, periods=len(values)), name=name)


def yearly(values, name="peak_m3s"):
    return pd.DataFrame({"year": 1950 + np.arange(len(values)), name: values})


def harsh_weather(seed, climate, days=1500):
    rng = np.random.default_rng(seed)
    mean = climate + 15 * np.sin(np.arange(days) / 58) + rng.normal(0, 7, days)
    spread = rng.uniform(0, 10, days)
    return Weather("2000-01-01", rng.gamma(0.15, 40, days), mean - spread, mean + spread)


def scaled_flow(basin, factor):
    return replace(basin, flow=replace(basin.flow, values=basin.flow.values * factor))


def with_basins(region, basins):
    return replace(region, basins=tuple(basins))


def culvert(folder):
    """The arguments that describe the synthetic region's ungauged site."""
    return {"weather": folder / "weather" / "culvert.csv", "area": 180, "lat": 46.0, "lon": -72.0}


def flags(arguments):
    return [part for name, value in arguments.items() for part in (f"--{name}", value)]


def says(result, text):
    return any(text in line for line in (*result.warnings, *result.notes, *result._remarks.reading))


def with_peaks(basin, factor=1.5, seed=0):
    """Synthetic peaks: the gauge's own daily maxima times a factor, with 5% of noise."""
    found = observed_extremes(basin.flow, Statistic("max", 2).variable())
    values = found.values * factor * np.random.default_rng([seed, *basin.id.encode()]).lognormal(0, 0.05, len(found))
    return replace(basin, peaks=AnnualSeries(found.years, ("",) * len(found), values, "max", True))


def peaks_only(region, count):
    """The first gauges lose their daily flow."""
    gauges = tuple(replace(basin, flow=basin.peaks) for basin in region.basins[:count])
    sites = (*region.ungauged, *(gauge.site for gauge in gauges))
    return replace(region, basins=region.basins[count:], ungauged=sites, peaks_only=gauges)
