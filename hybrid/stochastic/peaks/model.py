"""The yearly maximum that Poisson peaks with a law for each season imply (Ashkar et al. 1993, eq. 5)."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from hybrid.core.arrays import Floats, Ints
from hybrid.core.errors import InputError
from hybrid.stochastic.bootstrap import LIMITS, REPLICATES
from hybrid.stochastic.fitted import Fit
from hybrid.stochastic.goodness import distances
from hybrid.stochastic.laws import LAWS
from hybrid.stochastic.peaks.events import Peaks
from hybrid.stochastic.samples import lmoments
from hybrid.stochastic.solvers import bisect

_TOP, _UNLIKELY = 5, 0.005
METHOD = "percentile bootstrap over whole years"
EXCEEDANCE_LAWS = {"exponential": LAWS["exponential"], "pareto": LAWS["generalised-pareto"], "weibull": LAWS["weibull"]}


def exceedance_parameters(law: str, excess: Floats) -> list[float]:
    """By L-moments, with the lower bound at the base level."""
    if len(excess) < 3 or np.ptp(excess) == 0:
        return [np.nan] * len(EXCEEDANCE_LAWS[law].parameter_names)
    mean, spread = lmoments(excess, 2)
    if law == "weibull":
        return [row[0] for row in EXCEEDANCE_LAWS[law].fit(excess[None], "lmoments")]
    shape = 2 - mean / spread
    return [0.0, mean] if law == "exponential" else [0.0, mean * (1 - shape), shape]


def exceedance_p_value(law: str, excess: Floats, rng: np.random.Generator, count: int = 199) -> float:
    """Of the Anderson-Darling statistic, by drawing from the fitted law and fitting again."""

    def fitted(samples: Floats) -> Fit:
        parameters = np.array([exceedance_parameters(law, sample) for sample in samples]).T
        return Fit(EXCEEDANCE_LAWS[law], "lmoments", parameters, np.zeros(len(samples)))

    samples = np.vstack([excess, fitted(excess[None]).draw(rng, count, len(excess))])
    statistics = distances(fitted(samples), samples)[0]
    return float(np.mean(statistics >= statistics[0]))


@dataclass(frozen=True, eq=False)
class PeakModel:
    """`rates` has shape (models, laws), and `parameters` (parameters, models, laws)."""

    law: str
    base: float
    rates: Floats
    parameters: Floats

    @classmethod
    def of(cls, law: str, base: float, peaks: Peaks, group: Ints, weights: Ints) -> "PeakModel":
        """One model for each row of `weights`, which says how many times each year counts."""
        samples = [
            [np.repeat(peaks.flows - base, row[peaks.year] * (group == g)) for g in np.unique(group)] for row in weights
        ]
        rates = np.array([[len(sample) / peaks.years for sample in row] for row in samples])
        parameters = np.array([[exceedance_parameters(law, sample) for sample in row] for row in samples])
        return cls(law, base, rates, np.moveaxis(parameters, -1, 0))

    def quantile(self, probabilities: Floats) -> Floats:
        """Shape (models, probabilities); NaN where the quantile lies below the base level."""

        def rising(log_excess: Floats) -> Floats:
            beyond = 1 - EXCEEDANCE_LAWS[self.law].cdf(np.exp(log_excess)[:, None], self.parameters[..., None])
            return np.asarray(-(self.rates[..., None] * beyond).sum(axis=1) - np.log(probabilities))

        limit = np.full((len(self.rates), len(probabilities)), 40.0)
        with np.errstate(all="ignore"):
            return self.base + np.exp(bisect(rising, -limit, limit))

    def unlikely(self, maxima: Floats) -> Floats:
        """Those of the five largest yearly maxima that the first model gives, at their rank, in 1 record of 200."""
        largest = np.sort(maxima)[::-1][:_TOP]
        ranks = np.arange(1, len(largest) + 1)
        bounds = self.quantile(special.betaincinv(len(maxima) - ranks + 1, ranks, 1 - _UNLIKELY))[0]
        return np.asarray(largest[largest > bounds])


def fit_with_limits(
    law: str, base: float, peaks: Peaks, group: Ints, probabilities: Floats, rng: np.random.Generator
) -> tuple[PeakModel, Floats]:
    """The model, and rows of estimates, lower limits and upper limits."""
    model = PeakModel.of(law, base, peaks, group, np.ones((1, peaks.years), dtype=int))
    if np.isnan(model.parameters).any():
        raise InputError(f"too few different peaks lie above {base:.4g} m3/s to fit a law. Lower --base-level.")
    weights = rng.multinomial(peaks.years, np.full(peaks.years, 1 / peaks.years), REPLICATES)
    others = PeakModel.of(law, base, peaks, group, weights)
    spread = np.nan_to_num(others.quantile(probabilities)[np.isfinite(others.parameters).all(axis=(0, 2))], nan=base)
    estimate, (lower, upper) = model.quantile(probabilities)[0], np.quantile(spread, LIMITS, axis=0)
    return model, np.array([estimate, np.minimum(lower, estimate), np.maximum(upper, estimate)])
