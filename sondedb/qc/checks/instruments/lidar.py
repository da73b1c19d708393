"""Checks of the water-vapour profiles of Raman lidars."""

from typing import Annotated

import numpy as np

from sondedb.numerics.types import Bools, Floats
from sondedb.observations.batch import Batch
from sondedb.observations.judgement import Severity
from sondedb.observations.kinds import LIDAR
from sondedb.qc.check import Evidence, Findings, check
from sondedb.qc.tools import instruments as tools
from sondedb.qc.tools import spikes
from sondedb.qc.tools.ranges import Range, flag_outside

_MIXING_RATIO = "mixing_ratio_g_kg"
_STATED_ERROR = "mixing_ratio_error_g_kg"

_SIGNAL_LEVELS = 5
"""The signal is the median over this many levels. An empirical choice: it steadies the noise and keeps thin layers."""
_SCATTER_LEVELS = 21
"""Where no error is stated, the scatter is a median over this many levels. An empirical choice, for a steady median."""
_SCATTER_TO_SIGMA = 1 / (0.6745 * np.sqrt(1.5))
"""In white noise of σ, a level less the mean of its two neighbours has a standard deviation of √1.5 σ. The median
size of a normal variable is 0.6745 standard deviations."""


@check(version=1, source="the file's own flags", kind=LIDAR)
def lidar_source_qc(evidence: Evidence) -> Findings:
    """The source's own checks failed the profile (bad) or doubt it (suspect)."""
    return tools.flag_source_qc(evidence.batch, has_values=np.ones(len(evidence.batch), bool))


@check(version=1, source="the file's own record", kind=LIDAR)
def lidar_calibration(evidence: Evidence) -> Findings:
    """The lidar was not calibrated, so that the whole profile may be off by a factor."""
    calibrated = evidence.batch.numbers("calibrated")
    findings = Findings(evidence.batch, tested=np.isfinite(calibrated))
    for row in np.flatnonzero(calibrated == 0):
        findings.flag_record(row, _MIXING_RATIO, Severity.SUSPECT, "The lidar is not calibrated.")
    return findings


@check(version=1, source="Soden et al. 2004, paragraph 25, for the 25 %", kind=LIDAR)
def lidar_noise(
    evidence: Evidence,
    *,
    most_share: Annotated[float, "largest error as a share of the mixing ratio"] = 0.25,
    join_m: Annotated[float, "m: noisy layers this close are one"] = 500.0,
) -> Findings:
    """A layer is lost in noise, by its stated error or else by the scatter from level to level."""
    lidar = evidence.batch
    height_m = lidar["height_agl_m"]
    mixing_ratio_g_kg = lidar[_MIXING_RATIO]
    # Against the layer's median: judging each level by its own value would keep the moist half of the noise.
    signal_g_kg = tools.running_median(lidar.ragged, mixing_ratio_g_kg, _SIGNAL_LEVELS)
    error_g_kg = np.where(np.isfinite(mixing_ratio_g_kg), _error_g_kg(lidar), np.nan)
    noisy = error_g_kg > most_share * np.fmax(signal_g_kg, 0)
    noisy |= _remnant_above_noise(lidar, noisy, join_m)

    findings = Findings(lidar, tested=lidar.ragged.any(np.isfinite(error_g_kg)))
    for first, last in tools.joined_layers(lidar.ragged, noisy, height_m, join_m):
        layer = f"From {height_m[first]:,.0f} to {height_m[last]:,.0f} m"
        message = f"{layer} the noise is over {most_share:.0%} of the signal."
        share = error_g_kg[first] / signal_g_kg[first] if signal_g_kg[first] > 0 else None
        findings.flag_layer(first, last, _MIXING_RATIO, Severity.BAD, message, value=share, threshold=most_share)
    return findings


def _error_g_kg(lidar: Batch) -> Floats:
    """Each level's stated error, or else the σ of white noise that would give the scatter around the level."""
    ragged = lidar.ragged
    mixing_ratio_g_kg = lidar[_MIXING_RATIO]
    stated_g_kg = np.abs(lidar[_STATED_ERROR])
    long_enough = ragged.spread(ragged.lengths >= _SCATTER_LEVELS)
    to_estimate = np.isnan(stated_g_kg) & np.isfinite(mixing_ratio_g_kg) & long_enough
    if not to_estimate.any():
        return stated_g_kg
    below_g_kg, above_g_kg = tools.below_and_above(ragged, mixing_ratio_g_kg)
    roughness_g_kg = np.abs(mixing_ratio_g_kg - (below_g_kg + above_g_kg) / 2)
    scatter_g_kg = tools.running_median(ragged, roughness_g_kg, _SCATTER_LEVELS)
    return np.where(to_estimate, _SCATTER_TO_SIGMA * scatter_g_kg, stated_g_kg)


def _remnant_above_noise(lidar: Batch, noisy: Bools, deepest_m: float) -> Bools:
    """The levels above a profile's highest noise, if they end within `deepest_m` of it. So few pass only by chance."""
    ragged = lidar.ragged
    height_m = lidar["height_agl_m"]
    measured_height_m = np.where(np.isfinite(lidar[_MIXING_RATIO]), height_m, np.nan)
    profile_top_m = ragged.spread(ragged.max(measured_height_m))
    noise_top_m = ragged.spread(ragged.max(np.where(noisy, height_m, np.nan)))
    is_shallow = profile_top_m - noise_top_m <= deepest_m
    return np.asarray(is_shallow & (measured_height_m > noise_top_m))


@check(version=1, source="sondedb", kind=LIDAR)
def lidar_range(
    evidence: Evidence,
    *,
    most_g_kg: Annotated[float, "g/kg: highest believable mixing ratio"] = 40.0,
    least_g_kg: Annotated[float, "g/kg: how far below zero noise can take it"] = -0.5,
) -> Findings:
    """The mixing ratio is outside what the atmosphere can have."""
    limits = Range(_MIXING_RATIO, "A mixing ratio", "g/kg", low=least_g_kg, high=most_g_kg)
    return flag_outside(tools.untested(evidence.batch), [limits])


@check(version=1, source="sondedb", kind=LIDAR)
def lidar_spike(
    evidence: Evidence,
    *,
    least_g_kg: Annotated[float, "g/kg: smallest departure that is suspect; twice the limit is bad"] = 3.0,
    errors: Annotated[float, "the departure must also exceed this many stated errors"] = 5.0,
) -> Findings:
    """One level stands out from the levels above and below it."""
    lidar = evidence.batch
    spike_g_kg = np.abs(spikes.vertical_spike_size(lidar.ragged, lidar[_MIXING_RATIO]))
    limit_g_kg = np.fmax(least_g_kg, errors * lidar[_STATED_ERROR])
    findings = Findings(lidar, tested=lidar.ragged.any(np.isfinite(spike_g_kg)))
    for level in np.flatnonzero(spike_g_kg > limit_g_kg):
        size_g_kg = spike_g_kg[level]
        height_m = lidar["height_agl_m"][level]
        message = f"At {height_m:,.0f} m the mixing ratio is {size_g_kg:.1f} g/kg from both its neighbours."
        severity = spikes.spike_severity(size_g_kg, limit_g_kg[level])
        findings.flag_layer(
            level, level, _MIXING_RATIO, severity, message, value=size_g_kg, threshold=limit_g_kg[level]
        )
    return findings
