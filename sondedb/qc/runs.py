"""The course of a run, whether of the checks or of the classifier.

A station is judged as a whole, from the archive's content and the rules alone, and only if either has changed since
it was last judged. Each station's results are stored in one transaction.
"""

import logging
from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, ClassVar, Generic, TypeVar

import pandas as pd

from sondedb.numerics.hashing import canonical_json, content_hash
from sondedb.observations.kinds import CLOUD, SOUNDING, Kind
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
_STATIONS_AT_ONCE, _FEW_REPORTS = 500, 500


@dataclass(frozen=True)
class Station:
    id: int
    code: str
    aliases: list[str]
    neighbours: list[int]
    """Its own id, and those of the stations whose reports can meet its launches."""
    kinds: list[Kind]
    """Those of the job's subjects that it has records of."""
    along: tuple[int, ...] = ()
    """Stations that are judged with it. A day of METARs brings thousands with nothing but cloud reports, and each of
    those is judged by itself alone."""

    @property
    def ids(self) -> list[int]:
        return [self.id, *self.along]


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
    foreseen: Mapping[str, Any] | None = None,
) -> RunSummary:
    """Judge the stations whose inputs changed. Without `rules`: by the defaults, or with `keep_rules` as last time."""
    run_ids, summary = dict[str, int](), RunSummary()
    # One run at a time, or a slow one could store its older results over a newer one's.
    with database.lock(job_type.name):
        with database.read() as connection:
            tasks = list(_tasks(connection, job_type, rules, station_ids, keep_rules))
        due = [task for task in tasks if task.due]
        groups = _grouped(due)
        leaders = [
            replace(first, station=replace(first.station, along=tuple(task.station.id for task in rest)))
            for first, *rest in groups
        ]
        ready = [foreseen[task.inputs_hash] for task in leaders if foreseen and task.inputs_hash in foreseen]
        judging = ready if len(ready) == len(leaders) else spread(partial(_judge, database), leaders)
        results = counted(progress, judging, len(leaders), job_type.activity)
        for group, leader, judged in zip(groups, leaders, results, strict=True):
            job, text = leader.job, leader.job.source.text
            with database.write() as connection:
                summary.run = run_ids[text] = run_ids.get(text) or runs.begin(connection, job.name, text)
                hashes = {task.station.id: task.inputs_hash for task in group}
                runs.note_stations(connection, summary.run, leader.resolved_rules, hashes)
                changes = job.store(connection, summary.run, leader.station, judged)
            summary.stations += [task.station.code for task in group]
            summary.added += changes.added
            summary.ended += changes.ended
    if reset := [
        task.station.code
        for task in due
        if rules is None and task.last.get("rules") not in (None, task.job.source.text)
    ]:
        log.warning(
            "station %s%s had other rules, and now has the defaults",
            reset[0],
            f" and {len(reset) - 1} more" * (len(reset) > 1),
        )
    summary.unchanged = len(tasks) - len(due)
    return summary


def foresee(database: Database, job_type: type[Job[Any]], rules: RulesText | None) -> dict[str, Any]:
    """If just one station is due, judge it now and store nothing. `run` uses the result if its inputs still hold."""
    with database.read() as connection:
        due = [task for task in _tasks(connection, job_type, rules, None, keep_rules=True) if task.due]
    return {task.inputs_hash: _judge(database, task) for task in due if len(due) == 1}


@dataclass(frozen=True)
class _Task:
    job: Job[Any]
    station: Station
    resolved_rules: str
    inputs_hash: str
    records: int
    last: dict[str, Any]
    """The last run that judged the station; empty if none has."""

    @property
    def due(self) -> bool:
        return self.inputs_hash != self.last.get("inputs_hash")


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
    for owner, code, aliases in known[["code", "aliases"]].itertuples():
        if owner not in wanted:
            continue
        kinds = [kind for kind in job_type.subjects if owner in held[kind]]
        neighbours = _neighbours(known.loc[owner], witnesses) if SOUNDING in kinds else [owner]
        station = Station(owner, code, aliases, neighbours, kinds)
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
        yield _Task(
            job, station, resolved, content_hash(inputs), sum(held[kind][station.id][0] for kind in station.kinds), last
        )


def _grouped(tasks: list[_Task]) -> list[list[_Task]]:
    groups: list[list[_Task]] = []
    filling: dict[tuple[str, str], list[_Task]] = {}
    for task in tasks:
        key = task.job.source.text, task.resolved_rules
        if task.station.kinds != [CLOUD] or task.records > _FEW_REPORTS:
            groups.append([task])
        elif 0 < len(filling.get(key, [])) < _STATIONS_AT_ONCE:
            filling[key].append(task)
        else:
            filling[key] = [task]
            groups.append(filling[key])
    return groups


def _judge(database: Database, task: _Task) -> Any:
    with database.read() as connection:
        return task.job.judge(connection, task.station)


def _neighbours(own: pd.Series, witnesses: pd.DataFrame) -> list[int]:
    distance = distance_km(own["latitude"], own["longitude"], witnesses["latitude"], witnesses["longitude"])
    near = (distance <= NEIGHBOURHOOD_KM) | witnesses["mobile"].to_numpy(bool) | bool(own["mobile"])
    return sorted({int(own.name), *witnesses.index[near].tolist()})
