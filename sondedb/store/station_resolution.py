"""Bringing stations up to date with the files and lists in force, by the rule in `observations.station_identity`."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

from sqlalchemy import Connection, Row, bindparam, delete, func, select, update

from sondedb.observations import station_identity
from sondedb.observations.load import LoadState
from sondedb.observations.station_identity import Claim, Part
from sondedb.observations.stations import Authority, Site
from sondedb.schema.listings import listed_alias
from sondedb.schema.sources import source_file, station, station_alias, station_claim
from sondedb.store import listings, station_parting, stations
from sondedb.store.among import among, among_parameter
from sondedb.store.rows import insert_rows
from sondedb.store.stations import NOT_SUPERSEDED, rows_where

_DESCRIPTION = ("name", "latitude", "longitude", "elevation_m", "mobile")
"""The columns of `station` and `station_claim` that are fields of a `Site`."""
_CLAIMS_IN_FORCE = (
    select(station_claim, source_file.c.state)
    .join(source_file)
    .where(NOT_SUPERSEDED, source_file.c.state == LoadState.LOADED)
)
_SUPERSEDE = update(station_claim).where(among_parameter(station_claim.c.id, "ids")).values(superseded=True)


class _Connected(NamedTuple):
    """Some stations, and all others that the lists connect with them."""

    station_ids: set[int]
    parts: list[Part]
    file_aliases: set[str]
    """Of the aliases of these parts and of their entries in the lists, those that a file has given."""


def resolve_stations(connection: Connection, station_ids: Iterable[int]) -> set[int]:
    """Split, merge and describe these stations, and any others that a list connects with them.

    Returns those of them that have been split off now, or into which another was ever merged.
    """
    station_ids = set(station_ids)
    if not station_ids:
        return set()
    connected = _read_connected(connection, station_ids)
    parts_by_station = _regroup(connection, connected.parts)
    descriptions = station_identity.describe(parts_by_station, connected.file_aliases)
    _replace_listed_aliases(connection, connected.station_ids | set(parts_by_station), descriptions.listed_aliases)
    _update_descriptions(connection, descriptions.sites)
    newly_split = set(parts_by_station) - connected.station_ids
    merged_into = select(station.c.merged_into_id)
    joined = {row[0] for row in rows_where(connection, merged_into, station.c.merged_into_id, parts_by_station)}
    return newly_split | joined


def supersede_claims(connection: Connection, source_id: int) -> None:
    """After a load, mark the claims on its stations that no longer matter. So a file's cost does not grow with them."""
    station_ids = stations.claimed_by(connection, [source_id])
    by_station: dict[int, dict[int, dict[int, Claim]]] = defaultdict(lambda: defaultdict(dict))
    for row in rows_where(connection, _CLAIMS_IN_FORCE, station_claim.c.station_id, station_ids):
        by_station[row.station_id][row.source_file_id][row.id] = _claim(row.aliases, row.state, _site(row))

    superseded_ids = []
    for claims_by_file in by_station.values():
        superseded_ids += station_identity.superseded(claims_by_file)
    connection.execute(_SUPERSEDE, {"ids": superseded_ids})


def _read_connected(connection: Connection, station_ids: set[int]) -> _Connected:
    """Read the stations' parts, then those of the stations that have any alias listed for them, and so on."""
    connected = _Connected(set(), [], set())
    unread = station_ids
    while unread:
        parts = _read_parts(connection, unread)
        aliases: set[str] = set()
        for part in parts:
            aliases |= part.aliases
        directory = listings.directory(connection, aliases)
        for part in parts:
            part.look_up(directory)
            aliases |= part.entry.aliases

        file_owners = stations.owners(connection, aliases)
        list_owners = stations.owners(connection, aliases, listed=True)
        connected.station_ids.update(unread)
        connected.parts.extend(parts)
        connected.file_aliases.update(file_owners)
        unread = {*file_owners.values(), *list_owners.values()} - connected.station_ids
    return connected


def _read_parts(connection: Connection, station_ids: set[int]) -> list[Part]:
    """The parts of these stations. An alias that is in none of them is deleted."""
    claims_by_station = _distinct_claims(connection, station_ids)
    parts = []
    forgotten: set[str] = set()
    for station_id, aliases in stations.file_aliases(connection, station_ids).items():
        claims = claims_by_station.get(station_id, [])
        claims_by_file = None
        if station_identity.is_divided(aliases, claims):
            claims_by_file = _claims_by_file(connection, station_id)
        forgotten |= aliases
        for part in station_identity.parts_of(station_id, aliases, claims, claims_by_file):
            parts.append(part)
            forgotten -= part.aliases
    for alias in sorted(forgotten):
        connection.execute(delete(station_alias).where(station_alias.c.alias == alias))
    return parts


