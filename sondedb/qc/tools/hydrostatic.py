"""Hydrostatic residuals: how far the reported heights are from those that the temperatures give.

By the hypsometric equation a layer's thickness is (R / g) Tv ln(p1 / p2), where Tv is its mean virtual temperature.
In log-pressure height z = H ln(p0 / p), that is (R / g H) Tv (z2 - z1).
"""

from dataclasses import dataclass

import numpy as np

from sondedb.numerics.ragged import pick
from sondedb.numerics.types import Floats, Ints
from sondedb.observations import profiles
from sondedb.observations.batch import Batch
from sondedb.physics import thermo
from sondedb.qc.check import Evidence
from sondedb.qc.summary import GRID_M, at_altitude
from sondedb.qc.tools import derived
from sondedb.qc.traces import M_PER_KM, SCALE_HEIGHT_M, WIDEST_GAP_M, Trace

THICKNESS_PER_K = thermo.R_DRY / thermo.GRAVITY / SCALE_HEIGHT_M
"""R / g H: metres of thickness for each kelvin and each metre of log-pressure height."""

_PRESSURE_ROUNDING_HPA = 0.05
"""The most by which a pressure that is given to 0.1 hPa is off. That of a standard level is exact."""
_MOIST_TOP_HPA = 400.0
"""Above it, water vapour adds at most a few metres to any thickness."""

# The terms of `Residuals.noise_m`, which are empirical.
_HEIGHT_NOISE_M = 1.5
"""From heights that are rounded to the metre."""
_DECAMETRE_NOISE_M = 4.0
"""From heights that may be rounded to 10 m."""
_DECAMETRES_ABOVE_M = 5000
"""TEMP messages give heights in decametres from 500 hPa up, which is just above this."""
_TYPICAL_ROUNDING_SHARE = 0.7
"""Of the most that the rounding of two pressures can add."""
_NOISE_M_PER_KM2 = 1.2
"""From the bends of the profile between its reported temperatures."""
_DEPTH_PER_NOISE = 700
"""Each 700 m of depth adds a metre, as an error of 0.36 K in the mean temperature would."""
_GROUND_NOISE_M = 15
"""From an error of 2 hPa in the surface pressure."""
_DEPTH_PER_GROUND_NOISE = 300
"""From the ground up, small errors of the layers have room to add up."""

_WIDE_GAP_M = 2000
"""Between temperatures that are further apart, the profile may bend as the other launches' do."""
_BEND_SAMPLES = 9
_BEND_FACTOR = 1.3
"""On the bend of the expected profile, which is smoother than any real one."""
_LAPSE_K_PER_M = 0.003
"""A gentle fall of temperature above an inversion."""


@dataclass(frozen=True)
class Residuals:
    """The residuals of a batch. Methods take the points of `trace` at the bottoms and at the tops of layers."""

    trace: Trace
    """Reported height less the height that the temperatures add up to, in m. Only its differences mean anything."""
    coarseness_km2: Floats
    """For each point, a running sum of the squared gaps between temperatures: what lies between them is not known."""
    pressure_hpa: Floats
    """For each level of the batch."""
    bends_m: Floats
    """For each point, a running sum of the thickness that unreported bends of the profile could add."""
    ground_m: Floats
    ground_coarseness_km2: Floats
    """For each sounding, the residual of a height that is right by the station's usual ground, and the sum there."""

    def unexplained_m(self, lower: Ints, upper: Ints) -> Floats:
        """Each layer's residual, less as much of it as a bend between its temperatures could account for."""
        residual_m = self.trace.values[upper] - self.trace.values[lower]
        bends_m = self.bends_m[upper] - self.bends_m[lower]
        return np.asarray(residual_m - residual_m.clip(np.minimum(bends_m, 0), np.maximum(bends_m, 0)))

    def off_ground_m(self, points: Ints) -> Floats:
        """How much higher each point is than the station's usual ground and the temperatures give. NaN if not known."""
        return np.asarray(self.trace.values[points] - self.ground_m[self.trace.row(points)])

    def noise_from_ground_m(self, points: Ints) -> Floats:
        """The size of that in a sounding that has no fault."""
        coarseness_km2 = np.abs(self.coarseness_km2[points] - self.ground_coarseness_km2[self.trace.row(points)])
        from_depth = self.trace.altitude_m[points].clip(0) / _DEPTH_PER_GROUND_NOISE
        return np.asarray(_GROUND_NOISE_M + _NOISE_M_PER_KM2 * coarseness_km2 + from_depth)

    def layer_coarseness_km2(self, lower: Ints, upper: Ints) -> Floats:
        """The sum of the squared gaps between the temperatures within each layer."""
        return self.coarseness_km2[upper] - self.coarseness_km2[lower]

    def rounding_m(self, lower: Ints, upper: Ints) -> Floats:
        """The most that the rounding of its two pressures adds to each layer's residual."""
        return self._point_rounding_m(lower) + self._point_rounding_m(upper)

    def _point_rounding_m(self, points: Ints) -> Floats:
        """dz = H dp / p."""
        pressure_hpa = self.pressure_hpa[self.trace.level[points]]
        is_standard = np.isin(pressure_hpa, profiles.STANDARD_HPA)
        return np.where(is_standard, 0, _PRESSURE_ROUNDING_HPA * SCALE_HEIGHT_M / pressure_hpa)

    def noise_m(self, lower: Ints, upper: Ints) -> Floats:
        """The size of each layer's residual in a sounding that has no fault."""
        top_m = self.trace.altitude_m[upper]
        from_heights = np.where(top_m > _DECAMETRES_ABOVE_M, _DECAMETRE_NOISE_M, _HEIGHT_NOISE_M)
        from_pressures = _TYPICAL_ROUNDING_SHARE * self.rounding_m(lower, upper)
        from_gaps = _NOISE_M_PER_KM2 * self.layer_coarseness_km2(lower, upper)
        from_depth = np.abs(top_m - self.trace.altitude_m[lower]) / _DEPTH_PER_NOISE
        return np.asarray(from_heights + from_pressures + from_gaps + from_depth)


