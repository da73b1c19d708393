"""Error bars: the analysis is made again from observations with errors of the expected size added."""

from dataclasses import dataclass

import numpy as np
from scipy.special import stdtrit

from sondedb.analysis.objective import diagnostics
from sondedb.analysis.objective.fields import Q
from sondedb.analysis.objective.solution import Problem, Solution
from sondedb.numerics.types import Floats

WITH_ERRORS = ("omega", "div", "vor", "T", "q", "u", "v", "T_adv_h", "T_adv_v", "q_adv_h", "q_adv_v", "q1", "q2")
WITH_MEMBERS = ("omega", "T_adv_h", "q_adv_h")
"""What a single-column model needs to be run once for each member."""
_FLUXES = ("latent_heat_w_m2", "sensible_heat_w_m2", "net_radiation_w_m2", "toa_net_radiation_w_m2")


@dataclass(frozen=True)
class Spread:
    errors: dict[str, Floats]
    """The members' standard deviation, as (time, level)."""
    factor: float
    """So many of those on either side make the error bar: Student's t, since they are estimated from the members."""
    members: dict[str, Floats]
    closure: Floats
    """Each member's worst, by `diagnostics.closure`."""


def member(problem: Problem, number: int) -> Solution:
    """It depends on the seed and its number alone, so a larger ensemble extends a smaller one."""
    settings, values = problem.config.ensemble, problem.observed.sites.values.copy()
    random = np.random.default_rng([settings.seed, number])
    values[:4] += problem.errors.coloured(random.standard_normal(values[:4].shape), problem.errors.sigma(values))
    values[Q] = np.maximum(values[Q], 0)
    series = dict(problem.observed.means.series)
    for name in sorted(series.keys() & {"precipitation_mm_h", *_FLUXES}):
        noise = random.standard_normal(len(series[name]))
        if name in _FLUXES:
            series[name] = series[name] + settings.flux_w_m2 * noise
        else:
            series[name] = series[name] * np.maximum(1 + settings.precipitation_fraction * noise, 0)
    return problem.solve_for(values, series)


def spread(problem: Problem, analysis: dict[str, Floats]) -> Spread:
    """Of the members about their own mean. `analysis` holds the unperturbed profiles."""
    settings, names = problem.config.ensemble, [name for name in WITH_ERRORS if name in analysis]
    centre = np.array([analysis[name] for name in names])
    total, squares, kept, closures = np.zeros_like(centre), np.zeros_like(centre), [], []
    for number in range(settings.members):
        solution = member(problem, number)
        profiles = diagnostics.profiles(solution)
        departure = np.array([profiles[name] for name in names]) - centre
        total, squares = total + departure, squares + departure**2
        kept.append(np.array([profiles[name] for name in WITH_MEMBERS], np.float32))
        closures.append(diagnostics.closure(solution, problem.config.constraints))
    variance = np.maximum(squares - total**2 / settings.members, 0) / (settings.members - 1)
    return Spread(
        dict(zip(names, np.sqrt(variance), strict=True)),
        float(stdtrit(settings.members - 1, (1 + settings.confidence) / 2)),
        dict(zip(WITH_MEMBERS, np.stack(kept, axis=1), strict=True)),
        np.array(closures),
    )
