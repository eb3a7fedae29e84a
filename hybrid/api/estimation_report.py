"""The report of `estimate`."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from hybrid.api.arguments import OutputUnit
from hybrid.api.calibration import fit_plot
from hybrid.api.result import Result
from hybrid.calibration.transfers import Transfers
from hybrid.core.arrays import Floats
from hybrid.core.errors import InputError
from hybrid.core.series import Series
from hybrid.core.sites import Site, distances_km
from hybrid.core.statistic import Statistic
from hybrid.regional import engine
from hybrid.regional.base import Prediction
from hybrid.regional.hydrograph import DailyFlow
from hybrid.regional.methods.hybrid import Hybrid
from hybrid.regional.methods.hybrid_1993 import Hybrid1993
from hybrid.regional.scores import LEAST_RATIO
from hybrid.report.frequency_plots import CURVE_PERIODS, Curve, frequency_curves, hydrograph
from hybrid.report.page import Block, Section, Table
from hybrid.report.regional_plots import against_observed, detail_block, donor_map
from hybrid.stochastic.hypotheses import check_hypotheses
from hybrid.stochastic.timing import date_in_words

_DETAILED_SITES = 6
_COVERS = (
    "Lower and upper bound the 90% interval. It is made from the errors of the same method at the donors, so it covers"
    " the value that a gauge here would give from a record like theirs, sampling noise included. Flows are daily means"
    " unless a note says otherwise; the instantaneous peak is higher."
)


@dataclass(frozen=True)
class Worked:
    """A fitted method and its prediction. `predict` replaces the method's own where a short record is joined."""

    method: Any
    statistics: list[Statistic]
    prediction: Prediction
    predict: Callable[[Floats], Prediction] | None = None


@dataclass
class SiteStudy:
    site: Site
    worked: list[Worked] = field(default_factory=list)
    declined: list[str] = field(default_factory=list)
    flow: DailyFlow | None = None


def sections(
    result: Result, studies: list[SiteStudy], transfers: Transfers, unit: OutputUnit, maps: list[Block]
) -> list[Section]:
    places = pd.DataFrame(
        [
            {
                "site": s.site.id,
                "name": s.site.name,
                "lat": f"{s.site.lat:.4f}",
                "lon": f"{s.site.lon:.4f}",
                "area (km²)": s.site.area_km2,
            }
            for s in studies
        ]
    )
    answer = Section(
        "Answer",
        [
            Table(result._printed[0]),
            _COVERS,
            Table(places if places["name"].any() else places.drop(columns="name")),
        ],
    )
    for row in result.estimates[result.estimates["unit"] == "day of year"].itertuples():
        answer.blocks.append(f"{row.statistic} at {row.site}: day {row.estimate:.0f} is {date_in_words(row.estimate)}.")
    if "ungauged" in result.tables:
        answer.blocks.append(Table(result.tables["ungauged"].drop(columns="note"), "Without the site's own record"))
    found = [answer, Section("Catchment", maps)]
    detailed = [study for study in studies if study.worked][:_DETAILED_SITES]
    if len(studies) > _DETAILED_SITES:
        answer.blocks.append(
            f"Details follow for the first {_DETAILED_SITES} sites. Name another with --site to see its own."
        )
    for study in detailed:
        parts = {
            "Frequency curves": _curves(study, unit),
            "Donors": _donors(study),
            "Hydrographs": _hydrographs(study, transfers, unit),
            "Comparison": _comparison(study),
            "Workings": _workings(study),
        }
        if len(studies) == 1:
            found += [Section(title, blocks) for title, blocks in parts.items()]
        else:
            found.append(Section(f"Site {study.site.id}", [block for blocks in parts.values() for block in blocks]))
    return found


def _curves(study: SiteStudy, unit: OutputUnit) -> list[Block]:
    curves: dict[Any, list[Curve]] = {}
    for worked in study.worked:
        first = worked.statistics[0]
        if first.measure == "date":
            continue
        periods = np.union1d(CURVE_PERIODS[first.kind], engine.periods_of(worked.statistics))
        try:
            found = engine.checked(
                worked.predict(periods) if worked.predict else worked.method.predict(study.site, periods),
                periods,
            )
        except InputError:  # the method does not reach every return period of the plot
            periods, found = engine.periods_of(worked.statistics), worked.prediction
        variable = getattr(worked.method, "analysis", None) and worked.method.analysis.variable
        curves.setdefault(variable or first.variable(), []).append(
            Curve(worked.method.name, periods, found.estimate, found.lower, found.upper)
        )
    blocks: list[Block] = []
    for variable, lines in curves.items():
        name, scale = ("days", 1.0) if variable.measure == "duration" else (unit.name, unit.scale(study.site.area_km2))
        blocks.append(frequency_curves(lines, variable.kind, name, f"The {variable}.", scale=scale))
    return blocks


