"""`qdf`: flow-duration-frequency curves at a gauge."""

import hashlib
import json
from pathlib import Path
from typing import Any, Literal, Unpack

import numpy as np
import pandas as pd
from pydantic import Field

from hybrid.api.arguments import READING, OutputUnit
from hybrid.api.gauge import Gauge, open_gauge
from hybrid.api.result import Result, begin
from hybrid.calibration.parameter_files import read_toml
from hybrid.calibration.stored import Document, parsed
from hybrid.core.errors import InputError, unknown
from hybrid.core.series import Origin
from hybrid.core.statistic import Statistic
from hybrid.core.units import parse_flow
from hybrid.io.output import PathLike
from hybrid.io.reading.options import ReadKeywords
from hybrid.report.frequency_plots import qdf_curves
from hybrid.report.page import Section, Table
from hybrid.stochastic import bootstrap
from hybrid.stochastic.analysis import Analysis
from hybrid.stochastic.extremes import observed_extremes
from hybrid.stochastic.fitted import Fit
from hybrid.stochastic.laws import LAWS
from hybrid.stochastic.qdf import floods, recessions
from hybrid.stochastic.qdf.reference import (
    CASES,
    MODELS,
    MOST_DEVIATION,
    Piece,
    ReferenceModel,
    family,
    fit_pieces,
)

FORMAT, VERSION = "hybriids-qdf-reference", 1
DURATIONS = np.array([1, 3, 6, 10, 30, 60, 90])
FLOOD_DURATIONS = np.array([1, 2, 3, 5, 7, 10, 15])
_PERIODS = {"dry": np.array([2.0, 5, 10, 20, 50]), "wet": np.array([5.0, 10, 20, 50])}
_FLOOD_PERIODS = np.array([2.0, 5, 10, 20, 50, 100])
_MEASURES = {"vcn": "mean", "qcn": "threshold"}


class _ReferenceFile(Document):
    format: str
    format_version: int
    name: str
    theta: float
    pieces: dict[
        Literal["vcn_dry", "vcn_wet", "qcn_dry", "qcn_wet"],
        list[tuple[float, float, float, float, float, float, float]],
    ] = Field(min_length=4)


def qdf(
    file: Any = None,
    *,
    reference: PathLike | None = None,
    vcn: str | float | None = None,
    de: float | None = None,
    area: float | None = None,
    lat: float | None = None,
    year_start: int | None = None,
    output_unit: str | None = None,
    seed: int = 0,
    out: PathLike | None = None,
    **keywords: Unpack[ReadKeywords],
) -> Result:
    """Low-flow and flood QdF curves of a daily record, set against a reference model.

    Without a record, the curves follow from `reference`, `vcn` (the 2-year lowest day) and `de`.
    """
    result = begin("qdf", locals(), READING)
    if de is not None and not 0 < de < 1e5:
        raise InputError(f"--de must be a positive number of days, not {de}.")
    if year_start not in (None, *range(1, 13)):
        raise InputError(f"--year-start must be a month from 1 to 12, not {year_start}.")
    model = None if reference is None else _reference(result, reference)
    if file is None or (isinstance(file, list | tuple) and not file):
        if model is None or vcn is None or de is None:
            raise InputError("Give a flow file, or else --reference, --vcn and --de.")
        unit = OutputUnit.of(output_unit)
        table = _low_flows({}, model, parse_flow(vcn, "--vcn", unit.name != "m3/s"), de, unit.scale(area))
        _report(
            result,
            "site",
            table,
            None,
            model,
            unit,
            pd.DataFrame({"reference": [model.name], "de_days": [de]}),
        )
    else:
        _at_gauge(
            result,
            open_gauge(result, file, area, lat, output_unit, keywords),
            model,
            vcn,
            de,
            year_start,
            seed,
        )
    return result._finish(out)


def _reference(result: Result, name: PathLike) -> ReferenceModel:
    path = Path(name)
    if str(name).lower() in MODELS:
        return MODELS[str(name).lower()]
    if not path.exists():
        raise unknown("reference model or file", name, MODELS)
    file = parsed(_ReferenceFile, read_toml(path), path, FORMAT, VERSION)
    if not all(1 <= len(rows) <= 2 for rows in file.pieces.values()):
        raise InputError(f"{path}: each case needs one or two pieces.")
    result._take(Origin(files={str(path.absolute()): hashlib.sha256(path.read_bytes()).hexdigest()}))
    return ReferenceModel(
        file.name,
        {case: tuple(Piece(r[0], r[1:4], r[4:]) for r in rows) for case, rows in file.pieces.items()},
        file.theta,
    )


