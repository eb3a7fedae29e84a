"""The interface of a regional method, and what it returns."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from enum import StrEnum
from typing import NamedTuple

import numpy as np
import pandas as pd

from hybrid.core.arrays import Floats, Mask
from hybrid.core.errors import listing
from hybrid.core.figures import rounded
from hybrid.core.sites import Basin, Site
from hybrid.stochastic.analysis import Analysis


class Check(NamedTuple):
    """Each donor estimated from the others, beside its own value: arrays of shape (donors, return periods)."""

    ids: list[str]
    observed: Floats
    estimated: Floats


class Scatter(NamedTuple):
    """Donors in a plane, those `chosen` set apart, with the site if it has a place there."""

    labels: tuple[str, str]
    points: Floats
    chosen: Mask
    site: Floats | None = None


class Tree(NamedTuple):
    linkage: Floats
    labels: list[str]
    classes: int


class Detail(NamedTuple):
    """One item of a method's workings, for the report."""

    title: str
    content: str | pd.DataFrame | Scatter | Tree


class Inputs(StrEnum):
    """What an estimate knew of its site."""

    PLACE = "position and area"
    WEATHER = "weather"
    OTHER_WEATHER = "weather of another source"

    @classmethod
    def of(cls, site: Site, simulated: bool = False) -> "Inputs":
        if site.weather is None:
            return cls.WEATHER if simulated else cls.PLACE  # a library may keep its own gauges' simulations
        return cls.OTHER_WEATHER if site.weather.other_source else cls.WEATHER


@dataclass(frozen=True, eq=False)
class Prediction:
    """One value for each return period, in m³/s, with its interval if the method has one.

    `interval` says how that was made, and `weights` gives each donor's share by id.
    """

    estimate: Floats
    lower: Floats | None = None
    upper: Floats | None = None
    interval: str = ""
    weights: Mapping[str, float] = field(default_factory=dict)
    notes: Sequence[str] = ()
    warnings: Sequence[str] = ()
    _check: Check | None = None
    _details: Sequence[Detail] = ()
    _inputs: Inputs | None = None

    def __repr__(self) -> str:
        return f"<Prediction of {listing(map(rounded, np.ravel(self.estimate).tolist()), 8)} m³/s>"


class RegionalMethod(ABC):
    """Fitted on gauged basins, it predicts at a site. Each fit is made on a shallow copy of the object.

    Raise `InputError` to decline a site: the reason is reported, and a comparison goes on.
    """

    name: str
    basins: Sequence[Basin]
    analysis: Analysis

    def fit(self, basins: Sequence[Basin], analysis: Analysis) -> None:
        """Every basin has a record that is long enough for the analysis."""
        self.basins, self.analysis = basins, analysis

    @abstractmethod
    def predict(self, site: Site, return_periods: Floats) -> Prediction: ...
