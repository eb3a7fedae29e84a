"""`estimate`: design flows at ungauged sites."""

from dataclasses import replace
from typing import Any, Unpack

import pandas as pd

from hybrid.api import arguments
from hybrid.api.arguments import READING, OutputUnit, Pairs, Texts
from hybrid.api.comparison import FITTING, Methods, note_screening
from hybrid.api.donors import WORK, WorkKeywords, gauges_for, is_southern, open_library, take_region, working
from hybrid.api.estimation_report import SiteStudy, Worked, sections
from hybrid.api.result import Result, begin
from hybrid.api.targets import TERRAIN, Targets, TerrainKeywords, find_targets
from hybrid.api.what_if import WHAT_IF, WhatIf, WhatIfKeywords
from hybrid.calibration.transfers import Transfers
from hybrid.core.errors import InputError, listing
from hybrid.core.quality import balance_doubt
from hybrid.core.series import AnnualSeries, FlowRecord
from hybrid.core.sites import Basin, Site
from hybrid.core.statistic import Statistic
from hybrid.io.output import PathLike
from hybrid.io.reading.flow import as_discharge, load_flow
from hybrid.io.reading.options import ReadKeywords
from hybrid.regional import engine, reach
from hybrid.regional.base import Prediction, RegionalMethod
from hybrid.regional.hydrograph import daily_flow
from hybrid.regional.methods.hybrid import Hybrid
from hybrid.regional.methods.hybrid_1993 import Hybrid1993
from hybrid.regional.modelled import Modelled
from hybrid.regional.pool import pool_of
from hybrid.regional.registry import make_methods
from hybrid.regional.short_record import with_record
from hybrid.stochastic.analysis import Analysis, FitKeywords, plan
from hybrid.stochastic.extremes import Extremes, weather_years

_BEYOND_RECORD = 5


class Keywords(ReadKeywords, FitKeywords, WorkKeywords, TerrainKeywords, WhatIfKeywords, total=False):
    pass


def estimate(
    donors: Any,
    stat: Texts,
    *,
    weather: Any = None,
    area: float | None = None,
    lat: float | None = None,
    lon: float | None = None,
    site: str | None = None,
    descriptor: Pairs = None,
    sites: PathLike | None = None,
    dem: PathLike | None = None,
    flow: Any = None,
    method: Methods = None,
    option: Pairs = None,
    screen: bool = False,
    output_unit: str | None = None,
    seed: int = 0,
    out: PathLike | None = None,
    **keywords: Unpack[Keywords],
) -> Result:
    """Estimate statistics at a site, or at the ungauged sites of a region, from donor gauges."""
    result = begin("estimate", locals(), READING, FITTING, WORK, TERRAIN, WHAT_IF)
    unit, options = OutputUnit.of(output_unit), arguments.pairs(option, "--option")
    methods = make_methods(arguments.as_list(method) or ["hybrid"], options)
    plan(stat, False, arguments.pick(keywords, FITTING))  # a bad statistic is told before the files are read
    targets = find_targets(result)
    library = open_library(donors, keywords, seed)
    targets = targets or Targets.listed_in(library.region, site)
    take_region(result, library)
    record = None if flow is None else _short_record(result, flow, targets, methods, keywords)
    what_if = WhatIf(result, keywords, methods, len(targets.sites))
    analyses = plan(stat, is_southern(library.region.basins), arguments.pick(keywords, FITTING))
    gauges = {analysis: gauges_for(result, library.region.basins, analysis) for analysis in analyses}
    transfers = Transfers(library)
    methods = [engine.with_transfers(each, transfers) for each in methods]
    for analysis, statistics in analyses.items():
        result.notes.append(f"{listing(s.name for s in statistics)}: {analysis.describe()}.")
        failing = note_screening(result, gauges[analysis][0], analysis, screen)
        gauges[analysis] = tuple(b for b in gauges[analysis][0] if b.id not in failing), gauges[analysis][1]
    with working(result, library, keywords, out):
        studies = [SiteStudy(each) for each in targets.sites]
        rows = [
            row
            for study in studies
            for analysis, statistics in analyses.items()
            for row in _study(result, study, methods, analysis, statistics, *gauges[analysis], record, len(studies) > 1)
        ]
        declined = [reason for study in studies for reason in study.declined]
        if not rows:
            raise InputError(declined[0])
        result.warnings[:0] = declined
        for study in studies:
            _add_hydrograph(study)
        _tabulate(result, studies, pd.DataFrame(rows), unit)
        what_if.add_tables(studies, unit, seed)
    result._files = lambda: targets.files(result.estimates)
    weighty = set(result.tables["donors"].query("weight > 0.02")["donor"])
    mapped = [basin.site for basin in library.region.basins if basin.id in weighty]
    result._sections = lambda: (
        sections(result, studies, transfers, unit, targets.map_blocks(mapped)) + what_if.sections()
    )
    return result._finish(out)


