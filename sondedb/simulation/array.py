"""A made-up sounding array under a known flow, with profilers, a model, surface stations and TOA fluxes.

The wind is linear across the array. Rain and fluxes are prescribed; the vertical motion is the one that closes the
column's energy budget, and the humidity follows from its water budget. The momentum budget is not closed.
"""

from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd

from sondedb.numerics.types import Floats, Times
from sondedb.physics import sun, thermo
from sondedb.physics.earth import RADIUS_KM

START = np.datetime64("2021-06-14T00:00:00")
HOURS = 96
LATITUDE, LONGITUDE, ELEVATION_M = 41.0, -30.0, 110.0
LEVELS_HPA = np.arange(1000.0, 74, -25)
WIND_ERROR_MS = 1.0
TEMPERATURE_ERROR_K = 0.25
HUMIDITY_ERROR = 0.04
"""As a share of the mixing ratio."""
ERROR_DEPTH_HPA = 100.0
"""Over which the correlation of a sonde's errors falls to 1/e."""

_TOP_HPA = 100.0
"""Of the vertical motion."""
_LAYER_PA = 2500
_STEP_HOURS = 0.25
_GRADIENT_K_KM = -0.004
"""Northward, below the tropopause."""
# Each station's place, in km east and north of the centre. The profilers' pentagon is turned against the sondes'.
_SONDES = {
    "SIM-SONDE-C": (0, 0),
    **{f"SIM-SONDE-{n + 1}": (150 * np.sin(n * 0.4 * np.pi), 150 * np.cos(n * 0.4 * np.pi)) for n in range(5)},
}
_PROFILERS = {
    f"SIM-PROFILER-{n + 1}": (125 * np.sin((n + 0.5) * 0.4 * np.pi), 125 * np.cos((n + 0.5) * 0.4 * np.pi))
    for n in range(5)
}
SOUNDING_STATIONS = tuple(_SONDES)


def write(folder: Path, seed: int) -> list[Path]:
    """Plain tables of soundings, wind profiles, model columns, surface stations and TOA fluxes."""
    random = np.random.default_rng(seed)
    tables = {
        "soundings": _soundings(random),
        "profilers": _profilers(random),
        "model": _model(),
        "surface": _surface(random),
        "toa": _toa(random),
    }
    folder.mkdir(parents=True, exist_ok=True)
    paths = [folder / f"simulated_array_{name}.csv" for name in tables]
    for path, table in zip(paths, tables.values(), strict=True):
        table.round(4).to_csv(path, index=False, lineterminator="\n")
    return paths


def omega_hpa_h(hours: Floats, pressure_hpa: Floats) -> Floats:
    """The true vertical velocity, by hours since `START`."""
    return np.asarray(np.interp(hours, _history().hours, _history().omega) * np.sin(_phase(pressure_hpa)))


@dataclass(frozen=True)
class _History:
    hours: Floats
    omega: Floats
    """At its strongest level, in hPa/h."""
    moisture: Floats
    """A factor on the usual humidity."""


def _phase(pressure_hpa: Floats) -> Floats:
    """0 at the ground and π from `_TOP_HPA` up. The vertical motion goes as its sine."""
    return np.asarray(np.pi * np.clip((LEVELS_HPA[0] - pressure_hpa) / (LEVELS_HPA[0] - _TOP_HPA), 0, 1))


def _divergence_per_omega(pressure_hpa: Floats) -> Floats:
    """In 1/s for each hPa/h."""
    slope = np.pi / (LEVELS_HPA[0] - _TOP_HPA) * np.cos(_phase(pressure_hpa)) / 3600
    return np.asarray(slope * np.clip(0.5 + (pressure_hpa - _TOP_HPA), 0, 1))


def _mean_wind(hours: Floats, pressure_hpa: Floats) -> tuple[Floats, Floats]:
    """Eastward and northward at the centre, in m/s."""
    rise = np.sin(_phase(pressure_hpa) * 0.6)
    return 3 + 13 * rise + 2 * np.sin(hours / 11), (2 + 3 * rise) * np.cos(hours / 9)


def _air(hours: Floats, north_km: Floats | float, moisture: Floats) -> tuple[Floats, Floats, Floats]:
    """Temperature (K), mixing ratio (kg/kg) and height (m), with the levels on the last axis."""
    usual = np.maximum(299 * (LEVELS_HPA / 1000) ** 0.185, 212)
    warmth = 0.5 * np.sin(2 * np.pi * (hours - 12) / 24) + _GRADIENT_K_KM * north_km
    temperature = usual + warmth * (LEVELS_HPA > 150)
    saturated = thermo.mixing_ratio(LEVELS_HPA, thermo.saturation_vapour_pressure_hpa(usual))
    mixing = moisture * saturated * 0.68 * (LEVELS_HPA / 1000) ** 0.7 * np.where(LEVELS_HPA > 150, 1, 0.1)
    virtual = thermo.virtual_temperature_k(temperature, mixing / (1 + mixing))
    layers = thermo.thickness_m(LEVELS_HPA[:-1], LEVELS_HPA[1:], (virtual[..., :-1] + virtual[..., 1:]) / 2)
    return temperature, mixing, ELEVATION_M + np.cumsum(np.insert(layers, 0, 0, axis=-1), axis=-1)


