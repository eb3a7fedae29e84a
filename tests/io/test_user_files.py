"""Small files in the layouts of other agencies and tools, against the readings that come with them."""

import numpy as np
import pandas as pd
import pytest
from support import read

import hybrid
from hybrid.io.reading.options import ReadOptions
from hybrid.io.reading.weather import load_weather

# What these files leave open.
OPTIONS = {
    "dataretrieval/peaks_two_sites_us_dates.csv": {"station": "09999001"},
    "month_by_day/grid.csv": {"unit": "m3/s"},
    "no_header/year_month_day_flow.dat": {"unit": "m3/s"},
    "prism/two_locations.csv": {"station": "Tansy"},
}


@pytest.fixture
def files(real):
    if not (folder := real / "data" / "user-files").is_dir():
        pytest.skip("real data not found: data/user-files")
    return folder


def test_every_expected_reading(files):
    keys, wrong = ["unit", "first", "last", "n_valid", "mean"], {}
    for row in pd.read_csv(files / "expected.csv", dtype={"first": str, "last": str}).to_dict("records"):
        path = files / row["file"]
        if not row["n_valid"]:
            for options in ({}, {"unit": "m3/s"}, {"unit": "m3/s", "column": "flow=Value/Valeur"}):
                with pytest.raises(hybrid.InputError, match="water level"):
                    hybrid.inspect(path, **options)
            continue
        try:
            table = hybrid.inspect(path, **OPTIONS.get(row["file"], {})).tables["series"]
            found = table[table["variable"] == row["variable"]][keys].to_dict("records")
        except hybrid.InputError as error:
            found = str(error)
        if found != [pytest.approx({key: row[key] for key in keys}, abs=1e-5)]:
            wrong[row["file"], row["variable"]] = found
        elif row["variable"] == "peak_flow":
            assert read(path)[0].instantaneous, path
    assert not wrong, "\n".join(map(str, wrong.items()))


def test_what_has_no_row(files):
    assert [item.variable for item in read(files / "water_temperature" / "arso.csv")] == ["flow"]
    assert load_weather(files / "caravan" / "small_negative_pet.csv", ReadOptions()).pet.min() == 0
    assert {str(item.start) for item in read(files / "netcdf_time_bounds" / "stamped_at_end.nc")} == {"2001-01-01"}
    folder = files / "ghcn_failed_check"
    control = {item.variable: item.values for item in read(folder / "control.csv")}
    control["tmax"][200] = np.nan
    for item in read(folder / "flagged_tmax.csv"):
        np.testing.assert_array_equal(item.values, control[item.variable])
    assert [np.isnan(item.values).sum() for item in read(folder / "flagged_tmax.dly") if item.variable == "tmax"] == [1]
