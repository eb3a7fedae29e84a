"""How well a simulation fits: KGE and the five criteria of Roy (1993, 4.4)."""

import numpy as np

from hybrid.core.arrays import Floats

CRITERIA = ("nse", "kge", "rmse", "naive", "peak", "volume")


def criteria(observed: Floats, simulated: Floats) -> dict[str, float | None]:
    """Scores over the days that have an observation; None for one that these days do not define."""
    known = ~np.isnan(observed)
    o, s = observed[known].astype(float), simulated[known].astype(float)
    paired = known[1:] & known[:-1]
    with np.errstate(invalid="ignore", divide="ignore"):
        correlation = np.mean((o - o.mean()) * (s - s.mean())) / (o.std() * s.std())
        scores = (
            1 - np.mean((o - s) ** 2) / o.var(),
            1 - np.sqrt((correlation - 1) ** 2 + (s.std() / o.std() - 1) ** 2 + (s.mean() / o.mean() - 1) ** 2),
            np.sqrt(np.mean((o - s) ** 2)),
            1 - np.sum((observed - simulated)[1:][paired] ** 2) / np.sum(np.diff(observed)[paired] ** 2),
            np.sum((o - s) ** 2 * o**2) ** 0.25 / np.sqrt(np.sum(o**2)),
            np.sum(o - s) / np.sum(o),
        )
    return {name: float(score) if np.isfinite(score) else None for name, score in zip(CRITERIA, scores, strict=True)}
