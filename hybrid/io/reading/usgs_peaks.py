"""The dates and qualification codes that the two USGS formats of annual peaks share."""

import re
from dataclasses import replace

import numpy as np

from hybrid.core.arrays import Floats
from hybrid.core.errors import InputError
from hybrid.core.series import AnnualSeries, Station
from hybrid.core.units import UNITS
from hybrid.io.reading.assemble import rows_of
from hybrid.io.reading.dates import parse_dates
from hybrid.io.reading.table import Table

_CODES = {
    "1": "daily mean",
    "2": "estimated",
    "3": "dam failure",
    "4": "less than",
    "[56]": "regulated",
    "7": "historic",
    "8": "greater than",
    "C": "urbanised",
    "O": "opportunistic",
}
_PARTIAL = re.compile(r"(\d{4})(?:-?(\d\d))?(?:-?(\d\d))?", re.ASCII)


def annual_peaks(
    table: Table, format_name: str, station: Station, dates: int, values: Floats, codes: int | None
) -> list[AnnualSeries]:
    """Peaks in ft³/s by water year. An unknown month or day is written 00."""
    matches = [_PARTIAL.fullmatch(cell) for cell in table.columns[dates]]
    labels = np.array(["-".join(match.groups("00")) if match else "" for match in matches], dtype=object)
    if (respelled := labels == "").any():
        labels[respelled] = parse_dates(table.take(respelled), dates).days.astype(str)
    for row, label in enumerate(labels):
        if int(label[5:7]) > 12 or int(label[8:]) > 31:
            raise InputError(f'{table.where(row)}: "{table.columns[dates][row]}" is not a date.')
    years = np.array([int(label[:4]) + (int(label[5:7]) >= 10) for label in labels])
    flags = {name: table.matching(codes, code) for code, name in _CODES.items()}
    rows = rows_of(table, format_name, replace(station, regulated=bool(flags["regulated"].any())))
    return rows.annual(years, list(labels), values, UNITS["ft3/s"], "max", True, flags)
