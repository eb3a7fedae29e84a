"""CF NetCDF files and xarray objects: series at one point or at several stations, in any calendar."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from hybrid.core.arrays import Days, day_of_year, day_range, month_of
from hybrid.core.errors import InputError, listing
from hybrid.core.series import ABSENT, FlowRecord, Station
from hybrid.core.units import DIMENSIONS, Unit, find_unit
from hybrid.io.reading.assemble import Rows
from hybrid.io.reading.dates import Stamps
from hybrid.io.reading.facts import daymet_product
from hybrid.io.reading.headings import read_heading
from hybrid.io.reading.limits import MAX_STATIONS, YEARS, check_size
from hybrid.io.reading.source import Source

NAME = "NetCDF"
_STANDARD_NAMES = {
    "water_volume_transport_in_river_channel": "flow",
    "precipitation_flux": "precip",
    "precipitation_amount": "precip",
    "lwe_precipitation_rate": "precip",
    "lwe_thickness_of_precipitation_amount": "precip",
    "water_potential_evaporation_flux": "pet",
    "air_temperature": "tmean",
}
_SHORT_CALENDARS = ("noleap", "365_day", "360_day")


def recognises(source: Source) -> bool:
    return source.dataset is not None


def read(source: Source) -> Iterator[FlowRecord]:
    for variable, array in _chosen(source).items():
        time = time_dimension(array)
        stamps, calendar = _stamps(source.name, array[time].to_numpy())
        array = array.squeeze([d for d in array.dims if d != time and array.sizes[d] == 1])
        others = [d for d in array.dims if d != time]
        if len(others) > 1:
            raise InputError(
                f'{source.name}: "{array.name}" is a grid over {listing(others)}. Average it over the basin first.'
            )
        check_size(source.name, array.size // len(stamps.days), MAX_STATIONS, "stations")
        origin = replace(source.origin, format=NAME, product=_product(source.dataset))
        if calendar in _SHORT_CALENDARS:
            origin = origin.noting(f"the {calendar} calendar was laid on the usual one, in which it lacks some days.")
        for index in range(array.sizes[others[0]] if others else 1):
            at = {others[0]: index} if others else {}
            rows = Rows(source, np.arange(1, len(stamps.days) + 1), _station(source.dataset.isel(at), at), origin)
            values = array.isel(at).to_numpy().astype(float)
            for series in rows.daily(variable, stamps, values, _unit(source, variable, array)):
                absent = {ABSENT: _absent(series.dates, calendar)} if calendar in _SHORT_CALENDARS else {}
                yield replace(series, flags=absent)


def _product(dataset: Any) -> str:
    said = "\n".join(str(dataset.attrs.get(name, "")) for name in ("Version_data", "source", "title"))
    return daymet_product(said) if "daymet" in said.lower() else ""


def time_dimension(array: Any) -> Any:
    def is_time(values: Any) -> bool:
        return len(values) > 0 and (values.dtype.kind == "M" or hasattr(values[0], "calendar"))

    return next((d for d in array.dims if is_time(array[d].to_numpy())), None)


def meaning_of(array: Any) -> str | None:
    named = read_heading(str(array.name)).meaning
    meaning = _STANDARD_NAMES.get(str(array.attrs.get("standard_name")))
    if meaning == "tmean":
        methods = str(array.attrs.get("cell_methods"))
        return "tmin" if "time: min" in methods else "tmax" if "time: max" in methods else named or meaning
    unit = find_unit(str(array.attrs.get("units", "")))
    return meaning or named or ("flow" if unit and unit.dimension == "discharge" else None)


def _chosen(source: Source) -> dict[str, Any]:
    arrays = {
        str(name): a for name, a in source.dataset.data_vars.items() if a.dtype.kind in "fiu" and time_dimension(a)
    }
    meanings = {name: meaning_of(array) for name, array in arrays.items()}
    if len(arrays) == 1 and source.options.wanted == ("flow",):
        meanings = {name: meaning or "flow" for name, meaning in meanings.items()}
    chosen = {}
    for role in source.options.wanted:
        names = [n for wanted, n in source.options.columns if n in arrays and (wanted or meanings[n] or "flow") == role]
        names = names[:1] or [name for name, meaning in meanings.items() if meaning == role]
        if role == "precip" and not names and "snow" not in meanings.values():
            names = [name for name, meaning in meanings.items() if meaning == "rain"]
        names = [n for n in names if arrays[n].attrs.get("standard_name") in _STANDARD_NAMES] or names
        if len(names) > 1:
            raise InputError(
                f"{source.name}: several variables may be {role}: {listing(names)}. Pass --column {role}=NAME."
            )
        if names:
            chosen[role] = arrays[names[0]]
    if not chosen:
        raise InputError(
            f"{source.name}: no variable along a time axis is named as {' or '.join(source.options.wanted[:4])}; "
            f"found: {listing(arrays) or 'none'}. Pass --column {source.options.wanted[0]}=NAME."
        )
    return chosen


def _unit(source: Source, variable: str, array: Any) -> Unit | None:
    text = str(array.attrs.get("units", ""))
    unit = find_unit(text) if text else read_heading(str(array.name)).unit
    if unit is not None and unit.dimension not in DIMENSIONS[variable]:
        raise InputError(f'{source.name}: "{array.name}" is in {text}, which is no unit of {variable}.')
    return unit


def _stamps(name: str, times: Any) -> tuple[Stamps, str]:
    if times.dtype.kind == "M":
        if np.isnat(times).any():
            raise InputError(f"{name}: the time axis has missing times.")
        days, calendar = times.astype("datetime64[D]"), "standard"
        seconds = (times - days).astype("timedelta64[s]").astype(int)
    else:
        calendar = times[0].calendar
        year, month, day, seconds = np.array([(t.year, t.month, t.day, t.hour * 3600 + t.minute * 60) for t in times]).T
        if calendar in ("all_leap", "366_day"):
            raise InputError(f"{name}: the {calendar} calendar is not read. Convert it to standard or noleap.")
        if calendar == "360_day":
            days = _spread(year, (month - 1) * 30 + day - 1)
        else:
            days = ((year - 1970) * 12 + month - 1).astype("datetime64[M]").astype("datetime64[D]") + day - 1
    if days.min() < np.datetime64(str(YEARS[0])) or days.max() >= np.datetime64(str(YEARS[1] + 1)):
        raise InputError(f"{name}: the time axis leaves the years {YEARS[0]} to {YEARS[1]}.")
    return Stamps(days, seconds), calendar


def _spread(year: Any, ordinal: Any) -> Days:
    """The 360 days of a year, counted from 0, spread evenly over its 365 or 366."""
    first, following = ((year - 1970 + step).astype("datetime64[Y]").astype("datetime64[D]") for step in (0, 1))
    return first + np.round(ordinal * ((following - first).astype(int) - 1) / 359).astype(int)


def _absent(days: Days, calendar: str) -> Any:
    if calendar != "360_day":
        return (month_of(days) == 2) & (day_of_year(days) == 60)
    years = np.arange(int(str(days[0])[:4]), int(str(days[-1])[:4]) + 1)
    return ~np.isin(day_range(days[0], len(days)), _spread(np.repeat(years, 360), np.tile(np.arange(360), len(years))))


def _station(point: Any, at: dict[Any, int]) -> Station:
    scalars = {str(name).lower(): v for name, v in point.variables.items() if v.ndim == 0}

    def number(*names: str) -> float | None:
        found = next((scalars[n].item() for n in names if n in scalars and scalars[n].dtype.kind in "fiu"), None)
        return found if found is not None and np.isfinite(found) else None

    named = [v for v in scalars.values() if v.attrs.get("cf_role") == "timeseries_id"]
    named += [scalars[n] for n in ("station_id", "station", "id", *(str(d).lower() for d in at)) if n in scalars]
    label = named[0].item() if named else next((index + 1 for index in at.values()), None)
    label = label.decode(errors="replace") if isinstance(label, bytes) else label
    return Station(
        None if label is None else str(label).strip(),
        None,
        number("lat", "latitude"),
        number("lon", "longitude"),
    )
