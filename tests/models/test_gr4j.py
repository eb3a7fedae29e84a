import json
import math
import warnings
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import LIMITS, QUICK, culvert, flags, harsh_weather, says, with_basins

import hybrid
from hybrid.calibration.space import SearchSpace
from hybrid.models.dataset import simulation
from hybrid.models.forcing import oudin_pet, snowfall

MODEL = hybrid.Gr4j()
SPACE = SearchSpace(MODEL, {}, {})
USUAL = {"X1": 350, "X2": -1, "X3": 90, "X4": 1.7, "CTG": 0.25, "Kf": 3.7}
shares = st.lists(st.sampled_from([0.0, 1.0]) | st.floats(0, 1), min_size=6, max_size=6)
climates = st.sampled_from([-15, 3, 25, 60])


def with_warm_up(weather, lat):
    """Precipitation, snowfall, temperature and PET."""
    series = weather.precip, snowfall(weather), (weather.tmin + weather.tmax) / 2, oudin_pet(weather, lat)
    return [np.concatenate([values[:730], values]) for values in series]


def as_published(weather, lat, x1, x2, x3, x4, ctg, kf):
    """The equations in their usual form, with no rearrangement."""
    threshold = 0.9 * 365.25 * snowfall(weather).mean()
    g, etg, s, r, effective, flow = 0, 0, 0.3 * x1, 0.5 * x3, [], []
    for precip, snow, t, e in zip(*with_warm_up(weather, lat), strict=True):
        g, etg = g + snow, min(ctg * etg + (1 - ctg) * t, 0)
        melt = (0.9 * min(g / threshold, 1) + 0.1) * min(kf * t, g) if etg == 0 and t > 0 and g > 0 else 0
        g, p = g - melt, precip - snow + melt
        wet, dry = math.tanh(max(p - e, 0) / x1), math.tanh(max(e - p, 0) / x1)
        ps = x1 * (1 - (s / x1) ** 2) * wet / (1 + s / x1 * wet)
        s += ps - s * (2 - s / x1) * dry / (1 + (1 - s / x1) * dry)
        perc = s * (1 - (1 + (4 / 9 * s / x1) ** 4) ** -0.25)
        s -= perc
        effective.append(perc + max(p - e, 0) - ps)
    t = np.minimum(np.arange(22) / x4, 2)
    curves = 0.9 * np.minimum(t, 1) ** 2.5, 0.1 * np.where(t < 1, t**2.5 / 2, 1 - (2 - t) ** 2.5 / 2)
    for q9, q1 in zip(*(np.convolve(effective, np.diff(curve))[: len(effective)] for curve in curves), strict=True):
        f = x2 * (r / x3) ** 3.5
        r = max(0, r + q9 + f)
        qr = r * (1 - (1 + (r / x3) ** 4) ** -0.25)
        r -= qr
        flow.append(qr + max(0, q1 + f))
    return np.array(flow[730:])


def exact_flow(weather, lat, values):
    series = MODEL.run_detailed(weather, lat, values)[0]
    return series["routed_flow"] + series["direct_flow"]


@given(shares, st.integers(0, 99), climates)
def test_both_precisions_give_the_published_equations(point, seed, climate):
    weather, values = harsh_weather(seed, climate, 800), SPACE.sets(np.array([point]))[0]
    expected = as_published(weather, 46, *values)
    np.testing.assert_allclose(exact_flow(weather, 46, values), expected, rtol=1e-6, atol=1e-7)
    np.testing.assert_allclose(MODEL.run(MODEL.prepare(weather, 46), values[None])[:, 0], expected, 1e-3, 1e-4)


