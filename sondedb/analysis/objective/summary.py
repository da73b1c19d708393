"""What the user is told about an analysis: its summary, and warnings of where it is weak."""

from collections.abc import Iterator
from typing import SupportsFloat, TypedDict

import numpy as np
import xarray as xr

from sondedb.analysis.objective import diagnostics, layout
from sondedb.analysis.objective.attributes import described
from sondedb.analysis.objective.ensemble import Spread
from sondedb.analysis.objective.fields import ADJUSTED, QUANTITIES, Q, T, U, V
from sondedb.analysis.objective.guess import Origin
from sondedb.analysis.objective.solution import Problem, Solution
from sondedb.numerics.robust import known_mean
from sondedb.numerics.types import Floats

# These limits are empirical choices.
_TROPOSPHERE_TOP_HPA = 200.0
"""Air is likely to pass through the top of a column that ends lower, which the budgets do not allow for."""
_DEEP_LOWEST_LAYER_HPA = 50.0
"""A lowest level further above the surface than this says little of the boundary layer that it stands for."""
_TOO_MANY_BEYOND = 0.05
"""Adjustments undo only a part of the errors, so far fewer than a third of them should pass one standard error."""


class AdjustmentSize(TypedDict):
    """Of one variable's variational adjustments."""

    rms: float
    largest: float
    units: str
    beyond_expected: float
    """The share of them that are larger than the expected error."""


def summarise(
    problem: Problem,
    solution: Solution,
    data: xr.Dataset,
    adjustments: dict[str, AdjustmentSize],
    spread: Spread | None,
) -> dict[str, object]:
    config = problem.config
    summary = _coverage(problem, solution)
    summary["omega_rms_hpa_h"] = rms(data["omega"].values)
    if config.constraints:
        summary["constraints"] = config.constraints
        summary["constrained_times"] = int(solution.imposed.sum())
        summary["iterations"] = solution.iterations
        summary["closure"] = _three_digits(diagnostics.closure(solution, config.constraints))
        summary["residual_rms"] = _residual_rms(data)
        summary["adjustments"] = adjustments
    if spread:
        summary["members"] = len(spread.closure)
        summary["confidence"] = config.ensemble.confidence
        summary["omega_error_hpa_h"] = rms(spread.errors["omega"])
        summary["members_closure"] = _three_digits(spread.closure.max())
    return summary


def rms(values: Floats) -> float:
    """Of the known values, to three digits."""
    return _three_digits(np.sqrt(known_mean(values.ravel() ** 2, 0)))


def _three_digits(value: SupportsFloat) -> float:
    return float(f"{float(value):.3g}")


def _coverage(problem: Problem, solution: Solution) -> dict[str, object]:
    observed = problem.observed
    axes, soundings = observed.axes, observed.soundings
    has_measured_drift = soundings.ragged.any(np.isfinite(soundings["level_latitude"]))
    origin_counts = np.bincount(solution.guess.origin[ADJUSTED].ravel(), minlength=len(Origin))
    return {
        "soundings": len(soundings),
        "with_measured_drift": int(has_measured_drift.sum()),
        "profilers": int(observed.sites.profiler.sum()),
        "surface_stations": max(observed.means.stations.values(), default=0),
        "times": len(axes.times),
        "first": str(axes.times[0]),
        "last": str(axes.times[-1]),
        "levels": len(axes.levels_hpa),
        "bottom_hpa": axes.levels_hpa[0],
        "top_hpa": axes.levels_hpa[-1],
        "points": solution.state.shape[-1],
        "area_km2": round(observed.domain.area_m2 / 1e6),
        "origins": {origin.name.lower(): origin_counts[origin] for origin in Origin if origin_counts[origin]},
    }


def _residual_rms(data: xr.Dataset) -> dict[str, dict[str, float | str]]:
    """Of each budget before and after, over the times at which all the constraints are imposed."""
    imposed = data["constrained"].values == 1
    result: dict[str, dict[str, float | str]] = {}
    for budget, terms in layout.stored_budgets(data).items():
        residuals = terms.values[:, -1]  # the last term, as (stage, time)
        result[budget] = {stage: rms(values[imposed]) for stage, values in zip(layout.STAGES, residuals, strict=True)}
        result[budget]["units"] = terms.attrs["units"]
    return result


def adjustment_sizes(problem: Problem, solution: Solution) -> dict[str, AdjustmentSize]:
    """For each variable that was adjusted, over the values that count in an imposed budget."""
    guess = solution.guess
    counted = (guess.origin[ADJUSTED] < Origin.MISSING) & solution.imposed[:, None, None]
    all_changes = np.abs(solution.state - guess.state[ADJUSTED])
    all_sigmas = problem.errors.sigma(guess.state)
    sizes = {}
    for name, variable, factor, _ in layout.STORED_FIELDS:
        change = all_changes[variable][counted[variable]]
        sigma = all_sigmas[variable][counted[variable]]
        if change.any():
            sizes[name] = AdjustmentSize(
                rms=rms(factor * change),
                largest=_three_digits(factor * change.max()),
                units=described(name)["units"],
                beyond_expected=_three_digits((change > sigma).mean()),
            )
    return sizes


