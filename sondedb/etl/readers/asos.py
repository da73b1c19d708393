"""Iowa State's ASOS/METAR download: decoded reports as CSV or TSV, usually with the raw METAR in the last column.

It takes the sky layers, temperature, dew point, sea-level pressure, wind and position. CAVOK, NSC, NCD and COR show
only in the `metar` column, so download that too; a file with that column and no sky columns is decoded from it. Times
must be UTC, or in the zone that the file's head names. It has met real files.

`pandas.read_csv` would read a sound download, but gives no line numbers to refuse or audit a report by, and would not
follow the changes of columns and time zone in downloads that were joined.
"""

import csv
import math
import re
from collections.abc import Callable, Iterator, Sequence
from datetime import UTC, datetime, tzinfo
from functools import lru_cache, partial
from typing import Any, TypeVar
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

import numpy as np
import pandas as pd

from sondedb.errors import FileRefused
from sondedb.etl.parsing import sky, text
from sondedb.etl.parsing.codes import fm15
from sondedb.etl.parsing.line_records import NUMBER
from sondedb.etl.reading import Options, Reader, ReaderOutput, Refusal
from sondedb.etl.sources import Source
from sondedb.numerics.types import Ints
from sondedb.observations import units
from sondedb.observations.batch import Batch
from sondedb.observations.kinds import CLOUD

Cell = TypeVar("Cell")

_HEADER = re.compile(
    r"^(?=(?:.*[,;\t])?\W*station\W*(?:[,;\t]|$))(?=.*\b(?:skyc1|metar|tmp[fc])\b)(?=.*\bvalid\b).*?([,;\t])",
    re.MULTILINE | re.IGNORECASE,
)
_MISSING = {"", "M", "NULL", "NA", "NAN", "N/A"}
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
_SKY_COLUMNS = [f"{name}{layer}" for layer in "1234" for name in ("skyc", "skyl")]
_ONLY_IN_METAR = re.compile(r" (CAVOK|NSC|NCD|CLR|SKC|COR|CC[A-Z])\b")
_METAR_TIME = re.compile(r" (\d\d)(\d\d)(\d\d)Z\b")
_SPREADSHEET_TIME = re.compile(r"(\d+)([/.-])(\d+)\2(\d+),? (\d\d?):(\d\d)(?::00)? ?([AP]M)?", re.ASCII | re.IGNORECASE)
_ROWS_AT_ONCE = 20_000


def detect(source: Source) -> bool:
    return any(_HEADER.match(line) for line in text.head(source).split("\n", 30)[:30] if len(line) < 2000)


def read(source: Source, options: Options) -> Iterator[ReaderOutput]:
    names: list[str] = []
    zone: tzinfo | None = None
    rows: dict[int, list[str]] = {}
    separator = ","
    for number, line in text.lines(source):
        if line.startswith(("#", '"#')):
            if "Time Zone" in line and (named := _zone(number, line.partition("->")[2].strip(' ",;\t'))) != zone:
                yield from _Rows(names, rows, zone).items()
                zone, rows = named, {}
        elif len(line) < 2000 and "valid" in line.lower() and (header := _HEADER.match(line)):
            columns = [name.strip(' "').lower().removesuffix("(utc)") for name in line.split(header[1])]
            if columns != names:  # joined downloads repeat it
                yield from _Rows(names, rows, zone).items()
                names, rows = columns, {}
            separator = header[1]
        elif line.strip(" ,;\t"):
            try:
                rows[number] = _cells(line, separator, names)
            except (ValueError, csv.Error) as error:
                yield Refusal(number, str(error), line)
            if len(rows) == _ROWS_AT_ONCE:
                yield from _Rows(names, rows, zone).items()
                rows = {}
    yield from _Rows(names, rows, zone).items()


def _zone(line: int, name: str) -> tzinfo:
    try:
        return UTC if name in ("UTC", "Etc/UTC") else ZoneInfo(name)
    except (ZoneInfoNotFoundError, ValueError, OSError):
        raise FileRefused(f"line {line}: the time zone {name!r} is not known") from None


def _cells(line: str, separator: str, names: list[str]) -> list[str]:
    if not names:
        raise ValueError("this line comes before the line of column names")
    cells = next(csv.reader([line], delimiter=separator)) if '"' in line else line.split(separator)
    if len(cells) != len(names):
        raise ValueError(f"the line has {len(cells)} cells, but there are {len(names)} columns")
    return cells


