"""From a path or URL to an engine that is set up as sondedb needs it."""

import os
import sqlite3
import time
from functools import partial
from pathlib import Path
from typing import Any

from sqlalchemy import URL, Connection, Engine, NullPool, create_engine, event, make_url
from sqlalchemy.exc import ArgumentError

from sondedb.errors import UsageError
from sondedb.files import as_path
from sondedb.schema import views

_BUSY_TIMEOUT_S = 30
_LOOK_EVERY_MS = 3


def parse_location(location: str | Path) -> URL:
    """A file's path, `sqlite:///path` or `postgresql://...`."""
    text = str(location)
    if "://" not in text:
        return URL.create("sqlite", database=os.path.realpath(as_path(text)))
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
    # By default the server would keep the locks of a machine that has vanished for two hours.
    settings = "-c TimeZone=UTC -c tcp_keepalives_idle=60 -c tcp_keepalives_interval=10"
    # Compiling a query takes the server longer than any of ours takes to run.
    settings += " -c jit=off"
    if read_only:
        settings += " -c default_transaction_read_only=on"
    arguments = {
        "options": f"{url.query.get('options', '')} {settings}",
        "connect_timeout": 15,
        "client_encoding": "utf8",
    }
    # No limit on connections: the tasks that wait on a worker must not use up those of the task that they wait for.
    # But only one is kept when idle, or a few dozen workers would take all that the server allows.
    return create_engine(
        url, connect_args=arguments, pool_size=1, max_overflow=-1, pool_pre_ping=True, hide_parameters=True
    )


def is_write_protected(path: Path) -> bool:
    """Whether an SQLite file exists, and it or its folder cannot be written."""
    return os.access(path, os.F_OK) and not (os.access(path, os.W_OK) and os.access(path.parent, os.W_OK))


def has_write_ahead_log(path: Path) -> bool:
    """Whether some of an SQLite database is in the log beside it, as when it is in use or after a crash."""
    try:
        return Path(f"{path}-wal").stat().st_size > 0
    except FileNotFoundError:
        return False


def _connect_protected(path: Path) -> sqlite3.Connection:
    """Even a reader makes two files beside a database that has a write-ahead log, unless it is called immutable.

    That is right only while the log is empty, so it is asked anew for each transaction. See sqlite.org/wal.html,
    section 5.
    """
    mode = "mode=ro" if has_write_ahead_log(path) else "immutable=1"
    return sqlite3.connect(f"{path.as_uri()}?{mode}", uri=True, timeout=_BUSY_TIMEOUT_S, check_same_thread=False)


def _sqlite_engine(url: URL, read_only: bool) -> Engine:
    path = Path(str(url.database))
    if is_write_protected(path):
        engine = create_engine(url, creator=partial(_connect_protected, path), poolclass=NullPool, hide_parameters=True)
    else:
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
