"""Plots of how a result responds to the weather or to the parameters."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from hybrid.report.axes import BLUE, INK, label
from hybrid.report.page import Plot

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_LABELS = 144


def response_surface(rows: pd.DataFrame, title: str) -> Plot:
    """`rows` holds one statistic for each pair of a warming and a change of precipitation."""
    across, up = rows["precip_change"].unique(), rows["warming"].unique()
    grid = rows.pivot(index="warming", columns="precip_change", values="change_percent").loc[up, across].to_numpy()

    def draw(figure: "Figure") -> None:
        axes, reach = figure.subplots(), max(np.abs(grid).max(), 1)
        cells = axes.pcolormesh(grid, cmap="BrBG", vmin=-reach, vmax=reach)
        figure.colorbar(cells, label="Change (%)")
        axes.set_xticks(np.arange(len(across)) + 0.5, [label(text, 10) for text in across])
        axes.set_yticks(np.arange(len(up)) + 0.5, [label(text, 10) for text in up])
        axes.set(xlabel="Change of precipitation (%)", ylabel="Warming (°C)")
        for (row, column), value in np.ndenumerate(grid) if grid.size <= _MOST_LABELS else ():
            ink = "white" if abs(value) > 0.6 * reach else INK
            axes.text(column + 0.5, row + 0.5, f"{round(value):+d}", ha="center", va="center", color=ink)

    return Plot(draw, f"Change of {title}, in percent.", (6.0, 3.4))


def ranked_bars(names: pd.Series, values: pd.Series, margins: pd.Series, quantity: str, caption: str) -> Plot:
    def draw(figure: "Figure") -> None:
        figure.subplots_adjust(left=0.24)
        axes = figure.subplots()
        axes.barh(range(len(names)), values, xerr=margins, color=BLUE, ecolor=INK)
        axes.set_yticks(range(len(names)), [label(name) for name in names])
        axes.invert_yaxis()
        axes.set_xlabel(quantity)

    return Plot(draw, caption, (7.5, 1 + 0.2 * len(names)))


def histograms(shares: pd.DataFrame, caption: str) -> Plot:
    """Each column holds values from 0 to 1."""
    rows = -(-shares.shape[1] // 4)

    def draw(figure: "Figure") -> None:
        figure.subplots_adjust(left=0.03, hspace=0.8)
        for index, name in enumerate(shares.columns):
            axes = figure.add_subplot(rows, 4, index + 1)
            axes.hist(shares[name], 40, range=(0, 1), color=BLUE)
            axes.set(xlim=(0, 1), xticks=(0, 1), yticks=())
            axes.set_title(label(name), fontsize=8)

    return Plot(draw, caption, (7.5, 0.3 + 1.1 * rows))
