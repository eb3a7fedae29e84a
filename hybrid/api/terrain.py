"""Outlets or polygons to sites: catchments, descriptors and basin weather. Imported only with the extra `gis`."""

import re
from collections.abc import Mapping
from contextlib import ExitStack
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from hybrid.api import arguments
from hybrid.api.basin_weather import BasinWeather
from hybrid.api.result import Result
from hybrid.api.targets import Outlined
from hybrid.core.arrays import Floats
from hybrid.core.errors import InputError
from hybrid.core.series import Origin, Station
from hybrid.core.sites import Site
from hybrid.gis import catchments, directions, rasters, shapes
from hybrid.io.reading.site_table import Entry, open_site_table
from hybrid.io.reading.table import key

_POINTS = 40_000


@dataclass(frozen=True)
class _Request:
    id: str
    lat: float | None = None
    lon: float | None = None
    area: float | None = None
    name: str = ""
    descriptors: Mapping[str, float] = field(default_factory=dict)
    geometry: shapes.Geometry | None = None
    entry: Entry | None = None


def _hashed(result: Result, path: Any) -> Path:
    if not (path := Path(path)).is_file():
        raise InputError(f"{path}: no such file.")
    if str(path.absolute()) not in result._origin.files:
        result._take(Origin(files={str(path.absolute()): rasters.file_hash(path)}))
    return path


def _requests(result: Result, given: Mapping[str, Any]) -> list[_Request]:
    point = _Request(given.get("site") or "site", given.get("lat"), given.get("lon"), given.get("area"))
    if given.get("polygon") is not None:
        found = shapes.read_features(_hashed(result, given["polygon"]), ("Polygon",))
        return [
            _from_feature(point, geometry, properties, number if len(found) > 1 else 0)
            for number, (geometry, properties) in enumerate(found, 1)
        ]
    if given.get("dem") is None:
        raise InputError("Give a DEM, or a --polygon.")
    if given.get("outlets") is None:
        if point.lat is None or point.lon is None:
            raise InputError("Give the outlet with --lat and --lon, or a table of --outlets.")
        return [point]
    entries, origin = open_site_table(Path(given["outlets"]), replace(arguments.reading(given), shared=True))
    result._take(origin)
    requests = []
    for entry in entries:
        with entry.blamed():
            place, area = entry.place(Station(), ("lat", "lon")), entry.numbers["area"]
        requests.append(
            _Request(
                entry.id,
                place["lat"],
                place["lon"],
                None if np.isnan(area) else area,
                entry.cells["name"],
                entry.descriptors,
                entry=entry,
            )
        )
    return requests


def _from_feature(point: _Request, geometry: shapes.Geometry, properties: Mapping[str, Any], number: int) -> _Request:
    """`number` is 0 for the only feature, which takes the position and name that were given as arguments."""
    lat, lon = (
        properties.get(name) if isinstance(properties.get(name), int | float) else None for name in ("lat", "lon")
    )
    own = _Request(
        str(properties.get("id") or number or point.id),
        lat,
        lon,
        name=str(properties.get("name") or ""),
        geometry=geometry,
    )
    return own if number or point.lat is None or point.lon is None else replace(own, lat=point.lat, lon=point.lon)


def outline_sites(result: Result, given: Mapping[str, Any]) -> list[Outlined]:
    """An outlet that fails among several is left out with a warning."""
    requests = _requests(result, given)
    if len({request.id for request in requests}) < len(requests):
        raise InputError("Two polygons have the same id.")
    if not 0 <= (given.get("snap") or 0) <= 50_000:
        raise InputError(f"--snap must be a distance from 0 to 50000 metres, not {given['snap']}.")
    found, failures = [], []
    with ExitStack() as stack:
        weather = BasinWeather(result, given, stack)
        dem = (
            None
            if given.get("dem") is None
            else stack.enter_context(rasters.open_raster(_hashed(result, given["dem"])))
        )
        flow = None
        for request in requests:
            try:
                if request.geometry is None:
                    Site(request.id, request.lat or 0, request.lon or 0, request.area or 1)
                    catchments.check_inside(dem, request.lat or 0, request.lon or 0)
                    flow = flow or _directions(result, dem, given)
                found.append(_outlined(result, request, dem, flow, weather, given))
            except InputError as error:
                failures.append(f"Site {request.id}: {error}")
    if not found:
        raise InputError(failures[0])
    result.warnings[:0] = [f"Left out. {text}" for text in failures]
    # A class that one catchment lacks has a share of zero there, not an unknown one.
    shares = {name: 0.0 for item in found for name in item.class_columns}
    return [
        replace(
            item,
            site=replace(
                item.site,
                descriptors={
                    **item.site.descriptors,
                    **{k: 0.0 for k in shares if k not in item.site.descriptors},
                },
            ),
        )
        for item in found
    ]


