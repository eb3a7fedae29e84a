"""The plots on which each statistic of an estimate stands."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from hybrid.core.errors import InputError, listing
from hybrid.core.series import AnnualSeries, Series
from hybrid.core.statistic import Statistic, Variable
from hybrid.report.answers import meaning
from hybrid.report.curve_plots import (
    BESIDE_A_MAP,
    HALF,
    Curve,
    Size,
    curve_periods,
    duration_curves,
    frequency_curves,
    intervals,
)
from hybrid.report.page import Plot
from hybrid.stochastic import duration
from hybrid.stochastic.samples import plotting_positions
from hybrid.studies.estimate.findings import Answer, SiteFindings
from hybrid.studies.output_unit import OutputUnit

_MOST_CURVES = 4  # of different variables on one plot
_Line = tuple[Answer, list[Statistic]]


class _Family(NamedTuple):
    """What the statistics on one plot share. Several methods are set against each other for one `variable`."""

    form: str
    unit: str
    variable: Variable | None


def curves(found: SiteFindings, unit: OutputUnit, estimates: pd.DataFrame | None = None) -> list[Plot]:
    """The first is for page one. `estimates` are the site's rows, in the `unit`."""
    if estimates is None:
        rows = pd.DataFrame([row for answer in found.answers for row in answer.rows])
        estimates = unit.convert(rows, {found.site.id: found.site.area_km2})
    several, families = estimates["method"].nunique() > 1, dict[_Family, dict[int, _Line]]()
    for number, answer in enumerate(found.answers):
        for statistic in answer.question.statistics:
            form = statistic.measure if statistic.measure in ("date", "average", "exceeded") else statistic.kind
            family = _Family(form, statistic.unit, answer.question.variable if several else None)
            families.setdefault(family, {}).setdefault(number, (answer, []))[1].append(statistic)
    plots: list[Plot] = []
    for family in sorted(families, key=lambda family: family.form in ("date", "average")):
        lines = list(families[family].values())
        most = len(lines) if several or family.form == "average" else _MOST_CURVES
        for first in range(0, len(lines), most):
            scale, size = unit.scale(found.site.area_km2), HALF if plots and not several else BESIDE_A_MAP
            plots.append(_plot(family, lines[first : first + most], estimates, scale, size))
    return plots


def _plot(family: _Family, lines: Sequence[_Line], estimates: pd.DataFrame, scale: float, size: Size) -> Plot:
    names = list(dict.fromkeys(statistic.name for _, statistics in lines for statistic in statistics))
    asked = estimates[estimates["statistic"].isin(names)]
    if family.form in ("date", "average"):
        return intervals(asked, f"{listing(names, 6)}, with the interval.", size)
    drawn: list[Curve] = []
    for answer, (statistic, *_) in lines:
        season = f", {statistic.season}" if statistic.season else ""
        curve = _curve(answer, answer.method.name if family.variable else meaning(statistic) + season)
        curve = curve._replace(sample=None) if family.variable and drawn else curve
        drawn.append(curve.times(scale if family.unit == "m3/s" else statistic.factor))
    asked, variables = asked[asked["method"] == lines[0][0].method.name], {line[0].question.variable for line in lines}
    what = f"The {variables.pop()}" if len(variables) == 1 else "Frequency curves"
    caption, unit = f"{what}. Diamonds and bars are the estimates and their intervals.", asked["unit"].iloc[0]
    if family.form == "exceeded":
        return duration_curves(drawn, unit, caption, asked, size)
    peaks = any(answer.question.asks_peaks for answer, _ in lines)
    return frequency_curves(drawn, family.form, unit, caption, asked, peaks, size)


def _curve(answer: Answer, name: str) -> Curve:
    periods = np.union1d(curve_periods(answer.question.variable), answer.question.periods)
    try:
        line = answer.at(periods)
    except InputError:  # the method does not reach every return period of the plot
        periods, line = answer.question.periods, answer.prediction
    curve = Curve(name, periods, line.estimate, line.lower, line.upper, answer.question.analysis.confidence)
    return _with_record(curve, answer)


def _with_record(curve: Curve, answer: Answer) -> Curve:
    """The site's own values, where they are of the curve's quantity."""
    record, analysis = answer.record, answer.question.analysis
    if record is None or (isinstance(record, AnnualSeries) and record.instantaneous) != answer.question.asks_peaks:
        return curve
    try:
        if not analysis.variable.of_all_days:
            values = np.sort(analysis.sample(record).values)
            return curve._replace(sample=(values, plotting_positions(len(values)))) if len(values) else curve
        if not isinstance(record, Series):
            return curve
        days = duration.observed_days(record, analysis.variable, analysis.counted)[1]
    except InputError:  # spot gaugings have no yearly values
        return curve
    if np.isfinite(days).sum() < len(duration.PERIODS):
        return curve
    return curve._replace(sample=(np.nanquantile(days, 1 / duration.PERIODS), 1 / duration.PERIODS))
