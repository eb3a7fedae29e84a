"""The `hybrid` command. Each subcommand passes its options to the Python function of the same name."""

import gc
import inspect
import io
import sys
import warnings
from collections.abc import Callable
from itertools import count
from pathlib import Path
from typing import Annotated, Any

import typer

from hybrid.core.errors import HybridWarning, InputError
from hybrid.scenario.commands import COMMANDS, OUT, SEED, WITH_PROGRESS, Key
from hybrid.version import __version__

BAD_INPUT, INTERRUPTED = 2, 130
_TYPES: dict[str, Any] = {"integer": int, "number": float, "flag": bool}
_TYPES |= dict.fromkeys(("texts", "paths", "pairs", "flows", "changes", "named paths"), list[str])

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False)


def _show_version(asked: bool) -> None:
    if asked:
        print(f"hybriids {__version__}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[bool, typer.Option("--version", callback=_show_version, help="Show the version.")] = False,
) -> None:
    """Design floods and low flows for rivers with no gauge. Start with: hybrid demo"""


def _parameter(key: Key) -> inspect.Parameter:
    kind, flag = _TYPES.get(key.kind, str), f"--{key.name.replace('_', '-')}"
    metavar = "PATH" if key.kind in ("path", "paths") else None
    if key.positional:
        about = typer.Argument(help=key.help, show_default=False)
    else:
        about = typer.Option(
            flag, help=key.help, metavar=metavar, show_default=False, rich_help_panel=key.group or None
        )
    default = inspect.Parameter.empty if key.required else False if kind is bool else None
    return inspect.Parameter(
        key.name, inspect.Parameter.KEYWORD_ONLY, default=default, annotation=Annotated[kind, about]
    )


def _new_folder(name: str) -> Path:
    """So that a run without --out never replaces an earlier one.

    A folder without run.json is unfinished, and is taken up.
    """
    folders = (Path("out") / (name if n == 1 else f"{name}-{n}") for n in count(1))
    return next(folder for folder in folders if not (folder / "run.json").exists())


def _register(name: str, text: str, keys: tuple[Key, ...], call: Callable[..., Any]) -> None:
    def command(**options: Any) -> None:
        given = {
            key: value for key, value in options.items() if value is not None and value is not False and value != []
        }
        as_json = given.pop("json", False)
        given |= {"progress": True} if name in (*WITH_PROGRESS, "run") else {}
        if name not in ("inspect", "run") and "out" not in given:
            given["out"] = _new_folder(name)
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", HybridWarning)
                result = call(**given)
        except KeyboardInterrupt:
            print("Stopped. Finished calibrations are kept: run the same command to carry on.", file=sys.stderr)
            raise typer.Exit(INTERRUPTED) from None
        except (InputError, OSError) as error:
            from hybrid.cli.printing import printable

            print(f"Error: {printable(str(error))}", file=sys.stderr)
            raise typer.Exit(BAD_INPUT) from None
        from hybrid.cli.printing import print_result, print_series

        (print_series if as_json else print_result)(result)

    parameters = [_parameter(key) for key in keys]
    command.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    command.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    app.command(name, help=text)(command)


def _run(**given: Any) -> Any:
    from hybrid.scenario.runner import run

    return run(**given)


for _name, _command in COMMANDS.items():
    _more = (Key("json", "flag", "Print a JSON list, one object a series."),) if _name == "inspect" else ()
    _register(_name, _command.help, _command.keys + _more, _command.call)
_computing = tuple(key for key in COMMANDS["compare"].keys if key.name in ("threads", "scheduler"))
_scenario = Key("scenario", "path", "Scenario file (TOML).", required=True, positional=True)
_register(
    "run",
    "Run a scenario file.",
    (_scenario, SEED, OUT._replace(help="Output folder, in place of the file's."), *_computing),
    _run,
)


def main() -> None:
    # Importing the scientific libraries makes millions of objects and no garbage:
    # collecting less often saves a fifth of a short run.
    gc.set_threshold(200_000)
    for stream in (sys.stdout, sys.stderr):  # a Windows console may lack a letter of a river's name
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")
    try:
        app(prog_name="hybrid")
    finally:
        gc.freeze()
