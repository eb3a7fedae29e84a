"""`frequency`: design flows at a gauge, from its own record."""

import re
from dataclasses import dataclass, field
from typing import Any, Unpack

import numpy as np
import pandas as pd

from hybrid.api import arguments
from hybrid.api.arguments import READING, Texts
from hybrid.api.gauge import Gauge, open_gauge
from hybrid.api.result import Result, begin
from hybrid.api.sample_fits import Fitted, bulletin_fit, ordinary_fit
from hybrid.data.output import PathLike
from hybrid.data.reading.options import ReadKeywords
from hybrid.data.series import AnnualSeries
from hybrid.data.statistic import Statistic
from hybrid.errors import InputError, choose, listing
from hybrid.regional import engine
from hybrid.regional.peak_step import peak_factor
from hybrid.report.frequency_plots import (
    CURVE_PERIODS,
    Curve,
    frequency_curves,
    lmoment_diagram,
    yearly_series,
)
from hybrid.report.page import Block, Section, Table
from hybrid.stochastic import timing
from hybrid.stochastic.analysis import FIT_WORDS, Analysis, FitKeywords, plan
from hybrid.stochastic.bulletin17c.study import Threshold
from hybrid.stochastic.extremes import Extremes, crowded_boundary, observed_extremes
from hybrid.stochastic.hypotheses import check_hypotheses
from hybrid.stochastic.samples import POSITIONS

FITTING = tuple(FitKeywords.__annotations__)
METHOD = "at-site"
_BULLETIN_NAMES = ("b17c", "bulletin17c", "bulletin-17c")
_BEYOND_RECORD = 3
_SHORT_RECORD = 10
_LAW_HEADINGS = ["law", "fit", "AIC", "BIC", "AD", "p (AD)", "KS", "p (KS)", "χ²", "p (χ²)", "passed over by auto"]


class Keywords(ReadKeywords, FitKeywords, total=False):
    pass


@dataclass
class _Parts:
    """Rows of each table, by its name."""

    rows: dict[str, list[dict[str, Any]]] = field(default_factory=dict)

    def add(self, table: str, variable: Any, rows: Any) -> None:
        records = rows.to_dict("records") if isinstance(rows, pd.DataFrame) else rows
        self.rows.setdefault(table, []).extend(
            ({"variable": str(variable)} if variable else {}) | row for row in records
        )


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
    gauge, parts, sections = open_gauge(result, file, area, lat, output_unit, keywords), _Parts(), []
    flows = [gauge.flow_given(text, "--discharge") for text in arguments.as_list(discharge)]
    for analysis, statistics in plan(stat, gauge.southern, fitting).items():
        rng, extremes = np.random.default_rng(seed), _sample(result, gauge, analysis, statistics, bulletin)
        if analysis.variable.measure == "date":
            sections.append(_dates(result, parts, gauge, analysis, statistics[0], extremes, rng))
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
        _estimates(result, parts, gauge, fitted, statistics, design_life)
        if analysis.variable.measure != "duration":
            parts.add(
                "return_periods",
                analysis.variable,
                [_return_period(result, gauge, fitted, q, design_life) for q in flows],
            )
        sections.append(_section(result, parts, gauge, fitted, statistics, extremes))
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


