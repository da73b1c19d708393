"""What the adjustments of a homogenised dataset add to the error of a trend.

    errors = AdjustmentErrors.of(dataset)       # of no effect for a dataset that is not homogenised
    added = errors.of_trend("temperature", months_with_a_value, hour=0, pressure_hpa=500)
    half_width = np.hypot(half_width, NORMAL_95 * added)

A least-squares trend is linear in the adjustments. If s_k is the trend of a series that is 1 in segment k and 0
elsewhere, and C is the covariance of the adjustments, they add the variance sᵀ C s. The error of a break's date is not
included, nor is a break in the reference.
"""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
import pandas as pd

from sondedb.analysis.climatology.monthly import MONTHS_PER_DECADE
from sondedb.numerics.robust import known_mean
from sondedb.numerics.types import Floats, Times
from sondedb.observations.profiles import STANDARD_HPA
from sondedb.physics import thermo
from sondedb.results.datasets import Dataset

NORMAL_95 = 1.96
"""From a standard error to the half-width of a 95 % interval."""

_WATER_TOP_HPA = 500.0
"""Nearly all of the column's water is below."""
_PROPORTIONAL_TO_VAPOUR = ("relative_humidity", "specific_humidity", "mixing_ratio", "precipitable_water")
_STORED = ("break_time", "adjustment_covariance", "surface_pressure", "temperature_monthly")
_COLD_K = 200.0
"""Taken for a record too sparse for any monthly mean. An empirical choice, so cold as to overstate the error."""


class LayerErrors(NamedTuple):
    """Of one homogenisation."""

    variable: str
    """"temperature" or "humidity"."""
    breaks: Times
    covariance: Floats
    """(segment, segment, hour, level) at 0, 6, 12 and 18 UTC and the standard levels: in K², or of ln(factor)."""
    surface_hpa: float
    mean_temperature_k: Floats | None = None
    """(level,): of the adjusted record, NaN where unknown. Only a homogenisation of temperature has it."""

    def temperature_at(self, pressure_hpa: float) -> float:
        """The mean in K, linear in ln p between the levels that have one, and constant beyond them."""
        if self.mean_temperature_k is None or np.isnan(self.mean_temperature_k).all():
            return _COLD_K
        known = np.isfinite(self.mean_temperature_k)
        return float(np.interp(-np.log(pressure_hpa), -np.log(STANDARD_HPA[known]), self.mean_temperature_k[known]))


@dataclass(frozen=True)
class AdjustmentErrors:
    layers: tuple[LayerErrors, ...] = ()

    @classmethod
    def of(cls, dataset: Dataset) -> Self:
        """Of every homogenisation that the dataset is under."""
        layers = []
        for layer in dataset.layers:
            if layer.is_homogenization:
                stored = dataset.layer_arrays(layer, _STORED)
                breaks = stored["break_time"].astype("datetime64[s]")
                surface_hpa = float(stored["surface_pressure"])
                mean_temperature_k = None
                if "temperature_monthly" in stored:
                    _, adjusted_k = stored["temperature_monthly"]  # as (month, hour, level)
                    mean_temperature_k = known_mean(adjusted_k, axis=(0, 1))
                variable = layer.parameters["variable"]
                covariance = stored["adjustment_covariance"]
                layers.append(LayerErrors(variable, breaks, covariance, surface_hpa, mean_temperature_k))
        return cls(tuple(layers))

    def adjusted_breaks(self, variable: str) -> list[np.datetime64]:
        """The breaks at which "temperature" or "humidity" has been adjusted, in order."""
        return sorted(time for layer in self.layers if layer.variable == variable for time in layer.breaks)

    def of_trend(
        self, quantity: str, months: Times, *, hour: int, pressure_hpa: float | None = None, mean: float = np.nan
    ) -> float:
        """The standard error that the adjustments add to a trend, in the quantity's units per decade.

        Parameters
        ----------
        quantity : "temperature", "height", "dewpoint", "relative_humidity", "specific_humidity", "mixing_ratio" or
            "precipitable_water". Any other, such as a wind or a value at the surface, is not adjusted and gives 0.
        months : the months that have a value in the trend's series, as datetime64.
        hour : 0, 6, 12 or 18.
        pressure_hpa : the level. None for the column's water.
        mean : the quantity's mean, which every measure of humidity needs. A dew point's is in K.
        """
        variance = 0.0
        for layer in self.layers:
            if len(layer.breaks) and len(months):
                covariance = _covariance_of(quantity, layer, hour, pressure_hpa or layer.surface_hpa, mean)
                slopes = _segment_slopes(months, layer.breaks)
                variance += float(slopes @ covariance @ slopes)
        return float(np.sqrt(np.maximum(variance, 0)))


def _covariance_of(quantity: str, layer: LayerErrors, hour: int, pressure_hpa: float, mean: float) -> Floats:
    """(segment, segment), in the quantity's units squared. Within a layer, the levels' errors are taken as one."""
    by_level = layer.covariance[:, :, hour // 6]
    level = int(np.abs(np.log(STANDARD_HPA / pressure_hpa)).argmin())
    lowest = int(np.abs(np.log(STANDARD_HPA / layer.surface_hpa)).argmin())
    at_level: Floats = by_level[:, :, level]

    if layer.variable == "temperature":
        if quantity == "temperature":
            return at_level
        if quantity == "relative_humidity":
            # The vapour pressure stays, so by Clausius and Clapeyron dRH = -RH L / (Rv T²) dT.
            percent_per_k = mean * thermo.LATENT_HEAT / (thermo.R_VAPOUR * layer.temperature_at(pressure_hpa) ** 2)
            return percent_per_k**2 * at_level
        if quantity == "height" and level >= lowest:
            metres_per_k = thermo.R_DRY / thermo.GRAVITY * np.log(layer.surface_hpa / pressure_hpa)
            return np.asarray(metres_per_k**2 * by_level[:, :, lowest : level + 1].mean(axis=2))
    elif quantity == "precipitable_water":
        highest = max(lowest, int((STANDARD_HPA >= _WATER_TOP_HPA).sum()) - 1)
        return np.asarray(mean**2 * by_level[:, :, lowest : highest + 1].mean(axis=2))
    elif quantity in _PROPORTIONAL_TO_VAPOUR:
        return mean**2 * at_level
    elif quantity == "dewpoint":
        # Clausius and Clapeyron: dTd = (Rv Td² / L) d ln e.
        return (thermo.R_VAPOUR * mean**2 / thermo.LATENT_HEAT) ** 2 * at_level
    return np.zeros_like(at_level)


def _segment_slopes(months: Times, breaks: Times) -> Floats:
    """(segment,): the trend per decade of a series that is 1 in the segment, about each calendar month's mean."""
    month = months.astype("datetime64[M]")
    middle = month.astype("datetime64[s]") + np.timedelta64(15, "D")
    in_segment = np.searchsorted(breaks, middle, side="right")[:, None] == np.arange(len(breaks))
    number = month.astype(np.int64)
    decades = pd.Series(number / MONTHS_PER_DECADE)
    centred = (decades - decades.groupby(number % 12).transform("mean")).to_numpy()
    if not centred.any():
        return np.zeros(len(breaks))
    return np.asarray(centred @ in_segment / (centred @ centred))
