"""`refresh`."""

from typing import TYPE_CHECKING, Annotated

import typer

from sondedb import formatting
from sondedb.cli import output
from sondedb.cli.app import Csv, Json, Scheduler, Workers, app, open_archive

if TYPE_CHECKING:
    import pandas as pd


@app.command()
def refresh(
    context: typer.Context,
    names: Annotated[
        list[str] | None,
        typer.Argument(metavar="NAME", help="Only these, what is made from them, and what those need."),
    ] = None,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Only say what is due, and why.")] = False,
    workers: Workers = None,
    scheduler: Scheduler = None,
    csv: Csv = False,
    json: Json = False,
) -> None:
    """Make stale datasets and products current, with their stored settings. Exits 1 if one cannot be made."""
    output.check_one_form(as_json=json, as_csv=csv)
    rows = open_archive(context, create=False).refresh(names or (), dry_run=dry_run)
    if json or csv:
        output.print_data(rows, as_json=json, as_csv=csv)
    elif rows.empty:
        print("Nothing is stale.")
    elif dry_run:
        output.print_table(rows.assign(due=rows["old"], why=rows["reasons"].map("; ".join)), ["due", "kind", "why"])
        print(f"\n{len(rows):,} would be made again.")
    else:
        _print_outcomes(rows)
    raise typer.Exit(1 if rows["error"].notna().any() else 0)


def _print_outcomes(rows: "pd.DataFrame") -> None:
    from sondedb.figures.labels import nested_keys

    has_failed = rows["error"].notna()
    shown = rows.assign(
        was=rows["old"],
        now=["@" + new.rpartition("@")[2] if new else outcome for new, outcome in rows[["new", "outcome"]].to_numpy()],
        what_moved=rows["moved"].map(nested_keys, na_action="ignore").where(~has_failed, rows["error"]),
    )
    output.print_table(shown, ["was", "now", "what_moved"])
    made = rows.loc[rows["outcome"] == "refreshed", "kind"]
    counts = [formatting.count(int((made == kind).sum()), kind) for kind in ("dataset", "product")]
    print(f"\nRefreshed {formatting.listed(counts)}. `dataset diff NAME` and `product diff NAME` say more.")
    if has_failed.any():
        print(f"Not refreshed: {formatting.listed(rows.loc[has_failed, 'name'].tolist())}.")
