"""Build models/northeast-us from the 102 gauges of CAMELS-US regions 01 and 02.

    python calibration/northeast_us.py PATH/TO/camels-us

The library keeps parameters, yearly extremes and fitted laws, and no daily data.
"""

import argparse
from pathlib import Path

import hybrid
from hybrid.calibration.library_files import earlier_work, library_files
from hybrid.io.output import write_files
from hybrid.regional.summary import summarised
from hybrid.stochastic.analysis import plan

# One statistic for each variable that is kept; any return period can then be asked for.
STATISTICS = ["Q2", "Q2:summer", "Q2:winter", "1Q2", "3Q2", "7Q2", "14Q2", "30Q2"]
STATISTICS += [f"{days}Q2:{season}" for days in (7, 30) for season in ("summer", "winter")]
CREDIT = (
    "Donors computed from CAMELS-US: Newman et al. (2015), HESS 19, 209-223; Addor et al. (2017), HESS 21, 5293-5313; "
    "with USGS flow and Daymet weather."
)

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("camels")
    parser.add_argument("--out", type=Path, default=Path(__file__).parents[1] / "models" / "northeast-us")
    parser.add_argument("--cache", help="folder that keeps the calibrations")
    arguments = parser.parse_args()
    calibrated = hybrid.calibrate(arguments.camels, cache=arguments.cache, progress=True)._library
    files = library_files(summarised(calibrated, list(plan(STATISTICS, False, {})), CREDIT))
    outdated = earlier_work(arguments.out, calibrated.model)[1] - files.keys()
    write_files(arguments.out, files)
    for name in outdated:
        (arguments.out / name).unlink()
    print(f"{arguments.out}: {sum(map(len, files.values())) / 1e6:.2f} MB")
