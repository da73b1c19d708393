"""The life of a load: begun, filled in short transactions, then shown whole; or discarded; or retracted.

A load is a row of the table `source_file`, and `source_id` is that row's id.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict
from typing import Any

import pandas as pd
from numpy.typing import ArrayLike
from sqlalchemy import Connection, Row, bindparam, delete, insert, select, update

from sondedb.observations.kinds import Kind
from sondedb.observations.load import Load, LoadIdentity, LoadState, RecordCounts
from sondedb.schema.history import station_event
from sondedb.schema.listings import listed_station
from sondedb.schema.observations import TABLES, duplicate_record, sounding, standard_level
from sondedb.schema.sources import refused_record, source_file, source_piece
from sondedb.store import history, journal, launches, listings, reviews, station_resolution, stations
from sondedb.store.among import among
from sondedb.store.rows import insert_row, insert_rows, read_frame, signature

_FINISHED = source_file.c.state != LoadState.LOADING.value
_IN_FORCE = source_file.c.state == LoadState.LOADED.value

# These run for every file, and building a statement takes longer than running it.
_OF_CONTENT = (
    select(source_file).where(source_file.c.sha256 == bindparam("sha256"), _FINISHED).order_by(source_file.c.id.desc())
)
_UNFINISHED_IDS = select(source_file.c.id).where(~_FINISHED)
_UPDATE_LOAD = update(source_file).where(source_file.c.id == bindparam("source"))


# Reading the history


def of_content(connection: Connection, sha256: str) -> list[Load]:
    """The finished loads of a file's content, under any name, latest first."""
    return [_as_load(row) for row in connection.execute(_OF_CONTENT, {"sha256": sha256})]


def _as_load(row: Row[*tuple[Any, ...]]) -> Load:
    return Load(
        id=row.id,
        path=row.path,
        name=row.name,
        identity=LoadIdentity(row.sha256, row.format, row.reader_version, row.options),
        state=LoadState(row.state),
        counts=RecordCounts(row.records_loaded, row.records_duplicate, row.records_refused),
        message=row.message,
        retraction_reason=row.retraction_reason,
    )


def loaded_hashes(connection: Connection) -> set[str]:
    """The SHA-256 of every file whose load is in force."""
    return set(connection.scalars(select(source_file.c.sha256).where(_IN_FORCE)))


def unfinished(connection: Connection) -> list[int]:
    """The ids of the loads that are being written, or were interrupted."""
    return list(connection.scalars(_UNFINISHED_IDS))


def listing(connection: Connection, ids: Sequence[int] | None = None) -> pd.DataFrame:
    """Finished loads as a table, oldest first."""
    finished = read_frame(connection, select(source_file).where(_FINISHED).order_by(source_file.c.id))
    if ids is None:
        return finished
    return finished[finished["id"].isin(ids)].reset_index(drop=True)


def refusals(connection: Connection, source_id: int | None = None) -> pd.DataFrame:
    """The refused records of one load, or of all: `load`, `file`, `line`, `reason` and `text`."""
    query = (
        select(
            source_file.c.id.label("load"),
            source_file.c.name.label("file"),
            refused_record.c.line,
            refused_record.c.reason,
            refused_record.c.text,
        )
        .join_from(refused_record, source_file)
        .where(_FINISHED if source_id is None else source_file.c.id == source_id)
        .order_by(source_file.c.id, refused_record.c.line)
    )
    return read_frame(connection, query)


def pieces(connection: Connection, source_id: int) -> Iterator[bytes]:
    """The archive's copy of a text file: one gzip stream, fetched a piece at a time."""
    of_load = source_piece.c.source_file_id == source_id
    positions = connection.scalars(select(source_piece.c.position).where(of_load).order_by("position")).all()
    for position in positions:
        query = select(source_piece.c.data).where(of_load, source_piece.c.position == position)
        yield connection.execute(query).scalar_one()


def stations_with_soundings(connection: Connection, source_ids: Sequence[int]) -> list[int]:
    """The stations of the soundings that these files hold, whether they were new or duplicates."""
    station_ids: set[int] = set()
    duplicates = select(duplicate_record.c.sounding_id).where(among(duplicate_record.c.source_file_id, source_ids))
    for in_files in (among(sounding.c.source_file_id, source_ids), sounding.c.id.in_(duplicates)):
        station_ids.update(connection.scalars(select(sounding.c.station_id).where(in_files).distinct()))
    return sorted(station_ids)


# Writing a load


def begin(connection: Connection, path: str, name: str, identity: LoadIdentity) -> int:
    """Open a load and return its id. Nothing that is added to it shows until `finish`."""
    return _insert(connection, path, name, identity, LoadState.LOADING, None)


def add_unread(
    connection: Connection, path: str, name: str, identity: LoadIdentity, state: LoadState, message: str
) -> int:
    """Enter a file of which nothing is stored, as it is refused or blank, and return the entry's id."""
    return _insert(connection, path, name, identity, state, message)


def _insert(
    connection: Connection, path: str, name: str, identity: LoadIdentity, state: LoadState, message: str | None
) -> int:
    values = {"path": path, "name": name, "state": state.value, "message": message}
    return insert_row(connection, source_file, **values, **asdict(identity), **signature(connection))


def add_standard_levels(connection: Connection, columns: Mapping[str, ArrayLike]) -> None:
    insert_rows(connection, standard_level, columns)


