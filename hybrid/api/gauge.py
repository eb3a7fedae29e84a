"""One gauge's record, opened for a command that analyses it alone."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from hybrid.api.arguments import OutputUnit, reading
from hybrid.api.result import Result
from hybrid.core.errors import InputError
from hybrid.core.series import FlowRecord, Series
from hybrid.core.sites import check_area, check_latitude
from hybrid.core.units import depth_to_discharge, parse_flow
from hybrid.io.reading.flow import as_discharge, load_flow

_UNIT_AREA = 1 / depth_to_discharge(1, 1)  # over which mm/day and m³/s are the same number


@dataclass(frozen=True)
class Gauge:
    """A record in mm/day with no area keeps its numbers: `area` is then a stand-in, and `in_depth` is set."""

    id: str
    record: FlowRecord
    area: float | None
    lat: float | None
    unit: OutputUnit
    in_depth: bool

    @property
    def southern(self) -> bool:
        return (self.lat or 0) < 0

    @property
    def title(self) -> str:
        return f"{self.record.station.name} ({self.id})" if self.record.station.name else self.id

    @property
    def base_unit(self) -> str:
        return "mm/day" if self.in_depth else "m3/s"

    @property
    def daily(self) -> Series:
        if not isinstance(self.record, Series):
            raise InputError(f"{self.record.origin.label} lists one value a year, and daily flow is needed.")
        return self.record

    def area_is_unknown(self, even_for_discharge: bool) -> bool:
        return self.in_depth or (even_for_discharge and self.area is None)

    def flow_given(self, given: Any, option: str) -> float:
        if self.in_depth:
            raise InputError(f"{option} needs the basin's area, since the record is in mm/day. Pass --area.")
        return parse_flow(given, option, needs_unit={self.record.origin.unit, self.unit.name} != {"m3/s"})


def open_gauge(
    result: Result,
    file: Any,
    area: float | None,
    lat: float | None,
    output_unit: str | None,
    keywords: Mapping[str, Any],
) -> Gauge:
    record = load_flow(file, reading(keywords))
    result._take(record.origin)
    area, lat = (
        given if given is not None else stated
        for given, stated in ((area, record.station.area_km2 or None), (lat, record.station.lat))
    )
    if area is not None:
        check_area(area)
    if lat is not None:
        check_latitude(lat)
    in_depth = record.unit != "m3/s" and area is None
    unit = OutputUnit.of(output_unit or ("mm/day" if in_depth else None))
    if in_depth:
        if not unit._is_depth:
            raise InputError(f"The record is in mm/day, so results in {unit.name} need the basin's area. Pass --area.")
        area = _UNIT_AREA
        result.notes.append("Flow is in mm/day and no --area is given, so the results are in mm/day too.")
    unit.scale(area)
    files = file if isinstance(file, list | tuple) else [file]
    name = record.station.id or (Path(files[0]).stem if isinstance(files[0], str | os.PathLike) else "gauge")
    return Gauge(name, as_discharge(record, area or 0), area, lat, unit, in_depth)