class _Rows:
    """Lines under one header, by column. Values recur, so each distinct one is decoded once."""

    def __init__(self, names: list[str], rows: dict[int, list[str]], zone: tzinfo | None) -> None:
        self._rows, self._lines, self._zone = rows, list(rows), zone
        self._columns = dict(zip(names, zip(*rows.values(), strict=True), strict=False))
        self._faults: dict[int, str] = {}

    def items(self) -> Iterator[ReaderOutput]:
        if not self._rows:
            return
        reports = [cell.strip().upper() for cell in self._column("metar")]
        metars = ["" if report in _MISSING else report for report in reports]
        stations, station = self._decoded(self._column("station"), _station, None)
        times, time = self._decoded(list(zip(self._column("valid"), metars, strict=True)), self._time, None)
        if self._zone is None:
            self._refuse_local_times([times[place] for place in time.tolist()], metars)
        if "skyc1" in self._columns or "metar" not in self._columns:
            cells = zip(map(_only_in_metar, metars), *map(self._column, _SKY_COLUMNS), strict=True)
            skies, index = self._decoded(list(cells), _sky, {})
        else:
            skies, index = self._decoded(metars, _from_metar, {})
        fields = {
            "line": self._lines,
            "station": np.array(stations, object)[station],
            "time": pd.DatetimeIndex(times).to_numpy()[time],
            "text": [metar or None for metar in metars],
        }
        batch = Batch.from_rows(CLOUD, skies).take(index).with_fields(**fields)
        for column, (name, (scale, offset)) in _NUMBERS.items():
            if column in self._columns:
                values, index = self._decoded(self._columns[column], partial(_number, column), math.nan)
                converted = np.round(np.array(values) * scale + offset, 4)[index]
                batch = batch.with_fields(**{name: np.where(np.isnan(converted), batch.numbers(name), converted)})
        for row, cause in sorted(self._faults.items()):
            yield Refusal(self._lines[row], cause, ",".join(self._rows[self._lines[row]]))
        yield batch.take(~np.isin(np.arange(len(batch)), list(self._faults))) if self._faults else batch

    def _column(self, name: str) -> Sequence[str]:
        return self._columns.get(name) or [""] * len(self._lines)

    def _decoded(self, cells: Sequence[Cell], decode: Callable[[Cell], Any], failed: Any) -> tuple[list[Any], Ints]:
        """The distinct values, and each row's place among them."""
        places = {cell: place for place, cell in enumerate(dict.fromkeys(cells))}
        values, causes = [], {}
        for cell, place in places.items():
            try:
                values.append(decode(cell))
            except (ValueError, OverflowError) as error:
                values.append(failed)
                causes[place] = str(error)
        index = np.fromiter(map(places.__getitem__, cells), np.int64, len(cells))
        for row in np.flatnonzero(np.isin(index, list(causes))).tolist():
            self._faults.setdefault(row, causes[index.item(row)])
        return values, index

    def _time(self, cells: tuple[str, str]) -> datetime:
        given, metar = cells[0].strip(), cells[1]
        try:
            time = datetime.fromisoformat(given)
        except ValueError:
            time = _spreadsheet_time(given, metar)
        if time.tzinfo:
            return time.astimezone(UTC).replace(tzinfo=None)
        if self._zone in (None, UTC):
            return time
        return _from_local(time.replace(tzinfo=self._zone), metar)

    def _refuse_local_times(self, times: list[datetime | None], metars: list[str]) -> None:
        """Local time puts a run of rows whole hours from their METARs. A lone row has a slip in its METAR."""
        stamps = list(map(_METAR_TIME.search, metars))
        off = {
            row: stamp[0]
            for row, (time, stamp) in enumerate(zip(times, stamps, strict=True))
            if time and stamp and int(stamp[2]) != time.hour and int(stamp[3]) == time.minute
        }
        for row, said in off.items():
            beside = [other for other in (row - 1, row + 1) if 0 <= other < len(stamps)]
            if not beside or any(other in off or not stamps[other] for other in beside):
                cause = f"valid is {times[row]:%Y-%m-%d %H:%M}, but the METAR says{said}"
                self._faults.setdefault(row, f"{cause}: download the file with times in UTC")


