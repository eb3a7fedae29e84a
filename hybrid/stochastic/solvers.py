"""Roots and minima for thousands of samples at once. SciPy's solvers take one problem a call."""

from collections.abc import Callable

import numpy as np
import scipy

from hybrid.core.arrays import Floats, Ints

_PIECES = 256


def inverse(function: Callable[[Floats], Floats], grid: Floats) -> Callable[[Floats], Floats]:
    """The inverse of a monotone function over `grid`, NaN outside it."""
    values = np.arcsinh(function(grid))
    order = np.argsort(values)
    spline = scipy.interpolate.CubicSpline(values[order], grid[order], extrapolate=False)
    return lambda target: spline(np.arcsinh(target))


def tabulated(function: Callable[[Floats], Floats], low: float, high: float) -> Callable[[Floats], Floats]:
    """A smooth function as cubic pieces of equal length, which need no search; NaN outside the limits."""
    step, inner = (high - low) / _PIECES, np.linspace(0, 1, 4)
    nodes = function(np.linspace(low, high, 3 * _PIECES + 1))
    terms = np.linalg.solve(np.vander(inner), np.array([nodes[k:][::3][:_PIECES] for k in range(4)]))

    def at(x: Floats) -> Floats:
        place = np.where((x >= low) & (x <= high), (x - low) / step, np.nan)
        piece = np.fmin(place, _PIECES - 1).astype(int)
        (a, b, c, d), t = terms.take(piece, axis=1), place - piece
        return np.asarray(((a * t + b) * t + c) * t + d)

    return at


def bisect(rising: Callable[[Floats], Floats], low: Floats, high: Floats) -> Floats:
    """The root of a rising function between the limits, NaN where they hold none."""
    inside = (rising(low) <= 0) & (rising(high) >= 0)
    for _ in range(60):
        middle = (low + high) / 2
        below = rising(middle) < 0
        low, high = np.where(below, middle, low), np.where(below, high, middle)
    return np.where(inside, (low + high) / 2, np.nan)


def newton_pair(function: Callable[[Floats], Floats], target: Floats, start: Floats) -> Floats:
    """Solve two equations for two unknowns, both on the first axis. `function` is NaN where it is not defined."""
    point = start.copy()
    miss, going = function(point) - target, np.arange(start.shape[1])
    for _ in range(50):
        going = going[np.hypot(*miss[:, going]) > 1e-9]
        if not len(going):
            break
        here, off, aim = point[:, going, None], miss[:, going], target[:, going, None]
        (a, b), (c, d) = np.moveaxis((function(here + 1e-5 * np.eye(2)[:, None]) - aim - off[..., None]) / 1e-5, 2, 1)
        step = np.array([d * off[0] - b * off[1], a * off[1] - c * off[0]]) / (a * d - b * c)
        # The longest of several steps that comes nearer is taken. A problem with none is given up.
        tried = here - (step / np.maximum(np.hypot(*step), 1))[..., None] * 0.4 ** np.arange(6)
        found = function(tried) - aim
        better = np.hypot(*found) < np.hypot(*off)[:, None]
        rows = np.flatnonzero(better.any(axis=1))
        going, first = going[rows], better[rows].argmax(axis=1)
        point[:, going], miss[:, going] = tried[:, rows, first], found[:, rows, first]
    return np.where(np.hypot(*miss) < 1e-6, point, np.nan)


def nelder_mead(cost: Callable[[Floats, Ints], Floats], start: Floats, steps: Floats) -> Floats:
    """Minimise one problem a row of `start`. `cost(points, rows)` may be infinite. No row ends above its start."""
    count, size = start.shape
    rows = np.arange(count)
    simplex = start[:, None] + np.vstack([np.zeros(size), np.eye(size)]) * steps[:, None]
    costs = np.column_stack([cost(simplex[:, i], rows) for i in range(size + 1)])
    best = start.copy()
    for _ in range(200 * size):
        order = np.argsort(costs, axis=1, kind="stable")
        simplex, costs = np.take_along_axis(simplex, order[..., None], 1), np.take_along_axis(costs, order, 1)
        best[rows] = simplex[:, 0]
        going = np.isfinite(costs[:, 0]) & (costs[:, -1] - costs[:, 0] > 1e-9)
        rows, simplex, costs = rows[going], simplex[going], costs[going]
        if not len(rows):
            break
        centre = simplex[:, :-1].mean(axis=1)
        away = centre - simplex[:, -1]
        reflected = cost(centre + away, rows)
        contract = reflected >= costs[:, -2]
        reach = np.select([reflected < costs[:, 0], ~contract, reflected < costs[:, -1]], [2.0, 1.0, 0.5], -0.5)
        second = cost(centre + reach[:, None] * away, rows)
        reach = np.where(second < reflected, reach, 1.0)
        found = np.minimum(second, reflected)
        shrink = contract & ~(second < np.minimum(reflected, costs[:, -1]))
        keep = ~shrink
        simplex[keep, -1], costs[keep, -1] = (centre + reach[:, None] * away)[keep], found[keep]
        if shrink.any():
            simplex[shrink] = (simplex[shrink] + simplex[shrink, :1]) / 2
            for i in range(1, size + 1):
                costs[shrink, i] = cost(simplex[shrink, i], rows[shrink])
    return best
