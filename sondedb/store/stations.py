"""Stations: finding them by any alias, recording what files say of them, and merging two that turn out to be one.

The rule for which stations are one is in `observations.station_identity`.
"""

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from functools import lru_cache
from typing import Any

import pandas as pd
from sqlalchemy import ColumnElement, Connection, Select, bindparam, delete, exists, false, func, insert, select, update

from sondedb.errors import SondeError
from sondedb.observations.load import LoadState
from sondedb.observations.station_identity import KnownStation, identify
from sondedb.observations.stations import Site, rank, scheme, spellings
from sondedb.schema.judgement import checkpoint
from sondedb.schema.listings import listed_alias
from sondedb.schema.observations import TABLES
from sondedb.schema.sources import archive_state, source_file, station, station_alias, station_claim
from sondedb.store.among import among, among_parameter
from sondedb.store.rows import insert_rows, read_frame

_CODES_IN_A_HINT = 12

_FILE_ALIASES = select(station_alias.c.alias, station_alias.c.station_id)
_LISTED_ALIASES = select(listed_alias.c.alias, listed_alias.c.station_id)
_CLAIMED = select(station_claim.c.station_id).distinct()

NOT_SUPERSEDED = station_claim.c.superseded == false()
_CLAIM_CONTENT = station_claim.c[
    "station_id", "aliases", "authority", "name", "latitude", "longitude", "elevation_m", "mobile"
]
_SOURCE_CLAIM = station_claim.alias("source_claim")
_STATIONS_OF_SOURCE = select(_SOURCE_CLAIM.c.station_id).where(_SOURCE_CLAIM.c.source_file_id == bindparam("source"))
_FILES_PER_CLAIM = (
    select(station_claim.c.station_id, func.count(station_claim.c.source_file_id.distinct()))
    .join(source_file)
    .where(source_file.c.state == LoadState.LOADED)
    .where(station_claim.c.station_id.in_(_STATIONS_OF_SOURCE), NOT_SUPERSEDED)
    .group_by(*_CLAIM_CONTENT)
)
"""A row per distinct claim in use on the stations of the file `source`: the station, and how many files make it."""


def find(connection: Connection, identifier: str) -> int:
    """The id of the station that has this alias, from a file or from a list."""
    aliases = spellings(str(identifier))
    station_ids = owners(connection, aliases, listed=True) | owners(connection, aliases)
    for alias in aliases:
        if alias in station_ids:
            return station_ids[alias]
    raise SondeError(f"there is no station {identifier!r}: the archive has {_some_codes(connection)}")


def exists_by_name(connection: Connection, identifier: str) -> bool:
    """Whether `find` would find it."""
    aliases = spellings(identifier)
    return bool(owners(connection, aliases) or owners(connection, aliases, listed=True))


def lasting_names(connection: Connection, identifier: str) -> list[str]:
    """Names by which `find_today` finds the station that is meant now, whatever is joined or parted later.

    They are the identifier, if a file has given it, and then the name that the records of such a file go by. A name
    that only a list gives is of no use, since it leaves with the list or passes to the first file that has it.
    """
    station_id = find(connection, identifier)
    own_aliases = file_aliases(connection, [station_id])[station_id]
    given = [alias for alias in spellings(identifier) if alias in own_aliases][:1]
    query = select(station_claim.c.aliases).where(station_claim.c.station_id == station_id).distinct()
    names_of_records = []
    for alias_lines in connection.scalars(query):
        aliases = [alias for alias in alias_lines.split("\n") if alias in own_aliases]
        if aliases and set(given) <= set(aliases):
            names_of_records.append(aliases[0])
    return list(dict.fromkeys(given + sorted(names_of_records, key=rank)[:1]))


def find_today(connection: Connection, names: Sequence[str]) -> int | None:
    """The station that has the first of some `lasting_names` that any has."""
    station_ids = owners(connection, names)
    return next((station_ids[name] for name in names if name in station_ids), None)


def codes(connection: Connection, station_ids: Iterable[int]) -> dict[int, str]:
    """The code of each of these stations, even if all its files are retracted."""
    return dict(rows_where(connection, select(station.c.id, station.c.code), station.c.id, station_ids))


