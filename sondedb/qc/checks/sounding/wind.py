"""Checks of a sounding's winds against each other.

Winds are complex numbers, u + iv, so `abs` of a difference is the size of the vector difference. The constants are
empirical choices.
"""

from typing import Annotated

import numpy as np

from sondedb.numerics.types import Bools, Floats
from sondedb.observations.judgement import Severity
from sondedb.qc.check import Evidence, Findings, check
from sondedb.qc.checks.sounding.wind_spikes import is_low_jet
from sondedb.qc.tools import derived
from sondedb.qc.tools.doubted_winds import faster_by_ms
from sondedb.qc.tools.peaks import POINTS_FOR_A_PEAK
from sondedb.qc.tools.transcription_errors import explain_direction
from sondedb.qc.tools.wording import place, subject
from sondedb.qc.traces import M_PER_KM, Trace

_STILL_FAST_SHARE = 0.5
"""Of a jump: a wind that differs by more from the slow side of the jump still belongs to its fast side."""


@check(version=3, source="Our own", late=True)
def wind_shear(
    evidence: Evidence,
    *,
    suspect_ms: Annotated[float, "m/s: vector change between two close levels that warns"] = 22.0,
    bad_ms: Annotated[float, "m/s: the change that is impossible"] = 33.0,
    growth_ms: Annotated[float, "m/s per km: the growth of both with the gap"] = 18.0,
) -> Findings:
    """The wind changes too much from one level to the next. The faster side is blamed, for as long as it stays fast.

    The top of a gale that reaches down to the ground, as a katabatic wind does, only warns.
    """
    soundings = evidence.batch
    trace = derived.wind(evidence)
    findings = Findings(soundings, tested=trace.has_points(at_least=2))
    change_ms = trace.step_size
    excess_ms = change_ms - growth_ms * trace.gap_m / M_PER_KM
    last_explained = -1
    for point in np.flatnonzero(excess_ms > min(suspect_ms, bad_ms)):
        if point <= last_explained:
            continue
        bottom, top = trace.level[[point - 1, point]]
        message = f"The wind changes by {change_ms[point]:.0f} m/s {place(soundings, bottom, top)}."
        first, last = _fast_side(trace, int(point))
        if excess_ms[point] > bad_ms and not _is_top_of_surface_gale(trace, int(point), first, last):
            severity, close_limit_ms = Severity.BAD, bad_ms
            bottom, top = trace.level[[first, last]]
            # The jump back, above the fast winds, needs no flag of its own.
            last_explained = last + 1
        else:
            severity, close_limit_ms = Severity.SUSPECT, suspect_ms
        limit_ms = close_limit_ms + change_ms[point] - excess_ms[point]
        findings.flag_layer(bottom, top, "wind", severity, message, value=change_ms[point], threshold=limit_ms)
    return findings


def _fast_side(trace: Trace, point: int) -> tuple[int, int]:
    """The first and last point of the run of fast winds on one side of the jump from `point - 1` to `point`.

    If both sides are equally fast, it is the upper.
    """
    start, end = trace.bounds(point)
    least_ms = _STILL_FAST_SHARE * abs(trace.step[point])
    below, above = trace.values[point - 1], trace.values[point]
    if faster_by_ms(above, below) >= 0:
        count = _count_leading(np.abs(trace.values[point : end + 1] - below) > least_ms)
        return point, point + count - 1
    count = _count_leading(np.abs(trace.values[start:point][::-1] - above) > least_ms)
    return point - count, point - 1


def _count_leading(is_fast: Bools) -> int:
    """How many are true before the first that is not. If the first is not, the jump is nil, and all count."""
    return int(np.append(is_fast, False).argmin()) or len(is_fast)


def _is_top_of_surface_gale(trace: Trace, point: int, first: int, last: int) -> bool:
    """Whether the fast winds from `first` to `last` lie under the jump at `point`, and reach down to the ground."""
    second_lowest = trace.start_of(point) + 1
    return bool(last < point and first <= second_lowest <= last and is_low_jet(trace, last))


