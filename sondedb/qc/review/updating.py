"""Keeping the stored verdicts in step with the flags and reviews that they follow from.

Release 0.1.0 left a repair in force after an accept of the whole sounding. A verdict that it stored so is called stale
here: it is not damage, and the next check, load or review corrects it.
"""

import logging
from collections.abc import Sequence
from typing import Any

import numpy as np

from sondedb.observations.batch import Batch
from sondedb.observations.judgement import Status, to_json
from sondedb.observations.kinds import SOUNDING
from sondedb.qc.review import copies
from sondedb.qc.review.stored import StoredReview, read_flags, read_reviews, reviews_from_table
from sondedb.qc.review.verdicts import Verdict, decide
from sondedb.store import Connection, Database, records, reviews, runs, soundings
from sondedb.store.reviews import VerdictRow

log = logging.getLogger(__name__)

_RELEASE_WITH_STALE_VERDICTS = "0.1.0"


def update_verdicts(connection: Connection, batch: Batch) -> None:
    """Bring the stored verdicts of these soundings, which need no levels, up to date with their flags and reviews."""
    reviews.store_verdicts(connection, changed_verdicts(connection, batch))


def update_verdicts_after_reviews(connection: Connection, review_ids: Sequence[int]) -> None:
    """Let these new reviews take effect."""
    new_reviews = [
        review for review in reviews_from_table(reviews.by_id(connection, review_ids)) if review.kind is SOUNDING
    ]
    update_verdicts(connection, copies.within_reach(connection, new_reviews))
    _correct_stale_verdicts(connection)


def update_due_verdicts(database: Database) -> None:
    """Let the reviews follow the soundings that have come or gone, and the stations that have joined or parted.

    A load or a retraction notes that this is due, in its own transaction. So if it is cut off before it gets here,
    the next job that relies on verdicts catches up. An archive in which nothing is due is not written to.
    """
    with database.read() as connection:
        if not reviews.verdicts_are_due(connection):
            return
    with database.write() as connection:
        _correct_stale_verdicts(connection)
        update_verdicts(connection, records.read_by_id(connection, SOUNDING, due_ids(connection), arrays=()))
        reviews.set_verdicts_due(connection, False)


def correct_stale_verdicts(database: Database) -> None:
    """Store the right verdict in place of each stale one. An archive that has none is not written to."""
    with database.read() as connection:
        if not stale_verdicts(connection):
            return
    with database.write() as connection:
        _correct_stale_verdicts(connection)


def due_ids(connection: Connection) -> list[int]:
    """The soundings that `update_due_verdicts` has yet to reach: other reviews bear on them than their verdicts say."""
    if not reviews.verdicts_are_due(connection):
        return []
    in_force = [review for review in read_reviews(connection) if review.is_in_force]
    covering = copies.covering(connection, copies.within_reach(connection, in_force), in_force)
    today = {sounding_id: _joined_ids(of_sounding) for sounding_id, of_sounding in covering.items()}
    stored = reviews.reviewed_verdicts(connection)
    no_longer_reviewed = stored.keys() - today.keys()
    otherwise_reviewed = {sounding_id for sounding_id in today if today[sounding_id] != stored.get(sounding_id)}
    return sorted(no_longer_reviewed | otherwise_reviewed)


def changed_verdicts(connection: Connection, batch: Batch) -> list[VerdictRow]:
    """The verdicts that follow from these soundings' flags and reviews, where the stored ones differ.

    They are compared as they are stored, because a dataset's hash covers the very bytes of the masks and repairs.
    """
    stored = reviews.verdicts(connection, batch.records["id"].tolist())
    unchecked = _plain_columns(Status.UNCHECKED)  # which is what no row means
    changed = []
    for sounding_id, row in _decide_all(connection, batch).items():
        if sounding_id in stored:
            differs = row != stored[sounding_id]
        else:
            differs = row != (sounding_id, *unchecked)
        if differs:
            changed.append(row)
    return changed


