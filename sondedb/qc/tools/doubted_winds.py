"""Which winds are put in doubt: single levels, and layers that are faster than expected."""

import numpy as np

from sondedb.numerics.types import Floats
from sondedb.qc.check import Evidence
from sondedb.qc.doubts import Doubts
from sondedb.qc.tools import departures, derived, layers
from sondedb.qc.tools.peaks import Peaks, candidates
from sondedb.qc.traces import Values

_ROUNDING_MS = 0.8
"""How far the rounding of speed and direction can move an interpolated wind off its line."""
_SIEVE_MS = 22.0
"""The size of spike that the first sieve is set for. It passes bends of a fifth of that."""
_LEAST_ERROR_MS = 15.0
"""A smaller error cannot be told from the weather. An empirical choice."""
_SPEED_DECIMALS = 3
"""The components of a wind give its speed back only to about 1e-5 m/s, with an error that depends on its direction."""


def faster_by_ms(one_ms: Values, other_ms: Values) -> Floats:
    """How much faster one wind is than another, both as u + iv. It is exactly 0 for equal speeds in any directions."""
    return np.asarray(np.round(np.abs(one_ms) - np.abs(other_ms), _SPEED_DECIMALS))


def extra_speed_ms(peaks: Peaks) -> Floats:
    """How much faster each peak is than the wind that its feet give; negative in a lull."""
    return faster_by_ms(peaks.values, peaks.values - peaks.departure)


def of_levels(evidence: Evidence) -> Doubts:
    """The winds that stand out from their feet. The error is the size of the vector, and negative for a lull."""
    return evidence.derived("doubted winds", [], lambda: _of_levels(evidence))


def of_layers(evidence: Evidence) -> Doubts:
    """The runs of one or more winds that are far faster than expected."""
    return evidence.derived("fast winds", [], lambda: _of_layers(evidence))


def _of_levels(evidence: Evidence) -> Doubts:
    trace = derived.wind(evidence)
    peaks = Peaks.at(trace, candidates(trace, _SIEVE_MS), _ROUNDING_MS)
    peaks = peaks.where(np.abs(peaks.departure) >= _LEAST_ERROR_MS)
    is_faster = extra_speed_ms(peaks) >= 0
    return peaks.as_doubts("wind", np.where(is_faster, 1, -1) * np.abs(peaks.departure))


def _of_layers(evidence: Evidence) -> Doubts:
    trace = derived.wind(evidence)
    fast = np.flatnonzero(evidence.batch["wind_speed_ms"][trace.level] >= _LEAST_ERROR_MS)
    departure_ms = np.full(len(trace), np.nan)
    departure_ms[fast] = departures.Points(evidence, "wind", trace, fast).from_expected()
    first, last = trace.stretches.runs(departure_ms >= _LEAST_ERROR_MS)
    return layers.between("wind", trace, first, last, departure_ms)
