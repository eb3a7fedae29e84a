"""From annual peaks and perception thresholds to a log-Pearson III law with its replicates."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from hybrid.core.arrays import Floats, Ints, Mask, year_ranges
from hybrid.core.errors import InputError
from hybrid.core.series import AnnualSeries
from hybrid.stochastic.bulletin17c.low_outliers import low_outlier_threshold
from hybrid.stochastic.bulletin17c.moments import Records, expected_moments, skew_mean_square_error
from hybrid.stochastic.fitted import Fit
from hybrid.stochastic.laws import LAWS

METHOD = "studentised parametric bootstrap under the same perception thresholds"
REPLICATES = 500
_LAW = LAWS["log-pearson3"]
_UNUSED = ("opportunistic", "dam failure", "rejected")


class Threshold(NamedTuple):
    """From `first` to `last` year, a flood above `flow` would have been recorded."""

    first: int
    last: int
    flow: float


@dataclass(frozen=True, eq=False)
class Floods:
    """For each year with information: the limits of its flood, and the least flood that would be known."""

    years: Ints
    lower: Floats
    upper: Floats
    perceived: Floats

    @property
    def exact(self) -> Mask:
        return np.asarray(self.lower == self.upper)

    def censored_below(self, level: float) -> "Floods":
        low = self.upper < level
        lower = np.where(low | ((self.lower < level) & ~self.exact), 0, self.lower)
        return Floods(self.years, lower, np.where(low, level, self.upper), np.maximum(self.perceived, level))

    def records(self) -> Records:
        with np.errstate(divide="ignore"):
            logs = np.log10([self.lower, self.upper])
        limits, counts = np.unique(logs[:, ~self.exact], axis=1, return_counts=True)
        return Records(logs[:1, self.exact], limits[0], limits[1], counts[None].astype(float))

    def positions(self) -> tuple[Floats, Floats]:
        """Recorded floods and their probabilities of non-exceedance (Hirsch and Stedinger 1987)."""
        known = self.lower > 0
        flows = np.sqrt(
            self.lower * np.where(np.isfinite(self.upper), self.upper, self.lower),
            where=known,
            out=np.zeros(len(known)),
        )
        limit = np.where(known, np.minimum(self.perceived, flows), self.upper)
        values, chances, beyond, top = [], [], 0.0, np.inf
        for level in np.unique(limit)[::-1]:
            band = np.sort(flows[known & (flows >= level) & (flows < top)])[::-1]
            below = ((limit <= level) & (flows < level)).sum()
            step = (1 - beyond) * len(band) / max(len(band) + below, 1)
            values.append(band)
            chances.append(beyond + step * np.arange(1, len(band) + 1) / (len(band) + 1))
            beyond, top = beyond + step, level
        return np.concatenate(values), 1 - np.concatenate(chances)


@dataclass(frozen=True, eq=False)
class Study:
    floods: Floods
    fit: Fit
    station: Floats
    low_threshold: float
    regional: tuple[float, float] | None
    regional_weight: float
    notes: list[str]
    warnings: list[str]

    def limits(self, probabilities: Floats, rng: np.random.Generator, level: float = 0.9) -> Floats:
        """Lower and upper limits. Errors are scaled by each replicate's own distance from its median."""
        levels, years = np.unique(self.floods.perceived, return_counts=True)
        drawn = np.log10(self.fit.draw(rng, REPLICATES, years.sum()))
        with np.errstate(divide="ignore"):
            logs, seen = np.log10(levels), drawn >= np.log10(np.repeat(levels, years))
        counts = np.add.reduceat(~seen, np.cumsum(years) - years, axis=1).astype(float)
        skew = (
            self.fit.parameters[2, 0] + rng.normal(0, np.sqrt(self.regional[1]), REPLICATES) if self.regional else 0.0
        )
        records = Records(np.where(seen, drawn, np.nan), np.full(len(logs), -np.inf), logs, counts)
        others = _as_fit(expected_moments(records, skew, self.regional_weight, 1e-5))
        anchor = np.where(probabilities >= 0.4, 0.3, 0.7)
        own, theirs = ([np.log10(fit.quantile(p)) for p in (probabilities, anchor)] for fit in (self.fit, others))
        pivot = (theirs[0] - own[0]) / np.abs(theirs[0] - theirs[1])
        errors = np.nanquantile(pivot, [0.5 + level / 2, 0.5 - level / 2], axis=0) * np.abs(own[0] - own[1])
        return np.asarray(10 ** (own[0] - errors))


def _as_fit(parameters: Floats) -> Fit:
    return Fit(_LAW, "ema", parameters, np.zeros(parameters.shape[1]))


def _flag(record: AnnualSeries, *names: str) -> Mask:
    never = np.zeros(len(record.years), dtype=bool)
    return np.asarray(np.any([record.flags.get(name, never) for name in names], axis=0))


