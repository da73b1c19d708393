"""The course of a run, whether of the checks or of the classifier.

A station is judged as a whole, from the archive's content and the rules alone, and only if either has changed since
it was last judged. Each station's results are stored in one transaction.
"""

import logging
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar, Generic, TypeVar

import pandas as pd

from sondedb.numerics.hashing import canonical_json, content_hash
from sondedb.observations.kinds import Kind
from sondedb.physics.earth import distance_km
from sondedb.progress import Progress, silent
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
) -> RunSummary:
    """Judge the stations whose inputs changed. Without `rules`: by the defaults, or with `keep_rules` as last time."""
    database.require_writable()
    given = job_type(rules)
    jobs, run_ids, summary = {given.source.text: given}, dict[str, int](), RunSummary()
    with database.read() as connection:
        known = stations.listing(connection).set_index("id")
        held = {kind: records.fingerprints(connection, kind) for kind in {*job_type.subjects, *job_type.evidence}}
        latest = runs.latest(connection, job_type.name)
    wanted = {
        owner for kind in job_type.subjects for owner in held[kind] if station_ids is None or owner in station_ids
    }
    witnesses = known.loc[sorted({owner for kind in job_type.evidence for owner in held[kind]})]
    for station_id in progress([owner for owner in known.index if owner in wanted], job_type.activity):
        station = _station(known, witnesses, station_id)
        last = latest.get(station_id, {})
        text = last["rules"] if keep_rules and rules is None and last else given.source.text
        if text not in jobs:
            jobs[text] = job_type(RulesText(text))
        job, resolved = jobs[text], canonical_json(jobs[text].resolved_rules(station))
        inputs = [
            resolved,
            [held[kind].get(station.id) for kind in job.subjects],
            [[held[kind].get(owner) for owner in station.neighbours] for kind in job.evidence],
            known.loc[station.neighbours, ["latitude", "longitude", "elevation_m"]].to_numpy().tolist(),
        ]
        with database.read() as connection:
            inputs_hash = content_hash([inputs, job.other_inputs(connection, station)])
            if inputs_hash == last.get("inputs_hash"):
                summary.unchanged += 1
                continue
            judged = job.judge(connection, station)
        if rules is None and last.get("rules", text) != text:
            log.warning(
                "station %s was last judged by other rules (run %d), and now by the defaults",
                station.code,
                last["run_id"],
            )
        with database.write() as connection:
            summary.run = run_ids[text] = run_ids.get(text) or runs.begin(connection, job.name, text)
            runs.note_station(connection, summary.run, station.id, resolved, inputs_hash)
            changes = job.store(connection, summary.run, station, judged)
        summary.stations.append(station.code)
        summary.added += changes.added
        summary.ended += changes.ended
    return summary


def _station(known: pd.DataFrame, witnesses: pd.DataFrame, station_id: int) -> Station:
    own = known.loc[station_id]
    distance = distance_km(own["latitude"], own["longitude"], witnesses["latitude"], witnesses["longitude"])
    near = (distance <= NEIGHBOURHOOD_KM) | witnesses["mobile"].to_numpy(bool) | bool(own["mobile"])
    return Station(
        int(station_id), own["code"], own["aliases"], sorted({int(station_id), *witnesses.index[near].tolist()})
    )
