"""Fitting a station's estimators, and measuring each on years that it has not seen."""

from dataclasses import replace
from typing import Annotated

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from sondedb.analysis.climatology import breaks
from sondedb.analysis.common import fitting, settings
from sondedb.analysis.common.arrays import PRESSURE, Array, Layout, NamedArrays
from sondedb.analysis.common.folds import HELD_OUT_YEARS, assign_folds, fold_warnings
from sondedb.analysis.common.groups import By
from sondedb.analysis.method import Method, Parameters, fit_command
from sondedb.analysis.water import estimators, published
from sondedb.analysis.water.estimators import Columns
from sondedb.numerics.ragged import pick
from sondedb.numerics.reasons import first_reason
from sondedb.numerics.robust import known_mean
from sondedb.numerics.types import Bools, Floats, Ints, Times
from sondedb.observations import profiles
from sondedb.observations.batch import Batch
from sondedb.observations.column import precipitable_water
from sondedb.physics import thermo
from sondedb.results.inputs import Inputs
from sondedb.results.products import Result

ESTIMATORS = {
    "seasonal_mean": "the half-year's mean, without precipitable water",
    "published": "the published tables",
    "smith": "the power law, with the station's exponent",
    "smith_surface": "the power law through the surface humidity",
    "lipton": "the station's first EOF",
    "regression": "regression on precipitable water",
    "regression_surface": "regression on precipitable water and surface humidity",
}
"""What is compared on held-out years: two baselines, and then `estimators.NAMES`."""

_PW_BINS = 5
"""Errors grow with PW, so they are also given for each fifth of the soundings, from the driest to the wettest."""
_MIN_LEVEL_SHARE = 0.8
"""An empirical choice: a level that fewer soundings have is dropped, as every sounding without it would be lost."""
_MAX_PRESSURE_RATIO = 1.6
"""An empirical choice: nothing is interpolated between levels that are further apart."""

_LAYOUT: Layout = {
    "mixing_ratio_mean": Array("pressure", "g kg-1", "mean mixing ratio"),
    "eigenvector": Array("pressure", "1", "first eigenvector of mixing ratio"),
    "explained_variance": Array("", "1", "share of the variance in the first eigenvector"),
    "coefficient_slope": Array("", "g kg-1 mm-1", "rise of the eigenvector's coefficient with precipitable water"),
    "coefficient_offset": Array("", "g kg-1", "the eigenvector's coefficient with no precipitable water"),
    "exponent": Array("", "1", "exponent of the power law"),
    "regression": Array("term pressure", "", "g/kg per PW and PW^2, with PW in mm"),
    "surface_regression": Array("surface_term pressure", "", "g/kg per PW, PW^2, w0 and w0 PW, with w0 in g/kg"),
    "surface_pressure": Array("", "hPa", "mean surface pressure"),
    "pw_range": Array("bound", "mm", "least and most precipitable water in the fit"),
    "surface_ratio_range": Array("bound", "g kg-1 mm-1", "least and most surface mixing ratio per precipitable water"),
    "rms_error": Array("estimator", "g kg-1", "held-out RMS error over all levels"),
    "level_rms_error": Array("estimator pressure", "g kg-1", "held-out RMS error"),
    "level_bias": Array("estimator pressure", "g kg-1", "held-out mean of estimated less observed"),
    "bin_pw": Array("bin", "mm", "mean precipitable water of each fifth of the soundings"),
    "bin_rms_error": Array(
        "estimator bin pressure", "g kg-1", "held-out RMS error in each fifth, by precipitable water"
    ),
    "held_out_years": HELD_OUT_YEARS,
}


Pressure = Annotated[float, Field(gt=0, le=settings.HIGHEST_PRESSURE_HPA)]


class WaterParameters(Parameters):
    by: By = ()
    levels_hpa: Annotated[tuple[Pressure, ...], Field(min_length=1, max_length=200)] = tuple(
        published.LEVELS_HPA.tolist()
    )
    """Those that are below the ground, or otherwise lacking in over a fifth of the soundings, are dropped."""
    min_profiles: Annotated[int, Field(ge=10)] = 30
    """A smaller group is skipped."""


