"""`history`: the dated events of a station."""

from typing import Annotated

import typer

from sondedb import formatting
from sondedb.cli import output
from sondedb.cli.app import Csv, Json, Station, group, open_archive

_MOST_OF_OTHER_STATIONS = 200
"""With more events than this of stations that the archive lacks, the table leaves them out: IGRA lists thousands."""

history = group("history", "A station's dated events: changes of sonde, software, site and schedule.")


@history.command()
def add(
    context: typer.Context,
    station: Annotated[str, typer.Argument(metavar="STATION", help="By any alias.")],
    at: Annotated[str, typer.Option(metavar="DATE", help="UTC. Only the year or month, if no more is known.")],
    event: Annotated[str, typer.Option(metavar="KIND", help="sonde, software, site, schedule or other.")],
    note: Annotated[str, typer.Option(metavar="TEXT", help="What happened, and how it is known.")],
    sonde_type: Annotated[str | None, typer.Option(metavar="TYPE", help="With sonde: the type from then on.")] = None,
    hours: Annotated[
        str | None, typer.Option(metavar="0,12", help="With schedule: the hours from then on, or none.")
    ] = None,
    in_use: Annotated[bool, typer.Option("--in-use", help="It says what was in use, and is no change.")] = False,
    json: Json = False,
) -> None:
    """Add an event to a station's history."""
    archive = open_archive(context)
    event_id = archive.add_event(
        station, at, event, note=note, sonde_type=sonde_type, hours=hours, is_change=not in_use
    )
    events = archive.history(station)
    added = events[events["id"] == event_id].to_dict("records")[0]
    if json:
        output.print_json(added)
    else:
        print(f"Event {event_id} is in the history of {output.text(added['station'])}.")


@history.command("list")
def list_events(
    context: typer.Context,
    stations: Annotated[list[str] | None, typer.Argument(metavar="STATION", help="[default: all]")] = None,
    station: Station = None,
    undone: Annotated[bool, typer.Option("--undone", help="Also the events that were undone.")] = False,
    csv: Csv = False,
    json: Json = False,
) -> None:
    """The events in force: entered, read from IGRA's metadata file, or derived from the soundings' sonde types."""
    from sondedb.figures.observations.history import readable

    chosen = [*(stations or ()), *(station or ())]
    events = open_archive(context).history(chosen, undone=undone)
    if json or csv:
        output.print_data(events, as_json=json, as_csv=csv)
        return
    others = int((~events["in_archive"]).sum())
    hide_others = not chosen and others > _MOST_OF_OTHER_STATIONS
    if hide_others:
        events = events[events["in_archive"]]
    output.print_table(readable(events), empty="No events. Add one with `sondedb history add`.")
    if hide_others:
        print(f"\n{others:,} more are of stations that the archive does not hold. Name one to see its events.")


@history.command()
def undo(
    context: typer.Context,
    event_id: list[int],
    reason: Annotated[str, typer.Option(metavar="TEXT", help="Why, for the record.")] = "",
    json: Json = False,
) -> None:
    """Cancel events. They stay on record."""
    archive = open_archive(context)
    event_ids = archive.undo_event(event_id, reason=reason)
    if json:
        events = archive.history(undone=True)
        output.print_json(events[events["id"].isin(event_ids)])
    else:
        print(f"{formatting.count(len(event_ids), 'event')} undone.")
