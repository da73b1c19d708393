"""The skew-T log-p diagram and the hodograph."""

from functools import cache
from typing import Any

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from sondedb import formatting
from sondedb.figures import style
from sondedb.figures.observations import ticks
from sondedb.numerics.interpolation import fill
from sondedb.numerics.ragged import Ragged
from sondedb.numerics.types import Floats
from sondedb.observations import profiles
from sondedb.physics import thermo, wind

Trace = dict[str, Any]

_BOTTOM_HPA, _TOP_HPA = 1050.0, 100.0
_SKEW_K = 35.0
"""How far an isotherm moves to the right for each e-fold of pressure."""
_ARROWS = 22
_HEIGHT_PX, _MARGINS_PX = 540, 100
_LABELS_APART = 0.1
"""In ln p: about a line of text."""
_DRAWN_VARIABLES = ("pressure", "temperature", "humidity", "wind")
_HODOGRAPH_LAYERS = [(0, 1, style.VERMILION), (1, 3, style.ORANGE), (3, 6, style.GREEN), (6, 12, style.BLUE)]


def skew_t(profile: pd.DataFrame, reported: pd.DataFrame, parcel: pd.DataFrame, altered: pd.DataFrame) -> go.Figure:
    """With the wind beside it. A masked layer is a gap with its name, and a repaired temperature has a star.

    `profile` and `reported` are `Archive.profile` with and without masks. The others are from `Archive.indices`.
    """
    curves = [
        _curve(parcel, parcel, "temperature_k", "surface parcel", "#111827", width=1.3, dash="dash"),
        _curve(profile, reported, "dewpoint_k", "dew point", style.BLUE, width=2.3),
        _curve(profile, reported, "temperature_k", "temperature", style.VERMILION, width=2.3),
    ]
    altered = altered[altered["variable"].isin(_DRAWN_VARIABLES)]
    altered = altered[(altered["bottom_hpa"] > _TOP_HPA) & (altered["top_hpa"] < _BOTTOM_HPA)]
    # The window follows the air, so that polar and tropical soundings both fit.
    shown = np.asarray(curves[-1]["x"])[np.asarray(curves[-1]["y"]) >= 400]
    shown = shown[np.isfinite(shown)]
    right = float(np.clip(10 * np.ceil(np.median(shown) / 10) + 30, 10, 50)) if len(shown) else 50.0
    span_hpa = np.array([_BOTTOM_HPA, _TOP_HPA])
    pressure_ticks = ticks.pressure_ticks(span_hpa, _HEIGHT_PX - _MARGINS_PX)
    return style.panels(
        [
            ("temperature (°C)", [*_background(), *curves, *_repairs(profile, reported)]),
            ("wind (m/s)", _wind_arrows(profile)),
        ],
        "pressure (hPa)",
        widths=[0.87, 0.13],
        height=_HEIGHT_PX,
        xaxis={"range": [right - 90, right - 1], "dtick": 10, "tickangle": 0, "showgrid": False, "zeroline": False},
        xaxis2={"range": [-1, 2.2], "showticklabels": False, "showgrid": False, "zeroline": False},
        yaxis={"type": "log", "range": np.log10(span_hpa), "tickvals": pressure_ticks},
        shapes=_shading(altered[altered["change"] == "masked"]),
        annotations=_names(altered),
        margin={"r": 5},
    )


