"""A design hydrograph: the mean shape of a river's largest floods, scaled to given means over nested durations."""

from collections.abc import Mapping

import numpy as np

from hybrid.core.arrays import Floats, Mask
from hybrid.core.errors import InputError

DURATIONS = (1, 3, 7)
BEFORE, AFTER = 6, 10  # days around the peak
DAYS = np.arange(-BEFORE, AFTER + 1)
FLOODS = 5


def flood_shape(flow: Floats) -> Floats:
    """Over `DAYS`, as shares of the peak. A flood counts if no day of it is missing or higher than its peak."""
    windows = np.lib.stride_tricks.sliding_window_view(flow, min(len(DAYS), len(flow)))
    whole = windows[~np.isnan(windows).any(axis=1)] if len(flow) >= len(DAYS) else np.empty((0, len(DAYS)))
    floods = whole[whole.argmax(axis=1) == BEFORE]
    if len(floods) < FLOODS:
        raise InputError(f"A design hydrograph needs {FLOODS} whole floods of daily flow, and there are {len(floods)}.")
    largest = floods[np.argsort(-floods[:, BEFORE], kind="stable")[:FLOODS]]
    return np.asarray(np.mean(largest / largest[:, [BEFORE]], axis=0))


def scaled(shape: Floats, means: Mapping[int, float]) -> Floats:
    """The flow whose highest mean over each duration is the one given, as far as those agree with each other.

    Each duration adds days around those of the shorter one. They take the volume that is left, in the shape's
    proportions, and are flattened where one would stand above a day of the shorter duration.
    """
    flow, inside, factor = np.zeros(len(shape)), np.zeros(len(shape), dtype=bool), 0.0
    for days, mean in sorted(means.items()):
        added = _wettest(shape, inside, days) & ~inside
        ceiling = flow[inside].min() if inside.any() else np.inf
        level = float(np.clip((days * mean - flow.sum()) / added.sum(), 0, flow.max() or np.inf))
        factor = level / max(shape[added].mean(), 1e-12)
        swing = factor * shape[added] - level if shape[added].any() else np.zeros(added.sum())
        room = np.clip((ceiling - level) / max(swing.max(), 1e-300), 0, 1) if np.isfinite(ceiling) else 1.0
        flow[added], inside = level + room * swing, inside | added
    flow[~inside] = np.minimum(factor * shape[~inside], flow[inside].min())
    return flow


def _wettest(shape: Floats, inside: Mask, days: int) -> Mask:
    """The run of so many days with the most flow, among those that hold the peak and all that are `inside`."""
    held = np.append(np.flatnonzero(inside), BEFORE)
    starts = range(max(held.max() - days + 1, 0), min(held.min(), len(shape) - days) + 1)
    start = max(starts, key=lambda first: shape[first : first + days].sum())
    return np.isin(np.arange(len(shape)), range(start, start + days))
