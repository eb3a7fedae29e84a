"""Opening a region or a library, choosing among its gauges, and the threads or cluster that calibrate them."""

import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
from threadpoolctl import threadpool_limits

from hybrid.calibration.cluster import connected
from hybrid.calibration.gauge import Settings
from hybrid.calibration.library import DonorLibrary
from hybrid.calibration.library_files import library_folder, read_library
from hybrid.calibration.runner import Progress, Runner, available_cores
from hybrid.core.errors import InputError, listing
from hybrid.core.quality import balance_doubt
from hybrid.core.remarks import Subject
from hybrid.core.series import AnnualSeries, Summary
from hybrid.core.sites import Basin, Region
from hybrid.io.reading.region import load_region
from hybrid.models import find_model
from hybrid.options.forms import Calibrated, Donors
from hybrid.options.groups import Computing, Modelling
from hybrid.regional import engine
from hybrid.regional.pool import pool_of
from hybrid.stochastic.analysis import Analysis
from hybrid.studies.arguments import reading
from hybrid.studies.log import Log


class Gauges(NamedTuple):
    """The gauges that can serve an analysis, and whether their records are instantaneous peaks."""

    basins: tuple[Basin, ...]
    are_peaks: bool


def open_library(source: Donors, options: Modelling, seed: int, evaluations: int | None = None) -> DonorLibrary:
    """From a folder, a shipped library's name, a `Region`, or the result of `calibrate`.

    The seed and the evaluations are for a region that has not been calibrated.
    """
    if isinstance(source, Calibrated) and source._library is not None:
        return replace(source._library, calibrations=dict(source._library.calibrations))
    if isinstance(source, Region):
        region = source
    elif not isinstance(source, str | os.PathLike):
        raise InputError(
            f"Donors must be a folder, a Region or the result of calibrate, not a {type(source).__name__}."
        )
    elif folder := library_folder(source):
        return read_library(folder, options.model)
    else:
        region = load_region(Path(source), reading(options))
    if not region.basins:
        raise InputError(f"{region.origin.label}: no site has a flow record, so there is no gauge.")
    if len({basin.id for basin in region.basins}) < len(region.basins):
        raise InputError("Two basins of the region have the same id.")
    settings = Settings(seed=seed) if evaluations is None else Settings(evaluations=evaluations, seed=seed)
    return DonorLibrary(region, find_model(options.model), settings)


def log_library(log: Log, library: DonorLibrary) -> None:
    log.read_region(library.region)
    log.warn(Subject.DATA, *map(balance_doubt, library.region.basins))
    log.note(Subject.DATA, library.credit)


def is_southern(basins: Sequence[Basin]) -> bool:
    return bool(np.median([basin.site.lat for basin in basins]) < 0)


def gauges_for(log: Log, region: Region, analysis: Analysis) -> Gauges:
    usable, reasons = engine.usable_basins(region.basins, analysis)
    if not usable:
        kept = f" It keeps: {'; '.join(region.origin.notes)}." if isinstance(region.basins[0].flow, Summary) else ""
        raise InputError(f"No gauge can be used. For example, {next(iter(reasons.values()))}{kept}")
    log.warn(Subject.DATA, *(f"Left out for the {analysis.variable}: {reason}" for reason in reasons.values()))
    peaks = [basin.id for basin in usable if isinstance(basin.flow, AnnualSeries) and basin.flow.instantaneous]
    if 0 < len(peaks) < len(usable):
        log.warn(
            Subject.ANSWER,
            f"Instantaneous peaks ({listing(peaks, 6)}) are mixed with daily means, which are lower. Use one kind.",
        )
    return Gauges(usable, len(peaks) == len(usable))


def screened(log: Log, gauges: Gauges, analysis: Analysis) -> Gauges:
    """Without the gauges that fail the tests of independence and trend."""
    failing = engine.screened_out(gauges.basins, analysis)
    shown = listing((f"{name} ({reason})" for name, reason in failing.items()), 200) or "none"
    log.note(Subject.METHOD, f"Screened out as donors of the {analysis.variable}: {shown}.")
    return gauges._replace(basins=tuple(basin for basin in gauges.basins if basin.id not in failing))


@contextmanager
def working(library: DonorLibrary, options: Computing, progress: Progress | None) -> Iterator[Runner]:
    """Inside, the library calibrates on the user's threads or cluster, and saves each calibration as it is made."""
    if options.threads is not None and options.threads < 1:
        raise InputError(f"--threads must be 1 or more, not {options.threads}.")
    threads, folder = options.threads or available_cores(), options.cache or options.out
    # The matrices are small: threads inside BLAS would slow them, and make sums depend on their number.
    with connected(options.scheduler) as client, threadpool_limits(1):
        library.runner = Runner(threads, client, None if folder is None else Path(folder), progress)
        try:
            yield library.runner
        finally:
            library.runner = Runner(threads)
            pool_of.cache_clear()
