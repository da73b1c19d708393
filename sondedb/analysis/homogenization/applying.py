"""Laying adjustments over soundings, so that they stay physical.

The surface level stays as it is. Its values come from the station's own instruments, so a sonde's adjustment would put
a step into them.
"""

from typing import NamedTuple

import numpy as np

from sondedb.analysis.homogenization.references import LEVELS_HPA
from sondedb.numerics.interpolation import fill
from sondedb.numerics.ragged import pick
from sondedb.numerics.types import Floats, Ints
from sondedb.observations import profiles
from sondedb.observations.batch import Batch
from sondedb.observations.gridding import GAP_SCALE_HEIGHT_M
from sondedb.physics import thermo

_ROUNDING = 1e-6


class Adjusted(NamedTuple):
    soundings: Batch
    clipped_levels: Ints
    """(sounding,): the levels whose humidity was held at saturation."""


def adjust_temperature(soundings: Batch, change_k: Floats) -> Adjusted:
    """Add `change_k`, as (sounding, standard level), to the temperatures.

    The vapour pressure stays, up to saturation at the new temperature, so the relative humidity follows. Each height
    moves by the hypsometric equation, Δz = (Rd / g) ∫ ΔTv d(-ln p), from the surface up.
    """
    log_p = _log_pressure(soundings)
    level_change_k = _at_levels(soundings, log_p, change_k)
    temperature_k = soundings["temperature_k"] + level_change_k
    adjusted = _with_humidity(soundings, log_p, temperature_k, np.ones(soundings.ragged.size))

    virtual_change_k = profiles.virtual_temperature_k(adjusted.soundings) - profiles.virtual_temperature_k(soundings)
    virtual_change_k = np.where(np.isfinite(virtual_change_k), virtual_change_k, level_change_k)
    height_m = soundings["height_m"] + _height_change_m(soundings, log_p, virtual_change_k)
    return Adjusted(adjusted.soundings.with_arrays(height_m=height_m), adjusted.clipped_levels)


def adjust_humidity(soundings: Batch, log_factor: Floats) -> Adjusted:
    """Multiply the vapour pressure by exp(`log_factor`), as (sounding, standard level), up to saturation."""
    log_p = _log_pressure(soundings)
    factor = np.exp(_at_levels(soundings, log_p, log_factor))
    return _with_humidity(soundings, log_p, soundings["temperature_k"], factor)


def _with_humidity(soundings: Batch, log_p: Floats, temperature_k: Floats, factor: Floats) -> Adjusted:
    """The soundings at a new temperature, with their vapour pressure multiplied and held to saturation over water.

    The dew point and the relative humidity are each adjusted where they were reported. A level that was reported as
    supersaturated gets no more so, and is not dried for it either. Where a temperature is missing or masked,
    saturation is at the one interpolated in ln p. Beyond the first and the last, a dew point has no limit.
    """
    ragged = soundings.ragged
    old_saturation_hpa = thermo.saturation_vapour_pressure_hpa(fill(ragged, log_p, soundings["temperature_k"]))
    saturation_hpa = thermo.saturation_vapour_pressure_hpa(fill(ragged, log_p, temperature_k))

    old_vapour_hpa = thermo.saturation_vapour_pressure_hpa(soundings["dewpoint_k"])
    most_vapour_hpa = saturation_hpa * np.fmax(old_vapour_hpa / old_saturation_hpa, 1)
    vapour_hpa = np.where(factor * old_vapour_hpa > most_vapour_hpa, most_vapour_hpa, factor * old_vapour_hpa)
    dewpoint_k = np.where(vapour_hpa == old_vapour_hpa, soundings["dewpoint_k"], thermo.dewpoint_k(vapour_hpa))

    free_rh_pct = factor * soundings["rh_pct"] * np.nan_to_num(old_saturation_hpa / saturation_hpa, nan=1.0)
    rh_pct = np.minimum(free_rh_pct, np.fmax(soundings["rh_pct"], 100))

    is_clipped = (factor * old_vapour_hpa > vapour_hpa * (1 + _ROUNDING)) | (free_rh_pct > rh_pct * (1 + _ROUNDING))
    adjusted = soundings.with_arrays(temperature_k=temperature_k, dewpoint_k=dewpoint_k, rh_pct=rh_pct)
    return Adjusted(adjusted, ragged.count(is_clipped))


def _log_pressure(soundings: Batch) -> Floats:
    """-ln p of every level. One that has only a height is placed between its neighbours, or else by that height.

    That is rough, but close enough to look up an adjustment that varies slowly.
    """
    by_height = soundings["height_m"] / GAP_SCALE_HEIGHT_M - np.log(profiles.SEA_LEVEL_HPA)
    reported = profiles.log_pressure(soundings["pressure_hpa"])
    offset = fill(soundings.ragged, by_height, reported - by_height, hold_ends=True)
    return np.where(np.isfinite(reported), reported, by_height + np.nan_to_num(offset))


def _at_levels(soundings: Batch, log_p: Floats, on_standard: Floats) -> Floats:
    """From (sounding, standard level) to every level: linear in ln p, and constant beyond.

    It is 0 at the surface, and at a level of no place.
    """
    is_surface = np.arange(soundings.ragged.size) == soundings.ragged.spread(profiles.surface_index(soundings))
    position = np.interp(np.nan_to_num(log_p), -np.log(LEVELS_HPA), np.arange(len(LEVELS_HPA)))
    lower = np.minimum(position.astype(int), len(LEVELS_HPA) - 2)
    below = on_standard[soundings.ragged.owner, lower]
    above = on_standard[soundings.ragged.owner, lower + 1]
    return np.where(np.isfinite(log_p) & ~is_surface, below + (position - lower) * (above - below), 0.0)


def _height_change_m(soundings: Batch, log_p: Floats, virtual_change_k: Floats) -> Floats:
    """Zero at the surface and below it. A sounding without a surface is held at its first level."""
    ragged = soundings.ragged
    surface = profiles.surface_index(soundings)
    from_surface_on = np.arange(ragged.size) >= ragged.spread(surface)
    is_underground = log_p < ragged.spread(pick(log_p, surface))
    lower, upper = ragged.pairs(np.isfinite(log_p) & from_surface_on & ~is_underground)
    mean_change_k = (virtual_change_k[lower] + virtual_change_k[upper]) / 2
    thickness_change_m = np.zeros(ragged.size)
    thickness_change_m[upper] = thermo.R_DRY / thermo.GRAVITY * mean_change_k * (log_p[upper] - log_p[lower])
    return np.where(is_underground, 0.0, ragged.cumsum(thickness_change_m))
