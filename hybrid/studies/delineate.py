"""`delineate`: from points on a map to catchments."""

from dataclasses import dataclass

from hybrid import gis
from hybrid.options.commands import DelineateOptions
from hybrid.studies.log import Log, Provenance
from hybrid.studies.targets import Targets


@dataclass(frozen=True)
class Findings:
    targets: Targets
    provenance: Provenance


def study(options: DelineateOptions) -> Findings:
    gis.require()
    from hybrid.studies.terrain import outline_sites

    log = Log()
    return Findings(outline_sites(log, options), log.closed())
