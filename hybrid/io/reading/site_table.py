"""The rows of a table of sites, such as sites.csv."""

import re
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from hybrid.core.arrays import Floats
from hybrid.core.errors import InputError, listing
from hybrid.core.series import Origin, Station
from hybrid.core.sites import LeftOut
from hybrid.io.reading.headings import split_unit
from hybrid.io.reading.numbers import MISSING, is_number, parse_numbers, sentinels
from hybrid.io.reading.options import ReadOptions
from hybrid.io.reading.source import open_file
from hybrid.io.reading.table import Row, Table, per_value, read_table

_COLUMNS = {
    "id": (
        "id|identifiant",
        "(site|station|gauge|gage) ?(id|no|number|code)|code( station)?",
        "site|station|gauge",
    ),
    "name": ("name|nom|(site|station|gauge) name|river|riviere",),
    "lat": ("(gauge )?lat(itude)?( deg| dd| n| y)*",),
    "lon": ("(gauge )?lon(g|gitude)?( deg| dd| e| x)*",),
    "area": ("(drainage |catchment |basin )?(area|superficie|surface|aire)( ?(km ?2|mi ?2|sq ?km|sq ?mi|ha))?",),
    "weather": ("(fichier )?(weather|meteo|forcing)( file)?",),
    "flow": ("(fichier )?(flow|debits?|discharge|streamflow)( file)?",),
    "peaks": ("peaks?( file)?|pointes",),
    "station": ("flow station",),
    "unit": ("units?|unites?|flow unit",),
    "date_format": ("date format",),
    "column": ("column",),
}
# Such a descriptor would carry a site's own flow into its ungauged estimate.
FROM_FLOW = re.compile(
    r"(mean |median )?(\d*q ?\d*|flow|runoff)( mean| median| ratio| m3s| mm)*|bfi|base ?flow index|slope fdc|stream"
    r" elas"
    r"|(high|low|zero) q (freq|dur)|hfd mean|qmed|qbar|qmoy|module"
)


@dataclass(frozen=True)
class Entry:
    """One row of a table of sites: its cells by role, its position and area (NaN if not given), and
    its other numbers.
    """

    folder: Path
    where: str
    cells: dict[str, str]
    numbers: dict[str, float]
    descriptors: dict[str, float]
    shared_options: ReadOptions

    @property
    def id(self) -> str:
        return self.cells["id"]

    @property
    def options(self) -> ReadOptions:
        own = {
            name: [text.strip() for text in re.split(r"[;|]", self.cells[name]) if text.strip()]
            for name in ("unit", "column")
        }
        return ReadOptions.of({**own, "date_format": self.cells["date_format"] or None}).over(
            replace(self.shared_options, station=None)
        )

    def files(self, role: str) -> list[Path]:
        if self.cells[role].lower() in MISSING:
            return []
        return [self.folder / part.strip().replace("\\", "/") for part in self.cells[role].split("|")]

    def place(self, header: Station, roles: tuple[str, ...]) -> dict[str, float]:
        """Position and area, from the header of the site's own file where the table leaves them blank."""
        stated = {"lat": header.lat, "lon": header.lon, "area": header.area_km2}
        for role in roles:
            if np.isnan(self.numbers[role]) and stated[role] is None:
                raise InputError(f"no {'area_km2' if role == 'area' else role} is given.")
        return {role: stated[role] or 0.0 if np.isnan(self.numbers[role]) else self.numbers[role] for role in roles}

    @contextmanager
    def blamed(self) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            raise InputError(f"{self.where}, site {self.id}: {error}") from error


def open_site_table(path: Path, options: ReadOptions, bad: list[LeftOut] | None = None) -> tuple[list[Entry], Origin]:
    """A row that cannot be read is refused, or else listed in `bad`."""

    def is_header(keys: list[str]) -> bool:
        return len(keys) > 1 and any(re.fullmatch(pattern, name) for pattern in _COLUMNS["id"] for name in keys)

    source = open_file(path, options)
    too_long: list[Row] | None = None if bad is None else []
    table = read_table(source, is_header, missing='a row of column names with "id"', too_long=too_long)
    columns = {role: table.find(*patterns) for role, patterns in _COLUMNS.items()}
    if bad is not None:
        for line, cells in too_long or ():
            reason = f"{len(cells)} cells under {len(table.headings)} column names. A comma in a cell needs quotes."
            bad.append(LeftOut(cells[columns["id"] or 0], f"{source.name}, line {line}: {reason}"))
        table = _without_bad_rows(table, columns, bad)
    ids = table.cells(columns["id"])
    if "" in ids:
        raise InputError(f"{table.where(list(ids).index(''))}: the id is empty.")
    if repeated := [name for name, count in Counter(ids).items() if count > 1]:
        raise InputError(f"{path}: duplicate id {listing(repeated)}. Each site needs its own.")
    numbers = {role: _numbers(table, columns[role]) for role in ("lat", "lon", "area")}
    if (column := columns["area"]) is not None:
        stated = split_unit(table.headings[column])[1]
        numbers["area"] = options.unit_for("area", stated, f"{path}, line {table.header_line}").to_si(numbers["area"])
    descriptors, origin = _descriptors(table, set(columns.values()), replace(source.origin, format="sites table"))
    texts = {role: table.cells(column) for role, column in columns.items()}
    entries = [
        Entry(
            path.parent,
            table.where(row),
            {role: str(cells[row]) for role, cells in texts.items()},
            {role: float(values[row]) for role, values in numbers.items()},
            {name: float(values[row]) for name, values in descriptors.items() if not np.isnan(values[row])},
            options,
        )
        for row in range(len(table))
    ]
    return entries, origin


def _without_bad_rows(table: Table, columns: dict[str, int | None], bad: list[LeftOut]) -> Table:
    ids, reasons, seen = table.cells(columns["id"]), {}, dict[str, int]()
    for column, cells in enumerate(table.columns):
        filled = ~per_value(cells, lambda cell: cell.lower() in MISSING, bool)
        words = filled & ~per_value(cells, is_number, bool)
        describes = column not in columns.values() and table.keys[column] and words.sum() < filled.sum() / 2
        if describes or column in (columns["lat"], columns["lon"], columns["area"]):
            for row in np.flatnonzero(words).tolist():
                reasons[row] = f'"{cells[row][:40]}" in column "{table.headings[column]}" is not a number.'
    for row, name in enumerate(ids):
        if not name:
            reasons[row] = "the id is empty."
        elif row not in reasons and seen.setdefault(name, row) != row:
            reasons[row] = f"duplicate id: line {table.lines[seen[name]]} has it too. Each site needs its own."
    bad += [LeftOut(ids[row], f"{table.where(row)}: {reasons[row]}") for row in sorted(reasons)]
    if len(reasons) == len(table):
        raise InputError(bad[0].reason)
    return table.take(~np.isin(np.arange(len(table)), [*reasons])) if reasons else table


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
