"""The report of `inspect`."""

import pandas as pd

from hybrid.core.series import AnnualSeries, FlowRecord
from hybrid.report.base import Report
from hybrid.report.frequency_plots import hydrograph, yearly_series
from hybrid.report.page import Plot, Section, Table
from hybrid.studies.inspect import Findings

_PLOTTED = 6
_SHOWN = ["station", "variable", "unit", "first", "last", "n_valid", "n_missing", "mean", "max", "usable_years"]


def present(found: Findings) -> Report:
    table = pd.DataFrame(found.descriptions)
    return Report(
        title="What was read",
        provenance=found.provenance,
        tables={"series": table},
        printed=[table[_SHOWN]],
        sections=lambda: [Section("Series", [Table(table[_SHOWN]), *map(_plot, found.series[:_PLOTTED])])],
    )


def _plot(item: FlowRecord) -> Plot:
    caption = f"{item.station.id or item.origin.label}, {item.variable}."
    if isinstance(item, AnnualSeries):
        return yearly_series(item.years, item.values, item.unit, caption)
    return hydrograph(item.dates, {item.variable: item.values}, item.unit, caption)
