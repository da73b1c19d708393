"""Proving an archive whole: every hash is worked out again, and every count is counted again."""

import hashlib
import logging
import zlib
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from sondedb.errors import SondeError
from sondedb.etl.loading.preparing import with_derived
from sondedb.etl.sources import GZIP_WBITS
from sondedb.numerics.reasons import first_reason
from sondedb.numerics.types import Bools, Floats
from sondedb.observations.batch import Batch
from sondedb.observations.kinds import KINDS, SOUNDING, Kind
from sondedb.observations.load import LoadState
from sondedb.observations.masking import measured_names
from sondedb.progress import Progress, silent
from sondedb.qc.review import sampling, updating
from sondedb.qc.review.stored import read_reviews
from sondedb.results import datasets, products
from sondedb.store import Connection, Database, history, integrity, loads, records, soundings
from sondedb.store.results import Version, every_version
from sondedb.version import __version__

log = logging.getLogger(__name__)

_ROUNDING = 0.011
"""Derived values are stored to two decimals or more, and the last may round differently on another machine."""


class _Load(NamedTuple):
    """What the archive says about a file that it has loaded."""

    id: int
    name: str
    state: str
    sha256: str
    software: str
    record_counts: Mapping[str, int]
    """Of its `loaded`, `duplicate` and `refused` records."""


def verify(database: Database, progress: Progress = silent) -> dict[str, Any]:
    """The `problems` found, and how much was looked at. An unfinished load is no problem: nothing of it shows."""
    try:
        return _verify(database, progress)
    except (ValueError, TypeError, LookupError) as error:
        raise SondeError(
            f"{database.name} holds a value that cannot be read, so it may be damaged: {error!r}"
        ) from error


def _verify(database: Database, progress: Progress) -> dict[str, Any]:
    with database.read() as connection:
        problems = list(integrity.structural_faults(connection))
        garbled = next(integrity.garbled_text(connection), None)
        if garbled:  # the checks below could not read such a table
            raise SondeError(f"{database.name} is damaged: {garbled}. Go back to a backup")

        finished_loads = _finished_loads(connection)
        row_counts = integrity.rows_by_load(connection)
        kinds = integrity.kinds_by_load(connection)
        for load in progress(finished_loads, "Verifying"):
            for problem in _load_problems(connection, load, row_counts, kinds.get(load.id, [])):
                problems.append(f"{load.name} (load {load.id}): {problem}")

        problems += _verdict_problems(connection, damage_is_known=bool(problems))
        problems += _review_problems(connection)
        problems += sampling.problems(connection)
        for event_id in history.changed_ids(connection):
            problems.append(f"event {event_id} of the station history has been changed")

        versions = every_version(connection)
        for version in versions:
            for problem in _result_problems(connection, version):
                problems.append(f"{version}: {problem}")

        return {
            "ok": not problems,
            "problems": problems,
            "files": len(finished_loads),
            "records": sum(row_counts["loaded"][load.id] for load in finished_loads),
            "datasets": sum(version.kind == "dataset" for version in versions),
            "products": sum(version.kind == "product" for version in versions),
            "unfinished_loads": len(loads.unfinished(connection)),
        }


def _finished_loads(connection: Connection) -> list[_Load]:
    finished = []
    for row in loads.listing(connection).to_dict("records"):
        record_counts = {fate: row[f"records_{fate}"] for fate in ("loaded", "duplicate", "refused")}
        finished.append(_Load(row["id"], row["name"], row["state"], row["sha256"], row["software"], record_counts))
    return finished


def _load_problems(
    connection: Connection, load: _Load, row_counts: Mapping[str, Counter[int]], kinds: Iterable[Kind]
) -> Iterator[str]:
    yield from _miscounts(load, row_counts)
    if not _kept_copy_is_intact(connection, load):
        yield "the archive's copy of the file does not have the file's SHA-256"
    for kind in kinds:
        yield from _changed_records(connection, load, kind)


def _miscounts(load: _Load, row_counts: Mapping[str, Counter[int]]) -> Iterator[str]:
    for fate, expected in load.record_counts.items():
        counted = row_counts[fate][load.id]
        # A retracted file has handed over the records that other files hold too.
        handed_over = load.state == LoadState.RETRACTED and counted < expected
        if counted != expected and not handed_over:
            yield f"it should have {expected} {fate} records, but has {counted}"


def _kept_copy_is_intact(connection: Connection, load: _Load) -> bool:
    """True also if no copy was kept. The copy is the file itself if that was a gzip file, else the file gzipped."""
    packed_hash = hashlib.sha256()
    has_copy = False
    for piece in loads.pieces(connection, load.id):
        packed_hash.update(piece)
        has_copy = True
    if not has_copy or packed_hash.hexdigest() == load.sha256:
        return True

    unpacked_hash = hashlib.sha256()
    unpacker = zlib.decompressobj(GZIP_WBITS)
    with suppress(zlib.error):  # the hash of what could be unpacked decides
        for piece in loads.pieces(connection, load.id):
            unpacked_hash.update(unpacker.decompress(piece))
    return unpacked_hash.hexdigest() == load.sha256


