"""`curate`, `load`, `retract`, and the history of loads."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from sondedb import formatting
from sondedb.cli import datasets, output, products
from sondedb.cli.app import (
    Cloud,
    Csv,
    Daypart,
    End,
    Has,
    Hours,
    Json,
    Months,
    Reaches,
    Scheduler,
    Start,
    Station,
    Statuses,
    Workers,
    app,
    numbers,
    open_archive,
    selection,
)
from sondedb.cli.tuning import import_xarray_alone
from sondedb.errors import UsageError

if TYPE_CHECKING:
    import pandas as pd

    from sondedb.archive import Archive
    from sondedb.archive.results import Climatology

# As text, since an empty Path is the current folder.
Paths = Annotated[list[str], typer.Argument(metavar="PATH", help="Files, folders, gz and zip.")]


@app.command()
def curate(
    context: typer.Context,
    paths: Paths,
    name: Annotated[
        str, typer.Option(help="The dataset's name; the products are NAME-eof, -climatology, -normals.")
    ] = "curated",
    report: Annotated[Path | None, typer.Option(metavar="FILE", help="Write the HTML report here.")] = None,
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
    qc_rules: Annotated[
        Path | None, typer.Option(metavar="FILE", help="As `qc --rules`. [default: as last time]")
    ] = None,
    cloud_rules: Annotated[
        Path | None, typer.Option(metavar="FILE", help="As `classify --rules`. [default: as last time]")
    ] = None,
    per_station: Annotated[
        bool, typer.Option("--per-station", help="A dataset NAME-CODE, a model and a report for each station.")
    ] = False,
    workers: Workers = None,
    scheduler: Scheduler = None,
    json: Json = False,
) -> None:
    """Load, check, classify, freeze a dataset, fit its models and write the report."""
    import_xarray_alone()
    archive = open_archive(context)
    curated = archive.curate(
        paths,
        name=name,
        report=report,
        per_station=per_station,
        qc_rules=qc_rules,
        cloud_rules=cloud_rules,
        **selection(context),
    )
    files = curated["files"]
    if json:
        climatologies = [_described(archive, climatology) for climatology in curated["climatologies"]]
        if per_station:
            output.print_json({"files": files, "climatologies": climatologies})
        else:
            output.print_json({"files": files, **climatologies[0]})
    else:
        print_loaded(files)
        for climatology in curated["climatologies"]:
            _print_climatology(archive, climatology)
    exit_if_refused(files)


@app.command()
def load(
    context: typer.Context,
    paths: Paths,
    format: Annotated[str | None, typer.Option(metavar="F", help="The format, if it is not detected.")] = None,
    station: Annotated[str | None, typer.Option(metavar="ID", help="The station that the records are from.")] = None,
    position: Annotated[
        str | None, typer.Option(metavar="LAT,LON[,M]", help="Its position, if the file has none.")
    ] = None,
    time: Annotated[str | None, typer.Option(help="The time (UTC), if the file has none.")] = None,
    month: Annotated[str | None, typer.Option(metavar="YYYY-MM", help="For reports that give only the day.")] = None,
    unit: Annotated[
        list[str] | None, typer.Option(metavar="COLUMN=UNIT", help="A column's unit. May be repeated.")
    ] = None,
    sonde_type: Annotated[str | None, typer.Option(metavar="TYPE", help="The sonde, if the file does not say.")] = None,
    priority: Annotated[
        int | None,
        typer.Option(metavar="N", help="Of several copies of a launch, a dataset takes the highest. [default: 0]"),
    ] = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    json: Json = False,
) -> None:
    """Load files. The format is detected, and loading a file again adds nothing."""
    units = _units(unit or [])
    files = open_archive(context).load(
        paths,
        format=format,
        station=station,
        position=numbers("--position", position) if position else None,
        time=time,
        month=month,
        units=units,
        sonde_type=sonde_type,
        priority=priority,
    )
    print_loaded(files, as_json=json)
    exit_if_refused(files)


@app.command()
def retract(
    context: typer.Context,
    file: Annotated[str, typer.Argument(help="Its path, name or number in `sondedb loads`; or a folder.")],
    reason: Annotated[str, typer.Option(metavar="TEXT", help="Why, for the record.")],
) -> None:
    """Withdraw a load from all later work. Frozen versions keep their members."""
    for withdrawn in open_archive(context).retract(file, reason=reason).itertuples():
        kept = withdrawn.kept_by_other_files
        also = f"; {kept:,} more stay, as other files hold them too" if kept else ""
        records = formatting.count(withdrawn.records_loaded - kept, "record")
        print(f"Retracted {output.text(withdrawn.name)}: {records} withdrawn{also}.")


@app.command()
def loads(context: typer.Context, csv: Csv = False, json: Json = False) -> None:
    """List every file that has been loaded, and what became of it."""
    history = open_archive(context).loads()
    shown = history.rename(columns=lambda name: name.removeprefix("records_"))
    shown["message"] = shown["retraction_reason"].fillna(shown["message"])
    columns = ["id", "name", "format", "state", "read", "loaded", "duplicate", "refused", "created_at", "message"]
    if history["priority"].any():
        columns.insert(columns.index("read"), "priority")
    output.print_table(
        history if json or csv else shown, columns, as_json=json, as_csv=csv, empty="Nothing has been loaded."
    )


@app.command()
def refused(
    context: typer.Context,
    file: Annotated[str | None, typer.Argument(help="Only this file's.")] = None,
    csv: Csv = False,
    json: Json = False,
) -> None:
    """List the refused records, each with its file, line and cause."""
    records = open_archive(context).refused(file)
    output.print_table(
        records, ["file", "line", "reason"], as_json=json, as_csv=csv, empty="No record has been refused."
    )


def print_loaded(files: "pd.DataFrame", *, as_json: bool = False) -> None:
    if as_json:
        output.print_json(files)
        return
    states = ", ".join(f"{number:,} {state}" for state, number in files["state"].value_counts().items())
    print(f"{formatting.count(len(files), 'file')}: {states}.")
    records = ", ".join(f"{files[fate].sum():,} {fate}" for fate in ("loaded", "duplicate", "refused"))
    print(f"{formatting.count(files['read'].sum(), 'record')} read: {records}.")
    empty_files = files.loc[files["state"] == "empty", "file"].tolist()
    if empty_files:
        output.print_facts({"empty": empty_files})


def exit_if_refused(files: "pd.DataFrame") -> None:
    if (files["state"] == "refused").any():
        raise typer.Exit(1)


def _units(assignments: list[str]) -> dict[str, str]:
    units = {}
    for assignment in assignments:
        column, equals, unit = assignment.rpartition("=")
        if not equals:
            raise UsageError(f"--unit takes COLUMN=UNIT, not {assignment!r}")
        units[column] = unit
    return units


def _described(archive: "Archive", climatology: "Climatology") -> dict[str, object]:
    """With the whole description of its dataset and of its models in place of their names."""
    return {
        "dataset": archive.dataset(climatology["dataset"]),
        "product": archive.product(climatology["product"]) if climatology["product"] else None,
        "climatology": archive.product(climatology["climatology"]) if climatology["climatology"] else None,
        "normals": archive.product(climatology["normals"]) if climatology["normals"] else None,
        "report": climatology["report"],
    }


def _print_climatology(archive: "Archive", climatology: "Climatology") -> None:
    datasets.print_dataset(archive.dataset(climatology["dataset"], staleness=False))
    made = {"eof": climatology["product"], "climatology": climatology["climatology"], "normals": climatology["normals"]}
    for method, product in made.items():
        if product:
            products.print_summary(product, method, archive.product_summary(product))
    if climatology["report"]:
        print(f"\nReport: {climatology['report']}")
