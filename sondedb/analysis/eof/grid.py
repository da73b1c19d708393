"""Temperature and ln(absolute humidity) on heights above the ground."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from sondedb.numerics.interpolation import interpolate
from sondedb.numerics.types import Floats
from sondedb.observations import profiles
from sondedb.observations.batch import Batch
from sondedb.physics import thermo

PAPER_HEIGHTS_M = (*range(0, 200, 50), *range(200, 5401, 100))


@dataclass(frozen=True)
class Gridded:
    """Arrays of (sounding, height), and for each sounding why it is incomplete, or an empty string."""

    temperature_k: Floats
    log_humidity: Floats
    fault: NDArray[np.str_]


def on_heights(soundings: Batch, heights_m: Floats, max_gap_m: float) -> Gridded:
    """Linear in height from the true surface, with no extrapolation and across no gap wider than `max_gap_m`."""
    ragged, height, temperature = (
        soundings.ragged,
        profiles.heights_above_ground_m(soundings),
        soundings["temperature_k"],
    )
    humidity = np.log(thermo.positive(thermo.absolute_humidity_g_m3(temperature, profiles.vapour_hpa(soundings))))
    gridded = [interpolate(ragged, height, values, heights_m, max_gap=max_gap_m) for values in (temperature, humidity)]
    faults = {"no level at the ground": ~ragged.any(np.isfinite(height))}
    for name, values, table in zip(("temperature", "humidity"), (temperature, humidity), gridded, strict=True):
        known = np.where(np.isfinite(values), height, np.nan)
        faults[f"no {name}"] = np.isnan(ragged.max(known))
        faults[f"no {name} at {heights_m[0]:g} m"] = ragged.min(known) > heights_m[0]
        faults[f"{name} ends below {heights_m[-1]:g} m"] = ragged.max(known) < heights_m[-1]
        faults[f"a gap of over {max_gap_m:g} m in {name}"] = np.isnan(table.sum(axis=1))
    return Gridded(gridded[0], gridded[1], np.select(list(faults.values()), list(faults), ""))
