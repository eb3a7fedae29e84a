"""CAMELS-US daily flow: gauge, year, month, day, ft³/s and a flag, with no header."""

import re
from collections.abc import Iterator

from hybrid.core.series import FlowRecord, Station
from hybrid.core.units import UNITS
from hybrid.io.reading.assemble import rows_of
from hybrid.io.reading.dates import from_columns
from hybrid.io.reading.numbers import parse_numbers
from hybrid.io.reading.source import Source
from hybrid.io.reading.table import SPACES, table_below

NAME = "CAMELS-US flow"
_ROW = re.compile(r"\s*\d{7,15}\s+\d{4}\s+\d\d?\s+\d\d?\s+-?[\d.]+\s+[AMP](:\S+)?\s*")


def recognises(source: Source) -> bool:
    first = next((line for line in source.head if line.strip() and not line.startswith("#")), "")
    return bool(_ROW.fullmatch(first))


def read(source: Source) -> Iterator[FlowRecord]:
    whole = table_below(source, 0, ("gauge", "year", "month", "day", "flow", "flag"), SPACES)
    for number, table in whole.groups(0):
        flags = {"estimated": table.matching(5, ":e")}
        rows = rows_of(table, NAME, Station(number))
        yield from rows.daily("flow", from_columns(table, 1, 2, 3), parse_numbers(table, 4), UNITS["ft3/s"], flags)
