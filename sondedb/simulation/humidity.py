"""The demo's humidity campaign: RS80-H sondes that are too dry and too slow, a radiometer, a Raman lidar and GOES-8.

The satellite's temperatures come from sondedb's own forward model, so the campaign shows the methods and cannot
validate that model.
"""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from sondedb.numerics.types import Floats, Times
from sondedb.physics import radiance, thermo
from sondedb.simulation.formats import Place
from sondedb.simulation.weather import HEIGHTS_M, Air, Weather

PLACE = Place("SIMH1", "SIMH1", "SIMULATED Humidity Campaign", 36.0, -97.0, 300.0)
DRY_BIAS_HPA, DRY_BIAS = (450.0, 650.0), (0.4, 0.06)
"""The share of the humidity that the sondes miss: the first above the first pressure, the second below the second."""
LIDAR_GAIN = 1.15
"""The error in the lidar's calibration."""

_TIMES = np.arange("1999-09-23T00", "1999-10-01T00", 30, dtype="datetime64[m]").astype("datetime64[s]")
_LAUNCHES = slice(6, None, 12)
_ASCENT_MS, _STEP_S, _BURST_M = 5.0, 6.0, 18000.0
_ZENITH_DEG = 48.0
_GATES = (HEIGHTS_M % 200 == 0) & (HEIGHTS_M > 0) & (HEIGHTS_M <= 15000)


def write(folder: Path, seed: int) -> list[Path]:
    """Write the four instruments' files, and return them."""
    random = np.random.default_rng(seed)
    air = Weather(seed, PLACE.longitude, PLACE.elevation_m).at(_TIMES)
    vapour = air.rh_pct / 100 * thermo.saturation_vapour_pressure_hpa(air.temperature_k)
    humidity = thermo.specific_humidity(air.pressure_hpa, vapour)
    folder.mkdir(parents=True, exist_ok=True)
    names = ("sondes.csv", "mwr.nc", "lidar.nc", "goes8.csv")
    sondes, mwr, lidar, goes = paths = [folder / f"simulated-{name}" for name in names]
    _sondes(air, random).to_csv(sondes, index=False)
    _radiometer(air, humidity, random).to_netcdf(mwr, format="NETCDF3_CLASSIC")
    _lidar(1000 * thermo.mixing_ratio(air.pressure_hpa, vapour), random).to_netcdf(lidar, format="NETCDF3_CLASSIC")
    _satellite(air, humidity, random).to_csv(goes, index=False)
    return paths


def _sondes(air: Air, random: np.random.Generator) -> pd.DataFrame:
    """Each rises through the air as it was at its launch. Humidity is reported to 1 %."""
    elapsed = np.arange(0, _BURST_M / _ASCENT_MS, _STEP_S)
    height = _ASCENT_MS * elapsed
    launches = _TIMES[_LAUNCHES]
    log_pressure, temperature, rh, u, v = (
        np.array([np.interp(height, HEIGHTS_M, profile) for profile in values[_LAUNCHES]])
        for values in (np.log(air.pressure_hpa), air.temperature_k, air.rh_pct, air.u_ms, air.v_ms)
    )
    pressure = np.exp(log_pressure)
    celsius = temperature - thermo.ZERO_CELSIUS_K
    sensed = rh * (1 - np.interp(pressure, DRY_BIAS_HPA, DRY_BIAS)) * random.normal(1, 0.02, (len(launches), 1))
    time_constant_s = 60 * np.exp(-0.077 * (celsius + 45))  # the sensor's: a minute at -45 °C, and longer in the cold
    memory = np.exp(-_STEP_S / time_constant_s)
    for level in range(1, len(elapsed)):
        sensed[:, level] += memory[:, level] * (sensed[:, level - 1] - sensed[:, level])
    columns = {
        "launch_time": np.datetime_as_string(launches)[:, None],
        "serial": np.array([[f"9{week}3{number:05d}"] for number, week in enumerate(random.integers(10, 30, len(rh)))]),
        "elapsed (s)": elapsed,
        "pressure (hPa)": pressure.round(2),
        "geopotential height (m)": height + PLACE.elevation_m,
        "temperature (C)": (celsius + random.normal(0, 0.03, rh.shape)).round(1),
        "rh (%)": np.clip(sensed.round(), 1, 100),
        "u (m/s)": u.round(1),
        "v (m/s)": v.round(1),
    }
    rows = pd.DataFrame({name: np.broadcast_to(values, rh.shape).ravel() for name, values in columns.items()})
    return rows.assign(station=PLACE.wmo, sonde_type="RS80-15LH")


