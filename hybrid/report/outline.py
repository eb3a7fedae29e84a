"""The order of every report. Page one stands alone; then come the method, the evidence and the inputs."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import date
from pathlib import PurePath

import pandas as pd

from hybrid.core.figures import rounded
from hybrid.core.remarks import MOST_WARNINGS, Arranged, grouped
from hybrid.report.base import Place, Report
from hybrid.report.look import Look, unit_label
from hybrid.report.page import Block, Items, Plot, Section, Table, render
from hybrid.report.sources import cited
from hybrid.version import __version__

# Page one, in lines of print: what its tables and warnings may take beside its plots, and without them.
_LINES, _LINES_WITHOUT_PLOTS, _LEAST_ROWS = 24, 42, 8
_LINE, _OF_A_TABLE = 115, 3  # characters of a line; lines of a table's headings
_SPARE = 2  # lines by which that count may be short
_WIDTH = 7.3  # inches of plots
_IN_TITLE_BLOCK = ("title", "project", "author")
_MOST_VALUES = 24


def page(report: Report, remarks: Arranged, settings: Mapping[str, object], whole: bool = True) -> str:
    """Unless it is `whole`, page one alone."""
    look, remarks = Look.of(settings), _with_short_paths(remarks, report.provenance.files)
    first, *evidence = report.sections() or [Section("")]
    front, more, fits = _page_one(first, remarks.warnings)
    method: list[Block] = [*report.method, Items(grouped(remarks.notes, alike=False), "small")]
    if references := cited(" ".join([*report.method, *remarks.notes])):
        method += ["References:", Items(references, "small")]
    rest = [*more, Section("Method", method if report.method or remarks.notes else []), *evidence]
    head = {
        "title": look.title or report.title,
        "facts": list(_title_block(report, look)),
        "synthetic": report.provenance.synthetic,
        "whole": whole,
        "fits": fits,
    }
    return render(front, [*rest, _inputs(report, remarks, settings)] if whole else more[:1], look, head)


def _short(path: str) -> str:
    return "/".join(PurePath(path).parts[-2:])


def _with_short_paths(remarks: Arranged, files: Iterable[str]) -> Arranged:
    """A remark that starts with the path of an input keeps its folder and its name alone."""
    known = set(map(_short, files))

    def shortened(text: str) -> str:
        label, colon, words = text.partition(": ")
        return f"{_short(label)}: {words}" if colon and _short(label) in known else text

    return Arranged(*([*map(shortened, texts)] for texts in remarks))


def _title_block(report: Report, look: Look) -> Iterator[tuple[str, str]]:
    """A project or an author that is not given leaves its box to be filled in by hand."""
    yield "Project", look.project
    yield "Author", look.author
    yield "Date", date.today().isoformat()
    yield "Release", f"HYBRIIDS {__version__}"
    if look.title:
        yield "Study", report.title
    if (place := report.place) is not None:
        if place.name != "site" and place.name not in report.title:  # "site" stands in for a name that was not given
            yield "Site", place.name
        yield from _of_place(place, look)
    yield from report.basis.items()


def _of_place(place: Place, look: Look) -> Iterator[tuple[str, str]]:
    if place.lat is not None and place.lon is not None:
        lon = (place.lon + 180) % 360 - 180
        yield "Position", f"{abs(place.lat):.4f}°{'NS'[int(place.lat < 0)]}, {abs(lon):.4f}°{'EW'[int(lon < 0)]}"
    if place.area_km2 is not None:
        unit = look.unit("km2")
        yield "Drainage area", f"{rounded(unit.of(place.area_km2), 4)} {unit_label(unit.name)}"


def _lines(texts: Sequence[str]) -> int:
    return sum(1 + len(text) // _LINE for text in texts)


def _page_one(first: Section, warnings: Sequence[str]) -> tuple[list[Section], list[Section], bool]:
    """Its sections, those that take what it has no room for, and whether its plots are sure to fit on the sheet.

    Plots give way first, and warnings last.
    """
    told = grouped(warnings)[:MOST_WARNINGS]
    while len(told) > 1 and _lines(told) > _LINES_WITHOUT_PLOTS - _LEAST_ROWS - 2 * _OF_A_TABLE:
        told.pop()
    doubts: list[Block] = [Items(told, "warning")] if told else ["None."]
    in_full: list[Block] = []
    if left := len(grouped(warnings)) - len(told):
        doubts.append(f'{left} more follow under "All warnings".')
    if left or told != grouped(warnings, alike=False):
        in_full.append(Items(warnings, "warning", "" if left else "Each of those that page one groups"))
    plots = [block for block in first.blocks if isinstance(block, Plot)]
    abreast = 2 if sum(plot.size[0] for plot in plots[:2]) <= _WIDTH else 1
    words = [block for block in first.blocks if not isinstance(block, Plot)]
    taken = _lines([*told, *(block for block in words if isinstance(block, str))])
    needed = sum(len(block.frame) + _OF_A_TABLE for block in words if isinstance(block, Table))
    room = _LINES if plots and needed + taken > _LINES_WITHOUT_PLOTS else _LINES_WITHOUT_PLOTS
    answer, cut = _within(words, room - taken)
    front = [Section(first.title, answer), Section("Warnings", doubts), Section("", [*plots[:abreast]])]
    more = [Section(f"{first.title}, continued", [*cut, *plots[abreast:]]), Section("All warnings", in_full)]
    return front, more, not plots or needed + taken <= _LINES - _SPARE


def _within(blocks: Sequence[Block], lines: int) -> tuple[list[Block], list[Block]]:
    """The blocks that fit, and the tables that had to be cut or left out."""
    kept: list[Block] = []
    cut: list[Block] = []
    for block in blocks:
        if not isinstance(block, Table):
            kept.append(block)
            continue
        rows = lines - _OF_A_TABLE if kept else max(lines - _OF_A_TABLE, _LEAST_ROWS)
        if len(block.frame) <= rows:
            kept.append(block)
        else:
            cut.append(replace(block, on_paper=None) if "estimate" in block.frame else block)
            if not kept:
                kept.append(replace(block, frame=block.frame.head(rows)))
        lines -= len(block.frame) + _OF_A_TABLE
    return [*kept, *(["This is the first part. The whole follows on the next page."] if cut else [])], cut


def _inputs(report: Report, remarks: Arranged, settings: Mapping[str, object]) -> Section:
    given = [
        f"{'distribution' if name == 'law' else name} = {_words(value)}"
        for name, value in settings.items()
        if value not in (None, [], {}) and value is not False and name not in _IN_TITLE_BLOCK
    ]
    blocks: list[Block] = [Items([f"Settings: {'; '.join(given)}."], "small")] if given else []
    blocks.append(Items(grouped(remarks.reading, alike=False), "small", "How the files were read"))
    if files := report.provenance.files:
        rows = [(_short(path), digest[:16]) for path, digest in files.items()]
        caption = "Input files, whose whole paths and checksums are in run.json"
        blocks.append(Table(pd.DataFrame(rows, columns=["file", "SHA-256 begins"]), caption, True, on_paper=8))
    return Section("Inputs", blocks)


def _words(value: object) -> str:
    if isinstance(value, dict):
        return ", ".join(f"{key} = {_words(item)}" for key, item in value.items())
    if not isinstance(value, list):
        return str(value)
    return ", ".join(map(_words, value)) if len(value) <= _MOST_VALUES else f"{len(value)} values"
