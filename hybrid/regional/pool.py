"""The donors of one site as arrays, and the way from their errors to a prediction with its interval."""

from collections.abc import Callable, Sequence
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
from scipy import special

from hybrid.calibration.objectives import TRICKLE
from hybrid.core.arrays import Floats, Ints
from hybrid.core.errors import InputError
from hybrid.core.sites import Basin, Site, distances_km
from hybrid.core.units import depth_to_discharge
from hybrid.regional.base import Check, Prediction
from hybrid.regional.descriptors import Descriptors, mean_distances
from hybrid.stochastic.analysis import Analysis
from hybrid.stochastic.fitted import Fit

MOST_DONORS = 150
LEAST_FLOW = 0.001  # mm/day
_RANKED = 39  # errors from which the 5% and 95% points are not the lowest and highest
_NEAR = 10
ONE_DONOR = (
    "With one donor, nothing shows how large the error of a transfer is: no interval can be given, "
    "and the estimate cannot be checked."
)


class Pool:
    """Rows 0 to n - 1 are the nearest donors and row n is the site.

    Methods work on the logarithm of flow per unit of area, in mm/day. A trickle is added first, so that
    rivers that run dry have one.
    """

    def __init__(self, basins: Sequence[Basin], analysis: Analysis, site: Site) -> None:
        if not basins:
            raise InputError("there is no donor.")
        nearest = np.argsort(distances_km([site], [basin.site for basin in basins])[0], kind="stable")[:MOST_DONORS]
        self.basins = [basins[i] for i in np.sort(nearest)]
        self.analysis, self.site, self.n = analysis, site, len(self.basins)
        self.sites = [*(basin.site for basin in self.basins), site]
        self.ids = [basin.id for basin in self.basins]
        self.areas = np.array([s.area_km2 for s in self.sites])
        self.km = distances_km(self.sites, self.sites)
        self.descriptors = Descriptors.of(self.sites[:-1], site)
        is_flow = analysis.variable.measure not in ("duration", "date")
        self.units = depth_to_discharge(1.0, self.areas) if is_flow else np.ones(self.n + 1)
        self.offset = TRICKLE if analysis.variable.kind == "min" else 1e-4
        self.donors, self.target = np.arange(self.n), np.array([self.n])
        self._known: dict[Any, Any] = {}

    def once(self, key: Any, compute: Callable[[], Any]) -> Any:
        """`compute()`, which many folds and methods ask for, made once. The result must not be changed."""
        if key not in self._known:
            self._known[key] = compute()
        return self._known[key]

    @cached_property
    def means(self) -> Floats:
        return np.array([sample.mean() for sample in self.samples])

    @cached_property
    def fits(self) -> Fit:
        return Fit.stacked([self.analysis.fitted(basin) for basin in self.basins])

    @cached_property
    def samples(self) -> list[Floats]:
        return [self.analysis.extremes(basin).values for basin in self.basins]

    @cached_property
    def sizes(self) -> Ints:
        return np.array([len(sample) for sample in self.samples])

    @cached_property
    def reach(self) -> Floats:
        """Distances as multiples of the usual distance between two donors."""
        return self.km / max(float(np.median(self.km[: self.n, : self.n])), 10.0)

    @cached_property
    def unlikeness(self) -> Floats:
        return mean_distances(self.descriptors.z)

    def at_site(self, periods: Any) -> Floats:
        """The donors' own quantiles, of shape (donors, periods)."""
        chances = self.analysis.probabilities(periods)
        return self.once(chances.tobytes(), lambda: np.maximum(np.nan_to_num(self.fits.quantile(chances)), 0))

    def logs(self, periods: Any) -> Floats:
        return self.to_log(self.at_site(periods), self.donors)

    def to_log(self, values: Floats, rows: Any) -> Floats:
        return np.log(np.maximum(values, 0) / self.units[rows, None] + self.offset)

    def from_log(self, logs: Floats, rows: Any) -> Floats:
        depths = np.exp(np.minimum(logs, 100)) - self.offset
        return (
            np.where(depths < 1e-9 * self.offset, 0, depths) * self.units[rows, None]
        )  # a zero must come back as zero

    def prediction(
        self,
        periods: Floats,
        estimate: Floats,
        checked: Floats,
        spread: Floats | None = None,
        observed: Floats | None = None,
        **rest: Any,
    ) -> Prediction:
        """`checked` has each donor's log estimate from the others, NaN where there is none.

        `spread`, with a row for each donor and the site, says how large an error to expect at each.
        """
        observed = self.logs(periods) if observed is None else observed
        spread = np.ones((self.n + 1, 1)) if spread is None else spread
        rows = np.flatnonzero(np.isfinite(checked).all(axis=1))
        value = self._reported(estimate, periods)
        if len(rows) < 2:
            reason = (
                ONE_DONOR if self.n == 1 else "Too few donors can be estimated from the others to give an interval."
            )
            rest["warnings"] = [*rest.get("warnings", ()), reason]
            return Prediction(value, **rest)
        limits, how = error_limits((observed - checked)[rows] / spread[rows])
        lower, upper = self.from_log(estimate + limits * spread[-1], self.target)
        check = Check(
            [self.ids[i] for i in rows],
            self.from_log(observed[rows], rows),
            self.from_log(checked[rows], rows),
        )
        return Prediction(value, np.minimum(lower, value), np.maximum(upper, value), how, _check=check, **rest)

    def _reported(self, estimate: Floats, periods: Floats) -> Floats:
        """Taking the trickle off again can leave nothing. That stands only where most near rivers do run dry."""
        value, least = self.from_log(estimate[None], self.target)[0], LEAST_FLOW * self.units[-1]
        if (value >= least).all():
            return value
        near = np.argsort(self.km[-1, :-1], kind="stable")[:_NEAR]
        dry = (self.at_site(periods)[near] < LEAST_FLOW * self.units[near, None]).mean(axis=0) >= 0.5
        return np.where(value >= least, value, np.where(dry, 0, least))


@lru_cache(maxsize=220)
def pool_of(basins: tuple[Basin, ...], analysis: Analysis, site: Site) -> Pool:
    """Methods that are compared at one site share its pool."""
    return Pool(basins, analysis, site)


def error_limits(errors: Floats) -> tuple[Floats, str]:
    """The 5% and 95% points of a new error, from those of shape (donors, periods), and how they were found."""
    count = len(errors)
    source = f"the log errors of {count} donors, each estimated without its own flow"
    if count >= _RANKED:
        return np.quantile(errors, [0.05, 0.95], axis=0, method="weibull"), f"5% and 95% points of {source}"
    half = special.stdtrit(count - 1, 0.95) * np.sqrt(np.mean(errors**2, axis=0))
    return np.array([-half, half]), f"Student's t on {source}"