def _short_record(
    result: Result, flow: Any, targets: Targets, methods: list[RegionalMethod], keywords: Any
) -> FlowRecord:
    if len(targets.sites) > 1 or not any(isinstance(method, Hybrid) for method in methods):
        raise InputError("--flow joins one site's record with the method hybrid. Name one site, and that method.")
    site = targets.sites[0]
    record = as_discharge(load_flow(flow, replace(arguments.reading(keywords), shared=True)), site.area_km2)
    if isinstance(record, AnnualSeries) and record.instantaneous:
        raise InputError(f"{record.origin.label} lists instantaneous peaks, and --flow needs daily means.")
    result._take(record.origin)
    result.warnings += filter(None, [balance_doubt(Basin(site, record))])
    return record


def _study(
    result: Result,
    study: SiteStudy,
    methods: list[RegionalMethod],
    analysis: Analysis,
    statistics: list[Statistic],
    basins: tuple[Basin, ...],
    are_peaks: bool,
    record: FlowRecord | None,
    several: bool,
) -> list[dict[str, Any]]:
    """The rows of one site and analysis. What the report needs is left in `study`."""
    site, periods, rows = study.site, engine.periods_of(statistics), []
    prefix, names = f"Site {site.id}: " * several, listing(s.name for s in statistics)
    if same := [basin.id for basin in basins if reach.is_the_site(basin, site)]:
        alone = len(same) == len(basins)
        outcome = (
            "It is the only donor, so this is no ungauged estimate"
            if alone
            else "Its flow is left out, to keep the estimate ungauged"
        )
        result.warnings.append(
            f"{prefix}Gauge {same[0]} has the site's position and area. {outcome}; hybrid frequency analyses its"
            " record."
        )
        basins = basins if alone else tuple(basin for basin in basins if basin.id not in same)
    for method in methods:
        try:
            if isinstance(method, Hybrid | Hybrid1993):
                _check_weather(result, site, analysis, periods.max(), prefix)
            fitted = engine.fitted(method, basins, analysis, explain=True)
            prediction = engine.checked(fitted.predict(site, periods), periods)
        except InputError as error:
            study.declined.append(f"{method.name} gives no {names} at site {site.id}: {error}")
            continue
        worked = Worked(fitted, statistics, prediction)
        if record is not None and isinstance(fitted, Hybrid):
            worked = _joined(result, worked, site, record)
        study.worked.append(worked)
        rows += engine.rows(site, fitted, statistics, worked.prediction, are_peaks)
        _take_remarks(result, worked, basins, prefix, site)
        if analysis.automatic:
            result.notes.append(
                f"{prefix}{names}: the donors' records choose {fitted.analysis.law.name}"
                f" {fitted.analysis.law.convention * (fitted.analysis.law.highest_probability < 1)}".rstrip()
                + "."
            )
    if rows:
        pool = pool_of(basins, analysis, site)
        result.warnings[:0] = [prefix + text for text in reach.reach_warnings(pool)]
        result.notes += [prefix + text for text in reach.unused_descriptors(pool)]
    return rows


