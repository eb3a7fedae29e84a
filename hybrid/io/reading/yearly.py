"""The year and the date of each row in a list of yearly extremes, where either may be unknown."""

import re
from collections.abc import Sequence

import numpy as np

from hybrid.core.arrays import Ints, runs
from hybrid.core.errors import InputError
from hybrid.io.reading.table import Table, per_value
from hybrid.io.reading.timing import PARTIAL, Calendar, Dated

UNKNOWN_YEAR = 0
_MOST_UNDATED = 300
_FIRST_MONTHS = (10, 1, 4, 7, 9, 11, 12, 2, 3, 5, 6, 8)


def years_and_labels(
    table: Table, calendar: Calendar, dated: Dated, first_month: int | None = None
) -> tuple[Ints, list[str]]:
    """A column of years decides if it parts the rows. Else the first kind of year that parts their dates does."""
    if not calendar:
        if len(table) > _MOST_UNDATED:
            raise InputError(
                f"{table.source.name}: {len(table)} rows without dates. Add them, or pass --column date=NAME."
            )
        return np.arange(1, len(table) + 1), [""] * len(table)
    labels = np.array([_partial_label(cell) for cell in table.cells(calendar.get("date"))], dtype=object)
    if dated.stamps is not None:
        labels[dated.known] = dated.stamps.days.astype(str)
    named = per_value(table.cells(calendar.get("year")), _year, int)
    if "date" not in calendar and not named.all():
        row = int(np.argmin(named))
        raise InputError(f'{table.where(row)}: "{table.columns[calendar["year"]][row]}" is not a year.')
    parted = named.all() and len(set(named)) == len(named)
    labels = np.where((labels == "") & (named > 0), named.astype(str), labels)
    if (dated.stamps is None and "date" not in calendar) or (parted and ("date" in calendar or first_month == 1)):
        years = named
    else:
        months = _FIRST_MONTHS if first_month is None else (first_month,)
        years = max((years_of(list(labels), month) for month in months), key=lambda found: len(set(found)))
    if not years.any():
        raise InputError(f'{table.where(0)}: "{table.columns[calendar["date"]][0][:40]}" is not a date.')
    if dated.stamps is None and len(years) > 4 * len(set(years)):
        raise InputError(
            f"{table.source.name}: many rows a year but no column of days. Daily or yearly values are needed."
        )
    return years, [str(label) for label in labels]


def years_of(labels: Sequence[str], first_month: int) -> Ints:
    """Rows without a date take their years from the rows around them, if exactly so many years lie between."""
    years = np.array(
        [int(text[:4]) + (1 < first_month <= int(text[5:7] or 0)) if text else UNKNOWN_YEAR for text in labels]
    )
    steps = np.diff(years[years != UNKNOWN_YEAR])
    if (steps > 0).all() or (steps < 0).all():
        for first, stop in zip(*runs(years == UNKNOWN_YEAR), strict=True):
            if first > 0 and stop < len(years) and abs(years[stop] - years[first - 1]) == stop - first + 1:
                years[first:stop] = years[first - 1] + np.sign(steps[0]) * np.arange(1, stop - first + 1)
    return years


def _partial_label(cell: str) -> str:
    if (match := PARTIAL.fullmatch(cell)) is None:
        return ""
    year, month = match[1] or match[3], match[2] or match[4]
    return f"{year}-{month}-00" if month else year


def _year(cell: str) -> int:
    match = re.fullmatch(r"(\d{4})(?:[.,]0*|( ?[-/–] ?\d{2,4}))?", cell, re.ASCII)
    return int(match[1]) + bool(match[2]) if match else UNKNOWN_YEAR
