"""An objective analysis as forcing for a single-column model, in version 1 of the DEPHY format.

The format has standard names of its own, such as `forcing_time`, so these files follow it and not CF.
"""

import logging
import re
import shlex
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from scipy.constants import Stefan_Boltzmann

from sondedb.arguments import without_version
from sondedb.errors import SondeError
from sondedb.files import atomic_write
from sondedb.numerics.types import Bools, Floats
from sondedb.physics import thermo

log = logging.getLogger(__name__)

_NAMES = {
    "pa": ("air_pressure", "Pa"),
    "zh": ("height", "m"),
    "ta": ("air_temperature", "K"),
    "theta": ("air_potential_temperature", "K"),
    "thetal": ("air_liquid_potential_temperature", "K"),
    "qv": ("specific_humidity", "1"),
    "qt": ("mass_fraction_of_water_in_air", "1"),
    "rv": ("humidity_mixing_ratio", "1"),
    "rt": ("water_mixing_ratio", "1"),
    "ql": ("mass_fraction_of_cloud_liquid_water_in_air", "1"),
    "qi": ("mass_fraction_of_cloud_ice_water_in_air", "1"),
    "rl": ("cloud_liquid_water_mixing_ratio", "1"),
    "ri": ("cloud_ice_water_mixing_ratio", "1"),
    "tke": ("specific_turbulent_kinetic_energy", "m2 s-2"),
    "ua": ("eastward_wind", "m s-1"),
    "va": ("northward_wind", "m s-1"),
    "ps": ("surface_air_pressure", "Pa"),
    "ts": ("surface_temperature", "K"),
    "wap": ("lagrangian_tendency_of_air_pressure", "Pa s-1"),
    "hfss": ("surface_upward_sensible_heat_flux", "W m-2"),
    "hfls": ("surface_upward_latent_heat_flux", "W m-2"),
    "lat": ("latitude", "degrees_north"),
    "lon": ("longitude", "degrees_east"),
    "orog": ("surface_altitude", "m"),
}
_ADVECTED = ("ta", "theta", "thetal", "qv", "qt", "rv", "rt")
_NEEDED = ("T", "q", "u", "v", "z", "omega", "T_adv_h", "q_adv_h")
_PA_PER_HPA = 100
_HOUR_S = 3600
_WIND_NUDGING_S = 7200
_SEA_LEVEL_M = 5.0
"""Ground that is no higher than this is taken to be ocean."""
_COORDINATES = {
    ("t0", "lev"): "t0 pa lat lon",
    ("time", "lev"): "time pa_forc lat lon",
    ("t0",): "t0 lat lon",
    ("time",): "time lat lon",
}
"""By a variable's dimensions. DEPHY's library takes the second word for the vertical coordinate, so order matters."""


def write(analysis: xr.Dataset, author: str, path: Path) -> None:
    data = forcing(analysis).assign_attrs(author=author)
    with atomic_write(path) as draft:
        encoding = {name: {"_FillValue": None} for name in data.variables}
        data.to_netcdf(draft, format="NETCDF3_CLASSIC", engine="netcdf4", encoding=encoding)


