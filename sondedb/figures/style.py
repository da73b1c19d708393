"""The look that all figures share."""

import html
from collections.abc import Sequence
from typing import Any

import plotly.graph_objects as go
from plotly.colors import get_colorscale

# Okabe and Ito's palette, which colour-blind readers can tell apart.
BLUE, VERMILION, GREEN, ORANGE, SKY, PURPLE, GREY = (
    "#0072B2",
    "#D55E00",
    "#009E73",
    "#E69F00",
    "#56B4E9",
    "#CC79A7",
    "#6B7280",
)
COLOURS = [BLUE, VERMILION, GREEN, ORANGE, SKY, PURPLE, GREY, "#000000"]
# As lists of colours, because plotly.js lacks some of these names and has other colours under others.
SEQUENTIAL = get_colorscale("Cividis")
DIVERGING = get_colorscale("RdBu_r")
CYCLIC = get_colorscale("Twilight")
MOISTURE = get_colorscale("YlGnBu")
STATUSES = {"rejected": "#7A1F00", "partial": VERMILION, "suspect": "#F0C05A", "unchecked": GREY, "good": SKY}

_AXIS = {
    "gridcolor": "#E5E7EB",
    "zerolinecolor": "#9CA3AF",
    "linecolor": "#9CA3AF",
    "showline": True,
    "automargin": True,
    "exponentformat": "power",
    "minexponent": 5,  # Plotly would write 12000 m as 12k
    "title": {"font": {"size": 13}, "standoff": 8},
}
_ROOM_FOR_TOOLBAR = {"text": " ", "side": "top", "font": {"size": 16}}
"""A blank title keeps the legend under Plotly's toolbar, however many lines it wraps into."""
_TEMPLATE = {
    "layout": {
        "colorway": COLOURS,
        "font": {"family": "system-ui, sans-serif", "size": 12, "color": "#1F2937"},
        "paper_bgcolor": "white",
        "plot_bgcolor": "white",
        "margin": {"l": 60, "r": 20, "t": 40, "b": 50},
        "legend": {"orientation": "h", "yanchor": "bottom", "y": 1.02, "x": 0, "title": _ROOM_FOR_TOOLBAR},
        "xaxis": _AXIS,
        "yaxis": _AXIS,
    },
    "data": {"heatmap": [{"type": "heatmap", "colorbar": {"title": {"font": {"size": 13}}, "outlinewidth": 0}}]},
}
CONFIG = {"displaylogo": False, "showSendToCloud": False, "modeBarButtonsToRemove": ["select2d", "lasso2d"]}
_PRESSURE_TICKS = [1000, 700, 500, 300, 200, 100, 50, 30, 20, 10, 5]
"""Far enough apart that their labels do not touch on a logarithmic axis of 200 pixels."""
_TICKS_ACROSS = 20
"""The most labels that panels side by side have room for, together."""


def figure(traces: Sequence[Any], x_title: str, y_title: str, *, height: int = 400, **layout: Any) -> go.Figure:
    """One panel. Titles carry their units; `layout` takes Plotly's own keys, such as `yaxis=pressure_axis()`.

    Plotly's validation is skipped, as it takes longer than all the rest of a figure. So write traces and layout as
    plotly.js reads them: nested, with no shorthand such as `line_dash` or a colour scale's name.
    """
    for axis, title in (("xaxis", x_title), ("yaxis", y_title)):
        layout[axis] = {"title": {"text": title}, **layout.get(axis, {})}
    return go.Figure(list(traces), {"template": _TEMPLATE, "height": height, **layout}, _validate=False)


def panels(
    columns: Sequence[tuple[str, Sequence[dict[str, Any]]]],
    y_title: str,
    *,
    height: int = 420,
    widths: Sequence[float] | None = None,
    **layout: Any,
) -> go.Figure:
    """Panels side by side on one vertical axis, each given as its horizontal title and its traces.

    `widths` are in proportion to each other, and equal by default.
    """
    gap = 0.04 if widths is None else 0.025
    widths = widths or [1.0] * len(columns)
    traces = []
    left = 0.0
    for place, ((title, own), share) in enumerate(zip(columns, widths, strict=True)):
        suffix = axis_suffix(place)
        width = (1 - gap * (len(columns) - 1)) * share / sum(widths)
        layout[f"xaxis{suffix}"] = {
            "title": {"text": title},
            "domain": [left, min(left + width, 1)],
            "nticks": min(max(round(_TICKS_ACROSS * width), 3), 10),
            **layout.get(f"xaxis{suffix}", {}),
        }
        traces += [trace | {"xaxis": f"x{suffix}"} for trace in own]
        left += width + gap
    return figure(traces, columns[0][0], y_title, height=height, **layout)


def axis_suffix(place: int) -> str:
    """For the panel at this place, counted from 0. Plotly calls their axes `xaxis`, `xaxis2`, `xaxis3` and so on."""
    return str(place + 1) if place else ""


def line(x: Any, y: Any, name: str, colour: str, *, legend: bool = True, **style: Any) -> dict[str, Any]:
    """A trace. `style` takes `dash` and `width`."""
    shown = {"name": name, "legendgroup": name, "showlegend": legend}
    return {"type": "scatter", "mode": "lines", "x": x, "y": y, "line": {"color": colour, **style}, **shown}


def pressure_axis(*, log: bool = True) -> dict[str, Any]:
    """Pressure that falls upward."""
    return {"autorange": "reversed"} | ({"type": "log", "tickvals": _PRESSURE_TICKS} if log else {})


def text(name: object) -> str:
    """A name or reason for a title, legend or hover label, where Plotly would otherwise act on tags in it."""
    return html.escape(str(name), quote=False).replace("%{", "%&#123;")
