"""When and where a flight began, from its header, its first row, its file's name and the user."""

import math
import re
from dataclasses import dataclass
from datetime import datetime, timedelta

from sondedb.etl.parsing import naming
from sondedb.etl.parsing.elevations import is_elevation
from sondedb.etl.parsing.line_records import NUMBER, full_year
from sondedb.etl.readers.flights.layout import Fact, Layout
from sondedb.etl.readers.table import numbers, times
from sondedb.observations import units

Facts = dict[Fact, str]

_NO_VALUE = re.compile(r"[\W_]*|unknown|none|n/?a|nan", re.IGNORECASE)
_NEAR_NOMINAL = timedelta(hours=3)
"""A launch further than this from an hour was not made for it."""
_DAY = timedelta(days=1)
_EPOCH = datetime(1970, 1, 1)
_SIX_NUMBERS = re.compile(r"(\d{4})[, \t]+(\d\d?)[, \t]+(\d\d?)[, \t]+(\d\d?)[: ]+(\d\d?)[: ]+(\d\d?)(?:\.\d*)?")
_SHORT_YEAR = re.compile(r"^(\d\d? [a-z]{3,9}) (\d\d)(?= )", re.IGNORECASE)
_MAY_START_WITH_YEAR = re.compile(r"\d\d-\d\d-\d\d(?!\d)")
"""With hyphens, the year comes first as often as last. With slashes or dots it seldom does."""
_DATE_IN_NAME = re.compile(r"(?<!\d)((?:19|20)\d\d)[-_]?(\d\d)[-_]?(\d\d)")


class Undated(Exception):
    """Why the flight's time is not known. `--time` would supply it."""


@dataclass(frozen=True)
class When:
    """In UTC. At least one of the two times is known."""

    launch: datetime | None
    nominal: datetime | None
    notice: str | None = None


def facts_in(header: str, layout: Layout) -> Facts:
    """What the header states, less placeholders such as ///// and `unknown`."""
    facts: Facts = {}
    for fact, pattern in layout.header.items():
        found = re.search(pattern, header, re.IGNORECASE | re.MULTILINE)
        if found is None:
            continue
        value = " ".join(found.groups("")).strip(' \t",;')
        if not _NO_VALUE.fullmatch(value):
            facts[fact] = value
        elif fact == "aircraft":
            facts[fact] = ""
    return facts


def place(facts: Facts) -> tuple[dict[str, float], list[str]]:
    """The `latitude`, `longitude` and `elevation_m` that the header has, and a notice for each that cannot be read."""
    found = {}
    notices = []
    for fact in ("latitude", "longitude", "elevation"):
        try:
            if fact == "elevation" and fact in facts:
                found["elevation_m"] = _metres(facts[fact])
            elif fact in facts:
                found[fact] = numbers.parse(facts[fact], ".", fact, "deg")
        except ValueError:
            notices.append(f"the {fact} in its header, {facts[fact]!r}, cannot be read and is left out")
    latitude = found.get("latitude", math.nan)
    longitude = found.get("longitude", math.nan)
    # A ground station that has not been told its position writes 0 N 0 E.
    if not (abs(latitude) <= 90 and abs(longitude) <= 360) or latitude == longitude == 0:
        found.pop("latitude", None)
        found.pop("longitude", None)
    if not is_elevation(found.get("elevation_m", 0)):
        del found["elevation_m"]
    return found, notices


def _metres(text: str) -> float:
    found = re.fullmatch(rf"({NUMBER}) *\[?([a-z]*)\]?", text.replace(",", "."), re.IGNORECASE)
    if found is None:
        raise ValueError(text)
    return float(found[1]) * units.conversion(found[2] or "m", "m").scale


def when(stamp: str, clock_s: float, given: datetime | None, file_name: str, layout: Layout) -> When:
    """The times of a flight. The user's prevails, unless it is the hour for which the launch was made.

    Parameters
    ----------
    stamp : the date and time of the launch as the file writes them, or "".
    clock_s : the time of day of the launch, or NaN. It serves where the date is missing or cannot be read.
    given : the user's `--time`.
    """
    hour = given or _hour_in(file_name, layout)
    try:
        launch = _launch(stamp, clock_s, hour, file_name)
    except Undated:
        if given is None:
            raise
        return _as_given(given, None)
    if hour and _is_on_the_hour(hour) and abs(launch - hour) <= _NEAR_NOMINAL:
        return When(launch, hour)
    if given and given != launch:
        return _as_given(given, f"--time replaces the launch time that it states, {launch:%Y-%m-%d %H:%M:%S}")
    return When(launch, None, None if given else _doubt_of_year(stamp, launch, file_name))


