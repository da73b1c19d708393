"""`dataset create`, `list`, `show` and `diff`."""

from typing import TYPE_CHECKING, Annotated

import typer

from sondedb.cli import output
from sondedb.cli.app import (
    Cloud,
    Csv,
    DatasetName,
    Daypart,
    End,
    Has,
    Hours,
    Json,
    Months,
    Reaches,
    Start,
    Station,
    Statuses,
    group,
    open_archive,
    selection,
)
from sondedb.cli.products import print_versions
from sondedb.observations.judgement import Status

if TYPE_CHECKING:
    import pandas as pd

    from sondedb.archive.results import DatasetVersion

commands = group("dataset", "Freeze, list and compare versioned datasets.")

_EXCLUSIONS_SHOWN = 30


@commands.command()
def create(
    context: typer.Context,
    name: str,
    station: Station = None,
    start: Start = None,
    end: End = None,
    months: Months = None,
    hours: Hours = None,
    cloud: Cloud = None,
    daypart: Daypart = None,
    has: Has = None,
    reaches: Reaches = None,
    status: Statuses = None,
    json: Json = False,
) -> None:
    """Freeze a selection as the next version of NAME, unless nothing has changed."""
    dataset = open_archive(context).create_dataset(name, **selection(context))
    if json:
        output.print_json(dataset)
    else:
        print("Created a new version." if dataset["new"] else "Unchanged: no new version.")
        print_dataset(dataset)


@commands.command("list")
def list_(context: typer.Context, csv: Csv = False, json: Json = False) -> None:
    """List every version of every dataset, and which are stale or have a newer one."""
    print_versions(open_archive(context).datasets(), as_json=json, as_csv=csv, empty="There are no datasets.")


@commands.command()
def show(
    context: typer.Context,
    name: DatasetName,
    every: Annotated[bool, typer.Option("--all", help="List every exclusion.")] = False,
    csv: Annotated[bool, typer.Option("--csv", help="Print only the exclusions, as CSV.")] = False,
    json: Json = False,
) -> None:
    """Show a version: its hash, its counts, and why each sounding was left out."""
    archive = open_archive(context)
    dataset = archive.dataset(name)
    exclusions = archive.exclusions(dataset)
    if csv:
        output.print_data(exclusions, as_json=json, as_csv=csv)
        return
    if json:
        output.print_json({**dataset, "exclusions": exclusions})
        return
    print_dataset(dataset)
    if len(exclusions):
        _print_exclusions(exclusions, every)


@commands.command()
def diff(
    context: typer.Context,
    old: Annotated[str, typer.Argument(help="A version; alone, it is compared with the one before it.")],
    new: Annotated[str | None, typer.Argument(help="The version to compare it with.")] = None,
    csv: Csv = False,
    json: Json = False,
) -> None:
    """List the soundings that were added, removed or changed, and why."""
    output.print_table(
        open_archive(context).diff(old, new), as_json=json, as_csv=csv, empty="The members are the same."
    )


def print_dataset(dataset: "DatasetVersion") -> None:
    excluded = f"{dataset['excluded']:,}"
    if dataset["exclusion_causes"]:
        excluded += f" ({output.text(dataset['exclusion_causes'])})"
    limits = [f"{name} {output.text(value)}" for name, value in dataset["selection"].items()]
    corrections = []
    without_effect = []
    for correction in dataset["correction"] or ():
        if correction["corrected"]:
            corrections.append("{method} ({corrected:,} soundings of {of}, by {product})".format_map(correction))
        else:
            without_effect.append("{method} ({product} changed no sounding of {of})".format_map(correction))
    period = f"from {output.text(dataset['first'])} to {output.text(dataset['last'])} UTC"
    print(f"\nDataset {dataset['name']}@{dataset['version']}")
    output.print_facts(
        {
            "members": f"{dataset['members']:,}, {period}",
            "excluded": excluded,
            "selection": "; ".join(limits) or "everything",
            "corrected by": "; ".join(corrections),
            "unchanged by": "; ".join(without_effect),
            "statuses": dataset["statuses"],
            "cloud_classes": dataset["cloud_classes"],
            "dayparts": dataset["dayparts"],
            "hash": dataset["hash"],
            "stale": "; ".join(dataset.get("stale_reasons", [])),
        }
    )


def _print_exclusions(exclusions: "pd.DataFrame", every: bool) -> None:
    print("\nLeft out")
    rejected_first = exclusions.sort_values("cause", key=lambda causes: causes != Status.REJECTED, kind="stable")
    shown = rejected_first if every else rejected_first[:_EXCLUSIONS_SHOWN]
    output.print_table(shown, ["id", "station", "time", "cause", "reason"], indent="  ")
    if len(shown) < len(exclusions):
        print(f"  and {len(exclusions) - len(shown):,} more, which --all lists")
