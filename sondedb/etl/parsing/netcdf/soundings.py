"""Soundings from netCDF, in each of the layouts that CF allows for profiles and trajectories."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from sondedb.errors import FileRefused
from sondedb.etl.parsing import naming
from sondedb.etl.parsing.launch_site import located
from sondedb.etl.parsing.netcdf import times
from sondedb.etl.parsing.netcdf.fields import Field
from sondedb.etl.parsing.netcdf.file import File, Variable, spread
from sondedb.etl.parsing.netcdf.records import station
from sondedb.numerics.ragged import Ragged, pick
from sondedb.numerics.types import Floats, Ints
from sondedb.observations.batch import Batch
from sondedb.observations.kinds import SOUNDING
from sondedb.observations.stations import Authority, Site
from sondedb.physics import thermo, wind

FIELDS = {
    "temperature_k": Field("temperature ta tdry temp air_temperature", "K", "air_temperature"),
    "pressure_hpa": Field("pressure p pres press air_pressure", "hPa", "air_pressure"),
    "height_m": Field("geopotential_height gph height alt altitude", "m", "geopotential_height"),
    "dewpoint_k": Field("dewpoint dp td dew_point", "K", "dew_point_temperature"),
    "rh_pct": Field("relative_humidity rh", "%", "relative_humidity"),
    "wind_speed_ms": Field("wind_speed wspd wspeed", "m/s", "wind_speed"),
    "wind_direction_deg": Field("wind_direction wdir deg", "deg", "wind_from_direction", documented="degrees"),
    "level_latitude": Field("level_latitude latitude lat", None, "latitude"),
    "level_longitude": Field("level_longitude longitude lon", None, "longitude"),
}
_EAST, _NORTH = Field("u_wind u", "m/s", "eastward_wind"), Field("v_wind v", "m/s", "northward_wind")
_WATER = (
    (Field("mixing_ratio mr", "g/kg", "humidity_mixing_ratio"), thermo.vapour_from_mixing_ratio),
    (Field("specific_humidity q", "g/kg", "specific_humidity"), thermo.vapour_from_specific_humidity),
)
_MEASURED = ("pressure_hpa", "temperature_k", "dewpoint_k", "rh_pct", "wind_speed_ms")
_ON_LEVELS = range(1, 3)


@dataclass(frozen=True, eq=False)
class Layout:
    """Which values of a file belong to which sounding."""

    file: File
    like: Variable
    """A variable with a value for each level of each sounding."""
    ragged: Ragged
    order: Ints
    """Where each level is among the values of `like`."""
    across: str | None
    """The dimension that counts the soundings, unless there is only one."""

    @classmethod
    def of(cls, file: File, fields: Mapping[str, Field] = FIELDS) -> "Layout":
        found = (field.find(file, _ON_LEVELS) for field in (fields["temperature_k"], fields["wind_speed_ms"], _EAST))
        like = next(filter(None, found), None)
        if like is None:
            raise FileRefused("it has no profile of temperature or wind")
        order = np.arange(like.stored().size)
        if len(like.axes) == 2:
            turned = _is_vertical(file, like.axes[0]) and not _is_vertical(file, like.axes[1])
            table = order.reshape(like.shape).T if turned else order.reshape(like.shape)
            ragged = Ragged.of_lengths(np.full(len(table), table.shape[1]))
            return cls(file, like, ragged, table.ravel(), like.axes[turned])
        for variable in file.variables.values():
            if variable.attributes.text("sample_dimension") in like.dimensions and len(variable.shape) == 1:
                counts = variable.numbers()
                if not (counts >= 0).all() or counts.astype(np.int64).sum() != like.size:
                    raise FileRefused(f"its variable {variable.name} does not add up to its number of levels")
                return cls(file, like, Ragged.of_lengths(counts.astype(np.int64)), order, variable.dimensions[0])
            if variable.dimensions == like.dimensions and (across := variable.attributes.text("instance_dimension")):
                owners = variable.numbers()
                count = next((other.size for other in file.variables.values() if other.dimensions == (across,)), 0)
                if not ((owners >= 0) & (owners < count)).all():
                    raise FileRefused(f"its variable {variable.name} gives a level to a sounding that is not there")
                ragged = Ragged.of_lengths(np.bincount(owners.astype(np.int64).ravel(), minlength=count))
                return cls(file, like, ragged, np.argsort(owners.ravel(), kind="stable"), across)
        return cls(file, like, Ragged.of_lengths([like.size]), order, None)

    def on_levels(self, variable: Variable) -> bool:
        """Whether it varies within a sounding."""
        return bool(set(variable.axes) - {self.across}) and set(variable.axes) <= set(self.like.axes)

    def per_sounding(self, variable: Variable) -> bool:
        return variable.axes in ((), (self.across,))

    def among(self, *, levels: bool) -> File:
        """The file with only the variables that vary within a sounding, or only those that do not."""
        fits = self.on_levels if levels else self.per_sounding
        return replace(self.file, variables={name: held for name, held in self.file.variables.items() if fits(held)})

    def flat(self, values: NDArray[Any], variable: Variable | None = None) -> Floats:
        """A variable's values, one sounding after another."""
        return spread(values, variable or self.like, self.like).ravel()[self.order]

    def each(self, values: ArrayLike) -> NDArray[Any]:
        return np.broadcast_to(np.ravel(values), len(self.ragged))

    def read(self, field: Field) -> Floats | None:
        variable = field.find(self.among(levels=True))
        return self.flat(field.read(self.file, variable), variable) if variable else None

    def texts(self, *names: str) -> list[str | None]:
        """For each sounding, from a variable, else from an attribute of the file."""
        variable = self.file.find(*names)
        found = variable.texts() if variable and variable.size <= 1024 * len(self.ragged) else []
        texts = found if len(found) in (1, len(self.ragged)) else [self.file.attributes.text(*names)]
        return [text or None for text in texts] * (len(self.ragged) if len(texts) == 1 else 1)

    def stations(self, names: Sequence[str | None], arrays: Mapping[str, Floats], **place: Floats) -> NDArray[Any]:
        """Where the file names none, the station is in the file's name, or is named after the first position."""
        in_name, missing = naming.station_in(self.file.source.name), np.full(self.ragged.size, np.nan)
        levels = [arrays.get(f"level_{name}", missing) for name in ("latitude", "longitude")]
        first = self.ragged.first(np.isfinite(levels[0] + levels[1]))
        stated = (place.get(name, np.nan) for name in ("latitude", "longitude"))
        north, east = (
            np.where(np.isnan(own), pick(level, first), own) for own, level in zip(stated, levels, strict=True)
        )
        return np.array(
            [station(self.file, name or in_name, at) for name, *at in zip(names, north, east, strict=True)], object
        )

    def arrays(self, fields: Mapping[str, Field] = FIELDS) -> dict[str, Floats]:
        """The fields that the file has. Wind and humidity in other forms are turned into the archive's."""
        arrays = {name: values for name, field in fields.items() if (values := self.read(field)) is not None}
        if "pressure_hpa" not in arrays and "height_m" not in arrays:
            raise FileRefused("its levels have neither a pressure nor a height")
        if not {"wind_speed_ms", "wind_direction_deg"} <= set(arrays):
            east, north = self.read(_EAST), self.read(_NORTH)
            if east is not None and north is not None:
                arrays["wind_speed_ms"], arrays["wind_direction_deg"] = wind.speed_and_direction(east, north)
        for field, vapour_hpa in _WATER:
            lacking = "pressure_hpa" in arrays and not {"dewpoint_k", "rh_pct"} & set(arrays)
            if lacking and (water := self.read(field)) is not None:
                arrays["dewpoint_k"] = thermo.dewpoint_k(
                    vapour_hpa(arrays["pressure_hpa"], thermo.positive(water) / 1000)
                )
        return arrays


