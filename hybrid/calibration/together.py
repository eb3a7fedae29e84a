"""One calibration of all gauges at once, in which each parameter is a function of their descriptors (Roy 1993, 3.2).

A parameter's place in its range is the logistic of a weighted sum of terms. The weights descend the slope of the mean
cost by Adam (Kingma and Ba 2015). One batch of the kernel gives a gauge's slope, with one parameter moved in each lane.
"""

from collections.abc import Sequence
from functools import cache

import numpy as np
from scipy import special

from hybrid.calibration.gauge import Settings, generator, observed_runoff, target_of
from hybrid.calibration.objectives import Target, evaluate
from hybrid.calibration.space import SearchSpace
from hybrid.core.arrays import Floats
from hybrid.core.sites import Basin
from hybrid.models.base import RunoffModel

_MOST_STEPS, _STEPS_A_GAUGE, _RUNS_A_STEP, _BATCH = 300, 10, 32, 16
_NUDGE, _RATE, _CONSTANTS_RATE = 0.15, 0.05, 0.15  # on the logistic's scale
_RIDGE = 0.75  # gauges' worth of cost for half a squared weight
_WORST = 1e3


def parameter_sets(space: SearchSpace, sums: Floats) -> Floats:
    return space.sets(special.expit(np.atleast_2d(sums)))


def calibrate_together(
    basins: Sequence[Basin], terms: Floats, model: RunoffModel, objective: str, settings: Settings
) -> Floats:
    """Weights of shape (terms, free parameters). `terms` has a row for each basin, and starts with a constant."""
    space, rng = SearchSpace(model, settings.fixed, settings.bounds), generator(settings.seed, "together", objective)

    @cache
    def prepared(row: int) -> tuple[object, Target]:
        (weather, observed, _), lat = observed_runoff(basins[row], settings), basins[row].site.lat
        return model.prepare(weather, lat), target_of(weather, observed, lat < 0)

    def slope(row: int, sums: Floats) -> Floats:
        """Of ln(1 + cost), so that a gauge that no model fits does not rule the others."""
        (forcing, target), nudges = prepared(row), _NUDGE * rng.choice([-1, 1], space.dimensions)
        flow = model.run(forcing, parameter_sets(space, np.vstack([sums, sums + np.diag(nudges)])))
        costs = np.log1p(np.minimum(evaluate(objective, target, flow), _WORST))
        return np.asarray((costs[1:] - costs[0]) / nudges)

    weights, mean, square = np.zeros((3, terms.shape[1], space.dimensions))
    varies = (np.arange(terms.shape[1]) > 0)[:, None]
    steps = min(_MOST_STEPS, _STEPS_A_GAUGE * len(basins), settings.evaluations // _RUNS_A_STEP)
    for step in range(1, steps):
        rows = rng.choice(len(basins), min(_BATCH, len(basins)), replace=False)
        slopes = np.array([slope(row, terms[row] @ weights) for row in rows.tolist()])
        gradient = terms[rows].T @ slopes / len(rows) + _RIDGE / len(basins) * varies * weights
        mean, square = 0.9 * mean + 0.1 * gradient, 0.99 * square + 0.01 * gradient**2
        direction = mean / (1 - 0.9**step) / (np.sqrt(square / (1 - 0.99**step)) + 1e-4)
        weights = weights - np.where(varies, _RATE, _CONSTANTS_RATE) * (1 - step / steps) * direction
    return np.asarray(weights)
