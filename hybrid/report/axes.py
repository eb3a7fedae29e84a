"""Colours and axes that the plots share."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from hybrid.core.arrays import MONTH_NAMES, Floats

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Okabe and Ito's colours, which colour-blind readers can tell apart.
BLUE, ORANGE, GREEN, PINK, SKY, RED = "#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00"
INK, GREY = "#1c2530", "#9aa5b1"
COLOURS = (BLUE, RED, GREEN, PINK, ORANGE, SKY, INK, GREY)
_PERIODS = (1.1, 2, 5, 10, 20, 50, 100, 200, 500, 1000, 10_000, 100_000)


def colour(index: int) -> str:
    return COLOURS[index % len(COLOURS)]


def unit_label(unit: str) -> str:
    return unit.replace("3", "³")


def paper(periods: ArrayLike, kind: str) -> Floats:
    """The place of a return period on probability paper: Gumbel's for floods, the normal one for low flows."""
    rarity = 1 / np.asarray(periods, dtype=float)
    return np.asarray(-np.log(-np.log1p(-rarity)) if kind == "max" else -special.ndtri(rarity))


def period_axis(axes: "Axes", kind: str) -> None:
    low, high = axes.get_xlim()
    ticks = [period for period in _PERIODS if low <= paper(period, kind) <= high]
    axes.set_xticks(paper(ticks, kind), [f"{period:g}" for period in ticks])
    axes.set_xlabel(f"Return period (years), on {'Gumbel' if kind == 'max' else 'normal'} paper")
    axes.grid()


def log_axis(axes: "Axes", which: str = "y") -> None:
    """A logarithmic scale with plain numbers."""
    from matplotlib.ticker import FuncFormatter, LogLocator, NullLocator

    getattr(axes, f"set_{which}scale")("log")
    low, high = getattr(axes, f"get_{which}lim")()
    axis, decades = getattr(axes, f"{which}axis"), np.log10(high / low)
    axis.set_major_locator(
        LogLocator(subs=(1,) if decades > 2.5 else (1, 2, 5) if decades > 0.9 else (1, 1.5, 2, 3, 5, 7))
    )
    axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    axis.set_minor_locator(NullLocator())


def month_axis(axes: "Axes") -> None:
    axes.set_xticks(np.linspace(0, 365, 13)[:-1], [name[:3] for name in MONTH_NAMES], ha="left")
    axes.set_xlim(0, 365)


def map_axes(axes: "Axes", lats: Sequence[float] | Floats) -> None:
    axes.set_aspect(1 / max(np.cos(np.radians(np.mean(lats))), 0.05), adjustable="datalim")
    axes.set(xlabel="Longitude (°)", ylabel="Latitude (°)")
    axes.ticklabel_format(useOffset=False)
    axes.locator_params(nbins=5)


def label(text: str, most: int = 24) -> str:
    """Users' text as a short label that SVG can hold."""
    plain = "".join(c for c in text if c.isprintable())
    return plain if len(plain) <= most else plain[: most - 1] + "…"
