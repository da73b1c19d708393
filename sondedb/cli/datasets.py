"""`dataset create`, `list`, `show` and `diff`."""

from typing import Annotated, Any

import typer

from sondedb.cli import output
from sondedb.cli.app import (
    Cloud,
    DatasetName,
    Daypart,
    End,
    Hours,
    Json,
    Months,
    Start,
    Station,
    group,
    open_archive,
    selection,
)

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
def list_(context: typer.Context, json: Json = False) -> None:
    """List every version of every dataset."""
    output.print_table(open_archive(context).datasets(), as_json=json, empty="There are no datasets.")


@commands.command()
def show(
    context: typer.Context,
    name: DatasetName,
    every: Annotated[bool, typer.Option("--all", help="List every exclusion.")] = False,
    json: Json = False,
) -> None:
    """Show a version: its hash, its counts, and why each sounding was left out."""
    archive = open_archive(context)
    dataset, exclusions = archive.dataset(name), archive.exclusions(name)
    if json:
        output.print_json(dataset | {"exclusions": exclusions})
        return
    print_dataset(dataset)
    if len(exclusions):
        print("\nLeft out")
        rejected_first = exclusions.sort_values("cause", key=lambda causes: causes != "rejected", kind="stable")
        shown = rejected_first if every else rejected_first[:_EXCLUSIONS_SHOWN]
        output.print_table(shown, ["id", "station", "time", "cause", "reason"], indent="  ")
        if len(shown) < len(exclusions):
            print(f"  and {len(exclusions) - len(shown):,} more, which --all lists")


@commands.command()
def diff(
    context: typer.Context,
    old: Annotated[str, typer.Argument(help="A version; alone, it is compared with the one before it.")],
    new: Annotated[str | None, typer.Argument(help="The version to compare it with.")] = None,
    json: Json = False,
) -> None:
    """List the soundings that were added, removed or changed, and why."""
    output.print_table(open_archive(context).diff(old, new), as_json=json, empty="The members are the same.")


def print_dataset(dataset: dict[str, Any]) -> None:
    print(f"\nDataset {dataset['name']}@{dataset['version']}")
    causes, first, last = (output.text(dataset[name]) for name in ("exclusion_causes", "first", "last"))
    output.print_facts(
        {
            "members": f"{dataset['members']:,}, from {first} to {last} UTC",
            "excluded": f"{dataset['excluded']:,}" + f" ({causes})" * bool(causes),
            "selection": "; ".join(f"{name} {output.text(value)}" for name, value in dataset["selection"].items())
            or "everything",
            "corrected by": "; ".join(
                "{method} ({corrected:,} soundings of {of}, by {product})".format_map(layer)
                for layer in dataset["correction"] or ()
            ),
            **{name: dataset[name] for name in ("statuses", "cloud_classes", "dayparts", "hash")},
            "stale": "; ".join(dataset["stale_reasons"]),
        }
    )
