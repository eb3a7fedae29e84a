"""The table and the plot of design hydrographs."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

import pandas as pd

from hybrid.report import axes as ax
from hybrid.report.base import named
from hybrid.report.page import Plot, Section
from hybrid.stochastic.design_flood import DAYS
from hybrid.studies.design_flood import DesignFlood
from hybrid.studies.output_unit import OutputUnit

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_PLOTS = 6


def tables(
    floods: Sequence[DesignFlood], unit: OutputUnit, areas: Mapping[str, float | None]
) -> dict[str, pd.DataFrame]:
    parts = [
        pd.DataFrame({"site": each.site, "return_period": each.period, "day": DAYS}).assign(
            flow=each.flow * unit.scale(areas[each.site]), unit=unit.name, time_step="1 day"
        )
        for each in floods
    ]
    return {"design_hydrograph": pd.concat(parts, ignore_index=True)} if parts else {}


def section(floods: Sequence[DesignFlood], unit: OutputUnit, areas: Mapping[str, float | None]) -> Section:
    return Section(
        "Design hydrograph", [_plot(each, unit.name, unit.scale(areas[each.site])) for each in floods[:_MOST_PLOTS]]
    )


def _plot(flood: DesignFlood, unit: str, scale: float) -> Plot:
    def draw(figure: "Figure") -> None:
        axes = figure.subplots()
        axes.bar(DAYS, flood.flow * scale, 0.92, color=ax.BLUE, label="daily mean")
        if flood.peak is not None:
            axes.plot(0, flood.peak * scale, "v", color=ax.RED, label="instantaneous peak")
        axes.set(xlabel="Days from the peak", ylabel=ax.quantity(unit), xticks=DAYS[::2])
        ax.plain_numbers(axes)
        axes.legend(loc="upper right")

    return Plot(draw, f"The {flood.period:g}-year flood at {named(flood.site)}, at a time step of one day.", (6.0, 2.5))
