"""`fit eof`, and `synthesize` and `project`, which use its model. `synthesize` takes a wind model too."""

from pathlib import Path
from typing import Annotated

import typer

from sondedb import formatting
from sondedb.cli import output
from sondedb.cli.app import DatasetName, Json, ProductName, app, open_archive
from sondedb.cli.methods.common import (
    ByBoth,
    Group,
    Heights,
    MaxGap,
    MinProfiles,
    Name,
    fit,
    fit_and_print,
    option,
    optional_numbers,
)
from sondedb.cli.tuning import import_xarray_alone


@fit.command()
def eof(
    context: typer.Context,
    dataset: DatasetName,
    name: Name = None,
    by: ByBoth = None,
    heights: Heights = None,
    max_gap: MaxGap = None,
    min_profiles: MinProfiles = None,
    json: Json = False,
) -> None:
    """EOFs of temperature and ln(absolute humidity), after Tatarskaia et al. (1998)."""
    settings = {
        "by": by,
        "heights_m": optional_numbers("--heights", heights),
        "max_gap_m": max_gap,
        "min_profiles": min_profiles,
    }
    fit_and_print(context, "eof", settings)


@app.command()
def synthesize(
    context: typer.Context,
    product: ProductName,
    n: Annotated[int, option("N", "How many profiles.", "-n")],
    out: Annotated[Path, option("FILE", "Ends in .nc, .csv or .parquet.")],
    seed: Annotated[int | None, option("S", "[default: a new one, which is printed]")] = None,
    method: Annotated[str, option("joint|paper", "Ours, or the paper's equations.")] = "joint",
    group: Group = "all",
    modes: Annotated[int | None, option("K", "Only the leading modes. [default: all]")] = None,
    noise_temperature: Annotated[float | None, option("K", "Add instrument noise of this spread.")] = None,
    noise_humidity: Annotated[float | None, option("%RH", "The same, for an EOF model.")] = None,
    noise_wind: Annotated[float | None, option("M/S", "The same, for a wind model.")] = None,
    json: Json = False,
) -> None:
    """Draw synthetic profiles from an EOF or a wind model."""
    import_xarray_alone()
    written = open_archive(context).synthesize_to(
        out,
        product,
        n,
        seed=seed,
        method=method,
        group=group,
        modes=modes,
        noise_k=noise_temperature,
        noise_rh_pct=noise_humidity,
        noise_ms=noise_wind,
    )
    if json:
        output.print_json(written)
    else:
        origin = "{model} (group {group}, method {method}, seed {seed})".format_map(written)
        print(f"Wrote {formatting.count(n, 'profile')} from {origin} to {out}.")


@app.command()
def project(
    context: typer.Context,
    product: ProductName,
    sounding_id: int,
    modes: Annotated[int | None, option("K", "How many modes. [default: 5]")] = None,
    group: Group = "all",
    json: Json = False,
) -> None:
    """Expand a sounding in an EOF model's eigenprofiles, and reconstruct it."""
    projection = open_archive(context).project(product, sounding_id, modes=modes, group=group)
    by_mode = projection.drop_dims("height").to_dataframe().reset_index()
    by_height = projection.drop_dims("mode").to_dataframe().reset_index()
    if json:
        output.print_json({"modes": by_mode, "profile": by_height})
        return
    for table in (by_mode, by_height):
        output.print_table(table.round(2).rename(columns=_abbreviated))
        print()


def _abbreviated(column: str) -> str:
    return column.replace("temperature", "T").replace("log_humidity", "ln a")
