"""Products: their arrays, their typed tables, and what they were made from."""

import hashlib
import io
import json
import zlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from sqlalchemy import Connection, insert, select

from sondedb.numerics.hashing import canonical_json
from sondedb.schema import metadata
from sondedb.schema.results import product, product_array, product_input, result
from sondedb.store import results
from sondedb.store.results import Version
from sondedb.store.rows import insert_rows, read_frame

if TYPE_CHECKING:
    import xarray as xr


@dataclass(frozen=True)
class Input:
    """A dataset or product (`result_id`), or else the observations that a `query` found, `pinned` by column."""

    hash: str
    result_id: int | None = None
    query: dict[str, Any] | None = None
    pinned: dict[str, list[Any]] | None = None


def add(
    connection: Connection,
    name: str,
    content_hash: str,
    inputs: Sequence[Input],
    data: "xr.Dataset",
    tables: Mapping[str, pd.DataFrame],
    **values: Any,
) -> Version:
    """Store a product whole. `tables` are rows for the typed tables of those names; `values` are its own row's."""
    product_id = results.begin(connection, name, "product")
    arrays = [_array_row(str(name), variable, name in data.coords) for name, variable in data.variables.items()]
    row = {"id": product_id, "attributes": _json(data.attrs), "data_hash": data_hash(arrays), **values}
    connection.execute(insert(product), row)
    for table, rows in ((product_array, arrays), (product_input, [_input_row(source) for source in inputs])):
        for position, fields in enumerate(rows):
            connection.execute(insert(table), {"product_id": product_id, "position": position, **fields})
    for table_name, frame in tables.items():
        insert_rows(connection, metadata.tables[table_name], frame.assign(product_id=product_id))
    return results.seal(connection, product_id, content_hash)


def details(connection: Connection, product_id: int) -> dict[str, Any]:
    row = dict(connection.execute(select(product).where(product.c.id == product_id)).mappings().one())
    return row | {name: json.loads(row[name]) for name in ("parameters", "summary", "attributes", "libraries")}


def inputs(connection: Connection, product_id: int) -> list[Input]:
    query = select(product_input).where(product_input.c.product_id == product_id).order_by("position")
    return [
        Input(
            row.hash,
            row.result_id,
            row.query and json.loads(row.query),
            row.pinned and json.loads(zlib.decompress(row.pinned)),
        )
        for row in connection.execute(query)
    ]


def array_rows(connection: Connection, product_id: int) -> list[dict[str, Any]]:
    query = select(product_array).where(product_array.c.product_id == product_id).order_by("position")
    return [dict(row) for row in connection.execute(query).mappings()]


def data(connection: Connection, product_id: int) -> "xr.Dataset":
    import xarray as xr

    variables, coordinates = {}, []
    for row in array_rows(connection, product_id):
        layout = json.loads(row["layout"])
        values = np.load(io.BytesIO(row["data"]), allow_pickle=False)
        variables[row["name"]] = xr.Variable(layout["dimensions"], values, layout["attributes"])
        coordinates += [row["name"]] * layout["coordinate"]
    return xr.Dataset(variables, attrs=details(connection, product_id)["attributes"]).set_coords(coordinates)


def typed_rows(connection: Connection, product_id: int, table_name: str) -> pd.DataFrame:
    table = metadata.tables[table_name]
    query = select(table).where(table.c.product_id == product_id).order_by(*table.primary_key.columns)
    return read_frame(connection, query).drop(columns="product_id")


def data_hash(arrays: Sequence[Mapping[str, Any]]) -> str:
    digest = hashlib.sha256()
    for row in arrays:
        digest.update(row["name"].encode() + row["layout"].encode() + row["data"])
    return digest.hexdigest()


def listing(connection: Connection, *, made_from: int | None = None) -> pd.DataFrame:
    """Every product version, or those that read one dataset or product, oldest first."""
    query = select(*result.c["id", "name", "version"], product.c.method, *result.c["hash", "created_at", "created_by"])
    if made_from is not None:
        query = query.where(
            product.c.id.in_(select(product_input.c.product_id).where(product_input.c.result_id == made_from))
        )
    return read_frame(connection, query.join_from(product, result).order_by(result.c.id))


def _json(value: Any) -> str:
    return json.dumps(
        value, default=lambda item: item.tolist() if isinstance(item, np.generic | np.ndarray) else str(item)
    )


def _array_row(name: str, variable: "xr.Variable", coordinate: bool) -> dict[str, Any]:
    values, buffer = np.asarray(variable.values), io.BytesIO()
    np.save(buffer, values.astype(str) if values.dtype == object else values, allow_pickle=False)
    layout = {"dimensions": variable.dims, "attributes": variable.attrs, "coordinate": coordinate}
    return {"name": name, "layout": _json(layout), "data": buffer.getvalue()}


def _input_row(source: Input) -> dict[str, Any]:
    if source.pinned is None:
        return {"hash": source.hash, "result_id": source.result_id}
    pinned = zlib.compress(_json(source.pinned).encode())
    return {
        "hash": source.hash,
        "query": canonical_json(source.query),
        "pinned": pinned,
        "records": len(source.pinned["id"]),
    }
