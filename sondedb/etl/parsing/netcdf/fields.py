"""From a file's variables to the archive's fields and units."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from sondedb.errors import FileRefused
from sondedb.etl.parsing import naming
from sondedb.etl.parsing.netcdf.file import File, Variable, spread, tidy
from sondedb.etl.parsing.netcdf.times import stamps
from sondedb.etl.reading import ReaderOutput, Refusal
from sondedb.numerics.ragged import Ragged
from sondedb.numerics.types import Floats
from sondedb.observations import units
from sondedb.observations.batch import Batch
from sondedb.observations.kinds import WATER, Kind
from sondedb.observations.stations import Site

_RESPELLINGS = (
    (r"^(unitless|dimensionless)$", "1"),
    (r"\*\*|[()]", ""),
    (r"\s+(above .*|[am][gs]l|amsl)$", ""),
    (r"^deg(rees?)? [-\d].*", "deg"),  # followed by its range
)


@dataclass(frozen=True)
class Field:
    """Where a format keeps one quantity."""

    names: str
    """Of the variables that may hold it, best first, with spaces between."""
    unit: str | None
    """The archive's; None for a code."""
    standard: str | None = None
    """Its CF standard name, for when no name fits."""
    documented: str | None = None
    """The unit that the format's description gives, for a variable that states none."""
    slip: str | None = None
    """A wrong label that such files are known to carry in place of the documented unit."""

    def find(self, file: File, rank: range = range(9)) -> Variable | None:
        return file.find(*self.names.split(), standard=self.standard, rank=rank)

    def require(self, file: File) -> Variable:
        return self.find(file) or file.require(*self.names.split())

    def read(self, file: File, variable: Variable, like: Variable | None = None) -> Floats:
        """The variable in the archive's unit, and in the shape of `like`."""
        values = variable.numbers()
        if self.unit:
            scale, offset = self._conversion(file, variable, self.unit)
            values = values * scale + offset
        return spread(values, variable, like) if like else values

    def _conversion(self, file: File, variable: Variable, to: str) -> tuple[float, float]:
        name, given = variable.name, {name.lower(): unit for name, unit in file.options.units.items()}
        unit = given.get(name.lower(), variable.unit)
        if self.documented and name.lower() not in given and unit in ("", self.slip):
            cause = f"is labelled {unit}, a known slip" if unit else "states no unit"
            file.notices.append(f"{name} {cause}: it is read in {self.documented}, as the format prescribes")
            unit = self.documented
        if not unit:
            raise FileRefused(f"its variable {name} states no unit: give --unit {name}=UNIT")
        for pattern, replacement in _RESPELLINGS:
            unit = re.sub(pattern, replacement, unit, flags=re.IGNORECASE)
        try:
            return units.conversion("kg/kg" if (unit, to) == ("1", "g/kg") else unit, to)
        except units.UnknownUnit as error:
            raise FileRefused(f"in its variable {name}, {error}: give --unit {name}=UNIT") from None


def read(file: File, fields: Mapping[str, Field], like: Variable) -> dict[str, Floats]:
    """Those of the fields that the file has, each in the shape of `like`."""
    found = {name: field.find(file) for name, field in fields.items()}
    return {name: fields[name].read(file, variable, like) for name, variable in found.items() if variable}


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
    yield from _unless(batch, ~np.isfinite(list(values.values())).any(axis=0))


def profiles(
    kind: Kind, seconds: Floats, tables: Mapping[str, Floats], measured: Any, **others: Any
) -> Iterator[ReaderOutput]:
    """A record for each time and row of the tables, or a refusal where no level of the row was `measured`."""
    records = pd.DataFrame({"time": stamps(seconds), "line": np.arange(len(seconds)) + 1, **others})
    ragged = Ragged.of_lengths(np.full(len(seconds), measured.shape[1]))
    batch = Batch(kind, records, ragged, {name: table.ravel() for name, table in tables.items()})
    yield from _unless(batch, ~measured.any(axis=1))


def _unless(batch: Batch, empty: Any) -> Iterator[ReaderOutput]:
    yield from (Refusal(row + 1, "all its values are missing") for row in np.flatnonzero(empty).tolist())
    yield batch.take(~empty) if empty.any() else batch
