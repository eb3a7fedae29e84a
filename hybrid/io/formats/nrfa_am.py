"""Annual maxima from the UK's National River Flow Archive, as WINFAP reads them (.AM)."""

import re
from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from hybrid.core.arrays import year_of
from hybrid.core.errors import InputError
from hybrid.core.series import FlowRecord, Station
from hybrid.core.units import UNITS
from hybrid.io.reading.assemble import rows_of
from hybrid.io.reading.dates import MONTHS, parse_dates
from hybrid.io.reading.numbers import parse_numbers
from hybrid.io.reading.source import Source
from hybrid.io.reading.table import Row, split_line, table_of

NAME = "NRFA annual maxima"
_WATER_DAY_STARTS = 9 * 3600


def recognises(source: Source) -> bool:
    return "[am values]" in source.folded_head


def read(source: Source) -> Iterator[FlowRecord]:
    sections: dict[str, list[Row]] = defaultdict(list)
    current = "end"
    for number, line in source.lines():
        if title := re.match(r'[\s"]*\[([^\]]*)\]', line):
            current = title[1].strip().lower()
        elif not line.lstrip().startswith("#"):
            sections[current].append((number, split_line(line, next((s for s in "\t;" if s in line.strip()), ","))))
    details = [cell.lower() for _, cells in sections["am details"] for cell in cells]
    month = 1 if "calendar year" in details else next((MONTHS[cell] for cell in details if cell in MONTHS), 10)
    table = table_of(source, ("date", "flow", "stage", "flag"), sections["am values"])
    stamps = parse_dates(table, 0)
    early = 0 if stamps.seconds is None else ((stamps.seconds > 0) & (stamps.seconds < _WATER_DAY_STARTS)).astype(int)
    years = year_of(stamps.days - early, month)
    # The archive names a water year after the year in which it starts.
    named = years - (month > 1)
    rejected = np.zeros(len(table), dtype=bool)
    for number, cells in sections["am rejected"]:
        if not all(re.fullmatch(r"\d{4}|", cell, re.ASCII) for cell in cells):
            raise InputError(f"{source.name}, line {number}: expected the first and last rejected water year.")
        limits = [int(cell) for cell in cells if cell]
        for pair in (limits[i : i + 2] for i in range(0, len(limits), 2)):
            rejected |= (named >= pair[0]) & (named <= pair[-1])
    station = Station(next((cells[0] for _, cells in sections["station number"]), None))
    labels = [str(day) for day in stamps.days]
    rows = rows_of(table, NAME, station, stamps.warnings)
    yield from rows.annual(years, labels, parse_numbers(table, 1), UNITS["m3/s"], "max", True, {"rejected": rejected})
