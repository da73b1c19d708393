"""Stations: finding them by any alias, recording what files say of them, and joining two that turn out to be one."""

from collections import Counter
from collections.abc import Iterable, Sequence
from typing import Any

import pandas as pd
from sqlalchemy import ColumnElement, Connection, Select, bindparam, delete, exists, func, insert, select, update

from sondedb.errors import SondeError
from sondedb.observations.stations import REACH_KM, Site, apart_km, rank, scheme, spellings
from sondedb.schema.listings import listed_alias
from sondedb.schema.observations import TABLES
from sondedb.schema.sources import source_file, station, station_alias, station_claim
from sondedb.store.rows import in_parts, insert_rows, read_frame

_OWN, _LISTED = (select(table.c.alias, table.c.station_id) for table in (station_alias, listed_alias))
_SAYING = station_claim.c[
    "station_id", "aliases", "authority", "name", "latitude", "longitude", "elevation_m", "mobile"
]
_OWN_CLAIM = station_claim.alias("own")
_FILES_PER_SAYING = (
    select(station_claim.c.station_id, func.count(station_claim.c.source_file_id.distinct()))
    .join(source_file)
    .where(source_file.c.state == "loaded")
    .where(
        station_claim.c.station_id.in_(
            select(_OWN_CLAIM.c.station_id).where(_OWN_CLAIM.c.source_file_id == bindparam("source"))
        )
    )
    .group_by(*_SAYING)
)


def find(connection: Connection, identifier: str) -> int:
    """The id of the station that has this alias, from a file or from a list."""
    aliases = spellings(str(identifier))
    found = owners(connection, aliases, listed=True) | owners(connection, aliases)
    if found:
        return next(found[alias] for alias in aliases if alias in found)
    known = listing(connection)["code"].tolist()
    hint = f"the archive has {', '.join(known[:12])}{', ...' * (len(known) > 12)}" if known else "the archive has none"
    raise SondeError(f"there is no station {identifier!r}: {hint}")


def listing(connection: Connection) -> pd.DataFrame:
    """The stations that a finished load speaks of, with their aliases, by code."""
    live = (station_claim.c.source_file_id == source_file.c.id) & (source_file.c.state == "loaded")
    spoken_of = exists().where(station_claim.c.station_id == station.c.id, live)
    columns = station.c["id", "code", "name", "latitude", "longitude", "elevation_m", "mobile"]
    stations = read_frame(connection, select(*columns).where(spoken_of)).sort_values("code", ignore_index=True)
    aliases: dict[int, list[str]] = {}
    for alias, owner in connection.execute(_OWN.union(_LISTED)):
        aliases.setdefault(owner, []).append(alias)
    return stations.assign(aliases=[sorted(aliases[owner], key=rank) for owner in stations["id"]])


def owners(connection: Connection, aliases: Iterable[str], *, listed: bool = False) -> dict[str, int]:
    """The station of each of these aliases that a file has given, or with `listed`, that only a list has."""
    query = _LISTED if listed else _OWN
    return dict(rows_where(connection, query, query.selected_columns.alias, aliases))


def ids(connection: Connection, identifiers: Iterable[str]) -> dict[str, int]:
    """The station of each identifier of a registered site."""
    aliases = {identifier: spellings(identifier)[0] for identifier in identifiers}
    found = owners(connection, aliases.values())
    return {identifier: found[alias] for identifier, alias in aliases.items()}


def register(connection: Connection, source_id: int, sites: Sequence[Site]) -> None:
    """Record what a file says about stations, creating those that are new. They show once they are settled."""
    namings = {tuple(site.all_aliases): site for site in sites}
    uses = Counter(alias for aliases in namings for alias in aliases)
    known = owners(connection, uses)
    new = [aliases for aliases in namings if all(uses[alias] == 1 and alias not in known for alias in aliases)]
    for aliases in new:
        del namings[aliases]
    _add_aliases(connection, dict(zip(create(connection, [aliases[0] for aliases in new]), new, strict=True)))
    for aliases, site in namings.items():
        holders = {known.get(alias) for alias in aliases}
        if len(holders) > 1 or None in holders:
            _identify(connection, site)
    station_ids = ids(connection, [site.identifier for site in sites])
    said = ("time", "name", "latitude", "longitude", "elevation_m", "mobile")
    claims = {name: [getattr(site, name) for site in sites] for name in said} | {
        "station_id": [station_ids[site.identifier] for site in sites],
        "source_file_id": [source_id] * len(sites),
        "authority": [int(site.authority) for site in sites],
        "aliases": ["\n".join(site.all_aliases) for site in sites],
    }
    insert_rows(connection, station_claim, claims)


