"""The settings of a correction, its coefficients, and both as options of the command line."""

import tomllib
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import BeforeValidator, Field, model_validator

from sondedb.analysis.humidity.collocation import Collocating
from sondedb.analysis.humidity.sondes import Stated
from sondedb.analysis.method import Parameters
from sondedb.errors import SondeError, UsageError

Numbers = Annotated[
    tuple[float, ...],
    BeforeValidator(lambda given: [given] if isinstance(given, int | float) else given),
    Field(min_length=1, max_length=50),
]


class Coefficients(Parameters):
    """Polynomials are in ascending powers, of RH in %, of temperature in °C, of age in years, or of ln(p / hPa)."""

    h: Numbers = (-0.3019, -0.0081, 0.0011, -1.23e-5)
    kh: Numbers = (0.018867, 1.978206, -1.34278, 0.369157, -0.032413)
    ph: Numbers = (1.6994, 0.1368, -0.0018, 1.4105e-5)
    a: Numbers = (0.0,)
    b: Numbers = (1.0,)
    a_original: Numbers = (0.0,)
    b_original: Numbers = (1.0,)
    lag_slope_per_k: Annotated[float, Field(ge=0, le=0.2)] = 0.077
    lag_rs80h_c: float = -45.0
    lag_rs90_c: float = -60.0
    lag_rs92_c: float = -60.0
    rs80a_c: Numbers = (-70.0, -60.0, -50.0, -35.0)
    rs80a_factor: Numbers = (2.4, 2.0, 1.6, 1.3)
    rs80a_onset_c: float = -20.0
    rs92_radiation: Numbers = (-4.7855, 1.664, -0.12158)
    rs92_c: Numbers = (-70.0, -60.0, -50.0, -30.0, 0.0)
    rs92_calibration: Numbers = (1.13, 1.04, 0.94, 0.98, 0.98)

    @model_validator(mode="after")
    def _tables(self) -> Self:
        tables = {
            "rs80a_c (then rs80a_onset_c) and rs80a_factor": (
                (*self.rs80a_c, self.rs80a_onset_c),
                (*self.rs80a_factor, 1.0),
            ),
            "rs92_c and rs92_calibration": (self.rs92_c, self.rs92_calibration),
        }
        for names, (celsius, factors) in tables.items():
            if len(celsius) != len(factors) or (np.diff(celsius) <= 0).any() or min(factors) <= 0:
                raise ValueError(f"{names} must be rising temperatures and as many positive factors")
        return self


_MATCHING = ("window_minutes", "radius_km")
_SCENES = (*_MATCHING, "channel", "cloud_threshold_k", "screened_only", "dry_stratosphere")
USES = {
    "column": (*_MATCHING, "instrument", "max_scale"),
    "vaisala": ("age_years", "h", "kh", "ph", "a", "b", "a_original", "b_original"),
    "lag": ("resolution_pct", "lag_slope_per_k", "lag_rs80h_c", "lag_rs90_c", "lag_rs92_c"),
    "rs80a": ("rs80a_c", "rs80a_factor", "rs80a_onset_c"),
    "rs92": ("min_sun_deg", "rs92_radiation", "rs92_c", "rs92_calibration"),
    "radiance-linear": (*_SCENES, "gamma"),
    "radiance": (*_SCENES, "tb_error_k", "sonde_error", "correlation_depth"),
}
"""The settings and coefficients that each method has, besides `sonde_types` and `saturation`."""
STAND_INS = {
    "lag_rs92_c": "no value was found for the RS92, so it has the RS90's",
    "rs80a_onset_c": "it is where the line through the two warmest published factors falls to 1",
}
"""The coefficients whose defaults no source gives, and where each comes from."""
_UNVERIFIED = ("h", "kh", "ph", "lag_slope_per_k", *STAND_INS)

_OPTIONS = {
    "against": "--with",
    "window_minutes": "--window",
    "radius_km": "--radius",
    "cloud_threshold_k": "--cloud-threshold",
    "sonde_types": "--sonde-type",
    "age_years": "--age",
    "resolution_pct": "--resolution",
    "min_sun_deg": "--min-sun",
    "tb_error_k": "--tb-error",
    "layer_hpa": "--layer",
}
"""Where an option is not named after its setting."""


