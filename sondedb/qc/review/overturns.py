"""What reviewers made of each flag, and how often they overturn each check."""

from collections.abc import Sequence
from enum import StrEnum

import numpy as np
import pandas as pd

from sondedb.observations.judgement import VARIABLES, Severity
from sondedb.observations.kinds import SOUNDING, Kind
from sondedb.qc.review import copies, instruments
from sondedb.qc.review.stored import Decision, StoredFlag, StoredReview, flags_from_table
from sondedb.store import Connection, records


class Outcome(StrEnum):
    """What the latest review that bears on a flag says of it."""

    AWAITING = "awaiting"
    FALSE = "false"
    """The values were accepted."""
    RIGHT = "right"
    """The values were rejected or repaired."""


def with_outcomes(connection: Connection, kind: Kind, flags: pd.DataFrame) -> pd.DataFrame:
    """Rows of `store.draws.every_flag`, with their `outcome` and the `first_review_id` that bears on each, or 0."""
    flagged = records.read_by_id(connection, kind, flags["record_id"].unique(), arrays=())
    if kind is SOUNDING:
        in_force = copies.reviews_in_force(connection, flagged)
    else:
        in_force = instruments.reviews_in_force(connection, flagged)

    outcomes = np.full(len(flags), Outcome.AWAITING.value, object)
    first_review_ids = np.zeros(len(flags), int)
    rows = np.flatnonzero(flags["record_id"].isin(list(in_force)))
    reviewed = flags.iloc[rows]
    for row, record_id, flag in zip(rows, reviewed["record_id"], flags_from_table(reviewed), strict=True):
        reviews = [review for review in in_force[record_id] if _bears_on(review, flag)]
        if reviews:
            outcome = Outcome.FALSE if reviews[-1].decision is Decision.ACCEPT else Outcome.RIGHT
            outcomes[row] = outcome.value
            first_review_ids[row] = reviews[0].id
    return flags.assign(outcome=outcomes, first_review_id=first_review_ids)


def overturns(flags: pd.DataFrame, checks: Sequence[str] | pd.Series) -> pd.DataFrame:
    """For each `check`, its `flags`, and how many of them are `bad`, `reviewed` and `overturned`.

    `flags` are from `with_outcomes`, and `checks` names the row that each counts in. `overturned_share` is of those
    reviewed, however they were picked.
    """
    counted = pd.DataFrame(
        {
            "check": np.asarray(checks, object),
            "flags": np.ones(len(flags), int),
            "bad": (flags["severity"] == Severity.BAD).to_numpy(int),
            "reviewed": (flags["outcome"] != Outcome.AWAITING).to_numpy(int),
            "overturned": (flags["outcome"] == Outcome.FALSE).to_numpy(int),
        }
    )
    table = counted.groupby("check", as_index=False).sum()
    share = table["overturned"] / table["reviewed"].where(table["reviewed"] > 0)
    return table.assign(overturned_share=share.round(3))


def _bears_on(review: StoredReview, flag: StoredFlag) -> bool:
    """Whether a review of the flag's record says anything about the flag."""
    if review.of_other_values:
        return False
    if review.decision is Decision.REPAIR:
        return review.repairs_flag(flag)
    extent = review.extent
    if not extent.includes_variable(flag.mask.variable):
        return False
    if flag.mask.variable not in VARIABLES or flag.bottom_hpa is None or flag.top_hpa is None:
        return not extent.has_layer  # the flag has no layer for the review's to meet
    bottom_hpa = np.inf if extent.bottom_hpa is None else extent.bottom_hpa
    top_hpa = extent.top_hpa or -np.inf  # a top of 0 hPa is the top of the sounding
    return bottom_hpa >= flag.top_hpa and top_hpa <= flag.bottom_hpa
