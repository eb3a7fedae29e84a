"""Daymet single-pixel extracts. Every year has 365 days: a leap year lacks 31 December."""

import re
from collections.abc import Iterator
from dataclasses import replace

from hybrid.core.series import FlowRecord
from hybrid.io.reading.columns import read_columns
from hybrid.io.reading.dialect import Dialect
from hybrid.io.reading.facts import daymet_product
from hybrid.io.reading.source import Source
from hybrid.io.reading.table import read_table

NAME = "Daymet"


def recognises(source: Source) -> bool:
    return bool(re.search(r"year\W+yday\W.*(prcp \(mm/day\)|tm(ax|in) \(deg c\))", source.folded_head))


def read(source: Source) -> Iterator[FlowRecord]:
    source = replace(source, origin=replace(source.origin, product=daymet_product(source.folded_head)))
    return read_columns(read_table(source, lambda keys: {"year", "yday"} <= set(keys)), Dialect(NAME))
