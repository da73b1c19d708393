"""`qc`, `classify`, `audit` and `review`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from sondedb.cli import output
from sondedb.cli.app import Json, Scheduler, Station, Workers, app, open_archive, selection

Rules = Annotated[Path | None, typer.Option(metavar="FILE", help="TOML rules in place of the defaults.")]


@app.command()
def qc(
    context: typer.Context,
    rules: Rules = None,
    station: Station = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    json: Json = False,
) -> None:
    """Check the stations whose records or rules have changed."""
    _print_run(open_archive(context).qc(rules=rules, station=station), "flags", "statuses", json)


@app.command()
def classify(
    context: typer.Context,
    rules: Rules = None,
    station: Station = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    json: Json = False,
) -> None:
    """Give each launch its cloud class, and day or night."""
    _print_run(open_archive(context).classify(rules=rules, station=station), "classes", "cloud_classes", json)


@app.command()
def audit(
    context: typer.Context,
    sounding_id: Annotated[int | None, typer.Argument(help="One sounding; without it, the queue.")] = None,
    station: Station = None,
    json: Json = False,
) -> None:
    """List the flagged soundings, worst first, or show why one was flagged."""
    archive = open_archive(context)
    if sounding_id is None:
        queue = archive.audit_queue(**selection(context))
        output.print_table(
            queue, ["id", "station", "time", "status", "reason"], as_json=json, empty="Nothing is flagged."
        )
    elif json:
        output.print_json(archive.audit(sounding_id))
    else:
        found = archive.audit(sounding_id)
        output.print_facts(
            {name: found[name] for name in ("id", "station", "time", "status", "reason", "source_file", "line")}
        )
        output.print_table(found["flags"], ["check_name", "variable", "severity", "bottom_hpa", "top_hpa", "message"])


@app.command()
def review(
    context: typer.Context,
    sounding_id: int,
    verdict: Annotated[str, typer.Argument(metavar="accept|reject")],
    reason: Annotated[str, typer.Option(metavar="TEXT", help="Why, for the record.")],
) -> None:
    """Record a person's verdict, which overrides the checks."""
    (review_id,) = open_archive(context).review(sounding_id, verdict, reason=reason)
    print(f"Review {review_id} is recorded.")


def _print_run(run: dict[str, Any], stored: str, counts: str, as_json: bool) -> None:
    if as_json:
        output.print_json(run)
        return
    if run["run"] is None:
        print("Nothing has changed since the last run.")
    else:
        stations = output.count(len(run["stations"]), "station")
        print(f"Run {run['run']}: {stations}; {run['added']:,} {stored} added, {run['ended']:,} ended.")
    output.print_facts({"soundings": run[counts]})
