"""Putting files into the archive. A load shows whole or not at all, and every record in it is accounted for."""

import logging
import time
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from sondedb.errors import FileRefused
from sondedb.etl import readers
from sondedb.etl.preparing import Prepared, Ready, prepare
from sondedb.etl.reading import Notice, Options, Reader, Refusal
from sondedb.etl.sources import Source
from sondedb.observations.directory import Listed
from sondedb.observations.stations import Site
from sondedb.progress import Progress, silent
from sondedb.store import Connection, Database, listings, loads, records, stations

log = logging.getLogger(__name__)

_REFUSALS_SHOWN = 5
_ITEMS_AT_ONCE = 2_000
_TEXT_KEPT = 300
_PAUSE_S = 0.02
"""Between the transactions of a long load, for other writers."""


@dataclass
class Outcome:
    """What became of one file.

    `state` is `loaded`, `empty`, `refused`, `already loaded`, or `retracted` for a file that stays withdrawn.
    """

    file: str
    state: str = "loaded"
    format: str | None = None
    read: int = 0
    loaded: int = 0
    duplicate: int = 0
    refused: int = 0
    message: str | None = None
    load: int | None = None
    path: str = ""


def load(
    database: Database,
    sources: Sequence[Source],
    options: Options,
    *,
    format_name: str | None = None,
    progress: Progress = silent,
) -> list[Outcome]:
    """Load each file. One that is refused does not stop the others."""
    reader = readers.named(format_name) if format_name else None
    outcomes = [_load_file(database, source, reader, options) for source in progress(sources, "Loading")]
    held = [outcome.load for outcome in outcomes if outcome.load and outcome.state in ("loaded", "already loaded")]
    with database.write() as connection:
        if span := loads.sounding_span(connection, held):
            loads.link_launches(connection, *span)
        touched = stations.listing(connection).set_index("id").reindex(stations.claimed_by(connection, held))
    unplaced = touched[touched["latitude"].isna() & ~touched["mobile"].astype(bool)]["code"].tolist()
    if unplaced:
        named = ", ".join(unplaced[:5]) + f" and {len(unplaced) - 5} more" * (len(unplaced) > 5)
        log.warning("no position is known for station %s: load a station list, or give --position LAT,LON,M", named)
    return outcomes


def _load_file(database: Database, source: Source, reader: Reader | None, options: Options) -> Outcome:
    outcome = Outcome(source.name, path=source.path)
    identity: dict[str, Any] = {"sha256": "", "format": None, "reader_version": None, "options": options.identity()}
    with database.lock("load"):
        try:
            identity["sha256"] = source.sha256
            if not source.head.strip():
                return _record_only(database, outcome, identity, "empty", "the file is empty")
            reader = reader or readers.detect(source)
            identity |= {"format": reader.name, "reader_version": reader.version}
            outcome.format = reader.name
            if not _settled_earlier(database, source, identity, outcome):
                _Load(database, outcome, identity).run(
                    prepare(source, reader, options), source if reader.text else None
                )
            return outcome
        except FileRefused as refusal:
            fresh = Outcome(source.name, format=outcome.format, path=source.path)
            return _record_only(database, fresh, identity, "refused", str(refusal))


def _settled_earlier(database: Database, source: Source, identity: dict[str, Any], outcome: Outcome) -> bool:
    """Whether an earlier load of the same content decides this one. If so, `outcome` says how."""
    with database.read() as connection:
        earlier = loads.earlier(connection, source.sha256)
    for past in earlier:
        same = all(past[name] == value for name, value in identity.items())
        if same and past["state"] == "loaded":
            outcome.state, outcome.load = "already loaded", past["id"]
            outcome.read, outcome.refused = past["records_read"], past["records_refused"]
            outcome.duplicate = outcome.read - outcome.refused
            return True
        if same and past["state"] == "empty" and past["path"] == source.path:
            outcome.state, outcome.load, outcome.message = "empty", past["id"], past["message"]
            return True
    # Loading a folder again must not bring back what a curator withdrew.
    withdrawn = [past for past in earlier if past["state"] == "retracted" and past["options"] == identity["options"]]
    if withdrawn and not source.named:
        outcome.state, outcome.load = "retracted", withdrawn[0]["id"]
        outcome.message = f"it was retracted ({withdrawn[0]['retraction_reason']}); name the file to load it again"
        log.warning("%s: %s", source.name, outcome.message)
        return True
    return False


def _record_only(database: Database, outcome: Outcome, identity: dict[str, Any], state: str, message: str) -> Outcome:
    """Note a file from which nothing was loaded, unless the history already says just that."""
    outcome.state, outcome.message = state, message
    if state == "refused":
        log.error("%s is refused: %s", outcome.path, message)
    entry = {"path": outcome.path, "name": outcome.file, "state": state, "message": message, **identity}
    with database.write() as connection:
        _discard_unfinished(connection)
        same = [past["id"] for past in loads.earlier(connection, identity["sha256"]) if entry.items() <= past.items()]
        outcome.load = same[0] if same else loads.begin(connection, **entry)
    return outcome


def _discard_unfinished(connection: Connection) -> None:
    """Only the holder of the load lock calls this, so a load that is unfinished has been abandoned."""
    for source_id in loads.unfinished(connection):
        loads.discard(connection, source_id)


