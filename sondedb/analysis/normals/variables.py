"""What normals are formed of, and its value in each sounding."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from sondedb.analysis.climatology import breaks
from sondedb.analysis.climatology.sampling import column_values
from sondedb.analysis.climatology.variables import COLUMNS
from sondedb.analysis.common.arrays import Quantity
from sondedb.analysis.common.fitting import joined
from sondedb.numerics.ragged import Ragged, pick
from sondedb.numerics.types import Bools, Floats, Times
from sondedb.observations import gridding, profiles
from sondedb.observations.batch import Batch
from sondedb.observations.usual_heights import UsualHeights
from sondedb.physics import thermo
from sondedb.results.datasets import Dataset

ON_LEVELS = {
    "temperature": Quantity("K", "temperature"),
    "height": Quantity("m", "geopotential height"),
    "dewpoint": Quantity("K", "dew point"),
    "relative_humidity": Quantity("%", "relative humidity"),
    "mixing_ratio": Quantity("g kg-1", "mixing ratio"),
    "eastward_wind": Quantity("m s-1", "eastward wind"),
    "northward_wind": Quantity("m s-1", "northward wind"),
    "wind_speed": Quantity("m s-1", "wind speed"),
}
"""The variables that have a value at each standard level."""
PER_SOUNDING = COLUMNS | {
    "surface_pressure": Quantity("hPa", "surface pressure"),
    "surface_temperature": Quantity("K", "surface temperature"),
    "surface_dewpoint": Quantity("K", "surface dew point"),
    "surface_relative_humidity": Quantity("%", "surface relative humidity"),
    "surface_mixing_ratio": Quantity("g kg-1", "surface mixing ratio"),
    "surface_eastward_wind": Quantity("m s-1", "surface eastward wind"),
    "surface_northward_wind": Quantity("m s-1", "surface northward wind"),
    "surface_wind_speed": Quantity("m s-1", "surface wind speed"),
}
"""The variables that have one value per sounding."""
VARIABLES = ON_LEVELS | PER_SOUNDING

FROM_HEIGHT = "wind_from_height"
"""Beside the variables: 1 where a wind was reported by height alone, and NaN elsewhere."""

_ARRAYS_READ = ("dewpoint_k", "rh_pct", "wind_direction_deg")
_G_PER_KG = 1e3
_FINE_SPACING_M = 100.0
"""An empirical choice: a sounding with closer levels falls on a standard level only by chance."""


class SoundingValues(NamedTuple):
    variables: dict[str, Floats]
    """Each of `VARIABLES`, and `FROM_HEIGHT`, as (sounding, level). Those of `PER_SOUNDING` have one level."""
    watched: dict[str, Floats]
    """What the search for breaks takes."""


def read(dataset: Dataset) -> SoundingValues:
    """The values of every member."""
    usual_heights = None
    value_pieces = []
    fill_pieces = []
    watched_pieces = []
    for soundings in dataset.pieces(_ARRAYS_READ):
        # The usual heights take another pass over the dataset, which most records do not need.
        if usual_heights is None and _has_winds_without_pressure(soundings):
            usual_heights = UsualHeights.of(dataset.pieces([]))
        usual_heights_m = None if usual_heights is None else usual_heights.for_soundings(soundings)
        gridded = gridding.on_levels(soundings, profiles.STANDARD_HPA, usual_heights_m)
        values = _on_standard_levels(gridded)
        columns, _ = column_values(soundings, gridding.MAX_GAP_M)
        for name, column in (columns | _at_surface(soundings)).items():
            values[name] = column[:, None]
        value_pieces.append(values)
        fill_pieces.append(unreported(soundings, gridded))
        watched_pieces.append(breaks.watched(soundings, pw_mm=columns["precipitable_water"]))

    values = joined(value_pieces)
    months = dataset.members.times().astype("datetime64[M]")
    for name in ON_LEVELS:
        is_unreported = np.concatenate([piece[name] for piece in fill_pieces])
        values[name] = without_fill(values[name], is_unreported, months)
    return SoundingValues(values, joined(watched_pieces))


def _has_winds_without_pressure(soundings: Batch) -> bool:
    return bool((np.isfinite(soundings["wind_speed_ms"]) & np.isnan(soundings["pressure_hpa"])).any())


def _on_standard_levels(gridded: gridding.OnLevels) -> dict[str, Floats]:
    vapour_hpa = thermo.saturation_vapour_pressure_hpa(gridded.dewpoint_k)
    return {
        "temperature": gridded.temperature_k,
        "height": gridded.height_m,
        "dewpoint": gridded.dewpoint_k,
        "relative_humidity": gridded.rh_pct,
        "mixing_ratio": _G_PER_KG * thermo.mixing_ratio(profiles.STANDARD_HPA, vapour_hpa),
        "eastward_wind": gridded.u_ms,
        "northward_wind": gridded.v_ms,
        "wind_speed": np.hypot(gridded.u_ms, gridded.v_ms),
        FROM_HEIGHT: np.where(gridded.wind_from_height, 1.0, np.nan),
    }


def unreported(soundings: Batch, gridded: gridding.OnLevels) -> dict[str, Bools]:
    """For each of `ON_LEVELS`, as (sounding, level): whether a coarse sounding has no report of it at the level."""
    grid = gridding.PressureGrid(soundings, profiles.STANDARD_HPA)
    is_coarse = _is_coarse(soundings)[:, None]
    no_temperature = is_coarse & np.isnan(grid.reported(soundings["temperature_k"]))
    no_height = no_temperature & np.isnan(grid.reported(soundings["height_m"]))
    no_humidity = is_coarse & np.isnan(grid.reported(np.fmax(soundings["dewpoint_k"], soundings["rh_pct"])))
    no_wind = is_coarse & (gridded.wind_origin == gridding.Origin.INTERPOLATED)
    return {
        "temperature": no_temperature,
        "height": no_height,
        **dict.fromkeys(("dewpoint", "relative_humidity", "mixing_ratio"), no_humidity),
        **dict.fromkeys(("eastward_wind", "northward_wind", "wind_speed"), no_wind),
    }


def _is_coarse(soundings: Batch) -> Bools:
    """Whether each sounding's pressure levels are on average over `_FINE_SPACING_M` apart."""
    ragged = soundings.ragged
    log_p = profiles.log_pressure(soundings["pressure_hpa"])
    depth_m = gridding.GAP_SCALE_HEIGHT_M * (ragged.max(log_p) + ragged.max(-log_p))
    return np.asarray(depth_m > _FINE_SPACING_M * ragged.count(np.isfinite(log_p)))


