"""What a command returns, and how it is saved."""

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from filelock import FileLock

from hybrid.calibration.library import DonorLibrary
from hybrid.core.errors import InputError
from hybrid.core.remarks import Arranged, arranged
from hybrid.io.output import PathLike, check_writable, csv_bytes, discard, json_bytes, write_files
from hybrid.report.base import Report
from hybrid.version import __version__

FORMAT, VERSION = "hybriids-run", 1


@dataclass(eq=False, repr=False)
class Result:
    """`tables` holds each CSV file by its name. `out` is the folder that the result was saved in, if any."""

    command: str
    settings: dict[str, Any]
    tables: dict[str, pd.DataFrame] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    out: Path | None = None
    _report: Report = field(default_factory=Report)

    @property
    def estimates(self) -> pd.DataFrame:
        return self._table("estimates")

    @property
    def scores(self) -> pd.DataFrame:
        return self._table("scores")

    @property
    def _library(self) -> DonorLibrary | None:
        return self._report.library

    @property
    def _remarks(self) -> Arranged:
        """With any that the user has added to the two lists."""
        return arranged(self._report.provenance.remarks)._replace(warnings=self.warnings, notes=self.notes)

    def _table(self, name: str) -> pd.DataFrame:
        if name not in self.tables:
            raise AttributeError(f'{self.command} gives no table "{name}", only: {", ".join(self.tables)}.')
        return self.tables[name]

    def __repr__(self) -> str:
        return "\n\n".join(table.to_string(index=False, float_format="{:.4g}".format) for table in self._report.printed)

    def save(self, out: PathLike) -> Path:
        """Write the tables, report.html and run.json into a folder, and return the report's path."""
        folder, report = Path(out), self._report
        check_writable(folder)
        settings = {name: _plain(value) for name, value in self.settings.items()}
        files = {f"{name}.csv": csv_bytes(table) for name, table in self.tables.items()}
        files |= {"report.html": report.page(self._remarks, settings)} | report.files()
        files["run.json"] = json_bytes(self._record(settings, files))
        try:
            folder.mkdir(parents=True, exist_ok=True)
            with FileLock(folder / ".lock"):  # so that two runs cannot mix their files
                write_files(folder, files, report.provenance.files, sorted(report.outdated(folder)))
                parents = {(folder / name).parent for name in files}
                discard(part for parent in parents for part in parent.glob(".*.part"))  # of runs that were killed
        except OSError as error:
            raise InputError(f"Cannot write in {folder}: {error.strerror}.") from error
        self.out = folder
        return folder / "report.html"

    def _record(self, settings: Mapping[str, object], files: Mapping[str, bytes]) -> dict[str, object]:
        return {
            "format": FORMAT,
            "format_version": VERSION,
            "version": __version__,
            "command": self.command,
            "seed": settings.get("seed"),
            "settings": settings,
            "synthetic": self._report.provenance.synthetic,
            "inputs": self._report.provenance.files,
            "outputs": {name: hashlib.sha256(content).hexdigest() for name, content in files.items()},
            "warnings": self.warnings,
            "notes": [*self.notes, *self._remarks.reading],
            **self._report.facts,
        }


def _plain(value: object) -> object:
    """A setting as JSON can hold it. An object is known by its name."""
    if isinstance(value, np.generic):
        value = value.item()
    if value is None or isinstance(value, str | bool | int) or (isinstance(value, float) and np.isfinite(value)):
        return value
    if isinstance(value, Path | float):
        return str(value)
    if isinstance(value, dict):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    name = getattr(value, "name", None)
    return f"<{type(value).__name__}{' ' + name if isinstance(name, str) else ''}>"
