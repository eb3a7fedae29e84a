"""`delineate`: from points on a map to catchments, and a region folder that the other commands read."""

import os
import re
from pathlib import Path
from typing import Any, Unpack

import numpy as np
import pandas as pd

from hybrid.api.arguments import READING
from hybrid.api.result import Result, begin
from hybrid.api.targets import TERRAIN, Outlined, TerrainKeywords, outlined_targets
from hybrid.core.series import Weather
from hybrid.io.output import PathLike, csv_bytes
from hybrid.io.reading.options import ReadKeywords
from hybrid.io.reading.region import SYNTHETIC_MARK
from hybrid.report.page import Section, Table


class Keywords(ReadKeywords, TerrainKeywords, total=False):
    pass


def delineate(
    dem: PathLike | None = None,
    *,
    lat: float | None = None,
    lon: float | None = None,
    area: float | None = None,
    site: str | None = None,
    cache: PathLike | None = None,
    out: PathLike | None = None,
    **keywords: Unpack[Keywords],
) -> Result:
    """Outline catchments, and average rasters and weather over them. `area`, if known, guides the snapping."""
    result = begin("delineate", locals(), READING, TERRAIN)
    targets = outlined_targets(result)
    files = {
        f"weather/{number}-{re.sub(r'[^A-Za-z0-9]+', '_', item.site.id)[:40]}.csv": item
        for number, item in enumerate(targets.items, 1)
    }
    table = pd.DataFrame([_row(item, name, out) for name, item in files.items()])
    result.tables["sites"] = table.drop(
        columns=[name for name in table if (table[name].fillna("") == "").all() and name not in ("weather", "flow")]
    )
    result._title, result._printed = "Catchments", [targets.table()]
    result._files = lambda: {
        "catchment.geojson": targets.geojson({}),
        **{name: weather_bytes(item.site.weather) for name, item in files.items() if item.site.weather},
        **({SYNTHETIC_MARK: b"Made from synthetic data.\n"} if result._synthetic else {}),
    }
    levels = [[item.site.id, *item.facts["hypsometry_m"]] for item in targets.items if item.facts["hypsometry_m"]]
    hypsometry = pd.DataFrame(levels, columns=["site", *(f"{share}%" for share in range(0, 101, 10))])
    result._sections = lambda: [
        Section("Catchments", targets.map_blocks([])),
        Section(
            "Hypsometry",
            [Table(hypsometry, "The elevation in metres below which each share of the area lies")] if levels else [],
        ),
        Section(
            "Weather",
            [Table(result.tables["weather_error"], "Daily error at each station when it is left out")]
            if "weather_error" in result.tables
            else [],
        ),
    ]
    return result._finish(out)


def _row(item: Outlined, weather_file: str, out: PathLike | None) -> dict[str, Any]:
    site, entry = item.site, item.entry
    row = {
        "id": site.id,
        "name": site.name,
        "lat": site.lat,
        "lon": site.lon,
        "area_km2": site.area_km2,
        "weather": weather_file * bool(site.weather),
    }
    row |= {
        role: "|".join(_seen_from(out, path) for path in entry.files(role)) if entry else ""
        for role in ("flow", "peaks")
    }
    passed_on = {"flow_station": "station", "unit": "unit", "date_format": "date_format", "column": "column"}
    return row | {name: entry.cells[role] if entry else "" for name, role in passed_on.items()} | dict(site.descriptors)


def _seen_from(folder: PathLike | None, path: Path) -> str:
    try:
        return (
            Path(os.path.relpath(path.resolve(), Path(folder).resolve())).as_posix() if folder else str(path.absolute())
        )
    except ValueError:  # another drive
        return str(path.absolute())


def weather_bytes(weather: Weather) -> bytes:
    """The plain form. Filled days are left empty, so that they are known as gaps when read again."""
    columns = {
        "precip_mm": weather.precip,
        "tmin_c": weather.tmin,
        "tmax_c": weather.tmax,
        "pet_mm": weather.pet,
    }
    gaps = False if weather.filled is None else weather.filled
    values = {name: np.where(gaps, np.nan, column.round(3)) for name, column in columns.items() if column is not None}
    return csv_bytes(pd.DataFrame({"date": weather.dates.astype(str), **values}))
