"""Soundings together with their current verdict and class."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, SupportsInt

import pandas as pd
from sqlalchemy import ColumnElement, Connection, Select, case, exists, extract, func, or_, select

from sondedb.errors import SondeError
from sondedb.observations import content
from sondedb.observations.batch import Batch
from sondedb.observations.judgement import FLAGGED_STATUSES, REISSUED, Status, asks_for_flagged
from sondedb.observations.kinds import SOUNDING
from sondedb.observations.load import LoadState
from sondedb.observations.masking import apply_judgement
from sondedb.observations.times import SYNOPTIC_HOURS, SYNOPTIC_WINDOW_S
from sondedb.schema.judgement import classification, flag, review, verdict
from sondedb.schema.observations import launch_link, sounding
from sondedb.schema.sources import source_file
from sondedb.store import records
from sondedb.store.among import among
from sondedb.store.records import Scope
from sondedb.store.rows import read_frame

_MOST_ROWS = 2**31 - 1
"""A limit is sent to PostgreSQL as an integer of 32 bits."""
_STATUS = func.coalesce(verdict.c.status, Status.UNCHECKED.value)
_IS_REISSUED = func.coalesce(verdict.c.reissued, False)
_REVIEW = case((_IS_REISSUED, REISSUED), else_=review.c.verdict)
_HAS_FLAG = exists().where(flag.c.sounding_id == sounding.c.id, flag.c.ended_run_id.is_(None))


@dataclass(frozen=True)
class Filter:
    """Which soundings. An empty sequence sets no limit."""

    scope: Scope = field(default_factory=Scope)
    months: Sequence[int] = ()
    hours: Sequence[int] = ()
    """The hour of a sounding's time, or its synoptic hour."""
    statuses: Sequence[str] = ()
    is_queue: bool = False
    """If `statuses` then has all the flagged ones, a re-issued sounding is taken whatever its status.
    See also `asks_for_flagged`."""
    cloud_classes: Sequence[str] = ()
    dayparts: Sequence[str] = ()
    checks: Sequence[str] = ()
    variables: Sequence[str] = ()
    """With `checks`: the sounding has a current flag that is from one of those and on one of these."""
    reviewed: bool | None = None
    partly_judged_ids: Sequence[int] = ()
    """Reviewed soundings that count as unreviewed too, as some of their flags await a verdict."""
    ids: Sequence[int] | None = None
    """Only these soundings, even if there are none."""

    def conditions(self) -> list[ColumnElement[bool]]:
        choices: list[tuple[ColumnElement[Any], Sequence[Any]]] = [
            (extract("month", sounding.c.time), self.months),
            (classification.c.cloud_class, self.cloud_classes),
            (classification.c.daypart, self.dayparts),
        ]
        conditions = self.scope.conditions(SOUNDING)
        conditions += [column.in_(values) for column, values in choices if values]
        if self.is_queue and set(FLAGGED_STATUSES) <= set(self.statuses):
            conditions.append(_STATUS.in_(self.statuses) | _IS_REISSUED)
        elif self.statuses:
            conditions.append(_STATUS.in_(self.statuses))
        if self.is_queue and asks_for_flagged(self.statuses):
            conditions.append(_HAS_FLAG | _IS_REISSUED | review.c.start_time.is_(None))
        if self.hours:
            conditions.append(_at_hours(self.hours))
        if self.ids is not None:
            conditions.append(among(sounding.c.id, self.ids))
        if self.checks or self.variables:
            has_flag = _HAS_FLAG
            if self.checks:
                has_flag = has_flag.where(flag.c.check_name.in_(self.checks))
            if self.variables:
                has_flag = has_flag.where(flag.c.variable.in_(self.variables))
            conditions.append(has_flag)
        if self.reviewed is not None:
            is_reviewed = verdict.c.review_id.is_not(None) & ~_IS_REISSUED
            is_partly_judged = among(sounding.c.id, self.partly_judged_ids)
            conditions.append(is_reviewed if self.reviewed else ~is_reviewed | is_partly_judged)
        return conditions


