"""An open archive: its transactions and locks, and the database's failures in plain words."""

import logging
import re
import sqlite3
import time
import weakref
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from sqlalchemy import Connection, func, inspect, select, update
from sqlalchemy.exc import DBAPIError

from sondedb.errors import SondeError
from sondedb.files import check_writable, is_sqlite_file, sqlite_files
from sondedb.plugins import NO_PLUGINS, Plugins
from sondedb.schema import metadata, migrate
from sondedb.schema.engine import describe, has_write_ahead_log, is_write_protected, make_engine, parse_location
from sondedb.schema.sources import archive_state
from sondedb.store.locking import file_lock
from sondedb.store.rows import user_name
from sondedb.store.turns import Queue, Turn

log = logging.getLogger(__name__)

_LONGEST_TURN_S, _PAUSE_S = 0.15, 0.008
_INTACT = "What was finished is intact: run the command again"
_DAMAGED = "The archive is damaged or cut short: copy it again, or go back to a backup"
_SMALLEST_PAGE_BYTES = 512
_LOCKS = ("load", "qc", "classify")
_NEXT_REVISION = update(archive_state).values(revision=archive_state.c.revision + 1)
_ADVICE = {
    "disk is full|No space left|disk I/O error|could not extend": f"The disk may be full. {_INTACT} once there is room",
    "terminating connection|closed the connection|connection is (lost|closed)": f"The connection was lost. {_INTACT}",
    "database is locked": "Another program has been writing to it for too long. Try again when it has finished",
    "too many clients|connection slots": f"{_INTACT} with fewer workers, or with a higher max_connections",
    "is not a database": "An archive is a file that sondedb made",
    "malformed database|image is malformed|Could not decode to UTF-8": _DAMAGED,
    "unable to open database|readonly database": "Check the permissions of it, its folder and the files beside it",
    "has no equivalent in encoding": "The database is not UTF-8: move the archive to one that is, with `db copy`",
}


