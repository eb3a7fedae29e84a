"""The report of `inspect`."""

import pandas as pd

from hybrid.core.series import AnnualSeries, FlowRecord
from hybrid.report.base import Report
from hybrid.report.frequency_plots import hydrograph, yearly_series
from hybrid.report.page import Block, Plot, Section, Table
from hybrid.studies.inspect import Description, Findings

_PLOTTED = 6
_SHOWN = ["station", "variable", "unit", "first", "last", "n_valid", "n_missing", "mean", "max", "usable_years"]


def present(found: Findings) -> Report:
    table = pd.DataFrame(found.descriptions, columns=Description._fields)
    series: list[Block] = [Table(table[_SHOWN]), *map(_plot, found.series[:_PLOTTED])] if found.series else []
    if (library := found.library) is None:
        return Report(
            "What was read", found.provenance, {"series": table}, [table[_SHOWN]], lambda: [Section("Series", series)]
        )
    held = {"statistics": library.statistics, "descriptors": library.descriptors, "gauges": library.gauges}
    held = {name: part for name, part in held.items() if len(part)}
    return Report(
        title=f"The library {library.name}",
        provenance=found.provenance,
        tables={"series": table, **held},
        printed=[*held.values(), *([table[_SHOWN]] if found.series else [])],
        sections=lambda: [
            *(Section(name.title(), [Table(part)]) for name, part in held.items()),
            Section("Series", series),
        ],
    )


def _plot(item: FlowRecord) -> Plot:
    caption = f"{item.station.id or item.origin.label}, {item.variable}."
    if isinstance(item, AnnualSeries):
        return yearly_series(item.years, item.values, item.unit, caption)
    return hydrograph(item.dates, {item.variable: item.values}, item.unit, caption)
