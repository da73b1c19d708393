"""Lidar profiles from netCDF: a table of times and heights, either way round, or a single profile."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from sondedb.errors import FileRefused
from sondedb.etl.parsing.netcdf import records
from sondedb.etl.parsing.netcdf.file import Variable
from sondedb.etl.reading import ReaderOutput
from sondedb.numerics.types import Floats
from sondedb.observations.kinds import LIDAR


def table(ratio: Variable, height: Variable) -> Variable:
    """The shape in which to read a mixing ratio and what goes with it: a row for each time."""
    lengths = dict(zip(ratio.dimensions, ratio.shape, strict=True))
    upright = height.dimensions[-1] if height.dimensions else ""
    others = [name for name in ratio.axes if name != upright] or [""]
    if upright not in lengths or len(others) > 1:
        raise FileRefused(f"its variable {ratio.name} is not a profile on {height.name}")
    return replace(ratio, dimensions=(others[0], upright), shape=(lengths.get(others[0], 1), lengths[upright]))


def each(table: Variable) -> Variable:
    """The shape of what has one value for each row."""
    return replace(table, dimensions=table.dimensions[:1], shape=table.shape[:1])


def profiles(seconds: Floats, tables: Mapping[str, Floats], **others: Any) -> Iterator[ReaderOutput]:
    measured = np.isfinite(tables["mixing_ratio_g_kg"] + tables["height_agl_m"])
    return records.profiles(LIDAR, seconds, tables, measured, **others)
