"""Fitting the model: for each group, the mean profiles and the EOFs of temperature and of ln a."""

from collections import Counter
from itertools import pairwise
from typing import Annotated, Any

import numpy as np
import pandas as pd
import xarray as xr
from pydantic import Field, field_validator

from sondedb.analysis.eof.grid import PAPER_HEIGHTS_M, on_heights
from sondedb.analysis.groups import By, groups
from sondedb.analysis.inputs import Inputs
from sondedb.analysis.method import Method, Parameters, Result
from sondedb.errors import TooFewProfiles
from sondedb.numerics.eof import Eofs, decompose

_UNITS = {"temperature": ("K", "K2"), "log_humidity": ("1", "1")}
_LABELS = {"temperature": "temperature", "log_humidity": "ln(absolute humidity / 1 g m-3)"}


class EofParameters(Parameters):
    by: By = ("cloud", "daypart")
    heights_m: tuple[Annotated[float, Field(ge=0)], ...] = tuple(map(float, PAPER_HEIGHTS_M))
    max_gap_m: Annotated[float, Field(gt=0)] = 3000.0
    min_profiles: Annotated[int, Field(ge=2)] = 30

    @field_validator("heights_m")
    @classmethod
    def _rising(cls, heights: tuple[float, ...]) -> tuple[float, ...]:
        if not 2 <= len(heights) <= 1000 or any(upper <= lower for lower, upper in pairwise(heights)):
            raise ValueError("give 2 to 1000 heights, each above the one before")
        return heights


def fit(inputs: Inputs, parameters: EofParameters) -> Result:
    dataset, heights = inputs.dataset, np.array(parameters.heights_m)
    parts = [on_heights(piece, heights, parameters.max_gap_m) for piece in dataset.pieces(["dewpoint_k", "rh_pct"])]
    fault = np.concatenate([part.fault for part in parts])
    samples = {
        "temperature": np.concatenate([part.temperature_k for part in parts]),
        "log_humidity": np.concatenate([part.log_humidity for part in parts]),
    }
    complete = {name: rows & (fault == "") for name, rows in groups(dataset.members, parameters.by).items()}
    counts = {name: int(rows.sum()) for name, rows in complete.items()}
    fitted = [name for name, count in counts.items() if count >= parameters.min_profiles]
    left_out = Counter(fault[fault != ""].tolist())
    if not fitted:
        causes = "".join(f"; {count} with {cause}" for cause, count in left_out.items())
        found = f"{dataset.version} has {counts['all']} complete profiles"
        raise TooFewProfiles(f"{found}, and a model needs {parameters.min_profiles}{causes}")
    models = {variable: [decompose(values[complete[name]]) for name in fitted] for variable, values in samples.items()}
    data = _as_dataset(models, fitted, [counts[name] for name in fitted], heights)
    data["launch_time"] = (
        "member",
        dataset.members.times(),
        {"long_name": "nominal time of each member of the dataset"},
    )
    data["left_out"] = ("member", fault, {"long_name": "why the member is not in the model; empty if it is"})
    skipped = {name: count for name, count in counts.items() if name not in fitted}
    warnings = [
        f"skipped, with fewer than {parameters.min_profiles} profiles: "
        + ", ".join(f"{name} ({count})" for name, count in skipped.items())
    ]
    summary = {
        "profiles": counts["all"],
        "left_out": dict(left_out),
        "groups": {name: counts[name] for name in fitted},
        "skipped_groups": skipped,
        **{f"{variable}_eigenvalues": eofs[0].eigenvalues[:5].round(3) for variable, eofs in models.items()},
    }
    return Result(data, summary, warnings * bool(skipped), {"eof_mode": _mode_table(data)})


def _as_dataset(models: dict[str, list[Eofs]], names: list[str], counts: list[int], heights: Any) -> xr.Dataset:
    variables: dict[str, Any] = {"n_profiles": ("group", counts, {"long_name": "profiles in the group"})}
    for variable, eofs in models.items():
        label, (unit, squared) = _LABELS[variable], _UNITS[variable]
        eigenvalues = np.array([model.eigenvalues for model in eofs])
        variables |= {
            f"{variable}_mean": (
                ("group", "height"),
                [model.mean for model in eofs],
                {"long_name": f"mean {label}", "units": unit},
            ),
            f"{variable}_eigenvalue": (
                ("group", "mode"),
                eigenvalues,
                {"long_name": f"variance of each mode of {label}", "units": squared},
            ),
            f"{variable}_eof": (
                ("group", "mode", "height"),
                [model.modes for model in eofs],
                {"long_name": f"eigenprofiles of {label}", "units": "1"},
            ),
        }
    height = {"standard_name": "height", "long_name": "height above ground", "units": "m", "positive": "up"}
    coordinates = {"group": names, "mode": np.arange(1, len(heights) + 1), "height": ("height", heights, height)}
    return xr.Dataset(variables, coordinates, {"title": "EOF model of temperature and humidity profiles"})


def _mode_table(data: xr.Dataset) -> pd.DataFrame:
    tables = []
    for variable in _UNITS:
        eigenvalue = data[f"{variable}_eigenvalue"]
        columns = {
            "n_profiles": data["n_profiles"],
            "eigenvalue": eigenvalue,
            "cumulative_fraction": eigenvalue.cumsum("mode") / eigenvalue.sum("mode"),
        }
        tables.append(xr.Dataset(columns).to_dataframe().reset_index().assign(variable=variable))
    return pd.concat(tables).rename(columns={"group": "group_name"})


def _command(dataset: str, name: str, parameters: EofParameters) -> list[str]:
    words = ["fit", "eof", dataset, "--name", name, "--by", ",".join(parameters.by) or "none"]
    changed = parameters.model_dump(exclude_defaults=True, exclude={"by"})
    for option, key in (("--heights", "heights_m"), ("--max-gap", "max_gap_m"), ("--min-profiles", "min_profiles")):
        if key in changed:
            words += [option, ",".join(f"{value:g}" for value in np.atleast_1d(changed[key]))]
    return words


METHOD = Method(
    "eof",
    1,
    "Temperature and the logarithm of absolute humidity are interpolated linearly to heights above the ground and "
    "decomposed separately into empirical orthogonal functions of their covariance (Tatarskaia et al. 1998). A profile "
    "that does not cover the whole grid is left out, with the reason.",
    EofParameters,
    fit,
    _command,
)
