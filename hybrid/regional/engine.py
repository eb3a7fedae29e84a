"""Running methods: which gauges take part, one checked prediction, and the rows of estimates.csv."""

import copy
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from hybrid.calibration.transfers import Transfers
from hybrid.core.arrays import Floats
from hybrid.core.errors import InputError
from hybrid.core.quality import check_fit_for_peaks
from hybrid.core.sites import Basin, Site
from hybrid.core.statistic import Statistic
from hybrid.regional.base import Prediction, RegionalMethod
from hybrid.regional.modelled import Modelled
from hybrid.regional.peak_step import peak_factor
from hybrid.stochastic.analysis import Analysis, remembered
from hybrid.stochastic.hypotheses import screening_failure

M = TypeVar("M", bound=RegionalMethod)
COLUMNS = ["site", "statistic", "method", "estimate", "lower", "upper", "unit", "note"]
LIMITS = ["estimate", "lower", "upper"]


def usable_basins(basins: Sequence[Basin], analysis: Analysis) -> tuple[tuple[Basin, ...], dict[str, str]]:
    """The gauges whose own record gives the analysis, and why each other one does not."""
    kept, reasons = [], {}
    for basin in basins:
        try:
            if analysis.variable.measure == "date":
                analysis.check_length(analysis.extremes(basin), f"gauge {basin.id}")
            else:
                analysis.fitted(basin)
            kept.append(basin)
        except InputError as error:
            reasons[basin.id] = str(error)
    return tuple(kept), reasons


def screened_out(basins: Sequence[Basin], analysis: Analysis) -> dict[str, str]:
    key = analysis.variable, "screen"
    failures = {b.id: remembered(b, key, lambda b=b: screening_failure(analysis.extremes(b).values)) for b in basins}
    return {name: reason for name, reason in failures.items() if reason}


def with_transfers(method: M, transfers: Transfers) -> M:
    method = copy.copy(method)
    if isinstance(method, Modelled):
        method.transfers = transfers
    return method


def fitted(method: RegionalMethod, basins: Sequence[Basin], analysis: Analysis, explain: bool = False) -> Any:
    """A fitted copy of the method. A law that was left open is chosen on these donors alone."""
    if analysis.automatic:
        analysis = analysis.settled(basins)
        basins = usable_basins(basins, analysis)[0]
    if obstacle := method._obstacle(basins, analysis):
        raise InputError(obstacle.rstrip(".") + ".")
    method = copy.copy(method)
    method._explain = explain
    method.fit(tuple(basins), analysis)
    return method


def checked(prediction: Prediction, periods: Floats) -> Prediction:
    """With arrays of the right length. A method that gives no number has declined."""
    arrays = [
        None if a is None else np.atleast_1d(a).astype(float)
        for a in (prediction.estimate, prediction.lower, prediction.upper)
    ]
    if any(a is not None and a.shape != periods.shape for a in arrays):
        raise InputError(f"it must give one value for each of the {len(periods)} return periods.")
    if arrays[0] is None or not (np.isfinite(arrays[0]).all() and (arrays[0] >= 0).all()):
        raise InputError("it gave a value that is negative or not a number.")
    return replace(prediction, estimate=arrays[0], lower=arrays[1], upper=arrays[2])


def periods_of(statistics: Sequence[Statistic]) -> Floats:
    return np.unique([statistic.return_period for statistic in statistics])


def rows(
    site: Site,
    method: RegionalMethod,
    statistics: Sequence[Statistic],
    found: Prediction,
    are_peaks: bool = False,
) -> list[dict[str, Any]]:
    """`are_peaks` says that the donors' records, and so the prediction, are instantaneous peaks already."""
    if are_peaks:
        check_fit_for_peaks(statistics, "The region")
    made = []
    for statistic in statistics:
        i, factor = int(np.searchsorted(periods_of(statistics), statistic.return_period)), statistic.factor
        notes = ["instantaneous peak, as the donors' records are"] if are_peaks else []
        if statistic.measure == "peak" and not are_peaks:
            donors = getattr(method, "basins", ())
            factor, label = peak_factor(site.area_km2, donors, method.analysis.variable if donors else None)
            notes.append(label)
        values = [np.nan if a is None else a[i] * factor for a in (found.estimate, found.lower, found.upper)]
        if found.lower is None or found.upper is None:
            notes.append("no interval can be given")
        made.append(
            dict(
                zip(
                    COLUMNS,
                    [site.id, statistic.name, method.name, *values, statistic.unit, "; ".join(notes)],
                    strict=True,
                )
            )
        )
    return made


def uncrossed(table: pd.DataFrame) -> pd.DataFrame:
    """No rarer flood below a commoner one, no rarer or shorter low flow above a commoner or longer one.

    Where two estimates of one site and method cross, the more extreme statistic gives way, and is marked.
    """
    statistics = {name: Statistic.parse(name) for name in table["statistic"].unique()}
    values = table[LIMITS].to_numpy(dtype=float, copy=True)
    rows_of = {name: np.flatnonzero(table["statistic"] == name) for name in statistics}
    keys = pd.MultiIndex.from_frame(table[["site", "method"]])
    for name, extreme in statistics.items():
        for other, milder in statistics.items():
            if name != other and _more_extreme(extreme, milder):
                match = keys[rows_of[other]].get_indexer(keys[rows_of[name]])
                own, bound = rows_of[name][match >= 0], values[rows_of[other][match[match >= 0]]]
                crossing = values[own] < bound if extreme.kind == "max" else values[own] > bound
                values[own] = np.where(crossing, bound, values[own])
    moved = values[:, 0] != table["estimate"].to_numpy()
    note = "held at the value of a less extreme statistic, which it would cross"
    notes = np.where(moved, [f"{text}; {note}".removeprefix("; ") for text in table["note"]], table["note"])
    return table.assign(**dict(zip(LIMITS, values.T, strict=True)), note=notes)


def _more_extreme(first: Statistic, second: Statistic) -> bool:
    if (first.kind, first.season, first.measure) != (second.kind, second.season, second.measure):
        return False
    longer = first.duration - second.duration
    return first.return_period >= second.return_period and (longer >= 0 if first.measure == "volume" else longer <= 0)
