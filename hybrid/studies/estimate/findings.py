"""What `estimate` finds. Evidence that only a report shows is computed when it is asked for."""

from collections.abc import Sequence
from dataclasses import dataclass

import pandas as pd

from hybrid.calibration.transfers import Transfers
from hybrid.core.arrays import Floats
from hybrid.core.series import FlowRecord
from hybrid.core.sites import Basin, Site
from hybrid.core.statistic import Statistic, Variable
from hybrid.regional import engine
from hybrid.regional.base import Prediction, RegionalMethod
from hybrid.regional.hydrograph import DailyFlow
from hybrid.regional.methods.hybrid import Hybrid
from hybrid.regional.methods.hybrid_1993 import Hybrid1993
from hybrid.regional.short_record import with_record
from hybrid.stochastic.hypotheses import Outcome, check_hypotheses
from hybrid.studies.log import Provenance
from hybrid.studies.output_unit import OutputUnit
from hybrid.studies.targets import Targets


@dataclass(frozen=True)
class Answer:
    """A fitted method and its prediction at a site, for the statistics of one analysis.

    Where the site's own `record` was joined, `ungauged` is the prediction without it.
    """

    site: Site
    method: RegionalMethod
    variable: Variable
    statistics: Sequence[Statistic]
    prediction: Prediction
    are_peaks: bool = False
    record: FlowRecord | None = None
    ungauged: Prediction | None = None

    @property
    def periods(self) -> Floats:
        return engine.periods_of(self.statistics)

    @property
    def runs_models(self) -> bool:
        return isinstance(self.method, Hybrid | Hybrid1993)

    @property
    def is_kriged(self) -> bool:
        return isinstance(self.method, Hybrid) and self.method.kriging

    @property
    def main_donor(self) -> Basin:
        return max(self.method.basins, key=lambda basin: self.prediction.weights.get(basin.id, 0))

    def at(self, periods: Floats) -> Prediction:
        """The prediction at other return periods."""
        if self.record is not None and isinstance(self.method, Hybrid):
            return engine.checked(with_record(self.method, self.site, self.record, periods), periods)
        return engine.checked(self.method.predict(self.site, periods), periods)

    def hypotheses(self) -> list[Outcome]:
        """The tests of the extremes that the main donor's model gives at the site, if the method runs it."""
        method = self.method
        if not isinstance(method, Hybrid | Hybrid1993) or self.variable.measure == "date":
            return []
        objective = method.objective(method.analysis)
        simulated = method.transfers.extremes(self.site, [self.main_donor], objective, self.variable)
        return check_hypotheses(simulated.values[0], simulated.years)


@dataclass(frozen=True)
class SiteFindings:
    site: Site
    answers: Sequence[Answer]
    flow: DailyFlow | None


@dataclass(frozen=True)
class WhatIfFindings:
    """Each table is there if it was asked for. `years` is the length of the generated weather."""

    years: int | None = None
    long_simulation: pd.DataFrame | None = None
    weather_check: pd.DataFrame | None = None
    changes: pd.DataFrame | None = None


@dataclass(frozen=True)
class Findings:
    """`ungauged` has the estimates without the site's own record, if one was joined."""

    targets: Targets
    sites: Sequence[SiteFindings]
    estimates: pd.DataFrame
    ungauged: pd.DataFrame | None
    what_if: WhatIfFindings
    transfers: Transfers
    calibrations_computed: int
    unit: OutputUnit
    provenance: Provenance
