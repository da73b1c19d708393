"""Stations: finding them by any alias, joining two that turn out to be one, and settling their positions."""

from collections.abc import Iterable
from typing import Any

import pandas as pd
from sqlalchemy import Connection, delete, exists, insert, select, update

from sondedb.errors import SondeError
from sondedb.observations.stations import Site, rank, scheme, spellings
from sondedb.physics.earth import distance_km
from sondedb.schema.observations import TABLES
from sondedb.schema.sources import source_file, station, station_alias, station_claim
from sondedb.store.rows import insert_row, read_frame

_CALL_SIGN_REACH_KM = 100.0
"""Call signs are reused around the world, so one that is claimed from further away than this is another station's."""

_LIVE_CLAIM = (station_claim.c.source_file_id == source_file.c.id) & (source_file.c.state == "loaded")


def find(connection: Connection, identifier: str) -> int:
    """The id of the station that has this alias."""
    for alias in spellings(str(identifier)):
        found = connection.scalar(select(station_alias.c.station_id).where(station_alias.c.alias == alias))
        if found is not None:
            return int(found)
    known = listing(connection)["code"].tolist()
    hint = f"the archive has {', '.join(known[:12])}{', ...' * (len(known) > 12)}" if known else "the archive has none"
    raise SondeError(f"there is no station {identifier!r}: {hint}")


def listing(connection: Connection) -> pd.DataFrame:
    """The stations that a finished load speaks of, with their aliases, by code."""
    spoken_of = exists().where(station_claim.c.station_id == station.c.id, _LIVE_CLAIM)
    columns = station.c["id", "code", "name", "latitude", "longitude", "elevation_m", "mobile"]
    stations = read_frame(connection, select(*columns).where(spoken_of)).sort_values("code", ignore_index=True)
    aliases: dict[int, list[str]] = {}
    for owner, alias in connection.execute(select(station_alias.c.station_id, station_alias.c.alias)):
        aliases.setdefault(owner, []).append(alias)
    return stations.assign(aliases=[sorted(aliases[owner], key=rank) for owner in stations["id"]])


def register(connection: Connection, site: Site) -> tuple[int, list[int]]:
    """The id of a site's station, which is created if it is new, and the ids of those that were merged into it."""
    aliases = site.all_aliases
    query = select(station_alias.c.alias, station_alias.c.station_id).where(station_alias.c.alias.in_(aliases))
    owners = dict(connection.execute(query).all())
    own = spellings(site.identifier)[0]
    rows = connection.execute(select(station).where(station.c.id.in_(owners.values()))).all()
    matches = sorted((row for row in rows if _may_be(row, site, owners, own)), key=lambda row: rank(row.code))
    new = [alias for alias in aliases if alias not in owners]
    merged = [other.id for other in matches[1:] if scheme(other.code) != "wmo"]
    if not matches:
        station_id = insert_row(connection, station, code=new[0])
    else:
        station_id = matches[0].id
        for other in merged:
            _merge(connection, other, station_id)
        if new and rank(new[0]) < rank(matches[0].code):
            connection.execute(update(station).where(station.c.id == station_id).values(code=new[0]))
    for alias in new:
        connection.execute(insert(station_alias), {"alias": alias, "scheme": scheme(alias), "station_id": station_id})
    return int(station_id), merged


def claim(connection: Connection, station_id: int, source_id: int, site: Site) -> None:
    """Record what a file says about a station."""
    said = {name: getattr(site, name) for name in ("time", "name", "latitude", "longitude", "elevation_m", "mobile")}
    row = {"station_id": station_id, "source_file_id": source_id, "authority": int(site.authority), **said}
    connection.execute(insert(station_claim), row)


def claimed_by(connection: Connection, source_ids: Iterable[int]) -> list[int]:
    query = select(station_claim.c.station_id).where(station_claim.c.source_file_id.in_(list(source_ids)))
    return sorted(set(connection.scalars(query)))


def settle(connection: Connection, station_id: int) -> None:
    """Give a station the name and position of its best claims, whatever order they were loaded in."""
    claims = station_claim.c
    best_first = (
        select(station_claim)
        .where(claims.station_id == station_id, _LIVE_CLAIM)
        .order_by(claims.authority.desc(), claims.time.desc().nulls_last(), claims.latitude, claims.longitude)
        .order_by(claims.elevation_m, claims.name)
    )
    rows = connection.execute(best_first).all()
    mobile = any(row.mobile for row in rows)
    values = {
        name: next((value for row in rows if (value := getattr(row, name)) is not None), None)
        for name in ("name", "latitude", "longitude", "elevation_m")
    }
    if mobile:
        values |= {"latitude": None, "longitude": None}
    connection.execute(update(station).where(station.c.id == station_id), {"mobile": mobile, **values})


def _may_be(known: Any, site: Site, owners: dict[str, int], own: str) -> bool:
    """Whether a station that shares an alias with a site is that site."""
    shared = [alias for alias, owner in owners.items() if owner == known.id]
    if own in shared or any(scheme(alias) == "wmo" for alias in shared):
        return True
    if scheme(known.code) == "wmo" and scheme(site.all_aliases[0]) == "wmo":
        return False
    position = [
        float("nan") if x is None else x for x in (known.latitude, known.longitude, site.latitude, site.longitude)
    ]
    return not distance_km(*position) > _CALL_SIGN_REACH_KM


def _merge(connection: Connection, old: int, kept: int) -> None:
    gone = (station.c.id == old) | (station.c.merged_into_id == old)
    connection.execute(update(station).where(gone).values(merged_into_id=kept))
    for table in (*TABLES.values(), station_alias, station_claim):
        connection.execute(update(table).where(table.c.station_id == old).values(station_id=kept))


def forget_claims(connection: Connection, source_id: int) -> None:
    connection.execute(delete(station_claim).where(station_claim.c.source_file_id == source_id))
