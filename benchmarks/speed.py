"""Speed as ratios, each the median of interleaved runs in one process, on 35 years of synthetic weather.

The peers run another model, CemaNeige with GR4J. Install them with: pip install ".[bench]"
"""

import argparse
import json
import time
import warnings
from collections.abc import Callable
from statistics import median
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from hybrid.calibration.gauge import Settings, calibrate_gauge, observed_runoff
from hybrid.calibration.optimisers import OPTIMISERS
from hybrid.calibration.runner import Runner
from hybrid.calibration.space import SearchSpace
from hybrid.core.arrays import day_of_year
from hybrid.models.forcing import oudin_pet, snowfall
from hybrid.models.hsami import Hsami
from hybrid.stochastic.fitted import Fit
from hybrid.stochastic.laws import LAWS
from hybrid.studies.synthetic import synthetic_region

SETS, PEER_STEPS, FITS = 128, 5000, 10_000
# GR4J's four parameters, then CemaNeige's two.
PEER_VALUES = np.array([350.0, 0.0, 90.0, 1.7, 0.25, 3.7])
PEER_BOUNDS = np.array([[10, -5, 10, 0.8, 0, 0], [1500, 3, 400, 10, 1, 20]])


def interleaved(jobs: dict[str, Callable[[], Any]], rounds: int) -> dict[str, list[float]]:
    """The seconds that each job takes in each round."""
    times: dict[str, list[float]] = {name: [] for name in jobs}
    for _ in range(rounds):
        for name, job in jobs.items():
            start = time.perf_counter()
            job()
            times[name].append(time.perf_counter() - start)
    return times


def ratio(slow: list[float], fast: list[float]) -> float:
    return median(a / b for a, b in zip(slow, fast, strict=True))


def peers(weather: Any, lat: float) -> dict[str, Callable[[Any], Any]]:
    """Each peer with one elevation band, which is its fastest setting."""
    import grsuite
    from holmes_rs.hydro import gr4j
    from holmes_rs.snow import cemaneige

    precip, pet, mean = weather.precip, oudin_pet(weather, lat), (weather.tmin + weather.tmax) / 2
    days, bands = day_of_year(weather.dates).astype(np.uintp), np.array([400.0])
    solid = snowfall(weather) / np.maximum(precip, 1e-9)
    inputs = grsuite.InputsModel(weather.dates, precip, pet, mean, [precip], [mean], [solid], bands)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        options = grsuite.RunOptions(inputs, "CemaNeigeGR4J", np.arange(len(precip)), np.arange(0))

    def holmes(values: Any) -> Any:
        water = cemaneige.simulate(np.append(values[4:], 350.0), precip, mean, days, bands, 400.0)
        return gr4j.simulate(values[:4].copy(), water, pet)

    return {"holmes-rs": holmes, "grsuite": lambda v: grsuite.run_model_cemaneige_gr4j(inputs, options, v)["Qsim"]}


def fitting(rounds: int) -> dict[str, float]:
    from lmoments3 import distr

    samples = LAWS["gev"].quantile(np.random.default_rng(0).random((FITS, 35)), (100, 30, 0.1))
    theirs: list[Any] = []
    ours = Fit.of(LAWS["gev"], "lmoments", samples).parameters

    def loop() -> None:
        theirs[:] = [distr.gev.lmom_fit(sample) for sample in samples]

    times = interleaved({"loop": loop, "ours": lambda: Fit.of(LAWS["gev"], "lmoments", samples)}, rounds)
    difference = np.abs(ours[2] + [fit["c"] for fit in theirs]).max()
    return {"lmoments_speedup": ratio(times["loop"], times["ours"]), "lmoments_shape_difference": float(difference)}


def measure(rounds: int) -> dict[str, Any]:
    basins, model = synthetic_region(gauges=8, years=35).basins, Hsami()
    weather, observed, _ = observed_runoff(basins[0], Settings())
    forcing, rivals = model.prepare(weather, basins[0].site.lat), peers(weather, basins[0].site.lat)
    sets = SearchSpace(model, {}, {}).sets(np.random.default_rng(0).random((SETS, len(model.parameters))))
    runs = {name: lambda run=run: run(PEER_VALUES) for name, run in rivals.items()}
    runs |= {"batched": lambda: model.run(forcing, sets), "single": lambda: model.run_one(forcing, sets[0])}
    interleaved(runs | {"calibration": lambda: calibrate_gauge(basins[0], model, "flood", Settings())}, 1)  # compile
    times = interleaved(runs, 20 * rounds)
    times["batched"] = [seconds / SETS for seconds in times["batched"]]
    peer = min(rivals, key=lambda name: median(times[name]))

    def peer_cost(points: Any) -> Any:
        values = PEER_BOUNDS[0] + points[0] * (PEER_BOUNDS[1] - PEER_BOUNDS[0])
        return [np.mean((rivals[peer](values) - observed) ** 2)]

    def on_threads(threads: int) -> None:
        Runner(threads).calibrate([(basin, "flood") for basin in basins], model, Settings(), {})

    searches = {
        "peer": lambda: OPTIMISERS["dds"](peer_cost, len(PEER_VALUES), PEER_STEPS, np.random.default_rng(0)),
        "ours": lambda: calibrate_gauge(basins[0], model, "flood", Settings()),
        "one": lambda: on_threads(1),
        "two": lambda: on_threads(2),
    }
    calibrations = interleaved(searches, rounds)
    return {
        "batched_speedup": ratio(times[peer], times["batched"]),
        "single_speedup": ratio(times[peer], times["single"]),
        "calibration_speedup": ratio(calibrations["peer"], calibrations["ours"]),
        "two_thread_speedup": ratio(calibrations["one"], calibrations["two"]),
        **fitting(rounds),
        "peer": peer,
        "ns_per_set_and_day": {name: median(seconds) / len(weather) * 1e9 for name, seconds in times.items()},
        "calibration_seconds": {name: median(calibrations[name]) for name in ("peer", "ours")},
    }


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--json", action="store_true", help="print one JSON object")
    parser.add_argument("--rounds", type=int, default=3)
    arguments = parser.parse_args()
    with threadpool_limits(1):
        found = measure(arguments.rounds)
    print(json.dumps(found) if arguments.json else "\n".join(f"{name}: {value}" for name, value in found.items()))
