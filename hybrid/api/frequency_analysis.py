"""`frequency`: design flows at a gauge, from its own record."""

import re
from typing import Any, Unpack

import numpy as np
import pandas as pd

from hybrid.api import arguments
from hybrid.api.arguments import READING, Texts
from hybrid.api.frequency_tables import Parts, add_dates, add_estimates, add_sample, return_period_row
from hybrid.api.gauge import Gauge, open_gauge
from hybrid.api.result import Result, begin
from hybrid.api.sample_fits import bulletin_fit, ordinary_fit
from hybrid.core.errors import InputError, choose, listing
from hybrid.core.series import AnnualSeries
from hybrid.core.statistic import Statistic
from hybrid.io.output import PathLike
from hybrid.io.reading.options import ReadKeywords
from hybrid.regional import engine
from hybrid.report.page import Block, Section, Table
from hybrid.stochastic.analysis import Analysis, FitKeywords, plan
from hybrid.stochastic.bulletin17c.study import Threshold
from hybrid.stochastic.extremes import Extremes, crowded_boundary, observed_extremes
from hybrid.stochastic.samples import POSITIONS

FITTING = tuple(FitKeywords.__annotations__)
_BULLETIN_NAMES = ("b17c", "bulletin17c", "bulletin-17c")
_SHORT_RECORD = 10


class Keywords(ReadKeywords, FitKeywords, total=False):
    pass


def frequency(
    file: Any,
    stat: Texts,
    *,
    area: float | None = None,
    lat: float | None = None,
    positions: str = "cunnane",
    discharge: Any = None,
    design_life: float | None = None,
    threshold: Texts | None = None,
    low_outlier: str | float | None = None,
    regional_skew: float | None = None,
    skew_mse: float | None = None,
    output_unit: str | None = None,
    seed: int = 0,
    out: PathLike | None = None,
    **keywords: Unpack[Keywords],
) -> Result:
    """Fit a law to the yearly extremes of a flow record, observed or simulated."""
    result = begin("frequency", locals(), READING, FITTING)
    fitting = arguments.pick(keywords, FITTING)
    bulletin = _asks_for_bulletin(
        fitting, any(x is not None for x in (threshold, low_outlier, regional_skew, skew_mse))
    )
    choose("plotting position", positions, POSITIONS)
    if design_life is not None and not 0 < design_life < 1e6:
        raise InputError(f"--design-life must be a positive number of years, not {design_life}.")
    plan(stat, False, fitting)  # a bad statistic is told before the file is read
    gauge, parts, sections = open_gauge(result, file, area, lat, output_unit, keywords), Parts(), []
    flows = [gauge.flow_given(text, "--discharge") for text in arguments.as_list(discharge)]
    for analysis, statistics in plan(stat, gauge.southern, fitting).items():
        rng, extremes = np.random.default_rng(seed), _sample(result, gauge, analysis, statistics, bulletin)
        if analysis.variable.measure == "date":
            sections.append(add_dates(result, parts, gauge, analysis, statistics[0], extremes, rng))
            continue
        if bulletin:
            fitted = bulletin_fit(
                result,
                gauge,
                analysis,
                extremes,
                _thresholds(gauge, threshold),
                low_outlier,
                regional_skew,
                skew_mse,
                seed,
            )
        else:
            fitted = ordinary_fit(result, gauge, analysis, extremes, positions, rng)
        add_estimates(result, parts, gauge, fitted, statistics, design_life)
        if analysis.variable.measure != "duration":
            parts.add(
                "return_periods",
                analysis.variable,
                [return_period_row(result, gauge, fitted, q, design_life) for q in flows],
            )
        sections.append(add_sample(result, parts, gauge, fitted, statistics, extremes))
    result.tables = {name: pd.DataFrame(rows) for name, rows in parts.rows.items() if rows}
    estimates = gauge.unit.convert(engine.uncrossed(result.tables.pop("estimates")), {gauge.id: gauge.area})
    result.tables = {"estimates": estimates, **result.tables}
    shown = estimates.drop(columns=["method", "interval", *([] if estimates["note"].any() else ["note"])])
    result._printed = [
        shown,
        *([result.tables["return_periods"]] if "return_periods" in result.tables else []),
    ]
    result._title = f"Frequency analysis of {gauge.title}"
    answer: list[Block] = [
        *map(Table, result._printed),
        (
            "Lower and upper bound the 90% interval. It holds the sampling error of the record, and takes the law as"
            " right."
        ),
    ]
    result._sections = lambda: [Section("Answer", list(answer)), *(make() for make in sections)]
    return result._finish(out)


def _asks_for_bulletin(fitting: dict[str, Any], has_its_options: bool) -> bool:
    """Whether Bulletin 17C is asked for. If so, `fitting` is left naming its law."""
    named = str(fitting.get("law")).lower() in _BULLETIN_NAMES
    if not named and fitting.get("fit") != "ema":
        if has_its_options:
            raise InputError("--threshold, --low-outlier and --regional-skew belong to Bulletin 17C. Add --law b17c.")
        return False
    if fitting.pop("fit", "ema") != "ema" or not (
        named or str(fitting.get("law", "lp3")).lower() in ("lp3", "log-pearson3")
    ):
        raise InputError("Bulletin 17C is the log-pearson3 law with --fit ema, and no other pair.")
    fitting["law"] = "log-pearson3"
    return True


def _thresholds(gauge: Gauge, given: Texts | None) -> list[Threshold]:
    found: list[Threshold] = []
    for text in arguments.as_list(given):
        period, sign, flow = str(text).partition("=")
        if not sign:
            raise InputError(f'--threshold "{text}" must have the form FIRST-LAST=FLOW, as in 1890-1930=21000cfs.')
        first, last = arguments.years(period, "--threshold") or (0, 0)
        if any(first <= other.last and other.first <= last for other in found):
            raise InputError(f"--threshold {text} overlaps another period.")
        found.append(Threshold(first, last, gauge.flow_given(flow, "--threshold")))
        if found[-1].flow == 0:
            raise InputError(f"--threshold {text}: the flow must be above zero.")
    return found


def _sample(result: Result, gauge: Gauge, analysis: Analysis, statistics: list[Statistic], bulletin: bool) -> Extremes:
    record, variable = gauge.record, analysis.variable
    extremes, names = observed_extremes(record, variable), listing(s.name for s in statistics)
    analysis.check_length(extremes, record.origin.label)
    if isinstance(record, AnnualSeries):
        what = (
            "instantaneous peaks"
            if record.instantaneous
            else f"the {re.sub(' of each .*', '', str(variable))} of each year"
        )
        (result.notes if record.kind == "max" else result.warnings).append(
            f"{names}: the listed values are taken as {what}."
        )
    elif variable.months == 12 and gauge.lat is None and "year_start" not in analysis.stated:
        result.notes.append("The river is taken to be north of the equator; --lat says otherwise.")
    if left_out := extremes.describe_left_out():
        inner = any(
            np.isin(years, range(extremes.years[0], extremes.years[-1])).any() for years in extremes.left_out.values()
        )
        if not bulletin or not isinstance(record, AnnualSeries):
            (result.warnings if inner or isinstance(record, AnnualSeries) else result.notes).append(
                f"{names}: years left out: {left_out}."
            )
    if len(extremes) < _SHORT_RECORD:
        result.warnings.append(f"{names}: {len(extremes)} years are very few for a frequency analysis.")
    if not isinstance(record, AnnualSeries):
        result.warnings += filter(None, [crowded_boundary(extremes, variable)])
    return extremes
