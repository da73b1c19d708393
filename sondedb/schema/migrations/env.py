"""Alembic's entry point. `schema.migrate` supplies the connection and owns the transaction."""

from typing import Any, Literal

from alembic import context

from sondedb.schema import metadata
from sondedb.schema.types import FloatArray, Time


def render_item(kind: str, item: Any, autogenerate: Any) -> str | Literal[False]:
    return f"{type(item).__name__}()" if kind == "type" and isinstance(item, FloatArray | Time) else False


context.configure(connection=context.config.attributes["connection"], target_metadata=metadata, render_item=render_item)
with context.begin_transaction():
    context.run_migrations()
