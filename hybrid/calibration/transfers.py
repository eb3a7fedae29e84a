"""What each donor's model gives on each site's weather: the raw material of the hybrid methods."""

from collections.abc import Sequence
from weakref import WeakKeyDictionary

import numpy as np

from hybrid.calibration.library import DonorLibrary
from hybrid.calibration.objectives import yearly_extremes
from hybrid.core.arrays import Floats, Ints
from hybrid.core.errors import InputError
from hybrid.core.series import Summary
from hybrid.core.sites import Basin, Site
from hybrid.core.statistic import Variable
from hybrid.core.units import depth_to_discharge
from hybrid.stochastic.analysis import Analysis
from hybrid.stochastic.extremes import Extremes, simulated_extremes, weather_years
from hybrid.stochastic.fitted import Fit
from hybrid.stochastic.laws import LAWS
from hybrid.stochastic.qdf.recessions import characteristic_duration

_BATCH = 128
# Below this, in mm/day, a simulated river is dry: the model's stores drain for ever and never reach zero.
_DRY = 1e-6


def variable_key(variable: Variable) -> str:
    span = f"{variable.first_month}_{variable.months}_{variable.min_coverage:g}"
    return f"{variable.kind}_{variable.measure}_{variable.duration}_{span}"


def fit_key(analysis: Analysis, objective: str) -> str:
    return f"fits_{variable_key(analysis.variable)}_{analysis.law.name}_{analysis.fit}_{objective}"


def own_key(variable: Variable, objective: str) -> str:
    return f"own_{variable_key(variable)}_{objective}"


def flow_extremes(flow: Floats, site: Site, variable: Variable) -> Extremes:
    """Yearly values of shape (sets, years), in m³/s where they are flows, from simulated mm/day."""
    assert site.weather is not None
    if variable.measure == "mean":
        years = weather_years(site.weather, variable)
        usable, sign = (
            np.arange(len(flow)) >= variable.duration - 1,
            1.0 if variable.kind == "max" else -1.0,
        )
        values = yearly_extremes(flow, usable, years, variable.duration, sign).T
        found = Extremes(years.names, values, {"incomplete weather": years.left_out})
    else:
        found = simulated_extremes(flow, site.weather, variable)
    if variable.measure in ("duration", "date"):
        return found
    values = depth_to_discharge(np.where(found.values < _DRY, 0, found.values), site.area_km2)
    return Extremes(found.years, values, found.left_out)


