"""The report of `frequency`."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from hybrid.core.errors import listing, percent
from hybrid.core.series import AnnualSeries
from hybrid.report import design_flood
from hybrid.report.base import Report, without_blank
from hybrid.report.bulletin_plots import fitted_floods, flood_history
from hybrid.report.frequency_plots import (
    Curve,
    curve_periods,
    duration_curves,
    frequency_curves,
    lmoment_diagram,
    yearly_series,
)
from hybrid.report.page import Block, Section, Table
from hybrid.stochastic.analysis import FIT_WORDS
from hybrid.stochastic.bulletin17c.study import Study
from hybrid.studies.frequency.findings import Findings, Fitted, Sample
from hybrid.studies.gauge import Gauge

_COVERS = (
    "Lower and upper bound the {} interval. It holds the sampling error of the record, and takes the law as right."
)
_LAW_HEADINGS = ["law", "fit", "AIC", "BIC", "AD", "p (AD)", "KS", "p (KS)", "χ²", "p (χ²)", "passed over by auto"]
_LAWS = (
    "Laws by AIC, with the Anderson-Darling, Kolmogorov-Smirnov and χ² tests. The p-values come from a parametric"
    " bootstrap, so they allow for the fitted parameters."
)


def present(found: Findings) -> Report:
    gauge, areas = found.gauge, {found.gauge.id: found.gauge.area}
    rows: dict[str, list[dict[object, object]]] = {}
    for sample in found.samples:
        for name, table in _tables(found, sample):
            rows.setdefault(name, []).extend({"variable": str(sample.variable), **r} for r in table.to_dict("records"))
    estimates = gauge.unit.convert(found.estimates, areas)
    tables = {"estimates": estimates} | {name: pd.DataFrame(own) for name, own in rows.items() if own}
    tables |= design_flood.tables(found.design_floods, gauge.unit, areas)
    printed = [without_blank(estimates.drop(columns=["method", "interval"]), "note")]
    if "return_periods" in tables:
        printed.append(tables["return_periods"])
    return Report(
        title=f"Frequency analysis of {gauge.title}",
        provenance=found.provenance,
        tables=tables,
        printed=printed,
        sections=lambda: [
            Section("Answer", [*map(Table, printed), _COVERS.format(percent(found.confidence))]),
            design_flood.section(found.design_floods, gauge.unit, areas),
            *(Section(listing(s.name for s in sample.statistics), _blocks(gauge, sample)) for sample in found.samples),
        ],
    )


def _unit(gauge: Gauge, sample: Sample) -> tuple[str, float]:
    """That in which the sample is shown, and the factor to it."""
    if sample.variable.measure in ("duration", "date"):
        return sample.statistics[0].unit, 1.0
    return gauge.unit.name, gauge.scale


def _tables(found: Findings, sample: Sample) -> Iterator[tuple[str, pd.DataFrame]]:
    """One sample's part of each table."""
    extremes, (unit, scale) = sample.extremes, _unit(found.gauge, sample)
    if sample.fitted is not None and sample.fitted.bulletin is not None:
        yield from _bulletin_tables(sample.fitted.bulletin, unit, scale)
    else:
        dates = "" if extremes.dates is None else extremes.dates.astype(str)
        values = {"year": extremes.years, "date": dates, "value": extremes.values * scale, "unit": unit}
        yield "extremes", pd.DataFrame(values)
    if sample.fitted is None:
        return
    fit, life = sample.fitted.fit, found.design_life
    parameters = [(fit.law.name, fit.method, name, value) for name, value in fit.named.items() if np.isfinite(value)]
    yield "parameters", pd.DataFrame(parameters, columns=["law", "fit", "parameter", "value"])
    yield "hypotheses", pd.DataFrame(sample.hypotheses)
    periods = pd.DataFrame(
        [(each.flow * scale, unit, each.return_period, life, each.risk) for each in sample.rarities],
        columns=["discharge", "unit", "return_period", "design_life", "risk"],
    )
    yield "return_periods", periods.drop(columns=["design_life", "risk"]) if life is None else periods
    if sample.fitted.laws is not None:
        yield "laws", sample.fitted.laws


def _bulletin_tables(study: Study, unit: str, scale: float) -> Iterator[tuple[str, pd.DataFrame]]:
    known = study.recorded
    floods = {"year": known.years, "date": known.dates, "value": known.values * scale, "unit": unit}
    upper = np.where(np.isinf(known.upper), np.nan, known.upper)
    yield (
        "extremes",
        pd.DataFrame({**floods, "kind": known.kinds, "lower": known.lower * scale, "upper": upper * scale}),
    )
    rows = [("perception", first, last, flow * scale, unit) for first, last, flow in study.thresholds]
    if study.low_threshold:
        years = study.floods.years
        rows.append(("low outlier", years.min(), years.max(), study.low_threshold * scale, unit))
    yield "thresholds", pd.DataFrame(rows, columns=["kind", "first_year", "last_year", "flow", "unit"])


def _blocks(gauge: Gauge, sample: Sample) -> list[Block]:
    extremes, fitted, (unit, scale) = sample.extremes, sample.fitted, _unit(gauge, sample)
    if fitted is None:
        return [yearly_series(extremes.years, extremes.values, unit, f"The {sample.variable}.")]
    if sample.variable.of_all_days:
        means = yearly_series(extremes.years, extremes.values * scale, unit, "The mean flow of each whole year.")
        if sample.variable.measure == "average":
            return [means]
        return [duration_curves([_curve(sample, fitted)], unit, f"The {sample.variable}.", scale), means]
    what = "listed yearly values" if isinstance(gauge.record, AnnualSeries) else sample.variable
    caption = f"The {what}, with {fitted.positions} plotting positions."
    curve, blocks = _curve(sample, fitted), list[Block]()
    if (study := fitted.bulletin) is not None:
        blocks += [fitted_floods(study, curve, unit, caption, scale), flood_history(study, unit, scale)]
    else:
        blocks.append(frequency_curves([curve], sample.variable.kind, unit, caption, fitted.sample, scale))
        blocks.append(yearly_series(extremes.years, extremes.values * scale, unit, "The sample, year by year."))
    if sample.hypotheses:
        blocks.append(Table(pd.DataFrame(sample.hypotheses), "Hypotheses, tested at 5%"))
    if fitted.laws is not None:
        blocks.append(Table(fitted.laws.round(3).set_axis(_LAW_HEADINGS, axis=1), _LAWS))
        blocks.append(lmoment_diagram(extremes.values[extremes.values > 0]))
    return blocks


def _curve(sample: Sample, fitted: Fitted) -> Curve:
    fit, periods = (
        fitted.fit,
        np.union1d(curve_periods(sample.variable), [s.return_period for s in sample.statistics]),
    )
    periods = periods[fitted.analysis.probabilities(periods) <= fit.law.highest_probability]
    chances, name = fitted.analysis.probabilities(periods), f"{fit.law.name} by {FIT_WORDS.get(fit.method, fit.method)}"
    return Curve(
        name, periods, np.maximum(fit.quantile(chances)[0], 0), *fitted.limits(chances), fitted.analysis.confidence
    )
