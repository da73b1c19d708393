"""Checks of a sounding against other observations and local knowledge (Tatarskaia et al. 1998). They only warn.

The constants are empirical choices.
"""

from typing import Annotated

import numpy as np
import pandas as pd

from sondedb.numerics.types import Bools, Floats
from sondedb.observations import matching, profiles
from sondedb.observations.batch import Batch
from sondedb.observations.judgement import Severity
from sondedb.observations.kinds import CLOUD, WATER
from sondedb.physics import thermo, wind
from sondedb.qc.check import Evidence, Findings, check
from sondedb.qc.checks.instruments.water import MOST_ERROR_MM
from sondedb.qc.checks.instruments.water_departures import departures
from sondedb.qc.tools import derived
from sondedb.qc.traces import Trace, altitude_m
from sondedb.qc.water_record import WaterRecord

_SOURCE = "Tatarskaia et al. 1998, section 3, with our own thresholds"

_OVERCAST_OKTAS = 7
"""With so much cover, a sonde is very likely to pass through the cloud."""
_HUMIDITY_TOP_HPA = 400
"""Only the air under it is compared with the reports, which keeps out the coldest and least reliable humidities."""
_LEAST_HUMIDITY_LEVELS = 8
"""Under that top. A few standard levels can miss a cloud."""
_SATURATED_RH_PCT = 97
"""Over water, with room for a sensor that reads a little low."""
_CALM_MS = 0.05
"""Half the finest step in which speeds are usually reported."""


@check(version=1, source=_SOURCE, late=True)
def cloud_humidity(
    evidence: Evidence,
    *,
    dry_pct: Annotated[float, "%: under a low overcast, some level is moister than this (over ice, if colder)"] = 60.0,
    base_m: Annotated[float, "m: highest base of a low overcast"] = 3000.0,
    saturated_hpa: Annotated[float, "hPa: depth of saturated air that a cloudless sky cannot have"] = 100.0,
    minutes: Annotated[float, "minutes: between a report and the release"] = 60.0,
    radius_km: Annotated[float, "km: to another station's report"] = 30.0,
) -> Findings:
    """The humidity contradicts every cloud report around the launch: dry in overcast, or saturated with no cloud."""
    findings = Findings(evidence.batch, tested=np.zeros(len(evidence.batch), bool))
    reports = evidence.nearby.get(CLOUD)
    if not reports:
        return findings
    pairs = matching.candidates(evidence.batch, reports, minutes=minutes, radius_km=radius_km)
    skies = _unanimous_skies(pairs, reports, base_m)
    rows = skies.index.to_numpy()
    soundings = evidence.batch.take(rows)
    rh_pct, rh_over_ice_pct = _low_level_humidity_pct(soundings)
    has_enough_levels = soundings.ragged.count(np.isfinite(rh_pct)) >= _LEAST_HUMIDITY_LEVELS
    findings.tested[rows] = has_enough_levels

    moistest_pct = soundings.ragged.max(rh_over_ice_pct)
    for i in np.flatnonzero(has_enough_levels & skies["overcast"] & (moistest_pct < dry_pct)):
        message = f"A low overcast was reported, but the relative humidity reaches only {moistest_pct[i]:.0f} %."
        findings.flag_record(rows[i], "humidity", Severity.SUSPECT, message, value=moistest_pct[i], threshold=dry_pct)

    depth_hpa = _saturated_depth_hpa(soundings, rh_pct)
    for i in np.flatnonzero(has_enough_levels & skies["cloudless"] & (depth_hpa > saturated_hpa)):
        message = f"A cloudless sky was reported, but the air is saturated through {depth_hpa[i]:.0f} hPa."
        findings.flag_record(
            rows[i], "humidity", Severity.SUSPECT, message, value=depth_hpa[i], threshold=saturated_hpa
        )
    return findings


