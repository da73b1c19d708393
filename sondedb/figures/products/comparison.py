"""The exhibits of a comparison: the tables and figures of Soden et al. (2004)."""

from collections.abc import Iterator
from itertools import cycle
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from sondedb.analysis.humidity.comparison import as_table
from sondedb.analysis.humidity.comparison_statistics import serial_order, standard_error
from sondedb.figures import style
from sondedb.figures.exhibits import Exhibit, Role
from sondedb.figures.labels import OTHER
from sondedb.figures.observations.history import mark_changes

_REFERENCE, _LIDAR = "#000000", style.PURPLE
_COLOURS = [style.VERMILION, style.BLUE, style.GREEN, style.ORANGE, style.SKY, style.GREY]
_UTH_EDGES = np.arange(0.0, 101, 10)
_MOST_COLUMNS = 400
_MOST_SCENES = 20_000


def exhibits(data: xr.Dataset, summary: dict[str, Any], group: str) -> list[Exhibit]:
    used, table = data.isel(pair=data["left_out"].values == ""), as_table(summary)
    found = [_statistics(table, summary), _series(used, summary), _scatter(used, summary)]
    if table["breakdown"].nunique() > 1 or summary["also"]:
        found.append(_biases(table, used, summary))
    if summary["with"] == "satellite":
        found += [_histograms(used), _fractional_bias(used)]
    if summary["with"] == "lidar":
        found += [_mean_profiles(used), *_sections(data)]
    reasons = {"no match": summary["members"] - summary["matched"]} | summary["left_out"]
    left_out = pd.DataFrame([item for item in reasons.items() if item[1]], columns=["reason", "soundings"])
    if len(left_out):
        caption = f"The soundings that could not be compared with the {OTHER[summary['with']]}, by reason."
        found.append(Exhibit("Left out", caption, left_out, Role.SUPPORT))
    return found


def _statistics(table: pd.DataFrame, summary: dict[str, Any]) -> Exhibit:
    caption = (
        "The {quantity} of the sondes against the {other}. The mean is that of the {other}; bias and RMS are of the "
        "sonde less the {other}."
    ).format(**summary, other=OTHER[summary["with"]])
    if summary["also"]:
        caption += " The datasets are compared on the soundings that every correction changed."
    caption += f" {_note_on_error(summary)}"
    shown = table.round({"mean": 2, "bias": 2, "rms": 2, "correlation": 3, "standard_error": 2})
    shown["breakdown"] = shown["breakdown"].str.replace("_daypart", " and daypart").str.replace("_", " ")
    if shown["subject"].nunique() == 1:
        shown = shown.drop(columns="subject")
    headings = {"subject": "dataset", "breakdown": "divided by", "n": "pairs", "rms": f"RMS ({summary['unit']})"}
    for name in ("mean", "bias", "standard_error"):
        headings[name] = f"{name.replace('_', ' ')} ({summary['unit']})"
    return Exhibit("Statistics", caption, shown.rename(columns=headings))


def _note_on_error(summary: dict[str, Any]) -> str:
    """Version 1 of the method stored no `effective_n`."""
    if "effective_n" not in summary:
        return "The standard error takes the pairs to be independent, and may be far too small: compare again."
    return (
        f"The standard error allows for serial correlation: the {summary['n']:,} pairs count as "
        f"{summary['effective_n']:,.0f} independent ones."
    )


