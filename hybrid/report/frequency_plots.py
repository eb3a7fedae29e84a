"""Plots of one river: frequency curves, series, the L-moment diagram, flood seasons and QdF curves."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import pandas as pd

from hybrid.core.arrays import Days, Floats, Ints
from hybrid.core.errors import percent
from hybrid.core.statistic import Variable
from hybrid.report import axes as ax
from hybrid.report.page import Plot, look_of
from hybrid.stochastic import duration
from hybrid.stochastic.goodness import ratio_curve
from hybrid.stochastic.laws import LAWS
from hybrid.stochastic.samples import lmoments

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

CURVE_PERIODS = {"max": (1.1, 1.5, 2, 3, 5, 10, 20, 50, 100, 200), "min": (1.25, 2, 3, 5, 10, 20, 50)}


_PERCENTS = np.array([1, 2, 5, 10, 20, 30, 50, 70, 80, 90, 95, 98, 99])


class Curve(NamedTuple):
    name: str
    periods: Floats
    estimate: Floats
    lower: Floats | None = None
    upper: Floats | None = None
    confidence: float = 0.9


def curve_periods(variable: Variable) -> Floats:
    return duration.PERIODS if variable.of_all_days else np.array(CURVE_PERIODS[variable.kind])


def frequency_curves(
    curves: Sequence[Curve],
    kind: str,
    unit: str,
    caption: str,
    sample: tuple[Floats, Floats] | None = None,
    scale: float = 1.0,
) -> Plot:
    """`sample` holds values and their probabilities of non-exceedance. The first curve alone shows its interval."""

    def draw(figure: "Figure") -> None:
        axes = figure.subplots()
        curve_lines(axes, curves, kind, scale)
        top = max(np.nanmax(curve.estimate) for curve in curves)
        if sample is not None:
            values, chances = sample
            axes.plot(
                ax.paper(1 / (1 - chances if kind == "max" else chances), kind),
                values * scale,
                "o",
                ms=3.5,
                color=ax.INK,
                label="observed",
            )
            top = max(top, values.max())
        axes.set_ylim(0, min(axes.get_ylim()[1], float(2.5 * top * scale)) if top > 0 else 1)
        axes.set_ylabel(ax.unit_label(unit))
        ax.period_axis(axes, kind)
        axes.legend(loc="upper left" if kind == "max" else "upper right", ncols=1 + len(curves) // 6)

    return Plot(draw, caption)


def duration_curves(curves: Sequence[Curve], unit: str, caption: str, scale: float) -> Plot:
    """On normal paper and a logarithmic axis, where a river that runs dry leaves the plot."""

    def draw(figure: "Figure") -> None:
        axes = figure.subplots()
        curve_lines(axes, curves, "min", scale)
        if len(flowing := np.concatenate([curve.estimate[curve.estimate > 0] for curve in curves]) * scale):
            axes.set_ylim(flowing.min() / 4, flowing.max() * 3)
            ax.log_axis(axes)
        axes.set_xticks(ax.paper(100 / (100 - _PERCENTS), "min"), [f"{share}" for share in _PERCENTS])
        axes.set(xlabel="Days on which the flow is exceeded (%)", ylabel=ax.unit_label(unit))
        axes.grid()
        axes.legend(loc="upper right", ncols=1 + len(curves) // 6)

    return Plot(draw, caption)


def curve_lines(axes: "Axes", curves: Sequence[Curve], kind: str, scale: float) -> None:
    """The first curve alone shows its interval."""
    for i, curve in enumerate(curves):
        x, style = ax.paper(curve.periods, kind), "--" if i >= len(ax.COLOURS) else "-"
        axes.plot(
            x,
            curve.estimate * scale,
            style,
            color=ax.colour(i),
            lw=2.2 if i == 0 else 1.1,
            label=ax.label(curve.name, 40),
        )
        if i == 0 and curve.lower is not None and curve.upper is not None:
            label = f"{percent(curve.confidence)} interval"
            axes.fill_between(x, curve.lower * scale, curve.upper * scale, color=ax.BLUE, alpha=0.15, lw=0, label=label)


def yearly_series(years: Ints, values: Floats, unit: str, caption: str) -> Plot:
    def draw(figure: "Figure") -> None:
        axes, shown = figure.subplots(), look_of(figure).unit(unit)
        axes.vlines(years, 0, shown.of(values), color=ax.BLUE, lw=min(250 / (np.ptp(years) + 1), 5))
        axes.plot(years[values == 0], values[values == 0], "o", ms=3, color=ax.BLUE, clip_on=False)
        axes.set(xlabel="Year", ylabel=ax.quantity(shown.name), ylim=(0, None))
        ax.plain_numbers(axes)
        axes.locator_params(axis="x", integer=True)

    return Plot(draw, caption, (7.3, 1.9))


def hydrograph(dates: Days, lines: Mapping[str, Floats], unit: str, caption: str, log: bool = False) -> Plot:
    """The three years around the largest value of the first line. A `log` scale shows the low flows."""

    def draw(figure: "Figure") -> None:
        figure.subplots_adjust(bottom=0.15)
        axes, shown = figure.subplots(), look_of(figure).unit(unit)
        peak = int(np.nanargmax(next(iter(lines.values()))))
        first = int(np.clip(peak - 548, 0, max(len(dates) - 1096, 0)))
        days = slice(first, first + 1096)
        years = 1970 + dates[days].astype(int) / 365.2425
        for (name, values), colour in zip(
            lines.items(), (ax.INK, ax.ORANGE) if len(lines) > 1 else (ax.BLUE,), strict=False
        ):
            axes.plot(years, shown.of(values[days]), lw=0.8, color=colour, label=name)
        axes.set_xticks(ticks := np.arange(np.ceil(years[0] - 0.01), years[-1]), [f"Jan {year:.0f}" for year in ticks])
        axes.set(ylabel=ax.quantity(shown.name), xlim=(years[0], years[-1] + 0.003))
        first_line = shown.of(next(iter(lines.values()))[days])
        if log and len(flowing := first_line[first_line > 0]):
            axes.set_ylim(flowing.min() / 3, flowing.max() * 2)
            ax.log_axis(axes)
        else:
            axes.set_ylim(None if unit == "degC" else 0, None)
            ax.plain_numbers(axes)
        if len(lines) > 1:
            axes.legend(loc="lower right", bbox_to_anchor=(1, 0.95), ncols=2)

    return Plot(draw, caption, (7.3, 1.9))


def lmoment_diagram(sample: Floats) -> Plot:
    def draw(figure: "Figure") -> None:
        axes = figure.subplots()
        for i, name in enumerate(
            ("generalised-logistic", "gev", "lognormal3", "pearson3", "weibull3", "generalised-pareto")
        ):
            axes.plot(*ratio_curve(LAWS[name]), color=ax.colour(i), lw=1.2, label=name)
        for name, marker in (("normal", "s"), ("gumbel", "^"), ("exponential", "D")):
            axes.plot(*ratio_curve(LAWS[name]), marker, color=ax.GREY, mec=ax.INK, ms=5, label=name)
        skew, kurtosis = lmoments(sample)[2:]
        axes.plot(skew, kurtosis, "*", ms=14, color=ax.INK, label="this sample")
        limits = {
            "xlim": (min(-0.2, skew - 0.05), max(0.6, skew + 0.05)),
            "ylim": (min(-0.05, kurtosis - 0.05), max(0.5, kurtosis + 0.05)),
        }
        axes.set(xlabel="L-skewness", ylabel="L-kurtosis", **limits)
        axes.legend(ncols=2, loc="upper left")

    return Plot(draw, "The L-moment diagram. The ratios of one short record scatter widely around those of its law.")


def cumulative_peaks(curves: Mapping[str, Floats], starts: Sequence[int], caption: str) -> Plot:
    def draw(figure: "Figure") -> None:
        axes = figure.subplots()
        for i, (name, curve) in enumerate(curves.items()):
            axes.plot(curve, color=ax.colour(i), label=name)
        for start in starts if len(starts) > 1 else ():
            axes.axvline(start, color=ax.GREY, ls="--", lw=1)
        ax.month_axis(axes)
        axes.set(ylabel="Λ(t), mean peaks since 1 January", ylim=(0, None))
        axes.legend(loc="upper left")

    return Plot(draw, caption)


def peak_dates(ids: Sequence[str], days: Sequence[Ints], groups: Ints) -> Plot:
    def draw(figure: "Figure") -> None:
        axes = figure.subplots()
        figure.subplots_adjust(left=0.15)
        for group in np.unique(groups):
            rows = np.flatnonzero(groups == group).tolist()
            x, y = np.concatenate([days[r] for r in rows]), np.repeat(rows, [len(days[r]) for r in rows])
            axes.plot(x, y, "|", ms=5, color=ax.colour(group - 1))
        axes.set_yticks(
            range(len(ids)), [f"{ax.label(name, 14)} ({g})" for name, g in zip(ids, groups, strict=True)], size=6.5
        )
        axes.set_ylim(len(ids), -1)
        ax.month_axis(axes)

    return Plot(
        draw,
        "Dates of the largest floods, one a year on average, at each gauge (with its group).",
        (7.5, 1.2 + 0.11 * len(ids)),
    )


def qdf_curves(table: pd.DataFrame, unit: str, caption: str) -> Plot:
    """From the columns duration, return_period, observed and modelled, and `years` (dry or wet) if it is there."""

    def draw(figure: "Figure") -> None:
        axes = figure.subplots()
        figure.subplots_adjust(right=0.78)
        frame = table.assign(years=table.get("years", ""))
        order = frame.groupby(["years", "return_period"])["modelled"].mean().sort_values(ascending=False).index
        for years, period in order:
            rows = frame[(frame["years"] == years) & (frame["return_period"] == period)]
            colour = ax.colour(sorted(set(frame["return_period"])).index(period))
            axes.plot(
                rows["duration"],
                rows["modelled"],
                "--" if years == "wet" else "-",
                color=colour,
                label=f"T = {period:g} {years}",
            )
            axes.plot(rows["duration"], rows["observed"].where(rows["observed"] > 0), "o", ms=3.5, color=colour)
        ax.log_axis(axes, "x")
        ax.log_axis(axes)
        axes.set(xlabel="Duration (days)", ylabel=ax.unit_label(unit))
        axes.grid()
        axes.legend(loc="upper left", bbox_to_anchor=(1.01, 1))

    return Plot(draw, caption)
