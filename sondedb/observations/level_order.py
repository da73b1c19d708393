"""Putting the levels of each profile in order, from the ground up."""

from dataclasses import replace

import numpy as np

from sondedb.numerics.ragged import Ragged, keyed, pick
from sondedb.numerics.types import Floats, Ints
from sondedb.observations.batch import Batch
from sondedb.observations.kinds import LevelCode
from sondedb.observations.profiles import SCALE_HEIGHT_M, SEA_LEVEL_HPA, has_code, heights_m, log_pressure

_VERTICAL_COORDINATES = {"pressure_hpa": -1, "height_m": 1, "height_agl_m": 1}
"""In the order in which they are believed, each with the sign of its change on the way up."""
_SURELY_DOWNWARD = -2
"""The `_trend` of a profile whose ends and whose steps both say that it runs down."""


def in_height_order(soundings: Batch) -> Batch:
    """The batch with the levels that have only a height moved to their places among the pressure levels.

    IGRA lists them after the last pressure level, even the surface. A method that works upward from the ground, row by
    row, would lose one of the two lists. The order within each list is kept, so a descent stays at the end.
    """
    order = height_order(soundings)
    if np.array_equal(order, np.arange(len(order))):
        return soundings
    return replace(soundings, arrays={name: values[order] for name, values in soundings.arrays.items()})


def height_order(soundings: Batch) -> Ints:
    """The index into the flat arrays that puts the levels as `in_height_order` has them."""
    ragged = soundings.ragged
    has_pressure = np.isfinite(soundings["pressure_hpa"])
    last_with_pressure = ragged.spread(ragged.last(has_pressure))
    is_appended = (last_with_pressure >= 0) & (np.arange(ragged.size) > last_with_pressure)
    if not is_appended.any():
        return np.arange(ragged.size)

    height_m = heights_m(soundings)
    is_surface = has_code(soundings, LevelCode.SURFACE)
    ground_m = np.nan_to_num(ragged.spread(soundings.numbers("elevation_m")))
    height_m = np.where(is_surface & np.isnan(height_m), ground_m, height_m)
    rough_m = SCALE_HEIGHT_M * (log_pressure(soundings["pressure_hpa"]) + np.log(SEA_LEVEL_HPA))
    height_m = np.where(np.isnan(height_m), rough_m, height_m)

    # Each list is sorted by the greatest height that it has reached so far, which keeps its own order.
    list_number = 2 * ragged.owner + is_appended
    reached_m = np.maximum.accumulate(keyed(list_number, np.nan_to_num(height_m, nan=-np.inf))).imag
    return np.lexsort((reached_m, ragged.owner))


def bottom_up(profiles: Batch) -> Batch:
    """The batch with those profiles turned over that run from the top down, such as dropsondes."""
    ragged = profiles.ragged
    upward_trend = np.zeros(len(profiles))
    for name, upward_sign in _VERTICAL_COORDINATES.items():
        is_undecided = upward_trend == 0
        if name in profiles.arrays and is_undecided.any():
            upward_trend = np.where(is_undecided, upward_sign * _trend(ragged, profiles[name]), upward_trend)
    runs_down = (upward_trend == _SURELY_DOWNWARD) & ~ragged.any(has_code(profiles, LevelCode.DESCENT))
    if not runs_down.any():
        return profiles

    mirrored = ragged.spread(ragged.offsets[1:] - 1) - ragged.position
    order = np.where(ragged.spread(runs_down), mirrored, np.arange(ragged.size))
    return replace(profiles, arrays={name: values[order] for name, values in profiles.arrays.items()})


def _trend(ragged: Ragged, values: Floats) -> Floats:
    """For each row, the sum of two votes on whether its values rise (+1) or fall (-1).

    One is by its ends and one by most of its steps, so that neither one wild value nor a long descent decides.
    """
    is_known = np.isfinite(values)
    earlier, later = ragged.pairs(is_known)
    step_signs = np.sign(values[later] - values[earlier])
    net_steps = np.bincount(ragged.owner[earlier], weights=step_signs, minlength=len(ragged))
    net_change = pick(values, ragged.last(is_known)) - pick(values, ragged.first(is_known))
    votes: Floats = np.sign(net_steps) + np.nan_to_num(np.sign(net_change))
    return votes
