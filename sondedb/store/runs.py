"""Runs of the checks and of the classifier, and the flags, coverage and classes that they leave.

A run deletes nothing. A row holds from its `run_id` until its `ended_run_id`, and is current while it has none.
"""

import json
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd
from sqlalchemy import ColumnElement, Connection, Table, exists, func, insert, select, update

from sondedb.numerics.types import Ints
from sondedb.observations.kinds import KINDS, SOUNDING, Kind
from sondedb.schema.judgement import check_coverage, classification, flag, run, run_station
from sondedb.schema.observations import TABLES
from sondedb.schema.sources import station
from sondedb.store import journal
from sondedb.store.among import among
from sondedb.store.rows import insert_row, insert_rows, read_frame, signature

_BOOKKEEPING = {"id", "run_id", "ended_run_id"} | {f"{kind}_id" for kind in KINDS}
FLAG_COLUMNS = [column.name for column in flag.c if column.name not in _BOOKKEEPING]
"""What a flag says, as against which record and which runs it belongs to."""

_FLAGS_AT_ONCE = 20_000
_USED_A_PLUGIN = run_station.c.resolved_rules.contains('"plugin":')


@dataclass(frozen=True)
class LastRun:
    rules: str
    """TOML, as given."""
    inputs_hash: str


@dataclass(frozen=True)
class Changes:
    """How many rows a run added, and how many it ended."""

    added: int = 0
    ended: int = 0


def begin(connection: Connection, job: str, rules: str) -> int:
    run_id = insert_row(connection, run, job=job, rules=rules, **signature(connection))
    journal.note(connection, journal.Subject.RUN, run_id)
    return run_id


def last_id(connection: Connection) -> int:
    """Of any run; 0 if there is none."""
    return connection.scalar(select(func.max(run.c.id))) or 0


def begun_after(connection: Connection, earlier_id: int, job: str, rules: str) -> int | None:
    """The id of a run of this job and these rules that began after an earlier one."""
    query = select(run.c.id).where(run.c.id > earlier_id, run.c.job == job, run.c.rules == rules)
    run_id: int | None = connection.scalar(query)
    return run_id


def has_judged(connection: Connection, run_id: int, station_id: int) -> bool:
    is_noted = (run_station.c.run_id == run_id) & (run_station.c.station_id == station_id)
    return connection.scalar(select(run_station.c.run_id).where(is_noted)) is not None


def changes_at(connection: Connection, run_id: int, station_ids: Sequence[int]) -> Changes:
    """How many flags and classes a run added and ended at these stations."""
    scopes = [(flag, _of_stations(flag, kind, station_ids)) for kind in KINDS.values()]
    scopes.append((classification, _of_stations(classification, SOUNDING, station_ids)))
    added = ended = 0
    for table, scope in scopes:
        count = select(func.count()).select_from(table).where(scope)
        added += connection.execute(count.where(table.c.run_id == run_id)).scalar_one()
        ended += connection.execute(count.where(table.c.ended_run_id == run_id)).scalar_one()
    return Changes(added, ended)


def listing(connection: Connection, job: str | None = None) -> pd.DataFrame:
    """Every run, oldest first. If any used a plug-in, there is a column `plugins`."""
    stations = select(func.count()).where(run_station.c.run_id == run.c.id).scalar_subquery()
    added = _count_flags_and_classes("run_id")
    ended = _count_flags_and_classes("ended_run_id")
    query = select(run, stations.label("stations"), added.label("added"), ended.label("ended")).order_by(run.c.id)
    table = read_frame(connection, query if job is None else query.where(run.c.job == job))
    plugins = _plugins_of_runs(connection)
    if plugins:
        table["plugins"] = [", ".join(sorted(plugins.get(run_id, ()))) for run_id in table["id"]]
    return table


def _count_flags_and_classes(run_column: str) -> ColumnElement[int]:
    flag_count = select(func.count()).where(flag.c[run_column] == run.c.id).scalar_subquery()
    class_count = select(func.count()).where(classification.c[run_column] == run.c.id).scalar_subquery()
    return flag_count + class_count


