"""Times as people give them. Inside sondedb every time is UTC, in whole seconds, with no zone attached."""

import re
from datetime import UTC, date, datetime, timedelta

import numpy as np

from sondedb.errors import UsageError
from sondedb.numerics.types import Floats, Times

Moment = str | date | datetime


def now() -> datetime:
    return datetime.now(UTC).replace(tzinfo=None, microsecond=0)


def parse_time(given: Moment, *, end: bool = False) -> datetime:
    """An ISO 8601 year, month, date or date-time. With `end`, a year, month or date means its last second."""
    text = given.strip() if isinstance(given, str) else given.isoformat()
    try:
        if match := re.fullmatch(r"(\d{4})(?:-(\d\d)(?:-(\d\d))?)?|(\d{4})(\d\d)(\d\d)", text):
            year, month, day = ([int(part) for part in match.groups() if part] + [0, 0])[:3]
            if match[2] == "00" or match[3] == "00":
                raise ValueError
            first = datetime(year, month or 1, day or 1)
            if not end:
                return first
            following = first + timedelta(1 if day else 31 if month else 366)
            return (following if day else following.replace(day=1)) - timedelta(seconds=1)
        time = datetime.fromisoformat(text)
        return (time.astimezone(UTC) if time.tzinfo else time).replace(tzinfo=None, microsecond=0)
    except (ValueError, OverflowError):
        raise UsageError(f"{text!r} is not a time: write 2015-12-09 or 2015-12-09T12:00 (UTC)") from None


def calendar(year: Floats, month: Floats, day: Floats) -> Times:
    """Midnight of each date, or NaT where there is no such date."""
    valid = (year >= 1) & (year <= 9999) & (month >= 1) & (month <= 12) & (day >= 1) & (day <= 31)
    months = np.where(valid, 12 * (year - 1970) + month - 1, 0).astype(np.int64).astype("datetime64[M]")
    dates = months + np.where(valid, day - 1, 0).astype(np.int64).astype("timedelta64[D]")
    valid &= dates.astype("datetime64[M]") == months
    return np.where(valid, dates, np.datetime64("NaT")).astype("datetime64[s]")
