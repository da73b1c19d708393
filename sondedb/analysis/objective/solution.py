"""From what was observed to a state that closes the budgets."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from sondedb.analysis.objective import variational
from sondedb.analysis.objective.budgets import BUDGETS, Column
from sondedb.analysis.objective.config import Config
from sondedb.analysis.objective.fields import Q, T, U, V, Z, bridged, tendency
from sondedb.analysis.objective.network import Guess, Origin, Setting, network
from sondedb.analysis.objective.observed import Observed
from sondedb.errors import SondeError
from sondedb.numerics.ragged import pick
from sondedb.numerics.robust import known_mean
from sondedb.numerics.types import Bools, Floats
from sondedb.physics.thermo import CP_DRY, GRAVITY, LATENT_HEAT, R_DRY, thickness_m

EARTH_ROTATION = 7.292115e-5
_SERIES = {
    "water": ("precipitation_mm_h", "latent_heat_w_m2"),
    "energy": ("precipitation_mm_h", "sensible_heat_w_m2", "net_radiation_w_m2", "toa_net_radiation_w_m2"),
}
_LABELS = {
    "precipitation_mm_h": "precipitation",
    "latent_heat_w_m2": "latent heat flux",
    "sensible_heat_w_m2": "sensible heat flux",
    "net_radiation_w_m2": "surface net radiation",
    "toa_net_radiation_w_m2": "TOA net radiation",
}
_VARIABLES = {"mass": (U, V), "water": (U, V, Q), "energy": (U, V, T, Q), "momentum": (U, V, T, Q, Z)}
NAMES = ("wind", "wind", "temperature", "humidity", "height")


@dataclass(frozen=True, eq=False)
class Solution:
    guess: Guess
    state: Floats
    """u, v, T and q."""
    column: Column
    imposed: Bools
    """The times at which the constraints hold."""
    mass_alone: Bools
    """Other times, at which that of mass still does."""
    surface: dict[str, Floats]
    """The area means, with `omega` (Pa/s) and the lowest level's `q` and `s`."""
    iterations: int


