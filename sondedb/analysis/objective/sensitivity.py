"""The method "sensitivity": an analysis with one choice changed at a time, after Zhang et al. (2001), section 4.

Each run is solved twice: with the mass constraint alone, and with the constraints that it was given.
"""

from contextlib import suppress
from itertools import takewhile
from typing import Any, NamedTuple, Self

import numpy as np
import xarray as xr
from pydantic import ValidationError, model_validator

from sondedb.analysis.method import Method, Parameters
from sondedb.analysis.objective import diagnostics, layout
from sondedb.analysis.objective.attributes import described
from sondedb.analysis.objective.config import Config, Settings, command, merged
from sondedb.analysis.objective.observed import Observed, Reader, observe
from sondedb.analysis.objective.solution import Problem
from sondedb.analysis.objective.summary import rms
from sondedb.errors import SondeError, explain
from sondedb.numerics.types import Floats
from sondedb.results.inputs import Inputs
from sondedb.results.products import Result

CONTROL = "control"
COMPARED = ("omega", "div", "T_adv_h", "q_adv_h", "q1", "q2")
NAME_SUFFIX = "-sensitivity"
"""A sensitivity set is named after its analysis, with this."""

_BARNES_RUNS = {
    "Barnes 50 km, 3 h, 1 pass": {"length_km": 50, "length_hpa": 50, "length_hours": 3, "passes": 1},
    "Barnes 100 km, 6 h, 1 pass": {"length_km": 100, "length_hpa": 50, "length_hours": 6, "passes": 1},
    "Barnes 100 km, 6 h, 3 passes": {"length_km": 100, "length_hpa": 50, "length_hours": 6, "passes": 3},
}
"""Zhang et al. (2001), fig. 10."""
_SOURCE_RUNS = {
    "soundings only": ("soundings",),
    "profilers only": ("profilers", "background"),
    "background only": ("background",),
}
"""Zhang et al. (2001), fig. 11. Profilers measure only wind, so the model gives their temperature and humidity."""
_CONSTRAINT_LABELS = ("mass only", "as configured")


class Runs(Parameters):
    paper: bool = False
    """Add the runs of Zhang et al. (2001) that apply."""
    runs: dict[str, dict[str, Any]] = {}  # noqa: RUF012 - pydantic copies it
    """By name, the settings that each run changes."""


class SensitivityConfig(Config):
    sensitivity: Runs

    @model_validator(mode="after")
    def _comparable(self) -> Self:
        if not self.sensitivity.paper and not self.sensitivity.runs:
            raise ValueError("sensitivity: set paper = true, or give runs")
        for name, changes in self.sensitivity.runs.items():
            if name == CONTROL:
                raise ValueError(f"sensitivity.runs: {CONTROL!r} is the unchanged analysis; choose another name")
            grid = changes.get("grid", {})
            changes_axes = isinstance(grid, dict) and any(key != "step_km" for key in grid)
            if changes_axes or "boundary" in changes or "ensemble" in changes:
                raise ValueError(f"sensitivity.runs.{name}: runs share their boundary and grid, and have no ensemble")
            try:
                self.varied(changes)
            except ValidationError as error:
                raise ValueError(f"sensitivity.runs.{name}: {explain(error)}") from None
        return self

    def varied(self, changes: Settings) -> Config:
        """The settings of one run."""
        control = self.model_dump(exclude={"sensitivity", "ensemble"})
        return Config(**merged(control, changes))


class _Run(NamedTuple):
    """The `diagnostics.profiles` of both solutions, in the order of `_CONSTRAINT_LABELS`."""

    mass_only: dict[str, Floats]
    as_configured: dict[str, Floats]


def compare(inputs: Inputs, config: SensitivityConfig) -> Result:
    reader = Reader(inputs)
    control = config.varied({})
    observed = observe(reader, control)
    runs = {CONTROL: _solve(observed, control)}

    changes = _changes(config, observed)
    warnings = []
    for name in changes:
        try:
            varied = config.varied(changes[name])
            runs[name] = _solve(observe(reader, varied), varied)
        except (SondeError, ValidationError) as error:
            cause = explain(error) if isinstance(error, ValidationError) else str(error)
            asked_for_by_name = name in config.sensitivity.runs
            if asked_for_by_name:
                raise SondeError(f"sensitivity run {name!r}: {cause}") from None
            warnings.append(f"the run {name!r} is left out: {cause}")
    if len(runs) == 1:
        raise SondeError("none of the paper's sensitivity runs applies to this analysis: give sensitivity.runs")

    return Result(_as_dataset(runs, observed), _summary(runs, changes), warnings + _lost_omega(runs))


