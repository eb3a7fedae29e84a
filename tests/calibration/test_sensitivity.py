import numpy as np
import pytest
from support import says

import hybrid
from hybrid.calibration import posterior
from hybrid.calibration.sensitivity import morris, sobol


def test_sobol_gives_the_exact_indices_of_the_ishigami_function():
    def ishigami(points):
        x, y, z = (2 * points.T - 1) * np.pi
        return np.sin(x) + 7 * np.sin(y) ** 2 + 0.1 * z**4 * np.sin(x)

    table = sobol(ishigami, list("xyz"), 25_000, 0)
    np.testing.assert_allclose(table["index"], [0.558, 0.442, 0.244], atol=0.02)
    np.testing.assert_allclose(table["first_order"], [0.314, 0.442, 0], atol=0.02)


def test_morris_gives_the_slopes_of_a_plane():
    np.testing.assert_allclose(morris(lambda p: p @ [3, -2, 0], list("xyz"), 200, 0)["index"], [3, 2, 0], atol=1e-9)


def test_dream_recovers_a_normal_law():
    spreads = np.array([0.02, 0.05])
    chains = posterior.dream(
        lambda p: 0.5 * (((p - 0.4) / spreads) ** 2).sum(axis=1), 2, 8000, np.random.default_rng(0)
    )
    np.testing.assert_allclose(chains.mean(axis=(0, 1)), 0.4, atol=0.01)
    np.testing.assert_allclose(chains.std(axis=(0, 1)), spreads, rtol=0.15)
    assert (posterior.r_hat(chains) < 1.1).all()


def test_melt_decides_the_spring_flood_of_a_snowy_river_and_routing_does_not_decide_its_volume(camels):
    table = hybrid.sensitivity(camels, site="01013500", stat="30V2:spring", runs=12_000).tables["sensitivity"]
    index = table.set_index("symbol")["index"]
    assert index[["TB", "TBN", "FKM", "FKYN", "CC"]].sum() > 10 * index[["alpha", "beta"]].sum()


def test_fixed_parameters_are_left_out_and_the_seed_decides(folder):
    first, again = (hybrid.sensitivity(folder, site="S01", method="morris", runs=400, fix="TB=1") for _ in range(2))
    assert first.tables["sensitivity"].equals(again.tables["sensitivity"])
    assert len(first.tables["sensitivity"]) == 19
    assert "TB" not in set(first.tables["sensitivity"]["symbol"])


def test_chains_that_disagree_are_not_called_a_posterior(folder, tmp_path):
    result = hybrid.sensitivity(folder, site="S01", method="dream", stat="Q10", runs=300, out=tmp_path)
    assert says(result, "have not converged")
    assert result.tables["posterior"].iloc[-1][["parameter", "unit"]].tolist() == ["Q10", "m3/s"]


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ({}, "Pass --site"),
        ({"site": "culvert"}, "no flow to fit"),
        ({"site": "S01", "stat": "Q10", "objective": "nse"}, "neither"),
        ({"site": "S01", "method": "sobel"}, "sobol"),
        ({"site": "S01", "stat": "DATE"}, "date"),
    ],
)
def test_bad_requests_are_refused(folder, given, cause):
    with pytest.raises(hybrid.InputError, match=cause):
        hybrid.sensitivity(folder, **given)
