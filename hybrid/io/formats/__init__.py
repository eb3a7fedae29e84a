"""One module a file format. Every module here is found by itself, and offers:

    NAME                the format's name, as users see it
    recognises(source)  whether the content is of this format
    read(source)        the series in it

`table`, the user's own table, takes whatever no other module recognises.
"""

import pkgutil
from functools import cache
from importlib import import_module
from types import ModuleType


@cache
def formats() -> tuple[ModuleType, ...]:
    names = sorted((module.name for module in pkgutil.iter_modules(__path__)), key=lambda n: (n == "table", n))
    return tuple(import_module(f"{__name__}.{name}") for name in names)