def _some_codes(connection: Connection) -> str:
    listed = listing(connection)["code"].tolist()
    if not listed:
        return "none"
    if len(listed) > _CODES_IN_A_HINT:
        listed = [*listed[:_CODES_IN_A_HINT], "..."]
    return ", ".join(listed)


def listing(connection: Connection) -> pd.DataFrame:
    """The stations that a finished load speaks of, with their aliases, by code."""
    is_claimed = exists().where(
        station_claim.c.station_id == station.c.id,
        station_claim.c.source_file_id == source_file.c.id,
        source_file.c.state == LoadState.LOADED,
    )
    columns = station.c["id", "code", "name", "latitude", "longitude", "elevation_m", "mobile"]
    stations = read_frame(connection, select(*columns).where(is_claimed)).sort_values("code", ignore_index=True)
    aliases = defaultdict(list)
    for alias, station_id in connection.execute(_FILE_ALIASES.union(_LISTED_ALIASES)):
        aliases[station_id].append(alias)
    return stations.assign(aliases=[sorted(aliases[station_id], key=rank) for station_id in stations["id"]])


def owners(connection: Connection, aliases: Iterable[str], *, listed: bool = False) -> dict[str, int]:
    """The station of each of these aliases that a file has given, or with `listed`, that only a list has."""
    query = _LISTED_ALIASES if listed else _FILE_ALIASES
    return dict(rows_where(connection, query, query.selected_columns.alias, aliases))


def file_aliases(connection: Connection, station_ids: Iterable[int]) -> dict[int, set[str]]:
    """The aliases that files have given to each of these stations."""
    aliases = defaultdict(set)
    for alias, station_id in rows_where(connection, _FILE_ALIASES, station_alias.c.station_id, station_ids):
        aliases[station_id].add(alias)
    return aliases


def ids(connection: Connection, identifiers: Iterable[str]) -> dict[str, int]:
    """The station of each identifier of a registered site."""
    aliases = {identifier: spellings(identifier)[0] for identifier in identifiers}
    station_ids = owners(connection, aliases.values())
    return {identifier: station_ids[alias] for identifier, alias in aliases.items()}


def register(connection: Connection, source_id: int, sites: Sequence[Site]) -> None:
    """Record what a file says about stations, creating those that are new. They show after `resolve_stations`."""
    _ensure_stations(connection, sites)
    station_ids = ids(connection, [site.identifier for site in sites])
    columns = {}
    for name in ("time", "name", "latitude", "longitude", "elevation_m", "mobile"):
        columns[name] = [getattr(site, name) for site in sites]
    columns["station_id"] = [station_ids[site.identifier] for site in sites]
    columns["source_file_id"] = [source_id] * len(sites)
    columns["authority"] = [int(site.authority) for site in sites]
    columns["aliases"] = ["\n".join(site.all_aliases) for site in sites]
    insert_rows(connection, station_claim, columns)


def _ensure_stations(connection: Connection, sites: Sequence[Site]) -> None:
    """See that every alias of these sites belongs to a station."""
    site_by_aliases = {tuple(site.all_aliases): site for site in sites}
    uses: Counter[str] = Counter()
    for aliases in site_by_aliases:
        uses.update(aliases)
    known = owners(connection, uses)

    # A site that shares no alias, with a station or with another site, is new. A network's are created all at once.
    unrelated = []
    related = []
    for aliases, site in site_by_aliases.items():
        if all(uses[alias] == 1 and alias not in known for alias in aliases):
            unrelated.append(aliases)
            continue
        station_ids = {known.get(alias) for alias in aliases}
        is_already_one_station = len(station_ids) == 1 and None not in station_ids
        if not is_already_one_station:
            related.append(site)

    new_ids = create(connection, [aliases[0] for aliases in unrelated])
    _add_aliases(connection, dict(zip(new_ids, unrelated, strict=True)))
    for site in related:
        _attach(connection, site)


def _attach(connection: Connection, site: Site) -> None:
    """Give a site's new aliases to its station, and merge the stations that it shows to be one."""
    known = owners(connection, site.all_aliases)
    new_aliases = [alias for alias in site.all_aliases if alias not in known]
    station_id, absorbed_ids = identify(site, _known_stations(connection, known.values()))
    if station_id is None:
        station_id = create(connection, new_aliases[:1])[0]
    for absorbed_id in absorbed_ids:
        merge(connection, absorbed_id, station_id)
    _add_aliases(connection, {station_id: new_aliases})


