"""Each method, fitted on the donors, at each site."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import pandas as pd

from hybrid.calibration.runner import Progress
from hybrid.calibration.transfers import Transfers
from hybrid.core.errors import InputError, listing
from hybrid.core.quality import balance_doubt
from hybrid.core.remarks import Subject
from hybrid.core.series import AnnualSeries, FlowRecord
from hybrid.core.sites import Basin, Site
from hybrid.core.statistic import Statistic
from hybrid.io.reading.flow import as_discharge, load_flow
from hybrid.options.commands import EstimateOptions
from hybrid.regional import engine, reach
from hybrid.regional.base import RegionalMethod
from hybrid.regional.hydrograph import DailyFlow, daily_flow
from hybrid.regional.methods.hybrid import Hybrid
from hybrid.regional.methods.hybrid_1993 import Hybrid1993
from hybrid.regional.modelled import Modelled
from hybrid.regional.pool import pool_of
from hybrid.regional.registry import make_methods
from hybrid.regional.short_record import with_record
from hybrid.stochastic.analysis import Analysis
from hybrid.stochastic.extremes import Extremes, weather_years
from hybrid.studies import arguments
from hybrid.studies.donors import Gauges, gauges_for, is_southern, log_library, open_library, screened, working
from hybrid.studies.estimate.findings import Answer, Findings, SiteFindings
from hybrid.studies.estimate.sites import described_targets, listed_targets
from hybrid.studies.estimate.what_if import WhatIf
from hybrid.studies.log import Log
from hybrid.studies.output_unit import OutputUnit

_BEYOND_RECORD = 5


@dataclass(frozen=True)
class _Question:
    """The statistics of one analysis, and the gauges that can answer them."""

    analysis: Analysis
    statistics: list[Statistic]
    gauges: Gauges

    @property
    def names(self) -> str:
        return listing(statistic.name for statistic in self.statistics)


def study(options: EstimateOptions, progress: Progress | None = None) -> Findings:
    log, unit = Log(), OutputUnit.of(options.output_unit)
    methods = make_methods(arguments.as_list(options.method) or ["hybrid"], arguments.pairs(options.option, "--option"))
    arguments.analyses(options.stat, options)  # a bad statistic is told before the files are read
    targets = described_targets(log, options)
    library = open_library(options.donors, options, options.seed, options.evaluations)
    targets = targets or listed_targets(library.region, options.site)
    log_library(log, library)
    record = _short_record(log, options, targets.sites, methods)
    what_if = WhatIf(log, options, methods, len(targets.sites))
    questions = []
    for analysis, statistics in arguments.analyses(options.stat, options, is_southern(library.region.basins)).items():
        gauges = gauges_for(log, library.region, analysis)
        log.note(Subject.METHOD, f"{listing(s.name for s in statistics)}: {analysis.describe()}.")
        questions.append(_Question(analysis, statistics, screened(log, gauges, analysis) if options.screen else gauges))
    transfers = Transfers(library)
    methods = [engine.with_transfers(method, transfers) for method in methods]
    with working(library, options, progress) as runner:
        studies = [_SiteStudy(log, site, record, named=len(targets.sites) > 1) for site in targets.sites]
        sites = [each.findings(questions, methods) for each in studies]
        declined = [reason for each in studies for reason in each.declined]
        if not (answers := [answer for site in sites for answer in site.answers]):
            raise InputError(declined[0])
        log.warn(Subject.OMISSION, *declined)
        other_weather = what_if.findings(answers, options.seed)
    rows = [row for a in answers for row in engine.rows(a.site, a.method, a.statistics, a.prediction, a.are_peaks)]
    ungauged = [row for a in answers if a.ungauged for row in engine.rows(a.site, a.method, a.statistics, a.ungauged)]
    return Findings(
        targets=targets,
        sites=sites,
        estimates=engine.uncrossed(pd.DataFrame(rows)),
        ungauged=pd.DataFrame(ungauged) if ungauged else None,
        what_if=other_weather,
        transfers=transfers,
        calibrations_computed=runner.computed,
        unit=unit,
        provenance=log.closed(),
    )


def _short_record(
    log: Log, options: EstimateOptions, sites: Sequence[Site], methods: Sequence[RegionalMethod]
) -> FlowRecord | None:
    if options.flow is None:
        return None
    if len(sites) > 1 or not any(isinstance(method, Hybrid) for method in methods):
        raise InputError("--flow joins one site's record with the method hybrid. Name one site, and that method.")
    record = as_discharge(load_flow(options.flow, arguments.reading(options, shared=True)), sites[0].area_km2)
    if isinstance(record, AnnualSeries) and record.instantaneous:
        raise InputError(f"{record.origin.label} lists instantaneous peaks, and --flow needs daily means.")
    log.read(record.origin)
    log.warn(Subject.SITE, balance_doubt(Basin(sites[0], record)))
    return record


class _SiteStudy:
    """The work at one site. Its remarks name the site if it is `named`, as one among several."""

    def __init__(self, log: Log, site: Site, record: FlowRecord | None, named: bool) -> None:
        self._log, self._site, self._record = log, site, record
        self._prefix = f"Site {site.id}: " if named else ""
        self.declined: list[str] = []

    def findings(self, questions: Sequence[_Question], methods: Sequence[RegionalMethod]) -> SiteFindings:
        answers = []
        for question in questions:
            basins = self._other_gauges(question.gauges.basins)
            if found := [answer for method in methods if (answer := self._answer(method, question, basins))]:
                pool = pool_of(basins, question.analysis, self._site)
                self._warn(Subject.SITE, *reach.reach_warnings(pool))
                self._note(Subject.SITE, *reach.unused_descriptors(pool))
            answers += found
        return SiteFindings(self._site, answers, _hydrograph(answers))

    def _warn(self, subject: Subject, *texts: str) -> None:
        self._log.warn(subject, *(self._prefix + text for text in texts))

    def _note(self, subject: Subject, *texts: str) -> None:
        self._log.note(subject, *(self._prefix + text for text in texts))

    def _other_gauges(self, basins: tuple[Basin, ...]) -> tuple[Basin, ...]:
        """Without a gauge that stands at the site itself, unless there is no other."""
        if not (same := [basin for basin in basins if reach.is_the_site(basin, self._site)]):
            return basins
        others = tuple(basin for basin in basins if basin not in same)
        outcome = (
            "Its flow is left out, to keep the estimate ungauged"
            if others
            else "It is the only donor, so this is no ungauged estimate"
        )
        self._warn(
            Subject.SITE,
            f"Gauge {same[0].id} has the site's position and area. {outcome}; hybrid frequency analyses its record.",
        )
        return others or basins

    def _answer(self, method: RegionalMethod, question: _Question, basins: tuple[Basin, ...]) -> Answer | None:
        site, periods = self._site, engine.periods_of(question.statistics)
        try:
            if isinstance(method, Hybrid | Hybrid1993):
                self._check_weather(question.analysis, periods.max())
            fitted = engine.fitted(method, basins, question.analysis, explain=True)
            prediction = engine.checked(fitted.predict(site, periods), periods)
        except InputError as error:
            self.declined.append(f"{method.name} gives no {question.names} at site {site.id}: {error}")
            return None
        answer = Answer(
            site, fitted, question.analysis.variable, question.statistics, prediction, question.gauges.are_peaks
        )
        if self._record is not None and isinstance(fitted, Hybrid):
            joined = replace(with_record(fitted, site, self._record, periods), _check=prediction._check)
            answer = replace(answer, prediction=joined, record=self._record, ungauged=prediction)
        self._remark_on(answer, question, basins)
        return answer

    def _check_weather(self, analysis: Analysis, longest: float) -> None:
        if (weather := self._site.weather) is None:
            raise InputError(
                "it needs the site's weather. Pass --weather, or choose a statistical --method such as regression."
            )
        years = weather_years(weather, analysis.variable)
        simulated = Extremes(years.names, years.names * 0.0, {"gaps in the weather, or its ends": years.left_out})
        analysis.check_length(simulated, weather.origin.label)
        left_out = simulated.describe_left_out() or "none"
        self._note(
            Subject.METHOD, f"{len(years)} years of the {analysis.variable} are simulated. Left out: {left_out}."
        )
        if longest > _BEYOND_RECORD * len(years):
            self._warn(
                Subject.ANSWER,
                f"T = {longest:g} years is far beyond the {len(years)} years of weather, so it rests on the law's"
                " tail.",
            )

    def _remark_on(self, answer: Answer, question: _Question, basins: tuple[Basin, ...]) -> None:
        method, prediction = answer.method, answer.prediction
        title = f"{method.name}, {question.names}: "
        self._warn(Subject.ANSWER, *(title + text for text in prediction.warnings))
        self._note(Subject.METHOD, *(title + text for text in prediction.notes))
        if prediction.interval:
            self._note(Subject.METHOD, f"{title}90% interval by {prediction.interval}.")
        if (prediction.estimate == 0).any():
            self._warn(Subject.ANSWER, f"{title}an estimate is zero: the river is expected to run dry that often.")
        if isinstance(method, Modelled):
            reasons = (method.why_no_donor(basin, method.analysis) for basin in basins)
            self._log.warn(Subject.DATA, *(f"No donor for {method.name}: {reason}" for reason in reasons if reason))
            self._warn(Subject.SITE, *reach.weather_warnings(self._site, method.transfers.library))
        if question.analysis.automatic:
            law = method.analysis.law
            chosen = f"{law.name} {law.convention}".rstrip() if law.highest_probability < 1 else law.name
            self._note(Subject.METHOD, f"{question.names}: the donors' records choose {chosen}.")


def _hydrograph(answers: Sequence[Answer]) -> DailyFlow | None:
    """By the first method that runs the donors' models."""
    for answer in answers:
        if isinstance(method := answer.method, Hybrid | Hybrid1993):
            donors = {basin: weight for basin in method.basins if (weight := answer.prediction.weights.get(basin.id))}
            gauges = method.basins if isinstance(method, Hybrid) else ()
            return daily_flow(method.transfers, answer.site, donors, gauges)
    return None