_STEADY_SHARE = 0.5
"""Of `turn_deg`: two neighbours whose directions differ by less agree with each other."""


@check(version=3, source="Our own", late=True)
def direction_spike(
    evidence: Evidence,
    *,
    turn_deg: Annotated[float, "degrees: from both neighbours, which agree with each other"] = 90.0,
    least_ms: Annotated[float, "m/s: lighter winds may turn as they like"] = 7.0,
    within_m: Annotated[float, "m: how near both neighbours must be"] = 1500.0,
) -> Findings:
    """The wind turns right round at one level, and back again at the next."""
    soundings = evidence.batch
    trace = derived.wind(evidence)
    findings = Findings(soundings, tested=trace.has_points(at_least=POINTS_FOR_A_PEAK))
    # A turn by the angle a changes a wind by at least 2 V sin(a / 2), where V is the lower speed. Half makes a sieve.
    least_step_ms = least_ms * np.sin(np.radians(turn_deg) / 2)
    is_sharp_step = (trace.step_size >= least_step_ms) & (trace.gap_m <= within_m)
    points = np.flatnonzero(is_sharp_step[:-1] & is_sharp_step[1:])

    # Reported speeds and directions often lie exactly on a limit, where the rounding of u and v would decide.
    levels = trace.level[np.stack([points - 1, points, points + 1])]
    below_deg, middle_deg, above_deg = soundings["wind_direction_deg"][levels]
    slowest_ms = soundings["wind_speed_ms"][levels].min(axis=0)
    turned_deg = np.minimum(_angle_between_deg(middle_deg, below_deg), _angle_between_deg(middle_deg, above_deg))
    neighbours_agree = _angle_between_deg(above_deg, below_deg) < _STEADY_SHARE * turn_deg
    for i in np.flatnonzero((turned_deg >= turn_deg) & neighbours_agree & (slowest_ms >= least_ms)):
        level = trace.level[points[i]]
        explanation = explain_direction(soundings, level, trace.values[[points[i] - 1, points[i] + 1]])
        message = (
            f"{subject(soundings, 'wind', level, level)} turned {turned_deg[i]:.0f}° from the levels on both sides."
        )
        findings.flag_layer(
            level,
            level,
            "wind",
            Severity.SUSPECT,
            message + explanation.sentence,
            value=turned_deg[i],
            threshold=turn_deg,
            proposal=explanation.proposal,
        )
    return findings


def _angle_between_deg(one_deg: Floats, other_deg: Floats) -> Floats:
    """From 0 to 180."""
    return np.asarray(np.abs((one_deg - other_deg + 180) % 360 - 180))


_LIGHT_WIND_MS = 3
"""A wind that is no faster may well be reported unchanged through a deep layer."""


@check(version=2, source="IGRA's test for vertical runs, with our own thresholds", late=True)
def stuck_wind(
    evidence: Evidence,
    *,
    depth_hpa: Annotated[float, "hPa: depth of a run of one speed and direction"] = 200.0,
    levels: Annotated[int, "levels: the least in such a run"] = 6,
) -> Findings:
    """A wind that is not light does not change at all through a deep layer."""
    soundings = evidence.batch
    trace = derived.wind(evidence)
    # The depth is in hPa, so the winds that have only a height, which make the later stretches, cannot be judged.
    winds_with_pressure = trace.stretches.lengths[: len(soundings)]
    findings = Findings(soundings, tested=winds_with_pressure >= max(levels, 1))
    runs = trace.constant_runs(soundings["pressure_hpa"])
    speed_ms = soundings["wind_speed_ms"][trace.level[runs.last]]
    for i in np.flatnonzero((runs.depth_hpa >= depth_hpa) & (runs.lengths >= levels) & (speed_ms > _LIGHT_WIND_MS)):
        bottom, top = trace.level[[runs.first[i], runs.last[i]]]
        message = f"The wind does not change at all {place(soundings, bottom, top)}."
        findings.flag_layer(
            bottom, top, "wind", Severity.SUSPECT, message, value=runs.depth_hpa[i], threshold=depth_hpa
        )
    return findings
