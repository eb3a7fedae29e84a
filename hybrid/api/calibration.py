"""`calibrate`: a region becomes a donor library."""

from dataclasses import replace
from pathlib import Path
from typing import Any, Unpack

import numpy as np
import pandas as pd

from hybrid.api import arguments
from hybrid.api.arguments import READING, Pairs, Texts
from hybrid.api.donors import WORK, WorkKeywords, is_southern, open_library, take_region, working
from hybrid.api.result import Result, begin
from hybrid.calibration.criteria import CRITERIA
from hybrid.calibration.library import DEFAULT_OBJECTIVES, DonorLibrary
from hybrid.calibration.library_files import earlier_work, library_files
from hybrid.calibration.objectives import LOW_FLOW_DAYS, OBJECTIVES
from hybrid.calibration.space import SearchSpace
from hybrid.calibration.transfers import Transfers
from hybrid.core.errors import InputError, choose, listing
from hybrid.core.series import Series, Summary
from hybrid.core.sites import Basin
from hybrid.core.statistic import Statistic
from hybrid.core.units import depth_to_discharge
from hybrid.io.output import PathLike
from hybrid.io.reading.options import ReadKeywords
from hybrid.regional.summary import shortcuts
from hybrid.report.frequency_plots import hydrograph
from hybrid.report.page import Plot, Section, Table
from hybrid.stochastic.analysis import plan
from hybrid.stochastic.extremes import observed_extremes

_POOR_NSE = 0.3


class Keywords(ReadKeywords, WorkKeywords, total=False):
    pass


def calibrate(
    region: Any,
    *,
    objective: Texts | None = None,
    optimiser: str = "evolution",
    period: Any = None,
    validation: Any = None,
    fix: Pairs = None,
    bounds: Pairs = None,
    seed: int = 0,
    out: PathLike | None = None,
    **keywords: Unpack[Keywords],
) -> Result:
    """Calibrate the model at each gauge of a region. The result, or its folder, can be given as donors."""
    result = begin("calibrate", locals(), READING, WORK)
    opened = open_library(region, keywords, seed)
    if isinstance(opened.region.basins[0].flow, Summary):
        raise InputError(f"{opened.region.origin.label} has no daily data to calibrate on.")
    objectives = tuple(dict.fromkeys(str(name).lower() for name in arguments.as_list(objective))) or DEFAULT_OBJECTIVES
    for name in objectives:
        choose("objective", name, OBJECTIVES)
    settings = replace(
        opened.settings,
        optimiser=optimiser,
        evaluations=keywords.get("evaluations") or opened.settings.evaluations,
        seed=seed,
        period=arguments.years(period, "--period"),
        validation=arguments.years(validation, "--validation"),
        fixed=arguments.fixed(fix),
        bounds=arguments.bounds(bounds),
    )
    library = DonorLibrary(opened.region, opened.model, settings, objectives)
    SearchSpace(library.model, settings.fixed, settings.bounds)
    take_region(result, library)
    basins = [basin for basin in library.region.basins if not library.obstacle(basin)]
    obstacles = [reason for basin in library.region.basins if (reason := library.obstacle(basin))]
    if not basins:
        raise InputError(f"No gauge can be calibrated: {obstacles[0]}")
    result.warnings += [f"Not calibrated: {reason}" for reason in obstacles]
    library.earlier = earlier_work(Path(out), library.model)[0] if out is not None else {}
    with working(result, library, keywords, out):
        library.ensure(basins, objectives)
    _describe(result, library, basins)
    return result._finish(out)


