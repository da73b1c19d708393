"""ARM's Raman lidar: water vapour mixing ratio with its error, from the `rlprofmr` products.

It takes the final merged profile, `mr_merged` or `mixing_ratio_3` (failing that `_2` or `_1`), on its own heights
above ground, with the verdict of `qc_flag`. Single values that a `qc_` variable fails are left out, with a warning.
ARM calibrates the lidar on its sondes or its radiometer, so it is no independent test of those.

It has never met a real file: it follows ARM's descriptions of the products.
"""

from collections.abc import Iterator

import numpy as np

from sondedb.errors import FileRefused
from sondedb.etl.parsing import netcdf
from sondedb.etl.parsing.netcdf import Field, File, arm, fields, lidar, records, times
from sondedb.etl.reading import ReaderOutput
from sondedb.observations.kinds import SourceQc

_RATIO = Field("mr_merged mixing_ratio_3 mixing_ratio_2 mixing_ratio_1", "g/kg", documented="g/kg")


def knows(file: File) -> bool:
    return _RATIO.find(file) is not None


def items(file: File) -> Iterator[ReaderOutput]:
    ratio = _RATIO.require(file)
    upright = [name for name in ratio.dimensions if name.lower().startswith(("height", "range"))]
    height = file.require(*upright, "height")
    table = lidar.table(ratio, height)
    values = _RATIO.read(file, ratio, table)
    failed = (arm.quality(file, ratio, table) == SourceQc.FAILED) & np.isfinite(values)
    if failed.any():
        file.notices.append(f"qc_{ratio.name} fails {failed.sum():,} of its values, which are left out")
    if "sea level" in height.unit.lower() or "msl" in height.unit.lower():
        raise FileRefused(f"its heights are in {height.unit}, where the format has them above ground")
    error = Field(f"{ratio.name}_error {ratio.name}_err", "g/kg", documented=ratio.unit or "g/kg")
    each = lidar.each(table)
    seconds, site = arm.seconds(file, each), arm.site(file)
    yield site
    yield from lidar.profiles(
        seconds,
        {
            "height_agl_m": Field(height.name, "m", documented="km").read(file, height, table),
            "mixing_ratio_g_kg": np.where(failed, np.nan, values),
            **fields.read(file, {"mixing_ratio_error_g_kg": error}, table),
        },
        instrument="arm_raman",
        calibrated=1,
        duration_s=times.usual_step(seconds),
        source_qc=arm.quality(file, ratio, each, "qc_flag"),
        **records.place(site),
    )


READER = netcdf.reader("arm-lidar", "ARM Raman lidar mixing ratio", 1, knows, items, uses_name=True)
