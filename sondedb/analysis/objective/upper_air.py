"""Soundings and wind profiles on the levels and times of an analysis, each value where and when it was measured."""

from dataclasses import dataclass, fields

import numpy as np
import pandas as pd

from sondedb.analysis.objective.config import Soundings
from sondedb.analysis.objective.fields import Axes, T, Z, binned_mean, bridged
from sondedb.analysis.objective.geometry import RADIUS_M, wrapped
from sondedb.numerics.interpolation import fill, interpolate
from sondedb.numerics.ragged import pick
from sondedb.numerics.robust import known_mean
from sondedb.numerics.types import Bools, Floats, Ints
from sondedb.observations import profiles
from sondedb.observations.batch import Batch
from sondedb.physics import thermo, wind
from sondedb.physics.earth import distance_km

ARRAYS = ("dewpoint_k", "rh_pct", "wind_direction_deg", "elapsed_s", "level_latitude", "level_longitude")
_SAME_PLACE_KM, _FIXED_KM = 5.0, 25.0
_NEAR_GROUND_HPA = 25.0
"""A lowest value further above the surface than this is not carried down."""
_LAPSE_K_M = 0.0065
_PROFILER_GAP_M = 1500.0


@dataclass(frozen=True, eq=False)
class Places:
    """Positions and times, each as (time, level, place)."""

    latitude: Floats
    longitude: Floats
    hours: Floats


@dataclass(frozen=True, eq=False)
class Sites(Places):
    """One profile at most for each site and analysis time. A platform that moves has a site for each of its launches
    in one time step. Where a site has no profile, its position is its mean one."""

    values: Floats
    """A state."""
    names: np.ndarray
    fixed: Bools
    profiler: Bools

    def joined(self, other: "Sites") -> "Sites":
        names = [field.name for field in fields(self)]
        return Sites(*(np.concatenate([getattr(self, name), getattr(other, name)], axis=-1) for name in names))

    def only(self, chosen: Bools) -> "Sites":
        return Sites(*(getattr(self, field.name)[..., chosen] for field in fields(self)))


def of_soundings(soundings: Batch, axes: Axes, settings: Soundings, centre_longitude: float) -> Sites:
    """From soundings that have a position and belong to one of the analysis times."""
    ragged, pressure, height = soundings.ragged, soundings["pressure_hpa"], profiles.heights_m(soundings)
    u, v = profiles.wind_components(soundings)
    measured = [u, v, soundings["temperature_k"], thermo.mixing_ratio(pressure, profiles.vapour_hpa(soundings)), height]
    ground = profiles.surface_index(soundings)
    above_ground = np.arange(ragged.size) >= ragged.spread(ground)
    measured = [np.where(above_ground, array, np.nan) for array in measured]
    values = np.array([on_levels(soundings, array, axes.levels_hpa, settings.max_gap_hpa) for array in measured])
    _carry_down(values, soundings, measured, pick(pressure, ground), axes.levels_hpa, settings.below_ground_hpa)
    launch = soundings.times("launch_time")
    start = [
        soundings.numbers("latitude"),
        wrapped(soundings.numbers("longitude"), centre_longitude),
        axes.hours_of(np.where(np.isnat(launch), soundings.times(), launch)),
    ]
    track = np.repeat(np.array(start)[..., None], len(axes.levels_hpa), axis=-1)
    if settings.drift != "none":
        for along, offset in zip(track, drift(soundings, height, settings), strict=True):
            on_grid = profiles.on_pressure(soundings, offset, axes.levels_hpa)
            along += np.nan_to_num(bridged(on_grid, 1, hold_ends=True))
    return _gathered(soundings, values, track, axes, profiler=False)


def on_levels(batch: Batch, values: Floats, levels_hpa: Floats, max_gap_hpa: float) -> Floats:
    """Linear in ln p, between levels at most so far apart."""
    bridge = interpolate(batch.ragged, -batch["pressure_hpa"], values, -levels_hpa, max_gap=max_gap_hpa)
    return np.where(np.isfinite(bridge), profiles.on_pressure(batch, values, levels_hpa), np.nan)


