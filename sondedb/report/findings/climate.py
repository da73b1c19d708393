"""The means of a climatology and of normals."""

import calendar
from collections.abc import Iterator
from typing import Any

import numpy as np
import xarray as xr

from sondedb.analysis.climatology.fit import vertical_of, whole_period
from sondedb.analysis.climatology.periods import MONTHS
from sondedb.analysis.climatology.variables import Outcome
from sondedb.analysis.normals.summary import main_hours
from sondedb.figures import labels
from sondedb.figures.products.climatology import covers, fullest
from sondedb.figures.products.climatology_support import MID_TROPOSPHERE, levels
from sondedb.figures.products.model_plots import count_range
from sondedb.figures.products.normals_tables import arrays_of, result_name
from sondedb.formatting import count, listed
from sondedb.physics.wind import speed_and_direction
from sondedb.report.findings import trends
from sondedb.report.findings.finding import Finding, celsius, compass, number

_NORMALS = {
    "temperature": "temperature at 500 hPa",
    "precipitable_water": "precipitable water",
    "wind_speed": "wind speed at 500 hPa",
}
_NEARLY_ALL = 0.9
"""An empirical choice: a level with under this share of the fullest level's values is not quoted as typical. It may be
under the ground whenever the pressure is low."""


def of_climatology(data: xr.Dataset, summary: dict[str, Any]) -> Iterator[Finding]:
    model = data.sel(group="all")
    yield from _temperature(model)
    yield from _water(model)
    yield from _wind(model)
    yield from _tropopause(model)
    yield from _without_means(model)
    yield from trends.of_climatology(model)


def _when(model: xr.Dataset) -> str:
    return "Over the year" if covers(model) == "year" else f"In {labels.months_in_full(covers(model))}"


def _quoted_levels(whole: xr.Dataset, name: str) -> list[int]:
    """The places of the levels that have a mean of nearly all soundings, from the ground up."""
    counts = np.where(np.isfinite(whole[f"{name}_mean"].values), whole[f"{name}_count"].values, 0)
    return list(np.flatnonzero((counts > 0) & (counts >= _NEARLY_ALL * counts.max())).tolist())


def _low_and_middle(whole: xr.Dataset, name: str) -> list[int]:
    """Of the quoted levels, the lowest and that nearest the middle of the troposphere. They may be one, or none."""
    places = _quoted_levels(whole, name)
    if not places:
        return []
    distances = np.abs(levels(whole)[places] - MID_TROPOSPHERE[vertical_of(whole)])
    return list(dict.fromkeys([places[0], places[distances.argmin()]]))


def _level(model: xr.Dataset, place: int) -> str:
    unit = "hPa" if vertical_of(model) == "pressure" else "m above the ground"
    return f"{levels(model)[place]:g} {unit}"


def _soundings(whole: xr.Dataset, name: str, places: list[int]) -> str:
    counts = whole[f"{name}_count"].values[places]
    text = f"{count_range(counts)} soundings per level" if len(places) > 1 else count(int(counts[0]), "sounding")
    return text + years_measured(whole, name)


def years_measured(model: xr.Dataset, name: str) -> str:
    """As in ", mostly of 2005 to 2019", for a variable that has monthly values in just a part of the record."""
    if f"{name}_trend_first" not in model:
        return ""
    months = [month for end in ("first", "last") for month in model[f"{name}_trend_{end}"].values.ravel() if month]
    if not months:
        return ""
    first, last = int(min(months)[:4]), int(max(months)[:4])
    record = model["month"].dt.year.values
    if first <= record[0] + 1 and last >= record[-1] - 1:  # the record's ends may be thin
        return ""
    return f", mostly of {first}" + ("" if first == last else f" to {last}")


