"""`hybrid.simulate`."""

import xarray as xr

from hybrid.api.calling import announced, presentable, saved, taking
from hybrid.options.commands import SimulateOptions
from hybrid.report.base import Report
from hybrid.report.simulate import present
from hybrid.studies.simulate import study


def perform(options: SimulateOptions) -> Report:
    return present(study(options))


@taking(SimulateOptions)
def simulate(options: SimulateOptions) -> xr.Dataset:
    """Run the model on daily weather. `parameters` may also be a mapping, or the result of `calibrate`."""
    found = study(presentable(options))
    announced(saved(options, present(found)))
    return found.dataset
