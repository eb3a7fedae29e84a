"""A table whose columns are known only by their names: find the dates, the variables and their units."""

import re
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from hybrid.core.errors import InputError, listing, unknown
from hybrid.core.series import FlowRecord, Station
from hybrid.core.units import DIMENSIONS, Unit, find_unit
from hybrid.io.reading import dates
from hybrid.io.reading.assemble import rows_of, years_of_extremes
from hybrid.io.reading.facts import placed
from hybrid.io.reading.headings import Heading, extreme_in, read_heading
from hybrid.io.reading.limits import YEARS
from hybrid.io.reading.numbers import is_number, parse_numbers
from hybrid.io.reading.table import Table, key, per_value

_YEAR = "(water |hydrological |hydro )?(year|yr)|yyyy|wy|wateryear|an|annees?( hydro\\w*)?"
_STATION = (
    "(code |no |num |numero |id )?(de la |de |du )?(station|site|gauge|gage|basin|monitoring location)"
    " ?(id|no|code|number|num)?|id|(station|site|gauge) name"
)
_WITH_UNIT = re.compile(r"[-+−]?\d[\d.,]*\s*(?:°|[^\W\d]).{0,8}")
_TRACE = ("t", "tr", "trace")


def read_columns(table: Table, format_name: str, station: Station) -> Iterator[FlowRecord]:
    """Every series of the table, station by station."""
    calendar = _calendar_columns(table)
    if calendar:
        table = table.without_footer(next(iter(calendar.values())))
    station_column = table.find(_STATION)
    headings = [read_heading(text) for text in table.headings]
    chosen = _value_columns(table, headings, {*calendar.values(), station_column})
    if not calendar:
        table = table.without_footer(next(iter(chosen.values())))
    for name, part in table.groups(station_column):
        stamps = _stamps(part, calendar)
        for variable, column in chosen.items():
            unit, notes = _stated_unit(part, variable, headings[column])
            rows = rows_of(part, format_name, placed(replace(station, id=name or station.id), part), notes)
            values = parse_numbers(part, column, zero=_TRACE if variable == "precip" else ())
            years = years_of_extremes(stamps) if stamps and variable == "flow" else None
            if stamps and years is None:
                yield from rows.daily(variable, stamps, values, unit)
            elif variable == "flow":
                kind: Any = headings[column].extreme or extreme_in(key(" ".join(part.preamble)))
                yield from rows.annual(*_year_labels(part, calendar, stamps, years), values, unit, kind)
            else:
                raise InputError(f"{table.source.name}: no column of dates was found. Pass --column date=NAME.")


def _calendar_columns(table: Table) -> dict[str, int]:
    """The columns that say when: a date, or a year with its parts, or a year alone, or none."""
    found = {
        "year": table.find(_YEAR),
        "month": table.find("month|mnth|mon|mo|mm|mois"),
        "day": table.find("day|dd|dy|jour|jj|day of month"),
        "ordinal": table.find("doy|yday|day of year|julian day|jour julien"),
        "time": table.find("hour|hr|hh|heure|time|hh mm"),
        "minute": table.find("minute|min|mi"),
    }
    dated = [i for i, cells in enumerate(table.columns) if sum(map(dates.is_date, cells[:5])) > min(len(cells), 5) / 2]
    named = [
        i for i, name in enumerate(table.keys) if re.search(r"\b(dates?|datetime|time|timestamp|jour|day)\b", name)
    ]
    dated = [i for i in dated if i in named] or [i for i in dated if not is_number(table.columns[i][0]) or i == 0]
    date = _users_column(table, "date")
    if date is None and len(dated) > 1 and len({tuple(table.columns[i][:400]) for i in dated}) > 1:
        shown = listing(f'"{table.headings[i]}"' for i in dated)
        raise InputError(f"{table.source.name}: several columns hold dates: {shown}. Pass --column date=NAME.")
    if date is None:
        date = dated[0] if dated else table.find("dates?|datetime|timestamp") if found["year"] is None else None
    if date is not None:
        columns = {"date": date, "time": found["time"] if found["time"] not in (date, *dated) else None}
        cells = table.columns[date][:5]
        if all(cell.isdecimal() and len(cell) == 4 and YEARS[0] < int(cell) < YEARS[1] for cell in cells):
            columns = {"year": date}
    elif found["year"] is None:
        columns = {}
    else:
        columns = found if found["day"] is not None or found["ordinal"] is not None else {"year": found["year"]}
    return {role: column for role, column in columns.items() if column is not None}


def _stamps(table: Table, calendar: dict[str, int]) -> dates.Stamps | None:
    if "date" in calendar:
        stamps = dates.parse_dates(table, calendar["date"])
    elif "day" in calendar and "month" in calendar:
        stamps = dates.from_columns(table, calendar["year"], calendar["month"], calendar["day"])
    elif "ordinal" in calendar or "day" in calendar:
        stamps = dates.from_columns(table, calendar["year"], None, calendar.get("ordinal", calendar.get("day", 0)))
    else:
        return None
    if "time" not in calendar:
        return stamps
    minutes = dates.whole_numbers(table, calendar["minute"]).astype(int) if "minute" in calendar else 0
    return stamps._replace(seconds=dates.parse_times(table, calendar["time"]) + 60 * minutes)


