"""The donors of one site as arrays, and the way from their errors to a prediction with its interval."""

from collections.abc import Collection, Sequence
from functools import cached_property, partial

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from hybrid.core.arrays import Floats, Ints
from hybrid.core.errors import InputError
from hybrid.core.series import Digest
from hybrid.core.sites import Basin, Site, distances_km, pairwise_km
from hybrid.regional.base import Check, Prediction
from hybrid.regional.descriptors import FOR_KRIGING, Descriptors, describe, mean_distances
from hybrid.regional.digests import digest
from hybrid.regional.memory import Memory
from hybrid.regional.scale import Scale
from hybrid.stochastic.analysis import Analysis, remembered
from hybrid.stochastic.fitted import Fit

MOST_DONORS, MOST_WIDE = 150, 600
LEAST_FLOW = 0.001  # mm/day
_NEAR = 10
ONE_DONOR = (
    "With one donor, nothing shows how large the error of a transfer is: no interval can be given, "
    "and the estimate cannot be checked."
)


class Pool(Scale, Memory):
    """Rows 0 to n - 1 are the nearest donors and row n is the site.

    A `wide` pool, for kriging, has more donors and more descriptors: those `named`, or else all that the site has.
    """

    def __init__(
        self, basins: Sequence[Basin], analysis: Analysis, site: Site, wide: bool = False, named: Collection[str] = ()
    ) -> None:
        if not basins:
            raise InputError("there is no donor.")
        order = np.argsort(distances_km([site], [basin.site for basin in basins])[0], kind="stable")
        self.basins = [basins[i] for i in np.sort(order[: MOST_WIDE if wide else MOST_DONORS])]
        self.analysis, self.site, self.n = analysis, site, len(self.basins)
        self.sites = [*(basin.site for basin in self.basins), site]
        self.ids = [basin.id for basin in self.basins]
        self.km = pairwise_km(self.sites)
        names = list(named) or [name for name in describe(site) if wide or name not in FOR_KRIGING]
        self.descriptors = Descriptors.of(self.sites, names)
        self.donors, self.target = np.arange(self.n), np.array([self.n])
        Scale.__init__(self, analysis.variable, self.sites)
        Memory.__init__(self)

    @cached_property
    def fits(self) -> Fit:
        return Fit.stacked([self.analysis.fitted(basin) for basin in self.basins])

    @cached_property
    def samples(self) -> list[Floats]:
        """A library may keep no more of the peaks than their `digests`."""
        return [self.analysis.extremes(basin).values for basin in self.basins]

    @cached_property
    def digests(self) -> list[Digest]:
        key = self.analysis.sample_key, "digest"
        return [remembered(basin, key, partial(digest, basin, self.analysis)) for basin in self.basins]

    @cached_property
    def means(self) -> Floats:
        return np.array([each.mean for each in self.digests])

    @cached_property
    def sizes(self) -> Ints:
        return np.array([len(self.analysis.years(basin)) for basin in self.basins])

    @cached_property
    def reach(self) -> Floats:
        """Distances as multiples of the usual distance between two donors of a pool that is not wide."""
        km, middle = self.km[: self.n, : self.n], MOST_DONORS // 2
        usual = np.median(km if self.n <= MOST_DONORS else np.partition(km, middle, axis=1)[:, middle])
        return self.km / max(float(usual), 10.0)

    @cached_property
    def unlikeness(self) -> Floats:
        return mean_distances(self.descriptors.z)

    def at_site(self, periods: ArrayLike) -> Floats:
        """The donors' own quantiles, of shape (donors, periods)."""
        chances = self.analysis.probabilities(periods)
        return self.once(chances.tobytes(), lambda: np.maximum(np.nan_to_num(self.fits.quantile(chances)), 0))

    def logs(self, periods: ArrayLike) -> Floats:
        return self.to_log(self.at_site(periods), self.donors)

    def prediction(
        self, periods: Floats, estimate: Floats, checked: Floats, spread: Floats | None = None
    ) -> Prediction:
        """`checked` has each donor's log estimate from the others, NaN where there is none.

        `spread`, with a row for each donor and the site, says how large an error to expect at each.
        """
        observed, rows = self.logs(periods), np.flatnonzero(np.isfinite(checked).all(axis=1))
        spread = np.ones((self.n + 1, 1)) if spread is None else spread
        value = self._reported(estimate, periods)
        if len(rows) < 2:
            few = "Too few donors can be estimated from the others to give an interval."
            return Prediction(value, warnings=[ONE_DONOR if self.n == 1 else few])
        limits, how = error_limits((observed - checked)[rows] / spread[rows], self.analysis.tails)
        lower, upper = self.from_log(estimate + limits * spread[-1], self.target)
        ids = [self.ids[i] for i in rows]
        check = Check(ids, self.from_log(observed[rows], rows), self.from_log(checked[rows], rows))
        return Prediction(value, np.minimum(lower, value), np.maximum(upper, value), how, _check=check)

    def _reported(self, estimate: Floats, periods: Floats) -> Floats:
        """Taking the trickle off again can leave nothing. That stands only where most near rivers do run dry."""
        value, least = self.from_log(estimate[None], self.target)[0], LEAST_FLOW * self.units[-1]
        if (value >= least).all():
            return np.asarray(value)
        near = np.argsort(self.km[-1, :-1], kind="stable")[:_NEAR]
        dry = (self.at_site(periods)[near] < LEAST_FLOW * self.units[near, None]).mean(axis=0) >= 0.5
        return np.where(value >= least, value, np.where(dry, 0, least))


def error_limits(errors: Floats, tails: Floats) -> tuple[Floats, str]:
    """The points of a new error at two chances, from errors of shape (donors, periods), and how they were found."""
    count = len(errors)
    source = f"the log errors of {count} donors, each estimated without its own flow"
    if (count + 1) * tails[0] >= 2 - 1e-9:  # the points are not the lowest and highest
        points = " and ".join(f"{100 * tail:.4g}%" for tail in tails)
        return np.quantile(errors, tails, axis=0, method="weibull"), f"{points} points of {source}"
    half = special.stdtrit(count - 1, tails[1]) * np.sqrt(np.mean(errors**2, axis=0))
    return np.array([-half, half]), f"Student's t on {source}"
