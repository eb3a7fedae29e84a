"""`demo`: the main job on a synthetic region, with no download."""

import tempfile
from dataclasses import dataclass, replace
from pathlib import Path

from hybrid.calibration.runner import Progress
from hybrid.core.remarks import Remark, Severity, Subject
from hybrid.options.commands import CompareOptions, DemoOptions, EstimateOptions
from hybrid.studies import compare
from hybrid.studies.estimate import findings as estimated
from hybrid.studies.estimate import study as estimate
from hybrid.studies.log import Provenance
from hybrid.studies.synthetic import write_demo_files

_STATISTICS = ["Q10", "Q100", "7Q10"]


@dataclass(frozen=True)
class Findings:
    estimate: estimated.Findings
    comparison: compare.Findings
    provenance: Provenance


def study(options: DemoOptions, progress: Progress | None = None) -> Findings:
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(options.out or scratch)
        write_demo_files(folder, options.seed, options.landscape)
        region = folder / "region"
        compared = compare.study(CompareOptions(region, _STATISTICS, seed=options.seed, cache=scratch), progress)
        found = estimate.study(EstimateOptions(region, _STATISTICS, seed=options.seed, cache=scratch), progress)
    remarks = found.provenance.remarks
    if options.out is not None:
        text = f"The synthetic files are in {region}. Open them, and copy their form for your own."
        remarks += (Remark(Severity.NOTE, Subject.DATA, text),)
    return Findings(found, compared, replace(found.provenance, remarks=remarks))
