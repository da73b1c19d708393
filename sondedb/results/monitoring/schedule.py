"""When a station is expected to launch: as its history declares, or else as its own habit shows."""

import calendar
from dataclasses import dataclass
from datetime import datetime

import numpy as np
import pandas as pd

from sondedb.numerics.types import Ints, Times
from sondedb.observations.events import NO_LAUNCHES
from sondedb.observations.times import SYNOPTIC_WINDOW_S, months_spanning, synoptic_hour

HABIT_DAYS = 90
"""A habit is read from this many days with a launch: a season, so that a month's trouble does not become the habit."""
_FEWEST_EARLIER_DAYS = 10
"""With fewer days before a month, the month's own count towards its habit too."""
_FEWEST_DAYS = 3
"""Fewer show no habit."""
_DAYS_FOR_WEEKDAYS = 28
"""Four weeks must have passed before a weekday is taken to be a day off."""
_DAY_OFF_SHARE = 0.1
"""A day off has at most this share of the launch days of the busiest weekday."""
_EVERY_WEEKDAY = tuple(range(7))
_HOUR = np.timedelta64(3600, "s")
_DAY = 24 * _HOUR


@dataclass(frozen=True)
class Schedule:
    """The launches that are expected from one time on, until the next schedule begins."""

    start: np.datetime64
    source: str
    """"declared" or "habit"."""
    hours: tuple[int, ...] = ()
    """UTC."""
    weekdays: tuple[int, ...] = _EVERY_WEEKDAY
    """Monday is 0."""

    def __str__(self) -> str:
        if not self.hours:
            return "no launches (declared)" if self.source == "declared" else "no regular launches"
        words = ", ".join(f"{hour:02d}" for hour in self.hours) + " UTC"
        if self.weekdays != _EVERY_WEEKDAY:
            words += " on " + ", ".join(calendar.day_abbr[day] for day in self.weekdays)
        return f"{words} ({self.source})"

    def times(self, end: np.datetime64) -> Times:
        """Of the launches from its start until just before `end`."""
        days = np.arange(self.start.astype("datetime64[D]"), end.astype("datetime64[D]") + np.timedelta64(1, "D"))
        days = days[np.isin(_weekday(days), self.weekdays)]
        times = (days[:, None] + np.array(self.hours, int) * _HOUR).ravel()
        return np.asarray(times[(times >= self.start) & (times < end)], "datetime64[s]")


def slots(times: Times) -> Times:
    """The whole hour that each launch stands for: its synoptic hour if it has one, and else the nearest."""
    step_s = np.where(np.isnan(synoptic_hour(times)), 3600, 6 * 3600)
    seconds = times.astype("datetime64[s]").astype(np.int64)
    return np.asarray((seconds + step_s // 2) // step_s * step_s, "datetime64[s]")


def schedules(events: pd.DataFrame, launches: Times, start: datetime, end: datetime) -> list[Schedule]:
    """One station's schedules from `start` to `end`, in order. A habit is read anew for each calendar month.

    Parameters
    ----------
    events
        Its history, in order of time. A `schedule` event declares its `hours`. A change that gives none ends the
        declaration before it, as the hours are then unknown.
    launches
        The times of all its launches, those before `start` too.
    """
    events = events[(events["event"] == "schedule") & (events["hours"].notna() | events["is_change"])]
    # Of events at one time, one that gives hours decides, and of those the last to be entered.
    events = events.assign(has_hours=events["hours"].notna()).sort_values(["time", "has_hours", "id"])
    event_times = events["time"].to_numpy("datetime64[s]")
    first, last = np.datetime64(start, "s"), np.datetime64(end, "s")
    months = months_spanning(np.array([first, last])).astype("datetime64[s]")
    beginnings = np.unique(np.concatenate([[first], months, event_times]))
    launch_slots = np.unique(slots(launches))

    in_order = []
    for beginning in beginnings[(beginnings >= first) & (beginnings <= last)]:
        in_force = events["hours"][event_times <= beginning].tolist()
        if in_force and in_force[-1] is not None:
            hours = () if in_force[-1] == NO_LAUNCHES else tuple(map(int, in_force[-1].split(",")))
            in_order.append(Schedule(beginning, "declared", hours))
        else:
            in_order += _by_habit(launch_slots, beginning)
    return [schedule for schedule in in_order if schedule.start <= last]


def expected_times(in_order: list[Schedule], end: datetime) -> Times:
    """Of every launch that the schedules ask for, up to and including `end`."""
    ends = [*(schedule.start for schedule in in_order[1:]), np.datetime64(end, "s") + np.timedelta64(1, "s")]
    times = [schedule.times(own_end) for schedule, own_end in zip(in_order, ends, strict=False)]
    return np.concatenate([np.array([], "datetime64[s]"), *times])


def match(expected: Times, launches: Times) -> Ints:
    """For each launch, the place among the `expected` times of the nearest within two hours, or -1."""
    if not len(expected):
        return np.full(len(launches), -1)
    after = np.searchsorted(expected, launches).clip(max=len(expected) - 1)
    before = (after - 1).clip(min=0)
    nearest = np.where(np.abs(expected[after] - launches) <= np.abs(expected[before] - launches), after, before)
    is_near = np.abs(expected[nearest] - launches) <= np.timedelta64(SYNOPTIC_WINDOW_S, "s")
    return np.where(is_near, nearest, -1)


def _by_habit(launch_slots: Times, beginning: np.datetime64) -> list[Schedule]:
    """From `beginning` to the end of its month. Nothing is expected before the day of a station's first launch."""
    month = beginning.astype("datetime64[M]")
    day_of_slot = launch_slots.astype("datetime64[D]")
    launch_days = np.unique(day_of_slot)
    days = launch_days[launch_days < month]
    if len(days) < _FEWEST_EARLIER_DAYS:
        days = launch_days[launch_days < month + np.timedelta64(1, "M")]
    days = days[-HABIT_DAYS:]
    if len(days) < _FEWEST_DAYS:
        return [Schedule(beginning, "habit")]

    hour_of_slot = (launch_slots - day_of_slot) // _HOUR
    days_with_hour = np.bincount(hour_of_slot[np.isin(day_of_slot, days)], minlength=24)
    hours = tuple(np.flatnonzero(2 * days_with_hour >= len(days)).tolist())
    weekdays = _EVERY_WEEKDAY
    if days[-1] - days[0] >= _DAYS_FOR_WEEKDAYS * _DAY:
        by_weekday = np.bincount(_weekday(days), minlength=7)
        weekdays = tuple(np.flatnonzero(by_weekday > _DAY_OFF_SHARE * by_weekday.max()).tolist())
    return [Schedule(max(beginning, launch_days[0].astype("datetime64[s]")), "habit", hours, weekdays)]


def _weekday(days: Times) -> Ints:
    """Monday is 0. NumPy counts days from a Thursday."""
    return (days.astype("datetime64[D]").astype(np.int64) + 3) % 7
