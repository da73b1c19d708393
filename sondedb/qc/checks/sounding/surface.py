"""Checks of the lowest temperatures, against the dry adiabat and the weather reports.

The constants are empirical choices.
"""

from typing import Annotated

import numpy as np

from sondedb.numerics.ragged import pick
from sondedb.numerics.types import Floats, Ints
from sondedb.observations import matching
from sondedb.observations.batch import Batch
from sondedb.observations.judgement import Severity
from sondedb.observations.kinds import CLOUD
from sondedb.qc.check import Evidence, Findings, check
from sondedb.qc.tools.lapse_rates import SURFACE_LAYER_M, superadiabatic_excess_k
from sondedb.qc.tools.peaks import Peaks
from sondedb.qc.tools.surfaces import surface_peaks
from sondedb.qc.tools.wording import celsius


def _findings_for(evidence: Evidence, tested_rows: Ints) -> Findings:
    tested = np.zeros(len(evidence.batch), bool)
    tested[tested_rows] = True
    return Findings(evidence.batch, tested)


_COOLED_SHARE = 0.75
"""Of the greatest excess: at the first level that shows this much, the sensor has lost its warmth."""


@check(version=2, source="Tatarskaia et al. 1998, section 2, with our own thresholds", late=True)
def enclosure(
    evidence: Evidence,
    *,
    suspect_k: Annotated[float, "K: superadiabatic excess near the ground that warns"] = 5.5,
    bad_k: Annotated[float, "K: the excess that no sunlit ground gives"] = 9.0,
) -> Findings:
    """The lowest levels are too warm, as when the sensor still holds the warmth of the room that it came from."""
    surfaces = surface_peaks(evidence)
    trace = surfaces.trace
    findings = _findings_for(evidence, surfaces.row)
    excess_k = _surface_layer_excess_k(surfaces)
    greatest_k = trace.stretches.max(excess_k)[surfaces.row]
    for i in np.flatnonzero(greatest_k >= min(suspect_k, bad_k)):
        surface = surfaces.point[i]
        has_cooled = excess_k[surface : trace.end_of(surface) + 1] >= _COOLED_SHARE * greatest_k[i]
        first_cooled = surface + int(has_cooled.argmax())
        if greatest_k[i] >= bad_k:
            severity, threshold_k = Severity.BAD, bad_k
        else:
            severity, threshold_k = Severity.SUSPECT, suspect_k
        depth_m = trace.altitude_m[first_cooled] - trace.altitude_m[surface]
        message = (
            f"The temperature falls {greatest_k[i]:.1f} K more than the dry adiabat in the first {depth_m:.0f} m:"
            " the sonde may have been warm from its enclosure."
        )
        bottom, top = trace.level[[surface, max(surface, first_cooled - 1)]]
        findings.flag_layer(bottom, top, "temperature", severity, message, value=greatest_k[i], threshold=threshold_k)
    return findings


def _surface_layer_excess_k(surfaces: Peaks) -> Floats:
    """Each point's superadiabatic excess over its surface, from there up to the first point above the surface layer.

    It is NaN for the other points of the trace, such as those that a source has extrapolated under the ground.
    """
    trace = surfaces.trace
    surface_of_row = np.full(trace.sounding_count, -1)
    surface_of_row[surfaces.row] = surfaces.point
    above_ground_m = trace.altitude_m - trace.stretches.spread(pick(trace.altitude_m, surface_of_row))
    low = np.flatnonzero(above_ground_m <= SURFACE_LAYER_M)
    points = np.union1d(low, np.minimum(low + 1, trace.end_of(low)))
    surface = surface_of_row[trace.row(points)]
    is_from_surface_on = points >= surface
    points = points[is_from_surface_on]
    excess_k = np.full(len(trace), np.nan)
    excess_k[points] = superadiabatic_excess_k(trace, surface[is_from_surface_on], points)
    return excess_k


_SAME_ELEVATION_M = 100
"""A station that stands further above or below the launch site has another temperature."""


@check(version=1, source="Our own", late=True)
def surface_report(
    evidence: Evidence,
    *,
    suspect_k: Annotated[float, "K: from every report around the launch"] = 6.0,
    bad_k: Annotated[float, "K: the same, if the sonde's next level sides with the reports"] = 9.0,
    minutes: Annotated[float, "minutes: between a report and the release"] = 45.0,
    radius_km: Annotated[float, "km: to another station's report, which must stand within 100 m as high"] = 20.0,
) -> Findings:
    """The surface temperature disagrees with the weather reports of the time."""
    reports = evidence.nearby.get(CLOUD)
    if not reports:
        return Findings(evidence.batch, tested=np.zeros(len(evidence.batch), bool))
    surfaces = surface_peaks(evidence)
    coldest_k, warmest_k = _reported_range_k(evidence.batch, surfaces.row, reports, minutes, radius_km)
    # A surface within the range of the reports agrees with them.
    reported_k = surfaces.values.clip(coldest_k, warmest_k)
    difference_k = np.abs(surfaces.values - reported_k)
    above_k = surfaces.trace.values[surfaces.above]
    sides_with_reports = np.abs(above_k - reported_k) < np.abs(above_k - surfaces.values)

    findings = _findings_for(evidence, surfaces.row[np.isfinite(reported_k)])
    for i in np.flatnonzero(difference_k >= min(suspect_k, bad_k)):
        if difference_k[i] >= bad_k and sides_with_reports[i]:
            severity, threshold_k = Severity.BAD, bad_k
        else:
            severity, threshold_k = Severity.SUSPECT, suspect_k
        message = (
            f"The surface temperature is {celsius(surfaces.values[i])}, but the nearest value in the weather reports is"
            f" {celsius(reported_k[i])}."
        )
        level = surfaces.level[i]
        findings.flag_layer(
            level, level, "temperature", severity, message, value=difference_k[i], threshold=threshold_k
        )
    return findings


def _reported_range_k(
    soundings: Batch, rows: Ints, reports: Batch, minutes: float, radius_km: float
) -> tuple[Floats, Floats]:
    """The lowest and the highest temperature reported around the launch of each of these rows; NaN for none."""
    pairs = matching.candidates(soundings, reports, minutes=minutes, radius_km=radius_km)
    pairs = pairs.assign(temperature_k=reports.numbers("temperature_k")[pairs["report"]])
    uphill_m = reports.numbers("elevation_m")[pairs["report"]] - soundings.numbers("elevation_m")[pairs["sounding"]]
    # A report whose elevation is not known is kept.
    is_other_elevation = np.abs(uphill_m) > _SAME_ELEVATION_M
    range_k = pairs[~is_other_elevation].groupby("sounding")["temperature_k"].agg(["min", "max"]).reindex(rows)
    return range_k["min"].to_numpy(), range_k["max"].to_numpy()
