"""Clear-sky brightness temperatures in the 6.3 µm band of water vapour, and the humidity that they stand for."""

from dataclasses import dataclass

import numpy as np

from sondedb.errors import UsageError
from sondedb.numerics.types import Floats
from sondedb.physics.thermo import GRAVITY

MAX_ZENITH_DEG = 80.0
FITTED_ZENITH_DEG = 65.0
"""The fit to CRTM was tested this far from the nadir."""

WEIGHTS_HPA = np.arange(650.0, 99, -50)
WEIGHTS = np.array([0.001, 0.003, 0.009, 0.026, 0.060, 0.115, 0.177, 0.219, 0.215, 0.158, 0.014, 0.003])
"""GOES-8's, from its Jacobian in mid-latitude summer at 30 % RH. They stand in for Soden and Bretherton's (1993)."""

_SECOND_RADIATION_CM_K = 1.4387769


@dataclass(frozen=True)
class Channel:
    """`k`, `n`, `alpha`, `beta` and `d` are a fit to CRTM 2.3; `a` and `b` are those of `uth_pct`."""

    name: str
    wavenumber_per_cm: float
    k: float
    n: float
    alpha: float
    beta: float
    d: float
    a: float
    b: float
    uth_from: str | None = None
    """The channel that `a` and `b` are carried over from, by a regression between the two's CRTM temperatures."""

    @property
    def wavelength_um(self) -> float:
        return 1e4 / self.wavenumber_per_cm

    @property
    def uth_warnings(self) -> list[str]:
        """For any result that rests on `a` or `b`."""
        said = f"a and b of eq. 5, which give UTH, are stand-ins for {self.name}: carried over from {self.uth_from}"
        return [said] if self.uth_from else []


# GOES-8 has the published `a` and `b`. ABI's are regressions on CRTM, with RH over water.
_FITS = (
    Channel("goes8", 1485.0, 2.108, 0.5262, 0.8353, 0.000932, 0.2411, 31.5, -0.115),
    Channel("abi8", 1622.0, 2.557, 0.5462, 0.8607, -0.003034, 0.3506, 34.535, -0.12907),
    Channel("abi9", 1444.0, 1.407, 0.5754, 0.8209, 0.003382, 0.1443, 34.382, -0.12389),
    Channel("abi10", 1362.0, 0.5752, 0.5127, 0.7307, 0.01095, 0.3297, 38.512, -0.13437),
    Channel("ahi8", 1610.0, 2.646, 0.5449, 0.8663, -0.003014, 0.3649, 34.702, -0.13004, "abi8"),
    Channel("ahi9", 1442.0, 1.367, 0.5782, 0.8306, 0.003582, 0.1258, 34.259, -0.12318, "abi9"),
    Channel("ahi10", 1361.0, 0.5795, 0.5141, 0.7424, 0.01069, 0.32, 38.586, -0.13468, "abi10"),
    Channel("seviri_m10_5", 1594.0, 2.557, 0.5493, 0.8626, -0.002531, 0.3586, 34.633, -0.1295, "abi8"),
    Channel("seviri_m10_6", 1360.0, 0.6002, 0.4843, 0.6971, 0.008144, 0.3103, 38.251, -0.1333, "abi10"),
    Channel("hirs2_n14_11", 1361.0, 0.5784, 0.5058, 0.7333, 0.01034, 0.3176, 38.385, -0.13382, "abi10"),
    Channel("hirs2_n14_12", 1481.0, 2.178, 0.5478, 0.8373, 0.001237, 0.2393, 31.487, -0.11497, "goes8"),
    Channel("hirs3_n15_12", 1530.0, 3.971, 0.5599, 0.8581, 0.001728, 0.4461, 36.225, -0.13888, "abi8"),
    Channel("hirs4_n19_12", 1532.0, 4.004, 0.5556, 0.8573, 0.001395, 0.4617, 36.228, -0.13902, "abi8"),
)
CHANNELS = {channel.name: channel for channel in _FITS}


def channel_named(name: str) -> Channel:
    if name.lower() not in CHANNELS:
        raise UsageError(f"there is no model of the channel {name!r}: choose from {', '.join(CHANNELS)}")
    return CHANNELS[name.lower()]


def forward(
    channel: Channel, pressure_hpa: Floats, temperature_k: Floats, specific_humidity: Floats, zenith_deg: Floats
) -> tuple[Floats, Floats]:
    """The brightness temperature of each profile, and its derivative by ln q at each level, both in K.

    Profiles are arrays of (profile, level) from the surface up, with q above zero in kg/kg. The surface is black, at
    the first level's temperature. With s = 1/cos(zenith), the transmittance from space down to pressure p is

        t = exp(-k u^n - d s (p/1000)²),   u = s ∫ q (p/300)^alpha exp(beta (T - 240)) dp/g
    """
    p, t, q = (values[:, ::-1] for values in (pressure_hpa, temperature_k, specific_humidity))
    slant, layer_k = 1 / np.cos(np.radians(zenith_deg))[:, None], _means(t)
    scaling = np.exp(channel.alpha * np.log(_means(p) / 300) + channel.beta * (layer_k - 240))
    air = slant * 100 / GRAVITY * np.diff(p) * scaling
    path = np.cumsum(air * _means(q), axis=1)
    depth = channel.k * path**channel.n
    c = _SECOND_RADIATION_CM_K * channel.wavenumber_per_cm
    planck = 1 / np.expm1(c / np.hstack([layer_k, t[:, -1:]]))
    steps = np.diff(planck) * np.exp(-depth - channel.d * slant * (p[:, 1:] / 1000) ** 2)
    radiance = planck[:, 0] + steps.sum(axis=1)
    tb = c / np.log1p(1 / radiance)
    # Vapour in a layer dims every step of the Planck function below it.
    dimmed = np.cumsum((steps * depth / path)[:, ::-1], axis=1)
    by_layer = -(channel.n * tb**2 / (c * radiance * (radiance + 1)))[:, None] * air[:, ::-1] * dimmed
    return tb, _means(np.pad(by_layer, ((0, 0), (1, 1)))) * specific_humidity


def uth_pct(channel: Channel, tb_k: Floats, p0: Floats, zenith_deg: Floats) -> Floats:
    """Soden et al. (2004), eq. 5: ln(UTH p0 / cos(zenith)) = a + b Tb, where p0 = p(240 K) / 300 hPa."""
    uth: Floats = np.cos(np.radians(zenith_deg)) / p0 * np.exp(channel.a + channel.b * tb_k)
    return uth


def tb_from_uth_k(channel: Channel, uth_pct: Floats, p0: Floats, zenith_deg: Floats) -> Floats:
    """The inverse of `uth_pct`. Of a weighted mean RH, it is eq. 8."""
    tb: Floats = (np.log(uth_pct * p0 / np.cos(np.radians(zenith_deg))) - channel.a) / channel.b
    return tb


def _means(levels: Floats) -> Floats:
    return (levels[:, 1:] + levels[:, :-1]) / 2
