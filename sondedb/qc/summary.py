"""A few dozen numbers for each sounding, on grids that all soundings share, and reading between their levels.

The grids and the constants are empirical choices.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from io import BytesIO
from typing import Any

import numpy as np

from sondedb.numerics.ragged import pick
from sondedb.numerics.types import Floats, Ints
from sondedb.observations import profiles
from sondedb.observations.batch import Batch
from sondedb.observations.kinds import LevelCode
from sondedb.physics import thermo
from sondedb.qc.fingerprints import Hashes, fingerprints
from sondedb.qc.traces import SCALE_HEIGHT_M, WIDEST_GAP_M, Trace, altitude_m, measured_heights_m

GRID_HPA = np.array(
    [
        1000.0,
        925,
        850,
        700,
        600,
        500,
        400,
        300,
        250,
        200,
        150,
        125,
        100,
        85,
        70,
        60,
        50,
        40,
        30,
        25,
        20,
        16,
        13,
        10,
        8,
        6,
    ]
)
"""The levels on which soundings are compared with each other."""
GRID_M = altitude_m(GRID_HPA)
NEAR_GROUND_M = np.array([0.0, 50, 150, 400, 800, 1600])
"""The heights above the ground on which their lowest temperatures are compared."""
WIDEST_GAP_NEAR_GROUND_M = 2000
"""A temperature that is further above the one before it says nothing of the air near the ground."""

_WIDEST_HEIGHT_GAP_M = 3100
"""From 300 to 200 hPa. Across a wider layer, heights bend too much to be interpolated."""
_BAND_M = 2500
_BANDS = 14
"""Kinks are compared within bands of altitude."""
_KINK_ROWS = (1, 3)
_WIDEST_KINK_M = 3000
"""A kink is measured against the next rows, and against the third if those are close: rows may be interpolated."""
_GROUND_LAYER_M = (300, 2000)
"""The standard level from which the ground is worked out lies this far above it."""
_GRIDS = ("temperature_k", "wind_speed_ms", "height_m", "surface_altitude_m", "kink_k", "near_ground_k")

_ON_LOWEST_LEVEL_M = 1
"""An altitude this near to the lowest level of a grid is on it, even if just below."""
_ON_LEVEL_SHARE = 0.01
"""Within this share of a grid's spacing from a level, the next level is not needed and may be missing."""


@dataclass(frozen=True)
class Summary:
    """What a `StationRecord` keeps of a batch of soundings."""

    headers: Batch
    grids: dict[str, Floats]
    """As (sounding, level): `temperature_k`, `height_m` and `wind_speed_ms` on `GRID_HPA`, `near_ground_k` on
    `NEAR_GROUND_M`, `kink_k` in bands of altitude, and `surface_altitude_m`, the log-pressure height of the ground."""
    fingerprints: Hashes
    """As (hash, sounding)."""
    ground_height_m: Floats
    """The elevation that follows from each sounding's heights."""

    @classmethod
    def concat(cls, parts: Sequence[Summary]) -> Summary:
        """Of batches that follow each other in time."""
        return cls(
            Batch.concat([part.headers for part in parts]),
            {name: np.concatenate([part.grids[name] for part in parts]) for name in parts[0].grids},
            np.concatenate([part.fingerprints for part in parts], axis=1),
            np.concatenate([part.ground_height_m for part in parts]),
        )

    def to_bytes(self) -> bytes:
        """All but the headers, in NumPy's format `npz`."""
        arrays: dict[str, Any] = self.grids | {"fingerprints": self.fingerprints, "ground_m": self.ground_height_m}
        file = BytesIO()
        np.savez(file, **arrays)
        return file.getvalue()

    @classmethod
    def from_bytes(cls, headers: Batch, content: bytes) -> Summary | None:
        """None if the bytes are damaged, which the format's checksums show."""
        try:
            with np.load(BytesIO(content)) as file:
                grids = {name: file[name] for name in _GRIDS}
                return cls(Batch.series(headers.kind, headers.records), grids, file["fingerprints"], file["ground_m"])
        except Exception:  # a damaged zip file fails in many ways
            return None


