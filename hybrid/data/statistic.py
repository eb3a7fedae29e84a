"""Names of statistics, such as Q100 and 7Q10:summer, and the yearly variable behind each."""

import re
from dataclasses import dataclass
from typing import Literal

from hybrid.data.arrays import MONTH_NAMES
from hybrid.errors import InputError

Kind = Literal["max", "min"]

# First month and length, north of the equator. Summer and winter share the year between them, as in
# seasonal low-flow studies.
SEASONS = {"summer": (6, 6), "winter": (12, 6), "spring": (3, 3), "autumn": (9, 3)}
YEAR_START = {"max": 10, "min": 4}
MAX_DURATION = 183
MAX_RETURN_PERIOD = 100_000

_MONTHS = [name[:3].lower() for name in MONTH_NAMES]
_NAME = re.compile(r"(\d{1,4})?Q(\d{1,9}(?:\.\d+)?)(?:[:_@ -]([a-z-]+))?", re.IGNORECASE | re.ASCII)
_GRAMMAR = "Write Q100 for the 100-year flood, 7Q10 for the 7-day 10-year low flow, 7Q10:summer for a season."


@dataclass(frozen=True)
class Variable:
    """The one value that is taken from each year of daily flow."""

    kind: Kind
    duration: int
    first_month: int
    months: int = 12
    min_coverage: float = 0.95

    @property
    def span(self) -> str:
        last = (self.first_month + self.months - 2) % 12
        return f"{MONTH_NAMES[self.first_month - 1]}-{MONTH_NAMES[last]}"

    def __str__(self) -> str:
        flow = "daily flow" if self.duration == 1 else f"{self.duration}-day mean flow"
        return f"{'highest' if self.kind == 'max' else 'lowest'} {flow} of each {self.span}"


@dataclass(frozen=True)
class Statistic:
    """A quantile of a yearly variable."""

    kind: Kind
    return_period: float
    duration: int = 1
    season: str | None = None

    @classmethod
    def parse(cls, name: str) -> "Statistic":
        match = _NAME.fullmatch(str(name).strip())
        if match is None:
            raise InputError(f'Unknown statistic "{name}". {_GRAMMAR}')
        duration, period, season = int(match[1] or 1), float(match[2]), match[3] and match[3].lower()
        if not 1 < period <= MAX_RETURN_PERIOD:
            raise InputError(
                f'Statistic "{name}": the return period must be above 1 and at most 100000 years.'
            )
        if not 1 <= duration <= MAX_DURATION:
            raise InputError(f'Statistic "{name}": the duration must be 1 to {MAX_DURATION} days.')
        if season and season not in SEASONS and _month_range(season) is None:
            raise InputError(
                f'Statistic "{name}": unknown season "{season}". Use {", ".join(SEASONS)}, or months as in jun-oct.'
            )
        return cls("min" if match[1] else "max", period, duration, season)

    @property
    def name(self) -> str:
        prefix = str(self.duration) if self.kind == "min" else ""
        return f"{prefix}Q{self.return_period:g}" + (f":{self.season}" if self.season else "")

    @property
    def probability(self) -> float:
        """The chance that a year's value is at or below the quantile."""
        return 1 / self.return_period if self.kind == "min" else 1 - 1 / self.return_period

    def variable(
        self, southern: bool = False, year_start: int | None = None, min_coverage: float = 0.95
    ) -> Variable:
        """Default years and named seasons move by six months south of the equator; stated months do not."""
        if self.season and (stated := _month_range(self.season)):
            return Variable(self.kind, self.duration, *stated, min_coverage)
        if not self.season and year_start:
            return Variable(self.kind, self.duration, year_start, 12, min_coverage)
        first, months = SEASONS[self.season] if self.season else (YEAR_START[self.kind], 12)
        return Variable(
            self.kind, self.duration, (first + 5) % 12 + 1 if southern else first, months, min_coverage
        )


def _month_range(text: str) -> tuple[int, int] | None:
    names = text.split("-")
    if len(names) > 2 or not all(name in _MONTHS for name in names):
        return None
    first, last = _MONTHS.index(names[0]), _MONTHS.index(names[-1])
    return first + 1, (last - first) % 12 + 1
