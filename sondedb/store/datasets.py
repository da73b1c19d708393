"""The rows of frozen dataset versions. `results/datasets.py` decides what goes in them."""

import io
import json
from collections.abc import Collection
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from sqlalchemy import Connection, Text, cast, insert, literal, select

from sondedb.observations.batch import Batch
from sondedb.observations.kinds import SOUNDING
from sondedb.schema.humidity import sounding_correction
from sondedb.schema.observations import sounding
from sondedb.schema.results import dataset, dataset_exclusion, dataset_member, product, product_array, result
from sondedb.schema.sources import source_file, station
from sondedb.store import records, results
from sondedb.store.results import Version
from sondedb.store.rows import insert_rows, read_frame

_PINNED = [column for column in dataset_member.c if column.name not in ("dataset_id", "sounding_id")]
"""What a version keeps of each member as it was then, such as its masks, repairs and class."""
HOMOGENIZATION = "homogenization"
"""The method of a layer that adjusts a record at its breaks. Every other layer is a correction of humidity."""


@dataclass(frozen=True)
class Layer:
    """A stored correction or homogenisation, and the dataset that it was laid over."""

    product: Version
    parent: Version
    parameters: dict[str, Any]
    corrected_ids: frozenset[int]

    @property
    def method(self) -> str:
        """That of a correction, such as "column", or else `HOMOGENIZATION`."""
        return str(self.parameters.get("method", HOMOGENIZATION))

    @property
    def is_homogenization(self) -> bool:
        return self.method == HOMOGENIZATION

    @property
    def variable(self) -> str:
        """What it changes: "humidity" or "temperature"."""
        return str(self.parameters.get("variable", "humidity"))


def add(
    connection: Connection, name: str, content_hash: str, members: pd.DataFrame, exclusions: pd.DataFrame, **values: Any
) -> Version:
    """Freeze a version. Both tables name their soundings in `id`; `values` go in the `dataset` row."""
    dataset_id = results.begin(connection, name, "dataset")
    connection.execute(
        insert(dataset), {"id": dataset_id, "members": len(members), "excluded": len(exclusions), **values}
    )
    for table, rows in ((dataset_member, members), (dataset_exclusion, exclusions)):
        columns = {"dataset_id": [dataset_id] * len(rows), "sounding_id": rows["id"]}
        for column in table.c:
            if column.name not in columns:
                columns[column.name] = rows[column.name]
        insert_rows(connection, table, columns)
    return results.seal(connection, dataset_id, content_hash)


def add_corrected(connection: Connection, name: str, content_hash: str, parent_id: int, correction_id: int) -> Version:
    """Freeze a version that has its parent's members and exclusions, under a correction."""
    dataset_id = results.begin(connection, name, "dataset")
    row = details(connection, parent_id) | {"id": dataset_id, "parent_id": parent_id, "correction_id": correction_id}
    connection.execute(insert(dataset), row)
    for table in (dataset_member, dataset_exclusion):
        copied = [literal(dataset_id) if column.name == "dataset_id" else column for column in table.c]
        rows = select(*copied).where(table.c.dataset_id == parent_id)
        connection.execute(insert(table).from_select(list(table.c), rows))
    return results.seal(connection, dataset_id, content_hash)


def layers(connection: Connection, dataset_id: int) -> list[Layer]:
    """The corrections that a version is under, in the order in which they were made. A plain version has none."""
    row = details(connection, dataset_id)
    if row["parent_id"] is None:
        return []
    product_id = row["correction_id"]
    record = sounding_correction.c
    parameters = connection.execute(select(product.c.parameters).where(product.c.id == product_id)).scalar_one()
    corrected = select(record.sounding_id).where(record.product_id == product_id, record.left_unchanged.is_(None))
    last_layer = Layer(
        product=results.by_id(connection, product_id),
        parent=results.by_id(connection, row["parent_id"]),
        parameters=json.loads(parameters),
        corrected_ids=frozenset(connection.scalars(corrected)),
    )
    return [*layers(connection, last_layer.parent.id), last_layer]


