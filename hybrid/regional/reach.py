"""Whether the donors can speak for a site at all."""

import numpy as np

from hybrid.calibration.library import DonorLibrary
from hybrid.core.errors import listing
from hybrid.core.sites import Basin, Site, distances_km
from hybrid.regional.descriptors import describe
from hybrid.regional.pool import Pool

_FAR_KM = (100.0, 300.0)
_MARGIN = 0.1  # of a descriptor's range: among many descriptors, one is often just outside
_SAME_PLACE_KM, _SAME_AREA = 0.2, 0.02


def is_the_site(basin: Basin, site: Site) -> bool:
    """A gauge at the site's own outlet would bring its flow into the ungauged estimate."""
    close = abs(basin.site.area_km2 / site.area_km2 - 1) <= _SAME_AREA
    return basin.site is site or (close and distances_km([site], [basin.site])[0, 0] <= _SAME_PLACE_KM)


def reach_warnings(pool: Pool) -> list[str]:
    found, nearest = [], pool.km[-1, :-1].min()
    spacing = np.median(np.sort(pool.km[:-1, :-1], axis=1)[:, 1]) if pool.n > 1 else 0.0
    if nearest > np.clip(3 * spacing, *_FAR_KM):
        found.append(
            f"The site is far from its donors: the nearest is {nearest:,.0f} km away. Check the position and the sign"
            " of the longitude."
        )
    known = pool.descriptors
    low, high, own = known.values[:-1].min(axis=0), known.values[:-1].max(axis=0), known.values[-1]
    margin = np.where(np.arange(len(own)) == 0, 0, np.maximum(_MARGIN * (high - low), 0.05 * np.abs(own)))
    outside = np.flatnonzero((own < low - margin) | (own > high + margin))
    if len(outside):
        shown = (f"{known.names[i]} is {own[i]:.4g} (donors {low[i]:.4g} to {high[i]:.4g})" for i in outside)
        found.append(f"The site lies outside the donors' range, so this is an extrapolation: {listing(shown, 6)}.")
    return found


def unused_descriptors(pool: Pool) -> list[str]:
    lacking = [name for name in describe(pool.sites[0]) if name not in describe(pool.site)]
    return (
        [f"The donors have descriptors that the site lacks, and which are not used: {listing(lacking, 8)}."]
        if lacking
        else []
    )


def weather_warnings(site: Site, library: DonorLibrary) -> list[str]:
    """A model makes up for the faults of the weather that it was calibrated on, and for no others."""
    if site.weather is None or library.weather is None:
        return []
    (product, first, last), found = library.weather, []
    if product and site.weather.product != product:
        own = site.weather.product or "of another or unstated source"
        found.append(
            f"The donors were calibrated on {product} weather and the site's is {own}. A bias between the two passes"
            " into the estimate."
        )
    start, end = (int(str(day)[:4]) for day in site.weather.dates[[0, -1]])
    shared = min(end, last) - max(start, first) + 1
    if shared < 0.6 * max(end - start + 1, last - first + 1):
        found.append(
            f"The site's weather covers the period {start}-{end} and the donors' {first}-{last}. The estimate describes"
            " the site's years."
        )
    return found