def _from_local(local: datetime, metar: str) -> datetime:
    """In UTC. When the clocks go back an hour comes twice, and the METAR's own hour says which it is."""
    readings = {local.replace(fold=fold).astimezone(UTC).replace(tzinfo=None) for fold in (0, 1)}
    if len(readings) > 1 and (stamp := _METAR_TIME.search(metar)):
        readings = {reading for reading in readings if reading.hour == int(stamp[2])}
    if len(readings) != 1:
        raise ValueError(f"the clocks change at {local:%Y-%m-%d %H:%M}: download the file with times in UTC")
    return readings.pop()


def _spreadsheet_time(given: str, metar: str) -> datetime:
    """A spreadsheet writes the day before the month or after it. The METAR's own day says which."""
    parts, stamp = _SPREADSHEET_TIME.fullmatch(given), _METAR_TIME.search(metar)
    if not parts or 4 not in (len(parts[1]), len(parts[4])):
        raise ValueError(f"valid is {given!r}, which is not a time such as 2010-01-31 23:30")
    first, second, third, hour, minute = map(int, parts.group(1, 3, 4, 5, 6))
    if parts[7]:
        hour %= 12
        if parts[7].upper() == "PM":
            hour += 12
    dates = {(first, second, third)} if first > 99 else {(third, first, second), (third, second, first)}
    dates = {date for date in dates if date[1] <= 12 and (not stamp or date[2] == int(stamp[1]))}
    if len(dates) != 1:
        raise ValueError(f"valid is {given!r}, whose day and month cannot be told: write it as 2010-01-31 23:30")
    return datetime(*dates.pop(), hour, minute)


def _station(cell: str) -> str:
    if cell.strip().upper() in _MISSING:
        raise ValueError("the station is missing")
    if not re.fullmatch(r"[A-Za-z0-9_-]+", cell.strip()):
        raise ValueError(f"the station is {cell.strip()!r}, which is not an identifier")
    return cell.strip()


@lru_cache(2**12)
def _number(column: str, cell: str) -> float:
    given = cell.strip().replace("−", "-")
    if given.upper() in _MISSING:
        return math.nan
    if re.fullmatch(r"[1-9]\d?(,\d{3}\.\d*|\.\d{3},\d*)", given):  # a separator of thousands, and a decimal one
        given = given.replace(given.lstrip("0123456789")[0], "")
    elif re.fullmatch(r"[1-9]\d?[,.]\d{3}", given) and column.startswith(("skyl", "mslp")):
        raise ValueError(f"{column} is {given!r}: write it without a separator of thousands")
    given = given.replace(",", ".")
    if not re.fullmatch(NUMBER, given) or math.isinf(float(given)):
        raise ValueError(f"{column} is {cell.strip()!r}, which is not a number")
    return float(given)


def _only_in_metar(metar: str) -> str:
    return " ".join(_ONLY_IN_METAR.findall(fm15.observed(metar))) if _ONLY_IN_METAR.search(metar) else ""


@lru_cache(2**14)
def _sky(cells: tuple[str, ...]) -> dict[str, Any]:
    groups = []
    for layer, (cover, feet) in enumerate(zip(cells[1::2], cells[2::2], strict=True), 1):
        word = cover.strip().upper()
        if word not in sky.WORDS and word.strip("/") not in _MISSING:
            raise ValueError(f"skyc{layer} is {word!r}, which is not a sky condition")
        if word in sky.WORDS:
            groups.append((word, _base_m(layer, feet)))
        elif feet.strip(" /") and not math.isnan(base_m := _base_m(layer, feet)):
            groups.append(("///", base_m))  # a layer of unknown amount
    groups += [(word, math.nan) for word in cells[0].split() if word in sky.WORDS]
    return sky.sky_fields(groups) | {"correction": fm15.correction(cells[0])}


def _base_m(layer: int, feet: str) -> float:
    return round(_number(f"skyl{layer}", feet) * units.FOOT_M, 2)


def _from_metar(metar: str) -> dict[str, Any]:
    return fm15.decode(metar)[0]


READER = Reader("asos", "Iowa State ASOS/METAR CSV", 3, detect, read)
