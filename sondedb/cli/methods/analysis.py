"""`analyze`, which makes an objective analysis and its sensitivity set."""

from pathlib import Path
from typing import Annotated

import typer

from sondedb.cli.app import Json, app, open_archive
from sondedb.cli.products import print_made
from sondedb.errors import UsageError


@app.command()
def analyze(
    context: typer.Context,
    config: Annotated[Path | None, typer.Argument(metavar="CONFIG.toml", help="The settings.")] = None,
    dataset: Annotated[str | None, typer.Option(help="In place of the file's `dataset`.")] = None,
    name: Annotated[str | None, typer.Option(help="In place of the file's `name`. [default: DATASET-analysis]")] = None,
    settings: Annotated[
        list[str] | None,
        typer.Option("--set", metavar="KEY=VALUE", help="Change a setting, as in grid.step_hpa=50. May be repeated."),
    ] = None,
    json: Json = False,
) -> None:
    """Vertical velocity and advective forcing from an array of soundings, after Zhang et al. (2001)."""
    if config is None and dataset is None:
        raise UsageError("give a TOML file of settings, or --dataset")
    analysis = open_archive(context).analyze(config, dataset=dataset, name=name, settings=settings or ())
    print_made(analysis, as_json=json)
    if analysis["sensitivity"] and not json:
        print()
        print_made(analysis["sensitivity"], as_json=False)
