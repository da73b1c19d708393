"""Checks of the pixels sampled from satellite scenes. Whether cloud is in view is for the comparison to decide."""

from typing import Annotated

import numpy as np

from sondedb.numerics.types import Bools
from sondedb.observations.batch import Batch
from sondedb.observations.judgement import Severity
from sondedb.observations.kinds import SATELLITE
from sondedb.qc.check import Evidence, Findings, check
from sondedb.qc.tools import instruments as tools
from sondedb.qc.tools import spikes
from sondedb.qc.tools.ranges import Range, flag_outside

_ADJACENT_PIXELS = 8
"""Those that touch the station's pixel. Pixels are stored nearest first, so these follow it."""


def _is_water_vapour(samples: Batch) -> Bools:
    """Every other sample is taken to be of a window channel."""
    return np.asarray(samples.texts("band") == "water_vapour")


@check(version=1, source="sondedb", kind=SATELLITE)
def satellite_range(
    evidence: Evidence,
    *,
    coldest_k: Annotated[float, "K: lowest believable brightness temperature"] = 160.0,
    warmest_vapour_k: Annotated[float, "K: highest in a water-vapour channel"] = 295.0,
    warmest_window_k: Annotated[float, "K: highest in a window channel"] = 345.0,
) -> Findings:
    """A brightness temperature is outside what its band can see."""
    findings = tools.untested(evidence.batch)
    is_vapour = _is_water_vapour(evidence.batch)
    flag_outside(findings, _brightness_ranges(coldest_k, warmest_vapour_k), where=is_vapour)
    flag_outside(findings, _brightness_ranges(coldest_k, warmest_window_k), where=~is_vapour)
    return findings


def _brightness_ranges(coldest_k: float, warmest_k: float) -> list[Range]:
    """For the station's own pixel, and for all the pixels."""
    return [
        Range("tb_k", "A brightness temperature", "K", low=coldest_k, high=warmest_k),
        Range("pixel_tb_k", "A brightness temperature", "K", low=coldest_k, high=warmest_k),
    ]


@check(version=1, source="sondedb", kind=SATELLITE)
def satellite_spike(
    evidence: Evidence,
    *,
    vapour_k: Annotated[
        float, "K: smallest departure that is suspect in a water-vapour channel; twice it is bad"
    ] = 10.0,
    window_k: Annotated[float, "K: the same in a window channel, which sees small clouds"] = 30.0,
) -> Findings:
    """The station's pixel is warmer or colder than all the pixels around it."""
    samples = evidence.batch
    ragged = samples.ragged
    tb_k = samples.numbers("tb_k")
    is_adjacent = (ragged.position > 0) & (ragged.position <= _ADJACENT_PIXELS)
    adjacent_tb_k = np.where(is_adjacent, samples["pixel_tb_k"], np.nan)
    above_warmest_k = tb_k - ragged.max(adjacent_tb_k)
    below_coldest_k = ragged.min(adjacent_tb_k) - tb_k
    spike_k = np.maximum(above_warmest_k, below_coldest_k)
    limit_k = np.where(_is_water_vapour(samples), vapour_k, window_k)

    findings = Findings(samples, tested=np.isfinite(spike_k))
    for row in np.flatnonzero(spike_k > limit_k):
        size_k = spike_k[row]
        message = f"The station's pixel is {size_k:.1f} K from all those around it."
        severity = spikes.spike_severity(size_k, limit_k[row])
        findings.flag_record(row, "tb_k", severity, message, value=size_k, threshold=limit_k[row])
        if severity is Severity.BAD:
            # The same value is the first of the record's pixels, and must be masked there too.
            pixel = ragged.offsets[row]
            findings.flag_layer(pixel, pixel, "pixel_tb_k", severity, message, value=size_k, threshold=limit_k[row])
    return findings


@check(version=1, source="sondedb", kind=SATELLITE)
def satellite_view(
    evidence: Evidence,
    *,
    zenith_deg: Annotated[float, "degrees: largest zenith angle that is not suspect"] = 70.0,
    least_share: Annotated[float, "smallest share of the pixels that must be usable"] = 0.5,
) -> Findings:
    """The station is near the edge of the disc, or most of its pixels are missing."""
    samples = evidence.batch
    ragged = samples.ragged
    view_zenith_deg = samples.numbers("zenith_deg")
    pixel_count = np.where(ragged.lengths > 0, ragged.lengths, np.nan)
    usable_share = ragged.count(np.isfinite(samples["pixel_tb_k"])) / pixel_count

    findings = Findings(samples, tested=np.isfinite(np.fmax(view_zenith_deg, usable_share)))
    for row in np.flatnonzero(view_zenith_deg > zenith_deg):
        angle_deg = view_zenith_deg[row]
        message = f"The satellite is {angle_deg:.0f}° from the zenith, and sees the air well away from the station."
        findings.flag_record(row, "tb_k", Severity.SUSPECT, message, value=angle_deg, threshold=zenith_deg)
    for row in np.flatnonzero(usable_share < least_share):
        share = usable_share[row]
        message = f"Only {share:.0%} of the pixels are usable."
        findings.flag_record(row, "pixel_tb_k", Severity.SUSPECT, message, value=share, threshold=least_share)
    return findings
