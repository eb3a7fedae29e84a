"""Time and peak memory as the input grows, on synthetic data. Each case runs in its own process. Needs a Unix."""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

from hybrid.io.output import write_files
from hybrid.studies.synthetic import region_files, synthetic_region


def timed(title: str, *arguments: object) -> None:
    start = time.perf_counter()
    command = [sys.executable, "-m", "hybrid", *map(str, arguments)]
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    outcome = f"{time.perf_counter() - start:.1f} s, {usage.ru_maxrss / 1024:.0f} MB" if status == 0 else "failed"
    print(f"{title}: {outcome}", flush=True)


def prepared(maker: str, folder: Path, size: int) -> None:
    """In another process, since a child starts with its parent's peak memory on record."""
    subprocess.run([sys.executable, __file__, maker, "--size", str(size), "--write", str(folder)], check=True)


def write(maker: str, folder: Path, size: int) -> None:
    rng = np.random.default_rng(0)
    if maker == "gauges":
        write_files(folder, region_files(synthetic_region(size, years=35)))
    elif maker == "rows":
        times = np.datetime64("1900-01-01T00:00") + np.arange(size) * np.timedelta64(
            15 if size > 150_000 else 1440, "m"
        )
        pd.DataFrame({"date": times, "flow_m3s": rng.lognormal(2, 1, size).round(2)}).to_csv(
            folder / "flow.csv", index=False
        )
    else:
        import rasterio
        from scipy.ndimage import zoom

        north, east = np.ogrid[1 : -1 : size * 1j, -1 : 1 : size * 1j]
        surface = zoom(rng.normal(0, 4, (size // 20, size // 20)).astype("float32"), 20, order=1)
        surface += (600 * np.abs(east) + 500 * north + 2000 - 3000 * np.maximum(np.hypot(east, north) - 0.8, 0)).astype(
            "float32"
        )
        transform = rasterio.transform.from_bounds(-73, 45, -71, 47, size, size)
        with rasterio.open(
            folder / "dem.tif", "w", "GTiff", size, size, 1, "EPSG:4326", transform, "float32", tiled=True
        ) as file:
            file.write(surface, 1)


def measure(maker: str, folder: Path, size: int) -> None:
    prepared(maker, folder, size)
    if maker == "gauges":
        timed(f"calibrate {size} gauges", "calibrate", folder, "--out", folder / "library")
        timed(
            f"compare {size} gauges, from that library",
            "compare",
            folder / "library",
            "--stat",
            "Q100",
            "--stat",
            "7Q10",
            "--out",
            folder / "out",
        )
    elif maker == "rows":
        timed(f"inspect {size} rows", "inspect", folder / "flow.csv")
    else:
        for title, lat in (("first", 45.6), ("second", 46.2)):
            place = ("--lat", lat, "--lon", -72, "--snap", 3000, "--allow-edge")
            timed(
                f"{title} point on {size} x {size} cells",
                "delineate",
                folder / "dem.tif",
                *place,
                "--cache",
                folder,
                "--out",
                folder / title,
            )


if __name__ == "__main__":
    sizes = {"gauges": [100, 1000], "rows": [12_800, 128_000, 175_000, 1_750_000], "cells": [10_000]}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("what", choices=sizes)
    parser.add_argument("--size", type=int, action="append")
    parser.add_argument("--write", type=Path, help=argparse.SUPPRESS)
    given = parser.parse_args()
    for each in given.size or sizes[given.what]:
        with tempfile.TemporaryDirectory() as scratch:
            write(given.what, given.write, each) if given.write else measure(given.what, Path(scratch), each)
