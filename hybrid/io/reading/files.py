"""Any input to series: find the files, recognise each format, and join the pieces of one record."""

import glob
import os
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from hybrid.core.arrays import days_between
from hybrid.core.errors import InputError, listing
from hybrid.core.series import FlowRecord, Series
from hybrid.core.sites import same_id
from hybrid.io.formats import formats
from hybrid.io.reading.limits import MAX_CELLS, check_size
from hybrid.io.reading.options import ReadOptions
from hybrid.io.reading.source import Source, open_file, open_object


def read_series(data: Any, options: ReadOptions) -> list[FlowRecord]:
    """Every wanted series of a path, a folder, a pattern, a pandas or xarray object, or a list of them."""
    pieces: dict[tuple[str | None, str], list[FlowRecord]] = defaultdict(list)
    names = []
    for item in expanded(data):
        source = open_file(item, options) if isinstance(item, Path) else open_object(item, options)
        names.append(source.name)
        for series in _read(source):
            pieces[series.station.id, series.variable].append(series)
    if not pieces:
        raise InputError(f"{listing(names, 3)}: no value of {' or '.join(options.wanted[:4])} was found.")
    # A mean temperature matters only where the extremes are lacking.
    spare = [key for key in pieces if key[1] == "tmean" and {(key[0], "tmin"), (key[0], "tmax")} <= pieces.keys()]
    return [_joined(parts, options) for key, parts in pieces.items() if key not in spare]


def of_one_station(series: Sequence[FlowRecord], options: ReadOptions, default: str | None = None) -> list[FlowRecord]:
    """The series of the chosen station. Without a choice, each variable must come from one station."""
    ids = list(dict.fromkeys(str(item.station.id) for item in series if item.station.id))
    crowded = len({item.variable for item in series}) < len(series)
    wanted = options.station or (default if crowded else None)
    chosen = [item for item in series if item.station.id == wanted] if wanted else []
    chosen = chosen or [item for item in series if same_id(item.station.id, wanted)]
    label = series[0].origin.label
    if options.station and ids and not chosen and (crowded or not options.shared):
        raise InputError(f'{label}: no station "{wanted}". Pass --station with one of: {listing(ids)}.')
    if crowded and (not chosen or len({item.variable for item in chosen}) < len(chosen)):
        raise InputError(f"{label}: several stations: {listing(ids)}. Pass --station.")
    return chosen or list(series)


def expanded(data: Any) -> list[Any]:
    if isinstance(data, list | tuple):
        if not data:
            raise InputError("No input file was given.")
        return [item for part in data for item in expanded(part)]
    if not isinstance(data, str | os.PathLike):
        return [data]
    path = Path(data)
    if os.path.isdir(path):  # noqa: PTH112 (unlike Path.is_dir, it never raises)
        found = [p for p in sorted(path.iterdir()) if p.is_file() and not p.name.startswith((".", "~$"))]
    elif not os.path.exists(path) and any(sign in path.name for sign in "*?"):  # noqa: PTH110
        found = sorted(path.parent.glob(glob.escape(path.name).replace("[*]", "*").replace("[?]", "?")))
    else:
        return [path]
    if not found:
        raise InputError(f"{path}: no such file, or none inside.")
    return found


def _read(source: Source) -> list[FlowRecord]:
    reader = next(module for module in formats() if module.recognises(source))
    found, days = [], 0
    for series in reader.read(source):
        found.append(series)
        days += len(series.values)
        check_size(source.name, days, MAX_CELLS, "days in all its series")
    return found


def _joined(parts: list[FlowRecord], options: ReadOptions) -> FlowRecord:
    """One series from its pieces, such as yearly files."""
    first, daily = parts[0], [part for part in parts if isinstance(part, Series)]
    if len(parts) == 1:
        return first
    if len(daily) < len(parts) or len({part.unit for part in parts}) > 1:
        labels = listing((part.origin.label for part in parts), 3)
        raise InputError(f"{labels}: only daily series in like units can be joined. Give one file.")
    start = min(part.start for part in daily)
    length = max(days_between(start, part.start) + len(part.values) for part in daily)
    total, count = np.zeros(length), np.zeros(length)
    flags: dict[str, Any] = defaultdict(lambda: np.zeros(length, dtype=bool))
    for part in reversed(daily) if options.duplicates == "last" else daily:
        offset = days_between(start, part.start)
        span = slice(offset, offset + len(part.values))
        new = ~np.isnan(part.values)
        clash = new & (count[span] > 0) & ~np.isclose(total[span], part.values * count[span], rtol=1e-9, atol=0)
        if clash.any() and options.duplicates is None:
            raise InputError(
                f"{part.origin.label}: {part.variable} of {part.dates[clash][0]} is a duplicate with another value in "
                "an earlier file or section. Remove one, or pass --duplicates first, last or mean."
            )
        new &= (count[span] == 0) | (options.duplicates == "mean")
        total[span] += np.where(new, part.values, 0)
        count[span] += new
        for name, mask in part.flags.items():
            flags[name][span] |= mask
    values = np.where(count > 0, total / np.maximum(count, 1), np.nan)
    origin = first.origin.joined(*(part.origin for part in parts))
    if len(origin.files) > 1:
        origin = replace(origin, label=f"{origin.label} and {len(origin.files) - 1} more")
    return replace(daily[0], start=start, values=values, flags=dict(flags), origin=origin)