def _at_hours(hours: Sequence[int]) -> ColumnElement[bool]:
    """The time is in one of these hours, or `times.synoptic_hour` would give one of them."""
    time = sounding.c.time
    second_of_day = 3600 * extract("hour", time) + 60 * extract("minute", time) + extract("second", time)
    matches: list[ColumnElement[bool]] = [extract("hour", time).in_(hours)]
    for hour in (*SYNOPTIC_HOURS, 24):  # the window of 00 UTC begins on the day before
        if hour % 24 in hours:
            matches.append(second_of_day.between(3600 * hour - SYNOPTIC_WINDOW_S, 3600 * hour + SYNOPTIC_WINDOW_S))
    return or_(*matches)


def _judged() -> Select[*tuple[Any, ...]]:
    """The query of soundings with their verdict, latest review and class."""
    classes = classification.c
    return (
        records.headers(SOUNDING)
        .outerjoin(verdict, verdict.c.sounding_id == sounding.c.id)
        .outerjoin(review, review.c.id == verdict.c.review_id)
        .outerjoin(classification, (classes.sounding_id == sounding.c.id) & classes.ended_run_id.is_(None))
        .add_columns(_STATUS.label("status"), *verdict.c["reason", "masks", "repairs", "score"])
        .add_columns(_REVIEW.label("review"), classes.cloud_class, classes.basis.label("class_basis"), classes.daypart)
    )


def _described() -> Select[*tuple[Any, ...]]:
    """`_judged`, with what only a person needs: the file, the preferred copy and the reason for the class."""
    classes = classification.c
    return (
        _judged()
        .outerjoin(launch_link, launch_link.c.sounding_id == sounding.c.id)
        .add_columns(source_file.c.name.label("source_file"), source_file.c.state.label("source_state"))
        .add_columns(func.coalesce(launch_link.c.preferred_id, sounding.c.id).label("launch_id"))
        .add_columns(classes.reason.label("class_reason"), classes.base_m.label("cloud_base_m"), classes.cloud_id)
    )


def judged(connection: Connection, where: Filter) -> Batch:
    """Soundings without their levels, by time and digest, with `status`, `masks`, `cloud_class` and the like."""
    return records.read_headers(connection, SOUNDING, _judged().where(*where.conditions()))


def flagged_and_reviewed_in_part(connection: Connection, where: Filter) -> Batch:
    """As `judged`, for those with a flag whose latest review is of a variable or a layer, or is a repair."""
    limits = review.c["variable", "bottom_hpa", "top_hpa", "repairs"]
    is_of_part = or_(*(limit.is_not(None) for limit in limits))
    return records.read_headers(connection, SOUNDING, _judged().where(*where.conditions(), is_of_part, _HAS_FLAG))


def contents(connection: Connection, headers: Batch) -> pd.DataFrame:
    """`content.describe` for soundings from `judged`, less their masked values."""
    pieces = records.in_pieces(connection, headers, (*content.ARRAYS, "level_code"))
    return pd.concat([content.describe(apply_judgement(piece)) for piece in pieces], ignore_index=True)


def find(connection: Connection, sounding_id: SupportsInt) -> Batch:
    """One sounding with its levels and its verdict, even a retracted one. Its id may be a NumPy integer."""
    number = int(sounding_id)
    if 0 < number <= records.LARGEST_ID:
        query = _described().where(sounding.c.id == number, source_file.c.state != LoadState.LOADING)
        header = records.read_headers(connection, SOUNDING, query)
        if len(header):
            return records.with_arrays(connection, header)
    raise SondeError(f"there is no sounding {number}: `sondedb audit` and `sondedb soundings` list their ids")


def page(
    connection: Connection, where: Filter, *, worst_first: bool = False, limit: int | None = None, offset: int = 0
) -> pd.DataFrame:
    """Soundings for a person to read, by time unless `worst_first`."""
    query = _described().where(*where.conditions())
    if worst_first:
        query = query.order_by(verdict.c.score.desc().nulls_last())
    query = query.order_by(sounding.c.time, sounding.c.id)
    return read_frame(
        connection, query.limit(None if limit is None else min(limit, _MOST_ROWS)).offset(min(offset, _MOST_ROWS))
    )


def counts(connection: Connection, where: Filter, by: str) -> dict[str, int]:
    """How many soundings have each `status`, `cloud_class` or `daypart`."""
    column = _STATUS if by == "status" else func.coalesce(classification.c[by], "unclassified")
    labels = _judged().with_only_columns(column.label("label")).where(*where.conditions()).subquery()
    return dict(connection.execute(select(labels.c.label, func.count()).group_by("label").order_by("label")).all())
