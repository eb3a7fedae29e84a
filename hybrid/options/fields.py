"""How a field describes its option, and how the three doors read that description."""

import inspect
from collections.abc import Mapping
from dataclasses import MISSING, dataclass, fields
from types import NoneType
from typing import Annotated, TypeVar, get_args, get_origin

from hybrid.core.errors import InputError
from hybrid.options.forms import PLAIN, Form


@dataclass(frozen=True)
class Help:
    """`default` says in words what None stands for. An `argument` has no flag on the command line.

    An option that is not `recorded` says where or how fast the work is done, and changes no result. One that is
    the `same_as` another is a second name for it. `choices` are listed in the help, and offered by the shell.
    """

    text: str
    unit: str = ""
    default: str = ""
    argument: bool = False
    recorded: bool = True
    python_only: bool = False
    same_as: str = ""
    choices: tuple[str, ...] = ()


@dataclass(frozen=True, kw_only=True)
class Options:
    """A group of options. One that sets `panel` has that heading in `--help`."""


Kind = TypeVar("Kind", bound=Options)


@dataclass(frozen=True)
class Option:
    name: str
    form: Form
    help: Help
    default: object
    positional: bool
    group: type

    @property
    def required(self) -> bool:
        return self.default is MISSING

    @property
    def flag(self) -> str:
        return "--" + self.name.replace("_", "-")

    @property
    def panel(self) -> str | None:
        return vars(self.group).get("panel")

    @property
    def description(self) -> str:
        text = self.help.text.removesuffix(".") + f", in {self.help.unit}." if self.help.unit else self.help.text
        if self.help.choices:
            text = f"{text.removesuffix('.')}: {', '.join(self.help.choices[:-1])} or {self.help.choices[-1]}."
        if self.help.default or type(self.default) in (str, int, float):
            return f"{text} Default: {self.help.default or self.default}."
        return text


def options_of(kind: type[Options]) -> dict[str, Option]:
    """A class's own options, then those of its groups."""
    declared, found = {field.name: field for field in fields(kind)}, {}
    for group in kind.__mro__:
        for name, hint in inspect.get_annotations(group).items():
            if name in declared and name not in found:
                field, help = declared[name], get_args(hint)[-1]
                found[name] = Option(name, _form_of(hint), help, field.default, not field.kw_only, group)
    return found


def _form_of(hint: type) -> Form:
    """That of a plain type or of one in `forms`, with or without None."""
    if get_origin(hint) is Annotated:
        inner, *extras = get_args(hint)
        forms = [extra for extra in extras if isinstance(extra, Form)]
        return forms[-1] if forms else _form_of(inner)
    if hint in PLAIN:
        return PLAIN[hint]
    (inner,) = (member for member in get_args(hint) if member is not NoneType)
    return _form_of(inner)


def is_blank(value: object) -> bool:
    return value is None or (isinstance(value, list | tuple | dict) and not value)


def filled(kind: type[Kind], given: Mapping[str, object]) -> Kind:
    """The options that came through a door. None and an empty list stand for the default."""
    known = options_of(kind)
    values = {name: value for name, value in given.items() if known[name].required or not is_blank(value)}
    for name in [name for name in values if known[name].help.same_as]:
        other = known[known[name].help.same_as]
        if values.setdefault(other.name, values[name]) != values[name]:
            raise InputError(f"{known[name].flag} and {other.flag} are two names of one option. Give one of them.")
    return kind(**values)


def is_given(options: Options, option: Option) -> bool:
    """Whether the option has another value than its default."""
    value = getattr(options, option.name)
    return not (isinstance(value, str | int | float | None) and value == option.default)


def settings_of(options: Options) -> dict[str, object]:
    """What decides a result. None stands for the default of an option that is under a heading."""
    return {
        name: getattr(options, name) if option.panel is None or is_given(options, option) else None
        for name, option in options_of(type(options)).items()
        if option.help.recorded and not option.help.same_as
    }
