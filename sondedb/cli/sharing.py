"""`release` and `replay`; and `export` and `import` of `reviews` and of `history`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from sondedb import formatting
from sondedb.cli import output
from sondedb.cli.app import DatasetName, Json, Station, Workers, app, open_archive
from sondedb.cli.history import history
from sondedb.cli.reviewing import reviews
from sondedb.errors import UsageError

if TYPE_CHECKING:
    from sondedb.archive.results import Imported, Replayed

CsvFile = Annotated[Path, typer.Argument(metavar="FILE", help="CSV.")]


@app.command()
def release(
    context: typer.Context,
    dataset: DatasetName,
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A new or empty folder.")],
    metadata: Annotated[
        Path | None, typer.Option(metavar="FILE.toml", help="The title, authors, license, doi and so on.")
    ] = None,
    no_sources: Annotated[bool, typer.Option("--no-sources", help="Leave the source files out.")] = False,
    sources: Annotated[
        list[Path] | None, typer.Option(metavar="DIR", help="Look here for source files that have been moved.")
    ] = None,
    json: Json = False,
) -> None:
    """Write a dataset and its products as a citable folder that checks itself, for a data repository."""
    if no_sources and sources:
        raise UsageError("give --sources or --no-sources, not both")
    archive = open_archive(context, create=False)
    released = archive.release(dataset, folder, metadata=metadata, sources=sources or not no_sources)
    if json:
        output.print_json(released)
        return
    print(f"Released {released['dataset']} in {folder}.")
    output.print_facts(
        {
            "hash": released["hash"],
            "products": released["products"],
            "files": f"{released['files']:,} ({released['bytes'] / 1e6:,.1f} MB)",
            "source files": released["sources"],
            "cite as": released["citation"],
        }
    )


@app.command()
def replay(
    context: typer.Context,
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="What `release` wrote.")],
    sources: Annotated[
        list[Path] | None, typer.Option(metavar="DIR", help="Where the source files are, if the release has none.")
    ] = None,
    workers: Workers = None,
    json: Json = False,
) -> None:
    """Make a release's dataset and products again from its source files. Exits 1 on a difference."""
    replayed = open_archive(context).replay(folder, sources=sources or ())
    if json:
        output.print_json(replayed)
    else:
        _print_replayed(replayed)
    raise typer.Exit(0 if replayed["equal"] else 1)


@reviews.command("export")
def export_reviews(context: typer.Context, file: CsvFile, station: Station = None, json: Json = False) -> None:
    """Write the reviews as CSV, by station and time, with who made each, when and why."""
    _print_exported(open_archive(context, create=False).export_reviews(file, station=station), "review", file, json)


@reviews.command("import")
def import_reviews(context: typer.Context, file: CsvFile, json: Json = False) -> None:
    """Take in a file of reviews. Those that the archive has are skipped, and those that match nothing are listed."""
    imported = open_archive(context, create=False).import_reviews(file)
    _print_imported(imported, "review", json)
    if not json and (imported["added"] or imported["undone"]):
        print("`sondedb refresh` brings the checks, datasets and products up to date.")


@history.command("export")
def export_history(context: typer.Context, file: CsvFile, station: Station = None, json: Json = False) -> None:
    """Write the events that people entered or undid as CSV, with who, when and why."""
    _print_exported(open_archive(context, create=False).export_history(file, station=station), "event", file, json)


@history.command("import")
def import_history(context: typer.Context, file: CsvFile, json: Json = False) -> None:
    """Take in a file of events. Those that the archive has are skipped, and those that match nothing are listed."""
    _print_imported(open_archive(context, create=False).import_history(file), "event", json)


def _print_exported(count: int, noun: str, file: Path, as_json: bool) -> None:
    if as_json:
        output.print_json({"file": str(file), "rows": count})
    else:
        print(f"Wrote {formatting.count(count, noun)} to {file}.")


def _print_imported(imported: "Imported", noun: str, as_json: bool) -> None:
    if as_json:
        output.print_json(imported)
        return
    fates = [f"{imported['added']:,} added", f"{imported['present']:,} there already"]
    if imported["undone"]:
        fates.append(f"{imported['undone']:,} now undone")
    fates.append(f"{imported['unmatched']:,} unmatched")
    print(f"{formatting.count(imported['read'], noun)}: {', '.join(fates)}.")
    if imported["unmatched"]:
        print("\nThese were left out. Import the file again once their observations are loaded.")
        output.print_table(imported["unmatched_rows"], indent="  ")


def _print_replayed(replayed: "Replayed") -> None:
    import pandas as pd

    print(f"All {replayed['files']:,} files have their checksums.\n")
    table = pd.DataFrame(replayed["versions"]).rename(columns={"name": "released", "made": "here"})
    table["result"] = table["equal"].map({True: "equal", False: "DIFFERS"})
    output.print_table(table, ["released", "kind", "here", "hash", "result"])
    for version in replayed["versions"]:
        if not version["equal"]:
            print(f"\n{version['name']}")
            for difference in version["differences"]:
                print(f"  {output.text(difference)}")
            for cause in version["causes"]:
                print(f"  cause: {output.text(cause)}")
    if replayed["equal"]:
        print(f"\n{replayed['dataset']} replays: every hash is equal, and so are the products' numbers.")