def _fluxes(
    hours: Floats, latitude: Floats | float = LATITUDE, longitude: Floats | float = LONGITUDE
) -> dict[str, Floats]:
    rain = sum(peak * np.exp(-(((hours - at) / 6) ** 2)) for peak, at in ((1.1, 29), (1.6, 68)))
    elevation = sun.solar_elevation_deg(_times(hours), np.asarray(latitude), np.asarray(longitude))
    sunlight = 1318 * np.maximum(np.sin(np.radians(elevation)), 0)
    cloud = np.tanh(rain)
    net = sunlight * (0.55 - 0.35 * cloud) - 60 * (1 - 0.6 * cloud)
    return {
        "precipitation [mm/h]": np.asarray(rain),
        "surface_net_radiation [W/m2]": net,
        "latent_heat_flux [W/m2]": 40 + 0.35 * np.maximum(net, 0),
        "sensible_heat_flux [W/m2]": 0.15 * net,
        "toa_shortwave_down [W/m2]": sunlight,
        "toa_shortwave_up [W/m2]": sunlight * (0.23 + 0.35 * cloud),
        "toa_longwave_up [W/m2]": 265 - 80 * cloud,
    }


@cache
def _history() -> _History:
    """The vertical motion that closes the column's budget of dry static energy, and the humidity that follows."""
    hours = np.arange(-3, HOURS + 3, _STEP_HOURS)
    step_s = 3600 * _STEP_HOURS
    rain_mm_h, net, latent, sensible, sunlight, reflected, emitted = _fluxes(hours).values()
    heating_w_m2 = sunlight - reflected - emitted - net + sensible + thermo.LATENT_HEAT * rain_mm_h / 3600
    evaporation_less_rain = latent / thermo.LATENT_HEAT - rain_mm_h / 3600  # in kg/m2/s

    mass_kg_m2 = np.append(0.5, np.ones(len(LEVELS_HPA) - 1)) * _LAYER_PA / thermo.GRAVITY
    # The mass that leaves each layer for each hPa/h of omega. That of the whole column is made exactly nothing.
    outflow = mass_kg_m2 * _divergence_per_omega(LEVELS_HPA)
    outflow -= outflow.sum() * mass_kg_m2 / mass_kg_m2.sum()
    northward_ms = _mean_wind(hours[:, None], LEVELS_HPA)[1]

    moisture = np.ones(len(hours))
    for _ in range(3):  # the humidity bears a little on the heights, and so on the vertical motion
        temperature_k, mixing_ratio, height_m = _air(hours[:, None], 0.0, moisture[:, None])
        energy = thermo.CP_DRY * temperature_k + thermo.GRAVITY * height_m
        temperature_k, _mixing_ratio, height_m = _air(hours[:, None], 1.0, moisture[:, None])
        energy_1_km_north = thermo.CP_DRY * temperature_k + thermo.GRAVITY * height_m
        change = np.gradient(energy, step_s, axis=0) + northward_ms * (energy_1_km_north - energy) / 1000
        omega = (heating_w_m2 - change @ mass_kg_m2) / (energy @ outflow)

        usual_mixing_ratio = mixing_ratio[0] / moisture[0]
        for step in range(1, len(hours)):
            gain = evaporation_less_rain[step] - omega[step] * moisture[step - 1] * (usual_mixing_ratio @ outflow)
            moisture[step] = moisture[step - 1] + step_s * gain / (usual_mixing_ratio @ mass_kg_m2)
    return _History(hours, omega, moisture)


def _columns(places: dict[str, tuple[float, float]], every_hours: int, strength: float = 1.0) -> pd.DataFrame:
    """The flow over some places, in km east and north of the centre, with its divergence scaled by `strength`."""
    hours = np.arange(0, HOURS + 1.0, every_hours)[:, None]
    x, y = np.array(list(places.values()), float).T[..., None, None]
    history = _history()
    omega = np.interp(hours, history.hours, history.omega)
    moisture = np.interp(hours, history.hours, history.moisture)
    # Half of the divergence and half of the vorticity, in m/s for each km.
    spreading = strength * 500 * omega * _divergence_per_omega(LEVELS_HPA)
    turning = 0.006 * np.sin(hours / 14)
    u, v = _mean_wind(hours, LEVELS_HPA)
    temperature, mixing, height = _air(hours, y, moisture)
    return _table(
        np.array(list(places))[:, None, None],
        hours,
        x,
        y,
        {
            "pressure [hPa]": LEVELS_HPA,
            "height [m]": height.round(1),
            "temperature [K]": temperature,
            "mixing_ratio [g/kg]": 1000 * mixing,
            "u [m/s]": u + spreading * x - turning * y,
            "v [m/s]": v + spreading * y + turning * x,
        },
    )


