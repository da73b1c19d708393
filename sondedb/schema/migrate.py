"""Bringing a database to the current schema.

Migrations hold the tables. Views and guards hold no data, so they are dropped before an upgrade and made afresh
from the code after it; a change to them still needs a migration, if only an empty one, to set that off.
"""

from pathlib import Path
from typing import TYPE_CHECKING

from sqlalchemy import Connection, Engine, inspect

from sondedb.errors import SondeError
from sondedb.schema import guards, views

if TYPE_CHECKING:
    from alembic.config import Config

REVISIONS = ("0001",)
"""Oldest first. Kept here so that opening a current archive need not import Alembic."""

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


def upgrade(engine: Engine) -> None:
    """Create the archive, or apply the migrations that it lacks, in one transaction."""
    from alembic import command

    with engine.connect().execution_options(write=True) as connection:
        sqlite = connection.dialect.name == "sqlite"
        if sqlite:
            driver = connection.connection.dbapi_connection
            assert driver is not None
            driver.cursor().execute("PRAGMA journal_mode = WAL")
            # With foreign keys on, rebuilding a table would delete or refuse its children's rows.
            driver.cursor().execute("PRAGMA foreign_keys = OFF")
        with connection.begin():
            if not sqlite:
                connection.exec_driver_sql(f"SELECT pg_advisory_xact_lock({_CREATION_LOCK})")
            if current_revision(connection) != REVISIONS[-1]:  # another process may have got there first
                drop_views_and_guards(connection)
                command.upgrade(alembic_config(connection), "head")
                create_views_and_guards(connection)
                connection.exec_driver_sql("INSERT INTO archive_state VALUES (1, 0) ON CONFLICT DO NOTHING")
                if sqlite and connection.exec_driver_sql("PRAGMA foreign_key_check").first():
                    raise SondeError("the upgrade would break the links between tables; the archive is unchanged")
    engine.dispose()


def create_views_and_guards(connection: Connection) -> None:
    for name, query in views.stored_views(connection.dialect.name).items():
        connection.exec_driver_sql(f"CREATE VIEW {name} AS {query}")
    for statement in guards.statements(connection.dialect.name):
        connection.exec_driver_sql(statement)


def drop_views_and_guards(connection: Connection) -> None:
    names = list(views.stored_views(connection.dialect.name))
    if connection.dialect.name == "sqlite":
        names += views.temporary_views()
        listing, drop = "SELECT name FROM sqlite_master WHERE type = 'trigger'", "DROP TRIGGER {}"
    else:
        listing = "SELECT proname FROM pg_proc WHERE pronamespace = current_schema()::regnamespace"
        drop = "DROP FUNCTION {} CASCADE"
    for name in names:
        connection.exec_driver_sql(f"DROP VIEW IF EXISTS {name}")
    for name in connection.exec_driver_sql(listing).scalars().all():
        if name.startswith(guards.PREFIX):
            connection.exec_driver_sql(drop.format(name))
