"""The links between soundings that are one launch."""

from collections.abc import Sequence
from datetime import datetime, timedelta
from itertools import pairwise

import numpy as np
from sqlalchemy import Connection, delete, func, select

from sondedb.observations import matching
from sondedb.observations.kinds import SOUNDING
from sondedb.physics.earth import distance_km
from sondedb.schema.observations import launch_link, sounding
from sondedb.schema.sources import station
from sondedb.store import records
from sondedb.store.rows import in_parts, insert_rows, read_frame

_MARGIN = timedelta(hours=12)
_NEAR_KM = 100.0
_SOUNDINGS_AT_ONCE = 20_000


def relink(connection: Connection, source_ids: Sequence[int]) -> None:
    """Link afresh around the places and times of these loads' soundings, after they have come or gone."""
    query = select(sounding.c.station_id, func.min(sounding.c.time), func.max(sounding.c.time)).group_by("station_id")
    spans = [
        row
        for part in in_parts(source_ids)
        for row in connection.execute(query.where(sounding.c.source_file_id.in_(part)))
    ]
    if not spans:
        return
    touched, starts, ends = zip(*spans, strict=True)
    start, end, near = min(starts) - _MARGIN, max(ends) + _MARGIN, _near(connection, touched)
    numbered = select(sounding.c.time, func.row_number().over(order_by=sounding.c.time).label("place"))
    times = numbered.where(sounding.c.station_id.in_(near), sounding.c.time.between(start, end)).subquery()
    edges = connection.scalars(select(times.c.time).where(times.c.place % _SOUNDINGS_AT_ONCE == 0)).all()
    for window in pairwise(sorted({start, *edges, end})):
        _link(connection, near, *window)


def _near(connection: Connection, touched: Sequence[int]) -> list[int]:
    """The stations with soundings that could share a launch with these. One without a position could be anywhere."""
    launching = select(sounding.c.id).where(sounding.c.station_id == station.c.id).exists()
    known = read_frame(connection, select(*station.c["id", "latitude", "longitude"]).where(launching))
    own = known[known["id"].isin(touched)]
    apart = distance_km(known[["latitude"]], known[["longitude"]], own["latitude"], own["longitude"])
    return list(known["id"][~(apart > _NEAR_KM).all(axis=1)].tolist())


def _link(connection: Connection, station_ids: list[int], start: datetime, end: datetime) -> None:
    around = records.read(connection, SOUNDING, records.Scope(station_ids, start - _MARGIN, end + _MARGIN), arrays=())
    ids, choice, times = around.records["id"].to_numpy(), matching.preferred(around), around.times()
    linked = (choice != np.arange(len(around))) & (times >= np.datetime64(start)) & (times <= np.datetime64(end))
    inside = select(sounding.c.id).where(sounding.c.station_id.in_(station_ids), sounding.c.time.between(start, end))
    connection.execute(delete(launch_link).where(launch_link.c.sounding_id.in_(inside)))
    insert_rows(connection, launch_link, {"sounding_id": ids[linked], "preferred_id": ids[choice[linked]]})
