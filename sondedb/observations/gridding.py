"""Soundings on pressure levels: which values stand for a level, and where a wind reported by height belongs."""

from dataclasses import dataclass
from enum import IntEnum

import numpy as np
from numpy.typing import ArrayLike, NDArray

from sondedb.numerics.interpolation import interpolate
from sondedb.numerics.ragged import pick
from sondedb.numerics.types import Bools, Floats, Ints
from sondedb.observations import profiles
from sondedb.observations.batch import Batch
from sondedb.observations.profiles import STANDARD_HPA, log_pressure
from sondedb.physics import thermo

MAX_GAP_M = 3000.0
"""The widest gap that `on_levels` bridges by default. An empirical choice: 150 to 100 hPa is just within it."""
GAP_SCALE_HEIGHT_M = 7000.0
"""Turns ln p into a rough height, so that a gap in metres also applies between pressure levels."""
_SAME_PRESSURE = 1e-6
"""Pressures are stored in single precision. Two that differ by a smaller fraction are the same level."""


class Origin(IntEnum):
    """How a value on a pressure level came about."""

    MISSING = 0
    REPORTED = 1
    INTERPOLATED = 2
    """In ln p, between two reported levels."""
    OWN_HEIGHTS = 3
    """A wind reported by height alone, placed by the sounding's own heights of pressure levels."""
    USUAL_HEIGHTS = 4
    """The same, placed by the station's usual heights."""


@dataclass(frozen=True)
class OnLevels:
    """Soundings on pressure levels. Every array is (sounding, level), with NaN for a missing value."""

    temperature_k: Floats
    dewpoint_k: Floats
    rh_pct: Floats
    """Over water."""
    height_m: Floats
    """Geopotential, above sea level. It is the sounding's own, never the usual one."""
    u_ms: Floats
    v_ms: Floats
    wind_origin: NDArray[np.int8]
    """The `Origin` of each wind."""
    below_ground: Bools
    """Whether the level's pressure exceeds that at the sounding's surface. False if that is unknown."""

    @property
    def wind_from_height(self) -> Bools:
        """Whether each wind rests on one that was reported by height alone."""
        return np.asarray(self.wind_origin >= Origin.OWN_HEIGHTS)


def on_levels(
    soundings: Batch, levels_hpa: ArrayLike, usual_heights_m: Floats | None = None, *, max_gap_m: float = MAX_GAP_M
) -> OnLevels:
    """Temperature, humidity, height and wind on pressure levels.

    A value reported at a level is kept exactly. Others are linear in ln p, the wind by its components. Nothing is
    given below the ground, beyond the reported range, or inside a gap wider than `max_gap_m`.

    Winds reported by height alone, as pilot balloons' are, serve where the level has no wind of its own. The wind is
    then interpolated in height to the level's height: the sounding's own, or failing that the usual one.

    Parameters
    ----------
    soundings : with the arrays `dewpoint_k`, `rh_pct` and `wind_direction_deg`, if those results are wanted.
    levels_hpa : (level,), in any order.
    usual_heights_m : the station's usual heights of `STANDARD_HPA` above sea level, NaN where unknown, as
        (standard level,) or (sounding, standard level). `observations.usual_heights` makes them.
    max_gap_m : in m. Between pressures p1 and p2 the gap counts as `GAP_SCALE_HEIGHT_M` ln(p1 / p2).
    """
    grid = PressureGrid(soundings, np.asarray(levels_hpa, float), max_gap_m)
    dewpoint_k = soundings["dewpoint_k"].copy()
    has_only_rh = np.isnan(dewpoint_k) & np.isfinite(soundings["rh_pct"])
    if has_only_rh.any():
        dewpoint_k[has_only_rh] = thermo.dewpoint_k(profiles.vapour_hpa(soundings)[has_only_rh])
    # A height that is not reported is trusted only where it is hydrostatic.
    row_height_m = np.where(
        np.isfinite(soundings["temperature_k"]), profiles.heights_m(soundings), soundings["height_m"]
    )
    height_m = grid.values(row_height_m)
    u_ms, v_ms, origin = _winds_on_levels(grid, row_height_m, height_m, usual_heights_m)
    return OnLevels(
        temperature_k=grid.values(soundings["temperature_k"]),
        dewpoint_k=grid.values(dewpoint_k),
        rh_pct=grid.values(profiles.rh_pct(soundings)),
        height_m=height_m,
        u_ms=u_ms,
        v_ms=v_ms,
        wind_origin=origin,
        below_ground=grid.below_ground,
    )