def stale_verdicts(connection: Connection) -> list[VerdictRow]:
    """The right verdict of each sounding whose stored one is stale.

    Nothing else is excused: the stored verdict must be exactly what release 0.1.0 makes of the sounding's flags and
    reviews, and that release must have stored all those reviews.
    """
    station_ids = set(reviews.repairs_by_release(connection, _RELEASE_WITH_STALE_VERDICTS)["station_id"])
    if not station_ids:
        return []
    reviewed = soundings.judged(connection, soundings.Filter(records.Scope(sorted(station_ids)), reviewed=True))
    repaired = reviewed.take(reviewed.records["repairs"].notna().to_numpy())
    changed = changed_verdicts(connection, repaired)
    if not changed:
        return []

    stored = reviews.verdicts(connection, [row.sounding_id for row in changed])
    in_force = copies.reviews_in_force(connection, repaired)
    as_released = _decide_all(connection, repaired, repairs_outlast_accept=True)
    stale = []
    for row in changed:
        releases = {review.software for review in in_force.get(row.sounding_id, [])}
        if releases == {_RELEASE_WITH_STALE_VERDICTS} and stored[row.sounding_id] == as_released[row.sounding_id]:
            stale.append(row)
    return stale


def _correct_stale_verdicts(connection: Connection) -> None:
    corrected = stale_verdicts(connection)
    reviews.store_verdicts(connection, corrected)
    for row in corrected:
        log.warning("sounding %d was accepted after a repair, so that repair is now withdrawn", row.sounding_id)


def _decide_all(connection: Connection, batch: Batch, *, repairs_outlast_accept: bool = False) -> dict[int, VerdictRow]:
    """The verdict of each sounding, by its id."""
    sounding_ids = batch.records["id"].tolist()
    flags = read_flags(connection, sounding_ids=sounding_ids)
    in_force = copies.reviews_in_force(connection, batch)
    checked_ids = runs.checked(connection, sounding_ids)

    # Most soundings have neither flags nor reviews, and their levels need not be read.
    good = _plain_columns(Status.GOOD)
    unchecked = _plain_columns(Status.UNCHECKED)
    rows = {}
    for sounding_id in sounding_ids:
        columns = good if sounding_id in checked_ids else unchecked
        rows[sounding_id] = VerdictRow(sounding_id, *columns)

    flagged_or_reviewed = batch.take(np.isin(sounding_ids, [*flags, *in_force]))
    for piece in records.in_pieces(connection, flagged_or_reviewed, ["pressure_hpa", "temperature_k"]):
        for row, sounding_id in enumerate(piece.records["id"].tolist()):
            levels = piece.ragged.row(row)
            verdict = decide(
                piece["pressure_hpa"][levels],
                piece["temperature_k"][levels],
                flags.get(sounding_id, []),
                in_force.get(sounding_id, []),
                checked=sounding_id in checked_ids,
                repairs_outlast_accept=repairs_outlast_accept,
            )
            rows[sounding_id] = _as_row(sounding_id, verdict, in_force.get(sounding_id, []))
    return rows


def _plain_columns(status: Status) -> tuple[Any, ...]:
    """The columns after the id in the verdict of a sounding that has neither flags nor reviews."""
    return _as_row(0, Verdict(status), [])[1:]


def _joined_ids(in_force: Sequence[StoredReview]) -> str | None:
    return ",".join(str(review.id) for review in in_force) or None


def _as_row(sounding_id: int, verdict: Verdict, in_force: Sequence[StoredReview]) -> VerdictRow:
    return VerdictRow(
        sounding_id=sounding_id,
        status=verdict.status.value,
        reason=verdict.reason,
        masks=to_json(verdict.masks),
        repairs=to_json(verdict.repairs),
        score=verdict.score,
        review_id=verdict.review_id,
        review_ids=_joined_ids(in_force),
        reissued=verdict.reissued,
    )
