"""The settings of the continental process: learned once for each question, and never from the site's own fold."""

from collections.abc import Hashable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from hybrid.calibration.kept import variable_key
from hybrid.core.sites import Basin
from hybrid.regional import continental
from hybrid.regional.donors import MOST_WIDE, Donors
from hybrid.regional.panel import Panel
from hybrid.regional.pool import Pool
from hybrid.stochastic.analysis import Analysis

# The process corrects this share of the simulated guess. Skill is flat around it, and lower at 0 and at 1.
TRUST = 0.5
Learned = dict[Hashable, continental.Settings]


class Lesson(NamedTuple):
    """The value that settings are learned on, and what is known of the site."""

    analysis: Analysis
    period: float
    descriptors: tuple[str, ...]
    simulated: bool

    @property
    def name(self) -> str:
        """Under which a library stores them. They serve every law."""
        guess = "simulated" if self.simulated else "direct"
        return f"{variable_key(self.analysis.variable)} {self.period:g} {guess}: {', '.join(sorted(self.descriptors))}"


class Learning:
    def __init__(self, panel: Panel, stored: Mapping[str, continental.Settings]) -> None:
        self._panel, self._stored = panel, stored
        self.learned: Learned = {}

    def settings(self, lesson: Lesson, donors: Sequence[Basin], withheld: frozenset[int]) -> continental.Settings:
        """Stored settings were learned on all gauges, so they cannot serve a site that is one of them."""
        if not withheld and lesson.name in self._stored:
            return self._stored[lesson.name]
        taught = tuple(basin for basin in donors if self._panel.folds[basin.id] not in withheld) or tuple(donors)
        if (key := (lesson, "\n".join(basin.id for basin in taught), withheld)) not in self.learned:
            taught = taught[:: -(-len(taught) // MOST_WIDE)]
            pool, period = (
                Pool(Donors(taught, lesson.analysis), taught[0].site, True, lesson.descriptors),
                np.array([lesson.period]),
            )
            errors = pool.logs(period)
            if lesson.simulated:
                errors = errors - TRUST * self._panel.logs(pool.sites[:-1], lesson.analysis, period, withheld)
            self.learned[key] = continental.learn(pool, errors[:, 0])
        return self.learned[key]
