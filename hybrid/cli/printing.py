"""A result on the terminal."""

import json
import sys

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from hybrid.api.result import Result
from hybrid.core.remarks import brief
from hybrid.report.page import shown

_MOST_ROWS = 60
_MOST_NOTES = 14
_MOST_READING_NOTES = 8


def printable(text: str) -> str:
    """Users' text without the control codes that a terminal would obey."""
    return "".join(c if c.isprintable() or c == "\n" else " " for c in text)


def print_result(result: Result) -> None:
    console = Console(width=400, highlight=False)
    if result._report.provenance.synthetic:
        print("Synthetic data: these rivers do not exist, and the results are no evidence of skill.")
    for frame in result._report.printed:
        table = Table(box=box.SIMPLE_HEAD, pad_edge=False, collapse_padding=True)
        for name in frame.columns:
            table.add_column(Text(printable(str(name))), justify="right" if frame[name].dtype.kind in "fiu" else "left")
        for row in frame.head(_MOST_ROWS).itertuples(index=False):
            table.add_row(
                *(Text(printable(shown(round(v, 3) if isinstance(v, float) and abs(v) > 0.1 else v))) for v in row)
            )
        console.print(table)
        if len(frame) > _MOST_ROWS:
            print(f"... and {len(frame) - _MOST_ROWS} more rows.")
    reading = result._remarks.reading
    notes = result.notes + reading if len(reading) <= _MOST_READING_NOTES else result.notes
    most = len(notes) if result.command == "inspect" else _MOST_NOTES
    for note in notes[:most]:
        print(printable(note))
    if len(notes) > most:
        print(f"{len(notes) - most} more notes are in the report.")
    print_warnings(result)
    if result.out is not None:
        print(f"Report: {result.out / 'report.html'}")


def print_warnings(result: Result) -> None:
    sys.stdout.flush()
    for text in result.warnings if result.out is None else brief(result.warnings):
        print(f"Warning: {printable(text)}", file=sys.stderr)


def print_series(result: Result) -> None:
    table = result.tables["series"]
    table = result.tables["gauges"] if table.empty else table  # a compact library has no series
    print(json.dumps(table.astype(object).where(table.notna(), None).to_dict("records"), indent=1, allow_nan=False))
    print_warnings(result)
