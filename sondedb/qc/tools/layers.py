"""Finding the layers of a trace that depart from what was expected of them."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import product

import numpy as np

from sondedb.numerics.ragged import Ragged
from sondedb.numerics.types import Floats, Ints
from sondedb.qc.doubts import LEAST_WEIGHT_M, MOST_WEIGHT_M, Doubts
from sondedb.qc.traces import Trace

_MOST_EXCESS = 1000
"""In the trace's unit. It keeps a wild value from taking the precision out of a running sum."""


def departing(variable: str, trace: Trace, departure: Floats, edges: Sequence[float], least: float) -> Doubts:
    """Layers in which the values are too high or too low, throughout or on the whole. They may overlap.

    Parameters
    ----------
    departure : for each point, from its expected value; NaN if there is none.
    edges : a layer reaches as far as its points depart by one of these.
    least : the smallest mean departure of a layer.
    """
    is_far = np.abs(departure) >= least
    has_far_point = trace.stretches.any(is_far)

    runs = [np.zeros((2, 0), np.int64)]  # as (first or last, run)
    for sign, edge in product((1, -1), edges):
        # No run reaches beyond the lowest and the highest point of its stretch that pass the edge.
        passes_edge = sign * departure > edge
        lowest = trace.stretches.first(passes_edge)
        highest = trace.stretches.last(passes_edge)
        is_searched = has_far_point & (lowest >= 0)
        if not is_searched.any():
            continue
        spans = Ragged.of_lengths(highest[is_searched] - lowest[is_searched] + 1)
        points = spans.spread(lowest[is_searched]) + spans.position
        excess = sign * departure[points] - edge
        runs.append(points[np.stack(spans.runs(excess > 0))])
        runs.append(points[np.stack(_best_run(spans, trace.gap_m[points], excess))])

    first, last = np.concatenate(runs, axis=1)
    far_points = np.flatnonzero(is_far)
    holds_far_point = np.searchsorted(far_points, last, side="right") > np.searchsorted(far_points, first)
    first, last = _distinct_runs(first[holds_far_point], last[holds_far_point], len(trace))
    layers = between(variable, trace, first, last, departure)
    return layers.where(np.abs(layers.error) >= least)


def _distinct_runs(first: Ints, last: Ints, point_count: int) -> tuple[Ints, Ints]:
    """Each run once, in order of its first point and then of its last."""
    _, distinct = np.unique(first * point_count + last, return_index=True)
    return first[distinct], last[distinct]


def between(variable: str, trace: Trace, first: Ints, last: Ints, departure: Floats) -> Doubts:
    """Doubts of these runs, whose feet are the points next to them, and whose error is their mean departure."""
    below = np.maximum(first - 1, trace.start_of(first))
    above = np.minimum(last + 1, trace.end_of(last))
    runs = Doubts(variable, trace, first, last, below, above, error=np.zeros(len(first)))
    return replace(runs, error=runs.mean(departure[runs.members.point]))


def _best_run(stretches: Ragged, gap_m: Floats, excess: Floats) -> tuple[Ints, Ints]:
    """In each stretch, the first and last point of the run with the greatest integral of the excess, if it is positive.

    It bridges the levels at which a wave takes a drifting sensor back to the expected value. The run ends where the
    running integral is furthest above its lowest value so far, and starts just after that lowest value. The sums are
    of whole numbers, so that a sounding's result does not depend on those before it in the batch.
    """
    depth_m = np.fmax(gap_m, LEAST_WEIGHT_M).clip(max=MOST_WEIGHT_M)
    integral = stretches.cumsum(np.round(excess.clip(-_MOST_EXCESS, _MOST_EXCESS) * depth_m))
    # Each stretch is put far below the one before, so that a running minimum starts afresh in it.
    offset = stretches.owner * 2 * np.abs(integral).max(initial=0)
    lowest = np.minimum.accumulate(np.minimum(integral, 0) - offset) + offset
    gain = integral - lowest
    last = stretches.first((gain == stretches.spread(stretches.max(gain))) & (gain > 0))
    last = last[last >= 0]
    before = stretches.previous(gain == 0)[last]
    return np.where(before >= 0, before + 1, stretches.offsets[stretches.owner[last]]), last