def analysis_of_run(inputs: Inputs, config: SensitivityConfig, run: str) -> xr.Dataset:
    """The whole analysis of one run, under its constraints, of which the set keeps only a few fields.

    `inputs` are those that the set pinned. They replay in the order in which `compare` read them, so the runs before
    this one are observed too.
    """
    reader = Reader(inputs)
    control = config.varied({})
    changes: dict[str, Settings] = {CONTROL: {}} | _changes(config, observe(reader, control))
    for earlier in takewhile(lambda name: name != run, changes):
        with suppress(SondeError, ValidationError):  # it was left out of the set
            observe(reader, config.varied(changes[earlier]))
    varied = config.varied(changes[run])
    problem = Problem(observe(reader, varied), varied)
    solution = problem.solve()
    return layout.as_dataset(problem, solution, diagnostics.profiles(solution), None)


def fields_of_run(data: xr.Dataset, run: str) -> xr.Dataset:
    """What a set has stored of one run under its own constraints, on (time, lev)."""
    return data.sel(run=run, constraints=_CONSTRAINT_LABELS[-1], drop=True)


def _changes(config: SensitivityConfig, observed: Observed) -> dict[str, Settings]:
    """By run, the settings that differ from those of the control, which has `observed`."""
    published = paper_runs(config.varied({}), observed) if config.sensitivity.paper else {}
    return published | config.sensitivity.runs


def paper_runs(config: Config, observed: Observed) -> dict[str, Settings]:
    """The runs of Zhang et al. (2001), figs. 10, 11, 13a and 13c, that this analysis and its observations allow."""
    runs: dict[str, Settings] = {}
    if config.has_fixed_points:
        for name, scales in _BARNES_RUNS.items():
            runs[name] = {"interpolation": {"scheme": "barnes", "divide_by": "weights", **scales}}
    for name, sources in _SOURCE_RUNS.items():
        if set(sources) < set(config.sources):
            runs[name] = {"sources": sources}
    if config.needs_precipitation and observed.means.stations["precipitation_mm_h"] >= 3:
        runs["a third of the gauges"] = {"surface": {"gauge_fraction": config.surface.gauge_fraction / 3}}
    if config.constraints and config.errors.variability_fraction:
        runs["instrument errors alone"] = {"errors": {"variability_fraction": 0}}
    return runs


def _solve(observed: Observed, config: Config) -> _Run:
    problem = Problem(observed, config)
    mass_only = diagnostics.profiles(problem.solve(("mass",)))
    return _Run(mass_only, as_configured=diagnostics.profiles(problem.solve()))


def _both_ways(run: _Run, name: str) -> Floats:
    """One of the profiles, as (constraints, time, level)."""
    return np.array([run.mass_only[name], run.as_configured[name]])


def _as_dataset(runs: dict[str, _Run], observed: Observed) -> xr.Dataset:
    variables = {}
    for name in COMPARED:
        if name in runs[CONTROL].mass_only:
            values = [_both_ways(run, name) for run in runs.values()]
            variables[name] = xr.Variable(("run", "constraints", "time", "lev"), values, described(name))
    coordinates = {"run": list(runs), "constraints": list(_CONSTRAINT_LABELS), **layout.coordinates(observed)}
    return xr.Dataset(variables, coordinates, {"title": "Sensitivity of an objective analysis"})


def _summary(runs: dict[str, _Run], changes: dict[str, Settings]) -> dict[str, object]:
    varied = [name for name in runs if name != CONTROL]
    change_rms_hpa_h = {}
    for name in varied:
        change_hpa_h = _both_ways(runs[name], "omega") - _both_ways(runs[CONTROL], "omega")
        by_constraints = zip(_CONSTRAINT_LABELS, change_hpa_h, strict=True)
        change_rms_hpa_h[name] = {label: rms(change) for label, change in by_constraints}
    return {
        "runs": len(varied),
        "omega_rms_hpa_h": rms(runs[CONTROL].as_configured["omega"]),
        "omega_change_rms_hpa_h": change_rms_hpa_h,
        "changes": {name: changes[name] for name in varied},
    }


def _lost_omega(runs: dict[str, _Run]) -> list[str]:
    """A warning for each run that lacks omega where the control has it."""
    control_has_omega = np.isfinite(_both_ways(runs[CONTROL], "omega"))
    warnings = []
    for name, run in runs.items():
        lost_pct = 100 * (np.isnan(_both_ways(run, "omega")) & control_has_omega).mean()
        if lost_pct:
            warnings.append(
                f"the run {name!r} lacks omega at {lost_pct:.2g} % of the times and levels, and is compared on the rest"
            )
    return warnings


def _command(dataset: str, name: str, config: SensitivityConfig) -> list[str]:
    """That of its analysis, which makes both."""
    return command(dataset, name.removesuffix(NAME_SUFFIX), config)


METHOD = Method(
    "sensitivity",
    3,
    "The objective analysis is made again with one choice changed at a time: with the mass constraint alone, and with "
    "the constraints that it was given. Zhang et al. (2001) found that the budgets of water and energy make the "
    "vertical velocity depend much less on such choices.",
    SensitivityConfig,
    compare,
    _command,
)
