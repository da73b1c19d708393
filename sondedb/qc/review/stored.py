"""Flags and reviews as the archive holds them, and how they are read from its tables."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from enum import Enum, StrEnum, auto
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from sondedb.numerics.types import Bools, Floats
from sondedb.observations.batch import Batch
from sondedb.observations.judgement import VARIABLES, Mask, Repair, Severity, repairs_from_json
from sondedb.observations.kinds import KINDS, SOUNDING, Kind
from sondedb.observations.matching import COPY_WINDOW
from sondedb.store import Connection, reviews, runs
from sondedb.store.reviews import Period

_PRESSURE_ROUNDING_HPA = 0.006
"""A flag's pressures are shown to 0.01 hPa. A layer that is copied from them must still hold the flag's levels."""


@dataclass(frozen=True)
class StoredFlag:
    """What a check found wrong with a record."""

    check_name: str
    severity: Severity
    message: str
    mask: Mask
    """The variable and the levels that it names. They are masked only if the flag is bad."""
    bottom_hpa: float | None = None
    top_hpa: float | None = None
    """The range of those levels' pressures. Both are None if no level has one."""
    proposal: Sequence[Repair] = ()
    """The values that would explain the flag. They are used only once a review says so."""


class Decision(StrEnum):
    """What a reviewer decides. The archive, the API and the command line call it the review's `verdict`."""

    ACCEPT = "accept"
    """Keep the values as reported, whatever the checks and earlier reviews say."""
    REJECT = "reject"
    """Mask the values, or leave the whole sounding out."""
    REPAIR = "repair"
    """Use the values that the flags propose."""
    UNDO = "undo"
    """Cancel an earlier review."""


class Copy(Enum):
    """How a copy of a launch stands to the copy that was reviewed."""

    SAME = auto()
    """It has the very values that were judged."""
    REISSUE = auto()
    """It has other values, in the same format."""
    OTHER_SOURCE = auto()
    """It is in another format."""


_PAST_TENSE = {Decision.ACCEPT: "Accepted", Decision.REJECT: "Rejected", Decision.REPAIR: "Repaired"}


class Extent(NamedTuple):
    """The part of a sounding that a review is about. None sets no limit."""

    variable: str | None = None
    bottom_hpa: float | None = None
    top_hpa: float | None = None

    @classmethod
    def of_flag(cls, variable: str, bottom_hpa: float, top_hpa: float) -> "Extent":
        """What a review must name to judge one flag of a sounding. The pressures are NaN if it has none."""
        if variable not in VARIABLES:
            return cls()
        if not 0 <= top_hpa <= bottom_hpa < np.inf:  # its levels have no pressure by which to name them
            return cls(variable)
        return cls(variable, float(bottom_hpa), float(top_hpa))

    @property
    def has_layer(self) -> bool:
        return self.bottom_hpa is not None or self.top_hpa is not None

    @property
    def is_whole_sounding(self) -> bool:
        return self.variable is None and not self.has_layer

    @property
    def variables(self) -> list[str]:
        return list(VARIABLES) if self.variable is None else [self.variable]

    def includes_variable(self, variable: str) -> bool:
        return self.variable is None or self.variable == variable

    def levels(self, pressure_hpa: Floats) -> Bools:
        """Which of a sounding's levels are in the layer. One without a pressure is, if it lies between two that are."""
        if not self.has_layer:
            return np.ones(len(pressure_hpa), bool)
        bottom_hpa = np.inf if self.bottom_hpa is None else self.bottom_hpa + _PRESSURE_ROUNDING_HPA
        top_hpa = self.top_hpa - _PRESSURE_ROUNDING_HPA if self.top_hpa else -np.inf
        inside = (pressure_hpa <= bottom_hpa) & (pressure_hpa >= top_hpa)
        from_first_inside = np.logical_or.accumulate(inside)
        up_to_last_inside = np.logical_or.accumulate(inside[::-1])[::-1]
        return np.asarray(inside | (np.isnan(pressure_hpa) & from_first_inside & up_to_last_inside))


