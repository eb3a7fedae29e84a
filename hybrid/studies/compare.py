"""`compare`: every method, leave-one-out, on the user's own gauges."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import count
from typing import NamedTuple

import numpy as np
import pandas as pd

from hybrid.calibration.library import DonorLibrary
from hybrid.calibration.runner import Progress, Runner
from hybrid.calibration.transfers import Transfers
from hybrid.core.errors import InputError, listing
from hybrid.core.remarks import Subject
from hybrid.core.sites import Basin, Site
from hybrid.core.statistic import Statistic
from hybrid.options.commands import CompareOptions
from hybrid.regional import engine
from hybrid.regional.base import RegionalMethod
from hybrid.regional.comparison import leave_one_out
from hybrid.regional.modelled import Modelled
from hybrid.regional.registry import METHODS, make_methods
from hybrid.regional.scores import scores
from hybrid.stochastic.analysis import Analysis
from hybrid.studies import arguments
from hybrid.studies.donors import gauges_for, is_southern, log_library, open_library, screened, working
from hybrid.studies.log import Log, Provenance
from hybrid.studies.output_unit import OutputUnit


@dataclass(frozen=True)
class Findings:
    """`estimates` are in `unit`, as they were scored."""

    sites: Mapping[str, Site]
    estimates: pd.DataFrame
    scores: pd.DataFrame
    declined: pd.DataFrame
    calibrations_computed: int
    provenance: Provenance


class _Task(NamedTuple):
    """The arguments of `leave_one_out` after the library."""

    method: RegionalMethod
    analysis: Analysis
    statistics: list[Statistic]
    screen: bool
    are_peaks: bool


def study(options: CompareOptions, progress: Progress | None = None) -> Findings:
    log, unit = Log(), OutputUnit.of(options.output_unit)
    methods = make_methods(
        arguments.as_list(options.method) or list(METHODS), arguments.pairs(options.option, "--option")
    )
    arguments.analyses(options.stat, options)  # a bad statistic is told before the files are read
    library = open_library(options.region, options, options.seed, options.evaluations)
    if len(library.region.basins) < 2:
        raise InputError("A comparison needs at least two gauges, since each is estimated from the others.")
    log_library(log, library)
    tasks, calibrations = _planned(log, options, library, methods)
    with working(library, options, progress) as runner:
        library.ensure_each(calibrations)
        found, declined = _run(runner, library, tasks)
    if found.empty:
        first = declined.iloc[0]
        raise InputError(
            f"No method gave an estimate. For example, {first['method']} at {first['site']}: {first['reason']}"
        )
    sites = {basin.id: basin.site for basin in library.region.basins}
    estimates = unit.convert(engine.uncrossed(found), {name: site.area_km2 for name, site in sites.items()})
    estimates = estimates[[*engine.COLUMNS[:-1], "observed", "note"]]
    if (table := scores(estimates, declined, np.random.default_rng(options.seed))).empty:
        raise InputError(
            "No gauge has an at-site value above zero to score against. QP needs a column of peaks in sites.csv."
        )
    for (name, reason), rows in declined.groupby(["method", "reason"], sort=False):
        log.warn(Subject.OMISSION, f"{name} declined {listing(rows['site'].unique(), 6)}: {reason}")
    if table["unscored"].any():
        log.note(Subject.DATA, "Gauges whose at-site value is zero or unknown have an estimate, but no ratio to score.")
    return Findings(sites, estimates, table, declined, runner.computed, log.closed())


def _planned(
    log: Log, options: CompareOptions, library: DonorLibrary, methods: Sequence[RegionalMethod]
) -> tuple[list[_Task], list[tuple[Basin, str]]]:
    """One task a method and analysis, and the gauges and objectives whose calibrations they need."""
    tasks, calibrations = [], []
    remark = log.note if options.method is None else log.warn
    for analysis, statistics in arguments.analyses(options.stat, options, is_southern(library.region.basins)).items():
        if analysis.variable.measure == "date":
            raise InputError("DATE has no ratio of estimate to observation, so it cannot be compared.")
        basins, are_peaks = gauges = gauges_for(log, library.region, analysis)
        log.note(Subject.METHOD, f"{listing(s.name for s in statistics)}: {analysis.describe()}.")
        if options.screen:
            screened(log, gauges, analysis)  # for its note: a gauge that is no donor is still estimated
        reasons = []
        for method in methods:
            bound = engine.with_transfers(method, Transfers(library))
            # A fold has one gauge fewer. The method applies if it does with the last one, or else the first, left out.
            if reason := bound._obstacle(basins[:-1], analysis) and bound._obstacle(basins[1:], analysis):
                reasons.append(f"{method.name} does not apply to the {analysis.variable}: {reason.rstrip('.')}.")
                continue
            tasks.append(_Task(method, analysis, statistics, options.screen, are_peaks))
            if isinstance(bound, Modelled):
                calibrations += [(basin, bound.objective(analysis)) for basin in bound.calibrated(basins, analysis)]
        if len(reasons) == len(methods):
            raise InputError(" ".join(reasons[:3]))
        remark(Subject.METHOD, *reasons)
    return tasks, list(dict.fromkeys(calibrations))


def _run(runner: Runner, library: DonorLibrary, tasks: Sequence[_Task]) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The estimates, and the sites that were declined. On this machine tasks run in turn, since they hold the GIL."""
    if runner.client is not None:
        sent = replace(library, runner=Runner())
        finished = dict(runner.map("Comparing", leave_one_out, [(sent, *task) for task in tasks]))
        done = [finished[index] for index in range(len(tasks))]
    else:
        ticks, total = count(1), len(tasks) * len(library.region.basins)
        done = [leave_one_out(library, *task, lambda: runner.report("Comparing", next(ticks), total)) for task in tasks]
    return (
        pd.DataFrame([row for found, _ in done for row in found]),
        pd.DataFrame(
            [row for _, declined in done for row in declined], columns=["site", "statistic", "method", "reason"]
        ),
    )
