"""`peaks` and the flood curves of `qdf` on the real gauges of $HYBRIIDS_DATA/data/us that have 30 years of daily flow.

Each law of exceedances is fitted on the odd years and scored on the yearly maxima of the even ones, and the reverse.
"""

import os
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from hybrid.core.errors import InputError
from hybrid.core.statistic import Statistic
from hybrid.options.commands import PeaksOptions
from hybrid.stochastic.extremes import Counted, Extremes, observed_extremes
from hybrid.stochastic.fitted import Fit
from hybrid.stochastic.laws import LAWS
from hybrid.stochastic.peaks.model import EXCEEDANCE_LAWS, PeakModel
from hybrid.stochastic.qdf import floods
from hybrid.studies.gauge import Gauge, open_gauge
from hybrid.studies.log import Log
from hybrid.studies.peaks.gauge import Choices, peaks_at

PERIODS = np.array([10, 50, 100])
CHANCES = 1 - 1 / PERIODS


def split_scores(gauge: Gauge, maxima: Extremes) -> list[tuple[object, ...]]:
    """The quantile score, in mean yearly floods, and the share of held-out years above each quantile."""
    rows: list[tuple[object, ...]] = []
    for held in (maxima.years % 2 == 0, maxima.years % 2 == 1):
        choices = replace(Choices.of(PeaksOptions("")), counted=Counted(None, frozenset(maxima.years[held].tolist())))
        try:
            found = peaks_at(Log(), gauge, choices)
        except InputError:  # a river that floods less than once a year
            return []
        group = found.law_group[found.season]
        samples = [found.above.flows[group == each] - found.base for each in np.unique(group)]
        models = {law: PeakModel.of(law, found.base, samples, found.above.years) for law in EXCEEDANCE_LAWS}
        quantiles = {law: model.quantile(CHANCES) for law, model in models.items()}
        quantiles["gev of maxima"] = Fit.of(LAWS["gev"], "lmoments", maxima.values[~held]).quantile(CHANCES)
        for name, values in quantiles.items():
            above = (maxima.values[held, None] - values) / maxima.values.mean()
            score = np.maximum(CHANCES * above, (CHANCES - 1) * above).mean(axis=0)
            rows.append((gauge.id, name, *score, *(above > 0).mean(axis=0)))
    return rows


def flood_ratios(samples: list[Extremes]) -> np.ndarray:
    """The curves over each duration's own law, of shape (durations, periods)."""
    own = floods.own_quantiles(np.array([sample.during(samples[-1].years) for sample in samples]))
    return np.asarray(floods.converge(own).curves(own[0]) / own)


def main() -> None:
    folder, scores, ratios = Path(os.environ["HYBRIIDS_DATA"]) / "data" / "us", [], []
    for _, site in pd.read_csv(folder / "sites.csv").dropna(subset="flow").iterrows():
        gauge = open_gauge(Log(), folder / site["flow"], PeaksOptions("", area=site["area_km2"]))
        samples = [observed_extremes(gauge.daily, Statistic("max", 2, d).variable()) for d in floods.DURATIONS.tolist()]
        if len(samples[0]) >= 30:
            scores += split_scores(gauge, samples[0])
            ratios.append(flood_ratios(samples))
    names = [f"{what} Q{period}" for what in ("score", "above") for period in PERIODS]
    table = pd.DataFrame(scores, columns=["site", "law", *names])
    print(f"peaks, {table['site'].nunique()} gauges", table.groupby("law")[names].mean().round(4).to_string(), sep="\n")
    by_site = table.pivot_table("score Q100", "site", "law")
    differences = by_site.sub(by_site["pareto-prior"], axis=0)
    print("score Q100 less that of pareto-prior", differences.agg(["mean", "sem"]).round(4).to_string(), sep="\n")
    print(f"qdf, {np.isfinite(ratios).all(axis=(1, 2)).sum()} of {len(ratios)} gauges; durations {floods.DURATIONS}")
    print("median, a row for each T", np.nanmedian(ratios, axis=0).T.round(3), sep="\n")
    print("T = 100, 10% and 90%", np.nanquantile(np.array(ratios)[..., -1], [0.1, 0.9], axis=0).round(2), sep="\n")


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
