"""Which kind of observation a table holds."""

import re
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sondedb.errors import FileRefused
from sondedb.etl.readers.table import header, times
from sondedb.etl.readers.table.sheet import Sheet
from sondedb.observations.kinds import (
    BACKGROUND,
    CLOUD,
    LIDAR,
    SATELLITE,
    SOUNDING,
    SURFACE,
    WATER,
    WIND_PROFILE,
    Kind,
)

Values: TypeAlias = dict[str, NDArray[Any]]
"""A value per row, by quantity or by field."""

HEIGHTS = ("height_m", "height", "geometric_height_m", "height_agl_m")
MOISTURE = ("dewpoint_k", "rh_pct", "depression_k", "mixing_ratio_g_kg", "specific_humidity_g_kg")
_WIND = ("wind_speed_ms", "wind_direction_deg", "wind_u_ms", "wind_v_ms")
_SIGNS = {
    SATELLITE: {"tb_k"},
    CLOUD: {"sky", "cover", "cover_min_oktas", "base_m", "low_oktas", "cloud_low", "cloud_middle", "cloud_high"},
    WATER: {"pw_mm"},
    SURFACE: {"precipitation_mm_h", *(name for name in SURFACE.fields if name.endswith("_w_m2"))},
}
"""Any of these makes a series of that kind."""
_SOURCES = {
    SOUNDING: (*HEIGHTS, *MOISTURE, *_WIND),
    BACKGROUND: (*HEIGHTS, *MOISTURE, *_WIND, "model"),
    LIDAR: HEIGHTS,
    WIND_PROFILE: (*HEIGHTS, *_WIND),
    CLOUD: (*MOISTURE, *_WIND, "cover", "surface_pressure_hpa"),
    SURFACE: (*MOISTURE, *_WIND, "surface_pressure_hpa"),
}
"""From which a kind's own fields are worked out."""
_AIR = {"temperature_k", *MOISTURE, *_WIND}
_ABOVE_ANY_STATION_HPA = 520


def inputs(kind: Kind) -> set[str]:
    """The quantities that have a place in a kind."""
    return {"station", "profile", *header.TIMES, *times.PARTS, *kind.reported, *kind.arrays, *_SOURCES.get(kind, ())}


def require_measurement(sheet: Sheet) -> None:
    """Times, places and heights alone are no observation, and no option would make them one."""
    measured = {"pressure_hpa", "surface_pressure_hpa", "liquid_water_mm", *_AIR}.union(*_SIGNS.values())
    if not sheet.columns.keys() & measured:
        known = ", ".join(cells.column.label for cells in sheet.columns.values())
        raise FileRefused(
            f"its known columns ({known}) make up no kind of observation that sondedb holds: "
            "give the others names such as pressure [hPa] and temperature [C] (docs/formats.md)"
        )


def profile_kind(values: Values) -> Kind | None:
    """None for a series."""
    vertical = [name for name in ("pressure_hpa", *HEIGHTS) if name in values]
    flown = values.keys() & {"profile", "launch_time", "elapsed_s", "model"}
    if not values.keys() & _AIR and any(signs & values.keys() for signs in _SIGNS.values()):
        return None  # its heights are a cloud's or an instrument's
    if not vertical or not (flown or _is_aloft(values) or any(_climbs(values, name) for name in vertical)):
        return None
    if "model" in values:
        return BACKGROUND
    has_wind, is_sonde = bool(values.keys() & {*_WIND}), "pressure_hpa" in values
    says_lidar = any(re.search(r"(?i)lidar|raman", name or "") for name in set(values.get("instrument", ())))
    is_lidar = says_lidar or not is_sonde or "mixing_ratio_error_g_kg" in values
    if "mixing_ratio_g_kg" in values and not has_wind and is_lidar:
        return LIDAR
    if has_wind and ("snr_db" in values or not (is_sonde or "temperature_k" in values)):
        return WIND_PROFILE
    return SOUNDING


def _is_aloft(values: Values) -> bool:
    """Whether the rows are of a pressure level: one that no station reaches, or a fixed one whose height varies."""
    if "pressure_hpa" not in values:
        return False
    pressure = pd.Series(values["pressure_hpa"]).dropna()
    heights = pd.Series(values.get("height", values.get("height_m", [])), dtype=float)
    is_level = pressure.nunique() == 1 and heights.nunique() > 1
    return bool(is_level or ((pressure > 0) & (pressure < _ABOVE_ANY_STATION_HPA)).mean() > 0.5)


def _climbs(values: Values, name: str) -> bool:
    """Whether a vertical coordinate changes within one time, or further or faster than it could on the ground."""
    table = pd.DataFrame({"station": values["station"], "time": values["time"], "z": values[name]})
    table = table.fillna({"station": ""}).dropna()
    if table.groupby(["station", "time"])["z"].transform("nunique").gt(1).mean() > 0.5:
        return True
    far, fast = (100, 0.03) if name == "pressure_hpa" else (50, 1)  # hPa or metres, and the same per second
    by_station = table.groupby("station")
    rate = by_station["z"].diff() / by_station["time"].diff().dt.total_seconds().replace(0, np.nan)
    return bool(
        abs(rate.median()) > fast or (by_station["z"].quantile(0.75) - by_station["z"].quantile(0.25) > far).any()
    )


def series_kinds(sheet: Sheet, values: Values) -> list[Kind]:
    """A row that holds several kinds, such as cloud cover and a flux, gives a record of each."""
    if found := [kind for kind, signs in _SIGNS.items() if signs & values.keys()]:
        is_radiometer = WATER in found and not values.keys() & {"satellite", "channel", "band", "wavelength_um"}
        return [kind for kind in found if kind is not SATELLITE or not is_radiometer]
    if values.keys() & {"pressure_hpa", "surface_pressure_hpa", *_AIR}:
        rows = pd.DataFrame(values).dropna(subset="time").drop_duplicates()
        if rows.duplicated([*values.keys() & {"station", "time", "instrument", "latitude"}]).mean() >= 0.5:
            raise FileRefused("its rows share their times as a profile's do, but no pressure or height parts them")
        if "surface_pressure_hpa" not in values and len(rows):
            sheet.notices.append("it has one row for each time, so it is read as surface weather and not as profiles")
        return [SURFACE]
    return [WATER]  # of its measurements, only liquid water is left
