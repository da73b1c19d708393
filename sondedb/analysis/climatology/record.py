"""The arrays of a climatology that describe the record month by month: its completeness, anomalies and steps."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
import xarray as xr

from sondedb.analysis.climatology import breaks
from sondedb.analysis.climatology.monthly import Calendar
from sondedb.analysis.common.arrays import Array, Layout, NamedArrays, described
from sondedb.numerics.types import Floats, Times
from sondedb.observations.batch import Batch
from sondedb.observations.times import days_in_month

_LAYOUT: Layout = {
    "launches": Array("month", "1", "members in the month"),
    "days_with_launch": Array("month", "1", "share of the month's days that have a member"),
    "temperature_anomaly": Array("series month break_level", "K", "monthly anomaly of temperature"),
    "relative_humidity_anomaly": Array("series month break_level", "%", "monthly anomaly of relative humidity"),
    "break_station": Array("step", "", "station"),
    "break_before": Array("step", "", "last month with data before the step"),
    "break_after": Array("step", "", "first month with data after the step"),
    "break_variable": Array("step", "", "variable that steps"),
    "break_pressure_hpa": Array("step", "hPa", "level of the step; missing for precipitable water"),
    "break_series": Array("step", "", "series that steps"),
    "break_step": Array("step", "", "size of the step, in K, % of relative humidity, mm of water or m s-1"),
    "break_score": Array("step", "1", "significance of the step, as a normal deviate"),
}
_TEXT_COLUMNS = ("station", "variable", "series")


def describe(
    members: Batch, calendar: Calendar, watched: Mapping[str, Floats], steps: pd.DataFrame
) -> dict[str, xr.Variable]:
    """`watched` is from `breaks.watched`, and `steps` is from `breaks.find`."""
    arrays: NamedArrays = {
        "launches": np.bincount(calendar.month_index),
        "days_with_launch": _share_of_days(members.times(), calendar.months),
    }
    for variable in breaks.VARIABLES:
        arrays[f"{variable}_anomaly"] = breaks.anomalies(calendar, watched[variable])
    for column in steps:
        dtype = str if column in _TEXT_COLUMNS else None
        arrays[f"break_{column}"] = np.array(steps[column], dtype)
    return described(_LAYOUT, arrays)


def _share_of_days(launches: Times, months: Times) -> Floats:
    """For each month, the share of its days that have a launch."""
    days = np.unique(launches.astype("datetime64[D]"))
    month_index = (days.astype("datetime64[M]") - months[0]).astype(np.int64)
    return np.asarray(np.bincount(month_index) / days_in_month(months))
