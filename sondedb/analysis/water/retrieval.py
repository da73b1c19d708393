"""Profiles of mixing ratio from given precipitable water, by a station's model or by the published estimators."""

from dataclasses import dataclass, field
from typing import Annotated, Any, Literal

import numpy as np
import xarray as xr
from pydantic import Field, field_validator

from sondedb.analysis.common import fitting, settings
from sondedb.analysis.common.arrays import PRESSURE, Array, Layout, NamedArrays, described
from sondedb.analysis.method import Parameters
from sondedb.analysis.water import estimators, published
from sondedb.errors import SondeError, UsageError
from sondedb.numerics.types import Bools, Floats, Ints
from sondedb.observations.batch import Batch
from sondedb.observations.times import parse_time
from sondedb.physics import thermo

_MAX_PW_MM = 150.0
"""An empirical choice: more than a real column holds."""
_SEA_LEVEL_HPA = 1000.0
"""The lowest level of the published tables, and the surface pressure where none is given."""
_NEAR_SEA_LEVEL_M = 300.0
"""An empirical choice: above it, a station is warned that a profile from 1000 hPa starts underground."""
_LONGEST_DAY_NUMBER = 5
"""In characters, as in "366.0". A longer day is read as a date."""

_OPTIONS_IN_WORDS = {
    "surface_mixing_ratio_g_kg": "surface mixing ratio",
    "surface_dewpoint_k": "surface dew point",
    "surface_hpa": "surface pressure",
}
_LAYOUT: Layout = {
    "instrument": Array("", "", "instrument"),
    "stream": Array("", "", "the instrument's retrieval or product"),
    "precipitable_water": Array("", "mm", "precipitable water, as measured"),
    "outside_range": Array("", "1", "1 where the estimator was not fitted to such a column"),
    "mixing_ratio": Array("pressure", "g kg-1", "estimated mixing ratio"),
    "mixing_ratio_error": Array(
        "pressure", "g kg-1", "held-out RMS error of the estimator, with exact precipitable water"
    ),
}


class Request(Parameters):
    """The options of a retrieval. Their bounds are wide, and are there to catch a value in the wrong units."""

    pw_mm: Annotated[float, Field(ge=0, le=_MAX_PW_MM)] | None = None
    method: Literal["regression", "lipton", "smith"] | None = None
    """By default `regression` with a station's model, and `lipton` without one."""
    group: str = "all"
    latitude: Annotated[float, Field(ge=-90, le=90)] | None = None
    day: Annotated[int, Field(ge=1, le=366)] | None = None
    """Of the year. A date is also taken."""
    surface_mixing_ratio_g_kg: Annotated[float, Field(ge=0, le=45)] | None = None
    surface_dewpoint_k: Annotated[float, Field(ge=170, le=312)] | None = None
    surface_hpa: Annotated[float, Field(ge=450, le=settings.HIGHEST_PRESSURE_HPA)] | None = None
    exponent: Annotated[float, Field(ge=0, le=20)] | None = None
    """Of the power law, without a model."""

    @field_validator("day", mode="before")
    @classmethod
    def _date_as_day_of_year(cls, given: Any) -> Any:
        if len(str(given)) <= _LONGEST_DAY_NUMBER:
            return given
        return parse_time(given).timetuple().tm_yday

    def surface_g_kg(self, default_hpa: float) -> Floats | None:
        """The surface mixing ratio as an array of one, or None if no surface humidity was given.

        A dew point is converted at `surface_hpa`, or else at `default_hpa`.
        """
        if self.surface_dewpoint_k is not None and self.surface_mixing_ratio_g_kg is not None:
            raise UsageError("give the surface humidity as a mixing ratio or as a dew point, not both")
        if self.surface_mixing_ratio_g_kg is not None:
            return np.array([self.surface_mixing_ratio_g_kg])
        if self.surface_dewpoint_k is None:
            return None
        vapour_hpa = thermo.saturation_vapour_pressure_hpa(np.array([self.surface_dewpoint_k]))
        pressure_hpa = np.array([self.surface_hpa or default_hpa])
        return 1e3 * thermo.mixing_ratio(pressure_hpa, vapour_hpa)

    def given_among(self, options: list[str]) -> tuple[str, ...]:
        return tuple(option for option in options if getattr(self, option) is not None)


