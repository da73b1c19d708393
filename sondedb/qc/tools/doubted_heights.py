"""Which heights are put in doubt.

The hydrostatic residual is the reported height less that which the temperatures give. Along right heights it stays
level. It falls into *segments* where it steps, and the question is which segments are the right ones. The cheapest
answer is taken: the segments that are kept should agree with each other, with the ground, and with the heights that
were expected, and as few as can be are dropped. The constants are empirical choices.
"""

from typing import NamedTuple

import numpy as np

from sondedb.numerics.types import Bools, Floats, Ints
from sondedb.qc.check import Evidence
from sondedb.qc.doubts import Doubts
from sondedb.qc.tools import departures, derived, hydrostatic, layers
from sondedb.qc.tools.hydrostatic import Residuals

_STEP_M = 55.0
"""A smaller step of the residual, beyond its noise, does not end a segment."""
_MOST_SEGMENTS = 60
"""In a sounding that has more, only its largest steps count."""

# What each choice costs. Keeping two segments costs the square of the step between them, in units of the smallest step.
_MOST_FOR_A_STEP = 12.0
_MOST_FOR_A_STEP_FROM_THE_GROUND = 6.0
_DROPPING_A_HEIGHT = 1.6
_DROPPING_EACH_MORE = 0.35
_MOST_FOR_DROPPING = 4.0
_DROPPING_THE_BOTTOM = 0.5
"""More for a lowest segment of several heights: an error is carried upward, as heights are summed from the ground."""
_DROPPING_THE_ONLY_SEGMENT = 2.25
"""It is dropped if it is about 105 m off the ground: one wrong elevation explains all its heights."""
_UNEXPECTED_SPREADS = 2.0
_MOST_FOR_UNEXPECTED = 5.0
"""Keeping a segment costs 1 for each spread by which it is further than `_UNEXPECTED_SPREADS` from the expected."""

_LAYER_EDGE_M = 60.0
_LAYER_EDGE_SPREADS = 2.5
"""A layer of unexpected heights reaches as far as they depart by both."""

_NOTHING = -1
_GROUND = -2


class Link(NamedTuple):
    """For each doubt, the layer between it and the nearest height that is kept on one side. NaN without one."""

    error_m: Floats
    """How much too high this layer finds the doubted heights."""
    rounding_m: Floats
    """The part of its noise that is not from the gaps between its temperatures."""
    coarseness_km2: Floats
    is_ground: Bools
    """Whether, for want of a height that is kept, it starts from the station's usual ground."""


class Segments(NamedTuple):
    doubts: Doubts
    below: Link
    above: Link


class _Dropped(NamedTuple):
    """A segment's first and last point, and the nearest points that are kept, which may be `_NOTHING` or `_GROUND`."""

    first: int
    last: int
    kept_below: int
    kept_above: int


def segments(evidence: Evidence) -> Segments:
    """The runs of heights that the other heights, the temperatures and the ground speak against."""
    return evidence.derived("doubted heights", [], lambda: _segments(evidence))


def of_layers(evidence: Evidence) -> Doubts:
    """The runs of heights that are far from the expected ones, whatever the temperatures."""
    return evidence.derived("unexpected heights", [], lambda: _of_layers(evidence))


def _of_layers(evidence: Evidence) -> Doubts:
    trace = derived.height(evidence)
    departure_m = departures.for_sieve(evidence, "height", trace)
    far = np.flatnonzero(np.abs(departure_m) >= _LAYER_EDGE_M)
    spread_m = departures.Points(evidence, "height", trace, far).change_spread()
    is_usual = np.abs(departure_m[far]) < _LAYER_EDGE_SPREADS * spread_m
    departure_m[far[is_usual]] = 0
    return layers.departing("height", trace, departure_m, [_LAYER_EDGE_M], _LAYER_EDGE_M)


def _segments(evidence: Evidence) -> Segments:
    residuals = hydrostatic.residuals(evidence)
    trace = residuals.trace
    steps = np.flatnonzero(np.abs(trace.step) > _STEP_M)
    size = _step_size(residuals, steps - 1, steps)
    ends_segment = size > 1
    steps = steps[ends_segment]
    size = size[ends_segment]
    is_off_ground = _step_size_from_ground(residuals, trace.firsts) > 1

    dropped = []
    step_rows = trace.row(steps)
    for row in np.union1d(step_rows, trace.row(trace.firsts[is_off_ground])):
        of_row = np.flatnonzero(step_rows == row)
        largest = of_row[np.argsort(-size[of_row], kind="stable")[:_MOST_SEGMENTS]]
        starts = np.sort(steps[largest])
        points = trace.stretches.row(row)
        first = np.append(points.start, starts)
        last = np.append(starts, points.stop) - 1
        dropped += _dropped(evidence, residuals, first, last)
    first, last, kept_below, kept_above = np.array(dropped, int).reshape(-1, len(_Dropped._fields)).T

    below = _link(residuals, kept_below, first)
    above = _link(residuals, kept_above, last)
    is_nearer_above = np.isnan(below.error_m) | (
        np.isfinite(above.error_m) & (above.coarseness_km2 < below.coarseness_km2)
    )
    error_m = np.where(is_nearer_above, above.error_m, below.error_m)
    # A segment's neighbours may be wrong too, so it takes none of them as its feet.
    return Segments(Doubts("height", trace, first, last, below=first, above=last, error=error_m), below, above)


