"""Reviews, and the verdicts that flags and reviews add up to."""

from collections.abc import Sequence
from typing import Any

import pandas as pd
from sqlalchemy import Connection, delete, func, select

from sondedb.schema.judgement import review, verdict
from sondedb.schema.observations import sounding
from sondedb.schema.sources import source_file, station
from sondedb.store.rows import in_parts, insert_row, insert_rows, read_frame, signature


def add(connection: Connection, **values: Any) -> int:
    return insert_row(connection, review, **values, **signature(connection))


def listing(connection: Connection) -> pd.DataFrame:
    """Reviews, oldest first. `station_id` is set for all; the `sounding_*` columns identify a reviewed sounding."""
    named, undoing = station.alias("named"), review.alias("undoing")
    owner = func.coalesce(sounding.c.station_id, named.c.merged_into_id, named.c.id)
    query = (
        select(
            *(column for column in review.c if column.name != "station_id"),
            undoing.c.id.label("undone_by"),
            station.c.id.label("station_id"),
            station.c.code.label("station"),
            *(sounding.c[name].label(f"sounding_{name}") for name in ("time", "line", "digest")),
            source_file.c.sha256.label("sounding_sha256"),
        )
        .select_from(review)
        .outerjoin(undoing, undoing.c.undoes_id == review.c.id)
        .outerjoin(sounding, sounding.c.id == review.c.sounding_id)
        .outerjoin(source_file, source_file.c.id == sounding.c.source_file_id)
        .outerjoin(named, named.c.id == review.c.station_id)
        .join(station, station.c.id == owner)
        .order_by(review.c.id)
    )
    return read_frame(connection, query)


def store_verdicts(connection: Connection, verdicts: pd.DataFrame) -> None:
    """Replace the verdicts of the soundings in `sounding_id`."""
    for part in in_parts(verdicts["sounding_id"].to_numpy()):
        connection.execute(delete(verdict).where(verdict.c.sounding_id.in_(part)))
    insert_rows(connection, verdict, verdicts)


def verdicts(connection: Connection, sounding_ids: Sequence[int]) -> pd.DataFrame:
    """The stored verdicts among these soundings."""
    parts = list(in_parts(sounding_ids)) or [[]]
    queries = [select(verdict).where(verdict.c.sounding_id.in_(part)) for part in parts]
    return pd.concat([read_frame(connection, query) for query in queries], ignore_index=True)
