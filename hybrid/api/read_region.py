"""`hybrid.read_region`, which has no command."""

from pathlib import Path

from hybrid.api.calling import taking
from hybrid.core.sites import Region
from hybrid.io.reading.region import load_region
from hybrid.options.commands import ReadRegionOptions
from hybrid.studies.arguments import reading


@taking(ReadRegionOptions)
def read_region(options: ReadRegionOptions) -> Region:
    """Read a region once, to look at it, change it, or pass it to several functions."""
    return load_region(Path(options.path), reading(options))
