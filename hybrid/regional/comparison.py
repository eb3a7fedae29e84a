"""Leave-one-out: each gauge in turn is estimated from all the others."""

from collections.abc import Sequence
from typing import Any

from threadpoolctl import threadpool_limits

from hybrid.calibration.library import DonorLibrary
from hybrid.calibration.transfers import Transfers
from hybrid.core.errors import InputError
from hybrid.core.sites import Basin
from hybrid.core.statistic import Statistic
from hybrid.regional import engine
from hybrid.regional.base import RegionalMethod
from hybrid.regional.reach import is_the_site
from hybrid.stochastic.analysis import Analysis

Rows = list[dict[str, Any]]


def leave_one_out(
    library: DonorLibrary,
    method: RegionalMethod,
    analysis: Analysis,
    statistics: Sequence[Statistic],
    screen: bool,
    are_peaks: bool,
    tick: Any = None,
) -> tuple[Rows, Rows]:
    """The rows of estimates, and those of the sites that the method declined. `tick` is called after each site."""
    basins = engine.usable_basins(library.region.basins, analysis)[0]
    failing = engine.screened_out(basins, analysis) if screen else {}
    method = engine.with_transfers(method, Transfers(library))
    periods, found, declined = engine.periods_of(statistics), [], []
    with threadpool_limits(1):
        for target in basins:
            donors = tuple(b for b in basins if b.id not in failing and not is_the_site(b, target.site))
            try:
                fold = engine.fitted(method, donors, analysis)
                prediction = engine.checked(fold.predict(target.site, periods), periods)
                observed = _observed(target, analysis.settled(donors), statistics, are_peaks)
                rows = engine.rows(target.site, fold, statistics, prediction, are_peaks)
                found += [row | {"observed": value} for row, value in zip(rows, observed, strict=True)]
            except Exception as error:  # one failing site or method must not lose the rest
                reason = str(error) if isinstance(error, InputError) else f"it failed with {error!r}"
                declined += [
                    {"site": target.id, "statistic": s.name, "method": method.name, "reason": reason}
                    for s in statistics
                ]
            if tick is not None:
                tick()
    return found, declined


def _observed(basin: Basin, analysis: Analysis, statistics: Sequence[Statistic], are_peaks: bool) -> list[float]:
    """The at-site values. A peak is judged on the gauge's own peaks, and not at all without them."""
    values = []
    for statistic in statistics:
        if statistic.measure != "peak" or are_peaks:
            values.append(float(analysis.at_site(basin, statistic.return_period)[0]) * statistic.factor)
        elif basin.peaks is not None and engine.usable_basins([own := Basin(basin.site, basin.peaks)], analysis)[0]:
            values.append(float(analysis.at_site(own, statistic.return_period)[0]))
        else:
            values.append(float("nan"))
    return values
