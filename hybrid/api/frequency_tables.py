"""From the fits at a gauge to the tables, notes and report sections of `frequency`."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from hybrid.api.gauge import Gauge
from hybrid.api.result import Result
from hybrid.api.sample_fits import Fitted
from hybrid.core.errors import InputError, listing
from hybrid.core.series import AnnualSeries
from hybrid.core.statistic import Statistic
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
from hybrid.stochastic.analysis import FIT_WORDS, Analysis
from hybrid.stochastic.extremes import Extremes
from hybrid.stochastic.hypotheses import check_hypotheses

METHOD = "at-site"
_BEYOND_RECORD = 3
_LAW_HEADINGS = ["law", "fit", "AIC", "BIC", "AD", "p (AD)", "KS", "p (KS)", "χ²", "p (χ²)", "passed over by auto"]


@dataclass
class Parts:
    """Rows of each table, by its name."""

    rows: dict[str, list[dict[str, Any]]] = field(default_factory=dict)

    def add(self, table: str, variable: Any, rows: Any) -> None:
        records = rows.to_dict("records") if isinstance(rows, pd.DataFrame) else rows
        self.rows.setdefault(table, []).extend(
            ({"variable": str(variable)} if variable else {}) | row for row in records
        )


def add_estimates(
    result: Result,
    parts: Parts,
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


def return_period_row(result: Result, gauge: Gauge, fitted: Fitted, flow: float, life: float | None) -> dict[str, Any]:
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


def add_sample(
    result: Result,
    parts: Parts,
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


def add_dates(
    result: Result,
    parts: Parts,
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
