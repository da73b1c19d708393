"""PollyNET lidars: the water vapour mixing ratio of the `profiles` and `WVMR_RH` files.

The station is the attribute `location`. An averaged profile is timed at the middle of its interval. A profile counts
as calibrated only where the file records a successful calibration (`flagCalibrated: yes`); the others are loaded
with a warning. Errors are kept where the file has them.

It has met real files, all of them uncalibrated and without errors.
"""

import re
from collections.abc import Iterator

import numpy as np

from sondedb.etl.parsing import netcdf
from sondedb.etl.parsing.netcdf import Field, File, fields, lidar, records, times
from sondedb.etl.reading import ReaderOutput

_TABLES = {
    "height_agl_m": Field("height", "m", documented="m"),
    "mixing_ratio_g_kg": Field("WVMR", "g/kg", documented="g/kg"),
    "mixing_ratio_error_g_kg": Field("uncertainty_WVMR WVMR_error", "g/kg", documented="g/kg"),
}


def knows(file: File) -> bool:
    return file.has("WVMR") and file.has("height")


def items(file: File) -> Iterator[ReaderOutput]:
    ratio = file.require("WVMR")
    table = lidar.table(ratio, file.require("height"))
    each = lidar.each(table)
    if file.has("start_time") and file.has("end_time"):
        start, end = (times.seconds(file.require(name), each) for name in ("start_time", "end_time"))
        seconds, duration = (start + end) / 2, np.round(end - start)
    else:
        seconds = times.seconds(file.require("time"), each)
        duration = np.full(len(seconds), times.usual_step(seconds))
    record = ratio.attributes.text("retrieving_info", "retrieval_info")
    calibrated = bool(re.search(r"flagCalibrated: *(yes|true|1)", record, re.IGNORECASE))
    if not calibrated:
        file.notices.append("it records no successful calibration: its mixing ratios are marked as uncalibrated")
    location = file.attributes.text("location") or None
    site = records.site(file, location, location)
    yield site
    yield from lidar.profiles(
        seconds,
        fields.read(file, _TABLES, table),
        instrument="polly",
        calibrated=int(calibrated),
        duration_s=duration,
        **records.place(site),
    )


READER = netcdf.reader("polly", "PollyNET lidar water vapour", 2, knows, items)