def claimed_by(connection: Connection, source_ids: Iterable[int] | None) -> list[int]:
    """The stations that these files speak of; for None, that any file does."""
    query = select(station_claim.c.station_id).distinct()
    if source_ids is None:
        return sorted(connection.scalars(query))
    return sorted({row[0] for row in rows_where(connection, query, station_claim.c.source_file_id, source_ids)})


def claimed_anew(connection: Connection, source_id: int) -> list[int]:
    """The stations that a finished load speaks of, less those of which it only repeats what all other files say."""
    files: dict[int, list[int]] = {}
    for station_id, count in connection.execute(_FILES_PER_SAYING, {"source": source_id}):
        files.setdefault(station_id, []).append(count)
    return sorted(station_id for station_id, counts in files.items() if len(counts) > 1 or counts == [1])


def forget_claims(connection: Connection, source_id: int) -> None:
    connection.execute(delete(station_claim).where(station_claim.c.source_file_id == source_id))


def create(connection: Connection, aliases: Sequence[str]) -> list[int]:
    """A station for each alias. Its code waits until it is settled, as a list may have lent that code to another."""
    codes = [f"new {alias}" for alias in aliases]
    if codes:
        connection.execute(insert(station), [{"code": code} for code in codes])
    made = dict(rows_where(connection, select(station.c.code, station.c.id), station.c.code, codes))
    return [made[code] for code in codes]


def merge(connection: Connection, old: int, kept: int) -> None:
    gone = (station.c.id == old) | (station.c.merged_into_id == old)
    connection.execute(update(station).where(gone).values(merged_into_id=kept))
    connection.execute(update(station).where(station.c.id == old).values(code=f"merged {old}"))
    for table in (*TABLES.values(), station_alias, listed_alias, station_claim):
        connection.execute(update(table).where(table.c.station_id == old).values(station_id=kept))


def rows_where(
    connection: Connection, query: Select[*tuple[Any, ...]], column: ColumnElement[Any], values: Iterable[Any]
) -> list[Any]:
    """The rows of a query in which a column has one of any number of values."""
    parts = in_parts(sorted(set(values)))
    return [row for part in parts for row in connection.execute(query.where(column.in_(part))).all()]


def _identify(connection: Connection, site: Site) -> None:
    """Give a site's new aliases to its station, and merge the stations that it shows to be one."""
    known = owners(connection, site.all_aliases)
    codes: dict[int, str] = {}
    for alias, owner in rows_where(connection, _OWN, station_alias.c.station_id, known.values()):
        codes[owner] = min(codes.get(owner, alias), alias, key=rank)
    matches = []
    for row in rows_where(connection, select(station), station.c.id, codes):
        shared = [alias for alias, owner in known.items() if owner == row.id]
        if _may_be(Site(codes[row.id], latitude=row.latitude, longitude=row.longitude), site, shared):
            matches.append(row.id)
    new = [alias for alias in site.all_aliases if alias not in known]
    kept, *others = sorted(matches, key=lambda match: rank(codes[match])) or create(connection, new[:1])
    for other in others:
        if scheme(codes[other]) != "wmo":
            merge(connection, other, kept)
    _add_aliases(connection, {kept: new})


def _may_be(known: Site, site: Site, shared: list[str]) -> bool:
    """Whether a station that shares these aliases with a site is that site."""
    if spellings(site.identifier)[0] in shared or any(scheme(alias) == "wmo" for alias in shared):
        return True
    if scheme(known.identifier) == "wmo" and scheme(site.all_aliases[0]) == "wmo":
        return False
    return not apart_km(known, site) > REACH_KM


def _add_aliases(connection: Connection, by_station: dict[int, Sequence[str]]) -> None:
    rows = [(alias, scheme(alias), owner) for owner, aliases in by_station.items() for alias in aliases]
    insert_rows(
        connection, station_alias, dict(zip(("alias", "scheme", "station_id"), zip(*rows, strict=True), strict=False))
    )