def _estimates(
    result: Result,
    parts: _Parts,
    gauge: Gauge,
    fitted: Fitted,
    statistics: list[Statistic],
    life: float | None,
) -> None:
    analysis, fit = fitted.analysis, fitted.fit
    chances = analysis.probabilities([s.return_period for s in statistics])
    peaks = isinstance(gauge.record, AnnualSeries) and gauge.record.instantaneous
    for statistic, value, lower, upper in zip(
        statistics, fit.quantile(chances)[0], *fitted.limits(chances), strict=True
    ):
        if not np.isfinite(value):
            raise InputError(f"{statistic.name}: {analysis.why_no_fit(fitted.sample[0][fitted.sample[0] > 0])}")
        factor, notes = statistic.factor, ["instantaneous peak"] if peaks else []
        if statistic.measure in ("peak", "volume") and not peaks and gauge.area_is_unknown(statistic.measure == "peak"):
            raise InputError(f"{statistic.name} needs the basin's area. Pass --area.")
        if statistic.measure == "peak" and not peaks:
            factor, label = peak_factor(gauge.area or 0)
            notes.append(label)
        if value < 0:
            notes.append("the law gives a negative flow, reported as zero")
            result.warnings.append(
                f"{statistic.name}: the {fit.law.name} law gives a negative flow ({value:.3g}), reported as zero. Try"
                " lognormal or weibull."
            )
        if statistic.return_period > _BEYOND_RECORD * fitted.years:
            notes.append("far beyond the record")
            result.warnings.append(
                f"{statistic.name}: T is far beyond the {fitted.years} years of record, so the value is an"
                " extrapolation of the law."
            )
        if np.isnan(upper):
            notes.append("no interval can be given")
        values = dict(zip(engine.LIMITS, np.maximum([value, lower, upper], 0) * factor, strict=True))
        row = {
            "site": gauge.id,
            "statistic": statistic.name,
            "method": METHOD,
            **values,
            "unit": statistic.unit,
        }
        row |= {"law": fit.law.name, "fit": fit.method, "years": fitted.years, "interval": fitted.interval}
        parts.add("estimates", None, [row | _risk(statistic.return_period, life) | {"note": "; ".join(notes)}])
    named = listing(f"{name} = {value:.6g}" for name, value in fit.named.items())
    zeros = f"; {fit.zero_share[0]:.0%} of years are zero, by conditional probability" if fit.zero_share[0] else ""
    convention = f"; {fit.law.convention}" if fit.law.convention else ""
    names = listing(s.name for s in statistics)
    described = analysis.describe()
    result.notes.append(
        f"{names}: {described.partition('; ')[2] if isinstance(gauge.record, AnnualSeries) else described}."
    )
    result.notes.append(
        f"{names}: {named} (for {gauge.base_unit}{convention}){zeros}. 90% interval by {fitted.interval}."
    )
    parts.add(
        "parameters",
        analysis.variable,
        [
            {"law": fit.law.name, "fit": fit.method, "parameter": k, "value": v}
            for k, v in fit.named.items()
            if np.isfinite(v)
        ],
    )


def _risk(period: float, life: float | None) -> dict[str, float]:
    """The chance of at least one such year in a design life."""
    return {} if life is None else {"design_life": life, "risk": 1 - (1 - 1 / period) ** life}


def _return_period(result: Result, gauge: Gauge, fitted: Fitted, flow: float, life: float | None) -> dict[str, Any]:
    below = float(fitted.fit.cdf(flow)[0, 0])
    chance, shown = (
        below if fitted.analysis.variable.kind == "min" else 1 - below,
        flow * gauge.unit.scale(gauge.area),
    )
    if np.isnan(chance) or below > fitted.fit.law.highest_probability:
        raise InputError(
            f"--discharge {shown:g} {gauge.unit.name} lies outside the part of the record that the law describes."
        )
    period = 1 / chance if chance > 0 else np.inf
    if period > _BEYOND_RECORD * fitted.years:
        result.warnings.append(
            f"{shown:g} {gauge.unit.name} is far beyond the record: its return period rests on the law's tail alone."
        )
    return {"discharge": shown, "unit": gauge.unit.name, "return_period": period, **_risk(period, life)}


