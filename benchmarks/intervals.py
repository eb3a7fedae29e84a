"""How often the 90% interval of `frequency` holds the true quantile, on synthetic samples from known laws."""

import numpy as np
from threadpoolctl import threadpool_limits

from hybrid.stochastic import bootstrap
from hybrid.stochastic.fitted import Fit
from hybrid.stochastic.laws import LAWS

TRIALS, REPLICATES = 1000, 400
CASES = [
    ("gev", "lmoments", (100, 30, -0.1), 0.99),
    ("gev", "lmoments", (100, 30, 0.1), 0.9),
    ("gev", "lmoments", (100, 30, 0.1), 0.99),
    ("gev", "lmoments", (100, 30, 0.3), 0.99),
    ("gumbel", "moments", (100, 30), 0.99),
    ("lognormal", "moments", (0, 0.6), 0.1),
    ("weibull3", "lmoments", (1, 2, 1.8), 0.1),
]


def misses(name: str, method: str, parameters: tuple[float, ...], probability: float, size: int) -> np.ndarray:
    """The shares of trials in which the truth is below the interval, and above it."""
    rng, truth = np.random.default_rng(0), Fit(LAWS[name], method, np.array(parameters, float)[:, None], np.zeros(1))
    value, found = truth.quantile(probability)[0, 0], []
    for sample in truth.draw(rng, TRIALS, size):
        if np.isfinite((fit := Fit.of(truth.law, method, sample)).parameters).all():
            lower, upper = bootstrap.limits(
                fit, bootstrap.replicates(fit, size, rng, REPLICATES), np.array([probability])
            )
            found.append((value < lower[0], value > upper[0]))
    return np.mean(found, axis=0)


if __name__ == "__main__":
    print("law, fit, parameters, probability: coverage (share above the upper limit) for n = 20 and 50")
    with threadpool_limits(1):
        for case in CASES:
            shares = [misses(*case, size) for size in (20, 50)]
            print(*case, *(f"{1 - share.sum():.0%} ({share[1]:.0%})" for share in shares), flush=True)
