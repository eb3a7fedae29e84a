"""Seasonal peaks over a threshold at one gauge."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime

import numpy as np
import pandas as pd

from hybrid.core.arrays import Floats, Ints
from hybrid.core.errors import InputError, choose
from hybrid.core.remarks import Subject
from hybrid.core.statistic import Statistic
from hybrid.options.commands import PeaksOptions
from hybrid.options.forms import Amount
from hybrid.stochastic.extremes import usable_years
from hybrid.stochastic.peaks import events, seasons
from hybrid.stochastic.peaks.model import EXCEEDANCE_LAWS, exceedance_p_value, fit_with_limits
from hybrid.studies.arguments import as_list
from hybrid.studies.gauge import Gauge
from hybrid.studies.log import Log

CURVE_PERIODS = np.array([2.0, 3, 5, 10, 20, 50, 100, 200])
_LEAST_YEARS = 10
_REJECTED = 0.05


@dataclass(frozen=True)
class Choices:
    """The options that every gauge shares, checked. `starts` are the first days of the seasons, from 0."""

    statistics: list[Statistic]
    law: str | None
    starts: list[int]
    base_level: Amount | None
    separation: int | None
    seed: int

    @classmethod
    def of(cls, options: PeaksOptions) -> "Choices":
        statistics = [Statistic.parse(name) for name in as_list(options.stat)]
        if any(s != Statistic("max", s.return_period) for s in statistics):
            raise InputError("peaks estimates yearly daily floods, such as Q100, and no other statistic.")
        if (options.separation is not None and options.separation < 1) or options.groups < 1:
            raise InputError("--separation and --groups must be 1 or more.")
        choose("law of exceedances,", options.law or "exponential", EXCEEDANCE_LAWS)
        starts = sorted({_day(text) for text in as_list(options.season)})
        return cls(statistics, options.law, starts, options.base_level, options.separation, options.seed)


@dataclass(frozen=True)
class GaugePeaks:
    """`everything` holds the independent peaks, and `above` those over the `base` level, each in its `season`.

    Seasons of one `law_group` share a law, whose test gave `law_p_values`. `estimates` and `curve` have rows
    for the estimate and its two limits, at the statistics and at `CURVE_PERIODS`.
    """

    gauge: Gauge
    separation: int
    everything: events.Peaks
    levels: pd.DataFrame
    base: float
    above: events.Peaks
    starts: list[int]
    season: Ints
    season_tests: list[tuple[int, int, float]]
    law: str
    law_group: Ints
    law_p_values: Floats
    statistics: Sequence[Statistic]
    estimates: Floats
    curve: Floats
    maxima: Floats


def peaks_at(log: Log, gauge: Gauge, choices: Choices) -> GaugePeaks:
    def doubt(text: str) -> None:
        log.warn(Subject.ANSWER, f"Gauge {gauge.id}: {text}")

    flow = gauge.daily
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
        doubt(f"the yearly counts of peaks are not Poisson (p = {p_value:.3f}).")

    starts = choices.starts or seasons.find_seasons(above)
    season, excess = seasons.season_of(above.days, starts), above.flows - base
    shared = seasons.shared_laws(excess, season, len(starts), merge=not choices.starts)
    law, fit_p = _law(choices, [excess[shared[season] == group] for group in np.unique(shared)])
    if fit_p.min() < _REJECTED:
        doubt(
            f"Anderson-Darling rejects the {law} law of exceedances (p = {fit_p.min():.3f}). Try another --law, or a"
            " higher --base-level."
        )

    chances = 1 - 1 / np.concatenate([[s.return_period for s in choices.statistics], CURVE_PERIODS])
    model, values = fit_with_limits(law, base, above, shared[season], chances, np.random.default_rng(choices.seed))
    estimates, curve = np.hsplit(values, [len(choices.statistics)])
    if np.isnan(estimates[0]).any():
        raise InputError(f"gauge {gauge.id}: a flood that is asked for lies below the base level. Lower --base-level.")
    maxima = np.sort([np.nanmax(flow.values[a:b]) for a, b in zip(years.starts, years.stops, strict=True)])
    if len(unlikely := model.unlikely(maxima)):
        doubt(
            f"the fitted {law} law all but rules out the largest floods of the record, such as"
            f" {unlikely.max() * gauge.scale:.4g} {gauge.unit.name}, so rare floods are too low. Try another --law."
        )
    tests = seasons.merge_tests(excess, season, len(starts))
    return GaugePeaks(
        gauge, separation, everything, levels, base, above, starts, season, tests, law, shared, fit_p,
        choices.statistics, estimates, curve, maxima,
    )  # fmt: skip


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


def _day(text: str) -> int:
    try:
        return datetime.strptime(f"2001-{str(text).strip()}", "%Y-%m-%d").timetuple().tm_yday - 1
    except ValueError:
        raise InputError(f'--season "{text}" must be the first day of a season as MM-DD, such as 03-01.') from None
