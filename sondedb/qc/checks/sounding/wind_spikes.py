"""What a sounding's own winds say of the winds in doubt.

Winds are complex numbers, u + iv, so `abs` of a difference is the size of the vector difference. The constants are
empirical choices.
"""

from typing import Annotated

import numpy as np

from sondedb.numerics.types import Bools, Floats, Index, Ints
from sondedb.qc.check import Evidence, Findings, check
from sondedb.qc.doubts import Doubts, Line, Testimony
from sondedb.qc.tools import departures, derived, doubted_winds
from sondedb.qc.tools.doubted_winds import extra_speed_ms
from sondedb.qc.tools.peaks import POINTS_FOR_A_PEAK, Peaks
from sondedb.qc.traces import M_PER_KM, Trace

_AGAINST = "the levels around it"
_END_GAP_M = 1000
"""Added to the gap at either end of a sounding, where only one level speaks against a wind."""
_SMEARED_FACTOR = 1.1
"""On the limit for a peak that is spread over several rows, as a real jet is."""
_EACH_FOOT_SHARE = 0.5
"""Of the limit: how far a spike must be from each foot. Less, and it is the edge of a shear layer."""
_FEET_AGREE_SHARE = 0.5
"""Of a peak's departure: two feet that differ by less agree with each other."""
_CLOSE_UNDER_TOP_M = 500
"""A light last wind is blamed only if the level below is this close."""

_LOW_JET_TOP_M = 1000.0
"""Above the lowest wind: the highest that a katabatic jet is taken to lie."""
_LOW_JET_SHEAR_SHARE = 0.6
"""Of its speed: the most by which it differs from the wind at the ground."""
_LOW_JET_FACTOR = 2
"""On the limit for such a jet."""

_AGREEING_SHARE = 0.7
"""Of the departure that is grossly wrong: that which counts as evidence."""
_JET_GAP_KM = 0.7
"""Between levels that are further apart, a real jet is as sharp as a spike."""
_JET_SPEED_SHARE = 0.5
"""Of a peak's departure: the part that must be extra speed, and not a turn, for it to look like a jet."""
_TURNING_GAP_KM = 1.5
"""Between levels that are further apart, the wind can also turn right round, as in the tropical stratosphere."""
_WIDE_GAP_KM = 3.0
_WIDE_GAP_GROWTH_MS_PER_KM = 6
"""Beyond that gap the limit grows again by this much, as a polar night jet does."""
_SHARED_JET_FACTOR = 2
"""On the limit for such a wind, if the other launches are about as fast."""
_EDGE_GROWTH_FACTOR = 1.5
_WIDEST_EDGE_M = 1500
"""At the edge of a fast layer, so many times `growth_ms` is ordinary shear, over up to this gap."""


@check(version=4, source="Our own", weighed=True)
def wind_spike(
    evidence: Evidence,
    *,
    spike_ms: Annotated[float, "m/s: vector departure from two close neighbours that is grossly wrong"] = 22.0,
    growth_ms: Annotated[float, "m/s per km: its growth with the distance to the nearer of them"] = 7.0,
    most_ms: Annotated[float, "m/s: where that growth ends"] = 33.0,
    change_ms: Annotated[float, "m/s: how much faster than in the launches before and after a false jet is"] = 20.0,
) -> Findings:
    """Winds stand out from the levels around them, also at either end or smeared over interpolated rows.

    Where the levels are far apart a jet is as sharp as a spike, so there a wind is grossly wrong only if the other
    launches lack it. The limit is doubled for a katabatic jet, which is known by the gale that blows at the ground.
    """
    levels = doubted_winds.of_levels(evidence)
    peaks = Peaks.of(levels)
    gap_km = _nearer_gap_km(peaks)
    gross_ms = np.minimum(spike_ms + growth_ms * gap_km, most_ms)
    gross_ms += _WIDE_GAP_GROWTH_MS_PER_KM * (gap_km - _WIDE_GAP_KM).clip(0)
    gross_ms[peaks.last > peaks.first] *= _SMEARED_FACTOR
    gross_ms[~peaks.is_first & is_low_jet(peaks.trace, peaks.point)] *= _LOW_JET_FACTOR
    limit_ms = _AGREEING_SHARE * gross_ms
    is_spike = _stands_out_from_both_feet(peaks, limit_ms) & ~_may_be_real_lull(peaks)
    is_gross = _stands_out_from_both_feet(peaks, gross_ms)
    is_gross &= np.abs(levels.error) >= _raised_where_sparse_ms(evidence, levels, gross_ms, change_ms)

    findings = Findings(evidence.batch, tested=derived.wind(evidence).has_points(at_least=POINTS_FOR_A_PEAK))
    findings.testimony = [
        Testimony(
            levels, Line.VERTICAL, _AGAINST, np.where(is_spike, levels.error, np.nan), limit_ms, is_gross=is_gross
        ),
        _by_edges(doubted_winds.of_layers(evidence), spike_ms, growth_ms),
    ]
    return findings


