import numpy as np
import pytest
from scipy import stats
from support import daily, says, with_basins

import hybrid
from hybrid.core.series import Series
from hybrid.core.statistic import Statistic
from hybrid.stochastic.extremes import usable_years
from hybrid.stochastic.peaks import events
from hybrid.stochastic.peaks.model import PeakModel, limits
from hybrid.stochastic.peaks.posterior import Posterior
from hybrid.stochastic.peaks.regressions import FORMS, Regression


def two_seasons(spring_mean, years=150):
    """Synthetic Poisson peaks above 100: two a year from 1 April to 30 May, and one in the rest."""
    rng, series = np.random.default_rng(0), daily(np.ones(365 * years), "1850-01-01")
    spring = (series.index.day_of_year > 90) & (series.index.day_of_year <= 150)
    peak = rng.random(len(series)) < np.where(spring, 2 / 60, 1 / 305)
    return series.mask(peak, 100 + rng.exponential(np.where(spring, spring_mean, 20)))


def test_seasons_rates_and_the_yearly_flood_are_recovered():
    result = hybrid.peaks(two_seasons(60), "Q100", base_level=100, separation=1)
    seasons, row = result.tables["seasons"], result.estimates.iloc[0]
    np.testing.assert_allclose(seasons["first_day"], [91, 151], atol=5)
    np.testing.assert_allclose(seasons[["peaks_per_year", "mean_excess"]], [[2, 60], [1, 20]], rtol=0.15)
    assert row["lower"] < 100 + 60 * np.log(2 / -np.log(0.99)) < row["upper"]


def test_seasons_with_like_floods_share_a_law_unless_they_were_given():
    options = {"base_level": 100, "separation": 1}
    assert set(hybrid.peaks(two_seasons(20), **options).tables["seasons"]["law_group"]) == {1}
    assert set(hybrid.peaks(two_seasons(20), season=["04-01", "05-31"], **options).tables["seasons"]["law_group"]) == {
        1,
        2,
    }


@pytest.mark.parametrize("law", ["pareto-prior", "pareto", "weibull"])
def test_the_other_laws_hold_the_exponential_as_a_case(law):
    found = [
        hybrid.peaks(two_seasons(20), "Q20", law=name, base_level=100, separation=1).estimates["estimate"][0]
        for name in (law, "exponential")
    ]
    assert found[0] == pytest.approx(found[1], rel=0.05)


def test_a_law_that_does_not_fit_the_exceedances_is_told():
    series = two_seasons(20)
    assert says(
        hybrid.peaks(series.mask(series > 100, 100 + (series - 100) ** 2), base_level=100, law="exponential"),
        "rejects the exponential",
    )


def test_one_season_is_eq_4():
    model = PeakModel("exponential", 50, np.array([[2.5]]), np.array([[[0.0]], [[30.0]]]))
    assert model.quantile(np.array([0.98]))[0, 0] == pytest.approx(50 - 30 * np.log(-np.log(0.98) / 2.5))


def test_a_true_model_seldom_finds_its_own_floods_unlikely():
    model = PeakModel("exponential", 50, np.array([[2.5]]), np.array([[[0.0]], [[30.0]]]))
    records = np.random.default_rng(0).gumbel(50 + 30 * np.log(2.5), 30, (300, 35))
    assert np.mean([len(model.too_high(record)) > 0 for record in records]) < 0.04
    assert np.mean([len(model.too_high(1.6 * record)) > 0 for record in records]) > 0.9
    assert np.mean([len(model.too_low(record / 1.6)) > 0 for record in records]) > 0.9


def test_a_fit_of_the_right_law_is_seldom_called_too_high():
    rng, told = np.random.default_rng(0), []
    for excess in stats.genpareto(0.1).ppf(rng.random((200, 34, 3))):
        told.append(len(PeakModel.of("pareto-prior", 0, [excess.ravel()], 34).too_low(excess.max(axis=1))) > 0)
    assert np.mean(told) < 0.05


def test_with_many_peaks_the_posterior_is_scipys_likeliest_law():
    excess = stats.genpareto(-0.2, scale=7).rvs(3000, random_state=0)
    shape, _, scale = stats.genpareto.fit(excess, floc=0)
    np.testing.assert_allclose(Posterior.of(excess).parameters, [0, scale, shape], rtol=0.03)