def fit(inputs: Inputs, parameters: WaterParameters) -> Result:
    """Choose the levels that the station has, and fit and test the estimators in each group."""
    dataset = inputs.dataset
    members = dataset.members
    requested_hpa = np.unique(parameters.levels_hpa)[::-1]

    column_pieces, watched_pieces = [], []
    for soundings in dataset.pieces(["dewpoint_k", "rh_pct"]):
        column_pieces.append(_columns(soundings, requested_hpa))
        watched_pieces.append(breaks.watched(soundings, winds=False, pw_mm=column_pieces[-1].pw_mm))
    columns = Columns.joined(column_pieces)

    kept = _common_levels(columns)
    levels_hpa = requested_hpa[kept]
    columns = replace(columns, profile_g_kg=columns.profile_g_kg[:, kept])
    sample = fitting.Sample.of(dataset, _faults(columns, levels_hpa), parameters.by, parameters.min_profiles)

    times = members.times()
    latitude = members.numbers("latitude")
    data = sample.by_group(
        _LAYOUT, lambda rows: _fit_group(columns.take(rows), levels_hpa, times[rows], latitude[rows])
    )
    data = data.assign_coords(pressure=("pressure", levels_hpa, PRESSURE), estimator=list(ESTIMATORS))
    data.attrs = {"title": "Profiles of mixing ratio from precipitable water"}

    search = breaks.search(members, fitting.joined(watched_pieces))
    summary = sample.summary | {
        "levels_hpa": levels_hpa,
        "dropped_levels_hpa": requested_hpa[~kept],
        "pw_range_mm": data["pw_range"].values[0].round(1),
        "explained_variance": data["explained_variance"].values[0].round(3),
        "held_out_rms_g_kg": dict(zip(ESTIMATORS, data["rms_error"].values[0].round(3), strict=True)),
        **search.summary,
    }
    return Result(data, summary, sample.warnings + fold_warnings(data) + breaks.warnings(search.steps))


def _columns(soundings: Batch, levels_hpa: Floats) -> Columns:
    """Each sounding's PW, and its mixing ratio at the ground and on the levels, linear in ln p."""
    pressure_hpa = soundings["pressure_hpa"]
    surface = profiles.surface_index(soundings)
    above_ground = ~profiles.is_below_ground(soundings)
    mixing_ratio_g_kg = 1e3 * thermo.mixing_ratio(pressure_hpa, profiles.vapour_hpa(soundings))
    mixing_ratio_g_kg = np.where(above_ground, mixing_ratio_g_kg, np.nan)
    return Columns(
        # The stored PW is that of the sounding as reported. This one leaves out what the dataset masks.
        pw_mm=precipitable_water(soundings).pw_mm,
        profile_g_kg=profiles.on_pressure(soundings, mixing_ratio_g_kg, levels_hpa, max_ratio=_MAX_PRESSURE_RATIO),
        surface_g_kg=pick(mixing_ratio_g_kg, surface),
        surface_hpa=pick(pressure_hpa, surface),
    )


def _common_levels(columns: Columns) -> Bools:
    """Which levels have humidity nearly as often as the best level does, among the soundings with PW."""
    has_pw = columns.pw_mm > 0
    counts = np.isfinite(columns.profile_g_kg[has_pw]).sum(axis=0)
    return np.asarray(counts >= _MIN_LEVEL_SHARE * counts.max())


def _faults(columns: Columns, levels_hpa: Floats) -> NDArray[np.str_]:
    faults = {
        "no precipitable water": ~(columns.pw_mm > 0),
        "no humidity at the ground": np.isnan(columns.surface_g_kg),
    }
    for level, pressure_hpa in enumerate(levels_hpa):
        faults[f"no humidity at {pressure_hpa:g} hPa"] = np.isnan(columns.profile_g_kg[:, level])
    return first_reason(faults)


