"""Leave-one-out: each gauge in turn is estimated from all the others."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from threadpoolctl import threadpool_limits

from hybrid.calibration.library import DonorLibrary
from hybrid.core.errors import InputError
from hybrid.core.sites import Basin
from hybrid.regional.method import Method
from hybrid.regional.questions import Estimator, Question
from hybrid.regional.table import Row
from hybrid.regional.workspace import Workspace


class Task(NamedTuple):
    question: Question
    methods: Sequence[Method]


class Outcome(NamedTuple):
    """The rows of estimates, and those of the sites that a method declined."""

    found: list[Row]
    declined: list[Row]


def leave_one_out(library: DonorLibrary, tasks: Sequence[Task], tick: Callable[[], None] = lambda: None) -> Outcome:
    """Rows come by task, method and gauge. `tick` is called after each gauge of each task."""
    workspace, outcome = Workspace(library), Outcome([], [])
    with threadpool_limits(1):
        for question, methods in tasks:
            by_method = {method.name: Outcome([], []) for method in methods}
            for gauge in question.gauges:
                own = question.without(gauge.site)
                for method in methods:
                    _try(method.bound(workspace), own, gauge, by_method[method.name])
                tick()
            for found, declined in by_method.values():
                outcome.found.extend(found)
                outcome.declined.extend(declined)
    return outcome


def _try(method: Method, question: Question, gauge: Basin, outcome: Outcome) -> None:
    try:
        estimator = Estimator(method, question, gauge.site)
        rows, observed = estimator.rows(estimator.predict(question.periods)), _observed(gauge, question)
        outcome.found.extend(row | {"observed": value} for row, value in zip(rows, observed, strict=True))
    except Exception as error:  # one failing site or method must not lose the rest
        reason = str(error) if isinstance(error, InputError) else f"it failed with {error!r}"
        cells = {"method": method.name, "reason": reason}
        outcome.declined.extend({"site": gauge.id, "statistic": s.name, **cells} for s in question.statistics)


def _observed(gauge: Basin, question: Question) -> list[float]:
    """The at-site values. A peak is judged on the gauge's own peaks, and not at all without them."""
    analysis, gauges = question.analysis, question.daily
    if question.asks_peaks:
        analysis, gauges = analysis.of_peaks, question.peaks
    if gauge not in gauges.usable:
        return [np.nan] * len(question.statistics)
    analysis = analysis.settled(gauges.donors or [gauge])
    return [float(analysis.at_site(gauge, s.return_period)[0]) * s.factor for s in question.statistics]
