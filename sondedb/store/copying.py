"""Copies of a whole archive, taken while it is in use."""

from contextlib import closing
from pathlib import Path
from typing import Any

from sqlalchemy import Connection, LargeBinary, Table, delete, func, literal, select

from sondedb.errors import SondeError
from sondedb.progress import Progress, silent
from sondedb.schema import metadata, migrate
from sondedb.schema.sources import archive_state, source_file
from sondedb.schema.types import FloatArray, repack
from sondedb.store.database import Database
from sondedb.store.rows import insert_rows


def copy(source: Database, target: Database, progress: Progress = silent) -> int:
    """Put every row of one state of an archive into an empty one, in one transaction. Returns the number of rows."""
    with source.read() as reading, target.write() as writing:
        if writing.scalar(select(literal(1)).select_from(source_file).limit(1)):
            raise SondeError(f"{target.name} is not empty, and an archive is copied only into an empty one")
        migrate.drop_views_and_guards(writing)  # they would refuse the rows of sealed versions
        writing.execute(delete(archive_state))
        count = sum(_copy_table(reading, writing, table) for table in progress(metadata.sorted_tables, "Copying"))
        migrate.create_views_and_guards(writing)
    return count


def write_sqlite(database: Database, file: Path, name: str, progress: Progress = silent) -> None:
    """Write the archive, from either database, into an empty `file`. Messages call that `name`."""
    if database.is_sqlite:
        with database.explained(f"{database.name}, copied to {name}"):
            migrate.snapshot_sqlite(database.engine, file)
        return
    with closing(Database(file)) as target:
        copy(database, target, progress)


def _copy_table(reading: Connection, writing: Connection, table: Table) -> int:
    arrays = [column.name for column in table.c if isinstance(column.type, FloatArray)]
    # A row that points into its own table comes after the row that it points at.
    inward = [key.parent.is_not(None) for key in table.foreign_keys if key.column.table is table]
    query = select(table).order_by(*inward, *table.primary_key.columns)
    count = 0
    for rows in reading.execute(query.execution_options(yield_per=_rows_at_once(table))).partitions():
        columns: dict[str, Any] = dict(zip(table.c.keys(), zip(*rows, strict=True), strict=True))
        columns |= {name: repack(columns[name], reading.dialect.name, writing.dialect.name) for name in arrays}
        insert_rows(writing, table, columns)
        count += len(rows)
    if count and writing.dialect.name == "postgresql" and (counter := table.autoincrement_column) is not None:
        writing.execute(select(func.setval(func.pg_get_serial_sequence(table.name, counter.name), func.max(counter))))
    return count


def _rows_at_once(table: Table) -> int:
    """Fewer the larger they are: a blob may hold megabytes, and a profile's arrays thousands of levels."""
    if any(isinstance(column.type, LargeBinary) for column in table.c):
        return 16
    if any(isinstance(column.type, FloatArray) for column in table.c):
        return 500
    return 20_000
