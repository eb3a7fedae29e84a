"""What the methods share while they work on one library, and all that is remembered between their calls."""

from collections.abc import Sequence
from functools import lru_cache

from hybrid.calibration.library import DonorLibrary
from hybrid.calibration.transfers import Transfers
from hybrid.core.sites import Basin, Site
from hybrid.regional.learning import Learning
from hybrid.regional.memory import Memory
from hybrid.regional.panel import Panel
from hybrid.regional.pool import Pool
from hybrid.stochastic.analysis import Analysis

_POOLS = 8  # enough for all methods at one site


class Workspace(Memory):
    def __init__(self, library: DonorLibrary) -> None:
        super().__init__()
        self.library, self.transfers = library, Transfers(library)
        self.panel = Panel(self.transfers)
        self.learning = Learning(self.panel, library.learned)
        self._pools = lru_cache(_POOLS)(Pool)

    def pool(self, basins: Sequence[Basin], analysis: Analysis, site: Site, wide: bool = False) -> Pool:
        return self._pools(tuple(basins), analysis, site, wide)