def _extreme_months(means: xr.DataArray) -> list[tuple[float, str]]:
    """The lowest and the highest of the monthly means, each with its month. Nothing unless two months have one."""
    monthly = means.reindex(period=list(MONTHS)).values
    if np.isfinite(monthly).sum() < 2:
        return []
    ends = (int(np.nanargmin(monthly)), int(np.nanargmax(monthly)))
    return [(float(monthly[month]), calendar.month_name[month + 1]) for month in ends]


def _temperature(model: xr.Dataset) -> Iterator[Finding]:
    whole = model.sel(period=whole_period(model))
    places = _low_and_middle(whole, "temperature")
    if not places:
        return
    means = [f"{celsius(whole['temperature_mean'].values[place])} at {_level(model, place)}" for place in places]
    statement = f"{_when(model)}, the mean is {listed(means)}."
    if extremes := _extreme_months(model["temperature_mean"].isel({vertical_of(model): places[0]})):
        (low_k, coldest), (high_k, warmest) = extremes
        statement += (
            f" At {_level(model, places[0])}, {coldest} is coldest ({celsius(low_k)}) and {warmest} warmest "
            f"({celsius(high_k)})."
        )
    yield Finding("Temperature", statement, _soundings(whole, "temperature", places))


def _water(model: xr.Dataset) -> Iterator[Finding]:
    whole = model.sel(period=whole_period(model))
    mean_mm = whole["precipitable_water_mean"].item()
    if np.isfinite(mean_mm):
        statement = f"{_when(model)}, the mean is {number(mean_mm)} mm."
        if extremes := _extreme_months(model["precipitable_water_mean"]):
            (low_mm, driest), (high_mm, moistest) = extremes
            statement += f" {driest} is driest ({number(low_mm)} mm) and {moistest} moistest ({number(high_mm)} mm)."
        support = count(int(whole["precipitable_water_count"]), "sounding")
        yield Finding("Precipitable water", statement, support + years_measured(whole, "precipitable_water"))

    if places := _low_and_middle(whole, "relative_humidity"):
        means = [f"{whole['relative_humidity_mean'].values[place]:.0f} % at {_level(model, place)}" for place in places]
        statement = f"{_when(model)}, the mean is {listed(means)}."
        yield Finding("Relative humidity", statement, _soundings(whole, "relative_humidity", places))


def _wind(model: xr.Dataset) -> Iterator[Finding]:
    whole = model.sel(period=whole_period(model))
    name = fullest(model, "wind_speed")
    quoted = _quoted_levels(whole, name)
    if not quoted:
        return
    speeds_ms = whole[f"{name}_mean"].values
    eastward, northward = (name.replace("wind_speed", f"{part}_wind_mean") for part in ("eastward", "northward"))
    _, directions_deg = speed_and_direction(whole[eastward].values, whole[northward].values)
    lowest = quoted[0]
    strongest = int(np.nanargmax(speeds_ms))

    def wind_at(place: int) -> str:
        text = f"{number(speeds_ms[place])} m/s at {_level(model, place)}"
        if np.isfinite(directions_deg[place]):
            text += f" (mean vector from the {compass(directions_deg[place])})"
        return text

    statement = f"{_when(model)}, the mean speed is {wind_at(lowest)}."
    if strongest != lowest:
        statement += f" The greatest is {wind_at(strongest)}."
    support = _soundings(whole, name, sorted({lowest, strongest}))
    if name != "wind_speed":
        support += ", with the winds reported by height"
    yield Finding("Wind", statement, support)


def _tropopause(model: xr.Dataset) -> Iterator[Finding]:
    whole = model.sel(period=whole_period(model))
    height_m, pressure_hpa, temperature_k = (
        whole[f"tropopause_{name}_mean"].item() for name in ("height", "pressure", "temperature")
    )
    if np.isfinite([height_m, pressure_hpa, temperature_k]).all():
        statement = (
            f"{_when(model)}, it lies at {number(height_m / 1000)} km and {pressure_hpa:.0f} hPa on average, at "
            f"{celsius(temperature_k)}."
        )
        support = count(int(whole["tropopause_height_count"]), "sounding")
        yield Finding("Tropopause", statement, support + years_measured(whole, "tropopause_height"))


