"""Which samples of column water depart from those around them: spikes, dropouts and plateaus.

Weather changes the column gradually, or in one step at a front. A fault jumps away and then jumps back, or lasts until
the instrument stops. All the constants are empirical choices.
"""

from functools import partial
from typing import NamedTuple

import numpy as np

from sondedb.numerics.statistics import ratio
from sondedb.numerics.types import Bools, Floats
from sondedb.observations.batch import Batch
from sondedb.qc.streams import epoch_seconds
from sondedb.qc.tools import spikes
from sondedb.qc.water_record import Stream, WaterRecord, named_streams

LEAST_MM = 3.0
PER_HOUR_MM = 8.0
"""By default, a change between two samples is a jump if it exceeds `LEAST_MM` and this for each hour between them."""

_DAY_S = 24 * spikes.SECONDS_PER_HOUR
_LONGEST_EXCURSION_S = 5 * _DAY_S
"""GNSS is solved a day at a time, so a faulty solution lasts for whole days. A longer offset is left to `compare`."""
_LEAST_RETURN_SHARE = 0.5
"""A change the other way ends an excursion if it undoes this share of the jump."""
_SURROUNDINGS_TIMES = 5
"""The surroundings on each side are this many times as long as the excursion, so that other faults are a minority."""
_LEAST_SURROUNDINGS_TIMES = 2
"""Without this many times its own samples beyond the jump, there is no telling which side is the odd one."""
_FEW_SAMPLES = 5
"""So short an excursion at the end of a record is taken for a fault, though it is not seen to return."""
_MISSING_SAMPLE_RATIO = 1.5
"""An interval that is this many times as long as one nearby lacks a sample."""
_GROSS_FACTOR = 1.5
"""A column does not change by this factor in a jump and then come back, even where that is only a few mm."""
_STEPS_AT_ONCE = 100_000
"""A stream is searched for jumps in parts of this size, which bounds the memory that it takes."""


class Departures(NamedTuple):
    """Each array is (sample,)."""

    size_mm: Floats
    """Above (positive) or below the samples around it. NaN where that could not be tested."""
    limit_mm: Floats
    """The most that weather could account for."""
    is_gross: Bools
    """Whether it is so far beyond the limit as to need no other evidence."""

    @classmethod
    def untested(cls, count: int) -> "Departures":
        return cls(np.full(count, np.nan), np.full(count, np.nan), np.zeros(count, bool))

    @property
    def stands_out(self) -> Bools:
        return np.asarray(np.abs(self.size_mm) > self.limit_mm)


class _Excursion(NamedTuple):
    """Consecutive samples of a stream that are entered or left by a jump. Sorting puts the likeliest faults first."""

    is_open: bool
    """Whether its other end is a gap or an end of the record, and not a return."""
    length: int
    start: int
    jump: int
    """The jump is from the sample before this one to this one."""

    @property
    def stop(self) -> int:
        return self.start + self.length


class _Steps(NamedTuple):
    """Step i of a stream is from sample i - 1 to sample i. Each array is (step,)."""

    interval_s: Floats
    change_mm: Floats

    @classmethod
    def of(cls, stream: Stream, start: int, stop: int) -> "_Steps":
        """The steps from `start` up to but without `stop`. The ends of the record count as gaps."""
        samples = slice(max(start - 1, 0), stop)
        times_s = stream.times_s[samples]
        pw_mm = stream.pw_mm[samples]
        if start == 0:
            times_s, pw_mm = np.append(-np.inf, times_s), np.append(np.nan, pw_mm)
        if stop > len(stream.pw_mm):
            times_s, pw_mm = np.append(times_s, np.inf), np.append(pw_mm, np.nan)
        return cls(np.diff(times_s), np.diff(pw_mm))

    @property
    def is_gap(self) -> Bools:
        return self.interval_s > spikes.NEIGHBOUR_REACH_S


class _Jump(NamedTuple):
    change_mm: float
    interval_s: float
    limit_mm: float


