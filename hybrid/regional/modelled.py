"""What the methods that run the donors' models have in common."""

from collections.abc import Sequence

import numpy as np

from hybrid.calibration.transfers import Transfers
from hybrid.core.arrays import Floats, Ints
from hybrid.core.errors import InputError
from hybrid.core.sites import Basin
from hybrid.regional.base import RegionalMethod
from hybrid.regional.pool import Pool
from hybrid.stochastic.analysis import Analysis, remembered


class Modelled(RegionalMethod):
    """`transfers` is set by whoever runs the method."""

    transfers: Transfers

    def objective(self, analysis: Analysis) -> str:
        """The calibration that the method draws on."""
        return self.transfers.library.objective_for(self.wanted_objective(analysis))

    def wanted_objective(self, analysis: Analysis) -> str:
        return "flood" if analysis.variable.kind == "max" else "low-flow"

    def why_no_donor(self, basin: Basin, analysis: Analysis) -> str | None:
        if obstacle := self.transfers.library.obstacle(basin):
            return obstacle
        years = remembered(
            basin, (analysis.variable, "shared"), lambda: len(self.transfers.shared_years(basin, analysis))
        )
        if years < analysis.min_years:
            return (
                f"gauge {basin.id}: the record is too short, with {years} whole years of both flow and weather;"
                f" {analysis.min_years} are needed (--min-years)."
            )
        return None

    def donors(self, basins: Sequence[Basin], analysis: Analysis) -> tuple[Basin, ...]:
        return tuple(basin for basin in basins if self.why_no_donor(basin, analysis) is None)

    def calibrated(self, basins: Sequence[Basin], analysis: Analysis) -> tuple[Basin, ...]:
        """The gauges whose models the method will run."""
        return self.donors(basins, analysis)

    def _obstacle(self, basins: Sequence[Basin], analysis: Analysis) -> str | None:
        if self.donors(basins, analysis):
            return None
        return "no gauge can be a donor" + (f": {self.why_no_donor(basins[0], analysis)}" if basins else "")

    def fit(self, basins: Sequence[Basin], analysis: Analysis) -> None:
        super().fit(self.donors(basins, analysis), analysis)

    def simulated_logs(self, pool: Pool, analysis: Analysis, periods: Floats) -> Floats:
        """Log quantiles of each donor's model at each site of the pool: (sites, donors, periods); NaN if none fits."""
        if pool.site.weather is None:
            raise InputError(f"site {pool.site.id} has no weather to run the model on.")
        objective = self.objective(analysis)
        fit = self.transfers.fits(pool.sites, pool.basins, objective, analysis)
        rows = np.repeat(np.arange(pool.n + 1), pool.n)
        return pool.to_log(fit.quantile(analysis.probabilities(periods)), rows).reshape(pool.n + 1, pool.n, -1)

    def simulated_index(self, pool: Pool, row: int, donors: Ints) -> Floats:
        """The log 2-year value that each of these donors' models gives at one site of the pool, uncorrected."""
        fit = self.transfers.fits(
            [pool.sites[row]], [pool.basins[i] for i in donors], self.objective(self.analysis), self.analysis
        )
        return pool.to_log(fit.quantile(0.5), [row])[:, 0]

    def substitution(self, analysis: Analysis) -> list[str]:
        wanted, used = self.wanted_objective(analysis), self.objective(analysis)
        if used == wanted or {used, wanted} == {"nse", "least-squares"}:
            return []
        return [f'The library has no calibration for the "{wanted}" objective, so that for "{used}" is used.']
