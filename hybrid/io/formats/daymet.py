"""Daymet single-pixel extracts. Every year has 365 days: a leap year lacks 31 December."""

import re
from collections.abc import Iterator

from hybrid.core.series import FlowRecord, Station
from hybrid.io.reading.columns import read_columns
from hybrid.io.reading.numbers import header_number
from hybrid.io.reading.source import Source
from hybrid.io.reading.table import read_table

NAME = "Daymet"


def recognises(source: Source) -> bool:
    return bool(re.search(r"year\W+yday\W.*(prcp \(mm/day\)|tm(ax|in) \(deg c\))", source.folded_head))


def read(source: Source) -> Iterator[FlowRecord]:
    table = read_table(source, lambda keys: {"year", "yday"} <= set(keys))
    lat, lon = (source.folded_head.partition(label)[2][:20] for label in ("latitude:", "longitude:"))
    return read_columns(table, NAME, Station(lat=header_number(lat), lon=header_number(lon)))