def hodograph(profile: pd.DataFrame, reported: pd.DataFrame) -> go.Figure:
    """The wind of the lowest 12 km, coloured by height over the lowest level that has one. Masked winds are a gap.

    A level with no height gets one from those on either side, linearly in ln p.
    """
    u, v = wind.components(profile["wind_speed_ms"].to_numpy(), profile["wind_direction_deg"].to_numpy())
    log_p = profiles.log_pressure(profile["pressure_hpa"].to_numpy())
    height = fill(Ragged.of_lengths([len(profile)]), log_p, profile["height_m"].to_numpy())
    has_wind = np.isfinite(u) | reported[["wind_speed_ms", "wind_direction_deg"]].notna().all(axis="columns").to_numpy()
    known = has_wind & np.isfinite(height)
    u, v, km = u[known], v[known], (height[known] - height[known][:1]) / 1000
    is_drawn = (km <= 12) & np.isfinite(u)
    traces = []
    for bottom, top, colour in _HODOGRAPH_LAYERS:
        rows = np.flatnonzero((km >= bottom) & (km <= top))
        rows = np.arange(max(rows[0] - 1, 0), rows[-1] + 1) if len(rows) else rows
        hover = {"customdata": km[rows], "hovertemplate": "u %{x:.1f}, v %{y:.1f} m/s at %{customdata:.1f} km"}
        traces.append(
            style.line(u[rows], v[rows], f"{bottom}–{top} km" if top == 12 else f"{bottom}–{top}", colour, width=2)
            | hover
        )
    fastest = min(float(np.hypot(u, v)[is_drawn].max(initial=5)), 200)
    circle = np.exp(2j * np.pi * np.append(np.linspace(0, 1, 73), np.nan))
    rings = np.outer(np.arange(10, fastest + 10, 10), circle).ravel()
    guide = style.line(rings.real, rings.imag, "rings", "#E5E7EB", legend=False, width=1) | {"hoverinfo": "skip"}
    east, north = ([part[is_drawn].min(initial=0) - 4, part[is_drawn].max(initial=0) + 4] for part in (u, v))
    return style.figure(
        [guide, *traces],
        "eastward wind (m/s)",
        "northward wind (m/s)",
        height=260,
        xaxis={"showgrid": False, "range": east},
        yaxis={"showgrid": False, "range": north, "scaleanchor": "x"},
        legend={"font": {"size": 10}, "x": -0.2, "tracegroupgap": 0},
        margin={"l": 45, "r": 5, "b": 40},
    )


def _skewed(kelvin: Floats, pressure_hpa: Floats) -> Floats:
    return kelvin - thermo.ZERO_CELSIUS_K + _SKEW_K * np.log(_BOTTOM_HPA / thermo.positive(pressure_hpa))


def _curve(levels: pd.DataFrame, reported: pd.DataFrame, array: str, name: str, colour: str, **line: Any) -> Trace:
    """The line passes over a level that reports no such value, and breaks at one where it is masked."""
    was_reported = (reported["pressure_hpa"] > 0) & reported[array].notna()
    levels = levels[was_reported | ((levels["pressure_hpa"] > 0) & levels[array].notna())]
    kelvin, pressure = levels[array].to_numpy(), levels["pressure_hpa"].to_numpy()
    hover = {"customdata": kelvin - thermo.ZERO_CELSIUS_K, "hovertemplate": "%{customdata:.1f} °C at %{y:.1f} hPa"}
    x = _skewed(kelvin, pressure)
    trace = style.line(x, pressure, name, colour, **line) | hover
    is_known = np.pad(np.isfinite(x), 1)
    is_alone = is_known[1:-1] & ~is_known[:-2] & ~is_known[2:]
    if is_alone.any():  # a line of one point would not show
        trace |= {"mode": "lines+markers", "marker": {"size": 6 * is_alone, "opacity": 1}}
    return trace


def _repairs(profile: pd.DataFrame, reported: pd.DataFrame) -> list[Trace]:
    is_repaired = (profile["temperature_k"] - reported["temperature_k"]).abs() > 0
    if not is_repaired.any():
        return []
    kelvin, pressure = profile.loc[is_repaired, ["temperature_k", "pressure_hpa"]].to_numpy().T
    was_kelvin = reported.loc[is_repaired, "temperature_k"].to_numpy()
    marks = {
        "mode": "markers",
        "marker": {"color": "#111827", "symbol": "star", "size": 12},
        "customdata": np.column_stack([kelvin, was_kelvin]) - thermo.ZERO_CELSIUS_K,
        "hovertemplate": "%{customdata[0]:.1f} °C at %{y:.1f} hPa, reported as %{customdata[1]:.1f} °C",
    }
    return [style.line(_skewed(kelvin, pressure), pressure, "repaired", "#111827") | marks]


