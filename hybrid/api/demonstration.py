"""`demo`: the main job on a synthetic region, with no download."""

import tempfile
import warnings
from pathlib import Path

from hybrid.api.comparison import compare
from hybrid.api.estimation import estimate
from hybrid.api.result import Result, begin
from hybrid.api.synthetic import landscape_files, region_files, synthetic_region
from hybrid.core.errors import HybridWarning, InputError
from hybrid.io.output import PathLike, write_files
from hybrid.report.page import Section

_STATISTICS = ["Q10", "Q100", "7Q10"]


def write_demo_files(folder: Path, seed: int = 0, landscape: bool = False) -> None:
    """Files that a user has changed since an earlier demo are never written over."""
    region = synthetic_region(seed=seed)
    files = region_files(region, "region/") | (landscape_files(region, seed) if landscape else {})
    for name, content in files.items():
        if (folder / name).is_file() and (folder / name).read_bytes() != content:
            raise InputError(
                f"{folder / name} differs from the demo's own file and would be overwritten. Choose another --out."
            )
    write_files(folder, files)


def demo(*, landscape: bool = False, seed: int = 0, out: PathLike | None = None, progress: bool = False) -> Result:
    """Write a synthetic region, estimate at its ungauged site, and compare the methods on its gauges.

    With `landscape`, also write a DEM, a raster and stations to try `delineate` on.
    """
    result = begin("demo", locals())
    with tempfile.TemporaryDirectory() as scratch, warnings.catch_warnings():
        warnings.simplefilter("ignore", HybridWarning)
        folder = Path(scratch if out is None else out)
        write_demo_files(folder, seed, landscape)
        compared = compare(folder / "region", _STATISTICS, seed=seed, cache=scratch, progress=progress)
        found = estimate(folder / "region", _STATISTICS, seed=seed, cache=scratch, progress=progress)
    estimate_sections, ranking = found._sections, compared._sections()[0]

    def sections() -> list[Section]:
        return [
            Section("Comparison", ranking.blocks) if part.title == "Comparison" else part
            for part in estimate_sections()
        ]

    found.command, found.settings, found._sections = "demo", result.settings, sections
    found.tables["scores"] = compared.scores
    found._printed += [table[table["statistic"] != "Q10"] for table in compared._printed]
    found.notes += [f"The synthetic files are in {folder / 'region'}. Open them, and copy their form for your own."] * (
        out is not None
    )
    return found._finish(out)
