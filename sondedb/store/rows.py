"""Moving whole tables between pandas and the database, at the drivers' full speed."""

import getpass
import os
from collections.abc import Iterator, Mapping, Sequence
from itertools import chain, islice
from typing import Any

import numpy as np
import pandas as pd
from sqlalchemy import BigInteger, Boolean, Connection, Double, Integer, LargeBinary, Select, Table, insert
from sqlalchemy.types import TypeEngine

from sondedb.observations.times import now
from sondedb.schema.types import FloatArray, Time
from sondedb.version import __version__

_IDS_PER_QUERY = 10_000
_ROWS_PER_STATEMENT = 50


def signature(connection: Connection) -> dict[str, Any]:
    """Who, when and which release, for a new row."""
    try:
        user = connection.get_execution_options().get("user") or os.environ.get("SONDEDB_USER") or getpass.getuser()
    except (KeyError, OSError):  # a container's user may have no name
        user = "unknown"
    return {"created_at": now(), "created_by": user, "software": __version__}


def insert_row(connection: Connection, table: Table, /, **values: Any) -> int:
    """Returns the new row's id."""
    return int(connection.execute(insert(table).returning(table.c.id), values).scalar_one())


def insert_rows(connection: Connection, table: Table, columns: Mapping[str, Any] | pd.DataFrame) -> None:
    """Insert columns of equal length. NaN and NaT become NULL."""
    names, sqlite = list(columns), connection.dialect.name == "sqlite"
    if not names or not len(columns[names[0]]):
        return
    values = [_to_python(columns[name], table.c[name].type, sqlite) for name in names]
    quoted = ", ".join(f'"{name}"' for name in names)
    cursor: Any = connection.connection.cursor()
    if sqlite:
        # Many rows to a statement: starting one costs SQLite about as much as a short row does.
        statement, marks = f"INSERT INTO {table.name} ({quoted}) VALUES ", f"({', '.join('?' * len(names))})"
        rows, whole = zip(*values, strict=True), len(values[0]) // _ROWS_PER_STATEMENT
        groups = (tuple(chain.from_iterable(islice(rows, _ROWS_PER_STATEMENT))) for _ in range(whole))
        if whole:
            cursor.executemany(statement + ", ".join([marks] * _ROWS_PER_STATEMENT), groups)
        cursor.executemany(statement + marks, rows)
        return
    with cursor.copy(f"COPY {table.name} ({quoted}) FROM STDIN (FORMAT BINARY)") as copy:
        copy.set_types([_copy_type(table.c[name].type) for name in names])
        for row in zip(*values, strict=True):
            copy.write_row(row)


def read_columns(connection: Connection, query: Select[*tuple[Any, ...]]) -> dict[str, Any]:
    """A query's result by column: floats with NaN, times with NaT, integers (floats if any is NULL), else objects."""
    result = connection.execute(query)
    names = list(result.keys())
    columns = list(zip(*result.all(), strict=True)) or [()] * len(names)
    types = [column.type for column in query.selected_columns]
    return {name: _to_array(values, type_) for name, values, type_ in zip(names, columns, types, strict=True)}


def read_frame(connection: Connection, query: Select[*tuple[Any, ...]]) -> pd.DataFrame:
    return as_frame(read_columns(connection, query))


def as_frame(columns: Mapping[str, Any]) -> pd.DataFrame:
    """Text stays as objects, so that NULL reads as None."""
    return pd.DataFrame({name: pd.Series(values, dtype=values.dtype, copy=False) for name, values in columns.items()})


def in_parts(ids: Sequence[int | str] | np.ndarray[Any, Any]) -> Iterator[list[Any]]:
    """Ids or names in lists short enough for an IN clause."""
    for start in range(0, len(ids), _IDS_PER_QUERY):
        yield [value if isinstance(value, str) else int(value) for value in ids[start : start + _IDS_PER_QUERY]]


def _to_array(values: Sequence[Any], type_: TypeEngine[Any]) -> Any:
    if isinstance(type_, Time):
        return pd.DatetimeIndex(values).as_unit("s").to_numpy()
    if isinstance(type_, Double | Integer):
        return np.array(values, np.int64 if isinstance(type_, Integer) and None not in values else np.float64)
    return np.fromiter(values, object, len(values))


def _to_python(column: Any, type_: TypeEngine[Any], sqlite: bool) -> list[Any]:
    if isinstance(type_, FloatArray | LargeBinary):
        return list(column)
    values = np.asarray(column, object if isinstance(column, list | tuple) else None)
    missing = pd.isna(values)
    if isinstance(type_, Time):
        values = np.where(missing, np.datetime64("NaT"), values).astype("datetime64[s]")
        if sqlite and len(values):
            values = np.char.replace(np.datetime_as_string(values), "T", " ")
    elif isinstance(type_, Integer | Double):
        values = np.where(missing, 0, values).astype(np.int64 if isinstance(type_, Integer) else np.float64)
    if missing.any():
        values = values.astype(object)
        values[missing] = None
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
    return next((name for kind, name in names.items() if isinstance(type_, kind)), "text")
