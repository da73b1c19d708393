"""Where a sounding began, for a file that gives the position and height of each level but not of the launch."""

import numpy as np

from sondedb.etl.parsing.rounding import tidy
from sondedb.numerics.ragged import pick
from sondedb.numerics.types import Floats, Ints
from sondedb.observations.batch import Batch
from sondedb.observations.profiles import SURFACE_TOLERANCE_M

_AT_LAUNCH_S = 5.0
"""A level this close to the launch is on the ground."""


def located(soundings: Batch) -> Batch:
    """With a position and an elevation from their earliest levels, where they state none."""
    return _with_elevation(_with_position(soundings))


def _earliest(soundings: Batch, values: Floats) -> Ints:
    """The flat index of each sounding's first value in time, else in the file."""
    ragged = soundings.ragged
    elapsed_s = np.where(np.isfinite(values), soundings["elapsed_s"], np.nan)
    first_in_time = ragged.first(elapsed_s == ragged.spread(ragged.min(elapsed_s)))
    return np.where(first_in_time >= 0, first_in_time, ragged.first(np.isfinite(values)))


def _with_position(soundings: Batch) -> Batch:
    start = _earliest(soundings, soundings["level_latitude"] + soundings["level_longitude"])
    is_stated = np.isfinite(soundings.numbers("latitude") + soundings.numbers("longitude"))
    position = {
        name: np.where(is_stated, soundings.numbers(name), tidy(pick(soundings[f"level_{name}"], start)))
        for name in ("latitude", "longitude")
    }
    return soundings.with_fields(**position)


def _with_elevation(soundings: Batch) -> Batch:
    """A balloon starts on the ground. A falling sonde may fall silent anywhere: only the sea is known to be ground."""
    ragged = soundings.ragged
    height_m = soundings["height_m"]
    start = _earliest(soundings, height_m)
    start_m = pick(height_m, start)
    start_s = pick(soundings["elapsed_s"], start)
    lowest_m = ragged.min(height_m)

    starts_nearer_the_top = start_m - lowest_m > ragged.max(height_m) - start_m
    is_falling = (np.isfinite(start_s) & starts_nearer_the_top) | (soundings.texts("platform") == "aircraft")
    starts_on_ground = ~is_falling & (np.abs(start_s) <= _AT_LAUNCH_S)
    reaches_sea = is_falling & (np.abs(lowest_m) <= SURFACE_TOLERANCE_M)
    inferred_m = np.select([starts_on_ground, reaches_sea], [tidy(start_m), 0], np.nan)
    stated_m = soundings.numbers("elevation_m")
    elevation_m = np.where(np.isnan(stated_m), inferred_m, stated_m)

    # Levels that are described, and none of them as the surface, keep a fragment from passing for a column.
    ends_aloft = ragged.spread(is_falling & np.isnan(elevation_m))
    level_code = np.where(ends_aloft, np.nan_to_num(soundings["level_code"]), soundings["level_code"])
    return soundings.with_fields(elevation_m=elevation_m).with_arrays(level_code=level_code)
