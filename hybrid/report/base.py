"""What a study's findings become, and the page that frames every one."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import pandas as pd

from hybrid.calibration.library import DonorLibrary
from hybrid.core.remarks import MOST_WARNINGS, Arranged
from hybrid.report.page import Block, Items, Section, Table, render
from hybrid.studies.log import Provenance
from hybrid.version import __version__


@dataclass(frozen=True)
class Report:
    """`tables` become CSV files, `printed` go to the terminal, and `facts` into run.json.

    `sections` and the other `files` are made only for a report that is saved. `outdated` names the files of a
    folder that it replaces.
    """

    title: str = ""
    provenance: Provenance = field(default_factory=Provenance)
    tables: Mapping[str, pd.DataFrame] = field(default_factory=dict)
    printed: Sequence[pd.DataFrame] = ()
    sections: Callable[[], list[Section]] = list
    files: Callable[[], dict[str, bytes]] = dict
    outdated: Callable[[Path], set[str]] = lambda folder: set()
    facts: Mapping[str, object] = field(default_factory=dict)
    library: DonorLibrary | None = None

    def page(self, remarks: Arranged, settings: Mapping[str, object]) -> bytes:
        sections, warnings = self.sections(), remarks.warnings
        doubts: list[Block] = ["None."]
        if warnings:
            sections[0].blocks.append(f"Read the warnings below ({len(warnings)}) before using these results.")
            doubts = [Items(warnings[:MOST_WARNINGS], "warning")]
        if rest := warnings[MOST_WARNINGS:]:
            doubts.append(Items(rest, "warning", "More warnings"))
        given = [(name, _words(value)) for name, value in settings.items() if value not in (None, [], {})]
        record: list[Block] = [Items(remarks.notes), Table(pd.DataFrame(given, columns=["setting", "value"]))]
        if remarks.reading:
            record.append(Items(remarks.reading, folded="How the files were read"))
        inputs = pd.DataFrame(self.provenance.files.items(), columns=["file", "SHA-256"])
        sections += [Section("Warnings", doubts), Section("Settings", [*record, Table(inputs, "Inputs", folded=True)])]
        return render(self.title, sections, self.provenance.synthetic, f"HYBRIIDS {__version__}")


def _words(value: object) -> str:
    if isinstance(value, dict):
        return ", ".join(f"{key} = {_words(item)}" for key, item in value.items())
    return ", ".join(map(_words, value)) if isinstance(value, list) else str(value)


def without_blank(table: pd.DataFrame, column: str) -> pd.DataFrame:
    """Without that column of text, if it is empty throughout."""
    return table if table[column].any() else table.drop(columns=column)


def present_only(**tables: pd.DataFrame | None) -> dict[str, pd.DataFrame]:
    return {name: table for name, table in tables.items() if table is not None}
