"""Soundings in netCDF that follow the CF conventions, and sondedb's own export of a dataset.

A file may hold one sounding, a table of them (also on shared levels), or a contiguous or indexed ragged array.
Variables are found by their usual names or their standard names. Wind components become speed and direction, a
mixing ratio or specific humidity becomes a dew point, and geometric altitude becomes geopotential height. The station
is a variable or attribute such as `station`, `wmo_id` or `platform`; failing that, it is named after the position.
Drift, elapsed time, sonde type and serial number are kept where given. A file with no time needs `--time`, and a
variable with no unit `--unit`.

It has met a real file from EUREC4A (Barbados, level 1).
"""

import re
from collections.abc import Iterator
from typing import Any

import numpy as np

from sondedb.errors import FileRefused
from sondedb.etl.parsing import netcdf, unusable
from sondedb.etl.parsing.geopotential import geopotential_m
from sondedb.etl.parsing.netcdf import Field, File, arm, soundings, times
from sondedb.etl.parsing.netcdf.soundings import Layout
from sondedb.etl.parsing.rounding import tidy
from sondedb.etl.readers import arm_sonde, dropsonde, gruan
from sondedb.etl.reading import ReaderOutput
from sondedb.numerics.types import Floats

_FIELDS = soundings.FIELDS | {
    "elapsed_s": Field("elapsed_time", "s"),
    "pressure_error_hpa": Field("pressure_uncertainty", "hPa"),
    "height_error_m": Field("height_uncertainty", "m"),
    "temperature_error_k": Field("temperature_uncertainty", "K difference"),
    "rh_error_pct": Field("relative_humidity_uncertainty", "%"),
    "wind_speed_error_ms": Field("wind_speed_uncertainty", "m/s"),
    "wind_direction_error_deg": Field("wind_direction_uncertainty", "deg"),
}
_PLACE = {
    "latitude": Field("latitude lat station_latitude", None, "latitude"),
    "longitude": Field("longitude lon station_longitude", None, "longitude"),
    "elevation_m": Field("elevation station_elevation station_altitude", "m", "surface_altitude"),
}
_STATION = (
    "station",
    "station_id",
    "wmo_id",
    "wmo_station_id",
    "wmo_number",
    "station_name",
    "platform_id",
    "platform",
)
_SHIP = re.compile(r"\bship\b|vessel|\bR/?V\b", re.IGNORECASE)
_ABOVE_GROUND = re.compile(r"\bagl\b|above (the )?(ground|surface)", re.IGNORECASE)
_LEAST_DEPTH_HPA = 100.0
"""Weather changes the pressure on the ground by less."""


def knows(file: File) -> bool:
    feature = file.attributes.text("featureType").lower()
    if feature in ("timeseries", "point") or unusable.result_in(file):
        return False
    if any(special.knows(file) for special in (arm_sonde, gruan, dropsonde)):
        return False
    if _declared(file):
        return any(soundings.FIELDS[name].find(file, range(1, 3)) for name in ("temperature_k", "wind_speed_ms"))
    described = all(file.find(standard=name, rank=range(1, 3)) for name in ("air_temperature", "air_pressure"))
    return described and not arm.is_arm(file) and not file.attributes.text("cloudnet_file_type")


def _declared(file: File) -> bool:
    words = " ".join([file.source.name, *map(file.attributes.text, ("featureType", "title", "instrument", "source"))])
    feature = file.attributes.text("featureType").lower()
    return (
        "profile" in feature or "trajectory" in feature or bool(re.search("sond(e|ing)|sounding", words, re.IGNORECASE))
    )


