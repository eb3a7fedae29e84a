"""A yearly variable with its law: what turns a flow record into quantiles."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, TypedDict
from weakref import WeakKeyDictionary

import numpy as np

from hybrid.core.arrays import Floats
from hybrid.core.errors import InputError, unknown
from hybrid.core.sites import Basin
from hybrid.core.statistic import Statistic, Variable
from hybrid.stochastic.extremes import Extremes, observed_extremes
from hybrid.stochastic.fitted import Fit
from hybrid.stochastic.goodness import information, lowest_aic
from hybrid.stochastic.laws import LAWS, find_law
from hybrid.stochastic.laws.base import Law
from hybrid.stochastic.laws.tails import CEILINGS, TailLaw, ceiling_errors

AUTO = "auto"
_FIT_NAMES = {
    "l-moments": "lmoments",
    "lmom": "lmoments",
    "mom": "moments",
    "ml": "mle",
    "likelihood": "mle",
    "gmle": "mle-prior",
}
FIT_WORDS = {
    **{
        "lmoments": "L-moments",
        "moments": "moments",
        "mle": "maximum likelihood",
        "mixed-moments": "mixed moments",
    },
    **{"mle-prior": "maximum likelihood with a prior on the shape", "ema": "expected moments"},
}
_PER_BASIN: WeakKeyDictionary[Basin, dict[Any, Any]] = WeakKeyDictionary()


class FitKeywords(TypedDict, total=False):
    """The keywords of every function that fits a law."""

    law: str | Law | None
    fit: str | None
    year_start: int | None
    min_coverage: float | None
    min_years: int | None
    ceiling: float | str | None


def remembered(basin: Basin, key: Any, compute: Any) -> Any:
    """`compute()`, once for each basin and key."""
    known = _PER_BASIN.setdefault(basin, {})
    if key not in known:
        known[key] = compute()
    return known[key]


@dataclass(frozen=True)
class Analysis:
    """A yearly variable, a law and a way of fitting it. `stated` names the settings that the user chose."""

    variable: Variable
    law: Law
    fit: str
    min_years: int = 10
    stated: frozenset[str] = field(default=frozenset(), compare=False)
    automatic: bool = False
    chosen_by_aic: bool = field(default=False, compare=False)

    def probabilities(self, return_periods: Any) -> Floats:
        """The chance that a year's value is at or below the quantile of each return period."""
        chance = 1 / np.atleast_1d(return_periods).astype(float)
        return chance if self.variable.kind == "min" else 1 - chance

    def extremes(self, basin: Basin) -> Extremes:
        """The basin's yearly values, as `.years` and `.values`."""
        return remembered(basin, self.variable, lambda: observed_extremes(basin.flow, self.variable))

    def at_site(self, basin: Basin, return_periods: Any) -> Floats:
        """The quantiles that the basin's own record gives, in m³/s."""
        return np.maximum(self.fitted(basin).quantile(self.probabilities(return_periods))[0], 0)

    def fitted(self, basin: Basin) -> Fit:
        return remembered(basin, self, lambda: self.checked_fit(self.extremes(basin), f"gauge {basin.id}"))

    def checked_fit(self, extremes: Extremes, label: str) -> Fit:
        """The fit of one sample, or the reason why there is none."""
        self.check_length(extremes, label)
        fit, positive = Fit.of(self.law, self.fit, extremes.values), extremes.values[extremes.values > 0]
        if np.isnan(fit.parameters).any() and not (self.variable.kind == "min" and fit.zero_share[0] >= 0.5):
            raise InputError(f"{label}: {self.why_no_fit(positive)}")
        return fit

    def check_length(self, extremes: Extremes, label: str) -> None:
        if len(extremes) < self.min_years:
            left_out = f" Left out: {text}." if (text := extremes.describe_left_out()) else ""
            raise InputError(
                f"{label}: the record is too short, with {len(extremes)} usable years of the {self.variable}; "
                f"{self.min_years} are needed (--min-years).{left_out}"
            )

    def why_no_fit(self, positive: Floats) -> str:
        if len(positive) <= max(len(self.law.parameter_names), 2):
            return f"only {len(positive)} years have a value above zero, too few to fit the {self.law.name} law."
        if np.ptp(positive) <= 1e-9 * positive.max():
            return f"the {self.variable} is constant ({positive[0]:g}), so no law can be fitted."
        return (
            f"no {self.law.name} law fits this sample by {FIT_WORDS.get(self.fit, self.fit)}. Try another --law or"
            " --fit."
        )

    def using(self, law: Law, fit: str | None = None) -> "Analysis":
        """The same variable under another law, fitted as the user asked if that law allows it."""
        kept = self.fit if "fit" in self.stated and self.fit in law.fits else fit or law.fits[0]
        return replace(self, law=law, fit=kept, automatic=False)

    def settled(self, basins: Sequence[Basin]) -> "Analysis":
        """With the law or the ceiling that these gauges favour, if the user left it to be chosen."""
        if not self.automatic:
            return self
        samples = [(basin, values[values > 0]) for basin in basins for values in [self.extremes(basin).values]]
        samples = [(basin, values) for basin, values in samples if len(np.unique(values)) >= 5]
        if not samples:
            raise InputError("No gauge has enough different values above zero to choose a law on. Name the --law.")
        if isinstance(self.law, TailLaw):
            return self.with_best_ceiling([values for _, values in samples])[0]
        scores = [
            remembered(basin, (self.variable, AUTO), lambda x=values: information(x)) for basin, values in samples
        ]
        return replace(self.using(LAWS[lowest_aic(scores)]), chosen_by_aic=True)

    def with_best_ceiling(self, samples: Sequence[Floats]) -> tuple["Analysis", dict[float, float]]:
        assert isinstance(self.law, TailLaw)
        errors = ceiling_errors(self.law, samples, self.law.highest_probability)
        if not errors:
            raise InputError("No ceiling leaves enough values to fit a tail model. Choose another --law.")
        return self.using(_tail(type(self.law), min(errors, key=errors.__getitem__))), errors

    def describe(self) -> str:
        def default(*names: str) -> str:
            return "" if self.stated & set(names) else " (default)"

        law = (
            "the law of lowest AIC" if self.automatic and not isinstance(self.law, TailLaw) else f"{self.law.name} law"
        )
        return (
            f"{self.variable}{default('year_start', 'season')}, in years with {self.variable.min_coverage:.0%} of their"
            f" days{default('min_coverage')}; {law}{default('law')} by"
            f" {FIT_WORDS.get(self.fit, self.fit)}{default('fit')}"
        )