@dataclass(frozen=True)
class Estimate:
    levels_hpa: Floats
    raw_g_kg: Floats
    """As (sample, level), before negative values are set to zero."""
    error_g_kg: Floats | None = None
    """The held-out RMS error, as (sample, level). Only a station's model has it."""
    out_of_range: dict[str, Bools] = field(default_factory=dict)
    """A sentence for each way in which an input can be outside the estimator's range, and the samples that are."""
    ignored: tuple[str, ...] = ()
    """The options that were given, but that this estimator does not use."""

    @property
    def mixing_ratio_g_kg(self) -> Floats:
        return np.maximum(self.raw_g_kg, 0.0)

    @property
    def cautions(self) -> dict[str, Bools]:
        """`out_of_range`, and the samples with a negative mixing ratio."""
        negative = np.asarray((self.raw_g_kg < 0).any(axis=1))
        sentence = "the estimate is outside its range: negative mixing ratios are set to zero"
        return self.out_of_range | {sentence: negative}

    @property
    def warnings(self) -> list[str]:
        warnings = []
        for option in self.ignored:
            warnings.append(f"the {_OPTIONS_IN_WORDS.get(option, option)} plays no part in this estimate")
        for sentence, applies in self.cautions.items():
            if not applies.any():
                continue
            if len(applies) > 1:
                sentence += f" ({applies.sum():,} of {len(applies):,} samples)"
            warnings.append(sentence)
        return warnings


def one(request: Request, product: xr.Dataset | None) -> Estimate:
    """The profile for the request's PW. `product` is a water model, or None for the published estimators."""
    if request.pw_mm is None:
        raise UsageError("give the precipitable water (--pw), or the station of a stored series (--station)")
    domains = None
    if request.latitude is not None and request.day is not None:
        domains = published.domain(np.array([request.latitude]), np.array([request.day]))
    return _estimate(request, product, np.array([request.pw_mm]), domains)


def series(request: Request, product: xr.Dataset | None, samples: Batch) -> tuple[xr.Dataset, list[str]]:
    """A profile for each sample of column water that has a value and is not in rain; and the warnings."""
    if request.day is not None:
        raise UsageError("a series takes each sample's own day: choose a period by its start and end (--from, --to)")
    pw_mm = samples.numbers("pw_mm")
    in_rain = samples.numbers("rain") > 0
    usable = (pw_mm >= 0) & (pw_mm <= _MAX_PW_MM) & ~in_rain
    if not usable.any():
        raise SondeError(f"there is no usable column water for that station and period ({len(samples):,} samples)")
    if request.surface_g_kg(_SEA_LEVEL_HPA) is not None:
        raise UsageError("one surface humidity cannot stand for a whole series")

    samples = samples.take(usable)
    estimate = _estimate(request, product, pw_mm[usable], _domains_of(samples, request.latitude))

    warnings = estimate.warnings
    if not usable.all():
        warnings.append(f"{(~usable).sum():,} of {len(usable):,} samples are left out: missing, bad or in rain")
    has_own_surface = request.method == "smith" and request.surface_hpa is not None
    starts_at_sea_level = product is None and not has_own_surface
    if starts_at_sea_level and (samples.numbers("elevation_m") > _NEAR_SEA_LEVEL_M).any():
        warnings.append("these profiles start at 1000 hPa, far below this station's ground: give it a --model")
    return _series_dataset(request, product, samples, estimate), warnings


def _domains_of(samples: Batch, given_latitude: float | None) -> Ints | None:
    """Each sample's domain in the published tables, or None if one of them has no latitude."""
    if given_latitude is None:
        latitude = samples.numbers("latitude")
    else:
        latitude = np.full(len(samples), given_latitude)
    if not np.isfinite(latitude).all():
        return None
    return published.domain(latitude, published.day_of_year(samples.times()))


def _series_dataset(request: Request, product: xr.Dataset | None, samples: Batch, estimate: Estimate) -> xr.Dataset:
    arrays: NamedArrays = {
        "instrument": [text or "" for text in samples.texts("instrument")],
        "stream": [text or "" for text in samples.texts("stream")],
        "precipitable_water": samples.numbers("pw_mm"),
        "outside_range": np.any(list(estimate.cautions.values()), axis=0).astype(np.int8),
        "mixing_ratio": estimate.mixing_ratio_g_kg.astype(np.float32),
    }
    if estimate.error_g_kg is not None:
        arrays["mixing_ratio_error"] = estimate.error_g_kg.astype(np.float32)
    coordinates = {
        "time": ("profile", samples.times(), {"standard_name": "time"}),
        "pressure": ("pressure", estimate.levels_hpa, PRESSURE),
    }
    attributes = {
        "Conventions": "CF-1.11",
        "title": f"Mixing ratio estimated from the column water of {samples.texts('station')[0]}",
        "sondedb_model": "published" if product is None else product.attrs["sondedb_name"],
        "sondedb_parameters": request.model_dump_json(exclude_none=True),
    }
    return xr.Dataset(described(_LAYOUT, arrays, "profile"), coordinates, attributes)


