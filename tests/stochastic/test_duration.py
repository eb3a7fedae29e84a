import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import LIMITS, daily

import hybrid
from hybrid.core.statistic import Statistic
from hybrid.stochastic import duration


@given(st.lists(st.floats(0, 1e4), min_size=2, max_size=300), st.integers(1, 99))
def test_the_curve_is_numpys_quantile(days, percent):
    statistic = Statistic.parse(f"FD{percent}")
    found = duration.fitted(statistic.variable(), np.array(days)).quantile(1 / statistic.return_period)
    assert found[0, 0] == pytest.approx(np.quantile(days, 1 - percent / 100), abs=1e-9)
    assert statistic.name == f"FD{percent}"


def test_at_a_gauge_by_year_season_and_month(tmp_path):
    flow = daily(np.random.default_rng(0).lognormal(0, 1, 4500))
    flow.iloc[100:130] = np.nan
    month = flow.index.month
    expected = {
        "FD95": flow.quantile(0.05),
        "FD1": flow.quantile(0.99),
        "FD50:winter": flow[(month >= 12) | (month <= 5)].median(),
        "FD80:aug": flow[month == 8].quantile(0.2),
        "MEAN": flow.mean(),
        "MEAN:aug": flow[month == 8].mean(),
    }
    found = hybrid.frequency(flow, list(expected), out=tmp_path).estimates
    assert dict(zip(found["statistic"], found["estimate"], strict=True)) == pytest.approx(expected)
    assert "The duration curve of the days of August" in (tmp_path / "report.html").read_text()


def test_the_interval_covers_nine_in_ten_on_synthetic_years_that_differ():
    rng, variable, inside = np.random.default_rng(0), Statistic.parse("MEAN").variable(), []
    for _ in range(120):
        days = np.repeat(rng.normal(10, 2, 12), 5) + rng.normal(0, 1, 60)
        draws = duration.resampled(variable, np.repeat(np.arange(12), 5), days, rng)
        lower, upper = duration.limits(draws, 12, np.array([0.5]), 0.9)
        inside.append(lower[0] <= 10 <= upper[0])
    assert 0.83 <= np.mean(inside) <= 0.97


@pytest.mark.parametrize("name", ["FD0", "FD100", "FD", "MEAN5", "7FD95"])
def test_names_outside_the_curve_are_refused(name):
    with pytest.raises(hybrid.InputError, match=name):
        Statistic.parse(name)


def test_q95_is_still_a_flood_and_points_to_fd95(region):
    flow = region.basins[0].flow
    for run in (
        lambda names: hybrid.frequency(flow, names),
        lambda names: hybrid.estimate(region, names, method="roi"),
    ):
        result = run(["Q50", "Q95", "Q100"])
        assert result.estimates["estimate"].is_monotonic_increasing
        assert [text for text in result.warnings if "ask for FD" in text] == [Statistic.parse("Q95").doubt]


def test_at_an_ungauged_site_the_curve_falls_and_holds_the_true_one(region, library, tmp_path):
    shares = [1, 10, 50, 90, 99]
    result = hybrid.estimate(library, [*(f"FD{share}" for share in shares), "MEAN"], site="S06", out=tmp_path)
    values, flow = result.estimates[LIMITS].to_numpy(), region.basins[5].flow.values
    assert (np.diff(values[:5, 0]) < 0).all()
    assert values[[0, 1, 5], 0] == pytest.approx([*np.quantile(flow, [0.99, 0.9]), flow.mean()], rel=0.25)
    assert "The duration curve of all days" in (tmp_path / "report.html").read_text()


def test_a_short_record_draws_the_curve_and_the_mean(region, library):
    series = daily(region.basins[2].flow.values, "1991-01-01")[1000:3000]
    usual, wetter = (hybrid.estimate(library, ["FD90", "MEAN"], site="S03", flow=series * k) for k in (1, 2))
    assert (wetter.estimates["estimate"] / usual.estimates["estimate"]).between(1.05, 2.2).all()
    assert set(usual.estimates["inputs"]) == {"weather, with the site's record"}