def _series(used: xr.Dataset, summary: dict[str, Any]) -> Exhibit:
    time, axis = used["time"].values, {}
    caption = f"The {summary['quantity']} of each compared sounding, and of the {OTHER[summary['with']]} at the time."
    traces = [_points(time, used["reference"].values, OTHER[summary["with"]], _REFERENCE, symbol="cross-thin-open")]
    if "scene_tb" in used:
        scenes = used.isel(scene=slice(None, None, 1 + used.sizes["scene"] // _MOST_SCENES))
        cloudy = scenes["scene_screen"].values == "cloudy"
        when = scenes["scene_time"].values
        tb = scenes["scene_tb"].values
        traces = [
            _points(when[~cloudy], tb[~cloudy], "satellite", _REFERENCE, size=3 if len(when) > 50 else 8),
            _points(when[cloudy], tb[cloudy], "cloudy scene", "#C4C8CF", size=4),
        ]
        caption += " The scale is inverted, so that moist air is at the top."
        axis = {"autorange": "reversed"}
    if "lidar_tb" in used:
        traces.append(
            _points(used["lidar_time"].values, used["lidar_tb"].values, "lidar", _LIDAR, symbol="star", size=5)
        )
    traces += [_points(time, own["sonde"].values, name, colour) for name, colour, own in _datasets(used)]
    title = "{quantity} ({unit})".format_map(summary)
    figure = style.figure(traces, "time (UTC)", title, yaxis=axis)
    caption += mark_changes(figure, used)
    return Exhibit("Time series", caption, figure)


def _scatter(used: xr.Dataset, summary: dict[str, Any]) -> Exhibit:
    reference = used["reference"].values
    traces = [_points(reference, own["sonde"].values, name, colour) for name, colour, own in _datasets(used)]
    ends = [reference.min(), reference.max()]
    traces.append(style.line(ends, ends, "equal", _REFERENCE, dash="dot", width=1))
    titles = f"{OTHER[summary['with']]} ({summary['unit']})", f"sonde ({summary['unit']})"
    caption = (
        f"The {summary['quantity']} of {len(reference):,} soundings against that of the {OTHER[summary['with']]}. On "
        "the dotted line they are equal."
    )
    return Exhibit(f"Sonde against {OTHER[summary['with']]}", caption, style.figure(traces, *titles), Role.KEY)


def _biases(table: pd.DataFrame, used: xr.Dataset, summary: dict[str, Any]) -> Exhibit:
    """By period, with a bar for each dataset or, if there is only one, for each daypart."""
    if summary["also"] or "daypart" not in set(table["breakdown"]):
        breakdown = "period" if "period" in set(table["breakdown"]) else "all"
        rows = table[table["breakdown"] == breakdown]
        bars = {name: rows[rows["subject"] == name] for name in used["dataset"].values}
    else:
        rows = pd.DataFrame(summary["breakdowns"]["period_daypart"]).T.astype(float)
        rows[["group", "daypart"]] = [label.rsplit(" ", 1) for label in rows.index]
        bars = dict(list(rows.groupby("daypart")))
    traces = [
        {"type": "bar", "name": style.text(name), "x": own["group"].tolist(), "y": own["bias"].tolist()}
        | {"marker": {"color": colour}, "error_y": {"array": own["standard_error"].tolist(), "thickness": 1}}
        for (name, own), colour in zip(bars.items(), cycle(_COLOURS))
    ]
    axis = {"type": "category", "categoryorder": "category ascending"}
    figure = style.figure(traces, "period", f"bias ({summary['unit']})", height=360, xaxis=axis, showlegend=True)
    caption = (
        f"The {summary['quantity']} of the sonde less that of the {OTHER[summary['with']]}, with its standard error. "
        f"{_note_on_error(summary)}"
    )
    return Exhibit("Bias", caption, figure)


def _histograms(used: xr.Dataset) -> Exhibit:
    def steps(uth: Any, name: str, colour: str, *, legend: bool = True) -> dict[str, Any]:
        edges = np.arange(0.0, 101, 5)
        counts = np.histogram(np.minimum(uth[np.isfinite(uth)], 100), edges)[0]
        return style.line(
            edges, np.append(counts, 0) * 100 / max(counts.sum(), 1), name, colour, legend=legend, shape="hv"
        )

    sondes = [steps(own["sonde_uth"].values, name, colour) for name, colour, own in _datasets(used)]
    columns = [("UTH at the launches (%)", [steps(used["reference_uth"].values, "satellite", _REFERENCE), *sondes])]
    if used.sizes.get("lidar_pair"):
        satellite = steps(used["lidar_reference_uth"].values, "satellite", _REFERENCE, legend=False)
        columns.append(("UTH at the lidar's times (%)", [satellite, steps(used["lidar_uth"].values, "lidar", _LIDAR)]))
    caption = (
        "The distribution of upper-tropospheric humidity (UTH), from each source's brightness temperature by the same "
        "equation. The last bin holds all above 95 %."
    )
    return Exhibit("Upper-tropospheric humidity", caption, style.panels(columns, "share of pairs (%)", height=360))


def _fractional_bias(used: xr.Dataset) -> Exhibit:
    def binned(uth: Any, satellite: Any, name: str, colour: str) -> dict[str, Any]:
        bins = pd.Series(1 - uth / satellite).groupby(pd.cut(satellite, _UTH_EDGES), observed=False)
        trace = style.line(_UTH_EDGES[1:] - 5, bins.mean().to_numpy(), name, colour)
        errors = bins.agg(lambda biases: standard_error(biases.dropna().to_numpy(float)))
        return trace | {"mode": "lines+markers", "error_y": {"array": errors.to_numpy(float), "thickness": 1}}

    used = used.isel(pair=serial_order(used["time"].values, used.get("station")))
    satellite = used["reference_uth"].values
    traces = [binned(own["sonde_uth"].values, satellite, name, colour) for name, colour, own in _datasets(used)]
    if used.sizes.get("lidar_pair"):
        traces.append(binned(used["lidar_uth"].values, used["lidar_reference_uth"].values, "lidar", _LIDAR))
    figure = style.figure(
        traces, "the satellite's UTH (%)", "fractional dry bias", height=360, yaxis={"rangemode": "tozero"}
    )
    caption = (
        "By what fraction of the satellite's upper-tropospheric humidity (UTH) each profile is drier, with a standard "
        "error that allows for serial correlation."
    )
    return Exhibit("Fractional bias", caption, figure)


def _mean_profiles(used: xr.Dataset) -> Exhibit:
    common = used["lidar_rh"].notnull() & used["sonde_rh"].notnull().all("dataset")
    common &= common.sum("pair") >= used.sizes["pair"] / 4
    pressure, lidar = used["pressure"].values, used["lidar_rh"].where(common).mean("pair").values
    means, shares = [style.line(lidar, pressure, "lidar", _REFERENCE)], []
    for name, colour, own in _datasets(used):
        sonde = own["sonde_rh"].where(common).mean("pair").values
        means.append(style.line(sonde, pressure, name, colour))
        shares.append(style.line(100 * (sonde / lidar - 1), pressure, name, colour, legend=False))
    columns = [("mean RH over water (%)", means), ("sonde less lidar (% of the lidar's)", shares)]
    caption = (
        "The mean relative humidity (RH) of the sondes and the lidar. Each level has the pairs in which every profile "
        "has a value, and is shown if those are at least a quarter of all."
    )
    return Exhibit(
        "Mean profiles", caption, style.panels(columns, "pressure (hPa)", height=480, yaxis=style.pressure_axis())
    )


def _sections(data: xr.Dataset) -> list[Exhibit]:
    sections = {"Lidar": (data["section_time"].values, data["section_rh"].values)}
    sections |= {
        f"Matched sondes of {name}": (data["time"].values, own["sonde_rh"].values) for name, _, own in _datasets(data)
    }
    times = np.concatenate([time for time, _ in sections.values()])
    hour = np.timedelta64(3600, "s")
    span = [np.datetime_as_string(end) for end in (times.min() - hour, times.max() + hour)]
    lidar, *sondes = sections
    found = []
    for title in dict.fromkeys([lidar, sondes[0], sondes[-1]]):  # of the datasets, only the first and the last
        trace = _section(*sections[title], data["pressure"].values)
        axes = {"yaxis": style.pressure_axis(log=False), "xaxis": {"range": span}}
        figure = style.figure([trace], "time (UTC)", "pressure (hPa)", height=300, **axes)
        found.append(Exhibit(title, "Relative humidity over water against time and height. Blank is no data.", figure))
    return found


def _section(time: Any, rh: Any, pressure: Any) -> dict[str, Any]:
    """Profiles averaged into even steps of time, so that a gap stays blank."""
    seconds = (time - time.min()) / np.timedelta64(1, "s")
    gaps = np.diff(np.unique(seconds))
    step = max(np.median(gaps) if len(gaps) else 1800, seconds.max() / _MOST_COLUMNS)
    columns = pd.DataFrame(rh).groupby(np.round(seconds / step).astype(int)).mean()
    columns = columns.reindex(range(-1, columns.index.max() + 2))
    times = time.min() + (columns.index.to_numpy() * step).astype("timedelta64[s]")
    scale = {"colorscale": style.MOISTURE, "zmin": 0, "zmax": 100, "colorbar": {"title": {"text": "RH (%)"}}}
    return {"type": "heatmap", "x": times, "y": pressure, "z": columns.to_numpy(np.float32).T.round(1), **scale}


def _datasets(data: xr.Dataset) -> Iterator[tuple[str, str, xr.Dataset]]:
    for name, colour in zip(data["dataset"].values, cycle(_COLOURS)):
        yield str(name), colour, data.sel(dataset=name)


def _points(x: Any, y: Any, name: str, colour: str, **marker: Any) -> dict[str, Any]:
    marker = {"color": colour, "size": 3 if len(x) > 500 else 7, "opacity": 0.6 if len(x) > 500 else 1} | marker
    return {"type": "scatter", "mode": "markers", "x": x, "y": y.astype(np.float32), "name": name, "marker": marker}
