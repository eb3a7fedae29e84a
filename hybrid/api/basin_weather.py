"""The weather of a catchment, from a grid, from stations, or from the file that its row names."""

from collections.abc import Mapping
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd
import xarray as xr

from hybrid.api import arguments
from hybrid.api.result import Result
from hybrid.core.arrays import Floats
from hybrid.core.errors import InputError, listing, unknown
from hybrid.core.series import Origin, Series, Weather
from hybrid.gis import grids, rasters, shapes, stations
from hybrid.io.reading.files import expanded, read_series
from hybrid.io.reading.site_table import Entry
from hybrid.io.reading.weather import VARIABLES, load_weather, weather_from
from hybrid.io.reading.weather_stations import read_stations

LAPSE_RATE = -6.5
_STATION_POINTS = 400
_FAR_KM = 50


class BasinWeather:
    def __init__(self, result: Result, given: Mapping[str, Any], stack: ExitStack) -> None:
        self._result, self._options = result, replace(arguments.reading(given), shared=True)
        if sum(given.get(name) not in (None, [], ()) for name in ("grid", "stations")) > 1:
            raise InputError("Give the weather as a --grid or as --stations, not both.")
        self._grids = {
            str(path): self._opened(path, stack) for path in (expanded(given["grid"]) if given.get("grid") else [])
        }
        self._networks = self._read_networks(given) if given.get("stations") is not None else []

    def _opened(self, path: Path, stack: ExitStack) -> xr.Dataset:
        try:
            digest = rasters.file_hash(path)
            dataset = stack.enter_context(xr.open_dataset(path.absolute(), engine="netcdf4", decode_timedelta=False))
        except (OSError, ValueError) as error:
            raise InputError(f"{path}: cannot be read as NetCDF ({error}).") from error
        self._result._take(Origin(files={str(path.absolute()): digest}))
        return dataset

    def _read_networks(self, given: Mapping[str, Any]) -> list[stations.Network]:
        result, method = self._result, given.get("interpolation") or "inverse-distance"
        if method not in stations.METHODS:
            raise unknown("interpolation", method, stations.METHODS)
        lapse = LAPSE_RATE if given.get("lapse_rate") is None else given["lapse_rate"]
        if not -12 <= lapse <= 0:
            raise InputError(f"--lapse-rate is the change in °C for each km upwards, from -12 to 0, not {lapse}.")
        found, origin = read_stations(Path(given["stations"]), self._options)
        result._take(origin)
        unknown_levels = [station.id for station in found if station.elevation is None]
        if lapse and (unknown_levels or given.get("dem") is None):
            lacking = f"the stations {listing(unknown_levels, 5)}" if unknown_levels else "the catchment, without a DEM"
            result.warnings.append(f"No elevation is known for {lacking}, so temperature gets no lapse rate.")
            lapse = 0.0
        present = [name for name in VARIABLES if any(name in station.series for station in found)]
        present = [name for name in present if name != "tmean" or not {"tmin", "tmax"} <= set(present)]
        if not present:
            raise InputError(f"{given['stations']}: no station has weather.")
        networks = [stations.Network.of(found, name, method, lapse) for name in present]
        errors = [
            {
                "variable": n.variable,
                "unit": "degC" if n.variable[0] == "t" else "mm",
                "stations": len(n.stations),
                **n.left_out_error(),
            }
            for n in networks
        ]
        result.tables["weather_error"] = pd.DataFrame(errors).assign(method=method)
        shown = (
            listing(f"{row['variable']} {row['rmse']:.2f} {row['unit']}" for row in errors if row["days"])
            or "not known with one station"
        )
        result.notes.append(
            f"Weather by {method} from {len(found)} stations, lapse rate {lapse:g} °C/km. Daily RMSE at a station left"
            f" out: {shown}."
        )
        return networks

    def at(
        self,
        site: str,
        geometry: shapes.Geometry,
        points: Floats,
        elevation: float | None,
        entry: Entry | None,
    ) -> Weather | None:
        origin = Origin(f"the weather of site {site}")
        if self._grids:
            weather = weather_from(self._from_grids(points, origin))
        elif self._networks:
            few = shapes.filling_points(geometry, _STATION_POINTS)
            if (km := max(network.nearest_km(few) for network in self._networks)) > _FAR_KM:
                origin = origin.warning(f"the nearest station is {km:.0f} km from the catchment.")
            weather = weather_from(
                {n.variable: n.average(few, elevation or 0, origin).trimmed() for n in self._networks}
            )
        elif entry is not None and entry.files("weather"):
            weather = load_weather(entry.files("weather"), entry.options, entry.id)
        else:
            return None
        self._result._take(weather.origin)
        return weather

    def _from_grids(self, points: Floats, origin: Origin) -> dict[str, Series]:
        named = {name for _, name in self._options.columns}
        averages, lacking = zip(
            *(grids.basin_average(dataset, points, path, named) for path, dataset in self._grids.items()),
            strict=True,
        )
        if max(lacking) > 0.01:
            origin = origin.warning(
                f"up to {max(lacking):.0%} of the catchment lies in cells without a value; the other cells stand in for"
                " them."
            )
        series = read_series(list(averages), replace(self._options, wanted=VARIABLES))
        return {
            s.variable: replace(s, origin=origin.joined(replace(s.origin, files={})))
            for s in series
            if isinstance(s, Series)
        }