def _without_means(model: xr.Dataset) -> Iterator[Finding]:
    """The quantities that no sounding gives, and those that too few do."""
    whole = model.sel(period=whole_period(model))
    subjects = {
        "temperature": "temperature",
        "relative_humidity": "humidity",
        fullest(model, "wind_speed"): "wind",
        "precipitable_water": "precipitable water",
        "tropopause_height": "the tropopause",
    }
    absent = []
    thin = []
    unplaced = []
    for name, subject in subjects.items():
        has_values = model[f"{name}_count"].values.any()
        if not has_values and _is_on_other_coordinate(model, name):
            unplaced.append(subject)
        elif not has_values:
            absent.append(subject)
        elif np.isnan(whole[f"{name}_mean"].values).all():
            thin.append(subject)
    sentences = []
    if absent:
        sentences.append(f"No sounding gives {listed(absent, 'or')} here.")
    if unplaced:
        other = "height" if vertical_of(model) == "pressure" else "pressure"
        sentences.append(
            f"The soundings give {listed(unplaced)} by {other} alone, which a climatology by {vertical_of(model)} "
            "cannot use."
        )
    if thin:
        sentences.append(f"The mean of {listed(thin)} is withheld, because some months have too few values.")
    if sentences:
        yield Finding("Not known", " ".join(sentences), count(model["n_profiles"].item(), "sounding"), is_withheld=True)


def _is_on_other_coordinate(model: xr.Dataset, name: str) -> bool:
    if f"{name}_account" not in model:
        return False
    return bool(model[f"{name}_account"].sel(outcome=Outcome.OTHER_COORDINATE.label).values.any())


def of_normals(data: xr.Dataset, summary: dict[str, Any]) -> Iterator[Finding]:
    yield _annual_normals(data)
    yield from trends.of_normals(data)


def _annual_normals(data: xr.Dataset) -> Finding:
    """Those of the year, by launch hour; failing that, of the seasons."""
    topic = labels.capitalised(result_name(data))
    at_level = arrays_of(data, *_NORMALS).sel(pressure=MID_TROPOSPHERE["pressure"])
    if _has_normal(at_level, "annual_normal"):
        periods = {"Over the year": (at_level, "annual_normal")}
    else:
        periods = {f"In {name}": (at_level.sel(season=name), "seasonal_normal") for name in data["season"].values}

    hours = main_hours(data)
    sentences = []
    years: list[int] = []
    for when, (place, statistic) in periods.items():
        phrases = []
        for name, subject in _NORMALS.items():
            values = []
            for hour in hours:
                value = place[f"{name}_{statistic}"].sel(hour=hour).item()
                if np.isfinite(value):
                    values.append(f"{_with_unit(name, value)} at {hour:02d} UTC")
                    years.append(place[f"{name}_{statistic}_years"].sel(hour=hour).item())
            if values:
                phrases.append(f"{subject} is {listed(values)}")
        if phrases:
            sentences.append(f"{when}, {'; '.join(phrases)}.")
    if sentences:
        return Finding(topic, " ".join(sentences), f"each month from at least {count(min(years), 'year')}")
    statement = (
        f"No season or year has a value of {listed(list(_NORMALS.values()), 'or')}: too few of the period's months are "
        "complete."
    )
    return Finding(topic, statement, count(int(data["launches"].sum()), "launch", "launches"), is_withheld=True)


def _has_normal(at_level: xr.Dataset, statistic: str) -> bool:
    return any(np.isfinite(at_level[f"{name}_{statistic}"].values).any() for name in _NORMALS)


def _with_unit(name: str, value: float) -> str:
    if name == "temperature":
        return celsius(value)
    return f"{number(value)} {'mm' if name == 'precipitable_water' else 'm/s'}"