def _shading(masked: pd.DataFrame) -> list[dict[str, Any]]:
    look = {"type": "rect", "layer": "below", "opacity": 0.15, "fillcolor": style.GREY, "line": {"color": style.GREY}}
    layers = masked[["bottom_hpa", "top_hpa"]].drop_duplicates().to_numpy().tolist()
    return [look | {"xref": "paper", "x0": 0, "x1": 1, "y0": bottom, "y1": top} for bottom, top in layers]


def _names(altered: pd.DataFrame) -> list[dict[str, Any]]:
    """A label at the left of each masked layer and repaired value. Those that would overlap share one."""
    middles = np.log(altered[["bottom_hpa", "top_hpa"]].clip(_TOP_HPA, _BOTTOM_HPA)).mean(axis="columns")
    sharing: list[tuple[float, list[str]]] = []
    for row, log_p in middles.sort_values().items():
        if not sharing or log_p - sharing[-1][0] > _LABELS_APART:
            sharing.append((log_p, []))
        sharing[-1][1].append(altered["description"][row])
    look = {"xref": "paper", "x": 0.005, "xanchor": "left", "showarrow": False, "bgcolor": "rgba(255,255,255,0.8)"}
    return [look | {"y": log_p / np.log(10), "text": formatting.first_few(texts, 1)} for log_p, texts in sharing]


@cache
def _background() -> list[Trace]:
    from sondedb.analysis.inspection.indices import moist_adiabats

    pressure = np.geomspace(_BOTTOM_HPA, _TOP_HPA, 40)
    kelvin = thermo.ZERO_CELSIUS_K + np.arange(-160.0, 201, 10)[:, None]
    vapour = thermo.vapour_from_mixing_ratio(pressure, np.array([0.1, 0.4, 1, 2, 4, 8, 16, 32])[:, None] / 1000)
    families = [
        ("isotherms", kelvin + 0 * pressure, "#DDE0E5", "solid"),
        ("dry adiabats", kelvin / thermo.potential_temperature_k(pressure, np.ones(1)), "#F3DDB0", "solid"),
        (
            "moist adiabats",
            moist_adiabats(thermo.ZERO_CELSIUS_K + np.arange(-30.0, 41, 5), pressure),
            "#BFE5D9",
            "solid",
        ),
        ("mixing ratio", np.where(pressure > 450, thermo.dewpoint_k(vapour), np.nan), "#A9D5F0", "dot"),
        ("0 °C", thermo.ZERO_CELSIUS_K + 0 * pressure[None], "#9CA3AF", "solid"),
    ]
    traces = []
    for name, lines, colour, dash in families:
        x = np.pad(_skewed(lines, pressure), ((0, 0), (0, 1)), constant_values=np.nan).ravel()
        y = np.tile(np.append(pressure, np.nan), len(lines))
        traces.append(style.line(x, y, name, colour, legend=False, width=1, dash=dash) | {"hoverinfo": "skip"})
    return traces


def _wind_arrows(profile: pd.DataFrame) -> list[Trace]:
    """At evenly spaced reported levels, an arrow that points downwind, and the speed."""
    levels = profile[profile["pressure_hpa"].between(_TOP_HPA, _BOTTOM_HPA)]
    levels = levels.dropna(subset=["wind_speed_ms", "wind_direction_deg"])
    slot = np.log(levels["pressure_hpa"] / _TOP_HPA) / np.log(_BOTTOM_HPA / _TOP_HPA) * _ARROWS
    kept: list[int] = []
    for row, place in enumerate(slot):
        if place > 0.3 and (not kept or slot.iloc[kept[-1]] - place > 0.8):
            kept.append(row)
    pressure, speed, direction = levels.iloc[kept][["pressure_hpa", "wind_speed_ms", "wind_direction_deg"]].to_numpy().T
    return [
        {
            "type": "scatter",
            "mode": "markers+text",
            "x": np.zeros(len(kept)),
            "y": pressure,
            "text": [f"  {value:.0f}" for value in speed],
            "textposition": "middle right",
            "marker": {
                "symbol": np.where(speed > 0, "arrow", "circle-open"),
                "angle": direction % 360 - 180,
                "size": 11,
                "color": "#374151",
            },
            "customdata": direction,
            "hovertemplate": "%{text} m/s from %{customdata:.0f}° at %{y:.0f} hPa<extra></extra>",
            "showlegend": False,
        }
    ]
