"""The progress of long work: a bar on a terminal, and a line now and then in a log."""

import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager

from hybrid.calibration.runner import Progress

_LOG_SECONDS = 10


@contextmanager
def progress_bar(wanted: bool) -> Iterator[Progress | None]:
    if not wanted:
        yield None
        return
    from rich.console import Console
    from rich.progress import MofNCompleteColumn
    from rich.progress import Progress as Bar

    console, tasks, logged = Console(stderr=True), {}, time.monotonic()
    columns = (*Bar.get_default_columns(), MofNCompleteColumn())
    with Bar(*columns, console=console, transient=True, redirect_stdout=False, disable=not console.is_terminal) as bar:

        def report(title: str, done: int, total: int) -> None:
            nonlocal logged
            if title not in tasks:
                tasks[title] = bar.add_task(title)
            bar.update(tasks[title], completed=done, total=total)
            if not console.is_terminal and time.monotonic() > logged + _LOG_SECONDS:
                logged = time.monotonic()
                print(f"{title}: {done}/{total}", file=sys.stderr, flush=True)

        yield report
