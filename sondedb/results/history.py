"""A station's history: entering and undoing events, listing those of every source, and pinning them for a product."""

import logging
from collections.abc import Collection, Sequence
from dataclasses import replace
from datetime import datetime
from typing import Any

import pandas as pd

from sondedb.errors import SondeError, UsageError
from sondedb.numerics.hashing import content_hash
from sondedb.observations.events import ENTERED, EVENTS, METADATA_FILE, SOUNDINGS, Event
from sondedb.observations.sonde_families import UNKNOWN, are_compatible, families
from sondedb.observations.times import now
from sondedb.store import Connection, Database, datasets, history, results, stations
from sondedb.store.products import Input

log = logging.getLogger(__name__)

KIND = "history"
"""The `kind` in the query of a product's input that is a history."""
CHANGES_ATTRIBUTE = "station_changes"
"""Its value reads as "2013-04-01T00:00 sonde, 2016-06-01T00:00 site"."""

_LAUNCHES_WITHOUT_OLD_SONDE = 30
"""A sonde has been replaced once this many launches in a row, or all that are left, report another. An empirical
choice, about two weeks of launches, so that a stray sonde or two types flown in turn make no change."""
_EARLIEST = datetime(1800, 1, 1)

_CONTENT = {
    "station": "object",
    "time": "datetime64[s]",
    "event": "object",
    "sonde_type": "object",
    "hours": "object",
    "note": "object",
    "source": "object",
    "is_change": "bool",
    "precision": "object",
    "uncertain": "bool",
    "previous_sonde_type": "object",
}
"""What an event says. A product's hash covers these columns, in this order."""
_ORIGIN = {
    "station_id": "Int64",
    "load": "Int64",
    "file": "object",
    "line": "Int64",
    "created_by": "object",
    "created_at": "datetime64[s]",
    "undone_by": "object",
    "undone_at": "datetime64[s]",
    "undo_reason": "object",
}
_COLUMNS = {"id": "Int64", **_CONTENT, **_ORIGIN}


def add(database: Database, event: Event) -> int:
    """Store a person's event and return its id. An event that is already in force is not stored twice."""
    validate(event)
    with database.write() as connection:
        station_id = stations.find(connection, event.identifier)
        event = under_lasting_name(connection, event)
        stored = history.listing(connection, [station_id])
        same = stored[(stored["digest"] == event.digest) & stored["undone_at"].isna()]
        if len(same):
            log.warning("the history already has this event")
            return int(same["id"].iloc[0])
        if event.time > now():
            log.warning("the event is dated in the future")
        return history.add(connection, station_id, event)


def under_lasting_name(connection: Connection, event: Event) -> Event:
    """The event under a name that a file has given its station. One that only a list gives may pass to another."""
    names = stations.lasting_names(connection, event.identifier)
    return replace(event, identifier=names[0]) if names else event


def validate(event: Event) -> None:
    """Fail unless a person could enter it."""
    if event.event not in EVENTS:
        raise UsageError(f"there is no event {event.event!r}: choose from {', '.join(EVENTS)}")
    if not event.note:
        raise UsageError("an event needs a note that says what happened")
    if event.time < _EARLIEST:
        raise UsageError(f"the year {event.time.year} is before any station's record")
    if event.sonde_type is not None and event.event != "sonde":
        raise UsageError(f"a sonde type goes with the event sonde, not {event.event}")
    if event.sonde_type == "":
        raise UsageError("the sonde type is empty: name one, such as RS41, or leave it out")
    if event.hours is not None and event.event != "schedule":
        raise UsageError(f"launch hours go with the event schedule, not {event.event}")


def undo(database: Database, event_ids: Sequence[int], reason: str) -> None:
    """Cancel events, all or none."""
    with database.write() as connection:
        undone_at = history.listing(connection).set_index("id")["undone_at"]
        for event_id in event_ids:
            if event_id not in undone_at.index:
                raise SondeError(f"there is no event {event_id}: `sondedb history list` shows them")
            if pd.notna(undone_at[event_id]):
                raise SondeError(f"event {event_id} has already been undone")
            history.undo(connection, event_id, reason.strip() or "undone")


def events(connection: Connection, station_ids: Collection[int] | None = None, *, undone: bool = False) -> pd.DataFrame:
    """The events in force, from every source, by station and time. With `undone`, those that were cancelled too."""
    return _in_order(_unordered_events(connection, station_ids, undone=undone))


def _unordered_events(connection: Connection, station_ids: Collection[int] | None, *, undone: bool) -> pd.DataFrame:
    stored = history.listing(connection, station_ids)
    stored["source"] = stored["load"].isna().map({True: ENTERED, False: METADATA_FILE})
    if not undone:
        stored = stored[stored["undone_at"].isna()]
    table = _typed(stored, _COLUMNS)
    sonde_types = history.reported_sonde_types(connection, station_ids)
    if len(sonde_types):
        table = pd.concat([table, _typed(_from_soundings(sonde_types), _COLUMNS)])
    return table


