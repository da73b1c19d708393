"""What follows from a batch of soundings alone: humidity in one form, heights and the surface.

Unless a function says otherwise, it returns a flat array with a value for each level, laid out by `soundings.ragged`.
"""

import numpy as np

from sondedb.numerics.interpolation import fill, interpolate
from sondedb.numerics.ragged import pick
from sondedb.numerics.types import Bools, Floats, Ints
from sondedb.observations.batch import Batch
from sondedb.observations.kinds import LevelCode
from sondedb.physics import thermo, wind

STANDARD_HPA = np.array([1000.0, 925, 850, 700, 500, 400, 300, 250, 200, 150, 100, 70, 50, 30, 20, 10])

SURFACE_TOLERANCE_M = 60.0
"""How far from the ground a first level may be and still stand for the surface: an empirical choice."""

# The least pressure that the ground can have. These too are empirical choices, which tell a fragment from an ascent.
_LOWEST_SURFACE_HPA = 500.0
"""For an unknown elevation: no station stands higher."""
SEA_LEVEL_HPA = 1013.25
SCALE_HEIGHT_M = 8000
_DEEP_LOW_FRACTION = 0.95
"""A deep low takes 5 % off the usual pressure."""


def vapour_hpa(soundings: Batch) -> Floats:
    """The vapour pressure in hPa: es(Td), or where there is no dew point, es(T) RH / 100.

    The dew point comes first because it is reported more finely in dry air. A negative RH gives NaN.
    """
    vapour = thermo.saturation_vapour_pressure_hpa(soundings["dewpoint_k"])
    no_dewpoint = np.flatnonzero(np.isnan(vapour))
    saturation_hpa = thermo.saturation_vapour_pressure_hpa(soundings["temperature_k"][no_dewpoint])
    from_rh_hpa = soundings["rh_pct"][no_dewpoint] / 100 * saturation_hpa
    vapour[no_dewpoint] = np.where(from_rh_hpa >= 0, from_rh_hpa, np.nan)
    return vapour


def rh_pct(soundings: Batch) -> Floats:
    """Relative humidity over water in %: 100 e / es(T), with e from `vapour_hpa`. Failing that, it is as reported."""
    saturation_hpa = thermo.saturation_vapour_pressure_hpa(soundings["temperature_k"])
    derived_pct = 100 * vapour_hpa(soundings) / thermo.positive(saturation_hpa)
    return np.where(np.isnan(derived_pct), soundings["rh_pct"], derived_pct)


def virtual_temperature_k(soundings: Batch) -> Floats:
    """The virtual temperature in K. Air without a humidity report counts as dry."""
    specific_humidity = thermo.specific_humidity(soundings["pressure_hpa"], vapour_hpa(soundings))
    return thermo.virtual_temperature_k(soundings["temperature_k"], np.nan_to_num(specific_humidity))


def wind_components(soundings: Batch) -> tuple[Floats, Floats]:
    """The eastward and the northward wind, in m/s."""
    return wind.components(soundings["wind_speed_ms"], soundings["wind_direction_deg"])


def log_pressure(pressure_hpa: Floats) -> Floats:
    """-ln p, with p in hPa: a coordinate that rises with height, and nearly in proportion. NaN unless p is above 0."""
    return -np.log(thermo.positive(pressure_hpa))


def has_code(soundings: Batch, code: LevelCode) -> Bools:
    """Whether each level is marked with this code, or with any of several that are joined by `|`."""
    if "level_code" not in soundings.arrays:
        return np.zeros(soundings.ragged.size, bool)
    codes = soundings["level_code"]
    coded = np.flatnonzero(codes > 0)
    is_marked = np.zeros(len(codes), bool)
    is_marked[coded] = codes[coded].astype(np.int64) & int(code)
    return is_marked


def heights_m(soundings: Batch) -> Floats:
    """The geopotential height of each level above sea level, in m. Reported heights are kept as they are.

    A missing height comes from the hypsometric equation, tied to the reported heights: the difference between the
    reported and the integrated heights is interpolated in ln p, and held constant beyond the first and the last.
    Where there is no temperature to integrate, the height itself is interpolated in ln p.

    A sounding that reports no height at all starts from the station's elevation, if its surface is marked.
    """
    height_m = soundings["height_m"].copy()
    lacks_some = soundings.ragged.any(np.isnan(height_m) & np.isfinite(soundings["pressure_hpa"]))
    if lacks_some.any():
        height_m[soundings.ragged.spread(lacks_some)] = _completed_heights_m(soundings.take(lacks_some))
    return height_m


def _completed_heights_m(soundings: Batch) -> Floats:
    ragged = soundings.ragged
    pressure_hpa = soundings["pressure_hpa"]
    reported_m = soundings["height_m"].copy()
    has_any_height = ragged.spread(ragged.any(np.isfinite(reported_m)))
    starts_from_elevation = has_code(soundings, LevelCode.SURFACE) & np.isnan(reported_m) & ~has_any_height
    reported_m[starts_from_elevation] = ragged.spread(soundings.numbers("elevation_m"))[starts_from_elevation]

    log_p = log_pressure(pressure_hpa)
    integrated_m = _integrated_heights_m(soundings, log_p)
    offset_m = fill(ragged, log_p, reported_m - integrated_m, hold_ends=True)
    hydrostatic_m = integrated_m + offset_m
    estimated_m = np.where(np.isfinite(hydrostatic_m), hydrostatic_m, fill(ragged, log_p, reported_m))
    return np.where(np.isfinite(reported_m), reported_m, estimated_m)


