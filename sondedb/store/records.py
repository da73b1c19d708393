"""Observations in and out, as batches."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from functools import cache
from typing import Any

import numpy as np
from sqlalchemy import ColumnElement, Connection, Select, bindparam, func, select

from sondedb.errors import SondeError
from sondedb.numerics.ragged import Ragged
from sondedb.numerics.types import Ints
from sondedb.observations.batch import Batch
from sondedb.observations.kinds import SOUNDING, Kind
from sondedb.observations.load import LoadState
from sondedb.schema.observations import TABLES, duplicate_record, sounding
from sondedb.schema.sources import source_file, station
from sondedb.schema.types import pack, unpack
from sondedb.store.among import among, among_parameter
from sondedb.store.rows import as_frame, insert_rows, read_columns

_POSITION = ("latitude", "longitude", "elevation_m")
_IDENTITY = ("id", "station_id", "time", "digest", "source_file_id", "source_sha256", "line")
"""The fields by which a record is known, also to a review after a reload."""
LARGEST_ID = 2**31 - 1
"""PostgreSQL fails on a comparison with a larger integer."""
LEVELS_AT_ONCE = 1_500_000
"""Work on whole records goes through them in parts of about this many levels, which bounds its memory."""


@dataclass(frozen=True)
class Scope:
    """Which records of finished, unretracted loads. None sets no limit; both times are included."""

    station_ids: Sequence[int] | None = None
    start: datetime | None = None
    end: datetime | None = None
    having: str | None = None
    """A field that the records must have a value in."""

    def conditions(self, kind: Kind) -> list[ColumnElement[bool]]:
        table = TABLES[kind]
        conditions = [source_file.c.id == table.c.source_file_id, source_file.c.state == LoadState.LOADED]
        if self.station_ids is not None:
            conditions.append(table.c.station_id.in_([int(value) for value in self.station_ids]))
        if self.start is not None:
            conditions.append(table.c.time >= self.start)
        if self.end is not None:
            conditions.append(table.c.time <= self.end)
        if self.having:
            conditions.append(table.c[self.having].is_not(None))
        return conditions


@cache
def headers(kind: Kind) -> Select[*tuple[Any, ...]]:
    """The query of records without their arrays. A record with no position of its own takes its station's."""
    table = TABLES[kind]
    query = select(
        *(column for column in table.c if column.name not in (*kind.arrays, *_POSITION)),
        *(func.coalesce(table.c[name], station.c[name]).label(name) for name in _POSITION),
        station.c.code.label("station"),
        source_file.c.format,
        source_file.c.sha256.label("source_sha256"),
    ).select_from(table.join(station).join(source_file))
    return query.add_columns(_priority()) if kind is SOUNDING else query


def _priority() -> ColumnElement[int]:
    """A sounding's: the highest of the files in force that hold it, whichever of them was loaded first."""
    repeating = source_file.alias("repeating_file")
    # Not a join, with which PostgreSQL may go through all the files for each sounding.
    if_higher = (
        select(repeating.c.priority)
        .where(repeating.c.id == duplicate_record.c.source_file_id, repeating.c.state == LoadState.LOADED)
        .where(repeating.c.priority > source_file.c.priority)
        .correlate_except(repeating)
    )
    highest = select(func.max(if_higher.scalar_subquery())).where(duplicate_record.c.sounding_id == sounding.c.id)
    return func.coalesce(highest.scalar_subquery(), source_file.c.priority).label("priority")


def read_headers(connection: Connection, kind: Kind, query: Select[*tuple[Any, ...]]) -> Batch:
    """The result of a query built on `headers`, ordered by time and digest, and so whatever the order of loading."""
    columns = read_columns(connection, query)
    order = np.lexsort((columns["id"], columns["digest"].astype("S32"), columns["time"]))
    return Batch.series(kind, as_frame({name: values[order] for name, values in columns.items()}))


def read_fields(connection: Connection, kind: Kind, scope: Scope, names: Sequence[str]) -> Batch:
    """As `read`, with no arrays and only these fields, besides those by which records are known and placed."""
    query = headers(kind).where(*scope.conditions(kind))
    wanted = query.selected_columns[*_IDENTITY, *_POSITION, *names]
    return read_headers(connection, kind, query.with_only_columns(*wanted))


def read(connection: Connection, kind: Kind, scope: Scope, *, arrays: Sequence[str] | None = None) -> Batch:
    """The records in a scope, by time and digest, with the named arrays (all by default)."""
    return with_arrays(connection, read_headers(connection, kind, headers(kind).where(*scope.conditions(kind))), arrays)


def read_by_id(
    connection: Connection, kind: Kind, ids: Sequence[int] | Ints, *, arrays: Sequence[str] | None = None
) -> Batch:
    """Records by id, retracted or not, by time and digest."""
    query = headers(kind).where(among(TABLES[kind].c.id, ids))
    return with_arrays(connection, read_headers(connection, kind, query), arrays)


