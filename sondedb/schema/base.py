"""The metadata that all tables share, and the columns that recur."""

from collections.abc import Iterable
from typing import Any

from sqlalchemy import CheckConstraint, Column, ForeignKey, Integer, MetaData, Text

from sondedb.schema.types import Time

metadata = MetaData(
    naming_convention={
        "pk": "pk_%(table_name)s",
        "fk": "fk_%(table_name)s_%(column_0_name)s",
        "uq": "uq_%(table_name)s_%(column_0_N_name)s",
        "ix": "ix_%(table_name)s_%(column_0_N_name)s",
        "ck": "ck_%(table_name)s_%(constraint_name)s",
    }
)


def key() -> Column[int]:
    return Column("id", Integer, primary_key=True)


def reference(name: str, table: str, **options: Any) -> Column[int]:
    """A foreign key to a table's id; required unless `nullable` says otherwise."""
    return Column(name, Integer, ForeignKey(f"{table}.id"), **{"nullable": False, **options})


def required(name: str, type_: Any, **options: Any) -> Column[Any]:
    return Column(name, type_, nullable=False, **options)


def one_of(column: str, values: Iterable[str]) -> CheckConstraint:
    return CheckConstraint(f"{column} IN ({', '.join(map(repr, values))})", name=column)


def signature() -> list[Column[Any]]:
    """Who made a row, when, and with which release."""
    return [required("created_at", Time), required("created_by", Text), required("software", Text)]
