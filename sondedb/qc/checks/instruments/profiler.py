"""Checks of wind profilers."""

from typing import Annotated

import numpy as np

from sondedb.observations.judgement import Severity
from sondedb.observations.kinds import WIND_PROFILE
from sondedb.physics import wind
from sondedb.qc.check import Evidence, Findings, check
from sondedb.qc.tools import instruments as tools
from sondedb.qc.tools import spikes
from sondedb.qc.tools.ranges import FULL_CIRCLE_DEG, Range, flag_outside


@check(version=1, source="NCAR EOL", kind=WIND_PROFILE)
def profiler_range(
    evidence: Evidence, *, fastest_ms: Annotated[float, "m/s: highest believable wind"] = 150.0
) -> Findings:
    """A profiler's wind is outside what has been observed anywhere."""
    ranges = [
        Range("wind_speed_ms", "A wind", "m/s", low=0, high=fastest_ms),
        Range("wind_direction_deg", "A direction", "degrees", low=0, high=FULL_CIRCLE_DEG),
    ]
    return flag_outside(tools.untested(evidence.batch), ranges)


@check(version=1, source="sondedb", kind=WIND_PROFILE)
def profiler_signal(
    evidence: Evidence, *, least_db: Annotated[float, "dB: weakest signal-to-noise ratio that is not suspect"] = -20.0
) -> Findings:
    """The echo from a layer is so weak that its wind may be noise."""
    winds = evidence.batch
    height_m = winds["height_m"]
    snr_db = np.where(np.isfinite(winds["wind_speed_ms"]), winds["snr_db"], np.nan)
    findings = Findings(winds, tested=winds.ragged.any(np.isfinite(snr_db)))
    for first, last in tools.layers(winds.ragged, snr_db < least_db):
        weakest_db = snr_db[first : last + 1].min()
        layer = f"From {height_m[first]:,.0f} to {height_m[last]:,.0f} m"
        message = f"{layer} the signal is as weak as {weakest_db:.0f} dB."
        findings.flag_layer(
            first, last, "wind_speed_ms", Severity.SUSPECT, message, value=weakest_db, threshold=least_db
        )
    return findings


@check(version=1, source="sondedb", kind=WIND_PROFILE)
def profiler_spike(
    evidence: Evidence,
    *,
    least_ms: Annotated[float, "m/s: smallest departure that is suspect; twice the limit is bad"] = 10.0,
) -> Findings:
    """The wind at one gate stands out from the gates above and below it, as birds and aircraft make it do."""
    winds = evidence.batch
    u_ms, v_ms = wind.components(winds["wind_speed_ms"], winds["wind_direction_deg"])
    u_spike_ms = spikes.vertical_spike_size(winds.ragged, u_ms)
    v_spike_ms = spikes.vertical_spike_size(winds.ragged, v_ms)
    spike_ms = np.hypot(u_spike_ms, v_spike_ms)
    findings = Findings(winds, tested=winds.ragged.any(np.isfinite(spike_ms)))
    for level in np.flatnonzero(spike_ms > least_ms):
        size_ms = spike_ms[level]
        message = f"At {winds['height_m'][level]:,.0f} m the wind is {size_ms:.0f} m/s from both its neighbours."
        severity = spikes.spike_severity(size_ms, least_ms)
        findings.flag_layer(level, level, "wind_speed_ms", severity, message, value=size_ms, threshold=least_ms)
    return findings