def drift(soundings: Batch, height: Floats, settings: Soundings) -> tuple[Floats, Floats, Floats]:
    """Each level's degrees north, degrees east and hours from the launch. NaN where they are unknown."""
    ragged, elapsed = soundings.ragged, soundings["elapsed_s"]
    latitude, longitude = (ragged.spread(soundings.numbers(name)) for name in ("latitude", "longitude"))
    north, east = soundings["level_latitude"] - latitude, wrapped(soundings["level_longitude"] - longitude, 0)
    if settings.drift == "measured":
        return north, east, elapsed / 3600
    order = ragged.position.astype(float)
    rising = (height - ragged.spread(pick(height, ragged.first(np.isfinite(height))))) / settings.ascent_ms
    # Without its own clock, a dropsonde's fall is unknown: it stays under the aircraft.
    rising[ragged.spread(soundings.texts("platform") == "aircraft")] = np.nan
    elapsed = np.where(ragged.spread(ragged.count(np.isfinite(elapsed)) > 1), fill(ragged, order, elapsed), rising)
    lower, upper = ragged.pairs(np.isfinite(elapsed))
    released = ragged.first(np.abs(elapsed) == ragged.spread(ragged.min(np.abs(elapsed))))
    travelled = []
    for component in profiles.wind_components(soundings):
        speed, steps = fill(ragged, order, component, hold_ends=True), np.zeros(ragged.size)
        steps[upper] = (speed[lower] + speed[upper]) / 2 * (elapsed[upper] - elapsed[lower])
        total = np.where(np.isfinite(elapsed), ragged.cumsum(steps), np.nan)
        travelled.append(np.degrees((total - ragged.spread(pick(total, released))) / RADIUS_M))
    tracked = ragged.spread(ragged.any(np.isfinite(north + east)))
    blown_east = travelled[0] / np.cos(np.radians(latitude + travelled[1] / 2))
    return np.where(tracked, north, travelled[1]), np.where(tracked, east, blown_east), elapsed / 3600


def _carry_down(
    values: Floats, soundings: Batch, measured: list[Floats], ground_hpa: Floats, levels_hpa: Floats, depth_hpa: float
) -> None:
    """Give a station on high ground values on the levels just beneath it, which the rest of the array may have."""
    pressure = soundings["pressure_hpa"]
    first = [soundings.ragged.first(np.isfinite(array + pressure)) for array in measured]
    lowest_k = pick(measured[T], first[T])[:, None]
    for variable, (array, index) in enumerate(zip(measured, first, strict=True)):
        lowest_hpa, lowest = pick(pressure, index)[:, None], pick(array, index)[:, None]
        below_m = thermo.thickness_m(levels_hpa, lowest_hpa, lowest_k)
        carried = lowest + {T: _LAPSE_K_M * below_m, Z: -below_m}.get(variable, 0.0)
        beneath = (levels_hpa > lowest_hpa) & (levels_hpa <= ground_hpa[:, None] + depth_hpa)
        wanted = beneath & (ground_hpa[:, None] - lowest_hpa <= _NEAR_GROUND_HPA)
        values[variable] = np.where(wanted, carried, values[variable])


def of_profilers(records: Batch, axes: Axes, heights: Places, heights_m: Floats, centre_longitude: float) -> Sites:
    """Wind profiles, moved to pressure by the heights of the levels that are known at other places."""
    latitude, longitude = records.numbers("latitude"), wrapped(records.numbers("longitude"), centre_longitude)
    spots, spot = np.unique(np.column_stack([latitude, longitude]).round(2), axis=0, return_inverse=True)
    local = []
    for north, east in spots:
        weight = np.isfinite(heights_m) / (distance_km(north, east, heights.latitude, heights.longitude) ** 2 + 1)
        local.append(known_mean(weight * heights_m, -1) / known_mean(np.where(weight > 0, weight, np.nan), -1))
    targets = bridged(np.array(local), 1, hold_ends=True)[spot, axes.nearest(records.times())]
    values = np.full((5, *targets.shape), np.nan)
    values[:2] = [
        interpolate(records.ragged, records["height_m"], component, targets, max_gap=_PROFILER_GAP_M)
        for component in wind.components(records["wind_speed_ms"], records["wind_direction_deg"])
    ]
    track = np.array([latitude, longitude, axes.hours_of(records.times())])
    return _gathered(records, values, np.repeat(track[..., None], targets.shape[1], axis=-1), axes, profiler=True)


