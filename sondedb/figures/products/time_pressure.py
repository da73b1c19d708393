"""Figures on time and pressure, which an objective analysis and its sensitivity set share."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import plotly.graph_objects as go
import xarray as xr

from sondedb.figures import style
from sondedb.figures.products.model_plots import short
from sondedb.numerics.types import Floats

PRESSURE = "pressure (hPa)"
FIELDS = {
    "omega": ("Vertical velocity", 1.0, "hPa/h"),
    "div": ("Divergence", 1e5, "10⁻⁵/s"),
    "vor": ("Vorticity", 1e5, "10⁻⁵/s"),
    "T_adv_h": ("Horizontal advection of temperature", 24.0, "K/day"),
    "T_adv_v": ("Vertical advection of temperature", 24.0, "K/day"),
    "q_adv_h": ("Horizontal advection of water vapour", 24.0, "g/kg/day"),
    "q_adv_v": ("Vertical advection of water vapour", 24.0, "g/kg/day"),
    "q1": ("Apparent heat source Q1", 24.0, "K/day"),
    "q2": ("Apparent moisture sink Q2", 24.0, "K/day"),
    "T": ("Temperature", 1.0, "K"),
    "q": ("Mixing ratio", 1.0, "g/kg"),
    "u": ("Eastward wind", 1.0, "m/s"),
    "v": ("Northward wind", 1.0, "m/s"),
}
"""A field's title, and the factor to the unit in which it is shown."""
_TITLE_PX = 34


def times(data: xr.Dataset) -> list[str]:
    return list(np.datetime_as_string(data["time"].values, "m").tolist())


def stack(rows: Sequence[tuple[str, Sequence[dict[str, Any]]]], y_title: str, *, each: int = 230) -> go.Figure:
    """Panels one above another on one time axis, each given as its title and its traces, and `each` pixels high."""
    share = 1 / len(rows)
    gap = _TITLE_PX / (each * len(rows))
    on_pressure = style.pressure_axis(log=False) if y_title == PRESSURE else {}
    traces = []
    titles = []
    axes: dict[str, Any] = {"xaxis": {"anchor": f"y{style.axis_suffix(len(rows) - 1)}"}}
    for place, (title, panel_traces) in enumerate(rows):
        suffix = style.axis_suffix(place)
        top = 1 - place * share - gap
        axes[f"yaxis{suffix}"] = {"title": {"text": y_title}, "domain": [max(top - share + gap, 0), top], **on_pressure}
        beside_panel = {"y": top, "yanchor": "top", "len": share - gap, "thickness": 12, "ypad": 0}
        for trace in panel_traces:
            placed = trace | {"yaxis": f"y{suffix}"}
            if "colorbar" in trace:
                placed["colorbar"] = trace["colorbar"] | beside_panel
            traces.append(placed)
        corner = {"x": 0, "y": top, "xref": "paper", "yref": "paper", "xanchor": "left", "yanchor": "bottom"}
        titles.append({"text": style.text(title), "showarrow": False, **corner})
    return style.figure(traces, "time (UTC)", y_title, height=each * len(rows) + 90, annotations=titles, **axes)


def section(data: xr.Dataset, values: Floats, unit: str, *, signed: bool = True, limit: float = 0.0) -> dict[str, Any]:
    """A trace of (time, level). A signed field's colours are centred on zero, and end at `limit` if that is given."""
    limit = limit or extent(values)
    colours = (
        {"colorscale": style.DIVERGING, "zmin": -limit, "zmax": limit} if signed else {"colorscale": style.SEQUENTIAL}
    )
    return {
        "type": "heatmap",
        "x": times(data),
        "y": data["lev"].values,
        "z": short(values.T),
        "colorbar": {"title": {"text": unit, "side": "right"}},
        "hovertemplate": f"%{{x}}, %{{y}} hPa: %{{z:.3g}} {unit}<extra></extra>",
        **colours,
    }


def extent(values: Floats) -> float:
    """A magnitude that all but a few values stay under."""
    known = np.abs(values[np.isfinite(values)])
    return float(np.quantile(known, 0.995) or 1.0) if len(known) else 1.0


def band(along: Any, lower: Floats, upper: Floats, name: str, *, upright: bool = False) -> dict[str, Any]:
    """A trace that shades an error bar; `upright` for one around a profile."""
    known = np.isfinite(lower + upper)
    places = np.asarray(along)[known].tolist()
    there_and_back = [*places, *places[::-1]]
    bounds = short(np.concatenate([lower[known], upper[known][::-1]]))
    return {
        "type": "scatter",
        "mode": "none",
        "fill": "toself",
        "fillcolor": "rgba(0, 114, 178, 0.2)",
        "hoverinfo": "skip",
        "name": name,
        "legendgroup": name,
        "x": bounds if upright else there_and_back,
        "y": there_and_back if upright else bounds,
    }
