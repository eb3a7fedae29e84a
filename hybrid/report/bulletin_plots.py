"""The floods of a Bulletin 17C study: gauged, historic and censored, with their thresholds."""

from typing import TYPE_CHECKING

import numpy as np

from hybrid.core.arrays import Floats
from hybrid.report import axes as ax
from hybrid.report.frequency_plots import Curve, curve_lines
from hybrid.report.page import Plot
from hybrid.stochastic.bulletin17c.study import Study

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# Marker, colour and fill.
_STYLES = {
    "gauged": ("o", ax.INK, ax.INK),
    "historic": ("^", ax.RED, ax.RED),
    "low outlier": ("o", ax.INK, "white"),
    "interval": ("s", ax.GREEN, ax.GREEN),
    "less than": ("v", ax.GREEN, "white"),
    "greater than": ("^", ax.GREEN, "white"),
}


def _floods(axes: "Axes", study: Study, x: Floats, scale: float) -> None:
    """Each recorded flood at its `x`, and the level under which floods are censored."""
    known = study.recorded
    for kind, (marker, colour, fill) in _STYLES.items():
        if (own := (known.kinds == kind) & np.isfinite(x)).any():
            axes.plot(x[own], known.values[own] * scale, marker, ms=4, color=colour, mfc=fill, label=kind, zorder=3)
    between = known.kinds == "interval"
    axes.vlines(x[between], known.lower[between] * scale, known.upper[between] * scale, color=ax.GREEN, lw=1)
    if study.low_threshold:
        axes.axhline(study.low_threshold * scale, color=ax.GREY, ls="--", lw=1, label="low-outlier threshold")


def fitted_floods(study: Study, curve: Curve, unit: str, caption: str, scale: float) -> Plot:
    def draw(figure: "Figure") -> None:
        axes = figure.subplots()
        figure.subplots_adjust(right=0.73)
        curve_lines(axes, [curve._replace(name="log-pearson3")], "max", scale)
        _floods(axes, study, ax.paper(1 / (1 - study.recorded.positions), "max"), scale)
        for i, flow in enumerate(sorted({threshold.flow for threshold in study.thresholds})):
            axes.axhline(flow * scale, color=ax.ORANGE, ls=":", lw=1.2, label=None if i else "perception threshold")
        ax.log_axis(axes)
        axes.set_ylabel(ax.unit_label(unit))
        ax.period_axis(axes, "max")
        axes.legend(loc="upper left", bbox_to_anchor=(1.01, 1))

    return Plot(draw, caption)


def flood_history(study: Study, unit: str, scale: float) -> Plot:
    def draw(figure: "Figure") -> None:
        axes = figure.subplots()
        figure.subplots_adjust(right=0.73)
        for i, (first, last, flow) in enumerate(study.thresholds):
            label = None if i else "under the perception\nthreshold"
            axes.fill_between([first - 0.5, last + 0.5], 0, flow * scale, color=ax.ORANGE, alpha=0.3, lw=0, label=label)
        _floods(axes, study, study.recorded.years.astype(float), scale)
        axes.set(xlabel="Year", ylabel=ax.unit_label(unit), ylim=(-0.02 * axes.get_ylim()[1], None))
        axes.locator_params(axis="x", integer=True)
        axes.legend(loc="upper left", bbox_to_anchor=(1.01, 1))

    return Plot(
        draw, "The floods, year by year. A shaded year with no mark had a flood under its threshold.", (7.5, 2.8)
    )
