"""The rows of station lists."""

from collections import Counter
from collections.abc import Iterable, Sequence
from typing import Any

from sqlalchemy import ColumnElement, Connection, bindparam, exists, select, update

from sondedb.observations.directory import Directory, Listed
from sondedb.observations.load import LoadState
from sondedb.schema.listings import listed_station
from sondedb.schema.sources import source_file
from sondedb.store.among import among
from sondedb.store.rows import insert_rows
from sondedb.store.stations import rows_where

_ROWS = select(listed_station).join(source_file)
_IS_LIST = select(exists().where(listed_station.c.source_file_id == bindparam("source")))
_IN_FORCE = source_file.c.state == LoadState.LOADED
_PLACE = ("name", "latitude", "longitude", "elevation_m")


def add(connection: Connection, source_id: int, rows: Sequence[Listed]) -> int:
    """Store rows of a list. Returns how many of them no list in force had yet."""
    held = _ROWS.where(_IN_FORCE | (source_file.c.id == source_id))
    seen = set(map(_listed, rows_where(connection, held, listed_station.c.identifier, [r.identifier for r in rows])))
    repeats = []
    for row in rows:
        repeats.append(row in seen)
        seen.add(row)
    columns = {
        name: [getattr(row, name) for row in rows] for name in ("line", "identifier", "wmo", "call_sign", *_PLACE)
    }
    columns |= {"source_file_id": [source_id] * len(rows), "last_time": [row.time for row in rows]}
    insert_rows(connection, listed_station, columns | {"duplicate": repeats})
    return repeats.count(False)


def is_list(connection: Connection, source_id: int) -> bool:
    return bool(connection.scalar(_IS_LIST, {"source": source_id}))


def directory(connection: Connection, aliases: Iterable[str]) -> Directory:
    """The rows in force that bear on stations with these aliases: theirs, and those that share a name with theirs."""
    found: set[Listed] = set()
    asked: set[str] = set()
    names = set(aliases) if connection.execute(select(listed_station.c.id).limit(1)).first() else set()
    while names:
        names |= {f"K{name}" for name in names if len(name) == 3}  # a US call sign, as a list spells it
        asked |= names
        rows = {
            _listed(row)
            for column in listed_station.c["identifier", "wmo", "call_sign"]
            for row in rows_where(connection, _ROWS.where(_IN_FORCE), column, names)
        }
        names = {name for row in rows - found for name in row.all_aliases} - asked
        found |= rows
    return Directory(found)


def hand_over(connection: Connection, source_id: int) -> int:
    """Count a retracted list's rows as loaded from another list that has them too. Returns how many there were."""

    def rows(*conditions: ColumnElement[bool]) -> Sequence[Any]:
        return connection.execute(_ROWS.where(*conditions).order_by(listed_station.c.id.desc())).all()

    withdrawn = set(map(_listed, rows(source_file.c.id == source_id, ~listed_station.c.duplicate)))
    repeats = {_listed(row): row for row in rows(_IN_FORCE, listed_station.c.duplicate)} if withdrawn else {}
    heirs = [row for listed, row in repeats.items() if listed in withdrawn]
    is_heir = among(listed_station.c.id, [row.id for row in heirs])
    connection.execute(update(listed_station).where(is_heir).values(duplicate=False))
    files = source_file.c
    for heir, count in Counter(row.source_file_id for row in heirs).items():
        counts = {"records_loaded": files.records_loaded + count, "records_duplicate": files.records_duplicate - count}
        connection.execute(update(source_file).where(files.id == heir).values(counts))
    return len(heirs)


def _listed(row: Any) -> Listed:
    aliases = (row.call_sign,) if row.call_sign and not row.identifier.endswith(f"I0000{row.call_sign}") else ()
    return Listed(row.identifier, aliases, row.name, row.latitude, row.longitude, row.elevation_m, time=row.last_time)
