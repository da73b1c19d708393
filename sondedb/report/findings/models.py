"""What fitted models and objective analyses found."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import xarray as xr

from sondedb.analysis.eof.scorecard import SOURCES
from sondedb.analysis.water.fit import ESTIMATORS
from sondedb.figures import labels
from sondedb.formatting import count, listed
from sondedb.physics.wind import speed_and_direction
from sondedb.report.findings.finding import Finding, compass, number

_MODES_QUOTED = 3
_BASELINE = "seasonal_mean"


def of_eof(data: xr.Dataset, summary: dict[str, Any]) -> Iterator[Finding]:
    model = data.sel(group="all")
    temperature, humidity = (
        model[f"{name}_cumulative_weight"].values[:_MODES_QUOTED] for name in ("temperature", "log_humidity")
    )
    if np.isnan([temperature[-1], humidity[-1]]).any():  # profiles that do not vary have no shares of variance
        return
    statement = (
        f"Up to {model['height'].values[-1] / 1000:g} km above the ground, the first {len(temperature)} vertical "
        f"patterns (EOFs) carry {100 * temperature[-1]:.1f} % of the variance of temperature, and "
        f"{100 * humidity[-1]:.1f} % of that of the logarithm of humidity."
    )
    yield Finding("Variability", statement, count(summary["profiles"], "sounding"))


def of_scorecard(data: xr.Dataset, summary: dict[str, Any]) -> Iterator[Finding]:
    card = data.sel(group="all")
    shares = dict(zip(SOURCES, card["supersaturated"].values, strict=True))
    spreads = dict(zip(SOURCES, card["precipitable_water_sd"].values, strict=True))
    statement = (
        f"With temperature and humidity drawn together, {number(shares['joint'])} % of the profiles are "
        f"supersaturated; drawn separately, {number(shares['paper'])} %; of the real ones, {number(shares['real'])} %. "
        f"The standard deviations of their precipitable water are {number(spreads['joint'])}, "
        f"{number(spreads['paper'])} and {number(spreads['real'])} mm."
    )
    yield Finding("Synthetic profiles", statement, f"{count(card['n_profiles'].item(), 'sounding')}, held out in turn")


def of_wind(data: xr.Dataset, summary: dict[str, Any]) -> Iterator[Finding]:
    scales = summary["mean_scales"]
    speed_ms, direction_deg = speed_and_direction(
        np.array(scales["jet_eastward_wind"]), np.array(scales["jet_northward_wind"])
    )
    model = data.sel(group="all")
    wind_ms = model["wind_group_rms_error"].values
    statement = (
        f"{100 * data['strong_share'].item():.0f} % of the jets exceed {data.attrs['strong_threshold_ms']:.1f} m/s. "
        f"Their mean vector is {number(float(speed_ms))} m/s (from the {compass(float(direction_deg))}), at "
        f"{number(scales['jet_height'] / 1000)} km. The first {_MODES_QUOTED} modes cut the wind's RMS error from "
        f"{number(wind_ms[0])} to {number(wind_ms[_MODES_QUOTED])} m/s."
    )
    yield Finding("Jet", statement, f"{count(summary['profiles'], 'sounding')} with a strong jet")


def of_water(data: xr.Dataset, summary: dict[str, Any]) -> Iterator[Finding]:
    errors = dict(zip(ESTIMATORS, data["rms_error"].sel(group="all").values, strict=True))
    known = [name for name, error in errors.items() if name != _BASELINE and np.isfinite(error)]
    if not known:
        return
    best = min(known, key=lambda name: errors[name])
    statement = (
        f"The mixing ratio is best estimated by {ESTIMATORS[best]}, with an RMS error of {errors[best]:.2f} g/kg."
    )
    if np.isfinite(errors[_BASELINE]):
        statement += f" The {labels.WATER_ESTIMATORS[_BASELINE]} alone gives {errors[_BASELINE]:.2f} g/kg."
    yield Finding("Humidity from the column", statement, f"{count(summary['profiles'], 'sounding')}, held out in turn")


def of_analysis(data: xr.Dataset, summary: dict[str, Any]) -> Iterator[Finding]:
    omega = data["omega"].values
    if np.isnan(omega).all():
        return
    statement = f"Over {summary['area_km2']:,.0f} km², it is {summary['omega_rms_hpa_h']:g} hPa/h RMS"
    if summary.get("omega_error_hpa_h") is not None:
        statement += f", with a standard error of {summary['omega_error_hpa_h']:g} hPa/h"
    statement += "."
    if np.nanmin(omega) < 0:
        time, level = np.unravel_index(np.nanargmin(omega), omega.shape)
        when = np.datetime_as_string(data["time"].values[time], "m").replace("T", " ")
        statement += (
            f" The strongest ascent is {number(omega[time, level])} hPa/h, at {data['lev'].values[level]:g} hPa on "
            f"{when} UTC."
        )
    if summary.get("constraints"):
        budgets = "budget" if len(summary["constraints"]) == 1 else "budgets"
        statement += f" The analysis is held to the column's {budgets} of {listed(summary['constraints'])}."
    support = f"{count(summary['soundings'], 'sounding')}, {count(summary['times'], 'analysis time')}"
    yield Finding("Vertical velocity", statement, support)


def of_sensitivity(data: xr.Dataset, summary: dict[str, Any]) -> Iterator[Finding]:
    changes = {}
    for run, by_stage in summary["omega_change_rms_hpa_h"].items():
        if by_stage["as configured"] is not None:
            changes[run] = by_stage["as configured"]
    if changes:
        largest = max(changes, key=lambda run: changes[run])
        statement = (
            f"The run “{largest}” changes the vertical velocity most: by {changes[largest]:g} hPa/h RMS, against the "
            f"control's own {summary['omega_rms_hpa_h']:g} hPa/h."
        )
        yield Finding("Sensitivity", statement, count(len(changes), "run"))
