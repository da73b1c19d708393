"""Which report goes with which launch, and which soundings are one launch."""

import numpy as np
import pandas as pd

from sondedb.numerics.ragged import Ragged
from sondedb.numerics.types import Floats, Ints, Times
from sondedb.observations.batch import Batch
from sondedb.physics.earth import RADIUS_KM, distance_km

_MINUTE = np.timedelta64(60, "s")
_EARLIEST_RELEASE = 60 * _MINUTE
"""Before the nominal time."""

_CLOSE = 180 * _MINUTE
_SAME_PLACE_KM = 10.0
_SAME_STATION_KM = 30.0
"""Sources disagree about a station's position by this much; beyond it, a ship or an aircraft has moved on."""
_SAME_LAUNCH_MINUTES = 20.0


def release_window(soundings: Batch) -> tuple[Times, Times]:
    """When the balloon can have left: its launch time, else the hour up to the nominal time."""
    launch, time = soundings.times("launch_time"), soundings.times()
    unknown = np.isnat(launch)
    return np.where(unknown, time - _EARLIEST_RELEASE, launch), np.where(unknown, time, launch)


def release_time(soundings: Batch) -> Times:
    """The launch time, else half an hour before the nominal time."""
    earliest, latest = release_window(soundings)
    return earliest + (latest - earliest) // 2


def candidates(soundings: Batch, reports: Batch, *, minutes: float, radius_km: float) -> pd.DataFrame:
    """Every report from a launch's own station, or from within `radius_km`, that is within `minutes` of its release.

    The columns are `sounding` and `report` (rows of the batches), `offset_minutes` (the report's time less the
    nearest possible release time) and `distance_km`. Each sounding's rows come best first: its own station, then
    nearest in time, then in distance; load order plays no part.
    """
    earliest, latest = release_window(soundings)
    reach = np.timedelta64(round(60 * minutes), "s")
    sounding, report = _within(reports.times(), earliest - reach, latest + reach)
    distance = _apart_km(soundings, sounding, reports, report)
    own = soundings.numbers("station_id")[sounding] == reports.numbers("station_id")[report]
    near = own | (distance <= radius_km)
    sounding, report, distance, own = sounding[near], report[near], distance[near], own[near]
    time = reports.times()[report]
    offset = (time - np.clip(time, earliest[sounding], latest[sounding])) / _MINUTE
    from_latest = np.abs(time - latest[sounding])
    by_content = np.argsort(np.argsort(reports.texts("digest").astype(str)))[report]
    order = np.lexsort((by_content, time, distance, from_latest, np.abs(offset), ~own, sounding))
    found = {"sounding": sounding, "report": report, "offset_minutes": offset, "distance_km": distance}
    return pd.DataFrame({name: values[order] for name, values in found.items()})


def nearest(soundings: Batch, reports: Batch, *, minutes: float, radius_km: float) -> pd.DataFrame:
    """The best of `candidates` for each sounding that has any."""
    found = candidates(soundings, reports, minutes=minutes, radius_km=radius_km)
    return found.drop_duplicates("sounding", ignore_index=True)


def twins(soundings: Batch) -> tuple[Ints, Ints]:
    """The pairs of rows that are the same launch, each pair once.

    They share a place, and do not have different serial numbers. Their launch times agree: to 20 minutes between
    formats, and to a minute within one format or from an aircraft. Where one has no launch time, the nominal time
    stands in.
    """
    launch, nominal = soundings.times("launch_time"), soundings.times("nominal_time")
    a, b = _close_pairs(soundings)
    distance = _apart_km(soundings, a, soundings, b)
    station, serial, format_ = soundings.numbers("station_id"), soundings.texts("serial"), soundings.texts("format")
    same_place = np.where(station[a] == station[b], ~(distance > _SAME_STATION_KM), distance <= _SAME_PLACE_KM)
    two_sondes = pd.notna(serial[a]) & pd.notna(serial[b]) & (serial[a] != serial[b])
    dropped = soundings.texts("platform") == "aircraft"
    tolerance = np.where((format_[a] == format_[b]) | dropped[a] | dropped[b], 1.0, _SAME_LAUNCH_MINUTES)
    earliest, latest = release_window(soundings)
    apart = np.maximum(earliest[a] - latest[b], earliest[b] - latest[a]) / _MINUTE
    both_nominal = ~np.isnat(nominal[a]) & ~np.isnat(nominal[b])
    by_nominal = both_nominal & (np.isnat(launch[a]) | np.isnat(launch[b]))
    same = same_place & ~two_sondes & np.where(by_nominal, nominal[a] == nominal[b], apart <= tolerance)
    return a[same], b[same]


def preferred(soundings: Batch, *, last: Ints | None = None) -> Ints:
    """For each row, the row that stands for its launch: itself, unless it has a better twin.

    The better twin has precipitable water, then more levels, then the lower digest. Rows with a higher value of
    `last` give way before any of that.
    """
    choice = np.arange(len(soundings))
    a, b = twins(soundings)
    keys = [soundings.texts("digest").astype(str), -soundings.numbers("levels"), np.isnan(soundings.numbers("pw_mm"))]
    merit = np.argsort(np.lexsort(keys if last is None else [*keys, last]))
    better, worse = np.where(merit[a] < merit[b], a, b), np.where(merit[a] < merit[b], b, a)
    serial = soundings.texts("serial").copy()
    for pair in np.lexsort((merit[worse], merit[better])):
        keep, drop = better[pair], worse[pair]
        # A copy without a serial number must not join two different sondes on one balloon into one launch.
        one_sonde = len({serial[keep], serial[drop]} - {None}) < 2
        if choice[keep] == keep and choice[drop] == drop and one_sonde:
            choice[drop], serial[keep] = keep, serial[keep] or serial[drop]
    return choice


def _close_pairs(soundings: Batch) -> tuple[Ints, Ints]:
    """The pairs within three hours at one station or place, without trying every pair of a network's stations."""
    time, station = soundings.times(), soundings.numbers("station_id").astype(np.int64)
    apart = time + station * np.timedelta64(2**34, "s")  # each station in its own span of 500 years
    a, b = _within(apart, apart - _CLOSE, apart + _CLOSE)
    a, b = a[a < b], b[a < b]
    north, east = np.radians(soundings.numbers("latitude")), np.radians(soundings.numbers("longitude"))
    placed = np.flatnonzero(np.isfinite(north + east))
    if len(np.unique(station[placed])) < 2:
        return a, b
    from scipy.spatial import KDTree

    place = np.array([np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)])
    points = np.vstack([place * RADIUS_KM / _SAME_PLACE_KM, (time - time.min()) / _CLOSE]).T
    c, d = placed[KDTree(points[placed]).query_pairs(1.001, np.inf, output_type="ndarray")].T
    other = station[c] != station[d]
    return np.append(a, c[other]), np.append(b, d[other])


def _within(times: Times, starts: Times, ends: Times) -> tuple[Ints, Ints]:
    """Every (interval, row of `times`) for which the time lies in the interval."""
    order = np.argsort(times, kind="stable")
    first, beyond = np.searchsorted(times[order], starts), np.searchsorted(times[order], ends, side="right")
    found = Ragged.of_lengths(beyond - first)
    return found.owner, order[found.spread(first) + found.position]


def _apart_km(one: Batch, rows: Ints, other: Batch, other_rows: Ints) -> Floats:
    return distance_km(
        one.numbers("latitude")[rows],
        one.numbers("longitude")[rows],
        other.numbers("latitude")[other_rows],
        other.numbers("longitude")[other_rows],
    )
