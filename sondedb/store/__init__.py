"""The only code that runs SQL: batches and tables in, batches and tables out.

Functions here take the `Connection` of a transaction that the caller opened with `Database.read` or `Database.write`.
"""

from sqlalchemy import Connection

from sondedb.store.database import Database

__all__ = ["Connection", "Database"]
