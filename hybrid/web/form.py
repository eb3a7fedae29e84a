"""The fields of the page. Each shows its own problem beneath it."""

from collections.abc import Callable, Mapping, Sequence

from nicegui import ui

from hybrid.studies.map import OWN_DEM, TYPED, Atlas, Query

_STATISTICS = [
    *(f"QP{years}" for years in (2, 5, 10, 25, 50, 100, 200, 500)),
    *("Q2", "Q10", "Q100", "7Q2", "7Q10", "FD95", "FD50", "MEAN"),
]
UNITS = {"m3/s": "m³/s", "ft3/s": "ft³/s", "L/s": "L/s", "mm/day": "mm/day"}
_LEVELS = {level: f"{level:.0%}" for level in (0.68, 0.8, 0.9, 0.95)}
_STYLE = "dense outlined hide-bottom-space no-error-icon"


class Form:
    def __init__(self, atlas: Atlas, submit: Callable[[], object]) -> None:
        basins = {TYPED: "I type its area"} | ({OWN_DEM: "Outline it on my DEM"} if atlas.dem else {})
        basins |= {"nldi": "Outline it by the USGS NLDI (online)", "dem": "Outline it on the Copernicus DEM (online)"}
        with ui.grid(columns=2).classes("w-full gap-2 items-start"):
            self._lat, self._lon = ui.input("Latitude"), ui.input("Longitude")
            self._basin = ui.select(basins, label="Basin", value=OWN_DEM if atlas.dem else TYPED)
            self._area = ui.input("Drainage area (km²)").bind_enabled_from(self._basin, "value", TYPED.__eq__)
            self._stat = ui.select(
                list(_STATISTICS),
                label="Statistics: QP is a peak, Q a daily flood, 7Q a low flow",
                value=list(atlas.usual_statistics),
                multiple=True,
                new_value_mode="add-unique",
            )
            self._stat.props("use-chips").classes("col-span-2")
            self._unit = ui.select(UNITS, label="Unit", value="m3/s")
            self._level = ui.select(_LEVELS, label="Interval", value=0.9)
        self._checked = {"lat": self._lat, "lon": self._lon, "area": self._area, "stat": self._stat}
        for field in (*self._checked.values(), self._basin, self._unit, self._level):
            field.props(_STYLE)
        for field in (self._lat, self._lon, self._area):
            field.on("keydown.enter", submit)
        with ui.row().classes("w-full items-center justify-between no-wrap"):
            self._weather = ui.checkbox("Download the site's weather (online)").props("dense")
            ui.button("Estimate", on_click=submit).props("unelevated no-caps")
        self._force = ui.checkbox("Go on all the same").props("dense")
        self.offer_force(False)

    def query(self, exclude: Sequence[str]) -> Query:
        return Query(
            lat=str(self._lat.value or ""),
            lon=str(self._lon.value or ""),
            basin=str(self._basin.value),
            area=str(self._area.value or ""),
            stat=tuple(map(str, self._stat.value or ())),
            unit=str(self._unit.value),
            confidence=float(self._level.value or 0),
            weather=bool(self._weather.value),
            exclude=tuple(exclude),
            force=bool(self._force.value),
        )

    def place(self, lat: float, lon: float, area_km2: float | None = None) -> None:
        """Leave to go on past a refusal was for the former point."""
        self._lat.value, self._lon.value = f"{lat:.5f}", f"{lon:.5f}"
        self.offer_force(False)
        if area_km2 is not None:
            self._basin.value, self._area.value = TYPED, f"{area_km2:g}"

    def offer_force(self, offered: bool) -> None:
        self._force.value, self._force.visible = False, offered

    def explain(self, problems: Mapping[str, str]) -> None:
        for name, field in self._checked.items():
            field.error = problems.get(name)
