"""`hybrid.sensitivity`."""

from hybrid.api.calling import announced, carried_out, taking
from hybrid.api.result import Result
from hybrid.options.commands import SensitivityOptions
from hybrid.report.base import Report
from hybrid.report.sensitivity import present
from hybrid.studies.sensitivity import study


def perform(options: SensitivityOptions) -> Report:
    return present(study(options))


@taking(SensitivityOptions)
def sensitivity(options: SensitivityOptions) -> Result:
    """Rank the parameters by their effect on a `stat` or an `objective` at one site, or sample their posterior."""
    return announced(carried_out(options, perform))
