"""University of Wyoming soundings, as the TEXT:LIST page saved as text or as HTML.

Each sounding is a title, a table in fixed columns under a line of names and a line of units, and usually a block of
station information. Names and units are taken from the file.

Siphon downloads one sounding at a time as CSV, and has no reader for saved TEXT:LIST pages.
"""

import re
from bisect import bisect_right
from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import datetime
from functools import lru_cache
from itertools import groupby, pairwise
from typing import Any

import numpy as np
import pandas as pd

from sondedb.errors import FileRefused
from sondedb.etl.parsing import fixed_width, text
from sondedb.etl.parsing.elevations import is_elevation
from sondedb.etl.reading import Options, Reader, ReaderOutput, Refusal
from sondedb.etl.sources import Source
from sondedb.numerics.ragged import Ragged
from sondedb.observations import units
from sondedb.observations.batch import Batch
from sondedb.observations.kinds import SOUNDING
from sondedb.observations.stations import Authority, Site

_COLUMNS = {
    "PRES": ("pressure_hpa", "hPa"),
    "HGHT": ("height_m", "m"),
    "TEMP": ("temperature_k", "K"),
    "DWPT": ("dewpoint_k", "K"),
    "RELH": ("rh_pct", "%"),
    "DRCT": ("wind_direction_deg", "deg"),
    "SKNT": ("wind_speed_ms", "m/s"),
    "SPED": ("wind_speed_ms", "m/s"),
}
_TITLE_MARK, _NAMES_MARK, _INFORMATION_MARK = b"Observations ", b"PRES   HGHT", b"Station "
_WHEN = r"(?P<hour>\d\d) ?(?:Z|UTC) (?P<day>\d\d?) (?P<month>[A-Za-z]{3}) (?P<year>\d{4})(?!\d)"
_TITLES = (
    re.compile(rf"(?P<station>\w+) +(?P<name>.*?) *Observations at {_WHEN}"),
    re.compile(rf"Observations for Station (?P<station>\w+)(?P<name>) at {_WHEN}", re.IGNORECASE),
)
_TAG = re.compile(r"<[^<>]*>")
_FACT = re.compile(rb"(Station \w+|Observation time): *([^\s<]*)")
_CELL_FACT = re.compile(rb">(Station \w+)</TD>\s*<TD[^<>]*>\s*([^<\s]*)\s*<", re.IGNORECASE)
_HEADING = re.compile(rb"<H3>([^<]*)</H3>", re.IGNORECASE)
_END_OF_TABLE = re.compile(rb"</PRE>|\n *\n\s{0,200}[A-Za-z<]|\nDescription of", re.IGNORECASE)
_COMMENTED_NAMES = re.compile(rb"^(#[# ]{2,9})PRES   HGHT", re.MULTILINE)


class _Damaged(Exception):
    """The row, and what is wrong there."""


@dataclass(frozen=True)
class _Layout:
    spans: tuple[tuple[str, int, int], ...]
    conversions: tuple[tuple[float, float], ...]
    width: int


@dataclass(frozen=True)
class _Table:
    record: dict[str, Any]
    site: Site
    layout: _Layout
    first_row: int
    end_row: int


def detect(source: Source) -> bool:
    if not text.mentions(source, "PRES   HGHT", "Wyoming", "Observations at", "Unable to retrieve"):
        return False
    start = text.head(source)
    if re.search(r"(?i)PRES   HGHT|Wyoming - Radiosonde Data|Observations at \d\dZ|Unable to retrieve the data", start):
        return True
    # The newer page has a long masthead before its table.
    return bool(re.search(r"(?i)<title>[^<]{0,80}Wyoming", start)) and "time,longitude" not in start


def read(source: Source, options: Options) -> Iterator[ReaderOutput]:
    head = text.head(source)
    if found := re.match(r"\s*(Unable to retrieve the data.*)", head):
        raise FileRefused(f"it holds the server's answer in place of a sounding: {found[1]!r}")
    blocks = text.blocks(source, record_start=_TITLE_MARK)
    if "pres   hght" in head or "OBSERVATIONS " in head:
        blocks = map(_recased, blocks)
    for block in map(_uncommented, blocks):
        tables = []
        informations = block.rows_with(_INFORMATION_MARK)
        for start, names, end in _records(block):
            try:
                tables.append(_table(block, start, names, end, informations, options))
                if tables[-1].record["time"] is options.time:  # it can be the time of only one
                    options = replace(options, time=None)
            except _Damaged as damage:
                row, cause = damage.args
                yield Refusal(block.first_line + row, cause, block.text(row))
        yield from {(table.site.identifier, table.site.aliases): table.site for table in tables}.values()
        for layout, alike in groupby(tables, lambda table: table.layout):
            yield from _soundings(block, layout, list(alike))


