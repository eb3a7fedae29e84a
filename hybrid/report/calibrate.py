"""The report of `calibrate`, whose files are the library."""

import pandas as pd

from hybrid.calibration.criteria import CRITERIA
from hybrid.calibration.library_files import earlier_work, library_files
from hybrid.calibration.transfers import Transfers
from hybrid.core.series import Series
from hybrid.core.sites import Basin
from hybrid.core.units import depth_to_discharge
from hybrid.report.base import Report
from hybrid.report.frequency_plots import hydrograph
from hybrid.report.page import Block, Plot, Section, Table
from hybrid.studies.calibrate import Findings

_MEANING = (
    "NSE, KGE and the naive coefficient (skill against yesterday's flow) are 1 for a perfect fit. RMSE (m³/s) and the"
    " peak and volume coefficients are 0; a positive volume coefficient means too little simulated water."
)


def present(found: Findings) -> Report:
    library, scores = found.library, found.scores
    parameters = pd.DataFrame(
        {"site": site, "objective": objective, "cost": each.cost, **library.model.named(each.parameters)}
        for (site, objective), each in library.calibrations.items()
    )
    groups = scores.groupby(["objective", "period"], sort=False)
    medians = groups[list(CRITERIA)].median().assign(gauges=groups.size()).reset_index()
    fit = Table(medians, "Medians over the gauges"), _MEANING, Table(scores, "Each gauge", folded=len(scores) > 15)
    return Report(
        title=f"Calibration of {len(found.basins)} gauges",
        provenance=found.provenance,
        tables={"scores": scores, "parameters": parameters, "extremes": found.extremes},
        printed=[medians],
        sections=lambda: [
            Section("Fit", list(fit)),
            Section("Hydrographs", _examples(found)),
            Section("Parameters", [Table(_ranges(found, parameters))]),
        ],
        files=lambda: library_files(found.library_to_store()),
        outdated=lambda folder: earlier_work(folder, library.model)[1],
        facts={"calibrations_computed": found.calibrations_computed},
        library=found.compact or library,
    )


def _examples(found: Findings) -> list[Block]:
    ranked = found.best_nse.sort_values(ascending=False, kind="stable").index
    examples = {ranked[-1]: "the worst fit", ranked[len(ranked) // 2]: "the median fit", ranked[0]: "the best fit"}
    basins = {basin.id: basin for basin in found.basins}
    return [fit_plot(found.transfers, basins[site], what) for site, what in reversed(examples.items())]


def _ranges(found: Findings, parameters: pd.DataFrame) -> pd.DataFrame:
    table = pd.DataFrame([vars(p) for p in found.library.model.parameters]).drop(columns=["logarithmic", "meaning"])
    medians = parameters.groupby("objective", sort=False)[list(table["name"])].median()
    return table.join(medians.T.add_prefix("median, "), on="name")


def fit_plot(transfers: Transfers, basin: Basin, what: str) -> Plot:
    weather, flow, objective = basin.site.weather, basin.flow, transfers.library.objective_for("least-squares")
    assert weather is not None and isinstance(flow, Series)
    simulated = depth_to_discharge(transfers.runoff(basin.site, [basin], objective)[:, 0], basin.site.area_km2)
    lines = {"observed": flow.over(weather.start, len(weather)), "simulated": simulated}
    return hydrograph(weather.dates, lines, "m3/s", f"Gauge {basin.id}, {what}, with its {objective} calibration.")