def add_duplicates(
    connection: Connection,
    source_id: int,
    kind: Kind,
    record_ids: Sequence[int],
    lines: ArrayLike,
    last_lines: ArrayLike,
) -> None:
    """Note where a load repeats these stored records, so that it can take them over if their own is retracted."""
    columns = {
        f"{kind.name}_id": record_ids,
        "source_file_id": [source_id] * len(record_ids),
        "line": lines,
        "last_line": last_lines,
    }
    insert_rows(connection, duplicate_record, columns)


def add_refusals(
    connection: Connection, source_id: int, lines: Sequence[int], reasons: Sequence[str], texts: Sequence[str | None]
) -> None:
    columns = {"source_file_id": [source_id] * len(lines), "line": lines, "reason": reasons, "text": texts}
    insert_rows(connection, refused_record, columns)


def add_piece(connection: Connection, source_id: int, position: int, data: bytes) -> None:
    connection.execute(insert(source_piece), {"source_file_id": source_id, "position": position, "data": data})


def finish(
    connection: Connection, source_id: int, *, state: LoadState, counts: RecordCounts, message: str | None
) -> None:
    """Give a load its final state and counts. Only now does anything of it show."""
    values = {
        "state": state.value,
        "message": message,
        "records_read": counts.read,
        "records_loaded": counts.loaded,
        "records_duplicate": counts.duplicate,
        "records_refused": counts.refused,
    }
    connection.execute(_UPDATE_LOAD, {"source": source_id, **values})
    journal.note(connection, journal.Subject.LOAD, source_id)
    _resolve_stations(connection, source_id, stations.claimed_anew(connection, source_id))
    station_resolution.supersede_claims(connection, source_id)


def priority(connection: Connection, source_id: int) -> int:
    return int(connection.execute(select(source_file.c.priority).where(source_file.c.id == source_id)).scalar_one())


def set_priority(connection: Connection, source_id: int, new_priority: int) -> None:
    """Launches are not linked afresh here."""
    if new_priority == priority(connection, source_id):
        return
    journal.note(connection, journal.Subject.PRIORITY, source_id, priority=new_priority)
    connection.execute(_UPDATE_LOAD, {"source": source_id, "priority": new_priority})


def _resolve_stations(connection: Connection, source_id: int, station_ids: list[int]) -> None:
    """Work out these stations' identities and positions afresh, after a load has come or gone."""
    reviews.set_verdicts_due(connection, True)
    if not listings.is_list(connection, source_id):
        regrouped_ids = station_resolution.resolve_stations(connection, station_ids)
        launches.relink_stations(connection, regrouped_ids)
        return
    # A station list can name or place any station, and launches are linked by place.
    station_resolution.resolve_stations(connection, stations.claimed_by(connection, None))
    launches.relink(connection, listing(connection)["id"].tolist())


# Undoing a load


def discard(connection: Connection, source_id: int) -> None:
    """Remove every trace of an unfinished load."""
    sounding_ids = select(sounding.c.id).where(sounding.c.source_file_id == source_id)
    connection.execute(delete(standard_level).where(standard_level.c.sounding_id.in_(sounding_ids)))
    stations.forget_claims(connection, source_id)
    for table in (duplicate_record, refused_record, source_piece, listed_station, station_event, *TABLES.values()):
        connection.execute(delete(table).where(table.c.source_file_id == source_id))
    connection.execute(delete(source_file).where(source_file.c.id == source_id))


def retract(connection: Connection, source_id: int, reason: str) -> int:
    """Withdraw a load. Records that another load also holds pass to that one; returns how many did."""
    signed = signature(connection)
    values = {
        "state": LoadState.RETRACTED.value,
        "retracted_at": signed["created_at"],
        "retracted_by": signed["created_by"],
        "retraction_reason": reason,
    }
    connection.execute(_UPDATE_LOAD, {"source": source_id, **values})
    journal.note(connection, journal.Subject.RETRACTION, source_id)
    # Before stations are resolved, so that these records follow their new file if their station comes apart.
    handed_over = sum(_hand_over(connection, kind, source_id) for kind in TABLES)
    handed_over += listings.hand_over(connection, source_id)
    handed_over += history.hand_over(connection, source_id)
    station_ids = stations.claimed_by(connection, [source_id])
    stations.revive_claims(connection, station_ids)
    _resolve_stations(connection, source_id, station_ids)
    launches.relink(connection, [source_id])
    return handed_over


def _hand_over(connection: Connection, kind: Kind, source_id: int) -> int:
    """Pass each of a load's records to the first load in force that repeated it. Returns how many passed."""
    table = TABLES[kind]
    query = (
        select(
            table.c.id.label("record_id"),
            duplicate_record.c.id.label("duplicate_id"),
            duplicate_record.c.source_file_id,
            duplicate_record.c.line,
            duplicate_record.c.last_line,
        )
        .join_from(duplicate_record, table, duplicate_record.c[f"{kind.name}_id"] == table.c.id)
        .join(source_file, source_file.c.id == duplicate_record.c.source_file_id)
        .where(table.c.source_file_id == source_id, _IN_FORCE)
        .order_by(duplicate_record.c.id)
    )
    heirs = read_frame(connection, query).drop_duplicates("record_id")
    if heirs.empty:
        return 0

    new_origins = heirs.drop(columns="duplicate_id").to_dict("records")
    connection.execute(update(table).where(table.c.id == bindparam("record_id")), new_origins)
    connection.execute(delete(duplicate_record).where(among(duplicate_record.c.id, heirs["duplicate_id"])))
    for heir_id, count in heirs["source_file_id"].value_counts().to_dict().items():
        counts = {
            "records_loaded": source_file.c.records_loaded + count,
            "records_duplicate": source_file.c.records_duplicate - count,
        }
        connection.execute(update(source_file).where(source_file.c.id == heir_id).values(counts))
    return len(heirs)