def items(file: File) -> Iterator[ReaderOutput]:
    layout = Layout.of(file)
    arrays, own = layout.arrays(_FIELDS), layout.among(levels=False)
    pressure = arrays.get("pressure_hpa", np.full(layout.ragged.size, np.nan))
    if (
        not _declared(file)
        and not (layout.ragged.max(pressure) - layout.ragged.min(pressure) >= _LEAST_DEPTH_HPA).any()
    ):
        raise FileRefused("its pressure hardly changes: it is a series at one level, not a sounding")
    place = {name: _stated(layout, field) for name, field in _PLACE.items()}
    clock, launch, nominal = _times(layout)
    platforms = [_platform(description) for description in layout.texts("platform_type", "platform")]
    if own.attributes.text("sondedb_name"):
        file.notices.append(
            "it is the export of a dataset: it has that dataset's masks and corrections, not the values as reported"
        )
    yield soundings.batch(
        layout,
        _geopotential(layout, arrays, place),
        clock=clock,
        launch=launch,
        nominal=nominal,
        station=layout.stations(layout.texts(*_STATION, "site_id", "site"), arrays, **place),
        platform=platforms,
        sonde_type=_sonde_types(layout),
        serial=layout.texts("serial", "serial_number", "sonde_serial_number", "number_of_probe"),
        **place,
    )


def _stated(layout: Layout, field: Field) -> Floats:
    """For each sounding, from a variable or an attribute."""
    if variable := field.find(layout.among(levels=False)):
        return layout.each(tidy(field.read(layout.file, variable)))
    attributes = layout.file.attributes
    names = field.names.split()
    return layout.each(attributes.metres(*names) if field.unit == "m" else attributes.degrees(*names))


def _platform(description: str | None) -> str | None:
    if description == "aircraft":
        return "aircraft"
    if description and _SHIP.search(description):
        return "ship"
    return None


def _times(layout: Layout) -> tuple[Floats | None, Floats, Floats]:
    """Those of the levels, of the launches, and the nominal ones."""
    own, levels, missing = layout.among(levels=False), layout.among(levels=True), layout.each(np.nan)
    launched, stated = own.find("launch_time", "release_time"), own.find("time", "nominal_time", standard="time")
    launch = layout.each(times.seconds(launched) if launched else times.moment(own.attributes.text("launch_time")))
    time = layout.each(times.seconds(stated)) if stated else missing
    nominal = np.where(time == launch, np.nan, time)
    if own.attributes.text("sondedb_name"):
        # The export does not tell a launch exactly on its nominal hour from one that has no nominal time.
        nominal = np.where(time % 3600 == 0, time, nominal)
    ticking = levels.find("flight_time", "time", standard="time")
    if ticking is None:
        return None, launch, nominal
    step, origin = times.step_and_origin(ticking)
    if np.isfinite(step) and np.isnan(origin):  # it counts from the launch
        return layout.flat(step * ticking.numbers(), ticking) + layout.ragged.spread(launch), launch, nominal
    return layout.flat(times.seconds(ticking), ticking), launch, nominal


def _geopotential(layout: Layout, arrays: dict[str, Floats], place: dict[str, Any]) -> dict[str, Floats]:
    """With heights as the archive has them: geopotential, above the sea."""
    levels = layout.among(levels=True)
    if proper := levels.find(standard="geopotential_height"):
        return arrays | {"height_m": layout.flat(soundings.FIELDS["height_m"].read(levels, proper), proper)}
    found = soundings.FIELDS["height_m"].find(levels)
    meaning = found.attributes.text("standard_name") if found else ""
    if found and _ABOVE_GROUND.search(found.unit):
        meaning = "height"  # CF's name for that above the ground
    if meaning not in ("altitude", "height"):
        return arrays
    altitude = arrays["height_m"] + (layout.ragged.spread(place["elevation_m"]) if meaning == "height" else 0)
    if np.isnan(altitude).all():
        levels.notices.append("its heights are left out: they are above a ground whose elevation it does not give")
    latitude = layout.ragged.max(arrays["level_latitude"]) if "level_latitude" in arrays else place["latitude"]
    return arrays | {"height_m": geopotential_m(altitude, layout.ragged.spread(latitude))}


def _sonde_types(layout: Layout) -> list[str | None]:
    """A model's name says more than its code figure."""
    model = re.search(r"\b(RS|DFM|iMet|iMS|LMS|M)-?\d[-\w]*", layout.file.attributes.text("instrument"))
    return [model[0] if model and (not kind or kind.isdigit()) else kind for kind in layout.texts("sonde_type")]


READER = netcdf.reader("cf-sonde", "Soundings in CF netCDF", 2, knows, items)
