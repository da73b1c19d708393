"""What differs between two runs: their rules, and the flags or classes that they left."""

import json
from collections.abc import Iterator
from typing import Any

import pandas as pd

from sondedb.errors import SondeError, UsageError
from sondedb.observations.kinds import KINDS, SOUNDING
from sondedb.store import Connection, runs

_SAME_FLAG = ["kind", "record_id", "check_name", "variable", "severity", "first_level", "last_level"]
_SAME_CLASS = ["kind", "record_id", "cloud_class", "daypart"]


def between(connection: Connection, earlier: int | None, later: int | None) -> dict[str, Any]:
    """A flag whose sentence or numbers alone have changed counts as the same flag."""
    job, earlier, later = _chosen(runs.listing(connection).set_index("id")["job"], earlier, later)
    kinds = KINDS.values() if job == "qc" else [SOUNDING]
    found = [runs.differences(connection, job, kind, earlier, later).assign(kind=kind.name) for kind in kinds]
    rows = pd.concat([part for part in found if len(part)] or found[:1], ignore_index=True)
    added = rows.pop("added").astype(bool)
    lasting = added.groupby([rows[name] for name in (_SAME_FLAG if job == "qc" else _SAME_CLASS)], dropna=False)
    rows.insert(0, "change", added.map({True: "added", False: "ended"}))
    changes = rows[lasting.transform("nunique") == 1].reset_index(drop=True)
    rules = pd.DataFrame(
        _rule_changes(connection, job, earlier, later), columns=["setting", "before", "after", "station"]
    )
    rules = rules.groupby(["setting", "before", "after"], as_index=False, sort=False).agg(stations=("station", list))
    return {"job": job, "earlier": earlier, "later": later, "rules": rules, "changes": changes}


def _chosen(jobs: pd.Series, earlier: int | None, later: int | None) -> tuple[str, int, int]:
    for given in (earlier, later):
        if given is not None and given not in jobs.index:
            raise SondeError(f"there is no run {given}: `sondedb runs list` shows them")
    job = str(jobs.get(earlier or later, "qc"))
    own = jobs.index[jobs == job].tolist()
    if later is not None and later not in own:
        raise UsageError(f"run {earlier} is of {job} and run {later} of {jobs[later]}: they have nothing to compare")
    later = later or max(own, default=0)
    earlier = earlier or max((run for run in own if run < later), default=None)
    if earlier is None:
        raise SondeError(f"there is no earlier run of {job} to compare with")
    return job, int(earlier), int(later)


def _rule_changes(connection: Connection, job: str, earlier: int, later: int) -> Iterator[tuple[str, str, str, str]]:
    before, after = (runs.rules_at(connection, job, run) for run in (earlier, later))
    for code in sorted(before.keys() & after.keys()):
        if before[code] != after[code]:
            old, new = (dict(_flattened(json.loads(rules[code]))) for rules in (before, after))
            for setting in sorted(old.keys() | new.keys()):
                if old.get(setting) != new.get(setting):
                    yield setting, old.get(setting, ""), new.get(setting, ""), code


def _flattened(rules: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, str]]:
    for name, value in rules.items():
        if isinstance(value, dict):
            yield from _flattened(value, f"{prefix}{name}.")
        elif value is not None:
            yield prefix + name, json.dumps(value)
