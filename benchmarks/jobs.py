"""Whole jobs on real rivers, as ratios from one run. Each includes start-up, reading and its report.

The folder holds camels-us and us. For `release`, --earlier names a checkout of the earlier release.
"""

import argparse
import os
import statistics
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from measuring import Cost, hybrid, measured

ONE_SITE = ("estimate", "--donors", "us", "--stat", "QP100", "--stat", "7Q10")
BENCHMARK = ("--stat", "Q2", "--stat", "Q10", "--stat", "Q100", "--stat", "7Q10")
LIBRARIES = "pandas, scipy.special, scipy.linalg, scipy.io, matplotlib.figure, jinja2, pydantic.main, typer"


def on_one_and_two(title: str, out: Path, *arguments: object) -> float:
    """The seconds on two cores."""
    one, two = (hybrid(*arguments, "--threads", count, "--out", out / f"{title} {count}") for count in (1, 2))
    tables = [(out / f"{title} {count}" / "estimates.csv").read_bytes() for count in (1, 2)]
    same = "identical" if tables[0] == tables[1] else "DIFFERENT"
    print(f"{title}: one core {one}; two {two}; ratio {one.seconds / two.seconds:.2f}; {same}", flush=True)
    return two.seconds


def start(given: argparse.Namespace, out: Path) -> None:
    place = ("--lat", 39.6, "--lon", -76.6, "--area", 40, "--out", out)
    weather = ("--weather", given.data / "us" / "daily" / "01583500.parquet")
    for title, more in (("without weather", ()), ("with weather", weather)):
        against_imports(f"one estimate {title}", partial(hybrid, *ONE_SITE, *place, *more))
    against_imports("importing its libraries alone", partial(measured, "-c", f"import {LIBRARIES}"))


def against_imports(title: str, job: Callable[[], Cost]) -> None:
    runs = [(job(), measured("-c", "import numpy, pandas")) for _ in range(11)]
    ratio = statistics.median(own.seconds / bare.seconds for own, bare in runs)
    print(f"{title}: {sorted(own for own, _ in runs)[5]}; {ratio:.2f} times importing numpy and pandas", flush=True)


def sites(given: argparse.Namespace, out: Path) -> None:
    """Made-up culverts near the gauges. Those with weather have a gauge's."""
    gauges, rng = pd.read_csv(given.data / "us" / "sites.csv", dtype={"id": str}), np.random.default_rng(0)
    near = gauges.sample(10_000, replace=True, random_state=0)[["lat", "lon"]] + rng.normal(0, 0.3, (10_000, 2))
    near.assign(id=range(10_000), area_km2=rng.lognormal(4, 1, 10_000)).to_csv(out / "many.csv", index=False)
    some = gauges[: 4 * 131 : 4][["id", "lat", "lon", "area_km2", "weather"]]
    some = some.assign(lat=some["lat"] + 0.01, weather=[(given.data / "us" / p).absolute() for p in some["weather"]])
    some.to_csv(out / "some.csv", index=False)
    some[:1].to_csv(out / "one.csv", index=False)
    one = min(hybrid(*ONE_SITE, "--sites", out / "one.csv", "--out", out / "one") for _ in range(3))
    seconds = on_one_and_two("131 sites with weather", out, *ONE_SITE, "--sites", out / "some.csv")
    print(f"one site with weather: {one}; 131 take {seconds / one.seconds:.1f} times as long")
    on_one_and_two("10,000 sites without weather", out, *ONE_SITE, "--sites", out / "many.csv")


def grid(given: argparse.Namespace, out: Path) -> None:
    lines = ['command = "compare"', 'region = "northeast-us"', 'stat = "Q100"', "[vary]"]
    lines += ['method = ["hybrid", "regression", "lmoments"]', 'law = ["gev", "gumbel", "pearson3", "lognormal"]']
    (out / "grid.toml").write_text("\n".join(lines))
    on_one_and_two("a scenario of 12 cases", out, "run", out / "grid.toml")


def release(given: argparse.Namespace, out: Path) -> None:
    command = ("compare", given.data / "camels-us", *BENCHMARK)
    seconds = on_one_and_two("102 gauges, all methods", out, *command)
    if given.earlier:
        env = {**os.environ, "PYTHONPATH": str(given.earlier)}
        hybrid("demo", "--out", out / "compiled", env=env)
        earlier = hybrid(*command, "--out", out / "earlier", env=env)
        print(f"the earlier release: {earlier}; this one takes {seconds / earlier.seconds:.2f} of its time")


if __name__ == "__main__":
    jobs = {job.__name__: job for job in (start, sites, grid, release)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("--job", action="append", choices=jobs, help="default: all")
    parser.add_argument("--earlier", type=Path)
    given = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        hybrid("demo", "--out", Path(scratch) / "compiled")
        for name in given.job or jobs:
            jobs[name](given, Path(scratch))