def residuals(evidence: Evidence) -> Residuals:
    """At every level that has a pressure and a height, and a temperature there or on both sides."""
    return evidence.derived("residuals", ["pressure_hpa", "height_m", "temperature_k"], lambda: _residuals(evidence))


def _residuals(evidence: Evidence) -> Residuals:
    soundings = evidence.batch
    altitude_m = derived.altitude_m(evidence)
    temperature = derived.temperature(evidence)
    virtual_factor = evidence.derived("moisture", [], lambda: _virtual_factor(soundings))
    virtual_k = temperature.values * virtual_factor[temperature.level]

    # Sum the layers between temperatures. Each is filed under the point at its top.
    depth_m = np.diff(temperature.altitude_m, prepend=0)
    depth_m[temperature.firsts] = 0
    layer_mean_k = virtual_k - np.diff(virtual_k, prepend=0) / 2
    layer_km2 = (depth_m / M_PER_KM) ** 2
    computed_m = np.full(soundings.ragged.size, np.nan)
    computed_m[temperature.level] = np.cumsum(layer_mean_k * depth_m * THICKNESS_PER_K)
    coarseness_km2 = np.full(soundings.ragged.size, np.nan)
    coarseness_km2[temperature.level] = np.cumsum(layer_km2)

    heights = derived.height(evidence)
    height_m = np.full(soundings.ragged.size, np.nan)
    height_m[heights.level] = heights.values

    # A height between two temperatures, as on a level of wind alone, gets the part of their layer that is under it.
    between = np.flatnonzero(np.isnan(computed_m) & np.isfinite(height_m))
    upper = np.searchsorted(temperature.level, between)
    is_in_layer = pick(depth_m, np.where(upper < len(temperature), upper, -1)) > 0
    is_in_layer &= altitude_m[between] >= pick(temperature.altitude_m, upper - 1)
    between = between[is_in_layer]
    upper = upper[is_in_layer]
    lower = upper - 1
    part_depth_m = altitude_m[between] - temperature.altitude_m[lower]
    share = (part_depth_m / depth_m[upper]).clip(0, 1)
    part_mean_k = virtual_k[lower] + share / 2 * (virtual_k[upper] - virtual_k[lower])
    computed_m[between] = computed_m[temperature.level[lower]] + part_mean_k * part_depth_m * THICKNESS_PER_K
    coarseness_km2[between] = coarseness_km2[temperature.level[lower]] + share * layer_km2[upper]

    trace = Trace.of(soundings, altitude_m, height_m - computed_m)
    bends_m = np.cumsum(_usual_bends_m(evidence) + _hidden_inversions_m(temperature))
    # Each level takes the sum at its own temperature, or else at the next one above.
    has_temperature = np.zeros(soundings.ragged.size, bool)
    has_temperature[temperature.level] = True
    temperatures_before = np.cumsum(has_temperature) - has_temperature
    surface = derived.surface_level(evidence)
    return Residuals(
        trace,
        coarseness_km2[trace.level],
        soundings["pressure_hpa"],
        bends_m=bends_m[temperatures_before[trace.level]],
        ground_m=evidence.record.ground_m[evidence.rows] - pick(computed_m, surface),
        ground_coarseness_km2=pick(coarseness_km2, surface),
    )


