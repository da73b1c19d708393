"""The exhibits of an EOF model."""

from typing import Any

import xarray as xr

from sondedb.report import style
from sondedb.report.exhibits import Exhibit


def exhibits(data: xr.Dataset, summary: dict[str, Any], group: str) -> list[Exhibit]:
    model = data.sel(group=group)
    columns = [
        (
            title,
            [
                style.line(
                    model[f"{variable}_eof"].sel(mode=mode).values,
                    data["height"].values,
                    f"mode {mode}",
                    colour,
                    legend=first,
                )
                for mode, colour in zip(data["mode"].values[:3], style.COLOURS, strict=False)
            ],
        )
        for first, variable, title in ((True, "temperature", "temperature mode"), (False, "log_humidity", "ln a mode"))
    ]
    table = data[["n_profiles"]].to_dataframe().reset_index().rename(columns={"n_profiles": "profiles"})
    return [
        Exhibit("Groups", "The complete profiles in each group that has a model.", table),
        Exhibit(
            "Eigenprofiles",
            f"The first three modes of group {group}.",
            style.panels(columns, "height above ground (m)"),
        ),
    ]
