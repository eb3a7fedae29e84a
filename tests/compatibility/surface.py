"""The public surface of whichever release is imported, as facts about each name, flag and scenario key."""

import dataclasses
import inspect
import json
import tempfile
import typing
from pathlib import Path

import pandas as pd
import typer

import hybrid
from hybrid.cli.main import app
from hybrid.scenario.files import read_scenario

TOML_VALUES = {
    "text": '"a"',
    "integer": "1",
    "number": "1.5",
    "flag": "true",
    "texts": '["a"]',
    "integers": "[1, 2]",
    "lists": "[[1.5]]",
    "table of texts": '{a = "b"}',
    "table of numbers": "{a = 1.5}",
}


def surface():
    commands = typer.main.get_command(app).commands
    found = {}
    for name in hybrid.__all__:
        found |= python_facts(name, getattr(hybrid, name))
    for name, command in commands.items():
        found |= flag_facts(name, command)
        if name != "run":
            found |= scenario_facts(name, [parameter.name for parameter in command.params if parameter.name != "json"])
    return found


def python_facts(name, value):
    if inspect.isfunction(value):
        return {name: ["function"]} | argument_facts(name, value)
    if not inspect.isclass(value):
        return {name: [type(value).__name__]}
    found = {name: [f"is a {base.__name__}" for base in value.__mro__ if base.__module__ == "builtins"]}
    if issubclass(value, Exception):
        return found
    fields = [field.name for field in dataclasses.fields(value)] if dataclasses.is_dataclass(value) else []
    for member in sorted({*dir(value), *fields}):
        if not member.startswith("_"):
            found[name].append(f"has {member}")
            if inspect.isfunction(method := getattr(value, member, None)):
                found |= argument_facts(f"{name}.{member}", method)
    return found | argument_facts(name, value)


def argument_facts(name, function):
    found = {}
    for position, parameter in enumerate(inspect.signature(function).parameters.values()):
        if parameter.kind is parameter.VAR_KEYWORD:
            for keywords in typing.get_args(parameter.annotation):
                found |= {f"{name}({key})": ["optional"] for key in keywords.__annotations__}
        elif not parameter.name.startswith("_") and parameter.name != "self":
            facts = found[f"{name}({parameter.name})"] = []
            if parameter.kind is parameter.POSITIONAL_OR_KEYWORD:
                facts.append(f"position {position}")
            if parameter.default is not parameter.empty:
                facts.append("optional")
            if isinstance(parameter.default, str | int | float):
                facts.append(f"default {parameter.default!r}")
    return found


def flag_facts(name, command):
    found = {}
    for parameter in command.params:
        holds = {
            "optional": not parameter.required,
            "repeats": parameter.multiple or parameter.nargs == -1,
            "takes no value": getattr(parameter, "is_flag", False),
        }
        found[f"hybrid {name} {parameter.opts[0]}"] = [fact for fact, true in holds.items() if true]
    return found


def scenario_facts(command, keys):
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "study.toml"
        return {
            f"scenario {command}.{key}": [
                f"takes {kind}" for kind, value in TOML_VALUES.items() if accepts(path, command, key, value)
            ]
            for key in keys
        }


def accepts(path, command, key, value):
    path.write_text(f'command = "{command}"\n{key} = {value}\n', encoding="utf-8")
    try:
        read_scenario(path)
    except hybrid.InputError as error:
        return "needs the key" in str(error)  # the keys that are there have passed by then
    return True


def output_facts(folder):
    """Each file of a result, with the columns of a table and the keys of a JSON document."""
    found = {}
    for path in sorted([*folder.glob("[!.]*.*"), *folder.glob("weather/*")]):
        names = found[path.relative_to(folder).as_posix()] = []
        if path.suffix == ".csv":
            names += pd.read_csv(path, nrows=0).columns.tolist()
        elif path.suffix == ".geojson":
            names += json.loads(path.read_bytes())["features"][0]["properties"]
        elif path.name == "run.json":
            names += json.loads(path.read_bytes())
    return found
