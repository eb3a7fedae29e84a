"""The reports of `peaks`: at a gauge, and over a region."""

import numpy as np
import pandas as pd

from hybrid.report.base import Report, without_blank
from hybrid.report.frequency_plots import Curve, cumulative_peaks, frequency_curves, peak_dates
from hybrid.report.page import Block, Section, Table
from hybrid.report.regional_plots import group_map
from hybrid.stochastic.peaks import events, seasons
from hybrid.stochastic.samples import plotting_positions
from hybrid.studies.log import Provenance
from hybrid.studies.peaks.gauge import CURVE_PERIODS, GaugePeaks
from hybrid.studies.peaks.region import RegionPeaks
from hybrid.studies.peaks.study import Findings


def present(found: Findings) -> Report:
    if isinstance(found.peaks, RegionPeaks):
        return _over_region(found.peaks, found.provenance)
    return _at_gauge(found.peaks, found.provenance)


def _tables(found: GaugePeaks) -> dict[str, pd.DataFrame]:
    above, starts, scale, unit = found.above, found.starts, found.gauge.scale, found.gauge.unit.name
    names, counts = seasons.season_names(starts), np.bincount(found.season, minlength=len(starts))
    excess = np.bincount(found.season, above.flows - found.base, len(starts)) / np.where(counts > 0, counts, np.nan)
    estimates = {
        "statistic": [statistic.name for statistic in found.statistics],
        "method": "peaks",
        **dict(zip(("estimate", "lower", "upper"), found.estimates * scale, strict=True)),
        "unit": unit,
        "law": found.law,
        "base_level": found.base * scale,
        "years": above.years,
        "separation_days": found.separation,
        "note": np.where(found.moved, "a limit is moved onto the estimate, which it missed", ""),
    }
    by_season = {
        "season": names,
        "first_day": np.add(starts, 1),
        "days": seasons.season_lengths(starts),
        "peaks_per_year": counts / above.years,
        "mean_excess": excess * scale,
        "unit": unit,
        "law_group": found.law_group + 1,
        "law_p_value": found.law_p_values[found.law_group],
    }
    tests = [(names[first], names[second], p_value) for first, second, p_value in found.season_tests]
    peaks = {"date": above.dates.astype(str), "flow": above.flows * scale, "unit": unit}
    tables = {
        "estimates": pd.DataFrame(estimates),
        "seasons": pd.DataFrame(by_season),
        "season_tests": pd.DataFrame(tests, columns=["season", "other_season", "p_value"]),
        "levels": found.levels.assign(level=found.levels["level"] * scale, unit=unit),
        "peaks": pd.DataFrame({**peaks, "season": np.array(names)[found.season]}),
    }
    for table in tables.values():
        table.insert(0, "site", found.gauge.id)
    return tables


def _at_gauge(found: GaugePeaks, provenance: Provenance) -> Report:
    gauge, flow, unit, tables = found.gauge, found.gauge.daily, found.gauge.unit.name, _tables(found)
    local = events.local_peaks(flow.values)
    tables["local_peaks"] = pd.DataFrame(
        {
            "site": gauge.id,
            "date": flow.dates[local].astype(str),
            "flow": flow.values[local] * gauge.scale,
            "unit": unit,
        }
    )
    answer, by_season = (
        without_blank(tables["estimates"], "note"),
        tables["seasons"].drop(columns=["site", "first_day"]),
    )

    def sections() -> list[Section]:
        estimate, lower, upper = found.curve
        curve = Curve(f"{found.law} exceedances", CURVE_PERIODS, estimate, lower, upper, found.confidence)
        sample = found.maxima, plotting_positions(len(found.maxima))
        plot = frequency_curves([curve], "max", unit, "The model against the yearly maxima.", sample, gauge.scale)
        higher = [level for rate in (2, 1, 0.5) if (level := found.everything.level_for(rate)) > found.base]
        counts = {
            f"above {level * gauge.scale:.4g} {unit}": found.everything.above(level).cumulative()
            for level in (found.base, *higher)
        }
        caption = "Λ(t) at several levels. Seasons start at the dashed lines, where the slope changes."
        blocks: list[Block] = [
            cumulative_peaks(counts, found.starts, caption),
            Table(by_season, "Seasons of one law group share a law of exceedances."),
        ]
        if len(tests := tables["season_tests"]):
            blocks.append(Table(tests, "Kolmogorov-Smirnov tests: under 0.05, two seasons' floods differ in size."))
        rule = "The lowest level whose yearly counts pass as Poisson (p of 0.1 or more) is taken."
        return [
            Section("Answer", [Table(answer), plot]),
            Section("Seasons", blocks),
            Section("Base level", [Table(tables["levels"], rule)]),
        ]

    return Report(f"Peaks over a threshold at {gauge.title}", provenance, tables, [answer, by_season], sections)


def _over_region(found: RegionPeaks, provenance: Provenance) -> Report:
    sites, groups, each = found.sites, found.groups, [_tables(gauge) for gauge in found.gauges]
    tables = {name: pd.concat([own[name] for own in each], ignore_index=True) for name in each[0]}
    tables["groups"] = pd.DataFrame(
        [(site.id, group, site.lat, site.lon) for site, group in zip(sites, groups, strict=True)],
        columns=["site", "group", "lat", "lon"],
    )
    summaries = {"group_seasons": pd.DataFrame(found.main_seasons)}
    if found.base_levels:
        levels = pd.DataFrame(found.base_levels).rename(columns={"predictor": "from", "level": "base_level"})
        summaries["base_levels"] = levels.assign(unit="m3/s")
    if found.regressions:
        summaries["base_level_regressions"] = pd.DataFrame(
            [(each.form.name, each.equation, "m3/s, km2", each.r2, each.error) for each in found.regressions],
            columns=["form", "equation", "units", "r2", "median_error"],
        )

    def sections() -> list[Section]:
        order = np.lexsort(np.array([[-site.lat for site in sites], groups]))
        largest = [peaks.above(peaks.level_for(1)).days for peaks in (found.gauges[i].everything for i in order)]
        counts = {f"group {group}": peaks.cumulative() for group, peaks in found.pooled.items()}
        plots = group_map(sites, groups), cumulative_peaks(counts, [], "Λ(t) of each group, over all its gauges.")
        return [
            Section("Groups", [*map(Table, summaries.values()), *plots]),
            Section("Dates of floods", [peak_dates([sites[i].id for i in order], largest, groups[order])]),
            Section("Gauges", [Table(tables["estimates"], "Estimates"), Table(tables["seasons"], "Seasons")]),
        ]

    return Report(
        f"Flood seasons of {len(sites)} gauges", provenance, tables | summaries, [*summaries.values()], sections
    )