def _describe(result: Result, library: DonorLibrary, basins: list[Basin]) -> None:
    found = [(b.id, name, library.calibrations[b.id, name]) for b in basins for name in library.objectives]
    scores = pd.DataFrame(
        [
            {"site": site, "objective": name, "period": period, **values}
            for site, name, c in found
            for period, values in c.scores.items()
        ]
    ).astype(dict.fromkeys(CRITERIA, float))
    parameters = pd.DataFrame(
        [{"site": s, "objective": name, "cost": c.cost, **library.model.named(c.parameters)} for s, name, c in found]
    )
    transfers, settings = Transfers(library), library.settings
    result.tables = {"scores": scores, "parameters": parameters, "extremes": _extremes(transfers, basins)}
    groups = scores.groupby(["objective", "period"], sort=False)
    medians = groups[list(CRITERIA)].median().assign(gauges=groups.size()).reset_index()
    best = scores[scores["period"] == "calibration"].groupby("site", sort=False)["nse"].max()
    if len(poor := best.index[best < _POOR_NSE]):
        result.warnings.append(
            f"The model fits poorly (NSE under {_POOR_NSE}) at {listing(poor)}. Check their data, and whether they are"
            " natural."
        )
    if settings.validation and (unchecked := [s for s, _, c in found if "validation" not in c.scores]):
        result.warnings.append(f"No flow in the validation period at {listing(dict.fromkeys(unchecked))}.")
    fitted = (
        "water years {}-{}".format(*settings.period)
        if settings.period
        else "every year" + " not held out" * bool(settings.validation)
    )
    result.notes += [
        (
            f"Medians over the gauges. Model {library.model.name}; optimiser {settings.optimiser},"
            f" {settings.evaluations} runs; calibrated on {fitted}."
        ),
        "The model warms up on a repeat of the first two years of weather, so no year is lost.",
    ]
    result._title, result._printed, result._library = (
        f"Calibration of {len(basins)} gauges",
        [medians],
        library,
    )
    usual = list(plan(["Q2", "7Q2"], is_southern(basins), {}))
    result._files = lambda: library_files(replace(library, kept=shortcuts(library, usual)))
    result._outdated = lambda folder: earlier_work(folder, library.model)[1]

    def sections() -> list[Section]:
        ranked, by_id = (
            best.sort_values(ascending=False, kind="stable").index,
            {basin.id: basin for basin in basins},
        )
        examples = {
            ranked[-1]: "the worst fit",
            ranked[len(ranked) // 2]: "the median fit",
            ranked[0]: "the best fit",
        }
        objective = library.objective_for("least-squares")
        table = pd.DataFrame([vars(p) for p in library.model.parameters]).drop(columns=["logarithmic", "meaning"])
        medians_of = parameters.groupby("objective", sort=False)[list(table["name"])].median().T.add_prefix("median, ")
        meaning = (
            "NSE, KGE and the naive coefficient (skill against yesterday's flow) are 1 for a perfect fit. RMSE (m³/s)"
            " and the peak and volume coefficients are 0; a positive volume coefficient means too little simulated"
            " water."
        )
        return [
            Section(
                "Fit",
                [
                    Table(medians, "Medians over the gauges"),
                    meaning,
                    Table(scores, "Each gauge", folded=len(scores) > 15),
                ],
            ),
            Section(
                "Hydrographs",
                [fit_plot(transfers, by_id[site], objective, what) for site, what in reversed(examples.items())],
            ),
            Section("Parameters", [Table(table.join(medians_of, on="name"))]),
        ]

    result._sections = sections


def fit_plot(transfers: Transfers, basin: Basin, objective: str, what: str) -> Plot:
    weather, flow = basin.site.weather, basin.flow
    assert weather is not None and isinstance(flow, Series)
    simulated = depth_to_discharge(transfers.runoff(basin.site, [basin], objective)[:, 0], basin.site.area_km2)
    lines = {"observed": flow.over(weather.start, len(weather)), "simulated": simulated}
    return hydrograph(weather.dates, lines, "m3/s", f"Gauge {basin.id}, {what}, with its {objective} calibration.")


def _extremes(transfers: Transfers, basins: list[Basin]) -> pd.DataFrame:
    """Observed and simulated yearly extremes, side by side."""
    parts = []
    for basin in basins:
        for statistic, wanted in (
            (Statistic("max", 2), "flood"),
            (Statistic("min", 2, LOW_FLOW_DAYS), "low-flow"),
        ):
            variable, objective = (
                statistic.variable(basin.site.lat < 0),
                transfers.library.objective_for(wanted),
            )
            observed, simulated = (
                observed_extremes(basin.flow, variable),
                transfers.own(basin, objective, variable),
            )
            years = np.intersect1d(observed.years, simulated.years)
            columns = {
                "year": years,
                "observed": observed.during(years),
                "simulated": simulated.during(years),
                "unit": "m3/s",
            }
            parts.append(pd.DataFrame({"site": basin.id, "variable": str(variable), "objective": objective, **columns}))
    return pd.concat(parts, ignore_index=True)
