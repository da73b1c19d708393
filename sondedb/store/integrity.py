"""What the database can tell about its own soundness."""

from collections import Counter
from collections.abc import Iterator
from typing import Any

import pandas as pd
from sqlalchemy import ColumnElement, Connection, LargeBinary, Table, Text, cast, func, select

from sondedb.observations.batch import Batch
from sondedb.observations.kinds import Kind
from sondedb.schema import guards, metadata, migrate
from sondedb.schema.history import station_event
from sondedb.schema.listings import listed_station
from sondedb.schema.observations import TABLES, duplicate_record, sounding, standard_level
from sondedb.schema.sources import refused_record
from sondedb.store import records
from sondedb.store.rows import read_frame


def structural_faults(connection: Connection) -> Iterator[str]:
    """Damaged pages, broken links between tables, and missing guards."""
    if connection.dialect.name == "sqlite":
        findings = connection.exec_driver_sql("PRAGMA main.integrity_check(10)").scalars()
        yield from (f"the database file is damaged: {finding}" for finding in findings if finding != "ok")
        orphans = Counter((row[0], row[2]) for row in connection.exec_driver_sql("PRAGMA main.foreign_key_check"))
        yield from (f"{count} rows of {table} point at no row of {to}" for (table, to), count in orphans.items())
    if missing := set(guards.names(connection.dialect.name)) - set(migrate.installed_guards(connection)):
        yield f"{len(missing)} of the guards against changes have been removed, among them {min(missing)}"


def garbled_text(connection: Connection) -> Iterator[str]:
    """No hash covers a reason or a note, and SQLite's own check does not read them. Stray bytes are seldom UTF-8."""
    if connection.dialect.name != "sqlite":
        return
    for table in metadata.sorted_tables:
        for column in table.c:
            if not isinstance(column.type, Text) or column.name == "digest":
                continue
            values = connection.scalars(select(cast(column, LargeBinary)).where(column.is_not(None)).distinct())
            if not all(map(_is_utf8, values.all())):
                yield f"a {column.name} in the table {table.name} is not text"


def _is_utf8(value: bytes) -> bool:
    try:
        value.decode()
    except UnicodeDecodeError:
        return False
    return True


def rows_by_load(connection: Connection) -> dict[str, Counter[int]]:
    """For `loaded`, `duplicate` and `refused`, the rows that each load has."""

    def counted(table: Table, *conditions: ColumnElement[bool]) -> Counter[int]:
        query = select(table.c.source_file_id, func.count()).where(*conditions).group_by(table.c.source_file_id)
        return Counter(dict(connection.execute(query).all()))

    loaded = sum(map(counted, TABLES.values()), Counter[int]())
    duplicate = counted(duplicate_record)
    for table in (listed_station, station_event):
        loaded += counted(table, ~table.c.duplicate)
        duplicate += counted(table, table.c.duplicate)
    return {"loaded": loaded, "duplicate": duplicate, "refused": counted(refused_record)}


def as_stored(connection: Connection, kind: Kind, source_id: int) -> Batch:
    """A load's records without their levels, with nothing filled in from their stations."""
    table = TABLES[kind]
    query = select(*(column for column in table.c if column.name not in kind.arrays))
    return records.read_headers(connection, kind, query.where(table.c.source_file_id == source_id))


def kinds_by_load(connection: Connection) -> dict[int, list[Kind]]:
    found: dict[int, list[Kind]] = {}
    for kind, table in TABLES.items():
        for source_id in connection.scalars(select(table.c.source_file_id).distinct()):
            found.setdefault(source_id, []).append(kind)
    return found


def standard_levels(connection: Connection, piece: Batch) -> pd.DataFrame:
    """Those of a batch of one load's soundings."""
    ids: Any = piece.records["id"]
    query = select(standard_level).join(sounding).where(sounding.c.id.between(int(ids.min()), int(ids.max())))
    found = read_frame(connection, query)
    return found[found["sounding_id"].isin(ids)]
