"""Each method, fitted on the donors, at each site."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from hybrid.calibration.library import DonorLibrary
from hybrid.calibration.runner import Progress
from hybrid.core.errors import InputError, percent
from hybrid.core.quality import balance_doubt
from hybrid.core.remarks import Subject
from hybrid.core.series import AnnualSeries, FlowRecord, Series, Weather
from hybrid.core.sites import Basin, Site, distances_km
from hybrid.io.reading.flow import as_discharge, load_flow
from hybrid.options.commands import EstimateOptions
from hybrid.regional import table
from hybrid.regional.hydrograph import daily_flow
from hybrid.regional.method import Method
from hybrid.regional.questions import Estimator, Question
from hybrid.regional.reach import at_the_site
from hybrid.regional.registry import make_methods
from hybrid.regional.workspace import Workspace
from hybrid.stochastic.analysis import Analysis
from hybrid.stochastic.extremes import Extremes, weather_years
from hybrid.studies import arguments, design_flood
from hybrid.studies.donors import gauge_named, log_library, open_library, without_excluded, working
from hybrid.studies.estimate.fetching import with_downloads
from hybrid.studies.estimate.findings import Answer, Findings, SiteFindings
from hybrid.studies.estimate.plausibility import vetted
from hybrid.studies.estimate.sites import described_targets, listed_targets
from hybrid.studies.estimate.what_if import WhatIf
from hybrid.studies.log import Log
from hybrid.studies.output_unit import OutputUnit
from hybrid.studies.questions import questions

_BEYOND_RECORD = 5
_RIVER_KM, _RIVER_LENGTH = 10.0, 4.0  # a river is at most so many times as long as the root of its area
_SHAPING_DAYS = 3650


def study(options: EstimateOptions, progress: Progress | None = None) -> Findings:
    log, unit = Log(), OutputUnit.of(options.output_unit)
    methods = make_methods(arguments.as_list(options.method) or ["hybrid"], arguments.pairs(options.option, "--option"))
    statistics = [*arguments.as_list(options.stat), *design_flood.statistics_for(options.design_hydrograph)]
    arguments.analyses(statistics, options, choices=options)  # a bad statistic is told before the files are read
    options = with_downloads(log, options, progress)
    targets = described_targets(log, options)
    library = open_library(options.donors, options, options.seed, options.evaluations)
    targets = targets or listed_targets(library.region, options.site)
    library = without_excluded(log, library, options)
    log_library(log, library)
    record = _own_record(log, options, targets.sites, methods)
    what_if = WhatIf(log, options, methods, len(targets.sites))
    targets, workspace = vetted(log, targets, library, options), Workspace(library)
    asked = list(questions(log, statistics, options, library, _lists_peaks(record)))
    methods, on_river = [method.bound(workspace) for method in methods], _on_river(log, options, targets.sites, library)
    with working(library, options, progress) as runner:
        studies = [
            _SiteStudy(log.about(site, len(targets.sites) > 1), site, record, on_river) for site in targets.sites
        ]
        sites = [each.findings(asked, methods) for each in studies]
        declined = [reason for each in studies for reason in each.declined]
        if not (answers := [answer for site in sites for answer in site.answers]):
            raise InputError(declined[0])
        log.warn(Subject.OMISSION, *declined)
        other_weather = what_if.findings(answers, options.seed)
    ungauged = [row for answer in answers if answer.ungauged for row in answer.estimator.rows(answer.ungauged)]
    estimates = table.uncrossed(pd.DataFrame([row for answer in answers for row in answer.rows]))
    floods = []
    if (period := options.design_hydrograph) is not None:
        floods = [
            _design_flood(log.about(each.site, len(sites) > 1), each, estimates, period, record) for each in sites
        ]
    return Findings(
        targets=targets,
        sites=sites,
        estimates=estimates,
        design_floods=list(filter(None, floods)),
        ungauged=pd.DataFrame(ungauged) if ungauged else None,
        what_if=other_weather,
        library=library,
        confidence=options.confidence,
        calibrations_computed=runner.computed,
        unit=unit,
        provenance=log.closed(),
    )


def _lists_peaks(record: FlowRecord | None) -> bool:
    return isinstance(record, AnnualSeries) and record.instantaneous


def _own_record(
    log: Log, options: EstimateOptions, sites: Sequence[Site], methods: Sequence[Method]
) -> FlowRecord | None:
    if options.flow is None:
        return None
    if len(sites) > 1 or not any(method.adaptable for method in methods):
        raise InputError("--flow joins one site's record with the method hybrid. Name one site, and that method.")
    record = as_discharge(load_flow(options.flow, arguments.reading(options, shared=True)), sites[0].area_km2)
    log.read_own(record.origin)
    log.warn(Subject.SITE, balance_doubt(Basin(sites[0], record)))
    return record


def _on_river(log: Log, options: EstimateOptions, sites: Sequence[Site], library: DonorLibrary) -> Basin | None:
    if options.same_river is None:
        return None
    if options.flow is not None:
        raise InputError(
            "Give --flow or --same-river, not both: the two records share their floods, and would count twice."
        )
    gauge = gauge_named(library.region, str(options.same_river), "--same-river")
    for site, km in zip(sites, distances_km([gauge.site], sites)[0], strict=True):
        if km > _RIVER_KM + _RIVER_LENGTH * np.sqrt(max(site.area_km2, gauge.site.area_km2)):
            text = f"Gauge {gauge.id} is {km:,.0f} km from site {site.id}, too far to be on one river of that size."
            if not options.force:
                raise InputError(f"{text} Pass --force to go on all the same.")
            log.warn(Subject.SITE, text)
    return gauge


def _design_flood(
    log: Log, found: SiteFindings, estimates: pd.DataFrame, period: float, record: FlowRecord | None
) -> design_flood.DesignFlood | None:
    """By the first method, with the shape of the site's own daily record if that is long, or else of the simulation."""
    if isinstance(record, Series) and (found.flow is None or np.isfinite(record.values).sum() >= _SHAPING_DAYS):
        daily, source = record.values, "observed"
    elif found.flow is not None:
        daily, source = found.flow.corrected, "simulated"
    else:
        raise InputError(
            "--design-hydrograph takes its shape from daily flow. Pass the site's --weather, or its --flow."
        )
    own = estimates[estimates["site"] == found.site.id]
    return design_flood.design(log, own[own["method"].isin(own["method"][:1])], period, daily, source)


