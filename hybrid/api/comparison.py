"""`compare`: every method, leave-one-out, on the user's own gauges."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import count, starmap
from typing import Any, Unpack

import numpy as np
import pandas as pd

from hybrid.api import arguments
from hybrid.api.arguments import READING, OutputUnit, Pairs, Texts
from hybrid.api.donors import WORK, WorkKeywords, gauges_for, is_southern, open_library, take_region, working
from hybrid.api.result import Result, begin
from hybrid.calibration.library import DonorLibrary
from hybrid.calibration.runner import Runner
from hybrid.calibration.transfers import Transfers
from hybrid.core.errors import InputError, listing
from hybrid.core.sites import Basin
from hybrid.io.output import PathLike
from hybrid.io.reading.options import ReadKeywords
from hybrid.regional import engine
from hybrid.regional.base import RegionalMethod
from hybrid.regional.comparison import leave_one_out
from hybrid.regional.modelled import Modelled
from hybrid.regional.registry import METHODS, make_methods
from hybrid.regional.scores import log_errors, scores
from hybrid.report.page import Section, Table
from hybrid.report.regional_plots import against_observed, error_maps
from hybrid.stochastic.analysis import Analysis, FitKeywords, plan

FITTING = tuple(FitKeywords.__annotations__)
Methods = str | RegionalMethod | Sequence[str | RegionalMethod] | None
_SHOWN = [
    "statistic",
    "method",
    "sites",
    "declined",
    "rmse_log",
    "bias_log",
    "median_error",
    "coverage",
    "versus_best",
]
_MEANING = (
    "Each gauge is estimated without its own flow, and set against the value from its own record. RMSE log is the root"
    " mean square of ln(estimate / at-site value), and bias log its median; 0.3 is an error of about 35%. Median error"
    " is relative. Coverage is the share of at-site values inside the 90% interval. Versus best says, by a paired"
    " bootstrap over the gauges, whether a method is behind the leader by more than noise. The at-site values have"
    " sampling noise of their own."
)


class Keywords(ReadKeywords, FitKeywords, WorkKeywords, total=False):
    pass


def compare(
    region: Any,
    stat: Texts,
    *,
    method: Methods = None,
    option: Pairs = None,
    screen: bool = False,
    output_unit: str | None = None,
    seed: int = 0,
    out: PathLike | None = None,
    **keywords: Unpack[Keywords],
) -> Result:
    """Estimate each gauge of a region or library from the others, by each method, and score the methods."""
    result = begin("compare", locals(), READING, FITTING, WORK)
    named, unit = arguments.as_list(method), OutputUnit.of(output_unit)
    methods = make_methods(named or list(METHODS), arguments.pairs(option, "--option"))
    plan(stat, False, arguments.pick(keywords, FITTING))  # a bad statistic is told before the files are read
    library = open_library(region, keywords, seed)
    basins = library.region.basins
    if len(basins) < 2:
        raise InputError("A comparison needs at least two gauges, since each is estimated from the others.")
    take_region(result, library)
    tasks = []
    needs: dict[tuple[Basin, str], None] = {}
    for analysis, statistics in plan(stat, is_southern(basins), arguments.pick(keywords, FITTING)).items():
        if analysis.variable.measure == "date":
            raise InputError("DATE has no ratio of estimate to observation, so it cannot be compared.")
        usable, are_peaks = gauges_for(result, basins, analysis)
        result.notes.append(f"{listing(s.name for s in statistics)}: {analysis.describe()}.")
        note_screening(result, usable, analysis, screen)
        for each in _applicable(result, methods, library, usable, analysis, bool(named)):
            tasks.append((each, analysis, statistics, screen, are_peaks))
            if isinstance(bound := engine.with_transfers(each, Transfers(library)), Modelled):
                needs |= {(b, bound.objective(analysis)): None for b in bound.calibrated(usable, analysis)}
    with working(result, library, keywords, out) as runner:
        library.ensure_each(list(needs))
        found, declined = _run(runner, library, tasks)
    if not found:
        raise InputError(
            f"No method gave an estimate. For example, {declined[0]['method']} at {declined[0]['site']}:"
            f" {declined[0]['reason']}"
        )
    _describe(
        result,
        library,
        pd.DataFrame(found),
        pd.DataFrame(declined, columns=["site", "statistic", "method", "reason"]),
        unit,
        seed,
    )
    return result._finish(out)


def note_screening(result: Result, basins: Sequence[Basin], analysis: Analysis, screen: bool) -> dict[str, str]:
    failing = engine.screened_out(basins, analysis) if screen else {}
    if screen:
        shown = listing((f"{name} ({reason})" for name, reason in failing.items()), 200) or "none"
        result.notes.append(f"Screened out as donors of the {analysis.variable}: {shown}.")
    return failing


def _applicable(
    result: Result,
    methods: list[RegionalMethod],
    library: DonorLibrary,
    basins: Sequence[Basin],
    analysis: Analysis,
    named: bool,
) -> list[RegionalMethod]:
    kept, reasons = [], []
    for method in methods:
        bound = engine.with_transfers(method, Transfers(library))
        # A fold has one gauge fewer. The method applies if it does with the last one, or else the first, left out.
        reason = bound._obstacle(basins[:-1], analysis) and bound._obstacle(basins[1:], analysis)
        if reason:
            reasons.append(f"{method.name} does not apply to the {analysis.variable}: {reason.rstrip('.')}.")
        else:
            kept.append(method)
    (result.warnings if named else result.notes).extend(reasons)
    if not kept:
        raise InputError(" ".join(reasons[:3]))
    return kept


def _run(runner: Runner, library: DonorLibrary, tasks: list[tuple[Any, ...]]) -> tuple[list[Any], list[Any]]:
    """One task a method and analysis. On this machine they run in turn: most of their time holds the GIL."""
    if runner.client is not None:
        sent = replace(library, runner=Runner())
        done = dict(runner.map("Comparing", leave_one_out, [(sent, *task) for task in tasks]))
    else:
        counter, total = count(1), len(tasks) * len(library.region.basins)
        ticking = [(library, *task, lambda: runner.report("Comparing", next(counter), total)) for task in tasks]
        done = dict(enumerate(starmap(leave_one_out, ticking)))
    return [row for i in sorted(done) for row in done[i][0]], [row for i in sorted(done) for row in done[i][1]]


def _describe(
    result: Result,
    library: DonorLibrary,
    found: pd.DataFrame,
    declined: pd.DataFrame,
    unit: OutputUnit,
    seed: int,
) -> None:
    sites = {basin.id: basin.site for basin in library.region.basins}
    estimates = unit.convert(engine.uncrossed(found), {name: site.area_km2 for name, site in sites.items()})
    estimates = estimates[[*engine.COLUMNS[:-1], "observed", "note"]]
    table = scores(estimates, declined, np.random.default_rng(seed))
    if table.empty:
        raise InputError(
            "No gauge has an at-site value above zero to score against. QP needs a column of peaks in sites.csv."
        )
    result.tables = {"estimates": estimates, "scores": table, "declined": declined}
    for (name, reason), rows in declined.groupby(["method", "reason"], sort=False):
        result.warnings.append(f"{name} declined {listing(rows['site'].unique(), 6)}: {reason}")
    if table["unscored"].any():
        result.notes.append("Gauges whose at-site value is zero or unknown have an estimate, but no ratio to score.")
    result._title, result._printed = f"Comparison of methods on {len(sites)} gauges", [table[_SHOWN]]

    def sections() -> list[Section]:
        ranking, details = Section("Ranking"), []
        for statistic, rows in table.groupby("statistic", sort=False):
            level = rows["method"][rows["versus_best"] == "within noise"]
            verdict = (
                f"within noise of it: {listing(level)}"
                if len(level)
                else "its lead is more than noise"
                if len(rows) > 1
                else "it ran alone"
            )
            shown = rows.drop(columns=["statistic", "unscored", "gap_lower", "gap_upper"]).round(3)
            ranking.blocks.append(Table(shown, f"{statistic}: {rows['method'].iloc[0]} leads; {verdict}."))
            own = estimates[(estimates["statistic"] == statistic) & (estimates["observed"] > 0)]
            by_method = {name: own[own["method"] == name] for name in rows["method"]}
            pairs = {name: (r["observed"].to_numpy(), r["estimate"].to_numpy()) for name, r in by_method.items()}
            places = {
                name: (
                    pd.DataFrame([(sites[s].lat, sites[s].lon) for s in r["site"]], columns=["lat", "lon"]).assign(
                        error=log_errors(r)
                    )
                )
                for name, r in list(by_method.items())[:3]
            }
            plots: Any = [
                against_observed(pairs, own["unit"].iloc[0], f"{statistic} at each gauge, estimated without its flow."),
                error_maps(places, f"Errors of the leading methods for {statistic}: red is too low, blue too high."),
            ]
            details.append(Section(str(statistic), plots))
        ranking.blocks.append(_MEANING)
        return [
            ranking,
            *details,
            Section("Declined", [Table(declined)] if len(declined) else ["No method declined any site."]),
        ]

    result._sections = sections
