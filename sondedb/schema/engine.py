"""From a path or URL to an engine that is set up as sondedb needs it."""

import sqlite3
import time
from pathlib import Path
from typing import Any

from sqlalchemy import URL, Connection, Engine, create_engine, event, make_url
from sqlalchemy.exc import ArgumentError

from sondedb.errors import UsageError
from sondedb.schema import views

_BUSY_TIMEOUT_S = 30
_LOOK_EVERY_MS = 3


def parse_location(location: str | Path) -> URL:
    """A file's path, `sqlite:///path` or `postgresql://...`."""
    text = str(location)
    if "://" not in text:
        return URL.create("sqlite", database=str(Path(text).expanduser().resolve()))
    try:
        url = make_url(text)
    except (ArgumentError, ValueError):
        # The text is not repeated, as it may hold a password.
        raise UsageError("the database URL is malformed: write postgresql://USER@HOST:PORT/DATABASE") from None
    if url.get_backend_name() in ("postgresql", "postgres"):
        return url.set(drivername="postgresql+psycopg")
    if url.get_backend_name() == "sqlite" and url.database:
        return parse_location(url.database)
    raise UsageError(f"an archive is an SQLite file or a postgresql:// URL, not {url.get_backend_name()}://")


def describe(url: URL) -> str:
    """The location for messages: never with a password."""
    if url.get_backend_name() == "sqlite":
        return str(url.database)
    query = {name: value for name, value in url.query.items() if "password" not in name}
    return URL.create("postgresql", url.username, None, url.host, url.port, url.database, query).render_as_string()


def make_engine(url: URL, *, read_only: bool = False) -> Engine:
    if url.get_backend_name() == "sqlite":
        return _sqlite_engine(url, read_only)
    settings = "-c TimeZone=UTC" + " -c default_transaction_read_only=on" * read_only
    arguments = {"options": f"{url.query.get('options', '')} {settings}", "connect_timeout": 15}
    return create_engine(url, connect_args=arguments, pool_pre_ping=True, hide_parameters=True)


def _sqlite_engine(url: URL, read_only: bool) -> Engine:
    engine = create_engine(url, connect_args={"timeout": _BUSY_TIMEOUT_S}, hide_parameters=True)

    @event.listens_for(engine, "connect")
    def connect(connection: sqlite3.Connection, record: Any) -> None:
        connection.isolation_level = None  # `begin` below says which kind of transaction starts
        connection.execute("PRAGMA foreign_keys = ON")
        connection.execute("PRAGMA synchronous = NORMAL")
        connection.execute("PRAGMA cache_size = -32768")
        connection.execute("PRAGMA temp_store = MEMORY")
        connection.create_function("level_numbers", 1, views.level_numbers, deterministic=True)
        connection.create_function("level_value", 2, views.level_value, deterministic=True)
        for name, query in views.temporary_views().items():
            connection.execute(f"CREATE TEMP VIEW {name} AS {query}")
        if read_only:
            connection.execute("PRAGMA query_only = ON")

    @event.listens_for(engine, "begin")
    def begin(connection: Connection) -> None:
        if connection.get_execution_options().get("write"):
            _take_turn(connection.connection.driver_connection)
        else:
            connection.exec_driver_sql("BEGIN")

    return engine


def _take_turn(connection: Any) -> None:
    """SQLite's own waiting soon looks only ten times a second, and so would miss the short pauses of a load."""
    deadline = time.monotonic() + _BUSY_TIMEOUT_S
    connection.execute(f"PRAGMA busy_timeout = {_LOOK_EVERY_MS}")
    try:
        while not connection.in_transaction:
            try:
                connection.execute("BEGIN IMMEDIATE")
            except sqlite3.OperationalError as error:
                if not error.sqlite_errorname.startswith("SQLITE_BUSY") or time.monotonic() > deadline:
                    raise
    finally:
        connection.execute(f"PRAGMA busy_timeout = {1000 * _BUSY_TIMEOUT_S}")
