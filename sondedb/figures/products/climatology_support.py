"""The exhibits of a climatology that say what it rests on: trends, completeness, values left out and breaks.

A climatology made by version 1 of the method lacks the accounts and the support of its trends.
"""

from collections.abc import Sequence
from textwrap import wrap
from typing import Any

import numpy as np
import pandas as pd
import plotly.graph_objects as go
import xarray as xr

from sondedb.analysis.climatology import breaks
from sondedb.analysis.climatology.fit import vertical_of
from sondedb.analysis.climatology.group_trends import ACROSS_A_BREAK, UNTESTED
from sondedb.analysis.climatology.variables import COLUMNS, QUANTITIES, Outcome
from sondedb.analysis.normals.summary import decimals_of
from sondedb.figures import style
from sondedb.figures.exhibits import Exhibit, Role
from sondedb.figures.products import model_plots, record_events
from sondedb.numerics.statistics import ratio
from sondedb.numerics.types import Floats

TITLES = {name: quantity.title for name, quantity in QUANTITIES.items()}
MID_TROPOSPHERE = {"pressure": 500.0, "height": 5000.0}
"""The level that is quoted, in hPa or in m above the ground. It is fixed, so that no trend is picked for its size."""
_PRESSURE_MARGIN = 1.05
_MONTHS_TICKED = 12
"""Up to this many months each get a tick, where Plotly would mark days or even seconds."""
_PANEL_TITLE_LETTERS = 34
"""A longer title would run into that of the next of three panels."""


def levels(model: xr.Dataset) -> Floats:
    return np.asarray(model[vertical_of(model)].values)


def upright(model: xr.Dataset, panels: dict[str, list[model_plots.Trace]]) -> go.Figure:
    """Panels side by side, against the climatology's vertical coordinate, up to one level above the last value."""
    panels = {"<br>".join(wrap(title, _PANEL_TITLE_LETTERS)): traces for title, traces in panels.items()}
    shown = levels(model)[: _levels_reached(model, panels) + 1]
    is_cropped = 1 < len(shown) < len(levels(model))
    if vertical_of(model) == "height":
        axis: dict[str, Any] = {"range": [shown[0], shown[-1]]} if is_cropped else {}
        return model_plots.panels(panels, model_plots.ABOVE_GROUND, yaxis=axis)
    axis = style.pressure_axis()
    if is_cropped:
        axis |= {"autorange": False, "range": np.log10([_PRESSURE_MARGIN * shown[0], shown[-1]])}
    return model_plots.panels(panels, "pressure (hPa)", yaxis=axis)


def _levels_reached(model: xr.Dataset, panels: dict[str, list[model_plots.Trace]]) -> int:
    """How many levels there are from the ground to the highest at which anything is drawn."""
    has_value = np.zeros(len(levels(model)), bool)
    for traces in panels.values():
        for trace in traces:
            is_known = np.isfinite(trace["z"]).any(axis=1) if "z" in trace else np.isfinite(trace["x"])
            has_value |= np.isin(model_plots.short(levels(model)), trace["y"][is_known])
    return int(np.flatnonzero(has_value).max(initial=-1)) + 1


def bands(
    low: Floats, high: Floats, along: Floats, name: str, *, opacity: float = 0.2, is_upright: bool = True
) -> list[model_plots.Trace]:
    """A band for each run of known values, so that none crosses a level or a month that is withheld."""
    known = np.flatnonzero(np.isfinite(low + high))
    runs = np.split(known, np.flatnonzero(np.diff(known) > 1) + 1)
    return [
        model_plots.band(low[run], high[run], along[run], name, style.BLUE, opacity=opacity, upright=is_upright)
        for run in runs
    ]


def level_heading(model: xr.Dataset) -> str:
    return "height (m)" if vertical_of(model) == "height" else "pressure (hPa)"