def _doubt_of_year(stamp: str, launch: datetime, file_name: str) -> str | None:
    """A notice if a date such as 15/06/20 could also start with its year, and the file's name does not settle it."""
    year_first = _parsed(stamp, "ymd")
    in_name = _date_in(file_name)
    if year_first in (None, launch) or (in_name and abs(launch - in_name) <= _DAY):
        return None
    return f"its launch time, {stamp!r}, is taken as {launch.isoformat()}: if its year comes first, give --time"


def _as_given(given: datetime, notice: str | None) -> When:
    if _is_on_the_hour(given):
        return When(None, given, notice)
    return When(given, None, notice)


def _is_on_the_hour(time: datetime) -> bool:
    return time.minute == 0 and time.second == 0


def _hour_in(file_name: str, layout: Layout) -> datetime | None:
    found = re.search(layout.hour_in_name, file_name, re.IGNORECASE) if layout.hour_in_name else None
    return naming.time_in(found[1]) if found else None


def _launch(stamp: str, clock_s: float, hour: datetime | None, file_name: str) -> datetime:
    """The launch time that the file states. If it has only a time of day, the day is that of the `hour` near it."""
    cause = "it does not say when it is from"
    if stamp:
        try:
            return _dated(stamp, hour or _date_in(file_name))
        except Undated as undated:
            cause = str(undated)
    if hour is None or not abs(clock_s) < 2 * _DAY.total_seconds():
        raise Undated(cause)
    launch = datetime.combine(hour, datetime.min.time()) + timedelta(seconds=round(clock_s))
    launch -= round((launch - hour) / _DAY) * _DAY
    if abs(launch - hour) > _NEAR_NOMINAL:
        raise Undated(f"it has no readable date, and starts at {launch:%H:%M}, far from the hour in its name")
    return launch


def _date_in(file_name: str) -> datetime | None:
    found = _DATE_IN_NAME.search(file_name)
    return naming.time_in("".join(found.groups()) + "12") if found else None


def _dated(stamp: str, near: datetime | None) -> datetime:
    """Ground stations write 04/02/18 in the order that they are set to. Only a time that it is `near` settles it."""
    if near:
        for order in ("dmy", "mdy", "ymd"):
            reading = _parsed(stamp, order)
            if reading and abs(reading - near) <= _DAY:
                return reading
    orders = ("dmy", "mdy", "ymd") if _MAY_START_WITH_YEAR.match(stamp) else ("dmy", "mdy")
    readings = {reading for order in orders if (reading := _parsed(stamp, order))}
    if not readings:
        raise Undated(f"its launch time, {stamp!r}, cannot be read")
    if len(readings) > 1:
        either = " or ".join(reading.isoformat() for reading in sorted(readings))
        raise Undated(f"its launch time, {stamp!r}, is {either}, as it does not show which number is the day")
    return readings.pop()


def time_of_day_s(text: str) -> float:
    """NaN unless the text is a time of day in UTC, with or without a date."""
    try:
        _, clock_s, offset_s = times.moment(text, "dmy")
    except ValueError:
        return math.nan
    return math.nan if abs(offset_s) > 0 else clock_s


def _parsed(stamp: str, order: str) -> datetime | None:
    """None unless it has both a date and a time of day."""
    if found := _SIX_NUMBERS.fullmatch(stamp):
        stamp = "{}-{}-{} {}:{:0>2}:{:0>2}".format(*found.groups())
    stamp = _SHORT_YEAR.sub(lambda found: f"{found[1]} {full_year(int(found[2]))}", stamp)
    try:
        day_s, clock_s, offset_s = times.moment(stamp, order)
        if not math.isnan(offset_s):
            clock_s -= offset_s
        return _EPOCH + timedelta(seconds=int(day_s + clock_s))
    except (ValueError, OverflowError):  # int() of NaN, too
        return None
