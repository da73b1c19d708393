"""What follows from an analysed state: area means, vertical motion, advection, apparent sources, budgets.

Names and units are those of ARM's variational analyses.
"""

from functools import partial

import numpy as np

from sondedb.analysis.objective.budgets import BUDGETS
from sondedb.analysis.objective.fields import Q, T, U, V, tendency
from sondedb.analysis.objective.solution import Solution, surface_series
from sondedb.numerics.types import Floats
from sondedb.physics.thermo import CP_DRY, GRAVITY, LATENT_HEAT

BUDGET_UNITS = {
    "mass": (36 * GRAVITY, "hPa/h"),
    "water": (3600.0, "mm/h"),
    "energy": (1.0, "W/m2"),
    "eastward_momentum": (1.0, "N/m2"),
    "northward_momentum": (1.0, "N/m2"),
}
"""The factor from SI, and the unit in which each budget is given."""


def profiles(solution: Solution, state: Floats | None = None) -> dict[str, Floats]:
    """As (time, level), of the analysis or of another state. Levels under the ground are NaN."""
    column, stencil, state = solution.column, solution.column.stencil, solution.state if state is None else state
    outflow, geopotential = stencil.outflow(state[U], state[V]), column.geopotential(state)
    above = np.where(column.layer_mass > 0, 1.0, np.nan)
    found = {"div": outflow.sum(axis=-1), "vor": stencil.vorticity(state[U], state[V])}
    found |= {"omega": _omega(solution, found["div"]), "z": stencil.average(geopotential) / GRAVITY}
    carried = {"T": state[T], "q": 1000 * state[Q], "s": state[T] + geopotential / CP_DRY, "u": state[U], "v": state[V]}
    for name, field in carried.items():
        mean = found[name] = stencil.average(field)
        found[f"{name}_adv_h"] = -3600 * (outflow * (field - mean[..., None])).sum(axis=-1)
        step_hpa, linked = column.levels_hpa[1] - column.levels_hpa[0], np.ones(len(column.levels_hpa) - 1, bool)
        found[f"{name}_adv_v"] = -found["omega"] * tendency((mean * above).T, step_hpa, linked).T
        if name in "Tqs" and len(mean) > 1:
            found[f"d{name}dt"] = 3600 * column.tendency(mean)
    if "dsdt" in found:
        found["q1"] = found["dsdt"] - found["s_adv_h"] - found["s_adv_v"]
        found["q2"] = -LATENT_HEAT / CP_DRY / 1000 * (found["dqdt"] - found["q_adv_h"] - found["q_adv_v"])
    return {name: values * above for name, values in found.items()}


def _omega(solution: Solution, divergence: Floats) -> Floats:
    """In hPa/h: the surface's own, plus the divergence summed from the surface up to each level."""
    levels, layers = solution.column.levels_hpa, solution.column.layer_mass * GRAVITY / 100
    to_upper_edge = np.cumsum(np.where(layers > 0, divergence * layers, 0.0), axis=1)
    rising = to_upper_edge - divergence * (levels[0] - levels[1]) / 2
    return np.asarray(36 * solution.surface["omega"][:, None] + 3600 * rising)


def budgets(solution: Solution, state: Floats) -> dict[str, dict[str, Floats]]:
    """The terms of each budget whose inputs are there, in `BUDGET_UNITS`.

    Those of the left side come first. The last is the residual: the left side less the right.
    """
    column, found = solution.column, {}
    for budget, left in column.terms(state, tuple(name for names in BUDGETS.values() for name in names)).items():
        right = column.sources[budget]
        terms = {**left, **right, "residual": np.asarray(sum(left.values()) - sum(right.values()))}
        if np.isfinite(terms["residual"]).any():
            found[budget] = {name: BUDGET_UNITS[budget][0] * values for name, values in terms.items()}
    return found


def closure(solution: Solution, constraints: tuple[str, ...]) -> float:
    """The largest residual of an imposed budget, as a share of that budget's largest term before or after."""
    names, worst = tuple(budget for constraint in constraints for budget in BUDGETS[constraint]), 0.0
    column, imposed = solution.column, solution.imposed
    before, after = column.terms(solution.guess.state, names), column.terms(solution.state, names)
    for name in names:
        right = column.sources[name].values()
        largest = max(np.abs(term[imposed]).max() for term in (*before[name].values(), *after[name].values(), *right))
        residual = np.asarray(sum(after[name].values()) - sum(right))[imposed]
        worst = max(worst, float(np.abs(residual).max() / (largest or 1.0)))
    return worst


def series(solution: Solution, means: dict[str, Floats]) -> dict[str, Floats]:
    """By time, from the analysis's `profiles` and its area means."""
    surface, column = solution.surface, solution.column
    given = partial(surface_series, surface)
    terms, sources = column.terms(solution.state, ("water", "energy")), column.sources
    found = {
        "p_srf_aver": surface["pressure_hpa"],
        "omega_srf": 36 * surface["omega"],
        "q_srf": surface["q"],
        "s_srf": surface["s"] / CP_DRY,
        "T_srf": given("temperature_k") - 273.15,
        "LWP": given("liquid_water_mm") / 10,
        "PW": column.integral(means["q"]) / 10_000,
        "sw_net_toa": given("toa_shortwave_down_w_m2") - given("toa_shortwave_up_w_m2"),
        "evap_srf": 3600 * sources["water"]["evaporation"],
        "dh2odt_col": 3600 * terms["water"]["storage"],
        "h2o_adv_col": 3600 * (sources["water"]["surface pressure"] - terms["water"]["flux divergence"]),
        "dsdt_col": terms["energy"]["storage"],
        "s_adv_col": sources["energy"]["surface pressure"] - terms["energy"]["flux divergence"],
        "rad_heat_col": sources["energy"]["radiation"],
        "LH_col": sources["energy"]["precipitation"] + sources["energy"]["cloud water"],
        **{name: given(field) for name, field in _AS_MEASURED.items()},
    }
    return {name: values for name, values in found.items() if np.isfinite(values).any()}


_AS_MEASURED = {
    "prec_srf": "precipitation_mm_h",
    "LH": "latent_heat_w_m2",
    "SH": "sensible_heat_w_m2",
    "RH_srf": "rh_pct",
    "wspd_srf": "wind_speed_ms",
    "u_srf": "u_ms",
    "v_srf": "v_ms",
    "rad_net_srf": "net_radiation_w_m2",
    "sw_dn_srf": "shortwave_down_w_m2",
    "sw_up_srf": "shortwave_up_w_m2",
    "lw_dn_srf": "longwave_down_w_m2",
    "lw_up_srf": "longwave_up_w_m2",
    "rad_net_toa": "toa_net_radiation_w_m2",
    "sw_dn_toa": "toa_shortwave_down_w_m2",
    "lw_net_toa": "toa_longwave_up_w_m2",
}
