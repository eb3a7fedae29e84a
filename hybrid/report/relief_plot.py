"""Catchments over shaded relief."""

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING

import numpy as np

from hybrid.core.arrays import Floats
from hybrid.core.sites import Site
from hybrid.report import axes as ax
from hybrid.report.page import Plot

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

Bounds = tuple[float, float, float, float]
_LABELLED = 15


def _bounds(points: Floats) -> Bounds:
    """A square on the ground around the points, with a margin."""
    low, high = points.min(axis=0), points.max(axis=0)
    stretch = np.array([1 / max(np.cos(np.radians(points[:, 1].mean())), 0.05), 1])
    half, centre = 0.62 * ((high - low) / stretch).max() * stretch, (low + high) / 2
    return *(centre - half), *(centre + half)


def relief_map(
    rings: Sequence[Floats],
    outlets: Sequence[Site],
    donors: Sequence[Site],
    elevations: Callable[[Bounds], Floats] | None,
) -> Plot:
    """With donors, a second panel draws back far enough to hold them."""

    def panel(axes: "Axes", bounds: Bounds, named: Sequence[Site]) -> None:
        from matplotlib.colors import LightSource, ListedColormap
        from scipy.ndimage import gaussian_filter

        west, south, east, north = bounds
        if elevations is not None and np.isfinite(heights := elevations(bounds)).any():
            step, known = 111_000 * (north - south) / len(heights), np.isfinite(heights)
            filled = gaussian_filter(np.where(known, heights, np.nanmean(heights)), 1.2)
            steep = np.quantile(np.hypot(*np.gradient(filled, step))[known], 0.9)
            colours = ListedColormap(np.linspace((0.72, 0.82, 0.68), (0.95, 0.9, 0.8), 64))
            image = LightSource().shade(
                filled, colours, blend_mode="soft", vert_exag=1 / max(steep, 1e-3), dx=step, dy=step
            )
            image[..., 3] = known
            axes.imshow(image, extent=(west, east, south, north), interpolation="none")
        for ring in rings:
            axes.plot(*ring.T, color=ax.INK, lw=1)
        for sites, marker, colour, size in ((donors, "o", ax.BLUE, 6), (outlets, "*", ax.RED, 12)):
            axes.plot([s.lon for s in sites], [s.lat for s in sites], marker, color=colour, ms=size, mec="white")
        for site in named[:_LABELLED]:
            axes.annotate(ax.label(site.id), (site.lon, site.lat), (6, 4), textcoords="offset points", size=8)
        ax.map_axes(axes, [south, north])
        axes.set(adjustable="box", xlim=(west, east), ylim=(south, north))

    def draw(figure: "Figure") -> None:
        panels = figure.subplots(1, 2 if donors else 1, squeeze=False)[0]
        panel(panels[0], _bounds(np.vstack(rings)), outlets)
        if donors:
            panel(panels[1], _bounds(np.vstack([*rings, [(site.lon, site.lat) for site in donors]])), donors)

    caption = "Catchments and their outlets (stars)" + (", and the donors (dots)." if donors else ".")
    return Plot(draw, caption, (8.4, 4.2) if donors else (6.0, 5.4))
