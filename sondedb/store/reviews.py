"""Reviews, and the verdicts that flags and reviews add up to."""

from collections.abc import Mapping, Sequence
from datetime import datetime
from functools import cache
from typing import Any, NamedTuple, TypeAlias

import pandas as pd
from sqlalchemy import ColumnElement, Connection, Select, delete, exists, func, select, update

from sondedb.observations.batch import Batch
from sondedb.observations.kinds import Kind
from sondedb.observations.load import LoadState
from sondedb.schema.judgement import flag, review, verdict
from sondedb.schema.observations import TABLES, sounding
from sondedb.schema.sources import archive_state, source_file, station
from sondedb.store import journal, records, stations
from sondedb.store.among import among
from sondedb.store.rows import insert_row, insert_rows, read_frame, signature

Period: TypeAlias = tuple[datetime, datetime]
"""Its start and its end, both included."""


class Subject(NamedTuple):
    """What a review is of: either one record, or a station's records of one kind between two times."""

    kind: Kind
    record_id: int | None = None
    station_id: int | None = None
    start_time: datetime | None = None
    end_time: datetime | None = None
    instrument: str | None = None
    """Limits a period to one of the station's instruments."""
    station_names: Sequence[str] = ()
    """For a period: `stations.lasting_names`, by which it stays with its station through joins and partings."""


class VerdictRow(NamedTuple):
    """A sounding's verdict as it is stored, with its masks and repairs as JSON."""

    sounding_id: int
    status: str
    reason: str | None
    masks: str | None
    repairs: str | None
    score: float
    review_id: int | None
    review_ids: str | None
    reissued: bool


def add(
    connection: Connection,
    subject: Subject,
    decision: str,
    reason: str,
    *,
    variable: str | None = None,
    bottom_hpa: float | None = None,
    top_hpa: float | None = None,
    repairs: str | None = None,
    undoes_id: int | None = None,
    signed: Mapping[str, Any] | None = None,
) -> int:
    """Store a review and return its id. `repairs` is JSON. The connection's user signs it, unless it comes `signed`."""
    review_id = insert_row(
        connection,
        review,
        verdict=decision,
        reason=reason,
        variable=variable,
        bottom_hpa=bottom_hpa,
        top_hpa=top_hpa,
        repairs=repairs,
        undoes_id=undoes_id,
        kind=subject.kind.name,
        station_id=subject.station_id,
        start_time=subject.start_time,
        end_time=subject.end_time,
        instrument=subject.instrument,
        station_names="\n".join(subject.station_names) or None,
        **{f"{subject.kind.name}_id": subject.record_id},
        **signature(connection, signed),
    )
    journal.note(connection, journal.Subject.REVIEW, review_id)
    return review_id


def listing(connection: Connection, kind: Kind | None = None, during: Period | None = None) -> pd.DataFrame:
    """Every review, or those of one kind of observation, oldest first, with the id of the one that it is `undone_by`.

    `station_id` and `station` are set for all, and are today's. A review of one record has its `record_id` and
    `record_time`, and one of a sounding its `sounding_digest`. `during` keeps to those of a kind whose record or
    period falls in that time, at any station.
    """
    if kind is None:
        return _listing(connection)
    return _listing(connection, _is_of(kind, during))


def by_id(connection: Connection, review_ids: Sequence[int]) -> pd.DataFrame:
    """As `listing`. An id that no review has is passed over."""
    possible_ids = [review_id for review_id in review_ids if 0 < review_id <= records.LARGEST_ID]
    return _listing(connection, among(review.c.id, possible_ids))


def repairs_by_release(connection: Connection, release: str) -> pd.DataFrame:
    """As `listing`, of the repairs that one release of the software stored."""
    return _listing(connection, review.c.verdict == "repair", review.c.software == release)


def _is_of(kind: Kind, during: Period | None) -> ColumnElement[bool]:
    if during is None:
        return review.c.kind == kind.name
    start, end = during
    table = TABLES[kind].alias("in_period")
    record_id = review.c[f"{kind.name}_id"]
    # Naming every station lets the index of station and time serve.
    at_any_station = table.c.station_id.in_(select(station.alias("any_station").c.id))
    of_record = record_id.in_(select(table.c.id).where(at_any_station, table.c.time.between(start, end)))
    of_period = record_id.is_(None) & (review.c.start_time <= end) & (review.c.end_time >= start)
    return (review.c.kind == kind.name) & (of_record | of_period)


