"""Readings from the English Environment Agency. A measure's address holds the station, the variable and the unit."""

import re
from collections.abc import Iterator

from hybrid.core.series import FlowRecord
from hybrid.io.reading.columns import read_columns
from hybrid.io.reading.dialect import Dialect
from hybrid.io.reading.layout import locate
from hybrid.io.reading.source import Source
from hybrid.io.reading.table import Cells, per_value

NAME = "Environment Agency"
_MEASURE = re.compile(r"([^/]{1,80}?)-((?:flow|level|rainfall|gw|temp\w*)-[\w-]{1,40}?)-(\w+)(?:-qualified)?$")
_DIALECT = Dialect(
    NAME,
    meanings={
        "flow (min|max) .*": "other flow",
        "(level|gw) .*": "level",
        "temp.*": "not air",
        "rainfall .*": "precip",
    },
    flags={"partial day": "^incomplete$"},
    daily=True,
)


def recognises(source: Source) -> bool:
    mark = r"-(flow|level|rainfall|gw)-[a-z-]{1,20}-(\d+|\d+_min)-\w+"
    return "measure" in source.folded_head[:2000] and bool(re.search(mark, source.folded_head[:4000]))


def read(source: Source) -> Iterator[FlowRecord]:
    table = locate(source)
    measure = table.need("measure( id)?")

    def part(index: int) -> Cells:
        return per_value(table.columns[measure], lambda cell: _parts(cell[-200:])[index], object)

    described = table.without(measure).with_columns(station=part(0), variable=part(1), unit=part(2))
    return read_columns(described.with_columns(completeness_flag=table.cells(table.find("completeness"))), _DIALECT)


def _parts(address: str) -> tuple[str, ...]:
    match = _MEASURE.search(address)
    return match.groups() if match else ("", address, "")
