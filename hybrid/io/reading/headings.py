"""What a column's name says, in English or French: its variable and its unit."""

import re
from typing import NamedTuple

from hybrid.core.units import DIMENSIONS, Unit, find_unit
from hybrid.io.reading.table import key

_NOT_DATA = (
    r"\b(flags?|qc|quality|qualite|qualifier|code|cd|sym|symbol|"
    r"indicateur|remarks?|remarque|comments?|uncertainty|error|source|status)\b"
)
_NOT_AIR = r"\b(water|eau|dew|dewpoint|rosee|soil|sol|wet)\b"
_TEMPERATURE = r"\b(t|temp\w*|tair|t2m)\b"
_LOW, _HIGH = (
    r"\b(q?min\w*|lows?|lowest|etiages?|amin|vcn\d*)\b",
    r"\b(q?max\w*|high\w*|peaks?|crues?|pointes?|amax|floods?)\b",
)
_MEANINGS = (
    ("level", r"\b(level|stage|niveau|hauteur d eau|cote|gage height|velocity)\b"),
    ("pet", r"\b(pet|etp|et0|eto|pe|evspsblpot)\b|(?=.*poten).*evap"),
    ("precip", r"\b(precip\w*|prec|prcp|pcp|ppt|ptot|prtot)\b|^(p|pr|rr|tp)$"),
    ("rain", r"\b(rain\w*|pluies?)\b"),
    ("snow", r"\b(snow|snowfall|neige)\b(?!.*\b(depth|ground|grnd|sol|water)\b)"),
    ("tmin", rf"\b(tmin|tasmin|tn|mintemp\w*|tempmin)\b|(?=.*{_TEMPERATURE}).*{_LOW}"),
    ("tmax", rf"\b(tmax|tasmax|tx|maxtemp\w*|tempmax)\b|(?=.*{_TEMPERATURE}).*{_HIGH}"),
    ("tmean", r"\b(tmean|tavg|tmoy|tas|tm|tg|meantemp)\b|\b(t|temp|temperatures?|tair|t2m)\b"),
    (
        "flow",
        r"\b(\w*flows?|flowrate|discharge|debits?|runoff|ecoulement|q|qobs|qsim|qmm|qls|qj|qmj|dis|qmax|qmin|amax|peaks?)\b",
    ),
)


class Heading(NamedTuple):
    words: str
    unit: Unit | None
    meaning: str | None

    @property
    def extreme(self) -> str | None:
        """Whether the name speaks of maxima or minima."""
        return extreme_in(self.words)


def extreme_in(words: str) -> str | None:
    high, low = bool(re.search(_HIGH, words)), bool(re.search(_LOW, words))
    return None if high == low else "max" if high else "min"


def split_unit(text: str) -> tuple[str, Unit | None]:
    """The words of a name, and the unit that stands in brackets or at its end."""
    text = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", text[:200])
    for match in re.finditer(r"[(\[]([^()\[\]]*)[)\]]", text):
        if unit := find_unit(match[1]):
            return key(text.replace(match[0], " ")), unit
    words = key(text).split()
    if "cm/s" not in text.lower() and not re.search(r"\b(x?1000|x ?10)\b", " ".join(words)):
        for size in range(min(len(words), 5), 0, -1):
            if unit := find_unit(" ".join(words[-size:])):
                return " ".join(words[:-size]), unit
    return " ".join(words), None


def read_heading(text: str) -> Heading:
    words, unit = split_unit(text)
    if re.search(_NOT_DATA, words) or re.search(r"\b(date|time)\b", words):
        return Heading(words, unit, None)
    meaning = next((name for name, pattern in _MEANINGS if re.search(pattern, words)), None)
    if meaning is None and unit is not None and unit.dimension == "discharge":
        meaning = "flow"
    elif meaning is None and unit is not None and unit.dimension == "temperature" and extreme_in(words):
        meaning = f"t{extreme_in(words)}"
    if meaning in ("tmin", "tmax", "tmean") and re.search(_NOT_AIR, words):
        meaning = None
    if unit is not None and meaning in DIMENSIONS and unit.dimension not in DIMENSIONS[meaning]:
        meaning = None
    return Heading(words, unit, meaning)
