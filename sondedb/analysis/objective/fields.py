"""The axes of an analysis, and the arrays on them.

A field is an array of (time, level, place), lowest level first. A state stacks five fields, in the order of `U`, `V`,
`T`, `Q` (mixing ratio, kg/kg) and `Z` (geopotential height).
"""

from dataclasses import dataclass
from datetime import datetime
from functools import cached_property

import numpy as np

from sondedb.analysis.objective.config import Grid
from sondedb.errors import SondeError
from sondedb.numerics.interpolation import fill
from sondedb.numerics.ragged import Ragged
from sondedb.numerics.statistics import ratio
from sondedb.numerics.types import Bools, Floats, Ints, Times
from sondedb.observations.batch import Batch

U, V, T, Q, Z = range(5)
_HIGHEST_DEFAULT_HPA = 100.0
_MOST_CELLS = 2_000_000
"""Of time by level: far beyond any campaign, and a sign of a slip in the settings or the dataset."""


@dataclass(frozen=True, eq=False)
class Axes:
    times: Times
    levels_hpa: Floats
    step_hours: float
    """For one analysis of all members, a span that holds them all."""
    timed: bool

    @cached_property
    def hours(self) -> Floats:
        return self.hours_of(self.times)

    @property
    def period(self) -> tuple[datetime, datetime]:
        """The first and the last moment that belong to one of the times."""
        return self.widened(self.step_hours / 2)

    def widened(self, hours: float) -> tuple[datetime, datetime]:
        margin = np.timedelta64(round(hours * 3600), "s")
        return (self.times[0] - margin).item(), (self.times[-1] + margin).item()

    def hours_of(self, times: Times) -> Floats:
        return np.asarray((times - self.times[0]) / np.timedelta64(1, "h"))

    def nearest(self, times: Times) -> Ints:
        """The index of the analysis time that each belongs to, or -1."""
        index = np.floor(self.hours_of(times) / self.step_hours + 0.5).astype(np.int64)
        return np.where((index >= 0) & (index < len(self.times)), index, -1)

    def halfway(self, times: Times) -> Bools:
        """Which lie just between two analysis times. `nearest` gives the later, but they belong as much to both."""
        return np.asarray((self.hours_of(times) / self.step_hours % 1 == 0.5) & (self.nearest(times) > 0))

    def layers_hpa(self, surface_hpa: Floats) -> Floats:
        """The depth that each level stands for, as (time, level). The lowest above ground reaches to the surface."""
        step = self.levels_hpa[0] - self.levels_hpa[1]
        deepest = np.where(np.arange(len(self.levels_hpa)) == 0, np.inf, step)
        return np.asarray(np.clip(surface_hpa[:, None] - (self.levels_hpa - step / 2), 0, deepest))


def axes_for(soundings: Batch, grid: Grid) -> Axes:
    """What the settings leave open follows from the soundings."""
    levels, launched = _levels(soundings, grid), soundings.times()
    first, last = launched.min(), launched.max()
    if not grid.step_hours:
        span_hours = float((last - first) / np.timedelta64(1, "h"))
        return Axes(np.array([first + (last - first) // 2]), levels, max(span_hours + 1 / 60, 1.0), timed=False)
    step_s = round(grid.step_hours * 3600)
    unit = min(step_s, 1800)
    start = np.datetime64(grid.start or (int(first.astype(np.int64)) + unit // 2) // unit * unit, "s")
    steps = (np.datetime64(grid.end or last, "s") - start) / np.timedelta64(step_s, "s")
    count = max(int(np.floor(steps + (0 if grid.end else 0.5))) + 1, 1)
    if count * len(levels) > _MOST_CELLS:
        raise SondeError(f"the grid would have {count:,} times of {len(levels)} levels: shorten or coarsen it")
    return Axes(start + np.arange(count) * np.timedelta64(step_s, "s"), levels, step_s / 3600, timed=True)


def _levels(soundings: Batch, grid: Grid) -> Floats:
    """By default, the multiples of the step over which three quarters of the soundings have wind."""
    pressure = np.where(np.isfinite(soundings["wind_speed_ms"]), soundings["pressure_hpa"], np.nan)
    if np.isnan(pressure).all():
        pressure = soundings["pressure_hpa"]
    if np.isnan(pressure).all():
        raise SondeError("no sounding of the dataset has a pressure")
    step = grid.step_hpa
    bottom = grid.bottom_hpa or np.nanquantile(soundings.ragged.max(pressure), 0.25) // step * step
    top = grid.top_hpa or max(np.nanquantile(soundings.ragged.min(pressure), 0.75), _HIGHEST_DEFAULT_HPA)
    levels: Floats = np.arange(bottom, top - 1e-6, -step, dtype=float)
    if len(levels) < 2:
        raise SondeError(f"{bottom:g} to {top:g} hPa holds under two levels: set grid.bottom_hpa and grid.top_hpa")
    return levels


def binned_mean(values: Floats, bins: Ints, count: int, shared_with: Ints | None = None) -> Floats:
    """`known_mean` of the rows of `values` that share a bin. With `shared_with`, half of each row goes to that bin."""
    total, number = np.zeros((2, count, *values.shape[1:]))
    for own in [bins] if shared_with is None or (shared_with == bins).all() else [bins, shared_with]:
        np.add.at(total, own, np.nan_to_num(values))
        np.add.at(number, own, np.isfinite(values).astype(float))
    return ratio(total, number)


def bridged(values: Floats, axis: int, *, max_steps: float = np.inf, hold_ends: bool = False) -> Floats:
    """Holes along an axis filled linearly, between known values at most `max_steps` apart."""
    known = np.isfinite(values)
    broken = known.any(axis) & ~known.all(axis)
    if not broken.any():
        return values
    result = values.copy()
    series = np.moveaxis(result, axis, -1)
    rows = series[broken]
    ragged, flat = Ragged.of_lengths(np.full(len(rows), rows.shape[1])), rows.ravel()
    there = np.isfinite(flat)
    filled = fill(ragged, ragged.position.astype(float), flat, hold_ends=hold_ends)
    near = ragged.following(there) - ragged.previous(there) <= max_steps
    series[broken] = np.where(near, filled, flat).reshape(rows.shape)
    return result


def tendency(values: Floats, step_s: float, linked: Bools) -> Floats:
    """Centred differences along time, one-sided where a neighbour is missing or not `linked` to it."""
    steps = np.full((len(values) + 1, *values.shape[1:]), np.nan)
    steps[1:-1][linked] = np.diff(values, axis=0)[linked] / step_s
    before, after = steps[:-1], steps[1:]
    return np.where(np.isnan(before), after, np.where(np.isnan(after), before, (before + after) / 2))