def _soundings(random: np.random.Generator) -> pd.DataFrame:
    table = _columns(_SONDES, 3).assign(**{"elevation [m]": ELEVATION_M})
    root = np.linalg.cholesky(np.exp(-np.abs(LEVELS_HPA[:, None] - LEVELS_HPA) / ERROR_DEPTH_HPA))
    noise = (random.standard_normal((4, len(table) // len(LEVELS_HPA), len(LEVELS_HPA))) @ root.T).reshape(4, -1)
    table[["u [m/s]", "v [m/s]"]] += WIND_ERROR_MS * noise[:2].T
    table["temperature [K]"] += TEMPERATURE_ERROR_K * noise[2]
    table["mixing_ratio [g/kg]"] *= 1 + HUMIDITY_ERROR * noise[3]
    return table


def _profilers(random: np.random.Generator) -> pd.DataFrame:
    table = _columns(_PROFILERS, 3).drop(columns=["pressure [hPa]", "temperature [K]", "mixing_ratio [g/kg]"])
    table[["u [m/s]", "v [m/s]"]] += random.normal(0, WIND_ERROR_MS, (len(table), 2))
    return table[table["height [m]"].between(300, 15_000)]


def _model() -> pd.DataFrame:
    """A background whose vertical motion is half as strong as the true one."""
    places = {f"{x},{y}": (x, y) for x in (-220.0, 0.0, 220.0) for y in (-220.0, 0.0, 220.0)}
    return _columns(places, 6, strength=0.5).assign(station="SIM-MODEL").rename(columns={"station": "model"})


def _surface(random: np.random.Generator) -> pd.DataFrame:
    hours = np.arange(-1, HOURS + 1.5)
    x, y = random.uniform(-130, 130, (2, 9, 1))
    values = {name: series for name, series in _fluxes(hours).items() if not name.startswith("toa")}
    values = {name: series * random.normal(1, 0.08, (len(x), len(hours))) for name, series in values.items()}
    values["precipitation [mm/h]"] *= random.gamma(4, 1 / 4, (len(x), len(hours)))
    u, v = _mean_wind(hours, LEVELS_HPA[:1])
    values |= {"surface_pressure [hPa]": random.normal(1000, 0.05, (len(x), len(hours))), "u [m/s]": u, "v [m/s]": v}
    values["liquid_water_path [mm]"] = 0.1 * np.tanh(values["precipitation [mm/h]"])
    return _table(np.array([[f"SIM-SURFACE-{n + 1}"] for n in range(len(x))]), hours, x, y, values)


def _toa(random: np.random.Generator) -> pd.DataFrame:
    hours = np.arange(-1, HOURS + 1.5)
    x, y = np.array([[-70.0, 70, -70, 70], [-70, -70, 70, 70]])[..., None]
    values = {name: series for name, series in _fluxes(hours, *_position(x, y)).items() if name.startswith("toa")}
    values["toa_longwave_up [W/m2]"] = values["toa_longwave_up [W/m2]"] + random.normal(0, 3, (len(x), len(hours)))
    return _table(np.array([[f"SIM-TOA-{n + 1}"] for n in range(len(x))]), hours, x, y, values)


def _table(station: np.ndarray, hours: Floats, x: Floats, y: Floats, values: dict[str, Floats]) -> pd.DataFrame:
    latitude, longitude = _position(x, y)
    times = np.datetime_as_string(_times(hours), timezone="UTC")
    columns = {"station": station, "time": times, "latitude": latitude, "longitude": longitude, **values}
    arrays = np.broadcast_arrays(*columns.values())
    return pd.DataFrame({name: array.ravel() for name, array in zip(columns, arrays, strict=True)})


def _position(east_km: Floats, north_km: Floats) -> tuple[Floats, Floats]:
    latitude = LATITUDE + np.degrees(north_km / RADIUS_KM)
    return latitude, LONGITUDE + np.degrees(east_km / RADIUS_KM / np.cos(np.radians(latitude)))


def _times(hours: Floats) -> Times:
    return np.asarray(START + np.round(3600 * hours).astype("timedelta64[s]"))
