"""NCAR EOL's Sounding Composite (ESC, a form of CLASS): labelled header lines, names, units, a rule, then the levels.

A value that EOL's own checks call bad (code 3) is kept, and marked in `level_code` for the checks to flag.

It is decoded here, as MetPy, Siphon and ACT have no reader for it.
"""

import re
from collections.abc import Iterator
from datetime import datetime

import numpy as np

from sondedb.etl.parsing import line_records, text
from sondedb.etl.parsing.elevations import is_elevation
from sondedb.etl.parsing.line_records import Damaged, Line, Record
from sondedb.etl.reading import Options, Reader, ReaderOutput
from sondedb.etl.sources import Source
from sondedb.numerics.types import Floats
from sondedb.observations import units
from sondedb.observations.kinds import SOUNDING, LevelCode
from sondedb.observations.stations import Authority, Site

# Each column's array, the archive's unit, and its code for a missing value.
_COLUMNS = {
    "time": ("elapsed_s", "s", 9999),
    "press": ("pressure_hpa", "hPa", 9999),
    "temp": ("temperature_k", "K", 999),
    "dewpt": ("dewpoint_k", "K", 999),
    "rh": ("rh_pct", "%", 999),
    "spd": ("wind_speed_ms", "m/s", 999),
    "wspd": ("wind_speed_ms", "m/s", 999),  # as older CLASS files name it
    "dir": ("wind_direction_deg", "deg", 999),
    "lon": ("level_longitude", "deg", 9999),
    "lat": ("level_latitude", "deg", 999),
    "alt": ("height_m", "m", 99999),
}
_VERDICTS = {
    "qp": LevelCode.FAILED_PRESSURE,
    "qt": LevelCode.FAILED_TEMPERATURE,
    "qrh": LevelCode.FAILED_HUMIDITY,
    "qh": LevelCode.FAILED_HUMIDITY,
    "qu": LevelCode.FAILED_WIND,
    "qv": LevelCode.FAILED_WIND,
}
_BAD = 3
_START = re.compile(r"Data Type:", re.IGNORECASE)


def detect(source: Source) -> bool:
    return bool(re.search(r"^Data Type:.*\n+Project ID:", text.head(source), re.MULTILINE | re.IGNORECASE))


def read(source: Source, options: Options) -> Iterator[ReaderOutput]:
    runs = line_records.runs(line_records.filled_lines(source), _START.match)
    runs, options = line_records.with_time_for_one(runs, options)
    yield from line_records.parsed(SOUNDING, runs, lambda lines: _sounding(lines, options))


def _sounding(lines: list[Line], options: Options) -> Record:
    rule = next((row for row, line in enumerate(lines[:20]) if line.text.startswith("---")), 0)
    if rule < 7 or not _START.match(lines[0].text):
        raise Damaged(lines[0], "no whole header, from Data Type to the rule under the units, starts here")
    header = [Line(number, line.partition(":")[2].strip()) for number, line in lines[: rule - 2]]
    labelled = {line.text.partition(":")[0].lower(): value for line, value in zip(lines, header, strict=False)}
    try:
        launch = _time(header[4])
    except Damaged as damage:
        if options.time is None:
            raise Damaged(header[4], f"{damage}: give --time") from None
        launch = options.time
    nominal = next((_time(value) for label, value in labelled.items() if label.startswith("nominal")), None)
    if nominal == launch and (launch.minute or launch.second):  # a research launch has no other time
        nominal = None
    record = _place(header, launch, options) | {
        "time": nominal or launch,
        "nominal_time": nominal,
        "launch_time": launch,
    }
    record["serial"] = _said(labelled, r"sonde (serial|id)").split("/")[0].strip() or None
    after_serial = _said(labelled, r"^sonde id/sonde type").partition("/")[2].strip(" /")
    record["sonde_type"] = _said(labelled, r"^(radio)?sonde type") or after_serial or None
    return record | _levels(lines[rule - 2], lines[rule - 1], lines[rule:])


def _said(labelled: dict[str, Line], label: str) -> str:
    said = next((value.text for name, value in labelled.items() if re.search(label, name)), "")
    return "" if said.lower() in ("unknown", "n/a") else said


def _time(line: Line) -> datetime:
    return line.time(*Line(line.number, re.sub(r"[,:]", " ", line.text)).numbers(6))


def _place(header: list[Line], launch: datetime, options: Options) -> Record:
    """The site is free text that often ends in a WMO number, as in `KTUS Tucson, AZ / 72274`."""
    site = header[2].text
    location = header[3]
    longitude, latitude, altitude = Line(location.number, ",".join(location.text.split(",")[-3:])).numbers(3, ",")
    falling = re.search(r"descend|drop|avaps", header[0].text, re.IGNORECASE)
    platform = None
    if falling:
        platform = "aircraft"
    elif re.search(r"\bR/V\b|\bship\b", site, re.IGNORECASE):
        platform = "ship"
    place: Record = (
        {"latitude": latitude, "longitude": longitude} if abs(latitude) <= 90 and abs(longitude) <= 360 else {}
    )
    place["elevation_m"] = altitude if is_elevation(altitude) and not falling else None
    name, wmo = re.fullmatch(r"(.*?)[ ,/]*(?:\b(\d{5}))?", site[:200]).groups()  # type: ignore[union-attr]
    call_sign = re.match(r"[KP][A-Z]{3}\b", name) if wmo else None
    station = wmo if wmo not in (None, "99999") else name or options.station
    if not station:
        raise Damaged(header[2], "the sounding names no site: give --station ID")
    aliases = (call_sign[0],) if call_sign else ()
    described = Site(
        station,
        aliases,
        name.replace(" ,", ",") or None,
        mobile=bool(platform),
        authority=Authority.SOUNDING,
        time=launch,
        **place,
    )
    return {"station": station, "site": described, "platform": platform, **place}


def _levels(names: Line, unit_line: Line, lines: list[Line]) -> dict[str, Floats]:
    """`lines` starts with the rule."""
    labels, spellings = names.text.lower().split(), unit_line.text.split()
    if len(labels) != len(spellings) or not {"press", "temp", "alt"} <= set(labels):
        raise Damaged(names, "the names and units are not those of the format's columns")
    if len(lines[-1].text) < len(lines[0].text.rstrip()):
        raise Damaged(lines[-1], "the line is cut short")
    table = np.array([line.numbers(len(labels)) for line in lines[1:]]).reshape(-1, len(labels))
    columns, unit_of = dict(zip(labels, table.T, strict=True)), dict(zip(labels, spellings, strict=True))
    arrays = {}
    for label, (name, unit, missing) in _COLUMNS.items():
        if label in columns:
            try:
                arrays[name] = units.convert(
                    np.where(columns[label] == missing, np.nan, columns[label]), unit_of[label], unit
                )
            except units.UnknownUnit as error:
                raise Damaged(unit_line, f"{label}: {error}") from None
    code = np.zeros(len(table), np.int64)
    for label, bit in _VERDICTS.items():
        if unit_of.get(label) == "code":  # older CLASS files have error estimates here
            code[columns[label] == _BAD] |= int(bit)
    # A zero would say that the level is described, and is not the surface.
    return arrays | ({"level_code": np.where(code > 0, code, np.nan)} if code.any() else {})


READER = Reader("esc", "NCAR EOL Sounding Composite", 3, detect, read)
