"""`audit`: the queue of flagged records, and why one was flagged."""

import sys
from typing import TYPE_CHECKING, Annotated, Any, cast

import typer

from sondedb import formatting
from sondedb.cli import output, sampling
from sondedb.cli.app import (
    Cloud,
    Daypart,
    End,
    Has,
    Hours,
    Json,
    Months,
    Reaches,
    Start,
    Station,
    app,
    open_archive,
    selection,
)
from sondedb.cli.records import Instrument, KindName, kind_name, record_name
from sondedb.cli.reviewing import print_reviews
from sondedb.errors import UsageError
from sondedb.observations.judgement import Status
from sondedb.observations.kinds import KINDS, SOUNDING

if TYPE_CHECKING:
    import pandas as pd

    from sondedb.archive import Archive
    from sondedb.archive.results import RecordAudit, SoundingAudit

# How much of a sounding's file is shown without --source.
_MOST_LINES = 40
_CONTEXT_LINES = 2
_OPENING_LINES = 12


@app.command()
def audit(
    context: typer.Context,
    sounding_id: Annotated[
        int | None, typer.Argument(help="One sounding, or record of --kind; without it, the queue.")
    ] = None,
    station: Station = None,
    start: Start = None,
    end: End = None,
    months: Months = None,
    hours: Hours = None,
    cloud: Cloud = None,
    daypart: Daypart = None,
    has: Has = None,
    reaches: Reaches = None,
    status: Annotated[
        list[str] | None, typer.Option("--status", metavar="STATUS", help="rejected, partial, suspect.")
    ] = None,
    check: Annotated[list[str] | None, typer.Option(metavar="NAME", help="Flagged by this check.")] = None,
    variable: Annotated[list[str] | None, typer.Option(metavar="NAME", help="With a flag on this variable.")] = None,
    reviewed: Annotated[
        bool | None, typer.Option("--reviewed/--unreviewed", help="A review stands, or one is still due.")
    ] = None,
    limit: Annotated[int | None, typer.Option(metavar="N", min=1, help="Only the N worst.")] = None,
    kind: KindName = None,
    instrument: Instrument = None,
    sample: Annotated[int | None, typer.Option(metavar="N", min=1, help="Draw N flags at random, for review.")] = None,
    seed: Annotated[int | None, typer.Option(metavar="S", min=0, help="Of --sample. [default: 0]")] = None,
    severity: Annotated[str | None, typer.Option(metavar="bad|suspect", help="With --sample: only such flags.")] = None,
    drawn: Annotated[bool, typer.Option("--drawn", help="List the flags that --sample has drawn so far.")] = False,
    source: Annotated[bool, typer.Option("--source", help="Show all of one sounding's source lines.")] = False,
    csv: Annotated[bool, typer.Option("--csv", help="Print the queue, or one sounding's flags, as CSV.")] = False,
    json: Json = False,
) -> None:
    """List the flagged records, worst first, show why one was flagged, or draw flags at random."""
    filters: dict[str, Any] = {
        "status": status,
        "check": check,
        "variable": variable,
        "reviewed": reviewed,
        "limit": limit,
    }
    filters = {name: value for name, value in filters.items() if value not in (None, [])} | selection(context)
    output.check_one_form(as_json=json, as_csv=csv)
    if sounding_id is not None and filters:
        raise UsageError("filters are for the queue: give them, or a sounding's id")
    if (sounding_id is not None) + (sample is not None) + drawn > 1:
        raise UsageError("give only one of an id, --sample and --drawn")
    if sample is None and (seed is not None or severity is not None):
        raise UsageError("--seed and --severity go with --sample")
    if sample is not None and limit is not None:
        raise UsageError("--limit takes the worst and --sample draws at random: give one of them")
    if drawn and (instrument or set(filters) - {"station"}):
        raise UsageError("--drawn is limited only by --station and --kind")

    archive = open_archive(context)
    kind = kind_name(kind, instrument)
    if sounding_id is not None:
        _show_one(archive, kind, sounding_id, all_lines=source, as_json=json, as_csv=csv)
    elif sample is not None:
        flags = archive.sample_flags(
            sample, seed=seed or 0, severity=severity, kind=kind, instrument=instrument, **filters
        )
        _show_drawn(flags, "No flag matches.", as_json=json, as_csv=csv)
    elif drawn:
        flags = archive.drawn_flags(kind=kind, **filters)
        _show_drawn(flags, "No flag has been drawn: see --sample.", as_json=json, as_csv=csv)
    else:
        _show_queue(archive, kind, instrument, filters, as_json=json, as_csv=csv)


def _show_queue(
    archive: "Archive", kind: str, instrument: str | None, filters: dict[str, Any], *, as_json: bool, as_csv: bool
) -> None:
    queue = archive.audit_queue(kind=kind, instrument=instrument, **filters)
    if as_json or as_csv:
        output.print_data(queue, as_json=as_json, as_csv=as_csv)
    elif kind != SOUNDING.name:
        columns = ["id", "station", "time", "instrument", "status", "reason"]
        if queue["instrument"].isna().all():
            columns.remove("instrument")
        output.print_table(queue, columns, empty=f"No flagged {KINDS[kind].plural} match.")
    else:
        empty = "No flagged sounding matches." if filters else "Nothing is flagged."
        if queue.empty and not archive.soundings(status=Status.UNCHECKED, limit=1).empty:
            empty += " Some soundings have not been checked: run `sondedb qc`."
        output.print_table(queue, ["id", "station", "time", "status", "reason"], empty=empty)
        other_kinds = [name for name in archive.flagged_kinds() if name != SOUNDING.name]
        if other_kinds:
            print(
                f"Other instruments have flags too: see --kind {formatting.listed(other_kinds, 'or')}.", file=sys.stderr
            )