def forcing(analysis: xr.Dataset) -> xr.Dataset:
    """Vertical motion is given as `wap`, so the tendencies are those of horizontal advection alone."""
    data = _whole_levels(analysis)
    state, ground_m = _state(data)
    series: dict[str, Any] = {"lat": float(data["lat"]), "lon": float(data["lon"]), "orog": ground_m}
    fluxes = {"hfss": "SH", "hfls": "LH"}
    series |= {name: data[own].values for name, own in fluxes.items() if own in data and data[own].notnull().all()}
    surface_pa = _PA_PER_HPA * data["p_srf_aver"].values
    omega_pa_s = data["omega"].values / (_HOUR_S / _PA_PER_HPA)  # from hPa/h
    times = data["time"].values.astype("datetime64[s]")
    surface_k, estimate = _surface_temperature(data)
    variables: dict[str, Any] = {
        "ts": ("t0", surface_k[:1], _about("ts") | {"comment": estimate}),
        "ts_forc": ("time", surface_k, _about("ts", "forcing_{}") | {"comment": estimate}),
        **{name: (("t0", "lev"), values[:1], _about(name)) for name, values in state.items()},
        "ps": ("t0", surface_pa[:1], _about("ps")),
        "ps_forc": ("time", surface_pa, _about("ps", "forcing_{}")),
        **{f"{name}_forc": (("time", "lev"), state[name], _about(name, "forcing_{}")) for name in ("pa", "zh")},
        **{
            f"{name}_nud": (("time", "lev"), state[name], _about(name, "nudging_{}"))
            for name in ("ua", "va", *_ADVECTED)
        },
        "wap": (("time", "lev"), omega_pa_s, _about("wap")),
        **{name: ("time", np.broadcast_to(values, times.shape), _about(name)) for name, values in series.items()},
    }
    for name, values in _tendencies(data, state).items():
        per_second = {"units": f"{_NAMES[name][1]} s-1".removeprefix("1 ")}
        variables[f"tn{name}_adv"] = (
            ("time", "lev"),
            values,
            _about(name, "tendency_of_{}_due_to_advection") | per_second,
        )
    start, end = (str(time).replace("T", " ") for time in times[[0, -1]])
    clock = {"units": f"seconds since {start}", "calendar": "gregorian"}
    coordinates = {
        "t0": ("t0", [0.0], {"standard_name": "initial_time", **clock}),
        "time": ("time", (times - times[0]).astype(float), {"standard_name": "forcing_time", **clock}),
        "lev": ("lev", state["pa"][0], _about("pa")),
    }
    case = xr.Dataset(variables, coordinates, _description(data, start, end) | _switches(series))
    for variable in case.data_vars.values():
        variable.attrs["coordinates"] = _COORDINATES[tuple(map(str, variable.dims))]
    case.attrs["comment"] += f" The surface temperature is {estimate}."
    return case


def _surface_temperature(data: xr.Dataset) -> tuple[Floats, str]:
    """In K at each time, and how it was had. A model's radiation needs one, and an analysis measures none."""
    if "lw_up_srf" in data and (data["lw_up_srf"] > 0).all():
        black_body_k = (data["lw_up_srf"].values / Stefan_Boltzmann) ** 0.25
        return black_body_k, "that of a black body with the measured upwelling longwave flux"
    if "T_srf" in data and data["T_srf"].notnull().all():
        surface_k = data["T_srf"].values + thermo.ZERO_CELSIUS_K
        estimate = "that of the air at the surface stations"
    else:
        lowest_theta_k = thermo.potential_temperature_k(data["lev"].values[0], data["T"].values[:, 0])
        surface_k = lowest_theta_k / thermo.potential_temperature_k(data["p_srf_aver"].values, np.ones(1))
        estimate = "that of the lowest level's air, brought down dry-adiabatically"
    log.warning("the surface temperature is %s, as the upwelling longwave flux is not known throughout", estimate)
    return surface_k, estimate


def require_forcing(analysis: xr.Dataset) -> Bools:
    """(level,): those that are whole. The format has no missing values, so an analysis with other gaps is refused."""
    name = analysis.attrs["sondedb_name"]
    if analysis.sizes["time"] < 2:
        raise SondeError(f"{name} has one time, and a forcing needs more: analyse with grid.step_hours")
    known = np.isfinite(analysis[list(_NEEDED)].to_dataarray().values).all(axis=0)
    whole = known.all(axis=0)
    has_hole = whole.any() and np.ptp(np.flatnonzero(whole)) >= whole.sum()  # the whole levels do not adjoin
    if whole.sum() < 2 or has_hole:
        is_buried = (analysis["layer_depth"].values == 0).any(axis=0)
        is_gap = ~known & ~is_buried
        time, level = np.argwhere(is_gap)[0] if is_gap.any() else (0, 0)
        first = f"{analysis['lev'].values[level]:g} hPa on {analysis['time'].values[time].astype('datetime64[m]')}"
        raise SondeError(f"{name} has gaps, first at {first}: analyse a period and levels that have none")
    return np.asarray(whole)


def _whole_levels(analysis: xr.Dataset) -> xr.Dataset:
    whole = require_forcing(analysis)
    if not whole.all():
        left_out = ", ".join(f"{level:g}" for level in analysis["lev"].values[~whole])
        log.warning("levels that are missing or under the ground at some time are left out: %s hPa", left_out)
    return analysis.isel(lev=whole)


