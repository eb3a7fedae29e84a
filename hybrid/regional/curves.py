"""The frequency curves that `hybrid` draws for a site, and for each donor from the others."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from hybrid.core.arrays import Floats, Ints
from hybrid.regional.base import Prediction
from hybrid.regional.pool import Pool

INDEX_PERIOD = 2.0


class Curves(NamedTuple):
    """Each array has a row for each donor and, last, the site. `weights` has a column a donor, the others a period.

    `spread` says how large an error to expect of each of the `logs`, and `guess` is the simulated first guess.
    """

    pool: Pool
    periods: Floats
    weights: Floats
    logs: Floats
    spread: Floats
    guess: Floats

    @property
    def errors(self) -> Floats:
        return self.pool.logs(self.periods) - self.logs[:-1]

    @property
    def shares(self) -> Mapping[str, float]:
        """The weight of each donor at the site, by id."""
        return {self.pool.ids[i]: float(self.weights[-1, i]) for i in np.flatnonzero(self.weights[-1] > 1e-4)}

    def at(self, columns: Ints) -> "Curves":
        arrays = (values[:, columns] for values in (self.logs, self.spread, self.guess))
        return Curves(self.pool, self.periods[columns], self.weights, *arrays)

    def prediction(self) -> Prediction:
        return self.pool.prediction(self.periods, self.logs[-1], self.logs[:-1], self.spread)