@dataclass(frozen=True)
class StoredReview:
    """A person's decision on one record, or on all of a station's records of one kind in a period."""

    id: int
    decision: Decision
    extent: Extent
    reason: str
    reviewer: str
    station_id: int
    start: datetime
    end: datetime
    """Both ends are included. For a review of one record, both are its time."""
    digest: str | None = None
    """Of the reviewed sounding. None for a review of a period, or of another kind of observation."""
    repairs: Sequence[Repair] = ()
    """For `Decision.REPAIR`: what the flags proposed when the review was made."""
    is_undone: bool = False
    software: str = ""
    """The release that stored it."""
    kind: Kind = SOUNDING
    record_id: int | None = None
    """None for a review of a period."""
    instrument: str | None = None
    """The one instrument that a review of a period is limited to."""
    station_names: Sequence[str] = ()
    """What the station of a period is known by."""
    applied_to: Copy = Copy.SAME
    """Set by `copies.covering`, for each sounding that the review bears on."""

    @property
    def signed_reason(self) -> str:
        return f"{_PAST_TENSE[self.decision]} by {self.reviewer}: {self.reason}"

    @property
    def of_other_values(self) -> bool:
        return self.applied_to is not Copy.SAME

    @property
    def kept_other_values(self) -> bool:
        """Whether it accepted or repaired other values than those it is applied to, and so cannot vouch for them."""
        return self.of_other_values and self.decision is not Decision.REJECT

    @property
    def is_in_force(self) -> bool:
        return self.decision is not Decision.UNDO and not self.is_undone

    def repairs_flag(self, flag: StoredFlag) -> bool:
        """Whether it took up any of the values that the flag proposes."""
        return any(repair in self.repairs for repair in flag.proposal)

    def in_period(self, records: Batch) -> Bools:
        """Which of these records are at the review's station, from its start to its end."""
        times = records.times()
        is_within = (times >= np.datetime64(self.start)) & (times <= np.datetime64(self.end))
        return np.asarray(is_within & (records.numbers("station_id") == self.station_id))


def read_flags(
    connection: Connection,
    kind: Kind = SOUNDING,
    *,
    station_ids: Sequence[int] | None = None,
    sounding_ids: Sequence[int] | None = None,
) -> dict[int, list[StoredFlag]]:
    """The current flags by record id: bad before suspect, then from the ground up. Unflagged records are absent."""
    table = runs.flags(connection, kind, station_ids=station_ids, record_ids=sounding_ids)
    flags = defaultdict(list)
    for record_id, flag in zip(table["record_id"].tolist(), flags_from_table(table), strict=True):
        flags[int(record_id)].append(flag)
    return dict(flags)


def flags_from_table(table: pd.DataFrame) -> list[StoredFlag]:
    """A flag for each row of a table with the columns of `flag`."""
    return [
        StoredFlag(
            check_name=row["check_name"],
            severity=Severity(row["severity"]),
            message=row["message"],
            mask=Mask(row["variable"], _integer(row["first_level"]), _integer(row["last_level"])),
            bottom_hpa=row["bottom_hpa"],
            top_hpa=row["top_hpa"],
            proposal=repairs_from_json(row["proposal"]),
        )
        for row in _rows(table)
    ]


def read_reviews(connection: Connection, kind: Kind = SOUNDING, during: Period | None = None) -> list[StoredReview]:
    """The reviews of one kind of observation, of any time or `during` one, oldest first, in force or not."""
    if not reviews.any_of(connection, kind, during):  # as is usual, and this is asked once for each station
        return []
    return reviews_from_table(reviews.listing(connection, kind, during))


def in_force_near(connection: Connection, kind: Kind, start: datetime, end: datetime) -> list[StoredReview]:
    """The reviews in force, oldest first, that can bear on records from `start` to `end`, and perhaps some more."""
    return [review for review in read_reviews(connection, kind, widened(start, end)) if review.is_in_force]


def period_of(records: Batch) -> Period:
    """From the first of some records to the last."""
    return records.times().min().item(), records.times().max().item()


def widened(start: datetime, end: datetime) -> Period:
    """The times that the copies of a period's launches can have."""
    window = COPY_WINDOW.item()
    return max(start, datetime.min + window) - window, min(end, datetime.max - window) + window


def reviews_from_table(table: pd.DataFrame) -> list[StoredReview]:
    """A review for each row of `store.reviews.listing`."""
    return [_review_from_row(row) for row in _rows(table)]


def _review_from_row(row: dict[str, Any]) -> StoredReview:
    if row["record_id"] is None:
        start, end = row["start_time"], row["end_time"]
    else:
        start = end = row["record_time"]
    return StoredReview(
        id=int(row["id"]),
        decision=Decision(row["verdict"]),
        extent=Extent(row["variable"], row["bottom_hpa"], row["top_hpa"]),
        reason=row["reason"],
        reviewer=row["created_by"],
        station_id=int(row["station_id"]),
        start=pd.Timestamp(start).to_pydatetime(),
        end=pd.Timestamp(end).to_pydatetime(),
        digest=row["sounding_digest"],
        repairs=repairs_from_json(row["repairs"]),
        is_undone=row["undone_by"] is not None,
        software=row["software"],
        kind=KINDS[row["kind"]],
        record_id=_integer(row["record_id"]),
        instrument=row["instrument"],
        station_names=(row["station_names"] or "").splitlines(),
    )


def _rows(table: pd.DataFrame) -> list[dict[str, Any]]:
    """A table's rows by column name, with None for whatever is missing."""
    if table.empty:
        return []
    names = list(table)
    cells = table.to_numpy(object, copy=True)
    cells[pd.isna(cells)] = None
    return [dict(zip(names, values, strict=True)) for values in cells.tolist()]


def _integer(value: float | None) -> int | None:
    """A column of integers is read as floats if any of them is missing."""
    return None if value is None else int(value)