def _assumed_thresholds(
    record: AnnualSeries, historic: Mask, systematic: Mask, given: Sequence[Threshold]
) -> list[Threshold]:
    """For historic floods outside every given period: the gap in the record that holds them, at the least of them."""
    loose = historic & ~np.any([(record.years >= t.first) & (record.years <= t.last) for t in given], axis=0)
    gauged = np.sort(record.years[systematic])
    gaps = np.searchsorted(gauged, record.years)
    found = []
    for gap in np.unique(gaps[loose]):
        inside = loose & (gaps == gap)
        first = gauged[gap - 1] + 1 if gap else record.years[inside].min()
        last = gauged[gap] - 1 if gap < len(gauged) else record.years[inside].max()
        found.append(Threshold(int(first), int(last), float(record.values[inside].min())))
    return found


def _floods(record: AnnualSeries, used: Mask, thresholds: Sequence[Threshold]) -> Floods:
    upper = record.values if record.upper is None else record.upper
    lower = np.where(_flag(record, "less than"), 0, record.values)[used]
    upper = np.where(_flag(record, "greater than"), np.inf, upper)[used]
    levels = {year: t.flow for t in thresholds for year in range(t.first, t.last + 1)}
    silent = np.array(sorted(levels.keys() - set(record.years)), dtype=int)
    years = np.concatenate([record.years[used], silent])
    perceived = np.array([levels.get(year, 0.0) for year in years])
    lower, upper = (np.concatenate([lower, np.zeros(len(silent))]), np.concatenate([upper, perceived[used.sum() :]]))
    # A flood that was recorded below its period's threshold shows that this year was gauged.
    return Floods(years, lower, upper, np.where(upper < perceived, 0, perceived))


def _tested_threshold(record: AnnualSeries, systematic: Mask, thresholds: Sequence[Threshold]) -> float:
    """The test needs a random sample, which the floods of years with a high perception threshold are not."""
    values = np.where(_flag(record, "less than"), 0, record.values)
    if not systematic.any():
        return 0.0
    high = [t for t in thresholds if t.flow > np.median(values[systematic])]
    chosen = np.any([(record.years >= t.first) & (record.years <= t.last) & (values >= t.flow) for t in high], axis=0)
    return low_outlier_threshold(values[systematic & ~chosen])


def study(
    record: AnnualSeries,
    thresholds: Sequence[Threshold],
    low_outlier: float | None,
    regional: tuple[float, float] | None,
) -> Study:
    """`low_outlier` is a threshold, 0 for none, or None for the test.

    `regional` is a skew and its mean square error.
    """
    used = ~_flag(record, *_UNUSED) & ~np.isnan(record.values)
    historic = used & _flag(record, "historic", "interval")
    systematic = used & ~historic
    notes = (
        [] if used.all() else [f"Not used, as {', '.join(_UNUSED)} or negative: {year_ranges(record.years[~used])}."]
    )
    assumed = _assumed_thresholds(record, used & _flag(record, "historic"), systematic, thresholds)
    warnings = [
        f"No perception threshold was given for the historic floods of {t.first}-{t.last}. It is assumed that any flood"
        f" above the least of them, {t.flow:.4g} m3/s, would be known. Pass --threshold if you know better."
        for t in assumed
    ]
    floods = _floods(record, used, [*assumed, *thresholds])
    level = _tested_threshold(record, systematic, thresholds) if low_outlier is None else low_outlier
    if level == 0 and (record.values[systematic] == 0).any():
        level = float(np.min(record.values[systematic & (record.values > 0)], initial=np.inf))
    if count := int((floods.upper < level).sum()):
        source = "by the multiple Grubbs-Beck test" if low_outlier is None else "as asked"
        notes.append(f"{count} floods below {level:.4g} m3/s are censored as low outliers, {source}.")
    floods = floods.censored_below(level)
    final = station = expected_moments(floods.records())
    if not np.isfinite(station).all():
        raise InputError(
            f"{record.origin.label}: expected moments need four or more different floods that are known exactly."
        )
    weight = 0.0
    if regional is not None:
        own = skew_mean_square_error(station[2, 0], used.sum())
        weight = own / (own + regional[1])
        final = expected_moments(floods.records(), regional[0], weight)
        notes.append(
            f"The station skew {station[2, 0]:.3f} (mean square error {own:.3f}) and the regional skew {regional[0]:g} "
            f"({regional[1]:g}) give a weighted skew of {final[2, 0]:.3f}."
        )
    notes.append(f"{floods.exact.sum()} floods are exact and {(~floods.exact).sum()} lie between limits.")
    return Study(floods, _as_fit(final), station[:, 0], level, regional, weight, notes, warnings)
