"""The links between soundings that are one launch, and the search for a sounding's copies."""

from collections import Counter
from collections.abc import Iterable, Sequence
from datetime import datetime, timedelta
from itertools import pairwise

import numpy as np
from sqlalchemy import Connection, Row, delete, func, select

from sondedb.observations import matching
from sondedb.observations.kinds import SOUNDING
from sondedb.observations.load import LoadState
from sondedb.physics.earth import distance_km
from sondedb.schema.observations import duplicate_record, launch_link, sounding
from sondedb.schema.sources import source_file, station
from sondedb.store import records
from sondedb.store.among import among
from sondedb.store.rows import insert_rows, read_frame
from sondedb.store.stations import rows_where

_MARGIN = timedelta(hours=12)
_NEAR_KM = 100.0
_SOUNDINGS_AT_ONCE = 20_000
_SPANS = select(sounding.c.station_id, func.min(sounding.c.time), func.max(sounding.c.time)).group_by("station_id")


def relink(connection: Connection, source_ids: Sequence[int]) -> None:
    """Link afresh around the places and times of these loads' soundings, after they have come or gone."""
    spans: list[Row[int, datetime, datetime]] = []
    # A file's priority holds for the soundings that it repeats too.
    repeated = select(duplicate_record.c.sounding_id).where(among(duplicate_record.c.source_file_id, source_ids))
    for in_files in (among(sounding.c.source_file_id, source_ids), sounding.c.id.in_(repeated)):
        spans += connection.execute(_SPANS.where(in_files)).all()
    _relink_spans(connection, spans)


def relink_stations(connection: Connection, station_ids: Iterable[int]) -> None:
    """Link afresh all the soundings of these stations, after they have been joined or parted."""
    _relink_spans(connection, rows_where(connection, _SPANS, sounding.c.station_id, station_ids))


def _relink_spans(connection: Connection, spans: Sequence[Row[int, datetime, datetime]]) -> None:
    if not spans:
        return
    touched, starts, ends = zip(*spans, strict=True)
    start, end, near = min(starts) - _MARGIN, max(ends) + _MARGIN, near_stations(connection, touched)
    numbered = select(sounding.c.time, func.row_number().over(order_by=sounding.c.time).label("place"))
    times = numbered.where(sounding.c.station_id.in_(near), sounding.c.time.between(start, end)).subquery()
    edges = connection.scalars(select(times.c.time).where(times.c.place % _SOUNDINGS_AT_ONCE == 0)).all()
    for window in pairwise(sorted({start, *edges, end})):
        _link(connection, near, *window)


def near_stations(connection: Connection, touched: Sequence[int]) -> list[int]:
    """The stations with soundings that could share a launch with these. One without a position could be anywhere."""
    launching = select(sounding.c.id).where(sounding.c.station_id == station.c.id).exists()
    known = read_frame(connection, select(*station.c["id", "latitude", "longitude"]).where(launching))
    own = known[known["id"].isin(touched)]
    apart = distance_km(known[["latitude"]], known[["longitude"]], own["latitude"], own["longitude"])
    return list(known["id"][~(apart > _NEAR_KM).all(axis=1)].tolist())


def tied_reissues(connection: Connection, source_ids: Sequence[int]) -> Counter[str]:
    """By format, the launches that these loads share with another file of like format and priority but other values."""
    preferred = sounding.alias("preferred")
    preferred_file = source_file.alias("preferred_file")
    query = (
        select(launch_link.c.preferred_id, source_file.c.format)
        .join_from(launch_link, sounding, sounding.c.id == launch_link.c.sounding_id)
        .join(source_file, source_file.c.id == sounding.c.source_file_id)
        .join(preferred, preferred.c.id == launch_link.c.preferred_id)
        .join(preferred_file, preferred_file.c.id == preferred.c.source_file_id)
        .where(preferred_file.c.format == source_file.c.format, preferred_file.c.priority == source_file.c.priority)
        .where(preferred_file.c.id != source_file.c.id, preferred.c.digest != sounding.c.digest)
    )
    format_of_launch: dict[int, str] = {}
    for file_id in (source_file.c.id, preferred_file.c.id):
        format_of_launch |= {row.preferred_id: row.format for row in rows_where(connection, query, file_id, source_ids)}
    return Counter(format_of_launch.values())


def ids_between(connection: Connection, station_ids: Sequence[int], start: datetime, end: datetime) -> list[int]:
    """The soundings in force at these stations, with both times included."""
    scope = records.Scope(station_ids, start, end)
    return list(connection.scalars(select(sounding.c.id).where(*scope.conditions(SOUNDING))))


def same_records(connection: Connection, sounding_ids: Sequence[int]) -> list[tuple[int, int]]:
    """Each of these soundings, paired with itself and with every other that is the same record at any station.

    A record is the same if it has the same content, or if another load read it for the same time from the same place
    in the same file. Retracted soundings are included.
    """
    other = sounding.alias("other")
    other_file = source_file.alias("other_file")
    is_reloaded = (
        (other_file.c.sha256 == source_file.c.sha256)
        & (other_file.c.id != source_file.c.id)
        & (other.c.line == sounding.c.line)
    )
    # Naming every station lets the index of station and time serve.
    at_same_time = other.c.station_id.in_(select(station.c.id)) & (other.c.time == sounding.c.time)
    query = (
        select(sounding.c.id, other.c.id)
        .join_from(sounding, source_file)
        .join(other, at_same_time)
        .join(other_file, other_file.c.id == other.c.source_file_id)
        .where((other.c.digest == sounding.c.digest) | is_reloaded, other_file.c.state != LoadState.LOADING)
    )
    return [(one, another) for one, another in rows_where(connection, query, sounding.c.id, sounding_ids)]


def _link(connection: Connection, station_ids: list[int], start: datetime, end: datetime) -> None:
    around = records.read(connection, SOUNDING, records.Scope(station_ids, start - _MARGIN, end + _MARGIN), arrays=())
    ids, choice, times = around.records["id"].to_numpy(), matching.preferred(around), around.times()
    linked = (choice != np.arange(len(around))) & (times >= np.datetime64(start)) & (times <= np.datetime64(end))
    inside = select(sounding.c.id).where(sounding.c.station_id.in_(station_ids), sounding.c.time.between(start, end))
    connection.execute(delete(launch_link).where(launch_link.c.sounding_id.in_(inside)))
    insert_rows(connection, launch_link, {"sounding_id": ids[linked], "preferred_id": ids[choice[linked]]})