def _estimate(request: Request, product: xr.Dataset | None, pw_mm: Floats, domains: Ints | None) -> Estimate:
    """Choose the estimator. `domains` is None where the latitude or the day is not known."""
    if product is not None:
        return _by_station(request, fitting.group_of(product, request.group), pw_mm)
    if request.group != "all":
        raise UsageError("only a station's model (--model) has groups")
    if request.method == "smith":
        return _by_power_law(request, pw_mm)
    if request.method == "regression" or domains is None:
        raise UsageError("give a station's model (--model), or for the published tables --lat and --day")
    return _by_tables(request, pw_mm, domains)


def _by_station(request: Request, model: xr.Dataset, pw_mm: Floats) -> Estimate:
    """By one group of a station's model. The surface humidity is used if it is given and the estimator can use it."""
    arrays = {str(name): array.values for name, array in model.data_vars.items()}
    levels_hpa = model["pressure"].values
    surface_g_kg = request.surface_g_kg(float(model["surface_pressure"]))

    least_mm, most_mm = arrays["pw_range"]
    sentence = f"precipitable water is outside the fitted range of {least_mm:.1f} to {most_mm:.1f} mm"
    out_of_range = {sentence: (pw_mm < least_mm) | (pw_mm > most_mm)}

    estimator: str = request.method or "regression"
    if surface_g_kg is not None and estimator != "lipton":
        estimator += "_surface"
        driest_g_kg, moistest_g_kg = np.outer(arrays["surface_ratio_range"], pw_mm)
        sentence = "the surface humidity is outside the fitted range for such a column"
        out_of_range[sentence] = (surface_g_kg < driest_g_kg) | (surface_g_kg > moistest_g_kg)

    unused = ["latitude", "day", "exponent"]
    if request.surface_dewpoint_k is None:
        unused.append("surface_hpa")
    if estimator == "lipton":
        unused += ["surface_mixing_ratio_g_kg", "surface_dewpoint_k"]
    return Estimate(
        levels_hpa,
        estimators.estimate(arrays, estimator, levels_hpa, pw_mm, surface_g_kg),
        error_g_kg=_held_out_error_g_kg(model, estimator, pw_mm),
        out_of_range=out_of_range,
        ignored=request.given_among(unused),
    )


def _held_out_error_g_kg(model: xr.Dataset, estimator: str, pw_mm: Floats) -> Floats:
    """As (sample, level), interpolated between the model's bins of PW. Above the data it grows as the profile does."""
    error_by_bin = model["bin_rms_error"].sel(estimator=estimator).values
    bin_pw_mm = model["bin_pw"].values
    error_g_kg = np.column_stack([np.interp(pw_mm, bin_pw_mm, at_level) for at_level in error_by_bin.T])
    _, most_mm = model["pw_range"].values
    growth = np.maximum(pw_mm / most_mm, 1.0)
    return np.asarray(error_g_kg * growth[:, None])


def _by_tables(request: Request, pw_mm: Floats, domains: Ints) -> Estimate:
    """By the tables of Lipton et al. (1983).

    They state no range, so warning above twice a domain's mean PW is our choice. The two profiles that they call
    unrealistic (section 3) have 1.7 and 3.2 times the mean.
    """
    out_of_range = {}
    for domain, name in enumerate(published.DOMAINS):
        mean_mm = published.MEAN_PW_MM[domain]
        sentence = (
            f"precipitable water is outside the range of the {name} table: over twice its mean of {mean_mm:.1f} mm"
        )
        out_of_range[sentence] = (domains == domain) & (pw_mm > 2 * mean_mm)
    ignored = request.given_among(["surface_mixing_ratio_g_kg", "surface_dewpoint_k", "surface_hpa", "exponent"])
    return Estimate(published.LEVELS_HPA, published.lipton(pw_mm, domains), out_of_range=out_of_range, ignored=ignored)


def _by_power_law(request: Request, pw_mm: Floats) -> Estimate:
    """By Smith's law without a model, on the published levels that are not below the ground."""
    surface_hpa = request.surface_hpa or _SEA_LEVEL_HPA
    surface_g_kg = request.surface_g_kg(surface_hpa)
    exponent: Floats | float
    if surface_g_kg is not None and request.exponent is None:
        exponent = published.smith_exponent(pw_mm, surface_g_kg, surface_hpa)
    elif surface_g_kg is None and request.exponent is not None:
        exponent = request.exponent
    else:
        raise UsageError("without a model, the power law needs either its exponent or the surface humidity")
    levels_hpa = published.LEVELS_HPA[surface_hpa >= published.LEVELS_HPA]
    profile_g_kg = published.smith(pw_mm, exponent, surface_hpa, levels_hpa)
    return Estimate(levels_hpa, profile_g_kg, ignored=request.given_among(["latitude", "day"]))