def _show_drawn(flags: "pd.DataFrame", empty: str, *, as_json: bool, as_csv: bool) -> None:
    if as_json or as_csv:
        output.print_data(flags, as_json=as_json, as_csv=as_csv)
    else:
        sampling.print_drawn(flags, empty)


def _show_one(archive: "Archive", kind: str, record_id: int, *, all_lines: bool, as_json: bool, as_csv: bool) -> None:
    record = archive.audit(record_id) if kind == SOUNDING.name else archive.audit_record(kind, record_id)
    if as_json:
        output.print_json(record)
    elif as_csv:
        output.print_csv(record["flags"])
    elif kind == SOUNDING.name:
        _print_audit(cast("SoundingAudit", record), all_lines=all_lines)
    else:
        _print_record(cast("RecordAudit", record), all_lines=all_lines)


def _print_record(record: "RecordAudit", *, all_lines: bool) -> None:
    print(record_name(record["kind"], record["id"]).capitalize())
    output.print_facts(
        {
            "station": record["station"],
            "time": record["time"],
            "status": record["status"],
            "reason": record["reason"],
            "levels": len(record["profile"]) or None,
            "source": _source(record),
        }
    )
    print("\nValues")
    for name, value in record["values"].items():
        print(f"  {name} = {output.text(value)}")  # by the names that --variable takes
    print("\nFlags")
    columns = ["severity", "check_name", "variable", "value", "threshold", "message"]
    if len(record["profile"]):
        columns[3:3] = ["first_level", "last_level"]
    empty = "None: it has not been checked." if record["status"] == Status.UNCHECKED else "None."
    output.print_table(record["flags"], columns, empty=empty, indent="  ")
    _print_source(record["source_lines"].assign(level=None), all_lines=all_lines)
    print("\nReviews")
    print_reviews(record["reviews"], "None.", indent="  ")


def _source(record: "SoundingAudit | RecordAudit") -> str:
    place = f"{record['source_file']}, line {record['line']}"
    return f"{place} (retracted)" if record["source_state"] == "retracted" else place


def _print_audit(sounding: "SoundingAudit", *, all_lines: bool) -> None:
    status = sounding["status"]
    if sounding["mostly_untested"] and status == Status.GOOD:
        status += ", but mostly untested"
    preferred = None
    if sounding["launch_id"] != sounding["id"]:
        preferred = f"sounding {sounding['launch_id']}, which is the preferred copy"
    print(f"Sounding {sounding['id']}")
    output.print_facts(
        {
            "station": sounding["station"],
            "time": sounding["time"],
            "status": status,
            "reason": sounding["reason"],
            "levels": sounding["levels"],
            "cloud_class": sounding["cloud_class"],
            "daypart": sounding["daypart"],
            "source": _source(sounding),
            "same launch as": preferred,
            "checks": sounding["coverage"],
            "tested by": ", ".join(sounding["tested"]),
            "not tested by": ", ".join(sounding["untested"]),
        }
    )
    _print_flags(sounding)
    if all_lines or not sounding["flags"].empty:
        _print_source(sounding["source_lines"], all_lines=all_lines)
    print("\nReviews")
    print_reviews(sounding["reviews"], "None.", indent="  ")


def _print_flags(sounding: "SoundingAudit") -> None:
    flags = sounding["flags"]
    print("\nFlags")
    columns = ["severity", "check_name", "variable", "bottom_hpa", "top_hpa", "value", "threshold", "message"]
    if flags["review"].notna().any():
        columns.insert(1, "review")
    empty = "None: it has not been checked." if sounding["status"] == Status.UNCHECKED else "None."
    output.print_table(flags.round({"value": 1, "threshold": 1}), columns, empty=empty, indent="  ")
    if flags["proposal"].notna().any() and not sounding["repairs"]:
        print(f"  To accept the proposed value: sondedb review {sounding['id']} repair --reason TEXT")


def _print_source(lines: "pd.DataFrame", *, all_lines: bool) -> None:
    """The lines of the flagged layers, marked, with a few on each side; for flags on no one layer, the first few."""
    if lines.empty:
        return
    is_flagged = lines["level"].notna()
    if all_lines:
        shown = lines
    elif is_flagged.any():
        is_near = is_flagged.rolling(2 * _CONTEXT_LINES + 1, center=True, min_periods=1).max() > 0
        shown = lines[is_near][:_MOST_LINES]
    else:
        shown = lines[:_OPENING_LINES]

    if len(shown) == len(lines):
        print("\nSource")
    else:
        print(f"\nSource ({len(shown)} of {len(lines):,} lines; --source shows all)")
    for row, step in zip(shown.index, shown.index.diff(), strict=True):
        if step > 1:
            print("      ...")
        mark = ">" if is_flagged[row] else " "
        print(f"  {mark} {lines['line'][row]:>7}  {output.text(lines['text'][row])}".rstrip())
