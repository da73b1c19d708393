"""The settings of an analysis, laid out as its TOML file is."""

import json
from collections.abc import Iterable, Iterator, Mapping
from datetime import UTC, datetime
from typing import Annotated, Any, Literal, Self, TypeAlias, get_args

from pydantic import AfterValidator, Field, field_validator, model_validator

from sondedb.analysis.common.settings import HIGHEST_PRESSURE_HPA, NotNegative, Positive
from sondedb.analysis.method import Parameters

Constraint = Literal["mass", "water", "energy", "momentum"]
Source = Literal["soundings", "profilers", "background"]
Pressure = Annotated[float, Field(ge=1, le=HIGHEST_PRESSURE_HPA)]
Corner = tuple[Annotated[float, Field(ge=-90, le=90)], Annotated[float, Field(ge=-180, le=360)]]
Seed = Annotated[int, Field(ge=0)]
Settings: TypeAlias = dict[str, Any]
"""Nested tables as TOML gives them, not yet validated."""

_FEWEST_MEMBERS = 5
"""A standard deviation of fewer is too uncertain for an error bar. An empirical choice."""


def _as_naive_utc(moment: datetime) -> datetime:
    if moment.tzinfo is None:
        return moment
    return moment.astimezone(UTC).replace(tzinfo=None)


Utc = Annotated[datetime, AfterValidator(_as_naive_utc)]


def needing_tendencies(constraints: Iterable[str]) -> list[str]:
    """The constraints whose budgets have a storage term: all but mass."""
    return [constraint for constraint in constraints if constraint != "mass"]


class Grid(Parameters):
    """The times and levels."""

    bottom_hpa: Pressure | None = None
    top_hpa: Pressure | None = None
    """By default, the levels cover what three quarters of the soundings do, up to 100 hPa."""
    step_hpa: Annotated[float, Field(ge=1)] = 25.0
    step_hours: Annotated[float, Field(ge=0.1)] | None = None
    """Without it, all the soundings make one analysis."""
    start: Utc | None = None
    end: Utc | None = None
    step_km: Positive | None = None
    """For the regular grid. By default, a third of the domain's radius."""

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
    """How soundings are put on the levels."""

    drift: Literal["none", "measured", "winds"] = "measured"
    """"measured" uses the positions and times that a file has. "winds" also works them out where it has none."""
    ascent_ms: Positive = 5.0
    """For "winds", where a sounding has no elapsed times."""
    max_gap_hpa: Positive = 200.0
    """The widest gap in a profile that is interpolated across."""
    below_ground_hpa: NotNegative = 50.0
    """How far under its own surface a station's lowest values are carried."""


class Interpolation(Parameters):
    """From the sites to the analysis points."""

    scheme: Literal["barnes", "cressman", "statistical", "ooyama"] = "barnes"
    length_km: Positive = 50.0
    length_hpa: Positive = 50.0
    length_hours: Positive = 3.0
    """The three lengths are Barnes's e-folding scales, or Cressman's radius."""
    passes: Annotated[int, Field(ge=1, le=50)] = 3
    reach: Annotated[float, Field(gt=0, le=10)] = 2.0
    """For Barnes: a point has no data near if its weights add up to less than one value's at this many scales."""
    divide_by: Literal["weights", "count"] = "weights"
    """"count" is Zhang et al. (2001), eq. 4, which suits only departures from a background."""
    eof_variance: Annotated[float, Field(gt=0, le=1)] = 0.95
    """For "ooyama": the share of the variance that the kept EOFs explain, 95 % in Zhang et al. (2001), fig. 3f."""
    max_gap_hours: NotNegative = 12.0
    """A point with no data near is filled linearly between times at most this far apart."""


class Surface(Parameters):
    """Area means at the surface. The box and the lengths default to those of Zhang et al. (2001), section 3."""

    stations: tuple[str, ...] = ()
    """Use only these. By default, all that are near the domain."""
    area_means: tuple[str, ...] = ()
    """Stations whose series are area means already. They replace the other stations'."""
    box_deg: Annotated[float, Field(ge=0.05, le=10)] = 0.5
    length_km: Positive = 50.0
    length_hours: Positive = 6.0
    gauge_fraction: Annotated[float, Field(gt=0, le=1)] = 1.0
    """Keep a random share of the rain gauges."""
    gauge_seed: Seed = 0
    drag_coefficient: NotNegative = 3e-3
    """The Cd of the surface stress, -rho Cd |V| V."""


class Errors(Parameters):
    """The expected errors, which weigh the adjustments. The defaults are those of Zhang et al. (2001), section 3."""

    wind_ms: Positive = 0.5
    temperature_k: Positive = 0.2
    humidity_fraction: Annotated[float, Field(gt=0, le=1)] = 0.03
    """These three are the instrument's."""
    variability_fraction: NotNegative = 0.2
    """The share of the observed standard deviation that is added, for what the array cannot resolve."""
    correlation_hpa: Annotated[float, Field(ge=0, le=10_000)] = 0.0
    """Errors are correlated in the vertical as exp(-|dp| / this). With 0 they are independent."""