def trends(model: xr.Dataset, names: Sequence[str]) -> list[Exhibit]:
    """A figure of the profiles' trends, and tables that give each trend's span and months, or why it is withheld."""
    if not any(np.isfinite(model[f"{name}_trend"].values).any() for name in QUANTITIES if f"{name}_trend" in model):
        return []
    profile_names = [name for name in names if name not in COLUMNS]
    column_names = [name for name in names if name in COLUMNS]
    exhibits = []
    panels = {}
    for name in profile_names:
        slope = model[f"{name}_trend"].values
        error = model[f"{name}_trend_error"].values
        if np.isfinite(slope).any():
            line = model_plots.line(slope, levels(model), "trend", style.BLUE)
            bars = {"array": model_plots.short(error), "thickness": 1, "width": 3}
            panels[f"{TITLES[name]} per decade"] = [line | {"mode": "lines+markers", "error_x": bars}]
    if panels:
        caption = _trend_caption(model, profile_names) + _trend_spans(model, profile_names)
        figure = upright(model, panels)
        if record_events.BREAK_CAPTION in caption:
            record_events.warn_of_break(figure)
        is_key = len(panels) == len(profile_names)
        exhibits.append(Exhibit("Trends", caption, figure, Role.KEY if is_key else Role.RESULT))
    for title, chosen, role in (
        ("Trends by level", profile_names, Role.LISTING),
        ("Trends of the column", column_names, Role.RESULT),
    ):
        if not chosen:
            continue
        table = pd.concat([_trend_table(model, name) for name in chosen], ignore_index=True)
        is_formed = table["per decade"].notna()
        if is_formed.any():
            caption = _trend_caption(model, chosen) + model_plots.withheld_trends(table.loc[~is_formed].get("note", []))
            exhibits.append(Exhibit(title, caption, table[is_formed].reset_index(drop=True), role))
    return exhibits


def _trend_caption(model: xr.Dataset, names: Sequence[str]) -> str:
    caption = "Linear trends of monthly anomalies, per decade, with 95 % intervals that allow for serial correlation."
    if "temperature_trend_note" in model:
        notes = np.concatenate([model[f"{name}_trend_note"].values.ravel() for name in names]).tolist()
    else:
        caption += " This climatology does not record the months behind its trends."
        notes = [ACROSS_A_BREAK] if model.sizes["step"] else []
    if any(note.startswith(ACROSS_A_BREAK) for note in notes):
        caption += record_events.BREAK_CAPTION
    if any(note.startswith(UNTESTED) for note in notes):
        caption += f" Part of the record {UNTESTED}."
    return caption


def _trend_spans(model: xr.Dataset, names: Sequence[str]) -> str:
    text = ""
    for name in names:
        is_shown = np.isfinite(model[f"{name}_trend"].values)
        if f"{name}_trend_months" not in model or not is_shown.any():
            continue
        first = min(model[f"{name}_trend_first"].values[is_shown])
        last = max(model[f"{name}_trend_last"].values[is_shown])
        months = model_plots.count_range(model[f"{name}_trend_months"].values[is_shown])
        text += f" {QUANTITIES[name].long_name.capitalize()}: {months} months within {first} to {last}."
    return text


def _trend_table(model: xr.Dataset, name: str) -> pd.DataFrame:
    """A row for each level that has a month of data."""
    errors = model[f"{name}_trend_error"].values.ravel()
    table = pd.DataFrame({"per decade": model[f"{name}_trend"].values.ravel(), "± 95 %": errors})
    table = table.round(max(map(decimals_of, errors)))
    table.insert(0, "variable", TITLES[name])
    if name not in COLUMNS:
        table.insert(1, level_heading(model), levels(model))
    if f"{name}_trend_months" not in model:
        return table.dropna()
    for heading, part in (("months", "months"), ("from", "first"), ("to", "last"), ("note", "note")):
        table[heading] = model[f"{name}_trend_{part}"].values.ravel()
    table["note"] = table["note"].str.replace(": see homogenize", "")
    return table[table["months"] > 0]


def completeness(model: xr.Dataset, names: Sequence[str]) -> list[Exhibit]:
    year = model.sel(period="year")
    months = model["month"].values
    shares = {}
    for name in names:
        shares[QUANTITIES[name].long_name] = 100 * ratio(year[f"{name}_count"].values, year["n_soundings"].values)
    launches = model_plots.bars(months, model["launches"].values, "launches", style.SKY)
    days_pct = 100 * model["days_with_launch"].values
    days = model_plots.points(months, days_pct, "days with a launch (%)", style.VERMILION, opacity=1)
    time_axis: dict[str, Any] = {}
    if len(months) <= _MONTHS_TICKED:
        time_axis = {"tickvals": np.datetime_as_string(months, "D"), "tickformat": "%b %Y"}
    return [
        Exhibit(
            "Completeness in time",
            "The number of soundings in each month, whatever they measured, and the share of its days that have one.",
            style.figure([launches, days], "", "launches, or % of days", height=300, xaxis=time_axis),
            Role.SUPPORT,
        ),
        Exhibit(
            "Completeness in height",
            "The share of the soundings that have each variable at each level. A level below the ground has none.",
            upright(model, {"share of soundings (%)": model_plots.lines(shares, levels(model))}),
            Role.SUPPORT,
        ),
    ]


