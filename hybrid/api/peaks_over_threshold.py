"""`peaks`: seasonal peaks over a threshold, at a gauge or over a region."""

import os
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Unpack

import numpy as np
import pandas as pd

from hybrid.api import arguments
from hybrid.api.arguments import READING, OutputUnit, Texts
from hybrid.api.gauge import Gauge, open_gauge
from hybrid.api.result import Result, begin
from hybrid.data.arrays import Floats, Ints
from hybrid.data.output import PathLike
from hybrid.data.reading.options import ReadKeywords
from hybrid.data.reading.region import is_region, load_region
from hybrid.data.series import Series
from hybrid.data.sites import Region, check_area
from hybrid.data.statistic import Statistic
from hybrid.data.units import parse_flow
from hybrid.errors import InputError, choose
from hybrid.report.frequency_plots import Curve, cumulative_peaks, frequency_curves, peak_dates
from hybrid.report.page import Section, Table
from hybrid.report.regional_plots import group_map
from hybrid.stochastic.extremes import usable_years
from hybrid.stochastic.peaks import events, seasons
from hybrid.stochastic.peaks.model import EXCEEDANCE_LAWS, METHOD, exceedance_p_value, fit_with_limits
from hybrid.stochastic.samples import plotting_positions
from hybrid.stochastic.timing import date_in_words

_LEAST_YEARS = 10
_REJECTED = 0.05
_UNLIKELY = 100  # one record in so many would hold a flood that rare
_CURVE = np.array([2.0, 3, 5, 10, 20, 50, 100, 200])


@dataclass(frozen=True)
class _Choices:
    statistics: list[Statistic]
    law: str | None
    starts: list[int]
    base_level: Any
    separation: int | None
    seed: int


