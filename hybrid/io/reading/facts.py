"""What a file says of its place and its maker, above the table or in columns that repeat it."""

import re
from dataclasses import replace
from itertools import pairwise

from hybrid.core.series import Station
from hybrid.core.units import fold
from hybrid.io.reading.numbers import header_number, is_number
from hybrid.io.reading.table import Table, key, split_line

_LATITUDE, _LONGITUDE = "(dec |station )?lat(itud|itude)?", "(dec |station )?lon(g|gitud|gitude)?"
_ANGLE = (
    r"[^\w\n-]{0,9}(?:\([^()\n]{0,12}\)[^\w\n-]{0,9})?(-?\d{1,3}(?:\.\d+|,\d+(?![.\d]))?)(?!\d)( ?deg)? *([nsew]\b|\d)?"
)


def position_in(text: str) -> tuple[float | None, float | None]:
    """Decimal degrees after the words for latitude and longitude. Degrees with minutes are passed over."""

    def angle(label: str) -> float | None:
        match = re.search(rf"(?<![a-z])(?:{label})(?![a-z]){_ANGLE}", fold(text))
        if match is None or (match[match.re.groups] or "").isdigit():
            return None
        number, _, side = match.groups()[-3:]
        value = float(number.replace(",", "."))
        return -abs(value) if side in ("s", "w") else value

    return angle(_LATITUDE), angle(_LONGITUDE)


def placed(station: Station, table: Table) -> Station:
    """The station with the position that its rows or the lines above them give, if it has none yet."""
    if station.lat is not None:
        return station
    rows = [split_line(line, table.separator) for line in table.preamble]
    # Labels on one line and their values on the next, then the table's own first row.
    pairs = [*pairwise(rows), (list(table.headings), [column[0] for column in table.columns])]
    found = [position_in("\n".join(table.preamble))]
    for labels, cells in pairs:
        facts = {key(label): cell for label, cell in zip(labels, cells, strict=False) if is_number(cell)}
        lat, lon = (
            next((header_number(cell) for name, cell in facts.items() if re.fullmatch(pattern, name)), None)
            for pattern in (rf"{_LATITUDE}( deg\w*| dd| n| y| va)*", rf"{_LONGITUDE}( deg\w*| dd| e| x| va)*")
        )
        found.append((lat, lon))
    for lat, lon in reversed(found):
        if lat is not None and lon is not None and abs(lat) <= 90 and -180 <= lon <= 360:
            return replace(station, lat=lat, lon=lon)
    return station


def daymet_product(text: str) -> str:
    """Daymet with the version that a header or an attribute states. That of the data comes before the software's."""
    patterns = (r"daymet data version (\d+)", r"daymet[^\n]{0,120}?version (\d+)")
    match = next(filter(None, (re.search(pattern, fold(text)) for pattern in patterns)), None)
    return f"Daymet {match[1]}" if match else "Daymet"
