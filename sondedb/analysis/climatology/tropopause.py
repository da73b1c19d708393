"""The first tropopause, by the lapse-rate definition of the WMO."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from sondedb.numerics.ragged import Ragged
from sondedb.numerics.types import Bools, Floats
from sondedb.observations import profiles
from sondedb.observations.batch import Batch

# The definition.
_LAPSE_RATE_K_M = 2e-3
_DEPTH_M = 2000
_HIGHEST_PRESSURE_HPA = 500.0

# The grid, above sea level, is our choice. It starts below the 500 hPa surface and finds a tropopause up to 20 km.
_STEP_M = 50.0
_HEIGHTS_M = np.arange(4000.0, 22001.0, _STEP_M)
_STEPS_IN_DEPTH = round(_DEPTH_M / _STEP_M)
_CANDIDATES = len(_HEIGHTS_M) - _STEPS_IN_DEPTH
"""The number of heights that have the full depth of the grid above them."""
_SOUNDINGS_AT_ONCE = 500
"""Bounds the memory that the grid takes."""
_ROUNDING_K = 1e-9
"""Lets a lapse rate of exactly 2 K/km pass."""


class Tropopause(NamedTuple):
    """Each is (sounding,)."""

    height_m: Floats
    """Above sea level."""
    pressure_hpa: Floats
    temperature_k: Floats


def tropopause(soundings: Batch, max_gap_m: float) -> Tropopause:
    """The lowest level above 500 hPa from which the mean lapse rate to every level within 2 km is at most 2 K/km.

    It is NaN where there is none, and where a gap wider than `max_gap_m` or the sounding's end could hide it.
    """
    # The search is costly, and a record may be mostly of pilot balloons.
    with_temperature = np.flatnonzero(soundings.ragged.any(np.isfinite(soundings["temperature_k"])))
    table = np.full((len(Tropopause._fields), len(soundings)), np.nan)
    for start in range(0, len(with_temperature), _SOUNDINGS_AT_ONCE):
        rows = with_temperature[start : start + _SOUNDINGS_AT_ONCE]
        table[:, rows] = _of_a_few(soundings.take(rows), max_gap_m)
    return Tropopause(*table)


def _of_a_few(soundings: Batch, max_gap_m: float) -> Tropopause:
    ragged = soundings.ragged
    height_m = profiles.heights_m(soundings)
    temperature_k = _on_grid(ragged, height_m, soundings["temperature_k"], max_gap_m)
    minus_ln_p = profiles.log_pressure(soundings["pressure_hpa"])
    minus_ln_p = _on_grid(ragged, height_m, minus_ln_p, max_gap_m)
    pressure_hpa = np.exp(-minus_ln_p[:, :_CANDIDATES])

    qualifies = pressure_hpa <= _HIGHEST_PRESSURE_HPA
    qualifies &= _stable_above(temperature_k)
    qualifies &= _unbroken_below(pressure_hpa, temperature_k[:, :_CANDIDATES])

    exists = qualifies.any(axis=1)
    lowest = qualifies.argmax(axis=1)
    rows = np.arange(len(soundings))
    return Tropopause(
        height_m=np.where(exists, _HEIGHTS_M[lowest], np.nan),
        pressure_hpa=np.where(exists, pressure_hpa[rows, lowest], np.nan),
        temperature_k=np.where(exists, temperature_k[rows, lowest], np.nan),
    )


def _on_grid(ragged: Ragged, height_m: Floats, values: Floats, max_gap_m: float) -> Floats:
    """As `numerics.interpolation.interpolate`, to (sounding, height). On so fine a grid a loop is much faster."""
    is_usable = ragged.rising(np.where(np.isfinite(values), height_m, np.nan))
    usable = ragged.where(is_usable)
    usable_m = height_m[is_usable]
    usable_values = values[is_usable]
    gridded = np.full((len(ragged), len(_HEIGHTS_M)), np.nan)
    for row, (start, end) in enumerate(pairwise(usable.offsets.tolist())):
        if end > start:
            gridded[row] = np.interp(_HEIGHTS_M, usable_m[start:end], usable_values[start:end], np.nan, np.nan)

    lower, upper = ragged.pairs(is_usable)
    is_gap = height_m[upper] - height_m[lower] > max_gap_m
    for bottom, top in zip(lower[is_gap], upper[is_gap], strict=True):
        gridded[ragged.owner[bottom], (height_m[bottom] < _HEIGHTS_M) & (height_m[top] > _HEIGHTS_M)] = np.nan
    return gridded


def _stable_above(temperature_k: Floats) -> Bools:
    """From (sounding, height) to (sounding, candidate): whether the lapse rate holds throughout the next 2 km.

    It does where T + 2 K/km x z is nowhere lower than at the candidate.
    """
    tilted_k = temperature_k + _LAPSE_RATE_K_M * _HEIGHTS_M
    least_above_k = _running_minimum(tilted_k[:, 1:], _STEPS_IN_DEPTH)
    return np.asarray(tilted_k[:, :_CANDIDATES] - least_above_k <= _ROUNDING_K)


def _running_minimum(values: Floats, width: int) -> Floats:
    """Along each row, the least of `width` values from each column on, or NaN if one is. Each pass doubles the span."""
    span = 1
    while span < width:
        shift = min(span, width - span)
        values = np.minimum(values[:, :-shift], values[:, shift:])
        span += shift
    return values


def _unbroken_below(pressure_hpa: Floats, temperature_k: Floats) -> Bools:
    """Whether the sounding reaches each candidate from below 500 hPa with no gap, which could hide a lower one."""
    started = np.logical_or.accumulate(pressure_hpa > _HIGHEST_PRESSURE_HPA, axis=1)
    missing = np.isnan(temperature_k) | np.isnan(pressure_hpa)
    above_gap = np.logical_or.accumulate(started & missing, axis=1)
    return np.asarray(started & ~above_gap)
