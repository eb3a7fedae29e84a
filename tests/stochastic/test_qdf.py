import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from lmoments3 import distr
from scipy import stats
from support import daily, says

import hybrid
from hybrid.stochastic.fitted import Fit
from hybrid.stochastic.laws import LAWS
from hybrid.stochastic.qdf import floods, recessions
from hybrid.stochastic.qdf.reference import MODELS, family

# Galéa et al. (1999). Columns: dry years of T = 50, 20, 10, 5, 2, then wet years of T = 5, 10, 20, 50.
TABLE_2 = {
    (0.126, 0.583): [0.342, 0.436, 0.538, 0.695, 1.134, 1.851, 2.392, 2.951, 3.759],
    (0.228, 0.557): [0.400, 0.504, 0.616, 0.787, 1.256, 2.005, 2.562, 3.131, 3.946],
    (0.281, 0.547): [0.430, 0.540, 0.658, 0.837, 1.324, 2.097, 2.668, 3.248, 4.076],
    (0.340, 0.533): [0.470, 0.586, 0.710, 0.898, 1.405, 2.198, 2.779, 3.367, 4.201],
    (0.525, 0.480): [0.630, 0.769, 0.914, 1.130, 1.690, 2.530, 3.125, 3.714, 4.533],
    (0.870, 0.464): [0.920, 1.115, 1.318, 1.616, 2.387, 3.525, 4.323, 5.109, 6.194],
}
TABLES_8_AND_9 = {
    ("vcn", 1): [0.148, 0.192, 0.266, 0.411, 0.841, 1.751, 2.606, 3.515, 5.093],
    ("vcn", 3): [0.179, 0.230, 0.314, 0.478, 0.952, 1.930, 2.834, 3.781, 5.410],
    ("vcn", 6): [0.226, 0.286, 0.386, 0.579, 1.118, 2.198, 3.175, 4.179, 5.886],
    ("vcn", 10): [0.257, 0.324, 0.433, 0.643, 1.223, 2.366, 3.389, 4.433, 6.198],
    ("vcn", 30): [0.339, 0.422, 0.557, 0.816, 1.510, 2.844, 4.018, 5.199, 7.180],
    ("vcn", 90): [0.584, 0.717, 0.932, 1.334, 2.369, 4.278, 5.906, 7.500, 10.128],
    ("qcn", 1): [0.164, 0.205, 0.275, 0.415, 0.848, 1.845, 2.878, 3.617, 5.130],
    ("qcn", 3): [0.206, 0.260, 0.349, 0.523, 1.032, 2.089, 3.241, 4.062, 5.735],
    ("qcn", 6): [0.269, 0.342, 0.460, 0.685, 1.309, 2.455, 3.784, 4.729, 6.643],
    ("qcn", 10): [0.343, 0.418, 0.543, 0.787, 1.485, 2.944, 4.509, 5.618, 7.854],
    ("qcn", 30): [0.576, 0.709, 0.926, 1.345, 2.503, 4.750, 6.796, 8.342, 11.790],
}


def test_table_2():
    for (mean, deviation), expected in TABLE_2.items():
        fit = Fit.of(LAWS["lognormal"], "moments", np.exp(mean + deviation * stats.zscore(np.arange(35), ddof=1)))
        np.testing.assert_allclose(
            fit.quantile([0.02, 0.05, 0.1, 0.2, 0.5, 0.8, 0.9, 0.95, 0.98])[0], expected, rtol=0.005
        )


def test_tables_8_and_9_and_the_range_of_the_model():
    result = hybrid.qdf(reference="force", vcn=0.845, de=15.2)
    groups = result.tables["low_flow_qdf"].groupby(["variable", "duration"])
    for key, expected in TABLES_8_AND_9.items():
        np.testing.assert_allclose(np.sort(groups.get_group(key)["modelled"]), expected, rtol=0.005)
    assert says(result, "From 60 days on, d/De is outside the range of the force model for QCN")


def test_families_of_the_paper():
    assert [family(s).name for s in (0.35, 0.4, 0.5, 0.583, 0.8, 0.9)] == ["menetreol"] * 2 + ["saint-floret"] + [
        "vaubarlet"
    ] * 2 + ["force"]


def test_de_of_exponential_recessions():
    assert recessions.characteristic_duration(np.tile(10 * np.exp(-np.arange(60) / 22), 12)) == pytest.approx(22)


