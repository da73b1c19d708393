"""Dropsondes in netCDF: JOANNE's level 2, and the output of NCAR's ASPEN.

The station is the aircraft (the attribute `Platform`, else DROPSONDE), and each sonde has its own position: where it
was first located after release. Drift, elapsed time, sonde type and serial number are kept. A sonde has a surface level
only if it reports to within 60 m of sea level. JOANNE's early files label the wind direction m/s; it is read in
degrees, with a warning.

It has met real files of JOANNE (EUREC4A, HALO) and of ASPEN.
"""

import re
from collections.abc import Iterator
from dataclasses import replace

from sondedb.etl.parsing import netcdf, unusable
from sondedb.etl.parsing.netcdf import File, soundings, times
from sondedb.etl.reading import ReaderOutput

_FIELDS = soundings.FIELDS | {
    "wind_direction_deg": replace(soundings.FIELDS["wind_direction_deg"], slip="m/s"),
}
_DESCRIPTIONS = ("title", "instrument", "instrument_id", "source", "SondeModel", "SoundingDescription")


def knows(file: File) -> bool:
    described = " ".join([file.source.name, *map(file.attributes.text, _DESCRIPTIONS)])
    dropped = re.search(r"drop(wind)?sonde|\bN?RD-?(41|9[34])\b|AVAPS|\bRSS ?(42|90)\d\b", described, re.IGNORECASE)
    ours = file.attributes.text("sondedb_name")
    return bool(
        dropped and not ours and _FIELDS["temperature_k"].find(file, range(1, 3)) and not unusable.result_in(file)
    )


def items(file: File) -> Iterator[ReaderOutput]:
    layout = soundings.Layout.of(file, _FIELDS)
    clock = layout.among(levels=True).find("time", "flight_time", standard="time")
    launch = layout.among(levels=False).find("launch_time")
    stated = times.moment(file.attributes.text("Launch time (UTC)", "launch_time"))
    aircraft = layout.texts("platform_id", "Platform", "PlatformId", "aircraft", "PlatformType")
    yield soundings.batch(
        layout,
        layout.arrays(_FIELDS),
        clock=layout.flat(times.seconds(clock), clock) if clock else None,
        launch=times.seconds(launch) if launch else stated,
        station=[file.options.station or name or "DROPSONDE" for name in aircraft],
        platform="aircraft",
        sonde_type=layout.texts("SondeModel", "sonde_type", "Instrument", "instrument_id"),
        serial=layout.texts("Sonde Serial ID", "serial", "SondeId", "sonde_id"),
    )


READER = netcdf.reader("dropsonde", "Dropsondes in netCDF (JOANNE, ASPEN)", 3, knows, items)
