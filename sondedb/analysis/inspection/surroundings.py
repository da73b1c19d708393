"""What a sounding is judged against by eye: the station's usual range, its neighbours, and other instruments.

`sounding` is always a batch of one. The numbers here are empirical choices, and affect only what is shown.
"""

from datetime import timedelta

import numpy as np
import pandas as pd

from sondedb.numerics.interpolation import fill
from sondedb.numerics.robust import order_statistics
from sondedb.numerics.sampling import evenly_thinned
from sondedb.numerics.types import Floats
from sondedb.observations import level_order, matching, profiles
from sondedb.observations.batch import Batch
from sondedb.observations.judgement import KEPT_STATUSES
from sondedb.observations.kinds import CLOUD, LIDAR, SATELLITE, SURFACE, WATER, WIND_PROFILE, Kind
from sondedb.observations.masking import apply_judgement
from sondedb.physics import thermo
from sondedb.store import Connection, records, soundings
from sondedb.store.records import Scope

SEASON_DAYS = 20
"""A launch is of the same season if it is this near the same day of any year."""
SEASON_HOURS = 3
"""It is of the same time of day if it is this near the same hour."""
PERCENTILES = (2.5, 50, 97.5)
"""The envelope's `low`, `median` and `high`."""

_DAYS_PER_YEAR = 365.2425
_HOURS_PER_DAY = 24

_FEWEST_LAUNCHES = 10
"""With fewer values at a pressure, the envelope has no row there."""
_FEWEST_AT_SAME_HOUR = 30
"""With fewer launches at the same time of day, those of all hours are taken."""

# An even sample of the season is enough to draw, and bounds the wait where sondes report every second.
_SAMPLE_LEVELS = 400_000
_SMALLEST_SAMPLE = 60
_LARGEST_SAMPLE = 400

_GRID_HPA = np.concatenate([np.arange(1050.0, 100, -25), [100, 85, 70, 60, 50, 40, 30, 25, 20, 15, 10, 7, 5]])
MAX_GAP_RATIO = 1.7
"""The largest ratio of two successive pressures that is bridged. It admits the step from 500 to 300 hPa."""

_ENVELOPE_ARRAYS = ["height_m", "temperature_k", "dewpoint_k", "rh_pct", "wind_speed_ms"]
_ARRAYS = ["pressure_hpa", *_ENVELOPE_ARRAYS, "wind_direction_deg", "level_code"]

_NEIGHBOURHOOD = timedelta(days=3)

# How far from the release, and from the station, another instrument's record may be.
_REACH_MINUTES = {CLOUD: 90, WATER: 30, LIDAR: 30, SATELLITE: 30, WIND_PROFILE: 30, SURFACE: 30}
_REACH_KM = 30.0


def completed(batch: Batch) -> Batch:
    """The measured arrays, with what follows from them filled in. What was reported stays as it is.

    A level that has one form of humidity gets the other. A level with a height but no pressure gets one from the
    levels above and below it, with ln p linear in height. Each level keeps its row, by which flags name it.
    """
    upward = level_order.height_order(batch)
    log_p = profiles.log_pressure(batch["pressure_hpa"])
    log_p[upward] = fill(batch.ragged, batch["height_m"][upward], log_p[upward])
    derived = {
        "pressure_hpa": np.exp(-log_p),
        "dewpoint_k": thermo.dewpoint_k(profiles.vapour_hpa(batch)),
        "rh_pct": profiles.rh_pct(batch),
    }
    arrays = {}
    for name in _ARRAYS:
        reported = batch[name]
        arrays[name] = np.where(np.isnan(reported), derived.get(name, np.nan), reported)
    return Batch(batch.kind, batch.records, batch.ragged, arrays)


def _with_levels(connection: Connection, launches: Batch) -> Batch:
    """Read the launches' levels, mask their bad values, put them in order of height, and complete them."""
    judged = apply_judgement(records.with_arrays(connection, launches, _ARRAYS))
    return completed(level_order.in_height_order(judged))


def envelope(connection: Connection, sounding: Batch) -> pd.DataFrame:
    """Percentiles of the station's other launches in the same season of any year, with bad values masked.

    There is a row per `variable` and `pressure_hpa` that has enough of them, with the number of `launches`, and
    `low`, `median` and `high` in the variable's unit.
    """
    season = _with_levels(connection, _same_season(connection, sounding))
    return pd.concat([_envelope_of(season, name) for name in _ENVELOPE_ARRAYS], ignore_index=True)


