"""`fit`: the products that are fitted to a dataset."""

from typing import Annotated

import typer

from sondedb.cli.app import DatasetName, Json, group, numbers, open_archive
from sondedb.cli.products import print_made

commands = group("fit", "Fit a model to a dataset, and store it as a product.")

Name = Annotated[str | None, typer.Option(help="The product's name. [default: DATASET-METHOD]")]
By = Annotated[str | None, typer.Option(metavar="cloud,daypart", help="Groups besides `all`, or `none`.")]


@commands.command()
def eof(
    context: typer.Context,
    dataset: DatasetName,
    name: Name = None,
    by: By = None,
    heights: Annotated[
        str | None, typer.Option(metavar="M,M,...", help="Above ground. [default: the paper's 57]")
    ] = None,
    max_gap: Annotated[
        float | None, typer.Option(metavar="M", help="The widest gap to bridge. [default: 3000]")
    ] = None,
    min_profiles: Annotated[int | None, typer.Option(metavar="N", help="Skip smaller groups. [default: 30]")] = None,
    json: Json = False,
) -> None:
    """EOFs of temperature and ln(absolute humidity), after Tatarskaia et al. (1998)."""
    grid = numbers("--heights", heights) if heights else None
    parameters = {"by": by, "heights_m": grid, "max_gap_m": max_gap, "min_profiles": min_profiles}
    print_made(open_archive(context).fit("eof", dataset, name=name, **parameters), as_json=json)