def _check_weather(result: Result, site: Site, analysis: Analysis, longest: float, prefix: str) -> None:
    if site.weather is None:
        raise InputError(
            "it needs the site's weather. Pass --weather, or choose a statistical --method such as regression."
        )
    years = weather_years(site.weather, analysis.variable)
    simulated = Extremes(years.names, years.names * 0.0, {"gaps in the weather, or its ends": years.left_out})
    analysis.check_length(simulated, site.weather.origin.label)
    result.notes.append(
        f"{prefix}{len(years)} years of the {analysis.variable} are simulated. Left out:"
        f" {simulated.describe_left_out() or 'none'}."
    )
    if longest > _BEYOND_RECORD * len(years):
        result.warnings.append(
            f"{prefix}T = {longest:g} years is far beyond the {len(years)} years of weather, so it rests on the law's"
            " tail."
        )


def _joined(result: Result, worked: Worked, site: Site, record: FlowRecord) -> Worked:
    def predict(periods: Any) -> Prediction:
        return with_record(worked.method, site, record, periods)

    ungauged = pd.DataFrame(engine.rows(site, worked.method, worked.statistics, worked.prediction))
    result.tables["ungauged"] = pd.concat([result.tables.get("ungauged"), ungauged], ignore_index=True)
    joined = replace(predict(engine.periods_of(worked.statistics)), _check=worked.prediction._check)
    return replace(worked, prediction=joined, predict=predict)


def _take_remarks(result: Result, worked: Worked, basins: tuple[Basin, ...], prefix: str, site: Site) -> None:
    method, prediction = worked.method, worked.prediction
    title = f"{prefix}{method.name}, {listing(s.name for s in worked.statistics)}: "
    result.warnings[:0] = [title + text for text in prediction.warnings]
    result.notes += [title + text for text in prediction.notes]
    if prediction.interval:
        result.notes.append(f"{title}90% interval by {prediction.interval}.")
    if (prediction.estimate == 0).any():
        result.warnings.append(f"{title}an estimate is zero: the river is expected to run dry that often.")
    if isinstance(method, Modelled):
        reasons = (method.why_no_donor(basin, method.analysis) for basin in basins)
        result.warnings += [f"No donor for {method.name}: {reason}" for reason in reasons if reason]
        result.warnings += [prefix + text for text in reach.weather_warnings(site, method.transfers.library)]


def _add_hydrograph(study: SiteStudy) -> None:
    worked = next((w for w in study.worked if isinstance(w.method, Hybrid | Hybrid1993)), None)
    if worked is not None:
        method = worked.method
        gauges = method.basins if isinstance(method, Hybrid) else ()
        donors = {basin: weight for basin in method.basins if (weight := worked.prediction.weights.get(basin.id))}
        study.flow = daily_flow(method.transfers, study.site, donors, gauges)


def _tabulate(result: Result, studies: list[SiteStudy], rows: pd.DataFrame, unit: OutputUnit) -> None:
    areas = {study.site.id: study.site.area_km2 for study in studies}
    extra = {name: unit.convert(table, areas) if name == "ungauged" else table for name, table in result.tables.items()}
    estimates = unit.convert(engine.uncrossed(rows), areas)
    weights = [
        {
            "site": study.site.id,
            "statistic": statistic.name,
            "method": worked.method.name,
            "donor": donor,
            "weight": weight,
        }
        for study in studies
        for worked in study.worked
        for statistic in worked.statistics
        for donor, weight in sorted(worked.prediction.weights.items(), key=lambda item: -item[1])
    ]
    result.tables = {
        "estimates": estimates,
        "donors": pd.DataFrame(weights, columns=["site", "statistic", "method", "donor", "weight"]),
        **extra,
    }
    daily = [
        pd.DataFrame(
            {
                "site": s.site.id,
                "date": s.site.weather.dates.astype(str),
                "flow_m3s": s.flow.corrected,
                "model_flow_m3s": s.flow.modelled,
            }
        )
        for s in studies
        if s.flow is not None and s.site.weather is not None
    ]
    if daily:
        result.tables["hydrograph"] = pd.concat(daily, ignore_index=True)
    first = studies[0].site
    result._title = (
        f"Design flows at {first.name or first.id}" if len(studies) == 1 else f"Design flows at {len(studies)} sites"
    )
    result._printed = [estimates if estimates["note"].any() else estimates.drop(columns="note")]
