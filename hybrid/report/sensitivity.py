"""The reports of `sensitivity`: a ranking, or a posterior."""

from hybrid.report.base import Report
from hybrid.report.page import Section, Table
from hybrid.report.response_plots import histograms, ranked_bars
from hybrid.studies.sensitivity import Findings, Posterior


def present(found: Findings) -> Report:
    outcome = found.outcome
    if isinstance(outcome, Posterior):
        plot = histograms(outcome.shares, "Draws of each parameter, from its lower bound to its upper.")
        return Report(
            title=f"Parameter uncertainty at {found.site.id}",
            provenance=found.provenance,
            tables={"posterior": outcome.summary, "draws": outcome.draws},
            printed=[outcome.summary],
            sections=lambda: [Section("Posterior", [Table(outcome.summary), plot])],
        )
    table, caption = outcome.indices, f"{outcome.quantity} of {outcome.response}."
    plot = ranked_bars(table["parameter"], table["index"], table["margin"], outcome.quantity, caption)
    return Report(
        title=f"Sensitivity of {outcome.response} at {found.site.id}",
        provenance=found.provenance,
        tables={"sensitivity": table},
        printed=[table],
        sections=lambda: [Section("Ranking", [plot, Table(table)])],
    )
