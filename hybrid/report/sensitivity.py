"""The reports of `sensitivity`: a ranking, or a posterior."""

from hybrid.report import sources
from hybrid.report.base import Place, Report
from hybrid.report.page import Section, Table
from hybrid.report.response_plots import histograms, ranked_bars
from hybrid.studies.sensitivity import Findings, Posterior

_POSTERIOR = (
    "Its parameters are sampled by Markov chains (DREAM) that start around the best fit to the gauge's record. The"
    " ranges are those of the parameters alone, in the units that --fix takes."
)
_RANKING = (
    "It was run with its parameters varied between their bounds. The index measures how much each one moves the result,"
    " and the margin is half its interval. The ranking holds for those bounds."
)


def present(found: Findings) -> Report:
    outcome = found.outcome
    if isinstance(outcome, Posterior):
        plot = histograms(outcome.shares, "Draws of each parameter, from its lower bound to its upper.")
        summary = outcome.summary.rename(columns={"unit": "measured in"})
        return Report(
            title=f"Parameter uncertainty at {found.site.id}",
            provenance=found.provenance,
            tables={"posterior": outcome.summary, "draws": outcome.draws},
            printed=[summary],
            sections=lambda: [Section("Posterior", [Table(summary), plot])],
            place=Place.of([found.site]),
            method=[f"{sources.MODEL} {_POSTERIOR}"],
        )
    table = outcome.indices.assign(unit=outcome.unit) if outcome.unit else outcome.indices.round(3)
    plot = ranked_bars(outcome.indices, outcome.quantity, outcome.unit, f"{outcome.quantity} of {outcome.response}.")
    return Report(
        title=f"Sensitivity of {outcome.response} at {found.site.id}",
        provenance=found.provenance,
        tables={"sensitivity": outcome.indices},
        printed=[table],
        sections=lambda: [Section("Ranking", [Table(table), plot])],
        place=Place.of([found.site]),
        method=[f"{sources.MODEL} {_RANKING}"],
        units={"sensitivity": dict.fromkeys(("index", "margin", "sigma"), outcome.unit)},
    )
