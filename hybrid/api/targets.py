"""The sites that an estimate is for, however they were given, and the GeoJSON of the results."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, TypedDict

import numpy as np
import pandas as pd

from hybrid import gis
from hybrid.api import arguments
from hybrid.api.arguments import Pairs
from hybrid.api.result import Result
from hybrid.core.errors import InputError, listing, unknown
from hybrid.core.sites import Region, Site, same_id
from hybrid.io.output import PathLike, json_bytes
from hybrid.io.reading.region import load_region
from hybrid.io.reading.site_table import FROM_FLOW, Entry
from hybrid.io.reading.table import key
from hybrid.io.reading.weather import load_weather
from hybrid.report.page import Block, Table
from hybrid.report.relief_plot import relief_map


class TerrainKeywords(TypedDict, total=False):
    """The keywords of the functions that outline catchments."""

    outlets: PathLike | None
    polygon: PathLike | None
    snap: float | None
    streams: PathLike | None
    divides: PathLike | None
    allow_edge: bool
    raster: Pairs
    classes: Pairs
    land_use: PathLike | None
    drainage: PathLike | None
    grid: PathLike | Sequence[PathLike] | None
    stations: PathLike | None
    interpolation: str | None
    lapse_rate: float | None


TERRAIN = tuple(TerrainKeywords.__annotations__)


@dataclass(frozen=True)
class Outlined:
    """A site with its outline, if it has one. `entry` is the row of a table that it came from."""

    site: Site
    geometry: dict[str, Any] | None = None
    facts: Mapping[str, Any] = field(default_factory=dict)
    entry: Entry | None = None
    class_columns: Sequence[str] = ()

    def feature(self, more: Mapping[str, Any]) -> dict[str, Any]:
        site = self.site
        own = {"id": site.id, "name": site.name, "lat": site.lat, "lon": site.lon, "area_km2": site.area_km2}
        geometry = self.geometry or {
            "type": "Point",
            "coordinates": [(site.lon + 180) % 360 - 180 if site.lon > 180 else site.lon, site.lat],
        }
        return {
            "type": "Feature",
            "properties": {**own, **site.descriptors, **self.facts, **more, **own},
            "geometry": geometry,
        }


@dataclass(frozen=True)
class Targets:
    items: list[Outlined]
    dem: Path | None = None

    @property
    def sites(self) -> list[Site]:
        return [item.site for item in self.items]

    @classmethod
    def among(cls, sites: Sequence[Site], wanted: str | None) -> "Targets":
        chosen = [s for s in sites if wanted in (None, s.id)] or [s for s in sites if same_id(s.id, wanted)]
        if not chosen:
            raise unknown("site", wanted, (site.id for site in sites))
        return cls([Outlined(site) for site in chosen])

    @classmethod
    def listed_in(cls, region: Region, wanted: str | None) -> "Targets":
        """The region's ungauged sites, or the one site that is named, which may be a gauge."""
        if wanted is None and not region.ungauged:
            raise InputError(
                "No site is given. Pass --weather, --area, --lat and --lon, or list a site without flow in sites.csv."
            )
        return cls.among([*region.ungauged, *(basin.site for basin in region.basins if wanted is not None)], wanted)

    def geojson(self, more: Mapping[str, Mapping[str, Any]]) -> bytes:
        return json_bytes(
            {
                "type": "FeatureCollection",
                "features": [item.feature(more.get(item.site.id, {})) for item in self.items],
            },
            indent=None,
        )

    def files(self, estimates: pd.DataFrame) -> dict[str, bytes]:
        """Each estimate becomes flat attributes, such as Q100 and Q100_lower, with the method in
        front if there are several.
        """
        attributes: dict[str, dict[str, Any]] = {}
        several = estimates["method"].nunique() > 1
        for row in estimates.itertuples():
            name = (f"{row.method}_" * several + row.statistic).replace(":", "_").replace("-", "_")
            values = {name: row.estimate, f"{name}_lower": row.lower, f"{name}_upper": row.upper}
            attributes.setdefault(row.site, {}).update(
                {k: None if np.isnan(v) else v for k, v in values.items()} | {f"{name}_unit": row.unit}
            )
        outlined = any(item.geometry for item in self.items)
        return {"estimates.geojson": self.geojson(attributes)} | (
            {"catchment.geojson": self.geojson({})} if outlined else {}
        )

    def table(self) -> pd.DataFrame:
        rows = [item.feature({})["properties"] for item in self.items]
        table = pd.DataFrame(rows).drop(columns="hypsometry_m", errors="ignore")
        table = table.assign(lat=table["lat"].map("{:.5f}".format), lon=table["lon"].map("{:.5f}".format))
        return table if table["name"].any() else table.drop(columns="name")

    def map_blocks(self, donors: Sequence[Site]) -> list[Block]:
        if not any(item.geometry for item in self.items):
            return []
        from hybrid.gis import catchments, rasters, shapes

        def elevations(bounds: Any) -> Any:
            with rasters.open_raster(Path(str(self.dem))) as raster:
                return catchments.backdrop(raster, bounds)

        rings = [
            ring
            for item in self.items
            if item.geometry
            for polygon in shapes.polygons(item.geometry)
            for ring in polygon
        ]
        return [relief_map(rings, self.sites, donors, elevations if self.dem else None), Table(self.table())]


