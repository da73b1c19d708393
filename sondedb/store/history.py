"""The stored events of stations, and the sonde types that their soundings report."""

from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from dataclasses import fields
from typing import Any

import pandas as pd
from sqlalchemy import Connection, insert, select, update

from sondedb.observations.events import Event
from sondedb.observations.load import LoadState
from sondedb.observations.stations import rank, spellings
from sondedb.schema.history import station_event, undone_event
from sondedb.schema.observations import sounding
from sondedb.schema.sources import source_file, station
from sondedb.store import journal, stations
from sondedb.store.among import among
from sondedb.store.rows import insert_row, insert_rows, read_frame, signature

_FIELDS = [field.name for field in fields(Event)]
_FILE_IS_IN_FORCE = source_file.c.state == LoadState.LOADED.value


def add(connection: Connection, station_id: int, event: Event, signed: Mapping[str, Any] | None = None) -> int:
    """Store a person's event and return its id. The connection's user signs it, unless it comes `signed`."""
    values = {name: getattr(event, name) for name in (*_FIELDS, "digest")}
    values |= signature(connection, signed)
    event_id = insert_row(connection, station_event, station_id=station_id, duplicate=False, **values)
    journal.note(connection, journal.Subject.EVENT, event_id)
    return event_id


def add_listed(connection: Connection, source_id: int, events: Sequence[Event]) -> int:
    """Store events of a file. Returns how many of them no file in force had yet."""
    digests = [event.digest for event in events]
    stored = select(station_event.c.digest).join(source_file).where(_FILE_IS_IN_FORCE | (source_file.c.id == source_id))
    seen = {row.digest for row in stations.rows_where(connection, stored, station_event.c.digest, digests)}
    is_duplicate = []
    for digest in digests:
        is_duplicate.append(digest in seen)
        seen.add(digest)

    columns = {"digest": digests, "duplicate": is_duplicate, "source_file_id": [source_id] * len(events)}
    for name in _FIELDS:
        columns[name] = [getattr(event, name) for event in events]
    for name, value in signature(connection).items():
        columns[name] = [value] * len(events)
    insert_rows(connection, station_event, columns)
    return is_duplicate.count(False)


def hand_over(connection: Connection, source_id: int) -> int:
    """Count a retracted file's events as loaded from another file that has them too. Returns how many there were."""
    retracted = station_event.alias("retracted")
    withdrawn = select(retracted.c.digest).where(retracted.c.source_file_id == source_id, ~retracted.c.duplicate)
    repeats = (
        select(*station_event.c["id", "digest", "source_file_id"])
        .join(source_file)
        .where(_FILE_IS_IN_FORCE, station_event.c.duplicate, station_event.c.digest.in_(withdrawn))
        .order_by(station_event.c.id)
    )
    heirs = read_frame(connection, repeats).drop_duplicates("digest")
    connection.execute(update(station_event).where(among(station_event.c.id, heirs["id"])).values(duplicate=False))
    for heir_id, count in Counter(heirs["source_file_id"].tolist()).items():
        counts = {
            "records_loaded": source_file.c.records_loaded + count,
            "records_duplicate": source_file.c.records_duplicate - count,
        }
        connection.execute(update(source_file).where(source_file.c.id == heir_id).values(counts))
    return len(heirs)


def undo(connection: Connection, event_id: int, reason: str, signed: Mapping[str, Any] | None = None) -> None:
    connection.execute(insert(undone_event), {"event_id": event_id, "reason": reason, **signature(connection, signed)})
    journal.note(connection, journal.Subject.UNDONE_EVENT, event_id)