def _step_size(residuals: Residuals, lower: Ints, upper: Ints) -> Floats:
    """In units of the smallest step that ends a segment."""
    return np.abs(residuals.unexplained_m(lower, upper)) / (_STEP_M + residuals.noise_m(lower, upper))


def _step_size_from_ground(residuals: Residuals, points: Ints) -> Floats:
    return np.abs(residuals.off_ground_m(points)) / (_STEP_M + residuals.noise_from_ground_m(points))


def _dropped(evidence: Evidence, residuals: Residuals, first: Ints, last: Ints) -> list[_Dropped]:
    """Of one sounding's segments, those that the cheapest choice drops."""
    kept = _cheapest_choice(residuals, first, last, _cost_of_keeping(evidence, residuals, first, last))
    under_all = _GROUND if np.isfinite(residuals.off_ground_m(first[:1])).all() else _NOTHING
    dropped = []
    for segment in range(len(first)):
        if segment not in kept:
            below = max((last[other] for other in kept if other < segment), default=under_all)
            above = min((first[other] for other in kept if other > segment), default=_NOTHING)
            dropped.append(_Dropped(first[segment], last[segment], below, above))
    return dropped


def _cheapest_choice(residuals: Residuals, first: Ints, last: Ints, keeping: Floats) -> list[int]:
    """The segments to keep, by dynamic programming from the ground up."""
    dropping = np.minimum(_DROPPING_A_HEIGHT + _DROPPING_EACH_MORE * (last - first), _MOST_FOR_DROPPING)
    if last[0] > first[0]:
        dropping[0] += _DROPPING_THE_BOTTOM
    dropping_up_to = np.cumsum(dropping)
    dropping_below = dropping_up_to - dropping
    from_ground = np.minimum(_step_size_from_ground(residuals, first) ** 2, _MOST_FOR_A_STEP_FROM_THE_GROUND)

    # cost[j] is that of the best choice that keeps segment j and none above it.
    # previous[j] is the next that it keeps.
    cost = dropping_below + np.nan_to_num(from_ground) + keeping
    previous = np.full(len(first), _NOTHING)
    for j in range(1, len(first)):
        stepping = np.minimum(_step_size(residuals, last[:j], np.full(j, first[j])) ** 2, _MOST_FOR_A_STEP)
        dropping_between = dropping_below[j] - dropping_up_to[:j]
        by_previous = cost[:j] + stepping + dropping_between + keeping[j]
        if by_previous.min() < cost[j]:
            cost[j] = by_previous.min()
            previous[j] = by_previous.argmin()

    total = cost + dropping_up_to[-1] - dropping_up_to
    dropping_all = _DROPPING_THE_ONLY_SEGMENT if len(first) == 1 else dropping_up_to[-1]
    if np.isfinite(from_ground[0]) and dropping_all < total.min():
        return []  # the ground speaks against them all
    kept = [int(total.argmin())]
    while previous[kept[-1]] != _NOTHING:
        kept.append(int(previous[kept[-1]]))
    return kept


def _cost_of_keeping(evidence: Evidence, residuals: Residuals, first: Ints, last: Ints) -> Floats:
    runs = Doubts("height", residuals.trace, first, last, first, last, error=np.zeros(len(first)))
    points = departures.Points(evidence, "height", residuals.trace, runs.members.point)
    spreads = runs.mean(points.from_expected() / np.maximum(points.change_spread(), departures.LEAST_HEIGHT_SPREAD_M))
    return np.asarray((np.abs(np.nan_to_num(spreads)) - _UNEXPECTED_SPREADS).clip(0, _MOST_FOR_UNEXPECTED))


def _link(residuals: Residuals, kept: Ints, doubted: Ints) -> Link:
    """From the points that are kept on one side to the nearer ends of the doubts."""
    other = np.where(kept >= 0, kept, doubted)
    lower, upper = np.minimum(other, doubted), np.maximum(other, doubted)
    error_m = np.where(kept >= 0, np.sign(doubted - other) * residuals.unexplained_m(lower, upper), np.nan)
    is_ground = kept == _GROUND
    return Link(
        error_m=np.where(is_ground, residuals.off_ground_m(doubted), error_m),
        rounding_m=np.where(is_ground, residuals.noise_from_ground_m(doubted), residuals.rounding_m(lower, upper)),
        coarseness_km2=residuals.layer_coarseness_km2(lower, upper),
        is_ground=is_ground,
    )