def test_flood_curves_are_those_of_a_river_that_obeys_the_converging_model():
    """Each 1 January brings a flood whose mean over its first d days is peak / (1 + d/Δ)."""
    delta, peaks = 4.5, stats.gumbel_r(100, 30).ppf(np.random.default_rng(0).random(30))
    dates = pd.date_range("1990-01-01", "2019-12-31")
    days = dates.day_of_year.to_numpy()
    shape = days / (1 + days / delta) - (days - 1) / (1 + (days - 1) / delta)
    result = hybrid.qdf(daily(peaks[dates.year - 1990] * shape), de=20, year_start=1)
    table = result.tables["flood_qdf"]
    expected = distr.gev.ppf(1 - 1 / table["return_period"], **distr.gev.lmom_fit(peaks))
    np.testing.assert_allclose(table["modelled"], expected / (1 + table["duration"] / delta), rtol=2e-3)
    assert result.tables["descriptors"]["flood_delta_days"][0] == pytest.approx(delta, rel=1e-3)


def test_a_reference_built_from_a_gauge_fits_it_better_than_the_published_one(camels, tmp_path):
    flow = next(basin.flow for basin in camels.basins if basin.id == "01144000")
    published = hybrid.qdf(flow, out=tmp_path).tables["descriptors"].iloc[0]
    own = hybrid.qdf(flow, reference=tmp_path / "reference.toml").tables["descriptors"].iloc[0]
    assert own["nash_vcn_percent"] > 99 > published["nash_vcn_percent"] > 50


@given(st.floats(0.01, 3000), st.floats(0.01, 3000), st.floats(0.1, 1))
def test_flood_curves_never_cross_and_volumes_grow(delta, growth_delta, exponent):
    curves = floods.Convergence(delta, growth_delta, exponent).curves(np.array([10.0, 14, 19, 30, 55, 200]))
    assert (np.diff(curves, axis=1) > 0).all()
    assert (np.diff(curves, axis=0) < 0).all()
    assert (np.diff(curves * floods.DURATIONS[:, None], axis=0) > 0).all()


def test_flood_curves_follow_real_gauges_at_every_duration(camels):
    ratios = []
    for basin in camels.basins[::12]:
        table = hybrid.qdf(basin.flow).tables["flood_qdf"].query("return_period == 100")
        ratios.append(table["modelled"] / table["observed"])
    np.testing.assert_allclose(np.median(ratios, axis=0), 1.015, atol=0.085)


def test_a_river_that_runs_dry_takes_the_family_that_fits_it_best(camels):
    flow = next(basin.flow for basin in camels.basins if basin.id == "01144000")
    dry = daily(np.where(flow.values < 3.3, 0, flow.values), str(flow.start))
    errors, result = {}, hybrid.qdf(dry)
    for name in MODELS:
        table = hybrid.qdf(dry, reference=name).tables["low_flow_qdf"].query("duration <= 10")
        errors[name] = ((table["observed"] - table["modelled"]) ** 2).sum()
    found = result.tables["descriptors"].iloc[0]
    assert found["reference"] == min(errors, key=errors.get) != family(found["s_1"]).name
    assert says(result, "fits it best")


def test_the_gauges_curves_come_first_and_a_poor_reference_is_told(camels):
    flow = next(basin.flow for basin in camels.basins if basin.id == "01144000")
    result = hybrid.qdf(flow, reference="force")
    first, *_, last = result._report.printed
    assert (first["source"][0], last["source"][0]) == ("gauge", "force reference model")
    assert first["VCN, T = 10"][0] == pytest.approx(hybrid.frequency(flow, "1Q10").estimates["estimate"][0])
    assert says(result, "fits this gauge poorly")


def test_years_that_do_not_count_have_no_effect(camels):
    flow = next(basin.flow for basin in camels.basins if basin.id == "01144000")
    series = daily(flow.values, str(flow.start))
    chosen, cut = hybrid.qdf(series, period="1991-2010", year_start=1), hybrid.qdf(series["1991":"2010"], year_start=1)
    assert chosen.tables["descriptors"]["de_days"][0] == pytest.approx(cut.tables["descriptors"]["de_days"][0])
    np.testing.assert_allclose(chosen.tables["flood_qdf"]["modelled"], cut.tables["flood_qdf"]["modelled"], rtol=0.01)
    np.testing.assert_allclose(chosen.estimates["estimate"][:5], cut.estimates["estimate"][:5])
