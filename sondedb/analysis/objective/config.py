"""The settings of an analysis, laid out as its TOML file is."""

import json
from collections.abc import Iterator, Mapping
from contextlib import suppress
from datetime import UTC, datetime
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, Field, field_validator, model_validator

from sondedb.analysis.method import Parameters

Constraint = Literal["mass", "water", "energy", "momentum"]
Source = Literal["soundings", "profilers", "background"]
Positive = Annotated[float, Field(gt=0)]
NotNegative = Annotated[float, Field(ge=0)]
Pressure = Annotated[float, Field(ge=1, le=1100)]
Corner = tuple[Annotated[float, Field(ge=-90, le=90)], Annotated[float, Field(ge=-180, le=360)]]
Seed = Annotated[int, Field(ge=0)]
Utc = Annotated[datetime, AfterValidator(lambda at: at.astimezone(UTC).replace(tzinfo=None) if at.tzinfo else at)]


class Grid(Parameters):
    bottom_hpa: Pressure | None = None
    top_hpa: Pressure | None = None
    step_hpa: Annotated[float, Field(ge=1)] = 25.0
    step_hours: Annotated[float, Field(ge=0.1)] | None = None
    start: Utc | None = None
    end: Utc | None = None
    step_km: Positive | None = None

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.bottom_hpa and self.top_hpa and self.bottom_hpa - self.top_hpa < self.step_hpa:
            raise ValueError("bottom_hpa must exceed top_hpa by step_hpa or more")
        if (self.start or self.end) and not self.step_hours:
            raise ValueError("start and end need step_hours; for one analysis, select the dataset by --from and --to")
        if self.start and self.end and self.end < self.start:
            raise ValueError("end is before start")
        return self


class Soundings(Parameters):
    drift: Literal["none", "measured", "winds"] = "measured"
    ascent_ms: Positive = 5.0
    max_gap_hpa: Positive = 200.0
    below_ground_hpa: NotNegative = 50.0


class Interpolation(Parameters):
    scheme: Literal["barnes", "cressman", "statistical", "ooyama"] = "barnes"
    length_km: Positive = 50.0
    length_hpa: Positive = 50.0
    length_hours: Positive = 3.0
    passes: Annotated[int, Field(ge=1, le=50)] = 3
    reach: Annotated[float, Field(gt=0, le=10)] = 2.0
    divide_by: Literal["weights", "count"] = "weights"
    eof_variance: Annotated[float, Field(gt=0, le=1)] = 0.95
    max_gap_hours: NotNegative = 12.0


class Surface(Parameters):
    stations: tuple[str, ...] = ()
    area_means: tuple[str, ...] = ()
    box_deg: Annotated[float, Field(ge=0.05, le=10)] = 0.5
    length_km: Positive = 50.0
    length_hours: Positive = 6.0
    gauge_fraction: Annotated[float, Field(gt=0, le=1)] = 1.0
    gauge_seed: Seed = 0
    drag_coefficient: NotNegative = 3e-3


class Errors(Parameters):
    wind_ms: Positive = 0.5
    temperature_k: Positive = 0.2
    humidity_fraction: Annotated[float, Field(gt=0, le=1)] = 0.03
    variability_fraction: NotNegative = 0.2
    correlation_hpa: Annotated[float, Field(ge=0, le=10_000)] = 0.0


class Ensemble(Parameters):
    members: Annotated[int, Field(ge=0, le=1000)] = 0
    seed: Seed = 0
    confidence: Annotated[float, Field(gt=0, lt=1)] = 0.9
    precipitation_fraction: Annotated[float, Field(ge=0, le=1)] = 0.0
    flux_w_m2: NotNegative = 0.0

    @field_validator("members")
    @classmethod
    def _enough(cls, members: int) -> int:
        if 0 < members < 5:
            raise ValueError("an ensemble needs 5 members or more (0 for none)")
        return members


class Config(Parameters):
    method: Literal["hybrid", "fit", "line_integral", "regular_grid"] = "hybrid"
    function: Literal["linear", "quadratic"] = "linear"
    constraints: tuple[Constraint, ...] = ()
    sources: Annotated[tuple[Source, ...], Field(min_length=1)] = ("soundings",)
    boundary: Annotated[tuple[Corner, ...], Field(min_length=3, max_length=200)] | None = None
    auxiliary_points: Annotated[int, Field(ge=0, le=10)] = 1
    spherical: bool = False
    grid: Grid = Grid()
    soundings: Soundings = Soundings()
    interpolation: Interpolation = Interpolation()
    surface: Surface = Surface()
    errors: Errors = Errors()
    ensemble: Ensemble = Ensemble()

    @field_validator("constraints", "sources")
    @classmethod
    def _as_a_set(cls, names: tuple[str, ...]) -> tuple[str, ...]:
        order = ("mass", "water", "energy", "momentum", "soundings", "profilers", "background")
        return tuple(name for name in order if name in names)

    @field_validator("boundary", mode="before")
    @classmethod
    def _latitude_first(cls, corners: Any) -> Any:
        with suppress(TypeError, LookupError):
            if beyond := [corner[0] for corner in corners if abs(corner[0]) > 90]:
                raise ValueError(f"a corner is [latitude, longitude], and {beyond[0]:g} is no latitude")
        return corners

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        timed = [name for name in self.constraints if name != "mass"]
        interpolation, background = self.interpolation, "background" in self.sources
        if timed and not self.grid.step_hours:
            raise ValueError(f"the {timed[0]} constraint needs tendencies in time: set grid.step_hours")
        if interpolation.divide_by == "count" and not (interpolation.scheme == "cressman" and background):
            raise ValueError('interpolation.divide_by = "count" suits only the cressman scheme with a background')
        if self.function == "quadratic" and self.method != "fit":
            raise ValueError('function = "quadratic" needs method = "fit"')
        if background and self.method == "fit":
            raise ValueError("the fit method takes no background: use hybrid, line_integral or regular_grid")
        if self.sources == ("background",) and (self.ensemble.members or self.method == "line_integral"):
            raise ValueError("an ensemble, and the line_integral method, need soundings or profilers among the sources")
        return self


def merged(settings: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """Nested settings with some of them replaced."""
    result = dict(settings)
    for key, value in changes.items():
        nested = isinstance(value, Mapping) and isinstance(result.get(key), Mapping)
        result[key] = merged(result[key], value) if nested else value
    return result


def assignments(settings: Mapping[str, Any], prefix: str = "") -> Iterator[str]:
    """Nested JSON values as TOML's `dotted.key=value`."""
    for key, value in settings.items():
        name = prefix + (key if key.isascii() and key.isidentifier() else json.dumps(key))
        if isinstance(value, Mapping) and value:
            yield from assignments(value, f"{name}.")
        else:
            yield f"{name}={json.dumps(value, separators=(',', ':'))}"


def command(dataset: str, name: str, settings: Mapping[str, Any]) -> list[str]:
    """The arguments of `sondedb` that give these settings without a file."""
    options = [word for assignment in assignments(settings) for word in ("--set", assignment)]
    return ["analyze", "--dataset", dataset, "--name", name, *options]
