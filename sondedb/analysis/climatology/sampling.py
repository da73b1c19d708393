"""Each member's values for a climatology, and the reason for each one that it lacks."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sondedb.analysis.climatology import breaks
from sondedb.analysis.climatology.tropopause import tropopause
from sondedb.analysis.climatology.variables import COLUMNS, PROFILES, Outcome
from sondedb.analysis.common.fitting import joined
from sondedb.numerics.interpolation import interpolate
from sondedb.numerics.reasons import first_reason
from sondedb.numerics.types import Bools, Floats
from sondedb.observations import gridding, level_order, profiles
from sondedb.observations.batch import Batch
from sondedb.observations.column import precipitable_water
from sondedb.observations.gridding import Origin
from sondedb.observations.judgement import masks_from_json
from sondedb.observations.usual_heights import UsualHeights
from sondedb.physics import thermo
from sondedb.results.datasets import Dataset

_ARRAYS = ["dewpoint_k", "rh_pct", "wind_direction_deg"]
_LEVELS_AT_ONCE = 200_000
"""Sampling takes some 400 bytes for each."""


class Grid(NamedTuple):
    vertical: str
    """`pressure` or `height`."""
    levels: Floats
    """In hPa or in m above ground, from the ground up."""
    max_gap_m: float


@dataclass(frozen=True)
class Sampled:
    """Arrays by variable, with a row per member."""

    values: dict[str, Floats]
    """As (member, level), or (member,) for a variable of the column."""
    outcomes: dict[str, NDArray[np.int8]]
    """The `Outcome` of each value of a profile."""
    masked: dict[str, Bools]
    """Whether the checks masked a value reported at the level, even if one is interpolated in its place."""
    reasons: dict[str, NDArray[np.str_]]
    """Why a variable of the column is missing, or "" if it is not."""
    watched: dict[str, Floats]
    """What the search for breaks takes."""


class _Profiles(NamedTuple):
    values: dict[str, Floats]
    outcomes: dict[str, NDArray[np.int8]]


def sample(dataset: Dataset, grid: Grid) -> Sampled:
    """Read the dataset a piece at a time."""
    value_pieces, outcome_pieces, reason_pieces, watched_pieces = [], [], [], []
    has_height_only_winds = False
    for soundings in dataset.pieces(_ARRAYS, levels=_LEVELS_AT_ONCE):
        on_levels = _on_levels(soundings, grid)
        columns, reasons = column_values(soundings, grid.max_gap_m)
        value_pieces.append(on_levels.values | columns)
        outcome_pieces.append(on_levels.outcomes)
        reason_pieces.append(reasons)
        watched_pieces.append(breaks.watched(soundings, pw_mm=columns["precipitable_water"]))
        has_height_only_winds |= bool(_is_height_only_wind(soundings).any())

    values = joined(value_pieces)
    outcomes = joined(outcome_pieces)
    masked = _blame_masks(dataset, grid, values, outcomes)
    if has_height_only_winds and grid.vertical == "pressure":
        combined = _combined_winds(dataset, grid, values, outcomes)
        values |= combined.values
        outcomes |= combined.outcomes
    return Sampled(values, outcomes, masked, joined(reason_pieces), joined(watched_pieces))


def _reported(soundings: Batch) -> dict[str, Floats]:
    """Each of `PROFILES` as a flat array."""
    u_ms, v_ms = profiles.wind_components(soundings)
    return {
        "temperature": soundings["temperature_k"],
        "relative_humidity": profiles.rh_pct(soundings),
        "mixing_ratio": 1e3 * thermo.mixing_ratio(soundings["pressure_hpa"], profiles.vapour_hpa(soundings)),
        "wind_speed": soundings["wind_speed_ms"],
        "eastward_wind": u_ms,
        "northward_wind": v_ms,
    }


def _on_levels(soundings: Batch, grid: Grid) -> _Profiles:
    if grid.vertical == "height":
        return _on_heights(level_order.in_height_order(soundings), grid)

    pressure_grid = gridding.PressureGrid(soundings, grid.levels, grid.max_gap_m)
    rows = _reported(soundings)
    exact = {name: pressure_grid.reported(rows[name]) for name in PROFILES}
    values = {name: pressure_grid.values(rows[name]) for name in PROFILES if name != "wind_speed"}
    vector_speed_ms = np.hypot(values["eastward_wind"], values["northward_wind"])
    values["wind_speed"] = np.where(np.isfinite(exact["wind_speed"]), exact["wind_speed"], vector_speed_ms)

    log_p = profiles.log_pressure(soundings["pressure_hpa"])
    outcomes = {}
    for name in PROFILES:
        outcome = _why_missing(soundings, rows[name], log_p, profiles.log_pressure(grid.levels))
        outcome[pressure_grid.below_ground] = Outcome.BELOW_GROUND
        outcome[np.isfinite(values[name])] = Outcome.INTERPOLATED
        outcome[np.isfinite(exact[name])] = Outcome.REPORTED
        outcomes[name] = outcome
    return _Profiles(values, outcomes)


def _on_heights(soundings: Batch, grid: Grid) -> _Profiles:
    """Linear in height above the ground."""
    ragged = soundings.ragged
    height_m = profiles.heights_above_ground_m(soundings)
    rows = _reported(soundings)
    values = {}
    for name in PROFILES:
        values[name] = interpolate(ragged, height_m, rows[name], grid.levels, max_gap=grid.max_gap_m)
    values["wind_speed"] = np.hypot(values["eastward_wind"], values["northward_wind"])

    outcomes = {}
    for name in PROFILES:
        outcome = _why_missing(soundings, rows[name], height_m, grid.levels)
        has_value = np.isfinite(values[name])
        is_exact = np.isfinite(interpolate(ragged, height_m, rows[name], grid.levels, max_gap=0))
        outcome[has_value] = Outcome.INTERPOLATED
        outcome[has_value & is_exact] = Outcome.REPORTED
        outcomes[name] = outcome
    return _Profiles(values, outcomes)


def _why_missing(soundings: Batch, rows: Floats, coordinate: Floats, targets: Floats) -> NDArray[np.int8]:
    """As (sounding, level): the `Outcome` that holds if there is no value. `coordinate` rises with height."""
    ragged = soundings.ragged
    is_measured = np.isfinite(rows)
    measured_at = np.where(is_measured, coordinate, np.nan)
    is_within_range = (ragged.min(measured_at)[:, None] <= targets) & (targets <= ragged.max(measured_at)[:, None])

    outcome = np.full(is_within_range.shape, Outcome.OUT_OF_RANGE, np.int8)
    outcome[is_within_range] = Outcome.IN_A_GAP
    outcome[ragged.any(is_measured & np.isnan(coordinate))] = Outcome.OTHER_COORDINATE
    outcome[~ragged.any(is_measured)] = Outcome.NOT_MEASURED
    return outcome


def column_values(soundings: Batch, max_gap_m: float) -> tuple[dict[str, Floats], dict[str, NDArray[np.str_]]]:
    """Each of `COLUMNS`, and why it is missing, as (sounding,)."""
    water = precipitable_water(soundings)
    has_temperature = soundings.ragged.any(np.isfinite(soundings["temperature_k"]))
    first_tropopause = tropopause(soundings, max_gap_m)
    values = {
        "precipitable_water": water.pw_mm,
        "tropopause_height": first_tropopause.height_m,
        "tropopause_pressure": first_tropopause.pressure_hpa,
        "tropopause_temperature": first_tropopause.temperature_k,
    }

    no_tropopause = {
        "no temperature": ~has_temperature,
        "no tropopause below the sounding's end or its first gap": np.isnan(values["tropopause_height"]),
    }
    reasons = dict.fromkeys(COLUMNS, first_reason(no_tropopause))
    reasons["precipitable_water"] = np.array([note or "" for note in water.note], str)
    return values, reasons


def _blame_masks(
    dataset: Dataset, grid: Grid, values: dict[str, Floats], outcomes: dict[str, NDArray[np.int8]]
) -> dict[str, Bools]:
    """Set the outcome of each value that a member would have had without its masks. Returns `Sampled.masked`."""
    masked = {name: np.zeros(values[name].shape, bool) for name in PROFILES}
    rows = np.flatnonzero([bool(masks_from_json(text)) for text in dataset.members.texts("masks")])
    if not len(rows):
        return masked

    unmasked = joined(
        [
            _on_levels(soundings, grid).outcomes
            for soundings in dataset.as_reported(rows.tolist(), _ARRAYS, levels=_LEVELS_AT_ONCE)
        ]
    )
    for name in PROFILES:
        outcome = outcomes[name][rows]
        masked[name][rows] = (unmasked[name] == Outcome.REPORTED) & (outcome != Outcome.REPORTED)
        is_lost = (unmasked[name] <= Outcome.INTERPOLATED) & np.isnan(values[name][rows])
        outcomes[name][rows] = np.where(is_lost, Outcome.MASKED_BY_CHECKS, outcome)
    return masked


def _is_height_only_wind(soundings: Batch) -> Bools:
    has_only_height = np.isnan(soundings["pressure_hpa"]) & np.isfinite(soundings["height_m"])
    return np.asarray(has_only_height & np.isfinite(soundings["wind_speed_ms"]))


def _combined_winds(
    dataset: Dataset, grid: Grid, values: dict[str, Floats], outcomes: dict[str, NDArray[np.int8]]
) -> _Profiles:
    """`COMBINED_WINDS`: the winds in `values`, and those that `gridding.on_levels` places by their heights."""
    usual_heights = UsualHeights.of(dataset.pieces([], levels=_LEVELS_AT_ONCE))
    pieces: list[dict[str, NDArray[np.generic]]] = []
    for soundings in dataset.pieces(_ARRAYS, levels=_LEVELS_AT_ONCE):
        usual_m = usual_heights.for_soundings(soundings)
        gridded = gridding.on_levels(soundings, grid.levels, usual_m, max_gap_m=grid.max_gap_m)
        level_m = np.where(np.isnan(gridded.height_m), gridding.usual_at(usual_m, grid.levels), gridded.height_m)
        wind_m = np.where(_is_height_only_wind(soundings), soundings["height_m"], np.nan)
        is_above_top = level_m > soundings.ragged.max(wind_m)[:, None]
        is_under_bottom = level_m < soundings.ragged.min(wind_m)[:, None]
        unplaced = np.where(is_above_top | is_under_bottom, Outcome.OUT_OF_RANGE, Outcome.IN_A_GAP)
        unplaced[np.isnan(level_m)] = Outcome.OTHER_COORDINATE
        pieces.append({"u": gridded.u_ms, "v": gridded.v_ms, "origin": gridded.wind_origin, "unplaced": unplaced})
    winds = joined(pieces)

    placed_ms = {
        "wind_speed": np.hypot(winds["u"], winds["v"]),
        "eastward_wind": winds["u"],
        "northward_wind": winds["v"],
    }
    combined = _Profiles({}, {})
    for name, wind_ms in placed_ms.items():
        outcome = outcomes[name].copy()
        is_open = outcome == Outcome.OTHER_COORDINATE
        outcome[is_open] = winds["unplaced"][is_open]
        is_placed = (winds["origin"] >= Origin.OWN_HEIGHTS) & (outcome != Outcome.REPORTED)
        outcome[is_placed] = Outcome.PLACED_BY_USUAL_HEIGHTS
        outcome[is_placed & (winds["origin"] == Origin.OWN_HEIGHTS)] = Outcome.PLACED_BY_OWN_HEIGHTS
        combined.values[f"combined_{name}"] = np.where(is_placed, wind_ms, values[name])
        combined.outcomes[f"combined_{name}"] = outcome
    return combined