def listing(connection: Connection, station_ids: Collection[int] | None = None) -> pd.DataFrame:
    """The events that people entered and those of the files in force, undone or not, in the order of their ids.

    `station_id` and `station` are today's. A file's event of a station that the archive lacks has no `station_id`.
    """
    query = (
        select(
            *station_event.c["id", "digest", *_FIELDS, "created_at", "created_by", "software"],
            station_event.c.source_file_id.label("load"),
            source_file.c.name.label("file"),
        )
        .outerjoin_from(station_event, source_file)
        .where(source_file.c.id.is_(None) | _FILE_IS_IN_FORCE, ~station_event.c.duplicate)
        .order_by(station_event.c.id)
    )
    owners = _stations_by_identifier(connection)
    if station_ids is not None:
        identifiers = [identifier for identifier, station_id in owners.items() if station_id in station_ids]
        query = query.where(source_file.c.id.is_(None) | station_event.c.identifier.in_(identifiers))
    events = read_frame(connection, query)

    codes = dict(connection.execute(select(station.c.id, station.c.code)).all())
    entered_at = _stations_of_entered_events(connection)
    owner_ids = []
    owner_codes = []
    for event_id, identifier in zip(events["id"], events["identifier"], strict=True):
        owner_id = owners.get(identifier, entered_at.get(event_id))
        owner_ids.append(owner_id)
        owner_codes.append(min(spellings(identifier), key=rank) if owner_id is None else codes[owner_id])
    events["station_id"] = pd.array(owner_ids, "Int64")
    events["station"] = pd.Series(owner_codes, dtype=object)
    if station_ids is not None:
        events = events[events["station_id"].isin(station_ids)]
    return _with_undoing(connection, events)


def _stations_by_identifier(connection: Connection) -> dict[str, int]:
    """The station that each event's identifier names today, where there is one."""
    identifiers = connection.scalars(select(station_event.c.identifier).distinct()).all()
    aliases: set[str] = set()
    for identifier in identifiers:
        aliases.update(spellings(identifier))
    owners = stations.owners(connection, aliases, listed=True) | stations.owners(connection, aliases)
    station_ids = {}
    for identifier in identifiers:
        known = [alias for alias in spellings(identifier) if alias in owners]
        if known:
            station_ids[identifier] = owners[known[0]]
    return station_ids


def _stations_of_entered_events(connection: Connection) -> dict[int, int]:
    """By event id: the station that it was entered for, or the one that this has been merged into."""
    query = select(station_event.c.id, station_event.c.station_id, station.c.merged_into_id).join(station)
    return {row.id: row.merged_into_id or row.station_id for row in connection.execute(query)}


def _with_undoing(connection: Connection, events: pd.DataFrame) -> pd.DataFrame:
    """Add `undone_at`, `undone_by` and `undo_reason`.

    A file's event stays undone in every file that repeats it, and `undone_id` is the one that a person undid.
    """
    query = select(
        station_event.c.id,
        station_event.c.digest,
        station_event.c.source_file_id.label("load"),
        undone_event.c.event_id.label("undone_id"),
        undone_event.c.created_at.label("undone_at"),
        undone_event.c.created_by.label("undone_by"),
        undone_event.c.reason.label("undo_reason"),
    ).join_from(undone_event, station_event)
    undoings = read_frame(connection, query)

    def keys(table: pd.DataFrame) -> pd.Series:
        return table["digest"].where(table["load"].notna(), table["id"].astype(str))

    undoings = undoings.set_index(keys(undoings))[["undone_id", "undone_at", "undone_by", "undo_reason"]]
    of_events = undoings.reindex(keys(events)).reset_index(drop=True)
    return pd.concat([events.reset_index(drop=True), of_events], axis="columns")


def reported_sonde_types(connection: Connection, station_ids: Collection[int] | None = None) -> pd.DataFrame:
    """`station_id`, `station`, `time` and `sonde_type` of the soundings in force that name one, in order of time."""
    query = (
        select(sounding.c.station_id, station.c.code.label("station"), sounding.c.time, sounding.c.sonde_type)
        .join_from(sounding, source_file)
        .join(station, station.c.id == sounding.c.station_id)
        .where(_FILE_IS_IN_FORCE, sounding.c.sonde_type.is_not(None))
        .distinct()
    )
    if station_ids is not None:
        query = query.where(sounding.c.station_id.in_(station_ids))
    return read_frame(connection, query).sort_values(["time", "sonde_type"], ignore_index=True)


def changed_ids(connection: Connection) -> list[int]:
    """The events that no longer have the hash that they were stored with."""
    changed = []
    for row in connection.execute(select(station_event).order_by(station_event.c.id)):
        event = Event(**{name: getattr(row, name) for name in _FIELDS})
        if event.digest != row.digest:
            changed.append(row.id)
    return changed
