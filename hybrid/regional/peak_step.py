"""From the highest daily mean to the instantaneous peak: Qp / Qd = 1 + c·A^-0.3 (Fuller 1914)."""

from collections.abc import Sequence

import numpy as np

from hybrid.core.errors import InputError
from hybrid.core.sites import Basin
from hybrid.core.statistic import Variable
from hybrid.stochastic.analysis import remembered
from hybrid.stochastic.extremes import observed_extremes

FULLER = 2.66  # for km²; 2 for mi²
EXPONENT = -0.3
_LEAST_YEARS = 5


def _coefficient(basin: Basin, variable: Variable) -> float:
    """The c that the gauge's peaks and daily maxima of the same years give; NaN without enough of them."""
    if basin.peaks is None or variable.months < 12:
        return np.nan
    try:
        peaks, daily = observed_extremes(basin.peaks, variable), observed_extremes(basin.flow, variable)
    except InputError:
        return np.nan
    _, first, second = np.intersect1d(peaks.years, daily.years, return_indices=True)
    if len(first) < _LEAST_YEARS or not daily.values[second].any():
        return np.nan
    return max(peaks.values[first].sum() / daily.values[second].sum() - 1, 0) / basin.site.area_km2**EXPONENT


def peak_factor(area_km2: float, donors: Sequence[Basin] = (), variable: Variable | None = None) -> tuple[float, str]:
    """The factor, with c from the donors that have peaks if there are any, and its label."""
    found = (
        [remembered(b, (variable, "peaks"), lambda b=b: _coefficient(b, variable)) for b in donors] if variable else []
    )
    known = [c for c in found if np.isfinite(c)]
    factor = 1 + (float(np.median(known)) if known else FULLER) * area_km2**EXPONENT
    source = f"the ratio at {len(known)} gauges that have both" if known else "Fuller's formula"
    return (
        factor,
        f"instantaneous peak: the daily value × {factor:.2f}, by {source}; the interval omits the error of that factor",
    )