def _state(data: xr.Dataset) -> tuple[dict[str, Floats], float]:
    """The profiles on (time, level) in SI units, and the ground's height in metres. The air has no condensate."""
    temperature_k = data["T"].values
    pressure_hpa = np.broadcast_to(data["lev"].values, temperature_k.shape)
    mixing_ratio = data["q"].values / 1000
    specific_humidity = mixing_ratio / (1 + mixing_ratio)
    theta_k = thermo.potential_temperature_k(pressure_hpa, temperature_k)

    lowest_k = thermo.virtual_temperature_k(temperature_k[:, 0], specific_humidity[:, 0])
    ground_m = data["z"].values[:, 0] - thermo.thickness_m(data["p_srf_aver"].values, pressure_hpa[:, 0], lowest_k)
    state = {
        "pa": _PA_PER_HPA * pressure_hpa,
        "zh": data["z"].values - ground_m[:, None],
        "ua": data["u"].values,
        "va": data["v"].values,
        "ta": temperature_k,
        "theta": theta_k,
        "thetal": theta_k,
        "qv": specific_humidity,
        "qt": specific_humidity,
        "rv": mixing_ratio,
        "rt": mixing_ratio,
    }
    state |= dict.fromkeys(("ql", "qi", "rl", "ri", "tke"), np.zeros_like(temperature_k))
    return state, float(ground_m.mean())


def _tendencies(data: xr.Dataset, state: dict[str, Floats]) -> dict[str, Floats]:
    """Those of horizontal advection, per second, from the analysis's K/h and g/kg/h."""
    of_temperature = data["T_adv_h"].values / _HOUR_S
    of_theta = of_temperature * state["theta"] / state["ta"]
    of_mixing_ratio = data["q_adv_h"].values / (1000 * _HOUR_S)
    of_specific_humidity = of_mixing_ratio / (1 + state["rv"]) ** 2  # as q = r / (1 + r)
    return {
        "ta": of_temperature,
        "theta": of_theta,
        "thetal": of_theta,
        "qv": of_specific_humidity,
        "qt": of_specific_humidity,
        "rv": of_mixing_ratio,
        "rt": of_mixing_ratio,
    }


def _description(data: xr.Dataset, start: str, end: str) -> dict[str, Any]:
    name = data.attrs["sondedb_name"]
    source, subcase, options = f"the objective analysis {name}", "REF", "--dephy"
    if run := data.attrs.get("sondedb_run"):
        source = f"the run {run!r} of the sensitivity set {name}"
        subcase = re.sub(r"\W+", "_", run).upper()
        options += f" --run {shlex.quote(run)}"
    return {
        "case": f"{without_version(name).upper()}/{subcase}",
        "title": f"Forcing and initial conditions from {source}",
        "reference": data.attrs["references"],
        "author": "",
        "version": data.attrs["history"],
        "format_version": "DEPHY SCM format version 1",
        "modifications": "",
        "script": f"sondedb export {name} FILE {options}",
        "comment": "Tendencies are of horizontal advection. Check surface_type and the nudging against your case.",
        "case_type": "standard",
        "start_date": start,
        "end_date": end,
        "forcing_scale": float(np.sqrt(1e6 * data.attrs["area_km2"]).round()),
        **{key: value for key, value in data.attrs.items() if key.startswith("sondedb_")},
    }


def _switches(series: dict[str, Any]) -> dict[str, Any]:
    on = [f"adv_{name}" for name in _ADVECTED] + ["forc_pa", "forc_wap", "ini_ta", "ini_rv"]
    off = [f"nudging_{name}" for name in _ADVECTED] + ["adv_ua", "adv_va", "forc_zh", "forc_wa", "forc_geo"]
    off += [f"ini_{name}" for name in (*_ADVECTED, "hur")]
    switches = dict.fromkeys(off, 0) | dict.fromkeys(on, 1)
    for wind in ("ua", "va"):
        switches |= {f"nudging_{wind}": _WIND_NUDGING_S, f"pa_nudging_{wind}": 110_000, f"zh_nudging_{wind}": 0}
    return {name: np.int32(value) for name, value in switches.items()} | {
        "radiation": "on",
        "surface_type": "land" if series["orog"] > _SEA_LEVEL_M else "ocean",
        "surface_forcing_temp": "surface_flux" if "hfss" in series else "none",
        "surface_forcing_moisture": "surface_flux" if "hfls" in series else "none",
        "surface_forcing_wind": "none",
    }


def _about(name: str, wording: str = "{}") -> dict[str, str]:
    return {"standard_name": wording.format(_NAMES[name][0]), "units": _NAMES[name][1]}
