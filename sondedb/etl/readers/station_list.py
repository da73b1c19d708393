"""NOAA's station lists: `igra2-station-list.txt`, `isd-history` and `ghcnh-station-list`, as text or CSV.

A list adds no station. It gives a name, a position and aliases (WMO, ICAO, USAF, IGRA) to the stations that other
files speak of, whichever is loaded first, and `retract` takes them away again. Each row counts as a record. IGRA's and
ISD's text forms have met a real file, and GHCNh's a few real rows; the CSV forms have not.

The `igra` package reads only IGRA's list, and only from a path, so the lists are decoded here.
"""

import csv
import re
from collections.abc import Iterator
from datetime import datetime

from sondedb.etl.parsing import text
from sondedb.etl.parsing.elevations import is_elevation
from sondedb.etl.reading import Options, Reader, ReaderOutput, Refusal
from sondedb.etl.sources import Source
from sondedb.observations.directory import Listed

_IGRA = re.compile(r"^[A-Z]{2}[A-Z0-9]{9} [ \d-]{3}\.\d{4} [ \d-]{4}\.\d{4} [ \d-]{4}\.\d ", re.MULTILINE)
_ISD_HEADER = re.compile(r'^"?USAF"?([ ,;\t]) *"?WBAN"?[ ,;\t]+"?STATION NAME', re.MULTILINE | re.IGNORECASE)
_ISD_ROW = re.compile(r"^[0-9A-Z]\d{5} \d{5} .{69}\d{8} \d{8} *$", re.MULTILINE)
_ISD_COLUMNS = (
    (0, 6),
    (7, 12),
    (13, 42),
    (43, 47),
    (48, 50),
    (51, 56),
    (57, 64),
    (65, 73),
    (74, 81),
    (82, 90),
    (91, 99),
)
_GHCNH_HEADER = re.compile(r'^"?GHCN_ID"?([,;\t])', re.MULTILINE | re.IGNORECASE)
_GHCNH_ROW = re.compile(r"[A-Z]{2}[\w-]{9}.{69}(?P<wmo>\d{5}| {5}) (?:(?P<icao>[A-Z]\w{3}| {4}) )?[A-Z]{2} *")
"""It starts as IGRA's does, and ends in the country."""


def detect(source: Source) -> bool:
    head = text.head(source)
    return any(pattern.search(head) for pattern in (_IGRA, _ISD_HEADER, _ISD_ROW, _GHCNH_HEADER))


def read(source: Source, options: Options) -> Iterator[ReaderOutput]:
    head = text.head(source)
    if ghcnh_header := _GHCNH_HEADER.search(head):
        yield from _ghcnh_rows(source, ghcnh_header[1])
        return
    header = _ISD_HEADER.search(head)
    separator = header[1].strip(" ") if header else ""
    title_lines = head.count("\n", 0, header.start()) if header else 0
    is_isd = bool(header or _ISD_ROW.search(head))
    for number, line in text.lines(source):
        line = line.replace("\xa0", " ")
        if number <= title_lines or not line.strip(" ,;\t") or _ISD_HEADER.match(line):
            continue
        try:
            yield _isd(number, _cells(line, separator)) if is_isd else _igra(number, line)
        except (ValueError, csv.Error) as error:
            yield Refusal(number, str(error), line)


def _igra(number: int, line: str) -> Listed:
    if ghcnh := _GHCNH_ROW.fullmatch(line):
        names = ["GHCN_ID", "LATITUDE", "LONGITUDE", "ELEVATION", "NAME", "WMO_ID", "ICAO"]
        cells = [line[:11], line[12:20], line[21:30], line[31:37], line[41:71], ghcnh["wmo"], ghcnh["icao"] or ""]
        return _ghcnh(number, names, [cell.strip() for cell in cells])
    if not _IGRA.match(line) or not re.fullmatch(r" \d{4} \d{4} [ \d]{5}\d *", line[71:]):
        raise ValueError("the line is not laid out as a row of IGRA's or GHCNh's station list")
    mobile = line[12:20].strip() == "-98.8888"
    place = (None, None, None) if mobile else _place(line[12:20], line[21:30], line[31:37])
    return Listed(line[:11], (), line[41:71].strip() or None, *place, time=_date(f"{line[77:81]}0101"), line=number)