class Database:
    """Opens the archive at a path or URL, and creates it on first use unless it is `read_only` or not to `create`.

    An SQLite archive that cannot be written, as in a read-only folder, is opened read-only.
    """

    def __init__(
        self,
        location: str | Path,
        *,
        read_only: bool = False,
        user: str | None = None,
        create: bool = True,
        plugins: Plugins = NO_PLUGINS,
    ) -> None:
        self.url = parse_location(location)
        self.name = describe(self.url)
        self.is_sqlite = self.url.get_backend_name() == "sqlite"
        self._is_protected = self.is_sqlite and is_write_protected(Path(self.name))
        self.read_only = read_only or self._is_protected
        self.plugins = plugins
        """Those whose readers, checks and methods the work on this archive may use."""
        self.engine = make_engine(self.url, read_only=self.read_only)
        self._user = user
        self._writer = self.engine.execution_options(write=True, user=user)
        self.format = migrate.REVISIONS[-1]
        self.upgrade_backup: str | None = None
        self._last_write = self._busy_since = 0.0
        self._scratch: TemporaryDirectory[str] | None = None
        if self.is_sqlite:  # SQLite removes its log only when the last connection is closed
            weakref.finalize(self, self.engine.dispose)
        try:
            self._prepare(create and not read_only)
        except BaseException:
            self.close()
            raise

    def __reduce__(self) -> tuple[Any, ...]:
        """In a worker process it is the same archive, read-only unless it becomes a `DatabaseInTurn`."""
        location = self.name if self.is_sqlite else self.url.render_as_string(hide_password=False)
        return _reopen, (location, self.plugins)

    def close(self) -> None:
        self.engine.dispose()
        if self._scratch:
            self._scratch.cleanup()

    @property
    def user(self) -> str:
        """Who signs what is stored."""
        return user_name(self._user)

    @property
    def own_files(self) -> list[Path]:
        """The real paths of the files that an SQLite archive consists of, whether or not they exist just now."""
        if not self.is_sqlite:
            return []
        return [*sqlite_files(Path(self.name)), *map(self._lock_file, _LOCKS)]

    @contextmanager
    def read(self) -> Iterator[Connection]:
        """A transaction that sees one state of the archive throughout, and keeps no writer waiting."""
        options = {} if self.is_sqlite else {"isolation_level": "REPEATABLE READ", "postgresql_readonly": True}
        with (
            self._refusing_if_changed(),
            self.explained(),
            self.engine.connect().execution_options(**options) as connection,
        ):
            yield connection

    @contextmanager
    def write(self) -> Iterator[Connection]:
        """A transaction that commits whole or not at all. Writers take turns, so keep it short."""
        self.require_writable()
        self._make_way()
        with self.explained(), self._writer.begin() as connection:
            # In PostgreSQL this row's lock is what makes writers take turns.
            connection.execute(_NEXT_REVISION)
            yield connection
        self._last_write = time.monotonic()

    @contextmanager
    def lock(self, name: str) -> Iterator[None]:
        """Exclude other processes from a job of many transactions. A killed process lets go of it."""
        self.require_writable()
        if self.is_sqlite:
            with file_lock(self._lock_file(name)):
                yield
            return
        with self.explained(), self.engine.connect() as connection:
            connection.execute(select(func.pg_advisory_xact_lock(zlib.crc32(f"sondedb.{name}".encode()))))
            yield

    @contextmanager
    def queue(self) -> Iterator[Queue]:
        """Turns for workers to write in, on PostgreSQL. None is given after the block has ended."""
        self.require_writable()
        with self.explained(), self.engine.connect() as connection:
            try:
                yield Queue(connection)
            finally:
                connection.invalidate()

    def require_writable(self) -> None:
        if self._is_protected:
            raise SondeError(f"{self.name} is open read-only, as you may not write to it or to its folder")
        if self.read_only:
            raise SondeError(f"{self.name} is open read-only")

    def revision(self) -> int:
        """A number that grows with every write."""
        with self.read() as connection:
            return int(connection.execute(select(archive_state.c.revision)).scalar_one())

    @contextmanager
    def explained(self, name: str | None = None) -> Iterator[None]:
        """Turn the driver's errors into ones that name the archive and carry no SQL and no password."""
        try:
            yield
        except (DBAPIError, sqlite3.Error, self.engine.dialect.loaded_dbapi.Error) as error:
            cause = " ".join(str(getattr(error, "orig", error)).split())
            if self.url.password:
                cause = cause.replace(f":{self.url.password}@", ":***@")
            advice = next((f". {said}." for pattern, said in _ADVICE.items() if re.search(pattern, cause)), "")
            raise SondeError(f"{name or self.name}: {cause.rstrip('.')}{advice}") from None
        except UnicodeDecodeError as error:
            if not error.object.startswith(b"malformed database schema"):  # SQLite quotes the damaged bytes
                raise
            raise SondeError(f"{name or self.name}: malformed database schema. {_DAMAGED}.") from None

    def _lock_file(self, name: str) -> Path:
        return Path(f"{self.name}.{name}.lock")

    @contextmanager
    def _refusing_if_changed(self) -> Iterator[None]:
        """A write-protected archive may be read without locks, so its owner's write could mix two states of it."""
        path = Path(self.name)
        if not self._is_protected or self._scratch or has_write_ahead_log(path):
            yield
            return
        modified_ns = path.stat().st_mtime_ns
        try:
            yield
        finally:
            if path.stat().st_mtime_ns != modified_ns:
                raise SondeError(f"{self.name} was written to while it was being read: run the command again")

    def _make_way(self) -> None:
        """SQLite has no queue of writers, so one that writes on and on pauses now and then for the others."""
        now = time.monotonic()
        if now - self._last_write >= _PAUSE_S:
            self._busy_since = now
        elif self.is_sqlite and now - self._busy_since > _LONGEST_TURN_S:
            time.sleep(_PAUSE_S)
            self._busy_since = time.monotonic()

    def _prepare(self, create: bool) -> None:
        if self.is_sqlite:
            self._check_file()
        revision, tables = None, set[str]()
        if not self.is_sqlite or Path(self.name).exists():
            with self.read() as connection:
                revision, tables = migrate.current_revision(connection), set(inspect(connection).get_table_names())
        # A PostgreSQL database may be shared with tables of other names.
        foreign = archive_state.name not in tables and (
            tables if self.is_sqlite else tables & {*metadata.tables, "alembic_version"}
        )
        if not foreign and revision == migrate.REVISIONS[-1]:
            return
        if foreign:
            raise SondeError(f"{self.name} is a database, but not a sondedb archive")
        if revision is None:
            self._check_can_create(create)
        if revision is not None and revision not in migrate.REVISIONS:
            raise SondeError(f"{self.name} was written by a newer sondedb (format {revision}): upgrade sondedb")
        if revision is not None and self._is_protected:
            self._read_upgraded_copy(revision)
            return
        if revision is not None and self.read_only:
            raise SondeError(f"{self.name} is in an older format ({revision}): run `sondedb db upgrade` first")
        self.engine.dispose()
        with self.explained():
            self.upgrade_backup = migrate.upgrade(make_engine(self.url))
        if self.upgrade_backup:
            log.warning(
                "%s has been upgraded from format %s; as it was, it is in %s", self.name, revision, self.upgrade_backup
            )

    def _check_file(self) -> None:
        """SQLite itself would take a file of one byte for a new database, and fill out half a page with zeros."""
        path = Path(self.name)
        try:
            if not path.parent.is_dir():
                raise SondeError(f"{path}: the folder {path.parent} does not exist")
            if not path.exists():
                return
            if not path.is_file():
                raise SondeError(f"{path} is not a file, and so is no archive")
        except OSError as error:
            raise SondeError(f"{path} cannot be opened: {error.strerror or error}") from None
        size = path.stat().st_size
        page_bytes = _SMALLEST_PAGE_BYTES
        if size % page_bytes == 0:
            with self.read() as connection:
                page_bytes = connection.exec_driver_sql("PRAGMA page_size").scalar_one()
        if size % page_bytes == 0 or has_write_ahead_log(path) or path.stat().st_size != size:
            return  # whole, or being written
        if is_sqlite_file(path):
            raise SondeError(f"{path} ends in the middle of a page. {_DAMAGED}.")
        raise SondeError(f"{path}: file is not a database. {_ADVICE['is not a database']}.")

    def _check_can_create(self, create: bool) -> None:
        if not create or self._is_protected:
            raise SondeError(f"there is no archive at {self.name}")
        if self.is_sqlite:
            check_writable(Path(self.name))
            return
        with self.read() as connection:
            encoding = connection.exec_driver_sql("SHOW server_encoding").scalar_one()
        if encoding != "UTF8":
            raise SondeError(
                f"{self.name} has the encoding {encoding}, and an archive needs UTF-8: "
                "make a database with `createdb --encoding UTF8 --template template0 NAME`"
            )

    def _read_upgraded_copy(self, revision: str) -> None:
        """An older archive that cannot be written is read through a temporary copy in the current format."""
        log.warning("%s is read-only and in format %s, so a temporary copy of it is upgraded", self.name, revision)
        scratch = TemporaryDirectory(prefix="sondedb-")
        copy = Path(scratch.name, "archive.sqlite")
        with self._refusing_if_changed(), self.explained():
            migrate.snapshot_sqlite(self.engine, copy)
            migrate.upgrade(make_engine(parse_location(copy)), set_aside=False)
        self._scratch = scratch
        self.engine = make_engine(parse_location(copy), read_only=True)


