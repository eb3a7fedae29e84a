"""Basin averages of gridded weather, each cell weighted by the area of the basin that it holds."""

from typing import Any

import numpy as np
from scipy.spatial import KDTree

from hybrid.core.arrays import Floats
from hybrid.core.errors import InputError
from hybrid.io.formats.netcdf import meaning_of, time_dimension
from hybrid.io.reading.weather import VARIABLES

_LEAST_PRESENT = 0.5
_CHUNK = 20_000_000


def on_sphere(lon: Any, lat: Any) -> Floats:
    lon, lat = np.radians(np.ravel(lon).astype(float)), np.radians(np.ravel(lat).astype(float))
    return np.column_stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])


def _coordinate(dataset: Any, name: str, names: tuple[str, ...]) -> Any:
    found = [
        key
        for key, v in dataset.variables.items()
        if str(key).lower() in names or v.attrs.get("standard_name") == names[1]
    ]
    if not found:
        raise InputError(f"{name}: the grid has no variable of {names[1]}.")
    return dataset[found[0]]


def _cell_weights(lon: Floats, lat: Floats, points: Floats, name: str) -> Floats:
    """The share of the points that is nearest to each cell's centre, which suits rotated and projected grids too."""
    if min(lon.shape) < 2:
        raise InputError(f"{name}: a grid needs two cells each way. Give a single series as --weather.")
    centres = on_sphere(lon, lat)
    distance, nearest = KDTree(centres).query(on_sphere(*points.T))
    grid = centres.reshape(*lon.shape, 3)
    diagonal = np.pad(np.linalg.norm(grid[1:, 1:] - grid[:-1, :-1], axis=2), ((0, 1), (0, 1)), "edge").ravel()
    if (outside := np.mean(distance > 0.55 * diagonal[nearest])) > 0.02:
        raise InputError(f"{name}: {outside:.0%} of the catchment lies outside the grid.")
    return np.bincount(nearest, minlength=lon.size).reshape(lon.shape) / len(points)


def basin_average(dataset: Any, points: Floats, name: str, wanted: set[str]) -> tuple[Any, float]:
    """A dataset of series, and the largest share of the basin that had no value on a day that is kept."""
    import xarray as xr

    lon, lat = xr.broadcast(
        _coordinate(dataset, name, ("lon", "longitude")), _coordinate(dataset, name, ("lat", "latitude"))
    )
    if lon.ndim != 2:
        raise InputError(f"{name}: longitude and latitude do not form a grid. For stations, pass --stations.")
    weights = _cell_weights(lon.to_numpy(), lat.to_numpy(), points, name)
    box = {d: slice(used.min(), used.max() + 1) for d, used in zip(lon.dims, np.nonzero(weights), strict=True)}
    weights = weights[tuple(box.values())].ravel()
    series, lacking = {}, 0.0
    for key, array in dataset.data_vars.items():
        time = time_dimension(array)
        if (
            time is None
            or not set(box) <= set(array.dims)
            or not (meaning_of(array) in (*VARIABLES, "rain", "snow") or key in wanted)
        ):
            continue
        part = array.isel(box).squeeze([d for d in array.dims if array.sizes[d] == 1 and d != time])
        if part.ndim != 3:
            raise InputError(f'{name}: "{key}" has the dimensions {part.dims}. Select one level or member first.')
        means, step = [], max(_CHUNK // len(weights), 1)
        for first in range(0, part.sizes[time], step):
            values = (
                part.isel({time: slice(first, first + step)}).transpose(time, *box).to_numpy().reshape(-1, len(weights))
            )
            known = (np.abs(values) < 1e19) & (values > -900)
            present = known @ weights
            kept = present >= _LEAST_PRESENT
            means.append(np.where(kept, np.where(known, values, 0) @ weights / np.maximum(present, 1e-9), np.nan))
            lacking = max(lacking, 1 - present[kept].min(initial=1))
        series[key] = xr.DataArray(np.concatenate(means), {time: array[time].to_numpy()}, (time,), attrs=array.attrs)
    if not series:
        raise InputError(f"{name}: no gridded precipitation or temperature was found.")
    return xr.Dataset(series, attrs=dataset.attrs), lacking
