"""`fit`: the products that are fitted to a dataset."""

from typing import Annotated, Any

import typer

from sondedb.cli.app import DatasetName, Json, group, numbers, open_archive
from sondedb.cli.products import print_made

commands = group("fit", "Fit a model to a dataset, and store it as a product.")


def _metres(summary: str) -> Any:
    return typer.Option(metavar="M", help=summary)


Name = Annotated[str | None, typer.Option(help="The product's name. [default: DATASET-METHOD]")]
By = Annotated[
    str | None, typer.Option(metavar="cloud,daypart", help="Groups besides `all`, or `none`. [default: both]")
]
ByNone = Annotated[str | None, typer.Option(metavar="cloud,daypart", help="Groups besides `all`. [default: none]")]
Heights = Annotated[str | None, typer.Option(metavar="M,M,...", help="Above ground. [default: the paper's 57]")]
MaxGap = Annotated[float | None, _metres("The widest gap to bridge. [default: 3000]")]
MinProfiles = Annotated[int | None, typer.Option(metavar="N", help="Skip smaller groups. [default: 30]")]


@commands.command()
def climatology(
    context: typer.Context,
    dataset: DatasetName,
    name: Name = None,
    by: By = None,
    vertical: Annotated[
        str | None, typer.Option(metavar="pressure|height", help="The levels' kind. [default: pressure]")
    ] = None,
    levels: Annotated[
        str | None, typer.Option(metavar="A,B,...", help="hPa, or m above ground. [default: standard levels]")
    ] = None,
    max_gap: MaxGap = None,
    min_profiles: Annotated[int | None, typer.Option(metavar="N", help="Skip smaller groups. [default: 10]")] = None,
    json: Json = False,
) -> None:
    """Statistics by month, season and group; completeness, trends and breaks."""
    _fit(context, vertical=vertical, levels=_listed("--levels", levels), max_gap_m=max_gap)


@commands.command()
def eof(
    context: typer.Context,
    dataset: DatasetName,
    name: Name = None,
    by: By = None,
    heights: Heights = None,
    max_gap: MaxGap = None,
    min_profiles: MinProfiles = None,
    json: Json = False,
) -> None:
    """EOFs of temperature and ln(absolute humidity), after Tatarskaia et al. (1998)."""
    _fit(context, heights_m=_listed("--heights", heights), max_gap_m=max_gap)


@commands.command()
def scorecard(
    context: typer.Context,
    dataset: DatasetName,
    name: Name = None,
    by: ByNone = None,
    heights: Heights = None,
    max_gap: MaxGap = None,
    min_profiles: MinProfiles = None,
    seed: Annotated[int | None, typer.Option(metavar="S", help="[default: 0]")] = None,
    draws: Annotated[int | None, typer.Option(metavar="N", help="Profiles by each method. [default: 20000]")] = None,
    json: Json = False,
) -> None:
    """Compare `joint` and `paper` synthesis with real soundings, on held-out years."""
    _fit(context, heights_m=_listed("--heights", heights), max_gap_m=max_gap, seed=seed, draws=draws)


@commands.command()
def wind(
    context: typer.Context,
    dataset: DatasetName,
    name: Name = None,
    by: ByNone = None,
    strong: Annotated[
        float | None, typer.Option(metavar="M/S", help="A strong jet exceeds this. [default: 25.72, or 50 kt]")
    ] = None,
    jet_between: Annotated[
        str | None, typer.Option(metavar="M,M", help="Where to seek the jet, above ground. [default: 5000,16000]")
    ] = None,
    minimum_below: Annotated[float | None, _metres("Seek the lowest temperature below this. [default: 22000]")] = None,
    max_gap: Annotated[float | None, _metres("The widest gap to bridge. [default: 4000]")] = None,
    min_profiles: MinProfiles = None,
    json: Json = False,
) -> None:
    """The similarity model of wind and temperature under a jet, after Virtser et al."""
    between = _listed("--jet-between", jet_between)
    _fit(context, strong_ms=strong, jet_between_m=between, minimum_below_m=minimum_below, max_gap_m=max_gap)


@commands.command()
def water(
    context: typer.Context,
    dataset: DatasetName,
    name: Name = None,
    by: ByNone = None,
    levels: Annotated[
        str | None, typer.Option(metavar="HPA,HPA,...", help="[default: 1000,850,700,500,400,300]")
    ] = None,
    min_profiles: MinProfiles = None,
    json: Json = False,
) -> None:
    """Estimators of the humidity profile from precipitable water, after Lipton et al. (1983)."""
    _fit(context, levels_hpa=_listed("--levels", levels))


def _listed(option: str, given: str | None) -> list[float] | None:
    return numbers(option, given) if given else None


def _fit(context: typer.Context, **parameters: Any) -> None:
    """The command's name is its method's. The options that all of them have are read from the context."""
    given = context.params
    shared = {name: given[name] for name in ("name", "by", "min_profiles")}
    product = open_archive(context).fit(str(context.info_name), given["dataset"], **shared, **parameters)
    print_made(product, as_json=given["json"])
