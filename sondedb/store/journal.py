"""Noting what happens to an archive, so that it can be told later what a version was made from."""

from collections import defaultdict
from enum import StrEnum
from typing import Any, NamedTuple

from sqlalchemy import Connection, Row, insert, select

from sondedb.schema.history import station_event, undone_event
from sondedb.schema.journal import journal
from sondedb.schema.judgement import review, run
from sondedb.schema.results import result
from sondedb.schema.sources import source_file


class Subject(StrEnum):
    """What happened. The values are stored."""

    LOAD = "load"
    RETRACTION = "retraction"
    RUN = "run"
    REVIEW = "review"
    EVENT = "event"
    UNDONE_EVENT = "undone_event"
    VERSION = "version"
    PRIORITY = "priority"


class Entry(NamedTuple):
    subject: Subject
    row_id: int
    """For a change of priority, of which a load can have many, the id of the journal's own row."""


class PriorityChange(NamedTuple):
    entry: Entry
    new: int


_ID_AND_TIME = {
    Subject.LOAD: select(source_file.c.id, source_file.c.created_at),
    Subject.RETRACTION: select(*source_file.c["id", "retracted_at"]).where(source_file.c.retracted_at.is_not(None)),
    Subject.RUN: select(run.c.id, run.c.created_at),
    Subject.REVIEW: select(review.c.id, review.c.created_at),
    Subject.EVENT: select(*station_event.c["id", "created_at"]).where(station_event.c.source_file_id.is_(None)),
    Subject.UNDONE_EVENT: select(undone_event.c.event_id, undone_event.c.created_at),
    Subject.VERSION: select(result.c.id, result.c.created_at),
}
"""In the usual order of a day's work."""


def note(connection: Connection, subject: Subject, row_id: int, *, priority: int | None = None) -> None:
    """Call it in the transaction that makes the thing take effect."""
    connection.execute(insert(journal), {"subject": subject.value, "row_id": int(row_id), "priority": priority})


def positions(connection: Connection) -> dict[Entry, int]:
    """The place of everything that has happened, counted from 0.

    What happened before the archive had a journal comes first: by its time, and within a second in the usual order.
    """
    rows = connection.execute(select(journal).order_by(journal.c.id))
    noted = dict.fromkeys(map(_entry, rows))
    unnoted = []
    for rank, subject in enumerate(_ID_AND_TIME):
        for row_id, time in connection.execute(_ID_AND_TIME[subject]):
            if Entry(subject, row_id) not in noted:
                unnoted.append((time, rank, Entry(subject, row_id)))
    in_order = [entry for _, _, entry in sorted(unnoted)] + list(noted)
    return {entry: position for position, entry in enumerate(in_order)}


def places(connection: Connection, subject: Subject) -> dict[int, int]:
    """By the id of each load, say, a number that is larger for whatever took effect later, of any subject.

    What happened before the archive had a journal is left out.
    """
    return dict(connection.execute(select(journal.c.row_id, journal.c.id).where(journal.c.subject == subject)).all())


def priorities(connection: Connection) -> dict[int, list[PriorityChange]]:
    """By the id of a load, the priorities that it has been given, in order."""
    changes = defaultdict(list)
    for row in connection.execute(select(journal).where(journal.c.subject == Subject.PRIORITY).order_by(journal.c.id)):
        changes[row.row_id].append(PriorityChange(_entry(row), row.priority))
    return dict(changes)


def _entry(row: Row[*tuple[Any, ...]]) -> Entry:
    return Entry(Subject(row.subject), row.id if row.subject == Subject.PRIORITY else row.row_id)
