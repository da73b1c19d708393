"""Times as people give them. Inside sondedb every time is UTC, in whole seconds, with no zone attached."""

import re
from datetime import UTC, date, datetime, timedelta
from typing import NamedTuple

import numpy as np

from sondedb.errors import UsageError
from sondedb.numerics.types import Floats, Ints, Times

Moment = str | date | datetime

SYNOPTIC_HOURS = (0, 6, 12, 18)
SYNOPTIC_WINDOW_S = 2 * 3600
"""A sounding belongs to the synoptic hour that is at most this far from its time."""
_SYNOPTIC_STEP = np.timedelta64(6, "h")

_DASHED_PERIOD = re.compile(r"(\d{4})(?:-(?!00)(\d\d)(?:-(?!00)(\d\d))?)?")  # 2015, 2015-12 or 2015-12-09
_COMPACT_DATE = re.compile(r"(\d{4})(?!00)(\d\d)(?!00)(\d\d)")  # 20151209


class _Period(NamedTuple):
    """A year, a month or a day. A part that is not given is 0."""

    year: int
    month: int
    day: int

    def first_second(self) -> datetime:
        return datetime(self.year, self.month or 1, self.day or 1)

    def last_second(self) -> datetime:
        start = self.first_second()
        if self.day:
            next_start = start + timedelta(days=1)
        elif self.month:
            next_start = (start + timedelta(days=31)).replace(day=1)
        else:
            next_start = start.replace(year=self.year + 1)
        return next_start - timedelta(seconds=1)


def now() -> datetime:
    return datetime.now(UTC).replace(tzinfo=None, microsecond=0)


def parse_time(given: Moment, *, end: bool = False) -> datetime:
    """An ISO 8601 year, month, date or date-time, as a time in UTC. One with no zone is taken to be in UTC.

    A year, month or date means its first second, or with `end`, its last.
    """
    text = given.strip() if isinstance(given, str) else given.isoformat()
    try:
        match = _DASHED_PERIOD.fullmatch(text) or _COMPACT_DATE.fullmatch(text)
        if match is None:
            return _parse_date_time(text)
        year, month, day = match.groups(default="0")
        period = _Period(int(year), int(month), int(day))
        return period.last_second() if end else period.first_second()
    except (ValueError, OverflowError):
        raise UsageError(f"{text!r} is not a time: write 2015-12-09 or 2015-12-09T12:00 (UTC)") from None


def precision_of(given: Moment) -> str:
    """Whether what `parse_time` reads is only a "year", a "month" or a "day", or has a "time"."""
    text = given.strip() if isinstance(given, str) else given.isoformat()
    match = _DASHED_PERIOD.fullmatch(text) or _COMPACT_DATE.fullmatch(text)
    if match is None:
        return "time"
    _, month, day = match.groups()
    if day:
        return "day"
    return "month" if month else "year"


def _parse_date_time(text: str) -> datetime:
    time = datetime.fromisoformat(text)
    if time.tzinfo:
        time = time.astimezone(UTC)
    return time.replace(tzinfo=None, microsecond=0)


def synoptic_times(times: Times) -> Times:
    """Whichever 00, 06, 12 or 18 UTC is within two hours of each time, or NaT. 23 UTC belongs to the next day."""
    nearest = _nearest_synoptic_times(times)
    is_near = np.abs(times - nearest) <= np.timedelta64(SYNOPTIC_WINDOW_S, "s")
    return np.where(is_near, nearest, np.datetime64("NaT", "s"))


def synoptic_hour(times: Times) -> Floats:
    """The hour of each of the `synoptic_times`, or NaN."""
    synoptic = synoptic_times(times)
    return np.asarray((synoptic - synoptic.astype("datetime64[D]")) / np.timedelta64(1, "h"))


def nearest_synoptic_hour(times: Times) -> Ints:
    """Whichever of 0, 6, 12 and 18 UTC is nearest to each time, however far that is."""
    nearest = _nearest_synoptic_times(times)
    return np.asarray((nearest - nearest.astype("datetime64[D]")) // np.timedelta64(1, "h"))


def _nearest_synoptic_times(times: Times) -> Times:
    epoch = np.datetime64(0, "s")
    return np.asarray(epoch + (times - epoch + _SYNOPTIC_STEP / 2) // _SYNOPTIC_STEP * _SYNOPTIC_STEP)


def months_spanning(times: Times) -> Times:
    """Every month from that of the earliest time to that of the latest, as datetime64[M]."""
    months = times.astype("datetime64[M]")
    return np.arange(months.min(), months.max() + np.timedelta64(1, "M"))


def days_in_month(months: Times) -> Ints:
    """The number of days in each month, given as datetime64[M]."""
    next_first_days = (months + np.timedelta64(1, "M")).astype("datetime64[D]")
    return np.asarray((next_first_days - months).astype(np.int64))


def calendar(year: Floats, month: Floats, day: Floats) -> Times:
    """Midnight of each date, or NaT where there is no such date. Months and days count from 1."""
    in_range = (year >= 1) & (year <= 9999) & (month >= 1) & (month <= 12) & (day >= 1) & (day <= 31)
    months_since_1970 = np.where(in_range, 12 * (year - 1970) + month - 1, 0).astype(np.int64)
    days_into_month = np.where(in_range, day - 1, 0).astype(np.int64)
    months = months_since_1970.astype("datetime64[M]")
    dates = months + days_into_month.astype("timedelta64[D]")
    stays_in_month = dates.astype("datetime64[M]") == months  # 30 February does not
    return np.where(in_range & stays_in_month, dates, np.datetime64("NaT", "s")).astype("datetime64[s]")
