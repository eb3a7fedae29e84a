"""Warnings and notes. Their order, and where each is shown, are decided here and nowhere else."""

from collections.abc import Iterable, Sequence
from enum import Enum, IntEnum, auto
from typing import NamedTuple

MOST_WARNINGS = 12


class Severity(Enum):
    WARNING = auto()  # a reason to doubt the answer
    NOTE = auto()  # how the answer was made


class Subject(IntEnum):
    """What a remark is about, in the order of showing. A region may raise hundreds about its gauges and files."""

    OMISSION = auto()  # a part of the question that has no answer
    SITE = auto()
    ANSWER = auto()
    METHOD = auto()
    DATA = auto()  # a record, or a gauge of the region
    FILE = auto()  # what was assumed or doubted in reading


class Remark(NamedTuple):
    severity: Severity
    subject: Subject
    text: str


class Arranged(NamedTuple):
    """`reading` holds the notes about files, which are kept out of the reader's way."""

    warnings: list[str]
    notes: list[str]
    reading: list[str]


def arranged(remarks: Iterable[Remark]) -> Arranged:
    """Each text once, by subject and then in the order of the work."""
    warnings, notes, reading = places = Arranged([], [], [])
    for severity, subject, text in sorted(remarks, key=lambda remark: remark.subject):
        if severity is Severity.WARNING:
            warnings.append(text)
        elif subject is Subject.FILE:
            reading.append(text)
        else:
            notes.append(text)
    return Arranged(*(list(dict.fromkeys(texts)) for texts in places))


def brief(warnings: Sequence[str]) -> list[str]:
    """The first warnings, and a count of the rest."""
    if (more := len(warnings) - MOST_WARNINGS) <= 0:
        return list(warnings)
    return [*warnings[:MOST_WARNINGS], f"{more} more warnings are in the report and in run.json."]
