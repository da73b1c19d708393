"""The conventions that the files of the US Department of Energy's ARM programme share.

ACT reads ARM's files into xarray, but in the calling process, which a damaged file can crash (see `library`), and it
needs Dask and Matplotlib. Its variables would still have to be mapped to the archive's fields.
"""

import re
from dataclasses import replace

import numpy as np

from sondedb.errors import FileRefused
from sondedb.etl.parsing.netcdf import records, times
from sondedb.etl.parsing.netcdf.file import File, Variable, spread
from sondedb.numerics.types import Floats
from sondedb.observations.kinds import SourceQc
from sondedb.observations.stations import Site

_DATASTREAM = re.compile(r"(?<![a-z])(?P<site>[a-z]{3})(?P<product>[a-z0-9]+)(?P<facility>[A-Z]\d{1,2})\.[a-z]\d")
_SHIP_CAMPAIGNS = ("ACX", "MAG", "MAR", "MOS")
_DOUBTS = ("indeterminate", "suspect")


def _datastream(file: File) -> dict[str, str]:
    found = _DATASTREAM.search(f"{file.attributes.text('datastream', 'zeb_platform')} {file.source.name}")
    return found.groupdict() if found else {}


def product(file: File) -> str:
    """The middle of a datastream's name: "mwrlos" of sgpmwrlosC1.b1."""
    return _datastream(file).get("product") or file.attributes.text("platform_id")


def is_arm(file: File) -> bool:
    return file.has("base_time", "time_offset") or bool(_datastream(file))


def facility(file: File) -> str | None:
    """Site and facility, such as SGPC1."""
    named = _datastream(file)
    site = file.attributes.text("site_id") or named.get("site")
    place = file.attributes.text("facility_id").partition(":")[0].strip() or named.get("facility")
    return f"{site}{place}".upper() if site and place else None


def place_name(file: File) -> str | None:
    described = re.sub(r"^[^,]*\(\w{3}\),", "", file.attributes.text("location_description"))
    return (file.attributes.text("facility_id").partition(":")[2] or described).strip() or None


def on_ship(file: File) -> bool:
    return (facility(file) or "").startswith(_SHIP_CAMPAIGNS)


def site(file: File) -> Site:
    return replace(records.site(file, facility(file), place_name(file)), mobile=on_ship(file))


def seconds(file: File, like: Variable) -> Floats:
    """The times, in the shape of `like`: `base_time + time_offset`, unless a tool has since moved their origins."""
    base, offset, time = file.find("base_time"), file.find("time_offset"), file.find("time")
    if base and offset:
        start = times.seconds(base, like) if base.unit else spread(base.numbers(), base, like)
        step, origin = times.step_and_origin(offset) if offset.unit else (1, np.nan)
        moved = (np.abs(start - origin) > 1).any() and time and np.isfinite(times.step_and_origin(time)).all()
        if np.isfinite(step) and not moved:
            return np.asarray(start + step * spread(offset.numbers(), offset, like))
    if stated := time or offset:
        return times.seconds(stated, like)
    raise FileRefused("it has no times: neither base_time with time_offset, nor time")


def quality(file: File, variable: Variable, like: Variable, name: str | None = None) -> Floats:
    """A `SourceQc` for each value, from the bits of its `qc_` variable; NaN where there is none.

    A bit is a failure unless the file assesses it as a doubt: one that is not described is not good.
    """
    flags = file.find(name or f"qc_{variable.name}")
    if not flags:
        return np.full(like.shape, np.nan)
    codes = spread(flags.numbers(), flags, like)
    bits = np.nan_to_num(codes).clip(-(2.0**62), 2.0**62).astype(np.int64)
    if flags.attributes.text("flag_method") == "integer":
        is_doubt = np.isin(bits, _codes_of_doubt(flags))
    else:
        is_doubt = (bits & ~_bits_of_doubt(file, flags)) == 0
    return np.select(
        [np.isnan(codes), bits == 0, is_doubt], [np.nan, SourceQc.PASSED, SourceQc.DOUBTED], SourceQc.FAILED
    )


def _codes_of_doubt(flags: Variable) -> list[int]:
    """For a `qc_` variable that holds one code, and not a bit for each test."""
    return [code for code in range(1, 33) if flags.attributes.text(f"flag_{code}_assessment").lower() in _DOUBTS]


def _bits_of_doubt(file: File, flags: Variable) -> int:
    """The mask of the tests that only doubt a value. They are described as in CF, on the variable, or on the file."""
    own = flags.attributes
    by_mask = dict(zip(own.numbers("flag_masks"), re.findall(r"\w+", own.text("flag_assessments")), strict=False))
    doubts = 0
    for bit in range(1, 33):
        mask = 1 << (bit - 1)
        if mask in by_mask:
            assessment = by_mask[mask]
        elif own.text("bit_1_assessment"):
            assessment = own.text(f"bit_{bit}_assessment")
        else:
            assessment = file.attributes.text(f"qc_bit_{bit}_assessment")
        if assessment.lower() in _DOUBTS:
            doubts |= mask
    return doubts
