"""The report of `compare`."""

import pandas as pd

from hybrid.core.errors import listing, percent
from hybrid.regional.scores import log_errors
from hybrid.report.base import Report
from hybrid.report.page import Block, Section, Table
from hybrid.report.regional_plots import against_observed, error_maps
from hybrid.studies.compare import Findings

_PRINTED = [
    "statistic",
    "method",
    "sites",
    "declined",
    "rmse_log",
    "bias_log",
    "median_error",
    "coverage",
    "versus_best",
]
_MAPPED = 3
_MEANING = (
    "Each gauge is estimated without its own flow, and set against the value from its own record. RMSE log is the root"
    " mean square of ln(estimate / at-site value), and bias log its median; 0.3 is an error of about 35%. Median error"
    " is relative. Coverage is the share of at-site values inside the {} interval. Versus best says, by a paired"
    " bootstrap over the gauges, whether a method is behind the leader by more than noise. The at-site values have"
    " sampling noise of their own."
)


def present(found: Findings) -> Report:
    return Report(
        title=f"Comparison of methods on {len(found.sites)} gauges",
        provenance=found.provenance,
        tables={"estimates": found.estimates, "scores": found.scores, "declined": found.declined},
        printed=[found.scores[_PRINTED]],
        sections=lambda: [
            Section("Ranking", ranking(found)),
            *(_plots(found, str(name), rows) for name, rows in found.scores.groupby("statistic", sort=False)),
            Section("Declined", [Table(found.declined) if len(found.declined) else "No method declined any site."]),
        ],
        facts={"calibrations_computed": found.calibrations_computed},
    )


def ranking(found: Findings) -> list[Block]:
    blocks: list[Block] = []
    for statistic, rows in found.scores.groupby("statistic", sort=False):
        if len(level := rows["method"][rows["versus_best"] == "within noise"]):
            verdict = f"within noise of it: {listing(level)}"
        else:
            verdict = "its lead is more than noise" if len(rows) > 1 else "it ran alone"
        shown = rows.drop(columns=["statistic", "unscored", "gap_lower", "gap_upper"]).round(3)
        blocks.append(Table(shown, f"{statistic}: {rows['method'].iloc[0]} leads; {verdict}."))
    return [*blocks, _MEANING.format(percent(found.confidence))]


def _plots(found: Findings, statistic: str, scores: pd.DataFrame) -> Section:
    own = found.estimates[(found.estimates["statistic"] == statistic) & (found.estimates["observed"] > 0)]
    pairs, errors = {}, {}
    for rank, method in enumerate(scores["method"]):
        rows = own[own["method"] == method]
        pairs[method] = rows["observed"].to_numpy(), rows["estimate"].to_numpy()
        if rank < _MAPPED:
            places = [(found.sites[site].lat, found.sites[site].lon) for site in rows["site"]]
            errors[method] = pd.DataFrame(places, columns=["lat", "lon"]).assign(error=log_errors(rows))
    scatter = against_observed(pairs, own["unit"].iloc[0], f"{statistic} at each gauge, estimated without its flow.")
    maps = error_maps(errors, f"Errors of the leading methods for {statistic}: red is too low, blue too high.")
    return Section(statistic, [scatter, maps])