def _radiometer(air: Air, humidity: Floats, random: np.random.Generator) -> xr.Dataset:
    water_cm = np.trapezoid(humidity, -100 * air.pressure_hpa) / thermo.GRAVITY / 10
    wet = (air.cloud_oktas[:, :2] == 8).all(axis=1)
    variables = {
        "vap": ("time", water_cm * (1 + 0.4 * wet) + random.normal(0, 0.03, len(wet)), {"units": "cm"}),
        "liq": ("time", 0.001 * air.cloud_oktas[:, 0] + 0.05 * wet, {"units": "cm"}),
        "wet_window": ("time", wet.astype(np.int32)),
    }
    return _arm_file("mwrlos", _TIMES, variables)


def _lidar(ratio_g_kg: Floats, random: np.random.Generator) -> xr.Dataset:
    """By night only. Its noise passes a quarter of the signal near the tropopause."""
    hour = (_TIMES - _TIMES.astype("datetime64[D]")) / np.timedelta64(1, "h")
    night = (hour >= 1) & (hour < 12)
    km = HEIGHTS_M[_GATES] / 1000
    signal = LIDAR_GAIN * ratio_g_kg[night][:, _GATES]
    error = 0.02 * signal + 0.002 * (km / 12) ** 2
    variables = {
        "height": ("height", km, {"units": "km"}),
        "mixing_ratio_3": (("time", "height"), signal + random.normal(0, error), {"units": "g/kg"}),
        "mixing_ratio_3_error": (("time", "height"), error, {"units": "g/kg"}),
    }
    return _arm_file("10rlprofmr1turn", _TIMES[night], variables)


def _satellite(air: Air, humidity: Floats, random: np.random.Generator) -> pd.DataFrame:
    """The water-vapour and window channels over the station. High overcast makes both cold."""
    zenith = np.full(len(_TIMES), _ZENITH_DEG)
    clear = radiance.forward(radiance.CHANNELS["goes8"], air.pressure_hpa, air.temperature_k, humidity, zenith)[0]
    cloudy = air.cloud_oktas[:, 2] >= 7
    cloud_top = air.temperature_k[:, np.searchsorted(HEIGHTS_M, 9500)]
    channels = {
        ("water_vapour", "goes8", 6.7): np.where(cloudy, np.minimum(clear, cloud_top) - 1, clear),
        ("window", "goes8_ir", 10.7): np.where(cloudy, cloud_top + 6, air.temperature_k[:, 0] - 3),
    }
    view = {"station": PLACE.wmo, "time": _TIMES, "satellite": "GOES-8", "zenith (deg)": _ZENITH_DEG}
    return pd.concat(
        pd.DataFrame(
            view
            | dict(zip(("band", "channel", "wavelength (um)"), channel, strict=True))
            | {"brightness temperature (K)": (tb + random.normal(0, 0.2, len(tb))).round(2)}
        )
        for channel, tb in channels.items()
    )


def _arm_file(product: str, times: Times, variables: dict[str, Any]) -> xr.Dataset:
    seconds = times.astype(np.int64)
    common = {
        "base_time": ((), np.int32(seconds[0]), {"units": "seconds since 1970-1-1 0:00:00 0:00"}),
        "time_offset": ("time", (seconds - seconds[0]).astype(float)),
        "lat": ((), PLACE.latitude, {"units": "degree_N"}),
        "lon": ((), PLACE.longitude, {"units": "degree_E"}),
        "alt": ((), PLACE.elevation_m, {"units": "m"}),
    }
    site = {"site_id": PLACE.wmo[:3].lower(), "facility_id": f"{PLACE.wmo[3:]}: {PLACE.name}", "platform_id": product}
    return xr.Dataset(common | variables, attrs=site | {"comment": "SIMULATED: none of this was observed."})