class DatabaseInTurn(Database):
    """A worker's read-only archive, made writable for one task. It signs as the command's `user`.

    The first write or lock calls `before_waiting`, and waits for the task's turn.
    """

    def __init__(self, database: Database, turn: Turn, user: str, before_waiting: Callable[[], None] | None) -> None:
        vars(self).update(vars(database))  # its connections are shared with the worker's other tasks
        self.read_only = False
        self._user = user
        self._writer = self.engine.execution_options(write=True, user=user, postgresql_readonly=False)
        self._turn = turn
        self._before_waiting = before_waiting
        self._has_waited = False

    @contextmanager
    def write(self) -> Iterator[Connection]:
        self._wait()
        with super().write() as connection:
            self._turn.require(connection)  # only now, as no other writer can come between this and the commit
            yield connection

    @contextmanager
    def lock(self, name: str) -> Iterator[None]:
        self._wait()
        with super().lock(name):
            yield

    def _wait(self) -> None:
        """No lock is held meanwhile, as the tasks before this one need them."""
        if self._has_waited:
            return
        if self._before_waiting:
            self._before_waiting()
        with self.explained(), self.engine.connect() as connection:
            self._turn.wait(connection)
        self._has_waited = True


@cache
def _reopen(location: str, plugins: Plugins) -> Database:
    return Database(location, read_only=True, plugins=plugins)
