"""USGS tab-separated (RDB) files: daily and instantaneous values, and annual peaks."""

import re
from collections.abc import Iterator
from dataclasses import replace

from hybrid.core.errors import InputError, listing
from hybrid.core.series import FlowRecord, Series, Station
from hybrid.core.units import UNITS
from hybrid.io.reading.assemble import rows_of
from hybrid.io.reading.dates import parse_dates
from hybrid.io.reading.numbers import parse_numbers
from hybrid.io.reading.source import Source
from hybrid.io.reading.table import Table, find_separator, key, split_line, table_below
from hybrid.io.reading.usgs_peaks import annual_peaks

NAME = "USGS RDB"
_HEADER = re.compile(r'^[ "\t,;]{0,9}agency_cd[ "\t,;]+site_no\W.*$', re.MULTILINE | re.IGNORECASE)
_FLAGS = {"estimated": r"\be\b|estimated", "provisional": r"\bP\b", "ice": "ice"}


def recognises(source: Source) -> bool:
    return bool(_HEADER.search(source.text, 0, 200_000))


def read(source: Source) -> Iterator[FlowRecord]:
    comments = "\n".join(re.findall(r"(?m)^\W?#.*", source.text[:200_000]))
    names = dict(re.findall(r"USGS (\d{8,15}) +([^\n\t\"]+)", comments))
    for section in _sections(source):
        for number, table in section.groups(section.need("site no")):
            station = Station(number, names.get(number, "").strip() or None)
            if (dates := table.find("peak dt")) is not None:
                values = parse_numbers(table, table.need("peak va"))
                yield from annual_peaks(table, f"{NAME} peaks", station, dates, values, table.find("peak cd"))
            else:
                yield from _daily(table, station)


def _sections(source: Source) -> Iterator[Table]:
    """A file of several sites repeats the header, with other column names, before each."""
    headers = list(_HEADER.finditer(source.text))
    separator = "\t" if "\t" in headers[0][0] else find_separator(source)
    line, counted = 0, 0
    for header, stop in zip(headers, [h.start() for h in headers[1:]] + [len(source.text)], strict=True):
        line, counted = line + source.text.count("\n", counted, header.start()), header.start()
        text = source.text[header.start() : stop]
        table = table_below(replace(source, text=text), 1, split_line(header[0], separator), separator)
        table = replace(table, lines=table.lines + line)
        data = ~table.matching(table.need("site no"), r"^\d+s$")
        if data.any():
            yield table.take(data).without_footer(table.need("datetime", "peak dt", "dv dt", "date"))


def _daily(table: Table, station: Station) -> list[Series]:
    columns = [i for i, name in enumerate(table.keys) if re.search(r"\b00060( 00003| 00011)?$", name)]
    named = {key(name) for _, name in table.source.options.columns}
    columns = [i for i in columns if table.keys[i] in named] or columns
    if len(columns) > 1:
        shown = listing(table.headings[i] for i in columns)
        raise InputError(f"{table.source.name}: several columns may be flow: {shown}. Pass --column flow=NAME.")
    if not columns:
        return []
    codes = table.find(re.escape(table.keys[columns[0]]) + " cd")
    flags = {name: table.matching(codes, pattern) for name, pattern in _FLAGS.items()}
    flags["ice"] |= table.matching(columns[0], "ice")
    values = parse_numbers(table, columns[0], zero=("dry", "zfl"), words_are_missing=True)
    stamps = parse_dates(table, table.need("datetime", "dv dt", "date"))
    return rows_of(table, f"{NAME} daily", station).daily("flow", stamps, values, UNITS["ft3/s"], flags)