class PressureGrid:
    """Puts any flat array of a batch on pressure levels, by the rules of `on_levels`."""

    def __init__(self, soundings: Batch, levels_hpa: Floats, max_gap_m: float = MAX_GAP_M) -> None:
        ragged = soundings.ragged
        self.soundings = soundings
        self.levels_hpa = levels_hpa
        self.max_gap_m = max_gap_m
        self.row_is_in_air = ~profiles.is_below_ground(soundings)
        surface_hpa = pick(soundings["pressure_hpa"], profiles.surface_index(soundings))
        self.below_ground: Bools = levels_hpa > surface_hpa[:, None] * (1 + _SAME_PRESSURE)
        self.row_log_p = np.where(self.row_is_in_air, log_pressure(soundings["pressure_hpa"]), np.nan)

        top = ragged.last(self.row_log_p == ragged.spread(ragged.max(self.row_log_p)))
        ascent_log_p = np.where(np.arange(ragged.size) <= ragged.spread(top), self.row_log_p, np.nan)
        # The rows that lie at a level, by level and then by row, and the cell of (sounding, level) that each is for.
        rows_by_level = [
            np.flatnonzero(np.abs(ascent_log_p - level_log_p) < _SAME_PRESSURE)
            for level_log_p in log_pressure(levels_hpa)
        ]
        self._exact_rows = np.concatenate([np.zeros(0, np.intp), *rows_by_level])
        column = np.repeat(np.arange(len(levels_hpa)), [len(rows) for rows in rows_by_level])
        self._exact_cells = ragged.owner[self._exact_rows] * len(levels_hpa) + column

    def reported(self, values: Floats) -> Floats:
        """As (sounding, level): the first value reported at exactly each level on the way up, or NaN."""
        table = np.full((len(self.soundings), len(self.levels_hpa)), np.nan)
        exact = values[self._exact_rows]
        is_known = np.isfinite(exact)
        cells = self._exact_cells[is_known]
        is_first_of_cell = np.diff(cells, prepend=-1) != 0
        np.put(table, cells[is_first_of_cell], exact[is_known][is_first_of_cell])
        return table

    def values(self, values: Floats) -> Floats:
        """As (sounding, level): the reported value, or else one that is linear in ln p."""
        max_gap = self.max_gap_m / GAP_SCALE_HEIGHT_M
        targets = log_pressure(self.levels_hpa)
        interpolated = interpolate(self.soundings.ragged, self.row_log_p, values, targets, max_gap=max_gap)
        reported = self.reported(values)
        return np.where(np.isfinite(reported), reported, interpolated)


def _winds_on_levels(
    grid: PressureGrid, row_height_m: Floats, own_height_m: Floats, usual_heights_m: Floats | None
) -> tuple[Floats, Floats, NDArray[np.int8]]:
    """u, v and their `Origin`, each as (sounding, level). `own_height_m` is the soundings' heights of the levels."""
    soundings = grid.soundings
    ragged = soundings.ragged
    row_u_ms, row_v_ms = profiles.wind_components(soundings)
    u_ms = grid.values(row_u_ms)
    v_ms = grid.values(row_v_ms)
    origin = np.where(np.isfinite(u_ms), Origin.INTERPOLATED, Origin.MISSING).astype(np.int8)
    origin[np.isfinite(grid.reported(row_u_ms))] = Origin.REPORTED

    has_wind = np.isfinite(row_u_ms) & grid.row_is_in_air
    is_height_only = has_wind & np.isnan(soundings["pressure_hpa"]) & np.isfinite(row_height_m)
    if not is_height_only.any():
        return u_ms, v_ms, origin

    level_m = own_height_m
    if usual_heights_m is not None:
        table_m = np.broadcast_to(usual_heights_m, (len(soundings), len(STANDARD_HPA)))
        level_m = np.where(np.isnan(level_m), usual_at(table_m, grid.levels_hpa), level_m)
        usual_row_m = _usual_height_m(table_m, ragged.owner, soundings["pressure_hpa"])
        row_height_m = np.where(np.isnan(row_height_m), usual_row_m, row_height_m)

    wind_height_m = np.where(has_wind, row_height_m, np.nan)
    upward = np.lexsort((wind_height_m, ragged.owner))

    def at_level_heights(values: Floats) -> Floats:
        return interpolate(ragged, wind_height_m[upward], values[upward], level_m, max_gap=grid.max_gap_m)

    rests_on_height_only = at_level_heights(is_height_only.astype(float)) > 0
    is_placed = rests_on_height_only & (origin != Origin.REPORTED) & ~grid.below_ground
    u_ms[is_placed] = at_level_heights(row_u_ms)[is_placed]
    v_ms[is_placed] = at_level_heights(row_v_ms)[is_placed]
    origin[is_placed] = np.where(np.isfinite(own_height_m), Origin.OWN_HEIGHTS, Origin.USUAL_HEIGHTS)[is_placed]
    return u_ms, v_ms, origin


def usual_at(usual_heights_m: Floats, levels_hpa: Floats) -> Floats:
    """Usual heights in m, from (sounding, standard level) to (sounding, level), linear in ln p."""
    return _usual_height_m(usual_heights_m, np.arange(len(usual_heights_m))[:, None], levels_hpa)


def _usual_height_m(table_m: Floats, sounding: Ints, pressure_hpa: Floats) -> Floats:
    """From a table of (sounding, standard level), linear in ln p. `sounding` and `pressure_hpa` broadcast."""
    standard_log_p = log_pressure(STANDARD_HPA)
    place = np.interp(log_pressure(pressure_hpa), standard_log_p, np.arange(len(STANDARD_HPA)), np.nan, np.nan)
    lower = np.floor(np.nan_to_num(place)).astype(np.int64)
    upper = np.ceil(np.nan_to_num(place)).astype(np.int64)
    lower_m = table_m[sounding, lower]
    return np.asarray(lower_m + (place - lower) * (table_m[sounding, upper] - lower_m))
