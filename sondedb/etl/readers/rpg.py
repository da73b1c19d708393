"""RPG radiometers (HATPRO): the binary `.IWV` and `.LWP` files.

Both versions of each are read, with the rain flag, the quality level (reduced is a doubt, low a failure) and the
viewing elevation. Column water and liquid water come in separate files, and so are separate samples. The files name no
place: without `--station`, the station is what stands before the date in the file's name, else RPG, with a warning. A
file in local time is refused, as it does not state its offset from UTC.

It has met real files of both versions.

No library serves: rpgpy reads RPG's cloud radars, and MWRpy the radiometers' raw files (BRT, BLB, HKD and others) but
not IWV or LWP.
"""

import re
import struct
from collections.abc import Iterator
from typing import Any

import numpy as np

from sondedb.errors import FileRefused
from sondedb.etl.parsing.netcdf import records, times
from sondedb.etl.reading import Notice, Options, Reader, ReaderOutput
from sondedb.etl.sources import Source
from sondedb.numerics.types import Floats
from sondedb.observations.kinds import SourceQc

# File code -> (its stream, the field, the scale to mm, the type of its angles).
_CODES = {
    594811068: ("iwv", "pw_mm", 1.0, "<f4"),
    594811000: ("iwv", "pw_mm", 1.0, "<i4"),
    934501978: ("lwp", "liquid_water_mm", 1e-3, "<f4"),
    934501000: ("lwp", "liquid_water_mm", 1e-3, "<i4"),
}
_HEADER = struct.Struct("<ii8xi4x")
"""The code, the number of samples, their least and most, 1 for UTC, and the kind of retrieval."""
_UTC = 1
LOCAL_TIME = "its times are local, and it does not state their offset from UTC"


def detect(source: Source) -> bool:
    return int.from_bytes(source.head[:4], "little") in _CODES


def read(source: Source, options: Options) -> Iterator[ReaderOutput]:
    content = source.read()
    if not detect(source) or len(content) < _HEADER.size:
        raise FileRefused("it does not begin with the header of an RPG file of IWV or LWP")
    code, count, reference = _HEADER.unpack_from(content)
    stream, field, to_mm, angle_type = _CODES[code]
    sample = np.dtype([("time", "<i4"), ("flags", "u1"), ("value", "<f4"), ("angles", angle_type)])
    held = (len(content) - _HEADER.size) / sample.itemsize
    if held != count:
        raise FileRefused(
            f"it is an RPG file that is cut short or damaged: it promises {count:,} samples and has {held:,.1f}"
        )
    if reference != _UTC:
        raise FileRefused(LOCAL_TIME)
    samples = np.frombuffer(content, sample, offset=_HEADER.size)
    named = re.match(r"(.+?)[-_]\d{6}", source.name)
    station = options.station or (named[1] if named else "RPG")
    if not options.station:
        yield Notice(
            f"it does not say where it was measured, and is filed under {station}: --station ID names the place"
        )
    rain, source_qc = flagged(samples["flags"])
    with np.errstate(invalid="ignore"):  # garbled bytes can be any float
        values = samples["value"].astype(float)
        measured = {field: np.where(np.isfinite(values), values * to_mm, np.nan), "rain": rain}
        measured["view_elevation_deg"] = _elevation_deg(samples["angles"])
    seconds = times.moment("2001-01-01") + samples["time"].astype(float)
    yield from records.water(seconds, measured, station=station, stream=stream, source_qc=source_qc)


def flagged(flags: Any) -> tuple[Floats, Floats]:
    """Rain and a `SourceQc`. The first bit is rain, and the next two the quality: not judged, high, reduced, low."""
    bits = np.nan_to_num(flags).clip(0, 255).astype(np.int64)
    verdicts = np.array([np.nan, SourceQc.PASSED, SourceQc.DOUBTED, SourceQc.FAILED])
    return np.where(np.isnan(flags), np.nan, bits & 1), verdicts[bits >> 1 & 3]


def _elevation_deg(angles: Any) -> Floats:
    """Each number holds the elevation and the azimuth."""
    size = np.abs(angles.astype(float))
    if angles.dtype.kind == "i":
        # The digits before the last five are hundredths of a degree.
        return np.asarray(np.round(np.sign(angles) * (size // 100_000 / 100), 2))
    # The elevation plus 1000 times the azimuth. A million stands for the first 100 degrees of an elevation beyond them.
    elevation = size % 100 + np.where(size >= 1e6, 100, 0)
    return np.asarray(np.round(np.sign(angles) * elevation, 1))


READER = Reader("rpg", "RPG radiometer binaries (IWV, LWP)", 1, detect, read, text=False, uses_name=True)