def _donors(study: SiteStudy) -> list[Block]:
    worked = next((w for w in study.worked if w.prediction.weights), study.worked[0])
    basins, weights = getattr(worked.method, "basins", ()), worked.prediction.weights
    if not basins:
        return []
    gauges = [basin.site for basin in basins]
    table = pd.DataFrame(
        {
            "donor": [gauge.id for gauge in gauges],
            "name": [gauge.name for gauge in gauges],
            "weight": [float(weights.get(gauge.id, np.nan)) for gauge in gauges],
            "distance (km)": distances_km([study.site], gauges)[0],
            "area (km²)": [float(gauge.area_km2) for gauge in gauges],
            "years": [len(worked.method.analysis.extremes(basin)) for basin in basins],
        }
    )
    table = (
        table.dropna().sort_values("weight", ascending=False, kind="stable")
        if weights
        else table.drop(columns="weight")
    )
    caption = f"Donors of {worked.method.name}"
    if isinstance(worked.method, Hybrid) and worked.method.kriging:
        caption += ". The weights set the growth curve and the hydrograph; all gauges help to set the 2-year value."
    return [
        Table(table if table["name"].any() else table.drop(columns="name"), caption),
        donor_map(study.site, gauges, weights),
    ]


def _main_donor(worked: Worked) -> Any:
    weights = worked.prediction.weights
    return max(worked.method.basins, key=lambda basin: weights.get(basin.id, 0))


def _hydrographs(study: SiteStudy, transfers: Transfers, unit: OutputUnit) -> list[Block]:
    if study.flow is None or study.site.weather is None:
        return []
    lines = {"estimated": study.flow.corrected * unit.scale(study.site.area_km2)}
    caption = (
        "Daily flow at the site around its largest flood. Averaging models flattens peaks: take design values from the"
        " answer, not from here."
    )
    blocks: list[Block] = [hydrograph(study.site.weather.dates, lines, unit.name, caption)]
    donor = _main_donor(next(w for w in study.worked if isinstance(w.method, Hybrid | Hybrid1993)))
    if isinstance(donor.flow, Series):
        blocks.append(fit_plot(transfers, donor, transfers.library.objective_for("least-squares"), "the main donor"))
    return blocks


def _comparison(study: SiteStudy) -> list[Block]:
    rows, pairs = [], {}
    for worked in study.worked:
        if (check := worked.prediction._check) is None:
            continue
        for column, period in enumerate(engine.periods_of(worked.statistics)):
            name = next(s.name for s in worked.statistics if s.return_period == period)
            observed, estimated = check.observed[:, column], check.estimated[:, column]
            errors = np.log(np.maximum(estimated[observed > 0] / observed[observed > 0], LEAST_RATIO))
            if len(errors):
                summary = {
                    "RMSE log": np.sqrt(np.mean(errors**2)),
                    "bias log": np.median(errors),
                    "median error": np.median(np.abs(np.expm1(errors))),
                }
                rows.append({"statistic": name, "method": worked.method.name, "donors": len(errors), **summary})
        if worked.statistics[0].measure != "duration":
            pairs[f"{worked.method.name}, {name}"] = observed, estimated
    if not rows:
        return ["With so few donors, no method can be tried on gauges whose flow it has not seen."]
    table = pd.DataFrame(rows).sort_values(["statistic", "RMSE log"], kind="stable").round(3)
    caption = (
        "How each method does at the donors, each estimated without its own flow. hybrid compare gives the full test."
    )
    return [
        Table(table, caption),
        *(
            [against_observed(dict(list(pairs.items())[:6]), "m3/s", "The donors, estimated from each other.")]
            if pairs
            else []
        ),
    ]


def _workings(study: SiteStudy) -> list[Block]:
    blocks: list[Block] = []
    for worked in study.worked:
        method = worked.method
        title = f"{method.name}, {', '.join(s.name for s in worked.statistics)}"
        blocks += [detail_block(title, detail) for detail in worked.prediction._details]
        if isinstance(method, Hybrid | Hybrid1993) and method.analysis.variable.measure != "date":
            donor, analysis = _main_donor(worked), method.analysis
            simulated = method.transfers.extremes(study.site, [donor], method.objective(analysis), analysis.variable)
            if outcomes := check_hypotheses(simulated.values[0], simulated.years):
                blocks.append(
                    Table(
                        pd.DataFrame(outcomes),
                        f"{title}: hypotheses, on the extremes simulated with the model of {donor.id}",
                        folded=True,
                    )
                )
    return blocks
