"""The method "analysis": observe, guess, adjust, diagnose."""

from sondedb.analysis.method import Method
from sondedb.analysis.objective import diagnostics, ensemble, layout, summary
from sondedb.analysis.objective.config import Config, command
from sondedb.analysis.objective.observed import Reader, observe
from sondedb.analysis.objective.solution import Problem
from sondedb.results.inputs import Inputs
from sondedb.results.products import Result


def analyse(inputs: Inputs, config: Config) -> Result:
    observed = observe(Reader(inputs), config)
    problem = Problem(observed, config)
    solution = problem.solve()
    profiles = diagnostics.profiles(solution)
    spread = None
    if config.ensemble.members:
        spread = ensemble.spread(problem, profiles)

    data = layout.as_dataset(problem, solution, profiles, spread)
    adjustments = summary.adjustment_sizes(problem, solution)
    return Result(
        data,
        summary=summary.summarise(problem, solution, data, adjustments, spread),
        warnings=summary.warnings(problem, solution, adjustments),
        tables=layout.tables(data),
    )


METHOD = Method(
    "analysis",
    3,
    "Upper-air observations are brought to the points of an array, from which come the area's divergence, vertical "
    "velocity and advection. Where constraints are imposed, wind, temperature and humidity are first adjusted as "
    "little as their errors allow, until the column's budgets agree with the fluxes at the surface and the top of the "
    "atmosphere (Zhang et al. 2001). Error bars are the spread of analyses of perturbed observations.",
    Config,
    analyse,
    command,
)
