"""A region described by sites.csv."""

import re
from collections import Counter
from dataclasses import replace
from pathlib import Path

import numpy as np

from hybrid.data.arrays import Floats
from hybrid.data.reading.flow import as_discharge, load_flow
from hybrid.data.reading.headings import split_unit
from hybrid.data.reading.numbers import MISSING, is_number, parse_numbers, sentinels
from hybrid.data.reading.options import ReadOptions
from hybrid.data.reading.source import open_file
from hybrid.data.reading.table import Table, read_table
from hybrid.data.reading.weather import load_weather
from hybrid.data.series import FlowRecord, Origin, Station
from hybrid.data.sites import Basin, Region, Site, same_id
from hybrid.errors import InputError, listing

_COLUMNS = {
    "id": (
        "id|identifiant",
        "(site|station|gauge|gage) ?(id|no|number|code)|code( station)?",
        "site|station|gauge",
    ),
    "name": ("name|nom|(site|station|gauge) name|river|riviere",),
    "lat": ("(gauge )?lat(itude)?( deg| dd| n| y)*",),
    "lon": ("(gauge )?lon(g|gitude)?( deg| dd| e| x)*",),
    "area": (
        "(drainage |catchment |basin )?(area|superficie|surface|aire)( ?(km ?2|mi ?2|sq ?km|sq ?mi|ha))?",
    ),
    "weather": ("(fichier )?(weather|meteo|forcing)( file)?",),
    "flow": ("(fichier )?(flow|debits?|discharge|streamflow)( file)?",),
    "station": ("flow station",),
    "unit": ("units?|unites?|flow unit",),
    "date_format": ("date format",),
    "column": ("column",),
}
# Such a descriptor would carry a site's own flow into its ungauged estimate.
FROM_FLOW = re.compile(
    r"(mean |median )?(\d*q ?\d*|flow|runoff)( mean| median| ratio| m3s| mm)*|bfi|base ?flow index|slope fdc|stream elas"
    r"|(high|low|zero) q (freq|dur)|hfd mean|qmed|qbar|qmoy|module"
)
_AREA_TOLERANCE = 0.1


def read_site_table(path: Path, options: ReadOptions) -> Region:
    source = open_file(path, options)
    table = read_table(
        source, lambda keys: len(keys) > 2 and any(re.fullmatch(p, k) for p in _COLUMNS["id"] for k in keys)
    )
    columns = {role: table.find(*patterns) for role, patterns in _COLUMNS.items()}
    ids = table.cells(columns["id"])
    if "" in ids:
        raise InputError(f"{table.where(list(ids).index(''))}: the id is empty.")
    if repeated := [name for name, count in Counter(ids).items() if count > 1]:
        raise InputError(f"{path}: duplicate id {listing(repeated)}. Each site needs its own.")
    numbers = {role: _numbers(table, columns[role]) for role in ("lat", "lon", "area")}
    if (column := columns["area"]) is not None:
        stated = split_unit(table.headings[column])[1]
        numbers["area"] = options.unit_for("area", stated, f"{path}, line {table.header_line}").to_si(
            numbers["area"]
        )
    descriptors, origin = _descriptors(
        table, set(columns.values()), replace(source.origin, format="sites table")
    )
    basins, ungauged = [], []
    for row in range(len(table)):
        cells = {role: str(table.cells(column)[row]) for role, column in columns.items()}
        own = {name: float(values[row]) for name, values in descriptors.items() if not np.isnan(values[row])}
        try:
            site, flow, notes = _site(
                path, cells, {role: float(v[row]) for role, v in numbers.items()}, own, options
            )
        except InputError as error:
            raise InputError(f"{table.where(row)}, site {cells['id']}: {error}") from error
        origin = origin.joined(notes)
        if flow is None:
            ungauged.append(site)
        else:
            basins.append(Basin(site, flow))
    return Region(tuple(basins), tuple(ungauged), origin=origin)


def _numbers(table: Table, column: int | None) -> Floats:
    if column is None:
        return np.full(len(table), np.nan)
    values = parse_numbers(table, column)
    # -99 is a longitude, and a row of nines may be an area.
    return np.where(sentinels(values) & (values < -360), np.nan, values)


def _descriptors(table: Table, taken: set[int | None], origin: Origin) -> tuple[dict[str, Floats], Origin]:
    found = {}
    for column, name in enumerate(table.keys):
        filled = [cell for cell in table.columns[column] if cell.lower() not in MISSING]
        if column in taken or not filled:
            continue
        if not name or name.startswith("unnamed") or sum(map(is_number, filled)) <= len(filled) / 2:
            origin = origin.noting(
                f'column "{table.headings[column]}" is not a named column of numbers, and is not used.'
            )
        elif FROM_FLOW.fullmatch(name):
            origin = origin.warning(
                f'column "{table.headings[column]}" seems to come from flow, so it is no descriptor.'
            )
        else:
            values = parse_numbers(table, column)
            found[name.replace(" ", "_")] = np.where(sentinels(values), np.nan, values)
    return found, origin


def _site(
    path: Path,
    cells: dict[str, str],
    numbers: dict[str, float],
    descriptors: dict[str, float],
    options: ReadOptions,
) -> tuple[Site, FlowRecord | None, Origin]:
    own = {
        name: [t.strip() for t in re.split(r"[;|]", cells[name]) if t.strip()] for name in ("unit", "column")
    }
    options = ReadOptions.of({**own, "date_format": cells["date_format"] or None}).over(
        replace(options, station=None)
    )
    files = {
        role: [path.parent / part.strip().replace("\\", "/") for part in cells[role].split("|")]
        for role in ("weather", "flow")
        if cells[role].lower() not in MISSING
    }
    flow = (
        load_flow(files["flow"], replace(options, station=cells["station"] or None), cells["id"])
        if "flow" in files
        else None
    )
    weather = load_weather(files["weather"], options, cells["id"]) if "weather" in files else None
    header = flow.station if flow else Station()
    origin = Origin(f"{path}, site {cells['id']}")
    for role, stated in (("lat", header.lat), ("lon", header.lon), ("area", header.area_km2)):
        if np.isnan(numbers[role]):
            if stated is None:
                raise InputError(f"no {'area_km2' if role == 'area' else role} is given.")
            numbers[role] = stated
            origin = origin.noting(f"{role} is {stated:g}, from the header of the flow file.")
    if header.area_km2 and abs(numbers["area"] / header.area_km2 - 1) > _AREA_TOLERANCE:
        origin = origin.warning(
            f"the area is {numbers['area']:g} km², but the flow file says {header.area_km2:g}."
        )
    # A spreadsheet strips the leading zeros of an id, but not those inside a file's name or content.
    spellings = [header.id or "", *re.findall(r"\d+", f"{cells['flow']} {cells['weather']}")]
    whole = next(
        (s for s in spellings if s.isdigit() and len(s) > len(cells["id"]) and same_id(s, cells["id"])), None
    )
    if whole and not cells["id"].startswith("0"):
        origin = origin.noting(f"the id is taken as {whole}, as its files spell it.")
    site_id = whole if whole and not cells["id"].startswith("0") else cells["id"]
    site = Site(
        site_id,
        numbers["lat"],
        numbers["lon"],
        numbers["area"],
        weather,
        descriptors,
        cells["name"] or header.name or "",
    )
    return site, flow and as_discharge(flow, site.area_km2), origin
