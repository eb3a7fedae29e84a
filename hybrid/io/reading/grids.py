"""Tables with a column for each day of the month, or for each month of the year, as a row a day."""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from hybrid.core.arrays import Ints, month_of, year_of
from hybrid.core.errors import InputError
from hybrid.core.units import fold
from hybrid.io.reading import dates
from hybrid.io.reading.headings import read_heading
from hybrid.io.reading.numbers import MISSING, is_number
from hybrid.io.reading.table import Cells, Table, key, per_value
from hybrid.io.reading.vocabulary import is_only, says, words_of

_NUMBERED = re.compile(r"(\D*?)0?(\d\d?)((?:\D.*)?)", re.ASCII)
_DAYS = range(1, 32)


def day_columns(headings: Sequence[str]) -> dict[str, list[int]]:
    """The sets of 31 columns whose names differ only by a day, each under the rest of its name."""
    families: dict[str, dict[int, int]] = defaultdict(dict)
    for column, text in enumerate(headings if len(headings) > len(_DAYS) else ()):
        if match := _NUMBERED.fullmatch(text[:100]):
            families[f"{match[1]} {match[3]}".strip(" _.")][int(match[2])] = column
    return {name: [days[day] for day in _DAYS] for name, days in families.items() if days.keys() == set(_DAYS)}


def as_days(table: Table, order: str | None) -> Table:
    """Any other table is left as it is."""
    if families := day_columns(table.headings):
        return _from_months(table, families, order)
    months = {dates.MONTHS[name]: i for i, name in enumerate(table.keys) if name in dates.MONTHS}
    year, day = table.named("year"), table.named("day")
    if len(months) < (2 if year is not None and day is not None else 12) or table.named("month") is not None:
        return table
    if year is None or day is None:
        lacking = "days, so these are monthly values. Daily ones are needed" if day is None else "years. Add one"
        raise InputError(f"{table.source.name}: the table has a column for each month, but none of {lacking}.")
    table = table.without_footer(year)
    # Each month may be followed by its flags.
    beside = [i + 1 for i in months.values() if i + 1 < len(table.keys) and says(table.keys[i + 1], "flag")]
    blocks = {"value": list(months.values())} | ({"flag": beside} if len(beside) == len(months) else {})
    years, days = (np.tile(dates.whole_numbers(table, i).astype(int), len(months)) for i in (year, day))
    return _stacked(table, blocks, years, np.repeat(list(months), len(table)), days)


def _from_months(table: Table, families: dict[str, list[int]], order: str | None) -> Table:
    year, month = table.named("year"), table.named("month")
    if year is not None and month is not None:
        table = table.without_footer(year)
        first = dates.from_parts(
            table, dates.whole_numbers(table, year), dates.months_in(table, month), np.ones(len(table))
        )
    else:
        free = set(range(len(table.keys))) - {i for columns in families.values() for i in columns}
        dated = [i for i in sorted(free) if dates.is_date(_first_day(table.columns[i][0]))]
        if not dated:
            return table
        table = table.without_footer(dated[0])
        first = _month_starts(table, dated[0], order)
        if len(set(first.days.astype("datetime64[M]"))) < len(set(first.days)):
            return table  # a row a day, and 31 stations or members
    blocks = {
        "value" if not name or is_only(key(name), "day") or key(name) in ("d", "x", "v", "j") else name: columns
        for name, columns in families.items()
    }
    years, months = (np.tile(part, len(_DAYS)) for part in (year_of(first.days), month_of(first.days)))
    return _stacked(table, blocks, years, months, np.repeat(_DAYS, len(table)))


def _first_day(cell: str) -> str:
    """A month such as 2011-03, 03/2011 or Mar 2011 as a date."""
    parts = re.findall(r"[^\W_]+", fold(cell))
    if len(parts) == 1 and re.fullmatch(r"\d{6}", cell):
        parts = [cell[:4], cell[4:]]
    if len(parts) != 2:
        return cell
    year, month = parts if len(parts[0]) == 4 and parts[0].isdigit() else parts[::-1]
    return f"{year}-{dates.MONTHS.get(month, month)}-01" if len(year) == 4 else cell


def _month_starts(table: Table, column: int, order: str | None) -> dates.Stamps:
    """Of day and month, the part that is always 1 is the day."""
    cells = per_value(table.columns[column], _first_day, object)
    firsts = [bool(table.matching(column, start).all()) for start in (r"^0?1\D", r"^\d\d?\D0?1\D")]
    order = order or ("dmy" if firsts[0] else "mdy" if firsts[1] else None)
    return dates.parse_dates(replace(table, columns=(cells,), headings=("month",), whole=None), 0, order)


def _stacked(table: Table, blocks: dict[str, list[int]], years: Ints, months: Ints, days: Ints) -> Table:
    """Columns that label a row are repeated. Those that sum it up, such as a monthly mean, are dropped."""
    used = {i for columns in blocks.values() for i in columns}
    count = len(next(iter(blocks.values())))
    columns: dict[str, Cells] = {
        name: parts.astype(str).astype(object) for name, parts in (("year", years), ("month", months), ("day", days))
    }
    for i, text in enumerate(table.headings):
        words = words_of(text)
        labels = is_only(words, "variable", "unit", "statistic") or says(words, "station", "name", "identifier")
        if i not in used and (labels or re.match("lat|lon", words)) and not read_heading(text).meaning:
            columns[text] = np.tile(table.columns[i], count)
    values = {name: np.concatenate([table.columns[i] for i in block]) for name, block in blocks.items()}
    first = ((years - 1970) * 12 + months - 1).astype("datetime64[M]")
    exists = (first.astype("datetime64[D]") + (days - 1)).astype("datetime64[M]") == first
    # A day that its month lacks holds a filler. A true value there stays, to be refused with its line.
    for name, cells in values.items():
        if not says(words_of(name), "flag"):
            exists[~exists] = per_value(cells[~exists], _is_value, bool)
    columns |= values
    lines = np.tile(table.lines, count)
    long = replace(table, headings=tuple(columns), columns=tuple(columns.values()), lines=lines, whole=None)
    return long.take(exists)


def _is_value(cell: str) -> bool:
    return cell.lower() not in MISSING and is_number(cell) and not re.fullmatch(r"-.*|[0.,]+|[9.,]{3,}", cell)