def _section(
    result: Result,
    parts: _Parts,
    gauge: Gauge,
    fitted: Fitted,
    statistics: list[Statistic],
    extremes: Extremes,
) -> Any:
    """Add the tables of one analysis, and return what makes its section of the report."""
    analysis, variable, names = fitted.analysis, fitted.analysis.variable, listing(s.name for s in statistics)
    unit, scale = ("days", 1.0) if variable.measure == "duration" else (gauge.unit.name, gauge.unit.scale(gauge.area))
    dates = [""] * len(extremes) if extremes.dates is None else extremes.dates.astype(str)
    parts.add(
        "extremes",
        variable,
        pd.DataFrame({"year": extremes.years, "date": dates, "value": extremes.values * scale, "unit": unit}),
    )
    outcomes = pd.DataFrame(check_hypotheses(extremes.values, extremes.years))
    parts.add("hypotheses", variable, outcomes)
    for row in outcomes[outcomes["rejected"]].itertuples() if len(outcomes) else ():
        evidence = listing(filter(None, ["" if pd.isna(row.p_value) else f"p = {row.p_value:.3f}", row.detail]))
        result.warnings.append(f'{names}: the hypothesis "{row.hypothesis}" is rejected ({row.test}; {evidence}).')

    def make() -> Section:
        what = "listed yearly values" if isinstance(gauge.record, AnnualSeries) else variable
        periods = np.union1d(CURVE_PERIODS[variable.kind], engine.periods_of(statistics))
        periods = periods[analysis.probabilities(periods) <= fitted.fit.law.highest_probability]
        chances = analysis.probabilities(periods)
        curve = Curve(
            f"{fitted.fit.law.name} by {FIT_WORDS.get(fitted.fit.method, fitted.fit.method)}",
            periods,
            np.maximum(fitted.fit.quantile(chances)[0], 0),
            *fitted.limits(chances),
        )
        blocks: list[Block] = [
            frequency_curves(
                [curve],
                variable.kind,
                unit,
                f"The {what}, with {fitted.positions} plotting positions.",
                fitted.sample,
                scale,
            ),
            yearly_series(extremes.years, extremes.values * scale, unit, "The sample, year by year."),
        ]
        blocks += [Table(outcomes, "Hypotheses, tested at 5%")] if len(outcomes) else []
        if fitted.laws is not None:
            caption = (
                "Laws by AIC, with the Anderson-Darling, Kolmogorov-Smirnov and χ² tests. The p-values come from a"
                " parametric bootstrap, so they allow for the fitted parameters."
            )
            blocks += [
                Table(fitted.laws.round(3).set_axis(_LAW_HEADINGS, axis=1), caption),
                lmoment_diagram(extremes.values[extremes.values > 0]),
            ]
        return Section(names, blocks)

    if fitted.laws is not None:
        parts.add("laws", variable, fitted.laws)
    return make


def _dates(
    result: Result,
    parts: _Parts,
    gauge: Gauge,
    analysis: Analysis,
    statistic: Statistic,
    extremes: Extremes,
    rng: np.random.Generator,
) -> Any:
    days = extremes.values
    values, p_value = timing.mean_date_interval(days, rng), timing.rayleigh_p(days)
    note = (
        f"{timing.date_in_words(values[0])}; concentration {abs(timing.resultant(days)):.2f}; Rayleigh p ="
        f" {p_value:.3f}"
    )
    row = {
        "site": gauge.id,
        "statistic": statistic.name,
        "method": METHOD,
        **dict(zip(engine.LIMITS, values, strict=True)),
        "unit": statistic.unit,
    }
    parts.add(
        "estimates",
        None,
        [
            row
            | {
                "law": "circular mean",
                "fit": "",
                "years": len(days),
                "interval": "percentile bootstrap",
                "note": note,
            }
        ],
    )
    parts.add(
        "extremes",
        analysis.variable,
        pd.DataFrame(
            {
                "year": extremes.years,
                "date": np.asarray(extremes.dates).astype(str),
                "value": days,
                "unit": statistic.unit,
            }
        ),
    )
    if p_value >= 0.05:
        result.warnings.append(
            f"{statistic.name}: the floods show no one season (Rayleigh p = {p_value:.2f}), so their mean date means"
            " little."
        )
    return lambda: Section(
        statistic.name, [yearly_series(extremes.years, days, statistic.unit, f"The {analysis.variable}.")]
    )