def _cells(line: str, separator: str) -> list[str]:
    if separator:
        return [cell.strip() for cell in next(csv.reader([line], delimiter=separator))]
    if not _ISD_ROW.match(line):
        raise ValueError("the line is not laid out as a row of ISD's station list")
    return [line[start:end].strip() for start, end in _ISD_COLUMNS]


def _isd(number: int, cells: list[str]) -> Listed:
    if len(cells) != len(_ISD_COLUMNS):
        raise ValueError(f"the line has {len(cells)} cells, but the list has {len(_ISD_COLUMNS)} columns")
    usaf, wban, name, _, _, call_sign, latitude, longitude, elevation, _, end = cells
    identifier = f"{usaf.upper():0>6}-{wban:0>5}"  # a spreadsheet drops leading zeros
    if not (usaf and wban and re.fullmatch(r"[0-9A-Z]\d{5}-\d{5}", identifier)):
        raise ValueError(f"{usaf!r} and {wban!r} are not a USAF and a WBAN number")
    aliases = (call_sign.upper(),) if re.fullmatch(r"[A-Za-z]\w{2,3}|\d[A-Za-z]\w", call_sign) else ()
    place = _place(latitude, longitude, elevation)
    return Listed(
        identifier, aliases, name if name and "BOGUS" not in name else None, *place, time=_date(end), line=number
    )


def _ghcnh_rows(source: Source, separator: str) -> Iterator[ReaderOutput]:
    names: list[str] = []
    for number, line in text.lines(source):
        try:
            if _GHCNH_HEADER.match(line):
                names = _cells(line.upper(), separator)
            elif names and line.strip(" ,;\t"):
                yield _ghcnh(number, names, _cells(line, separator))
        except (ValueError, csv.Error) as error:
            yield Refusal(number, str(error), line)


def _ghcnh(number: int, names: list[str], cells: list[str]) -> Listed:
    if len(cells) != len(names):
        raise ValueError(f"the line has {len(cells)} cells, but the list has {len(names)} columns")
    row = dict(zip(names, cells, strict=True))
    if not re.fullmatch(r"[\w-]{11}", row["GHCN_ID"]):
        raise ValueError(f"{row['GHCN_ID']!r} is not a GHCN identifier")
    forms = {"WMO_ID": r"\d{4,5}", "ICAO": r"[A-Za-z]\w{3}"}
    aliases = tuple(row[name].upper() for name, form in forms.items() if re.fullmatch(form, row.get(name, "")))
    place = _place(*(row.get(name, "") for name in ("LATITUDE", "LONGITUDE", "ELEVATION")))
    return Listed(row["GHCN_ID"].upper(), aliases, row.get("NAME") or None, *place, line=number)


def _place(*cells: str) -> tuple[float | None, float | None, float | None]:
    """Both lists write an unknown value as one that cannot be, and ISD's an unknown position also as 0, 0."""
    for cell in cells:
        if not re.fullmatch(r" *([+-]?\d+([.,]\d*)?)?", cell):
            raise ValueError(f"{cell.strip()!r} is not a number")
    latitude, longitude, elevation = (float(cell.replace(",", ".").strip() or "nan") for cell in cells)
    if not (abs(latitude) <= 90 and abs(longitude) <= 180) or latitude == longitude == 0:
        return None, None, None
    return latitude, longitude, elevation if is_elevation(elevation) else None


def _date(digits: str) -> datetime:
    try:
        return datetime.fromisoformat(digits)
    except ValueError:
        raise ValueError(f"the end of the record, {digits!r}, is not a date") from None


READER = Reader("station-list", "IGRA, ISD or GHCNh station list", 2, detect, read)
