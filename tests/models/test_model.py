import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from support import harsh_weather, read

import hybrid
from hybrid.calibration.space import SearchSpace
from hybrid.models import equations, forcing, kernel
from hybrid.models.dataset import simulation
from hybrid.models.parameters import PARAMETERS, Values

MODEL = hybrid.Hsami()
SPACE = SearchSpace(MODEL, {}, {})
shares = st.lists(st.sampled_from([0.0, 1.0]) | st.floats(0, 1), min_size=20, max_size=20)


@given(shares, st.integers(0, 99), st.sampled_from([-15, 3, 25]), st.sampled_from([-70, 0, 46, 80]))
def test_water_is_conserved_and_no_store_is_negative(point, seed, climate, lat):
    weather = harsh_weather(seed, climate)
    series, initial = MODEL.run_detailed(weather, lat, SPACE.sets(np.array([point]))[0])
    leaving = sum(
        series[name] for name in ("surface_flow", "interflow", "baseflow", "snow_evaporation", "soil_evaporation")
    )
    stored = sum(series[name] for name in kernel.STORES)
    residual = weather.precip - leaving - np.diff(stored, prepend=sum(initial.values()))
    assert np.abs(np.cumsum(residual)).max() < 1e-9
    assert min(series[name].min() for name in (*kernel.STORES, "surface_flow", "interflow", "baseflow")) >= 0


def test_batched_kernel_agrees_with_float64_at_any_place_and_on_threads(region):
    weather = region.basins[0].site.weather
    sets, prepared = SPACE.sets(np.random.default_rng(1).random((70, 20))), MODEL.prepare(weather, 46)
    batched = MODEL.run(prepared, sets)
    exact = np.column_stack([simulation(MODEL, weather, 46, 1, values)["runoff"] for values in sets[::3]])
    assert np.abs(batched[:, ::3] - exact).max() < 2e-3 * exact.max()
    np.testing.assert_allclose(batched[:, ::3].mean(axis=0, dtype=float), exact.mean(axis=0), rtol=1e-4)
    np.testing.assert_allclose(MODEL.run_one(prepared, sets[3]), exact[:, 1], rtol=1e-3, atol=1e-4)
    assert np.array_equal(batched, MODEL.run(prepared, sets, threads=2))
    assert np.array_equal(batched[:, 41], MODEL.run(prepared, sets[[41]])[:, 0])


@given(shares, st.integers(0, 99), st.sampled_from([3, 15, 25]))
def test_the_shortcut_of_summer_changes_no_bit(point, seed, climate):
    """Beside a set whose snow hardly melts, or that feels cold sooner, a set takes the shortcut on fewer days."""
    weather, values = harsh_weather(seed, climate), SPACE.sets(np.array([point]))[0]
    wintry = MODEL.vector(MODEL.named(values) | {"melt_temperature": 6, "melt_rate": 0.1, "night_melt_rate": 0})
    prepared = MODEL.prepare(weather, 46)
    assert np.array_equal(MODEL.run(prepared, values[None]), MODEL.run(prepared, np.array([values, wintry]))[:, :1])
    plain = simulation(MODEL, weather, 46, 1, values)["runoff"]
    np.testing.assert_allclose(MODEL.run_one(MODEL.forcing(weather, 46), values), plain, rtol=1e-9, atol=1e-12)


def test_parameter_table_is_in_the_order_of_the_kernel():
    assert tuple(p.name for p in PARAMETERS) == Values._fields
    assert len(PARAMETERS) == 20


