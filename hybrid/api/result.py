"""What a command returns, and how it is saved."""

import hashlib
import warnings
from collections.abc import Callable, Iterable, Mapping
from contextvars import ContextVar
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from filelock import FileLock

from hybrid.core.errors import HybridWarning, InputError, unknown
from hybrid.core.series import Origin
from hybrid.io.output import PathLike, check_writable, csv_bytes, json_bytes, write_files
from hybrid.io.reading.region import SYNTHETIC_MARK
from hybrid.report.page import Items, Section, Table, render
from hybrid.version import __version__

FORMAT, VERSION = "hybriids-run", 1
_MOST_WARNINGS = 12
# The scenario file that is being run, which counts among the inputs of its command.
SCENARIO: ContextVar[Origin | None] = ContextVar("scenario", default=None)


@dataclass(eq=False, repr=False)
class Result:
    """`tables` holds each CSV file by its name. `out` is the folder that the result was saved in, if any."""

    command: str
    settings: dict[str, Any]
    tables: dict[str, pd.DataFrame] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    out: Path | None = None
    _title: str = ""
    _origin: Origin = field(default_factory=Origin)
    _synthetic: bool = False
    _printed: list[pd.DataFrame] = field(default_factory=list)
    _sections: Callable[[], list[Section]] = list
    _files: Callable[[], dict[str, bytes]] = dict
    _outdated: Callable[[Path], set[str]] = lambda folder: set()
    _facts: dict[str, Any] = field(default_factory=dict)
    _library: Any = None
    _arguments: dict[str, Any] = field(default_factory=dict)

    @property
    def estimates(self) -> pd.DataFrame:
        return self._table("estimates")

    @property
    def scores(self) -> pd.DataFrame:
        return self._table("scores")

    def _table(self, name: str) -> pd.DataFrame:
        if name not in self.tables:
            raise AttributeError(f'{self.command} gives no table "{name}", only: {", ".join(self.tables)}.')
        return self.tables[name]

    def __repr__(self) -> str:
        return "\n\n".join(table.to_string(index=False, float_format="{:.4g}".format) for table in self._printed)

    def save(self, out: PathLike) -> Path:
        """Write the tables, report.html and run.json into a folder, and return the report's path."""
        folder = Path(out)
        check_writable(folder)
        files = {f"{name}.csv": csv_bytes(table) for name, table in self.tables.items()}
        files |= {"report.html": self._report()} | self._files()
        files["run.json"] = json_bytes(self._record(files))
        try:
            folder.mkdir(parents=True, exist_ok=True)
            with FileLock(folder / ".lock"):  # so that two runs cannot mix their files
                outdated = self._outdated(folder)
                write_files(folder, files, self._origin.files)
                abandoned = [
                    part for parent in {(folder / name).parent for name in files} for part in parent.glob(".*.part")
                ]
                for path in [*abandoned, *(folder / name for name in outdated - files.keys())]:
                    path.unlink(missing_ok=True)
        except OSError as error:
            raise InputError(f"Cannot write in {folder}: {error.strerror}.") from error
        self.out = folder
        return folder / "report.html"

    def _take(self, *origins: Origin) -> None:
        """Note where input came from, with all that was assumed or doubted in reading it."""
        self._origin = self._origin.joined(*origins)
        folders = {folder for origin in origins for path in origin.files for folder in Path(path).parents[:2]}
        self._synthetic |= any((folder / SYNTHETIC_MARK).exists() for folder in folders if folder.is_absolute())

    def _finish(self, out: PathLike | None) -> "Result":
        # Doubts about the answer come before those about single files, of which a region may have hundreds.
        self.warnings = list(dict.fromkeys([*self.warnings, *self._origin.warnings]))
        self.notes = list(dict.fromkeys(self.notes))
        if out is not None:
            self.save(out)
        for text in self._brief_warnings():
            warnings.warn(text, HybridWarning, stacklevel=3)
        return self

    def _brief_warnings(self) -> list[str]:
        more = len(self.warnings) - _MOST_WARNINGS
        return self.warnings[:_MOST_WARNINGS] + [f"{more} more warnings are in the report and in run.json."] * (
            more > 0
        )

    def _record(self, files: Mapping[str, bytes]) -> dict[str, Any]:
        return {
            "format": FORMAT,
            "format_version": VERSION,
            "version": __version__,
            "command": self.command,
            "seed": self.settings.get("seed"),
            "settings": plain(self.settings),
            "synthetic": self._synthetic,
            "inputs": dict(self._origin.files),
            "outputs": {name: hashlib.sha256(content).hexdigest() for name, content in files.items()},
            "warnings": self.warnings,
            "notes": [*self.notes, *self._origin.notes],
            **self._facts,
        }

    def _report(self) -> bytes:
        sections = self._sections()
        if self.warnings:
            sections[0].blocks.append(f"Read the warnings below ({len(self.warnings)}) before using these results.")
        doubts: Any = [Items(self.warnings[:_MOST_WARNINGS], "warning")] if self.warnings else ["None."]
        if rest := self.warnings[_MOST_WARNINGS:]:
            doubts.append(Items(rest, "warning", "More warnings"))
        given = {key: value for key, value in plain(self.settings).items() if value not in (None, [], {})}
        settings = Section(
            "Settings",
            [
                Items(self.notes),
                Table(pd.DataFrame({"setting": list(given), "value": list(map(_words, given.values()))})),
            ],
        )
        if self._origin.notes:
            settings.blocks.append(Items(self._origin.notes, folded="How the files were read"))
        settings.blocks.append(
            Table(pd.DataFrame(self._origin.files.items(), columns=["file", "SHA-256"]), "Inputs", folded=True)
        )
        return render(
            self._title,
            [*sections, Section("Warnings", doubts), settings],
            self._synthetic,
            f"HYBRIIDS {__version__}",
        )


def _words(value: Any) -> str:
    if isinstance(value, dict):
        return ", ".join(f"{key} = {_words(item)}" for key, item in value.items())
    return ", ".join(map(_words, value)) if isinstance(value, list) else str(value)


def plain(value: Any) -> Any:
    """A setting as JSON can hold it. An object is known by its name."""
    if isinstance(value, np.generic):
        value = value.item()
    if value is None or isinstance(value, str | bool | int) or (isinstance(value, float) and np.isfinite(value)):
        return value
    if isinstance(value, Path | float):
        return str(value)
    if isinstance(value, dict):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    name = getattr(value, "name", None)
    return f"<{type(value).__name__}{' ' + name if isinstance(name, str) else ''}>"


def begin(command: str, arguments: Mapping[str, Any], *known: Iterable[str]) -> Result:
    """A result for a call with these arguments, whose open keywords must be among those `known`."""

    settings = {key: value for key, value in arguments.items() if key != "keywords"}
    allowed = [name for names in known for name in names]
    for name in arguments.get("keywords", {}).keys() - set(allowed):
        raise unknown(f"argument of {command},", name, [*settings, *allowed])
    settings |= arguments.get("keywords", {})
    if not isinstance(seed := settings.get("seed", 0), int | np.integer) or seed < 0:
        raise InputError(f"--seed must be a whole number, zero or more, not {seed}.")
    if settings.get("out") is not None:
        check_writable(Path(settings["out"]))
    # These say where and how fast the work is done, and change no result.
    deciding = {k: v for k, v in settings.items() if k not in ("out", "progress", "threads", "scheduler", "cache")}
    return Result(command, deciding, _origin=SCENARIO.get() or Origin(), _arguments=settings)
