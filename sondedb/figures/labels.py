"""Headings, tables and selections as people read them, for the report and the dashboard."""

import calendar
import math
import re
from collections.abc import Hashable, Mapping, Sequence
from html import escape
from typing import Any

import numpy as np
import pandas as pd

from sondedb.formatting import as_text, listed

_UNITS = {"hpa": "hPa", "k": "K", "m": "m", "km": "km", "mm": "mm", "ms": "m/s", "pct": "%", "deg": "°", "s": "s"}
_UNITS |= {"minutes": "min", "oktas": "oktas", "g_kg": "g/kg", "w_m2": "W/m²", "mm_h": "mm/h", "um": "µm"}
_UNITS |= {"hours": "h", "km2": "km²", "hpa_h": "hPa/h", "k_km": "K/km", "g_m3": "g/m³", "days": "days"}
_UNITS |= {"c": "°C", "per_k": "per K"}
_WITH_UNIT = re.compile(rf"(.+?)_({'|'.join(_UNITS)})")
_HEADINGS = {"check_name": "check", "created_at": "when", "created_by": "by", "n": "count"}
_WORDS = {"pw": "precipitable water", "rh": "RH", "tb": "Tb", "rms": "RMS", "uth": "UTH", "sd": "s.d.", "wmo": "WMO"}
_WITH_SPREAD = re.compile(r"\S+ ± \S+")
_MONTH = re.compile(r"\d{4}-\d\d")
_DOT_BETWEEN_KEYS = re.compile(r"(?<!\d)\.|\.(?!\d)")
"""Any dot but a decimal point."""
_MOST_ALIGNED_DECIMALS = 2
_MOST_DECIMALS_OF_A_VARIABLE = 3

SYNTHESES = {"joint": "drawn together", "paper": "drawn separately"}
"""The ways of drawing synthetic profiles: all variables with their dependence, or each on its own, as published."""
OTHER = {"column": "radiometer or GNSS", "lidar": "lidar", "satellite": "satellite"}
"""The other instrument, by what a comparison is made with."""
WATER_ESTIMATORS = {
    "seasonal_mean": "seasonal mean",
    "published": "published tables",
    "smith": "power law",
    "smith_surface": "power law, with surface humidity",
    "lipton": "first EOF",
    "regression": "regression",
    "regression_surface": "regression, with surface humidity",
}
_METHODS = {
    "analysis": "objective analysis",
    "comparison": "humidity comparison",
    "correction": "humidity correction",
    "eof": "EOF model of temperature and humidity",
    "homogenization": "homogenisation",
    "normals": "normals and trends",
    "scorecard": "scorecard of synthetic profiles",
    "sensitivity": "sensitivity of the objective analysis",
    "water": "model of humidity from precipitable water",
    "wind": "model of wind and temperature under a jet",
}
_CORRECTIONS = {
    "column": "scaling to the measured column water",
    "lag": "removing the sensor's time lag",
    "radiance": "fitting to the satellite's radiance",
    "radiance-linear": "a linear fit to the satellite's radiance",
    "vaisala": "removing the RS80-H's dry bias",
    "rs80a": "removing the RS80-A's dry bias",
    "rs92": "removing the RS92's daytime dry bias",
}
_REFERENCES = {
    "column": "the measured column water",
    "night": "the station's night launches",
    "background": "a model's background",
    "self": "the station's own record",
}


def heading(name: str) -> str:
    """A column's name: `pressure_hpa` is "pressure (hPa)"."""
    stem, unit = found.groups() if (found := _WITH_UNIT.fullmatch(name)) else (name, "")
    words = _HEADINGS.get(stem, " ".join(_WORDS.get(word, word) for word in stem.split("_")))
    return f"{words} ({_UNITS[unit]})" if unit else words


def nested_keys(text: str) -> str:
    """Text that names values by dotted keys: `left_out.no wind` is "left out: no wind"."""
    return _DOT_BETWEEN_KEYS.sub(": ", text).replace("_", " ")


def capitalised(text: str) -> str:
    """Unlike `str.capitalize`, it leaves the hPa and UTC that follow alone."""
    return text[:1].upper() + text[1:]


def method(name: str) -> str:
    """What a product of the method is, as in "objective analysis"."""
    return _METHODS.get(name, name.replace("_", " "))


def correction(name: str) -> str:
    """A method of correcting humidity, as it reads after "corrected by"."""
    return _CORRECTIONS.get(name, f"the method {name}")


def reference(name: str) -> str:
    """The reference of a homogenisation, as it reads after "against"."""
    return _REFERENCES.get(name, name.replace("station:", "station "))


def group(name: str) -> str:
    """The soundings of a product's group, as in "night soundings of cloud class clear" for `clear/night`."""
    if name == "all":
        return "all soundings"
    parts = name.split("/")
    daypart = f"{parts.pop()} " if parts[-1] in ("day", "night") else ""
    return f"{daypart}soundings of cloud class {parts[0]}" if parts else f"{daypart}soundings"


def months_in_full(label: str) -> str:
    """Runs of months as a climatology names them: `Dec-Feb` is "December to February"."""
    for short, full in zip(calendar.month_abbr[1:], calendar.month_name[1:], strict=True):
        label = label.replace(short, full)
    return label.replace("-", " to ")


