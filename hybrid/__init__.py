"""Design floods and low flows for rivers with no gauge.

The names below are the public API. Every module inside the package is private.
They are imported on first use, so that `hybrid --help` does not wait for numba.
"""

from importlib import import_module
from pathlib import Path as _Path
from typing import TYPE_CHECKING

from hybrid.core.compiled_cache import avoid_read_only as _avoid_read_only
from hybrid.core.errors import HybridWarning, InputError, ServiceError
from hybrid.version import __version__

_avoid_read_only(_Path(__file__).parent)

if TYPE_CHECKING:
    from hybrid.api.calibrate import calibrate
    from hybrid.api.compare import compare
    from hybrid.api.delineate import delineate
    from hybrid.api.demo import demo
    from hybrid.api.estimate import estimate
    from hybrid.api.fetch import fetch
    from hybrid.api.frequency import frequency
    from hybrid.api.inspect import inspect
    from hybrid.api.peaks import peaks
    from hybrid.api.qdf import qdf
    from hybrid.api.read_region import read_region
    from hybrid.api.result import Result
    from hybrid.api.sensitivity import sensitivity
    from hybrid.api.simulate import simulate
    from hybrid.core.series import Weather
    from hybrid.core.sites import Basin, Region, Site
    from hybrid.models.base import Parameter, RunoffModel
    from hybrid.models.gr4j import Gr4j
    from hybrid.models.hsami import Hsami
    from hybrid.regional.base import Prediction, RegionalMethod
    from hybrid.scenario.runner import run
    from hybrid.stochastic.analysis import Analysis
    from hybrid.stochastic.laws.base import Law

# Every other name is a function in the module of `hybrid.api` that is named after it.
_HOMES = {
    "Analysis": "stochastic.analysis",
    "Basin": "core.sites",
    "Gr4j": "models.gr4j",
    "Hsami": "models.hsami",
    "Law": "stochastic.laws.base",
    "Parameter": "models.base",
    "Prediction": "regional.base",
    "Region": "core.sites",
    "RegionalMethod": "regional.base",
    "Result": "api.result",
    "RunoffModel": "models.base",
    "Site": "core.sites",
    "Weather": "core.series",
    "run": "scenario.runner",
}

__all__ = [
    "Analysis", "Basin", "Gr4j", "Hsami", "HybridWarning", "InputError", "Law", "Parameter", "Prediction", "Region",
    "RegionalMethod", "Result", "RunoffModel", "ServiceError", "Site", "Weather", "__version__", "calibrate",
    "compare", "delineate", "demo", "estimate", "fetch", "frequency", "inspect", "peaks", "qdf", "read_region",
    "run", "sensitivity", "simulate",
]  # fmt: skip


def __getattr__(name: str) -> object:
    if name not in __all__:
        raise AttributeError(f"module 'hybrid' has no attribute '{name}'")
    return getattr(import_module("hybrid." + _HOMES.get(name, f"api.{name}")), name)


def __dir__() -> list[str]:
    return list(__all__)
