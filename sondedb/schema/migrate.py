"""Bringing a database to the current schema.

Migrations hold the changes to the tables. Views and guards hold no data, so they are dropped before an upgrade and
made afresh from the code after it; a change to them still needs a migration, if only an empty one, to set that off.
"""

import sqlite3
from contextlib import closing
from pathlib import Path
from typing import TYPE_CHECKING

from sqlalchemy import Connection, Engine, inspect

from sondedb.errors import SondeError
from sondedb.files import atomic_write
from sondedb.observations.times import now
from sondedb.schema import guards, metadata, views

if TYPE_CHECKING:
    from alembic.config import Config

REVISIONS = ("0001", "0002", "0003", "0004", "0005", "0006", "0007")
"""Oldest first. Kept here so that making or opening a current archive need not import Alembic."""

_CREATION_LOCK = 0x50DE_0000


def current_revision(connection: Connection) -> str | None:
    """None for a database that holds no archive."""
    if not inspect(connection).has_table("alembic_version"):
        return None
    return connection.exec_driver_sql("SELECT version_num FROM alembic_version").scalar()


def alembic_config(connection: Connection) -> "Config":
    from alembic.config import Config

    config = Config(attributes={"connection": connection})
    config.set_main_option("script_location", str(Path(__file__).with_name("migrations")).replace("%", "%%"))
    return config


def upgrade(engine: Engine, *, set_aside: bool = True) -> str | None:
    """Create the archive, or back it up and apply the migrations that it lacks, in one transaction.

    Returns where the backup is. Without `set_aside` there is none.
    """
    backup = None
    with engine.connect().execution_options(write=True) as connection:
        sqlite = connection.dialect.name == "sqlite"
        if sqlite:
            driver = connection.connection.dbapi_connection
            assert driver is not None
            driver.cursor().execute(
                "PRAGMA page_size = 16384"
            )  # a sounding fits one page; it holds for a new file only
            driver.cursor().execute("PRAGMA journal_mode = WAL")
            # With foreign keys on, rebuilding a table would delete or refuse its children's rows.
            driver.cursor().execute("PRAGMA foreign_keys = OFF")
        with connection.begin():
            if not sqlite:
                connection.exec_driver_sql(f"SELECT pg_advisory_xact_lock({_CREATION_LOCK})")
            revision = current_revision(connection)
            if revision != REVISIONS[-1]:  # another process may have got there first
                if revision and set_aside:
                    backup = _set_aside(connection, revision)
                if revision is None:
                    _create_tables(connection)
                else:
                    _migrate_tables(connection)
                create_views_and_guards(connection)
                connection.exec_driver_sql(
                    "INSERT INTO archive_state (id, revision) VALUES (1, 0) ON CONFLICT DO NOTHING"
                )
                if sqlite and connection.exec_driver_sql("PRAGMA foreign_key_check").first():
                    raise SondeError("the upgrade would break the links between tables; the archive is unchanged")
    engine.dispose()
    return backup


def _create_tables(connection: Connection) -> None:
    """From the code, which gives what all the migrations would, in a third of the time."""
    metadata.create_all(connection, checkfirst=False)
    connection.exec_driver_sql(
        "CREATE TABLE alembic_version"
        " (version_num VARCHAR(32) NOT NULL, CONSTRAINT alembic_version_pkc PRIMARY KEY (version_num))"
    )
    connection.exec_driver_sql(f"INSERT INTO alembic_version VALUES ('{REVISIONS[-1]}')")


def _migrate_tables(connection: Connection) -> None:
    from alembic import command

    drop_views_and_guards(connection)
    command.upgrade(alembic_config(connection), "head")


def create_views_and_guards(connection: Connection) -> None:
    for name, query in views.stored_views(connection.dialect.name).items():
        connection.exec_driver_sql(f"CREATE VIEW {name} AS {query}")
    for statement in guards.statements(connection.dialect.name):
        connection.exec_driver_sql(statement)


def drop_views_and_guards(connection: Connection) -> None:
    sqlite = connection.dialect.name == "sqlite"
    for name in [*views.stored_views(connection.dialect.name), *(views.temporary_views() if sqlite else ())]:
        connection.exec_driver_sql(f"DROP VIEW IF EXISTS {name}")
    for name in installed_guards(connection):
        connection.exec_driver_sql(f"DROP TRIGGER {name}" if sqlite else f"DROP FUNCTION {name} CASCADE")


def installed_guards(connection: Connection) -> list[str]:
    listing = (
        "SELECT name FROM sqlite_master WHERE type = 'trigger'"
        if connection.dialect.name == "sqlite"
        else "SELECT tgname FROM pg_trigger WHERE tgenabled <> 'D' AND pg_table_is_visible(tgrelid)"
    )
    return [name for name in connection.exec_driver_sql(listing).scalars() if name.startswith(guards.PREFIX)]


def snapshot_sqlite(engine: Engine, path: Path) -> None:
    """Copy one state of an SQLite database, page by page, whatever its format."""
    with closing(engine.raw_connection()) as source, closing(sqlite3.connect(path)) as target:
        assert source.driver_connection is not None
        source.driver_connection.backup(target)


def _set_aside(connection: Connection, revision: str) -> str:
    """Keep the archive as it is: in a file beside it, or in PostgreSQL as tables in a schema of their own."""
    label = f"format_{revision}_{now():%Y%m%d_%H%M%S}"
    if connection.dialect.name == "sqlite":
        path = Path(f"{connection.engine.url.database}.{label}")
        with atomic_write(path) as draft:
            snapshot_sqlite(connection.engine, draft)
        return str(path)
    tables = inspect(connection).get_table_names()
    connection.exec_driver_sql(f"CREATE SCHEMA sondedb_{label}")
    for table in tables:
        connection.exec_driver_sql(f'CREATE TABLE sondedb_{label}."{table}" AS TABLE "{table}"')
    return f"the schema sondedb_{label}"
