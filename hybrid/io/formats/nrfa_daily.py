"""Daily flow or catchment rainfall from the UK's National River Flow Archive."""

import re
from collections.abc import Iterator

from hybrid.core.errors import InputError
from hybrid.core.series import FlowRecord, Station
from hybrid.core.units import find_unit
from hybrid.io.reading.assemble import rows_of
from hybrid.io.reading.dates import is_date, parse_dates
from hybrid.io.reading.numbers import parse_numbers
from hybrid.io.reading.source import Source
from hybrid.io.reading.table import split_line, table_below

NAME = "NRFA daily"
_MARK = re.compile(
    r'^[" ]*(?:datatype[" ]*([,;\t])[" ]*(?:units|id)|station[" ]*([,;\t])[" ]*id[" ]*\2[" ]*\d)',
    re.MULTILINE,
)


def recognises(source: Source) -> bool:
    return bool(_MARK.search(source.folded_head))


def read(source: Source) -> Iterator[FlowRecord]:
    mark = next(_MARK.finditer(source.folded_head))
    separator = mark[1] or mark[2]
    head = [split_line(line, separator) for line in source.head]
    first = next((n for n, cells in enumerate(head) if cells and is_date(cells[0])), len(head))
    facts = {(cells[0].lower(), cells[1].lower()): cells[2] for cells in head[:first] if len(cells) > 2}
    if "month" in facts.get(("datatype", "period"), "").lower():
        raise InputError(f"{source.name}: the file holds monthly values. Gauged daily flow is needed (gdf).")
    unit = find_unit(facts.get(("datatype", "units"), ""))
    rain = "rain" in facts.get(("datatype", "parameter"), "").lower() or facts.get(("datatype", "id")) == "cdr"
    if unit is not None and unit.dimension != "discharge" and not rain:
        raise InputError(f"{source.name}: the values are in {unit.name}, so they are not flow.")
    table = table_below(source, first, ("date", "value", "flag"), separator).without_footer(0)
    rows = rows_of(table, NAME, Station(facts.get(("station", "id")), facts.get(("station", "name"))))
    flags = {"estimated": table.matching(2, "^E$")}
    yield from rows.daily("precip" if rain else "flow", parse_dates(table, 0), parse_numbers(table, 1), unit, flags)
