"""`review` and `reviews`: a person's verdicts on what the checks found."""

import re
import sys
from typing import TYPE_CHECKING, Annotated, Any

import typer

from sondedb import formatting
from sondedb.arguments import as_words
from sondedb.cli import output, sampling
from sondedb.cli.app import Csv, Json, Station, app, group, numbers, open_archive
from sondedb.cli.records import Instrument, KindName, kind_name, record_name
from sondedb.errors import UsageError
from sondedb.observations.judgement import Status
from sondedb.observations.kinds import KINDS, SOUNDING

if TYPE_CHECKING:
    import pandas as pd


Reason = Annotated[str, typer.Option(metavar="TEXT", help="Why, for the record.")]
Variable = Annotated[
    str | None,
    typer.Option(metavar="NAME", help="pressure, height, temperature, humidity or wind; or a field of another kind."),
]
Layer = Annotated[str | None, typer.Option(metavar="BOTTOM,TOP", help="In hPa; one pressure for one level.")]

_DUE_AFTER_REVIEW = {"cloud": "`sondedb qc` and `sondedb classify`", "water": "`sondedb qc`"}

reviews = group("reviews", "The history of reviews, undoing them, and reviews of a period.")


@app.command()
def review(
    context: typer.Context,
    sounding_id: Annotated[list[str], typer.Argument(metavar="ID", help="Soundings, or records of --kind.")],
    verdict: Annotated[str, typer.Argument(metavar="accept|reject|repair")],
    reason: Reason,
    variable: Variable = None,
    layer: Layer = None,
    kind: KindName = None,
    instrument: Annotated[str | None, typer.Option(metavar="gnss|mwr", help="The same as --kind water.")] = None,
) -> None:
    """Record a person's verdict, which overrides the checks. `repair` accepts the values that the flags propose."""
    record_ids = _ids(sounding_id)
    archive = open_archive(context)
    kind = kind_name(kind, instrument)
    for record_id in record_ids:
        if instrument and (kind == SOUNDING.name or archive.audit_record(kind, record_id)["instrument"] != instrument):
            raise UsageError(f"{record_name(kind, record_id)} is not from the instrument {instrument}")
    review_ids = archive.review(record_ids, verdict, reason=reason, variable=variable, layer=_layer(layer), kind=kind)
    for record_id, review_id in zip(record_ids, review_ids, strict=True):
        record = archive.audit(record_id) if kind == SOUNDING.name else archive.audit_record(kind, record_id)
        print(f"Review {review_id} is recorded; {record_name(kind, record_id)} is now {record['status']}.")
    _say_what_is_due(kind)


@reviews.command("list")
def list_reviews(context: typer.Context, csv: Csv = False, json: Json = False) -> None:
    """Every review, oldest first."""
    history = open_archive(context).reviews()
    if json or csv:
        output.print_data(history, as_json=json, as_csv=csv)
    else:
        print_reviews(history, "Nothing has been reviewed.")


@reviews.command()
def period(
    context: typer.Context,
    station: Annotated[str, typer.Argument(help="By any alias.")],
    verdict: Annotated[str, typer.Argument(metavar="accept|reject")],
    start: Annotated[str, typer.Option("--from", metavar="TIME", help="The first date or time, UTC.")],
    end: Annotated[str, typer.Option("--to", metavar="TIME", help="The last date or time, included.")],
    reason: Reason,
    variable: Variable = None,
    layer: Layer = None,
    kind: KindName = None,
    instrument: Instrument = None,
) -> None:
    """Review all a station's soundings, or other records, between two times, also those that are loaded later."""
    archive = open_archive(context)
    kind = kind_name(kind, instrument)
    review_id = archive.review_period(
        station,
        start,
        end,
        verdict,
        reason=reason,
        variable=variable,
        layer=_layer(layer),
        kind=kind,
        instrument=instrument,
    )
    covered = archive.audit_queue(
        status=list(Status), kind=kind, instrument=instrument, station=station, start=start, end=end
    )
    plural = KINDS[kind].plural
    print(f"Review {review_id} is recorded; it covers {formatting.count(len(covered), plural[:-1], plural)} now.")
    if covered.empty and kind == SOUNDING.name:
        print("It is of soundings alone. For another instrument, give --kind.", file=sys.stderr)
    _say_what_is_due(kind)


