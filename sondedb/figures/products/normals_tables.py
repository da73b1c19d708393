"""The tables of normals. Each figure in them stands beside its count, or gives way to the reason why it is withheld."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import xarray as xr

from sondedb.analysis.climatology.periods import MONTHS, SEASONS
from sondedb.analysis.normals.summary import ACROSS_BREAK, decimals_of, main_hours, months_covered
from sondedb.analysis.normals.variables import ON_LEVELS, PER_SOUNDING, VARIABLES
from sondedb.numerics.types import Floats

VECTOR_WIND = {
    "vector_wind_speed": "vector-mean wind speed (m/s)",
    "wind_direction": "vector-mean wind direction (°)",
    "wind_steadiness": "wind steadiness (%)",
}
"""These have normals, with the counts of the wind's speed, but no trend."""
TITLES = {name: quantity.title for name, quantity in VARIABLES.items()} | VECTOR_WIND
PERIODS = (*MONTHS, *SEASONS, "year")

_DECIMALS = {"height": 0, "tropopause_height": 0, "mixing_ratio": 3, "wind_direction": 0, "wind_steadiness": 0}


def label(name: str) -> str:
    """One of `TITLES` without its unit."""
    return TITLES[name].rpartition(" (")[0]


def result_name(data: xr.Dataset) -> str:
    """As in `1991-2020 standard normal`."""
    return f"{data.attrs['period']} {data.attrs['wmo_name']}"


def counted_as(name: str) -> str:
    """The variable whose counts and reasons hold for one of `TITLES`."""
    return "wind_speed" if name in VECTOR_WIND else name


def arrays_of(data: xr.Dataset, *names: str) -> xr.Dataset:
    """Those of some variables. Selecting a level or an hour from all the product's hundreds is slow."""
    return data[[array for array in data if str(array).startswith(names)]]


def by_period(at_hour: xr.Dataset, name: str, statistic: str = "normal") -> Floats:
    """As (period, level) for each of `PERIODS`, with one level for a variable that has none."""
    monthly = at_hour.variables[f"{name}_{statistic}"].values.reshape(len(MONTHS), -1)
    seasonal = at_hour.variables[f"{name}_seasonal_{statistic}"].values.reshape(len(SEASONS), -1)
    annual = at_hour.variables[f"{name}_annual_{statistic}"].values.reshape(1, -1)
    return np.concatenate([monthly, seasonal, annual])


def month_by_level(at_hour: xr.Dataset, name: str) -> pd.DataFrame:
    """The normals of one variable, with a row for each level that has any and a column for each of `PERIODS`."""
    normals = by_period(at_hour, name).T.round(_DECIMALS.get(name, 1))
    years = by_period(at_hour, counted_as(name), "normal_years").T
    table = pd.DataFrame(normals, columns=list(PERIODS))
    table.insert(0, "pressure_hpa", at_hour["pressure"].values)
    table["fewest years"] = np.where(np.isfinite(normals), years, years.max()).min(axis=1)
    return table[np.isfinite(normals).any(axis=1)].reset_index(drop=True)


def surface_and_column(at_hour: xr.Dataset) -> pd.DataFrame:
    """As `month_by_level`, with a row for each variable that has no levels."""
    titles = {name: TITLES[name] for name in PER_SOUNDING}
    titles |= {f"surface_{name}": f"surface {title}" for name, title in VECTOR_WIND.items()}
    rows = []
    for name, title in titles.items():
        normals = by_period(at_hour, name)[:, 0].round(_DECIMALS.get(name.removeprefix("surface_"), 1))
        counted = name if name in PER_SOUNDING else "surface_wind_speed"
        years = by_period(at_hour, counted, "normal_years")[np.isfinite(normals), 0]
        if len(years):
            rows.append([title, *normals, years.min()])
    return pd.DataFrame(rows, columns=["variable", *PERIODS, "fewest years"])


