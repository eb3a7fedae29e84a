"""One module a file format. Every module here is found by itself, and offers:

    NAME                the format's name, as users see it
    recognises(source)  whether the content is of this format
    read(source)        the series in it

`table`, the user's own table, takes whatever no other module recognises.
"""

import pkgutil
from collections.abc import Iterator
from functools import cache
from importlib import import_module
from typing import Protocol, cast

from hybrid.core.series import FlowRecord
from hybrid.io.reading.source import Source


class Format(Protocol):
    NAME: str

    def recognises(self, source: Source) -> bool: ...

    def read(self, source: Source) -> Iterator[FlowRecord]: ...


@cache
def formats() -> tuple[Format, ...]:
    names = sorted((module.name for module in pkgutil.iter_modules(__path__)), key=lambda n: (n == "table", n))
    return tuple(cast(Format, import_module(f"{__name__}.{name}")) for name in names)
