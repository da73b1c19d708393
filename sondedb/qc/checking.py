"""Running the checks on a station's records."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from sondedb.observations import profiles
from sondedb.observations.batch import Batch
from sondedb.observations.kinds import CLOUD, KINDS, SOUNDING, WATER, Kind
from sondedb.observations.masks import VARIABLES
from sondedb.qc import reviews
from sondedb.qc.check import Evidence, Flag
from sondedb.qc.checks import CHECKS
from sondedb.qc.instruments import without_bad_values
from sondedb.qc.record import Record, summarise
from sondedb.qc.rules import Rules, RulesText
from sondedb.qc.runs import Job, Station
from sondedb.store import Connection, records, runs
from sondedb.store.runs import Changes

Settings = Mapping[str, Mapping[str, Any]]
"""As `Rules.resolved` gives them."""

_SOUNDING_ARRAYS = [*(name for names in VARIABLES.values() for name in names), "level_code"]


@dataclass(frozen=True)
class Checked:
    flags: pd.DataFrame
    """As `store.runs.store_flags` takes them."""
    coverage: pd.DataFrame


def run_checks(batch: Batch, settings: Settings, nearby: Mapping[Kind, Batch] | None = None) -> Checked:
    """Every enabled check of the batch's kind, in order, on all the records of one station."""
    return _check_pieces(lambda: [batch], settings, nearby or {})


def _check_pieces(pieces: Callable[[], Iterable[Batch]], settings: Settings, nearby: Mapping[Kind, Batch]) -> Checked:
    """Soundings are gone through twice, since the late checks need a summary of all that the early ones leave."""
    tallies, summaries = [], []
    for piece in pieces():
        tallies.append(_Tally(settings, len(piece)))
        evidence = tallies[-1].run(piece, _first_evidence(piece), late=False)
        if piece.kind is SOUNDING:
            summaries.append(summarise(evidence.batch))
    if summaries:
        record, start = Record(summaries), 0
        for tally, again in zip(tallies, pieces() if len(tallies) > 1 else [piece], strict=True):
            if len(tallies) > 1:
                evidence = _masked(_first_evidence(again), tally.flags)
            tally.run(again, replace(evidence, whole=record, start=start, nearby=nearby), late=True)
            start += len(again)
    flags = pd.DataFrame([flag for tally in tallies for flag in tally.flags], columns=["record_id", *runs.FLAG_COLUMNS])
    return Checked(flags, pd.concat([tally.coverage() for tally in tallies], ignore_index=True))


class _Tally:
    """What the checks have said so far about one piece of a station's records."""

    def __init__(self, settings: Settings, count: int) -> None:
        self.settings = settings
        self.flags: list[dict[str, Any]] = []
        self.ids = np.zeros(count, np.int64)
        self.untested = np.full(count, "", object)

    def run(self, reported: Batch, evidence: Evidence, *, late: bool) -> Evidence:
        """Returns the evidence with the bad values masked."""
        self.ids = reported.records["id"].to_numpy()
        for name, check in CHECKS.items():
            settings = self.settings[name]
            if check.kind is not reported.kind or check.late != late or not settings["enabled"]:
                continue
            findings = check(evidence, **{key: settings[key] for key in check.parameters})
            self.untested[~findings.tested] += f",{name}"
            about = {"check_name": name, "check_version": check.version}
            found = [
                vars(flag)
                | about
                | _layer(reported, flag)
                | {"record_id": self.ids[flag.row], "severity": settings["severity"] or flag.severity}
                for flag in findings.flags
            ]
            self.flags += found
            evidence = _masked(evidence, found)
        return evidence

    def coverage(self) -> pd.DataFrame:
        return pd.DataFrame({"sounding_id": self.ids, "untested": [names[1:] for names in self.untested]})


def _first_evidence(batch: Batch) -> Evidence:
    return Evidence(profiles.mark_surface(batch) if batch.kind is SOUNDING else batch)


def _masked(evidence: Evidence, flags: list[dict[str, Any]]) -> Evidence:
    bad = [flag for flag in flags if flag["severity"] == "bad"]
    if not bad:
        return evidence
    masked = without_bad_values(evidence.batch, pd.DataFrame(bad))
    return replace(evidence, batch=masked, reported=evidence.reported or evidence.batch)


def _layer(batch: Batch, flag: Flag) -> dict[str, float | None]:
    """The flagged levels' range of pressure, as reported."""
    if batch.kind is SOUNDING:
        pressure = batch["pressure_hpa"][batch.ragged.row(flag.row)]
        pressure = pressure[flag.first_level : None if flag.last_level is None else flag.last_level + 1]
        if np.isfinite(pressure).any():
            return {"bottom_hpa": round(float(np.nanmax(pressure)), 2), "top_hpa": round(float(np.nanmin(pressure)), 2)}
    return {"bottom_hpa": None, "top_hpa": None}


class Checking(Job[dict[Kind, Checked]]):
    name = "qc"
    activity = "Checking"
    subjects = tuple(kind for kind in KINDS.values() if any(check.kind is kind for check in CHECKS.values()))
    evidence = (CLOUD, WATER)

    def __init__(self, rules: RulesText | None) -> None:
        super().__init__(rules)
        self.rules = Rules(self.source)

    def resolved_rules(self, station: Station) -> Any:
        resolved = self.rules.resolved(station.aliases)
        return {name: settings | {"version": CHECKS[name].version} for name, settings in resolved.items()}

    def judge(self, connection: Connection, station: Station) -> dict[Kind, Checked]:
        settings, judged = self.rules.resolved(station.aliases), dict[Kind, Checked]()
        held = {kind: records.read(connection, kind, records.Scope([station.id]), arrays=()) for kind in self.subjects}
        nearby: dict[Kind, Batch] = {}
        for kind in sorted(self.subjects, key=lambda kind: kind is SOUNDING):
            if not len(held[kind]):
                continue
            if kind is SOUNDING:
                nearby = {other: _nearby(connection, other, station, settings, held, judged) for other in self.evidence}
            names = _SOUNDING_ARRAYS if kind is SOUNDING else None
            judged[kind] = _check_pieces(partial(records.in_pieces, connection, held[kind], names), settings, nearby)
        return judged

    def store(self, connection: Connection, run_id: int, station: Station, judged: dict[Kind, Checked]) -> Changes:
        changes = [
            runs.store_flags(connection, run_id, station.id, kind, found.flags) for kind, found in judged.items()
        ]
        if SOUNDING in judged:
            runs.store_coverage(connection, run_id, station.id, judged[SOUNDING].coverage)
            reviews.settle(connection, records.read(connection, SOUNDING, records.Scope([station.id]), arrays=()))
        return Changes(sum(change.added for change in changes), sum(change.ended for change in changes))


def _nearby(
    connection: Connection,
    kind: Kind,
    station: Station,
    settings: Settings,
    held: Mapping[Kind, Batch],
    judged: Mapping[Kind, Checked],
) -> Batch:
    """The usable records from around a station. They are checked here: stored flags would depend on who came first."""
    parts = []
    for owner in station.neighbours:
        if owner == station.id and kind in judged:
            batch, flags = held[kind], judged[kind].flags
        else:
            batch = records.read(connection, kind, records.Scope([owner]), arrays=())
            if not len(batch):
                continue
            flags = _check_pieces(partial(records.in_pieces, connection, batch), settings, {}).flags
        parts.append(without_bad_values(batch, flags[flags["severity"] == "bad"]))
    return Batch.concat(parts) if parts else Batch.series(kind, {})
