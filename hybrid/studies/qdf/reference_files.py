"""Reference models by name, and as TOML files."""

import json
from pathlib import Path
from typing import Literal

from pydantic import Field

from hybrid.calibration.parameter_files import read_toml
from hybrid.calibration.stored import Document, parsed
from hybrid.core.errors import InputError, unknown
from hybrid.options.forms import File
from hybrid.stochastic.qdf.reference import MODELS, Piece, ReferenceModel
from hybrid.studies.log import Log

FORMAT, VERSION = "hybriids-qdf-reference", 1


class _ReferenceFile(Document):
    format: str
    format_version: int
    name: str
    theta: float
    pieces: dict[
        Literal["vcn_dry", "vcn_wet", "qcn_dry", "qcn_wet"],
        list[tuple[float, float, float, float, float, float, float]],
    ] = Field(min_length=4)


def open_reference(log: Log, name: File) -> ReferenceModel:
    if str(name).lower() in MODELS:
        return MODELS[str(name).lower()]
    if not (path := Path(name)).exists():
        raise unknown("reference model or file", name, MODELS)
    file = parsed(_ReferenceFile, read_toml(path), path, FORMAT, VERSION)
    if not all(1 <= len(rows) <= 2 for rows in file.pieces.values()):
        raise InputError(f"{path}: each case needs one or two pieces.")
    log.read_file(path)
    pieces = {str(case): tuple(Piece(r[0], r[1:4], r[4:]) for r in rows) for case, rows in file.pieces.items()}
    return ReferenceModel(file.name, pieces, file.theta)


def reference_bytes(model: ReferenceModel) -> bytes:
    lines = [
        "# Each row: the largest d/De, then x, y and z of a(T), then x, y and z of b(T).",
        f'format = "{FORMAT}"',
        f"format_version = {VERSION}",
        f"name = {json.dumps(model.name, ensure_ascii=False)}",
        f"theta = {model.theta}",
        "",
        "[pieces]",
        *(f"{case} = {[[piece.limit, *piece.a, *piece.b] for piece in own]}" for case, own in model.pieces.items()),
    ]
    return "\n".join([*lines, ""]).encode()
