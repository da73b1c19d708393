"""A user's own SQL, which can read everything and change nothing."""

import re
import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from sondedb.errors import SondeError, UsageError
from sondedb.store.database import Database

_SQLITE_READING = {sqlite3.SQLITE_SELECT, sqlite3.SQLITE_READ, sqlite3.SQLITE_FUNCTION, sqlite3.SQLITE_RECURSIVE}
_SQLITE_DESCRIBING = {"table_info", "table_xinfo", "table_list", "index_list", "index_info", "foreign_key_list"}


@contextmanager
def run(database: Database, query: str) -> Iterator[tuple[list[str], Iterator[tuple[Any, ...]]]]:
    """The column names and the rows of one query. Rows are fetched as they are read."""
    if not query.strip(" \t\n;"):
        raise UsageError("the query is empty")
    with database.read() as connection:
        driver: Any = connection.connection.driver_connection
        connection.exec_driver_sql("SELECT 1")  # begins the transaction, which in PostgreSQL is read-only
        try:
            if database.is_sqlite:
                # json_each, behind the views of levels, registers itself on first use in a way that looks like a write.
                driver.execute("SELECT * FROM json_each('[]'), pragma_table_info('station')").fetchall()
                driver.set_authorizer(_authorize)
                cursor = driver.cursor()
            else:
                from psycopg.types.numeric import FloatLoader

                cursor = driver.cursor(name="query")  # a server-side cursor takes one SELECT and nothing else
                cursor.itersize = 10_000
                cursor.adapters.register_loader("numeric", FloatLoader)  # as SQLite gives averages
            cursor.execute(query)
            yield [column[0] for column in cursor.description or []], iter(cursor)
            cursor.close()
        except (sqlite3.Error, database.engine.dialect.loaded_dbapi.Error) as error:
            cause = str(error).splitlines()[0]
            if not re.fullmatch(r"\s*select\b[^;]*;?\s*", query, re.IGNORECASE):
                cause += " (it must be one read-only SELECT)"
            raise SondeError(f"the query failed: {cause}") from None
        finally:
            connection.invalidate()  # whatever the query did to this session ends with it


def _authorize(action: int, subject: str | None, *details: str | None) -> int:
    describing = action == sqlite3.SQLITE_PRAGMA and subject in _SQLITE_DESCRIBING
    return sqlite3.SQLITE_OK if action in _SQLITE_READING or describing else sqlite3.SQLITE_DENY
