"""Dates and times as people write them. A date that can be read two ways is refused, unless its column settles it.

A time column's unit may be a zone (`UTC+10`, `Australia/Brisbane`), an order (`DD/MM/YYYY`), both with a space between
them, `excel`, `unix`, or a count such as `hours since 1997-06-18`.
"""

import math
import re
from dataclasses import replace
from datetime import date, datetime
from functools import partial
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from sondedb.errors import FileRefused, UsageError
from sondedb.etl.parsing.line_records import NUMBER, full_year
from sondedb.etl.parsing.text import month_number
from sondedb.etl.readers.table import header
from sondedb.etl.readers.table.sheet import Sheet
from sondedb.numerics.types import Floats, Times
from sondedb.observations.times import calendar, parse_time

PARTS = ("year", "month", "day", "hour", "minute", "second")

_DAY_S = 86_400
_EPOCH = date(1970, 1, 1)
_CLOCK = (
    r"(?P<hour>\d\d?)(?:(?:[:h]|(?<=\d\d))(?P<minute>\d\d)(?::?(?P<second>\d\d(?:[.,]\d+)?))?)? ?(?P<half>[ap]m)?"
    r" ?(?P<zone>z|utc|gmt|(?:utc|gmt)?[-+]\d\d?(?::?\d\d)?)?"
)
_DATES = (
    r"(?P<year>\d{4})[-/.](?P<month>\d\d?)[-/.](?P<day>\d\d?)(?!\d)",
    r"(?P<year>\d{4})[-/ ](?P<name>[a-z]{3,9})[-/ ](?P<day>\d\d?)(?!\d)",
    r"(?P<year>\d{4})(?P<month>\d\d)(?P<day>\d\d)",
    r"(?P<day>\d\d?)\.(?P<month>\d\d?)\.(?P<year>\d{4})(?!\d)",
    r"(?P<first>\d\d?)[-/.](?P<middle>\d\d?)[-/.](?P<last>\d{4}|\d\d)(?!\d)",
    r"(?P<day>\d\d?)[-./ ]*(?P<name>[a-z]{3,9})[-./, ]*(?P<year>\d{4})(?!\d)",
    r"(?P<name>[a-z]{3,9})\.? (?P<day>\d\d?),? (?P<year>\d{4})(?!\d)",
)
_PATTERNS = [re.compile(rf"{day}(?:[t_, ]*{_CLOCK})?") for day in _DATES] + [re.compile(_CLOCK)]
_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? ")
_CLOCK_FIRST = re.compile(r"^(\d\d?(?::?\d\d){0,2} ?(?:z|utc|gmt)|\d\d?(?::\d\d){1,2}),? (\w.*\d{4}.*)$")
_YEAR_LAST = re.compile(r"^([a-z]{3} \d\d?) (\d\d:\d\d:\d\d(?: utc| gmt)?) (\d{4})$")
_COUNTS = {"excel": "days since 1899-12-30", "unix": "seconds since 1970-01-01"}
_STEPS_S = {"second": 1, "minute": 60, "hour": 3600, "day": _DAY_S}
_FORMAT = re.compile(
    r"(?:yy|mm|mon|dd|hh|ss|iso-?8601|iso|8601)(?:[-/:._tz]?(?:yy|mm|m|mon|dd|hh|ss|z))*|y-m-d|h:m(?::s)?",
    re.IGNORECASE,
)


def nominal(sheet: Sheet, numbers: dict[str, Floats], start: datetime | None) -> Times | None:
    """Each row's time, from a column of times, of dates, of both, or of years, months and so on.

    None if the table has no dates. `start` then supplies the date for a column of times of day.
    """
    names: list[str] = [name for name in ("time", "date") if name in sheet.columns]
    day, clock, offset = np.full((3, len(sheet)), np.nan)
    for name in names:
        found = _moments(sheet, name)
        sheet.decisions[f"{name} has days, times of day"] = np.isfinite(found[:2]).any(axis=1).tolist()
        day, clock, offset = np.where(np.isnan([day, clock, offset]), found, [day, clock, offset])
    if all(name in numbers for name in PARTS[:3]) and np.isnan(day).all():
        day = (calendar(numbers["year"], numbers["month"], numbers["day"]) - np.datetime64(0, "s")) / np.timedelta64(
            1, "s"
        )
    elif np.isnan(day).all() and (np.isfinite(clock).any() or not names):
        if start is None or not names:
            return None
        steps_s = pd.Series(clock).ffill().diff().to_numpy()
        midnights = np.cumsum(steps_s < -_DAY_S / 2)
        day = ((start.date() - _EPOCH).days + midnights) * float(_DAY_S)
        day = np.where(np.isnan(clock), np.nan, day)
    if "hour" in numbers and not np.nan_to_num(clock).any():
        sheet.decisions["hours have their own column"] = True
        clock = sum((_STEPS_S[name] * numbers[name] for name in PARTS[3:] if name in numbers), np.zeros(len(sheet)))
        day = np.where((clock >= 0) & (clock <= _DAY_S), day, np.nan)
    elif len(names) == 2 and np.isfinite(clock).any():  # else both hold dates, as midnight is often written
        day = np.where(np.isnan(clock), np.nan, day)
    times = _utc(sheet, names, day + np.nan_to_num(clock), offset)
    sheet.blame(np.isnat(times), "the row has no valid date and time")
    return times