def _raised_where_sparse_ms(evidence: Evidence, levels: Doubts, gross_ms: Floats, change_ms: float) -> Floats:
    """The limit stays as it is for a wind that is `change_ms` faster than in the other launches, or has none."""
    peaks = Peaks.of(levels)
    gap_km = _nearer_gap_km(peaks)
    looks_like_jet = ~peaks.is_end & (np.abs(extra_speed_ms(peaks)) > _JET_SPEED_SHARE * np.abs(levels.error))
    is_sparse = gap_km > np.where(looks_like_jet, _JET_GAP_KM, _TURNING_GAP_KM)
    unlike_others_ms = levels.sign * departures.of_doubts(evidence, levels).best
    return np.where(is_sparse & (unlike_others_ms < change_ms), _SHARED_JET_FACTOR * gross_ms, gross_ms)


def _by_edges(layers: Doubts, spike_ms: float, growth_ms: float) -> Testimony:
    """A layer of wrong winds begins and ends with a jump. A real one, a hurricane too, builds up."""
    trace = layers.trace

    def jump_ms(inside: Ints, outside: Ints) -> Floats:
        gap_km = np.abs(trace.altitude_m[inside] - trace.altitude_m[outside]).clip(max=_WIDEST_EDGE_M) / M_PER_KM
        beyond_shear_ms = (
            np.abs(trace.values[inside] - trace.values[outside]) - _EDGE_GROWTH_FACTOR * growth_ms * gap_km
        )
        return np.where(inside == outside, np.nan, beyond_shear_ms.clip(0))

    smaller_jump_ms = np.fmin(jump_ms(layers.first, layers.below), jump_ms(layers.last, layers.above))
    smaller_jump_ms[layers.first == layers.last] = np.nan  # a single wind is judged as a level
    is_gale = is_low_jet(trace, layers.last) & (layers.first == layers.below)
    limit_ms = np.where(is_gale, _LOW_JET_FACTOR * spike_ms, spike_ms)
    return Testimony(layers, Line.VERTICAL, _AGAINST, smaller_jump_ms, limit_ms)


def _nearer_gap_km(peaks: Peaks) -> Floats:
    """The distance to the nearer foot; at an end, to the only one and `_END_GAP_M` more."""
    at_end_m = _END_GAP_M + peaks.gap_below_m + peaks.gap_above_m
    gap_m = np.where(peaks.is_end, at_end_m, np.minimum(peaks.gap_below_m, peaks.gap_above_m))
    return np.asarray(gap_m / M_PER_KM)


def is_low_jet(trace: Trace, points: Ints | Index) -> Bools:
    """Whether each wind is close to the ground, and much of it blows there too."""
    shear_ms = np.abs(trace.values[points] - trace.values[trace.start_of(points)])
    reaches_ground = shear_ms < _LOW_JET_SHEAR_SHARE * np.abs(trace.values[points])
    return np.asarray(reaches_ground & (trace.above_start_m(points) < _LOW_JET_TOP_M))


def _stands_out_from_both_feet(peaks: Peaks, limit_ms: Floats) -> Bools:
    """An end has only one foot. Of a stretch of two points, neither can be said to stand out."""
    smaller_step_ms = np.minimum(np.abs(peaks.step_below), np.abs(peaks.step_above))
    stretch_length = peaks.trace.end_of(peaks.point) - peaks.trace.start_of(peaks.point) + 1
    stands_out = peaks.is_end | (smaller_step_ms >= _EACH_FOOT_SHARE * limit_ms)
    return np.asarray(stands_out & (stretch_length >= POINTS_FOR_A_PEAK))


def _may_be_real_lull(peaks: Peaks) -> Bools:
    """A light wind is blamed only if it is sure to be the odd one out, which that at the ground never is."""
    feet_disagree = np.abs(peaks.step_below + peaks.step_above) > _FEET_AGREE_SHARE * np.abs(peaks.departure)
    is_lone_end = peaks.is_first | (peaks.gap_below_m > _CLOSE_UNDER_TOP_M)
    is_doubtful = np.where(peaks.is_end, is_lone_end, feet_disagree)
    return np.asarray(is_doubtful & (extra_speed_ms(peaks) < 0))
