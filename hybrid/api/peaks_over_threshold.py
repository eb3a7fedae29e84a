"""`peaks`: seasonal peaks over a threshold, at a gauge or over a region."""

import os
import re
from pathlib import Path
from typing import Any, Unpack

import pandas as pd

from hybrid.api import arguments
from hybrid.api.arguments import READING, OutputUnit, Texts
from hybrid.api.gauge import open_gauge
from hybrid.api.gauge_peaks import Choices, report_gauge, study_gauge
from hybrid.api.region_peaks import study_region
from hybrid.api.result import Result, begin
from hybrid.core.errors import InputError, choose
from hybrid.core.sites import Region
from hybrid.core.statistic import Statistic
from hybrid.io.output import PathLike
from hybrid.io.reading.options import ReadKeywords
from hybrid.io.reading.region import is_region, load_region
from hybrid.stochastic.peaks.model import EXCEEDANCE_LAWS, METHOD


def peaks(
    file: Any,
    stat: Texts = "Q100",
    *,
    law: str | None = None,
    season: Texts | None = None,
    base_level: str | float | None = None,
    separation: int | None = None,
    groups: int = 4,
    area: float | None = None,
    q2: str | float | None = None,
    lat: float | None = None,
    output_unit: str | None = None,
    seed: int = 0,
    out: PathLike | None = None,
    **keywords: Unpack[ReadKeywords],
) -> Result:
    """Floods from all independent peaks above a base level, season by season.

    For a region, gauges are also grouped by their seasons, and the base level of an ungauged site is
    regressed on its `area` or `q2`.
    """
    result = begin("peaks", locals(), READING)
    statistics = [Statistic.parse(name) for name in arguments.as_list(stat) or ["Q100"]]
    if any(s != Statistic("max", s.return_period) for s in statistics):
        raise InputError("peaks estimates yearly daily floods, such as Q100, and no other statistic.")
    if (separation is not None and separation < 1) or groups < 1:
        raise InputError("--separation and --groups must be 1 or more.")
    choose("law of exceedances,", law or "exponential", EXCEEDANCE_LAWS)
    choices = Choices(
        statistics,
        law,
        sorted({_day(text) for text in arguments.as_list(season)}),
        base_level,
        separation,
        seed,
    )
    if isinstance(file, list | tuple) and len(file) == 1:
        file = file[0]
    if isinstance(file, Region) or (isinstance(file, str | os.PathLike) and is_region(Path(file))):
        region = file if isinstance(file, Region) else load_region(Path(file), arguments.reading(keywords))
        study_region(result, region, choices, groups, area, q2, OutputUnit.of(output_unit))
    elif q2 is not None:
        raise InputError("--q2 asks for a regression over a region, and this is one gauge.")
    else:
        report_gauge(result, study_gauge(result, open_gauge(result, file, area, lat, output_unit, keywords), choices))
    result.notes.append(
        f"The law of exceedances is {law or 'exponential unless a test rejects it (default)'}, fitted by L-moments; "
        f"90% interval by {METHOD}, with the base level and seasons held fixed."
    )
    return result._finish(out)


def _day(text: str) -> int:
    match = re.fullmatch(r"(\d\d?)-(\d\d?)", str(text).strip(), re.ASCII)
    day = pd.to_datetime(f"2001-{match[1]}-{match[2]}", format="%Y-%m-%d", errors="coerce") if match else pd.NaT
    if pd.isna(day):
        raise InputError(f'--season "{text}" must be the first day of a season as MM-DD, such as 03-01.')
    return int(day.day_of_year) - 1
