"""`product list`, `show`, `lineage` and `reproduce`; `export`, `figures` and `report`."""

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from sondedb import formatting
from sondedb.cli import output
from sondedb.cli.app import Csv, DatasetName, Json, ProductName, app, group, open_archive

if TYPE_CHECKING:
    import pandas as pd

    from sondedb.archive.results import LineageNode, ProductDifferences, ProductVersion

commands = group("product", "List stored products, compare them, trace them to their files, and compute them again.")


@commands.command("list")
def list_(context: typer.Context, csv: Csv = False, json: Json = False) -> None:
    """List every version of every product, and which are stale or have a newer one."""
    print_versions(open_archive(context).products(), as_json=json, as_csv=csv, empty="There are no products.")


@commands.command()
def show(context: typer.Context, name: ProductName, json: Json = False) -> None:
    """Show a product's summary, what made it, and whether it is stale."""
    product = open_archive(context).product(name)
    if json:
        output.print_json(product)
        return
    _print_product(product)
    print("\nParameters")
    output.print_facts(product["parameters"])
    print("\nProvenance")
    output.print_facts(
        {
            "inputs": [f"{source['name']} ({output.text(source['hash'], 'hash')})" for source in product["inputs"]],
            "made": "{created_at} UTC by {created_by}, sondedb {software}".format_map(product),
            "libraries": product["libraries"],
            "command": product["command"],
            "hash": product["hash"],
            "stale": "yes: " + "; ".join(product["stale_reasons"]) if product["stale"] else "no",
            "method changed": "; ".join(product["method_changes"]),
            "warnings": "; ".join(product["summary"]["warnings"]),
        }
    )


@commands.command()
def diff(
    context: typer.Context,
    old: Annotated[str, typer.Argument(help="A version; alone, it is compared with the one before it.")],
    new: Annotated[str | None, typer.Argument(help="The version to compare it with.")] = None,
    csv: Annotated[bool, typer.Option("--csv", help="Print only the arrays that differ, as CSV.")] = False,
    json: Json = False,
) -> None:
    """Say how far a result moved: its settings, inputs, summary and arrays."""
    moved = open_archive(context).diff_products(old, new)
    if csv:
        output.print_data(moved["arrays"], as_json=json, as_csv=csv)
    elif json:
        output.print_json(moved)
    else:
        _print_differences(moved)


@commands.command()
def lineage(context: typer.Context, name: ProductName, json: Json = False) -> None:
    """Trace a product or dataset back to its files."""
    tree = open_archive(context).lineage(name)
    if json:
        output.print_json(tree)
    else:
        _print_node(tree, "", "")


@commands.command()
def reproduce(context: typer.Context, name: ProductName, json: Json = False) -> None:
    """Compute a product again from its pinned inputs. Exits 1 on a difference."""
    outcome = open_archive(context).reproduce(name)
    if json:
        output.print_json(outcome)
    elif outcome["reproduced"]:
        largest = "{largest_difference:.1g} (tolerance {tolerance:g})".format_map(outcome)
        print(f"{outcome['product']} reproduces: the largest relative difference in its arrays is {largest}.")
    else:
        arrays = output.text(outcome["differences"])
        print(f"{outcome['product']} differs by more than {outcome['tolerance']:g} in: {arrays}.")
    raise typer.Exit(0 if outcome["reproduced"] else 1)


@app.command()
def export(
    context: typer.Context,
    name: Annotated[str, typer.Argument(help="A dataset or product: NAME or NAME@VERSION.")],
    file: Annotated[Path, typer.Argument(help="Ends in .nc, .csv or .parquet.")],
    dephy: Annotated[
        bool, typer.Option("--dephy", help="Write an objective analysis as a DEPHY single-column forcing file.")
    ] = False,
    run: Annotated[str | None, typer.Option(help="With --dephy, for a sensitivity set: the run to write.")] = None,
    levels: Annotated[
        str | None, typer.Option(metavar="standard|P,P,...", help="Put a dataset on these pressure levels, in hPa.")
    ] = None,
    json: Json = False,
) -> None:
    """Write a dataset or product as CF netCDF, CSV or Parquet."""
    version = open_archive(context).export(name, file, dephy=dephy, run=run, levels=levels)
    if json:
        output.print_json({"name": version, "file": str(file)})
    else:
        print(f"Wrote {version} to {file}.")


