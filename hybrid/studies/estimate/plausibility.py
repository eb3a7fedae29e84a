"""Each site against its donors: an impossible one is refused, and the others are put in the donors' terms."""

from dataclasses import replace

from hybrid.calibration.library import DonorLibrary
from hybrid.core.errors import InputError, unknown
from hybrid.core.remarks import Subject
from hybrid.core.sites import Site
from hybrid.options.commands import EstimateOptions
from hybrid.regional import weather_source
from hybrid.regional.reach import Reach
from hybrid.studies.estimate.sites import given_descriptors
from hybrid.studies.log import Log
from hybrid.studies.targets import Targets


def vetted(log: Log, targets: Targets, library: DonorLibrary, options: EstimateOptions) -> Targets:
    """A site that is refused among several is left out, with a warning."""
    if options.weather_source not in weather_source.SOURCES:
        raise unknown("choice of --weather-source", options.weather_source, weather_source.SOURCES)
    reach, several, kept, refused = Reach(library.region.gauges), len(targets.items) > 1, [], []
    log.warn(Subject.SITE, *map(reach.unknown, given_descriptors(options)))
    for target in targets.items:
        own, reasons = log.about(target.site, several), list(reach.refusals(target.site))
        if reasons and not options.force:
            refused.append(own.titled(f"{' '.join(reasons)} Pass --force to go on all the same."))
        else:
            own.warn(Subject.SITE, *reasons)
            kept.append(
                replace(target, site=_in_donors_terms(own, target.site, reach, library, options.weather_source))
            )
    if not kept:
        raise InputError(refused[0])
    log.warn(Subject.OMISSION, *(f"Left out. {text}" for text in refused))
    return replace(targets, items=kept)


def _in_donors_terms(log: Log, site: Site, reach: Reach, library: DonorLibrary, source: str) -> Site:
    site, warnings, notes = weather_source.adapted(site, library, source)
    site, matches = reach.matched(site)
    log.warn(Subject.SITE, *reach.warnings(site), *warnings)
    log.note(Subject.SITE, *notes, *matches, reach.unused(site))
    return site
