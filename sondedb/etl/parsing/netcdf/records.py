"""Records from values that are in the archive's units: an instrument's site, and its series or profiles."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from sondedb.errors import FileRefused
from sondedb.etl.parsing import naming
from sondedb.etl.parsing.netcdf.file import File
from sondedb.etl.parsing.netcdf.times import stamps
from sondedb.etl.parsing.rounding import tidy
from sondedb.etl.reading import ReaderOutput, Refusal
from sondedb.numerics.ragged import Ragged
from sondedb.numerics.types import Floats
from sondedb.observations.batch import Batch
from sondedb.observations.kinds import WATER, Kind
from sondedb.observations.stations import Site


def _position(file: File) -> tuple[float, float, float]:
    """The latitude, longitude and elevation of an instrument, from variables or attributes. NaN where unknown."""
    stated = file.attributes
    latitude = stated.degrees("station_latitude", "latitude")
    longitude = stated.degrees("station_longitude", "longitude")
    elevation_m = stated.metres("station_altitude", "altitude")
    if file.has("lat", "latitude"):
        latitude = file.number("lat", "latitude")
    if file.has("lon", "longitude"):
        longitude = file.number("lon", "longitude")
    if file.has("alt", "altitude"):
        elevation_m = file.number("alt", "altitude")
    if not np.isfinite(latitude + longitude):
        return np.nan, np.nan, elevation_m
    return latitude, longitude, elevation_m


def station(file: File, named: str | None, position: Sequence[float]) -> str:
    """The user's station, else the one that the file names, else a name made from the position."""
    placed = naming.station_at([float(part) for part in position]) or naming.station_at(file.options.position)
    if placed and not (named or file.options.station):
        file.notices.append(naming.BY_POSITION)
    return file.options.station_or(named or placed)


def site(file: File, named: str | None, name: str | None) -> Site:
    """Where an instrument stands."""
    where = _position(file)
    return Site(station(file, named, where), (), name, *where)


def place(site: Site) -> dict[str, Any]:
    """The fields that put a record at a site."""
    return {
        "station": site.identifier,
        "latitude": site.latitude,
        "longitude": site.longitude,
        "elevation_m": site.elevation_m,
    }


def water(seconds: Floats, values: Mapping[str, Floats], **others: Any) -> Iterator[ReaderOutput]:
    """The samples of a microwave radiometer."""
    measured = {name: column for name, column in values.items() if name in ("pw_mm", "liquid_water_mm")}
    others |= {name: tidy(column) for name, column in values.items() if name not in measured}
    if "rain" in values:
        others["rain"] = np.sign(np.abs(values["rain"]))
    return series(WATER, seconds, measured, instrument="mwr", **others)


def series(kind: Kind, seconds: Floats, measured: Mapping[str, Floats], **others: Any) -> Iterator[ReaderOutput]:
    """A record for each time, or a refusal where nothing was measured."""
    if seconds.ndim != 1:
        raise FileRefused("its measurements are not a series in time")
    values = {name: tidy(column) for name, column in measured.items()}
    batch = Batch.series(kind, {"time": stamps(seconds), "line": np.arange(len(seconds)) + 1, **values, **others})
    yield from _refusing_empty(batch, ~np.isfinite(list(values.values())).any(axis=0))


def profiles(
    kind: Kind, seconds: Floats, tables: Mapping[str, Floats], measured: Any, **others: Any
) -> Iterator[ReaderOutput]:
    """A record for each time and row of the tables, or a refusal where no level of the row was `measured`."""
    records = pd.DataFrame({"time": stamps(seconds), "line": np.arange(len(seconds)) + 1, **others})
    ragged = Ragged.of_lengths(np.full(len(seconds), measured.shape[1]))
    batch = Batch(kind, records, ragged, {name: table.ravel() for name, table in tables.items()})
    yield from _refusing_empty(batch, ~measured.any(axis=1))


def _refusing_empty(batch: Batch, empty: Any) -> Iterator[ReaderOutput]:
    yield from (Refusal(row + 1, "all its values are missing") for row in np.flatnonzero(empty).tolist())
    yield batch.take(~empty) if empty.any() else batch
