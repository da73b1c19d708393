"""`db`: care of the archive."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from sondedb import formatting
from sondedb.cli import output
from sondedb.cli.app import Json, group, open_archive

if TYPE_CHECKING:
    from sondedb.archive.results import Verification

commands = group("db", "Upgrade, verify, back up and copy the archive.")


@commands.command()
def upgrade(context: typer.Context, json: Json = False) -> None:
    """Bring an older archive up to this release, after a backup. Any other command does so too."""
    outcome = open_archive(context, create=False).upgrade()
    if json:
        output.print_json(outcome)
    else:
        when = "now" if outcome["backup"] else "already"
        print(f"{outcome['archive']} is {when} in the current format, {outcome['format']}.")


@commands.command()
def verify(context: typer.Context, json: Json = False) -> None:
    """Recompute every hash and count. Exits 1 if any is wrong."""
    verification = open_archive(context, create=False).verify()
    if json:
        output.print_json(verification)
    else:
        _print_verification(verification)
    raise typer.Exit(0 if verification["ok"] else 1)


@commands.command()
def backup(context: typer.Context, file: Path) -> None:
    """Write the archive to a new SQLite file and verify that, even while the archive is in use."""
    open_archive(context, create=False).backup(file)
    print(f"Wrote and verified {file}; open it with --db.")


@commands.command()
def copy(context: typer.Context, url: Annotated[str, typer.Argument(help="An empty archive: a path or URL.")]) -> None:
    """Copy the archive, with every id and hash, to SQLite or PostgreSQL."""
    print(f"Copied to {open_archive(context, create=False).copy(url)}.")


def _print_verification(verification: "Verification") -> None:
    for problem in verification["problems"]:
        print(output.text(problem))
    if not verification["ok"]:
        finding = formatting.count(len(verification["problems"]), "problem")
    elif verification["files"]:
        finding = "The archive is sound"
    else:
        finding = "The archive is empty"
    verified = [
        formatting.count(verification["files"], "file"),
        formatting.count(verification["records"], "record"),
        formatting.count(verification["datasets"], "dataset"),
        formatting.count(verification["products"], "product"),
    ]
    print(f"{finding}: {', '.join(verified)}.")
    if verification["unfinished_loads"]:
        print("A load is unfinished. Nothing of it shows, and if it has stopped the next load clears it away.")
