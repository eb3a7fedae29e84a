"""A few years or a few gaugings at the site, joined with the ungauged estimate.

The record gives one number: how far the site's flows stand from the simulated ones of the same times. That
is a noisy reading of the estimate's error, and the two are weighed by their variances.
"""

from dataclasses import replace

import numpy as np

from hybrid.core.arrays import Floats
from hybrid.core.errors import InputError
from hybrid.core.series import FlowRecord, Series, Summary
from hybrid.core.sites import Site
from hybrid.core.units import discharge_to_depth
from hybrid.regional.base import Prediction
from hybrid.regional.methods.hybrid import INDEX_PERIOD, Curves, Hybrid
from hybrid.stochastic.extremes import Extremes, observed_extremes
from hybrid.stochastic.fitted import Fit

_LEAST_DONORS = 5
_LEAST_FOR_GAUGINGS = 10


def with_record(method: Hybrid, site: Site, record: FlowRecord, periods: Floats) -> Prediction:
    """The prediction of a fitted `method`, updated with the site's own `record` in m³/s."""
    if method.analysis.variable.measure == "date":
        raise InputError("--flow does not apply to flood dates.")
    curves = method.curves(site, np.append(INDEX_PERIOD, periods))
    pool = curves.pool
    if pool.n < _LEAST_DONORS:
        raise InputError(
            f"--flow needs {_LEAST_DONORS} donors, whose errors say how much the record should count; there are"
            f" {pool.n}."
        )
    errors = pool.logs(np.append(INDEX_PERIOD, periods)) - curves.logs[:-1]
    extremes = observed_extremes(record, method.analysis.variable)
    if len(extremes):
        shift, left, checked, note = _from_years(method, curves, errors, extremes)
    elif isinstance(record, Series):
        shift, left, checked, note = _from_gaugings(method, curves, errors, record)
    else:
        raise InputError(f"{record.origin.label}: no ordinary year is left.")
    logs, spread = curves.logs.copy(), curves.spread.copy()
    logs[-1] += shift
    logs[:-1] += checked
    spread[-1] *= left
    found = method.from_curves(
        Curves(pool, curves.weights, logs[:, 1:], spread[:, 1:], curves.correction[:, 1:]), periods
    )
    return replace(
        found,
        notes=[*found.notes, note],
        interval=f"{found.interval}, narrowed by the site's record",
        _check=None,
    )


def _from_years(
    method: Hybrid, curves: Curves, errors: Floats, observed: Extremes
) -> tuple[Floats, Floats, Floats, str]:
    """The shift of each log quantile, and the share of its error's deviation that is left."""
    pool, analysis, objective = curves.pool, method.analysis, method.objective(method.analysis)
    rows = np.flatnonzero(curves.weights[-1])
    weights, donors = curves.weights[-1, rows], [pool.basins[i] for i in rows]
    simulated = method.transfers.extremes(pool.site, donors, objective, analysis.variable)
    ensemble = weights @ pool.to_log(simulated.values, pool.target)
    fit = Fit.of(analysis.law, analysis.fit, pool.from_log(ensemble[None], pool.target))
    median = np.nan_to_num(pool.to_log(fit.quantile(0.5), pool.target)[0, 0], nan=float(np.median(ensemble)))
    # The donors show how one year's ratio of observed to simulated scatters, and how a year scatters by itself.
    paired, alone = np.zeros(len(rows)), np.zeros(len(rows))
    for k, (row, basin) in enumerate(zip(rows, donors, strict=True)):
        own = method.transfers.shared_years(basin, analysis)
        logs = pool.to_log(
            np.array([own.values, method.transfers.own(basin, objective, analysis.variable).during(own.years)]),
            [row],
        )
        paired[k], alone[k] = np.var(logs[0] - logs[1], ddof=1), np.var(logs[0], ddof=1)
    covered = np.isin(observed.years, simulated.years)
    readings = pool.to_log(observed.values[None], pool.target)[0]
    readings[covered] += median - ensemble[np.searchsorted(simulated.years, observed.years[covered])]
    precisions = 1 / np.maximum(np.where(covered, weights @ paired, weights @ alone), 1e-6)
    scale = curves.spread[-1] / curves.spread[:-1]
    covariance = np.mean(errors * scale * (errors * scale)[:, :1], axis=0)
    gain = covariance / (covariance[0] + 1 / precisions.sum())
    left = np.sqrt(np.maximum(1 - gain * covariance / np.mean((errors * scale) ** 2, axis=0), 0.01))
    note = f"Joined with {len(observed)} years at the site, which weigh {gain[0]:.0%} in the 2-year value."
    return gain * (precisions @ readings / precisions.sum() - curves.logs[-1, 0]), left, np.zeros_like(errors), note


def _from_gaugings(
    method: Hybrid, curves: Curves, errors: Floats, record: Series
) -> tuple[Floats, Floats, Floats, str]:
    """Each donor is read on the same days as the site, and its error is regressed on that reading."""
    pool, weather, objective = curves.pool, curves.pool.site.weather, method.objective(method.analysis)
    if isinstance(pool.basins[0].flow, Summary):
        raise InputError("--flow has no whole year, and spot gaugings need a library that has daily data.")
    assert weather is not None
    at_site = record.over(weather.start, len(weather))
    days = weather.dates[~np.isnan(at_site) & (True if weather.long_gap is None else ~weather.long_gap)]
    if not len(days):
        raise InputError(
            f"{record.origin.label}: no overlap of flow and weather ({weather.start} to {weather.dates[-1]})."
        )
    readings = np.full(pool.n + 1, np.nan)
    for row, (site, flow) in enumerate(zip(pool.sites, [*(b.flow for b in pool.basins), record], strict=True)):
        assert site.weather is not None and isinstance(flow, Series)
        observed = discharge_to_depth(flow.over(site.weather.start, len(site.weather)), site.area_km2)
        used = np.isin(site.weather.dates, days) & ~np.isnan(observed)
        if used.sum() >= 0.8 * len(days):
            near = np.flatnonzero(curves.weights[row])
            runoff = method.transfers.runoff(site, [pool.basins[i] for i in near], objective)
            simulated = np.log(runoff[used] + pool.offset) @ curves.weights[row, near]
            level = method.simulated_index(pool, row, near) @ curves.weights[row, near]
            readings[row] = np.mean(np.log(observed[used] + pool.offset) - simulated) + level - curves.logs[row, 0]
    known = np.flatnonzero(np.isfinite(readings[:-1]))
    if len(known) < _LEAST_FOR_GAUGINGS or not np.isfinite(readings[-1]):
        raise InputError(
            f"spot gaugings need {_LEAST_FOR_GAUGINGS} donors with flow on the same days; {len(known)} have."
        )
    x = readings - readings[known].mean()
    slope = np.clip(x[known] @ errors[known] / max(x[known] @ x[known], 1e-12), 0, 1.5)
    note = f"Joined with {len(days)} gaugings at the site, which weigh {min(slope[0], 1):.0%} in the 2-year value."
    return slope * x[-1], np.ones(len(slope)), x[:-1, None] * slope, note
