"""Neighbourhoods by canonical correlation (Ouarda et al. 2005, 2.3.2)."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np
from scipy import special

from hybrid.core.arrays import Floats, Ints
from hybrid.core.errors import InputError, listing
from hybrid.regional import least_squares
from hybrid.regional.base import Detail, Scatter
from hybrid.regional.classical import Workings, shares
from hybrid.regional.neighbourhood import Neighbourhood
from hybrid.regional.pool import Pool


class Canonical(NamedTuple):
    """Hydrological scores W of the training rows, physiographic scores V of all rows, and their correlations."""

    w: Floats
    v: Floats
    correlations: Floats


def canonical(hydrology: Floats, descriptors: Floats, train: Ints) -> Canonical:
    def whitened(x: Floats, rows: Ints | slice) -> Floats:
        centred = x - x[rows].mean(axis=0)
        variances, axes = np.linalg.eigh(centred[rows].T @ centred[rows] / (len(train) - 1))
        kept = variances > 1e-10
        return np.asarray(centred @ axes[:, kept] / np.sqrt(variances[kept]))

    y, x = whitened(hydrology, slice(None)), whitened(descriptors, train)
    left, correlations, right = np.linalg.svd(y.T @ x[train] / (len(train) - 1), full_matrices=False)
    return Canonical(y @ left, x @ right.T, np.minimum(correlations, 0.999))


@dataclass
class Cca(Neighbourhood):
    """`rule` is that of eq. 23, or the χ² ellipse of eq. 22, which leaves out the share `alpha` of true neighbours."""

    rule: Literal["classification", "chi-square"] = "classification"
    alpha: float = 0.1
    min_neighbours: int = 20
    name = "cca"

    def __post_init__(self) -> None:
        if not 0 < self.alpha < 1 or self.min_neighbours < 3:
            raise InputError("cca.alpha must lie between 0 and 1, and cca.min_neighbours must be 3 or more.")

    def spaces(self, pool: Pool, train: Ints) -> tuple[Canonical, list[int]]:
        columns = least_squares.chosen_columns(pool, train)
        hydrology = pool.logs([2.0, 100.0 if pool.analysis.variable.kind == "max" else 10.0])[train]
        return canonical(hydrology, pool.descriptors.z[:, columns], train), columns

    def neighbourhoods(self, pool: Pool, train: Ints, targets: Ints) -> Floats:
        (w, v, correlations), _ = self.spaces(pool, train)
        unexplained = 1 - correlations**2
        distance = np.sum((w - (correlations * v[targets])[:, None]) ** 2 / unexplained, axis=2)
        if self.rule == "chi-square":
            inside = distance <= special.chdtri(len(correlations), self.alpha)
        else:
            inside = distance <= np.sum(w**2, axis=1) - np.log(unexplained).sum()
        return np.asarray(1.0 * least_squares.at_least(distance, inside, self.min_neighbours))

    def workings(self, pool: Pool, periods: Floats) -> Workings:
        (w, v, correlations), columns = self.spaces(pool, pool.donors)
        inside = self.neighbourhoods(pool, pool.donors, pool.target)[0]
        note = (
            f"{int(inside.sum())} neighbours by the {self.rule} rule, on"
            f" {listing(map(pool.descriptors.term, columns))}; canonical correlations"
            f" {listing(f'{r:.2f}' for r in correlations)}."
        )
        w, v, expected = (np.pad(a, ((0, 0), (0, 2 - a.shape[1]))) for a in (w, v, correlations * v[-1:]))
        details = [
            Detail("Physiographic canonical space", Scatter(("V1", "V2"), v[:-1], inside > 0, v[-1])),
            Detail("Hydrological canonical space", Scatter(("W1", "W2"), w, inside > 0, expected[0])),
        ]
        return Workings(weights=shares(pool, inside), notes=[note], details=details)
