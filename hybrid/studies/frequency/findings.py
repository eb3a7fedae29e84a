"""What `frequency` finds."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import pandas as pd

from hybrid.core.arrays import Floats
from hybrid.core.statistic import Statistic, Variable
from hybrid.stochastic.analysis import Analysis
from hybrid.stochastic.bulletin17c.study import Study
from hybrid.stochastic.extremes import Extremes
from hybrid.stochastic.fitted import Fit
from hybrid.stochastic.hypotheses import Outcome
from hybrid.studies.design_flood import DesignFlood
from hybrid.studies.gauge import Gauge
from hybrid.studies.log import Provenance


@dataclass(frozen=True)
class Fitted:
    """`sample` holds values and their plotting positions. `limits` gives the interval at any probabilities."""

    analysis: Analysis
    fit: Fit
    years: int
    sample: tuple[Floats, Floats]
    positions: str
    interval: str
    limits: Callable[[Floats], tuple[Floats, Floats]]
    laws: pd.DataFrame | None = None
    bulletin: Study | None = None


class Rarity(NamedTuple):
    """`risk` is the chance of at least one such year in the design life, if there is one."""

    flow: float
    return_period: float
    risk: float | None


@dataclass(frozen=True)
class Sample:
    """One yearly variable, and the statistics that it gives. A date has no fitted law."""

    variable: Variable
    statistics: Sequence[Statistic]
    extremes: Extremes
    fitted: Fitted | None = None
    hypotheses: Sequence[Outcome] = ()
    rarities: Sequence[Rarity] = ()


@dataclass(frozen=True)
class Findings:
    gauge: Gauge
    estimates: pd.DataFrame
    samples: Sequence[Sample]
    design_life: float | None
    confidence: float
    design_floods: Sequence[DesignFlood]
    provenance: Provenance