def _integrated_heights_m(soundings: Batch, log_p: Floats) -> Floats:
    """The sum of the layers' thicknesses, up from the first level that has a pressure and a temperature."""
    ragged = soundings.ragged
    pressure_hpa = soundings["pressure_hpa"]
    virtual_k = fill(ragged, log_p, virtual_temperature_k(soundings))
    is_usable = np.isfinite(log_p) & np.isfinite(virtual_k)
    lower, upper = ragged.pairs(is_usable)
    mean_virtual_k = (virtual_k[lower] + virtual_k[upper]) / 2
    thickness_below_m = np.zeros(ragged.size)
    thickness_below_m[upper] = thermo.thickness_m(pressure_hpa[lower], pressure_hpa[upper], mean_virtual_k)
    return np.where(is_usable, ragged.cumsum(thickness_below_m), np.nan)


def surface_index(soundings: Batch) -> Ints:
    """The flat index of each sounding's level at the ground, as (sounding,), or -1 if it has none.

    It is the level that the source marks. Failing that, it is the first level with a measurement that is not below
    ground, provided that it lies within `SURFACE_TOLERANCE_M` of the elevation. Where the elevation or the level's
    height is unknown, the level's pressure has to be one that the ground there could have.
    """
    marked = soundings.ragged.first(has_code(soundings, LevelCode.SURFACE))
    if (marked >= 0).all():
        return marked
    return np.where(marked >= 0, marked, _unmarked_surface_index(soundings))


def _unmarked_surface_index(soundings: Batch) -> Ints:
    ragged = soundings.ragged
    elevation_m = soundings.numbers("elevation_m")
    above_ground_m = soundings["height_m"] - ragged.spread(elevation_m)
    is_underground = above_ground_m < -SURFACE_TOLERANCE_M
    first_temperature = ragged.first(~is_underground & np.isfinite(soundings["temperature_k"]))
    first_wind = ragged.first(~is_underground & np.isfinite(soundings["wind_speed_ms"]))
    first = np.where(first_temperature >= 0, first_temperature, first_wind)

    clearance_m = pick(above_ground_m, first)
    fits_by_height = clearance_m <= SURFACE_TOLERANCE_M
    # A source that describes its levels would have marked the surface; only a height can overrule it.
    describes_levels = ragged.any(np.isfinite(soundings["level_code"]) & ~has_code(soundings, LevelCode.DESCENT))
    first_hpa = pick(soundings["pressure_hpa"], first)
    fits_by_pressure = ~describes_levels & (first_hpa >= _least_surface_pressure_hpa(elevation_m))
    is_at_ground = np.where(np.isnan(clearance_m), fits_by_pressure, fits_by_height)
    return np.where(is_at_ground, first, -1)


def _least_surface_pressure_hpa(elevation_m: Floats) -> Floats:
    in_deep_low_hpa = _DEEP_LOW_FRACTION * SEA_LEVEL_HPA * np.exp(-elevation_m / SCALE_HEIGHT_M)
    return np.where(np.isnan(elevation_m), _LOWEST_SURFACE_HPA, in_deep_low_hpa)


def mark_surface(soundings: Batch) -> Batch:
    """Mark the surface in `level_code`, so that masking its values later cannot move it to another level."""
    surface = surface_index(soundings)
    levels = surface[surface >= 0]
    codes = np.fmax(soundings["level_code"], 0)
    codes[levels] = codes[levels].astype(np.int64) | LevelCode.SURFACE
    return soundings.with_arrays(level_code=codes)


def heights_above_ground_m(soundings: Batch) -> Floats:
    """Height over the surface level, in m. It is NaN below that level, and throughout a sounding that has none."""
    ragged = soundings.ragged
    height_m = heights_m(soundings)
    surface = surface_index(soundings)
    above_ground_m = height_m - ragged.spread(pick(height_m, surface))
    from_surface_on = np.arange(ragged.size) >= ragged.spread(surface)
    return np.where(from_surface_on & (above_ground_m >= 0), above_ground_m, np.nan)


def on_pressure(soundings: Batch, values: Floats, grid_hpa: Floats, *, max_ratio: float = np.inf) -> Floats:
    """Interpolate to a grid of pressures, linearly in ln p.

    Parameters
    ----------
    values : a flat array with a value for each level.
    grid_hpa : in hPa. One grid for all soundings, as (pressure,), or a grid for each, as (sounding, pressure).
    max_ratio : two levels whose pressures differ by more than this factor are not interpolated between.

    Returns
    -------
    An array of (sounding, pressure). It is NaN in such a gap, and outside the range that has values.
    """
    log_p = log_pressure(soundings["pressure_hpa"])
    max_gap = float(np.log(max_ratio))
    grid_log_p = log_pressure(np.asarray(grid_hpa))
    return interpolate(soundings.ragged, log_p, values, grid_log_p, max_gap=max_gap)


def is_below_ground(soundings: Batch) -> Bools:
    """Whether each level lies under the ground, as do those to which a source extrapolates heights.

    The order of the rows does not decide, because IGRA lists the levels that have no pressure last, and the surface
    can be one of them. Pressures decide where the level and the surface both have one, and otherwise heights.
    """
    ragged = soundings.ragged
    surface = surface_index(soundings)
    excess_hpa = soundings["pressure_hpa"] - ragged.spread(pick(soundings["pressure_hpa"], surface))

    surface_m = pick(soundings["height_m"], surface)
    ground_m = np.where(np.isnan(surface_m), soundings.numbers("elevation_m"), surface_m)
    depth_m = ragged.spread(ground_m) - soundings["height_m"]
    is_measured = np.isfinite(soundings["temperature_k"]) | np.isfinite(soundings["wind_speed_ms"])
    tolerance_m = np.where(is_measured, SURFACE_TOLERANCE_M, 0.0)
    return np.asarray(np.where(np.isfinite(excess_hpa), excess_hpa > 0, depth_m > tolerance_m))
