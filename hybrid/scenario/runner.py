"""`run`: a scenario file, with each of its cases."""

import hashlib
from dataclasses import replace
from pathlib import Path

from hybrid.api.calling import announced, carried_out_by_name, saved, taking
from hybrid.api.result import Result
from hybrid.core.errors import InputError
from hybrid.io.output import check_writable
from hybrid.options.commands import RunOptions
from hybrid.options.fields import filled, options_of
from hybrid.options.groups import Presenting
from hybrid.report import cases
from hybrid.scenario.files import DEMO, read_scenario


@taking(RunOptions)
def run(options: RunOptions) -> Result:
    """Run a scenario file. The other arguments replace the file's own, where its command takes them."""
    return announced(run_cases(options))


def run_cases(options: RunOptions) -> Result:
    scenario = read_scenario(path := Path(options.scenario))
    folder = Path(options.out or path.parent / str(scenario.fixed.get("out") or f"out/{path.stem}"))
    check_writable(folder)
    if scenario.mentions(DEMO):
        from hybrid.studies.synthetic import write_demo_files

        write_demo_files(folder / "synthetic", landscape=scenario.mentions(f"{DEMO}landscape"))
    keys, several = options_of(scenario.kind), len(scenario.cases) > 1
    own = {
        "seed": options.seed,
        "threads": options.threads,
        "scheduler": options.scheduler,
        "progress": options.progress,
        **{name: getattr(options, name) for name in options_of(Presenting)},
    }
    replaced = {name: value for name, value in own.items() if name in keys and value is not None}
    # The cases share their finished calibrations, so that each is made once.
    shared = {"cache": folder} if several and "scheduler" in keys else {}
    digest, results = {str(path.absolute()): hashlib.sha256(path.read_bytes()).hexdigest()}, []
    for number, case in enumerate(scenario.cases, 1):
        out, where = (folder / f"case-{number}", f"{path}, case {number}") if several else (folder, path)
        given = {**shared, **scenario.settings(case, folder / "synthetic"), **replaced, "out": out}
        try:
            results.append(carried_out_by_name(filled(scenario.kind, given), digest))
        except InputError as error:
            raise InputError(f"{where}: {error}") from error
    if not several:
        return results[0]
    report = cases.present(path.stem, scenario.cases, [result._report for result in results])
    shown = {name: results[0].settings[name] for name in options_of(Presenting)}
    return saved(replace(options, out=folder, **shown), report)
