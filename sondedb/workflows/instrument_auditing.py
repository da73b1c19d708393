"""What a person needs to judge the records of other instruments: the queue of flagged ones, and the story of one."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from typing import Annotated, Any, TypedDict

import numpy as np
import pandas as pd

from sondedb.etl.loading import history
from sondedb.numerics.types import Bools
from sondedb.observations.batch import Batch
from sondedb.observations.judgement import FLAGGED_STATUSES, Severity, Status, asks_for_flagged, to_json
from sondedb.observations.kinds import Kind
from sondedb.qc.review import instruments, progress, reviews
from sondedb.qc.review.stored import flags_from_table, read_flags
from sondedb.store import Connection, journal, loads, records, runs
from sondedb.store.reviews import flagged_or_reviewed

_LISTED = ["id", "kind", "station", "time", "instrument", "status", "reason", "review", "source_file", "line", "checks"]
_AROUND = timedelta(days=1)


@dataclass(frozen=True)
class Filter:
    """Which records of one kind. An empty sequence sets no limit."""

    kind: Kind
    scope: records.Scope = field(default_factory=records.Scope)
    instrument: str | None = None
    months: Sequence[int] = ()
    hours: Sequence[int] = ()
    statuses: Sequence[str] = ()
    checks: Sequence[str] = ()
    variables: Sequence[str] = ()
    reviewed: bool | None = None


class RecordAudit(TypedDict):
    """One record of another instrument, with all that was said of it."""

    id: Annotated[int, "Its id among the records of its kind."]
    kind: Annotated[str, "The kind of observation."]
    station: Annotated[str, "Its station's code."]
    time: Annotated[datetime, "In UTC."]
    instrument: Annotated[str | None, "The instrument, a satellite's channel or a profiler's mode."]
    status: Annotated[str, "unchecked, good, suspect, partial (some values are masked) or rejected (all are)."]
    reason: Annotated[str | None, "Why it has that status."]
    review: Annotated[str | None, "The verdict of the latest review that stands: accept or reject."]
    source_file: Annotated[str, "The name of the file that it came from."]
    line: Annotated[int, "Where it starts in that file."]
    source_state: Annotated[str, "loaded, or retracted."]
    masks: Annotated[str | None, "JSON: a list of [variable, first level, last level]."]
    values: Annotated[dict[str, Any], "Its fields as reported, less those that it lacks."]
    profile: Annotated[pd.DataFrame, "Its levels, layers or pixels as reported."]
    flags: Annotated[pd.DataFrame, "The current flags, with the columns of a sounding's."]
    reviews: Annotated[pd.DataFrame, "The reviews that cover it, with the columns of `Archive.reviews`."]
    source_lines: Annotated[pd.DataFrame, "Each `line` of the file, and its `text`. A binary file has none."]


def queue(connection: Connection, where: Filter, limit: int | None = None, offset: int = 0) -> pd.DataFrame:
    """The records that match, worst status first and then in order of time."""
    table = _judged(connection, _selected(connection, where))
    if asks_for_flagged(where.statuses):
        table = table[~table["is_only_in_period"]]
    if where.statuses:
        table = table[table["status"].isin(where.statuses)]
    if where.reviewed is not None:
        table = table[table["review"].notna() if where.reviewed else table["awaits_review"]]
    worst_first = [*FLAGGED_STATUSES, Status.UNCHECKED, Status.GOOD]
    rank = table["status"].map({status.value: place for place, status in enumerate(worst_first)})
    ordered = table.iloc[np.argsort(rank.to_numpy(), kind="stable")]
    return ordered[_LISTED].iloc[offset:].iloc[:limit].reset_index(drop=True)


def audit(connection: Connection, kind: Kind, record_id: int) -> RecordAudit:
    batch = records.find(connection, kind, record_id)
    record = _judged(connection, batch).to_dict("records")[0]
    known = {name: value for name, value in record.items() if not pd.isna(value)}
    lines = history.source_lines(connection, record["source_file_id"], record["line"], record["last_line"])
    flags = runs.flags(connection, kind, record_ids=[record_id]).drop(columns="record_id")
    in_force = instruments.reviews_in_force(connection, batch).get(record_id, [])
    decisions = [progress.decision_on_record_flag(flag, in_force) for flag in flags_from_table(flags)]
    flags["review"] = [decision.value if decision else None for decision in decisions]
    return {
        "id": record["id"],
        "kind": kind.name,
        "station": record["station"],
        "time": record["time"],
        "instrument": known.get("instrument"),
        "status": record["status"],
        "reason": known.get("reason"),
        "review": known.get("review"),
        "source_file": record["source_file"],
        "line": record["line"],
        "source_state": record["source_state"],
        "masks": known.get("masks"),
        "values": {name: known[name] for name in kind.reported if name in known and name != "time"},
        "profile": pd.DataFrame(dict(batch.arrays)).rename_axis("level").round(4),
        "flags": flags,
        "reviews": reviews.history(connection, batch),
        "source_lines": pd.DataFrame(lines, columns=["line", "text"]),
    }


def around(connection: Connection, kind: Kind, record_id: int) -> pd.DataFrame:
    """The station's records of the kind from a day before this one to a day after, as reported and in order of time."""
    record = records.find(connection, kind, record_id)
    time = record.times()[0].item()
    scope = records.Scope([int(record.numbers("station_id")[0])], time - _AROUND, time + _AROUND)
    table = records.read(connection, kind, scope, arrays=()).records
    return table[["id", "time", *kind.fields]].sort_values(["time", "id"], ignore_index=True)


