"""From a call to its options, and from a report to a saved result."""

import inspect
import warnings
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import wraps
from importlib import import_module
from pathlib import Path
from typing import ParamSpec, TypeVar, cast

from hybrid.api.result import Result
from hybrid.core.errors import HybridWarning, unknown
from hybrid.core.remarks import arranged, brief
from hybrid.io.output import check_writable
from hybrid.options.fields import Kind, Option, filled, options_of, settings_of
from hybrid.options.groups import Command
from hybrid.report.base import Report

Arguments = ParamSpec("Arguments")
Returned = TypeVar("Returned")
AnyCommand = TypeVar("AnyCommand", bound=Command)


def taking(kind: Callable[Arguments, Kind]) -> Callable[[Callable[[Kind], Returned]], Callable[Arguments, Returned]]:
    """Give a function of one options object the arguments of that class, and list them in its docstring."""
    options_class = cast(type[Kind], kind)
    options = options_of(options_class)
    signature = inspect.Signature(sorted(map(_parameter, options.values()), key=lambda parameter: parameter.kind))
    listed = "\n".join(f"{name} : {option.form.words}\n    {option.description}" for name, option in options.items())

    def decorate(function: Callable[[Kind], Returned]) -> Callable[Arguments, Returned]:
        @wraps(function, assigned=("__module__", "__name__", "__qualname__"))
        def public(*positional: Arguments.args, **named: Arguments.kwargs) -> Returned:
            for name in named.keys() - options.keys():
                raise unknown(f"argument of {function.__name__},", name, options)
            return function(filled(options_class, signature.bind(*positional, **named).arguments))

        public.__doc__ = f"{inspect.getdoc(function)}\n\nParameters\n----------\n{listed}"
        public.__annotations__ = {"return": function.__annotations__["return"]}
        vars(public)["__signature__"] = signature
        return public

    return decorate


def _parameter(option: Option) -> inspect.Parameter:
    kind = inspect.Parameter.POSITIONAL_OR_KEYWORD if option.positional else inspect.Parameter.KEYWORD_ONLY
    return inspect.Parameter(option.name, kind, default=inspect.Parameter.empty if option.required else option.default)


def carried_out(options: AnyCommand, perform: Callable[[AnyCommand], Report]) -> Result:
    """A folder that cannot be written is told before the work."""
    if options.out is not None:
        check_writable(Path(options.out))
    return saved(options, perform(options))


def carried_out_by_name(options: Command, scenario: Mapping[str, str]) -> Result:
    """For the command line and scenario files. The `scenario`, by path and SHA-256, counts among the inputs."""

    def perform(options: Command) -> Report:
        report: Report = import_module(f"hybrid.api.{options.command}").perform(options)
        return replace(report, provenance=replace(report.provenance, files={**scenario, **report.provenance.files}))

    return carried_out(options, perform)


def saved(options: Command, report: Report) -> Result:
    remarks = arranged(report.provenance.remarks)
    result = Result(
        options.command, settings_of(options), dict(report.tables), remarks.warnings, remarks.notes, None, report
    )
    if options.out is not None:
        result.save(options.out)
    return result


def announced(result: Result) -> Result:
    """With its warnings issued at the line that called the public function."""
    for text in brief(result.warnings):
        warnings.warn(text, HybridWarning, stacklevel=4)
    return result
