"""NOAA's FSL rawinsonde format: four numbered lines of identification, then a line per level.

The original form has whole hPa and 32767 for a missing value; the new one has tenths of hPa and 99999.

It is decoded here, as MetPy, Siphon and ACT have no reader for it.
"""

import re
from collections.abc import Iterator

import numpy as np

from sondedb.etl.parsing import line_records, text
from sondedb.etl.parsing.codes import dating
from sondedb.etl.parsing.line_records import Damaged, Line, Record
from sondedb.etl.reading import Options, Reader, ReaderOutput
from sondedb.etl.sources import Source
from sondedb.numerics.types import Floats, Ints
from sondedb.observations.kinds import SOUNDING, LevelCode
from sondedb.observations.stations import Authority, Site
from sondedb.physics.thermo import ZERO_CELSIUS_K
from sondedb.physics.wind import KNOT_MS

_START = re.compile(r"^ *254 +(\d\d?) +(\d\d?) +([A-Z]{3}) +(\d{4}) *$", re.MULTILINE | re.IGNORECASE)
_STATION = re.compile(
    r" *1 +(\d+) +(\d+) +(-?\d+\.\d+|99999|32767)([NS ]) *(-?\d+\.\d+|99999|32767)([EW ]) *(-?\d+) +(\d+) *"
)
_IDENTIFIER = re.compile(r" *3 +(?:(\w+) +)?(\d+) +(ms|kt) *", re.IGNORECASE)
_ORIGINAL_MISSING, _NEW_MISSING = 32767, 99999
_TROPOPAUSE, _SURFACE = 7, 9
_LEVEL_WIDTH = 49
_HIGHEST_HPA = 1100


def detect(source: Source) -> bool:
    return bool(_START.search(text.head(source)))


def read(source: Source, options: Options) -> Iterator[ReaderOutput]:
    runs = line_records.runs(line_records.filled_lines(source), lambda line: line.split()[0] == "254")
    yield from line_records.parsed(SOUNDING, runs, lambda lines: _sounding(lines, options))


def _sounding(lines: list[Line], options: Options) -> Record:
    hour, day, month, year = lines[0].match(_START, "a sounding's first line, of type 254").groups()
    nominal = lines[0].time(int(year), text.month_number(month), int(day), int(hour))
    if len(lines) < 5:
        raise Damaged(lines[-1], "the sounding ends before its first level")
    wban, wmo, latitude, north, longitude, east, elevation, release = (
        lines[1].match(_STATION, "a station's line, of type 1").groups()
    )
    announced = lines[2].numbers(7)[4]
    if announced != len(lines):
        raise Damaged(lines[2], f"the sounding announces {announced:g} lines, but has {len(lines)}")
    call_sign, sonde, speed_unit = lines[3].match(_IDENTIFIER, "a line of type 3, which ends in ms or kt").groups()
    names = [wmo.zfill(5) if _known(wmo) else None, None if (call_sign or "9").isdigit() else call_sign]
    identifiers = [name for name in names if name] or [f"999999-{wban:0>5}" if _known(wban) else options.station]
    if not identifiers[0]:
        raise Damaged(lines[1], "the sounding names no station: give --station ID")
    place: Record = {"elevation_m": _known(elevation)}
    if _known(latitude) is not None and _known(longitude) is not None:
        # The North American archive has no letters, and counts longitude westward.
        place["latitude"] = -float(latitude) if north == "S" else float(latitude)
        place["longitude"] = float(longitude) if east == "E" else -abs(float(longitude))
    return {
        "station": identifiers[0],
        "site": Site(identifiers[0], tuple(filter(None, names)), authority=Authority.SOUNDING, time=nominal, **place),
        "time": nominal,
        "nominal_time": nominal,
        "launch_time": dating.nearest_time(nominal, *divmod(int(release), 100)),
        "sonde_type": f"WMO code {int(sonde)}" if _known(sonde) else None,
        **place,
        **_levels(lines, KNOT_MS if speed_unit.lower() == "kt" else 0.1),
    }


def _known(cell: str) -> float | None:
    return None if float(cell) in (_ORIGINAL_MISSING, _NEW_MISSING) else float(cell)


def _levels(lines: list[Line], speed_unit_ms: float) -> dict[str, Floats]:
    table = np.array([line.numbers(7) for line in lines[4:]])
    for row in np.flatnonzero(~np.isin(table[:, 0], range(4, 10))).tolist():
        raise Damaged(lines[4 + row], "the line does not start with a level type, 4 to 9")
    if len(lines[-1].text) < len(lines[4].text.rstrip()) == _LEVEL_WIDTH:
        raise Damaged(lines[-1], "the line is cut short")
    is_new = _is_new_form(lines, table[:, 1])
    table[table == (_NEW_MISSING if is_new else _ORIGINAL_MISSING)] = np.nan
    kind, pressure, height, temperature, dewpoint, direction, speed = table[_in_order(table[:, 1], table[:, 2])].T
    return {
        "pressure_hpa": pressure / 10 if is_new else pressure,
        "height_m": height,
        "temperature_k": temperature / 10 + ZERO_CELSIUS_K,
        "dewpoint_k": dewpoint / 10 + ZERO_CELSIUS_K,
        "wind_direction_deg": direction,
        "wind_speed_ms": speed * speed_unit_ms,
        "level_code": np.select(
            [kind == _SURFACE, kind == _TROPOPAUSE], [LevelCode.SURFACE, LevelCode.TROPOPAUSE], 0.0
        ),
    }


def _is_new_form(lines: list[Line], pressures: Floats) -> bool:
    """The form shows in pressures too large to be whole hPa, or else in the code for a missing value."""
    if (pressures[pressures != _ORIGINAL_MISSING] > _HIGHEST_HPA).any():
        return True
    # The WBAN and WMO numbers are passed over: 99999 is also how other lists write a number that a station lacks.
    cells = lines[1].text.split()[3:] + [cell for line in lines[2:] for cell in line.text.split()]
    return str(_NEW_MISSING) in cells


def _in_order(pressure: Floats, height: Floats) -> Ints:
    """The archive sorts levels by pressure, which puts winds that have only a height first. They go to their height."""
    adrift = np.isnan(pressure) & np.isfinite(height)
    reached = np.fmax.accumulate(np.where(adrift, -np.inf, np.nan_to_num(height, nan=-np.inf)))
    place = np.where(adrift, np.searchsorted(reached, height, side="right") - 0.5, np.arange(len(height)))
    return np.lexsort((height, place))


READER = Reader("fsl", "NOAA FSL rawinsonde", 2, detect, read)
