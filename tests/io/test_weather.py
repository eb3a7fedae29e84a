"""Weather as a model gets it. The samples written here have invented values."""

import pandas as pd
import pytest

from hybrid.core.statistic import Statistic
from hybrid.io.reading.options import ReadOptions
from hybrid.io.reading.weather import load_weather
from hybrid.stochastic.extremes import weather_years


def daymet(header="", years=range(2000, 2005), without=()):
    days = ((y, d) for y in years for d in range(1, 366) if (y, d) not in without)
    rows = "".join(f"{y}.0,{d}.0,{d % 7},{d % 11 + 9},{d % 5}\n" for y, d in days)
    return f"Latitude: 44.5  Longitude: -70.25\n{header}\nyear,yday,prcp (mm/day),tmax (deg c),tmin (deg c)\n{rows}"


@pytest.mark.parametrize(
    ("header", "product"),
    [
        ("All years; all variables; Daymet Software Version 4.0", "Daymet 4"),
        ("Daymet Software Version 4.0; Daymet Data Version 3.0.", "Daymet 3"),
        ("Tile: 12", "Daymet"),
    ],
)
def test_daymet_names_its_version_and_its_short_leap_years_are_whole(write, header, product):
    weather = load_weather(write(daymet(header)), ReadOptions())
    assert (weather.product, weather.station.lat, weather.station.lon) == (product, 44.5, -70.25)
    assert (str(weather.dates[-1]), weather.origin.warnings, weather.filled.any()) == ("2004-12-31", (), False)
    assert any("lacks 2 days (2000-12-31, 2004-12-31)" in note for note in weather.origin.notes)


def test_the_absent_day_does_not_make_a_short_gap_long(write):
    weather = load_weather(write(daymet(without=[(2001, 1), (2001, 2), (2001, 3)])), ReadOptions())
    assert (weather.filled.sum(), weather.long_gap.any()) == (3, False)
    assert 2001 in weather_years(weather, Statistic("max", 2).variable(False)).names


@pytest.mark.parametrize(
    ("above", "columns"),
    [
        ("Location: Latitude  45.25   Longitude -72.5\n", {}),
        ("Lat: 45.25 N, Lon: 72.5 W\n", {}),
        ("latitude,longitude,elevation\n45.25,-72.5,300\n\n", {}),
        ("", {"Longitude": -72.5, "Latitude": 45.25}),
    ],
)
def test_weather_keeps_the_position_that_its_file_states(write, above, columns):
    days = pd.date_range("2001-01-01", periods=400, name="date")
    frame = pd.DataFrame({"precip_mm": days.day % 5, "tmin_c": days.day % 3, "tmax_c": 9, **columns}, days)
    station = load_weather(write(above + frame.to_csv()), ReadOptions()).station
    assert (station.lat, station.lon) == (45.25, -72.5)
