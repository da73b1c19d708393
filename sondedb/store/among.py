"""The condition that a column has one of any number of values.

SQL's `IN (?, ?, ...)` takes only so many, and ten thousand take longer to send than the query takes to run. Here all
the values are one parameter: an array in PostgreSQL, and JSON in SQLite.
"""

import json
from collections.abc import Iterable
from typing import Any

from sqlalchemy import ARRAY, BindParameter, ColumnElement, Dialect, Text, TypeDecorator, bindparam
from sqlalchemy.ext.compiler import compiles
from sqlalchemy.sql.compiler import SQLCompiler
from sqlalchemy.sql.functions import FunctionElement
from sqlalchemy.types import TypeEngine


def among(column: ColumnElement[Any], values: Iterable[int | str]) -> ColumnElement[bool]:
    """The values are ids or names. NumPy's will do."""
    return _is_in(column, bindparam(None, list(values), _Values(column.type)))


def among_parameter(column: ColumnElement[Any], name: str) -> ColumnElement[bool]:
    """As `among`, for a statement that is built once and is given its values, under this name, when it is run."""
    return _is_in(column, bindparam(name, type_=_Values(column.type)))


def _is_in(column: ColumnElement[Any], values: BindParameter[Any]) -> ColumnElement[bool]:
    return column.bool_op("IN")(_Rows(values))


class _Values(TypeDecorator[Any]):
    impl = Text
    cache_ok = True

    def __init__(self, item_type: TypeEngine[Any]) -> None:
        super().__init__()
        self.item_type = item_type

    def load_dialect_impl(self, dialect: Dialect) -> TypeEngine[Any]:
        return Text() if dialect.name == "sqlite" else ARRAY(self.item_type)

    def process_bind_param(self, value: Any, dialect: Dialect) -> Any:
        values = [item if isinstance(item, str) else int(item) for item in value]
        return json.dumps(values) if dialect.name == "sqlite" else values


class _Rows(FunctionElement[Any]):
    inherit_cache = True


@compiles(_Rows)
def _rows(element: _Rows, compiler: SQLCompiler, **options: Any) -> str:
    values = compiler.process(element.clauses, **options)
    if compiler.dialect.name == "sqlite":
        return f"(SELECT value FROM json_each({values}))"
    return f"(SELECT unnest({values}))"
