"""The progress of long work: a bar on a terminal, and a line now and then in a log."""

import sys
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import cache
from typing import TYPE_CHECKING

from hybrid.calibration.runner import Progress

if TYPE_CHECKING:
    from rich.progress import Progress as Bar

_LOG_SECONDS = 10


@contextmanager
def progress_bar(wanted: bool) -> Iterator[Progress | None]:
    if not wanted:
        yield None
        return
    with (_bar if sys.stderr.isatty() else _lines)() as report:
        yield report


@contextmanager
def _lines() -> Iterator[Progress]:
    logged = time.monotonic()

    def report(title: str, done: int, total: int) -> None:
        nonlocal logged
        if time.monotonic() > logged + _LOG_SECONDS:
            logged = time.monotonic()
            print(f"{title}: {done}/{total}", file=sys.stderr, flush=True)

    yield report


@contextmanager
def _bar() -> Iterator[Progress]:
    """It appears with the first progress, so short work does not wait for it to load."""
    with ExitStack() as stack:

        @cache
        def shown() -> "Bar":
            from rich.console import Console
            from rich.progress import MofNCompleteColumn
            from rich.progress import Progress as Bar

            columns = (*Bar.get_default_columns(), MofNCompleteColumn())
            return stack.enter_context(
                Bar(*columns, console=Console(stderr=True), transient=True, redirect_stdout=False)
            )

        task = cache(lambda title: shown().add_task(title))
        yield lambda title, done, total: shown().update(task(title), completed=done, total=total)