def _gathered(records: Batch, values: Floats, track: Floats, axes: Axes, *, profiler: bool) -> Sites:
    """Profiles of one site and time step are averaged, so that a station that reports twice does not weigh twice."""
    step, (site, names) = axes.nearest(records.times()), site_numbers(records, axes)
    shape, cell = (len(axes.times), len(names)), step * len(names) + site
    earlier = np.where(axes.halfway(records.times()) & np.isin(cell - len(names), cell), cell - len(names), cell)

    def gather(array: Floats) -> Floats:
        means = binned_mean(np.moveaxis(array, 1, 0), cell, shape[0] * shape[1], earlier)
        return np.ascontiguousarray(means.reshape(*shape, *means.shape[1:]).transpose(2, 0, 3, 1))

    home = binned_mean(track[:2, :, 0].T, site, len(names)).T
    wander = pd.Series(distance_km(*track[:2, :, 0], *home[:, site])).groupby(site).max().to_numpy()
    # A second report that lacks a level says nothing of where that level was.
    latitude, longitude, hours = gather(np.where(np.isfinite(values).any(axis=0), track, np.nan))
    return Sites(
        np.where(np.isnan(latitude), home[0], latitude),
        np.where(np.isnan(longitude), home[1], longitude),
        np.where(np.isnan(hours) | (not axes.timed), axes.hours[:, None, None], hours),
        gather(values),
        names,
        (wander <= _FIXED_KM) & ((np.char.find(names, "#") < 0) | (len(axes.times) == 1)),
        np.full(len(names), profiler),
    )


def site_numbers(records: Batch, axes: Axes) -> tuple[Ints, np.ndarray]:
    """Each record's site, and the sites' names. They are numbered as they first appear, whatever their codes."""
    table = records.records[["station", "latitude", "longitude"]].assign(step=axes.nearest(records.times()))
    groups, rank = table.groupby(["station", "step"], sort=False), np.zeros(len(table), np.int64)
    first = groups[["latitude", "longitude"]].transform("first").to_numpy(float).T
    latitude, longitude = records.numbers("latitude"), records.numbers("longitude")
    group = groups.ngroup().to_numpy()
    for moving in np.unique(group[distance_km(latitude, longitude, *first) > _SAME_PLACE_KM]):
        rows = np.flatnonzero(group == moving)
        apart = distance_km(latitude[rows, None], longitude[rows, None], latitude[rows], longitude[rows])
        rank[rows] = np.unique((apart <= _SAME_PLACE_KM).argmax(axis=1), return_inverse=True)[1]
    labels = [f"{code}#{n + 1}" if n else code for code, n in zip(table["station"], rank, strict=True)]
    site, names = pd.factorize(np.array(labels))
    return site, np.array(names, str)


def surface_pressure(soundings: Batch, axes: Axes) -> tuple[Floats, bool]:
    """The area's surface pressure by the soundings, and whether any has a surface; if none has, their lowest levels.

    Each site counts by its departure from its own mean, so a missed launch on high ground makes no tendency.
    """
    ground = pick(soundings["pressure_hpa"], profiles.surface_index(soundings))
    grounded = bool(np.isfinite(ground).any())
    ground = ground if grounded else soundings.ragged.max(soundings["pressure_hpa"])
    site, names = site_numbers(soundings, axes)
    usual = binned_mean(ground, site, len(names))
    departure = binned_mean(ground - usual[site], axes.nearest(soundings.times()), len(axes.times))
    return known_mean(usual, 0) + bridged(departure, 0, hold_ends=True), grounded
