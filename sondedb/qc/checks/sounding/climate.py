"""Checks of a sounding against what is usual at its station. With too short a record, it counts as not tested.

The constants are empirical choices.
"""

from typing import Annotated, NamedTuple

import numpy as np

from sondedb.numerics import eof
from sondedb.numerics.types import Bools, Floats
from sondedb.observations.judgement import Severity
from sondedb.qc.check import Evidence, Findings, check
from sondedb.qc.doubts import Doubts, Line, Testimony
from sondedb.qc.station_record import StationRecord
from sondedb.qc.summary import GRID_HPA, GRID_M
from sondedb.qc.tools import departures, derived, doubted_heights, doubted_temperatures, doubted_winds
from sondedb.qc.traces import WIDEST_GAP_M

_AGAINST = "is usual for the season"
_AGREEING_SHARE = 0.8
"""Of `suspect_sigmas`: the anomaly that counts as evidence."""
_DEEP_LAYER_M = 2500
_DEEP_AGREEING_SHARE = 0.6
"""The same for a deep layer of temperature, and for a height, which sums one: there waves and noise average out."""
_UNSHARED_SHARE = 0.7
"""Of an anomaly: if the values depart by less from the launches before and after, those share it."""
_MOST_LONE_WINDS = 2
"""A hurricane is as far out as any fault, but it blows at more levels than this."""


@check(version=2, source="Colorado State's sigma test, with robust statistics and our own thresholds", weighed=True)
def climatology(
    evidence: Evidence,
    *,
    suspect_sigmas: Annotated[float, "spreads from the median that warn"] = 5.0,
    bad_sigmas: Annotated[float, "spreads that are bad, unless a neighbour in time agrees"] = 8.0,
    least_spread_k: Annotated[float, "K: floor of the spread of temperature"] = 1.5,
    least_spread_ms: Annotated[float, "m/s: floor of the spread of wind speed"] = 5.0,
) -> Findings:
    """A temperature, a height or a wind speed is far from the station's median for the season and the hour.

    For a layer of temperature this is evidence besides that of the launches before and after, unless those share the
    anomaly. A single level that departs from both may be one wave, so there the two count as one.
    """
    tested = departures.has_normal(evidence, "temperature") | departures.has_normal(evidence, "wind")
    findings = Findings(evidence.batch, tested)
    layers = doubted_temperatures.of_layers(evidence)
    for doubts, least_spread in (
        (doubted_temperatures.of_levels(evidence), least_spread_k),
        (layers, least_spread_k),
        (doubted_heights.segments(evidence).doubts, departures.LEAST_HEIGHT_SPREAD_M),
        (doubted_heights.of_layers(evidence), departures.LEAST_HEIGHT_SPREAD_M),
        (doubted_winds.of_levels(evidence), least_spread_ms),
        (doubted_winds.of_layers(evidence), least_spread_ms),
    ):
        others = departures.of_doubts(evidence, doubts)
        spread = np.maximum(others.anomaly_spread, least_spread)
        sigmas = np.abs(others.anomaly) / spread
        is_own = ~_may_be_weather(evidence, doubts, others)
        agreeing_share = _DEEP_AGREEING_SHARE if doubts.variable == "height" else _AGREEING_SHARE
        limit = agreeing_share * suspect_sigmas * spread
        warns = sigmas >= suspect_sigmas
        is_gross = is_own & (sigmas >= bad_sigmas)
        anomaly = others.anomaly
        if doubts is layers:
            # Each layer gets this testimony along one of the two lines, and never along both.
            is_deep = (layers.depth_m >= _DEEP_LAYER_M) & (layers.last > layers.first)
            own_limit = np.where(is_deep, _DEEP_AGREEING_SHARE, 1) * suspect_sigmas * spread
            own_anomaly = np.where(is_own, anomaly, np.nan)
            findings.testimony.append(
                Testimony(layers, Line.CLIMATE, _AGAINST, own_anomaly, own_limit, warns, is_gross)
            )
            anomaly = np.where(is_own, np.nan, anomaly)
        findings.testimony.append(Testimony(doubts, Line.OTHER_LAUNCHES, _AGAINST, anomaly, limit, warns, is_gross))
    return findings


