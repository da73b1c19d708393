"""ARM's microwave radiometers: `mwrlos` (`vap`, `liq`), `mwrret` (`be_pwv`, else `phys_pwv`) and `mwr3c` (`pwv`).

A sample keeps column water, liquid water, the wet-window or rain flag, the infrared sky temperature, and the verdict
of the bits in the column water's `qc_` variable; a bit that the file does not describe is a failure. So is a physical
retrieval that did not converge, or that `phys_qc_flag` advises against. The station is the
site and facility, such as SGPC1, from the attributes or the file's name.

It has never met a real file: it follows ARM's descriptions of the products.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from sondedb.etl.parsing import netcdf
from sondedb.etl.parsing.netcdf import Field, File, arm, fields, records
from sondedb.etl.parsing.netcdf.file import Variable
from sondedb.etl.reading import ReaderOutput
from sondedb.numerics.types import Floats
from sondedb.observations.kinds import SourceQc

# The column water, best first -> (its stream, its liquid water, the unit of that where it states none).
_RETRIEVALS = {
    "be_pwv": ("mwrret", "be_lwp", "g/m2"),
    "phys_pwv": ("mwrret", "phys_lwp", "g/m2"),
    "vap": ("mwrlos", "liq", "cm"),
    "stat2_pwv": ("mwrret", "stat2_lwp", "g/m2"),
    "pwv": ("mwr3c", "lwp", None),
}
_WATER = Field(" ".join(_RETRIEVALS), "mm", documented="cm")
_OTHERS = {
    "sky_temperature_k": Field("sky_ir_temp ir_temp infrared_temperature", "K", documented="K"),
    "view_elevation_deg": Field("actel elevation_angle elevation", "deg", documented="deg"),
}
_RAIN_SIGNS = ("wet_window", "rain_flag", "rain_intensity")
"""Each is zero when it is dry."""


def knows(file: File) -> bool:
    water = _WATER.find(file, range(1, 2))
    return bool(water) and (file.has("be_pwv", "phys_pwv", "vap") or arm.product(file).startswith("mwr"))


def items(file: File) -> Iterator[ReaderOutput]:
    water = _WATER.require(file)
    stream, liquid, liquid_unit = _RETRIEVALS[water.name.lower()]
    water_unit = "cm" if liquid_unit else None  # no unit is assumed for mwr3c
    measured = {
        "pw_mm": replace(_WATER, documented=water_unit),
        "liquid_water_mm": Field(liquid, "mm", documented=liquid_unit),
    }
    error = Field(f"{water.name}_uncertainty {water.name}_err phys_pwv_uncertainty", "mm", documented=water_unit)
    values = fields.read(file, measured | _OTHERS | {"pw_error_mm": error}, water)
    if signs := fields.read(file, {name: Field(name, None) for name in _RAIN_SIGNS}, water):
        values["rain"] = np.fmax.reduce(np.abs(list(signs.values())))
    site = arm.site(file)
    yield site
    yield from records.water(
        arm.seconds(file, water),
        values,
        stream=arm.product(file) or stream,
        source_qc=_verdict(file, water),
        **records.place(site),
    )


def _verdict(file: File, water: Variable) -> Floats:
    """A `SourceQc` for each sample; NaN where the file gives none."""
    verdict = arm.quality(file, water, water)
    if water.name.lower() != "phys_pwv":
        return verdict
    flags = fields.read(file, {name: Field(name, None) for name in ("converged", "phys_qc_flag")}, water)
    if "converged" in flags:
        verdict = np.where(flags["converged"] == 0, SourceQc.FAILED, verdict)
    if "phys_qc_flag" in flags:
        verdict = np.where(flags["phys_qc_flag"] > 0, SourceQc.FAILED, verdict)
    return verdict


READER = netcdf.reader("arm-mwr", "ARM microwave radiometer (mwrlos, mwrret)", 2, knows, items, uses_name=True)