def test_melt_equals_the_thesis_in_inches_and_fahrenheit():
    """St-Régis, table 4.3, in eqs. 3.14-3.17: Tmax 50 °F, Tmin 41 °F, an inch of rain, fresh snow."""
    inches = 0.035 * 0.75 * (50 - 35) + 0.021 * (41 - 31) + 0.007 * ((2 * 50 + 41) / 3 - 30)
    dataset = hybrid.simulate(harsh_weather(0, 3), "st-regis", area=1, lat=45)
    values = Values(*(dataset.attrs[f"parameter_{name}"] for name in Values._fields))
    day = equations.Day(25.4, 0, 5, 10, 0, 0.75, 25 / 3)
    assert equations.potential_melt(values, day) == pytest.approx(25.4 * inches, rel=1e-5)
    assert equations.refreezing(5, 254, 25.4) == pytest.approx(25.4 * 0.04 * 9 / 11)
    assert equations.freezing(5, 100, 25.4, 50.8) == pytest.approx(25.4 * 0.002 * 9 / 4)


@pytest.mark.parametrize(("water", "runoff"), [(20, 20**2 / 200), (100, 50), (160, 110)])
def test_surface_runoff_follows_eqs_3_7_and_3_8(water, runoff):
    values = Values(*[0.0] * 20)._replace(infiltration_capacity=200)
    assert water - equations.infiltration(values, water, 0.5, 0) == pytest.approx(runoff)


def test_radiation_matches_example_8_of_fao_56():
    assert forcing.extraterrestrial_radiation(np.array([246]), -20)[0] == pytest.approx(32.2, abs=0.05)


def test_simulate_gives_units_a_closed_balance_and_every_day(folder, tmp_path):
    dataset = hybrid.simulate(folder / "weather" / "S01.csv", "raisin", area=86.4, lat=46, out=tmp_path)
    assert all("units" in variable.attrs for variable in dataset.data_vars.values())
    assert str(dataset["time"].values[0])[:10] == "1991-01-01"
    np.testing.assert_allclose(dataset["flow"], dataset["runoff"])
    balance = dataset["water_balance"].to_pandas()
    assert len(balance) == 18 * 12
    assert balance["residual"].abs().max() < 1e-9
    with xr.open_dataset(tmp_path / "simulation.nc") as saved:
        np.testing.assert_array_equal(saved["flow"], dataset["flow"])
    np.testing.assert_allclose(read(tmp_path / "simulation.nc")[0].values, dataset["flow"])
    assert hybrid.frequency(dataset, "Q10").estimates["years"][0] == 17


def test_warm_up_leaves_the_first_year_like_a_repeat_of_it():
    year = harsh_weather(3, 8, 365)
    weather = hybrid.Weather("2001-01-01", *(np.tile(a, 3) for a in (year.precip, year.tmin, year.tmax)))
    flow = hybrid.simulate(weather, "raisin", area=100, lat=45)["flow"].to_numpy()
    assert flow[:365].max() == pytest.approx(flow[730:].max(), rel=0.01)


def test_the_users_own_pet_is_used(folder):
    frame = pd.read_csv(folder / "weather" / "S01.csv").assign(pet_mm=0.0)
    dataset = hybrid.simulate(frame, "raisin", area=1, lat=46)
    assert float(abs(dataset["soil_evaporation"]).max()) == 0


def test_published_set_gives_the_runoff_ratio_of_its_river_on_weather_nearby(camels):
    """Table 4.1 has 572 mm of runoff from 1061 mm for the St-Régis. The Black River is the nearest basin to it."""
    site = next(basin.site for basin in camels.basins if basin.id == "04296000")
    dataset = hybrid.simulate(site.weather, "st-regis", area=site.area_km2, lat=site.lat)
    assert float(dataset["runoff"].mean()) / site.weather.precip.mean() == pytest.approx(572 / 1061, abs=0.1)


@pytest.mark.parametrize(("fix", "message"), [({"melt_rate": 99}, "must be from"), ({"melt_rat": 1}, "melt_rate")])
def test_bad_parameters_are_named(fix, message):
    with pytest.raises(hybrid.InputError, match=message):
        hybrid.simulate(harsh_weather(0, 3), "raisin", area=1, lat=45, fix=fix)
