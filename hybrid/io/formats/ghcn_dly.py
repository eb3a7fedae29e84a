"""GHCN-Daily station files (.dly): a line for each month and element, in tenths of mm and °C."""

import re
from collections.abc import Iterator

import numpy as np

from hybrid.core.series import FlowRecord, Station
from hybrid.core.units import UNITS
from hybrid.io.reading.assemble import rows_of
from hybrid.io.reading.dates import from_columns
from hybrid.io.reading.numbers import parse_numbers
from hybrid.io.reading.source import Source
from hybrid.io.reading.table import table_of

NAME = "GHCN-Daily"
_ELEMENTS = {
    "PRCP": ("precip", "mm"),
    "TMIN": ("tmin", "degC"),
    "TMAX": ("tmax", "degC"),
    "TAVG": ("tmean", "degC"),
}


def recognises(source: Source) -> bool:
    return any(re.match(r"[A-Z]{2}[\w-]{9}\d{6}[A-Z]\w{3}([ \d-]{4}\d...){28}", line) for line in source.head[:5])


def read(source: Source) -> Iterator[FlowRecord]:
    days = (
        (number, [line[:11], line[17:21], line[11:15], line[15:17], str(day + 1), field[:5], field[6:7]])
        for number, line in source.lines()
        if line[17:21] in _ELEMENTS
        for day in range(31)
        if (field := line[21 + 8 * day : 29 + 8 * day])[:5] != "-9999"
    )
    whole = table_of(source, ("station", "element", "year", "month", "day", "value", "quality"), days)
    for number, part in whole.groups(0):
        for element, table in part.groups(1):
            variable, unit = _ELEMENTS[str(element)]
            values = np.divide(parse_numbers(table, 5), 10)
            flags = {"doubtful": table.matching(6, "[A-Z]")}
            rows = rows_of(table, NAME, Station(number))
            yield from rows.daily(variable, from_columns(table, 2, 3, 4), values, UNITS[unit], flags)