_TAILS: dict[tuple[type, float], Law] = {}


def _tail(kind: type, ceiling: float) -> Law:
    """One object for each ceiling, so that equal analyses compare equal."""
    return _TAILS.setdefault((kind, ceiling), kind(ceiling))


def plan(names: str | Sequence[str], southern: bool, keywords: Mapping[str, Any]) -> dict[Analysis, list[Statistic]]:
    """The statistics asked for, grouped by the analysis that gives them."""
    given = {key: value for key, value in keywords.items() if value is not None}
    if given.get("year_start", 1) not in range(1, 13):
        raise InputError(f"--year-start must be a month from 1 to 12, not {given['year_start']}.")
    if not 0.5 <= given.get("min_coverage", 1) <= 1:
        raise InputError(f"--min-coverage must be a share from 0.5 to 1, not {given['min_coverage']}.")
    if given.get("min_years", 5) < 5:
        raise InputError(f"--min-years must be 5 or more, not {given['min_years']}.")
    statistics = list(dict.fromkeys(Statistic.parse(name) for name in ([names] if isinstance(names, str) else names)))
    if not statistics:
        raise InputError("No statistic was asked for. Pass --stat, such as Q100 or 7Q10.")
    groups: dict[Analysis, list[Statistic]] = {}
    for statistic in statistics:
        groups.setdefault(_analysis(statistic, statistics, southern, given), []).append(statistic)
    return groups


def _analysis(statistic: Statistic, everything: list[Statistic], southern: bool, given: dict[str, Any]) -> Analysis:
    variable = statistic.variable(southern, given.get("year_start"), given.get("min_coverage", 0.95))
    usual = "gev" if variable.kind == "max" and variable.measure == "mean" else "lognormal"
    automatic = given.get("law") == AUTO
    law = find_law(usual if automatic else given.get("law", usual))
    if isinstance(law, TailLaw):
        law, automatic = _tail_for(law, statistic, everything, given.get("ceiling", law.highest_probability))
    elif "ceiling" in given:
        raise InputError("--ceiling belongs to the laws weibull-tail and lognormal-tail.")
    fit = str(given.get("fit", law.fits[0])).lower()
    if (fit := _FIT_NAMES.get(fit, fit)) not in law.fits:
        raise unknown(f"fit for the {law.name} law,", fit, law.fits)
    stated = frozenset(given) | ({"season"} if statistic.season else set())
    return Analysis(variable, law, fit, given.get("min_years", 10), stated, automatic)


def _tail_for(law: TailLaw, statistic: Statistic, everything: list[Statistic], ceiling: Any) -> tuple[Law, bool]:
    """With an automatic ceiling, the law carries the lowest one that the statistics allow."""
    if statistic.kind == "max":
        raise InputError(f"The {law.name} law describes low flows only, not {statistic.name}.")
    needed = 1 / min(s.return_period for s in everything)
    try:
        share = next((c for c in CEILINGS if c >= needed), CEILINGS[-1]) if ceiling == AUTO else float(ceiling)
    except ValueError:
        share = 0
    if not 0.2 <= share <= 0.95:
        raise InputError(f"--ceiling must be auto or a share from 0.2 to 0.95, not {ceiling}.")
    if needed > share:
        raise InputError(
            f"A return period of {1 / needed:g} years lies above the ceiling of {share:g}, outside the tail model."
        )
    return _tail(type(law), share), ceiling == AUTO
