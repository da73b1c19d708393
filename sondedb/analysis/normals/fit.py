"""Fitting normals: one station's monthly series, normals and trends, by synoptic hour."""

from typing import Any

import numpy as np
import xarray as xr
from pydantic import field_validator

from sondedb.analysis.climatology import breaks, known_breaks
from sondedb.analysis.climatology.adjustment_errors import AdjustmentErrors
from sondedb.analysis.climatology.trends import Launches, SeriesTrend, Trends
from sondedb.analysis.method import Method, Parameters, fit_command
from sondedb.analysis.normals import arrays, summary, variables
from sondedb.analysis.normals.averages import Normals
from sondedb.analysis.normals.period import NEEDED_PERCENT, Period
from sondedb.analysis.normals.series import RULES, Rule, Schedule
from sondedb.errors import SondeError, TooFewProfiles
from sondedb.formatting import count
from sondedb.numerics.robust import known_mean
from sondedb.numerics.types import Bools, Floats
from sondedb.observations.profiles import STANDARD_HPA
from sondedb.observations.times import now, synoptic_times
from sondedb.results.datasets import Dataset
from sondedb.results.inputs import Inputs
from sondedb.results.products import Result

_OFF_HOURS = "more than two hours from 00, 06, 12 and 18 UTC"


class NormalsParameters(Parameters):
    period: str | None = None
    """The years of the normals, as in "1991-2020". Left out, they are the dataset's."""
    rule: Rule = "igra"

    @field_validator("period", mode="before")
    @classmethod
    def _read_period(cls, given: object) -> str | None:
        if given is None:
            return None
        if isinstance(given, list | tuple):
            given = "-".join(map(str, given))
        return str(Period.parse(str(given)))


def fit(inputs: Inputs, parameters: NormalsParameters) -> Result:
    """Form each variable's monthly series, and from that its normals and its trend."""
    dataset = inputs.dataset
    station = _only_station(dataset)
    synoptic = synoptic_times(dataset.members.times())
    is_used = ~np.isnat(synoptic)
    if not is_used.any():
        raise TooFewProfiles(f"{dataset.version} has no launch at a synoptic hour: all are {_OFF_HOURS}")
    schedule = Schedule.of(synoptic[is_used])
    period = _period(parameters, schedule)

    values = variables.read(dataset)
    search = breaks.search(dataset.members, values.watched)
    adjustments = AdjustmentErrors.of(dataset)
    events = known_breaks.within(inputs, schedule.months, search.steps, adjustments)
    tropopause_hpa = known_mean(values.variables["tropopause_pressure"]).item()
    trends = Trends(schedule.months, events, adjustments, tropopause_hpa)

    product: dict[str, xr.Variable] = {}
    for name in variables.VARIABLES:
        series = schedule.monthly(values.variables[name][is_used], parameters.rule)
        normals = Normals.of(schedule.months, series, period)
        product |= arrays.of_variable(name, schedule, series, normals, _trends(trends, schedule, name, series.mean))
    product |= arrays.vector_winds(product)
    from_height = schedule.monthly(values.variables[variables.FROM_HEIGHT][is_used], parameters.rule)
    product |= arrays.of_record(schedule, from_height) | known_breaks.arrays(events)

    wmo_name = period.wmo_name(now().year)
    title = f"{period} {wmo_name}"
    identity = {"station": station, "wmo_name": wmo_name, "period": str(period), "rule": parameters.rule}
    attributes = {"title": f"{station}: monthly series, {title} and trends", **identity}
    data = xr.Dataset(product, arrays.coordinates(schedule), attributes)

    facts = identity | _account(schedule, is_used) | summary.headlines(data)
    facts["breaks"] = [str(event) for event in events if event.is_break]
    facts["break_search"] = search.summary["break_search"]
    warnings = _account_warnings(is_used)
    warnings += summary.withheld_warnings(data, title)
    warnings += known_breaks.warnings(events)
    warnings += summary.untested_warnings(data, search)
    return Result(data, facts, warnings)


def _trends(trends: Trends, schedule: Schedule, name: str, monthly: Floats) -> list[SeriesTrend]:
    """From a variable's monthly means as (time, hour, level), a trend for each (hour, level), end to end."""
    levels_hpa = STANDARD_HPA.tolist() if name in variables.ON_LEVELS else [None]
    means = known_mean(monthly)
    found = []
    for hour_place, hour in enumerate(schedule.hours.tolist()):
        launches = Launches(schedule.covered_months(hour_place), {hour: 1.0})
        for level, level_hpa in enumerate(levels_hpa):
            place = known_breaks.Place(name, level_hpa)
            found.append(trends.of(monthly[:, hour_place, level], place, launches, means[hour_place, level]))
    return found


def _only_station(dataset: Dataset) -> str:
    stations = sorted(set(dataset.members.texts("station")))
    if len(stations) > 1:
        raise SondeError(
            f"normals are of one station, and {dataset.version} has {len(stations)} stations: "
            f"make a dataset of one, as with --station {stations[0]}"
        )
    return str(stations[0])


def _period(parameters: NormalsParameters, schedule: Schedule) -> Period:
    if parameters.period is not None:
        return Period.parse(parameters.period)
    return Period(schedule.months[0].item().year, schedule.months[-1].item().year)


def _account(schedule: Schedule, is_used: Bools) -> dict[str, Any]:
    """Where every member of the dataset went."""
    by_hour = schedule.launches().sum(axis=0)
    n_left_out = int((~is_used).sum())
    return {
        "record": f"{schedule.months[0]} to {schedule.months[-1]}",
        "profiles": int(is_used.sum()),
        "launches": {f"{hour:02d} UTC": int(number) for hour, number in zip(schedule.hours, by_hour, strict=True)},
        "left_out": {f"a time {_OFF_HOURS}": n_left_out} if n_left_out else {},
    }


def _account_warnings(is_used: Bools) -> list[str]:
    if is_used.all():
        return []
    left_out = count(int((~is_used).sum()), "launch", "launches")
    return [f"left out: {left_out} of {len(is_used):,}, {_OFF_HOURS}"]


METHOD = Method(
    "normals",
    2,
    "Launches within two hours of a synoptic hour are averaged by month, each hour apart. A month needs "
    f"{RULES['igra']} (the rule igra), or {RULES['wmo']} (wmo). A normal is the mean of one month's values, present in "
    f"at least {NEEDED_PERCENT} % of the period's years; seasons and the year are the means of their monthly normals. "
    "Trends are of the whole monthly series, with 95 % intervals that allow for serial correlation and for the "
    "adjustments of a homogenised record.",
    NormalsParameters,
    fit,
    fit_command("normals"),
)
