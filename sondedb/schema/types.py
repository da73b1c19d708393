"""Column types that are stored differently in the two databases."""

import struct
from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np
from sqlalchemy import REAL, ColumnElement, DateTime, Dialect, LargeBinary, TypeDecorator
from sqlalchemy.dialects import postgresql, sqlite
from sqlalchemy.ext.compiler import compiles
from sqlalchemy.sql.compiler import SQLCompiler
from sqlalchemy.sql.functions import FunctionElement
from sqlalchemy.types import NullType, TypeEngine

from sondedb.numerics.ragged import Ragged
from sondedb.numerics.types import Floats

_PG_HEADER = struct.Struct(">5i")  # dimensions, has nulls, element type, length, lower bound
_PG_FLOAT4 = 700
_PG_ELEMENT = np.dtype([("size", ">i4"), ("value", ">f4")])


class Time(TypeDecorator[Any]):
    """UTC in whole seconds with no zone, so that neither the server's zone nor the machine's can shift it."""

    impl = DateTime
    cache_ok = True

    def load_dialect_impl(self, dialect: Dialect) -> TypeEngine[Any]:
        if dialect.name != "sqlite":
            return DateTime()
        pattern = "%(year)04d-%(month)02d-%(day)02d %(hour)02d:%(minute)02d:%(second)02d"
        return sqlite.DATETIME(storage_format=pattern)  # type: ignore[no-untyped-call]


class FloatArray(TypeDecorator[bytes]):
    """One variable of one profile: `real[]`, or a little-endian float32 blob in SQLite. NULL if all of it is missing.

    It travels as bytes in the database's own binary form, which `pack` and `unpack` convert a whole batch at a time.
    """

    impl = NullType
    cache_ok = True

    def load_dialect_impl(self, dialect: Dialect) -> TypeEngine[Any]:
        return LargeBinary() if dialect.name == "sqlite" else postgresql.ARRAY(REAL)

    def result_processor(self, dialect: Dialect, coltype: object) -> None:
        return None

    def column_expression(self, column: ColumnElement[bytes]) -> ColumnElement[bytes]:
        return _AsBytes(column)


class _AsBytes(FunctionElement[bytes]):
    type = LargeBinary()
    inherit_cache = True


@compiles(_AsBytes)
def _as_bytes(element: _AsBytes, compiler: SQLCompiler, **options: Any) -> str:
    column = compiler.process(element.clauses, **options)
    return column if compiler.dialect.name == "sqlite" else f"array_send({column})"


def pack(values: Floats, ragged: Ragged, dialect: str) -> list[bytes | None]:
    """A `FloatArray` value for each row."""
    rows = list(zip(pairwise(ragged.offsets.tolist()), ragged.any(~np.isnan(values)).tolist(), strict=True))
    if dialect == "sqlite":
        data = values.astype("<f4").tobytes()
        return [data[4 * start : 4 * end] if some else None for (start, end), some in rows]
    elements = np.empty(len(values), _PG_ELEMENT)
    elements["size"], elements["value"] = 4, values
    data = elements.tobytes()
    return [
        _PG_HEADER.pack(1, 0, _PG_FLOAT4, end - start, 1) + data[8 * start : 8 * end] if some else None
        for (start, end), some in rows
    ]


def unpack(blobs: list[bytes | None], ragged: Ragged, dialect: str) -> Floats:
    """The flat array of `FloatArray` values."""
    stored = [blob for blob in blobs if blob is not None]
    if dialect == "sqlite":
        known = np.frombuffer(b"".join(stored), "<f4")
    else:
        known = np.frombuffer(b"".join(blob[_PG_HEADER.size :] for blob in stored), _PG_ELEMENT)["value"]
    if len(stored) == len(blobs):
        return known.astype(np.float64)
    values = np.full(ragged.size, np.nan)
    values[ragged.spread([blob is not None for blob in blobs])] = known
    return values


def repack(blobs: Sequence[bytes | None], dialect: str, to_dialect: str) -> list[bytes | None]:
    """`FloatArray` values of one database as the other's."""
    header, element = (0, 4) if dialect == "sqlite" else (_PG_HEADER.size, _PG_ELEMENT.itemsize)
    ragged = Ragged.of_lengths([(len(blob) - header) // element if blob else 0 for blob in blobs])
    return pack(unpack(list(blobs), ragged, dialect), ragged, to_dialect)