def _unanimous_skies(pairs: pd.DataFrame, reports: Batch, highest_base_m: float) -> pd.DataFrame:
    """By the row of each sounding that has a report of the sky: whether all say `overcast`, and all `cloudless`.

    `pairs` is as `matching.candidates` gives it.
    """
    sky = reports.texts("sky")
    is_seen = sky == "reported"
    is_covered = reports.numbers("cover_min_oktas") >= _OVERCAST_OKTAS
    is_overcast = is_seen & is_covered & (reports.numbers("base_m") <= highest_base_m)
    is_cloudless = is_seen & (reports.numbers("cover_max_oktas") == 0)
    pairs = pairs[sky[pairs["report"]] != "missing"]
    pairs = pairs.assign(overcast=is_overcast[pairs["report"]], cloudless=is_cloudless[pairs["report"]])
    return pairs.groupby("sounding")[["overcast", "cloudless"]].all()


def _low_level_humidity_pct(soundings: Batch) -> tuple[Floats, Floats]:
    """Each level's relative humidity over water, and that over ice where it is higher. NaN above the top."""
    low = np.flatnonzero(soundings["pressure_hpa"] >= _HUMIDITY_TOP_HPA)
    over_water_pct = np.full(soundings.ragged.size, np.nan)
    over_water_pct[low] = profiles.rh_pct(derived.levels_at(soundings, low))
    temperature_k = soundings["temperature_k"][low]
    water_hpa = thermo.saturation_vapour_pressure_hpa(temperature_k)
    ice_hpa = thermo.ice_saturation_vapour_pressure_hpa(temperature_k)
    over_ice_pct = over_water_pct.copy()
    over_ice_pct[low] *= np.fmax(water_hpa / ice_hpa, 1)
    return over_water_pct, over_ice_pct


def _saturated_depth_hpa(soundings: Batch, rh_pct: Floats) -> Floats:
    """For each sounding, the total depth of the layers that are saturated at both ends."""
    pressure_hpa = soundings["pressure_hpa"]
    lower, upper = soundings.ragged.pairs(np.isfinite(rh_pct))
    is_saturated = np.minimum(rh_pct[lower], rh_pct[upper]) >= _SATURATED_RH_PCT
    depth_hpa = np.where(is_saturated, pressure_hpa[lower] - pressure_hpa[upper], 0)
    return np.asarray(np.bincount(soundings.ragged.owner[lower], weights=depth_hpa, minlength=len(soundings)))


@check(version=2, source=_SOURCE, late=True, enabled=False)
def inversion_wind(
    evidence: Evidence,
    *,
    inversion_k: Annotated[float, "K: rise in temperature that makes an inversion strong"] = 8.0,
    below_hpa: Annotated[float, "hPa: inversions are sought below this"] = 600.0,
    wind_hpa: Annotated[float, "hPa: level of the wind"] = 500.0,
    from_deg: Annotated[tuple[float, float], "degrees: the directions that are expected, clockwise"] = (225.0, 315.0),
) -> Findings:
    """A site rule: a strong inversion needs a wind from a certain sector. The defaults are Denver's westerlies.

    A calm has no direction, and leaves the sounding untested. The sector [0, 360] is the whole circle.
    """
    soundings = evidence.batch
    strength_k = _strongest_inversion_k(derived.temperature(evidence), below_hpa)
    direction_deg = _wind_direction_deg(soundings, wind_hpa)
    findings = Findings(soundings, tested=np.isfinite(strength_k) & np.isfinite(direction_deg))
    start_deg, end_deg = from_deg
    width_deg = (end_deg - start_deg) % 360
    if width_deg == 0 and end_deg != start_deg:
        width_deg = 360
    is_outside_sector = (direction_deg - start_deg) % 360 > width_deg
    for row in np.flatnonzero((strength_k >= inversion_k) & is_outside_sector):
        message = (
            f"An inversion of {strength_k[row]:.1f} K has a wind from {direction_deg[row]:.0f}° at {wind_hpa:g} hPa;"
            f" here it should be from {start_deg:g}° to {end_deg:g}°."
        )
        layer_hpa = (np.inf, below_hpa)
        findings.flag_pressures(
            row, layer_hpa, "temperature", Severity.SUSPECT, message, value=strength_k[row], threshold=inversion_k
        )
    return findings