def _directions(result: Result, dem: Any, given: Mapping[str, Any]) -> directions.Directions:
    streams, divides = (
        (
            [geometry for geometry, _ in shapes.read_features(_hashed(result, given[name]), kinds)]
            if given.get(name) is not None
            else []
        )
        for name, kinds in (("streams", ("LineString",)), ("divides", ("LineString", "Polygon")))
    )
    digest, cache = (
        result._origin.files[str(Path(given["dem"]).absolute())],
        Path(given.get("cache") or directions.default_cache()),
    )
    found = directions.prepared(dem, digest, streams, divides, cache)
    result._facts["directions_reused"] = found.reused
    result.notes.append("Depressions are filled and water follows D8 directions. Elevations are taken as metres.")
    return found


def _outlined(
    result: Result, request: _Request, dem: Any, flow: Any, weather: BasinWeather, given: Mapping[str, Any]
) -> Outlined:
    if request.geometry is None:
        catchment = catchments.delineated(
            dem, flow, request.lat or 0, request.lon or 0, given.get("snap"), request.area
        )
        result.notes.append(f"Site {request.id}: the point was moved {catchment.moved_m:.0f} m to the stream.")
    else:
        geometry = shapes.oriented(request.geometry)
        if not (area := shapes.area_km2(geometry)) > 0:
            raise InputError("the polygon has no area.")
        lon, lat = (
            shapes.filling_points(geometry, 400).mean(axis=0)
            if request.lat is None or request.lon is None
            else (request.lon, request.lat)
        )
        catchment = catchments.Catchment(geometry, float(lat), float(lon), area)
        result.notes += [f"Site {request.id}: no outlet is given, so its position is the polygon's centre."] * (
            request.lat is None
        )
    if catchment.touches_edge:
        problem = (
            f"the catchment touches the edge of the DEM or its missing cells, so its {catchment.area_km2:.4g} km² may"
            " be only a part of it"
        )
        if not given.get("allow_edge"):
            raise InputError(
                f"{problem}. Use a larger DEM, or pass --allow-edge if the edge is a coast or a true divide."
            )
        catchment.warnings.append(f"{problem}.")
    result.warnings += [f"Site {request.id}: {text}" for text in catchment.warnings]
    points = shapes.filling_points(catchment.geometry, _POINTS)
    relief, hypsometry = catchments.relief(dem, points) if dem is not None else ({}, None)
    from_rasters, class_columns = _descriptors(result, given, points)
    record = weather.at(request.id, catchment.geometry, points, relief.get("mean_elevation_m"), request.entry)
    site = Site(
        request.id,
        catchment.lat,
        catchment.lon,
        catchment.area_km2,
        record,
        {**request.descriptors, **relief, **from_rasters},
        request.name,
    )
    facts = {"moved_m": catchment.moved_m, "touches_edge": catchment.touches_edge, "hypsometry_m": hypsometry}
    return Outlined(site, catchment.geometry, facts, request.entry, class_columns)


def _descriptors(result: Result, given: Mapping[str, Any], points: Floats) -> tuple[dict[str, float], list[str]]:
    """Values by name, and which of the names are shares of single classes."""
    found, columns = {}, []
    for name, path in arguments.pairs(given.get("raster"), "--raster").items():
        found[_column(name)] = float(rasters.covering(rasters.values_over(_hashed(result, path), points), path).mean())
    for name, path in arguments.pairs(given.get("classes"), "--classes").items():
        title, _, codes = name.partition(":")
        shares = rasters.class_shares(rasters.values_over(_hashed(result, path), points), path)
        if codes:
            found[_column(title)] = sum(
                shares.get(int(arguments.number(code, "--classes")), 0.0) for code in set(re.split("[,+]", codes))
            )
        else:
            columns += (names := [f"{_column(title)}_{code}" for code in shares])
            found |= dict(zip(names, shares.values(), strict=True))
    layers = [given[name] for name in ("land_use", "drainage") if given.get(name) is not None]
    if len(layers) == 1:
        raise InputError("a curve number needs both --land-use and --drainage.")
    if layers:
        found["curve_number"] = rasters.curve_number(
            *(rasters.values_over(_hashed(result, path), points) for path in layers)
        )
    return found, columns


def _column(name: str) -> str:
    """The name as a table of sites would read it back."""
    if not key(name) or key(name) in (
        "id",
        "name",
        "lat",
        "lon",
        "area",
        "area km2",
        "weather",
        "flow",
        "peaks",
        "unit",
    ):
        raise InputError(f'"{name}" cannot name a descriptor. Choose another name.')
    return key(name).replace(" ", "_")
