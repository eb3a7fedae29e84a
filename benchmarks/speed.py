"""Speed as ratios, each the median of interleaved runs in one process, on 35 years of synthetic weather.

The peers run CemaNeige with GR4J, so the ratios that start with gr4j are like for like, and the others are HSAMI's.
A second process repeats those of one core with AVX-512 switched off. Install the peers with: pip install ".[bench]"
"""

import argparse
import json
import os
import re
import subprocess
import sys
import time
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from statistics import median
from typing import Any

import numpy as np
from llvmlite import binding
from threadpoolctl import threadpool_limits

from hybrid.calibration.gauge import Settings, calibrate_gauge, observed_runoff
from hybrid.calibration.optimisers import OPTIMISERS
from hybrid.calibration.runner import Runner
from hybrid.calibration.space import SearchSpace
from hybrid.core.arrays import day_of_year
from hybrid.models.forcing import oudin_pet, snowfall
from hybrid.models.gr4j import Gr4j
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


def measure(rounds: int, one_core: bool) -> dict[str, Any]:
    basins, models = synthetic_region(gauges=8, years=35).basins, {"": Hsami(), "gr4j_": Gr4j()}
    weather, observed, _ = observed_runoff(basins[0], Settings())
    rivals = peers(weather, basins[0].site.lat)
    runs = {name: partial(run, PEER_VALUES) for name, run in rivals.items()}
    searches = {}
    for prefix, model in models.items():
        forcing = model.prepare(weather, basins[0].site.lat)
        sets = SearchSpace(model, {}, {}).sets(np.random.default_rng(0).random((SETS, len(model.parameters))))
        runs[f"{prefix}batched"] = partial(model.run, forcing, sets)
        runs[f"{prefix}single"] = partial(model.run_one, forcing, PEER_VALUES if prefix else sets[0])
        searches[f"{prefix}calibration"] = partial(calibrate_gauge, basins[0], model, "flood", Settings())
    interleaved(runs | searches, 1)  # compile
    times = interleaved(runs, 20 * rounds)
    for prefix in models:
        times[f"{prefix}batched"] = [seconds / SETS for seconds in times[f"{prefix}batched"]]
    peer = min(rivals, key=lambda name: median(times[name]))

    def peer_cost(points: Any) -> Any:
        values = PEER_BOUNDS[0] + points[0] * (PEER_BOUNDS[1] - PEER_BOUNDS[0])
        return [np.mean((rivals[peer](values) - observed) ** 2)]

    def peer_search() -> None:
        OPTIMISERS["dds"](peer_cost, len(PEER_VALUES), PEER_STEPS, np.random.default_rng(0))

    calibrations = interleaved({"peer": peer_search, **searches}, rounds)
    return {
        **{f"{name}_speedup": ratio(times[peer], times[name]) for name in runs if name not in rivals},
        **{f"{name}_speedup": ratio(calibrations["peer"], calibrations[name]) for name in searches},
        **({} if one_core else {"two_thread_speedup": threading(basins, rounds)}),
        **fitting(rounds),
        "peer": peer,
        "ns_per_set_and_day": {name: median(seconds) / len(weather) * 1e9 for name, seconds in times.items()},
        "calibration_seconds": {
            name.replace("calibration", "ours"): median(seconds) for name, seconds in calibrations.items()
        },
        "avx512": {"numba": "+avx512f" in numba_features(), "numpy": bool(numpy_avx512())},
    }


def threading(basins: Any, rounds: int) -> float:
    def on_threads(threads: int) -> None:
        Runner(threads).calibrate([(basin, "flood") for basin in basins], Hsami(), Settings(), {})

    times = interleaved({"one": partial(on_threads, 1), "two": partial(on_threads, 2)}, rounds)
    return ratio(times["one"], times["two"])


def numba_features() -> list[str]:
    return os.environ.get("NUMBA_CPU_FEATURES", binding.get_host_cpu_features().flatten()).split(",")


def numpy_avx512() -> list[str]:
    found = np.show_config(mode="dicts")["SIMD Extensions"].get("found", [])
    return [name for name in found if "AVX512" in name or name == "X86_V4"]


def without_avx512(rounds: int) -> dict[str, Any]:
    """The same processor, with numba, numpy and OpenBLAS held to AVX2. grsuite is compiled by numba too."""
    features = [re.sub(r"^\+(?=avx512|avx10|evex512)", "-", name) for name in numba_features()]
    switches = {
        "NUMBA_CPU_NAME": binding.get_host_cpu_name(),
        "NUMBA_CPU_FEATURES": ",".join(features),
        "NPY_DISABLE_CPU_FEATURES": " ".join(numpy_avx512()),
        "OPENBLAS_CORETYPE": "Haswell",
    }
    command = [sys.executable, __file__, "--json", "--one-core", "--rounds", str(rounds)]
    found = json.loads(subprocess.run(command, env=os.environ | switches, stdout=subprocess.PIPE, check=True).stdout)
    if any(found["avx512"].values()):
        raise RuntimeError(f"AVX-512 could not be switched off: {found['avx512']}.")
    return dict(found)


def lines(found: dict[str, Any], indent: str = "") -> Iterator[str]:
    for name, value in found.items():
        if isinstance(value, dict):
            yield from (f"{indent}{name}:", *lines(value, indent + "  "))
        else:
            yield f"{indent}{name}: {value:.3g}" if isinstance(value, float) else f"{indent}{name}: {value}"


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--json", action="store_true", help="print one JSON object")
    parser.add_argument("--rounds", type=int, default=3)
    parser.add_argument("--one-core", action="store_true", help="leave out the threads and the second process")
    arguments = parser.parse_args()
    with threadpool_limits(1):
        found = measure(arguments.rounds, arguments.one_core)
    if found["avx512"]["numba"] and not arguments.one_core:
        found["without_avx512"] = without_avx512(arguments.rounds)
    print(json.dumps(found) if arguments.json else "\n".join(lines(found)))