def _chances(years: str) -> Any:
    return 1 / _PERIODS[years] if years == "dry" else 1 - 1 / _PERIODS[years]


def _at_gauge(
    result: Result,
    gauge: Gauge,
    model: ReferenceModel | None,
    vcn: Any,
    de: float | None,
    year_start: int | None,
    seed: int,
) -> None:
    flow, fits, estimates, scale = gauge.daily, {}, [], gauge.unit.scale(gauge.area)
    for name, measure in _MEASURES.items():
        for duration in DURATIONS:
            statistics = [Statistic("min", period, int(duration), None, measure) for period in _PERIODS["dry"]]
            analysis = Analysis(statistics[0].variable(gauge.southern, year_start), LAWS["lognormal"], "moments")
            extremes = observed_extremes(flow, analysis.variable)
            fit = fits[name, duration] = analysis.checked_fit(extremes, flow.origin.label)
            limits = bootstrap.limits(
                fit, bootstrap.replicates(fit, len(extremes), np.random.default_rng(seed)), _chances("dry")
            )
            for statistic, *values in zip(statistics, fit.quantile(_chances("dry"))[0], *limits, strict=True):
                estimates.append((gauge.id, statistic.name, "at-site", *np.multiply(values, scale), gauge.unit.name))
            if (name, duration) == ("vcn", 1):
                result.notes.append(
                    f"Log-normal laws by moments on {len(extremes)} {analysis.variable.span} years; left out:"
                    f" {extremes.describe_left_out() or 'none'}. Intervals by {bootstrap.METHOD}."
                )
    daily = fits["vcn", 1]
    index = float(daily.quantile(0.5)[0, 0]) if vcn is None else gauge.flow_given(vcn, "--vcn")
    de, deviation = de or recessions.characteristic_duration(flow.values), float(daily.parameters[1, 0])
    if not (index > 0 and np.isfinite(de) and np.isfinite(deviation)):
        cause = (
            "has too few recessions to give De; pass --de"
            if index > 0 and np.isfinite(deviation)
            else "runs dry in most years, so it has no VCN(2, 1)"
        )
        raise InputError(f"{flow.origin.label}: the river {cause}.")
    model = model or family(deviation)
    if deviation > MOST_DEVIATION or daily.zero_share[0] > 0:
        cause = (
            "the river runs dry in some years"
            if daily.zero_share[0]
            else f"s(1) is {deviation:.2f}, above {MOST_DEVIATION:g}"
        )
        result.warnings.append(f"Outside the range of the published models: {cause}.")
    table = _low_flows(fits, model, index, de, scale)
    summary = {
        "site": gauge.id,
        "vcn_2_1": index * scale,
        "unit": gauge.unit.name,
        "de_days": de,
        "s_1": deviation,
        "reference": model.name,
    }
    summary |= {
        f"nash_{name}_percent": nash(rows[rows["in_range"]]) for name, rows in table.groupby("variable", sort=False)
    }
    flood_table, summary["flood_delta_days"] = _floods(gauge, year_start, scale)
    result.tables["estimates"] = pd.DataFrame(
        estimates, columns=["site", "statistic", "method", "estimate", "lower", "upper", "unit"]
    )
    if (table["observed"] > 0).all():
        result._files = lambda: {"reference.toml": _reference_text(gauge.id, fits, index, de).encode()}
    _report(result, gauge.title, table, flood_table, model, gauge.unit, pd.DataFrame([summary]))


def nash(rows: pd.DataFrame) -> float:
    """The criterion of Galéa et al. (1999, 6.1), in percent, over all quantiles together."""
    spread = ((rows["observed"] - rows["observed"].mean()) ** 2).sum()
    return float(100 * (1 - ((rows["observed"] - rows["modelled"]) ** 2).sum() / spread)) if spread > 0 else np.nan


def _low_flows(fits: dict[Any, Fit], model: ReferenceModel, index: float, de: float, scale: float) -> pd.DataFrame:
    parts = []
    for case in CASES:
        name, years = case.split("_")
        for duration in DURATIONS:
            periods, fit = _PERIODS[years], fits.get((name, duration))
            values = {
                "observed": fit.quantile(_chances(years))[0] * scale if fit else np.nan,
                "modelled": index * model.ratio(case, periods, duration / de) * scale,
            }
            columns = {
                "variable": name,
                "years": years,
                "duration": duration,
                "return_period": periods,
                **values,
            }
            parts.append(pd.DataFrame(columns | {"in_range": model.holds(case, periods, duration / de)}))
    return pd.concat(parts, ignore_index=True)