def _fit_group(columns: Columns, levels_hpa: Floats, times: Times, latitude: Floats) -> NamedArrays:
    """The estimators as fitted to the whole group, and the errors that they make on held-out folds."""
    folds = assign_folds(times)
    day_of_year = published.day_of_year(times)
    estimates = {
        "seasonal_mean": _held_out_seasonal_mean(columns.profile_g_kg, folds.number, day_of_year),
        "published": _by_published_tables(columns.pw_mm, levels_hpa, latitude, day_of_year),
        **_held_out_estimates(columns, levels_hpa, folds.number),
    }
    # A retrieval sets negative values to zero, so the test does too.
    estimated_g_kg = np.maximum([estimates[name] for name in ESTIMATORS], 0)
    errors_g_kg = estimated_g_kg.swapaxes(0, 1) - columns.profile_g_kg[:, None]
    return {
        **estimators.fit(columns, levels_hpa),
        **_error_statistics(errors_g_kg, columns.pw_mm),
        "held_out_years": int(folds.by_year),
    }


def _held_out_estimates(columns: Columns, levels_hpa: Floats, folds: Ints) -> dict[str, Floats]:
    """Each fitted estimator's (sounding, level) in g/kg, from a model of the folds that the sounding is not in."""
    estimates = {name: np.full(columns.profile_g_kg.shape, np.nan) for name in estimators.NAMES}
    for fold in np.unique(folds):
        held_out = folds == fold
        model = estimators.fit(columns.take(~held_out), levels_hpa)
        unseen = columns.take(held_out)
        for name in estimators.NAMES:
            estimates[name][held_out] = estimators.estimate(model, name, levels_hpa, unseen.pw_mm, unseen.surface_g_kg)
    return estimates


def _held_out_seasonal_mean(profile_g_kg: Floats, folds: Ints, day_of_year: Ints) -> Floats:
    """For each sounding, the mean profile of its half of the year in the other folds: what is known without PW."""
    winter = published.is_northern_winter(day_of_year)
    means_g_kg = np.full(profile_g_kg.shape, np.nan)
    for fold in np.unique(folds):
        held_out = folds == fold
        for in_season in (~winter, winter):
            means_g_kg[held_out & in_season] = known_mean(profile_g_kg[~held_out & in_season])
    return means_g_kg


def _by_published_tables(pw_mm: Floats, levels_hpa: Floats, latitude: Floats, day_of_year: Ints) -> Floats:
    """As (sounding, level) in g/kg. NaN on a level that the tables lack, and for a sounding without a latitude."""
    on_table_levels = published.lipton(pw_mm, published.domain(latitude, day_of_year))
    on_table_levels[np.isnan(latitude)] = np.nan
    in_tables = np.isin(levels_hpa, published.LEVELS_HPA)
    in_model = np.isin(published.LEVELS_HPA, levels_hpa)
    profile_g_kg = np.full((len(pw_mm), len(levels_hpa)), np.nan)
    profile_g_kg[:, in_tables] = on_table_levels[:, in_model]
    return profile_g_kg


def _error_statistics(errors_g_kg: Floats, pw_mm: Floats) -> NamedArrays:
    """`errors_g_kg` is estimated less observed, as (sounding, estimator, level)."""
    mean_square = known_mean(errors_g_kg**2)
    bins = np.array_split(np.argsort(pw_mm, kind="stable"), _PW_BINS)
    mean_square_by_bin = [known_mean(errors_g_kg[rows] ** 2) for rows in bins]
    return {
        "rms_error": np.sqrt(mean_square.mean(axis=1)),
        "level_rms_error": np.sqrt(mean_square),
        "level_bias": known_mean(errors_g_kg),
        "bin_pw": [pw_mm[rows].mean() for rows in bins],
        "bin_rms_error": np.sqrt(mean_square_by_bin).swapaxes(0, 1),
    }


METHOD = Method(
    "water",
    2,
    "A profile of mixing ratio is estimated from precipitable water alone, by the station's first EOF (Lipton et al. "
    "1983), by a power law (Smith 1966) and by regression, which can also use the humidity at the surface. Errors are "
    "measured on each year with a model fitted to the others.",
    WaterParameters,
    fit,
    fit_command("water", levels_hpa="--levels"),
)
