"""`inspect`: what was understood from a file or a region."""

import os
from dataclasses import replace
from pathlib import Path
from typing import Any, Unpack

import numpy as np
import pandas as pd

from hybrid.api import arguments
from hybrid.api.arguments import READING
from hybrid.api.result import Result, begin
from hybrid.calibration.library_files import library_folder, read_library
from hybrid.core.arrays import runs, year_ranges
from hybrid.core.errors import InputError, listing
from hybrid.core.quality import balance_doubt, labels, runoff_doubt, suspects
from hybrid.core.series import AnnualSeries, FlowRecord, Series, Station, Summary
from hybrid.core.sites import Region, check_area
from hybrid.core.statistic import Statistic
from hybrid.core.units import discharge_to_depth
from hybrid.io.output import PathLike
from hybrid.io.reading.files import of_one_station, read_series
from hybrid.io.reading.flow import as_discharge
from hybrid.io.reading.options import ReadKeywords
from hybrid.io.reading.region import is_region, load_region
from hybrid.report.frequency_plots import hydrograph, yearly_series
from hybrid.report.page import Block, Section, Table
from hybrid.stochastic.extremes import observed_extremes

_PLOTTED = 6
_SHOWN = [
    "station",
    "variable",
    "unit",
    "first",
    "last",
    "n_valid",
    "n_missing",
    "mean",
    "max",
    "usable_years",
]


def inspect(
    file: Any, *, area: float | None = None, out: PathLike | None = None, **keywords: Unpack[ReadKeywords]
) -> Result:
    """Describe each series of a file, of several files read as one, or of a region, in `tables["series"]`."""
    result = begin("inspect", locals(), READING)
    options, is_path = arguments.reading(keywords), isinstance(file, str | os.PathLike)
    if isinstance(file, list | tuple) and len(file) == 1 and isinstance(file[0], str | os.PathLike):
        file, is_path = file[0], True
    if is_path and (folder := library_folder(file)):
        series = _of_region(result, read_library(folder).region)
    elif isinstance(file, Region) or (is_path and is_region(Path(file))):
        series = _of_region(result, file if isinstance(file, Region) else load_region(Path(file), options))
    else:
        series = read_series(file, options)
        series = of_one_station(series, options) if options.station else series
        if area is not None:
            check_area(area)
        series = [as_discharge(item, area) if area and item.unit == "mm/day" else item for item in series]
        result._take(*(item.origin for item in series))
        result.warnings += [f"{item.origin.label}: {text}" for item in series for text in suspects(item)]
        result.warnings += _joint_doubts(series, area)
    table = pd.DataFrame([_describe(item) for item in series])
    result.tables["series"], result._printed, result._title = table, [table[_SHOWN]], "What was read"
    for row in table.head(40).to_dict("records"):
        facts = {
            name: row[name]
            for name in (
                "format",
                "name",
                "lat",
                "lon",
                "area_km2",
                "regulated",
                "gaps",
                "flags",
                "years_left_out",
            )
        }
        shown = "; ".join(
            f"{k.replace('_', ' ')}: {f'{v:g}' if isinstance(v, float) else v}"
            for k, v in facts.items()
            if v and not pd.isna(v)
        )
        result.notes.append(f"{'' if pd.isna(row['station']) else row['station']} {row['variable']}: {shown}.".lstrip())
    result._sections = lambda: [Section("Series", [Table(table[_SHOWN]), *map(_plot, series[:_PLOTTED])])]
    return result._finish(out)


