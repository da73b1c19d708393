"""A kind's own fields from a table's quantities, such as a dew point from a mixing ratio, or oktas from tenths."""

import math
import re
from typing import Any

import numpy as np
import pandas as pd

from sondedb.errors import FileRefused
from sondedb.etl.parsing import sky
from sondedb.etl.parsing.geopotential import geopotential_m
from sondedb.etl.readers.table.kinds import HEIGHTS, MOISTURE, Values
from sondedb.etl.readers.table.sheet import Sheet
from sondedb.etl.reading import Options
from sondedb.numerics.types import Floats
from sondedb.observations.kinds import (
    BACKGROUND,
    CLOUD,
    LIDAR,
    SATELLITE,
    SKY_STATES,
    SOUNDING,
    WIND_PROFILE,
    Kind,
)
from sondedb.observations.units import FOOT_M
from sondedb.observations.variables import QUANTITIES
from sondedb.physics import radiance, thermo, wind

_SKY_WORDS = {"CLEAR": "SKC", "SCATTERED": "SCT", "BROKEN": "BKN", "OVERCAST": "OVC"}
_BANDS_UM = {"water_vapour": (5.5, 7.6), "window": (10.0, 12.5)}
_BAND_CHANNELS = {
    "water_vapour": "|".join([*radiance.CHANNELS, r"goes\d+|.*wv.*|water.?vapou?r"]),
    "window": r"a[bh]i1[345]|.*(window|_ir)",
}


def completed(sheet: Sheet, kind: Kind, given: Values, options: Options) -> Values:
    """With the fields of the kind that follow from the columns."""
    values, size = dict(given), len(sheet)
    if "surface_pressure_hpa" in values and "pressure_hpa" not in kind.arrays:
        values["pressure_hpa"] = values["surface_pressure_hpa"]
    for name in ("rain", "calibrated", "source_qc", "cloud_low", "cloud_middle", "cloud_high"):
        if name in values and name in kind.fields:
            low, high = QUANTITIES[name].possible
            wrong = (values[name] < low) | (values[name] > high) | (values[name] % 1 > 0)
            sheet.blame(wrong, f"{sheet.columns[name].column.label} is not a whole number from {low} to {high}")
    with np.errstate(all="ignore"):  # wild values are for the checks to flag
        values |= _wind(values) | _humidity(sheet, kind, values)
        if kind in (SOUNDING, BACKGROUND, LIDAR, WIND_PROFILE):
            values |= _heights(sheet, kind, values)
    if "instrument" in kind.fields:
        named = values.get("instrument", [None] * size)
        values["instrument"] = np.array([(name or "unknown").lower() for name in named], object)
    if "platform" in values:
        platforms = [(name or "").lower() for name in values["platform"]]
        values["platform"] = np.array([name if name in ("ship", "aircraft") else None for name in platforms], object)
    if kind is LIDAR:
        values.setdefault("calibrated", np.ones(size))
    if kind is CLOUD:
        return values | _cloud(sheet, values)
    if kind is SATELLITE:
        return values | _satellite(sheet, values)
    return values


def _wind(values: Values) -> Values:
    """The components from speed and direction, or the other way round."""
    if {"wind_speed_ms", "wind_direction_deg"} <= values.keys():
        u_ms, v_ms = wind.components(values["wind_speed_ms"], values["wind_direction_deg"])
        return {"wind_u_ms": u_ms, "wind_v_ms": v_ms}
    if {"wind_u_ms", "wind_v_ms"} <= values.keys():
        speed_ms, direction_deg = wind.speed_and_direction(values["wind_u_ms"], values["wind_v_ms"])
        return {"wind_speed_ms": speed_ms, "wind_direction_deg": direction_deg}
    return {}


