"""Levels that are filed at the wrong pressure. The constants are empirical choices."""

from typing import Annotated

import numpy as np

from sondedb.numerics.types import Floats
from sondedb.observations import profiles
from sondedb.observations.judgement import Severity
from sondedb.qc.check import Evidence, Findings, check
from sondedb.qc.tools import derived
from sondedb.qc.tools.wording import place
from sondedb.qc.traces import WIDEST_GAP_M, Trace, altitude_m

_TENTHS_BOTTOM_HPA = 100
"""Above this level, a TEMP message gives pressures in tenths of a hPa."""
_MISREAD_BOTTOM_HPA = _TENTHS_BOTTOM_HPA / 10
_TOO_COLD_ALOFT_K = 208.0
"""With nothing to compare, only a level this cold is taken for one of the lower stratosphere."""
_WARMEST_LOWER_STRATOSPHERE_K = 218.0
"""A warmer first level is believed where it is: it could as well belong there."""
_UNTELLING_GAP_M = 2 * WIDEST_GAP_M
"""Across a wider gap, the first misfiled level need not be colder than the last right one."""


@check(version=1, source="Our own")
def tenth_of_pressure(
    evidence: Evidence,
    *,
    fit_k: Annotated[float, "K: median misfit of the levels at ten times their pressure"] = 5.0,
    fall_k: Annotated[float, "K: from the last level under 10 hPa to the first above it"] = 12.0,
) -> Findings:
    """The levels above 10 hPa belong at ten times their pressure: a decoder has divided the tenths by ten twice.

    Their temperatures fit the sounding there. Besides, either it has no significant level from 100 to 10 hPa, or it
    turns much colder just where the misfiled levels begin.
    """
    soundings = evidence.batch
    trace = derived.temperature(evidence)
    pressure_hpa = soundings["pressure_hpa"][trace.level]
    findings = Findings(soundings, tested=trace.has_points(at_least=2))
    is_high = pressure_hpa < _MISREAD_BOTTOM_HPA
    is_significant = (pressure_hpa < _TENTHS_BOTTOM_HPA) & ~is_high & ~np.isin(pressure_hpa, profiles.STANDARD_HPA)
    lacks_significant = ~trace.stretches.any(is_significant)

    first, last = trace.stretches.runs(is_high)
    is_top = (last == trace.end_of(last)) & (first > trace.start_of(first))
    is_doubted = is_top & (lacks_significant[trace.row(first)] | (trace.step[first] <= -fall_k))
    for start, end in zip(first[is_doubted], last[is_doubted], strict=True):
        misfit_k = _misfit_at_ten_times_k(trace, start, end, pressure_hpa)
        is_colder = trace.step[start] < 0 or trace.gap_m[start] > _UNTELLING_GAP_M
        fits_without_comparison = np.isnan(misfit_k) and trace.values[start] < _TOO_COLD_ALOFT_K
        fits = misfit_k <= fit_k or fits_without_comparison
        if not (fits and is_colder and trace.values[start] < _WARMEST_LOWER_STRATOSPHERE_K):
            continue
        bottom, top = trace.level[[start, end]]
        message = (
            f"The temperatures {place(soundings, bottom, top)} are those of ten times that pressure: they are misfiled."
        )
        for variable in ("temperature", "pressure"):
            findings.flag_layer(bottom, top, variable, Severity.BAD, message, value=misfit_k, threshold=fit_k)
    return findings


def _misfit_at_ten_times_k(trace: Trace, first: int, last: int, pressure_hpa: Floats) -> float:
    """The median distance of these points from the rest of their sounding, if they are moved. NaN if it ends lower."""
    rest = slice(int(trace.start_of(first)), first)
    moved_m = altitude_m(10 * pressure_hpa[first : last + 1])
    there_k = np.interp(moved_m, trace.altitude_m[rest], trace.values[rest], left=np.nan, right=np.nan)
    misfits_k = np.abs(trace.values[first : last + 1] - there_k)[np.isfinite(there_k)]
    return float(np.median(misfits_k)) if len(misfits_k) else np.nan
