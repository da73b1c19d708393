"""Points of a trace that stand out from those around them.

The constants are empirical choices.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sondedb.numerics.types import Bools, Floats, Ints
from sondedb.qc.doubts import Doubts
from sondedb.qc.traces import SCALE_HEIGHT_M, SEA_LEVEL_HPA, Trace, Values

DOWN = -1
UP = 1
POINTS_FOR_A_PEAK = 3
"""Itself, and two others to compare it with."""

_GAP_PADDING_M = 1
"""Added to gaps, so that two levels at one pressure cause no division by zero."""


@dataclass(frozen=True)
class Peaks:
    """Points of a trace, each between its two *feet*: the nearest reported points `below` and `above` it.

    At an end of a stretch, one foot is the point itself. Every array here has an element per peak.
    """

    trace: Trace
    point: Ints
    below: Ints
    above: Ints

    @classmethod
    def at(cls, trace: Trace, points: Ints, rounding: float) -> Peaks:
        """These points, with the feet that `feet` finds for them."""
        return cls(trace, points, feet(trace, points, DOWN, rounding), feet(trace, points, UP, rounding))

    @classmethod
    def of(cls, doubts: Doubts) -> Peaks:
        """The peaks of doubts of single levels."""
        return cls(doubts.trace, doubts.core[0], doubts.below, doubts.above)

    def as_doubts(self, variable: str, error: Floats) -> Doubts:
        """Each peak in doubt, with the rows that were interpolated from it."""
        return Doubts(variable, self.trace, self.first, self.last, self.below, self.above, error, peak=self.point)

    def __len__(self) -> int:
        return len(self.point)

    def where(self, keep: Bools | Ints) -> Peaks:
        return Peaks(self.trace, self.point[keep], self.below[keep], self.above[keep])

    @cached_property
    def level(self) -> Ints:
        return self.trace.level[self.point]

    @cached_property
    def row(self) -> Ints:
        return self.trace.row(self.point)

    @cached_property
    def altitude_m(self) -> Floats:
        return self.trace.altitude_m[self.point]

    @cached_property
    def values(self) -> Values:
        return self.trace.values[self.point]

    @cached_property
    def is_first(self) -> Bools:
        """Whether it is the lowest point of its stretch."""
        return np.asarray(self.below == self.point)

    @cached_property
    def is_last(self) -> Bools:
        """Whether it is the highest point of its stretch."""
        return np.asarray(self.above == self.point)

    @cached_property
    def is_end(self) -> Bools:
        return self.is_first | self.is_last

    @cached_property
    def first(self) -> Ints:
        """The lowest point that a fault at the peak has spoiled."""
        return np.minimum(self.below + 1, self.point)

    @cached_property
    def last(self) -> Ints:
        """The highest point that a fault at the peak has spoiled."""
        return np.maximum(self.above - 1, self.point)

    @cached_property
    def gap_below_m(self) -> Floats:
        return np.abs(self.altitude_m - self.trace.altitude_m[self.below])

    @cached_property
    def gap_above_m(self) -> Floats:
        return np.abs(self.trace.altitude_m[self.above] - self.altitude_m)

    @cached_property
    def step_below(self) -> Values:
        """The change from the lower foot up to the peak."""
        return np.asarray(self.values - self.trace.values[self.below])

    @cached_property
    def step_above(self) -> Values:
        """The change from the peak up to the upper foot."""
        return np.asarray(self.trace.values[self.above] - self.values)

    @cached_property
    def share(self) -> Floats:
        """How far it lies from the lower foot to the upper; 1 at the bottom of a stretch and 0 at its top."""
        share = (self.gap_below_m + _GAP_PADDING_M) / (self.gap_below_m + self.gap_above_m + 2 * _GAP_PADDING_M)
        share[self.is_last] = 0
        share[self.is_first] = 1
        return share

    @cached_property
    def departure(self) -> Values:
        """The value less the straight line between the feet; at an end, less the one foot."""
        return np.asarray(self.step_below - self.share * (self.step_below + self.step_above))


_MOST_INTERPOLATED_ROWS = 20
"""On one side of a peak. It bounds the search in a smooth profile of high resolution."""
_WIDEST_INTERPOLATED_GAP_M = 1000.0
"""A row that is further from the one before it is taken as reported."""
_DEEPEST_SMEAR_HPA = 99.0
"""So is a row that is further from the peak, which limits what one spike can mask."""
_LINE_SLACK = 0.1
"""How far an interpolated row may lie off the line, as a share of the line's change to the nearer of its ends."""
_WIND_LINE_SLACK = 0.3
"""The same for a wind. Directions are interpolated apart from speeds, which bends the line."""
_TINY_M = 1e-3
"""Prevents a division by zero."""


