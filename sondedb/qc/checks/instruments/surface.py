"""Checks of surface weather, heat fluxes and radiation."""

from typing import Annotated

import numpy as np

from sondedb.observations.judgement import Severity
from sondedb.observations.kinds import SURFACE
from sondedb.qc.check import Evidence, Findings, check
from sondedb.qc.tools import instruments as tools
from sondedb.qc.tools import spikes
from sondedb.qc.tools.ranges import FULL_CIRCLE_DEG, Range, flag_outside

_NIGHT_OFFSET_W_M2 = -20.0
"""A pyranometer that cools to the night sky reads down to this."""
_FULL_SUN_W_M2 = 1420
"""A little over the sun's irradiance at the top of the atmosphere when the Earth is nearest to it."""

# Empirical choices, wide enough for any real weather: they catch wrong units, fill values and broken sensors.
_RANGES = (
    Range("pressure_hpa", "A pressure", "hPa", low=450, high=1100),
    Range("temperature_k", "A temperature", "K", low=180, high=333.15),
    Range("rh_pct", "A relative humidity", "%", low=0, high=106),  # a wet sensor reads a little over 100 %
    Range("wind_speed_ms", "A wind", "m/s", low=0, high=115),
    Range("wind_direction_deg", "A direction", "degrees", low=0, high=FULL_CIRCLE_DEG),
    Range("precipitation_mm_h", "A rain rate", "mm/h", low=0, high=600),
    Range("sensible_heat_w_m2", "A sensible heat flux", "W/m²", low=-400, high=1000),
    Range("latent_heat_w_m2", "A latent heat flux", "W/m²", low=-300, high=1500),
    Range("net_radiation_w_m2", "Net radiation", "W/m²", low=-350, high=1300),
    Range("shortwave_down_w_m2", "Downward sunlight", "W/m²", low=_NIGHT_OFFSET_W_M2, high=2000),
    Range("shortwave_up_w_m2", "Upward sunlight", "W/m²", low=_NIGHT_OFFSET_W_M2, high=1500),
    Range("longwave_down_w_m2", "Downward longwave radiation", "W/m²", low=40, high=700),
    Range("longwave_up_w_m2", "Upward longwave radiation", "W/m²", low=40, high=900),
    Range("toa_net_radiation_w_m2", "Net radiation at the top", "W/m²", low=-500, high=_FULL_SUN_W_M2),
    Range(
        "toa_shortwave_down_w_m2", "Downward sunlight at the top", "W/m²", low=_NIGHT_OFFSET_W_M2, high=_FULL_SUN_W_M2
    ),
    Range("toa_shortwave_up_w_m2", "Upward sunlight at the top", "W/m²", low=_NIGHT_OFFSET_W_M2, high=_FULL_SUN_W_M2),
    Range("toa_longwave_up_w_m2", "Outgoing longwave radiation", "W/m²", low=50, high=500),
    Range("liquid_water_mm", "Liquid water", "mm", low=-0.1, high=10),  # a retrieval's error can take it below zero
)
_RANGE_BY_FIELD = {limits.name: limits for limits in _RANGES}

_STREAM_FIELDS = ("instrument", "duration_s")
"""Samples are compared only with those of the same instrument and averaging time."""
_SINGULAR_BOWEN_RATIO = -1
"""With B = H / LE, the energy balance gives LE = (net radiation - ground heat flux) / (1 + B), and H = B LE."""


@check(version=1, source="the file's own flags", kind=SURFACE)
def surface_source_qc(evidence: Evidence) -> Findings:
    """The source's own checks failed a value (bad) or doubt it (suspect). Sunlight just below zero is spared."""
    findings = tools.all_tested(evidence.batch)
    _flag_listed_fields(findings, "source_failed", Severity.BAD, "The source's own checks failed it.")
    _flag_listed_fields(findings, "source_doubted", Severity.SUSPECT, "The source's own checks doubted it.")
    return findings


def _flag_listed_fields(findings: Findings, list_field: str, severity: Severity, message: str) -> None:
    """Flag the measurements that each record names, with commas between, in its `list_field`."""
    samples = findings.batch
    values = {name: samples.numbers(name) for name in _RANGE_BY_FIELD}
    for row, listed in enumerate(samples.texts(list_field)):
        if not listed:
            continue
        for name in sorted(set(listed.split(","))):
            if name in values and not _is_night_offset(name, values[name][row]):
                findings.flag_record(row, name, severity, message, value=values[name][row])


def _is_night_offset(name: str, value: float) -> bool:
    """ARM fails sunlight just below zero all night. Masking it would leave only the days in a mean."""
    return "shortwave" in name and _NIGHT_OFFSET_W_M2 <= value <= 0


@check(version=1, source="BSRN's limits for longwave radiation (unverified); sondedb for the rest", kind=SURFACE)
def surface_range(evidence: Evidence) -> Findings:
    """A value is outside what is physically possible."""
    return flag_outside(tools.untested(evidence.batch), _RANGES)


@check(version=1, source="sondedb", kind=SURFACE)
def surface_spike(
    evidence: Evidence,
    *,
    pressure_hpa: Annotated[float, "hPa: smallest departure that is suspect; twice the limit is bad"] = 3.0,
    temperature_k: Annotated[float, "K: the same for temperature"] = 4.0,
    rh_pct: Annotated[float, "%: the same for relative humidity"] = 25.0,
    growth: Annotated[float, "the share by which these grow for each hour between samples"] = 1.0,
) -> Findings:
    """Pressure, temperature or humidity stands out from the five samples before it and the five after."""
    findings = tools.untested(evidence.batch)
    least_by_field = {"pressure_hpa": pressure_hpa, "temperature_k": temperature_k, "rh_pct": rh_pct}
    for name, least in least_by_field.items():
        limits = _RANGE_BY_FIELD[name]
        spikes.flag_spikes_in_time(
            findings,
            name,
            limits.label,
            limits.unit,
            least=least,
            per_hour=growth * least,
            stream_fields=_STREAM_FIELDS,
        )
    return findings


@check(version=1, source="sondedb", kind=SURFACE)
def bowen_ratio(
    evidence: Evidence,
    *,
    margin: Annotated[float, "how close to -1 the Bowen ratio may not come"] = 0.25,
    least_w_m2: Annotated[float, "W/m²: smaller fluxes are spared"] = 50.0,
) -> Findings:
    """An energy-balance station divides by one plus the Bowen ratio, so near -1 its two fluxes blow up."""
    samples = evidence.batch
    sensible_w_m2 = samples.numbers("sensible_heat_w_m2")
    latent_w_m2 = samples.numbers("latent_heat_w_m2")
    total_w_m2 = sensible_w_m2 + latent_w_m2
    is_energy_balance_station = samples.texts("instrument") == "ebbr"
    near_singular = np.abs(total_w_m2) < margin * np.abs(latent_w_m2)  # |1 + B| < margin, without dividing
    large = np.abs(latent_w_m2) > least_w_m2

    findings = Findings(samples, tested=is_energy_balance_station & np.isfinite(total_w_m2))
    for row in np.flatnonzero(findings.tested & near_singular & large):
        ratio = sensible_w_m2[row] / latent_w_m2[row]
        nearest_allowed = _SINGULAR_BOWEN_RATIO + np.copysign(margin, ratio - _SINGULAR_BOWEN_RATIO)
        message = f"The Bowen ratio is {ratio:.2f}, too near -1 for the fluxes to be found."
        for name in ("sensible_heat_w_m2", "latent_heat_w_m2"):
            findings.flag_record(row, name, Severity.BAD, message, value=ratio, threshold=nearest_allowed)
    return findings
