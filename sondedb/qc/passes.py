"""Taking one station's records of one kind through the checks, in two passes: the early checks, then the `late` ones.

Each check sees the values that those before it found bad as missing. Checks that are `weighed` are asked together,
and `decision` turns their testimony into flags. Nothing here reads the archive.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import groupby, pairwise
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from sondedb.numerics.ragged import Ragged
from sondedb.observations import descents, profiles
from sondedb.observations.batch import Batch
from sondedb.observations.judgement import Severity, to_json
from sondedb.observations.kinds import SOUNDING, Kind
from sondedb.observations.masking import apply_masks
from sondedb.qc import settling
from sondedb.qc.check import Check, Evidence, Findings, Flag
from sondedb.qc.checks import CHECKS
from sondedb.qc.decision import decide
from sondedb.qc.rules import Settings
from sondedb.qc.station_record import StationRecord
from sondedb.qc.summary import Summary, summarise
from sondedb.qc.tools import derived
from sondedb.store import records as stored
from sondedb.store.runs import FLAG_COLUMNS

Pieces = Callable[[Batch], Iterable[Batch]]
"""Reads some records with their levels, a bounded number at a time. It may be called twice."""

DAY = np.timedelta64(1, "D")
_MOST_ROUNDS = 10
"""Of weighing. It bounds the work on a sounding that is all noise."""
_LEVELS_IN_CACHE = 200_000
"""Arrays of this size stay in the processor's cache, and a mask makes only its own part be worked out again."""


class Period(NamedTuple):
    soundings: Batch
    nearby: Mapping[Kind, Batch]
    """The cloud reports and column water from around them."""


@dataclass(frozen=True)
class Checked:
    flags: pd.DataFrame
    """A row per flag: `record_id`, and the columns of the table `flag`."""
    coverage: pd.DataFrame
    """A row per record: its id, and the checks that could not test it, with commas between."""
    records: Batch
    """Those that were checked."""
    water_hash: str = ""
    """For a long record of column water, which has only its `flags` here: of all that they follow from."""


class CheckedSoundings(NamedTuple):
    checked: Checked
    settled: Summary | None
    """Of the settled soundings, if there are any and their flags owe nothing to recent ones that are out of reach."""


def run_checks(
    records: Batch,
    settings: Settings,
    nearby: Mapping[Kind, Batch] | None = None,
    *,
    checks: Mapping[str, Check] = CHECKS,
    pieces: Pieces = lambda records: [records],
) -> Checked:
    """Every enabled check of the records' kind, in order.

    Parameters
    ----------
    records : all of one station and kind, in order of time. They need no levels if `pieces` reads those.
    settings : for each check.
    nearby : for soundings, the cloud reports and column water from around the station.
    """
    if records.kind is SOUNDING:
        periods = [Period(soundings, nearby or {}) for soundings in settling.periods(records)]
        return check_soundings(periods, settings, checks, pieces).checked
    enabled = _enabled(checks, records.kind, settings)
    return _collect([_check_other_records(piece, enabled, settings) for piece in pieces(records)], records)


def check_soundings(
    periods: Sequence[Period],
    settings: Settings,
    checks: Mapping[str, Check],
    pieces: Pieces,
    settled: Summary | None = None,
) -> CheckedSoundings:
    """The late checks need a summary of all that the early ones leave. A long period is read again for them.

    Parameters
    ----------
    periods : those of `settling.periods`; or only the recent one, with the summary of the `settled` one.
    """
    enabled = _enabled(checks, SOUNDING, settings)
    early_passes = [_early_pass(period.soundings, enabled, settings, pieces) for period in periods]
    summaries = [early.summary for early in early_passes]
    if settled is not None:
        summaries.insert(0, settled)
    record = StationRecord(summaries, settled=len(summaries[0].headers))

    start = 0 if settled is None else record.settled
    for period, early in zip(periods, early_passes, strict=True):
        for tally, evidence in zip(early.tallies, early.parts, strict=True):
            rows = start + np.arange(len(evidence.batch))
            around = {kind: _during(reports, evidence.batch) for kind, reports in period.nearby.items()}
            tally.run(replace(evidence, station_record=record, record_rows=rows, nearby=around), late=True)
            start += len(evidence.batch)

    tallies = [tally for early in early_passes for tally in early.tallies]
    checked = _collect(tallies, Batch.concat([period.soundings for period in periods]))
    has_settled = len(summaries) > 1 and not record.repeats_a_settled_sounding
    return CheckedSoundings(checked, summaries[0] if has_settled else None)