def departures(
    samples: Batch, record: WaterRecord, least_mm: float = LEAST_MM, per_hour_mm: float = PER_HOUR_MM
) -> Departures:
    """How each sample stands to the others of its stream. The samples are all that `record` has in some period.

    The limit on a change between two samples is `least_mm + per_hour_mm * hours`.
    """
    pw_mm = samples.numbers("pw_mm")
    times_s = epoch_seconds(samples)
    result = Departures.untested(len(samples))
    for name, rows in named_streams(samples):
        stream = record.streams[name]
        key = "excursions", name, least_mm, per_hour_mm
        excursions = record.shared(key, partial(_excursions, stream, least_mm, per_hour_mm))
        first = int(np.searchsorted(stream.times_s, times_s[rows[0]]))
        of_stream = _within(excursions, first, first + len(rows))
        _add_spikes(of_stream, times_s[rows], pw_mm[rows], least_mm, per_hour_mm)
        result.size_mm[rows] = of_stream.size_mm
        result.limit_mm[rows] = of_stream.limit_mm
        result.is_gross[rows] = of_stream.is_gross
    return result


def _within(excursions: list[tuple[_Excursion, Departures]], start: int, stop: int) -> Departures:
    """What the excursions say of a stream's samples from `start` up to `stop`. The first to call one gross decides."""
    result = Departures.untested(stop - start)
    for excursion, judged in excursions:
        if excursion.stop <= start or excursion.start >= stop:
            continue
        samples = np.arange(max(excursion.start, start), min(excursion.stop, stop))
        samples = samples[judged.stands_out[samples - excursion.start] & ~result.is_gross[samples - start]]
        result.size_mm[samples - start] = judged.size_mm[samples - excursion.start]
        result.limit_mm[samples - start] = judged.limit_mm[samples - excursion.start]
        result.is_gross[samples - start] = judged.is_gross[samples - excursion.start]
    return result


def _add_spikes(result: Departures, times_s: Floats, pw_mm: Floats, least_mm: float, per_hour_mm: float) -> None:
    """A spike may build up over two or three samples, and so have no jump. Gross excursions are no neighbours."""
    rest = np.flatnonzero(~result.is_gross)
    size_mm, limit_mm = spikes.spikes_in_time(times_s[rest], pw_mm[rest], least=least_mm, per_hour=per_hour_mm)
    is_by_a_factor = (np.abs(size_mm) > limit_mm) & (_factor(pw_mm[rest], size_mm) > _GROSS_FACTOR)
    is_gross = is_by_a_factor | (np.abs(size_mm) > spikes.BAD_TIMES_LIMIT * limit_mm)
    is_news = is_gross | ~result.stands_out[rest]
    result.size_mm[rest[is_news]] = size_mm[is_news]
    result.limit_mm[rest[is_news]] = limit_mm[is_news]
    result.is_gross[rest] = is_gross


def _factor(pw_mm: Floats, departure_mm: Floats) -> Floats:
    """The larger of a value and its surroundings over the smaller."""
    around_mm = pw_mm - departure_mm
    return ratio(np.maximum(pw_mm, around_mm), np.minimum(pw_mm, around_mm), otherwise=np.inf)


def _excursions(stream: Stream, least_mm: float, per_hour_mm: float) -> list[tuple[_Excursion, Departures]]:
    """The samples between a jump and a return, a gap or an end, where any stands out. Likeliest faults first."""
    jumps = _jumps(stream, least_mm, per_hour_mm)
    candidates = []
    for step, jump in jumps.items():
        is_gross_jump = abs(jump.change_mm) > spikes.BAD_TIMES_LIMIT * jump.limit_mm
        for excursion in _either_side(stream, step, jump.change_mm):
            # A storm can make one modest jump. It takes a second to make a fault, unless missing samples may hide that.
            ends = [excursion.start, excursion.stop]
            longer_interval_s = max(_Steps.of(stream, end, end + 1).interval_s[0] for end in ends)
            adjoins_missing = longer_interval_s > _MISSING_SAMPLE_RATIO * jump.interval_s
            may_hide_jump = adjoins_missing and excursion.length <= _FEW_SAMPLES
            if is_gross_jump or all(end in jumps for end in ends) or may_hide_jump:
                candidates.append(excursion)

    standing_out = []
    explained_steps = set()
    for excursion in sorted(candidates):
        # The good samples between two faults also lie between two jumps, but the faults account for those.
        if excursion.jump in explained_steps:
            continue
        jump = jumps[excursion.jump]
        judged = _judge(excursion, stream.times_s, stream.pw_mm, jump.change_mm, jump.limit_mm)
        stands_out = judged.stands_out
        if stands_out[0]:
            explained_steps.add(excursion.start)
        if stands_out[-1]:
            explained_steps.add(excursion.stop)
        if stands_out.any():
            standing_out.append((excursion, judged))
    return standing_out


