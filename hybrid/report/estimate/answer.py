"""The tables and files of `estimate`, and the outline of its page."""

import numpy as np
import pandas as pd

from hybrid.core.errors import percent
from hybrid.report import catchments, design_flood
from hybrid.report.base import Report, present_only, without_blank
from hybrid.report.estimate import what_if
from hybrid.report.estimate.evidence import evidence
from hybrid.report.page import Block, Section, Table
from hybrid.stochastic.timing import date_in_words
from hybrid.studies.estimate.findings import Findings
from hybrid.studies.targets import Targets

_DETAILED_SITES = 6
_MAPPED_WEIGHT = 0.02
_COVERS = (
    "Lower and upper bound the {} interval. It is made from the errors of the same method at the donors, so it covers"
    " the value that a gauge here would give from a record like theirs, sampling noise included. Flows are daily means"
    " unless a note says otherwise; the instantaneous peak is higher."
)


def present(found: Findings) -> Report:
    sites = found.targets.sites
    flows = present_only(
        estimates=found.estimates,
        ungauged=found.ungauged,
        long_simulation=found.what_if.long_simulation,
        changes=found.what_if.changes,
    )
    areas = {site.id: site.area_km2 for site in sites}
    tables = {name: found.unit.convert(table, areas) for name, table in flows.items()} | present_only(
        donors=_weights(found),
        hydrograph=_daily_flows(found),
        weather_error=found.targets.weather_error,
        weather_check=found.what_if.weather_check,
    )
    tables |= design_flood.tables(found.design_floods, found.unit, areas)
    return Report(
        title=f"Design flows at {sites[0].name or sites[0].id if len(sites) == 1 else f'{len(sites)} sites'}",
        provenance=found.provenance,
        tables=tables,
        printed=[without_blank(tables["estimates"], "note"), *what_if.printed(tables)],
        sections=lambda: _sections(found, tables) + what_if.sections(tables, found.what_if.years),
        files=lambda: _files(found.targets, tables["estimates"]),
        facts={**catchments.terrain_facts(found.targets), "calibrations_computed": found.calibrations_computed},
    )


def _weights(found: Findings) -> pd.DataFrame:
    rows = [
        (site.site.id, statistic.name, answer.method.name, donor, weight)
        for site in found.sites
        for answer in site.answers
        for statistic in answer.question.statistics
        for donor, weight in sorted(answer.prediction.weights.items(), key=lambda item: -item[1])
    ]
    return pd.DataFrame(rows, columns=["site", "statistic", "method", "donor", "weight"])


def _daily_flows(found: Findings) -> pd.DataFrame | None:
    parts = []
    for each in found.sites:
        if each.flow and each.site.weather:
            flows = {"flow_m3s": each.flow.corrected, "model_flow_m3s": each.flow.modelled}
            parts.append(pd.DataFrame({"site": each.site.id, "date": each.site.weather.dates.astype(str), **flows}))
    return pd.concat(parts, ignore_index=True) if parts else None


def _files(targets: Targets, estimates: pd.DataFrame) -> dict[str, bytes]:
    """Each estimate becomes flat attributes, such as Q100 and Q100_lower, after its method if there are several."""
    attributes: dict[str, dict[str, object]] = {}
    several = estimates["method"].nunique() > 1
    for row in estimates.to_dict("records"):
        name = f"{row['method']}_{row['statistic']}" if several else row["statistic"]
        name, own = name.replace(":", "_").replace("-", "_"), attributes.setdefault(row["site"], {})
        for suffix, value in (("", row["estimate"]), ("_lower", row["lower"]), ("_upper", row["upper"])):
            own[name + suffix] = None if np.isnan(value) else value
        own[f"{name}_unit"] = row["unit"]
    files = {"estimates.geojson": catchments.geojson(targets, attributes)}
    if any(target.catchment for target in targets.items):
        files["catchment.geojson"] = catchments.geojson(targets, {})
    return files


def _sections(found: Findings, tables: dict[str, pd.DataFrame]) -> list[Section]:
    weighty = set(tables["donors"]["donor"][tables["donors"]["weight"] > _MAPPED_WEIGHT])
    donors = [basin.site for basin in found.library.region.gauges if basin.id in weighty]
    sections = [
        Section("Answer", _answer(found, tables)),
        design_flood.section(found.design_floods, found.unit, {site.id: site.area_km2 for site in found.targets.sites}),
        Section("Catchment", catchments.map_blocks(found.targets, donors)),
    ]
    for site in [site for site in found.sites if site.answers][:_DETAILED_SITES]:
        parts = evidence(site, found.unit)
        if len(found.sites) == 1:
            sections += parts
        else:
            sections.append(Section(f"Site {site.site.id}", [block for part in parts for block in part.blocks]))
    return sections


def _answer(found: Findings, tables: dict[str, pd.DataFrame]) -> list[Block]:
    estimates = tables["estimates"]
    places = pd.DataFrame(
        [(site.id, site.name, f"{site.lat:.4f}", f"{site.lon:.4f}", site.area_km2) for site in found.targets.sites],
        columns=["site", "name", "lat", "lon", "area (km²)"],
    )
    blocks: list[Block] = [
        Table(without_blank(estimates, "note")),
        _COVERS.format(percent(found.confidence)),
        Table(without_blank(places, "name")),
    ]
    for row in estimates[estimates["unit"] == "day of year"].to_dict("records"):
        day = row["estimate"]
        blocks.append(f"{row['statistic']} at {row['site']}: day {day:.0f} is {date_in_words(day)}.")
    if "ungauged" in tables:
        blocks.append(Table(tables["ungauged"].drop(columns="note"), "Without the site's own record"))
    if len(found.sites) > _DETAILED_SITES:
        blocks.append(f"Details follow for the first {_DETAILED_SITES} sites. Name another with --site to see its own.")
    return blocks
