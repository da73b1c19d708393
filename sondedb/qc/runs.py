"""The course of a run, whether of the checks or of the classifier.

A station is judged as a whole, from the archive's content and the rules alone, and only if either has changed since
it was last judged. Each station's results are stored in one transaction.
"""

import logging
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any, ClassVar, Generic, TypeVar

import pandas as pd

from sondedb.numerics.hashing import canonical_json, content_hash
from sondedb.observations.kinds import Kind
from sondedb.parallel import Spread, serial
from sondedb.physics.earth import distance_km
from sondedb.progress import Progress, counted, silent
from sondedb.qc.rules import RulesText
from sondedb.store import Connection, Database, records, runs, stations
from sondedb.store.runs import Changes

log = logging.getLogger(__name__)

Judged = TypeVar("Judged")

NEIGHBOURHOOD_KM = 100.0
"""No report from further away is evidence about a station."""


@dataclass(frozen=True)
class Station:
    id: int
    code: str
    aliases: list[str]
    neighbours: list[int]
    """Its own id, and those of the stations whose reports can meet its launches."""


@dataclass
class RunSummary:
    run: int | None = None
    """None if nothing had changed."""
    stations: list[str] = field(default_factory=list)
    unchanged: int = 0
    added: int = 0
    ended: int = 0


class Job(ABC, Generic[Judged]):
    """One set of rules, ready to judge stations."""

    name: ClassVar[str]
    activity: ClassVar[str]
    subjects: ClassVar[Sequence[Kind]]
    """The kinds that it judges."""
    evidence: ClassVar[Sequence[Kind]]
    """The kinds that it reads from neighbouring stations."""

    def __init__(self, rules: RulesText | None) -> None:
        self.source = rules or RulesText()

    @abstractmethod
    def resolved_rules(self, station: Station) -> Any:
        """Everything besides the observations that the results depend on, as JSON values."""

    def other_inputs(self, connection: Connection, station: Station) -> Any:
        return None

    @abstractmethod
    def judge(self, connection: Connection, station: Station) -> Judged: ...

    @abstractmethod
    def store(self, connection: Connection, run_id: int, station: Station, judged: Judged) -> Changes: ...


def run(
    database: Database,
    job_type: type[Job[Any]],
    rules: RulesText | None = None,
    *,
    station_ids: Sequence[int] | None = None,
    keep_rules: bool = False,
    progress: Progress = silent,
    spread: Spread = serial,
) -> RunSummary:
    """Judge the stations whose inputs changed. Without `rules`: by the defaults, or with `keep_rules` as last time."""
    run_ids, summary = dict[str, int](), RunSummary()
    # One run at a time, or a slow one could store its older results over a newer one's.
    with database.lock(job_type.name):
        with database.read() as connection:
            tasks = list(_tasks(connection, job_type, rules, station_ids, keep_rules))
        due = [task for task in tasks if task.inputs_hash != task.last.get("inputs_hash")]
        results = counted(progress, spread(partial(_judge, database), due), len(due), job_type.activity)
        for task, judged in zip(due, results, strict=True):
            job, station, text = task.job, task.station, task.job.source.text
            if rules is None and task.last.get("rules", text) != text:
                log.warning(
                    "station %s had other rules in run %d, and now has the defaults", station.code, task.last["run_id"]
                )
            with database.write() as connection:
                summary.run = run_ids[text] = run_ids.get(text) or runs.begin(connection, job.name, text)
                runs.note_station(connection, summary.run, station.id, task.resolved_rules, task.inputs_hash)
                changes = job.store(connection, summary.run, station, judged)
            summary.stations.append(station.code)
            summary.added += changes.added
            summary.ended += changes.ended
    summary.unchanged = len(tasks) - len(due)
    return summary


@dataclass(frozen=True)
class _Task:
    job: Job[Any]
    station: Station
    resolved_rules: str
    inputs_hash: str
    last: dict[str, Any]
    """The last run that judged the station; empty if none has."""


def _tasks(
    connection: Connection,
    job_type: type[Job[Any]],
    rules: RulesText | None,
    station_ids: Sequence[int] | None,
    keep_rules: bool,
) -> Iterator[_Task]:
    given = job_type(rules)
    jobs, latest = {given.source.text: given}, runs.latest(connection, job_type.name)
    known = stations.listing(connection).set_index("id")
    held = {kind: records.fingerprints(connection, kind) for kind in {*job_type.subjects, *job_type.evidence}}
    wanted = {
        owner for kind in job_type.subjects for owner in held[kind] if station_ids is None or owner in station_ids
    }
    witnesses = known.loc[sorted({owner for kind in job_type.evidence for owner in held[kind]})]
    places = dict(zip(known.index, known[["latitude", "longitude", "elevation_m"]].to_numpy().tolist(), strict=True))
    for station in (_station(known, witnesses, owner) for owner in known.index if owner in wanted):
        last = latest.get(station.id, {})
        text = last["rules"] if keep_rules and rules is None and last else given.source.text
        if text not in jobs:
            jobs[text] = job_type(RulesText(text))
        job, resolved = jobs[text], canonical_json(jobs[text].resolved_rules(station))
        inputs = [
            resolved,
            [held[kind].get(station.id) for kind in job.subjects],
            [[held[kind].get(owner) for owner in station.neighbours] for kind in job.evidence],
            [places[owner] for owner in station.neighbours],
            job.other_inputs(connection, station),
        ]
        yield _Task(job, station, resolved, content_hash(inputs), last)


def _judge(database: Database, task: _Task) -> Any:
    with database.read() as connection:
        return task.job.judge(connection, task.station)


def _station(known: pd.DataFrame, witnesses: pd.DataFrame, station_id: int) -> Station:
    own = known.loc[station_id]
    distance = distance_km(own["latitude"], own["longitude"], witnesses["latitude"], witnesses["longitude"])
    near = (distance <= NEIGHBOURHOOD_KM) | witnesses["mobile"].to_numpy(bool) | bool(own["mobile"])
    return Station(
        int(station_id), own["code"], own["aliases"], sorted({int(station_id), *witnesses.index[near].tolist()})
    )
