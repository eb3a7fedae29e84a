"""`sensitivity`: which parameters decide a fit or a design flow, and how well a record pins them down."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Unpack

import numpy as np
import pandas as pd

from hybrid.api import arguments
from hybrid.api.arguments import READING, Pairs
from hybrid.api.comparison import FITTING
from hybrid.api.donors import open_library
from hybrid.api.result import Result, begin
from hybrid.api.targets import Targets
from hybrid.calibration import posterior
from hybrid.calibration.gauge import Settings, observed_runoff, target_of
from hybrid.calibration.objectives import OBJECTIVES, evaluate
from hybrid.calibration.sensitivity import morris, sobol
from hybrid.calibration.space import SearchSpace
from hybrid.calibration.transfers import flow_extremes
from hybrid.core.arrays import Floats
from hybrid.core.errors import InputError, choose, listing
from hybrid.core.sites import Basin, Site
from hybrid.core.statistic import Statistic
from hybrid.io.output import PathLike
from hybrid.io.reading.options import ReadKeywords
from hybrid.models.base import RunoffModel
from hybrid.report.page import Section, Table
from hybrid.report.response_plots import histograms, ranked_bars
from hybrid.stochastic.analysis import FitKeywords, plan
from hybrid.stochastic.fitted import Fit

_RUNS = {"sobol": 50_000, "morris": 5_000, "dream": 50_000}
_RUN_LIMITS = (200, 1_000_000)
_MOST_DRAWS = 1000
_CONVERGED = 1.2
_INDICES = {
    "sobol": (sobol, "Total Sobol index", "the share of the variance that a parameter takes part in"),
    "morris": (morris, "Morris μ*", "the mean absolute effect of crossing a parameter's range"),
}


class Keywords(ReadKeywords, FitKeywords, total=False):
    pass


@dataclass(frozen=True)
class _Study:
    site: Site
    model: RunoffModel
    space: SearchSpace
    forcing: Any

    def flow(self, points: Floats) -> Floats:
        sets = self.space.sets(points)
        if len(sets) == 1:
            return self.model.run_one(self.forcing, sets[0])[:, None]
        return self.model.run(self.forcing, sets)


def sensitivity(
    region: Any,
    *,
    site: str | None = None,
    stat: str | None = None,
    objective: str | None = None,
    method: str = "sobol",
    runs: int | None = None,
    fix: Pairs = None,
    bounds: Pairs = None,
    model: str | RunoffModel | None = None,
    seed: int = 0,
    out: PathLike | None = None,
    **keywords: Unpack[Keywords],
) -> Result:
    """Rank the parameters by their effect on a `stat` or an `objective` at one site, or sample their posterior."""
    result = begin("sensitivity", locals(), READING, FITTING)
    usual = choose("method", method, _RUNS)
    runs, method = usual if runs is None else runs, method.lower()
    if not _RUN_LIMITS[0] <= runs <= _RUN_LIMITS[1]:
        raise InputError(f"--runs must be from {_RUN_LIMITS[0]} to {_RUN_LIMITS[1]}, not {runs}.")
    if objective is not None and (stat is not None or method == "dream"):
        raise InputError("--objective goes with neither --stat nor --method dream, which has its own likelihood.")
    library = open_library(region, {**keywords, "model": model}, seed)
    result._take(library.region.origin)
    result._synthetic |= library.region.synthetic
    sites = Targets.among([*library.region.ungauged, *(basin.site for basin in library.region.basins)], site).sites
    if len(sites) > 1:
        raise InputError(f"The region has several sites. Pass --site with one of: {listing(s.id for s in sites)}.")
    if (place := sites[0]).weather is None:
        raise InputError(f"Site {place.id} has no weather to run the model on.")
    space = SearchSpace(library.model, arguments.fixed(fix), arguments.bounds(bounds))
    if space.dimensions < 2:
        raise InputError("At least two parameters must be left free.")
    study = _Study(place, library.model, space, library.model.prepare(place.weather, place.lat))
    basin = next((basin for basin in library.region.basins if basin.site is place), None)
    quantile = None if stat is None else _quantile(result, study, stat, arguments.pick(keywords, FITTING))
    if method == "dream":
        _sample(result, study, _gauged(basin, place), stat, quantile, runs, seed)
    elif quantile is not None:
        _rank(result, study, method, str(stat), quantile, runs, seed)
    else:
        name = (objective or "flood").lower()
        choose("objective", name, OBJECTIVES)
        weather, observed, _ = observed_runoff(_gauged(basin, place), Settings())
        target = target_of(weather, observed, place.lat < 0)
        title = f"the {name} objective"
        _rank(result, study, method, title, lambda points: evaluate(name, target, study.flow(points)), runs, seed)
    return result._finish(out)


def _gauged(basin: Basin | None, site: Site) -> Basin:
    if basin is None:
        raise InputError(f"Site {site.id} has no flow to fit. Pass --stat, with the method sobol or morris.")
    return basin


def _quantile(result: Result, study: _Study, name: str, fitting: dict[str, Any]) -> Callable[[Floats], Floats]:
    """The statistic that each point's simulation gives, with no correction."""
    planned = plan(name, study.site.lat < 0, fitting)
    if sum(map(len, planned.values())) > 1:
        raise InputError("--stat takes one statistic here.")
    analysis, (statistic,) = planned.popitem()
    if statistic.measure in ("date", "peak") or analysis.automatic:
        raise InputError("sensitivity takes neither a date, an instantaneous peak, nor a law chosen by auto.")
    result.notes.append(f"{statistic.name}: {analysis.describe()}.")

    def quantile(points: Floats) -> Floats:
        extremes = flow_extremes(study.flow(points), study.site, analysis.variable)
        analysis.check_length(extremes, f"the weather of site {study.site.id}")
        fit = Fit.of(analysis.law, analysis.fit, extremes.values)
        return np.maximum(fit.quantile(analysis.probabilities(statistic.return_period))[:, 0], 0) * statistic.factor

    return quantile


