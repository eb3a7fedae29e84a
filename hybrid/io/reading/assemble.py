"""Rows of dates and values to series: missing-value codes, units, order, duplicates and time step."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from hybrid.core.arrays import Floats, Ints, Mask, year_of
from hybrid.core.errors import InputError, listing
from hybrid.core.series import AnnualSeries, Origin, Series, Station
from hybrid.core.statistic import Kind
from hybrid.core.units import Unit
from hybrid.io.reading.dates import Stamps
from hybrid.io.reading.numbers import sentinels
from hybrid.io.reading.source import Source
from hybrid.io.reading.table import Table

_DAY = 86400
_SI_NAMES = {"discharge": "m3/s", "temperature": "degC"}
# A total needs every step; a mean or an extreme can do without a few.
_COMPLETE = {"precip": 0.95, "pet": 0.95}
_COMPLETE_OTHERWISE = 0.8
_BRIDGED_SECONDS = 3 * 3600


@dataclass(frozen=True, eq=False)
class Rows:
    """The rows of one station, in the file's order. `origin` carries what the format has to say."""

    source: Source
    lines: Ints
    station: Station
    origin: Origin

    def daily(
        self,
        variable: str,
        stamps: Stamps,
        values: Floats,
        stated: Unit | None,
        flags: Mapping[str, Mask] | None = None,
    ) -> list[Series]:
        """The daily series of a column. Sub-daily temperature gives two, the day's lowest and highest."""
        if variable not in self.source.options.wanted or np.isnan(values).all():
            return []
        unit = self.source.options.unit_for(variable, stated, self.source.name)
        values, origin = self._in_si(variable, values, unit)
        origin = origin.warning(*stamps.warnings)
        known = ~np.isnan(values)
        if not known.any():
            return []
        start = stamps.days[known].min()
        index = (stamps.days - start).astype(np.int64)
        length = int(index[known].max()) + 1
        moments = index * _DAY + (0 if stamps.seconds is None else stamps.seconds)
        timed = stamps.seconds is not None and np.ptp(stamps.seconds) > 0
        sub_daily = timed and len(pd.unique(moments[known])) > 1.5 * len(pd.unique(index[known]))
        moments, merged, origin = self._distinct(
            variable, start, moments if sub_daily else index * _DAY, values, origin
        )
        if sub_daily:
            columns, origin = _to_days(variable, unit, moments, merged, length, origin)
        else:
            columns = {variable: np.full(length, np.nan)}
            columns[variable][moments // _DAY] = merged
        inside = (index >= 0) & (index < length)
        marks = {name: np.bincount(index[mask & inside], minlength=length) > 0 for name, mask in (flags or {}).items()}
        marks = {name: mask for name, mask in marks.items() if mask.any()}
        name = _SI_NAMES.get(unit.dimension, "mm/day" if variable == "flow" else "mm")
        return [
            Series(made, start, column, name, self.station, marks, origin)
            for made, column in columns.items()
            if not np.isnan(column).all()
        ]

    def annual(
        self,
        years: Ints,
        labels: Sequence[str],
        values: Floats,
        stated: Unit | None,
        kind: Kind | None,
        instantaneous: bool = False,
        flags: Mapping[str, Mask] | None = None,
    ) -> list[AnnualSeries]:
        """A list of yearly extremes. Rows with the same label are duplicates."""
        if "flow" not in self.source.options.wanted:
            return []
        unit = self.source.options.unit_for("flow", stated, self.source.name)
        values, origin = self._in_si("flow", values, unit)
        if (empty := np.isnan(values)).all():
            return []
        if empty.any():
            origin = origin.noting(f"no flow is given for {listing(np.array(labels)[empty]) or 'some rows'}.")
        names = np.array([f"{year:05d} {label}" for year, label in zip(years, labels, strict=True)])
        distinct, codes = np.unique(names, return_inverse=True)
        kept, merged, origin = self._distinct("flow", [name[6:] for name in distinct], codes, values, origin)
        known = np.flatnonzero(~empty)
        rows = known[np.unique(codes[known], return_index=True)[1]]
        marks = {name: mask[rows] for name, mask in (flags or {}).items() if mask[rows].any()}
        name = _SI_NAMES.get(unit.dimension, "mm/day")
        dates = tuple(str(distinct[code][6:]) for code in kept)
        return [AnnualSeries(years[rows], dates, merged, kind, instantaneous, name, self.station, marks, origin)]

    def _in_si(self, variable: str, values: Floats, unit: Unit) -> tuple[Floats, Origin]:
        origin, codes = replace(self.origin, unit=unit.name), sentinels(values)
        if codes.any():
            shown = listing(f"{code:g}" for code in np.unique(values[codes]))
            origin = origin.noting(f"{codes.sum()} values of {variable} are the code {shown}, and count as missing.")
        if (unit.factor, unit.offset) != (1, 0):
            origin = origin.noting(f"{variable} was converted from {unit.name}.")
        return unit.to_si(np.where(codes, np.nan, values)), origin

    def _distinct(
        self, variable: str, naming: np.datetime64 | list[str], moments: Ints, values: Floats, origin: Origin
    ) -> tuple[Ints, Floats, Origin]:
        """The rows that have a value, in order and each moment once. `naming` is day 0, or a name a moment."""
        rows = np.flatnonzero(~np.isnan(values))
        rows = rows[np.argsort(moments[rows], kind="stable")]
        moments, values = moments[rows], values[rows]
        again = np.diff(moments) == 0
        if not again.any():
            return moments, values, origin
        conflict = again & (np.diff(values) != 0)
        rule = self.source.options.duplicates
        if not isinstance(naming, list) and (moments % _DAY).any():
            # Local time repeats an hour early on a Sunday of each autumn.
            weekday = (naming.astype(np.int64) + moments[1:] // _DAY + 3) % 7
            conflict &= (weekday != 6) | (moments[1:] % _DAY > 3 * 3600)
        if conflict.any() and rule is None:
            i = int(np.argmax(conflict))
            when = naming[moments[i]] if isinstance(naming, list) else naming + moments[i] // _DAY
            raise InputError(
                f"{self.source.name}, lines {self.lines[rows[i]]} and {self.lines[rows[i + 1]]}: duplicate rows give"
                f" two values of {variable} for {when}. Remove one, or pass --duplicates first, last or mean."
            )
        merged = pd.Series(values).groupby(moments).agg(rule or "mean")
        outcome = f"the {rule} value was kept" if conflict.any() else "each counts once"
        note = f"{again.sum()} rows of {variable} repeat a date; {outcome}."
        return merged.index.to_numpy(), merged.to_numpy(), origin.noting(note)


def _to_days(
    variable: str, unit: Unit, moments: Ints, values: Floats, length: int, origin: Origin
) -> tuple[dict[str, Floats], Origin]:
    """Each value stands for the time until the next one, up to the usual step of its 30 days."""
    day = moments // _DAY
    gaps = np.diff(moments, append=2 * moments[-1] - moments[-2]).astype(float)
    usual = np.minimum(pd.Series(gaps).groupby(day // 30).transform("median").to_numpy(), _DAY)
    held = np.minimum(gaps, usual if variable in _COMPLETE else np.maximum(usual, _BRIDGED_SECONDS))
    covered = np.bincount(day, held, length)
    complete = covered >= _COMPLETE.get(variable, _COMPLETE_OTHERWISE) * _DAY
    if unit.dimension == "temperature":
        by_day = pd.Series(values).groupby(day)
        both = {"tmin": by_day.min().reindex(range(length)), "tmax": by_day.max().reindex(range(length))}
        columns = {name: column.to_numpy() for name, column in both.items() if variable in (name, "tmean")}
        rule = "extremes"
    elif unit.dimension == "depth":
        columns, rule = {variable: np.bincount(day, values, length)}, "totals"
    else:
        columns, rule = {variable: np.bincount(day, values * held, length) / np.maximum(covered, 1)}, "means"
    partial = int((~complete & (covered > 0)).sum())
    note = f"sub-daily {variable} was aggregated to daily {rule}; {partial} incomplete days count as missing."
    return {name: np.where(complete, column, np.nan) for name, column in columns.items()}, origin.noting(note)


def rows_of(table: Table, format_name: str, station: Station, notes: Sequence[str] = ()) -> Rows:
    origin = replace(table.source.origin, format=format_name).noting(*table.notes, *notes)
    return Rows(table.source, table.lines, station, origin)


def years_of_extremes(stamps: Stamps) -> Ints | None:
    """The year of each row if the dates are about one a year, by the first kind of year that parts them."""
    steps = np.diff(np.sort(stamps.days.astype(np.int64)))
    if not steps.any() or np.median(steps[steps > 0]) < 200:
        return None
    candidates = [year_of(stamps.days, month) for month in (10, 1, 4, 7, 9, 11, 12, 2, 3, 5, 6, 8)]
    return max(candidates, key=lambda years: len(np.unique(years)))
