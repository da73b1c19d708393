"""A sounding as it was reported, with its flags, over the season's envelope and its neighbours in time."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from sondedb.figures import style
from sondedb.figures.observations import ticks
from sondedb.numerics.ragged import Ragged
from sondedb.numerics.types import Floats
from sondedb.observations.judgement import Repair, Severity, masks_from_json, repairs_from_json
from sondedb.physics.thermo import ZERO_CELSIUS_K, positive

Trace = dict[str, Any]

_INK = "#111827"
_SEVERITIES = {"suspect": (style.ORANGE, "diamond-open"), "bad": (style.VERMILION, "x-thin-open")}
_ACCEPTED = "accepted"
_MARKS = _SEVERITIES | {_ACCEPTED: (style.BLUE, "circle-open")}
_HEIGHT_PX, _MARGINS_PX = 420, 120
_HEIGHT_PANEL = 4


class _Layer(NamedTuple):
    """Levels to mark, both ends included."""

    mark: str
    """One of `_MARKS`."""
    variable: str
    first: int
    last: int


@dataclass(frozen=True)
class _Curve:
    panel: int
    array: str
    variable: str
    """What flags call it."""
    colour: str = _INK
    mode: str = "lines"


_PANELS = {
    "temperature, dew point (°C)": 0.38,
    "RH (%)": 0.14,
    "wind (m/s)": 0.14,
    "direction (°)": 0.14,
    "height − usual (m)": 0.20,
}
_CURVES = [
    _Curve(0, "dewpoint_k", "humidity", style.GREEN),
    _Curve(0, "temperature_k", "temperature"),
    _Curve(1, "rh_pct", "humidity", style.GREEN),
    _Curve(2, "wind_speed_ms", "wind"),
    _Curve(3, "wind_direction_deg", "wind", mode="markers"),
    _Curve(4, "height_m", "height"),
]


@dataclass(frozen=True)
class _Axes:
    """How a table of levels becomes positions."""

    vertical: str
    """`pressure_hpa`; for a sounding with no usable pressure `height_m`; failing that, `level`."""
    usual_height: pd.DataFrame
    top_hpa: float

    def y(self, levels: pd.DataFrame) -> Floats:
        if self.vertical == "level":
            return np.arange(len(levels), dtype=float)
        values: Floats = levels[self.vertical].to_numpy(float)
        return np.where(positive(values) >= self.top_hpa, values, np.nan) if self.vertical == "pressure_hpa" else values

    def x(self, array: str, values: Any, y: Floats) -> Floats:
        if array == "height_m" and len(self.usual_height):
            grid, usual = -np.log(self.usual_height["pressure_hpa"]), self.usual_height["median"]
            return np.asarray(values - np.interp(-np.log(y), grid, usual, np.nan, np.nan))
        if array.endswith("_k"):
            return np.asarray(values - ZERO_CELSIUS_K, float)
        return np.asarray(values, float)


def flagged_profile(
    profile: pd.DataFrame,
    flags: pd.DataFrame,
    masks: str | None,
    envelope: pd.DataFrame,
    neighbours: pd.DataFrame,
    *,
    top_hpa: float = 0.0,
    repairs: str | None = None,
) -> go.Figure:
    """From `Archive.profile`, the flags, masks and repairs of `Archive.audit`, and `Archive.surroundings`."""
    usable = {"pressure_hpa": (profile["pressure_hpa"] > 0).any(), "height_m": profile["height_m"].notna().any()}
    vertical = next((name for name, known in usable.items() if known), "level")
    envelope = envelope if vertical == "pressure_hpa" else envelope[:0]
    axes = _Axes(vertical, envelope[envelope["variable"] == "height_m"], top_hpa)
    layers = _layers(flags, masks, len(profile))
    titles = list(_PANELS)
    if axes.usual_height.empty:
        titles[_HEIGHT_PANEL] = "height (m)"
    panels: list[list[Trace]] = [[] for _ in titles]
    for curve in _CURVES:
        panels[curve.panel] += _band(curve, envelope, axes)
    for curve in _CURVES:
        panels[curve.panel] += _neighbours(curve, neighbours if vertical != "level" else neighbours[:0], axes)
        panels[curve.panel] += _own(curve, profile, layers, axes)
        panels[curve.panel] += _repaired(curve, profile, repairs_from_json(repairs), axes)
    named = set()
    for trace in (trace for panel in panels for trace in panel):
        trace["showlegend"] = trace["name"] not in named
        named.add(trace["name"])
    y_axis = {}
    if vertical == "pressure_hpa":
        pressures = _joined([trace for panel in panels for trace in panel], "y")
        y_axis = style.pressure_axis() | {"tickvals": ticks.pressure_ticks(pressures, _HEIGHT_PX - _MARGINS_PX)}
    height_axis = {"nticks": 3}
    if len(axes.usual_height):
        height_axis = ticks.heights_about_zero(_joined(panels[_HEIGHT_PANEL], "x"))
    upright = {"tickangle": 0}
    direction_axis: dict[str, Any] = {"range": [0, 360], "tickvals": [90, 270]}  # a label at an end would meet the next
    if (profile["wind_direction_deg"] > 360).any():
        direction_axis = {"nticks": 3}
    return style.panels(
        list(zip(titles, panels, strict=True)),
        {"pressure_hpa": "pressure (hPa)", "height_m": "height (m)", "level": "level number"}[vertical],
        widths=list(_PANELS.values()),
        height=_HEIGHT_PX,
        yaxis=y_axis,
        xaxis={"nticks": 8} | upright,
        xaxis2={"nticks": 4} | upright,
        xaxis3={"nticks": 3} | upright,
        xaxis4=direction_axis | upright,
        xaxis5=height_axis | upright,
        shapes=list(_shading(layers, axes.y(profile))),
        legend={"font": {"size": 11}, "x": -0.06, "tracegroupgap": 0},
        margin={"t": 30, "r": 10},
    )


def _joined(traces: list[Trace], axis: str) -> Floats:
    return np.concatenate([np.asarray(trace[axis], float) for trace in traces])


def _layers(flags: pd.DataFrame, masks: str | None, count: int) -> list[_Layer]:
    """Of each flag but the repaired ones, and of each mask that a reviewer added."""
    flags = flags[flags["review"] != "repair"]
    marks = flags["severity"].mask(flags["review"] == "accept", _ACCEPTED)
    bounds = flags[["first_level", "last_level"]].astype(float).fillna({"first_level": 0, "last_level": count - 1})
    layers = [
        _Layer(mark, variable, int(first), int(last))
        for mark, variable, (first, last) in zip(marks, flags["variable"], bounds.values, strict=True)
    ]
    for mask in masks_from_json(masks):
        levels = range(count)[mask.levels]
        layers.append(_Layer(Severity.BAD, mask.variable, levels[0], levels[-1]))
    return list(dict.fromkeys(layers))


def _band(curve: _Curve, envelope: pd.DataFrame, axes: _Axes) -> list[Trace]:
    rows = envelope[(envelope["variable"] == curve.array) & (envelope["pressure_hpa"] >= axes.top_hpa)]
    if rows.empty:
        return []
    y = rows["pressure_hpa"].to_numpy()
    low, high = (axes.x(curve.array, rows[side], y) for side in ("low", "high"))
    shade = "rgba(0,158,115,0.10)" if curve.variable == "humidity" else "rgba(107,114,128,0.17)"
    outline = style.line(np.append(low, high[::-1]), np.append(y, y[::-1]), "95 % of season", shade, width=0)
    return [outline | {"fill": "toself", "fillcolor": shade, "hoverinfo": "skip", "legendrank": 1002}]


def _neighbours(curve: _Curve, neighbours: pd.DataFrame, axes: _Axes) -> Iterator[Trace]:
    for (time, levels), colour in zip(neighbours.groupby("time"), (style.SKY, style.PURPLE), strict=False):
        trace = _trace(curve, levels, axes, f"{time:%d %b %H:%M}", colour, 1)
        if curve.array == "dewpoint_k":
            trace["line"]["dash"] = "dot"
        yield trace | {"legendrank": 1001}


def _own(curve: _Curve, profile: pd.DataFrame, layers: list[_Layer], axes: _Axes) -> Iterator[Trace]:
    name = "humidity" if curve.variable == "humidity" else "this sounding"
    trace = _trace(curve, profile, axes, name, curve.colour, 2)
    trace["legendrank"] = 2 if curve.variable == "humidity" else 1
    if len(trace["x"]) < 3:  # too few for a line to show
        trace["mode"] = "lines+markers"
    yield trace
    for severity, (colour, symbol) in _MARKS.items():
        marked = np.zeros(len(profile), bool)
        for grade, variable, first, last in layers:
            marked[first : last + 1] |= grade == severity and variable in (curve.variable, "pressure")
        if marked.any():
            shown = profile.assign(**{curve.array: profile[curve.array].where(marked)})
            few = marked.sum() < 12
            marker = {"color": colour, "symbol": symbol, "size": 10 if few else 5, "line": {"width": 2 if few else 1}}
            yield _trace(curve, shown, axes, severity, colour, 0) | {
                "mode": "markers",
                "marker": marker,
                "legendrank": 3,
            }


def _repaired(curve: _Curve, profile: pd.DataFrame, repairs: list[Repair], axes: _Axes) -> list[Trace]:
    """A star at each value that is used in place of the reported one."""
    values = np.full(len(profile), np.nan)
    for repair in repairs:
        if repair.array == curve.array:
            values[repair.level] = repair.value
    if np.isnan(values).all():
        return []
    trace = _trace(curve, profile.assign(**{curve.array: values}), axes, "repaired to", style.BLUE, 0)
    return [trace | {"mode": "markers", "marker": {"color": style.BLUE, "symbol": "star", "size": 12}, "legendrank": 3}]


def _trace(curve: _Curve, levels: pd.DataFrame, axes: _Axes, name: str, colour: str, width: float) -> Trace:
    y = axes.y(levels)
    x = axes.x(curve.array, levels[curve.array], y)
    drawn = np.flatnonzero(np.isfinite(x) & np.isfinite(y))
    if curve.variable in ("wind", "height"):  # IGRA lists the levels that have only a height after all the others
        drawn = drawn[np.argsort(y[drawn], kind="stable")]
    return style.line(x[drawn].astype(np.float32), y[drawn].astype(np.float32), name, colour, width=width) | {
        "mode": curve.mode,
        "marker": {"color": colour, "size": 2 + width},
        "hovertemplate": "%{x:.1f} at %{y:.1f}",
    }


def _shading(layers: list[_Layer], y: Floats) -> Iterator[dict[str, Any]]:
    """A band across all panels for each stretch of flagged levels. A flag on the whole sounding has none."""
    parts = [(severity, first, last) for severity, _, first, last in layers if last - first + 1 < len(y)]
    for severity, (colour, _) in _SEVERITIES.items():
        marked = np.zeros(len(y), bool)
        for _, first, last in (part for part in parts if part[0] == severity):
            marked[first : last + 1] = True
        for first, last in zip(*Ragged.of_lengths([len(y)]).runs(marked), strict=True):
            span = y[first : last + 1][np.isfinite(y[first : last + 1])]
            if len(span):
                place = {"xref": "paper", "x0": 0, "x1": 1, "y0": float(span.min()), "y1": float(span.max())}
                look = {
                    "opacity": 0.13,
                    "fillcolor": colour,
                    "line": {"color": colour, "width": 7 if first == last else 1},
                }
                yield {"type": "rect", "layer": "below", **place, **look}
