"""Breaks in a record: steps in the monthly anomalies of a level, or in their difference between day and night.

A new sonde often changes the error from sunlight. That shows in day minus night, from which the weather cancels.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple, TypedDict

import numpy as np
import pandas as pd

from sondedb.analysis.climatology.monthly import Calendar
from sondedb.analysis.climatology.steps import SHORTEST_RECORD_MONTHS, find_steps
from sondedb.analysis.common.fitting import joined
from sondedb.numerics.types import Floats, Times
from sondedb.observations import profiles
from sondedb.observations.batch import Batch
from sondedb.observations.column import precipitable_water
from sondedb.results.datasets import Dataset


class WatchedVariable(NamedTuple):
    units: str
    smallest_step: float
    """An empirical choice: a smaller step is not worth a warning, however significant."""


VARIABLES = {"temperature": WatchedVariable("K", 0.3), "relative_humidity": WatchedVariable("%", 2.0)}
"""Those whose anomalies a climatology stores."""
_WINDS = dict.fromkeys(("wind_speed", "eastward_wind", "northward_wind"), WatchedVariable("m/s", 1.0))
SEARCHED = VARIABLES | {"precipitable_water": WatchedVariable("mm", 0.5)} | _WINDS
LEVELS_HPA = np.array([850.0, 700, 500, 400, 300, 200, 100, 50])
SERIES = ("all launches", "day minus night")

_EACH_SIDE = "take each side on its own with --from and --to"
NOT_TESTED = "could not be tested"

_HIGHEST_WIND_HPA = 100.0
"""Above it the tropical wind reverses every year or so, which would pass for steps."""
_MIN_FREE_MONTHS = 24
"""An empirical choice: with fewer months than this beyond one for each month of the year, as three whole years have,
finding no step says nothing."""
_MAX_PRESSURE_RATIO = 2.0
"""An empirical choice: nothing is interpolated between levels that are further apart."""
_SAME_EVENT = np.timedelta64(366, "D")
"""An empirical choice: one change of sonde is dated a little differently in each series."""


class StepRow(NamedTuple):
    """A step in one series: a row of the table that `find` returns."""

    station: str
    before: np.datetime64
    """The last month with data before the step."""
    after: np.datetime64
    """The first month with data after it."""
    variable: str
    pressure_hpa: float
    """NaN for precipitable water."""
    series: str
    step: float
    """After less before, in the variable's units."""
    score: float
    """Its significance, as a normal deviate."""


class Break(TypedDict):
    """A break as a summary lists it: its strongest `StepRow`, with the months as YYYY-MM."""

    station: str
    before: str
    after: str
    variable: str
    pressure_hpa: float | None
    series: str
    step: float
    score: float
    steps: int
    """How many steps the break is made of."""


@dataclass(frozen=True)
class Search:
    """What a search for breaks found, and how much data it had."""

    steps: pd.DataFrame
    """A table of `StepRow`, with the strongest first."""
    tested_months: dict[str, dict[str, int]]
    """By variable and station, the months in the longest series that was long enough to test, or 0."""

    def was_tested(self, variable: str) -> bool:
        """Whether it could be at every station."""
        return all(self.tested_months[variable].values())

    @property
    def any_tested(self) -> bool:
        return len(self.steps) > 0 or any(any(months.values()) for months in self.tested_months.values())

    @property
    def summary(self) -> dict[str, object]:
        """The keys that every model's summary has."""
        return {
            "breaks": events(self.steps),
            "break_search": {name: self._verdict(name) for name in self.tested_months},
        }

    def _verdict(self, variable: str) -> str:
        months = self.tested_months[variable]
        untested = [station for station, count in months.items() if not count]
        if (self.steps["variable"] == variable).any():
            verdict = "break found"
        elif len(untested) == len(months):
            return NOT_TESTED
        else:
            verdict = f"none found in {max(months.values())} months"
        if 0 < len(untested) < len(months):
            verdict += f"; {NOT_TESTED} at {', '.join(untested)}"
        return verdict


def warnings_for(dataset: Dataset) -> list[str]:
    """A sentence for each break that a dataset spans."""
    if not long_enough(dataset.members):
        return []
    values = joined(
        [watched(soundings) for soundings in dataset.pieces(["dewpoint_k", "rh_pct", "wind_direction_deg"])]
    )
    return warnings(find(dataset.members, values))


def long_enough(members: Batch) -> bool:
    """Whether the record spans enough months to be searched."""
    return len(Calendar.of(members).months) >= SHORTEST_RECORD_MONTHS


def watched(soundings: Batch, *, winds: bool = True, pw_mm: Floats | None = None) -> dict[str, Floats]:
    """Each of `SEARCHED` as (sounding, level) on `LEVELS_HPA`. Precipitable water has one level.

    A caller that already has the soundings' precipitable water gives it as `pw_mm`.
    """
    reported = {"temperature": soundings["temperature_k"], "relative_humidity": profiles.rh_pct(soundings)}
    if winds:
        reported["eastward_wind"], reported["northward_wind"] = profiles.wind_components(soundings)
    values = {}
    for name, rows in reported.items():
        values[name] = profiles.on_pressure(soundings, rows, LEVELS_HPA, max_ratio=_MAX_PRESSURE_RATIO)
        if name in _WINDS:
            values[name][:, LEVELS_HPA < _HIGHEST_WIND_HPA] = np.nan
    if winds:
        values["wind_speed"] = np.hypot(values["eastward_wind"], values["northward_wind"])
    if pw_mm is None:
        pw_mm = precipitable_water(soundings).pw_mm
    values["precipitable_water"] = pw_mm[:, None]
    return values


