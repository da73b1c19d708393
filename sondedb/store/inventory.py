"""Counts of what the archive holds."""

import json
from collections.abc import Sequence
from typing import Any

import pandas as pd
from sqlalchemy import ColumnElement, Connection, func, literal, select

from sondedb.numerics.types import Times
from sondedb.observations.kinds import SOUNDING, Kind
from sondedb.schema.judgement import flag, run, run_station, verdict
from sondedb.schema.observations import TABLES, duplicate_record, sounding
from sondedb.schema.sources import station
from sondedb.store.among import among
from sondedb.store.records import Scope
from sondedb.store.rows import read_frame


def holdings(connection: Connection, source_ids: Sequence[int] | None = None) -> pd.DataFrame:
    """A row per station and kind: the number of records and levels, and the first and last time.

    With `source_ids`, only the records that those files hold, whether they were new or duplicates.
    """
    frames = []
    for kind, table in TABLES.items():
        query = (
            select(station.c.code.label("station"), literal(kind.name).label("kind"), func.count().label("records"))
            .add_columns(func.sum(table.c.levels).label("levels"))
            .add_columns(func.min(table.c.time).label("first"), func.max(table.c.time).label("last"))
            .where(station.c.id == table.c.station_id, *Scope().conditions(kind))
            .group_by(station.c.code)
        )
        if source_ids is not None:
            query = query.where(_is_in_files(kind, source_ids))
        frames.append(read_frame(connection, query))
    return pd.concat(frames).sort_values("station", kind="stable", ignore_index=True)


def _is_in_files(kind: Kind, source_ids: Sequence[int]) -> ColumnElement[bool]:
    table = TABLES[kind]
    duplicates = select(duplicate_record.c[f"{kind.name}_id"]).where(
        among(duplicate_record.c.source_file_id, source_ids)
    )
    return among(table.c.source_file_id, source_ids) | table.c.id.in_(duplicates)


def source_ids(connection: Connection, kind: Kind, record_ids: Sequence[int]) -> list[int]:
    """The load that each of these records came from, in no particular order."""
    table = TABLES[kind]
    query = select(table.c.source_file_id)
    return list(connection.scalars(query.where(among(table.c.id, record_ids))))


def availability(connection: Connection, scope: Scope) -> pd.DataFrame:
    """The number of `records` by `kind`, `instrument` (None for a kind that names none) and `day`."""
    frames = []
    for kind, table in TABLES.items():
        keys = [func.date(table.c.time).label("day")]
        keys += [table.c[name].label("instrument") for name in ("instrument", "channel") if name in table.c][:1]
        query = select(*keys, func.count().label("records")).where(*scope.conditions(kind))
        frames.append(read_frame(connection, query.group_by(*keys).order_by(*keys[::-1])).assign(kind=kind.name))
    days = pd.concat(frames, ignore_index=True)
    instruments = days["instrument"].astype(object).where(days["instrument"].notna(), None)
    days = days.assign(instrument=instruments, day=pd.to_datetime(days["day"]).dt.as_unit("s"))
    return days[["kind", "instrument", "day", "records"]]


def launch_times(connection: Connection, scope: Scope) -> dict[int, Times]:
    """By station id, the times of its soundings, in order and each once."""
    query = select(*sounding.c["station_id", "time"]).where(*scope.conditions(SOUNDING)).distinct().order_by("time")
    by_station = read_frame(connection, query).groupby("station_id")["time"]
    return {station_id: times.to_numpy("datetime64[s]") for station_id, times in by_station}


def outcomes(connection: Connection, scope: Scope) -> pd.DataFrame:
    """The number of `soundings` by `day` and `status`."""
    keys = func.date(sounding.c.time).label("day"), verdict.c.status
    query = select(*keys, func.count().label("soundings")).select_from(sounding.outerjoin(verdict))
    days = read_frame(connection, query.where(*scope.conditions(SOUNDING)).group_by(*keys))
    days = days.assign(day=pd.to_datetime(days["day"]).dt.as_unit("s"), status=days["status"].fillna("unchecked"))
    return days.groupby(["day", "status"], as_index=False).sum()


def flag_counts(connection: Connection, scope: Scope) -> pd.DataFrame:
    """The number of `soundings` that each check has flagged, by `check_name` and `severity`."""
    keys = flag.c["check_name", "severity"]
    query = select(*keys, func.count(flag.c.sounding_id.distinct()).label("soundings")).join_from(flag, sounding)
    query = query.where(flag.c.ended_run_id.is_(None), *scope.conditions(SOUNDING))
    return read_frame(connection, query.group_by(*keys).order_by(*keys))


def rules_at(connection: Connection, job: str, station_ids: Sequence[int], last_run_id: int) -> list[dict[str, Any]]:
    """For each station, the last run up to this one: its id as `run`, its `rules`, and those `resolved`."""
    query = (
        select(station.c.code, run_station.c.station_id, run.c.id, run.c.rules, run_station.c.resolved_rules)
        .select_from(run_station.join(run).join(station))
        .where(run.c.job == job, run.c.id <= last_run_id, station.c.id.in_([int(each) for each in station_ids]))
    )
    last = {row.code: row for row in connection.execute(query.order_by(run.c.id))}
    return [
        {"station": code, "station_id": row.station_id, "run": row.id, "rules": row.rules}
        | {"resolved": json.loads(row.resolved_rules)}
        for code, row in sorted(last.items())
    ]
