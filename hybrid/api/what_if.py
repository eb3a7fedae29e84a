"""The parts of `estimate` that run the donors' models on other weather: generated, shifted or a climate model's."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from itertools import product
from typing import Any, NamedTuple, TypedDict

import numpy as np
import pandas as pd

from hybrid.api import arguments
from hybrid.api.arguments import OutputUnit
from hybrid.api.estimation_report import SiteStudy, Worked
from hybrid.api.result import Result
from hybrid.core.arrays import Floats
from hybrid.core.errors import InputError
from hybrid.core.series import Weather
from hybrid.core.sites import Site
from hybrid.io.reading.weather import load_weather
from hybrid.regional import engine
from hybrid.regional.base import Prediction
from hybrid.regional.climate import Response, Responses, shifted_weather
from hybrid.regional.long_simulation import long_quantiles, weather_check
from hybrid.regional.methods.hybrid import Hybrid
from hybrid.report.page import Block, Section, Table
from hybrid.report.response_plots import response_surface
from hybrid.stochastic import timing

_MOST_YEARS = 1_000_000
_MOST_CASES = 1000
_NO_CHANGE = "0"


class WhatIfKeywords(TypedDict, total=False):
    simulated_years: int | None
    warming: Any
    precip_change: Any
    future_weather: Any
    baseline_weather: Any


WHAT_IF = tuple(WhatIfKeywords.__annotations__)


class Change(NamedTuple):
    label: str
    by_month: Floats


def _changes(given: Any, option: str, least: float, most: float) -> list[Change]:
    """Each item is one number, or twelve from January on."""
    found = []
    for item in arguments.as_list(given.tolist() if isinstance(given, np.ndarray) else given):
        parts = item.split(",") if isinstance(item, str) else arguments.as_list(item)
        values = np.array([arguments.number(part, option) for part in parts])
        if len(values) not in (1, 12) or not ((values >= least) & (values <= most)).all():
            raise InputError(
                f'{option} "{item}" must be one number, or twelve parted by commas, from {least:g} to {most:g}.'
            )
        found.append(Change(",".join(f"{value:g}" for value in values), np.resize(values, 12)))
    return list({change.label: change for change in found}.values())


class WhatIf:
    """Checks its arguments before the donors are calibrated, and adds its tables afterwards."""

    def __init__(self, result: Result, keywords: Mapping[str, Any], methods: Sequence[Any], sites: int) -> None:
        self._result, self._years = result, keywords.get("simulated_years")
        if self._years is not None and (not isinstance(self._years, int) or not 100 <= self._years <= _MOST_YEARS):
            raise InputError(f"--simulated-years must be a whole number from 100 to {_MOST_YEARS}, not {self._years}.")
        warmings = _changes(keywords.get("warming"), "--warming", -15, 15)
        percents = _changes(keywords.get("precip_change"), "--precip-change", -90, 200)
        same = [Change(_NO_CHANGE, np.zeros(12))]
        self._grid = list(product(warmings or same, percents or same)) if warmings or percents else []
        if len(self._grid) > _MOST_CASES:
            raise InputError(f"--warming and --precip-change make {len(self._grid)} cases; the most is {_MOST_CASES}.")
        self._future, self._baseline = (self._read(keywords, name) for name in ("future_weather", "baseline_weather"))
        if (self._future is None) != (self._baseline is None):
            raise InputError(
                "--future-weather and --baseline-weather go together: a climate model's future is compared with "
                "its own past, so that its bias is not taken for a change."
            )
        if self._future is not None and sites > 1:
            raise InputError("--future-weather describes one site, and there are several. Name one with --site.")
        self._asked = bool(self._years or self._grid or self._future is not None)
        if self._asked and not any(isinstance(method, Hybrid) for method in methods):
            raise InputError("Long simulations and changes of weather need the method hybrid. Add it to --method.")

    def _read(self, keywords: Mapping[str, Any], name: str) -> Weather | None:
        if not arguments.as_list(keywords.get(name)):
            return None
        weather = load_weather(keywords[name], replace(arguments.reading(keywords), shared=True))
        self._result._take(weather.origin)
        return weather

    def add_tables(self, studies: Sequence[SiteStudy], unit: OutputUnit, seed: int) -> None:
        if not self._asked:
            return
        tables = self._result.tables
        work = [
            (study.site, worked)
            for study in studies
            for worked in study.worked
            if isinstance(worked.method, Hybrid) and worked.statistics[0].measure != "date"
        ]
        if not work:
            raise InputError("Long simulations and changes of weather need an estimate by hybrid that is not a date.")
        areas = {site.id: site.area_km2 for site, _ in work}
        if self._years:
            rows = [row for site, worked in work for row in self._long_rows(site, worked, seed)]
            tables["long_simulation"] = unit.convert(pd.DataFrame(rows), areas)
            checks = {s.id: weather_check(s.weather, seed) for s in dict(work) if s.weather is not None}
            tables["weather_check"] = pd.concat(checks, names=["site"]).reset_index("site").reset_index(drop=True)
            self._result._printed.append(tables["long_simulation"])
        if self._grid or self._future is not None:
            rows = [row for site, worked in work for row in self._change_rows(site, worked, seed)]
            tables["changes"] = unit.convert(pd.DataFrame(rows), areas)
            self._result._printed.append(tables["changes"].drop(columns=["unit", "estimate", *_SEASON_SPREAD]))

    def _long_rows(self, site: Site, worked: Worked, seed: int) -> Iterator[dict[str, Any]]:
        assert self._years is not None
        values = long_quantiles(worked.method, site, engine.periods_of(worked.statistics), self._years, seed)
        for row in engine.rows(site, worked.method, worked.statistics, Prediction(values)):
            yield {name: row[name] for name in ("site", "statistic", "estimate", "unit")} | {"years": self._years}

    def _change_rows(self, site: Site, worked: Worked, seed: int) -> Iterator[dict[str, Any]]:
        assert site.weather is not None
        periods = np.array([statistic.return_period for statistic in worked.statistics])
        responses = Responses(worked.method, site, periods, self._years, seed)
        if not self._years and periods.max() > len(site.weather) / timing.YEAR:
            self._result.warnings.append(
                f"The change at T = {periods.max():g} years rests on the few largest events of the record, and is "
                "noisy. --simulated-years steadies it."
            )
        today = responses.to(site.weather)
        for warming, percent in self._grid:
            shift = partial(shifted_weather, lat=site.lat, warming=warming.by_month, percent=percent.by_month)
            changed = responses.to(site.weather, shift)
            case = {"weather": "shifted", "warming": warming.label, "precip_change": percent.label}
            yield from _compared(site, worked, responses.weights, case, today, changed)
        if self._future is not None and self._baseline is not None:
            case = {"weather": "future", "warming": "", "precip_change": ""}
            past, future = responses.to(self._baseline), responses.to(self._future)
            yield from _compared(site, worked, responses.weights, case, past, future)

    def sections(self) -> list[Section]:
        tables, found = self._result.tables, []
        if "long_simulation" in tables:
            words = (
                "The 2-year estimate, times the growth that the nearest donors' models show on generated weather. "
                "No law is fitted and a short record of the site plays no part. It is a second opinion on the "
                "answer above, and has no interval of its own."
            )
            check = "The record, beside the 5% to 95% range of generated records of its length"
            blocks: list[Block] = [Table(tables["long_simulation"]), words, Table(tables["weather_check"], check)]
            found.append(Section("Long simulation", blocks))
        if "changes" in tables:
            words = (
                "Warming is in °C, and changes are in percent. A season shift is the change in the mean date of the "
                "yearly extreme, in days. Least and most are those of the donors' models: they leave out the "
                "uncertainty of the climate itself. A shift keeps the sequence of wet days. "
            ) + (f"Each case is {self._years} years of generated weather." if self._years else "")
            changes = tables["changes"]
            changes = changes.drop(columns=[name for name in ("site", "weather") if changes[name].nunique() == 1])
            found.append(Section("Changes of weather", [*self._surfaces(), words, Table(changes)]))
        return found

    def _surfaces(self) -> list[Block]:
        table = self._result.tables["changes"].query("weather == 'shifted'")
        if min(table["warming"].nunique(), table["precip_change"].nunique()) < 2:
            return []
        groups = list(table.groupby(["site", "statistic"], sort=False))[:12]
        return [response_surface(rows, f"{statistic} at {site}") for (site, statistic), rows in groups]


_SEASON_SPREAD = ("season_shift_least", "season_shift_most")


def _compared(
    site: Site, worked: Worked, weights: Floats, case: Mapping[str, str], before: Response, after: Response
) -> Iterator[dict[str, Any]]:
    ratios = after.logs - before.logs
    shifts = timing.days_apart(timing.mean_day(after.season), timing.mean_day(before.season))
    shift = timing.mean_day(weights @ np.exp(2j * np.pi * shifts / timing.YEAR))
    for row, logs in zip(engine.rows(site, worked.method, worked.statistics, worked.prediction), ratios.T, strict=True):
        yield {
            "site": site.id,
            "statistic": row["statistic"],
            **case,
            "estimate": row["estimate"] * np.exp(weights @ logs),
            "unit": row["unit"],
            "change_percent": 100 * np.expm1(weights @ logs),
            "change_least": 100 * np.expm1(logs.min()),
            "change_most": 100 * np.expm1(logs.max()),
            "season_shift": round(float(timing.days_apart(shift, 0)), 1) + 0.0,
            **dict(zip(_SEASON_SPREAD, np.round([shifts.min(), shifts.max()], 1) + 0.0, strict=True)),
        }
