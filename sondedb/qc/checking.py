"""Running the checks on a station's records."""

from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
import pandas as pd

from sondedb.observations import profiles
from sondedb.observations.batch import Batch
from sondedb.observations.kinds import KINDS, SOUNDING, Kind
from sondedb.observations.masks import VARIABLES
from sondedb.qc import reviews
from sondedb.qc.check import Evidence, Flag
from sondedb.qc.checks import CHECKS
from sondedb.qc.instruments import without_bad_values
from sondedb.qc.rules import Rules, RulesText
from sondedb.qc.runs import Job, Station
from sondedb.store import Connection, records, runs
from sondedb.store.runs import Changes

_SOUNDING_ARRAYS = [*(name for names in VARIABLES.values() for name in names), "level_code"]


@dataclass(frozen=True)
class Checked:
    flags: pd.DataFrame
    """As `store.runs.store_flags` takes them."""
    coverage: pd.DataFrame


def run_checks(batch: Batch, settings: dict[str, dict[str, Any]]) -> Checked:
    """Every enabled check of the batch's kind, in order."""
    rows, untested = [], np.full(len(batch), "", object)
    ids = batch.records["id"].to_numpy()
    current = profiles.mark_surface(batch) if batch.kind is SOUNDING else batch
    for name, check in CHECKS.items():
        if check.kind is not batch.kind or not settings[name]["enabled"]:
            continue
        findings = check(Evidence(current), **{key: settings[name][key] for key in check.parameters})
        untested[~findings.tested] += f",{name}"
        about = {"check_name": name, "check_version": check.version}
        found = [
            asdict(flag)
            | about
            | _layer(batch, flag)
            | {"record_id": ids[flag.row], "severity": settings[name]["severity"] or flag.severity}
            for flag in findings.flags
        ]
        rows += found
        if bad := [flag for flag in found if flag["severity"] == "bad"]:
            current = without_bad_values(current, pd.DataFrame(bad))
    coverage = pd.DataFrame({"sounding_id": ids, "untested": [names[1:] for names in untested]})
    return Checked(pd.DataFrame(rows, columns=["record_id", *runs.FLAG_COLUMNS]), coverage)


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
    evidence = ()

    def __init__(self, rules: RulesText | None) -> None:
        super().__init__(rules)
        self.rules = Rules(self.source)

    def resolved_rules(self, station: Station) -> Any:
        resolved = self.rules.resolved(station.aliases)
        return {name: settings | {"version": CHECKS[name].version} for name, settings in resolved.items()}

    def judge(self, connection: Connection, station: Station) -> dict[Kind, Checked]:
        settings, judged = self.rules.resolved(station.aliases), {}
        for kind in self.subjects:
            held = records.read(connection, kind, records.Scope([station.id]), arrays=())
            pieces = records.in_pieces(connection, held, _SOUNDING_ARRAYS if kind is SOUNDING else None)
            if parts := [run_checks(piece, settings) for piece in pieces if len(piece)]:
                judged[kind] = Checked(
                    pd.concat([part.flags for part in parts]), pd.concat([part.coverage for part in parts])
                )
        return judged

    def store(self, connection: Connection, run_id: int, station: Station, judged: dict[Kind, Checked]) -> Changes:
        changes = [
            runs.store_flags(connection, run_id, station.id, kind, found.flags) for kind, found in judged.items()
        ]
        if SOUNDING in judged:
            runs.store_coverage(connection, run_id, station.id, judged[SOUNDING].coverage)
            reviews.settle(connection, records.read(connection, SOUNDING, records.Scope([station.id]), arrays=()))
        return Changes(sum(change.added for change in changes), sum(change.ended for change in changes))