def _from_soundings(reports: pd.DataFrame) -> pd.DataFrame:
    """For each station, an event for the first sonde that its soundings name, and one for each lasting change."""
    times = reports["time"].to_numpy("datetime64[s]")
    reports = reports.assign(family=families(reports["sonde_type"], times))
    reports = reports[reports["family"] != UNKNOWN].drop_duplicates(["station_id", "time", "family"])
    rows = []
    for station_id, launches in reports.groupby("station_id"):
        previous = None
        for row in _first_launches(launches["family"].tolist()):
            launch = launches.iloc[row]
            note = f"The first sounding that names its sonde has {launch['family']}."
            if previous:
                note = f"The soundings name {launch['family']} in place of {previous}."
            rows.append(
                {
                    "station_id": station_id,
                    "station": launch["station"],
                    "time": launch["time"],
                    "precision": "time",
                    "uncertain": False,
                    "event": "sonde",
                    "is_change": previous is not None,
                    "sonde_type": launch["family"],
                    "previous_sonde_type": previous,
                    "note": note,
                    "source": SOUNDINGS,
                }
            )
            previous = launch["family"]
    return pd.DataFrame(rows)


def _first_launches(sondes: list[str]) -> list[int]:
    """The positions at which a sonde comes into use, among one station's launches in order of time."""
    starts = [0]
    in_use = sondes[0]
    for row, sonde in enumerate(sondes):
        if are_compatible(sonde, in_use):
            if in_use == "RS80":  # a later launch may name the sensor
                in_use = sonde
            continue
        ahead = sondes[row : row + _LAUNCHES_WITHOUT_OLD_SONDE]
        if not any(are_compatible(later, in_use) for later in ahead):
            starts.append(row)
            in_use = sonde
    return starts


def _typed(table: pd.DataFrame, types: dict[str, str]) -> pd.DataFrame:
    """Just these columns, with these types. Missing text is None."""
    columns = {}
    for name, column_type in types.items():
        values = table[name].to_numpy(object, na_value=None) if name in table else [None] * len(table)
        columns[name] = pd.Series(values, dtype=column_type)
    return pd.DataFrame(columns)


def _in_order(table: pd.DataFrame) -> pd.DataFrame:
    """By content, so that the order in which events were stored has no effect."""
    return table.sort_values(list(_CONTENT), ignore_index=True)


def of_members(connection: Connection, members: pd.DataFrame) -> pd.DataFrame:
    """The events in force at the stations of a dataset's members, under the codes that the dataset has for them."""
    sites = members[["station_id", "station"]].drop_duplicates().astype({"station_id": "Int64", "station": object})
    in_force = _unordered_events(connection, sites["station_id"].tolist(), undone=False)
    if in_force.empty:
        return in_force.reset_index(drop=True)
    return _in_order(_typed(in_force.drop(columns="station").merge(sites, on="station_id"), _COLUMNS))


def changes_attribute(history: pd.DataFrame, members: pd.DataFrame) -> dict[str, str]:
    """An attribute for a product's arrays, by which its time series can mark the changes in the members' period.

    `history` is from `Inputs.history`. Without such a change there is no attribute.
    """
    is_within = history["time"].between(members["time"].min(), members["time"].max())
    changes = history[history["is_change"] & is_within].sort_values("time")
    entries = [f"{time:%Y-%m-%dT%H:%M} {event}" for time, event in zip(changes["time"], changes["event"], strict=True)]
    return {CHANGES_ATTRIBUTE: ", ".join(dict.fromkeys(entries))} if entries else {}


def is_history(source: Input) -> bool:
    return source.query is not None and source.query["kind"] == KIND


def pin(connection: Connection, query: dict[str, Any]) -> Input:
    """The input that holds a copy of today's events for the query's `dataset`. Its hash depends on no id."""
    in_force = of_members(connection, datasets.sites(connection, results.find(connection, query["dataset"]).id))
    pinned = {name: in_force[name].to_numpy(object, na_value=None).tolist() for name in ("id", "load", *_CONTENT)}
    pinned["time"] = [time.isoformat() for time in in_force["time"]]
    return Input(content_hash([KIND, [pinned[name] for name in _CONTENT]]), query=query, pinned=pinned)


def pinned_events(source: Input | None) -> pd.DataFrame:
    """The events that an input pinned. For None, a table of none."""
    return _typed(pd.DataFrame(source.pinned if source else None), {**_CONTENT, "id": "Int64"})