def outlined_targets(result: Result) -> Targets:
    gis.require()
    from hybrid.api.terrain import outline_sites

    dem = result._arguments.get("dem")
    return Targets(outline_sites(result, result._arguments), None if dem is None else Path(dem))


def find_targets(result: Result) -> Targets | None:
    """The sites that the arguments describe, or None if they leave that to the donors' region."""
    given = result._arguments
    has = {
        name
        for name, value in given.items()
        if value is not None and value is not False and not (isinstance(value, list | tuple | dict) and not value)
    }
    if has & {"dem", "polygon"}:
        targets = outlined_targets(result)
    elif stray := has & set(TERRAIN):
        raise InputError(f"--{min(stray).replace('_', '-')} needs --dem or --polygon.")
    elif "sites" in has:
        region = load_region(Path(given["sites"]), arguments.reading(given))
        result._take(region.origin)
        targets = Targets.among([*region.ungauged, *(basin.site for basin in region.basins)], given["site"])
    elif has & {"weather", "area", "lat", "lon", "descriptor"}:
        return Targets([Outlined(_given_site(result, given, has, None))])
    else:
        return None
    if has & {"weather", "descriptor"}:
        if len(targets.items) > 1:
            raise InputError(
                "--weather and --descriptor describe one site, and there are several. Use --grid, --stations or columns"
                " of the table."
            )
        return replace(
            targets, items=[replace(targets.items[0], site=_given_site(result, given, has, targets.sites[0]))]
        )
    return targets


def _given_site(result: Result, given: Mapping[str, Any], has: set[str], base: Site | None) -> Site:
    descriptors = {
        key(name).replace(" ", "_"): arguments.number(value, f"--descriptor {name}")
        for name, value in arguments.pairs(given["descriptor"], "--descriptor").items()
    }
    if leaking := [name for name in descriptors if FROM_FLOW.fullmatch(key(name))]:
        raise InputError(f"--descriptor {leaking[0]} comes from flow, which an ungauged site does not have.")
    weather = (
        load_weather(given["weather"], replace(arguments.reading(given), shared=True)) if "weather" in has else None
    )
    if weather is not None:
        result._take(weather.origin)
    if base is not None:
        return replace(base, weather=weather or base.weather, descriptors={**base.descriptors, **descriptors})
    place = {
        name: given[name] if name in has else getattr(weather and weather.station, name, None)
        for name in ("lat", "lon", "area")
    }
    if lacking := [f"--{name}" for name, value in place.items() if value is None]:
        raise InputError(f"The site needs {listing(lacking)}.")
    if not {"lat", "lon"} <= has:
        result.notes.append(f"The site's position, {place['lat']:g}, {place['lon']:g}, is that of its weather file.")
    lat, lon, area = (arguments.number(value, f"--{name}") for name, value in place.items())
    return Site(str(given["site"] or "site"), lat, lon, area, weather, descriptors)
