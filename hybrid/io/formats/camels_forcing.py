"""CAMELS-US basin-mean weather: latitude, elevation and area on three lines, then a table."""

import re
from collections.abc import Iterator

from hybrid.core.series import FlowRecord, Station
from hybrid.io.reading.columns import read_columns
from hybrid.io.reading.dialect import Dialect
from hybrid.io.reading.numbers import header_number
from hybrid.io.reading.source import Source
from hybrid.io.reading.table import SPACES, read_table

NAME = "CAMELS-US forcing"


def recognises(source: Source) -> bool:
    return bool(re.search(r"^\s*year\s+mnth\s+day\s+hr\s.*prcp\(mm/day\)", source.folded_head, re.MULTILINE))


def read(source: Source) -> Iterator[FlowRecord]:
    table = read_table(source, lambda keys: keys[:2] == ["year", "mnth"], SPACES)
    # The header's area is left out: it is that of the weather's polygon, far from the gauge's in some basins.
    header = [line for line in table.preamble if line.strip()]
    return read_columns(table, Dialect(NAME), Station(lat=header_number(header[-3]) if len(header) >= 3 else None))
