"""Microwave radiometers in Cloudnet: its `mwr` and `mwr-single` files, and the netCDF that RPG's software writes.

A sample keeps column water, liquid water, the viewing elevation, the rain flag and the source's quality flag, where
the file has them. The station is the attribute `location` or `radiometer_location`. A file in local time is refused.

It has met a real `mwr` file and a real LWP file of RPG's, but no `mwr-single` file.
"""

from collections.abc import Iterator

import numpy as np

from sondedb.errors import FileRefused
from sondedb.etl.parsing import netcdf
from sondedb.etl.parsing.netcdf import Field, File, fields, records, times
from sondedb.etl.parsing.netcdf.file import Variable
from sondedb.etl.readers import rpg
from sondedb.etl.reading import ReaderOutput
from sondedb.numerics.types import Floats
from sondedb.observations.kinds import SourceQc

_WATER = Field("iwv IWV_data prw", "mm", "atmosphere_mass_content_of_water_vapor")
_LIQUID = Field("lwp LWP_data clwvi", "mm", "atmosphere_cloud_liquid_water_content")
_FIELDS = {
    "pw_mm": _WATER,
    "liquid_water_mm": _LIQUID,
    "view_elevation_deg": Field("elevation_angle ElAng", "deg", documented="deg"),
    "zenith": Field("zenith_angle", "deg", documented="deg"),
    "rpg_flags": Field("quality_flag rain_flag RF", None),
    "mwrpy_flags": Field("iwv_quality_flag lwp_quality_flag", None),
}
_MWRPY_RAIN = 32
"""In `mwr-single`, every bit is a failed test, and the sixth is rain."""


def knows(file: File) -> bool:
    kind = file.attributes.text("cloudnet_file_type")
    described = " ".join(map(file.attributes.text, ("radiometer_system", "title", "source"))).lower()
    radiometer = kind.startswith("mwr") if kind else "radiometer" in described or "hatpro" in described
    return radiometer and _series(file) is not None


def _series(file: File) -> Variable | None:
    return _WATER.find(file, range(1, 2)) or _LIQUID.find(file, range(1, 2))


def items(file: File) -> Iterator[ReaderOutput]:
    like = _series(file) or _WATER.require(file)
    if file.number("time_reference") == 0:
        raise FileRefused(rpg.LOCAL_TIME)
    values = fields.read(file, _FIELDS, like)
    zenith = values.pop("zenith", None)
    if zenith is not None:
        values.setdefault("view_elevation_deg", 90 - zenith)
    values["rain"], source_qc = _flagged(values.pop("rpg_flags", None), values.pop("mwrpy_flags", None), like)
    midnight = times.moment("-".join(map(file.attributes.text, ("year", "month", "day"))))
    location = file.attributes.text("location", "radiometer_location", "site_location") or None
    site = records.site(file, location, location)
    yield site
    yield from records.water(
        times.seconds(file.require("time"), like, origin=midnight),
        values,
        stream=file.attributes.text("cloudnet_file_type") or ("iwv" if "pw_mm" in values else "lwp"),
        source_qc=source_qc,
        **records.place(site),
    )


def _flagged(rpg_flags: Floats | None, mwrpy_flags: Floats | None, like: Variable) -> tuple[Floats, Floats]:
    """Rain, and a `SourceQc`."""
    if mwrpy_flags is None:
        return rpg.flagged(np.full(like.shape, np.nan) if rpg_flags is None else rpg_flags)
    rain = mwrpy_flags // _MWRPY_RAIN % 2
    failed = mwrpy_flags != _MWRPY_RAIN * rain
    return rain, np.select([np.isnan(mwrpy_flags), failed], [np.nan, SourceQc.FAILED], SourceQc.PASSED)


READER = netcdf.reader("cloudnet", "Cloudnet and RPG radiometers in netCDF", 2, knows, items)