def latest(connection: Connection, job: str) -> dict[int, LastRun]:
    """By station id, the last run of "qc" or "classify" that judged it."""
    query = select(*run_station.c["station_id", "inputs_hash"], run.c.rules).join_from(run_station, run)
    rows = connection.execute(query.where(run.c.job == job).order_by(run.c.id))
    return {row.station_id: LastRun(row.rules, row.inputs_hash) for row in rows}


def last_plugin_checks(connection: Connection) -> dict[int, dict[str, dict[str, Any]]]:
    """By station id, the plug-ins' checks in its last run of "qc", each with the settings that the run recorded."""
    last_runs = select(run_station.c.station_id, func.max(run.c.id).label("run_id")).join_from(run_station, run)
    last = last_runs.where(run.c.job == "qc").group_by(run_station.c.station_id).subquery()
    is_last = (run_station.c.station_id == last.c.station_id) & (run_station.c.run_id == last.c.run_id)
    query = select(*run_station.c["station_id", "resolved_rules"]).join(last, is_last).where(_USED_A_PLUGIN)
    return {row.station_id: _plugin_checks(row.resolved_rules) for row in connection.execute(query)}


def _plugins_of_runs(connection: Connection) -> dict[int, set[str]]:
    plugins: dict[int, set[str]] = {}
    query = select(*run_station.c["run_id", "resolved_rules"]).join_from(run_station, run).distinct()
    for row in connection.execute(query.where(run.c.job == "qc", _USED_A_PLUGIN)):
        checks = _plugin_checks(row.resolved_rules).values()
        plugins.setdefault(row.run_id, set()).update(check["plugin"] for check in checks if not check.get("absent"))
    return plugins


def _plugin_checks(resolved_rules: str) -> dict[str, dict[str, Any]]:
    return {name: settings for name, settings in json.loads(resolved_rules).items() if "plugin" in settings}


def rules_at(connection: Connection, job: str, run_id: int) -> dict[str, str]:
    """By station code, the resolved rules, as JSON, of the last run up to this one that judged it."""
    query = select(station.c.code, run_station.c.resolved_rules).select_from(run_station.join(run).join(station))
    rows = connection.execute(query.where(run.c.job == job, run.c.id <= run_id).order_by(run.c.id))
    return {row.code: row.resolved_rules for row in rows}


def differences(connection: Connection, job: str, kind: Kind, earlier: int, later: int) -> pd.DataFrame:
    """The flags, or the classes, that held after only one of two runs. `added` is true for those of the later."""
    if job == "qc":
        table, names = flag, FLAG_COLUMNS
    else:
        table, names = classification, ["cloud_class", "daypart", "reason"]
    records = TABLES[kind]
    before = _current_after(table, earlier)
    after = _current_after(table, later)
    query = select(records.c.id.label("record_id"), station.c.code.label("station"), records.c.time, *table.c[*names])
    query = query.add_columns(after.label("added")).select_from(
        table.join(records, records.c.id == table.c[f"{kind.name}_id"])
    )
    query = query.join(station, station.c.id == records.c.station_id).where((before & ~after) | (after & ~before))
    return read_frame(connection, query.order_by(station.c.code, records.c.time, table.c.id))


def _current_after(table: Table, run_id: int) -> ColumnElement[bool]:
    return (table.c.run_id <= run_id) & (func.coalesce(table.c.ended_run_id, run_id + 1) > run_id)


def note_stations(connection: Connection, run_id: int, resolved_rules: str, inputs_hashes: dict[int, str]) -> None:
    """Record that a run has judged these stations, by id."""
    shared = {"run_id": run_id, "resolved_rules": resolved_rules}
    connection.execute(
        insert(run_station),
        [shared | {"station_id": owner, "inputs_hash": inputs} for owner, inputs in inputs_hashes.items()],
    )


def note_water(connection: Connection, run_id: int, station_id: int, water_hash: str) -> None:
    """Record what the flags that a run gave to a station's long record of column water follow from.

    It is "" for a record that is not long, since its flags replace those that an earlier hash stood for.
    """
    is_noted = (run_station.c.run_id == run_id) & (run_station.c.station_id == station_id)
    connection.execute(update(run_station).where(is_noted).values(water_hash=water_hash))