def _rank(
    result: Result, study: _Study, method: str, title: str, response: Callable[[Floats], Floats], runs: int, seed: int
) -> None:
    indices, quantity, meaning = _INDICES[method]
    free = study.space.free
    table = indices(response, [parameter.name for parameter in free], runs, seed)
    table.insert(1, "symbol", [parameter.symbol for parameter in free])
    table = table.sort_values("index", ascending=False, kind="stable", ignore_index=True)
    result.tables["sensitivity"], result._printed = table, [table]
    result._title = f"Sensitivity of {title} at {study.site.id}"
    result.notes.append(
        f"{quantity} of {title}: {meaning}, with half its 90% bootstrap interval as margin. Parameters vary "
        "independently over their bounds, so the ranking holds for those bounds alone."
    )
    if table["margin"].iloc[0] > 0.25 * table["index"].iloc[0]:
        result.warnings.append("The leading index is uncertain by more than a quarter. Raise --runs.")
    plot = ranked_bars(table["parameter"], table["index"], table["margin"], quantity, f"{quantity} of {title}.")
    result._sections = lambda: [Section("Ranking", [plot, Table(table)])]


def _sample(
    result: Result,
    study: _Study,
    basin: Basin,
    stat: str | None,
    quantile: Callable[[Floats], Floats] | None,
    runs: int,
    seed: int,
) -> None:
    observed, free = observed_runoff(basin, Settings())[1], study.space.free
    if (~np.isnan(observed[1:] + observed[:-1])).sum() < 365:
        raise InputError(f"Gauge {basin.id} has too few consecutive days of flow for the likelihood.")
    chains = posterior.dream(
        lambda points: posterior.misfit(observed, study.flow(points)), len(free), runs, np.random.default_rng(seed)
    )
    points = chains.reshape(-1, len(free))
    points = points[:: -(-len(points) // _MOST_DRAWS)]
    names = [parameter.name for parameter in free]
    draws = pd.DataFrame(study.space.sets(points), columns=[p.name for p in study.model.parameters])[names]
    units, ratios = [parameter.unit for parameter in free], list(posterior.r_hat(chains))
    if unsettled := [name for name, ratio in zip(names, ratios, strict=True) if ratio > _CONVERGED]:
        result.warnings.append(
            f"The chains have not converged (R-hat above {_CONVERGED} for {listing(unsettled, 20)}), so the ranges "
            "are not yet those of the posterior. Raise --runs, or --fix some parameters."
        )
    if quantile is not None:
        statistic = Statistic.parse(str(stat))
        draws[statistic.name] = quantile(points)
        units, ratios = [*units, statistic.unit], [*ratios, np.nan]
    limits = dict(zip(("median", "lower", "upper"), np.quantile(draws, [0.5, 0.05, 0.95], axis=0), strict=True))
    table = pd.DataFrame({"parameter": draws.columns, **limits, "unit": units, "r_hat": ratios})
    result.tables, result._printed = {"posterior": table, "draws": draws}, [table]
    result._title = f"Parameter uncertainty at {basin.id}"
    result.notes.append(
        f"DREAM with {posterior.CHAINS} chains around the best fit, for errors of the root of flow that are "
        "normal and persist from day to day. The 90% ranges cover the parameters alone: errors of the weather and "
        "of the model are not in them."
    )
    plot = histograms(
        pd.DataFrame(points, columns=names), "Draws of each parameter, from its lower bound to its upper."
    )
    result._sections = lambda: [Section("Posterior", [Table(table), plot])]
