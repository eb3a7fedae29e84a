"""Opening a region or a library, and the threads or cluster that calibrate it."""

import os
import sys
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any, TypedDict, Unpack

import numpy as np
from threadpoolctl import threadpool_limits

from hybrid.api.arguments import reading
from hybrid.api.result import Result
from hybrid.calibration.cluster import connected
from hybrid.calibration.gauge import Settings
from hybrid.calibration.library import DonorLibrary
from hybrid.calibration.library_files import library_folder, read_library
from hybrid.calibration.runner import Progress, Runner, available_cores
from hybrid.core.errors import InputError, listing
from hybrid.core.quality import balance_doubt
from hybrid.core.series import AnnualSeries, Summary
from hybrid.core.sites import Basin, Region
from hybrid.io.output import PathLike
from hybrid.io.reading.options import ReadKeywords, ReadOptions
from hybrid.io.reading.region import load_region
from hybrid.models import find_model
from hybrid.models.base import RunoffModel
from hybrid.regional import engine
from hybrid.regional.pool import pool_of
from hybrid.stochastic.analysis import Analysis


class WorkKeywords(TypedDict, total=False):
    """The keywords of every function that may calibrate."""

    model: str | RunoffModel | None
    evaluations: int | None
    threads: int | None
    scheduler: Any
    cache: PathLike | None
    progress: bool


_LOG_SECONDS = 10
WORK = tuple(WorkKeywords.__annotations__)


def read_region(path: PathLike, **keywords: Unpack[ReadKeywords]) -> Region:
    """Read a region once, to look at it, change it, or pass it to several functions."""
    return load_region(Path(path), ReadOptions.of(keywords))


def open_library(source: Any, keywords: Mapping[str, Any], seed: int) -> DonorLibrary:
    """From a folder, a shipped library's name, a `Region`, or the result of `calibrate`."""
    if isinstance(source, Result) and source._library is not None:
        return replace(source._library, calibrations=dict(source._library.calibrations))
    if not isinstance(source, Region | str | os.PathLike):
        raise InputError(
            f"Donors must be a folder, a Region or the result of calibrate, not a {type(source).__name__}."
        )
    if not isinstance(source, Region) and (folder := library_folder(source)):
        return read_library(folder, keywords.get("model"))
    region = source if isinstance(source, Region) else load_region(Path(source), reading(keywords))
    if not region.basins:
        raise InputError(f"{region.origin.label}: no site has a flow record, so there is no gauge.")
    if len({basin.id for basin in region.basins}) < len(region.basins):
        raise InputError("Two basins of the region have the same id.")
    evaluations = keywords.get("evaluations")
    settings = Settings(seed=seed) if evaluations is None else Settings(evaluations=evaluations, seed=seed)
    return DonorLibrary(region, find_model(keywords.get("model")), settings)


def take_region(result: Result, library: DonorLibrary) -> None:
    result._take(library.region.origin)
    result._synthetic |= library.region.synthetic
    result.warnings += filter(None, map(balance_doubt, library.region.basins))
    result.notes += filter(None, [library.credit])


def is_southern(basins: Sequence[Basin]) -> bool:
    return bool(np.median([basin.site.lat for basin in basins]) < 0)


def gauges_for(result: Result, basins: Sequence[Basin], analysis: Analysis) -> tuple[tuple[Basin, ...], bool]:
    """The gauges that can serve an analysis, and whether their records are instantaneous peaks."""
    usable, reasons = engine.usable_basins(basins, analysis)
    if not usable:
        kept = isinstance(basins[0].flow, Summary) and f" It keeps: {'; '.join(result._origin.notes)}."
        raise InputError(f"No gauge can be used. For example, {next(iter(reasons.values()))}{kept or ''}")
    result.warnings += [f"Left out for the {analysis.variable}: {reason}" for reason in reasons.values()]
    peaks = [b.id for b in usable if isinstance(b.flow, AnnualSeries) and b.flow.instantaneous]
    if 0 < len(peaks) < len(usable):
        result.warnings.append(
            f"Instantaneous peaks ({listing(peaks, 6)}) are mixed with daily means, which are lower. Use one kind."
        )
    return usable, len(peaks) == len(usable)


@contextmanager
def working(
    result: Result, library: DonorLibrary, keywords: Mapping[str, Any], out: PathLike | None
) -> Iterator[Runner]:
    threads, folder = keywords.get("threads"), keywords.get("cache") or out
    if threads is not None and threads < 1:
        raise InputError(f"--threads must be 1 or more, not {threads}.")
    with ExitStack() as stack:
        client = stack.enter_context(connected(keywords.get("scheduler")))
        progress = stack.enter_context(_progress_bar()) if keywords.get("progress") else None
        # The matrices are small: threads inside BLAS would slow them, and make sums depend on their number.
        stack.enter_context(threadpool_limits(1))
        library.runner = Runner(
            threads or available_cores(), client, None if folder is None else Path(folder), progress
        )
        try:
            yield library.runner
        finally:
            result._facts["calibrations_computed"] = library.runner.computed
            library.runner = Runner(library.runner.threads)
            pool_of.cache_clear()


@contextmanager
def _progress_bar() -> Iterator[Progress]:
    """A bar on a terminal, and a line now and then in a log."""
    from rich.console import Console
    from rich.progress import MofNCompleteColumn
    from rich.progress import Progress as Bar

    console, tasks, logged = Console(stderr=True), {}, [time.monotonic()]
    columns = (*Bar.get_default_columns(), MofNCompleteColumn())
    with Bar(*columns, console=console, transient=True, redirect_stdout=False, disable=not console.is_terminal) as bar:

        def report(title: str, done: int, total: int) -> None:
            if title not in tasks:
                tasks[title] = bar.add_task(title)
            bar.update(tasks[title], completed=done, total=total)
            if not console.is_terminal and time.monotonic() > logged[-1] + _LOG_SECONDS:
                logged.append(time.monotonic())
                print(f"{title}: {done}/{total}", file=sys.stderr, flush=True)

        yield report
