"""`simulate`: one run of the model, with every flow and store."""

import hashlib
from collections.abc import Mapping
from pathlib import Path
from typing import Any, Unpack

import numpy as np
import pandas as pd
import xarray as xr

from hybrid.api import arguments
from hybrid.api.arguments import READING, Pairs
from hybrid.api.result import Result, begin
from hybrid.calibration.library_files import library_folder, read_library
from hybrid.calibration.parameter_files import as_vector, parameter_path, read_parameters
from hybrid.core.arrays import Floats
from hybrid.core.errors import InputError, choose, listing, unknown
from hybrid.core.series import Origin
from hybrid.core.sites import check_area, check_latitude, same_id
from hybrid.io.output import PathLike
from hybrid.io.reading.options import ReadKeywords
from hybrid.io.reading.weather import load_weather
from hybrid.models import find_model
from hybrid.models.base import RunoffModel
from hybrid.models.dataset import simulation
from hybrid.report.frequency_plots import hydrograph
from hybrid.report.page import Section, Table

_STORES = ("swe", "soil", "transit")


def simulate(
    weather: Any,
    parameters: Any,
    *,
    area: float,
    lat: float | None = None,
    donor: str | None = None,
    objective: str | None = None,
    fix: Pairs = None,
    model: str | RunoffModel | None = None,
    out: PathLike | None = None,
    **keywords: Unpack[ReadKeywords],
) -> xr.Dataset:
    """Run the model on daily weather.

    `parameters` is a published set's name, a parameter file, a mapping, or a library with the `donor` to take.
    """
    return _simulated(locals())[1]


def simulation_result(**given: Any) -> Result:
    """The same run as a result, for the command line and scenarios."""
    named = {
        name: given.pop(name, None)
        for name in ("weather", "parameters", "area", "lat", "donor", "objective", "fix", "model", "out")
    }
    return _simulated(named | {"keywords": given})[0]


def _simulated(given: Mapping[str, Any]) -> tuple[Result, xr.Dataset]:
    result = begin("simulate", given, READING)
    check_area(area := given["area"])
    model, values = _parameters(result, given)
    changes = {model.find(name).name: value for name, value in arguments.fixed(given["fix"]).items()}
    values = model.vector(model.named(values) | changes)
    weather = load_weather(given["weather"], arguments.reading(given["keywords"]))
    result._take(weather.origin)
    if (lat := weather.station.lat if given["lat"] is None else given["lat"]) is None:
        raise InputError("The latitude is needed for evaporation, and the weather file gives none. Pass --lat.")
    check_latitude(lat)
    dataset = simulation(model, weather, lat, area, values)
    result.tables["flow"] = pd.DataFrame({"date": weather.dates.astype(str), "flow_m3s": dataset["flow"].to_numpy()})
    yearly = pd.DataFrame({"mean_flow_m3s": [float(dataset["flow"].mean())]})
    if "water_balance" in dataset:
        balance = dataset["water_balance"].to_pandas()
        result.tables["water_balance"] = balance.set_axis(balance.index.strftime("%Y-%m")).reset_index()
        means = balance.drop(columns=list(_STORES)).sum() * 365.25 / len(weather)
        yearly = pd.DataFrame({"term": means.index, "mm a year": np.round(means.to_numpy(), 6) + 0.0})
    result.notes.append("The model warms up on a repeat of the first two years of weather, so no year is lost.")
    result.notes.append(
        "PET is " + ("the file's own." if weather.pet is not None else "Oudin's, from temperature and latitude.")
    )
    result._title, result._printed = f"Simulation with the {model.name} model", [yearly]
    result._files = lambda: {"simulation.nc": bytes(dataset.to_netcdf(engine="scipy"))}
    result._sections = lambda: [
        Section(
            "Flow",
            [
                hydrograph(
                    weather.dates,
                    {"simulated": dataset["flow"].to_numpy()},
                    "m3/s",
                    "Daily flow around the largest flood.",
                )
            ],
        ),
        Section(
            "Water balance",
            [
                Table(yearly),
                *(Table(t.round(1), "By month, in mm") for n, t in result.tables.items() if n != "flow"),
            ],
        ),
        Section(
            "Parameters",
            [
                Table(
                    pd.DataFrame(
                        [(p.name, p.symbol, v, p.unit) for p, v in zip(model.parameters, values, strict=True)],
                        columns=["name", "symbol", "value", "unit"],
                    )
                )
            ],
        ),
    ]
    return result._finish(given["out"]), dataset


def _parameters(result: Result, given: Mapping[str, Any]) -> tuple[RunoffModel, Floats]:
    source, donor = given["parameters"], given["donor"]
    if isinstance(source, Mapping):
        model = find_model(given["model"])
        return model, model.vector({name: arguments.number(value, name) for name, value in source.items()})
    folder = None if isinstance(source, Result) else library_folder(source)
    if folder is None and not isinstance(source, Result):
        path = parameter_path(Path(source))
        file = read_parameters(path)
        result._take(Origin(files={str(path.absolute()): hashlib.sha256(path.read_bytes()).hexdigest()}))
        model = find_model(given["model"] or file.model)
        return model, as_vector(file, model, path)
    library = source._library if folder is None else read_library(folder, given["model"])
    result._take(Origin(files=library.region.origin.files))
    ids = list(dict.fromkeys(site for site, _ in library.calibrations))
    if donor is None and len(ids) > 1:
        raise InputError(f"The library has several gauges. Pass --donor with one of: {listing(ids)}.")
    chosen = [name for name in ids if donor is None or name == donor] or [name for name in ids if same_id(name, donor)]
    if not chosen:
        raise unknown("donor", donor, ids)
    by_objective = {objective: found for (site, objective), found in library.calibrations.items() if site == chosen[0]}
    objective = given["objective"] or library.objective_for("least-squares")
    result.notes.append(f"Parameters of gauge {chosen[0]}, calibrated on {objective}.")
    return library.model, choose("objective in this library,", objective, by_objective).parameters