def last_water_hash(connection: Connection, station_id: int) -> str | None:
    """The latest that `note_water` recorded for a station."""
    noted = run_station.c.water_hash
    query = select(noted).where(run_station.c.station_id == station_id, noted.is_not(None))
    water_hash: str | None = connection.scalar(query.order_by(run_station.c.run_id.desc()).limit(1))
    return water_hash


def class_names(connection: Connection) -> set[str]:
    """Every cloud class that any run has given."""
    return set(connection.scalars(select(classification.c.cloud_class).distinct()))


def store_flags(
    connection: Connection,
    run_id: int,
    station_ids: Sequence[int],
    kind: Kind,
    flags: pd.DataFrame,
    since: datetime | None = None,
) -> Changes:
    """Make these, which name their record in `record_id`, the current flags of the stations' records of one kind.

    With `since`, the flags of earlier records are left as they are.
    """
    column = f"{kind.name}_id"
    rows = flags[FLAG_COLUMNS].assign(**{column: flags["record_id"]})
    if len(rows) <= _FLAGS_AT_ONCE:
        return _supersede(connection, flag, _of_stations(flag, kind, station_ids, since), run_id, rows)

    # A radiometer can have millions of flags, so they are compared for a range of its samples at a time.
    records = TABLES[kind]
    at_stations = exists().where(records.c.id == flag.c[column], _is_at(records, station_ids, since))
    record_ids = rows[column].to_numpy()
    last_id = connection.execute(select(func.max(records.c.id))).scalar_one()
    edges = sorted({0, *np.sort(record_ids)[::_FLAGS_AT_ONCE].tolist(), last_id})
    changes = []
    for after, last in pairwise(edges):
        scope = flag.c[column].between(after + 1, last) & at_stations
        changes.append(_supersede(connection, flag, scope, run_id, rows[(record_ids > after) & (record_ids <= last)]))
    return Changes(sum(change.added for change in changes), sum(change.ended for change in changes))


def store_coverage(
    connection: Connection, run_id: int, station_id: int, coverage: pd.DataFrame, since: datetime | None = None
) -> Changes:
    return _supersede(
        connection, check_coverage, _of_stations(check_coverage, SOUNDING, [station_id], since), run_id, coverage
    )


def store_classes(
    connection: Connection, run_id: int, station_id: int, classes: pd.DataFrame, since: datetime | None = None
) -> Changes:
    return _supersede(
        connection, classification, _of_stations(classification, SOUNDING, [station_id], since), run_id, classes
    )


def flags(
    connection: Connection,
    kind: Kind,
    *,
    station_ids: Sequence[int] | None = None,
    record_ids: Sequence[int] | Ints | None = None,
    at_run: int | None = None,
) -> pd.DataFrame:
    """The current flags, or those that held after a run, with their record's id as `record_id`."""
    table = TABLES[kind]
    record_id = flag.c[f"{kind.name}_id"]
    is_current = flag.c.ended_run_id.is_(None) if at_run is None else _current_after(flag, at_run)
    query = select(record_id.label("record_id"), *flag.c[*FLAG_COLUMNS]).join_from(flag, table).where(is_current)
    if station_ids is not None:
        query = query.where(table.c.station_id.in_([int(value) for value in station_ids]))
    if record_ids is not None:
        query = query.where(among(record_id, record_ids))
    # Bad before suspect, then from the ground up: an order that no run and no database can change.
    return read_frame(connection, query).sort_values(
        ["record_id", "severity", "first_level", "check_name", "message"], na_position="first", ignore_index=True
    )


def flags_ever(connection: Connection, sounding_ids: Sequence[int]) -> pd.DataFrame:
    """As `flags`, of some soundings, with the ended flags too: each has `raised_at`, and `ended_at` if it has ended."""
    ending = run.alias("ending")
    query = (
        select(flag.c.sounding_id.label("record_id"), *flag.c[*FLAG_COLUMNS])
        .add_columns(run.c.created_at.label("raised_at"), ending.c.created_at.label("ended_at"))
        .join_from(flag, run, run.c.id == flag.c.run_id)
        .outerjoin(ending, ending.c.id == flag.c.ended_run_id)
        .where(among(flag.c.sounding_id, sounding_ids))
    )
    return read_frame(connection, query).sort_values(["record_id", "check_name", "message"], ignore_index=True)