def _recased(block: text.Block) -> text.Block:
    """Of a file in capitals or in small letters, with the words that mark its parts as the service writes them."""
    words = rb"OBSERVATIONS (AT|FOR)|OBSERVATION TIME|STATION [A-Z]+|CAN'T GET"
    return text.Block(re.sub(words, lambda found: found[0].capitalize(), block.data.upper()), block.first_line)


def _uncommented(block: text.Block) -> text.Block:
    """Without the marks with which someone has hidden the headings from a program, and with the columns in place."""
    names = _COMMENTED_NAMES.search(block.data) if b"#" in block.data else None
    if names is None:
        return block
    # The mark was put before each line, perhaps with a space, or took the place of its first space.
    added = len(names[1]) - len(b"   ")
    if added > 0:
        return text.Block(re.sub(rb"(?m)^#[# ]{0,%d}" % (added - 1), b"", block.data), block.first_line)
    return text.Block(re.sub(rb"(?m)^#", b" ", block.data), block.first_line)


def _records(block: text.Block) -> Iterator[tuple[int, int | None, int]]:
    """Each record's first row, its row of names if it has one, and the row after its end."""
    titles = [row for row in block.rows_with(_TITLE_MARK) if _is_title(block.text(row))]
    names = block.rows_with(_NAMES_MARK)
    events = sorted([(row, False) for row in titles] + [(row, True) for row in names])
    # A table belongs to the title before it; one that follows another table has lost its title.
    starts = [row for (_, after_table), (row, table) in pairwise([(0, True), *events]) if after_table or not table]
    for start, end in pairwise([*starts, len(block)]):
        following = names[bisect_right(names, start - 1) :][:1]
        yield start, next((row for row in following if row < end), None), end


def _is_title(line: str) -> bool:
    """The server's note that it has no sounding for a time is not one."""
    return bool(re.search(r"Observations (at|for)", line)) and "Can't get" not in line and "<TITLE>" not in line.upper()


def _table(
    block: text.Block, start: int, names: int | None, end: int, informations: list[int], options: Options
) -> _Table:
    if names is None or names + 2 >= end:
        raise _Damaged(start, "no table with the columns PRES and HGHT follows this title")
    try:
        layout = _layout(block.text(names), block.text(names + 1))
    except ValueError as error:
        raise _Damaged(names + 1, str(error)) from None
    first_row = names + 2
    if block.text(first_row).lstrip().startswith("---"):
        first_row += 1
    stop = int(block.ends[end - 1])
    is_page = b"<pre" in block.data[block.starts[start] : block.ends[names]].lower()
    following = informations[bisect_right(informations, names) :][:1]
    facts = {}
    closing = block.data.find(b"</", block.ends[first_row - 1], stop) if is_page else -1
    if closing >= 0:
        end_row = int(np.searchsorted(block.ends, closing))
        facts = _page_facts(block, start, names, closing, stop)
    elif following and following[0] < end:
        end_row = following[0]
        facts = _listed_facts(block, block.starts[end_row], block.ends[min(end_row + 8, end - 1)])
    elif ending := _END_OF_TABLE.search(block.data, block.ends[first_row - 1], stop):
        end_row = int(np.searchsorted(block.ends, ending.start() + 1))
    elif end == len(block) and (is_page or b"Station number" in block.data):
        raise _Damaged(end - 1, "the file ends inside this sounding's table")
    else:
        end_row = end - (end < len(block) and block.text(end - 1).lstrip().startswith("---"))
    record, site = _describe(block, start, start != names, facts, options)
    return _Table(
        record | {"last_line": block.first_line + end_row - 1}, site, layout, first_row, max(end_row, first_row)
    )


def _listed_facts(block: text.Block, start: int, stop: int) -> dict[str, str]:
    """Without one in which the file breaks off: a longitude of 153.13 must not become 15."""
    found = _FACT.findall(block.data, start, stop)
    if found and stop == block.ends[-1] and block.data.endswith(found[-1][1] + b"\n"):
        name, value = found[-1]
        if not re.search(rb"\.\d" if name == b"Station elevation" else rb"\.\d\d|/\d{4}", value):
            found.pop()
    return {name.decode(): text.decode(value) for name, value in found}


def _page_facts(block: text.Block, start: int, names: int, closing: int, stop: int) -> dict[str, str]:
    """The older page lists the station's facts as text; the newer has them in a table, and the name in a heading."""
    facts = _listed_facts(block, closing, stop)
    for name, value in _CELL_FACT.findall(block.data, closing, stop):
        facts[name.decode().capitalize()] = text.decode(value)
    heading = _HEADING.search(block.data, block.starts[start], block.starts[names])
    return facts | ({"Station name": text.decode(heading[1])} if heading else {})


