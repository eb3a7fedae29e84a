"""`hybrid.frequency`."""

from hybrid.api.calling import announced, carried_out, taking
from hybrid.api.result import Result
from hybrid.options.commands import FrequencyOptions
from hybrid.report.base import Report
from hybrid.report.frequency.answer import present
from hybrid.studies.frequency.study import study


def perform(options: FrequencyOptions) -> Report:
    return present(study(options))


@taking(FrequencyOptions)
def frequency(options: FrequencyOptions) -> Result:
    """Fit a law to the yearly extremes of a flow record, observed or simulated."""
    return announced(carried_out(options, perform))
