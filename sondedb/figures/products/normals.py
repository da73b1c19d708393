"""The exhibits of normals. `normals_series` draws the series and trends, and `normals_tables` has the tables."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from sondedb.analysis.climatology.periods import MONTHS
from sondedb.analysis.normals.summary import main_hours
from sondedb.analysis.normals.variables import PER_SOUNDING
from sondedb.figures import style
from sondedb.figures.exhibits import Exhibit, Role
from sondedb.figures.labels import capitalised
from sondedb.figures.products import model_plots, record_events
from sondedb.figures.products import normals_series as series
from sondedb.figures.products import normals_tables as tables
from sondedb.figures.products.normals_series import HOUR_COLOURS, SERIES_HPA, hour_label
from sondedb.figures.products.normals_tables import TITLES, VECTOR_WIND, label, result_name

_MAIN = ("temperature", "relative_humidity", "wind_speed")
_TABULATED = ("temperature", "height", "dewpoint", "relative_humidity", "wind_speed", *VECTOR_WIND)
_TREND_LEVELS_HPA = (850.0, 700.0, 500.0, 300.0, 200.0, 100.0, 50.0)
_MONTH_AXIS = {"tickvals": list(range(len(MONTHS))), "ticktext": MONTHS, "range": [-0.5, 11.5], "zeroline": False}


def exhibits(data: xr.Dataset, summary: dict[str, Any], group: str) -> list[Exhibit]:
    hours = main_hours(data)
    shown = series.time_series(data, "temperature", SERIES_HPA)
    shown += series.time_series(data, "precipitable_water")
    shown += series.time_series(data, "wind_speed", SERIES_HPA)
    shown += series.trend_profiles(data, _MAIN)
    shown += record_events.table(data)
    shown.append(series.trend_table(data, list(PER_SOUNDING), "the surface, water and tropopause"))
    shown.append(series.trend_table(data, _MAIN, "the main levels", _TREND_LEVELS_HPA))
    for name in ("precipitable_water", "surface_temperature", "tropopause_height"):
        shown += annual_cycle(data, name)
    for name in ("temperature", "relative_humidity", "eastward_wind"):
        shown += month_by_level(data, name)
    shown += _wind_profiles(data)
    for hour in hours:
        shown += series.anomalies_by_level(data, "temperature", hour)
    shown += series.completeness(data)
    for hour in hours:
        shown += normal_table(data, None, hour)
        for name in _TABULATED:
            shown += normal_table(data, name, hour)
    return shown + withheld(data, [*_MAIN, "surface_temperature", "precipitable_water", "tropopause_height"])


def _years_behind(data: xr.Dataset, name: str) -> str:
    """How many years the monthly normals of the main hours rest on."""
    hours = main_hours(data)
    is_formed = np.isfinite(data[f"{name}_normal"].sel(hour=hours).values)
    years = data[f"{tables.counted_as(name)}_normal_years"].sel(hour=hours).values[is_formed]
    return f"Each month is the mean of {model_plots.count_range(years)} years."


def annual_cycle(data: xr.Dataset, name: str) -> list[Exhibit]:
    """Of a variable that has no levels."""
    traces = []
    for hour in main_hours(data):
        normal = data[f"{name}_normal"].sel(hour=hour).values
        if np.isfinite(normal).any():
            trace = model_plots.line(np.arange(len(MONTHS)), normal, hour_label(hour), HOUR_COLOURS[hour])
            spread = model_plots.short(data[f"{name}_normal_sd"].sel(hour=hour).values)
            traces.append(trace | {"mode": "lines+markers", "error_y": {"array": spread, "thickness": 1, "width": 3}})
    if not traces:
        return []
    caption = f"The {result_name(data)} of {label(name)}, by month and launch hour. {_years_behind(data, name)}"
    if np.isfinite(data[f"{name}_normal_sd"].values).any():
        caption += " Bars are one standard deviation between years."
    figure = style.figure(traces, "", TITLES[name], height=320, xaxis=_MONTH_AXIS, showlegend=True)
    return [Exhibit(f"{label(name).capitalize()} through the year", caption, figure)]


def month_by_level(data: xr.Dataset, name: str) -> list[Exhibit]:
    """A panel for each hour that has normals, on one colour scale."""
    columns = {}
    for hour in main_hours(data):
        normal = data[f"{name}_normal"].sel(hour=hour).values
        if np.isfinite(normal).any():
            trace = model_plots.heatmap(np.arange(len(MONTHS)), _level_labels(data), normal.T, TITLES[name])
            columns[hour_label(hour)] = [trace | {"coloraxis": "coloraxis"}]
    if not columns:
        return []
    colour_bar = {"title": {"text": TITLES[name], "side": "right"}, "thickness": 12}
    scale: dict[str, object] = {"colorscale": style.SEQUENTIAL, "colorbar": colour_bar}
    if name.endswith("ward_wind"):
        scale |= {"colorscale": style.DIVERGING, "cmid": 0}
    if name == "wind_direction":
        scale |= {"colorscale": style.CYCLIC, "cmin": 0, "cmax": 360}
    figure = model_plots.panels(columns, "pressure (hPa)", yaxis={"type": "category"}, coloraxis=scale)
    figure.update_xaxes(_MONTH_AXIS, ticktext=[month[0] for month in MONTHS], showgrid=False)
    figure.update_yaxes(showgrid=False)
    caption = (
        f"The {result_name(data)} of {label(name)}, by launch hour. {_years_behind(data, name)} A blank cell is "
        "withheld, for want of complete months."
    )
    return [Exhibit(f"{label(name).capitalize()} by month and level", caption, figure)]


def _level_labels(data: xr.Dataset) -> list[str]:
    return [f"{level_hpa:g}" for level_hpa in data["pressure"].values]


def _wind_profiles(data: xr.Dataset) -> list[Exhibit]:
    columns: dict[str, list[model_plots.Trace]] = {title: [] for title in VECTOR_WIND.values()}
    for hour in main_hours(data):
        for name, title in VECTOR_WIND.items():
            annual = data[f"{name}_annual_normal"].sel(hour=hour).values
            if np.isfinite(annual).any():
                trace = model_plots.line(annual, data["pressure"].values, hour_label(hour), HOUR_COLOURS[hour])
                columns[title].append(trace | {"mode": "markers" if name == "wind_direction" else "lines+markers"})
    if not all(columns.values()):
        return []
    axes = {"xaxis2": {"range": [0, 360], "dtick": 90}, "xaxis3": {"range": [0, 100]}}
    figure = model_plots.panels(columns, "pressure (hPa)", yaxis=style.pressure_axis(), **axes)
    caption = (
        f"The {result_name(data)} wind of the year. {_years_behind(data, 'wind_speed')} The direction is where the "
        "wind blows from. Steadiness is the speed of the mean vector over the mean speed."
    )
    return [Exhibit("The mean wind", caption, figure)]


def normal_table(data: xr.Dataset, name: str | None, hour: int) -> list[Exhibit]:
    """Month by level; for None, of the surface, water and tropopause."""
    table: pd.DataFrame
    if name is None:
        subject = "Surface, water and tropopause"
        table = tables.surface_and_column(tables.arrays_of(data, "surface", *PER_SOUNDING).sel(hour=hour))
    else:
        subject = capitalised(TITLES[name])
        table = tables.month_by_level(tables.arrays_of(data, name, tables.counted_as(name)).sel(hour=hour), name)
    if table.empty:
        return []
    caption = (
        f"The {result_name(data)} of the launches at {hour_label(hour)}. Seasons and the year are formed from the "
        "months. The last column has the years behind the row's least complete month. An empty cell is withheld."
    )
    role = Role.RESULT if name in (None, "temperature") else Role.LISTING
    return [Exhibit(f"{subject} at {hour_label(hour)}", caption, table, role)]


def withheld(data: xr.Dataset, names: Sequence[str]) -> list[Exhibit]:
    table = tables.withheld(data, names)
    if table.empty:
        return []
    caption = (
        f"Where no {result_name(data)} can be formed, and why. A season or the year is withheld if one of its months "
        "is."
    )
    return [Exhibit("Withheld normals", caption, table, Role.LISTING)]
