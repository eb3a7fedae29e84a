"""Keep what a release offers and stores, as the fixtures of test_releases.py. All the data are synthetic.

    PYTHONPATH=CHECKOUT:tests python tests/compatibility/record_release.py

CHECKOUT holds the released commit. Run this once for each release, and never change what it wrote. It
uses a few private modules, whose imports follow the newest release.
"""

import json
import os
import shutil
import tempfile
import warnings
from pathlib import Path

from support import peaks_only, with_basins, with_peaks
from surface import output_facts, surface

import hybrid
from hybrid.calibration.library_files import library_files
from hybrid.studies.synthetic import region_files, synthetic_region

CHECKOUT = Path(hybrid.__file__).parents[1]
SITE = {"weather": "weather.csv", "area": 180, "lat": 46.0, "lon": -72.0}
STATISTICS = ["Q10", "7Q2"]
LANDSCAPE = {name: f"demo:landscape/{name}.csv" for name in ("outlets", "stations")} | {"dem": "demo:landscape/dem.tif"}
# Quick scenarios that between them write every kind of output.
STUDIES = {
    "estimate": {"donors": "library", "stat": STATISTICS},
    "estimate-summary": {"donors": "summary-library", "stat": [*STATISTICS, "QP10", "FD95", "MEAN:aug"], **SITE},
    "estimate-what-if": {"donors": "library", "stat": "Q10", "flow": "flow.csv", "warming": 2, "simulated_years": 100},
    "compare": {"region": "library", "stat": "Q10", "method": ["hybrid", "index-flood"]},
    "calibrate": {"region": "library", "objective": "nse", "evaluations": 100},
    "sensitivity": {"region": "library", "site": "S01", "method": "morris", "runs": 200},
    "sensitivity-dream": {"region": "library", "site": "S01", "method": "dream", "runs": 200},
    "frequency": {"file": "flow.csv", "stat": ["Q10", "DATE"], "discharge": "30m3/s", "design_life": 40},
    "peaks": {"file": "flow.csv"},
    "peaks-region": {"file": "demo:region", "law": "exponential"},
    "qdf": {"file": "flow.csv"},
    "qdf-reference": {"reference": "reference.toml", "vcn": 0.5, "de": 20},
    "simulate": {"weather": "weather.csv", "parameters": "parameters.toml", "area": 180, "lat": 46.0},
    "simulate-donor": {"weather": "weather.csv", "parameters": "library", "donor": "S02", "area": 180, "lat": 46.0},
    "inspect": {"file": "library"},
    "delineate": LANDSCAPE,
}
# The numbers that show a stored file to be read as it was meant: study, table and column.
NUMBERS = [
    ("estimate", "estimates", "estimate"),
    ("estimate-summary", "estimates", "estimate"),
    ("qdf-reference", "low_flow_qdf", "modelled"),
    ("simulate", "flow", "flow_m3s"),
    ("simulate-donor", "flow", "flow_m3s"),
    ("inspect", "series", "mean"),
    ("inspect", "series", "n_valid"),
]


def write(folder, files):
    for name, content in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(content)


def write_facts(path, facts):
    lines = ",\n".join(f" {json.dumps(name)}: {json.dumps(values)}" for name, values in facts.items())
    path.write_text(f"{{\n{lines}\n}}\n", encoding="utf-8")


def store(folder):
    """The files that a user of the release would have kept."""
    write(Path("region"), region_files(synthetic_region(gauges=5, years=12)))
    hybrid.calibrate("region", evaluations=2000, out="library")
    shutil.copytree("library", folder / "library", ignore=shutil.ignore_patterns(".*", "*.csv", "*.html", "run.json"))
    region = hybrid.read_region("region")
    peaked = peaks_only(with_basins(region, map(with_peaks, region.basins)), 1)
    write(folder / "summary-library", library_files(hybrid.calibrate(peaked, evaluations=2000, compact=True)._library))
    hybrid.qdf("region/flow/S01.csv", out="qdf")
    shutil.copy("qdf/reference.toml", folder)
    shutil.copy("region/flow/S01.csv", folder / "flow.csv")
    shutil.copy("region/weather/culvert.csv", folder / "weather.csv")
    shutil.copy("region/SYNTHETIC.txt", folder)
    shutil.copy(CHECKOUT / "models" / "raisin.toml", folder / "parameters.toml")
    shutil.copytree(CHECKOUT / "scenarios", folder / "scenarios")


def run_studies(folder):
    results = {}
    for name, keys in STUDIES.items():
        lines = (f"{key} = {json.dumps(value)}\n" for key, value in ({"command": name.split("-")[0]} | keys).items())
        (folder / f"study-{name}.toml").write_text("".join(lines), encoding="utf-8")
        results[name] = hybrid.run(folder / f"study-{name}.toml", out=Path("out") / name)
    outputs = {f"{name}/{file}": own for name in STUDIES for file, own in output_facts(results[name].out).items()}
    write_facts(folder / "outputs.json", outputs)
    numbers = {
        f"{name}/{table}/{column}": [float(f"{value:.7g}") for value in results[name].tables[table][column][:400]]
        for name, table, column in NUMBERS
    }
    write_facts(folder / "numbers.json", numbers)


def pack(folder):
    """The bulky files, as one archive."""
    Path("bulk").mkdir()
    for name in ("library", "summary-library", "flow.csv", "weather.csv"):
        shutil.move(folder / name, "bulk")
    shutil.make_archive(folder / "stored", "zip", "bulk")


if __name__ == "__main__":
    warnings.simplefilter("ignore", hybrid.HybridWarning)
    release = Path(__file__).absolute().parent / "releases" / hybrid.__version__
    release.mkdir(parents=True)
    write_facts(release / "surface.json", surface())
    with tempfile.TemporaryDirectory() as scratch:
        os.chdir(scratch)  # so that the stored files name no folder of this machine
        store(release)
        run_studies(release)
        pack(release)