def _jumps(stream: Stream, least_mm: float, per_hour_mm: float) -> dict[int, _Jump]:
    """By the number of its step, each change that is beyond the limit and not across a gap."""
    jumps = {}
    for start in range(0, len(stream.pw_mm), _STEPS_AT_ONCE):
        steps = _Steps.of(stream, start, start + _STEPS_AT_ONCE)
        limit_mm = least_mm + per_hour_mm * np.where(steps.is_gap, np.nan, steps.interval_s) / spikes.SECONDS_PER_HOUR
        for step in np.flatnonzero(np.abs(steps.change_mm) > limit_mm).tolist():
            jumps[start + step] = _Jump(steps.change_mm[step], steps.interval_s[step], limit_mm[step])
    return jumps


def _either_side(stream: Stream, jump: int, jump_mm: float) -> list[_Excursion]:
    """The samples from a jump on to the next return or gap, and those back to the last. Either may be the fault."""
    earliest = int(np.searchsorted(stream.times_s, stream.times_s[jump] - _LONGEST_EXCURSION_S))
    latest = int(np.searchsorted(stream.times_s, stream.times_s[jump] + _LONGEST_EXCURSION_S))
    within_reach = _Steps.of(stream, earliest, latest + 1)
    is_gap = within_reach.is_gap
    is_return = -within_reach.change_mm / jump_mm >= _LEAST_RETURN_SHARE
    ends = earliest + np.flatnonzero(is_return | is_gap)

    excursions = []
    for end in [*ends[ends < jump][-1:], *ends[ends > jump][:1]]:
        excursions.append(_Excursion(bool(is_gap[end - earliest]), int(abs(end - jump)), int(min(end, jump)), jump))
    return excursions


def _judge(excursion: _Excursion, times_s: Floats, pw_mm: Floats, jump_mm: float, limit_mm: float) -> Departures:
    """The departures of an excursion's samples from the medians before and after it."""
    before_mm, after_mm = _surroundings(excursion, times_s, pw_mm)
    if excursion.jump == excursion.start:
        beyond_jump_mm, beyond_end_mm, direction = before_mm, after_mm, np.sign(jump_mm)
    else:
        beyond_jump_mm, beyond_end_mm, direction = after_mm, before_mm, -np.sign(jump_mm)
    too_few = len(beyond_jump_mm) < _LEAST_SURROUNDINGS_TIMES * excursion.length
    if excursion.is_open and too_few:
        return Departures.untested(excursion.length)

    values_mm = pw_mm[excursion.start : excursion.stop]
    size_mm = np.maximum(direction * (values_mm - np.median(beyond_jump_mm)), 0)
    if not len(beyond_end_mm):
        is_certain = np.full(excursion.length, excursion.length <= _FEW_SAMPLES)
    else:
        from_end_mm = np.maximum(direction * (values_mm - np.median(beyond_end_mm)), 0)
        is_certain = from_end_mm > limit_mm
        # Across a gap the weather may have changed, so what lies beyond it does not clear a few odd samples.
        if not excursion.is_open or excursion.length > _FEW_SAMPLES:
            size_mm = np.minimum(size_mm, from_end_mm)
    if too_few and len(beyond_end_mm) < _LEAST_SURROUNDINGS_TIMES * excursion.length:
        is_certain[:] = False

    # The samples of one excursion share a fault, so weather that brings some nearer to the rest does not excuse them.
    offset_mm = np.minimum(np.median(size_mm), abs(jump_mm))
    if offset_mm <= limit_mm:
        return Departures.untested(excursion.length)
    is_large = offset_mm > spikes.BAD_TIMES_LIMIT * limit_mm
    if not excursion.is_open:
        is_large |= _factor(np.asarray(np.median(values_mm)), direction * offset_mm) > _GROSS_FACTOR
    is_gross = is_large & is_certain & (size_mm > limit_mm)
    return Departures(direction * size_mm, np.full(excursion.length, limit_mm), is_gross)


def _surroundings(excursion: _Excursion, times_s: Floats, pw_mm: Floats) -> tuple[Floats, Floats]:
    """The values before an excursion and those after it. They reach across a gap of up to a day."""
    first_s = times_s[excursion.start]
    last_s = times_s[excursion.stop - 1]
    count = _SURROUNDINGS_TIMES * excursion.length
    reach_s = _DAY_S + _SURROUNDINGS_TIMES * (last_s - first_s)
    earliest = max(excursion.start - count, int(np.searchsorted(times_s, first_s - reach_s)))
    latest = min(excursion.stop + count, int(np.searchsorted(times_s, last_s + reach_s)))
    return pw_mm[earliest : excursion.start], pw_mm[excursion.stop : latest]