def summarise(soundings: Batch, altitude: Floats, temperature: Trace) -> Summary:
    """The summary of soundings whose surface levels are marked.

    `altitude` is the log-pressure height of each level in m, and `temperature` their trace in K.
    """
    height = Trace.of(soundings, altitude, measured_heights_m(soundings))
    wind_speed = Trace.of(soundings, altitude, soundings["wind_speed_ms"], by_height=True)
    # The winds at pressures, and then those that have only a height, if there are any.
    wind_grids = wind_speed.interpolate(GRID_M, max_gap_m=WIDEST_GAP_M).reshape(-1, max(len(soundings), 1), len(GRID_M))
    ground_m = pick(altitude, soundings.ragged.first(profiles.has_code(soundings, LevelCode.SURFACE)))
    grids = {
        "temperature_k": temperature.interpolate(GRID_M, max_gap_m=WIDEST_GAP_M),
        "wind_speed_ms": np.where(np.isnan(wind_grids[0]), wind_grids[-1], wind_grids[0]),
        "height_m": height.interpolate(GRID_M, max_gap_m=_WIDEST_HEIGHT_GAP_M),
        "surface_altitude_m": ground_m[:, None],
        "kink_k": _largest_kinks_k(temperature),
        "near_ground_k": temperature.interpolate(ground_m[:, None] + NEAR_GROUND_M, max_gap_m=WIDEST_GAP_NEAR_GROUND_M),
    }
    headers = Batch.series(soundings.kind, soundings.records)
    return Summary(headers, grids, fingerprints(soundings), _implied_ground_m(soundings, ground_m, temperature, height))


def _implied_ground_m(soundings: Batch, ground_m: Floats, temperature: Trace, height: Trace) -> Floats:
    """The elevation that follows from each sounding's lowest standard height that is clear of the ground."""
    above_ground_m = height.altitude_m - height.stretches.spread(ground_m)
    is_usable = (above_ground_m > _GROUND_LAYER_M[0]) & (above_ground_m < _GROUND_LAYER_M[1])
    is_usable[is_usable] = np.isin(soundings["pressure_hpa"][height.level[is_usable]], profiles.STANDARD_HPA)
    point = height.stretches.first(is_usable)
    depth_m = pick(above_ground_m, point)
    middle_m = np.nan_to_num(ground_m + depth_m / 2)
    mean_k = temperature.interpolate(middle_m[:, None], max_gap_m=WIDEST_GAP_NEAR_GROUND_M)[:, 0]
    return pick(height.values, point) - thermo.R_DRY / thermo.GRAVITY * mean_k * depth_m / SCALE_HEIGHT_M


def band_of(altitudes_m: Floats) -> Ints:
    """The band of `_BAND_M` in which each altitude lies."""
    return (altitudes_m / _BAND_M).clip(0, _BANDS - 1).astype(int)


def _largest_kinks_k(temperature: Trace) -> Floats:
    """As (sounding, band): the furthest that any level lies from the line between the levels next to it."""
    altitudes_m = temperature.altitude_m
    values_k = temperature.values
    owner = temperature.rows
    kink_k = np.full(len(temperature), np.nan)
    for rows in _KINK_ROWS:
        lower, middle, upper = slice(None, -2 * rows), slice(rows, -rows), slice(2 * rows, None)
        span_m = altitudes_m[upper] - altitudes_m[lower]
        share = (altitudes_m[middle] - altitudes_m[lower]) / np.maximum(span_m, 1)
        off_line_k = np.abs(values_k[middle] - values_k[lower] - share * (values_k[upper] - values_k[lower]))
        counts = (owner[lower] == owner[upper]) & ((span_m < _WIDEST_KINK_M) | (rows == 1))
        off_line_k[~counts] = np.nan
        kink_k[middle] = np.fmax(kink_k[middle], off_line_k)
    largest_k = np.full(temperature.sounding_count * _BANDS, np.nan)
    np.fmax.at(largest_k, owner * _BANDS + band_of(altitudes_m), kink_k)
    return largest_k.reshape(-1, _BANDS)


class GridPlaces:
    """An altitude for each of some rows, placed between the levels of a grid once for all the values that are read.

    Parameters
    ----------
    rows, altitudes_m : (n,).
    grid_m : (level,), rising.
    """

    def __init__(self, rows: Ints, altitudes_m: Floats, grid_m: Floats = GRID_M) -> None:
        position = np.interp(altitudes_m, grid_m, np.arange(len(grid_m)))
        is_on_lowest = np.abs(altitudes_m - grid_m[0]) < _ON_LOWEST_LEVEL_M
        is_outside = ~(is_on_lowest | ((altitudes_m >= grid_m[0]) & (altitudes_m <= grid_m[-1])))
        position[is_on_lowest | is_outside] = 0
        row_start = rows * len(grid_m)
        self._below = row_start + (position + _ON_LEVEL_SHARE).astype(int)
        self._above = row_start + np.ceil(position - _ON_LEVEL_SHARE).astype(int)
        self._share = position - np.floor(position)
        self._share[is_outside] = np.nan

    def read(self, values: Floats) -> Floats:
        """Values as (sounding, level), interpolated linearly to the places, as (n,). NaN outside the grid."""
        below = values.take(self._below)
        return np.asarray(below + self._share * (values.take(self._above) - below))


def at_altitude(values: Floats, rows: Ints, altitudes_m: Floats, grid_m: Floats = GRID_M) -> Floats:
    """`GridPlaces.read`, for places at which only these values are wanted."""
    return GridPlaces(rows, altitudes_m, grid_m).read(values)
