"""Scenario files: strict TOML, in which an unknown key is an error and paths are relative to the file."""

from dataclasses import dataclass
from itertools import product
from pathlib import Path
from typing import Any

from pydantic import TypeAdapter, ValidationError

from hybrid.calibration.parameter_files import read_toml
from hybrid.core.errors import InputError, choose, unknown
from hybrid.scenario.commands import COMMANDS, Key

VERSION = 1
DEMO = "demo:"
MOST_CASES = 1000
_OWN_KEYS = ("format_version", "command", "vary")
_TYPES: dict[str, tuple[Any, str]] = {
    "text": (str, "text in quotes"),
    "path": (str, "a path in quotes"),
    "name or path": (str, "a name or a path in quotes"),
    "integer": (int, "a whole number"),
    "number": (float, "a number"),
    "flag": (bool, "true or false"),
    "number or text": (float | str, "a number or text"),
    "years": (str | list[int], "a first and a last year, as in [1982, 1995]"),
    "texts": (str | list[str], "text, or a list of texts"),
    "paths": (str | list[str], "a path, or a list of paths"),
    "flows": (float | str | list[float | str], "a flow, or a list of flows"),
    "changes": (float | str | list[float | str | list[float]], "a list of numbers, or of lists of twelve"),
    "pairs": (str | list[str] | dict[str, Any], "a table of names and values"),
    "named paths": (dict[str, str], "a table of names and paths"),
}


@dataclass(frozen=True)
class Scenario:
    """`cases` holds, for each combination of the varied settings, those settings and then all of them."""

    path: Path
    command: str
    cases: list[tuple[dict[str, Any], dict[str, Any]]]

    def located(self, settings: dict[str, Any], demo: Path) -> dict[str, Any]:
        """With each path found from the scenario's folder, or from that of the demo's files."""

        def place(text: str, kind: str) -> str:
            path = (
                demo / text.removeprefix(DEMO) if text.startswith(DEMO) else self.path.parent / text.replace("\\", "/")
            )
            is_name = kind == "name or path" and not path.exists() and text.replace("-", "").isalnum()
            return text if is_name else str(path.absolute())

        kinds, found = {key.name: key.kind for key in COMMANDS[self.command].keys}, dict(settings)
        for name, value in settings.items():
            if "path" in (kind := kinds[name]):
                if isinstance(value, dict):
                    found[name] = {title: place(text, kind) for title, text in value.items()}
                else:
                    found[name] = (
                        [place(text, kind) for text in value] if isinstance(value, list) else place(value, kind)
                    )
        return found


def read_scenario(path: Path) -> Scenario:
    content: dict[str, Any] = read_toml(path)
    try:
        return _scenario(path, content)
    except InputError as error:
        raise InputError(f"{path}: {error}") from error


def _scenario(path: Path, content: dict[str, Any]) -> Scenario:
    if not isinstance(version := content.get("format_version", VERSION), int):
        raise InputError("format_version must be a whole number, without quotes.")
    if version != VERSION:
        raise InputError(
            f"format version {version} is not known to this release, which reads up to {VERSION}. Upgrade hybriids."
        )
    if not isinstance(command := content.get("command"), str):
        every = [*_OWN_KEYS, *dict.fromkeys(key.name for each in COMMANDS.values() for key in each.keys)]
        stray = next((name for name in content if name not in every), None)
        raise (
            unknown("key", stray, every)
            if stray
            else InputError(f'the key "command" is needed, with one of: {", ".join(COMMANDS)}.')
        )
    keys = {key.name: key for key in choose("command", command, COMMANDS).keys}
    fixed, varied = (
        {name: value for name, value in content.items() if name not in _OWN_KEYS},
        content.get("vary", {}),
    )
    if not isinstance(varied, dict) or not all(isinstance(values, list) and values for values in varied.values()):
        raise InputError("[vary] must give each of its keys a list of values.")
    for name, value in [
        *fixed.items(),
        *((name, value) for name, values in varied.items() for value in values),
    ]:
        if name not in keys:
            raise unknown("key", name, [*keys, *_OWN_KEYS])
        _check(keys[name], value)
    if twice := [name for name in varied if name in fixed or name == "out"]:
        raise InputError(f'"{twice[0]}" cannot be varied, since it is also set for all cases.')
    if lacking := [key.name for key in keys.values() if key.required and key.name not in fixed | varied]:
        raise InputError(f'{command} needs the key "{lacking[0]}".')
    combinations = []
    for values in product(*varied.values()):
        combinations.append(dict(zip(varied, values, strict=True)))
        if len(combinations) > MOST_CASES:
            raise InputError(f"[vary] gives more than {MOST_CASES} cases, which is the limit.")
    return Scenario(path, command, [(own, fixed | own) for own in combinations])


def _check(key: Key, value: Any) -> None:
    kind, words = _TYPES[key.kind]
    try:
        TypeAdapter(kind).validate_python(value, strict=True)
    except ValidationError as error:
        raise InputError(f'"{key.name}" must be {words}, not {value!r}.') from error