def _humidity(sheet: Sheet, kind: Kind, values: Values) -> Values:
    """The kind's own measure of humidity, where the table has only another."""
    wanted = [name for name in MOISTURE if name in (*kind.fields, *kind.arrays)]
    given = next((name for name in MOISTURE if name in values), None)
    if not wanted or not given or values.keys() & {*wanted}:
        return {}
    missing = np.full(len(sheet), np.nan)
    pressure = values.get("pressure_hpa", missing)
    temperature = values.get("temperature_k", missing)
    amount = values[given]
    vapour = _vapour_pressure_hpa(given, amount, pressure, temperature)
    if lost := int((np.isnan(vapour) & np.isfinite(amount)).sum()):
        label = sheet.columns[given].column.label
        rows = "the rows" if sheet.is_part else f"{lost} rows"
        sheet.notices.append(f"{label} is left out of {rows} that lack the pressure or temperature to convert it")
    dewpoint = thermo.dewpoint_k(vapour)
    rh = 100 * vapour / thermo.saturation_vapour_pressure_hpa(temperature)
    if kind is SOUNDING:  # air with no vapour has no dew point
        return {"dewpoint_k": dewpoint, "rh_pct": np.where(np.isnan(dewpoint), rh, np.nan)}
    return {
        "dewpoint_k": dewpoint,
        "rh_pct": rh,
        "specific_humidity_g_kg": 1000 * thermo.specific_humidity(pressure, vapour),
    }


def _vapour_pressure_hpa(quantity: str, amount: Floats, pressure_hpa: Floats, temperature_k: Floats) -> Floats:
    """From one of `MOISTURE`, in the unit that its name gives."""
    if quantity == "dewpoint_k":
        return thermo.saturation_vapour_pressure_hpa(amount)
    if quantity == "depression_k":
        return thermo.saturation_vapour_pressure_hpa(temperature_k - amount)
    if quantity == "rh_pct":
        return amount / 100 * thermo.saturation_vapour_pressure_hpa(temperature_k)
    if quantity == "mixing_ratio_g_kg":
        return thermo.vapour_from_mixing_ratio(pressure_hpa, amount / 1000)
    return thermo.vapour_from_specific_humidity(pressure_hpa, amount / 1000)


def _heights(sheet: Sheet, kind: Kind, values: Values) -> Values:
    """A bare `height` is above the ground for a lidar, and above the sea for the rest."""
    name = "height_agl_m" if kind is LIDAR else "height_m"
    given = next((other for other in (name, "height", *HEIGHTS) if other in values), None)
    if given is None:
        return {}
    height = values[given]
    if given == "geometric_height_m" and kind is SOUNDING:
        height = geopotential_m(height, values.get("latitude", np.full(len(sheet), np.nan)))
    if given in (name, "height") or (given != "height_agl_m" and kind is not LIDAR):
        return {name: height}
    if "elevation_m" in values:
        return {name: height - values["elevation_m"] if kind is LIDAR else height + values["elevation_m"]}
    need = f"{sheet.columns[given].column.label} needs the station's elevation: give --position LAT,LON,M"
    if "pressure_hpa" not in values or kind is not SOUNDING:
        raise FileRefused(need)
    sheet.notices.append(f"heights are left out, as {need}")
    return {}


def _cloud(sheet: Sheet, values: Values) -> Values:
    said = sheet.decode("sky", _sky, None) if "sky" in values else [None] * len(sheet)
    words = pd.DataFrame(
        [fields or {} for fields in said], columns=["sky", "cover_min_oktas", "cover_max_oktas", "base_m"]
    )
    found = {}
    for name in ("cover_min_oktas", "cover_max_oktas", "base_m"):
        given = values.get(name, np.full(len(sheet), np.nan))
        if name != "base_m" and (covers := [other for other in (name, "cover") if other in values]):
            given = _oktas(sheet, covers[0], values)
        found[name] = np.where(np.isnan(given), words[name].to_numpy(float, na_value=np.nan), given)
    least, most = found["cover_min_oktas"], found["cover_max_oktas"]
    least, most = np.where(np.isnan(least), most, least), np.where(np.isnan(most), least, most)
    sheet.blame(least > most, "the least cover is above the most")
    state = np.where(most == sky.OBSCURED, "obscured", np.where(np.isnan(most), "missing", "reported")).astype(object)
    named = words["sky"].notna() & ~words["sky"].isin(["reported", "missing"])
    state = np.where(named, words["sky"].to_numpy(object), state)
    cover = {"cover_min_oktas": least, "cover_max_oktas": most}
    found |= {"sky": state} | {name: np.where(state == "reported", oktas, np.nan) for name, oktas in cover.items()}
    if "low_oktas" in values:
        low = _oktas(sheet, "low_oktas", values)
        found["low_oktas"] = np.where(low == sky.OBSCURED, np.nan, low)
    return found