def _envelope_of(season: Batch, variable: str) -> pd.DataFrame:
    values = profiles.on_pressure(season, season[variable], _GRID_HPA, max_ratio=MAX_GAP_RATIO)
    launches = np.isfinite(values).sum(axis=0)
    has_enough = launches >= _FEWEST_LAUNCHES
    positions = np.outer(PERCENTILES, launches[has_enough] - 1) / 100
    low, median, high = order_statistics(values[:, has_enough], positions)
    return pd.DataFrame(
        {
            "variable": variable,
            "pressure_hpa": _GRID_HPA[has_enough],
            "launches": launches[has_enough],
            "low": low,
            "median": median,
            "high": high,
        }
    )


def _same_season(connection: Connection, sounding: Batch) -> Batch:
    """A sample of the station's other launches in this season, and at this time of day if there are enough."""
    time = sounding.records["time"][0]
    months = {(time + timedelta(days=days)).month for days in (-SEASON_DAYS, 0, SEASON_DAYS)}
    station = Scope(sounding.records["station_id"].tolist())
    launches = soundings.judged(connection, soundings.Filter(station, sorted(months), statuses=KEPT_STATUSES))

    days_apart = (launches.times() - sounding.times()[0]) / np.timedelta64(1, "D")
    in_season = (_cyclic_distance(days_apart, _DAYS_PER_YEAR) <= SEASON_DAYS) & (days_apart != 0)
    at_same_hour = _cyclic_distance(_HOURS_PER_DAY * days_apart, _HOURS_PER_DAY) <= SEASON_HOURS
    rows = np.flatnonzero(in_season & at_same_hour)
    if len(rows) < _FEWEST_AT_SAME_HOUR:
        rows = np.flatnonzero(in_season)

    total_levels = launches.numbers("levels")[rows].sum()
    affordable_launches = len(rows) * _SAMPLE_LEVELS / max(total_levels, 1)
    sample_size = int(np.clip(affordable_launches, _SMALLEST_SAMPLE, _LARGEST_SAMPLE))
    return launches.take(evenly_thinned(rows, sample_size))


def _cyclic_distance(values: Floats, period: float) -> Floats:
    """The distance from the nearest multiple of a period."""
    return np.abs((values + period / 2) % period - period / 2)


def neighbours(connection: Connection, sounding: Batch) -> pd.DataFrame:
    """The levels of the launches just before and just after, within three days, with bad values masked.

    There is a row per level, with its sounding's `id` and `time`.
    """
    time = sounding.records["time"][0].to_pydatetime()
    scope = Scope(sounding.records["station_id"].tolist(), time - _NEIGHBOURHOOD, time + _NEIGHBOURHOOD)
    launches = soundings.judged(connection, soundings.Filter(scope, statuses=KEPT_STATUSES))
    earlier = np.flatnonzero(launches.times() < sounding.times()[0])
    later = np.flatnonzero(launches.times() > sounding.times()[0])
    adjacent = _with_levels(connection, launches.take(np.append(earlier[-1:], later[:1])))
    labels = adjacent.records[["id", "time"]].take(adjacent.ragged.owner).reset_index(drop=True)
    return labels.assign(**adjacent.arrays)


def reports(connection: Connection, sounding: Batch) -> dict[str, pd.DataFrame]:
    """By kind, the records that meet the launch, best first, with their `offset_minutes` and `distance_km`."""
    tables = {}
    for kind, reach_minutes in _REACH_MINUTES.items():
        table = _reports_of_kind(connection, sounding, kind, reach_minutes)
        if table is not None:
            tables[kind.name] = table
    return tables


def _reports_of_kind(connection: Connection, sounding: Batch, kind: Kind, reach_minutes: int) -> pd.DataFrame | None:
    """None if there is no such record. Fields that none of them has are left out."""
    reach = np.timedelta64(reach_minutes, "m")
    earliest, latest = matching.release_window(sounding)
    at_any_station = Scope(None, (earliest[0] - reach).item(), (latest[0] + reach).item())
    contemporary = records.read(connection, kind, at_any_station, arrays=())
    if not len(contemporary):
        return None
    pairs = matching.candidates(sounding, contemporary, minutes=reach_minutes, radius_km=_REACH_KM)
    if pairs.empty:
        return None
    matched = contemporary.records.take(pairs["report"]).reset_index(drop=True)
    separation = pairs[["offset_minutes", "distance_km"]].round(1)
    table = matched[["station", "time"]].join(separation).join(matched[list(kind.fields)])
    return table.dropna(axis="columns", how="all")