def _listing(connection: Connection, *conditions: ColumnElement[bool]) -> pd.DataFrame:
    table = read_frame(connection, _listing_query().where(*conditions))
    for name_lines, rows in table.groupby("station_names").groups.items():
        station_id = stations.find_today(connection, str(name_lines).split("\n"))
        if station_id is not None:
            table.loc[rows, "station_id"] = station_id
            table.loc[rows, "station"] = stations.codes(connection, [station_id])[station_id]
    return table


def any_of(connection: Connection, kind: Kind, during: Period | None = None) -> bool:
    """Whether `listing` has any."""
    return bool(connection.scalar(select(exists().where(_is_of(kind, during)))))


def flagged_or_reviewed(connection: Connection, kind: Kind, scope: records.Scope) -> Batch:
    """Without their arrays, the records that have a current flag, or the time of a record that was reviewed."""
    table, column = TABLES[kind], f"{kind.name}_id"
    reviewed = table.alias("reviewed")
    flagged_ids = select(flag.c[column]).where(flag.c.ended_run_id.is_(None))
    reviewed_times = select(reviewed.c.time).join_from(review, reviewed, reviewed.c.id == review.c[column])
    is_wanted = table.c.id.in_(flagged_ids) | table.c.time.in_(reviewed_times)
    return records.read_headers(connection, kind, records.headers(kind).where(*scope.conditions(kind), is_wanted))


@cache
def _listing_query() -> Select[*tuple[Any, ...]]:
    undoing = review.alias("undoing")
    period_station = station.alias("period_station")
    tables = TABLES.values()
    station_id = func.coalesce(
        *(table.c.station_id for table in tables), period_station.c.merged_into_id, period_station.c.id
    )
    review_columns = [column for column in review.c if column.name != "station_id"]
    query = select(
        *review_columns,
        undoing.c.id.label("undone_by"),
        station.c.id.label("station_id"),
        station.c.code.label("station"),
        func.coalesce(*(table.c.id for table in tables)).label("record_id"),
        func.coalesce(*(table.c.time for table in tables)).label("record_time"),
        sounding.c.digest.label("sounding_digest"),
    ).select_from(review)
    for kind, table in TABLES.items():
        query = query.outerjoin(table, table.c.id == review.c[f"{kind.name}_id"])
    return (
        query.outerjoin(undoing, undoing.c.undoes_id == review.c.id)
        .outerjoin(period_station, period_station.c.id == review.c.station_id)
        .join(station, station.c.id == station_id)
        .order_by(review.c.id)
    )


def verdicts_are_due(connection: Connection) -> bool:
    """Whether soundings have come or gone, or stations have changed, and the reviews have yet to follow."""
    return bool(connection.scalar(select(archive_state.c.verdicts_due)))


def set_verdicts_due(connection: Connection, due: bool) -> None:
    connection.execute(update(archive_state), {"verdicts_due": due})


def reviewed_verdicts(connection: Connection) -> dict[int, str | None]:
    """By id, the `review_ids` of each reviewed sounding in force. They are None if an earlier format stored it."""
    is_reviewed = verdict.c.review_id.is_not(None) | verdict.c.review_ids.is_not(None)
    query = select(verdict.c.sounding_id, verdict.c.review_ids).join_from(verdict, sounding).join(source_file)
    return dict(connection.execute(query.where(is_reviewed, source_file.c.state == LoadState.LOADED)).all())


def store_verdicts(connection: Connection, rows: Sequence[VerdictRow]) -> None:
    """Replace the verdicts of these rows' soundings."""
    if not rows:
        return
    connection.execute(delete(verdict).where(among(verdict.c.sounding_id, [row.sounding_id for row in rows])))
    insert_rows(connection, verdict, pd.DataFrame(rows))


def verdicts(connection: Connection, sounding_ids: Sequence[int]) -> dict[int, VerdictRow]:
    """The stored verdicts among these soundings, by sounding id."""
    query = select(*verdict.c[VerdictRow._fields]).where(among(verdict.c.sounding_id, sounding_ids))
    return {row.sounding_id: VerdictRow._make(row) for row in connection.execute(query)}
