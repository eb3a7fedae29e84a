"""Seasonal peaks over a threshold at one gauge, and their report."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from hybrid.api.gauge import Gauge
from hybrid.api.result import Result
from hybrid.core.arrays import Floats
from hybrid.core.errors import InputError
from hybrid.core.statistic import Statistic
from hybrid.report.frequency_plots import Curve, cumulative_peaks, frequency_curves
from hybrid.report.page import Section, Table
from hybrid.stochastic.extremes import usable_years
from hybrid.stochastic.peaks import events, seasons
from hybrid.stochastic.peaks.model import exceedance_p_value, fit_with_limits
from hybrid.stochastic.samples import plotting_positions

_LEAST_YEARS = 10
_REJECTED = 0.05
_CURVE = np.array([2.0, 3, 5, 10, 20, 50, 100, 200])


@dataclass(frozen=True)
class Choices:
    statistics: list[Statistic]
    law: str | None
    starts: list[int]
    base_level: Any
    separation: int | None
    seed: int


@dataclass(frozen=True)
class Study:
    gauge: Gauge
    everything: events.Peaks
    peaks: events.Peaks
    base: float
    starts: list[int]
    maxima: Any
    curve: Curve
    tables: dict[str, pd.DataFrame]


def _law(choices: Choices, samples: list[Floats]) -> tuple[str, Floats]:
    """The law that was named, or else the first that no season rejects, with its p-value for each sample.

    The Pareto law is never chosen unasked, since its upper bound can fall below floods that happened.
    """
    tried = {}
    for law in [choices.law] if choices.law else ["exponential", "weibull"]:
        rng = np.random.default_rng(choices.seed)
        tried[law] = np.array([exceedance_p_value(law, sample, rng) for sample in samples])
        if tried[law].min() >= _REJECTED:
            return law, tried[law]
    return max(tried.items(), key=lambda item: np.nan_to_num(item[1].min(), nan=-1))


def study_gauge(result: Result, gauge: Gauge, choices: Choices) -> Study:
    flow, scale = gauge.daily, gauge.unit.scale(gauge.area)
    years = usable_years(flow.start, ~np.isnan(flow.values), Statistic("max", 2).variable(gauge.southern))
    if len(years) < _LEAST_YEARS:
        raise InputError(
            f"gauge {gauge.id}: the record is too short, with {len(years)} whole years; {_LEAST_YEARS} are needed."
        )
    separation = choices.separation or events.separation_days(None if gauge.in_depth else gauge.area)
    everything = events.independent_peaks(flow, years, separation)
    if len(everything.flows) <= len(years):
        raise InputError(f"gauge {gauge.id}: only {len(everything.flows)} independent peaks in {len(years)} years.")
    base, levels = events.base_level(everything)
    base = base if choices.base_level is None else gauge.flow_given(choices.base_level, "--base-level")
    above = everything.above(base)
    if len(above.flows) < seasons.LEAST_PEAKS:
        raise InputError(
            f"gauge {gauge.id}: only {len(above.flows)} peaks lie above the base level. Lower --base-level."
        )
    if (p_value := events.poisson_fit(above)[1]) < events.POISSON_LEVEL:
        result.warnings.append(f"Gauge {gauge.id}: the yearly counts of peaks are not Poisson (p = {p_value:.3f}).")
    starts = choices.starts or seasons.find_seasons(above)
    season, excess = seasons.season_of(above.days, starts), above.flows - base
    shared = seasons.shared_laws(excess, season, len(starts), merge=not choices.starts)
    periods = np.concatenate([[s.return_period for s in choices.statistics], _CURVE])
    law, fit_p = _law(choices, [excess[shared[season] == group] for group in np.unique(shared)])
    rng, count = np.random.default_rng(choices.seed), len(choices.statistics)
    model, values = fit_with_limits(law, base, above, shared[season], 1 - 1 / periods, rng)
    if fit_p.min() < _REJECTED:
        result.warnings.append(
            f"Gauge {gauge.id}: Anderson-Darling rejects the {law} law of exceedances (p = {fit_p.min():.3f}). "
            "Try another --law, or a higher --base-level."
        )
    maxima = np.sort([np.nanmax(flow.values[a:b]) for a, b in zip(years.starts, years.stops, strict=True)])
    if len(unlikely := model.unlikely(maxima)):
        result.warnings.append(
            f"Gauge {gauge.id}: the fitted {law} law all but rules out the largest floods of the record, such as "
            f"{unlikely.max() * scale:.4g} {gauge.unit.name}, so rare floods are too low. Try another --law."
        )
    if np.isnan(values[0, :count]).any():
        raise InputError(f"gauge {gauge.id}: a flood that is asked for lies below the base level. Lower --base-level.")
    names = seasons.season_names(starts)
    counts, local = np.bincount(season, minlength=len(starts)), events.local_peaks(flow.values)
    limits = dict(zip(("estimate", "lower", "upper"), values[:, :count] * scale, strict=True))
    tables = {
        "estimates": {
            "statistic": [s.name for s in choices.statistics],
            "method": "peaks",
            **limits,
            "unit": gauge.unit.name,
            "law": law,
            "base_level": base * scale,
            "years": len(years),
            "separation_days": separation,
        },
        "seasons": {
            "season": names,
            "first_day": np.add(starts, 1),
            "days": seasons.season_lengths(starts),
            "peaks_per_year": counts / len(years),
            "mean_excess": np.bincount(season, excess, len(starts)) / np.where(counts > 0, counts, np.nan) * scale,
            "unit": gauge.unit.name,
            "law_group": shared + 1,
            "law_p_value": fit_p[shared],
        },
        "season_tests": pd.DataFrame(
            [(names[a], names[b], p) for a, b, p in seasons.merge_tests(excess, season, len(starts))],
            columns=["season", "other_season", "p_value"],
        ),
        "levels": levels.assign(level=levels["level"] * scale, unit=gauge.unit.name),
        "peaks": {
            "date": above.dates.astype(str),
            "flow": above.flows * scale,
            "unit": gauge.unit.name,
            "season": np.array(names)[season],
        },
        "local_peaks": {
            "date": flow.dates[local].astype(str),
            "flow": flow.values[local] * scale,
            "unit": gauge.unit.name,
        },
    }
    frames = {name: pd.DataFrame(table) for name, table in tables.items()}
    for frame in frames.values():
        frame.insert(0, "site", gauge.id)
    return Study(
        gauge,
        everything,
        above,
        base,
        starts,
        maxima,
        Curve(f"{law} exceedances", _CURVE, *values[:, count:]),
        frames,
    )


def report_gauge(result: Result, study: Study) -> None:
    gauge, tables, scale = study.gauge, study.tables, study.gauge.unit.scale(study.gauge.area)
    result.tables, result._printed = (
        tables,
        [tables["estimates"], tables["seasons"].drop(columns=["site", "first_day"])],
    )
    result._title = f"Peaks over a threshold at {gauge.title}"
    levels = [
        study.base,
        *(level for rate in (2, 1, 0.5) if (level := study.everything.level_for(rate)) > study.base),
    ]
    curves = {
        f"above {level * scale:.4g} {gauge.unit.name}": study.everything.above(level).cumulative() for level in levels
    }
    sample = study.maxima, plotting_positions(len(study.maxima))
    result._sections = lambda: [
        Section(
            "Answer",
            [
                Table(tables["estimates"]),
                frequency_curves(
                    [study.curve],
                    "max",
                    gauge.unit.name,
                    "The model against the yearly maxima.",
                    sample,
                    scale,
                ),
            ],
        ),
        Section(
            "Seasons",
            [
                cumulative_peaks(
                    curves,
                    study.starts,
                    "Λ(t) at several levels. Seasons start at the dashed lines, where the slope changes.",
                ),
                Table(result._printed[1], "Seasons of one law group share a law of exceedances."),
                *(
                    [
                        Table(
                            tables["season_tests"],
                            "Kolmogorov-Smirnov tests: under 0.05, two seasons' floods differ in size.",
                        )
                    ]
                    if len(tables["season_tests"])
                    else []
                ),
            ],
        ),
        Section(
            "Base level",
            [
                Table(
                    tables["levels"],
                    "The lowest level whose yearly counts pass as Poisson (p of 0.1 or more) is taken.",
                )
            ],
        ),
    ]
