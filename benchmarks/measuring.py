"""Time and peak memory of a command, with all the processes that it starts."""

import os
import subprocess
import sys
import time
from collections.abc import Mapping, Sequence
from contextlib import suppress
from statistics import median
from typing import NamedTuple

import psutil


class Cost(NamedTuple):
    seconds: float
    megabytes: float

    def __str__(self) -> str:
        return f"{self.seconds:.2f} s, {self.megabytes:,.0f} MB"


def measured(*arguments: object, beside: Sequence[int] = (), env: Mapping[str, str] | None = None) -> Cost:
    """Of `python -P arguments`. Memory is the sum of resident sets, those of the processes `beside` it too."""
    start, peak = time.perf_counter(), 0
    command = [sys.executable, "-P", *map(str, arguments)]
    # An installed package has its bytecode, so a checkout must be allowed to keep its own.
    env = {name: value for name, value in (env or os.environ).items() if name != "PYTHONDONTWRITEBYTECODE"}
    process = psutil.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL, env=env)
    others = [psutil.Process(pid) for pid in beside]
    while process.poll() is None:
        with suppress(psutil.Error):
            peak = max(peak, sum(each.memory_info().rss for each in (process, *process.children(True), *others)))
            until = time.perf_counter() + 0.2
            while process.poll() is None and time.perf_counter() < until:
                time.sleep(0.01)
    if process.returncode:
        raise SystemExit(f"Failed: {' '.join(command)}")
    return Cost(time.perf_counter() - start, peak / 2**20)


def hybrid(*arguments: object, beside: Sequence[int] = (), env: Mapping[str, str] | None = None) -> Cost:
    return measured("-m", "hybrid", *arguments, beside=beside, env=env)


def middle(costs: Sequence[Cost]) -> Cost:
    """The median time, and the most memory."""
    return Cost(median(cost.seconds for cost in costs), max(cost.megabytes for cost in costs))


def ratio(above: Sequence[Cost], below: Sequence[Cost]) -> str:
    """The median over the rounds, and the range."""
    ratios = [a.seconds / b.seconds for a, b in zip(above, below, strict=True)]
    return f"{median(ratios):.2f} ({min(ratios):.2f} to {max(ratios):.2f})"
