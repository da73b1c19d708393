"""What the rest of a sounding says about one of its temperatures.

Heights and relative humidity were worked out at the station from the temperature as it was measured. If it was
spoiled later, they still tell what it was.
"""

import numpy as np

from sondedb.numerics.ragged import pick
from sondedb.numerics.types import Bools, Floats
from sondedb.physics import thermo
from sondedb.qc import views
from sondedb.qc.check import Evidence
from sondedb.qc.traces import Peaks

_LEAST_WEIGHT_M_PER_K = 1.2
"""Heights are rounded to 10 m: a temperature that moves them less than this cannot be read from them."""
_LEAST_RH_PCT = 8.0


def error_by_heights(evidence: Evidence, peaks: Peaks) -> Floats:
    """How much too warm each peak is, by the reported thickness of the layer around it. NaN if that cannot tell."""
    residuals, trace = views.residuals(evidence).trace, peaks.trace
    lower = np.searchsorted(residuals.index, trace.index[peaks.below], side="right") - 1
    upper = np.searchsorted(residuals.index, trace.index[peaks.above])
    upper[upper == len(residuals.index)] = -1
    rows, own = residuals.row.astype(float) if len(peaks.point) else np.empty(0), trace.row[peaks.point]
    weight = views.THICKNESS_PER_K * np.add(*peaks.gaps) / 2
    telling = (pick(rows, lower) == own) & (pick(rows, upper) == own) & (weight >= _LEAST_WEIGHT_M_PER_K)
    return (pick(residuals.y, lower) - pick(residuals.y, upper)) / np.where(telling, weight, np.nan)


def error_by_humidity(evidence: Evidence, peaks: Peaks) -> Floats:
    """The same by the dew point and relative humidity; with the dew point alone, only if it exceeds the temperature."""
    index, temperature = peaks.trace.index[peaks.point], peaks.trace.y[peaks.point]
    levels = views.levels_at(evidence.batch, index)
    dewpoint, rh = levels["dewpoint_k"], levels["rh_pct"]
    implied = thermo.dewpoint_k(100 * thermo.saturation_hpa(dewpoint) / np.where(rh >= _LEAST_RH_PCT, rh, np.nan))
    return np.asarray(temperature - np.where(np.isnan(implied) & (dewpoint > temperature), dewpoint, implied))


def confirm(evidence: Evidence, peaks: Peaks, error: Floats, least_k: float) -> Bools:
    """Whether either says that the peak is wrong by `least_k` or more, and by about as much as `error`."""
    confirmed = np.zeros(len(error), bool)
    for witness in (error_by_heights, error_by_humidity):
        said = witness(evidence, peaks)
        confirmed |= (np.abs(said) >= least_k) & (np.abs(said - error) <= 0.5 * np.maximum(np.abs(said), np.abs(error)))
    return confirmed