def test_agrees_with_grsuite_on_real_weather(camels):
    grsuite = pytest.importorskip("grsuite")
    sets = SPACE.sets(np.random.default_rng(0).random((32, 6)))
    for site in (basin.site for basin in camels.basins[::25]):
        precip, snow, mean, pet = with_warm_up(site.weather, site.lat)
        days, solid = np.arange(len(precip)), snow / np.maximum(precip, 1e-300)
        inputs = grsuite.InputsModel(site.weather.start + days, precip, pet, mean, [precip], [mean], [solid], [400.0])
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            options = grsuite.RunOptions(
                inputs, "CemaNeigeGR4J", days[730:], days[:730], mean_an_solid_precip=[365.25 * snow[730:].mean()]
            )
        theirs = np.column_stack([grsuite.run_model_cemaneige_gr4j(inputs, options, v)["Qsim"] for v in sets])
        exact = np.column_stack([exact_flow(site.weather, site.lat, values) for values in sets])
        np.testing.assert_allclose(exact, theirs, rtol=1e-6, atol=1e-6)
        np.testing.assert_allclose(MODEL.run(MODEL.prepare(site.weather, site.lat), sets), theirs, rtol=1e-4, atol=1e-4)


@given(shares, st.integers(0, 99), climates, st.sampled_from([-70, 0, 46, 80]))
def test_water_is_conserved_and_no_store_is_negative(point, seed, climate, lat):
    weather = harsh_weather(seed, climate)
    series, initial = MODEL.run_detailed(weather, lat, SPACE.sets(np.array([point]))[0])
    leaving = series["routed_flow"] + series["direct_flow"] + series["evaporation"] - series["exchange"]
    change = np.diff(sum(series[name] for name in initial), prepend=sum(initial.values()))
    assert np.abs(np.cumsum(weather.precip - leaving - change)).max() < 1e-8
    assert min(column.min() for name, column in series.items() if name != "exchange") >= 0
    assert (series["evaporation"] <= series["pet"] + 1e-9).all()


def test_low_flows_keep_their_digits_in_float32_through_years_of_drought():
    weather = hybrid.Weather(
        "2000-01-01", np.r_[np.full(30, 9.0), np.zeros(3000)], np.full(3030, 15.0), np.full(3030, 30.0)
    )
    sets = SPACE.sets(np.random.default_rng(2).random((32, 6)))
    exact = np.column_stack([exact_flow(weather, 30, values) for values in sets])
    assert 0 < exact.min() < 1e-5
    np.testing.assert_allclose(MODEL.run(MODEL.prepare(weather, 30), sets), exact, rtol=2e-3)


def test_a_set_gives_the_same_flow_in_any_batch(region):
    sets, prepared = SPACE.sets(np.random.default_rng(1).random((70, 6))), MODEL.prepare(region.ungauged[0].weather, 46)
    batched = MODEL.run(prepared, sets)
    assert np.array_equal(batched, MODEL.run(prepared, sets, threads=2))
    assert np.array_equal(batched, np.column_stack([MODEL.run(prepared, values[None]) for values in sets]))
    np.testing.assert_allclose(MODEL.run_one(prepared, sets[3]), batched[:, 3], rtol=1e-4, atol=1e-4)
    with pytest.raises(ValueError, match="hydrograph_time"):
        MODEL.run(prepared, np.array([[350, 0, 90, 40, 0.2, 3]]))


def test_the_balance_closes_with_the_exchange_and_every_series_has_a_unit():
    dataset = simulation(MODEL, harsh_weather(0, 3), 46, 86.4, MODEL.vector(USUAL))
    balance = dataset["water_balance"].to_pandas()
    assert balance["residual"].abs().max() < 1e-9
    assert balance["exchange"].sum() < -100
    assert (dataset["routing_store"].units, dataset["exchange"].units) == ("mm", "mm day-1")