@lru_cache(maxsize=64)
def _layout(names: str, unit_line: str) -> _Layout:
    ends = {match[0]: match.end() for match in re.finditer(r"\S+", names)}
    spellings = unit_line.split()
    if len(spellings) != len(ends):
        raise ValueError(f"there are {len(ends)} columns but {len(spellings)} units")
    spans, conversions = [], []
    for (name, stop), start, unit in zip(ends.items(), [0, *ends.values()], spellings, strict=False):
        if name in _COLUMNS:
            if stop - start > 9:
                raise ValueError(f"the name {name} is out of its column")
            try:
                conversions.append(units.conversion(unit, _COLUMNS[name][1]))
            except units.UnknownUnit as error:
                raise ValueError(f"{name}: {error}") from None
            spans.append((name, start, stop))
    return _Layout(tuple(spans), tuple(conversions), max(ends.values()))


def _describe(
    block: text.Block, row: int, titled: bool, facts: dict[str, str], options: Options
) -> tuple[dict[str, Any], Site]:
    """A sounding's own fields and its station, from its title and its station information."""
    line = _TAG.sub("", block.text(row)[:300]).strip().lstrip("# ")
    title = next((match for pattern in _TITLES if (match := pattern.match(line))), None)
    time = _time(row, title, facts.get("Observation time", ""), options)
    station = title["station"] if title else facts.get("Station number") or options.station
    if time is None or not station:
        cause = "this table has no title"
        if titled:
            cause = "the title is not of the form 'STATION ... Observations at 00Z 01 Jan 2008'"
        lacking = [option for option, given in (("--station ID", station), ("--time", time)) if not given]
        raise _Damaged(row, f"{cause}: give {' and '.join(lacking)}")
    call_sign = facts.get("Station identifier")
    name = (title["name"] if title else "") or facts.get("Station name", "")
    if not facts and (match := re.match(r"([A-Z][A-Z0-9]{2,3}) +\S*[a-z]", name)):
        call_sign = match[1]
    latitude, longitude, elevation = (
        _number(facts.get(f"Station {what}")) for what in ("latitude", "longitude", "elevation")
    )
    if latitude is None or longitude is None or abs(latitude) > 90 or abs(longitude) > 180:
        latitude = longitude = None
    place: dict[str, Any] = {"latitude": latitude, "longitude": longitude}
    place["elevation_m"] = elevation if elevation is not None and is_elevation(elevation) else None
    aliases = (call_sign,) if call_sign and call_sign.isalnum() else ()
    name = name.removeprefix(f"{call_sign} ").strip()
    site = Site(station, aliases, name or None, authority=Authority.SOUNDING, time=time, **place)
    return {"station": station, "line": block.first_line + row, "time": time, "nominal_time": time, **place}, site


def _time(row: int, title: re.Match[str] | None, stamp: str, options: Options) -> datetime | None:
    """From the title, else from the station information. Where that gives none that can be read, the user's."""
    try:
        if title:
            month = text.month_number(title["month"])
            return datetime(int(title["year"]), month, int(title["day"]), int(title["hour"]))
        if stamp:  # a two-digit year; the service has nothing from before 1969
            return datetime.strptime(stamp, "%y%m%d/%H%M")
    except ValueError:
        if options.time is None:
            raise _Damaged(row, "there is no such date and hour: give --time") from None
    return options.time


def _number(given: str | None) -> float | None:
    """The service prints asterisks for a position that it does not know."""
    return float(given) if given and re.fullmatch(r"-?\d+(\.\d*)?", given) else None


def _soundings(block: text.Block, layout: _Layout, tables: list[_Table]) -> Iterator[ReaderOutput]:
    spanned = Ragged.of_lengths([table.end_row - table.first_row for table in tables])
    rows = spanned.spread([table.first_row for table in tables]) + spanned.position
    columns = block.columns(rows, layout.spans[-1][2])
    values, faults = fixed_width.fields(columns, {name: slice(start, stop) for name, start, stop in layout.spans})
    for index in block.overruns(rows, layout.width).tolist():
        faults.setdefault(index, f"the line runs on beyond the table's {layout.width} columns")
    filled = (columns != ord(" ")).any(axis=0)
    sound = spanned.any(filled)
    for table in np.flatnonzero(~sound).tolist():
        yield Refusal(tables[table].record["line"], "the sounding's table has no rows")
    for index in sorted(faults):
        owner = spanned.owner[index]
        if sound[owner]:
            sound[owner] = False
            cause = f"sounding of {tables[owner].record['time']:%Y-%m-%d %H} UTC: {faults[index]}"
            yield Refusal(block.first_line + int(rows[index]), cause, block.text(rows[index]))
    arrays = {
        _COLUMNS[name][0]: column[filled] * scale + offset
        for (name, column), (scale, offset) in zip(values.items(), layout.conversions, strict=True)
    }
    batch = Batch(SOUNDING, pd.DataFrame([table.record for table in tables]), spanned.where(filled), arrays)
    yield batch if sound.all() else batch.take(sound)


READER = Reader("wyoming", "University of Wyoming text and HTML", 1, detect, read)