def _floods(gauge: Gauge, year_start: int | None, scale: float) -> tuple[pd.DataFrame, float]:
    variables = [Statistic("max", 2, int(d)).variable(gauge.southern, year_start) for d in FLOOD_DURATIONS]
    samples = [observed_extremes(gauge.daily, variable) for variable in variables]
    years = np.array(sorted(set.intersection(*(set(sample.years) for sample in samples))))
    maxima = np.array([sample.during(years) for sample in samples])
    found, chances, law = floods.converge(FLOOD_DURATIONS, maxima), 1 - 1 / _FLOOD_PERIODS, LAWS["gev"]
    modelled = found.factor(FLOOD_DURATIONS[:, None]) * Fit.of(law, "lmoments", found.sample).quantile(chances)
    columns = {
        "duration": np.repeat(FLOOD_DURATIONS, len(chances)),
        "return_period": np.tile(_FLOOD_PERIODS, len(FLOOD_DURATIONS)),
    }
    values = {
        "observed": Fit.of(law, "lmoments", maxima).quantile(chances).ravel() * scale,
        "modelled": modelled.ravel() * scale,
    }
    return pd.DataFrame(columns | values | {"unit": gauge.unit.name}), found.delta


def _reference_text(name: str, fits: dict[Any, Fit], index: float, de: float) -> str:
    lines = ["# Each row: the largest d/De, then x, y and z of a(T), then x, y and z of b(T)."]
    lines += [
        f'format = "{FORMAT}"',
        f"format_version = {VERSION}",
        f"name = {json.dumps(name, ensure_ascii=False)}",
        "theta = 0.6",
        "",
        "[pieces]",
    ]
    for case in CASES:
        variable, years = case.split("_")
        ratios = np.array([fits[variable, duration].quantile(_chances(years))[0] for duration in DURATIONS]) / index
        pieces = fit_pieces(case, _PERIODS[years], DURATIONS / de, ratios, 0.6)
        lines.append(f"{case} = {[[piece.limit, *piece.a, *piece.b] for piece in pieces]}")
    return "\n".join(lines) + "\n"


def _report(
    result: Result,
    title: str,
    table: pd.DataFrame,
    flood_table: pd.DataFrame | None,
    model: ReferenceModel,
    unit: OutputUnit,
    summary: pd.DataFrame,
) -> None:
    for name, rows in table[~table["in_range"]].groupby("variable", sort=False):
        result.warnings.append(
            f"From {rows['duration'].min()} days on, d/De is outside the range of the {model.name} model for"
            f" {str(name).upper()}; see the column in_range."
        )
    result.tables |= {"descriptors": summary, "low_flow_qdf": table.assign(unit=unit.name)} | (
        {} if flood_table is None else {"flood_qdf": flood_table}
    )
    dry = table[(table["variable"] == "vcn") & (table["years"] == "dry")]
    wide = (
        dry.pivot(index="duration", columns="return_period", values="modelled")
        .rename(columns=lambda t: f"VCN, T = {t:g}")
        .reset_index()
    )
    result._title, result._printed = f"QdF curves of {title}", [summary, wide]
    captions = {
        "vcn": "VCN, the lowest mean flow over the duration",
        "qcn": "QCN, the lowest flow not exceeded over the duration",
    }
    result._sections = lambda: [
        Section(
            "Descriptors",
            [Table(summary), Table(wide, f"Dry years by the {model.name} model, in {unit.name}")],
        ),
        Section(
            "Low flows",
            [
                qdf_curves(
                    rows.assign(modelled=rows["modelled"].where(rows["in_range"])),
                    unit.name,
                    f"{captions[str(name)]}: the {model.name} model within its range (lines) and the gauge (points).",
                )
                for name, rows in table.groupby("variable", sort=False)
                if rows["in_range"].any()
            ],
        ),
        Section(
            "Floods",
            (
                []
                if flood_table is None
                else [
                    qdf_curves(
                        flood_table,
                        unit.name,
                        "Highest mean flow over the duration: the converging model (lines) and a GEV law for each"
                        " duration (points).",
                    )
                ]
            ),
        ),
    ]
