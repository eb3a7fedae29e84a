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
    """Fit a distribution to the yearly extremes of a flow record, observed or simulated.

    `file` may also be a list or an array of yearly flows, with their `unit` and `flow_kind`.
    """
    return announced(carried_out(options, perform))
