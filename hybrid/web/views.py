"""An estimate, and a gauge's own values, in the panel. All text goes in as text, never as HTML."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial

import pandas as pd
from nicegui import events, ui

from hybrid.core.errors import percent
from hybrid.core.sites import Basin, Site, distances_km
from hybrid.report.page import shown
from hybrid.web.form import UNITS
from hybrid.web.jobs import in_thread
from hybrid.web.outcome import Outcome

_MOST_DONORS, _MOST_WARNINGS = 15, 5
_BUTTON = "outline dense no-caps padding='2px 10px'"
SMALL = "text-xs text-gray-600"


def heading(text: str) -> None:
    ui.label(text).classes("text-base font-semibold")


def warning(text: str) -> None:
    ui.label(text).classes("warning w-full text-sm px-2 py-1 bg-amber-50 border-l-4 border-amber-600")


def _table(frame: pd.DataFrame, name: str, titles: Mapping[str, str]) -> None:
    frame = frame.assign(unit=frame["unit"].replace(UNITS))
    sides = {column: "right" if pd.api.types.is_numeric_dtype(frame[column]) else "left" for column in titles}
    columns = [{"name": key, "field": key, "label": title, "align": sides[key]} for key, title in titles.items()]
    rows = [{key: shown(row[key]) for key in titles} for row in frame.to_dict("records")]
    ui.table(columns=columns, rows=rows, row_key="statistic").props("dense flat bordered").classes(f"{name} w-full")
    for note, part in frame[frame["note"] != ""].groupby("note", sort=False):
        ui.label(f"{', '.join(part['statistic'])}: {note}").classes(SMALL)


def answer(outcome: Outcome) -> None:
    site, result, level = outcome.target.site, outcome.result, percent(outcome.findings.confidence)
    heading(f"{site.lat:.4f}, {site.lon:.4f} · {shown(float(site.area_km2))} km²")
    titles = {"statistic": "Statistic", "estimate": "Estimate", "lower": f"Lower {level}", "upper": f"Upper {level}"}
    _table(result.estimates, "estimates", {**titles, "unit": "Unit"})
    for text in result.warnings[:_MOST_WARNINGS]:
        warning(text)
    if rest := result.warnings[_MOST_WARNINGS:]:
        with ui.expansion(f"{len(rest)} more warnings").props("dense").classes("w-full"):
            for text in rest:
                warning(text)
    with ui.row().classes("gap-2 items-center"):
        ui.label("Download").classes(SMALL)
        _download("Report", "report.html", outcome.report)
        _download("CSV", "estimates.csv", outcome.table)
        _download("Scenario", "scenario.toml", outcome.scenario)


def _download(title: str, name: str, make: Callable[[], bytes]) -> None:
    async def send() -> None:
        client = button.client  # the button may be gone by the time that the file is made
        button.props("loading")
        try:
            client.download(await in_thread(make), name, "application/octet-stream")
        finally:
            button.props(remove="loading")

    button = ui.button(title, on_click=send).props(_BUTTON)


def curves(pictures: Sequence[tuple[str, str]]) -> None:
    for source, caption in pictures:
        picture = ui.element("img").classes("curve w-full")
        picture.props.update(src=source, alt=caption)
        ui.label(caption).classes(SMALL)


def donors(
    site: Site | None,
    gauges: Mapping[str, Basin],
    weights: Mapping[str, float],
    excluded: Sequence[str],
    tick: Callable[[str, bool], object],
) -> None:
    """Those that were unticked stay in the list, so that they can be taken back."""

    def changed(name: str, event: events.ValueChangeEventArguments[bool | None]) -> object:
        return tick(name, bool(event.value))

    for name in dict.fromkeys([*excluded, *list(weights)[:_MOST_DONORS]]):
        gauge = gauges[name].site
        facts = ["left out" if name in excluded else f"{weights[name]:.0%}", f"{shown(float(gauge.area_km2))} km²"]
        facts += [f"{distances_km([site], [gauge])[0, 0]:.0f} km away"] if site else []
        with ui.row().classes("w-full no-wrap items-center justify-between gap-2"):
            box = ui.checkbox(f"{name} {gauge.name}", value=name not in excluded, on_change=partial(changed, name))
            box.props("dense").classes("donor-box text-xs")
            ui.label(" · ".join(facts)).classes(f"{SMALL} whitespace-nowrap")
    if len(weights) > _MOST_DONORS:
        ui.label(f"The report lists all {len(weights)} donors.").classes(SMALL)


def gauge(site: Site, values: pd.DataFrame, take: Callable[[], object], close: Callable[[], object]) -> None:
    with ui.card().props("flat bordered").classes("w-full gap-2 p-3"):
        heading(f"{site.id} {site.name}")
        ui.label(f"{shown(float(site.area_km2))} km². From the gauge's own record:").classes(SMALL)
        _table(values, "own-values", {"statistic": "Statistic", "estimate": "Value", "unit": "Unit", "years": "Years"})
        with ui.row().classes("gap-2"):
            ui.button("Estimate here without it", on_click=take).props(_BUTTON)
            ui.button("Close", on_click=close).props(_BUTTON)
