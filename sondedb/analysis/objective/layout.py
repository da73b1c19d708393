"""An analysis as an `xarray.Dataset` in ARM's names and units, and as rows of the typed tables."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from sondedb.analysis.objective import diagnostics
from sondedb.analysis.objective.ensemble import Spread
from sondedb.analysis.objective.fields import Z
from sondedb.analysis.objective.geometry import wrapped
from sondedb.analysis.objective.network import Origin
from sondedb.analysis.objective.observed import Observed
from sondedb.analysis.objective.solution import Problem, Solution, unobserved
from sondedb.numerics.robust import known_mean
from sondedb.numerics.types import Floats
from sondedb.physics.thermo import GRAVITY

STAGES = ("first_guess", "analysis")
STATE = {"u": 1.0, "v": 1.0, "T": 1.0, "q": 1000.0}
"""The adjusted variables in the order of a state, with the factor to their exported unit."""

_CARRIED = {
    "T": ("temperature", "K", "air_temperature"),
    "q": ("water vapour mixing ratio", "g/kg", "humidity_mixing_ratio"),
    "s": ("dry static energy / cp", "K"),
    "u": ("eastward wind", "m/s", "eastward_wind"),
    "v": ("northward wind", "m/s", "northward_wind"),
}
_RATES = {"{}_adv_h": "horizontal advection", "{}_adv_v": "vertical advection", "d{}dt": "tendency"}
_DESCRIPTIONS: dict[str, tuple[str, ...]] = {
    **_CARRIED,
    **{
        pattern.format(name): (f"{rate} of {label}", f"{unit}/h")
        for name, (label, unit, *_) in _CARRIED.items()
        for pattern, rate in _RATES.items()
    },
    "z": ("geopotential height", "m", "geopotential_height"),
    "omega": ("vertical velocity", "hPa/h", "lagrangian_tendency_of_air_pressure"),
    "div": ("horizontal wind divergence", "1/s", "divergence_of_wind"),
    "vor": ("relative vorticity", "1/s", "atmosphere_upward_relative_vorticity"),
    "q1": ("apparent heat source", "K/h"),
    "q2": ("apparent moisture sink", "K/h"),
    "p_srf_aver": ("surface pressure", "hPa", "surface_air_pressure"),
    "omega_srf": ("tendency of surface pressure", "hPa/h"),
    "q_srf": ("mixing ratio of the first guess's lowest level", "kg/kg"),
    "s_srf": ("dry static energy / cp of the first guess's lowest level", "K"),
    "T_srf": ("surface air temperature", "degC"),
    "RH_srf": ("surface relative humidity", "%"),
    "wspd_srf": ("surface wind speed", "m/s"),
    "u_srf": ("surface eastward wind", "m/s"),
    "v_srf": ("surface northward wind", "m/s"),
    "prec_srf": ("precipitation", "mm/h", "lwe_precipitation_rate"),
    "evap_srf": ("evaporation", "mm/h"),
    "LH": ("latent heat flux, upward", "W/m2", "surface_upward_latent_heat_flux"),
    "SH": ("sensible heat flux, upward", "W/m2", "surface_upward_sensible_heat_flux"),
    "rad_net_srf": ("surface net radiation, downward", "W/m2", "surface_net_downward_radiative_flux"),
    "sw_dn_srf": ("surface downwelling shortwave", "W/m2"),
    "sw_up_srf": ("surface upwelling shortwave", "W/m2"),
    "lw_dn_srf": ("surface downwelling longwave", "W/m2"),
    "lw_up_srf": ("surface upwelling longwave", "W/m2"),
    "rad_net_toa": ("TOA net radiation, downward", "W/m2"),
    "sw_dn_toa": ("TOA insolation", "W/m2"),
    "sw_net_toa": ("TOA net shortwave, downward", "W/m2"),
    "lw_net_toa": ("TOA longwave, upward", "W/m2"),
    "LWP": ("cloud liquid water path", "cm"),
    "PW": ("precipitable water", "cm"),
    "dh2odt_col": ("column tendency of water vapour", "mm/h"),
    "h2o_adv_col": ("column advection of water vapour", "mm/h"),
    "dsdt_col": ("column tendency of dry static energy", "W/m2"),
    "s_adv_col": ("column advection of dry static energy", "W/m2"),
    "rad_heat_col": ("column radiative heating", "W/m2"),
    "LH_col": ("column latent heating", "W/m2"),
}
_LEVEL_COLUMNS = {
    "T": "temperature_k",
    "q": "mixing_ratio_g_kg",
    "u": "wind_u_ms",
    "v": "wind_v_ms",
    "div": "divergence_per_s",
    "vor": "vorticity_per_s",
    "omega": "omega_hpa_h",
    "omega_error": "omega_error_hpa_h",
    "q1": "q1_k_h",
    "q2": "q2_k_h",
}
_CONSTRAINED = {"long_name": "constraints imposed", "flag_values": [0, 1, 2], "flag_meanings": "none all mass_alone"}
_SECTION, _POINTS = ("time", "lev"), ("time", "lev", "point")


def described(name: str, wording: str = "{}") -> dict[str, str]:
    """The attributes of a variable, or with other wording of one that is derived from it."""
    label, units, *standard = _DESCRIPTIONS[name]
    return _about(wording.format(label), units) | (
        {"standard_name": standard[0]} if standard and wording == "{}" else {}
    )


def coordinates(observed: Observed) -> dict[str, Any]:
    latitude, longitude = observed.domain.centre
    level = {"standard_name": "air_pressure", "units": "hPa", "positive": "down"}
    return {
        "time": ("time", observed.axes.times, {"standard_name": "time"}),
        "lev": ("lev", observed.axes.levels_hpa, level),
        "lat": ((), latitude, {"standard_name": "latitude", "units": "degrees_north"}),
        "lon": ((), longitude, {"standard_name": "longitude", "units": "degrees_east"}),
    }


def as_dataset(problem: Problem, solution: Solution, profiles: dict[str, Floats], spread: Spread | None) -> xr.Dataset:
    unadjusted = diagnostics.profiles(solution, solution.guess.state)["omega"]
    used = (solution.guess.origin[:4] < Origin.BELOW_GROUND).sum(axis=(0, 3))
    variables: dict[str, Any] = {
        **{name: (_SECTION, values, described(name)) for name, values in profiles.items()},
        **{name: ("time", values, described(name)) for name, values in diagnostics.series(solution, profiles).items()},
        "omega_first_guess": (_SECTION, unadjusted, described("omega", "{} before the variational step")),
        "layer_depth": (_SECTION, problem.layers_hpa, _about("depth of the level's layer; 0 under the ground", "hPa")),
        "unobserved": (
            _SECTION,
            unobserved(solution.guess).sum(axis=(0, 3)) / np.maximum(used, 1),
            _about("share of the values at the points that had no observation near", "1"),
        ),
        "constrained": ("time", (solution.imposed + 2 * solution.mass_alone).astype(np.int8), _CONSTRAINED),
        **_budgets(solution),
        **_points(problem, solution),
        **_places(problem.observed),
        **(_errors(profiles, spread, problem.config.ensemble.confidence) if spread else {}),
    }
    attributes = {
        "title": "Objective analysis of a sounding array",
        "references": "Zhang et al. (2001), Mon. Wea. Rev. 129, 295-311",
        "constraints": " ".join(problem.config.constraints),
        "sondedb_netcdf_only": "point member",
        "area_km2": round(problem.observed.domain.area_m2 / 1e6, 1),
    }
    return xr.Dataset(variables, coordinates(problem.observed), attributes)


def _budgets(solution: Solution) -> dict[str, Any]:
    stages = [diagnostics.budgets(solution, state) for state in (solution.guess.state, solution.state)]
    variables: dict[str, Any] = {"stage": ("stage", list(STAGES))}
    for budget, terms in stages[1].items():
        attributes: dict[str, Any] = _about(f"terms of the {budget.replace('_', ' ')} budget")
        attributes["units"] = diagnostics.BUDGET_UNITS[budget][1]
        attributes["left_terms"] = len(terms) - len(solution.column.sources[budget]) - 1
        attributes["comment"] = "the residual is the sum of the first left_terms terms less the sum of the others"
        values = [list(stage[budget].values()) for stage in stages]
        variables[f"{budget}_term"] = (f"{budget}_term", list(terms))
        variables[f"{budget}_budget"] = (("stage", f"{budget}_term", "time"), values, attributes)
    return variables


def _points(problem: Problem, solution: Solution) -> dict[str, Any]:
    """The state at each point, from which anyone can check the budgets."""
    guess, places, stencil = solution.guess, problem.network.places, solution.column.stencil
    origin = {"flag_values": list(map(int, Origin)), "flag_meanings": " ".join(item.name.lower() for item in Origin)}
    heights, expected = solution.column.geopotential(solution.state) / GRAVITY, problem.errors.sigma(guess.state)
    variables: dict[str, Any] = {
        "point_lat": (_POINTS, places.latitude, _about("latitude of the point", "degrees_north")),
        "point_lon": (_POINTS, wrapped(places.longitude, 0), _about("longitude of the point", "degrees_east")),
        "point_weight": (_POINTS, stencil.mean, _about("the point's weight in an area mean", "1")),
        "point_z": (_POINTS, heights, described("z", "{} at the point")),
    }
    for variable, (name, factor) in enumerate(STATE.items()):
        variables[f"point_{name}"] = (_POINTS, factor * solution.state[variable], described(name, "{} at the point"))
        if name != "v":
            label = "wind" if name == "u" else name
            variables[f"{label}_origin"] = (_POINTS, guess.origin[variable], _about(f"origin of {label}") | origin)
        if problem.config.constraints:
            change = factor * (solution.state[variable] - guess.state[variable])
            variables[f"{name}_adjustment"] = (_POINTS, change, described(name, "variational adjustment of {}"))
            typical = factor * known_mean(expected[variable], -1)
            variables[f"{name}_expected_error"] = (
                _SECTION,
                typical,
                described(name, "expected error of {} at a point"),
            )
    return variables


def _places(observed: Observed) -> dict[str, Any]:
    domain, sites = observed.domain, observed.sites
    latitude, longitude = domain.plane.locate(domain.x, domain.y)
    elevation = observed.soundings.numbers("elevation_m")
    return {
        "boundary_lat": ("corner", latitude, _about("latitude of the domain's corner", "degrees_north")),
        "boundary_lon": ("corner", wrapped(longitude, 0), _about("longitude of the domain's corner", "degrees_east")),
        "site_lat": ("site", sites.latitude[:, 0].mean(axis=0), _about("latitude of the site", "degrees_north")),
        "site_lon": ("site", wrapped(sites.longitude[:, 0].mean(axis=0), 0), _about("its longitude", "degrees_east")),
        "site_kind": ("site", np.where(sites.profiler, "profiler", "sounding"), _about("what the site measures with")),
        "site_profiles": ("site", np.isfinite(sites.values[:Z]).any(axis=(0, 2)).sum(axis=0), _about("its times")),
        "alt": ((), known_mean(elevation, 0), _about("mean elevation of the launch sites", "m")),
    }


def _errors(profiles: dict[str, Floats], spread: Spread, confidence: float) -> dict[str, Any]:
    variables: dict[str, Any] = {"member": ("member", np.arange(1, len(spread.closure) + 1))}
    for name, error in spread.errors.items():
        variables[f"{name}_error"] = (_SECTION, error, described(name, "standard error of {}"))
        for end, sign in (("lower", -1), ("upper", 1)):
            bound, wording = (
                profiles[name] + sign * spread.factor * error,
                f"{end} end of the {confidence:.0%} bar of {{}}",
            )
            variables[f"{name}_{end}"] = (_SECTION, bound, described(name, wording))
    for name, values in spread.members.items():
        variables[f"{name}_member"] = (("member", *_SECTION), values, described(name, "{} of each member"))
    return variables


def tables(data: xr.Dataset) -> dict[str, pd.DataFrame]:
    names = [name for name in _LEVEL_COLUMNS if name in data]
    levels = data[names].reset_coords(drop=True).to_dataframe().dropna(how="all").reset_index()
    budgets = [
        array.reset_coords(drop=True)
        .to_dataset("stage")
        .to_dataframe()
        .dropna()
        .reset_index()
        .rename(columns={f"{budget}_term": "term"})
        .assign(budget=budget, units=array.attrs["units"])
        for budget in diagnostics.BUDGET_UNITS
        if (array := data.get(f"{budget}_budget")) is not None
    ]
    found = {"analysed_level": levels.rename(columns=_LEVEL_COLUMNS | {"lev": "pressure_hpa"})}
    return found | ({"analysed_budget": pd.concat(budgets)} if budgets else {})


def _about(label: str, units: str | None = None) -> dict[str, str]:
    return {"long_name": label} | ({"units": units} if units else {})
