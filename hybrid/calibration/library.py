"""Gauges with their calibrated models. A gauge is calibrated once for an objective, when first needed."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from hybrid.calibration.gauge import Calibration, Settings, observed_runoff
from hybrid.calibration.runner import Runner
from hybrid.core.arrays import Floats
from hybrid.core.errors import InputError
from hybrid.core.series import Summary
from hybrid.core.sites import Basin, Region
from hybrid.models.base import RunoffModel

DEFAULT_OBJECTIVES = ("flood", "low-flow", "least-squares")
# What serves, in order, when a stored library lacks the objective that a method wants.
_SUBSTITUTES = {
    "flood": ("flood", "kge", "nse", "least-squares", "low-flow"),
    "low-flow": ("low-flow", "kge", "nse", "least-squares", "flood"),
    "least-squares": ("least-squares", "nse", "kge", "flood", "low-flow"),
}


@dataclass(eq=False)
class DonorLibrary:
    """`objectives` is empty for a region that has not been calibrated, which may then take any.

    `weather` names the product and the first and last year of the donors' weather. `kept` holds the
    simulated results that stand in for daily data in a library that has none, by name.
    """

    region: Region
    model: RunoffModel
    settings: Settings = field(default_factory=Settings)
    objectives: tuple[str, ...] = ()
    calibrations: dict[tuple[str, str], Calibration] = field(default_factory=dict)
    runner: Runner = field(default_factory=Runner)
    earlier: dict[str, Calibration] = field(default_factory=dict)
    weather: tuple[str, int, int] | None = None
    kept: dict[str, Floats] = field(default_factory=dict)
    credit: str = ""
    _obstacles: dict[str, str | None] = field(default_factory=dict)

    def __post_init__(self) -> None:
        records = [basin.site.weather for basin in self.region.basins if basin.site.weather is not None]
        if self.weather is None and records:
            products = {record.product for record in records}
            first, last = (int(np.median([int(str(r.dates[end])[:4]) for r in records])) for end in (0, -1))
            self.weather = (products.pop() if len(products) == 1 else "", first, last)

    def objective_for(self, wanted: str) -> str:
        return next((name for name in _SUBSTITUTES[wanted] if name in self.objectives), wanted)

    def obstacle(self, basin: Basin) -> str | None:
        """Why the basin cannot be calibrated, or None."""
        if basin.id not in self._obstacles and not isinstance(basin.flow, Summary):
            try:
                observed_runoff(basin, self.settings)
                self._obstacles[basin.id] = None
            except InputError as error:
                self._obstacles[basin.id] = str(error)
        return self._obstacles.get(basin.id)

    def ensure(self, basins: Sequence[Basin], objectives: Sequence[str]) -> None:
        self.ensure_each([(basin, objective) for basin in basins for objective in objectives])

    def ensure_each(self, wanted: Sequence[tuple[Basin, str]]) -> None:
        jobs = [(basin, objective) for basin, objective in wanted if (basin.id, objective) not in self.calibrations]
        if jobs:
            made = self.runner.calibrate(jobs, self.model, self.settings, self.earlier)
            self.calibrations |= {(b.id, objective): found for (b, objective), found in zip(jobs, made, strict=True)}

    def parameters(self, basins: Sequence[Basin], objective: str) -> Floats:
        self.ensure(basins, [objective])
        return np.array([self.calibrations[basin.id, objective].parameters for basin in basins])
