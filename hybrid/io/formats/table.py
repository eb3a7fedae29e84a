"""A user's own table: delimited text, a workbook's sheet, Parquet or a pandas object."""

import re
from collections.abc import Iterator

from hybrid.core.errors import InputError
from hybrid.core.series import FlowRecord, Station
from hybrid.core.units import find_unit
from hybrid.io.reading.columns import read_columns
from hybrid.io.reading.dates import is_date
from hybrid.io.reading.numbers import MISSING, is_number
from hybrid.io.reading.source import Source
from hybrid.io.reading.table import NO_SEPARATOR, Table, find_separator, split_line, table_below

NAME = "table"


def recognises(source: Source) -> bool:
    return True


def read(source: Source) -> Iterator[FlowRecord]:
    return read_columns(_locate(source, find_separator(source)), NAME, Station())


def _is_data(cells: list[str]) -> bool:
    filled = [cell for cell in cells if cell]
    values = [is_number(cell) or is_date(cell) for cell in filled]
    if not any(values) or filled[0].startswith("#"):
        return False
    # A title's "Area, 52" has a label and one value; a row of data starts with a value or has several.
    return values[0] or sum(values) > 1 or (any(map(is_date, filled)) and any(c.lower() in MISSING for c in cells[1:]))


def _locate(source: Source, separator: str) -> Table:
    """The header is the last line of words above the data, with the row of units under it, if any."""
    rows = [(n, cells) for n, line in enumerate(source.head, 1) if any(cells := split_line(line, separator))]
    data = [_is_data(cells) for _, cells in rows]
    if not any(data):
        raise InputError(f"{source.name}: no rows of dates and numbers were found, and the format is not a known one.")
    # A title may hold a lone date or year, so the data start where several such rows follow each other.
    first = next((i for i in range(len(rows)) if data[i : i + 3] == [True] * 3), data.index(True))
    width = max(len(cells) for _, cells in rows[first : first + 3])
    above = [(n, cells) for n, cells in rows[:first] if re.search(r"[^\W\d_]", "".join(cells))]
    above = [row for row in above if not _is_data(row[1]) and not any(map(is_date, row[1]))]
    above = [row for row in above if not row[1][0].startswith("#")] or [r for r in above[-1:] if len(r[1]) == width]
    if not above:
        headings = [f"column {i + 1}" for i in range(width)]
        if width == 2 and re.fullmatch(r"\d{4}", rows[first][1][0]):
            headings[0] = "year"
        return table_below(source, 0, headings, separator)
    line, headings = above[-1]
    # A row of units has no letter where it holds only dashes.
    line = max([line, *(n for n, cells in rows[:first] if set(cells) <= {"", "-", "–", "[-]", "(-)"})])
    if (
        len(headings) == 1
        and separator != NO_SEPARATOR
        and all(is_number(source.head[n - 1]) for n, _ in rows[first:][:9])
    ):
        return _locate(source, NO_SEPARATOR)
    if len(above) > 1 and len(above[-2][1]) >= len(headings) and _is_row_of_units(headings):
        names = above[-2][1]
        headings = [
            f"{name} ({unit.strip('()[]')})" if find_unit(unit) else name
            for name, unit in zip(names, headings + [""] * width, strict=False)
        ]
    table = table_below(source, line, headings, separator)
    _check_alignment(table)
    return table


def _is_row_of_units(cells: list[str]) -> bool:
    patterns = re.compile(r"[(\[]?[ymdajhs/:. -]*[)\]]?|units?|unités?", re.IGNORECASE)
    units = sum(find_unit(cell) is not None for cell in cells)
    return units > 0 and 2 * sum(find_unit(cell) is not None or bool(patterns.fullmatch(cell)) for cell in cells) > len(
        cells
    )


def _check_alignment(table: Table) -> None:
    """Between spaces an empty cell leaves no trace, so the cells after it would slip into its column."""
    if table.separator == " " and len(table.columns) > 2:
        short = (table.columns[-1] == "") & table.matching(2, r"^[-+.]?\d")
        if short.any() and table.matching(len(table.columns) - 1, r"^[-+.]?\d").any():
            raise InputError(
                f"{table.where(int(short.argmax()))}: a value is missing, and spaces do not show which. Write NA."
            )