def layer_arrays(connection: Connection, layer: Layer, names: Collection[str]) -> dict[str, Any]:
    """Those of the named arrays that the correction has."""
    query = select(*product_array.c["name", "data"]).where(
        product_array.c.product_id == layer.product.id, product_array.c.name.in_(list(names))
    )
    return {name: np.load(io.BytesIO(data), allow_pickle=False) for name, data in connection.execute(query)}


def corrected_from(connection: Connection, dataset_id: int) -> list[Version]:
    """The versions that are this one under one more correction, oldest first."""
    children = connection.scalars(select(dataset.c.id).where(dataset.c.parent_id == dataset_id).order_by(dataset.c.id))
    return [results.by_id(connection, child) for child in children.all()]


def details(connection: Connection, dataset_id: int) -> dict[str, Any]:
    """The `dataset` row: its counts, its `selection` as JSON, and any `parent_id` and `correction_id`."""
    return dict(connection.execute(select(dataset).where(dataset.c.id == dataset_id)).mappings().one())


def members(connection: Connection, dataset_id: int) -> Batch:
    """The members without their levels, by time and digest, with what the version pinned in place of what holds now."""
    query = records.headers(SOUNDING)
    not_pinned = [column for column in query.selected_columns if column.name not in dataset_member.c]
    query = query.with_only_columns(*not_pinned, *_PINNED).join(
        dataset_member, dataset_member.c.sounding_id == sounding.c.id
    )
    return records.read_headers(connection, SOUNDING, query.where(dataset_member.c.dataset_id == dataset_id))


def member_labels(connection: Connection, dataset_id: int) -> pd.DataFrame:
    """The `time`, `station`, `status`, `cloud_class` and `daypart` of `members`, in no order."""
    labels = dataset_member.c["station", "status", "cloud_class", "daypart"]
    query = select(sounding.c.time, *labels).join_from(sounding, dataset_member)
    return read_frame(connection, query.where(dataset_member.c.dataset_id == dataset_id))


def sites(connection: Connection, dataset_id: int) -> pd.DataFrame:
    """The distinct `station_id` and `station` of `members`, without reading them."""
    query = select(sounding.c.station_id, dataset_member.c.station).join_from(sounding, dataset_member)
    return read_frame(connection, query.where(dataset_member.c.dataset_id == dataset_id).distinct())


def station_ids(connection: Connection, dataset_id: int) -> list[int]:
    """The station that each member is at today, in order of the members' ids."""
    query = select(sounding.c.station_id).join(dataset_member).where(dataset_member.c.dataset_id == dataset_id)
    return list(connection.scalars(query.order_by(sounding.c.id)))


def exclusions(connection: Connection, dataset_id: int) -> pd.DataFrame:
    """The soundings that a version leaves out, each with its `cause` and `reason`, by time and digest."""
    query = (
        select(sounding.c.id, station.c.code.label("station"), sounding.c.time, *dataset_exclusion.c["cause", "reason"])
        .add_columns(source_file.c.name.label("source_file"), *sounding.c["line", "digest", "station_id"])
        .select_from(dataset_exclusion.join(sounding).join(station).join(source_file))
        .where(dataset_exclusion.c.dataset_id == dataset_id)
    )
    return read_frame(connection, query.order_by(sounding.c.time, sounding.c.digest))


def listing(connection: Connection) -> pd.DataFrame:
    parent = result.alias("parent")
    query = (
        select(*result.c["name", "version", "hash"], *dataset.c["members", "excluded"])
        .add_columns(*result.c["created_at", "created_by"])
        .add_columns((parent.c.name + "@" + cast(parent.c.version, Text)).label("corrected_from"))
        .select_from(dataset.join(result, result.c.id == dataset.c.id))
        .outerjoin(parent, parent.c.id == dataset.c.parent_id)
    )
    return read_frame(connection, query.order_by(result.c.id))