def _distinct_claims(connection: Connection, station_ids: set[int]) -> dict[int, list[Claim]]:
    """The claims on each station. What many files repeat is read once, with its latest time."""
    content = [*station_claim.c["station_id", "aliases", "authority", *_DESCRIPTION], source_file.c.state]
    query = select(*content, func.max(station_claim.c.time).label("time")).join(source_file).group_by(*content)
    claims = defaultdict(list)
    for row in rows_where(connection, query.where(NOT_SUPERSEDED), station_claim.c.station_id, station_ids):
        claims[row.station_id].append(_claim(row.aliases, row.state, _site(row)))
    return claims


def _site(claim: Row[*tuple[Any, ...]]) -> Site:
    description = {name: getattr(claim, name) for name in _DESCRIPTION}
    return Site("", authority=Authority(claim.authority), time=claim.time, **description)


def _claims_by_file(connection: Connection, station_id: int) -> dict[int, list[Claim]]:
    """The claims of each file on one station, with their aliases only."""
    query = (
        select(station_claim.c.source_file_id, station_claim.c.aliases, source_file.c.state)
        .join(source_file)
        .where(station_claim.c.station_id == station_id, NOT_SUPERSEDED)
    )
    claims = defaultdict(list)
    for row in connection.execute(query):
        claims[row.source_file_id].append(_claim(row.aliases, row.state, Site("")))
    return claims


def _claim(alias_lines: str, file_state: str, site: Site) -> Claim:
    in_force = file_state in ("loading", "loaded")
    return Claim(alias_lines.split("\n"), site, loading=file_state == "loading", withdrawn=not in_force)


def _regroup(connection: Connection, parts: list[Part]) -> dict[int, list[Part]]:
    """Split and merge stations until each holds the parts of one key. Returns each station's parts."""
    for part in station_identity.strays(parts):
        part.station_id = _split_off(connection, part)
    parts_by_station = {}
    for group in station_identity.group_by_key(parts):
        kept_id = group[0].station_id
        for other_id in {part.station_id for part in group} - {kept_id}:
            stations.merge(connection, other_id, kept_id)
        parts_by_station[kept_id] = group
    return parts_by_station


def _split_off(connection: Connection, part: Part) -> int:
    """Move a part, with the records of the files that use its aliases, to a new station. Returns that station's id."""
    old_id = part.station_id
    stations.revive_claims(connection, [old_id])
    new_id = stations.create(connection, [min(part.aliases)])[0]
    old_aliases = stations.file_aliases(connection, [old_id])[old_id]
    aliases_by_file = station_identity.aliases_by_file(old_aliases, _claims_by_file(connection, old_id))
    file_ids = [file_id for file_id, aliases in aliases_by_file.items() if aliases & part.aliases]

    station_parting.move_records(connection, file_ids, old_id, new_id)
    station_parting.inherit_runs(connection, old_id, new_id)
    connection.execute(update(station_alias).where(station_alias.c.alias.in_(part.aliases)).values(station_id=new_id))
    return new_id


def _replace_listed_aliases(connection: Connection, station_ids: set[int], owners: Mapping[str, int]) -> None:
    connection.execute(delete(listed_alias).where(among(listed_alias.c.station_id, station_ids)))
    insert_rows(connection, listed_alias, {"alias": list(owners), "station_id": list(owners.values())})


def _update_descriptions(connection: Connection, sites: Mapping[int, Site]) -> None:
    """Write the code, name and position of the stations for which any of them has changed."""
    changes = []
    for row in rows_where(connection, select(station), station.c.id, sites):
        site = sites[row.id]
        values = {name: getattr(site, name) for name in _DESCRIPTION}
        values["code"] = site.identifier
        if any(getattr(row, name) != value for name, value in values.items()):
            changes.append({"station_id": row.id, **values})
    if not changes:
        return
    # Codes are unique, and one can pass from a station to another, so all are first set aside.
    placeholders = [{"station_id": row["station_id"], "code": f"settling {row['station_id']}"} for row in changes]
    statement = update(station).where(station.c.id == bindparam("station_id"))
    connection.execute(statement, placeholders)
    connection.execute(statement, changes)