def _may_be_weather(evidence: Evidence, doubts: Doubts, others: departures.Departures) -> Bools:
    """Whether an anomaly, however large, could be real: the neighbours share it, or cannot rule it out."""
    is_shared = np.abs(others.change) < _UNSHARED_SHARE * np.abs(others.anomaly)
    if doubts.variable == "height":
        starts_at_ground = doubts.first == doubts.trace.start_of(doubts.first)
        is_deep_low = (doubts.sign < 0) & (starts_at_ground | departures.is_in_cyclone(evidence, doubts))
        return np.asarray(is_shared | is_deep_low)
    if doubts.variable == "wind":
        return np.asarray(is_shared | (doubts.last - doubts.first >= _MOST_LONE_WINDS))
    return np.asarray(is_shared | (departures.may_be_sudden_warming(doubts, others) & (doubts.sign > 0)))


_LEAST_SHAPE_LEVELS = 3
"""Fewer levels have no shape, beyond a mean and a slope."""
_LEAST_EOF_SOUNDINGS = 3
"""Whatever `least_soundings` says, so that two are left once an outlier is dropped."""
_LEVEL_COVERAGE_SHARE = 0.8
"""Of the soundings at the best-covered grid level. A level with fewer would leave too many soundings incomplete."""
_SENSOR_VARIANCE_K2 = 0.1
"""Added to each eigenvalue: the error of a good sensor. It keeps interpolated levels from counting as exact."""
_INLIER_QUANTILE = 0.98
"""The EOFs are worked out a second time without the soundings beyond it, which would widen them."""


@check(version=2, source="After Tatarskaia et al. 1998, sections 3 and 4", late=True)
def unlikely_shape(
    evidence: Evidence,
    *,
    sigmas: Annotated[float, "spreads: RMS of the standardised EOF coefficients"] = 2.8,
    top_hpa: Annotated[float, "hPa: top of the column that is used"] = 100.0,
    least_soundings: Annotated[int, "soundings: the fewest from which EOFs are worked out"] = 100,
) -> Findings:
    """The temperature profile is unlikely under the EOFs of the station's departures from its seasonal medians."""
    record = evidence.record
    shapes = record.shared(("eof", top_hpa, least_soundings), lambda: _usual_shapes(record, top_hpa, least_soundings))
    distance = np.full(len(evidence.batch), np.nan)
    if shapes is not None:
        # The record was summarised before the checks that weigh evidence masked anything.
        grid_k = derived.temperature(evidence).interpolate(GRID_M, max_gap_m=WIDEST_GAP_M)
        anomaly_k = grid_k - record.normal("temperature_k").median[evidence.rows]
        distance = _eof_distance(anomaly_k[:, shapes.levels], shapes.eofs)
    findings = Findings(evidence.batch, tested=np.isfinite(distance))
    for row in np.flatnonzero(distance > sigmas):
        message = (
            f"The shape of the temperature profile is unlikely here: its EOF coefficients are {distance[row]:.1f} times"
            " their usual size."
        )
        findings.flag_pressures(
            row, (np.inf, top_hpa), "temperature", Severity.SUSPECT, message, value=distance[row], threshold=sigmas
        )
    return findings


class _Shapes(NamedTuple):
    levels: Bools
    """Which of the grid's levels are used."""
    eofs: eof.Eofs


def _usual_shapes(record: StationRecord, top_hpa: float, least_soundings: int) -> _Shapes | None:
    """The EOFs of the settled soundings' anomalies, less the outliers. None if the record is too short."""
    anomaly_k = record.anomaly("temperature_k")[: record.settled]
    soundings_per_level = np.where(top_hpa <= GRID_HPA, np.isfinite(anomaly_k).sum(axis=0), 0)
    levels = soundings_per_level > _LEVEL_COVERAGE_SHARE * soundings_per_level.max(initial=0)
    complete_k = anomaly_k[np.isfinite(anomaly_k[:, levels]).all(axis=1)][:, levels]
    if len(complete_k) < max(least_soundings, _LEAST_EOF_SOUNDINGS) or levels.sum() < _LEAST_SHAPE_LEVELS:
        return None
    first_guess = _eof_distance(complete_k, eof.decompose(complete_k))
    is_inlier = first_guess <= np.quantile(first_guess, _INLIER_QUANTILE)
    return _Shapes(levels, eof.decompose(complete_k[is_inlier]))


def _eof_distance(profiles_k: Floats, eofs: eof.Eofs) -> Floats:
    """The RMS standardised coefficient, sqrt(mean(c² / λ)), of each row of (sounding, level). NaN if it lacks a level.

    A profile like those that the EOFs were made of gives about 1.
    """
    standardised_squares = eofs.project(profiles_k) ** 2 / (eofs.eigenvalues + _SENSOR_VARIANCE_K2)
    return np.asarray(np.sqrt(standardised_squares.mean(axis=1)))
