"""Plots of a region: maps, estimates against at-site values, and the workings of the classical methods."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from hybrid.core.arrays import Floats, Ints
from hybrid.core.sites import Site
from hybrid.regional.base import Detail, Scatter, Tree
from hybrid.report import axes as ax
from hybrid.report.page import Block, Plot, Table

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_LABELLED = 5
_COLUMNS = 3


def donor_map(site: Site, gauges: Sequence[Site], weights: Mapping[str, float]) -> Plot:
    def draw(figure: "Figure") -> None:
        axes = figure.subplots()
        lat, lon, share = np.array([(g.lat, g.lon, weights.get(g.id, 0)) for g in gauges]).T
        lon = site.lon + (lon - site.lon + 180) % 360 - 180
        if (share == 0).any():
            axes.plot(lon[share == 0], lat[share == 0], "o", ms=3, color=ax.GREY, label="other gauges")
        if share.any():
            axes.scatter(lon[share > 0], lat[share > 0], 15 + 700 * share[share > 0], ax.BLUE, alpha=0.55, lw=0)
            axes.plot([], [], "o", color=ax.BLUE, alpha=0.55, label="donors, by weight")
        axes.plot(site.lon, site.lat, "*", ms=14, color=ax.RED, mec="white", label="site")
        if len(gauges) <= 25:
            for i in np.argsort(-share, kind="stable")[: min(_LABELLED, np.count_nonzero(share))]:
                axes.annotate(ax.label(gauges[i].id), (lon[i], lat[i]), (7, 5), textcoords="offset points", size=8)
        ax.map_axes(axes, lat)
        axes.margins(0.08)
        axes.legend(loc="best")

    return Plot(draw, "The site and the gauges.")


def group_map(sites: Sequence[Site], groups: Ints) -> Plot:
    def draw(figure: "Figure") -> None:
        axes = figure.subplots()
        lat, lon = np.array([(site.lat, site.lon) for site in sites]).T
        for group in np.unique(groups):
            axes.plot(
                lon[groups == group],
                lat[groups == group],
                "os^Dv"[(group - 1) % 5],
                color=ax.colour(group - 1),
                label=f"group {group}",
            )
        ax.map_axes(axes, lat)
        axes.legend()

    return Plot(draw, "Gauges grouped by the seasons of their floods. Their position plays no part in the grouping.")


def _panels(figure: "Figure", count: int) -> list["Axes"]:
    columns = min(count, _COLUMNS)
    return [figure.add_subplot(-(-count // columns), columns, i + 1) for i in range(count)]


def _panel_size(count: int) -> tuple[float, float]:
    return (4.2, 3.4) if count == 1 else (2.8 * min(count, _COLUMNS) + 0.3, 2.7 * -(-count // _COLUMNS) + 0.2)


def against_observed(pairs: Mapping[str, tuple[Floats, Floats]], unit: str, caption: str) -> Plot:
    """Observed and estimated values by title, on like logarithmic axes. Zeros cannot be shown."""

    def draw(figure: "Figure") -> None:
        values = np.concatenate([np.concatenate(pair) for pair in pairs.values()])
        limits = (values[values > 0].min() / 1.5, values.max() * 1.5) if (values > 0).any() else (0.1, 1)
        for axes, (title, (observed, estimated)) in zip(_panels(figure, len(pairs)), pairs.items(), strict=True):
            axes.plot(limits, limits, color=ax.GREY, lw=1)
            shown = (observed > 0) & (estimated > 0)
            axes.plot(observed[shown], estimated[shown], "o", ms=3, color=ax.BLUE, alpha=0.7, mew=0)
            axes.set(xlim=limits, ylim=limits, xlabel=f"At site ({ax.unit_label(unit)})", ylabel="Estimated")
            axes.set_title(ax.label(title, 32), size=9)
            ax.log_axis(axes, "x")
            ax.log_axis(axes, "y")

    return Plot(draw, caption, _panel_size(len(pairs)))


def error_maps(errors: Mapping[str, pd.DataFrame], caption: str) -> Plot:
    """Each table has the columns lat, lon and error, a log ratio."""

    def draw(figure: "Figure") -> None:
        limit = float(
            np.log(2) * np.ceil(max(np.quantile(np.abs(pd.concat(errors.values())["error"]), 0.9), 0.1) / np.log(2))
        )
        panels = _panels(figure, len(errors))
        for axes, (title, table) in zip(panels, errors.items(), strict=True):
            dots = axes.scatter(
                table["lon"],
                table["lat"],
                22,
                table["error"],
                cmap="RdBu",
                vmin=-limit,
                vmax=limit,
                edgecolors=ax.GREY,
                lw=0.4,
            )
            ax.map_axes(axes, table["lat"].to_numpy())
            axes.set_title(ax.label(title, 32), size=9)
        figure.subplots_adjust(right=0.86)
        bar = figure.colorbar(dots, figure.add_axes((0.89, 0.2, 0.015, 0.65)), extend="both")
        bar.set_ticks([-limit, 0, limit], labels=[f"÷ {np.exp(limit):.0f}", "right", f"× {np.exp(limit):.0f}"])

    width, height = _panel_size(len(errors))
    return Plot(draw, caption, (width + 0.6, height))


def detail_block(method: str, detail: Detail) -> Block:
    title, content = f"{method}: {detail.title}", detail.content
    if isinstance(content, pd.DataFrame):
        return Table(content, title, folded=len(content) > 12)
    if isinstance(content, Scatter):
        return Plot(lambda figure: _scatter(figure.subplots(), content), title, (5.0, 3.4))
    if isinstance(content, Tree):
        return Plot(lambda figure: _tree(figure, content), title)
    return f"{title}: {content}"


def _scatter(axes: "Axes", scatter: Scatter) -> None:
    axes.plot(*scatter.points[~scatter.chosen].T, "o", ms=3.5, color=ax.GREY, label="other gauges")
    axes.plot(*scatter.points[scatter.chosen].T, "o", ms=4.5, color=ax.BLUE, label="the site's region")
    if scatter.site is not None:
        axes.plot(*scatter.site, "*", ms=14, color=ax.RED, mec="white", label="site")
    axes.set(xlabel=scatter.labels[0], ylabel=scatter.labels[1])
    axes.legend()


def _tree(figure: "Figure", tree: Tree) -> None:
    from scipy.cluster import hierarchy

    axes = figure.subplots()
    figure.subplots_adjust(bottom=0.2)
    cut = tree.linkage[1 - tree.classes, 2] if tree.classes > 1 else np.inf
    labels, size = [ax.label(name, 12) for name in tree.labels], float(np.clip(450 / len(tree.labels), 3, 8))
    hierarchy.dendrogram(
        tree.linkage,
        ax=axes,
        labels=labels,
        color_threshold=cut,
        above_threshold_color=ax.GREY,
        leaf_font_size=size,
        leaf_rotation=90,
    )
    axes.set_ylabel("Ward's distance")