@app.command()
def figures(
    context: typer.Context,
    name: ProductName,
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="It is made if need be.")],
    file_format: Annotated[Literal["png", "svg", "pdf"], typer.Option("--format", help="Of the figures.")] = "png",
    group: Annotated[str, typer.Option(metavar="NAME", help="The group to show, such as clear/night.")] = "all",
    tables_only: Annotated[bool, typer.Option("--tables-only", help="No figures, so no extra is needed.")] = False,
    json: Json = False,
) -> None:
    """Write a product's figures as files for a paper, and its tables as CSV."""
    files = open_archive(context).figures(name, folder, format=file_format, group=group, tables_only=tables_only)
    output.print_table(files, ["kind", "file"], as_json=json)


@app.command()
def report(context: typer.Context, dataset: DatasetName, file: Path) -> None:
    """Write the report on a dataset and its products, as one HTML file, or as PDF if FILE ends in .pdf.

    The name of a product gives the report on that product alone.
    """
    open_archive(context).report(dataset, file)
    print(f"Wrote {file}.")


def print_versions(versions: "pd.DataFrame", *, as_json: bool, as_csv: bool, empty: str) -> None:
    """A list of datasets or products. For people, one column says what has become of each."""
    if not (as_json or as_csv):
        states = [_state(version) for version in versions.to_dict("records")]
        versions = versions.drop(columns=["newest", "superseded", "stale", "method_changed"]).assign(state=states)
    output.print_table(versions, as_json=as_json, as_csv=as_csv, empty=empty)


def _state(version: Mapping[Any, Any]) -> str:
    notes = []
    if version["stale"]:
        notes.append("stale")
    if version["method_changed"]:
        notes.append("method changed")
    if version["superseded"]:
        notes.append(f"newer: @{version['newest']}")
    return ", ".join(notes) or "current"


def _print_differences(moved: "ProductDifferences") -> None:
    from sondedb.figures.labels import nested_keys

    print(f"From {moved['old']} to {moved['new']}")
    tables = {"Settings": moved["settings"], "Inputs": moved["inputs"], "Summary": moved["summary"]}
    for title, table in tables.items():
        print(f"\n{title}")
        facts = {}
        for key, old, new in table.to_numpy():
            label = key if title == "Inputs" else nested_keys(key)
            facts[label] = f"{_value(old, key)} -> {_value(new, key)}"
        if facts:
            output.print_facts(facts)
        else:
            print("  No change.")

    arrays = moved["arrays"]
    print(f"\nArrays: {len(arrays):,} differ, {moved['unchanged_arrays']:,} do not")
    is_in_one = arrays["note"].isin(["only in the new", "only in the old"])
    unpaired = {str(note): rows["array"].tolist() for note, rows in arrays[is_in_one].groupby("note")}
    arrays = arrays[~is_in_one]
    if len(arrays):
        shown = arrays.assign(
            rms=[_rounded(value) for value in arrays["rms_difference"]],
            largest=[_rounded(value) for value in arrays["largest_difference"]],
            at=arrays["at"].fillna(arrays["note"]),
        )
        columns = ["array", "compared", "changed", "gained", "lost", "rms", "largest", "units", "at"]
        output.print_table(shown, columns, indent="  ")
    output.print_facts(unpaired)


def _value(value: Any, name: str) -> str:
    return output.text(value, name) or "none"


def _rounded(difference: float) -> float:
    return float(f"{difference:.3g}")


def print_made(product: "ProductVersion", *, as_json: bool) -> None:
    """What every command that stores a product prints."""
    if as_json:
        output.print_json(product)
    else:
        print("Stored a new version." if product["new"] else "Unchanged: no new version.")
        _print_product(product)


def print_summary(reference: str, method: str, summary: dict[str, Any]) -> None:
    print(f"\nProduct {reference} ({method})")
    output.print_facts({name: value for name, value in summary.items() if name != "warnings"})


def _print_product(product: "ProductVersion") -> None:
    print_summary(f"{product['name']}@{product['version']}", product["method"], product["summary"])


def _print_node(node: "LineageNode", branch: str, trunk: str) -> None:
    """A node's line begins with `branch`, and the lines of the nodes below it with `trunk`."""
    notes = [node["kind"], output.text(node["hash"], "hash")]
    if "records" in node:
        notes.append(formatting.count(node["records"], "record"))
    if node.get("state") == "retracted":
        notes.append("retracted")
    print(f"{branch}{output.text(node['name'])}  ({', '.join(notes)})")
    for child in node["inputs"][:-1]:
        _print_node(child, trunk + "|- ", trunk + "|  ")
    if node["inputs"]:
        _print_node(node["inputs"][-1], trunk + "`- ", trunk + "   ")
