"""What a sounding's own temperatures and humidity say of the temperatures in doubt. The constants are empirical."""

from typing import Annotated

import numpy as np

from sondedb.numerics.types import Bools, Floats
from sondedb.qc.check import Evidence, Findings, check
from sondedb.qc.doubts import Doubts, Line, Testimony
from sondedb.qc.tools import corroboration, derived, doubted_temperatures
from sondedb.qc.tools.lapse_rates import SURFACE_LAYER_M, superadiabatic_excess_k, unusual_steps
from sondedb.qc.tools.peaks import POINTS_FOR_A_PEAK, Peaks
from sondedb.qc.traces import M_PER_KM

_GROWTH_K_PER_KM = 1.0
"""Of the limits, with the gap to a foot: a real wave has more room between levels that are far apart."""
_GROSS_KINKS = 1.6
"""A gross spike is also this many times the station's usual kink."""
_TOP_GAP_FACTOR = 2
"""On the gap under the last level, which has no level above to bear it out."""
_WARM_TOP_FACTOR = 1.5
"""On the gross limit for a warm last level, which may be the start of the inversion above a cold point."""
_STEP_GAP_M = 600
_STEP_RETURN_SHARE = 0.25
"""Of `confirmed_k`. Between levels that close, a peak that comes back by less is the edge of a step."""
_UNSTABLE_ALTITUDES_M = (12_000, 15_000)
_UNSTABLE_FACTORS = (1, 2)
"""On `unstable_k`. Waves break near and above the tropical tropopause, and leave thin superadiabatic layers."""
_LAYER_FACTOR = 1.5
"""On it at the edge of a layer, which needs no kink to be in doubt."""
_SUNLIT_FACTOR = 2
"""On it for a layer that starts at the ground, which the sun keeps superadiabatic."""


@check(version=4, source="IGRA's spike test and NCEP's complex quality control, with our own thresholds", weighed=True)
def temperature_spike(
    evidence: Evidence,
    *,
    spike_k: Annotated[float, "K: from both neighbours, beyond ordinary gradients, that is grossly wrong"] = 7.5,
    confirmed_k: Annotated[float, "K: from the line between them, that counts as evidence"] = 5.0,
    unstable_k: Annotated[float, "K: the superadiabatic excess beside it that counts as evidence"] = 1.5,
) -> Findings:
    """A temperature stands out from the levels around it, also at the top or smeared over interpolated rows.

    A cold point or a wave stands out too, so both limits rise to what the station's soundings often show at that
    height. A superadiabatic layer beside the value is a second line of evidence. So is a relative humidity that was
    worked out from another temperature.
    """
    levels = doubted_temperatures.of_levels(evidence)
    layers = doubted_temperatures.of_layers(evidence)
    findings = Findings(evidence.batch, tested=derived.temperature(evidence).has_points(at_least=POINTS_FOR_A_PEAK))
    findings.testimony = [
        _by_levels_around(evidence, levels, spike_k, confirmed_k),
        _by_stability(levels, unstable_k),
        corroboration.by_humidity(evidence, levels, confirmed_k),
        _by_stability(layers, _LAYER_FACTOR * unstable_k),
    ]
    return findings


def _by_levels_around(evidence: Evidence, levels: Doubts, spike_k: float, confirmed_k: float) -> Testimony:
    peaks = Peaks.of(levels)
    usual_k = doubted_temperatures.usual_kink_k(evidence, levels)
    top_gap_km = np.where(peaks.is_last, peaks.gap_below_m, 0) / M_PER_KM
    nearer_gap_km = np.minimum(peaks.gap_below_m, peaks.gap_above_m) / M_PER_KM
    limit_k = np.maximum(confirmed_k + _GROWTH_K_PER_KM * top_gap_km, usual_k)
    gross_k = spike_k + _GROWTH_K_PER_KM * (nearer_gap_km + _TOP_GAP_FACTOR * top_gap_km)
    gross_k = np.maximum(gross_k, _GROSS_KINKS * usual_k) * levels.leeway
    gross_k[peaks.is_last & (levels.sign > 0)] *= _WARM_TOP_FACTOR

    from_both_k = _from_both_feet_k(levels, peaks)
    return Testimony(
        levels,
        Line.VERTICAL,
        "the levels around it",
        error=np.where(_is_edge_of_step(peaks, from_both_k, confirmed_k), np.nan, levels.error),
        limit=np.minimum(limit_k, gross_k / levels.leeway),
        warns=from_both_k >= np.maximum(spike_k, limit_k),
        is_gross=from_both_k >= gross_k,
    )


def _from_both_feet_k(levels: Doubts, peaks: Peaks) -> Floats:
    """The smaller of the steps to and from each peak, beyond ordinary gradients."""
    steps = unusual_steps(peaks)
    back_k = np.where(peaks.is_last, np.abs(levels.error), -levels.sign * steps.above_k)
    return np.asarray(np.minimum(levels.sign * steps.below_k, back_k))


def _is_edge_of_step(peaks: Peaks, from_both_k: Floats, confirmed_k: float) -> Bools:
    """Such as the level over a surface that is wrong, or that is hot from the sun."""
    is_resolved = np.maximum(peaks.gap_below_m, peaks.gap_above_m) < _STEP_GAP_M
    is_second = peaks.below == peaks.trace.start_of(peaks.point)
    return np.asarray((is_resolved | is_second) & (from_both_k < _STEP_RETURN_SHARE * confirmed_k))


def _by_stability(doubts: Doubts, unstable_k: float) -> Testimony:
    """Air that is too warm lies under a superadiabatic layer, and air that is too cold over one."""
    trace = doubts.trace
    lowest, highest = doubts.core
    is_warm = doubts.sign > 0
    lower = np.where(is_warm, highest, doubts.below)
    upper = np.where(is_warm, doubts.above, lowest)
    excess_k = superadiabatic_excess_k(trace, lower, upper).clip(0)
    limit_k = unstable_k * np.interp(trace.altitude_m[lower], _UNSTABLE_ALTITUDES_M, _UNSTABLE_FACTORS)
    limit_k[trace.above_start_m(lower) < SURFACE_LAYER_M] *= _SUNLIT_FACTOR
    return Testimony(doubts, Line.STABILITY, "a stable layer allows", doubts.sign * excess_k, limit_k)
