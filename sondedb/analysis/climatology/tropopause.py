"""The first tropopause, by the lapse-rate definition of the WMO."""

import numpy as np

from sondedb.numerics.interpolation import interpolate
from sondedb.numerics.types import Floats
from sondedb.observations import profiles
from sondedb.observations.batch import Batch

_STEP_M = 50.0
_HEIGHTS_M = np.arange(4000.0, 22001.0, _STEP_M)
_LAPSE_K_M = 2e-3
_DEPTH = round(2000 / _STEP_M)
_LOWEST_HPA = 500.0


def tropopause(soundings: Batch, max_gap_m: float) -> dict[str, Floats]:
    """The lowest level above 500 hPa at which the lapse rate falls to 2 K/km, and from which its mean to every level
    within 2 km stays so. NaN where there is none, or where a gap or the sounding's end could hide it."""
    height = profiles.heights_m(soundings)
    temperature, log_pressure = (
        interpolate(soundings.ragged, height, values, _HEIGHTS_M, max_gap=max_gap_m)
        for values in (soundings["temperature_k"], profiles.log_pressure(soundings["pressure_hpa"]))
    )
    count = len(_HEIGHTS_M) - _DEPTH
    pressure = np.exp(-log_pressure[:, :count])
    stable = pressure <= _LOWEST_HPA
    for rise in range(1, _DEPTH + 1):
        stable &= temperature[:, :count] - temperature[:, rise : count + rise] <= _LAPSE_K_M * _STEP_M * rise + 1e-9
    started = np.maximum.accumulate(pressure > _LOWEST_HPA, axis=1)
    stable &= started & ~np.maximum.accumulate(started & np.isnan(temperature[:, :count] + pressure), axis=1)
    rows, level = np.arange(len(soundings)), stable.argmax(axis=1)
    found = {"height": _HEIGHTS_M[level], "pressure": pressure[rows, level], "temperature": temperature[rows, level]}
    return {f"tropopause_{name}": np.where(stable.any(axis=1), values, np.nan) for name, values in found.items()}
