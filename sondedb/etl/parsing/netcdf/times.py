"""Times in netCDF files, as seconds since 1970 with NaN where they are missing.

The units are parsed here because the usual libraries misread some: they take ARM's "22:00:02 0:00" for midnight.
"""

import re
from datetime import date

import numpy as np

from sondedb.errors import FileRefused
from sondedb.etl.parsing.netcdf.file import File, Variable, spread
from sondedb.numerics.types import Floats, Times

_STEPS_S = {"nano": 1e-9, "micro": 1e-6, "milli": 1e-3, "ms": 1e-3, "s": 1, "min": 60, "h": 3600, "d": 86400}
_STEP = re.compile(
    r"(nano|micro|milli)seconds?|(ms)|(s)(?:ec(?:ond)?s?)?|(min)(?:ute)?s?|(h)(?:(?:ou)?rs?)?|(d)(?:ays?)?"
)
_MOMENT = re.compile(
    r"(?P<year>\d{1,4})[-/](?P<month>\d\d?)[-/](?P<day>\d\d?)"
    r"(?:[T ,]+(?P<hour>\d\d?)(?::(?P<minute>\d\d?)(?::(?P<second>\d\d?(?:\.\d*)?))?)?)?"
    r" *(?:Z|UTC|GMT)? *(?:(?P<sign>[-+ ])(?P<zone>\d\d?):?(?P<zone_minute>\d\d)?)?",
    re.IGNORECASE,
)
_DAY_FIRST = re.compile(r"^(\d\d?)\.(\d\d?)\.(\d{4})")
_PACKED_CLOCK = re.compile(r"^([-/\d]+[T ,]+)(\d\d)(\d\d)(\d\d)?(?!\d)", re.IGNORECASE)
"""HHMM or HHMMSS after the date. Without its colons it would pass for a zone."""
_FURTHEST_ZONE_H = 14
_REAL_CALENDARS = ("", "standard", "gregorian", "proleptic_gregorian", "julian")
"""PollyNET writes "julian" on ordinary dates."""
_EPOCH_DAY = date(1970, 1, 1).toordinal()


def moment(text: str, *, proleptic: bool = False) -> float:
    """In seconds since 1970, or NaN, from a date with any time and zone.

    As in CF, a date before the reform of 1582 is Julian, unless the calendar is `proleptic`.
    """
    text = _DAY_FIRST.sub(r"\3-\2-\1", text.strip())
    text = _PACKED_CLOCK.sub(lambda clock: f"{clock[1]}{clock[2]}:{clock[3]}:{clock[4] or '00'}", text)
    found = _MOMENT.fullmatch(text)
    if not found:
        return np.nan
    part = {name: float(value or 0) for name, value in found.groupdict().items() if name != "sign"}
    try:
        day = date(int(part["year"]), int(part["month"]), int(part["day"]))
    except ValueError:
        return np.nan
    if part["hour"] > 24 or part["minute"] > 59 or part["second"] >= 61 or part["zone"] > _FURTHEST_ZONE_H:
        return np.nan
    days = day.toordinal() - _EPOCH_DAY
    if day < date(1582, 10, 15) and not proleptic:
        year = day.year - (day.month < 3)
        days += year // 100 - year // 400 - 2
    zone_s = (3600 * part["zone"] + 60 * part["zone_minute"]) * (-1 if found["sign"] == "-" else 1)
    return 86400 * days + 3600 * part["hour"] + 60 * part["minute"] + part["second"] - zone_s


def step_s(unit: str) -> float:
    """The seconds in a unit such as "hours". NaN if it is no unit of time."""
    found = _STEP.fullmatch(unit.strip().lower())
    return _STEPS_S[next(filter(None, found.groups()))] if found else np.nan


def step_and_origin(variable: Variable) -> tuple[float, float]:
    """From a unit such as "hours since 2020-10-22", in seconds. Either is NaN if the unit does not give it."""
    step, _, origin = variable.unit.lower().partition(" since ")
    calendar = variable.attributes.text("calendar").lower()
    if calendar not in _REAL_CALENDARS:
        raise FileRefused(f"its variable {variable.name} follows the calendar {calendar}, whose dates are not real")
    return step_s(step), moment(origin, proleptic=calendar == "proleptic_gregorian")


def seconds(variable: Variable, like: Variable | None = None, *, origin: float = np.nan) -> Floats:
    """A time variable, in the shape of `like`. `origin` serves where its unit names none."""
    step, stated = step_and_origin(variable)
    origin = origin if np.isnan(stated) else stated
    if np.isnan(step + origin):
        raise FileRefused(
            f"the unit of its variable {variable.name}, {variable.unit!r}, does not say when: "
            "it should read like 'seconds since 2019-07-01 00:00:00'"
        )
    values = np.asarray(origin + step * variable.numbers())
    return spread(values, variable, like) if like else values


def usual_step(seconds: Floats) -> float:
    """The median time between samples, or NaN."""
    steps = np.diff(np.unique(seconds[np.isfinite(seconds)]))
    return float(np.median(steps).round()) if len(steps) else np.nan


def given(file: File) -> float:
    """The user's --time, or NaN."""
    return moment(file.options.time.isoformat()) if file.options.time else np.nan


def stamps(seconds: Floats) -> Times:
    """To the nearest second."""
    known = np.abs(seconds) < 1e12
    whole = np.floor(np.where(known, seconds, 0) + 0.5).astype(np.int64).astype("datetime64[s]")
    return np.where(known, whole, np.datetime64("NaT", "s"))