def find(connection: Connection, kind: Kind, record_id: int) -> Batch:
    """One record with its arrays and its `source_state`, even a retracted one."""
    if 0 < record_id <= LARGEST_ID:
        query = headers(kind).add_columns(source_file.c.state.label("source_state"))
        query = query.where(TABLES[kind].c.id == record_id, source_file.c.state != LoadState.LOADING)
        header = read_headers(connection, kind, query)
        if len(header):
            return with_arrays(connection, header)
    raise SondeError(f"there is no {kind.name} record {record_id}: `sondedb audit --kind {kind.name}` lists their ids")


def around(connection: Connection, kind: Kind, time: datetime, window: timedelta) -> Batch:
    """Without their arrays, the records of every station within a window of a time, retracted or not.

    They have their `source_state`.
    """
    first = max(time, datetime.min + window) - window
    last = min(time, datetime.max - window) + window
    query = headers(kind).add_columns(source_file.c.state.label("source_state"))
    query = query.where(TABLES[kind].c.time.between(first, last), source_file.c.state != LoadState.LOADING)
    return read_headers(connection, kind, query)


def distinct_texts(connection: Connection, kind: Kind, field: str) -> list[str]:
    """The values that a field of text has in any record."""
    query = select(TABLES[kind].c[field]).where(*Scope(having=field).conditions(kind)).distinct()
    return sorted(connection.scalars(query))


def with_arrays(connection: Connection, batch: Batch, names: Sequence[str] | None = None) -> Batch:
    """Fetch the level arrays of records that were read without them. Arrays that no record has are left out."""
    if names is None:
        names = batch.kind.arrays
    if not names:
        return batch
    table = TABLES[batch.kind]
    ids = batch.records["id"].tolist()
    query = select(*(table.c[name] for name in names), table.c.id)
    with connection.execute(query.where(among(table.c.id, ids))) as result:
        row_by_id = {row[-1]: row for row in result.cursor.fetchall()}
    rows = [row_by_id[record_id] for record_id in ids]

    ragged = Ragged.of_lengths(batch.records["levels"].to_numpy())
    arrays = {}
    for column, name in enumerate(names):
        packed = [row[column] for row in rows]
        if any(packed):
            arrays[name] = unpack(packed, ragged, connection.dialect.name)
    return Batch(batch.kind, batch.records, ragged, arrays)


def in_pieces(
    connection: Connection, batch: Batch, names: Sequence[str] | None = None, levels: int | None = None
) -> Iterator[Batch]:
    """`with_arrays` for about `levels` at a time, or `LEVELS_AT_ONCE`, in order. An empty batch gives one piece."""
    piece_of_record = np.cumsum(batch.records["levels"].to_numpy()) // (levels or LEVELS_AT_ONCE)
    piece_starts = np.flatnonzero(np.diff(piece_of_record)) + 1
    for rows in np.split(np.arange(len(batch)), piece_starts):
        yield with_arrays(connection, batch.take(rows), names)


def insert(connection: Connection, batch: Batch, fields: Mapping[str, Any]) -> Ints:
    """Store a batch's arrays, with `fields` for its other columns. Returns the new ids."""
    table = TABLES[batch.kind]
    last_id = connection.scalar(select(func.max(table.c.id))) or 0
    ids = last_id + 1 + np.arange(len(batch))
    arrays = {name: pack(values, batch.ragged, connection.dialect.name) for name, values in batch.arrays.items()}
    insert_rows(connection, table, {"id": ids, "levels": batch.ragged.lengths, **fields, **arrays})
    return np.asarray(ids)


def known_digests(
    connection: Connection, kind: Kind, fields: Mapping[str, Any], source_id: int
) -> dict[tuple[int, str], int]:
    """(station id, digest) -> id, for the stored records that new ones with these fields could repeat."""
    limits = {
        "source": source_id,
        "stations": np.unique(fields["station_id"]),
        "first": fields["time"].min().item(),
        "last": fields["time"].max().item(),
    }
    rows = connection.execute(_digests(kind), limits)
    return {(station_id, digest): record_id for station_id, digest, record_id in rows}


@cache
def _digests(kind: Kind) -> Select[*tuple[Any, ...]]:
    table = TABLES[kind]
    return (
        select(table.c.station_id, table.c.digest, table.c.id)
        .join(source_file)
        .where((source_file.c.state == LoadState.LOADED) | (source_file.c.id == bindparam("source")))
        .where(among_parameter(table.c.station_id, "stations"))
        .where(table.c.time.between(bindparam("first"), bindparam("last")))
    )


def fingerprints(connection: Connection, kind: Kind, station_ids: Sequence[int] | None = None) -> dict[int, list[int]]:
    """For each station that has records, numbers that change whenever its set of records does."""
    return fingerprints_in(connection, kind, Scope(station_ids))


def fingerprints_in(connection: Connection, kind: Kind, scope: Scope) -> dict[int, list[int]]:
    """As `fingerprints`, of the records in a scope."""
    table = TABLES[kind]
    query = select(table.c.station_id, func.count(), func.sum(table.c.id), func.max(table.c.id))
    rows = connection.execute(query.where(*scope.conditions(kind)).group_by(table.c.station_id))
    return {station_id: [int(count), int(id_sum), int(last_id)] for station_id, count, id_sum, last_id in rows}