@dataclass
class _Load:
    """One file on its way in, a short transaction at a time."""

    database: Database
    outcome: Outcome
    identity: dict[str, Any]
    source_id: int = 0
    station_ids: dict[str, int] = field(default_factory=dict)
    notices: list[str] = field(default_factory=list)
    first_refusals: list[Refusal] = field(default_factory=list)

    def run(self, items: Iterable[Prepared], keep: Source | None) -> None:
        waiting: list[Prepared] = []
        full = False
        for item in items:
            if len(waiting) >= _ITEMS_AT_ONCE or (full and isinstance(item, Ready)):
                with self.database.write() as connection:
                    self._store(connection, waiting)
                waiting, full = [], False
                time.sleep(_PAUSE_S)
            waiting.append(item)
            full |= isinstance(item, Ready)
        with self.database.write() as connection:
            self._store(connection, waiting)
        for position, piece in enumerate(keep.gzip_pieces() if keep and self.outcome.read else ()):
            with self.database.write() as connection:
                loads.add_piece(connection, self.source_id, position, piece)
        self._finish()

    def _store(self, connection: Connection, items: list[Prepared]) -> None:
        if not self.source_id:
            _discard_unfinished(connection)
            self.source_id = loads.begin(connection, path=self.outcome.path, name=self.outcome.file, **self.identity)
        self._identify(connection, [item for item in items if isinstance(item, Site) and not isinstance(item, Listed)])
        if listed := [item for item in items if isinstance(item, Listed)]:
            new = listings.add(connection, self.source_id, listed)
            self.outcome.loaded += new
            self.outcome.duplicate += len(listed) - new
        for item in items:
            if isinstance(item, Ready):
                self._store_records(connection, item)
            elif isinstance(item, Notice) and item.message not in self.notices:
                self.notices.append(item.message)
        refusals = [item for item in items if isinstance(item, Refusal)]
        loads.add_refusals(
            connection,
            source_file_id=[self.source_id] * len(refusals),
            line=[refusal.line for refusal in refusals],
            reason=[refusal.reason[: 2 * _TEXT_KEPT] for refusal in refusals],
            text=[refusal.text and refusal.text[:_TEXT_KEPT] for refusal in refusals],
        )
        self.first_refusals = [*self.first_refusals, *refusals][:_REFUSALS_SHOWN]
        self.outcome.refused += len(refusals)
        self.outcome.read = self.outcome.loaded + self.outcome.duplicate + self.outcome.refused

    def _identify(self, connection: Connection, sites: list[Site]) -> None:
        if sites:
            stations.register(connection, self.source_id, sites)
            # All of them afresh, as a site can show two stations to be one.
            self.station_ids = stations.ids(connection, [*self.station_ids, *(site.identifier for site in sites)])

    def _store_records(self, connection: Connection, ready: Ready) -> None:
        station_ids = [self.station_ids[name] for name in ready.batch.texts("station")]
        batch = ready.batch.with_fields(station_id=station_ids, source_file_id=self.source_id)
        keys = list(zip(station_ids, batch.texts("digest"), strict=True))
        known = records.known_digests(connection, batch, self.source_id)
        first_rows = {key: row for row, key in reversed(list(enumerate(keys))) if key not in known}
        new = np.array(sorted(first_rows.values()), np.int64)
        ids = np.zeros(len(batch), np.int64)
        if len(new):
            ids[new] = records.insert(connection, batch if len(new) == len(batch) else batch.take(new))
        if ready.standard_levels:
            columns = dict(ready.standard_levels)
            columns["sounding_id"] = owners = ids[columns.pop("row")]
            loads.add_standard_levels(connection, {name: values[owners > 0] for name, values in columns.items()})
        repeats = np.flatnonzero(ids == 0)
        loads.add_duplicates(
            connection,
            batch.kind,
            [known.get(keys[row]) or ids[first_rows[keys[row]]] for row in repeats],
            **{name: batch.numbers(name)[repeats] for name in ("source_file_id", "line", "last_line")},
        )
        self.outcome.loaded += len(new)
        self.outcome.duplicate += len(repeats)

    def _finish(self) -> None:
        outcome = self.outcome
        outcome.load, outcome.message = self.source_id, "; ".join(self.notices) or None
        if outcome.refused and outcome.refused == outcome.read:
            first = self.first_refusals[0]
            outcome.state, outcome.message = "refused", f"no record could be read; line {first.line}: {first.reason}"
        elif not outcome.read and not self.station_ids:
            outcome.state, outcome.message = "empty", outcome.message or "the file holds no record"
        counts = {f"records_{name}": getattr(outcome, name) for name in ("read", "loaded", "duplicate", "refused")}
        with self.database.write() as connection:
            loads.finish(connection, self.source_id, state=outcome.state, message=outcome.message, **counts)
        if outcome.state == "refused":
            log.error("%s is refused: %s", outcome.path, outcome.message)
            return
        for notice in self.notices:
            log.warning("%s: %s", outcome.file, notice)
        for refusal in self.first_refusals:
            log.warning("%s, line %d: refused: %s", outcome.file, refusal.line, refusal.reason)
        if outcome.refused > _REFUSALS_SHOWN:
            more = outcome.refused - _REFUSALS_SHOWN
            log.warning("%s: %d more records refused; `sondedb refused` lists them all", outcome.file, more)