class Transfers:
    """Simulates on demand and remembers the fits, so that a comparison runs each pair of gauges once."""

    def __init__(self, library: DonorLibrary) -> None:
        self.library = library
        self._index = {basin.id: i for i, basin in enumerate(library.region.basins)}
        self._fits: WeakKeyDictionary[Site, dict[tuple[Analysis, str], Floats]] = WeakKeyDictionary()
        self._own: dict[tuple[str, Variable, str], Extremes] = {}
        self._recessions: dict[tuple[str, str], float] = {}
        self._own_fits: dict[tuple[str, Analysis, str], tuple[Fit, Fit]] = {}

    def runoff(self, site: Site, donors: Sequence[Basin], objective: str) -> Floats:
        """mm/day, of shape (days, donors)."""
        if site.weather is None:
            raise InputError(f"site {site.id} has no weather to run the model on.")
        model = self.library.model
        return model.run(model.prepare(site.weather, site.lat), self.library.parameters(donors, objective))

    def extremes(self, site: Site, donors: Sequence[Basin], objective: str, variable: Variable) -> Extremes:
        return flow_extremes(self.runoff(site, donors, objective), site, variable)

    def fits(self, sites: Sequence[Site], donors: Sequence[Basin], objective: str, analysis: Analysis) -> Fit:
        """The law of the extremes that each donor's model gives at each site: all donors of the
        first site come first.
        """
        columns = np.array([self._index[basin.id] for basin in donors])
        table = np.hstack([self._table(site, columns, objective, analysis)[:, columns] for site in sites])
        return Fit(analysis.law, analysis.fit, table[:-1], table[-1])

    def _table(self, site: Site, needed: Ints, objective: str, analysis: Analysis) -> Floats:
        """Parameters and share of zeros, a column for each gauge of the library; NaN where not yet needed."""
        if (
            row := self._kept_row(site, fit_key(analysis, objective), analysis.law is LAWS.get(analysis.law.name))
        ) is not None:
            return row
        shape = (len(analysis.law.parameter_names) + 1, len(self._index))
        known = self._fits.setdefault(site, {})
        if (analysis, objective) not in known:
            known[analysis, objective] = np.full(shape, np.nan)
        table = known[analysis, objective]
        if np.isnan(table[-1, needed]).any():
            self.library.ensure([self.library.region.basins[i] for i in needed], [objective])
            # Every model that is ready runs now, since a full batch costs little more than one set.
            ready = [b for b in self.library.region.basins if (b.id, objective) in self.library.calibrations]
            ready = [basin for basin in ready if np.isnan(table[-1, self._index[basin.id]])]
            for first in range(0, len(ready), _BATCH):
                batch = ready[first : first + _BATCH]
                extremes = self.extremes(site, batch, objective, analysis.variable)
                analysis.check_length(extremes, f"the weather of site {site.id}")
                fit = Fit.of(analysis.law, analysis.fit, extremes.values)
                table[:, [self._index[basin.id] for basin in batch]] = np.vstack([fit.parameters, fit.zero_share])
        return table

    def own(self, basin: Basin, objective: str, variable: Variable) -> Extremes:
        """The yearly values that a gauge's model gives on its own weather."""
        key = basin.id, variable, objective
        if key not in self._own:
            if (values := self._kept_row(basin.site, own_key(variable, objective), True)) is not None:
                years = self.library.kept["years"].astype(int)
                self._own[key] = Extremes(years[~np.isnan(values)], values[~np.isnan(values)], {})
            else:
                found = self.extremes(basin.site, [basin], objective, variable)
                self._own[key] = Extremes(found.years, found.values[0], found.left_out)
        return self._own[key]

    def own_recession(self, basin: Basin, objective: str) -> float:
        """The De of a gauge's model on its own weather."""
        if (basin.id, objective) not in self._recessions:
            self._recessions[basin.id, objective] = characteristic_duration(
                self.runoff(basin.site, [basin], objective)[:, 0]
            )
        return self._recessions[basin.id, objective]

    def shared_years(self, basin: Basin, analysis: Analysis) -> Extremes:
        """The observed values of the years that the weather covers too."""
        observed = analysis.extremes(basin)
        if basin.site.weather is None:
            return observed
        shared = np.isin(observed.years, weather_years(basin.site.weather, analysis.variable).names)
        left_out = {**observed.left_out, "no weather": observed.years[~shared]}
        return Extremes(observed.years[shared], observed.values[shared], left_out)

    def own_fits(self, basin: Basin, objective: str, analysis: Analysis) -> tuple[Fit, Fit]:
        """The laws of a gauge's observed and simulated extremes over the same years."""
        key = basin.id, analysis, objective
        if key not in self._own_fits:
            observed = self.shared_years(basin, analysis)
            both = np.array([observed.values, self.own(basin, objective, analysis.variable).during(observed.years)])
            fit = Fit.of(analysis.law, analysis.fit, both)
            self._own_fits[key] = fit.take([0]), fit.take([1])
        return self._own_fits[key]

    def _kept_row(self, site: Site, key: str, built_in: bool) -> Floats | None:
        """What the library keeps for one of its own gauges, which saves a simulation or stands in for its weather."""
        basins, kept = self.library.region.basins, self.library.kept
        if not kept or site.id not in self._index or (basin := basins[self._index[site.id]]).site is not site:
            return None
        if key in kept and built_in:
            return kept[key][self._index[site.id]]
        if isinstance(basin.flow, Summary):
            origin = self.library.region.origin
            raise InputError(
                f"{origin.label} has no daily data, and keeps results for these alone: {'; '.join(origin.notes)}."
            )
        return None
