"""Flood QdF curves that cannot cross: Q(d, T) = Q(0, T) / (1 + d/Δ), the converging model of Javelle et al. (2002)."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize_scalar

from hybrid.core.arrays import Floats


@dataclass(frozen=True, eq=False)
class Convergence:
    """`sample` is the ranked yearly maxima of all durations, brought to one day and averaged."""

    delta: float
    sample: Floats

    def factor(self, duration: Floats) -> Floats:
        """Q(d, T) / Q(1, T)."""
        return (1 + 1 / self.delta) / (1 + duration / self.delta)


def converge(durations: Floats, maxima: Floats) -> Convergence:
    """The Δ in days that brings ranked maxima, of shape (durations, years), closest together."""
    ranked = np.sort(maxima, axis=1)

    def scaled(log_delta: float) -> Floats:
        return ranked / Convergence(np.exp(log_delta), ranked[0]).factor(durations[:, None])

    def spread(log_delta: float) -> float:
        values = scaled(log_delta)[:, ranked[0] > 0]
        return float(np.mean((values / values.mean(axis=0) - 1) ** 2))

    best = minimize_scalar(spread, bounds=(-3, 8), method="bounded", options={"xatol": 1e-8}).x
    return Convergence(float(np.exp(best)), scaled(best).mean(axis=0))