class CorrectionParameters(Collocating):
    method: Literal["column", "vaisala", "lag", "rs80a", "rs92", "radiance-linear", "radiance"]
    sonde_types: Stated = ()
    saturation: Literal["water", "ice"]
    max_scale: Annotated[float, Field(gt=1)] = 3.0
    age_years: Annotated[float, Field(ge=0)] | None = None
    resolution_pct: Annotated[float, Field(gt=0, le=10)] = 1.0
    min_sun_deg: Annotated[float, Field(ge=0, lt=90)] = 0.0
    gamma: Annotated[float, Field(ge=0)] = 0.0
    tb_error_k: Annotated[float, Field(ge=0.05)] = 0.54
    """The model's 0.5 K and the instrument's noise of 0.2 K."""
    sonde_error: Annotated[float, Field(gt=0, le=2)] = 0.4
    """Of ln RH in the upper troposphere: the size of the paper's bias."""
    correlation_depth: Annotated[float, Field(gt=0)] = 1.0
    """In ln p: one scale height, as a sensor's bias is much the same throughout the upper troposphere."""
    coefficients: Coefficients = Coefficients()

    @model_validator(mode="before")
    @classmethod
    def _saturation(cls, given: dict[str, Any]) -> dict[str, Any]:
        return {"saturation": "ice" if given.get("method") == "radiance" else "water"} | given

    @model_validator(mode="after")
    def _relevant(self) -> Self:
        refuse_others(self, ("method", "sonde_types", "saturation", *USES[self.method]), f"the method {self.method}")
        return self

    @property
    def used_coefficients(self) -> dict[str, Any]:
        return self.coefficients.model_dump(mode="json", include=set(USES[self.method]))

    def unverified(self, sonde_types: Collection[str]) -> list[str]:
        """The coefficients used on these sondes that were neither checked against a source nor replaced by the user."""
        idle = {*self.coefficients.model_dump(exclude_defaults=True), *["lag_rs92_c"] * ("RS92" not in sonde_types)}
        return [name for name in USES[self.method] if name in _UNVERIFIED and name not in idle]


def refuse_others(settings: Parameters, used: tuple[str, ...], user: str) -> None:
    """A setting that would have no effect is a slip."""
    changed = settings.model_dump(exclude_defaults=True)
    idle = [f"the coefficient {name}" for name in changed.pop("coefficients", {}) if name not in used]
    if idle := idle + [_option(name) for name in changed if name not in used]:
        raise ValueError(f"{user} has no use for {', '.join(idle)}")


def options(settings: Parameters) -> list[str]:
    """Those that differ from their defaults, as arguments of the command line."""
    changed, words = settings.model_dump(exclude_defaults=True), []
    for name, value in changed.pop("coefficients", {}).items():
        words += ["--set", f"{name}={_written(value)}"]
    for name, value in reversed(changed.items()):
        values = value if name in ("sonde_types", "also") else [value]
        own = (
            [_option(name)] if value is True else [word for item in values for word in (_option(name), _written(item))]
        )
        words = own + words
    return words


def read_coefficients(given: str | Path | Mapping[str, Any], method: str) -> dict[str, Any]:
    """From a mapping, or from a TOML file, which may hold those of other methods too."""
    if isinstance(given, Mapping):
        return dict(given)
    try:
        found = tomllib.loads(Path(given).read_text(encoding="utf-8-sig"))
    except OSError as error:
        raise SondeError(f"{given}: {error.strerror}") from None
    except ValueError as error:
        raise UsageError(f"{given} is not TOML: {error}") from None
    if unknown := sorted(set(found) - set(Coefficients.model_fields)):
        known = ", ".join(Coefficients.model_fields)
        raise UsageError(f"{given}: there is no coefficient {unknown[0]!r}: choose from {known}")
    return {name: value for name, value in found.items() if name in USES.get(method, ())}


def _option(name: str) -> str:
    return _OPTIONS.get(name, f"--{name.replace('_', '-')}")


def _written(value: Any) -> str:
    if isinstance(value, tuple):
        return ",".join(map(_written, value))
    return repr(value).removesuffix(".0") if isinstance(value, float) else str(value)
