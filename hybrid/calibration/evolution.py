"""The default optimiser: adaptive differential evolution (JADE; Zhang and Sanderson 2009).

A generation is one batch of the kernel. Its two steps are compiled, since time spent in Python holds the
GIL and keeps a second thread waiting.
"""

import math
from collections.abc import Callable

import numpy as np

from hybrid.core.arrays import Floats
from hybrid.models.compiling import compiled_later

POPULATION = 32
_ELITE = 5
_LEARNING = 0.1
_EXPLORING = 0.4  # of the evaluations
_CONVERGED = 1e-3  # the search stops once the whole population is this near its best
_DRAWS = 7  # uniform numbers that a member needs beside one for each dimension


@compiled_later
def _propose(
    points: Floats, archive: Floats, elite: Floats, usual: Floats, draws: Floats, trials: Floats, used: Floats
) -> None:
    """Move each member towards one of the best and along a difference of two others.

    `used` gets its scale and crossover.
    """
    size, dimensions = points.shape
    for i in range(size):
        u = draws[i]
        scale = min(max(usual[0] + 0.1 * math.tan(math.pi * (u[0] - 0.5)), 0.05), 1.0)
        crossover = min(
            max(usual[1] + 0.1 * math.sqrt(-2 * math.log(1 - u[1])) * math.cos(2 * math.pi * u[2]), 0.0), 1.0
        )
        best, first, second = int(u[3] * len(elite)), int(u[4] * size), int(u[5] * 2 * size)
        for j in range(dimensions):
            own = points[i, j]
            other = points[second, j] if second < size else archive[second - size, j]
            moved = own + scale * (elite[best, j] - own + points[first, j] - other)
            moved = own / 2 if moved < 0 else (own + 1) / 2 if moved > 1 else moved
            trials[i, j] = moved if u[_DRAWS + j] < crossover else own
        used[i, 0], used[i, 1] = scale, crossover


@compiled_later
def _select(
    points: Floats,
    costs: Floats,
    archive: Floats,
    usual: Floats,
    draws: Floats,
    trials: Floats,
    used: Floats,
    found: Floats,
) -> None:
    """Keep the trials that are better, and learn from the scales and crossovers that gave them."""
    gains = scales = squares = crossovers = 0.0
    for i in range(len(points)):
        if found[i] < costs[i]:
            gain = min(costs[i] - found[i], 1e30)
            gains, scales = gains + gain, scales + gain * used[i, 0]
            squares, crossovers = squares + gain * used[i, 0] ** 2, crossovers + gain * used[i, 1]
            costs[i] = found[i]
            for j in range(points.shape[1]):
                archive[int(draws[i, 6] * len(points)), j], points[i, j] = points[i, j], trials[i, j]
    if scales > 0:
        usual[0] += _LEARNING * (squares / scales - usual[0])
        usual[1] += _LEARNING * (crossovers / gains - usual[1])


def evolution(cost: Callable[[Floats], Floats], dimensions: int, evaluations: int, rng: np.random.Generator) -> Floats:
    """A double population explores first; its better half then refines."""
    size = POPULATION * (2 if evaluations >= 50 * POPULATION else 1)
    strata = rng.permuted(np.tile(np.arange(size)[:, None], dimensions), axis=0)
    points = np.ascontiguousarray((strata + rng.random(strata.shape)) / size)
    costs, archive, usual, spent = np.array(cost(points), dtype=float), points.copy(), np.array([0.5, 0.8]), size
    while spent + size <= evaluations:
        order = costs.argsort(kind="stable")
        if costs[order[-1]] <= (1 + _CONVERGED) * costs[order[0]] < np.inf:
            break
        elite = points[order[: _ELITE * size // POPULATION]]
        if size > POPULATION and spent > _EXPLORING * evaluations:
            size = POPULATION
            points, costs, archive = points[order[:size]], costs[order[:size]], archive[:size]
        draws, trials, used = rng.random((size, _DRAWS + dimensions)), np.empty_like(points), np.empty((size, 2))
        _propose(points, archive, elite, usual, draws, trials, used)
        _select(points, costs, archive, usual, draws, trials, used, np.asarray(cost(trials), dtype=float))
        spent += size
    return np.asarray(points[np.argmin(costs)])
