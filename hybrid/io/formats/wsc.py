"""Water Survey of Canada daily flow: long (a row a day) and wide (a row a day of the month)."""

import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from hybrid.core.errors import InputError
from hybrid.core.series import FlowRecord, Station
from hybrid.core.units import UNITS
from hybrid.io.reading import dates
from hybrid.io.reading.assemble import rows_of
from hybrid.io.reading.numbers import parse_numbers
from hybrid.io.reading.source import Source
from hybrid.io.reading.table import Table, read_table

NAME = "Water Survey of Canada"
_FLAGS = {"estimated": "E", "ice": "B", "partial day": "A", "dry": "D"}


def recognises(source: Source) -> bool:
    return any(
        all(re.search(rf"\b{word}\b", line) for word in ("id", "param", "sym"))
        for line in source.folded_head.split("\n")
    )


def read(source: Source) -> Iterator[FlowRecord]:
    table = read_table(source, lambda keys: {"id", "param", "sym"} <= set(keys))
    parameter = table.need("param")
    table = table.without_footer(parameter)
    flow = dates.whole_numbers(table, parameter) == 1
    if not flow.any():
        raise InputError(f"{source.name}: the file holds water levels (PARAM 2) and no flow (PARAM 1). Download flow.")
    table = table.take(flow)
    months = {dates.MONTHS[name]: i for i, name in enumerate(table.keys) if name in dates.MONTHS}
    if months:
        table = _stacked(table, months)
    for number, part in table.groups(table.need("id")):
        if (column := part.find("date")) is not None:
            stamps = dates.parse_dates(part, column)
        else:
            stamps = dates.from_columns(part, part.need("year", "annee"), part.find("month|mm"), part.need("dd", "jj"))
        values = parse_numbers(part, part.need("value", "valeur", "flow", "debit", "discharge"))
        flags = {name: part.matching(part.need("sym"), code) for name, code in _FLAGS.items()}
        yield from rows_of(part, NAME, Station(number)).daily("flow", stamps, values, UNITS["m3/s"], flags)


def _stacked(table: Table, months: dict[int, int]) -> Table:
    """The wide form as the long one. Each month's column is followed by its symbols."""
    fixed = [table.columns[table.need(*names)] for names in (("id",), ("year", "annee"), ("dd", "jj"))]
    blocks = [
        (*fixed, np.full(len(table), str(month), dtype=object), table.columns[column], table.cells(symbols))
        for month, column in months.items()
        for symbols in [column + 1 if table.keys[column + 1 : column + 2] == ["sym"] else None]
    ]
    columns = tuple(np.concatenate(parts) for parts in zip(*blocks, strict=True))
    headings = ("id", "year", "dd", "month", "value", "sym")
    long = replace(table, headings=headings, columns=columns, lines=np.tile(table.lines, len(months)))
    filled = ~np.isnan(parse_numbers(long, 4))
    if not filled.any():
        raise InputError(f"{table.source.name}: the file holds no value.")
    return long.take(filled)
