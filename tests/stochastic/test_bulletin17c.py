import numpy as np
import pandas as pd
import pytest
from scipy import stats
from support import CFS, says, yearly

import hybrid
from hybrid.core.series import AnnualSeries
from hybrid.stochastic.bulletin17c.low_outliers import low_outlier_threshold, p_value
from hybrid.stochastic.bulletin17c.moments import _conditional_moments
from hybrid.stochastic.bulletin17c.study import study


def example(real, number, stat="Q100", **options):
    folder = real / "data" / "reference"
    periods = pd.read_csv(folder / "b17c_thresholds.csv").query("example == @number").itertuples()
    thresholds = [f"{row.start}-{row.end}={row.perception_lower_cfs}cfs" for row in periods]
    file = next(folder.glob(f"b17c_ex{number}_*"))
    return hybrid.frequency(file, stat, law="b17c", threshold=thresholds, output_unit="cfs", **options)


@pytest.mark.parametrize("number", range(1, 8))
def test_the_seven_examples_give_their_expected_moments(real, number):
    _, _, level, *expected = pd.read_csv(real / "data" / "reference" / "b17c_expected_moments.csv").iloc[number - 1]
    # The test by itself censors otherwise in examples 2 and 5, so those take the Bulletin's threshold.
    found = example(real, number, **({"low_outlier": f"{level}cfs"} if number in (2, 5) else {})).tables["parameters"]
    np.testing.assert_allclose(found["value"] - [np.log10(CFS), 0, 0], expected, atol=1e-4)


def test_quantiles_match_the_published_ones(real):
    found = example(real, 6, ["Q10", "Q100", "Q500"]).estimates
    np.testing.assert_allclose(found["estimate"], [4652, 10974, 16174], rtol=1e-3)


@pytest.mark.parametrize("name", ["pk06185200.txt", "pk06328800.txt", "pk06329200.txt"])
def test_the_limits_of_q10_are_peakfqs_where_no_threshold_is_set(real, name):
    folder = real / "data" / "peakfq"
    expected = pd.read_csv(folder / "expected.csv", index_col="file").loc[name]
    skew = {"regional_skew": expected["regional_skew"], "skew_mse": expected["skew_mse"]}
    found = hybrid.frequency(folder / name, "Q10", law="b17c", output_unit="cfs", **skew).estimates.iloc[0]
    assert (found["lower"], found["upper"]) == pytest.approx(
        (expected["q10_lower_5pct"], expected["q10_upper_95pct"]), rel=0.1
    )


def test_each_limit_misses_the_true_flood_one_time_in_twenty():
    rng, logs, chance = np.random.default_rng(0), stats.pearson3(0.3, 2, 0.25), np.array([0.99])
    truth, misses = 10 ** logs.ppf(0.99), []
    for floods in 10 ** logs.ppf(rng.random((200, 40))):
        record = AnnualSeries(np.arange(1950, 1990), ("",) * 40, floods, "max")
        lower, upper = study(record, [], 0.0, None).limits(chance, rng)[:, 0]
        misses.append((truth < lower, truth > upper))
    np.testing.assert_allclose(np.mean(misses, axis=0), 0.05, atol=0.035)


def test_it_runs_from_a_usgs_peak_file_and_a_historic_flood_is_no_ordinary_year(real):
    file = real / "data" / "agency-files" / "usgs_peak_rdb" / "USGS02489000.txt"
    plain, bulletin = hybrid.frequency(file, "Q100"), hybrid.frequency(file, "Q100", law="b17c")
    assert (plain.estimates["years"][0], says(plain, "1874 (historic)")) == (112, True)
    assert (bulletin.estimates["years"][0], says(bulletin, "1874-1904")) == (143, True)


@pytest.mark.parametrize("skew", [-1.2, 1e-7, 0.8])
def test_moments_between_limits_match_integration(skew):
    expected = [stats.pearson3(skew).expect(lambda z, k=k: z**k, lb=-0.5, ub=1.1, conditional=True) for k in (1, 2, 3)]
    np.testing.assert_allclose(_conditional_moments(np.array(-0.5), np.array(1.1), np.array(skew)), expected, atol=1e-4)


@pytest.mark.parametrize(("size", "rank"), [(30, 1), (30, 8), (80, 35)])
def test_outlier_p_values_match_simulation(size, rank):
    z = np.sort(np.random.default_rng(0).standard_normal((40_000, size)), axis=1)
    statistics = (z[:, rank - 1] - z[:, rank:].mean(axis=1)) / z[:, rank:].std(axis=1, ddof=1)
    assert p_value(size, rank, np.quantile(statistics, 0.05)) == pytest.approx(0.05, abs=0.006)


def test_zeros_and_dry_years_are_low_outliers():
    floods = 10 ** stats.norm(3, 0.2).ppf((np.arange(40) + 0.5) / 40)
    assert low_outlier_threshold(floods) == 0
    assert low_outlier_threshold(np.append(floods[2:], [0, 3, 5])) == floods[2]


def test_plain_records_give_plain_moments_and_the_skews_are_weighted():
    floods = yearly(10 ** stats.pearson3(0.5, 2, 0.2).ppf(np.random.default_rng(2).random(50)))
    own = stats.skew(np.log10(floods["peak_m3s"]), bias=False)
    error = 10 ** (-0.33 + 0.08 * abs(own) - (0.94 - 0.26 * abs(own)) * np.log10(5))
    options = ({}, {"regional_skew": -0.3, "skew_mse": 0.1})
    station, weighted = (
        hybrid.frequency(floods, "Q100", law="b17c", low_outlier="none", **o).tables["parameters"]["value"][2]
        for o in options
    )
    assert (station, weighted) == pytest.approx((own, (0.1 * own - 0.3 * error) / (0.1 + error)))