class Problem:
    """Everything about an analysis that does not depend on the observed values."""

    def __init__(self, observed: Observed, config: Config) -> None:
        self.observed, self.config, axes = observed, config, observed.axes
        for constraint in config.constraints:
            if lacking := [_LABELS[name] for name in _SERIES.get(constraint, ()) if name not in observed.means.series]:
                raise SondeError(
                    f"the {constraint} constraint needs {', '.join(lacking)}, of which the archive has no sample at "
                    "the array in that period: load the surface series, or leave the constraint out"
                )
        self.layers_hpa = axes.layers_hpa(observed.means.series["pressure_hpa"])
        if not self.layers_hpa.any(axis=1).all():
            raise SondeError("every level of the grid is under the ground: check grid.top_hpa and the surface pressure")
        setting = Setting(config, axes, observed.domain, observed.sites, observed.background, self.layers_hpa == 0)
        self.network = network(setting)
        self.first_guess = self.network.first_guess(observed.sites.values)
        if np.isnan(self.network.stencil.outflow(*self.first_guess.state[:2]).sum(axis=-1)).all():
            raise SondeError(f"no level has enough winds for a divergence: {self._advice()}")
        sample = observed.sites.values if "soundings" in config.sources else self.first_guess.state
        self.errors = variational.ErrorModel.of(sample, axes.levels_hpa, config.errors)

    def solve(self, constraints: tuple[str, ...] | None = None) -> Solution:
        """Under the configured constraints, or others."""
        return self._solve(self.first_guess, self.observed.means.series, constraints, variational.SETTLED)

    def solve_for(self, values: Floats, series: Mapping[str, Floats]) -> Solution:
        """With other values at the sites and other area means. The budgets close as tightly, the minimum less so."""
        return self._solve(self.network.first_guess(values), series, None, 2e-2)

    def _solve(
        self, guess: Guess, series: Mapping[str, Floats], constraints: tuple[str, ...] | None, settled: float
    ) -> Solution:
        constraints = self.config.constraints if constraints is None else constraints
        imposed = self._imposable(guess, series, constraints)
        column = self._column(guess.state, series, imposed)
        surface = self._surface(column, guess.state, series)
        column = replace(column, sources=self._sources(column, surface))
        budgets = tuple(budget for constraint in constraints for budget in BUDGETS[constraint])
        state, iterations = guess.state[:4], 0
        if budgets:
            state, iterations = variational.adjust(column, guess.state, self.errors, budgets, imposed, settled)
        mass_alone = self._imposable(guess, series, ("mass",)) & ~imposed if "mass" in constraints else imposed & False
        if mass_alone.any():
            state, _ = variational.adjust(column, state, self.errors, ("mass",), mass_alone)
        return Solution(guess, state, column, imposed, mass_alone, surface, iterations)

    def _imposable(self, guess: Guess, series: Mapping[str, Floats], constraints: tuple[str, ...]) -> Bools:
        """The times at which the column is whole and the surface series are there."""
        imposed = np.full(len(self.layers_hpa), bool(constraints))
        shaped = np.isfinite(self.network.stencil.east).all(axis=-1) | (self.layers_hpa == 0)
        for constraint in constraints:
            for variable in _VARIABLES[constraint]:
                if np.isnan(guess.state[variable]).all():
                    raise SondeError(
                        f"the {constraint} constraint needs {NAMES[variable]}, which the observations at the array "
                        "lack altogether: leave the constraint out"
                    )
                known = np.isfinite(guess.state[variable]).all(axis=-1) & shaped
                imposed &= known.any(axis=1) if variable == Z else known.all(axis=1)
                if not imposed.any():
                    holes = self.observed.axes.levels_hpa[(~known).sum(axis=0) == (~known).sum(axis=0).max()]
                    raise SondeError(
                        f"the {constraint} constraint needs {NAMES[variable]} at every level and point, and no time "
                        f"has that (most is missing from {holes[0]:g} to {holes[-1]:g} hPa): {self._advice()}"
                    )
            for name in _SERIES.get(constraint, ()):
                imposed &= np.isfinite(series[name])
        if timed := [constraint for constraint in constraints if constraint != "mass"]:
            imposed &= np.append(imposed[1:], False) | np.append(False, imposed[:-1])
            if not imposed.any():
                raise SondeError(f"the {timed[0]} constraint needs two successive times with all its inputs")
        return imposed

    def _advice(self) -> str:
        if self.config.method in ("hybrid", "regular_grid"):
            return "check the boundary, narrow the grid, or lengthen interpolation.length_km and length_hours"
        if self.config.method == "fit" and self.config.function == "quadratic":
            return "a quadratic needs six places or more, which must not all lie on one circle"
        advice = "it takes three places or more that are not in a line; narrow the grid if the soundings end early"
        return advice + ", and check the boundary" * bool(self.config.boundary)

    def _column(self, state: Floats, series: Mapping[str, Floats], imposed: Bools) -> Column:
        axes = self.observed.axes
        column = Column(
            self.network.stencil,
            axes.levels_hpa,
            100 * self.layers_hpa / GRAVITY,
            np.zeros((len(axes.times), state.shape[-1])),
            3600 * axes.step_hours,
            (imposed[1:] == imposed[:-1]) | (self.config.constraints == ("mass",)),
            2 * EARTH_ROTATION * float(np.sin(np.radians(self.observed.domain.centre[0]))),
            {},
        )
        # The lowest analysed height above ground anchors each point's column. Without one, the ground is at sea level.
        offsets = np.where(self.layers_hpa[..., None] > 0, state[Z] - column.geopotential(state) / GRAVITY, np.nan)
        anchored = bridged(offsets, 1, hold_ends=True)[:, 0]
        lowest_k = known_mean(bridged(state[T], 1, hold_ends=True)[:, 0], -1)
        clearance = thickness_m(series["pressure_hpa"], axes.levels_hpa[:1], lowest_k)[:, None]
        others = known_mean(anchored, -1, keepdims=True)
        fallback = clearance if np.isnan(anchored).all() else bridged(others, 0, hold_ends=True)
        return replace(column, base_height_m=np.where(np.isnan(anchored), fallback, anchored))

    def _surface(self, column: Column, state: Floats, series: Mapping[str, Floats]) -> dict[str, Floats]:
        """The lowest level of the first guess stands for the air at the surface."""
        times, levels = self.layers_hpa.shape
        lowest = np.arange(times) * levels + (self.layers_hpa > 0).argmax(axis=1)
        fields = {"u": state[U], "v": state[V], "T": state[T], "q": state[Q]}
        fields["s"] = CP_DRY * state[T] + column.geopotential(state)
        found = {name: pick(column.stencil.average(field).ravel(), lowest) for name, field in fields.items()}
        rate = tendency(100 * series["pressure_hpa"], column.step_s, np.ones(times - 1, bool))
        return {**series, **found, "omega": np.nan_to_num(rate)}

    def _sources(self, column: Column, surface: dict[str, Floats]) -> dict[str, dict[str, Floats]]:
        given = partial(surface_series, surface)
        inflow, rain = -surface["omega"] / GRAVITY, given("precipitation_mm_h") / 3600
        condensing = np.nan_to_num(column.tendency(given("liquid_water_mm")))
        u, v = given("u_ms", surface["u"]), given("v_ms", surface["v"])
        density = 100 * surface["pressure_hpa"] / (R_DRY * given("temperature_k", surface["T"]))
        drag = -density * self.config.surface.drag_coefficient * np.hypot(u, v)
        return {
            "mass": {"surface pressure": inflow},
            "water": {
                "evaporation": given("latent_heat_w_m2") / LATENT_HEAT,
                "precipitation": -rain,
                "cloud water": -condensing,
                "surface pressure": inflow * surface["q"],
            },
            "energy": {
                "radiation": given("toa_net_radiation_w_m2") - given("net_radiation_w_m2"),
                "precipitation": LATENT_HEAT * rain,
                "sensible heat": given("sensible_heat_w_m2"),
                "cloud water": LATENT_HEAT * condensing,
                "surface pressure": inflow * surface["s"],
            },
            "eastward_momentum": {"surface stress": drag * u},
            "northward_momentum": {"surface stress": drag * v},
        }


def surface_series(surface: Mapping[str, Floats], name: str, fallback: Floats | float = np.nan) -> Floats:
    """One of the area means, with `fallback` at the times that lack it."""
    values = surface.get(name, np.full_like(surface["pressure_hpa"], np.nan))
    return np.where(np.isnan(values), fallback, values)


def unobserved(guess: Guess) -> Bools:
    """The values of u, v, T and q that had no observation near."""
    return np.asarray((guess.origin[:4] >= Origin.BACKGROUND) & (guess.origin[:4] <= Origin.MISSING))
