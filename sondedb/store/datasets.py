"""Frozen dataset versions."""

from typing import Any

import pandas as pd
from sqlalchemy import Connection, insert, select

from sondedb.observations.batch import Batch
from sondedb.observations.kinds import SOUNDING
from sondedb.schema.observations import sounding
from sondedb.schema.results import dataset, dataset_exclusion, dataset_member, result
from sondedb.schema.sources import source_file, station
from sondedb.store import records, results
from sondedb.store.results import Version
from sondedb.store.rows import insert_rows, read_frame

_PINNED = [column for column in dataset_member.c if column.name not in ("dataset_id", "sounding_id")]


def add(
    connection: Connection, name: str, content_hash: str, members: pd.DataFrame, exclusions: pd.DataFrame, **values: Any
) -> Version:
    """Freeze a version. Both tables name their soundings in `id`; `values` are the `dataset` row's own."""
    dataset_id = results.begin(connection, name, "dataset")
    connection.execute(
        insert(dataset), {"id": dataset_id, "members": len(members), "excluded": len(exclusions), **values}
    )
    for table, rows in ((dataset_member, members), (dataset_exclusion, exclusions)):
        columns = {column.name: rows[column.name] for column in list(table.c)[2:]}
        insert_rows(connection, table, {"dataset_id": [dataset_id] * len(rows), "sounding_id": rows["id"], **columns})
    return results.seal(connection, dataset_id, content_hash)


def details(connection: Connection, dataset_id: int) -> dict[str, Any]:
    return dict(connection.execute(select(dataset).where(dataset.c.id == dataset_id)).mappings().one())


def members(connection: Connection, dataset_id: int) -> Batch:
    """The members without their levels, by time and digest, with what the version pinned in place of what holds now."""
    query = records.headers(SOUNDING)
    own = [column for column in query.selected_columns if column.name not in dataset_member.c]
    query = query.with_only_columns(*own, *_PINNED).join(dataset_member, dataset_member.c.sounding_id == sounding.c.id)
    return records.read_headers(connection, SOUNDING, query.where(dataset_member.c.dataset_id == dataset_id))


def exclusions(connection: Connection, dataset_id: int) -> pd.DataFrame:
    query = (
        select(sounding.c.id, station.c.code.label("station"), sounding.c.time, *dataset_exclusion.c["cause", "reason"])
        .add_columns(source_file.c.name.label("source_file"), sounding.c.line, sounding.c.digest)
        .select_from(dataset_exclusion.join(sounding).join(station).join(source_file))
        .where(dataset_exclusion.c.dataset_id == dataset_id)
    )
    return read_frame(connection, query.order_by(sounding.c.time, sounding.c.digest))


def listing(connection: Connection) -> pd.DataFrame:
    query = select(
        *result.c["name", "version", "hash"], *dataset.c["members", "excluded"], *result.c["created_at", "created_by"]
    )
    return read_frame(connection, query.join_from(dataset, result).order_by(result.c.id))
