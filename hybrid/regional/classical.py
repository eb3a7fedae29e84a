"""What the statistical methods have in common: an interval from their own errors at the donors."""

from abc import abstractmethod
from collections.abc import Sequence
from typing import Any

import numpy as np

from hybrid.core.arrays import Floats, Ints
from hybrid.core.errors import InputError
from hybrid.core.sites import Basin, Site
from hybrid.regional.base import Prediction, RegionalMethod
from hybrid.regional.pool import Pool, pool_of
from hybrid.stochastic.analysis import Analysis

FOLDS = 10


class Classical(RegionalMethod):
    least_donors = 6

    @abstractmethod
    def estimates(self, pool: Pool, train: Ints, targets: Ints, periods: Floats) -> Floats:
        """Log estimates of shape (targets, periods), from the flow of the `train` rows alone."""

    def workings(self, pool: Pool, periods: Floats) -> dict[str, Any]:
        """Weights, notes, warnings and details of the estimate at the site."""
        return {}

    def _obstacle(self, basins: Sequence[Basin], analysis: Analysis) -> str | None:
        if len(basins) < self.least_donors:
            return f"it needs {self.least_donors} donors and has {len(basins)}"
        return super()._obstacle(basins, analysis)

    def predict(self, site: Site, return_periods: Floats) -> Prediction:
        return self.predict_in(pool_of(tuple(self.basins), self.analysis, site), return_periods)

    def predict_in(self, pool: Pool, periods: Floats) -> Prediction:
        estimate = self.estimates(pool, pool.donors, pool.target, periods)[0]
        if not np.isfinite(estimate).all():
            raise InputError("its equations give no positive value at this site.")
        # Every choice that the method makes is made again without each tenth of the donors, dealt out by area.
        checked = np.full((pool.n, len(periods)), np.nan)
        fold = np.argsort(np.argsort(pool.areas[:-1], kind="stable")) % FOLDS
        for number in range(min(FOLDS, pool.n) if pool.n > 1 else 0):
            checked[fold == number] = self.estimates(
                pool, pool.donors[fold != number], pool.donors[fold == number], periods
            )
        return pool.prediction(periods, estimate, checked, **(self.workings(pool, periods) if self._explain else {}))


def shares(pool: Pool, weights: Floats) -> dict[str, float]:
    return {pool.ids[i]: float(weights[i] / weights.sum()) for i in np.flatnonzero(weights > 0)}