def checked(connection: Connection, sounding_ids: Sequence[int]) -> set[int]:
    """Those of these soundings that have been checked."""
    sounding_id = check_coverage.c.sounding_id
    return set(connection.scalars(select(sounding_id).where(among(sounding_id, sounding_ids))).all())


def untested(connection: Connection, sounding_ids: Sequence[int], at_run: int | None = None) -> dict[int, list[str]]:
    """For each of these soundings that has been checked, the checks that could not run on it: now, or after a run."""
    columns = check_coverage.c
    is_current = columns.ended_run_id.is_(None) if at_run is None else _current_after(check_coverage, at_run)
    query = select(columns.sounding_id, columns.untested).where(is_current, among(columns.sounding_id, sounding_ids))
    return {sounding_id: names.split(",") if names else [] for sounding_id, names in connection.execute(query)}


def rules_of_coverage(connection: Connection, sounding_id: int) -> dict[str, dict[str, Any]]:
    """The resolved rules of the last run that checked a sounding's station, or else of the run that checked it."""
    sounding = TABLES[SOUNDING]
    station_id = select(sounding.c.station_id).where(sounding.c.id == sounding_id).scalar_subquery()
    run_ids = select(check_coverage.c.run_id).where(check_coverage.c.sounding_id == sounding_id)
    latest_first = select(run_station.c.resolved_rules).join(run).where(run.c.job == "qc").order_by(run.c.id.desc())
    # A sounding's station may have been merged into one that no run has seen yet.
    for condition in (run_station.c.station_id == station_id, run.c.id.in_(run_ids)):
        resolved_rules = connection.scalar(latest_first.where(condition).limit(1))
        if resolved_rules is not None:
            return dict(json.loads(resolved_rules))
    return {}


def last_of_stations(connection: Connection, job: str) -> pd.DataFrame:
    """By station id, the `id` of the last run of "qc" or "classify" that judged it, and when it was `created_at`."""
    last = func.max(run.c.id).label("id"), func.max(run.c.created_at).label("created_at")
    query = select(run_station.c.station_id, *last).join_from(run_station, run).where(run.c.job == job)
    return read_frame(connection, query.group_by(run_station.c.station_id)).set_index("station_id")


def flagged_kinds(connection: Connection) -> list[Kind]:
    """The kinds of observation that have a current flag."""
    kinds = []
    for kind in KINDS.values():
        query = select(flag.c.id).where(flag.c[f"{kind.name}_id"].is_not(None), flag.c.ended_run_id.is_(None))
        if connection.scalar(query.limit(1)) is not None:
            kinds.append(kind)
    return kinds


def _of_stations(
    table: Table, kind: Kind, station_ids: Sequence[int], since: datetime | None = None
) -> ColumnElement[bool]:
    records = TABLES[kind]
    return table.c[f"{kind.name}_id"].in_(select(records.c.id).where(_is_at(records, station_ids, since)))


def _is_at(records: Table, station_ids: Sequence[int], since: datetime | None) -> ColumnElement[bool]:
    at_stations = records.c.station_id.in_(station_ids)
    return at_stations if since is None else at_stations & (records.c.time >= since)


def _supersede(
    connection: Connection, table: Table, scope: ColumnElement[bool], run_id: int, rows: pd.DataFrame
) -> Changes:
    """End the current rows in a scope that are not among `rows`, and add those of `rows` that are new."""
    query = select(table.c.id, *(table.c[name] for name in rows)).where(scope, table.c.ended_run_id.is_(None))
    current_ids = {tuple(row[1:]): row[0] for row in connection.execute(query)}
    columns = [rows[name].to_numpy(object, na_value=None) for name in rows]
    wanted = dict.fromkeys(zip(*columns, strict=True))  # a set that keeps its order

    ended = [row_id for values, row_id in current_ids.items() if values not in wanted]
    connection.execute(update(table).where(among(table.c.id, ended)).values(ended_run_id=run_id))

    added = [values for values in wanted if values not in current_ids]
    added_columns = {"run_id": [run_id] * len(added)}
    for position, name in enumerate(rows):
        added_columns[name] = [values[position] for values in added]
    insert_rows(connection, table, added_columns)
    return Changes(len(added), len(ended))
