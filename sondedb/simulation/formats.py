"""Simulated soundings and cloud reports, written as their real sources write them."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta

import numpy as np

from sondedb.numerics.types import Floats
from sondedb.observations.units import FOOT_M
from sondedb.physics import thermo
from sondedb.physics.wind import KNOT_MS

ASOS_HEADER = "station,valid,lon,lat,tmpc,dwpc,drct,sknt,skyc1,skyc2,skyc3,skyl1,skyl2,skyl3,metar\n"
RELEASE_BEFORE = timedelta(minutes=45)

_AMOUNTS = ("", "FEW", "FEW", "SCT", "SCT", "BKN", "BKN", "BKN", "OVC")


@dataclass(frozen=True)
class Place:
    wmo: str
    call_sign: str
    name: str
    latitude: float
    longitude: float
    elevation_m: float


@dataclass
class Ascent:
    """One sounding's levels, from the ground up."""

    time: datetime
    pressure_hpa: Floats
    height_m: Floats
    temperature_k: Floats
    dewpoint_k: Floats
    speed_ms: Floats
    direction_deg: Floats


def wyoming(place: Place, ascent: Ascent) -> str:
    """One sounding of a TEXT:LIST page, with its station information."""
    vapour = thermo.saturation_vapour_pressure_hpa(ascent.dewpoint_k)
    columns = (
        ascent.pressure_hpa,
        ascent.height_m,
        ascent.temperature_k - thermo.ZERO_CELSIUS_K,
        ascent.dewpoint_k - thermo.ZERO_CELSIUS_K,
        np.minimum(100 * vapour / thermo.saturation_vapour_pressure_hpa(ascent.temperature_k), 100),
        1000 * thermo.mixing_ratio(ascent.pressure_hpa, vapour),
        ascent.direction_deg,
        ascent.speed_ms / KNOT_MS,
        thermo.potential_temperature_k(ascent.pressure_hpa, ascent.temperature_k),
    )
    row = "{:7.1f}{:7.0f}{:7.1f}{:7.1f}{:7.0f}{:7.2f}{:7.0f}{:7.0f}{:7.1f}"
    facts = {"identifier": place.call_sign, "number": place.wmo, "latitude": place.latitude}
    facts |= {"longitude": place.longitude, "elevation": place.elevation_m}
    lines = [
        f"{place.wmo} {place.call_sign} {place.name} Observations at {ascent.time:%HZ %d %b %Y}",
        "",
        "-" * 77,
        "   PRES   HGHT   TEMP   DWPT   RELH   MIXR   DRCT   SKNT   THTA   THTE   THTV",
        "    hPa     m      C      C      %    g/kg    deg   knot     K      K      K ",
        "-" * 77,
        *(row.format(*level).ljust(77) for level in np.transpose(columns).tolist()),
        "Station information and sounding indices",
        *(f"{f'Station {name}':>43}: {value}" for name, value in facts.items()),
    ]
    return "\n".join(lines) + "\n\n"


def igra(place: Place, ascent: Ascent) -> str:
    """One sounding of IGRA version 2. Its first level is of type 21, the surface, and the others of type 20."""
    position = f"{place.latitude * 1e4:7.0f} {place.longitude * 1e4:8.0f}"
    when = f"{ascent.time:%Y %m %d %H} {ascent.time - RELEASE_BEFORE:%H%M}"
    columns = (
        np.where(np.arange(len(ascent.height_m)) == 0, 21, 20),
        100 * ascent.pressure_hpa.round(1),
        ascent.height_m,
        10 * (ascent.temperature_k - thermo.ZERO_CELSIUS_K),
        10 * (ascent.temperature_k - ascent.dewpoint_k),
        ascent.direction_deg,
        10 * ascent.speed_ms,
    )
    row = "{:2.0f} -9999 {:6.0f} {:5.0f} {:5.0f} -9999 {:5.0f} {:5.0f} {:5.0f} \n"
    header = f"#XXM000{place.wmo} {when} {len(ascent.height_m):4d} simulate          {position}\n"
    return header + "".join(row.format(*level) for level in np.transpose(columns).tolist())


def asos(place: Place, ascent: Ascent, layers: Sequence[tuple[int, float]]) -> str:
    """The report at an ascent's release. `layers` are the oktas and the base in metres of each, lowest first."""
    time = ascent.time - RELEASE_BEFORE
    seen = []
    cover = 0
    for oktas, base_m in layers:
        if oktas and cover < 8:
            cover = max(cover, oktas)
            seen.append((_AMOUNTS[cover], round(base_m / FOOT_M / 100)))
    celsius, dewpoint = (values[0] - thermo.ZERO_CELSIUS_K for values in (ascent.temperature_k, ascent.dewpoint_k))
    direction = round(ascent.direction_deg[0] / 10) * 10
    knots = round(ascent.speed_ms[0] / KNOT_MS)
    sky = " ".join(f"{word}{hundreds:03d}" for word, hundreds in seen) or "SKC"
    degrees = "/".join(f"{'M' if value < 0 else ''}{abs(value):02.0f}" for value in (celsius, dewpoint))
    metar = f"{place.call_sign} {time:%d%H%M}Z {direction:03d}{knots:02d}KT 9999 {sky} {degrees} RMK SIMULATED"
    words = ([word for word, _ in seen] or ["SKC"]) + ["M"] * 3
    feet = [100 * hundreds for _, hundreds in seen] + ["M"] * 3
    surface = [f"{celsius:.1f}", f"{dewpoint:.1f}", direction, knots]
    cells = [place.call_sign, f"{time:%Y-%m-%d %H:%M}", place.longitude, place.latitude, *surface]
    return ",".join(map(str, [*cells, *words[:3], *feet[:3], metar])) + "\n"
