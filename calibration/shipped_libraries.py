"""Build a library of models/ from CAMELS-US.

    python calibration/shipped_libraries.py us PATH/TO/us
    python calibration/shipped_libraries.py northeast-us PATH/TO/camels-us

The first folder is a region of 540 gauges with their peaks, and the second has regions 01 and 02 in the layout of
CAMELS-US. Each library is compact: it keeps parameters and statistics, and neither daily data nor records of peaks.
"""

import argparse
from dataclasses import replace
from pathlib import Path

import hybrid
from hybrid.calibration.library_files import earlier_work, library_files
from hybrid.io.output import write_files

CAMELS = (
    "Donors computed from CAMELS-US: Newman et al. (2015), HESS 19, 209-223; Addor et al. (2017), HESS 21, 5293-5313"
)
CREDITS = {
    "northeast-us": f"{CAMELS}; with USGS flow and Daymet weather.",
    "us": (
        f"{CAMELS} (CC BY 4.0); with Daymet weather, USGS peaks, and USGS daily flow by way of Caravan (Kratzert et al."
        " 2023, Scientific Data 10, 61) and MOPEX."
    ),
}
WEATHER = "Daymet 2"

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("name", choices=CREDITS)
    parser.add_argument("region")
    parser.add_argument("--models", type=Path, default=Path(__file__).parents[1] / "models")
    parser.add_argument("--cache", help="folder that keeps the calibrations")
    arguments = parser.parse_args()

    library = hybrid.calibrate(arguments.region, compact=True, cache=arguments.cache, progress=True)._library
    files = library_files(replace(library, credit=CREDITS[arguments.name], weather=(WEATHER, *library.weather[1:])))
    folder = arguments.models / arguments.name
    outdated = earlier_work(folder, library.model)[1] - files.keys()
    write_files(folder, files)
    for name in outdated:
        (folder / name).unlink()
    print(f"{folder}: {sum(map(len, files.values())) / 1e6:.2f} MB")
