"""Checks of a sounding's levels against each other."""

from typing import Annotated

import numpy as np

from sondedb.numerics.ragged import pick
from sondedb.observations import profiles
from sondedb.physics import thermo
from sondedb.qc.check import Evidence, Findings, check


@check(version=1, source="IGRA's completeness test, with our own threshold")
def fragment(evidence: Evidence, *, start_hpa: Annotated[float, "hPa: a column starts below this"] = 500.0) -> Findings:
    """The sounding has lost its troposphere."""
    soundings = evidence.batch
    lowest = soundings.ragged.max(np.where(np.isfinite(soundings["temperature_k"]), soundings["pressure_hpa"], np.nan))
    findings = Findings(soundings, np.isfinite(lowest))
    for row in np.flatnonzero(lowest < start_hpa):
        message = f"A fragment with no lower troposphere: temperatures start only at {lowest[row]:.1f} hPa."
        findings.flag_record(row, "sounding", "bad", message, value=lowest[row], threshold=start_hpa)
    return findings


@check(version=1, source="IGRA's spike test, with our own threshold")
def temperature_spike(evidence: Evidence, *, spike_k: Annotated[float, "K: from both neighbours"] = 10.0) -> Findings:
    """One temperature stands far out from the levels on both sides of it."""
    soundings = evidence.batch
    temperature, known = soundings["temperature_k"], np.isfinite(soundings["temperature_k"])
    below = temperature - pick(temperature, soundings.ragged.previous(known))
    above = temperature - pick(temperature, soundings.ragged.following(known))
    size = np.where(below * above > 0, np.minimum(np.abs(below), np.abs(above)), 0.0)
    findings = Findings(soundings, soundings.ragged.count(known) > 2)
    for index in np.flatnonzero(size > spike_k):
        message = f"Temperature stands {size[index]:.1f} K out from the levels on both sides."
        findings.flag_layer(index, index, "temperature", "bad", message, value=size[index], threshold=spike_k)
    return findings


@check(version=1, source="NCEP's complex quality control")
def hydrostatic(evidence: Evidence, *, residual_m: Annotated[float, "m: largest residual"] = 150.0) -> Findings:
    """The thickness between two levels is not that which their temperatures give."""
    soundings = evidence.batch
    pressure, height, virtual = (
        soundings["pressure_hpa"],
        soundings["height_m"],
        profiles.virtual_temperature_k(soundings),
    )
    usable = np.isfinite(pressure + height + virtual)
    lower, upper = soundings.ragged.pairs(usable)
    expected = thermo.thickness_m(pressure[lower], pressure[upper], (virtual[lower] + virtual[upper]) / 2)
    residual = height[upper] - height[lower] - expected
    findings = Findings(soundings, soundings.ragged.count(usable) > 1)
    for pair in np.flatnonzero(np.abs(residual) > residual_m):
        message = f"The layer is {residual[pair]:+.0f} m thicker than its temperatures allow."
        findings.flag_layer(
            lower[pair], upper[pair], "height", "bad", message, value=residual[pair], threshold=residual_m
        )
    return findings
