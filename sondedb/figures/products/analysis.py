"""The exhibits of an objective analysis."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
import plotly.graph_objects as go
import xarray as xr

from sondedb.figures import style
from sondedb.figures.exhibits import Exhibit, Role
from sondedb.figures.products import time_pressure
from sondedb.figures.products.model_plots import short
from sondedb.figures.products.time_pressure import FIELDS, PRESSURE
from sondedb.numerics.robust import known_mean

_BUDGETS = ("mass", "water", "energy", "eastward_momentum", "northward_momentum")
_PROFILES = {
    "omega": "vertical velocity",
    "div": "divergence",
    "vor": "vorticity",
    "T_adv_h": "temperature advection",
    "q_adv_h": "vapour advection",
}
_FORCING = ("T_adv_h", "q_adv_h", "q1", "q2")
_ADJUSTED = ("u", "v", "T", "q")
_UNITS = {"W/m2": "W/m²", "N/m2": "N/m²"}
_CLOSED = 1e-9
"""A residual under this share of its budget's largest term is rounding, and is shown as 0."""


def exhibits(data: xr.Dataset, summary: dict[str, Any], group: str) -> list[Exhibit]:
    found = [profiles(data, summary, 0)]
    if data.sizes["time"] > 1:
        found = [field(data, summary, "omega"), series(data, summary, "omega", liveliest(data)), _forcing(data)]
    return [*found, *budgets(data, summary), *adjustments(data, summary), *coverage(data)]


def liveliest(data: xr.Dataset) -> float:
    """The level of the strongest vertical motion."""
    return float(data["lev"][np.nan_to_num(known_mean(data["omega"].values ** 2, 0)).argmax()])


def field(data: xr.Dataset, summary: dict[str, Any], name: str) -> Exhibit:
    title, factor, unit = FIELDS[name]
    rows = [(title, [time_pressure.section(data, factor * data[name].values, unit, signed=name not in ("T", "q"))])]
    caption = f"{title} ({unit}), as the mean over the array's area."
    if name == "omega":
        caption += " Negative (blue) is ascent."
    if f"{name}_upper" in data:
        width = factor * (data[f"{name}_upper"] - data[name]).values
        rows.append(
            (f"Half the width of its {_bar(summary)}", [time_pressure.section(data, width, unit, signed=False)])
        )
        caption += f" The error bar is from {summary['members']} analyses of perturbed observations."
    return Exhibit(title, caption, time_pressure.stack(rows, PRESSURE, each=270), Role.KEY)


def series(data: xr.Dataset, summary: dict[str, Any], name: str, level_hpa: float) -> Exhibit:
    title, factor, unit = FIELDS[name]
    level = data.sel(lev=level_hpa)
    times = time_pressure.times(data)
    traces = [
        style.line(times, values, label, colour, **look) for label, values, colour, look in _curves(level, name, factor)
    ]
    if f"{name}_upper" in data:
        traces.insert(0, time_pressure.band(times, *_ends(level, name, factor), _bar(summary)))
    caption = f"{title} at {level_hpa:g} hPa, as the mean over the array's area."
    if name == "omega":
        caption += " Negative is ascent."
    figure = style.figure(traces, "time (UTC)", f"{_lower(title)}<br>({unit})", height=320)
    return Exhibit(f"{title} at {level_hpa:g} hPa", caption, figure)


def profiles(data: xr.Dataset, summary: dict[str, Any], time: int) -> Exhibit:
    moment, levels = data.isel(time=time), data["lev"].values
    columns: list[Any] = []
    for name, label in _PROFILES.items():
        _, factor, unit = FIELDS[name]
        traces = [
            style.line(values, levels, label, colour, **look)
            for label, values, colour, look in _curves(moment, name, factor)
        ]
        if f"{name}_upper" in data:
            traces.insert(0, time_pressure.band(levels, *_ends(moment, name, factor), _bar(summary), upright=True))
        columns.append((f"{label}<br>({unit})", [trace | {"showlegend": not columns} for trace in traces]))
    caption = (
        "Vertical velocity (negative is ascent), divergence, vorticity, and the horizontal advection of temperature "
        "and water vapour, as means over the array's area."
    )
    figure = style.panels(columns, PRESSURE, yaxis=style.pressure_axis(log=False))
    return Exhibit(f"Profiles at {time_pressure.times(data)[time].replace('T', ' ')} UTC", caption, figure, Role.KEY)


