"""Moving whole tables between pandas and the database, at the drivers' full speed."""

import getpass
import math
import os
from collections.abc import Mapping
from contextlib import suppress
from datetime import datetime
from itertools import chain, islice
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from pandas.api.internals import create_dataframe_from_blocks
from sqlalchemy import BigInteger, Boolean, Connection, Double, Integer, LargeBinary, Select, Table, insert
from sqlalchemy.types import TypeEngine

from sondedb.observations.times import now
from sondedb.schema.types import FloatArray, Time
from sondedb.version import __version__

_ROWS_PER_STATEMENT = 50
_ROWS_PER_FETCH = 250


def signature(connection: Connection, signed: Mapping[str, Any] | None = None) -> dict[str, Any]:
    """Who, when and which release, for a new row. One from another archive keeps as much as it was `signed` with."""
    user = user_name(connection.get_execution_options().get("user"))
    return {"created_at": now(), "created_by": user, "software": __version__, **(signed or {})}


def user_name(given: str | None) -> str:
    """The name that is given, else `SONDEDB_USER`, else the login."""
    try:
        return given or os.environ.get("SONDEDB_USER") or getpass.getuser()
    except (KeyError, OSError):  # a container's user may have no name
        return "unknown"


def insert_row(connection: Connection, table: Table, /, **values: Any) -> int:
    """Returns the new row's id."""
    return int(connection.execute(insert(table).returning(table.c.id), values).scalar_one())


def insert_rows(connection: Connection, table: Table, columns: Mapping[str, Any] | pd.DataFrame) -> None:
    """Insert columns of equal length. NaN and NaT become NULL."""
    names = list(columns)
    if not names or not len(columns[names[0]]):
        return
    is_sqlite = connection.dialect.name == "sqlite"
    values = [_to_python(columns[name], table.c[name].type, is_sqlite) for name in names]
    quoted_names = ", ".join(f'"{name}"' for name in names)
    target = f"{table.name} ({quoted_names})"
    cursor = connection.connection.cursor()
    if is_sqlite:
        _insert_into_sqlite(cursor, target, values)
    else:
        _copy_into_postgresql(cursor, target, values, [_copy_type(table.c[name].type) for name in names])


def _insert_into_sqlite(cursor: Any, target: str, columns: list[list[Any]]) -> None:
    """Many rows go in one statement, as starting one costs SQLite about as much as a short row does."""
    statement = f"INSERT INTO {target} VALUES "
    one_row = "(" + ", ".join(["?"] * len(columns)) + ")"
    rows = zip(*columns, strict=True)
    full_statements = len(columns[0]) // _ROWS_PER_STATEMENT
    if full_statements:
        many_rows = ", ".join([one_row] * _ROWS_PER_STATEMENT)
        groups = (tuple(chain.from_iterable(islice(rows, _ROWS_PER_STATEMENT))) for _ in range(full_statements))
        cursor.executemany(statement + many_rows, groups)
    cursor.executemany(statement + one_row, rows)  # those that are left over


def _copy_into_postgresql(cursor: Any, target: str, columns: list[list[Any]], types: list[str]) -> None:
    with cursor.copy(f"COPY {target} FROM STDIN (FORMAT BINARY)") as copy:
        copy.set_types(types)
        for row in zip(*columns, strict=True):
            copy.write_row(row)


def read_columns(connection: Connection, query: Select[*tuple[Any, ...]]) -> dict[str, Any]:
    """A query's result by column: floats with NaN, times with NaT, integers (floats if any is NULL), else objects."""
    types = [column.type for column in query.selected_columns]
    with connection.execute(query) as result:
        names = list(result.keys())
        # The driver's own rows, a few at a time: wrapping and keeping them all costs as much as the query does.
        blocks = [np.empty((0, len(names)), object)]
        while rows := result.cursor.fetchmany(_ROWS_PER_FETCH):
            cells = np.fromiter(chain.from_iterable(rows), object, len(rows) * len(names))
            blocks.append(cells.reshape(len(rows), len(names)))
    columns = np.concatenate(blocks).T
    return {name: _to_array(values, type_) for name, values, type_ in zip(names, columns, types, strict=True)}


def read_frame(connection: Connection, query: Select[*tuple[Any, ...]]) -> pd.DataFrame:
    return as_frame(read_columns(connection, query))


def as_frame(columns: Mapping[str, Any]) -> pd.DataFrame:
    """Text stays as objects, so that NULL reads as None.

    `pd.DataFrame` would need a Series for each column to leave it so, which costs more than most queries do.
    """
    arrays = list(columns.values())
    blocks = []
    for dtype in dict.fromkeys(values.dtype for values in arrays):
        places = [place for place, values in enumerate(arrays) if values.dtype == dtype]
        blocks.append((np.stack([arrays[place] for place in places]), np.array(places)))
    return create_dataframe_from_blocks(blocks, pd.RangeIndex(len(arrays[0])), pd.Index(list(columns)))


def _to_array(values: NDArray[np.object_], type_: TypeEngine[Any]) -> Any:
    """From the driver's values. SQLite gives a time as text, and a truth value as a number."""
    if isinstance(type_, Time):
        first_known = next((value for value in values if value is not None), None)
        if isinstance(first_known, datetime):
            return pd.DatetimeIndex(values).as_unit("s").to_numpy()
        return values.astype("datetime64[s]")
    if isinstance(type_, Integer):
        with suppress(TypeError):  # which a NULL raises
            return values.astype(np.int64)
    if isinstance(type_, Double | Integer):
        return values.astype(np.float64)
    if isinstance(type_, Boolean):
        return np.array([None if value is None else bool(value) for value in values], object)
    return values.copy()


def _to_python(column: Any, type_: TypeEngine[Any], sqlite: bool) -> list[Any]:
    """A column as the plain values that the driver takes.

    SQLite stores NaN as NULL in a column of any type, and its driver takes ten times as long over a None.
    """
    null = math.nan if sqlite else None
    if isinstance(type_, FloatArray | LargeBinary):
        return [null if value is None else value for value in column]
    values = np.asarray(column, object if isinstance(column, list | tuple) else None)
    missing = pd.isna(values)
    if isinstance(type_, Time):
        values = np.where(missing, np.datetime64("NaT", "s"), values).astype("datetime64[s]")
        if sqlite:
            values = np.array([text.replace("T", " ") for text in np.datetime_as_string(values).tolist()], object)
    elif isinstance(type_, Integer | Double):
        values = np.where(missing, 0, values).astype(np.int64 if isinstance(type_, Integer) else np.float64)
    if missing.any():
        values = values.astype(object)
        values[missing] = null
    return list(values.tolist())


def _copy_type(type_: TypeEngine[Any]) -> str:
    # An array is already in its binary form, which COPY passes on untouched as bytes.
    names = {
        Time: "timestamp",
        Double: "float8",
        BigInteger: "int8",
        Integer: "int4",
        Boolean: "bool",
        FloatArray: "bytea",
        LargeBinary: "bytea",
    }
    for column_type, name in names.items():
        if isinstance(type_, column_type):
            return name
    return "text"