@dataclass(frozen=True)
class _Study:
    gauge: Gauge
    everything: events.Peaks
    peaks: events.Peaks
    base: float
    starts: list[int]
    maxima: Any
    curve: Curve
    tables: dict[str, pd.DataFrame]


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
    choices = _Choices(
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
        _over_region(result, region, choices, groups, area, q2, OutputUnit.of(output_unit))
    elif q2 is not None:
        raise InputError("--q2 asks for a regression over a region, and this is one gauge.")
    else:
        _at_gauge(result, _study(result, open_gauge(result, file, area, lat, output_unit, keywords), choices))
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


def _law(choices: _Choices, samples: list[Floats]) -> tuple[str, Floats]:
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


def _study(result: Result, gauge: Gauge, choices: _Choices) -> _Study:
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
    periods = np.concatenate([[s.return_period for s in choices.statistics], _CURVE, [_UNLIKELY * len(years)]])
    law, fit_p = _law(choices, [excess[shared[season] == group] for group in np.unique(shared)])
    rng, count = np.random.default_rng(choices.seed), len(choices.statistics)
    _, values = fit_with_limits(law, base, above, shared[season], 1 - 1 / periods, rng)
    if fit_p.min() < _REJECTED:
        result.warnings.append(
            f"Gauge {gauge.id}: Anderson-Darling rejects the {law} law of exceedances (p = {fit_p.min():.3f}). "
            "Try another --law, or a higher --base-level."
        )
    if above.flows.max() > values[0, -1]:
        result.warnings.append(
            f"Gauge {gauge.id}: the fitted {law} law all but rules out the largest flood of the record, "
            f"{above.flows.max() * scale:.4g} {gauge.unit.name}, so rare floods are too low. Try another --law."
        )
    if np.isnan(values[0, :count]).any():
        raise InputError(f"gauge {gauge.id}: a flood that is asked for lies below the base level. Lower --base-level.")
    names = [
        f"{date_in_words(a + 1)} to {date_in_words(a + n)}"
        for a, n in zip(starts, seasons.season_lengths(starts), strict=True)
    ]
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
    maxima = np.sort([np.nanmax(flow.values[a:b]) for a, b in zip(years.starts, years.stops, strict=True)])
    return _Study(
        gauge,
        everything,
        above,
        base,
        starts,
        maxima,
        Curve(f"{law} exceedances", _CURVE, *values[:, count:-1]),
        frames,
    )


def _at_gauge(result: Result, study: _Study) -> None:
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


def _over_region(
    result: Result,
    region: Region,
    choices: _Choices,
    count: int,
    area: float | None,
    q2: Any,
    unit: OutputUnit,
) -> None:
    if choices.base_level is not None:
        raise InputError("--base-level is for one gauge. In a region each gauge gets its own.")
    result._take(region.origin)
    result._synthetic |= region.synthetic
    studies, sites = [], []
    for basin in region.basins:
        try:
            if not isinstance(basin.flow, Series):
                raise InputError(f"gauge {basin.id} has no daily flow.")
            gauge = Gauge(basin.id, basin.flow, basin.site.area_km2, basin.site.lat, unit, False)
            studies.append(_study(result, gauge, choices))
            sites.append(basin.site)
        except InputError as error:
            result.warnings.append(f"Left out: {error}")
    if not studies:
        raise InputError(f"No gauge can be used. {' '.join(result.warnings[:1])}")
    groups = seasons.group_gauges([study.peaks for study in studies], count)
    result.tables = {
        name: pd.concat([s.tables[name] for s in studies], ignore_index=True)
        for name in studies[0].tables
        if name != "local_peaks"
    }
    result.tables["groups"] = pd.DataFrame(
        {
            "site": [site.id for site in sites],
            "group": groups,
            "lat": [site.lat for site in sites],
            "lon": [site.lon for site in sites],
        }
    )
    pooled = {
        int(g): _pooled([s.peaks for s, own in zip(studies, groups, strict=True) if own == g])
        for g in np.unique(groups)
    }
    summary = pd.DataFrame(
        [{"group": g, "gauges": int((groups == g).sum()), **_main_season(p)} for g, p in pooled.items()]
    )
    wanted = {site.id: ("area", site.area_km2) for site in region.ungauged}
    if area is not None:
        check_area(area)
    wanted |= {"--area": ("area", area)} if area else {}
    wanted |= {"--q2": ("Q2", parse_flow(q2, "--q2", unit.name != "m3/s"))} if q2 is not None else {}
    regression = _base_levels(result, studies, wanted)
    result.tables |= {"group_seasons": summary} | ({"base_levels": regression} if len(regression) else {})
    result._title, result._printed = (
        f"Flood seasons of {len(studies)} gauges",
        [summary, *([regression] if len(regression) else [])],
    )
    order: Ints = np.lexsort(np.array([[-site.lat for site in sites], groups]))
    largest = [studies[i].everything.above(studies[i].everything.level_for(1)).days for i in order]
    result._sections = lambda: [
        Section(
            "Groups",
            [
                *map(Table, result._printed),
                group_map(sites, groups),
                cumulative_peaks(
                    {f"group {g}": p.cumulative() for g, p in pooled.items()},
                    [],
                    "Λ(t) of each group, over all its gauges.",
                ),
            ],
        ),
        Section("Dates of floods", [peak_dates([sites[i].id for i in order], largest, groups[order])]),
        Section("Gauges", [Table(result.estimates, "Estimates"), Table(result.tables["seasons"], "Seasons")]),
    ]


def _pooled(parts: list[events.Peaks]) -> events.Peaks:
    dates, flows, year = (np.concatenate([getattr(p, name) for p in parts]) for name in ("dates", "flows", "year"))
    return events.Peaks(dates, flows, year, sum(p.years for p in parts))


def _main_season(pooled: events.Peaks) -> dict[str, Any]:
    starts = seasons.find_seasons(pooled)
    counts, lengths = (
        np.bincount(seasons.season_of(pooled.days, starts), minlength=len(starts)),
        seasons.season_lengths(starts),
    )
    i = int(np.argmax(counts / lengths))
    name = f"{date_in_words(starts[i] + 1)} to {date_in_words(starts[i] + lengths[i])}"
    return {
        "main_season": name,
        "first_day": starts[i] + 1,
        "days": int(lengths[i]),
        "share_of_peaks": counts[i] / counts.sum(),
    }


def _base_levels(result: Result, studies: list[_Study], wanted: dict[str, tuple[str, float]]) -> pd.DataFrame:
    """Power laws of the base level on area and on the median yearly flood.

    The paper's straight lines fail on small basins.
    """
    x = {
        "area": np.log([s.gauge.area or 0 for s in studies]),
        "Q2": np.log([max(np.median(s.maxima), 1e-9) for s in studies]),
    }
    y, rows = np.log([max(study.base, 1e-9) for study in studies]), []
    if min(len(np.unique(values)) for values in x.values()) < 4:
        result.warnings += ["A regression of the base level needs four gauges of different sizes."] * bool(wanted)
        return pd.DataFrame()
    lines = {name: np.polyfit(values, y, 1) for name, values in x.items()}
    for name, (slope, intercept) in lines.items():
        result.notes.append(
            f"Base level (m3/s) = {np.exp(intercept):.4g} × {name}^{slope:.3f}; r = {np.corrcoef(x[name], y)[0, 1]:.3f}"
            " in logarithms."
        )
    for site, (name, value) in wanted.items():
        if not value > 0 or not x[name].min() <= np.log(value) <= x[name].max():
            result.warnings.append(
                f"The {name} of {site} lies outside the gauges' range, so its base level is an extrapolation."
            )
        rows.append(
            {
                "site": site.removeprefix("--"),
                "from": name,
                "value": value,
                "base_level": np.exp(lines[name][1]) * value ** lines[name][0],
                "unit": "m3/s",
            }
        )
    return pd.DataFrame(rows)
