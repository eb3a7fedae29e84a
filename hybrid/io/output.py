"""Writing files: all or nothing, never over an input, and with users' text kept as text."""

import json
import os
import tempfile
import uuid
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from hybrid.core.errors import InputError

PathLike = str | os.PathLike[str]


def check_writable(folder: Path) -> None:
    """Fail now, not after minutes of work, if `folder` cannot be written. Nothing is left behind."""
    try:
        existing = next(path for path in (folder.absolute(), *folder.absolute().parents) if path.exists())
        if not existing.is_dir():
            raise InputError(f"{existing} is a file, so the output cannot go in {folder}. Choose another --out.")
        tempfile.TemporaryFile(dir=existing).close()
    except OSError as error:
        raise InputError(f"Cannot write in {folder}: {error.strerror}. Choose another --out.") from error


def write_files(folder: Path, files: Mapping[str, bytes], inputs: Iterable[str] = ()) -> None:
    """Write every file under a temporary name, then give them their names in the order given."""
    check_writable(folder)
    sources = [Path(path) for path in inputs if Path(path).is_file()]
    for target in (folder / name for name in files):
        if target.is_dir():
            raise InputError(f"{target} is a folder, so the output cannot take its name. Choose another --out.")
        if target.exists() and any(target.samefile(source) for source in sources):
            raise InputError(f"{target} is an input and would be overwritten. Choose another --out.")
    staged: dict[Path, Path] = {}
    try:
        for name, content in files.items():
            target = folder / name
            target.parent.mkdir(parents=True, exist_ok=True)
            staged[target] = target.with_name(f".{uuid.uuid4().hex}.part")
            with staged[target].open("xb") as file:
                file.write(content)
                file.flush()
                os.fsync(file.fileno())
        for target, temporary in staged.items():
            temporary.replace(target)
    except OSError as error:
        raise InputError(f"Cannot write in {folder}: {error.strerror}.") from error
    finally:
        for temporary in staged.values():
            temporary.unlink(missing_ok=True)


def _as_text(cell: Any) -> Any:
    risky = isinstance(cell, str) and (cell.lstrip().startswith(("=", "+", "-", "@")) or cell[:1] in ("\t", "\r"))
    return "'" + cell if risky else cell


def csv_bytes(table: pd.DataFrame) -> bytes:
    """UTF-8 CSV in which text that a spreadsheet would run as a formula starts with an apostrophe."""
    safe = table.rename(columns=_as_text)
    for name in safe.columns:
        if not pd.api.types.is_numeric_dtype(safe[name]):
            safe[name] = safe[name].map(_as_text)
    return safe.to_csv(index=False, float_format="%.8g", lineterminator="\n").encode()


def json_bytes(document: Any, indent: int | None = 1) -> bytes:
    return (json.dumps(document, indent=indent, ensure_ascii=False, allow_nan=False) + "\n").encode()