@reviews.command()
def undo(
    context: typer.Context,
    review_id: list[int],
    reason: Annotated[str, typer.Option(metavar="TEXT", help="Why, for the record.")] = "",
) -> None:
    """Cancel reviews. They stay in the history."""
    archive = open_archive(context)
    cancellations = archive.undo_review(review_id, reason=reason)
    print(f"{formatting.count(len(cancellations), 'review')} undone.")
    history = archive.reviews()
    for kind in history.loc[history["id"].isin(cancellations), "kind"].unique():
        _say_what_is_due(kind)


@reviews.command()
def overturned(
    context: typer.Context,
    station: Station = None,
    kind: KindName = None,
    by_station: Annotated[bool, typer.Option("--by-station", help="The share of false flags at each station.")] = False,
    csv: Csv = False,
    json: Json = False,
) -> None:
    """For each check, how many flags were reviewed and overturned, and the share of false ones among those drawn."""
    archive = open_archive(context)
    if json or csv:
        read = archive.false_flags if by_station else archive.overturns
        output.print_data(read(station=station, kind=kind), as_json=json, as_csv=csv)
    elif by_station:
        sampling.print_estimates(archive.false_flags(station=station, kind=kind), ["station", "check", "among"])
    else:
        sampling.print_overturns(
            archive.overturns(station=station, kind=kind), archive.false_flags(station=station, kind=kind)
        )


def _ids(given: list[str]) -> list[int]:
    """Each once, from words that may be lists with commas."""
    words = as_words(given)
    if not words or not all(re.fullmatch(r"\d{1,40}", word) for word in words):
        raise UsageError(
            f"give one or more ids and then the verdict, as in `review 12 15 reject`, not {' '.join(given)!r}"
        )
    return list(dict.fromkeys(map(int, words)))


def _say_what_is_due(kind: str) -> None:
    if kind in _DUE_AFTER_REVIEW:
        print(f"Soundings nearby are judged against these records: run {_DUE_AFTER_REVIEW[kind]}.", file=sys.stderr)


def _layer(given: str | None) -> tuple[float | None, float | None]:
    if given is None:
        return None, None
    pressures = numbers("--layer", given)
    if len(pressures) > 2:
        raise UsageError(f"--layer takes one pressure in hPa, or a bottom and a top, not {given!r}")
    return max(pressures), min(pressures)


def print_reviews(history: "pd.DataFrame", empty: str, indent: str = "") -> None:
    subjects = [_subject(review) for review in formatting.as_json_value(history)]
    table = history.assign(of=subjects, undone_by=history["undone_by"].astype(object))
    columns = ["id", "created_at", "created_by", "verdict", "of", "undone_by", "reason"]
    output.print_table(table, columns, empty=empty, indent=indent)


def _subject(review: dict[str, Any]) -> str:
    """What a review is of, such as `sounding 20, humidity, 700-500 hPa`."""
    if review["undoes_id"]:
        return f"review {review['undoes_id']}"
    if review["record_id"]:
        parts = [record_name(review["kind"], review["record_id"])]
    else:
        parts = [f"{review['station']} {output.text(review['start_time'])} to {output.text(review['end_time'])}"]
        if review["kind"] != SOUNDING.name:
            parts.append(KINDS[review["kind"]].plural)
    if review["instrument"]:
        parts.append(review["instrument"])
    if review["variable"]:
        parts.append(review["variable"])
    if review["bottom_hpa"] is not None or review["top_hpa"] is not None:
        parts.append(f"{output.text(review['bottom_hpa'])}-{output.text(review['top_hpa'])} hPa")
    return ", ".join(parts)