def _selected(connection: Connection, where: Filter) -> Batch:
    if asks_for_flagged(where.statuses) and (where.reviewed or set(where.statuses) == set(FLAGGED_STATUSES)):
        batch = flagged_or_reviewed(connection, where.kind, where.scope)  # a few among hundreds of thousands
    else:
        batch = records.read(connection, where.kind, where.scope, arrays=())
    times = batch.records["time"].dt
    wanted = np.ones(len(batch), bool)
    if where.months:
        wanted &= times.month.isin(where.months).to_numpy()
    if where.hours:
        wanted &= times.hour.isin(where.hours).to_numpy()
    if where.instrument is not None:
        wanted &= _instruments(batch) == where.instrument
    if where.checks or where.variables:
        flags = runs.flags(connection, where.kind, station_ids=where.scope.station_ids)
        if where.checks:
            flags = flags[flags["check_name"].isin(where.checks)]
        if where.variables:
            flags = flags[flags["variable"].isin(where.variables)]
        wanted &= batch.records["id"].isin(flags["record_id"]).to_numpy()
    return batch.take(wanted)


def _instruments(batch: Batch) -> np.ndarray[Any, Any]:
    name = instruments.instrument_field(batch.kind)
    return np.full(len(batch), None) if name is None else batch.texts(name)


def _is_checked(connection: Connection, station_ids: pd.Series, files: pd.DataFrame) -> Bools:
    """Whether `qc` has judged each record's station since its file was loaded. `files` has a row for each record.

    The journal decides, as times are in whole seconds. They serve for what is older than the journal.
    """
    last_runs = runs.last_of_stations(connection, "qc").reindex(station_ids)
    run_places = last_runs["id"].map(journal.places(connection, journal.Subject.RUN)).to_numpy(float)
    load_places = files.index.map(journal.places(connection, journal.Subject.LOAD)).to_numpy(float)
    is_later_by_time = last_runs["created_at"].to_numpy() >= files["created_at"].to_numpy()
    is_in_journal = np.isfinite(run_places) & np.isfinite(load_places)
    return np.asarray(np.where(is_in_journal, run_places > load_places, is_later_by_time))


def _judged(connection: Connection, batch: Batch) -> pd.DataFrame:
    """The batch's records with their `status`, `reason`, `review`, `masks`, `checks` and the name of their file.

    One `awaits_review` until it has a review and every flag is judged. One `is_only_in_period` if it has no flag, and
    its latest review is of a period.
    """
    table = batch.records
    flags = read_flags(connection, batch.kind, station_ids=table["station_id"].unique().tolist())
    in_force = instruments.reviews_in_force(connection, batch)
    files = loads.listing(connection).set_index("id").reindex(table["source_file_id"])
    is_checked = _is_checked(connection, table["station_id"], files)

    statuses = np.where(is_checked, Status.GOOD.value, Status.UNCHECKED.value).astype(object)
    reasons = np.full(len(batch), None)
    verdicts = np.full(len(batch), None)
    masks = np.full(len(batch), None)
    checks = np.full(len(batch), "", object)
    awaits_review = np.ones(len(batch), bool)
    is_only_in_period = np.zeros(len(batch), bool)
    record_ids = table["id"].to_numpy()
    for row in np.flatnonzero(np.isin(record_ids, [*flags, *in_force])):
        record_flags = flags.get(record_ids[row], [])
        record_reviews = in_force.get(record_ids[row], [])
        standing = instruments.objections(batch.kind, record_flags, record_reviews)
        status, reasons[row] = instruments.status_and_reason(standing, record_reviews)
        is_accepted_whole = any(review.extent.variable is None for review in record_reviews)
        if status is not Status.GOOD or is_accepted_whole:
            statuses[row] = status.value
        if record_reviews:
            verdicts[row] = record_reviews[-1].decision.value
            decisions = [progress.decision_on_record_flag(flag, record_reviews) for flag in record_flags]
            awaits_review[row] = None in decisions
            is_only_in_period[row] = not record_flags and record_reviews[-1].record_id is None
        bad = [objection.mask for objection in standing if objection.severity is Severity.BAD]
        masks[row] = to_json(list(dict.fromkeys(bad)))
        checks[row] = ", ".join(dict.fromkeys(flag.check_name for flag in record_flags))

    return table.assign(
        kind=batch.kind.name,
        instrument=_instruments(batch),
        status=statuses,
        reason=reasons,
        review=verdicts,
        masks=masks,
        checks=checks,
        awaits_review=awaits_review,
        is_only_in_period=is_only_in_period,
        source_file=files["name"].to_numpy(),
        source_state=files["state"].to_numpy(),
    )
