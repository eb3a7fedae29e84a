"""What a library keeps of the donors' simulations: to answer sooner, or in place of daily data."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from hybrid.calibration.library import DonorLibrary
from hybrid.calibration.transfers import Transfers, fit_key, own_key, variable_key
from hybrid.core.arrays import Floats
from hybrid.core.errors import InputError
from hybrid.core.series import Origin, Summary
from hybrid.core.sites import Basin, Region
from hybrid.regional import engine
from hybrid.regional.descriptors import AREA, describe
from hybrid.regional.methods.hybrid import Hybrid
from hybrid.regional.methods.hybrid_1993 import Hybrid1993
from hybrid.regional.pool import MOST_DONORS
from hybrid.stochastic.analysis import Analysis


def _simulations(
    library: DonorLibrary, basins: Sequence[Basin], analyses: Sequence[Analysis], everything: bool
) -> dict[str, Floats]:
    """Each gauge's own simulated extremes, and the laws that every model gives at every gauge.

    With `everything`, also the observed extremes, and the laws that hybrid-1993 needs for floods.
    """
    transfers = Transfers(library)
    hybrid, thesis = engine.with_transfers(Hybrid(), transfers), engine.with_transfers(Hybrid1993(), transfers)
    spans = [int(str(day)[:4]) for basin in basins if basin.site.weather for day in basin.site.weather.dates[[0, -1]]]
    years = np.arange(min(spans), max(spans) + 2)
    kept: dict[str, Floats] = {"years": years.astype(float)}
    for analysis in analyses:
        variable, objective = analysis.variable, hybrid.objective(analysis)
        tables = {own_key(variable, objective): [transfers.own(basin, objective, variable) for basin in basins]}
        laws = [(analysis, objective)]
        if everything:
            tables[f"observed_{variable_key(variable)}"] = [transfers.shared_years(basin, analysis) for basin in basins]
            laws += [(thesis.law_for(analysis), thesis.objective(analysis))] * (
                variable.kind == "max" and variable.months == 12
            )
        for key, records in tables.items():
            kept[key] = np.full((len(basins), len(years)), np.nan)
            for row, record in zip(kept[key], records, strict=True):
                row[record.years - years[0]] = record.values
        for fitted, name in laws:
            fits = [transfers.fits([basin.site], basins, name, fitted) for basin in basins]
            kept[fit_key(fitted, name)] = np.array([[*fit.parameters, fit.zero_share] for fit in fits])
    return kept


def _serving_all(library: DonorLibrary, analyses: Sequence[Analysis]) -> Sequence[Basin]:
    basins, hybrid = library.region.basins, engine.with_transfers(Hybrid(), Transfers(library))
    for analysis in analyses:
        basins = hybrid.donors(engine.usable_basins(basins, analysis)[0], analysis)
    return basins


def shortcuts(library: DonorLibrary, analyses: Sequence[Analysis]) -> dict[str, Floats]:
    """Simulations that every estimate would repeat. A large library has none: they grow with its square.

    Nor has one in which some gauge is no donor.
    """
    basins = library.region.basins
    if len(basins) > MOST_DONORS or len(_serving_all(library, analyses)) < len(basins):
        return {}
    return _simulations(library, basins, analyses, everything=False)


def summarised(library: DonorLibrary, analyses: Sequence[Analysis], credit: str) -> DonorLibrary:
    """A library without daily data, which answers these analyses at any return period."""
    if not (basins := _serving_all(library, analyses)):
        raise InputError("No gauge can serve all the statistics that are to be kept.")
    kept = {key: _rounded(values) for key, values in _simulations(library, basins, analyses, everything=True).items()}
    summary = Summary({analysis.variable: (np.arange(0), np.empty(0)) for analysis in analyses})
    sites = [
        replace(b.site, weather=None, descriptors={k: v for k, v in describe(b.site).items() if k != AREA})
        for b in basins
    ]
    notes = tuple(f"{analysis.variable}, {analysis.law.name} by {analysis.fit}" for analysis in analyses)
    region = Region(tuple(Basin(site, summary) for site in sites), (), library.region.synthetic, Origin(notes=notes))
    return replace(library, region=region, kept=kept, credit=credit)


def _rounded(values: Floats) -> Floats:
    """To four digits, which compress well enough to ship."""
    mantissa, exponent = np.frexp(values)
    return np.ldexp(np.round(mantissa * 2**13) / 2**13, exponent).astype(np.float32)
