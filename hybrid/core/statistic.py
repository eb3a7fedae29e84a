"""Names of statistics, such as Q100 and 7Q10:summer, and the yearly variable behind each."""

import re
from dataclasses import dataclass
from typing import Literal

from hybrid.core.arrays import MONTH_NAMES
from hybrid.core.errors import InputError

Kind = Literal["max", "min"]

# First month and length, north of the equator. Summer and winter share the year between them, as in
# seasonal low-flow studies.
SEASONS = {"summer": (6, 6), "winter": (12, 6), "spring": (3, 3), "autumn": (9, 3)}
YEAR_START = {"max": 10, "min": 4}
MAX_DURATION = 183
MAX_RETURN_PERIOD = 100_000

# The letters of a name, and whether a duration stands before them, give the kind and the measure.
_FORMS: dict[tuple[str, bool], tuple[Kind, str]] = {
    ("Q", False): ("max", "mean"),
    ("QP", False): ("max", "peak"),
    ("QX", True): ("max", "mean"),
    ("V", True): ("max", "volume"),
    ("D", False): ("max", "duration"),
    ("DATE", False): ("max", "date"),
    ("Q", True): ("min", "mean"),
    ("QC", True): ("min", "threshold"),
}
_UNITS = {"volume": "hm3", "duration": "days", "date": "day of year"}
_MONTHS = [name[:3].lower() for name in MONTH_NAMES]
_NAME = re.compile(r"(\d{1,4})?([A-Z]+)(\d{1,9}(?:\.\d+)?)?(?:[:_@ -]([A-Z-]+))?", re.IGNORECASE | re.ASCII)
_GRAMMAR = (
    "Write Q100 for the 100-year flood, 7Q10 for the 7-day 10-year low flow and 7Q10:summer for a season; "
    "QP100, 3QX100, 3V100, D10, DATE and 7QC10 are the other forms."
)


@dataclass(frozen=True)
class Variable:
    """The one value that is taken from each year of daily flow."""

    kind: Kind
    duration: int
    first_month: int
    months: int = 12
    min_coverage: float = 0.95
    measure: str = "mean"

    @property
    def span(self) -> str:
        last = (self.first_month + self.months - 2) % 12
        return f"{MONTH_NAMES[self.first_month - 1]}-{MONTH_NAMES[last]}"

    def __str__(self) -> str:
        flow = "daily flow" if self.duration == 1 else f"{self.duration}-day mean flow"
        what = {
            "mean": f"{'highest' if self.kind == 'max' else 'lowest'} {flow}",
            "threshold": f"lowest flow not exceeded for {self.duration} days",
            "duration": "days above half the peak in the largest flood",
            "date": "date of the highest daily flow",
        }
        return f"{what[self.measure]} of each {self.span}"


@dataclass(frozen=True)
class Statistic:
    """A quantile of a yearly variable."""

    kind: Kind
    return_period: float
    duration: int = 1
    season: str | None = None
    measure: str = "mean"

    @classmethod
    def parse(cls, name: str) -> "Statistic":
        match = _NAME.fullmatch(str(name).strip())
        form = _FORMS.get((match[2].upper(), bool(match[1]))) if match else None
        if match is None or form is None or bool(match[3]) == (form[1] == "date"):
            raise InputError(f'Unknown statistic "{name}". {_GRAMMAR}')
        duration, period, season = int(match[1] or 1), float(match[3] or 2), match[4] and match[4].lower()
        if not 1 < period <= MAX_RETURN_PERIOD:
            raise InputError(f'Statistic "{name}": the return period must be above 1 and at most 100000 years.')
        if not 1 <= duration <= MAX_DURATION:
            raise InputError(f'Statistic "{name}": the duration must be 1 to {MAX_DURATION} days.')
        if season and season not in SEASONS and _month_range(season) is None:
            raise InputError(
                f'Statistic "{name}": unknown season "{season}". Use {", ".join(SEASONS)}, or months as in jun-oct.'
            )
        return cls(form[0], period, duration, season, form[1])

    @property
    def name(self) -> str:
        forms = (key for key, form in _FORMS.items() if form == (self.kind, self.measure))
        letters, timed = next(key for key in forms if key[1] or self.duration == 1)
        period = "" if self.measure == "date" else f"{self.return_period:g}"
        return f"{self.duration if timed else ''}{letters}{period}" + (f":{self.season}" if self.season else "")

    @property
    def unit(self) -> str:
        return _UNITS.get(self.measure, "m3/s")

    @property
    def factor(self) -> float:
        """From the unit of the variable to that of the statistic."""
        return self.duration * 86400 / 1e6 if self.measure == "volume" else 1.0

    def variable(self, southern: bool = False, year_start: int | None = None, min_coverage: float = 0.95) -> Variable:
        """Default years and named seasons move by six months south of the equator; stated months do not."""
        span = _month_range(self.season) if self.season else (year_start, 12) if year_start else None
        if span is None:
            first, months = SEASONS[self.season] if self.season else (YEAR_START[self.kind], 12)
            span = (first + 5) % 12 + 1 if southern else first, months
        measure = "mean" if self.measure in ("peak", "volume") else self.measure
        return Variable(self.kind, self.duration, *span, min_coverage, measure)


def _month_range(text: str) -> tuple[int, int] | None:
    names = text.split("-")
    if len(names) > 2 or not all(name in _MONTHS for name in names):
        return None
    first, last = _MONTHS.index(names[0]), _MONTHS.index(names[-1])
    return first + 1, (last - first) % 12 + 1