def _of_region(result: Result, region: Region) -> list[FlowRecord]:
    """Weather is shown as the model gets it, less the days that were filled."""
    if any(isinstance(basin.flow, Summary) for basin in region.basins):
        raise InputError(f"{region.origin.label} has no daily series. It keeps: {'; '.join(region.origin.notes)}.")
    result._take(region.origin)
    result._synthetic |= region.synthetic
    result.warnings += filter(None, map(balance_doubt, region.basins))
    series: list[FlowRecord] = []
    for site, flow in [*((b.site, b.flow) for b in region.basins), *((s, None) for s in region.ungauged)]:
        station = Station(site.id, site.name or None, site.lat, site.lon, site.area_km2)
        if isinstance(flow, Series | AnnualSeries):
            series.append(replace(flow, station=replace(station, regulated=flow.station.regulated)))
        if (weather := site.weather) is None:
            continue
        for name, unit in (("precip", "mm"), ("tmin", "degC"), ("tmax", "degC")):
            values = np.where(False if weather.filled is None else weather.filled, np.nan, getattr(weather, name))
            series.append(Series(name, weather.start, values, unit, station, origin=weather.origin))
    return series


def _joint_doubts(series: list[FlowRecord], area: float | None) -> list[str]:
    """Doubts that arise between the variables of one station."""
    found = []
    stations: dict[str | None, dict[str, Series]] = {}
    for item in series:
        if isinstance(item, Series):
            stations.setdefault(item.station.id, {})[item.variable] = item
    for own in stations.values():
        if "tmin" in own and "tmax" in own:
            low = own["tmin"]
            if (swapped := low.values > own["tmax"].over(low.start, len(low.values))).any():
                found.append(
                    f"{low.origin.label}: Tmin is above Tmax on {swapped.sum()} days ({labels(low, swapped)})."
                )
        flow = own.get("flow")
        if flow and "precip" in own and (flow.unit == "mm/day" or (size := area or flow.station.area_km2)):
            runoff = flow.values if flow.unit == "mm/day" else discharge_to_depth(flow.values, size)
            temperatures = [float(np.nanmean(own[name].values)) for name in ("tmin", "tmax", "tmean") if name in own]
            doubt = runoff_doubt(
                runoff, own["precip"].over(flow.start, len(runoff)), float(np.mean(temperatures or [20]))
            )
            found += [f"{flow.origin.label}: {doubt}"] * bool(doubt)
    return found


def _describe(item: FlowRecord) -> dict[str, Any]:
    known, station = ~np.isnan(item.values), item.station
    dates = (np.array(item.labels) if isinstance(item, AnnualSeries) else item.dates)[known]
    inside = known[known.argmax() : len(known) - known[::-1].argmax()]
    southern = (station.lat or 0) < 0
    years = observed_extremes(item, Statistic(getattr(item, "kind", None) or "max", 2).variable(southern))
    starts, stops = runs(~inside)
    if isinstance(item, AnnualSeries):
        gaps = year_ranges(np.setdiff1d(np.arange(item.years.min(), item.years.max()), item.years))
    else:
        longest = np.argsort(starts - stops, kind="stable")
        gaps = listing((f"{stops[i] - starts[i]} days from {dates[0] + starts[i]}" for i in longest), 3)
    return {
        "station": station.id,
        "variable": item.variable,
        "unit": item.unit,
        "first": str(dates[0]) or None,
        "last": str(dates[-1]) or None,
        "n_valid": int(known.sum()),
        "mean": float(item.values[known].mean()),
        "max": float(item.values[known].max()),
        "date_of_max": str(dates[item.values[known].argmax()]) or None,
        "min": float(item.values[known].min()),
        "n_missing": int((~inside).sum()),
        "n_zero": int((item.values == 0).sum()),
        "usable_years": len(years),
        "years_left_out": years.describe_left_out(),
        "gaps": gaps,
        "flags": listing(f"{name} {mask.sum()}" for name, mask in item.flags.items()),
        "format": item.origin.format,
        **{name: getattr(station, name) for name in ("name", "lat", "lon", "area_km2", "regulated")},
    }


def _plot(item: FlowRecord) -> Block:
    caption = f"{item.station.id or item.origin.label}, {item.variable}."
    if isinstance(item, AnnualSeries):
        return yearly_series(item.years, item.values, item.unit, caption)
    return hydrograph(item.dates, {item.variable: item.values}, item.unit, caption)
