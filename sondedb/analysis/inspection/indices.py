"""Parcel and stability indices of one sounding. MetPy lifts the parcel, and is slow to import.

The parcel starts from the surface level. The limits on what a sounding must cover are empirical choices.
"""

import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple, TypeAlias, TypeVar

import numpy as np
import pandas as pd
from metpy import calc
from metpy.units import units

from sondedb.analysis.inspection.alterations import Alteration
from sondedb.analysis.inspection.surroundings import MAX_GAP_RATIO
from sondedb.numerics.interpolation import interpolate
from sondedb.numerics.sampling import evenly_thinned
from sondedb.numerics.types import Floats
from sondedb.observations import column, level_order, profiles
from sondedb.observations.batch import Batch
from sondedb.physics import thermo

_FEWEST_LEVELS = 3
_MOST_LEVELS = 300
"""A finer sounding is thinned evenly, to bound the time that MetPy takes."""
_PARCEL_MUST_REACH_HPA = 300.0
"""A sounding that ends lower would cut off much of the buoyant layer."""
_DRY_HPA = 1e-6
"""The vapour pressure of air with no humidity report. MetPy needs a dew point, and perfectly dry air has none."""
_SHEAR_LAYER_M = np.array([0.0, 6000.0])
"""Above the ground."""
_MAX_WIND_GAP_M = 3000
_DEEPEST_BRIDGED_MASK_HPA = 50.0
"""A value at one pressure is not interpolated from the two sides of a deeper masked layer."""
_SHEAR_TOP_HPA = (550.0, 250.0)
"""6 km above the ground lies between these pressures, over any station in any climate."""
_ALOFT_HPA = 0.0
_NONE = "none"
"""The note of a level that the parcel does not have. Unlike the other notes, that is a finding."""

_Result = TypeVar("_Result")
_Quantity: TypeAlias = Any
"""An array with MetPy's units, for which MetPy has no type."""


class _Unavailable(Exception):
    """An index cannot be computed. The message says why."""


class _Environment(NamedTuple):
    """The air that the parcel rises through, as arrays of (level,) from the ground up, with MetPy's units."""

    pressure: _Quantity
    temperature: _Quantity
    dewpoint: _Quantity


class _Energies(NamedTuple):
    cape_j_kg: float
    cin_j_kg: float


class _Input(NamedTuple):
    """A layer of one variable that an index is computed from."""

    variable: str
    bottom_hpa: float
    top_hpa: float

    def is_changed_by(self, alteration: Alteration) -> bool:
        """A level without its pressure loses its temperature and humidity too."""
        is_of_variable = alteration.variable in (self.variable, "pressure")
        return is_of_variable and alteration.below_hpa > self.top_hpa and alteration.above_hpa < self.bottom_hpa


def _at(variable: str, *pressures_hpa: float) -> list[_Input]:
    return [_Input(variable, pressure_hpa, pressure_hpa) for pressure_hpa in pressures_hpa]


