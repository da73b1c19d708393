"""Checks of a sounding's humidity. They run after those of temperature, which is as often the one at fault.

Constants without a source are empirical choices.
"""

from collections.abc import Callable
from typing import Annotated

import numpy as np

from sondedb.numerics.ragged import pick
from sondedb.numerics.types import Bools, Floats, Index
from sondedb.observations.judgement import Severity
from sondedb.physics import thermo
from sondedb.qc.check import Evidence, Findings, check
from sondedb.qc.tools import derived
from sondedb.qc.tools.wording import celsius, place


def _flag_excess(
    findings: Findings, excess: Floats, suspect_limit: float, bad_limit: float, describe: Callable[[Index], str]
) -> None:
    """Flag the humidity in each run of levels beyond either limit. `describe` gives the message for its worst level."""
    tiers = (
        (Severity.SUSPECT, suspect_limit, (excess > suspect_limit) & (excess <= bad_limit)),
        (Severity.BAD, bad_limit, excess > bad_limit),
    )
    for severity, limit, is_in_tier in tiers:
        firsts, lasts = findings.batch.ragged.runs(is_in_tier)
        for first, last in zip(firsts, lasts, strict=True):
            worst = first + excess[first : last + 1].argmax()
            findings.flag_layer(
                first, last, "humidity", severity, describe(worst), value=excess[worst], threshold=limit
            )


@check(version=1, source="MADIS internal consistency, with room for a sensor in cloud", late=True)
def supersaturation(
    evidence: Evidence,
    *,
    suspect_k: Annotated[float, "K: excess of the dew point that warns"] = 0.25,
    bad_k: Annotated[float, "K: excess that is impossible"] = 1.0,
) -> Findings:
    """The dew point is above the temperature."""
    soundings = evidence.batch
    excess_k = soundings["dewpoint_k"] - soundings["temperature_k"]

    def describe(level: Index) -> str:
        return f"The dew point is {excess_k[level]:.1f} K above the temperature {place(soundings, level)}."

    findings = Findings(soundings, tested=soundings.ragged.any(np.isfinite(excess_k)))
    _flag_excess(findings, excess_k, suspect_k, bad_k, describe)
    return findings


# Magnus's formula over water: es is proportional to exp(a t / (b + t)), with t in °C.
_MAGNUS_A = 17.62
_MAGNUS_B_CELSIUS = 243.12
_SIEVE_SHARE = 0.5
"""Of `suspect_pct`: a level that seems further off by Magnus's formula is worked out exactly."""


@check(version=1, source="Our own", late=True)
def humidity_mismatch(
    evidence: Evidence,
    *,
    suspect_pct: Annotated[float, "% RH: disagreement that warns"] = 12.0,
    bad_pct: Annotated[float, "% RH: disagreement that is impossible"] = 25.0,
) -> Findings:
    """The relative humidity is not that which the temperature and dew point give, over water or over ice."""
    soundings = evidence.batch
    temperature_k = soundings["temperature_k"]
    dewpoint_k = soundings["dewpoint_k"]
    rh_pct = soundings["rh_pct"]
    mismatch_pct = _rough_mismatch_pct(rh_pct, temperature_k, dewpoint_k)
    findings = Findings(soundings, tested=soundings.ragged.any(np.isfinite(mismatch_pct)))
    doubted = np.flatnonzero(mismatch_pct > _SIEVE_SHARE * suspect_pct)
    mismatch_pct[doubted] = _mismatch_pct(rh_pct[doubted], temperature_k[doubted], dewpoint_k[doubted])

    def describe(level: Index) -> str:
        return (
            f"A relative humidity of {rh_pct[level]:.0f} % {place(soundings, level)} does not go with"
            f" {celsius(temperature_k[level])} and a dew point of {celsius(dewpoint_k[level])}."
        )

    _flag_excess(findings, mismatch_pct, suspect_pct, bad_pct, describe)
    return findings


def _rough_mismatch_pct(rh_pct: Floats, temperature_k: Floats, dewpoint_k: Floats) -> Floats:
    """A quick first sieve: against the relative humidity over water by Magnus's formula, in single precision."""
    air = (temperature_k - thermo.ZERO_CELSIUS_K).astype(np.float32)
    dew = (dewpoint_k - thermo.ZERO_CELSIUS_K).astype(np.float32)
    with np.errstate(all="ignore"):
        exponent = _MAGNUS_A * (dew / (_MAGNUS_B_CELSIUS + dew) - air / (_MAGNUS_B_CELSIUS + air))
        return np.asarray(np.abs(rh_pct - 100 * np.exp(exponent)))


