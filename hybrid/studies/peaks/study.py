"""The analysis of one gauge, or of each gauge of a region."""

from dataclasses import dataclass

from hybrid.core.errors import InputError
from hybrid.core.remarks import Subject
from hybrid.options.commands import PeaksOptions
from hybrid.stochastic.peaks.model import METHOD
from hybrid.studies.arguments import region_in
from hybrid.studies.gauge import open_gauge
from hybrid.studies.log import Log, Provenance
from hybrid.studies.peaks.gauge import Choices, GaugePeaks, peaks_at
from hybrid.studies.peaks.region import RegionPeaks, peaks_over


@dataclass(frozen=True)
class Findings:
    peaks: GaugePeaks | RegionPeaks
    provenance: Provenance


def study(options: PeaksOptions) -> Findings:
    log, choices = Log(), Choices.of(options)
    peaks: GaugePeaks | RegionPeaks
    if region := region_in(options.file, options):
        peaks = peaks_over(log, region, choices, options)
    elif options.q2 is not None:
        raise InputError("--q2 asks for a regression over a region, and this is one gauge.")
    else:
        peaks = peaks_at(log, open_gauge(log, options.file, options), choices)
    log.note(
        Subject.METHOD,
        f"The law of exceedances is {options.law or 'exponential unless a test rejects it (default)'}, fitted by"
        f" L-moments; 90% interval by {METHOD}, with the base level and seasons held fixed.",
    )
    return Findings(peaks, log.closed())
