"""Labels beside points, each where it covers no other label and no point."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from hybrid.core.arrays import Floats
from hybrid.report.axes import INK

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_SIZE, _LETTER, _MARKER = 7.0, 0.66, 3.5  # points; a letter's width as a share of the size; points
_SIDES = ((-1, 1), (1, 1), (1, -1), (-1, -1), (1, 0), (-1, 0), (0, 1), (0, -1))
_GAPS = (4.0, 10.0, 18.0)
_PAPER = {"boxstyle": "round,pad=0.05", "fc": "white", "lw": 0, "alpha": 0.65}  # so that lines do not cross the letters


def place_labels(
    axes: "Axes", points: Floats, texts: Sequence[str], avoided: Floats | None = None, bars: Floats | None = None
) -> None:
    """The first come first, and one that finds no room is left out. The limits of the axes must be final.

    With `bars`, the lower and upper ends of one through each point, a label is first tried above and below its bar.
    """
    scale = 72 / axes.figure.dpi
    spots = axes.transData.transform(points if avoided is None else np.vstack([points, avoided])) * scale
    taken, frame = np.hstack([spots - _MARKER, spots + _MARKER]), axes.bbox.get_points() * scale
    for i, (point, spot, text) in enumerate(zip(points, spots, texts, strict=False)):
        half = np.array([_LETTER * len(text), 1.1]) * _SIZE / 2
        places = [(np.array(side) * (half + gap), gap > _GAPS[0]) for gap in _GAPS for side in _SIDES]
        if bars is not None:
            ends = axes.transData.transform([(point[0], end) for end in bars[i]])[:, 1] * scale - spot[1]
            below, above = ends + np.array([-1, 1]) * (half[1] + _GAPS[0])
            tried = ((0, above), (0, below), (-0.6, above), (0.6, below))
            places[:0] = [(np.array([shift * half[0], height]), False) for shift, height in tried]
        for offset, is_far in places:
            low, high = spot + offset - half, spot + offset + half
            inside = (low >= frame[0]).all() and (high <= frame[1] + (0, _SIZE)).all()
            if inside and not ((low < taken[:, 2:]) & (high > taken[:, :2])).all(axis=1).any():
                leader = {"arrowstyle": "-", "lw": 0.4, "shrinkA": 0, "shrinkB": 2} if is_far else None
                axes.annotate(
                    text, tuple(point), tuple(offset), textcoords="offset points", arrowprops=leader,
                    ha="center", va="center", size=_SIZE, color=INK, zorder=6, bbox=_PAPER,
                )  # fmt: skip
                taken = np.vstack([taken, [*low, *high]])
                break