def _known_stations(connection: Connection, station_ids: Iterable[int]) -> list[KnownStation]:
    aliases = file_aliases(connection, station_ids)
    rows = rows_where(connection, select(station), station.c.id, aliases)
    return [KnownStation(row.id, aliases[row.id], row.latitude, row.longitude) for row in rows]


def _add_aliases(connection: Connection, by_station: Mapping[int, Sequence[str]]) -> None:
    aliases: list[str] = []
    station_ids: list[int] = []
    for station_id, new_aliases in by_station.items():
        aliases += new_aliases
        station_ids += [station_id] * len(new_aliases)
    schemes = [scheme(alias) for alias in aliases]
    insert_rows(connection, station_alias, {"alias": aliases, "scheme": schemes, "station_id": station_ids})


def claimed_by(connection: Connection, source_ids: Iterable[int] | None) -> list[int]:
    """The stations that these files speak of; for None, that any file does."""
    if source_ids is None:
        return sorted(connection.scalars(_CLAIMED))
    rows = rows_where(connection, _CLAIMED, station_claim.c.source_file_id, source_ids)
    return sorted({row.station_id for row in rows})


def claimed_anew(connection: Connection, source_id: int) -> list[int]:
    """The stations that a finished load speaks of, less those of which it only repeats what all other files say."""
    files_per_claim = defaultdict(list)
    for station_id, files in connection.execute(_FILES_PER_CLAIM, {"source": source_id}):
        files_per_claim[station_id].append(files)
    station_ids = []
    for station_id, file_counts in files_per_claim.items():
        is_mere_repeat = len(file_counts) == 1 and file_counts[0] > 1
        if not is_mere_repeat:
            station_ids.append(station_id)
    return sorted(station_ids)


def revive_claims(connection: Connection, station_ids: Sequence[int]) -> None:
    """Let all the claims on these stations count again, since one that superseded others may have gone."""
    is_marked = among(station_claim.c.station_id, station_ids) & station_claim.c.superseded
    connection.execute(update(station_claim).where(is_marked).values(superseded=False))


def forget_claims(connection: Connection, source_id: int) -> None:
    connection.execute(delete(station_claim).where(station_claim.c.source_file_id == source_id))


def create(connection: Connection, aliases: Sequence[str]) -> list[int]:
    """Create a station for each alias, and return their ids.

    Each has a placeholder for its code until `resolve_stations`, as a list may have lent that code to another.
    """
    placeholders = [f"new {alias}" for alias in aliases]
    if placeholders:
        connection.execute(insert(station), [{"code": code} for code in placeholders])
    id_by_code = dict(rows_where(connection, select(station.c.code, station.c.id), station.c.code, placeholders))
    return [id_by_code[code] for code in placeholders]


def merge(connection: Connection, old_id: int, kept_id: int) -> None:
    """Move all that one station has to another. The old one's row stays, and points at the one that is kept."""
    old_or_merged_into_it = (station.c.id == old_id) | (station.c.merged_into_id == old_id)
    connection.execute(update(station).where(old_or_merged_into_it).values(merged_into_id=kept_id))
    connection.execute(update(station).where(station.c.id == old_id).values(code=f"merged {old_id}"))
    for table in (*TABLES.values(), station_alias, listed_alias, station_claim):
        connection.execute(update(table).where(table.c.station_id == old_id).values(station_id=kept_id))
    revive_claims(connection, [kept_id])
    connection.execute(delete(checkpoint).where(checkpoint.c.station_id.in_([old_id, kept_id])))
    connection.execute(update(archive_state).values(verdicts_due=True))


def rows_where(
    connection: Connection, query: Select[*tuple[Any, ...]], column: ColumnElement[Any], values: Iterable[Any]
) -> list[Any]:
    """The rows of a query in which a column has one of any number of values."""
    distinct = sorted(set(values))
    if not distinct:
        return []
    return list(connection.execute(_where_among(query, column), {"among": distinct}))


@lru_cache(maxsize=32)
def _where_among(query: Select[*tuple[Any, ...]], column: ColumnElement[Any]) -> Select[*tuple[Any, ...]]:
    """Kept, as some of these queries run for every file, and building one takes longer than running it."""
    return query.where(among_parameter(column, "among"))