def _oktas(sheet: Sheet, name: str, values: Values) -> Floats:
    """As in WMO code 2700, any cloud is at least 1 okta, any gap leaves at most 7, and 9 is an obscured sky."""
    cover, column = values[name], sheet.columns[name].column
    obscured = (cover == sky.OBSCURED) & (column.unit or "").lower().startswith(("okta", "octa", "eighth"))
    sheet.blame((cover < 0) | ((cover > 8) & ~obscured), f"{column.label} is less than none or more than the whole sky")
    return np.where((cover > 0) & (cover < 8), np.clip(np.floor(cover + 0.5), 1, 7), cover)


def _sky(cell: str) -> dict[str, Any]:
    if cell.lower() in SKY_STATES:
        return {"sky": cell.lower()}
    words = _SKY_WORDS.get(cell.upper(), cell.upper()).split()
    groups = [re.fullmatch(r"([A-Z]+?)(?:(\d{3})|///)?(?:CB|TCU)?", word) for word in words]
    if not all(group and group[1] in sky.WORDS for group in groups):
        raise ValueError("which is not a sky condition such as CAVOK or FEW020 BKN100")
    return sky.sky_fields(
        [(group[1], round(100 * FOOT_M * float(group[2] or math.nan), 2)) for group in groups if group]
    )


def _channel(name: str | None, satellite: str | None) -> str | None:
    """`ABI 8`, `C08`, and a bare 8 on GOES-16 or later, are all `abi8`."""
    found = re.fullmatch(r"(abi|ahi|goes|c|ch|b|band|)[-_ ]?0?(\d\d?)", (name or "").lower())
    if found and found[1] in ("abi", "ahi", "goes"):
        return found[1] + found[2]
    is_abi = re.fullmatch(r"g(oes)?[-_ ]?1[6-9]", satellite.lower()) if satellite else found and found[1] == "c"
    return f"abi{found[2]}" if found and is_abi else name and name.lower()


def _satellite(sheet: Sheet, values: Values) -> Values:
    """A row is a single pixel. Its band follows from its wavelength or its channel's name."""
    satellite, channel, named = (values.get(name, [None] * len(sheet)) for name in ("satellite", "channel", "band"))
    named = pd.Series(map(_channel, named, satellite), dtype=object)
    channel = pd.Series(map(_channel, channel, satellite), dtype=object)
    channel = channel.where(channel.notna(), named.where(named.str.fullmatch(r"[a-z]+\d+", na=False)))
    wavelength, band = values.get("wavelength_um", np.full(len(sheet), np.nan)), np.full(len(sheet), None)
    for name, (low, high) in _BANDS_UM.items():
        by_name = [names.str.fullmatch(_BAND_CHANNELS[name], na=False).to_numpy(bool) for names in (channel, named)]
        band[((wavelength >= low) & (wavelength <= high)) | by_name[0] | by_name[1]] = name
    sheet.blame(
        pd.isna(band), "no channel (such as abi8), band (water_vapour or window) or wavelength says what it saw"
    )
    pixels = {"pixel_tb_k": values["tb_k"], "pixel_distance_km": np.zeros(len(sheet))}
    return {"band": band, "channel": channel.to_numpy(object, na_value=None), **pixels}
