"""The two ways in which `frequency` fits a sample, with the doubts that each raises."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from hybrid.api.gauge import Gauge
from hybrid.api.result import Result
from hybrid.core.arrays import Floats
from hybrid.core.errors import InputError, listing
from hybrid.core.series import AnnualSeries
from hybrid.stochastic import bootstrap, goodness
from hybrid.stochastic.analysis import Analysis
from hybrid.stochastic.bulletin17c import study as bulletin
from hybrid.stochastic.extremes import Extremes
from hybrid.stochastic.fitted import Fit
from hybrid.stochastic.hypotheses import LEVEL
from hybrid.stochastic.laws import LAWS
from hybrid.stochastic.laws.tails import TailLaw
from hybrid.stochastic.samples import plotting_positions

_SEARCHED_REPLICATES = 400  # for fits that need a search, which is a hundred times slower


@dataclass(frozen=True)
class Fitted:
    """`sample` holds values and their plotting positions. `limits` gives the interval at any probabilities."""

    analysis: Analysis
    fit: Fit
    years: int
    sample: tuple[Floats, Floats]
    positions: str
    interval: str
    limits: Callable[[Floats], Any]
    laws: pd.DataFrame | None = None


def ordinary_fit(
    result: Result,
    gauge: Gauge,
    analysis: Analysis,
    extremes: Extremes,
    positions: str,
    rng: np.random.Generator,
) -> Fitted:
    values, variable = extremes.values, analysis.variable
    positive = values[values > 0]
    stated_fit = analysis.fit if "fit" in analysis.stated else None
    laws = goodness.compare_laws(positive, stated_fit, rng, analysis.law) if len(np.unique(positive)) >= 5 else None
    if analysis.automatic and isinstance(analysis.law, TailLaw):
        analysis, errors = analysis.with_best_ceiling([positive] if len(positive) else [])
        shown = listing(f"{ceiling:.0%}: {error:.4f}" for ceiling, error in errors.items())
        result.notes.append(
            f"The ceiling is {analysis.law.highest_probability:.0%}, by the squared error of the 10-year flow"
            f" ({shown})."
        )
    elif analysis.automatic:
        if laws is None or (choice := goodness.choose_law(laws)) is None:
            raise InputError(
                f"{gauge.record.origin.label}: the {variable} has too few different values to choose a law on."
            )
        analysis = analysis.using(LAWS[choice[0]])
        result.notes.append(f"--law auto, for the {variable}: {choice[1]}.")
    fit, name = analysis.checked_fit(extremes, gauge.record.origin.label), analysis.law.name
    if bound := goodness.outside_bounds(fit, values):
        result.warnings.append(
            f"The {name} law of the {variable} contradicts the data: {bound} {gauge.base_unit}. Try another --law or"
            " --fit."
        )
    if goodness.at_shape_limit(fit) and np.isfinite(fit.parameters).all():
        result.warnings.append(
            f"The likelihood of the {name} law has no maximum inside its range of shapes. Prefer --fit lmoments."
        )
    if laws is not None and (laws["anderson_darling_p"][laws["law"] == name] < LEVEL).any():
        result.warnings.append(
            f"Anderson-Darling rejects the {name} law for the {variable} at 5%. The table of laws shows others."
        )
    slow = analysis.fit.startswith("mle") or name == "kappa"
    others = bootstrap.replicates(fit, len(values), rng, _SEARCHED_REPLICATES if slow else bootstrap.REPLICATES)
    sample = np.sort(values), plotting_positions(len(values), positions)
    return Fitted(
        analysis,
        fit,
        len(values),
        sample,
        positions.title(),
        bootstrap.METHOD,
        lambda p: bootstrap.limits(fit, others, p),
        laws,
    )


def bulletin_fit(
    result: Result,
    gauge: Gauge,
    analysis: Analysis,
    extremes: Extremes,
    thresholds: list[bulletin.Threshold],
    low_outlier: str | float | None,
    skew: float | None,
    skew_mse: float | None,
    seed: int,
) -> Fitted:
    if analysis.variable.kind != "max" or analysis.variable.measure != "mean":
        raise InputError(f"Bulletin 17C is for flood flows, not for the {analysis.variable}.")
    if (skew is None) != (skew_mse is None) or (
        skew is not None and skew_mse is not None and not (abs(skew) < 3 and 0 < skew_mse < 100)
    ):
        raise InputError(
            "--regional-skew (from -3 to 3) and --skew-mse (its mean square error, above zero) go together."
        )
    record = gauge.record
    if not isinstance(record, AnnualSeries):
        record = AnnualSeries(extremes.years, ("",) * len(extremes), extremes.values, "max", origin=record.origin)
    none = str(low_outlier).lower() in ("none", "0")
    level = None if low_outlier is None else 0.0 if none else gauge.flow_given(low_outlier, "--low-outlier")
    study = bulletin.study(record, thresholds, level, None if skew is None or skew_mse is None else (skew, skew_mse))
    result.notes += study.notes
    result.warnings += study.warnings

    def limits(chances: Floats) -> Any:
        estimate, (lower, upper) = (
            study.fit.quantile(chances)[0],
            study.limits(chances, np.random.default_rng(seed)),
        )
        return np.minimum(lower, estimate), np.maximum(upper, estimate)

    analysis = replace(analysis, fit="ema", stated=analysis.stated | {"fit"})
    return Fitted(
        analysis,
        study.fit,
        len(study.floods.years),
        study.floods.positions(),
        "Hirsch-Stedinger",
        bulletin.METHOD,
        limits,
    )