def warnings(problem: Problem, solution: Solution, adjustments: dict[str, AdjustmentSize]) -> list[str]:
    return [
        *problem.observed.warnings,
        *_unobserved_values(problem, solution),
        *_unconstrained_times(problem, solution),
        *_missing_divergence(problem, solution),
        *_missing_geopotential(problem, solution),
        *_doubtful_assumptions(problem, solution),
        *_doubtful_adjustments(solution, adjustments),
    ]


def _unobserved_values(problem: Problem, solution: Solution) -> Iterator[str]:
    guess = solution.guess
    is_absent = np.array([np.isnan(field).all() for field in guess.state[ADJUSTED]])
    absent = " or ".join(QUANTITIES[variable] for variable in (T, Q) if is_absent[variable])
    if absent:
        yield f"the observations have no {absent}: the results that need it are missing"

    unobserved = guess.unobserved[~is_absent]
    if not unobserved.any() or problem.config.sources == ("background",):
        return
    counts = np.bincount(guess.origin[ADJUSTED][~is_absent][unobserved], minlength=len(Origin))
    origins = ", ".join(
        f"{origin.name.lower().replace('_', ' ')} {counts[origin]:,}" for origin in Origin if counts[origin]
    )
    yield (
        f"{unobserved.sum():,} of {guess.in_use[~is_absent].sum():,} values at the points had no observation near "
        f"({origins}): see `unobserved` and the `_origin` variables"
    )


def _unconstrained_times(problem: Problem, solution: Solution) -> Iterator[str]:
    if problem.config.constraints and not solution.imposed.all():
        skipped = problem.observed.axes.times[~solution.imposed]
        yield (
            f"the constraints are not imposed at {len(skipped)} of {len(solution.imposed)} times (first {skipped[0]}), "
            f"which lack a level, a surface series or a neighbour; {solution.mass_alone.sum()} of those still conserve "
            "mass: see `constrained`"
        )


def _missing_divergence(problem: Problem, solution: Solution) -> Iterator[str]:
    axes = problem.observed.axes
    divergence = solution.column.stencil.divergence(solution.state[U], solution.state[V])
    missing = np.isnan(divergence) & (problem.layers_hpa > 0)
    if missing.any():
        time, level = np.argwhere(missing)[0]
        yield (
            f"too few places have wind for a divergence at {missing.sum():,} of {missing.size:,} times and levels "
            f"(first {axes.levels_hpa[level]:g} hPa on {axes.times[time]}): omega is missing there and above"
        )


def _missing_geopotential(problem: Problem, solution: Solution) -> Iterator[str]:
    axes = problem.observed.axes
    missing = np.isnan(solution.column.stencil.average(solution.state[T] + solution.state[Q]))
    if missing.any() and not missing.all():  # `_unobserved_values` tells of a variable that is absent altogether
        time, level = np.argwhere(missing)[0]
        yield (
            f"temperature or humidity is missing at {missing.sum():,} of {missing.size:,} times and levels "
            f"(first {axes.levels_hpa[level]:g} hPa on {axes.times[time]}): z, s and q1 are missing there and above"
        )


def _doubtful_assumptions(problem: Problem, solution: Solution) -> Iterator[str]:
    config, observed, surface = problem.config, problem.observed, solution.surface
    levels_hpa = observed.axes.levels_hpa
    clearance_hpa = np.median(surface.pressure_hpa) - levels_hpa[0]
    if clearance_hpa > _DEEP_LOWEST_LAYER_HPA:
        yield f"the lowest level is {clearance_hpa:.0f} hPa above the surface, and stands for all the air below it"
    site_count = len(observed.sites.names)
    if 0 < site_count < 3 and not observed.background:
        yield f"{site_count} sites cannot show a gradient in every direction: the derivatives mean little"
    if config.constraints and levels_hpa[-1] > _TROPOSPHERE_TOP_HPA:
        yield f"the budgets take the column to end at {levels_hpa[-1]:g} hPa, with no air passing through its top"
    if config.needs_precipitation and "liquid_water_mm" not in surface.area_means:
        yield "there is no cloud liquid water: its change is taken as zero"
    if "momentum" in config.constraints and "u_ms" not in surface.area_means:
        yield "there is no surface wind: the stress comes from the wind of the lowest level"


def _doubtful_adjustments(solution: Solution, adjustments: dict[str, AdjustmentSize]) -> Iterator[str]:
    for name, size in adjustments.items():
        if size["beyond_expected"] > _TOO_MANY_BEYOND:
            yield (
                f"{size['beyond_expected']:.0%} of the adjustments of {name} pass the expected error (the largest is "
                f"{size['largest']:g} {size['units']}): the observations and the budgets disagree by more than that"
            )
    negative_count = int((solution.state[Q] < 0).sum())
    if negative_count:
        yield f"the mixing ratio is negative at {negative_count} points"