def _year_labels(table: Table, calendar: dict[str, int], stamps: dates.Stamps | None, years: Any) -> tuple[Any, Any]:
    if stamps is not None:
        return years, [str(day) for day in stamps.days]
    if "year" not in calendar:
        if len(table) > 300:
            raise InputError(
                f"{table.source.name}: {len(table)} rows without dates. Add them, or pass --column date=NAME."
            )
        return np.arange(1, len(table) + 1), [""] * len(table)

    def year(cell: str) -> int:
        match = re.fullmatch(r"(\d{4})(?:[.,]0*|( ?[-/–] ?\d{2,4}))?", cell, re.ASCII)
        return int(match[1]) + bool(match[2]) if match else 0

    numbers = per_value(table.columns[calendar["year"]], year, int)
    if not numbers.all():
        row = int(np.argmin(numbers))
        raise InputError(f'{table.where(row)}: "{table.columns[calendar["year"]][row]}" is not a year.')
    if len(numbers) > 4 * len(set(numbers)):
        raise InputError(
            f"{table.source.name}: many rows a year but no column of days. Daily or yearly values are needed."
        )
    return numbers, [str(number) for number in numbers]


def _users_column(table: Table, role: str) -> int | None:
    options = table.source.options
    for wanted, name in options.columns:
        if wanted in (role, ""):
            if key(name) not in table.keys:
                if options.shared:
                    continue
                raise InputError(f"{table.source.name}: {unknown('column', name, table.headings)}")
            column = table.headings.index(name) if name in table.headings else table.keys.index(key(name))
            meaning = read_heading(table.headings[column]).meaning
            if wanted or role == {"rain": "precip", None: "flow"}.get(meaning, meaning):
                return column
    return None


def _value_columns(table: Table, headings: list[Heading], taken: set[int | None]) -> dict[str, int]:
    options = table.source.options

    def holds_values(column: int) -> bool:
        """Cells such as "3.2 mm" count under a variable's name, so that they are refused and not passed over."""
        named = headings[column].meaning is not None
        return any(is_number(cell) or (named and _WITH_UNIT.fullmatch(cell)) for cell in table.columns[column] if cell)

    free = [i for i in range(len(headings)) if i not in taken and holds_values(i)]
    chosen = {role: i for role in options.wanted if (i := _users_column(table, role)) is not None}

    def meaning(name: str) -> list[int]:
        return [i for i in free if headings[i].meaning == name and i not in chosen.values()]

    for role in options.wanted:
        if role in chosen or (role == "tmean" and {"tmin", "tmax"} <= chosen.keys()):
            continue
        candidates = meaning(role)
        if role == "precip" and not candidates and (candidates := meaning("rain")) and meaning("snow"):
            raise InputError(
                f"{table.source.name}: rain and snow are apart, and rain alone would miss the snow. "
                "Add a column of total precipitation, or pass --column precip=NAME."
            )
        if len(candidates) > 1:
            shown = listing(f'"{table.headings[i]}"' for i in candidates)
            raise InputError(f"{table.source.name}: several columns may be {role}: {shown}. Pass --column {role}=NAME.")
        if candidates:
            chosen[role] = candidates[0]
    if not chosen and len(free) == 1 and "flow" in options.wanted and _may_be_flow(table, headings[free[0]]):
        chosen["flow"] = free[0]
    if not chosen:
        raise InputError(
            f"{table.source.name}: no column with numbers is named as {' or '.join(options.wanted[:4])}; the columns"
            f" are {listing(repr(text[:30]) for text in table.headings)}. Pass --column {options.wanted[0]}=NAME."
        )
    return chosen


def _may_be_flow(table: Table, heading: Heading) -> bool:
    """A lone column of numbers is flow if flow is what was asked for, or if its unit is one of flow."""
    options = table.source.options
    if heading.meaning is not None or (heading.unit and heading.unit.dimension not in ("discharge", "rate")):
        return False
    units = [unit for _, unit in options.units] + [_stated_unit(table, "flow", heading)[0]]
    return options.wanted == ("flow",) or any(unit and unit.dimension == "discharge" for unit in units)


def _stated_unit(table: Table, variable: str, heading: Heading) -> tuple[Unit | None, list[str]]:
    """The unit in the column's name, or else in a column of units, or else in the title."""
    if heading.unit is not None and heading.unit.dimension in DIMENSIONS[variable]:
        return heading.unit, []
    listed = {cell for cell in set(table.cells(table.find("units?|unites?|unit of measure"))) if cell}
    if len(listed) > 1:
        raise InputError(f"{table.source.name}: the column of units holds several: {listing(sorted(listed))}.")
    title = " ".join(table.preamble)
    spellings = listed or re.findall(r"(?<=[(\[])[^()\[\]]{2,20}(?=[)\]])|(?<![\w/])\w+/\w+(?![\w/])|\bcfs\b", title)
    # A title's "(m)" or "(mm)" is more often an elevation or a mean than the unit of a column.
    dimensions = ("discharge",) if variable == "flow" else DIMENSIONS[variable] if listed else ()
    units = {unit for text in spellings if (unit := find_unit(text)) and unit.dimension in dimensions}
    if len(units) != 1:
        return None, []
    unit = units.pop()
    return unit, [] if listed else [f"the unit of {variable}, {unit.name}, was read from the title."]
