"""Counts of what the archive holds."""

from collections.abc import Sequence

import pandas as pd
from sqlalchemy import Connection, func, literal, select

from sondedb.observations.kinds import Kind
from sondedb.schema.observations import TABLES
from sondedb.schema.sources import station
from sondedb.store.records import Scope
from sondedb.store.rows import in_parts, read_frame


def holdings(connection: Connection) -> pd.DataFrame:
    """A row per station and kind: the number of records and levels, and the first and last time."""
    frames = []
    for kind, table in TABLES.items():
        query = (
            select(station.c.code.label("station"), literal(kind.name).label("kind"), func.count().label("records"))
            .add_columns(func.sum(table.c.levels).label("levels"))
            .add_columns(func.min(table.c.time).label("first"), func.max(table.c.time).label("last"))
            .where(station.c.id == table.c.station_id, *Scope().conditions(kind))
            .group_by(station.c.code)
        )
        frames.append(read_frame(connection, query))
    return pd.concat(frames).sort_values("station", kind="stable", ignore_index=True)


def source_ids(connection: Connection, kind: Kind, record_ids: Sequence[int]) -> list[int]:
    """The load that each of these records came from, in no particular order."""
    table = TABLES[kind]
    query = select(table.c.source_file_id)
    return [source for part in in_parts(record_ids) for source in connection.scalars(query.where(table.c.id.in_(part)))]