def without_fill(values: Floats, is_unreported: Bools, months: Times) -> Floats:
    """The values as (sounding, level), less those that are interpolated where a report was lost or masked.

    In a month in which most of a level's values are reported, the others are not made up, so that the counts are those
    of the files. In any other month the level is not part of the station's reports, and interpolation stands.
    """
    is_fill = np.isfinite(values) & is_unreported
    fills_in_month = pd.DataFrame(is_fill).groupby(months).transform("sum").to_numpy()
    values_in_month = pd.DataFrame(values).groupby(months).transform("count").to_numpy()
    return np.where(is_fill & (2 * fills_in_month < values_in_month), np.nan, values)


def _at_surface(soundings: Batch) -> dict[str, Floats]:
    surface_index = profiles.surface_index(soundings)
    one_level_each = Ragged.of_lengths(np.ones(len(soundings), int))
    arrays = {name: pick(values, surface_index) for name, values in soundings.arrays.items()}
    surface = replace(soundings, ragged=one_level_each, arrays=arrays)

    pressure_hpa = surface["pressure_hpa"]
    vapour_hpa = profiles.vapour_hpa(surface)
    u_ms, v_ms = profiles.wind_components(surface)
    return {
        "surface_pressure": pressure_hpa,
        "surface_temperature": surface["temperature_k"],
        "surface_dewpoint": thermo.dewpoint_k(thermo.positive(vapour_hpa)),
        "surface_relative_humidity": profiles.rh_pct(surface),
        "surface_mixing_ratio": _G_PER_KG * thermo.mixing_ratio(pressure_hpa, vapour_hpa),
        "surface_eastward_wind": u_ms,
        "surface_northward_wind": v_ms,
        "surface_wind_speed": np.hypot(u_ms, v_ms),
    }