def _usual_bends_m(evidence: Evidence) -> Floats:
    """For the layer under each temperature, how much thicker it is if the profile bends within it as expected."""
    temperature = derived.temperature(evidence)
    wide = np.flatnonzero(temperature.gap_m > _WIDE_GAP_M)
    depth_m = temperature.gap_m[wide]
    shares = np.linspace(0, 1, _BEND_SAMPLES)
    altitudes_m = temperature.altitude_m[wide - 1, None] + depth_m[:, None] * shares
    rows = np.repeat(evidence.rows[temperature.row(wide)], _BEND_SAMPLES)
    expected_k = at_altitude(evidence.record.expected("temperature_k"), rows, altitudes_m.ravel())
    expected_k = expected_k.reshape(-1, _BEND_SAMPLES)
    bend_k = np.trapezoid(expected_k, shares, axis=1) - (expected_k[:, 0] + expected_k[:, -1]) / 2
    bends_m = np.zeros(len(temperature))
    bends_m[wide] = _BEND_FACTOR * np.nan_to_num(bend_k) * depth_m * THICKNESS_PER_K
    return bends_m


def _hidden_inversions_m(temperature: Trace) -> Floats:
    """For each lowest layer that is warmer at its top, how much thicker it is if the inversion is all at its base."""
    second = temperature.firsts[temperature.firsts < temperature.lasts] + 1
    second = second[temperature.step[second] > 0]
    depth_m = temperature.gap_m[second]
    thicker_m = np.zeros(len(temperature))
    thicker_m[second] = (temperature.step[second] + _LAPSE_K_PER_M * depth_m) / 2 * depth_m * THICKNESS_PER_K
    return thicker_m


def bias_k(evidence: Evidence) -> Floats:
    """For each point of the trace of temperature, how much too warm its layer of the grid is for the heights."""
    residual_m = residuals(evidence).trace.interpolate(GRID_M, max_gap_m=WIDEST_GAP_M)
    by_layer_k = -np.diff(residual_m, axis=1) / (THICKNESS_PER_K * np.diff(GRID_M))
    temperature = derived.temperature(evidence)
    layer = (np.searchsorted(GRID_M, temperature.altitude_m - 1) - 1).clip(0, len(GRID_M) - 2)
    return np.asarray(by_layer_k[temperature.rows, layer])


def inherited_error_m(evidence: Evidence, levels: Ints) -> Floats:
    """How much too high the heights at these levels are, if they were worked out from the temperatures found bad."""
    soundings = evidence.batch
    if evidence.reported is None:
        return np.zeros(len(levels))
    is_bad = np.isnan(soundings["temperature_k"]) & np.isfinite(evidence.reported["temperature_k"])
    has_bad = soundings.ragged.any(is_bad)
    if not has_bad[soundings.ragged.owner[levels]].any():
        return np.zeros(len(levels))
    reported_k = np.where(soundings.ragged.spread(has_bad), evidence.reported["temperature_k"], np.nan)
    reported = Trace.of(soundings, derived.altitude_m(evidence), reported_k)
    bad = np.flatnonzero(np.isnan(soundings["temperature_k"][reported.level]))
    rows = evidence.rows[reported.row(bad)]
    expected_k = at_altitude(evidence.record.expected("temperature_k"), rows, reported.altitude_m[bad])
    error_k = np.zeros(len(reported))
    error_k[bad] = np.nan_to_num(reported.values[bad] - expected_k)
    layer_error_k = error_k - reported.difference(error_k) / 2
    added_m = np.zeros(soundings.ragged.size)
    added_m[reported.level] = np.nan_to_num(layer_error_k * reported.gap_m) * THICKNESS_PER_K
    return soundings.ragged.cumsum(added_m)[levels]


def _virtual_factor(soundings: Batch) -> Floats:
    """Tv / T at each level; 1 where the humidity is missing or too small to matter."""
    factor = np.ones(soundings.ragged.size)
    moist = np.flatnonzero(soundings["pressure_hpa"] > _MOIST_TOP_HPA)
    levels = derived.levels_at(soundings, moist)
    specific_humidity = thermo.specific_humidity(levels["pressure_hpa"], profiles.vapour_hpa(levels))
    factor[moist] = thermo.virtual_temperature_k(factor[moist], np.nan_to_num(specific_humidity))
    return factor
