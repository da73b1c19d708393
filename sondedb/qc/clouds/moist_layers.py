"""A cloud base from a sounding's own humidity, for reports that give none."""

from typing import NamedTuple

import numpy as np

from sondedb.numerics.ragged import pick
from sondedb.numerics.types import Bools, Floats
from sondedb.observations import descents, profiles
from sondedb.observations.batch import Batch
from sondedb.physics import thermo
from sondedb.qc.clouds.settings import CloudRules

# Empirical choices.
_LOWEST_CLOUD_M = 100.0
"""Above the ground. A moist layer that ends below this is dew, not cloud."""
_HIGHEST_CLOUD_HPA = 150.0
"""Keeps the search away from the stratosphere, where a sonde's humidity says little."""
_MOISTEST_WITHIN_PCT = 3.0
"""The moistest layer is the levels around the highest relative humidity that come this close to it."""


class InferredBase(NamedTuple):
    """Each is of shape (sounding,)."""

    base_m: Floats
    """Above the ground. NaN for a sounding without usable humidity."""
    has_moist_layer: Bools
    """False where the base is only that of the moistest layer."""


def infer_base(soundings: Batch, rules: CloudRules) -> InferredBase:
    """The base of each sounding's lowest moist layer, else of its moistest layer.

    A moist layer is a run of levels with a relative humidity of at least `rules.moist_layer_pct`, which somewhere
    reaches `rules.moist_peak_pct`. `rules.toml` gives the source of the two. A descent after the burst does not count.
    """
    soundings = descents.blanked(soundings)
    rh_pct = _rh_over_water_or_ice_pct(soundings)
    height_m = profiles.heights_above_ground_m(soundings)
    too_high = soundings["pressure_hpa"] < _HIGHEST_CLOUD_HPA
    usable = np.isfinite(rh_pct) & (height_m >= _LOWEST_CLOUD_M) & ~too_high
    ragged = soundings.ragged.where(usable)
    rh_pct = rh_pct[usable]
    height_m = height_m[usable]

    highest_rh_pct = ragged.max(rh_pct)
    has_moist_layer = highest_rh_pct >= rules.moist_peak_pct
    core_rh_pct = np.where(has_moist_layer, rules.moist_peak_pct, highest_rh_pct)
    moist_edge_pct = min(rules.moist_layer_pct, rules.moist_peak_pct)
    edge_rh_pct = np.where(has_moist_layer, moist_edge_pct, highest_rh_pct - _MOISTEST_WITHIN_PCT)

    # The layer that is wanted holds the lowest core, so its base is the last one at or below that level.
    lowest_core = ragged.first(rh_pct >= ragged.spread(core_rh_pct))
    layer_bases, _ = ragged.runs(rh_pct >= ragged.spread(edge_rh_pct))
    layer = np.searchsorted(layer_bases, lowest_core, side="right") - 1  # -1 for a sounding without a core
    return InferredBase(pick(height_m[layer_bases], layer), has_moist_layer)


def _rh_over_water_or_ice_pct(soundings: Batch) -> Floats:
    """Relative humidity over whichever saturates first, which is ice below freezing."""
    temperature_k = soundings["temperature_k"]
    over_water_hpa = thermo.saturation_vapour_pressure_hpa(temperature_k)
    over_ice_hpa = thermo.ice_saturation_vapour_pressure_hpa(temperature_k)
    saturation_hpa = np.fmin(over_water_hpa, over_ice_hpa)
    return 100 * profiles.vapour_hpa(soundings) / thermo.positive(saturation_hpa)
