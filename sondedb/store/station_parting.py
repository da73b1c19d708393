"""Moving the records of some files from one station to another that is being split off from it."""

from collections import Counter
from collections.abc import Collection, Sequence
from typing import Any

from sqlalchemy import Connection, Row, delete, func, insert, literal, select, update

from sondedb.observations.kinds import SOUNDING, Kind
from sondedb.observations.load import LoadState
from sondedb.schema.judgement import run_station
from sondedb.schema.observations import TABLES, duplicate_record, standard_level
from sondedb.schema.sources import source_file, station, station_claim
from sondedb.store.among import among


def move_records(connection: Connection, file_ids: Sequence[int], old_id: int, new_id: int) -> None:
    """Move what these files hold and say of the old station to the new one. Each side keeps every record of its own."""
    # The database lets records move only between a station and one that is merged into it.
    connection.execute(update(station).where(station.c.id == new_id).values(merged_into_id=old_id))
    for table in (*TABLES.values(), station_claim):
        moving = (table.c.station_id == old_id) & among(table.c.source_file_id, file_ids)
        connection.execute(update(table).where(moving).values(station_id=new_id))
    connection.execute(update(station).where(station.c.id == new_id).values(merged_into_id=None))
    for kind in TABLES:
        _restore_duplicates(connection, kind, set(file_ids), old_id, new_id)


def inherit_runs(connection: Connection, old_id: int, new_id: int) -> None:
    """The new station keeps the rules that its records were judged by. With no hash of inputs, it is due again."""
    columns = ["run_id", "resolved_rules", "station_id", "inputs_hash"]
    rows = select(run_station.c.run_id, run_station.c.resolved_rules, literal(new_id), literal(""))
    connection.execute(insert(run_station).from_select(columns, rows.where(run_station.c.station_id == old_id)))


def _restore_duplicates(
    connection: Connection, kind: Kind, file_ids: Collection[int], old_id: int, new_id: int
) -> None:
    """While the two were one, a file's record was not stored if the other side had it. Now it is no duplicate."""
    table = TABLES[kind]
    record_id = duplicate_record.c[f"{kind.name}_id"]
    query = (
        select(*duplicate_record.c["id", "source_file_id", "line", "last_line"], record_id.label("record_id"))
        .add_columns(*table.c["station_id", "time", "digest"])
        .join_from(duplicate_record, table, record_id == table.c.id)
        .join(source_file, source_file.c.id == duplicate_record.c.source_file_id)
        .where(table.c.station_id.in_([old_id, new_id]), source_file.c.state == LoadState.LOADED)
        .order_by(duplicate_record.c.id)
    )
    in_force = select(table.c.id).join(source_file).where(source_file.c.state == LoadState.LOADED)
    restored: Counter[int] = Counter()
    for duplicate in connection.execute(query).all():
        station_id = new_id if duplicate.source_file_id in file_ids else old_id
        if duplicate.station_id == station_id:
            continue
        is_same = (table.c.time == duplicate.time) & (table.c.digest == duplicate.digest)
        same_id = connection.scalar(in_force.where(table.c.station_id == station_id, is_same).limit(1))
        is_this_row = duplicate_record.c.id == duplicate.id
        if same_id is None:
            _store_copy(connection, kind, duplicate, station_id)
            connection.execute(delete(duplicate_record).where(is_this_row))
            restored[duplicate.source_file_id] += 1
        else:
            connection.execute(update(duplicate_record).where(is_this_row).values({record_id: same_id}))

    for file_id, count in restored.items():
        counts = {
            "records_loaded": source_file.c.records_loaded + count,
            "records_duplicate": source_file.c.records_duplicate - count,
        }
        connection.execute(update(source_file).where(source_file.c.id == file_id).values(counts))


def _store_copy(connection: Connection, kind: Kind, duplicate: Row[*tuple[Any, ...]], station_id: int) -> None:
    """Store the record that a row of `duplicate_record` points at once more, as that row's file has it."""
    table = TABLES[kind]
    copy_id = connection.execute(select(func.max(table.c.id))).scalar_one() + 1
    own = {
        "id": copy_id,
        "station_id": station_id,
        "source_file_id": duplicate.source_file_id,
        "line": duplicate.line,
        "last_line": duplicate.last_line,
    }
    columns = [literal(own[column.name]) if column.name in own else column for column in table.c]
    original = select(*columns).where(table.c.id == duplicate.record_id)
    connection.execute(insert(table).from_select(list(table.c), original))
    if kind is SOUNDING:
        columns = [literal(copy_id) if column.name == "sounding_id" else column for column in standard_level.c]
        original = select(*columns).where(standard_level.c.sounding_id == duplicate.record_id)
        connection.execute(insert(standard_level).from_select(list(standard_level.c), original))