def _enabled(checks: Mapping[str, Check], kind: Kind, settings: Settings) -> list[Check]:
    return [check for name, check in checks.items() if check.kind is kind and settings[name]["enabled"]]


def _collect(tallies: list["_Tally"], records: Batch) -> Checked:
    flags = pd.DataFrame([row for tally in tallies for row in tally.rows], columns=["record_id", *FLAG_COLUMNS])
    untested = [names.removeprefix(",") for tally in tallies for names in tally.untested]
    return Checked(flags, pd.DataFrame({"sounding_id": records.records["id"], "untested": untested}), records)


def flags_of_one_check(check: Check, evidence: Evidence, settings: Settings) -> pd.DataFrame:
    """As `Checked.flags`."""
    tally = _Tally(evidence.batch, [check], settings)
    tally.run(evidence, late=check.late)
    return pd.DataFrame(tally.rows, columns=["record_id", *FLAG_COLUMNS])


class _Tally:
    """What the checks have said so far about one piece of a station's records."""

    def __init__(self, piece: Batch, checks: list[Check], settings: Settings) -> None:
        self._checks = checks
        self._settings = settings
        self._ids = piece.records["id"].to_numpy()
        self.flags: list[Flag] = []
        self.rows: list[dict[str, Any]] = []
        self.untested = np.full(len(piece), "", object)

    def run(self, evidence: Evidence, *, late: bool) -> Evidence:
        """Run the checks of one pass. Returns the evidence with the bad values masked."""
        of_this_pass = [check for check in self._checks if check.late == late]
        for weighed, checks in groupby(of_this_pass, key=lambda check: check.weighed):
            if weighed:
                evidence = self._keep(evidence, self._weigh(evidence, list(checks)))
                continue
            for check in checks:
                findings = self._ask(check, evidence)
                self.untested[~findings.tested] += f",{check.name}"
                evidence = self._keep(evidence, [(check, flag) for flag in findings.flags])
        return evidence

    def _ask(self, check: Check, evidence: Evidence) -> Findings:
        settings = self._settings[check.name]
        return check(evidence, **{key: settings[key] for key in check.parameters})

    def _weigh(self, evidence: Evidence, checks: list[Check]) -> list[tuple[Check, Flag]]:
        """Gather the testimony and decide, again and again for the soundings that have just lost values.

        A suspect flag stands only if it is from a sounding's last round, since a bad value beside it may explain it.
        """
        by_name = {check.name: check for check in checks}
        severities = {name: self._settings[name]["severity"] for name in by_name}
        rows = np.arange(len(evidence.batch))
        upheld = []
        for round_number in range(_MOST_ROUNDS):
            findings = {check.name: self._ask(check, evidence) for check in checks}
            if round_number == 0:
                for name in findings:
                    self.untested[~findings[name].tested] += f",{name}"
            flags = decide(evidence.batch, {name: findings[name].testimony for name in findings}, severities)
            losing = np.unique([flag.row for _, flag in flags if flag.severity is Severity.BAD]).astype(int)
            for name, flag in flags:
                if flag.severity is Severity.BAD or flag.row not in losing:
                    upheld.append((by_name[name], replace(flag, row=int(rows[flag.row]))))
            if not len(losing):
                break
            evidence = _masked(evidence, [flag for _, flag in flags]).take(losing)
            rows = rows[losing]
        return upheld

    def _keep(self, evidence: Evidence, found: list[tuple[Check, Flag]]) -> Evidence:
        """Note these flags, with the severity that the rules give them. Returns the evidence less the bad values."""
        flags = []
        for check, flag in found:
            if severity := self._settings[check.name]["severity"]:
                flag = replace(flag, severity=Severity(severity))
            flags.append(flag)
            self.rows.append(self._row(check, flag, evidence.reported or evidence.batch))
        self.flags += flags
        return _masked(evidence, flags)

    def _row(self, check: Check, flag: Flag, reported: Batch) -> dict[str, Any]:
        bottom_hpa, top_hpa = _pressure_range(reported, flag)
        return vars(flag) | {
            "record_id": self._ids[flag.row],
            "check_name": check.name,
            "check_version": check.version,
            "severity": flag.severity.value,
            "bottom_hpa": bottom_hpa,
            "top_hpa": top_hpa,
            "proposal": to_json(flag.proposal),
        }