def _mismatch_pct(rh_pct: Floats, temperature_k: Floats, dewpoint_k: Floats) -> Floats:
    """How far a relative humidity lies outside the range from that over water to that over ice."""
    vapour_hpa = thermo.saturation_vapour_pressure_hpa(dewpoint_k)
    over_water_pct = 100 * vapour_hpa / thermo.saturation_vapour_pressure_hpa(temperature_k)
    over_ice_pct = 100 * vapour_hpa / thermo.ice_saturation_vapour_pressure_hpa(temperature_k)
    nearest_pct = rh_pct.clip(over_water_pct, np.maximum(over_water_pct, over_ice_pct))
    return np.asarray(np.abs(rh_pct - nearest_pct))


# In very dry air a sensor rests at the floor of its range, and in cloud at saturation. Neither is a fault.
_DRY_DEWPOINT_K = 200
_DRY_RH_PCT = 20
_CLOUD_RH_PCT = 90
_SURELY_STUCK_FACTOR = 2
"""On `levels`, for a run to be bad. Fewer may all be interpolated between two reports that agree by chance."""


@check(version=1, source="IGRA's test for vertical runs, with our own thresholds")
def stuck_humidity(
    evidence: Evidence,
    *,
    depth_hpa: Annotated[float, "hPa: depth of a run of one value"] = 180.0,
    levels: Annotated[int, "levels: the least in such a run"] = 5,
) -> Findings:
    """The dew point, or a relative humidity that is neither very dry nor in cloud, does not change in a deep layer."""
    soundings = evidence.batch
    findings = Findings(soundings, tested=np.zeros(len(soundings), bool))
    for array in ("dewpoint_k", "rh_pct"):
        trace = derived.trace(evidence, array)
        findings.tested |= trace.has_points(at_least=levels)
        runs = trace.constant_runs(soundings["pressure_hpa"])
        values = trace.values[runs.last]
        is_stuck = (runs.depth_hpa >= depth_hpa) & (runs.lengths >= levels) & _should_vary(array, values)
        for i in np.flatnonzero(is_stuck):
            bottom, top = trace.level[[runs.first[i], runs.last[i]]]
            severity = Severity.BAD if runs.lengths[i] >= _SURELY_STUCK_FACTOR * levels else Severity.SUSPECT
            message = f"{_stays_at(array, values[i])} {place(soundings, bottom, top)}: the sensor may have stuck."
            findings.flag_layer(
                bottom, top, "humidity", severity, message, value=runs.depth_hpa[i], threshold=depth_hpa
            )
    return findings


def _should_vary(array: str, values: Floats) -> Bools:
    if array == "dewpoint_k":
        return values > _DRY_DEWPOINT_K
    return (values > _DRY_RH_PCT) & (values < _CLOUD_RH_PCT)


def _stays_at(array: str, value: float) -> str:
    if array == "dewpoint_k":
        return f"The dew point stays at {celsius(value)}"
    return f"The relative humidity stays at {value:.0f} %"


@check(version=1, source="Tatarskaia et al. 1998, section 2, with our own threshold", late=True)
def surface_humidity(
    evidence: Evidence,
    *,
    jump_k: Annotated[float, "K: change of the dew point"] = 17.0,
    within_m: Annotated[float, "m: above the ground"] = 100.0,
) -> Findings:
    """The dew point jumps between the surface observation and the sonde's first level."""
    soundings = evidence.batch
    dewpoint_k = soundings["dewpoint_k"]
    altitude_m = derived.altitude_m(evidence)
    is_known = np.isfinite(dewpoint_k) & np.isfinite(altitude_m)
    first = soundings.ragged.first(is_known)
    is_known[first[first >= 0]] = False
    second = soundings.ragged.first(is_known)
    gap_m = np.abs(pick(altitude_m, second) - pick(altitude_m, first))
    is_comparable = (first == derived.surface_level(evidence)) & (gap_m <= within_m)
    change_k = np.where(is_comparable, pick(dewpoint_k, second) - pick(dewpoint_k, first), np.nan)

    findings = Findings(soundings, tested=np.isfinite(change_k))
    for row in np.flatnonzero(np.abs(change_k) > jump_k):
        bottom, top = first[row], second[row]
        size_k = abs(change_k[row])
        message = (
            f"The dew point {'rises' if change_k[row] > 0 else 'falls'} by {size_k:.1f} K in the first"
            f" {gap_m[row]:.0f} m: the sonde and the surface observation disagree."
        )
        findings.flag_layer(bottom, top, "humidity", Severity.SUSPECT, message, value=size_k, threshold=jump_k)
    return findings
