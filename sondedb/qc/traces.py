"""One variable of many soundings with its holes closed up, and the levels that stand out from it."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sondedb.numerics.ragged import Ragged
from sondedb.numerics.types import Bools, Floats, Index, Ints
from sondedb.observations.batch import Batch
from sondedb.physics import thermo

Values = NDArray[Any]
"""Real, or for the wind complex: u + iv."""

SCALE_HEIGHT_M = 7300.0
WIDEST_GAP_M = 5200.0
"""From 20 to 10 hPa, the widest layer between standard levels. Nothing is known across a wider one."""
_SEA_LEVEL_HPA = 1013.25
_APART_M = 1e6
"""More than any sounding's depth, so that soundings laid end to end on one axis do not meet."""
_LEAST_GAP_M = 150.0
"""Added to gaps when spikes are compared, so that noise between close levels does not decide."""
_MOST_INTERPOLATED_ROWS, _WIDEST_INTERPOLATED_M, _DEEPEST_SMEAR_HPA = 20, 1000.0, 99.0
_MOST_ROUNDS = 8


def altitude_m(pressure_hpa: Any) -> Floats:
    """Height in an isothermal atmosphere: a vertical axis that no wrong height or temperature can bend."""
    return SCALE_HEIGHT_M * np.log(_SEA_LEVEL_HPA / thermo.positive(pressure_hpa))


@dataclass(frozen=True, eq=False)
class Trace:
    """Values `y` at altitudes `x`, in stretches: a sounding's levels that have a pressure make one, and those that
    have only a height another. A "point" is a place in these arrays, and `index` gives its flat index in the batch."""

    stretches: Ragged
    index: Ints
    x: Floats
    y: Values
    count: int
    """Of soundings."""

    @classmethod
    def of(cls, soundings: Batch, altitude: Floats, values: Values, *, by_height: bool = False) -> Trace:
        """With `by_height`, levels without a pressure are kept."""
        known, placed = np.isfinite(values), np.isfinite(altitude)
        index = np.flatnonzero(known & placed)
        x, lengths = altitude[index], np.diff(np.searchsorted(index, soundings.ragged.offsets))
        if by_height and len(others := np.flatnonzero(known & ~placed & np.isfinite(soundings["height_m"]))):
            index, x = np.append(index, others), np.append(x, soundings["height_m"][others])
            lengths = np.append(lengths, np.diff(np.searchsorted(others, soundings.ragged.offsets)))
        return cls(Ragged.of_lengths(lengths), index, x, values[index], len(soundings))

    def where(self, keep: Bools) -> Trace:
        return Trace(self.stretches.where(keep), self.index[keep], self.x[keep], self.y[keep], self.count)

    def row(self, points: Any) -> Ints:
        """The soundings that these points belong to."""
        return np.asarray((np.searchsorted(self.stretches.offsets, points, side="right") - 1) % max(self.count, 1))

    def tested(self, least: int) -> Bools:
        """Which soundings have a stretch of that many points."""
        return (
            np.bincount(self.row(self.stretches.offsets[:-1][self.stretches.lengths >= least]), minlength=self.count)
            > 0
        )

    @cached_property
    def firsts(self) -> Ints:
        return self.stretches.offsets[:-1][self.stretches.lengths > 0]

    @cached_property
    def lasts(self) -> Ints:
        return self.stretches.offsets[1:][self.stretches.lengths > 0] - 1

    @cached_property
    def gap(self) -> Floats:
        """From the point below, in metres; NaN at the start of a stretch."""
        return np.abs(self.difference(self.x))

    @cached_property
    def step(self) -> Values:
        return self.difference(self.y)

    def difference(self, values: Values) -> Values:
        change = np.diff(values, prepend=values[:1])
        change[self.firsts] = np.nan
        return change

    def bounds(self, points: Any) -> tuple[Ints, Ints]:
        """The first and the last point of the stretches that hold these."""
        stretch = np.searchsorted(self.stretches.offsets, points, side="right")
        return self.stretches.offsets[stretch - 1], self.stretches.offsets[stretch] - 1

    def stretch(self, point: Index) -> tuple[int, int]:
        """`bounds` of one point."""
        first, last = self.bounds(point)
        return int(first), int(last)

    def at(self, altitudes: Floats, *, max_gap_m: float) -> Floats:
        """As (stretch, altitude), on one grid or one per stretch: NaN outside a stretch and across a wider gap."""
        wanted = np.arange(len(self.stretches))[:, None] * _APART_M + altitudes
        if not len(self.x):
            return np.full(wanted.shape, np.nan)
        axis = self._axis
        upper = np.searchsorted(axis, wanted - 0.01).clip(0, len(axis) - 1)
        lower = np.where(np.abs(axis[upper] - wanted) <= 0.01, upper, upper - 1).clip(0)
        span = axis[upper] - axis[lower]
        share = (wanted - axis[lower]) / np.maximum(span, 0.01)
        inside = (span <= max_gap_m) & (np.abs(share) <= 1.001)
        return np.where(inside, self.y[lower] + share * (self.y[upper] - self.y[lower]), np.nan)

    @cached_property
    def _axis(self) -> Floats:
        return np.maximum.accumulate(self.stretches.spread(np.arange(len(self.stretches)) * _APART_M) + self.x)

    def foot(self, peaks: Ints, way: int, rounding: float) -> Ints:
        """The nearest reported point below (-1) or above (1) each peak; the peak itself at the end of a stretch.

        Some sources interpolate rows between the reported ones, which smears one wrong value over many. A row on the
        straight line from the peak to the next row is taken for such a one.
        """
        end = self.bounds(peaks)[way > 0]
        foot = np.where(peaks == end, peaks, peaks + way)
        going = np.flatnonzero(foot != end)
        for _ in range(_MOST_INTERPOLATED_ROWS):
            peak, here, beyond = peaks[going], foot[going], foot[going] + way
            share = np.abs(self.x[here] - self.x[peak]) / (np.abs(self.x[beyond] - self.x[peak]) + 1e-3)
            leg = self.y[beyond] - self.y[peak]
            off = np.abs(self.y[here] - self.y[peak] - share * leg)
            # Directions are interpolated apart from speeds, which bends the line of a wind.
            slack = 0.3 if np.iscomplexobj(leg) else 0.1
            straight = off <= rounding + slack * np.abs(leg) * np.minimum(share, 1 - share)
            depth = _SEA_LEVEL_HPA * np.abs(np.diff(np.exp(-self.x[[peak, here]] / SCALE_HEIGHT_M), axis=0)[0])
            close = np.abs(self.x[here] - self.x[here - way]) <= _WIDEST_INTERPOLATED_M
            going = going[straight & close & (depth < _DEEPEST_SMEAR_HPA)]
            foot[going] += way
            going = going[foot[going] != end[going]]
        return foot


