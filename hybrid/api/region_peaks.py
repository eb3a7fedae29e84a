"""Flood seasons and base levels over a region."""

from typing import Any

import numpy as np
import pandas as pd

from hybrid.api.arguments import OutputUnit
from hybrid.api.gauge import Gauge
from hybrid.api.gauge_peaks import Choices, Study, study_gauge
from hybrid.api.result import Result
from hybrid.core.arrays import Ints
from hybrid.core.errors import InputError
from hybrid.core.series import Series
from hybrid.core.sites import Region, check_area
from hybrid.core.units import parse_flow
from hybrid.report.frequency_plots import cumulative_peaks, peak_dates
from hybrid.report.page import Section, Table
from hybrid.report.regional_plots import group_map
from hybrid.stochastic.peaks import events, seasons


def study_region(
    result: Result,
    region: Region,
    choices: Choices,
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
            studies.append(study_gauge(result, gauge, choices))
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
    return {
        "main_season": seasons.season_names(starts)[i],
        "first_day": starts[i] + 1,
        "days": int(lengths[i]),
        "share_of_peaks": counts[i] / counts.sum(),
    }


def _base_levels(result: Result, studies: list[Study], wanted: dict[str, tuple[str, float]]) -> pd.DataFrame:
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
