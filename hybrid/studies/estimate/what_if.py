"""The donors' models on other weather: generated, shifted or a climate model's."""

from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from itertools import product
from typing import NamedTuple

import numpy as np
import pandas as pd

from hybrid.core.arrays import Floats
from hybrid.core.errors import InputError
from hybrid.core.remarks import Subject
from hybrid.core.series import Weather
from hybrid.io.reading.weather import load_weather
from hybrid.options.forms import Changes, Data
from hybrid.options.groups import OtherWeather
from hybrid.regional import engine
from hybrid.regional.base import Prediction, RegionalMethod
from hybrid.regional.climate import Response, Responses, shifted_weather
from hybrid.regional.long_simulation import long_quantiles, weather_check
from hybrid.regional.methods.hybrid import Hybrid
from hybrid.stochastic import timing
from hybrid.studies import arguments
from hybrid.studies.estimate.findings import Answer, WhatIfFindings
from hybrid.studies.log import Log

_MOST_YEARS = 1_000_000
_MOST_CASES = 1000
Rows = Iterator[dict[str, object]]


class _Change(NamedTuple):
    label: str
    by_month: Floats


def _changes(given: Changes | None, flag: str, least: float, most: float) -> list[_Change]:
    """Each item is one number, or twelve from January on."""
    found = {}
    for item in arguments.as_list(given.tolist() if isinstance(given, np.ndarray) else given):
        parts = item.split(",") if isinstance(item, str) else arguments.as_list(item)
        values = np.array([arguments.number(part, flag) for part in parts])
        if len(values) not in (1, 12) or not ((values >= least) & (values <= most)).all():
            raise InputError(
                f'{flag} "{item}" must be one number, or twelve parted by commas, from {least:g} to {most:g}.'
            )
        found[",".join(f"{value:g}" for value in values)] = np.resize(values, 12)
    return [_Change(label, by_month) for label, by_month in found.items()]


class WhatIf:
    """Checks its options before the donors are calibrated, and gives its findings afterwards."""

    def __init__(self, log: Log, options: OtherWeather, methods: Sequence[RegionalMethod], sites: int) -> None:
        self._log, self._years = log, options.simulated_years
        if self._years is not None and (not isinstance(self._years, int) or not 100 <= self._years <= _MOST_YEARS):
            raise InputError(f"--simulated-years must be a whole number from 100 to {_MOST_YEARS}, not {self._years}.")
        warmings = _changes(options.warming, "--warming", -15, 15)
        percents = _changes(options.precip_change, "--precip-change", -90, 200)
        same = [_Change("0", np.zeros(12))]
        self._grid = list(product(warmings or same, percents or same)) if warmings or percents else []
        if len(self._grid) > _MOST_CASES:
            raise InputError(f"--warming and --precip-change make {len(self._grid)} cases; the most is {_MOST_CASES}.")
        self._future = self._read(options.future_weather, options)
        self._baseline = self._read(options.baseline_weather, options)
        if (self._future is None) != (self._baseline is None):
            raise InputError(
                "--future-weather and --baseline-weather go together: a climate model's future is compared with "
                "its own past, so that its bias is not taken for a change."
            )
        if self._future is not None and sites > 1:
            raise InputError("--future-weather describes one site, and there are several. Name one with --site.")
        self._asked = bool(self._years or self._grid or self._future)
        if self._asked and not any(isinstance(method, Hybrid) for method in methods):
            raise InputError("Long simulations and changes of weather need the method hybrid. Add it to --method.")

    def _read(self, data: Data | None, options: OtherWeather) -> Weather | None:
        if data is None:
            return None
        weather = load_weather(data, arguments.reading(options, shared=True))
        self._log.read(weather.origin)
        return weather

    def findings(self, answers: Sequence[Answer], seed: int) -> WhatIfFindings:
        if not self._asked:
            return WhatIfFindings()
        work = [(a, a.method) for a in answers if isinstance(a.method, Hybrid) and a.variable.measure != "date"]
        if not work:
            raise InputError("Long simulations and changes of weather need an estimate by hybrid that is not a date.")
        long = check = changes = None
        if self._years:
            long = pd.DataFrame([row for each in work for row in _long_rows(*each, self._years, seed)])
            sites = dict.fromkeys(answer.site for answer, _ in work)
            checks = {site.id: weather_check(site.weather, seed) for site in sites if site.weather}
            check = pd.concat(checks, names=["site"]).reset_index("site").reset_index(drop=True)
        if self._grid or self._future:
            changes = pd.DataFrame([row for each in work for row in self._change_rows(*each, seed)])
        return WhatIfFindings(self._years, long, check, changes)

    def _change_rows(self, answer: Answer, method: Hybrid, seed: int) -> Rows:
        site, periods = answer.site, np.array([statistic.return_period for statistic in answer.statistics])
        assert site.weather is not None
        responses = Responses(method, site, periods, self._years, seed)
        if not self._years and periods.max() > len(site.weather) / timing.YEAR:
            self._log.warn(
                Subject.ANSWER,
                f"The change at T = {periods.max():g} years rests on the few largest events of the record, and is "
                "noisy. --simulated-years steadies it.",
            )
        today = responses.to(site.weather)
        for warming, percent in self._grid:
            shift = partial(shifted_weather, lat=site.lat, warming=warming.by_month, percent=percent.by_month)
            case = {"weather": "shifted", "warming": warming.label, "precip_change": percent.label}
            yield from _compared(answer, responses.weights, case, today, responses.to(site.weather, shift))
        if self._future and self._baseline:
            case = {"weather": "future", "warming": "", "precip_change": ""}
            past, future = responses.to(self._baseline), responses.to(self._future)
            yield from _compared(answer, responses.weights, case, past, future)


def _long_rows(answer: Answer, method: Hybrid, years: int, seed: int) -> Rows:
    values = long_quantiles(method, answer.site, answer.periods, years, seed)
    for row in engine.rows(answer.site, method, answer.statistics, Prediction(values)):
        yield {name: row[name] for name in ("site", "statistic", "estimate", "unit")} | {"years": years}


def _compared(answer: Answer, weights: Floats, case: Mapping[str, str], before: Response, after: Response) -> Rows:
    shifts = timing.days_apart(timing.mean_day(after.season), timing.mean_day(before.season))
    shift = timing.mean_day(weights @ np.exp(2j * np.pi * shifts / timing.YEAR))
    least, most = np.round([shifts.min(), shifts.max()], 1) + 0.0
    rows = engine.rows(answer.site, answer.method, answer.statistics, answer.prediction)
    for row, logs in zip(rows, (after.logs - before.logs).T, strict=True):
        yield {
            "site": row["site"],
            "statistic": row["statistic"],
            **case,
            "estimate": row["estimate"] * np.exp(weights @ logs),
            "unit": row["unit"],
            "change_percent": 100 * np.expm1(weights @ logs),
            "change_least": 100 * np.expm1(logs.min()),
            "change_most": 100 * np.expm1(logs.max()),
            "season_shift": round(float(timing.days_apart(shift, 0)), 1) + 0.0,
            "season_shift_least": least,
            "season_shift_most": most,
        }
