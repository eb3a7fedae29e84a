"""Intervals for the quantiles of one sample."""

import numpy as np

from hybrid.core.arrays import Floats
from hybrid.stochastic.fitted import Fit

METHOD = "implicit parametric bootstrap"
REPLICATES = 1000
_ROUNDS = 8


def replicates(fit: Fit, size: int, rng: np.random.Generator, count: int = REPLICATES) -> Fit:
    """Laws that could have given the fit of a sample of `size` years.

    The usual bootstrap draws from the fitted law, so a record that happens to lack large floods also gets
    a narrow interval, and the upper limit fails two to four times too often. Here each replicate keeps
    its random numbers and looks for the parameters whose sample is fitted as the record was. That is exact
    for a location and a scale, and it carries the doubt about the shape.
    """
    zeros = round(float(fit.zero_share[0]) * size)
    shares = rng.beta(zeros + 0.5, size - zeros + 0.5, count) if zeros else np.zeros(count)
    target, law = fit.parameters[:, :1], fit.law
    uniforms = rng.random((count, size - zeros))
    parameters = np.repeat(target, count, axis=1)
    with np.errstate(all="ignore"):
        for _ in range(_ROUNDS if np.isfinite(target).all() else 0):
            samples = law.quantile(uniforms, parameters[..., None])
            found = np.array(law.fit(np.sort(samples, axis=1), fit.method))
            better = law.corrected(parameters, found, target)
            settled = np.allclose(better, parameters, rtol=1e-4, atol=0)
            parameters = np.where(np.isfinite(better).all(axis=0), better, parameters)
            if settled:
                break
    # A replicate that was never fitted has not moved, and would only narrow the interval.
    parameters[:, (parameters == target).all(axis=0)] = np.nan
    return Fit(law, fit.method, parameters, shares)


def tails(confidence: float) -> Floats:
    """The chances at which an interval ends."""
    return np.array([(1 - confidence) / 2, (1 + confidence) / 2])


def limits(fit: Fit, others: Fit, probabilities: Floats, confidence: float = 0.9) -> tuple[Floats, Floats]:
    """The interval, never below zero.

    It is NaN where the replicates cannot be trusted: fewer than half have a quantile, or they miss the estimate.
    """
    estimate, values = np.maximum(fit.quantile(probabilities)[0], 0), others.quantile(probabilities)
    found = np.full((2, len(estimate)), np.nan)
    for column, spread in enumerate(values.T):
        if np.isfinite(spread).mean() >= 0.5:
            found[:, column] = np.maximum(np.quantile(spread[np.isfinite(spread)], tails(confidence)), 0)
    found[:, (found[0] > estimate) | (found[1] < estimate)] = np.nan
    return found[0], found[1]