def withheld(data: xr.Dataset, names: Sequence[str]) -> pd.DataFrame:
    """Why normals are missing at the main hours. Levels that have the same reason share a row.

    A variable that has no normal at all has one row, with the reason where it comes closest.
    """
    rows = []
    hours = main_hours(data)
    for name in names:
        if np.isnan(data[f"{name}_normal"].values).all():
            years = data[f"{name}_normal_years"].sel(hour=hours).values.max(axis=0)
            closest = data[f"{name}_normal_reason"].sel(hour=hours).values.ravel()[years.argmax()]
            rows.append((VARIABLES[name].long_name, "all", "all" if name in ON_LEVELS else "", f"at best, {closest}"))
            continue
        for hour in hours:
            reasons = np.atleast_1d(data[f"{name}_normal_reason"].sel(hour=hour).values)
            for reason in dict.fromkeys(reasons[reasons != ""]):
                levels = ""
                if name in ON_LEVELS:
                    levels = ", ".join(f"{level:g}" for level in data["pressure"].values[reasons == reason])
                rows.append((VARIABLES[name].long_name, f"{hour:02d}", levels, str(reason)))
    return pd.DataFrame(rows, columns=["variable", "hour (UTC)", "levels (hPa)", "reason"])


def trends(data: xr.Dataset, names: Sequence[str], levels_hpa: Sequence[float]) -> pd.DataFrame:
    """A row for each variable, level and main hour."""
    rows = []
    hours = main_hours(data)
    for name in names:
        arrays = arrays_of(data, f"{name}_trend", f"{name}_monthly")
        if name not in ON_LEVELS:
            rows += [_trend_row(arrays.sel(hour=hour), name) for hour in hours]
            continue
        for level_hpa in levels_hpa:
            rows += [_trend_row(arrays.sel(hour=hour, pressure=level_hpa), name) for hour in hours]
    columns = ["variable", "pressure_hpa", "hour (UTC)", "per decade", "± 95 %", "from", "to", "months", "note"]
    table = pd.DataFrame(rows, columns=columns)
    if table["pressure_hpa"].isna().all():
        return table.drop(columns="pressure_hpa")
    return table


def _trend_row(place: xr.Dataset, name: str) -> list[object]:
    notes = []
    if place[f"{name}_trend_reason"].item():
        notes.append(f"withheld: {place[f'{name}_trend_reason'].item()}")
    elif season := months_covered(place[f"{name}_monthly"]):
        notes.append(f"{season} only")
    if place[f"{name}_trend_adjustment_error"].item() > 0:
        notes.append("homogenised, with the adjustment's error")
    if place[f"{name}_trend_breaks"].item():
        notes.append(ACROSS_BREAK)
    decimals = decimals_of(place[f"{name}_trend_error"].item())
    return [
        TITLES[name],
        place["pressure"].item() if name in ON_LEVELS else np.nan,
        f"{place['hour'].item():02d}",
        round(place[f"{name}_trend"].item(), decimals),
        round(place[f"{name}_trend_error"].item(), decimals),
        month_text(place[f"{name}_trend_start"].values),
        month_text(place[f"{name}_trend_end"].values),
        place[f"{name}_trend_months"].item(),
        "; ".join(notes),
    ]


def month_text(time: object) -> str:
    """A time as YYYY-MM, and NaT as nothing."""
    return str(np.asarray(time).astype("datetime64[M]")).replace("NaT", "")


def monthly_series(place: xr.Dataset, name: str) -> pd.DataFrame:
    """Of one variable at one level, with a row for each month and hour that has a value."""
    columns = {f"{name}_monthly": TITLES[name], f"{name}_anomaly": "anomaly", f"{name}_monthly_count": "values"}
    table = place[list(columns)].to_dataframe(["time", "hour"]).rename(columns=columns).reset_index()
    table = table[table["values"] > 0]
    table = table.assign(month=table["time"].dt.strftime("%Y-%m"))
    return table[["month", "hour", *columns.values()]].round(3).reset_index(drop=True)
