"""A library without daily data: the yearly values and fits that the methods would have computed from it."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from hybrid.calibration.library import DonorLibrary
from hybrid.calibration.transfers import Transfers, fit_key, own_key, variable_key
from hybrid.data.series import Origin, Summary
from hybrid.data.sites import Basin, Region
from hybrid.errors import InputError
from hybrid.regional import engine
from hybrid.regional.descriptors import AREA, describe
from hybrid.regional.ensemble import Hybrid
from hybrid.regional.thesis import Hybrid1993
from hybrid.stochastic.analysis import Analysis


def summarised(library: DonorLibrary, analyses: Mapping[Analysis, object], credit: str) -> DonorLibrary:
    """It answers these analyses, at any return period, from the gauges that can serve them all."""
    transfers = Transfers(library)
    hybrid, thesis = (engine.with_transfers(method, transfers) for method in (Hybrid(), Hybrid1993()))
    basins = library.region.basins
    for analysis in analyses:
        basins = hybrid.donors(engine.usable_basins(basins, analysis)[0], analysis)
    if not basins:
        raise InputError("No gauge can serve all the statistics that are to be kept.")
    columns = [library.region.basins.index(basin) for basin in basins]
    every = [
        e.years
        for a in analyses
        for b in basins
        for e in (a.extremes(b), transfers.own(b, hybrid.objective(a), a.variable))
    ]
    years = np.arange(min(y.min() for y in every), max(y.max() for y in every) + 1)
    kept = {"years": years.astype(float)}
    for analysis in analyses:
        variable, objective = analysis.variable, hybrid.objective(analysis)
        for key, records in (
            (
                f"observed_{variable_key(variable)}",
                [transfers.shared_years(basin, analysis) for basin in basins],
            ),
            (own_key(variable, objective), [transfers.own(basin, objective, variable) for basin in basins]),
        ):
            kept[key] = np.full((len(basins), len(years)), np.nan)
            for row, record in zip(kept[key], records, strict=True):
                row[record.years - years[0]] = record.values
        floods = variable.kind == "max" and variable.months == 12
        for fitted, name in [
            (analysis, objective),
            *[(thesis.law_for(analysis), thesis.objective(analysis))] * floods,
        ]:
            kept[fit_key(fitted, name)] = np.array(
                [transfers.table(b.site, basins, name, fitted)[:, columns] for b in basins]
            )
    variables = {analysis.variable: (years, years.astype(float)) for analysis in analyses}
    sites = [
        replace(b.site, weather=None, descriptors={k: v for k, v in describe(b.site).items() if k != AREA})
        for b in basins
    ]
    notes = tuple(f"{analysis.variable}, {analysis.law.name} by {analysis.fit}" for analysis in analyses)
    region = Region(
        tuple(Basin(site, Summary(variables)) for site in sites),
        (),
        library.region.synthetic,
        Origin(notes=notes),
    )
    return replace(library, region=region, kept=kept, credit=credit)