def test_a_parameter_file_names_its_model(cli, write, folder, tmp_path):
    lines = "".join(f"{name} = {value}\n" for name, value in USUAL.items())
    path = write(f'format = "hybriids-parameters"\nformat_version = 1\nmodel = "gr4j"\n[parameters]\n{lines}', "p.toml")
    site = {"weather": culvert(folder)["weather"], "area": 180, "lat": 46}
    assert cli("simulate", *flags(site), "--parameters", path, "--out", "out").exit_code == 0
    assert all(
        text in (tmp_path / "out" / "report.html").read_text("utf-8")
        for text in ("CemaNeige", "exchange", "parsimonious")
    )
    by_file, by_values = (
        hybrid.simulate(parameters=path, **site),
        hybrid.simulate(parameters=USUAL, model="gr4j", **site),
    )
    assert by_file.equals(by_values)
    with pytest.raises(hybrid.InputError, match='"hsami", not "gr4j"'):
        hybrid.simulate(parameters="raisin", model="gr4j", **site)


def test_calibration_recovers_the_parameters_that_made_a_river(region):
    basin, site = region.basins[0], region.basins[0].site
    flow = hybrid.simulate(site.weather, USUAL, model="gr4j", area=site.area_km2, lat=site.lat)["flow"].to_numpy()
    made = with_basins(region, [replace(basin, flow=replace(basin.flow, values=flow))])
    found = hybrid.calibrate(made, objective="nse", model="gr4j").tables["parameters"].iloc[0]
    assert {name: found[MODEL.find(name).name] for name in USUAL} == pytest.approx(USUAL, rel=0.02)


@pytest.fixture(scope="module")
def calibrated(library, tmp_path_factory):
    """From the daily data of a library of the other model."""
    return hybrid.calibrate(library, model="gr4j", evaluations=QUICK, out=tmp_path_factory.mktemp("gr4j"))


def test_full_and_compact_libraries_keep_their_model(calibrated, library, folder, tmp_path):
    compact = hybrid.calibrate(calibrated.out, compact=True, cache=calibrated.out, out=tmp_path).out
    assert [json.loads((each / "library.json").read_text())["model"] for each in (calibrated.out, compact)] == [
        "gr4j"
    ] * 2
    direct = hybrid.estimate(folder, ["Q100", "7Q10"], model="gr4j", evaluations=QUICK, **culvert(folder))
    full, small, other = (
        hybrid.estimate(each, ["Q100", "7Q10"], **culvert(folder)) for each in (calibrated.out, compact, library)
    )
    np.testing.assert_allclose(full.estimates[LIMITS], direct.estimates[LIMITS], rtol=1e-9)
    np.testing.assert_allclose(small.estimates[LIMITS], direct.estimates[LIMITS], rtol=0.02)
    assert not np.allclose(other.estimates[LIMITS], direct.estimates[LIMITS], rtol=1e-3)
    assert [says(each, "runoff model is gr4j") for each in (direct, full, small, other)] == [True, True, True, False]


def test_another_model_than_the_librarys_is_refused(calibrated, folder):
    for donors, model in (("northeast-us", "gr4j"), (calibrated.out, "hsami"), (calibrated, "hsami")):
        with pytest.raises(hybrid.InputError, match=f"calibrate its region with --model {model}"):
            hybrid.estimate(donors, "Q10", model=model, **culvert(folder))
    with pytest.raises(hybrid.InputError, match='for the model "gr4j"'):
        hybrid.simulate(culvert(folder)["weather"], calibrated, donor="S01", model="hsami", area=1, lat=46)


def test_compare_and_sensitivity_take_it_from_a_scenario(cli, write, calibrated, folder, tmp_path):
    for name, keys in {
        "compare": f"region = '{calibrated.out}'\nstat = 'Q10'\nmethod = ['hybrid', 'hybrid-1993']",
        "sensitivity": f"region = '{folder}'\nsite = 'S01'\nmethod = 'morris'\nruns = 200",
    }.items():
        path = write(f"format_version = 1\ncommand = '{name}'\nmodel = 'gr4j'\nout = '{name}'\n{keys}\n", "study.toml")
        assert cli("run", path).exit_code == 0
        assert "runoff model is gr4j" in (tmp_path / name / "report.html").read_text("utf-8")
    assert "routing_capacity" in (tmp_path / "sensitivity" / "sensitivity.csv").read_text("utf-8")
