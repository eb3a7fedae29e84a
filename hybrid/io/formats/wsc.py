"""Water Survey of Canada daily flow: the Water Office's downloads and web service, GeoMet, HYDAT and tidyhydat."""

import re
from collections.abc import Iterator
from dataclasses import replace

from hybrid.core.series import FlowRecord
from hybrid.io.reading.columns import read_columns
from hybrid.io.reading.dialect import Dialect
from hybrid.io.reading.source import Source
from hybrid.io.reading.table import Table, read_table
from hybrid.io.reading.wsc_annual import FLAGS, annual_extremes, is_annual

NAME = "Water Survey of Canada"
_MARKS = (
    (r"\bid\b", r"\bparam\b", r"\bsym\b"),
    (r"\bid\b", r"parameter/param"),
    (
        r"\bstation_number\b",
        r"\b(discharge_symbol_\w\w|flow_symbol1|level1|peak_code\w*|data_type\w*|prov_terr_state_loc)\b",
    ),
    (r"\bstation_number\b", r"\bparameter\b", r"\bvalue\b", r"\bsymbol\b"),
)
# The Water Office's numbers for its parameters: 1 and 2 in the archive, the others in real time.
_DIALECT = Dialect(
    NAME,
    units={"flow": "m3/s"},
    meanings={"1|6|47": "flow", "2|3|46": "level", "5": "not air"},
    flags=FLAGS,
    daily=True,
)


def _is_header(line: str) -> bool:
    return any(all(re.search(word, line) for word in words) for words in _MARKS)


def recognises(source: Source) -> bool:
    return bool(re.search("param|station_number", source.folded_head)) and any(
        map(_is_header, source.folded_head.split("\n"))
    )


def read(source: Source) -> Iterator[FlowRecord]:
    table = read_table(source, lambda keys: {"id", "station number"} & set(keys) != set() and len(keys) > 3)
    if (parameter := table.find("param")) is not None:
        table = table.without_footer(parameter)
    if is_annual(table):
        return annual_extremes(table, NAME)
    return read_columns(_with_stated_unit(table), _DIALECT)


def _with_stated_unit(table: Table) -> Table:
    """The archive's downloads are in m³/s by their definition, even once their title has been cut off."""
    if (parameter := table.find("param")) is None:
        return table
    units = table.columns[parameter].copy()
    units[:] = ""
    units[table.matching(parameter, r"^1(\.0*)?$")] = "m3/s"
    return replace(table.with_columns(unit=units), whole=None)