def accounts(model: xr.Dataset, names: Sequence[str]) -> list[Exhibit]:
    """What became of every member's value of each variable."""
    members = f"{model['n_profiles'].item():,}"
    exhibits = []
    left_out = []
    for name in names:
        label = QUANTITIES[name].long_name
        if f"{name}_account" in model:
            if not model[f"{name}_account"].drop_sel(outcome=Outcome.NOT_MEASURED.label).values.any():
                left_out.append((label, Outcome.NOT_MEASURED.label, model["n_profiles"].item()))
                continue
            counts = model[f"{name}_account"].transpose(..., "outcome").values
            table = pd.DataFrame(counts, columns=model["outcome"].values.tolist()).loc[:, counts.any(axis=0)]
            table.insert(0, level_heading(model), levels(model))
            caption = (
                f"What became of the {label} of each of the {members} soundings, level by level. Reported, "
                "interpolated and placed values are used."
            )
            if "other coordinate" in table:
                caption += " Other coordinate: measured by height alone, or by pressure alone, and not placed."
            exhibits.append(Exhibit(f"Values used and left out: {label}", caption, table, Role.LISTING))
        elif f"{name}_left_out" in model:
            by_reason = model[f"{name}_left_out"].to_series()
            left_out += [(label, reason, count) for reason, count in by_reason[by_reason > 0].items()]
    if left_out:
        table = pd.DataFrame(left_out, columns=["variable", "reason", "soundings"])
        caption = f"Why some of the {members} soundings give no value of a variable at all."
        exhibits.append(Exhibit("Columns left out", caption, table, Role.LISTING))
    return exhibits


def record_breaks(data: xr.Dataset, summary: dict[str, Any]) -> list[Exhibit]:
    """Nothing if no variable could be tested."""
    if not summary["searched_for_breaks"]:
        return []
    exhibits = search_verdicts(summary) + record_events.table(data)
    if data.sizes["step"]:
        exhibits.append(_step_table(data))
    for name in breaks.VARIABLES:
        for series in breaks.SERIES:
            exhibits += _anomalies(data, summary, name, series)
    return exhibits


def search_verdicts(summary: dict[str, Any]) -> list[Exhibit]:
    if "break_search" not in summary:
        return []
    rows = [(QUANTITIES[name].long_name, verdict) for name, verdict in summary["break_search"].items()]
    caption = (
        "Whether the monthly series have a sudden step, such as a change of sonde makes. A test needs three years of "
        "monthly values. The search is cautious, and can miss a small step."
    )
    return [Exhibit("Search for breaks", caption, pd.DataFrame(rows, columns=["variable", "result"]), Role.SUPPORT)]


def _step_table(data: xr.Dataset) -> Exhibit:
    names = [str(name) for name in data if str(name).startswith("break_")]
    table = data[names].to_dataframe().rename(columns=lambda name: name.removeprefix("break_"))
    table = table.assign(
        before=table["before"].dt.strftime("%Y-%m"),
        after=table["after"].dt.strftime("%Y-%m"),
        variable=table["variable"].map(TITLES),
        step=table["step"].round(1),
        score=table["score"].round(1),
    )
    caption = (
        "Sudden steps that were found in the monthly anomalies, between the two months given, in the variable's units. "
        "The score is their significance in standard deviations. A change of sonde, site or practice can make one."
    )
    return Exhibit("Breaks", caption, table.reset_index(drop=True), Role.SUPPORT)


def _anomalies(data: xr.Dataset, summary: dict[str, Any], name: str, series: str) -> list[Exhibit]:
    anomalies = data[f"{name}_anomaly"].sel(series=series).values
    if not np.isfinite(anomalies).any():
        return []
    title = f"anomaly ({QUANTITIES[name].written_units})"
    figure = model_plots.anomaly_map(data["month"].values, data["break_level"].values, anomalies, title, height=290)
    caption = (
        f"The {QUANTITIES[name].long_name} ({series}) of each of {np.isfinite(anomalies).any(axis=1).sum()} months, "
        f"less the usual value for that month of the year. A break shows as a lasting change of colour."
        f"{record_events.mark(figure, data)}"
    )
    if "event" not in data.dims and summary["breaks"]:  # version 1 has only the breaks that it found
        for event in summary["breaks"]:
            figure.add_vline(event["after"], line_dash="dash")
        caption += " Dashed lines are breaks, in any variable."
    if verdict := summary.get("break_search", {}).get(name):
        caption += f" Breaks in {QUANTITIES[name].long_name}: {verdict}."
    has_step = name in data["break_variable"].values if data.sizes["step"] else False
    role = Role.SUPPORT if has_step and series == breaks.SERIES[0] else Role.LISTING
    return [Exhibit(f"Anomalies of {QUANTITIES[name].long_name}: {series}", caption, figure, role)]
