"""Iowa State's ASOS/METAR download: decoded reports as CSV, usually with the raw METAR in the last column."""

import csv
import math
import re
from collections.abc import Iterator
from datetime import UTC, datetime, tzinfo
from typing import Any
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from sondedb.errors import FileRefused
from sondedb.etl import sky, text
from sondedb.etl.reading import Item, Options, Reader, Refusal
from sondedb.etl.sources import Source
from sondedb.observations import units
from sondedb.observations.batch import Batch
from sondedb.observations.kinds import CLOUD

_HEADER = re.compile(r'^"?station"?([,;\t]) *"?valid', re.MULTILINE | re.IGNORECASE)
_MISSING = {"", "M", "null", "NA", "NaN"}
_NUMBERS = {
    "lat": ("latitude", (1, 0)),
    "lon": ("longitude", (1, 0)),
    "elevation": ("elevation_m", (1, 0)),
    "tmpf": ("temperature_k", units.conversion("F", "K")),
    "tmpc": ("temperature_k", units.conversion("C", "K")),
    "dwpf": ("dewpoint_k", units.conversion("F", "K")),
    "dwpc": ("dewpoint_k", units.conversion("C", "K")),
    "mslp": ("sea_level_pressure_hpa", (1, 0)),
    "sknt": ("wind_speed_ms", units.conversion("kt", "m/s")),
    "drct": ("wind_direction_deg", (1, 0)),
}
_NOT_OBSERVED = re.compile(r" (?:RMK|TEMPO|BECMG|INTER|NOSIG|FM\d{4})\b")
_ONLY_IN_METAR = re.compile(r"\b(?:CAVOK|NSC|NCD|CLR|SKC)\b")
_METAR_TIME = re.compile(r"\b\d\d(\d\d)(\d\d)Z\b")
_ROWS_AT_ONCE = 20_000


def detect(source: Source) -> bool:
    return bool(_HEADER.search(text.head(source)))


def read(source: Source, options: Options) -> Iterator[Item]:
    names: list[str] = []
    zone: tzinfo | None = None
    rows, separator = [], ","
    for number, line in text.lines(source):
        if line.startswith("#"):
            if "Time Zone" in line:
                zone = _zone(number, line.partition("->")[2].strip())
        elif header := _HEADER.match(line):  # joined downloads repeat it
            separator = header[1]
            names = [name.strip(' "').lower() for name in line.split(separator)]
        elif line.strip(" ,;\t"):
            try:
                rows.append(_report(_cells(line, separator, names), zone) | {"line": number})
            except (ValueError, OverflowError, csv.Error) as error:
                yield Refusal(number, str(error), line)
            if len(rows) == _ROWS_AT_ONCE:
                yield Batch.from_rows(CLOUD, rows)
                rows = []
    if rows:
        yield Batch.from_rows(CLOUD, rows)


def _zone(line: int, name: str) -> tzinfo:
    try:
        return UTC if name in ("UTC", "Etc/UTC") else ZoneInfo(name)
    except (ZoneInfoNotFoundError, ValueError, OSError):
        raise FileRefused(f"line {line}: the time zone {name!r} is not known") from None


def _cells(line: str, separator: str, names: list[str]) -> dict[str, str]:
    """The cells that have a value, by column."""
    if not names:
        raise ValueError("this line comes before the line of column names")
    cells = next(csv.reader([line], delimiter=separator)) if '"' in line else line.split(separator)
    if len(cells) != len(names):
        raise ValueError(f"the line has {len(cells)} cells, but there are {len(names)} columns")
    return {name: cell for name, cell in zip(names, map(str.strip, cells), strict=True) if cell not in _MISSING}


def _report(cells: dict[str, str], zone: tzinfo | None) -> dict[str, Any]:
    if "station" not in cells:
        raise ValueError("the station is missing")
    metar = cells.get("metar", "")
    report: dict[str, Any] = {"station": cells["station"], "time": _time(cells, zone, metar), "text": metar or None}
    for column, (name, (scale, offset)) in _NUMBERS.items():
        if column in cells:
            report[name] = round(_number(cells, column) * scale + offset, 4)
    groups = []
    for layer in "1234":
        word = cells.get(f"skyc{layer}", "").upper()
        if word in sky.WORDS:
            base = _number(cells, f"skyl{layer}") * units.FOOT_M if f"skyl{layer}" in cells else math.nan
            groups.append((word, round(base, 2)))
        elif word.strip("/"):
            raise ValueError(f"skyc{layer} is {word!r}, which is not a sky condition")
    observed = _NOT_OBSERVED.split(metar, 1)[0]
    groups += [(word, math.nan) for word in _ONLY_IN_METAR.findall(observed)]
    return report | sky.sky_fields(groups) | ({"correction": 1} if " COR " in f" {observed} " else {})


def _number(cells: dict[str, str], column: str) -> float:
    try:
        value = float(cells[column].replace(",", "."))
    except ValueError:
        value = math.nan
    if not math.isfinite(value):
        raise ValueError(f"{column} is {cells[column]!r}, which is not a number")
    return value


def _time(cells: dict[str, str], zone: tzinfo | None, metar: str) -> datetime:
    given = cells.get("valid") or cells.get("valid(utc)", "")
    try:
        time = datetime.fromisoformat(given)
    except ValueError:
        raise ValueError(f"valid is {given!r}, which is not a time such as 2010-01-31 23:30") from None
    if time.tzinfo or zone not in (None, UTC):
        return time.replace(tzinfo=time.tzinfo or zone).astimezone(UTC).replace(tzinfo=None)
    stamp = _METAR_TIME.search(metar) if zone is None else None
    if stamp and int(stamp[1]) != time.hour and int(stamp[2]) == time.minute:
        raise ValueError(f"valid is {given}, but the METAR says {stamp[0]}: download the file with times in UTC")
    return time


READER = Reader("asos", "Iowa State ASOS/METAR CSV", 1, detect, read)