def _check_other_records(piece: Batch, checks: list[Check], settings: Settings) -> _Tally:
    tally = _Tally(piece, checks, settings)
    tally.run(tally.run(Evidence(piece), late=False), late=True)
    return tally


class _EarlyPass(NamedTuple):
    tallies: list[_Tally]
    parts: Iterator[Evidence]
    """What each tally is of, less the values that it found bad."""
    summary: Summary


def _early_pass(soundings: Batch, checks: list[Check], settings: Settings, pieces: Pieces) -> _EarlyPass:
    fits_in_memory = "levels" not in soundings.records or soundings.numbers("levels").sum() <= stored.LEVELS_AT_ONCE
    tallies = []
    summaries = []
    kept_in_memory = []
    for part in _cache_sized(pieces(soundings)):
        tally = _Tally(part, checks, settings)
        evidence = tally.run(Evidence(part), late=False)
        tallies.append(tally)
        summaries.append(summarise(evidence.batch, derived.altitude_m(evidence), derived.temperature(evidence)))
        if fits_in_memory:
            kept_in_memory.append(evidence)
    parts = _emptying(kept_in_memory) if fits_in_memory else _read_again(soundings, pieces, tallies)
    return _EarlyPass(tallies, parts, Summary.concat(summaries))


def _emptying(parts: list[Evidence]) -> Iterator[Evidence]:
    """Each part leaves the list as its turn comes, so that the next can use its memory."""
    while parts:
        yield parts.pop(0)


def _read_again(soundings: Batch, pieces: Pieces, tallies: list[_Tally]) -> Iterator[Evidence]:
    for part, tally in zip(_cache_sized(pieces(soundings)), tallies, strict=True):
        yield _masked(Evidence(part), tally.flags)


def _cache_sized(pieces: Iterable[Batch]) -> Iterator[Batch]:
    """Whole soundings, about `_LEVELS_IN_CACHE` levels at a time, with surfaces marked and no descents."""
    for piece in pieces:
        offsets = piece.ragged.offsets
        part_of_sounding = offsets[:-1] // _LEVELS_IN_CACHE
        cuts = [0, *np.flatnonzero(np.diff(part_of_sounding)) + 1, len(piece)]
        for first, end in pairwise(cuts):
            records = piece.records[first:end].reset_index(drop=True)
            ragged = Ragged(offsets[first : end + 1] - offsets[first])
            arrays = {name: values[offsets[first] : offsets[end]] for name, values in piece.arrays.items()}
            yield profiles.mark_surface(descents.dropped(Batch(SOUNDING, records, ragged, arrays)))


def _during(reports: Batch, soundings: Batch) -> Batch:
    times = soundings.times()
    return reports.take((reports.times() >= times.min() - DAY) & (reports.times() <= times.max() + DAY))


def _masked(evidence: Evidence, flags: list[Flag]) -> Evidence:
    masks = [(flag.row, flag.mask) for flag in flags if flag.severity is Severity.BAD]
    if not masks:
        return evidence
    return replace(evidence, batch=apply_masks(evidence.batch, masks), reported=evidence.reported or evidence.batch)


def _pressure_range(reported: Batch, flag: Flag) -> tuple[float | None, float | None]:
    """The bottom and top of a sounding's flagged levels, in hPa."""
    if reported.kind is not SOUNDING:
        return None, None
    pressure = reported["pressure_hpa"][reported.ragged.row(flag.row)][flag.mask.levels]
    if not np.isfinite(pressure).any():
        return None, None
    return round(float(np.nanmax(pressure)), 2), round(float(np.nanmin(pressure)), 2)
