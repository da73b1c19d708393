"""What `fit normals` prints: the main figures with their support, and the warnings."""

import numpy as np
import xarray as xr

from sondedb.analysis.climatology import periods
from sondedb.analysis.climatology.breaks import NOT_TESTED, Search
from sondedb.analysis.normals.variables import ON_LEVELS, VARIABLES
from sondedb.formatting import count, listed

ACROSS_BREAK = "across a break"

_HEADLINE_HPA = 500.0
_HEADLINES = ("temperature", "wind_speed", "precipitable_water")
_WARNED_OF = ("temperature", "relative_humidity", "wind_speed", "precipitable_water")
"""The other variables are missing where one of these is."""
_MOST_DECIMALS = 6


def decimals_of(error: float) -> int:
    """Two, or as many as show two digits of a smaller error."""
    if not error > 0:
        return 2
    return int(np.clip(1 - np.floor(np.log10(error)), 2, _MOST_DECIMALS))


def main_hours(data: xr.Dataset) -> list[int]:
    """The synoptic hours that have any complete month; failing that, the hour with most launches."""
    has_month = np.zeros(data.sizes["hour"], bool)
    for name in VARIABLES:
        monthly = data.variables[f"{name}_monthly"].values
        has_month |= np.isfinite(monthly).any(axis=0).reshape(len(has_month), -1).any(axis=1)
    if not has_month.any():
        has_month[data["launches"].values.sum(axis=0).argmax()] = True
    return [int(hour) for hour in data["hour"].values[has_month]]


def months_covered(series: xr.DataArray) -> str:
    """The months of the year in which a monthly series has a value, or "" if they are all twelve."""
    has_value = np.isfinite(series.values).reshape(len(series), -1).any(axis=1)
    return periods.part_of_year(series["time"].values[has_value])


def headlines(data: xr.Dataset) -> dict[str, dict[str, dict[str, str]]]:
    """The annual normal and the trend of a few variables, by variable and main hour, in words."""
    normals: dict[str, dict[str, str]] = {}
    trends: dict[str, dict[str, str]] = {}
    headline_arrays = data[[name for name in map(str, data.data_vars) if name.startswith(_HEADLINES)]]
    for hour in main_hours(data):
        place = headline_arrays.sel(hour=hour, pressure=_HEADLINE_HPA)
        for name in _HEADLINES:
            label = f"{name}_{_HEADLINE_HPA:g}_hPa" if name in ON_LEVELS else name
            normals.setdefault(label, {})[f"{hour:02d} UTC:"] = _normal_in_words(place, name)
            trends.setdefault(label, {})[f"{hour:02d} UTC:"] = trend_in_words(place, name)
    return {"year": normals, "trend": trends}


def _normal_in_words(place: xr.Dataset, name: str) -> str:
    value = place[f"{name}_annual_normal"].item()
    if np.isnan(value):
        return f"withheld ({place[f'{name}_normal_reason'].item()})"
    years = count(place[f"{name}_annual_normal_years"].item(), "year")
    return f"{value:.1f} {VARIABLES[name].written_units} (each month from at least {years})"


def trend_in_words(place: xr.Dataset, name: str) -> str:
    """Of a product's arrays at one hour and level."""
    value = place[f"{name}_trend"].item()
    if np.isnan(value):
        return f"withheld ({place[f'{name}_trend_reason'].item()})"
    error = place[f"{name}_trend_error"].item()
    first = place[f"{name}_trend_start"].values.astype("datetime64[M]")
    last = place[f"{name}_trend_end"].values.astype("datetime64[M]")
    support = f"{first} to {last}, {count(place[f'{name}_trend_months'].item(), 'month')}"
    season = months_covered(place[f"{name}_monthly"])
    if season:
        support += f", {season} only"
    if place[f"{name}_trend_adjustment_error"].item() > 0:
        support += ", homogenised"
    decimals = decimals_of(error)
    units = VARIABLES[name].written_units
    text = f"{value:+.{decimals}f} ± {error:.{decimals}f} {units} per decade ({support})"
    if place[f"{name}_trend_breaks"].item():
        text += f", {ACROSS_BREAK}"
    return text


def withheld_warnings(data: xr.Dataset, title: str) -> list[str]:
    """A sentence for each main variable that has no normal at all, with the reason where it comes closest."""
    warnings = []
    for name in _WARNED_OF:
        if np.isfinite(data[f"{name}_normal"].values).any():
            continue
        best_years = data[f"{name}_normal_years"].values.max(axis=0)
        values = data[f"{name}_monthly_count"].values.sum(axis=0)
        closest = np.lexsort((values.ravel(), best_years.ravel()))[-1]
        reason = data[f"{name}_normal_reason"].values.ravel()[closest].removeprefix("every month: ")
        warnings.append(f"the {title} of {VARIABLES[name].long_name} is withheld at every hour: it has {reason}")
    return warnings


def untested_warnings(data: xr.Dataset, search: Search) -> list[str]:
    """For the main variables that have a trend, but too little data for the search for breaks."""
    untested = []
    for name in _WARNED_OF:
        if np.isfinite(data[f"{name}_trend"].values).any() and not search.was_tested(name):
            untested.append(VARIABLES[name].long_name)
    if not untested:
        return []
    return [f"the trends of {listed(untested)} {NOT_TESTED} for breaks, for want of monthly values"]
