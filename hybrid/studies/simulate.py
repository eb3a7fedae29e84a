"""`simulate`: one run of the model, with every flow and store."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import xarray as xr

from hybrid.calibration.library import DonorLibrary
from hybrid.calibration.library_files import library_folder, read_library
from hybrid.calibration.parameter_files import as_vector, parameter_path, read_parameters
from hybrid.core.arrays import Days, Floats
from hybrid.core.errors import InputError, choose, listing, unknown
from hybrid.core.remarks import Subject
from hybrid.core.series import Origin
from hybrid.core.sites import check_latitude, same_id
from hybrid.io.reading.weather import load_weather
from hybrid.models import find_model
from hybrid.models.base import RunoffModel
from hybrid.models.dataset import simulation
from hybrid.options.commands import SimulateOptions
from hybrid.options.forms import Calibrated
from hybrid.studies import arguments
from hybrid.studies.donors import open_library
from hybrid.studies.log import Log, Provenance


@dataclass(frozen=True)
class Findings:
    model: RunoffModel
    parameters: Floats
    dates: Days
    dataset: xr.Dataset
    area_km2: float
    provenance: Provenance


def study(options: SimulateOptions) -> Findings:
    log = Log()
    area = arguments.area(options.area)
    model, values = _parameters(log, options)
    changes = {model.find(name).name: value for name, value in arguments.fixed(options.fix).items()}
    values = model.vector(model.named(values) | changes)
    weather = load_weather(options.weather, arguments.reading(options))
    log.read(weather.origin)
    if (lat := weather.station.lat if options.lat is None else options.lat) is None:
        raise InputError("The latitude is needed for evaporation, and the weather file gives none. Pass --lat.")
    check_latitude(lat)
    log.note(
        Subject.METHOD,
        model.describe(),
        "PET is Oudin's, from temperature and latitude." if weather.pet is None else "PET is the file's own.",
    )
    return Findings(model, values, weather.dates, simulation(model, weather, lat, area, values), area, log.closed())


def _parameters(log: Log, options: SimulateOptions) -> tuple[RunoffModel, Floats]:
    source = options.parameters
    if isinstance(source, Mapping):
        model = find_model(options.model)
        return model, model.vector({name: arguments.number(value, name) for name, value in source.items()})
    if isinstance(source, Calibrated) and source._library is not None:
        return _of_donor(log, open_library(source, options, 0), options)
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"Parameters must be a name, a file, a mapping or a library, not a {type(source).__name__}.")
    if folder := library_folder(source):
        return _of_donor(log, read_library(folder, options.model), options)
    file = read_parameters(path := parameter_path(Path(source)))
    log.read_file(path)
    model = find_model(options.model or file.model)
    return model, as_vector(file, model, path)


def _of_donor(log: Log, library: DonorLibrary, options: SimulateOptions) -> tuple[RunoffModel, Floats]:
    log.read(Origin(files=library.region.origin.files))
    donor, ids = options.donor, list(dict.fromkeys(site for site, _ in library.calibrations))
    if donor is None and len(ids) > 1:
        raise InputError(f"The library has several gauges. Pass --donor with one of: {listing(ids)}.")
    chosen = [name for name in ids if donor in (None, name)] or [name for name in ids if same_id(name, donor)]
    if not chosen:
        raise unknown("donor", donor, ids)
    by_objective = {objective: found for (site, objective), found in library.calibrations.items() if site == chosen[0]}
    objective = options.objective or library.objective_for("least-squares")
    log.note(Subject.METHOD, f"Parameters of gauge {chosen[0]}, calibrated on {objective}.")
    return library.model, choose("objective in this library,", objective, by_objective).parameters