def feet(trace: Trace, peaks: Ints, direction: int, rounding: float) -> Ints:
    """The nearest reported point on one side of each peak; the peak itself at the end of a stretch.

    Some sources interpolate rows between the reported ones, which smears one wrong value over many. Those are skipped.

    Parameters
    ----------
    peaks : points of the trace.
    direction : `DOWN` or `UP`.
    rounding : how far rounding can move a value off a straight line, in the trace's unit.
    """
    end = trace.end_of(peaks) if direction == UP else trace.start_of(peaks)
    foot = np.where(peaks == end, peaks, peaks + direction)
    searching = np.flatnonzero(foot != end)
    for _ in range(_MOST_INTERPOLATED_ROWS):
        if not len(searching):
            break
        searching = searching[_is_interpolated(trace, peaks[searching], foot[searching], direction, rounding)]
        foot[searching] += direction
        searching = searching[foot[searching] != end[searching]]
    return foot


def _is_interpolated(trace: Trace, peak: Ints, point: Ints, direction: int, rounding: float) -> Bools:
    """Whether each point is near its peak, and on the straight line from the peak to the next point beyond."""
    altitude_m = trace.altitude_m
    beyond = point + direction
    point_m, peak_m, peak_value = altitude_m[point], altitude_m[peak], trace.values[peak]
    share = np.abs(point_m - peak_m) / (np.abs(altitude_m[beyond] - peak_m) + _TINY_M)
    line_change = trace.values[beyond] - peak_value
    off_line = np.abs(trace.values[point] - peak_value - share * line_change)
    slack = _WIND_LINE_SLACK if np.iscomplexobj(line_change) else _LINE_SLACK
    is_on_line = off_line <= rounding + slack * np.abs(line_change) * np.minimum(share, 1 - share)

    gap_m = np.abs(point_m - altitude_m[point - direction])
    relative_depth = np.exp(-point_m / SCALE_HEIGHT_M) - np.exp(-peak_m / SCALE_HEIGHT_M)
    depth_hpa = SEA_LEVEL_HPA * np.abs(relative_depth)
    return np.asarray(is_on_line & (gap_m <= _WIDEST_INTERPOLATED_GAP_M) & (depth_hpa < _DEEPEST_SMEAR_HPA))


_SPIKE_IN_BENDS = 5
"""A bend this many times smaller than a spike is worth judging, since a smeared spike bends each row only a little."""
_JUMP_IN_BENDS = 3
"""The step between two close points that makes both worth judging."""
_JUMP_GAP_M = 1000
"""How close those points are. Across a wider gap, a large step is ordinary."""
_BROAD_BEND_ROWS = 3
"""A broad bend is measured against the points this many rows below and above."""
_BROAD_BEND_IN_BENDS = 7
"""The second difference over those rows that is worth judging."""


def candidates(trace: Trace, smallest_spike: float) -> Ints:
    """A cheap first sieve: the points near the ends of the stretches, and those at a bend or beside a jump."""
    bend = smallest_spike / _SPIKE_IN_BENDS
    step = trace.step
    gap_m = trace.gap_m + _GAP_PADDING_M

    is_candidate = (trace.step_size > _JUMP_IN_BENDS * bend) & (gap_m < _JUMP_GAP_M)
    is_below_jump = is_candidate[1:]
    # The departure from the line between the two neighbours, with both sides multiplied by their distance.
    is_bent = np.abs(step[:-1] * gap_m[1:] - step[1:] * gap_m[:-1]) > bend * (gap_m[:-1] + gap_m[1:])
    is_candidate[:-1] |= is_bent | is_below_jump

    rows = _BROAD_BEND_ROWS
    second_difference = 2 * trace.values[rows:-rows] - trace.values[: -2 * rows] - trace.values[2 * rows :]
    is_candidate[rows:-rows] |= np.abs(second_difference) > _BROAD_BEND_IN_BENDS * bend

    # Near an end, that difference reaches into another sounding, which must have no say.
    for distance in range(rows):
        is_candidate[np.minimum(trace.firsts + distance, trace.lasts)] = True
        is_candidate[np.maximum(trace.lasts - distance, trace.firsts)] = True
    return np.flatnonzero(is_candidate)