def _strongest_inversion_k(temperature: Trace, below_hpa: float) -> Floats:
    """Each sounding's largest unbroken rise of temperature under a pressure; NaN without two temperatures there."""
    low = temperature.where(temperature.altitude_m <= altitude_m(below_hpa))
    second, last = low.stretches.runs(low.step >= 0)
    strength_k = np.where(low.stretches.lengths > 1, 0.0, np.nan)
    np.maximum.at(strength_k, low.row(last), low.values[last] - low.values[second - 1])
    return strength_k


def _wind_direction_deg(soundings: Batch, pressure_hpa: float) -> Floats:
    """For each sounding, from the components interpolated to one pressure. NaN in a calm."""
    eastward_ms, northward_ms = profiles.wind_components(soundings)
    grid_hpa = np.array([pressure_hpa])
    speed_ms, direction_deg = wind.speed_and_direction(
        profiles.on_pressure(soundings, eastward_ms, grid_hpa)[:, 0],
        profiles.on_pressure(soundings, northward_ms, grid_hpa)[:, 0],
    )
    return np.where(speed_ms < _CALM_MS, np.nan, direction_deg)


@check(version=2, source="Soden et al. 2004 for the comparison, with our own thresholds", late=True)
def column_water(
    evidence: Evidence,
    *,
    differ_mm: Annotated[float, "mm: from every sample around the launch"] = 6.0,
    share: Annotated[float, "mm/mm: the same, as a share of the sample, if that is more"] = 0.3,
    minutes: Annotated[float, "minutes: between a sample and the release"] = 30.0,
    radius_km: Annotated[float, "km: to another station's instrument"] = 30.0,
) -> Findings:
    """The precipitable water disagrees with a microwave radiometer or GNSS. Doubtful samples of those are not used."""
    soundings = evidence.batch
    samples = evidence.nearby.get(WATER)
    if not samples:
        return Findings(soundings, tested=np.zeros(len(soundings), bool))
    samples = samples.take(_is_trusted(samples))
    pairs = matching.candidates(soundings, samples, minutes=minutes, radius_km=radius_km)
    pairs = pairs.assign(pw_mm=samples.numbers("pw_mm")[pairs["report"]])
    range_mm = pairs.groupby("sounding")["pw_mm"].agg(["min", "max"]).reindex(range(len(soundings)))
    sonde_mm = soundings.numbers("pw_mm")
    # A sonde within the range of the samples agrees with them.
    ground_mm = sonde_mm.clip(range_mm["min"].to_numpy(), range_mm["max"].to_numpy())
    difference_mm = np.abs(sonde_mm - ground_mm)
    limit_mm = np.maximum(differ_mm, share * ground_mm)

    findings = Findings(soundings, tested=np.isfinite(ground_mm))
    for row in np.flatnonzero(difference_mm > limit_mm):
        message = (
            f"The precipitable water is {sonde_mm[row]:.1f} mm,"
            f" against {ground_mm[row]:.1f} mm measured from the ground."
        )
        findings.flag_record(
            row, "humidity", Severity.SUSPECT, message, value=difference_mm[row], threshold=limit_mm[row]
        )
    return findings


def _is_trusted(samples: Batch) -> Bools:
    """Which samples are not in doubt. Those of a long record were chosen for that, and have the field `is_trusted`."""
    is_trusted = np.zeros(len(samples), bool)
    if "is_trusted" in samples.records:
        is_trusted = samples.numbers("is_trusted") > 0
    others = samples.take(~is_trusted)
    stands_out = departures(others, WaterRecord.of(others)).stands_out
    is_trusted[~is_trusted] = ~(stands_out | (others.numbers("pw_error_mm") > MOST_ERROR_MM))
    return is_trusted
