"""Norway's NVE, as its Vardat format: lines such as "20110301/1200 11.24" under a header that names the series."""

import re
from collections.abc import Iterator

from hybrid.core.series import FlowRecord, Station
from hybrid.io.reading.columns import read_columns
from hybrid.io.reading.dialect import Dialect
from hybrid.io.reading.source import Source
from hybrid.io.reading.table import find_separator, table_below

NAME = "NVE"
# The station's three numbers, then the parameter and the version.
_SERIES = re.compile(r'(?m)^"?#dcha\W+(\d+\.\d+\.\d+)\.(\d+)\.\d+')
_PARAMETERS = {
    "0": "precipitation",
    "17": "air temperature (°C)",
    "1000": "water level (m)",
    "1001": "flow (m3/s)",
    "1003": "water temperature (°C)",
}


def recognises(source: Source) -> bool:
    return bool(_SERIES.search(source.folded_head))


def read(source: Source) -> Iterator[FlowRecord]:
    station, parameter = next(_SERIES.finditer(source.folded_head)).groups()
    headings = ("date", _PARAMETERS.get(parameter, f"series {parameter}"))
    return read_columns(table_below(source, 0, headings, find_separator(source)), Dialect(NAME), Station(station))
