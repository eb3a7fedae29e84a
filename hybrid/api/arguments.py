"""Arguments as users give them, from Python or as text, made into what the layers below take."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

from hybrid.core.errors import InputError
from hybrid.core.units import discharge_to_depth, parse_unit
from hybrid.io.reading.options import ReadKeywords, ReadOptions

Texts = str | Sequence[str]
Pairs = Mapping[str, Any] | Sequence[str] | str | None
READING = tuple(ReadKeywords.__annotations__)
_FLOWS = ("estimate", "lower", "upper", "observed")


def pick(keywords: Mapping[str, Any], names: Iterable[str]) -> dict[str, Any]:
    return {name: keywords[name] for name in names if keywords.get(name) is not None}


def reading(keywords: Mapping[str, Any]) -> ReadOptions:
    return ReadOptions.of(pick(keywords, READING))


def as_list(value: Any) -> list[Any]:
    return [] if value is None else list(value) if isinstance(value, list | tuple) else [value]


def pairs(given: Pairs, option: str) -> dict[str, Any]:
    """A mapping, or texts of the form name=value. Nested names are joined by a dot."""
    if isinstance(given, Mapping):
        nested = {
            f"{key}.{inner}": v
            for key, value in given.items()
            if isinstance(value, Mapping)
            for inner, v in value.items()
        }
        return {key: value for key, value in given.items() if not isinstance(value, Mapping)} | nested
    found = {}
    for text in as_list(given):
        name, sign, value = str(text).partition("=")
        if not sign or not name.strip():
            raise InputError(f'{option} "{text}" must have the form name=value.')
        found[name.strip()] = value.strip()
    return found


def number(value: Any, option: str) -> float:
    try:
        return float(value)
    except (TypeError, ValueError):
        raise InputError(f'{option}: "{value}" is not a number.') from None


def fixed(given: Pairs) -> dict[str, float]:
    return {name: number(value, f"--fix {name}") for name, value in pairs(given, "--fix").items()}


def bounds(given: Pairs) -> dict[str, list[float]]:
    return {
        name: [
            number(part, f"--bounds {name}=LOW:HIGH")
            for part in (re.split(r"[:,]|\.\.", value) if isinstance(value, str) else as_list(value))
        ]
        for name, value in pairs(given, "--bounds").items()
    }


def years(given: Any, option: str) -> tuple[int, int] | None:
    """First and last year, from "1982-1995" or a pair."""
    if given is None:
        return None
    match = re.fullmatch(r"\s*(\d{1,4})\s*(?:[-–:]\s*(\d{1,4}))?\s*", "-".join(map(str, as_list(given))), re.ASCII)
    if match is None or int(match[1]) > int(match[2] or match[1]):
        raise InputError(f'{option} "{given}" must be a first and a last year, as in 1982-1995.')
    return int(match[1]), int(match[2] or match[1])


@dataclass(frozen=True)
class OutputUnit:
    """The unit in which flows are reported."""

    name: str
    _factor: float
    _is_depth: bool

    @classmethod
    def of(cls, text: str | None) -> "OutputUnit":
        unit = parse_unit(text or "m3/s")
        if unit.dimension not in ("discharge", "rate"):
            raise InputError(f"--output-unit {text} is not a unit of flow. Use m3/s, L/s, ft3/s or mm/day.")
        return cls(unit.name, unit.factor, unit.dimension == "rate")

    def scale(self, area_km2: Any) -> Any:
        """What one m³/s is in this unit."""
        if self._is_depth and area_km2 is None:
            raise InputError(f"Flow in {self.name} needs the basin's area. Pass --area.")
        return (discharge_to_depth(1.0, area_km2) if self._is_depth else 1.0) / self._factor

    def convert(self, table: pd.DataFrame, areas: Mapping[str, float | None]) -> pd.DataFrame:
        """A table of estimates, with its flows in this unit."""
        flows = table["unit"] == "m3/s"
        scale = table["site"].map({site: self.scale(area) for site, area in areas.items()}).where(flows, 1.0)
        converted = {name: table[name] * scale for name in _FLOWS if name in table}
        return table.assign(**converted, unit=table["unit"].where(~flows, self.name))