def budgets(data: xr.Dataset, summary: dict[str, Any]) -> Iterator[Exhibit]:
    held = {name: data[f"{name}_budget"] for name in _BUDGETS if f"{name}_budget" in data}
    imposed = [name for name in held if name.rpartition("_")[2] in summary.get("constraints", ())]
    counted = data["constrained"].values == 1 if imposed else np.ones(data.sizes["time"], bool)
    rows = []
    for name, terms in held.items():
        before, after = terms.values  # each as (term, time), with the residual as the last term
        largest = _rms(after[:-1, counted], 1).max()
        residual = _rms(after[-1, counted], 0)
        rows.append(
            {
                "budget": name.replace("_", " "),
                "imposed": "yes" if name in imposed else "no",
                "units": _units(terms),
                "largest term after": largest,
                "residual before": _rms(before[-1, counted], 0),
                "residual after": 0.0 if residual < _CLOSED * largest else residual,
            }
        )
    if rows:
        caption = (
            "How well each budget of the column closes, as root mean squares over time, before and after the "
            "observations are adjusted to the imposed budgets. A residual of 0 is closed to rounding."
        )
        if "energy" in held:
            caption += " Air that the mass budget leaves unexplained carries its heat into the energy residual."
        yield Exhibit("Budgets of the column", caption, _shortened(pd.DataFrame(rows)))
    if data.sizes["time"] == 1:
        return
    for name in held:
        if name in imposed or name in ("water", "energy"):
            yield _budget(data, name, held[name], imposed=bool(imposed))


def _budget(data: xr.Dataset, name: str, terms: xr.DataArray, *, imposed: bool) -> Exhibit:
    times = time_pressure.times(data)
    labels = list(terms[f"{name}_term"].values[:-1])
    left = terms.attrs["left_terms"]  # how many stand on the equation's left side
    before, after = terms.values
    values = list(after[:-1])
    if name in ("water", "energy"):
        # Air that enters as the surface pressure rises cancels most of the divergence, and would hide the rest.
        values[1] = values[1] - values.pop()
        labels = [labels[0], "flux divergence, less the change of mass", *labels[2:-1]]
    parts = [
        style.line(times, short(term), label, colour, width=1.5, dash="solid" if place < left else "dot")
        for place, (label, term, colour) in enumerate(zip(labels, values, style.COLOURS, strict=False))
    ]
    residuals = [style.line(times, short(before[-1]), "residual before", style.GREY, width=1.2)]
    if imposed:
        residuals.append(style.line(times, short(after[-1]), "residual after", "#000000"))
    figure = time_pressure.stack([("Terms of the analysis", parts), ("Residual", residuals)], _units(terms), each=200)
    caption = (
        f"The terms of the column's budget of {name.replace('_', ' ')}, and its residual before and after any "
        "adjustment. The residual is the sum of the solid lines less the sum of the dotted ones."
    )
    return Exhibit(f"Budget of {name.replace('_', ' ')}", caption, figure)


def adjustments(data: xr.Dataset, summary: dict[str, Any]) -> Iterator[Exhibit]:
    if not summary.get("adjustments"):
        return
    levels, imposed = data["lev"].values, data.isel(time=data["constrained"].values == 1)
    columns: list[Any] = []
    for name in _ADJUSTED:
        change, expected = imposed[f"{name}_adjustment"].values, imposed[f"{name}_expected_error"].values
        curves = (
            ("root mean square", _rms(change, (0, 2)), style.BLUE, "solid"),
            ("largest", np.fmax.reduce(np.abs(change), axis=(0, 2)), style.SKY, "solid"),
            ("expected error", known_mean(expected, 0), style.VERMILION, "dash"),
        )
        traces = [
            style.line(x, levels, label, colour, legend=not columns, dash=dash) for label, x, colour, dash in curves
        ]
        columns.append((f"{_lower(FIELDS[name][0])} ({FIELDS[name][2]})", traces))
    caption = (
        "How far the analysed values had to be changed to close the imposed budgets. A change is justified while it "
        "stays within the expected error of the observations."
    )
    from_zero: dict[str, Any] = {f"xaxis{suffix}": {"rangemode": "tozero"} for suffix in ("", "2", "3", "4")}
    figure = style.panels(columns, PRESSURE, yaxis=style.pressure_axis(log=False), **from_zero)
    yield Exhibit("Adjustments", caption, figure)
    variables = pd.Index([_lower(FIELDS[name][0]) for name in summary["adjustments"]], name="variable")
    table = pd.DataFrame(summary["adjustments"].values(), index=variables)
    table["beyond the expected error (%)"] = 100 * table.pop("beyond_expected")
    caption = "The changes that close the imposed budgets, over all points, levels and times."
    yield Exhibit("Size of the adjustments", caption, _shortened(table.reset_index()))


