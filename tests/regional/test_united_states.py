"""The shipped library `us`. With the real data, a part of its benchmark, against values computed apart from it."""

import json
import runpy
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from support import LIMITS, ROOT

import hybrid
from hybrid.calibration.library_files import library_folder, read_library
from hybrid.stochastic.analysis import plan

STATISTICS = ["QP10", "QP100", "Q100", "7Q10", "FD95", "MEAN"]


def test_it_is_small_credited_and_holds_no_records():
    folder = ROOT / "models" / "us"
    manifest = json.loads((folder / "library.json").read_bytes())
    assert sum(path.stat().st_size for path in folder.rglob("*.*")) < 6e6
    assert "Newman" in manifest["credit"]
    assert [site["record"] or site["peaks"] or site["annual"] for site in manifest["sites"]] == [None] * 540


def test_it_serves_every_period_with_its_stored_settings_and_no_warning(monkeypatch):
    monkeypatch.delattr("hybrid.regional.continental.learn")
    names = [f"{kind}{period}" for period in (2, 25, 100) for kind in ("Q", "QP")]
    result = hybrid.estimate("us", [*names, "7Q10", "FD95:aug", "MEAN"], lat=39.6, lon=-76.6, area=40)
    values = result.estimates.set_index("statistic").loc[names, LIMITS].to_numpy().reshape(3, 2, 3)
    assert (np.diff(values, axis=0) > 0).all()
    assert (np.diff(values, axis=1) > 0).all()
    assert result.warnings == []


@pytest.fixture(scope="module")
def reference(real):
    return pd.read_csv(real / "benchmark" / "at_site_us.csv", dtype={"site": str}).set_index(["site", "statistic"])


def test_what_it_keeps_gives_the_reference_values(reference):

    region, errors = read_library(library_folder("us")).region, []
    for name in STATISTICS:
        ((analysis, (statistic,)),) = plan(name, False, {}).items()
        analysis = analysis.of_peaks if name.startswith("QP") else analysis
        for gauge in analysis.usable(region.gauges)[0]:
            known = reference["value"][gauge.id, name]
            errors.append(abs(analysis.at_site(gauge, statistic.return_period)[0] - known) / max(known, 1e-4))
    assert len(errors) == 2 * 540 + 4 * 470
    assert np.quantile(errors, 0.98) < 0.005  # the reference has no conditional probability for floods of zero


@pytest.mark.slow
def test_leave_one_out_skill_and_coverage(real, tmp_path):
    most = {"QP100": 0.50, "Q100": 0.44, "7Q10": 0.565}
    hybrid.compare("us", list(most), method="hybrid", out=tmp_path)
    score = runpy.run_path(str(real / "benchmark" / "score.py"))["score"]
    scores = score(tmp_path / "estimates.csv", real / "benchmark" / "at_site_us.csv")
    for name, limit in most.items():
        found = scores["hybrid", name]
        assert (found.skipped, found.rmse_log <= limit, abs(found.bias_log) < 0.05) == (0, True, True)
        assert 0.85 <= found.coverage <= 0.95


def test_an_estimate_without_weather_compiles_nothing():
    code = "import sys, hybrid; hybrid.estimate('us', 'QP100', lat=39.6, lon=-76.6, area=40); print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout.split()
    assert "hybrid.regional.continental" in loaded
    assert not {"numba", "httpx", "loky"} & {*loaded}