def settings(named: Mapping[str, Any]) -> str:
    """Nested settings on one line, as in "interpolation: length (km) 150". Those with no value are left out."""
    phrases = []
    for name, value in named.items():
        if isinstance(value, Mapping):
            if inner := settings(value):
                phrases.append(f"{heading(name)}: {inner}")
        elif text := as_text(value, name):
            phrases.append(f"{heading(name)} {text}")
    return "; ".join(phrases)


def html_table(rows: pd.DataFrame) -> str:
    """Every cell is escaped."""
    headings = []
    columns = []
    by_variable = _cells_by_variable(rows)
    for name, column in rows.items():
        cells = by_variable[name] if name in by_variable else _cells(column, str(name))
        kind = "name" if name == "variable" else _kind(column, cells)
        headings.append(f'<th class="{kind}">{escape(heading(str(name)))}</th>')
        columns.append([f'<td class="{kind}">{escape(cell)}</td>' for cell in cells])
    body = "".join(f"<tr>{''.join(row)}</tr>" for row in zip(*columns, strict=True))
    return f"<table><thead><tr>{''.join(headings)}</tr></thead><tbody>{body}</tbody></table>"


def _cells_by_variable(rows: pd.DataFrame) -> dict[Hashable, list[str]]:
    """Where the rows are of different variables, each keeps its own decimals in the columns that name no unit."""
    if "variable" not in rows:
        return {}
    names = [name for name in rows.select_dtypes(float) if "(" not in heading(str(name))]
    values = rows[names].to_numpy()
    cells = np.full(values.shape, "", object)
    for places in rows.groupby("variable", dropna=False).indices.values():
        texts = _cells(pd.Series(values[places].ravel(), dtype=float), "", _MOST_DECIMALS_OF_A_VARIABLE)
        cells[places] = np.reshape(texts, (len(places), len(names)))
    return dict(zip(names, cells.T.tolist(), strict=True))


def _cells(column: pd.Series, name: str, most_decimals: int = _MOST_ALIGNED_DECIMALS) -> list[str]:
    """A column that was rounded to a few decimals shows them all, so that 262.0 stands under 261.8."""
    if column.dtype.kind == "f":
        values = column.to_numpy(na_value=np.nan)
        for decimals in range(most_decimals + 1):
            if np.array_equal(values, values.round(decimals), equal_nan=True):
                return ["" if math.isnan(value) else f"{value:z.{decimals}f}" for value in values.tolist()]
    return [as_text(value, name) for value in column]


def _kind(column: pd.Series, cells: list[str]) -> str:
    """The class by which a style sheet aligns the column: number, time or text."""
    known = [cell for cell in cells if cell]
    if column.dtype.kind in "iuf" or (known and all(map(_WITH_SPREAD.fullmatch, known))):
        return "number"
    if column.dtype.kind == "M" or (known and all(map(_MONTH.fullmatch, known))):
        return "time"
    return "text"


def simulated(stations: pd.DataFrame) -> list[str]:
    """The codes of the made-up stations: their name begins with SIMULATED, or their code with SIM-."""
    pairs = zip(stations["code"], stations["name"], strict=True)
    return [code for code, name in pairs if str(name).startswith("SIMULATED") or code.startswith("SIM-")]


def selection(chosen: Mapping[str, Any]) -> str:
    """A dataset's selection, as in "station 72274; in January and February; by night"."""
    months = [calendar.month_name[month] for month in _from_the_gap(chosen.get("months", ()))]
    parts = {
        "station {}": listed(chosen.get("station", ())),
        "from {}": str(chosen.get("start") or "").replace("T00:00:00", "").replace("T", " "),
        "to {}": str(chosen.get("end") or "").replace("T23:59:59", "").replace("T", " "),
        "in {}": listed(months),
        "at {} UTC": listed([f"{hour:02d}" for hour in chosen.get("hours", ())]),
        "cloud class {}": listed(chosen.get("cloud", ()), "or"),
        "by {}": listed(chosen.get("daypart", ()), "or"),
        "with {}": listed(chosen.get("has", ())),
        "reaching {} hPa": as_text(chosen.get("reaches") or ""),
        "status {}": listed(chosen.get("status", ()), "or"),
    }
    return "; ".join(form.format(value) for form, value in parts.items() if value) or "every sounding in the archive"


def inventory_totals(inventory: pd.DataFrame) -> list[str]:
    """A sentence for each station of an inventory: how many of its launches have each variable."""
    variables = ["temperature", "humidity", "wind"]
    sentences = []
    for station, totals in inventory.groupby("station")[["launches", *variables]].sum().iterrows():
        launches = totals["launches"]
        shares = [f"{totals[name]:,} ({100 * totals[name] / launches:.1f} %) with {name}" for name in variables]
        sentences.append(f"{station}: {launches:,} {'launch' if launches == 1 else 'launches'}, {listed(shares)}.")
    return sentences


def _from_the_gap(months: Sequence[int]) -> list[int]:
    """In the order of a season that may span the new year."""
    first = next((month for month in sorted(months) if (month - 2) % 12 + 1 not in months), 1)
    return sorted(months, key=lambda month: (month - first) % 12)
