"""Soundings that are filed twice, under two times. The constants are empirical choices."""

from collections.abc import Iterator
from typing import Annotated

import numpy as np

from sondedb.numerics import robust
from sondedb.numerics.ragged import Ragged
from sondedb.numerics.types import Floats, Ints
from sondedb.observations import matching
from sondedb.observations.judgement import Severity
from sondedb.qc.check import Evidence, Findings, check
from sondedb.qc.fingerprints import NO_FINGERPRINT, PARTS, Hashes
from sondedb.qc.station_record import StationRecord

_PARTIAL = [part for part in PARTS if part.variables != ("sounding",)]
"""The parts whose copy leaves the rest of the sounding usable."""
_NEAR_IN_TIME = np.timedelta64(48, "h")
"""Within this, both times have much the same weather, so a better fit says less and `near_ratio` applies."""
_REPEATED_MESSAGE_COPIES = 4
"""So many alike are a message that was repeated day after day, which began with the first."""
_SAME_LAUNCH = np.timedelta64(90, "m")
"""Identical soundings this close are one launch, under its nominal time and its time of release."""
_FIT_WINDOW = np.timedelta64(49, "h")
"""The soundings that a fit is judged by: two days on each side, and an hour for late launches."""
_FULL_WEIGHT_HOURS = 6
"""Their weights fall as 1 / hours², but one that is nearer than this does not outweigh all the others."""
_MISFIT_K_PER_UNIT = {"temperature_k": 1, "near_ground_k": 1, "wind_speed_ms": 0.3}
"""The grids that are compared, and what a unit of each counts for."""


@check(version=3, source="IGRA's test for duplicate soundings", late=True)
def copied_sounding(
    evidence: Evidence,
    *,
    near_ratio: Annotated[float, "ratio: how much worse the earlier must fit, within two days, to be the copy"] = 1.8,
    far_ratio: Annotated[float, "ratio: the same, for launches further apart"] = 1.05,
) -> Findings:
    """The values, or a part of them, are those of another launch of the station.

    A copy of all the values, or of the tropospheric temperatures, is rejected. A copy of the standard levels, of their
    winds or of the stratosphere is masked.

    The later of the two is the copy, unless the earlier fits clearly worse between its neighbours in time.
    """
    record = evidence.record
    has_fingerprint = (record.fingerprints[:, evidence.rows] != NO_FINGERPRINT).any(axis=0)
    has_other_launches = len(record.times) > 1
    findings = Findings(evidence.batch, tested=has_fingerprint & has_other_launches)
    of_whole, *of_parts = record.shared("copies", lambda: _originals(record, near_ratio, far_ratio))
    row_in_batch = {int(record_row): row for row, record_row in enumerate(evidence.rows)}

    def when(record_row: int) -> str:
        return f"{record.times[record_row].item():%Y-%m-%d %H:%M} UTC"

    for copy in sorted(of_whole.keys() & row_in_batch):
        findings.flag_record(
            row_in_batch[copy], "sounding", Severity.BAD, f"A copy of the sounding of {when(of_whole[copy])}."
        )
    for part, originals in zip(_PARTIAL, of_parts, strict=True):
        for copy in sorted(originals.keys() & row_in_batch):
            message = f"Its {part.label} are a copy of those of {when(originals[copy])}."
            for variable in part.variables:
                findings.flag_pressures(row_in_batch[copy], part.layer_hpa, variable, Severity.BAD, message)
    return findings


def _originals(record: StationRecord, near_ratio: float, far_ratio: float) -> list[dict[int, int]]:
    """The row of its original for the row of each copy: first of whole soundings, then of each of `_PARTIAL`."""
    of_all_values, *hashes_of_parts = record.fingerprints
    of_whole = _originals_by(record, of_all_values, near_ratio, far_ratio)
    partial_hashes = []
    for part, hashes in zip(PARTS, hashes_of_parts, strict=True):
        if part in _PARTIAL:
            partial_hashes.append(hashes.copy())
        else:
            of_whole = _originals_by(record, hashes, near_ratio, far_ratio) | of_whole
    # Where two hashes make each of a pair the copy of the other, the earlier is the original.
    earlier_of_pairs = [row for row, other in of_whole.items() if of_whole.get(other) == row and row < other]
    for row in earlier_of_pairs:
        del of_whole[row]
    for hashes in partial_hashes:
        hashes[list(of_whole)] = NO_FINGERPRINT
    return [of_whole, *(_originals_by(record, hashes, near_ratio, far_ratio) for hashes in partial_hashes)]