def coverage(data: xr.Dataset) -> Iterator[Exhibit]:
    yield Exhibit("The array", "The domain, the sites, and the points of the analysis at its lowest level.", _map(data))
    if data.sizes["time"] > 1 and data["unobserved"].any():
        trace = time_pressure.section(data, 100 * data["unobserved"].values, "%", signed=False)
        caption = "The share of the values at the points that had no observation near, and are filled or missing."
        yield Exhibit("Gaps", caption, time_pressure.stack([("", [trace])], PRESSURE))


def _forcing(data: xr.Dataset) -> Exhibit:
    rows = []
    for name in _FORCING:
        title, factor, unit = FIELDS[name]
        rows.append((title, [time_pressure.section(data, factor * data[name].values, unit)]))
    caption = (
        "What the flow brings into the column, and the heating and drying that are left for its physics to explain."
    )
    return Exhibit("Advection and apparent sources", caption, time_pressure.stack(rows, PRESSURE))


def _map(data: xr.Dataset) -> go.Figure:
    def east(longitude: Any) -> Any:
        return (longitude - float(data["lon"]) + 180) % 360 - 180 + float(data["lon"])

    def marks(longitude: Any, latitude: Any, name: str, **marker: Any) -> dict[str, Any]:
        return {
            "type": "scatter",
            "mode": "markers",
            "x": east(longitude),
            "y": latitude,
            "name": name,
            "marker": marker,
        }

    ring, first = data.isel(corner=[*range(data.sizes["corner"]), 0]), data.isel(time=0, lev=0)
    traces = [style.line(east(ring["boundary_lon"].values), ring["boundary_lat"].values, "domain", style.GREY)]
    for kind, symbol, colour in (("sounding", "circle-open", style.BLUE), ("profiler", "cross-open", style.VERMILION)):
        sites = data[["site_lon", "site_lat"]].isel(site=data["site_kind"].values == kind)
        if sites.sizes["site"]:
            traces.append(
                marks(sites["site_lon"].values, sites["site_lat"].values, kind, symbol=symbol, size=14, color=colour)
            )
    traces.append(
        marks(first["point_lon"].values, first["point_lat"].values, "analysis point", size=5, color="#000000")
    )
    to_scale = {"scaleanchor": "x", "scaleratio": float(1 / np.cos(np.radians(data["lat"])))}
    return style.figure(traces, "longitude (°E)", "latitude (°N)", yaxis=to_scale, xaxis={"constrain": "domain"})


def _curves(cut: xr.Dataset, name: str, factor: float) -> Iterator[tuple[str, Any, str, dict[str, Any]]]:
    if name == "omega" and cut.attrs["constraints"]:
        yield "first guess", short(cut["omega_first_guess"].values), style.GREY, {"width": 1}
    yield "analysis", short(factor * cut[name].values), style.BLUE, {}


def _ends(cut: xr.Dataset, name: str, factor: float) -> tuple[Any, Any]:
    return factor * cut[f"{name}_lower"].values, factor * cut[f"{name}_upper"].values


def _lower(title: str) -> str:
    """Only the first letter, so that Q1 stays."""
    return title[0].lower() + title[1:]


def _units(terms: xr.DataArray) -> str:
    return _UNITS.get(terms.attrs["units"], str(terms.attrs["units"]))


def _bar(summary: dict[str, Any]) -> str:
    return f"{100 * summary['confidence']:g} % error bar"


def _rms(values: Any, axis: int | tuple[int, ...]) -> Any:
    return np.sqrt(known_mean(values**2, axis))[()]


def _shortened(table: pd.DataFrame) -> pd.DataFrame:
    return table.map(lambda value: f"{float(f'{value:.3g}'):g}" if isinstance(value, float) else value)