class _SiteStudy:
    """The work at one site."""

    def __init__(self, log: Log, site: Site, record: FlowRecord | None, on_river: Basin | None) -> None:
        self._log, self._site, self._record, self._on_river = log, site, record, on_river
        self.declined: list[str] = []

    def findings(self, asked: Sequence[Question], methods: Sequence[Method]) -> SiteFindings:
        answers = []
        for question in map(self._ungauged, asked):
            answers += [answer for method in methods if (answer := self._answer(method, question))]
        ensemble = next(filter(None, (answer.ensemble for answer in answers)), None)
        return SiteFindings(self._site, answers, ensemble, ensemble and daily_flow(ensemble))

    def _ungauged(self, question: Question) -> Question:
        """Without a gauge that stands at the site itself, unless there is no other."""
        if not (same := at_the_site(question.gauges, self._site)):
            return question
        alone = len(same) == len(question.gauges)
        outcome = (
            "It is the only donor, so this is no ungauged estimate"
            if alone
            else "Its flow is left out, to keep the estimate ungauged"
        )
        self._log.warn(
            Subject.SITE,
            f"Gauge {same[0].id} has the site's position and area. {outcome}; hybrid frequency analyses its record.",
        )
        return question if alone else question.without(self._site)

    def _answer(self, method: Method, question: Question) -> Answer | None:
        try:
            if method.simulates and self._site.weather is not None:
                self._check_weather(self._site.weather, question.analysis)
                self._log.note(Subject.METHOD, method.workspace.library.model.describe())
            estimator = Estimator(method, question, self._site, explain=True, on_river=self._on_river)
            answer = Answer(estimator, estimator.predict(question.periods))
        except InputError as error:
            self.declined.append(f"{method.name} gives no {question.names} at site {self._site.id}: {error}")
            return None
        if self._record is not None and method.adaptable:
            answer = self._joined(answer, self._record)
        self._remark_on(answer)
        return answer

    def _joined(self, answer: Answer, record: FlowRecord) -> Answer:
        question = answer.question
        if _lists_peaks(record) and not question.analysis.variable.has_peaks:
            self._log.warn(Subject.ANSWER, f"{question.names}: peaks tell nothing of it, so --flow plays no part.")
            return answer
        joined = answer.estimator.predict(question.periods, record)
        return replace(answer, prediction=joined, record=record, ungauged=answer.prediction)

    def _check_weather(self, weather: Weather, analysis: Analysis) -> None:
        years = weather_years(weather, analysis.variable)
        simulated = Extremes(years.names, years.names * 0.0, {"gaps in the weather, or its ends": years.left_out})
        analysis.check_length(simulated, weather.origin.label)
        left_out = simulated.describe_left_out() or "none"
        self._log.note(
            Subject.METHOD, f"{len(years)} years are simulated for the {analysis.variable}. Left out: {left_out}."
        )

    def _remark_on(self, answer: Answer) -> None:
        log, method, prediction, question = self._log, answer.method, answer.prediction, answer.question
        title, analysis = f"{method.name}, {question.names}: ", method.analysis
        log.warn(Subject.ANSWER, *(title + text for text in prediction.warnings))
        log.note(Subject.METHOD, *(title + text for text in prediction.notes))
        if prediction.interval:
            log.note(Subject.METHOD, f"{title}{percent(analysis.confidence)} interval by {prediction.interval}.")
        if (prediction.estimate == 0).any():
            log.warn(Subject.ANSWER, f"{title}an estimate is zero: the river is expected to run dry that often.")
        years, longest = np.median([len(analysis.years(basin)) for basin in method.basins]), question.periods.max()
        if longest > _BEYOND_RECORD * years and not analysis.variable.of_all_days:
            log.warn(
                Subject.ANSWER,
                f"{question.names}: T = {longest:g} years is far beyond the {years:.0f} years of a usual donor, so it"
                " rests on the distribution's tail.",
            )
        if question.analysis.automatic:
            law = analysis.law
            chosen = f"{law.name} {law.convention}".rstrip() if law.highest_probability < 1 else law.name
            log.note(Subject.METHOD, f"{question.names}: the donors' records choose {chosen}.")