def _originals_by(record: StationRecord, hashes: Hashes, near_ratio: float, far_ratio: float) -> dict[int, int]:
    originals = {}
    for alike in _identical_groups(hashes):
        original = _choose_original(record, alike, near_ratio, far_ratio)
        for copy in _other_launches(record, alike, original):
            originals[int(copy)] = int(alike[original])
    return originals


def _identical_groups(hashes: Hashes) -> Iterator[Ints]:
    """The rows, in order of time, of each set of two or more soundings that have one hash."""
    order = np.argsort(hashes, kind="stable")
    repeats_previous = np.append(False, np.diff(hashes[order]) == 0)
    seconds, lasts = Ragged.of_lengths([len(order)]).runs(repeats_previous)
    for second, last in zip(seconds, lasts, strict=True):
        if hashes[order[second]] != NO_FINGERPRINT:
            yield order[second - 1 : last + 1]


def _choose_original(record: StationRecord, alike: Ints, near_ratio: float, far_ratio: float) -> int:
    """Its place in `alike`: the first, unless another fits its own time clearly better."""
    if len(alike) >= _REPEATED_MESSAGE_COPIES:
        return 0
    misfit_k = np.array([_misfit_k(record, row, alike) for row in alike])
    best = int(np.argmin(np.where(np.isnan(misfit_k), np.inf, misfit_k)))
    is_near = record.times[alike[best]] - record.times[alike[0]] <= _NEAR_IN_TIME
    ratio = near_ratio if is_near else far_ratio
    return best if misfit_k[0] > ratio * misfit_k[best] else 0


def _other_launches(record: StationRecord, alike: Ints, original: int) -> Ints:
    """The rows of `alike` that are not the launch at the place `original`. One launch from two sources is no copy."""
    headers = record.headers.take(alike)
    times = record.times[alike]
    # An aircraft drops its sondes minutes apart.
    is_same_launch = (np.abs(times - times[original]) <= _SAME_LAUNCH) & (headers.texts("platform") != "aircraft")
    is_same_launch[original] = True
    one, other = matching.twins(headers)
    is_same_launch[one[other == original]] = True
    is_same_launch[other[one == original]] = True
    return np.asarray(alike[~is_same_launch])


def _misfit_k(record: StationRecord, row: int, alike: Ints) -> float:
    """A sounding's mean departure from those around its time, but for the ones that are identical to it."""
    time = record.times[row]
    start = np.searchsorted(record.times, time - _FIT_WINDOW)
    end = np.searchsorted(record.times, time + _FIT_WINDOW)
    neighbours = np.setdiff1d(np.arange(start, end), alike)
    hours_apart = np.abs(record.times[neighbours] - time) / np.timedelta64(1, "h")
    weights = 1 / np.maximum(hours_apart, _FULL_WEIGHT_HOURS) ** 2
    departures_k = []
    for name, k_per_unit in _MISFIT_K_PER_UNIT.items():
        departures_k.append(np.abs(_departure(record, name, row, neighbours, weights)) * k_per_unit)
    return float(robust.known_mean(np.concatenate(departures_k)))


def _departure(record: StationRecord, name: str, row: int, neighbours: Ints, weights: Floats) -> Floats:
    """On each level of a grid, a row less the weighted mean of its neighbours; without any, less the season's median.

    Where all of them have a median for their season and hour, anomalies are compared, which removes the daily cycle.
    """
    rows = np.append(row, neighbours)
    usual = record.normal(name).median[rows]
    has_normal = np.isfinite(usual).all(axis=0)
    anomalies = record.grids[name][rows] - np.where(has_normal, usual, 0)
    of_row, of_neighbours = anomalies[0], anomalies[1:]

    total_weight = np.where(np.isfinite(of_neighbours), weights[:, None], 0).sum(axis=0)
    expected = np.nansum(weights[:, None] * of_neighbours, axis=0) / np.where(total_weight > 0, total_weight, np.nan)
    expected[np.isnan(expected) & has_normal] = 0
    return np.asarray(of_row - expected)