class Ensemble(Parameters):
    """Error bars, from analyses of perturbed observations."""

    members: Annotated[int, Field(ge=0, le=1000)] = 0
    seed: Seed = 0
    confidence: Annotated[float, Field(gt=0, lt=1)] = 0.9
    """The probability that an error bar holds the truth."""
    precipitation_fraction: Annotated[float, Field(ge=0, le=1)] = 0.0
    """The relative standard error of the area's rain."""
    flux_w_m2: NotNegative = 0.0
    """The standard error of each of the four energy fluxes."""

    @field_validator("members")
    @classmethod
    def _enough(cls, members: int) -> int:
        if 0 < members < _FEWEST_MEMBERS:
            raise ValueError(f"an ensemble needs {_FEWEST_MEMBERS} members or more (0 for none)")
        return members


class Config(Parameters):
    method: Literal["hybrid", "fit", "line_integral", "regular_grid"] = "hybrid"
    function: Literal["linear", "quadratic"] = "linear"
    """The surface of the "fit" method."""
    constraints: tuple[Constraint, ...] = ()
    sources: Annotated[tuple[Source, ...], Field(min_length=1)] = ("soundings",)
    boundary: Annotated[tuple[Corner, ...], Field(min_length=3, max_length=200)] | None = None
    """The corners as (latitude, longitude). By default, the outer launch sites."""
    auxiliary_points: Annotated[int, Field(ge=0, le=10)] = 1
    """For the hybrid method: points added on each side of the boundary."""
    spherical: bool = False
    """Add the convergence of the meridians to divergence and vorticity."""
    grid: Grid = Grid()
    soundings: Soundings = Soundings()
    interpolation: Interpolation = Interpolation()
    surface: Surface = Surface()
    errors: Errors = Errors()
    ensemble: Ensemble = Ensemble()

    @property
    def has_fixed_points(self) -> bool:
        """Whether the method interpolates to points of its own. The others work at the sites."""
        return self.method in ("hybrid", "regular_grid")

    @property
    def needs_precipitation(self) -> bool:
        """Whether a budget is imposed in which rain and cloud water take part."""
        return "water" in self.constraints or "energy" in self.constraints

    @field_validator("constraints", "sources")
    @classmethod
    def _as_a_set(cls, names: tuple[str, ...]) -> tuple[str, ...]:
        """Once each and in a fixed order, so that the same analysis has the same stored settings."""
        order = get_args(Constraint) + get_args(Source)
        return tuple(name for name in order if name in names)

    @field_validator("boundary", mode="before")
    @classmethod
    def _latitude_first(cls, corners: Any) -> Any:
        try:
            impossible = [corner[0] for corner in corners if abs(corner[0]) > 90]
        except (TypeError, LookupError):
            return corners  # not a list of pairs, which pydantic will explain
        if impossible:
            raise ValueError(f"a corner is [latitude, longitude], and {impossible[0]:g} is no latitude")
        return corners

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        timed = needing_tendencies(self.constraints)
        interpolation = self.interpolation
        has_background = "background" in self.sources
        if timed and not self.grid.step_hours:
            raise ValueError(f"the {timed[0]} constraint needs tendencies in time: set grid.step_hours")
        if interpolation.divide_by == "count" and not (interpolation.scheme == "cressman" and has_background):
            raise ValueError('interpolation.divide_by = "count" suits only the cressman scheme with a background')
        if self.function == "quadratic" and self.method != "fit":
            raise ValueError('function = "quadratic" needs method = "fit"')
        if has_background and self.method == "fit":
            raise ValueError("the fit method takes no background: use hybrid, line_integral or regular_grid")
        if self.sources == ("background",) and (self.ensemble.members or self.method == "line_integral"):
            raise ValueError("an ensemble, and the line_integral method, need soundings or profilers among the sources")
        return self


def merged(settings: Mapping[str, Any], changes: Mapping[str, Any]) -> Settings:
    """Nested settings with some of them replaced."""
    result = dict(settings)
    for key, value in changes.items():
        if isinstance(value, Mapping) and isinstance(result.get(key), Mapping):
            result[key] = merged(result[key], value)
        else:
            result[key] = value
    return result


def assignments(settings: Mapping[str, Any], prefix: str = "") -> Iterator[str]:
    """Nested JSON values as TOML's `dotted.key=value`."""
    for key, value in settings.items():
        needs_quotes = not (key.isascii() and key.isidentifier())
        name = prefix + (json.dumps(key) if needs_quotes else key)
        if isinstance(value, Mapping) and value:
            yield from assignments(value, f"{name}.")
        else:
            yield f"{name}={json.dumps(value, separators=(',', ':'))}"


def command(dataset: str, name: str, config: Config) -> list[str]:
    """The arguments of `sondedb` that make this analysis without a file."""
    arguments = ["analyze", "--dataset", dataset, "--name", name]
    for assignment in assignments(config.model_dump(mode="json", exclude_defaults=True)):
        arguments += ["--set", assignment]
    return arguments