@dataclass(frozen=True)
class Ascent:
    """One sounding with its bad values masked and its surface marked, and what was masked or repaired in it."""

    sounding: Batch
    alterations: Sequence[Alteration] = ()

    def indices(self) -> pd.DataFrame:
        """A row per `index`, with its `value` and `unit`, or a `note` on why it has none.

        A value that was computed across a masked layer, or from a repaired value, has that as its `caveat`. So has a
        CAPE that the end of the sounding cuts short.
        """
        ground_hpa = float(np.nanmax(self.sounding["pressure_hpa"], initial=0))
        surface = int(profiles.surface_index(self.sounding)[0])
        if surface >= 0 and np.isfinite(self.sounding["pressure_hpa"][surface]):
            ground_hpa = float(self.sounding["pressure_hpa"][surface])
        ground = [*_at("temperature", ground_hpa), *_at("humidity", ground_hpa)]
        whole = [_Input("temperature", ground_hpa, _ALOFT_HPA), _Input("humidity", ground_hpa, _ALOFT_HPA)]
        k_levels = [*_at("temperature", 850, 700, 500), *_at("humidity", 850, 700)]
        totals_levels = [*_at("temperature", 850, 500), *_at("humidity", 850)]
        shear_levels = [*_at("wind", ground_hpa), _Input("wind", *_SHEAR_TOP_HPA), _Input("height", *_SHEAR_TOP_HPA)]
        definitions: list[tuple[str, str, Callable[[], float], list[_Input]]] = [
            ("precipitable water", "mm", self._precipitable_water_mm, whole),
            ("CAPE", "J/kg", lambda: self._energies.cape_j_kg, whole),
            ("CIN", "J/kg", lambda: self._energies.cin_j_kg, whole),
            ("LCL", "hPa", self._lifting_condensation_level_hpa, ground),
            ("LFC", "hPa", self._level_of_free_convection_hpa, whole),
            ("EL", "hPa", self._equilibrium_level_hpa, whole),
            ("lifted index", "K", self._lifted_index_k, [*ground, *_at("temperature", 500)]),
            ("K index", "°C", self._k_index_c, k_levels),
            ("total totals", "K", self._total_totals_k, totals_levels),
            ("wind shear, 0–6 km", "m/s", self._bulk_shear_ms, shear_levels),
        ]
        rows = []
        for name, unit, compute, inputs in definitions:
            value, note = _attempt(compute)
            caveats = []
            if note in (None, _NONE):
                caveats = self._alterations_of(inputs)
            if name == "CAPE" and value and self._is_buoyant_at_top():
                caveats.append("the parcel is still buoyant where the sounding ends")
            rows.append((name, value, unit, note, "; ".join(caveats) or None))
        return pd.DataFrame(rows, columns=["index", "value", "unit", "note", "caveat"]).astype({"value": float})

    def altered(self) -> pd.DataFrame:
        """A row for each masked layer and repaired value."""
        columns = ["variable", "change", "bottom_hpa", "top_hpa"]
        table = pd.DataFrame(self.alterations, columns=list(Alteration._fields))[columns]
        return table.assign(description=[alteration.describe() for alteration in self.alterations])

    def _alterations_of(self, inputs: Sequence[_Input]) -> list[str]:
        bearing = [each for each in self.alterations if any(needed.is_changed_by(each) for needed in inputs)]
        return [alteration.describe() for alteration in bearing]

    def parcel(self) -> pd.DataFrame:
        """The path of air lifted from the ground: `pressure_hpa` and `temperature_k`. Empty if it is not known."""
        path, _ = _attempt(self._parcel_path)
        return pd.DataFrame(path, columns=["pressure_hpa", "temperature_k"], dtype=float)

    def _parcel_path(self) -> dict[str, Floats]:
        return {
            "pressure_hpa": self._environment.pressure.m_as("hPa"),
            "temperature_k": self._parcel_temperature.m_as("K"),
        }

    @cached_property
    def _environment(self) -> _Environment:
        """Air with no humidity report counts as dry, and a dew point is never above the temperature."""
        pressure_hpa = thermo.positive(self.sounding["pressure_hpa"])
        temperature_k = thermo.positive(self.sounding["temperature_k"])
        vapour_hpa = profiles.vapour_hpa(self.sounding)
        surface = int(profiles.surface_index(self.sounding)[0])
        if surface < 0 or np.isnan([pressure_hpa[surface], temperature_k[surface], vapour_hpa[surface]]).any():
            raise _Unavailable("no pressure, temperature and humidity at the ground")

        is_usable = np.isfinite(temperature_k) & (np.arange(len(pressure_hpa)) >= surface)
        levels = np.flatnonzero(self.sounding.ragged.rising(np.where(is_usable, -pressure_hpa, np.nan)))
        if len(levels) < _FEWEST_LEVELS:
            raise _Unavailable("fewer than three levels")
        levels = evenly_thinned(levels, _MOST_LEVELS)

        dewpoint_k = thermo.dewpoint_k(np.fmax(vapour_hpa[levels], _DRY_HPA))
        dewpoint_k = np.minimum(dewpoint_k, temperature_k[levels])
        return _Environment(pressure_hpa[levels] * units.hPa, temperature_k[levels] * units.K, dewpoint_k * units.K)

    @cached_property
    def _deep_environment(self) -> _Environment:
        """The environment, provided that it covers enough of the troposphere to judge buoyancy by."""
        pressure_hpa = self._environment.pressure.m_as("hPa")
        if pressure_hpa[-1] > _PARCEL_MUST_REACH_HPA:
            raise _Unavailable(f"temperature ends below {_PARCEL_MUST_REACH_HPA:g} hPa")
        bottom_hpa = pressure_hpa[:-1]
        is_wide = bottom_hpa / pressure_hpa[1:] > MAX_GAP_RATIO
        if (is_wide & (bottom_hpa > _PARCEL_MUST_REACH_HPA)).any():
            raise _Unavailable("temperature has a wide gap")
        return self._environment

    @cached_property
    def _parcel_temperature(self) -> _Quantity:
        """At each level of the environment: dry-adiabatic up to the condensation level, and moist above it."""
        pressure, temperature, dewpoint = self._environment
        return calc.parcel_profile(pressure, temperature[0], dewpoint[0])

    @cached_property
    def _energies(self) -> _Energies:
        pressure, temperature, dewpoint = self._deep_environment
        cape, cin = calc.cape_cin(pressure, temperature, dewpoint, self._parcel_temperature)
        return _Energies(cape.m_as("J/kg"), cin.m_as("J/kg"))

    def _is_buoyant_at_top(self) -> bool:
        """Whether the parcel is warmer than the air at the last level, so that its equilibrium level is higher up."""
        return bool(self._parcel_temperature[-1] > self._environment.temperature[-1])

    def _lifting_condensation_level_hpa(self) -> float:
        pressure, temperature, dewpoint = self._environment
        level, _ = calc.lcl(pressure[0], temperature[0], dewpoint[0])
        return float(level.m_as("hPa"))

    def _level_of_free_convection_hpa(self) -> float:
        """The lowest, if there are several."""
        pressure, temperature, dewpoint = self._deep_environment
        level, _ = calc.lfc(pressure, temperature, dewpoint, self._parcel_temperature, which="bottom")
        return _required(level.m_as("hPa"), _NONE)

    def _equilibrium_level_hpa(self) -> float:
        """The highest, if there are several."""
        pressure, temperature, dewpoint = self._deep_environment
        if self._is_buoyant_at_top():
            raise _Unavailable(f"above the last temperature, at {pressure[-1].m_as('hPa'):.4g} hPa")
        level, _ = calc.el(pressure, temperature, dewpoint, self._parcel_temperature, which="top")
        return _required(level.m_as("hPa"), _NONE)

    def _lifted_index_k(self) -> float:
        """T500 less the parcel's temperature at 500 hPa."""
        log_p = -np.log(self._environment.pressure.m_as("hPa"))
        parcel_c = np.interp(-np.log(500), log_p, self._parcel_temperature.m_as("degC"), left=np.nan, right=np.nan)
        return self._temperature_c(500) - _required(parcel_c, "no temperature at 500 hPa")

    def _k_index_c(self) -> float:
        """(T850 - T500) + Td850 - (T700 - Td700), in °C."""
        lapse_k = self._temperature_c(850) - self._temperature_c(500)
        return lapse_k + self._dewpoint_c(850) - self._temperature_c(700) + self._dewpoint_c(700)

    def _total_totals_k(self) -> float:
        """T850 + Td850 - 2 T500."""
        return self._temperature_c(850) + self._dewpoint_c(850) - 2 * self._temperature_c(500)

    def _bulk_shear_ms(self) -> float:
        """The length of the vector difference between the wind at 6 km above the ground and that at the ground."""
        sounding = level_order.in_height_order(self.sounding)
        ragged = sounding.ragged
        height_m = profiles.heights_above_ground_m(sounding)
        u_ms, v_ms = profiles.wind_components(sounding)
        u_bottom, u_top = interpolate(ragged, height_m, u_ms, _SHEAR_LAYER_M, max_gap=_MAX_WIND_GAP_M)[0]
        v_bottom, v_top = interpolate(ragged, height_m, v_ms, _SHEAR_LAYER_M, max_gap=_MAX_WIND_GAP_M)[0]
        return _required(np.hypot(u_top - u_bottom, v_top - v_bottom), "no wind at the ground or at 6 km")

    def _precipitable_water_mm(self) -> float:
        water = column.precipitable_water(self.sounding)
        return _required(water.pw_mm[0], str(water.note[0]))

    def _temperature_c(self, pressure_hpa: float) -> float:
        return self._celsius_at(pressure_hpa, self.sounding["temperature_k"], "temperature")

    def _dewpoint_c(self, pressure_hpa: float) -> float:
        return self._celsius_at(pressure_hpa, thermo.dewpoint_k(profiles.vapour_hpa(self.sounding)), "humidity")

    def _celsius_at(self, pressure_hpa: float, profile_k: Floats, variable: str) -> float:
        for layer in self.alterations:
            is_deep_mask = layer.change == "masked" and layer.bottom_hpa - layer.top_hpa > _DEEPEST_BRIDGED_MASK_HPA
            if is_deep_mask and _Input(variable, pressure_hpa, pressure_hpa).is_changed_by(layer):
                raise _Unavailable(layer.describe())
        grid_hpa = np.array([pressure_hpa], float)
        value_k = profiles.on_pressure(self.sounding, profile_k, grid_hpa, max_ratio=MAX_GAP_RATIO)[0, 0]
        return _required(value_k, f"no {variable} at {pressure_hpa:g} hPa") - thermo.ZERO_CELSIUS_K


def moist_adiabats(start_k: Floats, pressure_hpa: Floats) -> Floats:
    """The temperature of saturated air that is lifted pseudo-adiabatically.

    Parameters
    ----------
    start_k : its temperature at the first pressure, in K, as (adiabat,).
    pressure_hpa : in hPa, as (pressure,).

    Returns
    -------
    Temperatures in K, as (adiabat, pressure).
    """
    return np.asarray(calc.moist_lapse(pressure_hpa * units.hPa, start_k * units.K).m_as("K"))


def _required(value: float | np.floating, reason_if_missing: str) -> float:
    if not np.isfinite(value):
        raise _Unavailable(reason_if_missing)
    return float(value)


def _attempt(compute: Callable[[], _Result]) -> tuple[_Result | None, str | None]:
    """The value, or None and the reason. MetPy warns about, or gives up on, the wild values of a faulty sounding."""
    with warnings.catch_warnings(action="ignore"):
        try:
            return compute(), None
        except _Unavailable as reason:
            return None, str(reason)
        except (ValueError, IndexError, RuntimeError):
            return None, "the profile is not physical"
