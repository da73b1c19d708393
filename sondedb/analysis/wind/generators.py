"""Drawing profiles of wind and temperature (eqs. 4.1 and 4.2), and their Richardson number."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import xarray as xr

from sondedb.analysis.wind.scaling import SCALES, TEMPERATURE_HEIGHTS, WIND_HEIGHTS
from sondedb.numerics.copula import Copula, fit_copula
from sondedb.numerics.eof import Eofs
from sondedb.numerics.statistics import ratio
from sondedb.numerics.types import Floats
from sondedb.physics import thermo

_STEP_M = 250.0
_TIED = 10
"""The coefficients of wind that the joint method draws together with the scales."""


def eofs_of(model: xr.Dataset, variable: str) -> Eofs:
    """From one group of a stored model. The wind's two components lie end to end."""
    mean, modes = model[f"{variable}_mean"].values, model[f"{variable}_eof"].values
    return Eofs(mean.ravel(), model[f"{variable}_eigenvalue"].values, modes.reshape(len(modes), -1))


def joint_copula(scales: Floats, wind: Floats, temperature: Floats) -> Copula:
    """Of the scales, the leading coefficients of wind, and the lapse rates of the scaled temperature profiles.

    The jet goes in as its speed and its angle to the mean jet, so that every draw is a strong wind. Lapse rates stand
    in for temperature's coefficients, whose normal draws make far too many unstable layers.
    """
    jet, polar = scales[:, 1] + 1j * scales[:, 2], scales.copy()
    polar[:, 1], polar[:, 2] = np.abs(jet), np.angle(jet * jet.mean().conj())
    lapse = -np.diff(temperature) / np.diff(TEMPERATURE_HEIGHTS) * (scales[:, 4] / scales[:, 3])[:, None]
    return fit_copula(np.hstack([polar, wind[:, :_TIED], lapse]))


@dataclass(frozen=True)
class Jets:
    """`model` is one group. Without `joint`, the scales are normal and independent of the normal coefficients."""

    model: xr.Dataset
    joint: bool
    modes: int | None = None

    @cached_property
    def heights_m(self) -> Floats:
        """As high as any observed jet or minimum would take a profile."""
        highest = self.model["joint_quantile"].values[[0, 3], -1] * [WIND_HEIGHTS[-1], TEMPERATURE_HEIGHTS[-1]]
        return np.arange(0.0, highest.max(), _STEP_M)

    def __call__(self, random: np.random.Generator, count: int) -> dict[str, Floats]:
        of_scales, of_wind, of_temperature = random.spawn(3)
        winds, temperatures = (eofs_of(self.model, name) for name in ("wind", "temperature"))
        along = _coefficients(winds, of_wind, count)
        if self.joint:
            scales, along[:, :_TIED], shape = self._joint(of_scales, count)
            vertical = temperatures.project(shape)
        else:
            scales, vertical = self._normal(of_scales, count), _coefficients(temperatures, of_temperature, count)
        jet_height, east, north, minimum_height, drop, surface = scales.T[:, :, None]
        parts = np.hsplit(winds.reconstruct(along[:, : self.modes and 2 * self.modes]), 2)
        wind = (east + 1j * north) * _at(parts[0] + 1j * parts[1], self.heights_m / jet_height)
        shape = temperatures.reconstruct(vertical[:, : self.modes])
        temperature = surface + drop * _at(shape, self.heights_m / minimum_height)
        profiles = {"eastward_wind": wind.real, "northward_wind": wind.imag, "temperature": temperature}
        return profiles | dict(zip(SCALES, scales.T, strict=True))

    @cached_property
    def _copula(self) -> Copula:
        return Copula(self.model["joint_quantile"].values, self.model["joint_correlation"].values)

    def _joint(self, random: np.random.Generator, count: int) -> tuple[Floats, Floats, Floats]:
        """The scales, the leading coefficients of wind, and the scaled temperature."""
        scales, leading, lapse = np.hsplit(self._copula.draw(random, count), [len(SCALES), len(SCALES) + _TIED])
        mean = self.model["scale_mean"].values
        jet = scales[:, 1] * np.exp(1j * (scales[:, 2] + np.arctan2(mean[2], mean[1])))
        scales[:, 1], scales[:, 2] = jet.real, jet.imag
        fall = np.pad(lapse * np.diff(TEMPERATURE_HEIGHTS), ((0, 0), (1, 0))).cumsum(axis=1)
        # The minimum is as high as these lapse rates need to reach the drop, within the heights that were observed.
        needed = ratio(scales[:, 4], fall[:, TEMPERATURE_HEIGHTS == 1][:, 0], np.inf)
        scales[:, 3] = np.clip(needed, *self._copula.quantiles[3, [0, -1]])
        scales[:, 4] = np.where(np.isfinite(needed), scales[:, 4] * (scales[:, 3] / needed), scales[:, 4])
        return scales, leading, -fall * (scales[:, 3] / scales[:, 4])[:, None]

    def _normal(self, random: np.random.Generator, count: int) -> Floats:
        mean, spread, correlation = (self.model[f"scale_{name}"].values for name in ("mean", "sd", "correlation"))
        scales: Floats = mean + spread * random.multivariate_normal(0 * mean, correlation, count, method="eigh")
        scales[:, [0, 3]] = np.maximum(scales[:, [0, 3]], _STEP_M)  # a normal height can lie underground
        return scales


def _coefficients(eofs: Eofs, random: np.random.Generator, count: int) -> Floats:
    return random.standard_normal((count, len(eofs.eigenvalues))) * np.sqrt(eofs.eigenvalues)


def _at(shapes: Any, heights: Floats) -> Any:
    """Each row of `shapes`, given at steps of 0.01, at its row of `heights`. NaN above its top."""
    place, last = 100 * heights, shapes.shape[1] - 1
    below = np.minimum(place.astype(int), last - 1)
    lower, upper = (np.take_along_axis(shapes, below + step, axis=1) for step in (0, 1))
    return (lower + (upper - lower) * (place - below)) * np.where(place <= last, 1.0, np.nan)


def richardson_number(heights_m: Floats, temperature_k: Floats, east_ms: Floats, north_ms: Floats) -> Floats:
    """(g / T) (dT/dz + g / cp) over the squared shear, by centred differences. NaN where there is no shear."""
    warming, *shear = (np.gradient(values, heights_m, axis=-1) for values in (temperature_k, east_ms, north_ms))
    stability = thermo.GRAVITY / temperature_k * (warming + thermo.GRAVITY / thermo.CP_DRY)
    return ratio(stability, shear[0] ** 2 + shear[1] ** 2)
