"""Which of a record's flags have been judged. A record awaits review until all of them have."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from sondedb.numerics.types import Floats
from sondedb.observations.judgement import VARIABLES
from sondedb.qc.review import copies
from sondedb.qc.review.stored import Decision, Extent, StoredFlag, StoredReview, read_flags
from sondedb.store import Connection, records, soundings


def decision_on_flag(flag: StoredFlag, reviews: Sequence[StoredReview], pressure_hpa: Floats) -> Decision | None:
    """The latest decision on a sounding's flag, or None while any of its levels has none.

    `reviews` are those in force, oldest first, and `pressure_hpa` is of the sounding's levels as reported.
    """
    variable = flag.mask.variable
    flagged = np.zeros(len(pressure_hpa), bool)
    flagged[flag.mask.levels] = True
    if flag.bottom_hpa is not None and flag.top_hpa is not None:
        # A level at the layer's edge may have no pressure, by which a review could name it.
        flagged &= Extent.of_flag(variable, flag.bottom_hpa, flag.top_hpa).levels(pressure_hpa)

    awaiting = flagged.copy()
    decision = None
    for review in reviews:
        if review.kept_other_values:
            continue
        if review.decision is Decision.REPAIR:
            is_of_flag = review.repairs_flag(flag)
            judged = flagged
        else:
            judged = flagged & review.extent.levels(pressure_hpa)
            is_of_variable = variable in VARIABLES and review.extent.includes_variable(variable)
            is_of_flag = review.extent.is_whole_sounding or (is_of_variable and bool(judged.any()))
        if is_of_flag:
            awaiting &= ~judged
            decision = review.decision
    return None if awaiting.any() else decision


def decision_on_record_flag(flag: StoredFlag, reviews: Sequence[StoredReview]) -> Decision | None:
    """As `decision_on_flag`, for another instrument's record, which is reviewed whole or by variable."""
    of_flag = [review for review in reviews if review.extent.includes_variable(flag.mask.variable)]
    return of_flag[-1].decision if of_flag else None


def with_partly_judged(connection: Connection, where: soundings.Filter) -> soundings.Filter:
    """A filter for unreviewed soundings, widened to those that have a review and yet a flag that awaits one."""
    if where.reviewed is not False:
        return where
    candidates = soundings.flagged_and_reviewed_in_part(connection, replace(where, reviewed=True))
    if not len(candidates):
        return where
    flags = read_flags(connection, sounding_ids=candidates.records["id"].tolist())
    in_force = copies.reviews_in_force(connection, candidates)
    sounding_ids = []
    for piece in records.in_pieces(connection, candidates, ["pressure_hpa"]):
        for row, sounding_id in enumerate(piece.records["id"].tolist()):
            pressure_hpa = piece["pressure_hpa"][piece.ragged.row(row)]
            reviews = in_force.get(sounding_id, [])
            if any(decision_on_flag(flag, reviews, pressure_hpa) is None for flag in flags[sounding_id]):
                sounding_ids.append(sounding_id)
    return replace(where, partly_judged_ids=sounding_ids)
