"""What `audit` and the review commands share: choosing a kind of record, and naming a record."""

from typing import Annotated

import typer

from sondedb.errors import UsageError
from sondedb.observations.kinds import KINDS, SOUNDING, WATER

KindName = Annotated[
    str | None, typer.Option("--kind", metavar="KIND", help=f"{', '.join(KINDS)}. [default: {SOUNDING.name}]")
]
Instrument = Annotated[
    str | None,
    typer.Option(metavar="NAME", help="gnss or mwr; with --kind, any instrument, satellite channel or profiler mode."),
]


def kind_name(kind: str | None, instrument: str | None) -> str:
    if kind is None and instrument is None:
        return SOUNDING.name
    if kind is None and instrument not in ("gnss", "mwr"):
        raise UsageError(f"--instrument {instrument} needs --kind; only gnss and mwr do not")
    return WATER.name if kind is None else kind


def record_name(kind: str, record_id: int) -> str:
    return f"sounding {record_id}" if kind == SOUNDING.name else f"{kind} record {record_id}"