def are_days(sheet: Sheet) -> bool:
    """Whether the table has dates, but no time of day for them."""
    names = sheet.columns.keys() & {"time", "date"}
    return "hour" not in sheet.columns and all(np.isnan(_moments(sheet, name)[1]).all() for name in names)


def launch(sheet: Sheet, near: Times | None) -> Times:
    """A launch time with no date is the one nearest the nominal time, or else on the row's day."""
    day, clock, offset = _moments(sheet, "launch_time")
    if near is None:
        return _utc(sheet, ["launch_time"], day + np.nan_to_num(clock), offset)

    def on_day_of(undated_day_s: Floats) -> Floats:
        return np.asarray(np.where(np.isnan(day), undated_day_s, day) + np.nan_to_num(clock))

    near_s = (near - np.datetime64(0, "s")) / np.timedelta64(1, "s")
    if are_days(sheet):
        days = np.where(np.isnan(clock), np.nan, np.round(near_s / _DAY_S))
        return _utc(sheet, ["launch_time"], on_day_of(days * _DAY_S), offset)
    days = np.round((near_s - clock) / _DAY_S)
    # The clock may be a local one, so the nearest day is known only once its offset from UTC is.
    first_guess = _utc(replace(sheet, faults={}), ["launch_time"], on_day_of(days * _DAY_S), offset)
    days += np.nan_to_num(np.round((near - first_guess) / np.timedelta64(1, "D")))
    return _utc(sheet, ["launch_time"], on_day_of(days * _DAY_S), offset)


def _moments(sheet: Sheet, name: str) -> Floats:
    """In seconds, as (3, row): the start of the day, the time of day and the offset from UTC, each NaN if not given."""
    unit = (sheet.columns[name].column.unit or "").lower()
    if unit in ("mm", "ss", "mm:ss"):
        column = sheet.columns[name].column
        sheet.lacks.append(f"{column.label} is in {unit}, so it is no time of day: give {column.option}{header.SKIP}")
    if counted := re.fullmatch(r"(second|minute|hour|day)s? since (.+?)(?: utc)?", _COUNTS.get(unit, unit)):
        try:
            origin = (parse_time(counted[2].upper()) - datetime(1970, 1, 1)).total_seconds()
        except UsageError as error:
            raise FileRefused(f"the unit of {sheet.columns[name].column.label}: {error}") from None
        parse = partial(_counted, origin=origin, step=_STEPS_S[counted[1]])
    else:
        order = sheet.decisions[f"order of {name}"] = _order(sheet, name, unit)
        width = sheet.decisions[f"digits in {name}"] = _clock_width(sheet.columns[name].distinct)
        parse = partial(_padded_moment, order=order, width=width)
    return sheet.decode(name, parse, (math.nan,) * 3).reshape(-1, 3).T


def _clock_width(cells: list[str]) -> int:
    """4 for a column of HHMM, 6 for one of HHMMSS, else 0. Beside 1215, a bare 15 is 00:15 that has lost its zeros."""
    widest = max((len(cell) for cell in cells if cell.isdigit()), default=0)
    return {3: 4, 4: 4, 6: 6}.get(widest, 0)


def _padded_moment(cell: str, order: str, width: int) -> tuple[float, ...]:
    return moment(cell.zfill(width) if cell.isdigit() else cell, order)


def _counted(cell: str, origin: float, step: float) -> tuple[float, ...]:
    if not re.fullmatch(NUMBER, cell := cell.replace(",", ".")):
        raise ValueError("which is not a number")
    days, clock = divmod(round(origin + step * float(cell)), _DAY_S)
    return days * float(_DAY_S), clock, math.nan


def _stated_order(unit: str) -> str:
    """From a unit in small letters, such as "gmt dd/mm/yyyy hh:mm"; "" if it has no date."""
    if "dd" not in unit or "yy" not in unit:
        return ""
    if unit.index("yy") < unit.index("dd"):
        return "ymd"
    # An m elsewhere in the unit is a zone's or a clock's.
    return "dmy" if re.search(r"dd[-/. ]*m", unit) else "mdy"