def _changed_records(connection: Connection, load: _Load, kind: Kind) -> Iterator[str]:
    headers = integrity.as_stored(connection, kind, load.id)
    try:
        for piece in records.in_pieces(connection, headers):
            causes = first_reason(_record_faults(connection, load, piece))
            for row in np.flatnonzero(causes != ""):
                record = piece.records.iloc[row]
                yield f"{kind.name} {record['id']} (line {record['line']}) has been changed: {causes[row]}"
    except (ValueError, IndexError):
        yield f"the arrays of its {kind.plural} do not have the stated numbers of levels"


def _record_faults(connection: Connection, load: _Load, stored: Batch) -> dict[str, Bools]:
    """For each way in which a record can differ from what its values give, the records that do."""
    derived = with_derived(stored)
    faults = {"its values do not have its hash": derived.batch.texts("digest") != stored.texts("digest")}
    if stored.kind is SOUNDING and load.software == __version__:  # another release may derive them otherwise
        same_water = _agree(derived.batch.numbers("pw_mm"), stored.numbers("pw_mm"))
        faults["its precipitable water does not follow from its levels"] = ~same_water
        other_levels = _has_other_standard_levels(connection, stored, pd.DataFrame(derived.standard_levels))
        faults["its standard levels do not follow from its levels"] = other_levels
    return faults


def _has_other_standard_levels(connection: Connection, batch: Batch, derived: pd.DataFrame) -> Bools:
    """Which soundings' stored standard levels are not the derived ones, which name their sounding by its `row`."""
    sounding_ids = batch.records["id"].to_numpy()
    keys = ["sounding_id", "pressure_hpa"]
    derived = derived.assign(sounding_id=sounding_ids[derived["row"]]).drop(columns="row").set_index(keys)
    stored = integrity.standard_levels(connection, batch).set_index(keys)
    derived, stored = derived.align(stored)  # a level that one of them lacks becomes NaN there
    same_level = _agree(derived.to_numpy(float), stored.to_numpy(float)).all(axis=1)
    return np.isin(sounding_ids, derived.index.get_level_values("sounding_id")[~same_level])


def _agree(derived: Floats, stored: Floats) -> Bools:
    return np.isclose(derived, stored, rtol=0, atol=_ROUNDING, equal_nan=True)


def _verdict_problems(connection: Connection, *, damage_is_known: bool) -> list[str]:
    """The verdicts that do not follow from their flags and reviews.

    Damaged levels, flags or reviews keep a station's verdicts from being worked out again. That is a problem of its
    own only if no damage has been found that could explain it.
    """
    problems = []
    for station_id in records.fingerprints(connection, SOUNDING):
        try:
            problems += _changed_verdicts(connection, station_id)
        except (ValueError, IndexError, TypeError):
            if not damage_is_known:
                return [*problems, "the verdicts cannot be worked out again, because a flag or a review is damaged"]
    return problems


def _changed_verdicts(connection: Connection, station_id: int) -> list[str]:
    of_station = soundings.judged(connection, soundings.Filter(records.Scope([station_id])))
    changed = updating.changed_verdicts(connection, of_station)
    if not changed:
        return []
    stale = updating.stale_verdicts(connection)
    waiting_ids = set(updating.due_ids(connection))
    problems = []
    for row in changed:
        if row in stale:
            log.warning(
                "sounding %d was accepted after a repair: `sondedb qc` will withdraw the repair", row.sounding_id
            )
        elif row.sounding_id in waiting_ids:
            log.warning("an earlier review has not reached sounding %d yet: run `sondedb qc`", row.sounding_id)
        else:
            problems.append(f"sounding {row.sounding_id}: its verdict does not follow from its flags and reviews")
    return problems


def _review_problems(connection: Connection) -> Iterator[str]:
    """Reviews of other instruments that could not take effect. Those of soundings show in their verdicts."""
    for kind in KINDS.values():
        if kind is SOUNDING:
            continue
        try:
            stored = read_reviews(connection, kind)
        except (ValueError, TypeError):
            yield f"a review of {kind.plural} is damaged"
            continue
        for review in stored:
            if review.extent.variable not in (None, *measured_names(kind)):
                yield f"review {review.id}: {kind.plural} have no variable {review.extent.variable!r}"


def _result_problems(connection: Connection, version: Version) -> list[str]:
    if version.kind == "product":
        return products.damage(connection, version)
    if datasets.recomputed_hash(connection, version) != version.hash:
        return ["its members do not have its hash"]
    return []