@dataclass(frozen=True)
class Peaks:
    """Points of a trace, each between its two feet. At an end of a stretch one foot is the point itself."""

    trace: Trace
    point: Ints
    below: Ints
    above: Ints

    @classmethod
    def at(cls, trace: Trace, points: Ints, rounding: float) -> Peaks:
        return cls(trace, points, trace.foot(points, -1, rounding), trace.foot(points, 1, rounding))

    def where(self, keep: Bools | Ints) -> Peaks:
        return Peaks(self.trace, self.point[keep], self.below[keep], self.above[keep])

    @property
    def is_first(self) -> Bools:
        return np.asarray(self.below == self.point)

    @property
    def is_last(self) -> Bools:
        return np.asarray(self.above == self.point)

    @property
    def first(self) -> Ints:
        """The lowest point that a fault at the peak has spoiled."""
        return np.minimum(self.below + 1, self.point)

    @property
    def last(self) -> Ints:
        return np.maximum(self.above - 1, self.point)

    @cached_property
    def gaps(self) -> tuple[Floats, Floats]:
        x = self.trace.x
        return np.abs(x[self.point] - x[self.below]), np.abs(x[self.above] - x[self.point])

    @cached_property
    def steps(self) -> tuple[Values, Values]:
        """Up to the peak, and on from it."""
        y = self.trace.y
        return y[self.point] - y[self.below], y[self.above] - y[self.point]

    @cached_property
    def size(self) -> Values:
        """From the straight line between the feet; at an end, from the one foot."""
        (under, over), (rise, onward) = self.gaps, self.steps
        share = np.where(self.is_first, 1, np.where(self.is_last, 0, (under + 1) / (under + over + 2)))
        return np.asarray(rise - share * (rise + onward))

    def likeliest(self, rise: Values, onward: Values) -> Bools:
        """A wrong value makes its neighbours look wrong too. Of those that touch, this picks the one whose removal
        leaves the smoothest profile, given the unusual parts of the steps."""
        under, over = (gap + _LEAST_GAP_M for gap in self.gaps)
        bridge = np.where(self.is_first | self.is_last, 0, np.abs(rise + onward) ** 2 / (under + over))
        gains = np.zeros(len(self.trace.x))
        gains[self.point] = gain = np.abs(rise) ** 2 / under + np.abs(onward) ** 2 / over - bridge
        lower = np.maximum(gains[self.below], gains[np.maximum(self.point - 1, self.below)])
        upper = np.maximum(gains[self.above], gains[np.minimum(self.point + 1, self.above)])
        return np.asarray((self.is_first | (gain >= lower)) & (self.is_last | (gain > upper)))


def spikes(
    trace: Trace, judge: Callable[[Peaks], Floats], *, least: float, rounding: float
) -> Iterator[tuple[Peaks, Floats]]:
    """The peaks to which `judge` gives a threshold that they passed, and not NaN, with those thresholds.

    Soundings that had any are searched again without them, since one spike can hide another.
    """
    for _ in range(_MOST_ROUNDS):
        peaks = Peaks.at(trace, _corners(trace, least), rounding)
        thresholds = judge(peaks)
        found = peaks.where(np.isfinite(thresholds))
        if not len(found.point):
            return
        yield found, thresholds[np.isfinite(thresholds)]
        keep = np.zeros(len(trace.x), bool)
        for start, end in zip(*trace.bounds(found.point), strict=True):
            keep[start : end + 1] = True
        for first, last in zip(found.first, found.last, strict=True):
            keep[first : last + 1] = False
        trace = trace.where(keep)


def _corners(trace: Trace, least: float) -> Ints:
    """The ends of the stretches, and the points at and beside a bend of at least that much: a cheap first sieve."""
    step, gap = trace.step, trace.gap + 1
    bent = np.abs(step[:-1] * gap[1:] - step[1:] * gap[:-1]) > least * (gap[:-1] + gap[1:])
    near = np.abs(step) > 3 * least
    near &= gap < 1000
    near[:-1] |= bent | near[1:]
    near[3:-3] |= np.abs(2 * trace.y[3:-3] - trace.y[:-6] - trace.y[6:]) > 7 * least
    near[trace.firsts] = near[trace.lasts] = True
    return np.flatnonzero(near)