def _is_vertical(file: File, dimension: str) -> bool:
    described = file.variables[dimension].attributes if dimension in file.variables else None
    upright = described and (described.text("positive") or described.text("axis") == "Z")
    return bool(upright) or dimension.lower().startswith(("lev", "alt", "height", "pres", "plev", "obs", "z"))


def batch(
    layout: Layout,
    arrays: Mapping[str, Floats],
    *,
    clock: Floats | None,
    launch: ArrayLike = np.nan,
    nominal: ArrayLike = np.nan,
    **fields: Any,
) -> Batch:
    """The soundings. `clock` is the time of each level; like `launch` and `nominal`, in seconds since 1970.

    A sounding that states no launch time or position takes those of its earliest level.
    """
    ragged = layout.ragged
    arrays = dict(arrays)
    nominal = layout.each(nominal)
    launch = layout.each(launch)
    if clock is not None:
        launch = np.where(np.isnan(launch), ragged.min(clock), launch)
        arrays["elapsed_s"] = np.round(clock - ragged.spread(launch), 3)
    if np.isnan(launch).all() and np.isnan(nominal).all() and len(ragged):
        if np.isnan(times.given(layout.file)) or len(ragged) > 1:
            advice = ": give --time" if len(ragged) == 1 else ""
            raise FileRefused(f"it does not say when the sonde was launched{advice}")
        nominal = layout.each(times.given(layout.file))
    moments = {"time": np.where(np.isnan(nominal), launch, nominal), "launch_time": launch, "nominal_time": nominal}
    records = {name: times.stamps(values) for name, values in moments.items()}
    frame = pd.DataFrame({**records, **fields, "line": np.arange(len(ragged)) + 1})
    made = located(Batch(SOUNDING, frame, ragged, arrays))
    # What pads a row to the length of the longest is no level.
    kept = np.asarray(np.isfinite([made[name] for name in _MEASURED]).any(axis=0))
    present = {name: values[kept] for name, values in made.arrays.items() if np.isfinite(values).any()}
    return replace(made, ragged=ragged.where(kept), arrays=present)


def site(soundings: Batch, named: Site) -> Iterator[Site]:
    """A site with more names than its identifier, placed where the file's first sounding was launched."""
    if len(soundings):
        place: dict[str, Any] = {
            name: soundings.numbers(name).item(0) for name in ("latitude", "longitude", "elevation_m")
        }
        mobile, time = soundings.texts("platform")[0] is not None, soundings.times()[0].item()
        timed = time if isinstance(time, datetime) else None
        yield replace(named, mobile=mobile, authority=Authority.SOUNDING, time=timed, **place)
