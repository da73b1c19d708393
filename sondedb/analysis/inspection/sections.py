"""Time-height sections: one quantity of many soundings on a grid of heights."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from sondedb.errors import UsageError
from sondedb.numerics.interpolation import interpolate
from sondedb.numerics.types import Bools, Floats
from sondedb.observations import level_order, matching, profiles
from sondedb.observations.batch import Batch
from sondedb.observations.judgement import Status
from sondedb.observations.masking import apply_judgement
from sondedb.physics import thermo
from sondedb.store import Connection, records, soundings

HEIGHTS_M = np.arange(0.0, 20_001, 200)
"""Above sea level."""
_MAX_GAP_M = 3000.0
"""A wider gap between two levels is left blank: an empirical choice."""
_G_PER_KG = 1000


def _potential_temperature_k(batch: Batch) -> Floats:
    return thermo.potential_temperature_k(batch["pressure_hpa"], batch["temperature_k"])


def _mixing_ratio_g_kg(batch: Batch) -> Floats:
    return _G_PER_KG * thermo.mixing_ratio(batch["pressure_hpa"], profiles.vapour_hpa(batch))


QUANTITIES: dict[str, Callable[[Batch], Floats]] = {
    "temperature_k": lambda batch: batch["temperature_k"],
    "potential_temperature_k": _potential_temperature_k,
    "rh_pct": profiles.rh_pct,
    "mixing_ratio_g_kg": _mixing_ratio_g_kg,
    "wind_speed_ms": lambda batch: batch["wind_speed_ms"],
    "wind_u_ms": lambda batch: profiles.wind_components(batch)[0],
    "wind_v_ms": lambda batch: profiles.wind_components(batch)[1],
}
"""What a section can show, and how each is found at a batch's levels."""


def section(connection: Connection, where: soundings.Filter, quantity: str) -> pd.DataFrame:
    """One of `QUANTITIES`, interpolated linearly in height, with a row per launch and a column per `HEIGHTS_M`.

    Nothing is interpolated across a masked layer, and the row of a rejected sounding is all NaN.
    """
    if quantity not in QUANTITIES:
        raise UsageError(f"there is no quantity {quantity!r}: choose from {', '.join(QUANTITIES)}")
    launches = _one_per_launch(soundings.judged(connection, where))
    grids = [_on_heights(piece, quantity) for piece in records.in_pieces(connection, launches)]
    values = np.concatenate(grids)
    values[_is_rejected(launches)] = np.nan
    return pd.DataFrame(
        values, index=pd.Index(launches.times(), name="time"), columns=pd.Index(HEIGHTS_M, name="height_m")
    )


def _one_per_launch(copies: Batch) -> Batch:
    """The best copy of each launch, which is a rejected one only if there is no other."""
    choice = matching.preferred(copies, last=_is_rejected(copies).astype(int))
    return copies.take(choice == np.arange(len(copies)))


def _is_rejected(batch: Batch) -> Bools:
    return np.asarray(batch.texts("status") == Status.REJECTED)


def _on_heights(reported: Batch, quantity: str) -> Floats:
    """As (sounding, height), with masks and repairs applied."""
    batch = apply_judgement(reported)
    upward = level_order.height_order(batch)
    heights_m = profiles.heights_m(batch)[upward]
    values = QUANTITIES[quantity](batch)[upward]
    reported_values = QUANTITIES[quantity](reported)[upward]
    grid = interpolate(batch.ragged, heights_m, values, HEIGHTS_M, max_gap=_MAX_GAP_M)

    # 1 at a masked level and 0 at a kept one, so that it is above 0 at every height that a masked level borders.
    masked = np.select([np.isfinite(values), np.isfinite(reported_values)], [0.0, 1.0], np.nan)
    grid[interpolate(batch.ragged, heights_m, masked, HEIGHTS_M, max_gap=_MAX_GAP_M) > 0] = np.nan
    return grid
