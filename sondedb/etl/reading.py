"""What a reader is given and what it gives back.

A reader is a generator. It yields batches of records, a `Refusal` for each record that it cannot take, a `Site` for
what the file says about a station (before that station's records), and a `Notice` for anything that the user should
know. It raises `FileRefused` if nothing in the file can be trusted. Every record needs `station`, `line` and `time`,
and `last_line` if it spans several; in a binary file, `line` is the record's number.
"""

import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, fields
from datetime import datetime
from typing import Any, TypeAlias

from sondedb.errors import FileRefused, UsageError
from sondedb.etl.sources import Source
from sondedb.numerics.hashing import canonical_json
from sondedb.observations.batch import Batch
from sondedb.observations.stations import Site


@dataclass(frozen=True)
class Refusal:
    line: int
    reason: str
    text: str | None = None


@dataclass(frozen=True)
class Notice:
    message: str


Item: TypeAlias = Batch | Refusal | Site | Notice


@dataclass(frozen=True)
class Options:
    """What the user supplies where a file lacks it. The loader applies `station`, `position` and `sonde_type`."""

    station: str | None = None
    position: tuple[float, ...] | None = None
    """Latitude, longitude and, if known, elevation in metres."""
    time: datetime | None = None
    month: str | None = None
    """YYYY-MM."""
    units: Mapping[str, str] = field(default_factory=dict)
    sonde_type: str | None = None
    points: tuple[tuple[str, float, float], ...] = ()
    """For a `sampled` reader: the code, latitude and longitude of each station that the archive can place."""

    def __post_init__(self) -> None:
        place = self.position
        if place is not None and not (len(place) in (2, 3) and abs(place[0]) <= 90 and -180 <= place[1] <= 360):
            raise UsageError(f"{place} is not a position: give latitude (-90..90), longitude (-180..360) and metres")
        if self.month is not None and not re.fullmatch(r"\d{4}-(0[1-9]|1[0-2])", self.month):
            raise UsageError(f"{self.month!r} is not a month: write 2019-07")
        if self.station is not None and not self.station.strip():
            raise UsageError("the station's identifier is empty")

    def identity(self) -> str:
        """As JSON, which with the file's hash and the reader's version identifies a load."""
        given: dict[str, Any] = {option.name: getattr(self, option.name) for option in fields(self)}
        return canonical_json({name: value for name, value in given.items() if value})

    def station_or(self, found: str | None) -> str:
        """The user's station, else the one found in the file, else a refusal that says how to give one."""
        if station := self.station or found:
            return station
        raise FileRefused("it does not say which station it is from: give --station ID")


@dataclass(frozen=True)
class Reader:
    name: str
    """What `--format` takes."""
    title: str
    version: int
    """Raise it when the same file would give other records."""
    detect: Callable[[Source], bool]
    read: Callable[[Source, Options], Iterator[Item]]
    text: bool = True
    """Whether the file has lines, which the archive then keeps for `audit`."""
    sampled: bool = False
    """Whether the file is a scene, to be sampled around `Options.points`. Such files are loaded after the others."""
    uses_name: bool = False
    """Whether it may take a station or a date from the file's name, which is then part of a load's identity."""
