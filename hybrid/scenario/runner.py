"""`run`: a scenario file, with each of its cases."""

import hashlib
import warnings
from pathlib import Path
from typing import Any

import pandas as pd

from hybrid.api.demonstration import write_demo_files
from hybrid.api.result import SCENARIO, Result, begin, plain
from hybrid.core.errors import HybridWarning, InputError
from hybrid.core.series import Origin
from hybrid.io.output import PathLike
from hybrid.report.page import Section, Table
from hybrid.scenario.commands import COMMANDS, WITH_PROGRESS
from hybrid.scenario.files import DEMO, Scenario, read_scenario

_JOINED = ("estimates", "scores", "changes", "long_simulation", "sensitivity")


def run(
    scenario: PathLike,
    *,
    seed: int | None = None,
    threads: int | None = None,
    scheduler: Any = None,
    out: PathLike | None = None,
    progress: bool = False,
) -> Result:
    """Run a scenario file. The other arguments replace the file's own, where its command takes them."""
    study = read_scenario(Path(scenario))
    stated = study.cases[0][1].get("out")
    folder = Path(out) if out is not None else study.path.parent / (stated or f"out/{study.path.stem}")
    result = begin("run", {"scenario": study.path, "out": folder})
    texts = repr([settings for _, settings in study.cases])
    if f"'{DEMO}" in texts:
        write_demo_files(folder / "synthetic", landscape=f"'{DEMO}landscape" in texts)
    names = {key.name for key in COMMANDS[study.command].keys}
    replaced = {
        name: value
        for name, value in (("seed", seed), ("threads", threads), ("scheduler", scheduler))
        if name in names and value is not None
    }
    replaced |= {"progress": progress} if study.command in WITH_PROGRESS else {}
    origin = Origin(files={str(study.path.absolute()): hashlib.sha256(study.path.read_bytes()).hexdigest()})
    several, results = len(study.cases) > 1, []
    for number, (_, settings) in enumerate(study.cases, 1):
        # The cases share their finished calibrations, so that each is made once.
        shared = {"cache": folder} if several and "scheduler" in names else {}
        given = (
            shared
            | study.located(settings, folder / "synthetic")
            | replaced
            | {"out": folder / f"case-{number}" if several else folder}
        )
        try:
            with warnings.catch_warnings():
                if several:  # their warnings are told once, by case, at the end
                    warnings.simplefilter("ignore", HybridWarning)
                results.append(_run_case(study, given, origin))
        except InputError as error:
            raise InputError(f"{study.path}{f', case {number}' * several}: {error}") from error
    return _joined(result, study, results)._finish(folder) if several else results[0]


def _run_case(study: Scenario, settings: dict[str, Any], origin: Origin) -> Result:
    token = SCENARIO.set(origin)
    try:
        return COMMANDS[study.command].call(**settings)
    finally:
        SCENARIO.reset(token)


def _joined(result: Result, study: Scenario, results: list[Result]) -> Result:
    cases = pd.DataFrame(
        [{"case": n, **{k: str(plain(v)) for k, v in own.items()}} for n, (own, _) in enumerate(study.cases, 1)]
    )

    def stacked(tables: list[pd.DataFrame | None]) -> pd.DataFrame:
        return (
            pd.concat({n: t for n, t in enumerate(tables, 1) if t is not None}, names=["case"])
            .reset_index(level=0)
            .reset_index(drop=True)
        )

    present = [name for name in _JOINED if any(name in each.tables for each in results)]
    result.tables = {"cases": cases} | {name: stacked([each.tables.get(name) for each in results]) for name in present}
    result._take(*(Origin(files=each._origin.files) for each in results))
    result.warnings = [f"Case {n}: {text}" for n, each in enumerate(results, 1) for text in each.warnings]
    result._title, result._printed = (
        f"Scenario {study.path.stem}",
        [cases, stacked([each._printed[0] for each in results])],
    )
    result.notes.append("Each case has its own folder and report: case-1, case-2 and so on.")
    result._sections = lambda: [Section("Results", [Table(result._printed[1]), Table(cases, "Cases")])]
    return result
