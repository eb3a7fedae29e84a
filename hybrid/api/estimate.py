"""`hybrid.estimate`."""

from hybrid.api.calling import announced, carried_out, taking
from hybrid.api.progress import progress_bar
from hybrid.api.result import Result
from hybrid.options.commands import EstimateOptions
from hybrid.report.base import Report
from hybrid.report.estimate.answer import present
from hybrid.studies.estimate.study import study


def perform(options: EstimateOptions) -> Report:
    with progress_bar(options.progress) as progress:
        return present(study(options, progress))


@taking(EstimateOptions)
def estimate(options: EstimateOptions) -> Result:
    """Estimate statistics at a site, or at the ungauged sites of a region, from donor gauges."""
    return announced(carried_out(options, perform))