def _order(sheet: Sheet, name: str, unit: str) -> str:
    """In which order a date such as 01/02/2024 has its day, month and year."""
    if stated := _stated_order(unit):
        return stated
    cells = sheet.columns[name]
    option = cells.column.option
    if (serial := next(filter(None, cells.distinct), "")) and re.fullmatch(r"\d{5}([.,]\d+)?", serial):
        sheet.lacks.append(f"{sheet.example(name, serial)}: if that is a spreadsheet's day number, give {option}excel")
    dates = [found for cell in cells.distinct if (found := _match(cell)) and found.groupdict().get("first")]
    day_first = any(int(found["first"]) > 12 for found in dates)
    month_first = any(int(found["middle"]) > 12 for found in dates)
    short = any(len(found["last"]) == 2 for found in dates)
    doubtful = [found for found in dates if short or int(found["first"]) != int(found["middle"])]
    if doubtful and (short or day_first == month_first) and 2 * len(dates) >= len(cells.distinct) - 1:
        cell = next(cell for cell in cells.distinct if _plain(cell) == doubtful[0].string)
        orders = ("DD/MM/YY", "MM/DD/YY", "YY/MM/DD") if short else ("DD/MM/YYYY", "MM/DD/YYYY")
        sheet.lacks.append(
            f"{sheet.example(name, cell)}, and the column does not show which number is the day:"
            f" give {' or '.join(option + order for order in orders)}"
        )
    if short or (doubtful and day_first == month_first):
        return ""
    return "dmy" if day_first else "mdy"


def _plain(cell: str) -> str:
    """In small letters, without a weekday, and with the date before the time of day."""
    text = _WEEKDAY.sub("", " ".join(cell.lower().split()))
    return _YEAR_LAST.sub(r"\1 \3 \2", _CLOCK_FIRST.sub(r"\2 \1", text))


def _match(cell: str) -> re.Match[str] | None:
    text = _plain(cell)
    for pattern in _PATTERNS:
        if match := pattern.fullmatch(text):
            return match
    return None


def moment(cell: str, order: str) -> tuple[float, ...]:
    """In seconds: the start of the day since 1970, the time of day and the offset from UTC, each NaN if not given.

    `order` is that of a date such as 01/02/2024: "dmy", "mdy", "ymd", or "" if it is not known.
    """
    found = _match(cell.zfill(4) if cell.isdigit() and len(cell) == 3 else cell)
    if not found:
        raise ValueError("which is not a time such as 2015-12-09 12:00")
    part = found.groupdict()
    if part.get("first"):
        if not order:
            raise ValueError("in which the day cannot be told from the month")
        named = {"d": "day", "m": "month", "y": "year"}
        part |= {named[letter]: part[place] for letter, place in zip(order, ("first", "middle", "last"), strict=True)}
    if part.get("name"):
        part["month"] = month_number(part["name"])
    try:
        day = math.nan
        if "year" in part:
            year = int(full_year(int(part["year"]))) if len(part["year"]) <= 2 else int(part["year"])
            day = (date(year, int(part["month"]), int(part["day"])) - _EPOCH).days * _DAY_S
        return day, _clock(part) if part["hour"] else math.nan, _offset(part["zone"]) if part["zone"] else math.nan
    except ValueError:
        raise ValueError("and there is no such date and time") from None


def _clock(part: dict[str, str]) -> float:
    hour, minute, second = (float((part[name] or "0").replace(",", ".")) for name in PARTS[3:])
    if part["half"] and hour <= 12:
        hour %= 12
        if part["half"] == "pm":
            hour += 12
    seconds = 3600 * hour + 60 * minute + second
    if seconds > _DAY_S or minute > 59 or second >= 61:
        raise ValueError
    return seconds


def _offset(zone: str) -> float:
    found = re.search(r"([-+])(\d\d?):?(\d\d)?$", zone)
    return int(f"{found[1]}1") * (3600 * int(found[2]) + 60 * int(found[3] or 0)) if found else 0


def _utc(sheet: Sheet, names: list[str], seconds: Floats, offset: Floats) -> Times:
    """A cell's own offset prevails over its column's zone."""
    known = np.abs(seconds) < 9e9
    local = np.where(known, np.where(known, seconds, 0).astype("datetime64[s]"), np.datetime64("NaT", "s"))
    times = local
    for column in (sheet.columns[name].column for name in names):
        unit = column.unit or ""
        counted = unit.lower() in _COUNTS or " since " in unit
        zone = (
            "" if counted else " ".join(word for word in unit.replace(",", " ").split() if not _FORMAT.fullmatch(word))
        )
        if re.fullmatch(r"z|ut|utc|gmt|(utc|gmt)?[-+]\d\d?(:?\d\d)?", zone.lower()):
            times = local - np.timedelta64(int(_offset(zone)), "s")
        elif zone:
            try:
                place = ZoneInfo(zone if "/" in zone else "")  # an abbreviation such as EST names several zones
            except (ValueError, KeyError, OSError):
                sheet.lacks.append(
                    f"the times in {column.label} are in {zone!r}, which is not a known zone:"
                    f" give one as {column.option}UTC+10 or {column.option}Australia/Brisbane"
                )
                continue
            placed = pd.DatetimeIndex(local).tz_localize(place, ambiguous="NaT", nonexistent="NaT")
            times = placed.tz_convert(None).to_numpy("datetime64[s]")
            sheet.blame(known & np.isnat(times) & np.isnan(offset), f"the clocks change at this time in {zone}")
    return np.where(np.isnan(offset), times, local - np.nan_to_num(offset).astype("timedelta64[s]"))
