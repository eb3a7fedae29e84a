"""The default optimiser against spotpy's, with 10,000 runs of the same model, at twenty real gauges."""

import argparse
from concurrent.futures import ProcessPoolExecutor
from itertools import repeat

import numpy as np

import hybrid
from hybrid.calibration.gauge import Settings, calibrate_gauge


def costs(basin: hybrid.Basin, objective: str) -> list[float]:
    names = ("evolution", "sce-ua", "dds")
    return [calibrate_gauge(basin, hybrid.Hsami(), objective, Settings(optimiser=name)).cost for name in names]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("region")
    parser.add_argument("--objective", default="flood")
    arguments = parser.parse_args()
    basins = hybrid.read_region(arguments.region).basins
    with ProcessPoolExecutor() as pool:
        found = np.array(list(pool.map(costs, basins[:: max(len(basins) // 20, 1)][:20], repeat(arguments.objective))))
    print("mean cost of evolution, sce-ua, dds:", found.mean(axis=0).round(4))
    print(f"as good as both at {(found[:, 0] <= found[:, 1:].min(axis=1)).sum()} of {len(found)} gauges")
