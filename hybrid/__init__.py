"""Design floods and low flows for rivers with no gauge.

The names below are the public API. Every module inside the package is private.
They are imported on first use, so that `hybrid --help` does not wait for numba.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from hybrid.core.errors import HybridWarning, InputError
from hybrid.version import __version__

if TYPE_CHECKING:
    from hybrid.api.calibration import calibrate
    from hybrid.api.comparison import compare
    from hybrid.api.delineation import delineate
    from hybrid.api.demonstration import demo
    from hybrid.api.donors import read_region
    from hybrid.api.estimation import estimate
    from hybrid.api.frequency_analysis import frequency
    from hybrid.api.inspection import inspect
    from hybrid.api.parameter_study import sensitivity
    from hybrid.api.peaks_over_threshold import peaks
    from hybrid.api.qdf_curves import qdf
    from hybrid.api.result import Result
    from hybrid.api.simulation import simulate
    from hybrid.core.series import Weather
    from hybrid.core.sites import Basin, Region, Site
    from hybrid.models.base import Parameter, RunoffModel
    from hybrid.models.hsami import Hsami
    from hybrid.regional.base import Prediction, RegionalMethod
    from hybrid.scenario.runner import run
    from hybrid.stochastic.analysis import Analysis
    from hybrid.stochastic.laws.base import Law

_HOMES = {
    "api.calibration": ["calibrate"],
    "api.comparison": ["compare"],
    "api.delineation": ["delineate"],
    "api.demonstration": ["demo"],
    "api.donors": ["read_region"],
    "api.estimation": ["estimate"],
    "api.frequency_analysis": ["frequency"],
    "api.inspection": ["inspect"],
    "api.parameter_study": ["sensitivity"],
    "api.peaks_over_threshold": ["peaks"],
    "api.qdf_curves": ["qdf"],
    "api.result": ["Result"],
    "api.simulation": ["simulate"],
    "core.series": ["Weather"],
    "core.sites": ["Basin", "Region", "Site"],
    "models.base": ["Parameter", "RunoffModel"],
    "models.hsami": ["Hsami"],
    "regional.base": ["Prediction", "RegionalMethod"],
    "scenario.runner": ["run"],
    "stochastic.analysis": ["Analysis"],
    "stochastic.laws.base": ["Law"],
}

__all__ = [
    "Analysis", "Basin", "Hsami", "HybridWarning", "InputError", "Law", "Parameter", "Prediction", "Region",
    "RegionalMethod", "Result", "RunoffModel", "Site", "Weather", "__version__", "calibrate", "compare",
    "delineate", "demo", "estimate", "frequency", "inspect", "peaks", "qdf", "read_region", "run",
    "sensitivity", "simulate",
]  # fmt: skip


def __getattr__(name: str) -> Any:
    for module, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"hybrid.{module}"), name)
    raise AttributeError(f"module 'hybrid' has no attribute '{name}'")


def __dir__() -> list[str]:
    return list(__all__)