@pytest.mark.parametrize("shape", [0, 0.15])
def test_the_interval_holds_the_true_flood_whatever_the_tail(shape):
    rng, law = np.random.default_rng(0), stats.genpareto(shape)
    truth, samples = law.isf(-np.log(0.99) / 3), [law.ppf(rng.random(rng.poisson(102))) for _ in range(150)]
    lower, upper = np.hstack([limits(0, [sample], 34, np.array([0.99]), 0.9, 0) for sample in samples])
    assert 0.84 < np.mean((lower < truth) & (truth < upper)) < 0.97


def test_the_interval_at_01057000_reaches_its_largest_flood(real):
    (file,) = (real / "data" / "camels-us").glob("usgs_streamflow/*/01057000*")
    default, paper = (hybrid.peaks(file, area=191, law=law).estimates.iloc[0] for law in (None, "exponential"))
    assert paper["estimate"] == pytest.approx(128, abs=1)
    assert min(default["upper"], paper["upper"]) > 191


@pytest.mark.parametrize(
    ("form", "coefficients", "equation"),
    [
        (0, [46.98, 0.481, -1.095, 0.018], lambda q, m, a: 0.481 * q - 1.095 * m + 0.018 * a + 46.98),
        (1, [0.745, 0.76, -0.027, 3e-4], lambda q, m, a: (0.76 * q**0.5 - 0.027 * m + 3e-4 * a + 0.745) ** 2),
        (2, [-0.527, 1.003, -0.131, 0.061], lambda q, m, a: q**1.003 * m**-0.131 * a**0.061 / np.exp(0.527)),
    ],
)
def test_eqs_6_to_8_are_recovered_from_levels_that_obey_them(form, coefficients, equation):
    predictors = np.random.default_rng(0).uniform(1, 2, (20, 3)) * [400, 50, 3000]
    found = Regression.of(FORMS[form], predictors, equation(*predictors.T))
    np.testing.assert_allclose(found.coefficients, coefficients)
    assert found.at(np.array([500.0, 70, 4000])) == pytest.approx(equation(500, 70, 4000))


def test_peaks_of_one_flood_count_once():
    flow = np.ones(365)
    flow[100:104] = [50, 20, 40, 5]  # too near
    flow[200:230] = np.r_[60, np.full(28, 55), 60]  # the river does not fall between them
    series = Series("flow", np.datetime64("2000-10-01"), flow)
    years = usable_years(series.start, flow > 0, Statistic("max", 2).variable())
    assert list(events.independent_peaks(series, years, 7).flows) == [50, 60]
    assert list(events.local_peaks(flow)) == [100, 102]


def test_northern_rivers_show_their_spring_and_the_base_level_follows_area(camels):
    result = hybrid.peaks(camels, area=300, q2=70, mean_flow=5.5)
    groups = result.tables["groups"].merge(result.tables["group_seasons"])
    north = groups[groups["lat"] > 44]
    assert len(north) > 10
    assert north["first_day"].between(60, 110).all()
    assert (north["first_day"] + north["days"] <= 155).all()
    levels = result.estimates["base_level"][[250 < basin.site.area_km2 < 360 for basin in camels.basins]]
    assert levels.min() < result.tables["base_levels"]["base_level"].min()
    assert result.tables["base_levels"]["base_level"].max() < levels.max()
    assert len(result.tables["base_levels"]) == 5


def test_an_excluded_gauge_is_as_if_it_were_not_in_the_region(region):
    few = with_basins(region, region.basins[:5])
    chosen = hybrid.peaks(few, exclude=few.basins[1].id, area=200)
    cut = hybrid.peaks(with_basins(few, [few.basins[0], *few.basins[2:]]), area=200)
    for name in ("estimates", "base_levels"):
        assert chosen.tables[name].equals(cut.tables[name])
    assert says(chosen, f"Excluded: {few.basins[1].id}")
    for data, cause in ((few, "Unknown gauge of --exclude"), (few.basins[0].flow, "this is one gauge")):
        with pytest.raises(hybrid.InputError, match=cause):
            hybrid.peaks(data, exclude="nowhere")


def test_a_tail_far_above_the_floods_is_told(real):
    """The spring floods of this river of lakes are alike in size, and an exponential tail doubles its Q100."""
    (file,) = (real / "data" / "camels-us").glob("usgs_streamflow/*/01013500*")
    found = hybrid.peaks(file, area=2253).estimates.iloc[0]
    assert found["estimate"] == pytest.approx(hybrid.frequency(file, "Q100").estimates["estimate"][0], rel=0.25)
    paper = hybrid.peaks(file, area=2253, law="exponential")
    assert says(paper, "far above the largest floods")
    assert "limit is moved" in paper.estimates["note"][0]
    assert says(hybrid.peaks(file, area=2253, law="pareto"), "rules out the largest flood")