def anomalies(calendar: Calendar, values: Floats) -> Floats:
    """The monthly anomalies of each of `SERIES`: from (sounding, level) to (series, month, level)."""
    all_launches = calendar.anomalies(values, np.ones(len(values), bool))
    day = calendar.anomalies(values, calendar.daypart == "day")
    night = calendar.anomalies(values, calendar.daypart == "night")
    return np.array([all_launches, day - night])


def find(members: Batch, values: Mapping[str, Floats]) -> pd.DataFrame:
    """The `steps` of `search`."""
    return search(members, values).steps


def search(members: Batch, values: Mapping[str, Floats]) -> Search:
    """Search each station's series of each variable. `values` is from `watched`."""
    stations = members.texts("station")
    rows = []
    tested_months: dict[str, dict[str, int]] = {variable: {} for variable in values}
    for station in np.unique(stations):
        at_station = stations == station
        calendar = Calendar.of(members.take(at_station))
        for variable, table in values.items():
            steps, tested_months[variable][station] = _search_variable(station, calendar, variable, table[at_station])
            rows += steps

    types = {"before": "datetime64[s]", "after": "datetime64[s]", "pressure_hpa": float, "step": float, "score": float}
    step_table = pd.DataFrame(rows, columns=list(StepRow._fields)).astype(types)
    return Search(step_table.sort_values("score", ascending=False, kind="stable"), tested_months)


def _search_variable(station: str, calendar: Calendar, variable: str, values: Floats) -> tuple[list[StepRow], int]:
    """The steps in every series and at every level for the members of one station, and `Search.tested_months`."""
    levels_hpa = np.array([np.nan]) if variable == "precipitable_water" else LEVELS_HPA
    rows = []
    tested_months = 0
    for series, by_month in zip(SERIES, anomalies(calendar, values), strict=True):
        if variable in _WINDS and series == "day minus night":
            continue  # sunlight does not bias a wind
        for pressure_hpa, anomaly in zip(levels_hpa, by_month.T, strict=True):
            known = np.isfinite(anomaly)
            months = calendar.months[known]
            if _can_be_tested(months):
                tested_months = max(tested_months, len(months))
            for step in find_steps(months.astype(np.int64), anomaly[known]):
                if abs(step.size) < SEARCHED[variable].smallest_step:
                    continue
                before, after = months[step.place - 1], months[step.place]
                rows.append(StepRow(station, before, after, variable, pressure_hpa, series, step.size, step.score))
    return rows, tested_months


def _can_be_tested(months: Times) -> bool:
    month_number = months.astype(np.int64)
    if len(months) - len(np.unique(month_number % 12)) < _MIN_FREE_MONTHS:
        return False
    return bool(month_number[-1] - month_number[0] + 1 >= SHORTEST_RECORD_MONTHS)


def events(steps: pd.DataFrame) -> list[Break]:
    """The breaks in a table from `find`, by station and date.

    Steps of one station within a year of a stronger one are one break, which takes the strongest's date and size.
    """
    merged = []
    while len(steps):
        strongest = steps.iloc[0]
        same_station = steps["station"] == strongest["station"]
        same_time = (steps["after"] - strongest["after"]).abs() <= _SAME_EVENT
        same_event = same_station & same_time
        merged.append(
            Break(
                station=strongest["station"],
                before=f"{strongest['before']:%Y-%m}",
                after=f"{strongest['after']:%Y-%m}",
                variable=strongest["variable"],
                pressure_hpa=None if np.isnan(strongest["pressure_hpa"]) else float(strongest["pressure_hpa"]),
                series=strongest["series"],
                step=round(float(strongest["step"]), 1),
                score=round(float(strongest["score"]), 1),
                steps=int(same_event.sum()),
            )
        )
        steps = steps[~same_event]
    return sorted(merged, key=lambda event: (event["station"], event["after"]))


def warnings(steps: pd.DataFrame) -> list[str]:
    """A sentence for each break in a table from `find`."""
    return [f"the record has a break {_in_words(event)}. {advice(event['variable'])}" for event in events(steps)]


def advice(variable: str | None = None) -> str:
    """What to do about a break in `variable`, or about one that is not known to be in any."""
    if variable is not None and is_wind(variable):
        return f"Wind cannot be homogenised: {_EACH_SIDE}"
    return f"Adjust temperature and humidity with `sondedb homogenize`, or {_EACH_SIDE}"


def is_wind(variable: str) -> bool:
    """Of any variable of a climatology or of normals."""
    return "wind" in variable.split("_")


def subject(event: Break) -> str:
    """What steps, as in `temperature at 100 hPa` or `precipitable water`."""
    variable = event["variable"].replace("_", " ")
    if event["pressure_hpa"] is None:
        return variable
    return f"{variable} at {event['pressure_hpa']:g} hPa"


def _in_words(event: Break) -> str:
    series = subject(event)
    if event["series"] == "day minus night":
        series += ", day minus night,"
    size = f"{event['step']:+g} {SEARCHED[event['variable']].units}"
    text = f"between {event['before']} and {event['after']} at {event['station']}: {series} steps by {size}"
    if event["steps"] > 1:
        text += f", with steps in {event['steps'] - 1} other series"
    return text
