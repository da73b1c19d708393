"""NOAA's Integrated Global Radiosonde Archive, version 2: a header line per sounding, then a line per level."""

import re
from collections.abc import Iterator

import numpy as np
import pandas as pd

from sondedb.errors import FileRefused
from sondedb.etl import fixed_width, text
from sondedb.etl.reading import Item, Options, Reader, Refusal
from sondedb.etl.sources import Source
from sondedb.numerics.ragged import Ragged
from sondedb.numerics.types import Floats, Ints, Times
from sondedb.observations.batch import Batch
from sondedb.observations.kinds import SOUNDING, LevelCode
from sondedb.observations.stations import Authority, Site
from sondedb.observations.times import calendar
from sondedb.physics.thermo import ZERO_CELSIUS_K

# Each field takes in the blank before it, so that a shifted line cannot pass.
_HEADER = {
    "YEAR": slice(12, 17),
    "MONTH": slice(17, 20),
    "DAY": slice(20, 23),
    "HOUR": slice(23, 26),
    "RELTIME": slice(26, 31),
    "NUMLEV": slice(31, 36),
    "LAT": slice(54, 62),
    "LON": slice(62, 71),
}
_LEVEL = {
    "LVLTYP": slice(0, 2),
    "ETIME": slice(2, 8),
    "PRESS": slice(8, 15),
    "GPH": slice(16, 21),
    "TEMP": slice(22, 27),
    "RH": slice(28, 33),
    "DPDP": slice(33, 39),
    "WDIR": slice(39, 45),
    "WSPD": slice(45, 51),
}
_LEVEL_WIDTH = 51
_MISSING, _REMOVED = -9999, -8888
_REMOVAL_CODES = {
    LevelCode.REMOVED_PRESSURE: ["PRESS"],
    LevelCode.REMOVED_HEIGHT: ["GPH"],
    LevelCode.REMOVED_TEMPERATURE: ["TEMP"],
    LevelCode.REMOVED_HUMIDITY: ["RH", "DPDP"],
    LevelCode.REMOVED_WIND: ["WDIR", "WSPD"],
}
_FIRST_LINES = re.compile(
    r"^#[A-Z]{2}\w{9} \d{4} [ \d]\d [ \d]\d [ \d]\d [ \d]{4} [ \d]{3}\d .*\n+(?:[0-3][012] |(?P<derived> [ \d]{5}\d ))",
    re.MULTILINE,
)
_HOUR = np.timedelta64(3600, "s")
_NO_TIME = np.datetime64("NaT", "s")


def detect(source: Source) -> bool:
    return bool(_FIRST_LINES.search(text.head(source)))


def read(source: Source, options: Options) -> Iterator[Item]:
    if (start := _FIRST_LINES.search(text.head(source))) and start["derived"]:
        raise FileRefused("it holds IGRA's derived parameters (-drvd), not its soundings: load the file named -data")
    for block in text.blocks(source, record_start=b"\n#"):
        yield from _read_block(block)


def _read_block(block: text.Block) -> Iterator[Item]:
    first_character = block.bytes_[block.starts]
    blank = block.starts == block.ends
    for row in np.flatnonzero(first_character == ord(" ")).tolist():
        blank[row] = block.text(row).isspace()
    heads = np.flatnonzero(first_character == ord("#"))
    is_level = ~blank & (first_character != ord("#"))
    top = heads[0] if len(heads) else len(block)
    for row in np.flatnonzero(is_level[:top])[:1].tolist():
        yield Refusal(block.first_line + row, "these lines come before any sounding's header", block.text(row))
    if not len(heads):
        return
    rows = top + np.flatnonzero(is_level[top:])
    ragged = Ragged(np.searchsorted(rows, np.append(heads, len(block))))
    header_columns = block.columns(heads, 71)
    header, header_faults = fixed_width.fields(header_columns, _HEADER)
    levels, level_faults = fixed_width.fields(block.columns(rows, _LEVEL_WIDTH), _LEVEL)
    records = _records(block, heads, header, np.append(rows, 0)[ragged.offsets[1:] - 1])
    records["station"] = [name.decode("latin-1") for name in header_columns[1:12].T.copy().view("S11")[:, 0].tolist()]

    faults = {index: (int(heads[index]), cause) for index, cause in header_faults.items()}
    for index, cause in sorted((_misshapen(block, rows, levels) | level_faults).items()):
        faults.setdefault(int(ragged.owner[index]), (int(rows[index]), cause))
    for index, cause in _header_faults(records, header, ragged):
        faults.setdefault(index, (int(heads[index]), cause))
    for index, (row, cause) in sorted(faults.items()):
        subject = block.text(heads[index])[13:26]
        yield Refusal(block.first_line + row, f"sounding of {subject}: {cause}", block.text(row))

    batch = Batch(SOUNDING, records, ragged, _arrays(levels))
    if faults:
        batch = batch.take(~np.isin(np.arange(len(heads)), list(faults)))
    for last in batch.records.drop_duplicates("station", keep="last").itertuples():
        if pd.isna(last.platform):
            place = {"latitude": last.latitude, "longitude": last.longitude}
            yield Site(last.station, authority=Authority.SOUNDING, time=last.time.to_pydatetime(), **place)
    yield batch


def _records(block: text.Block, heads: Ints, header: dict[str, Floats], last_rows: Ints) -> pd.DataFrame:
    day = calendar(header["YEAR"], header["MONTH"], header["DAY"])
    nominal = _at(day, header["HOUR"], np.zeros(len(heads)))
    hour, minute = np.divmod(header["RELTIME"], 100)
    launch = _at(day, hour, np.where(minute == 99, 0, minute))  # HH99: only the hour is known
    # The release has no date of its own: it is the one nearest the nominal time.
    days_off = np.round(np.nan_to_num((launch - nominal) / (24 * _HOUR))).astype(np.int64)
    launch = launch - days_off * 24 * _HOUR
    placed = (np.abs(header["LAT"]) <= 90e4) & (np.abs(header["LON"]) <= 180e4)
    mobile = (block.bytes_[np.minimum(block.starts[heads][:, None] + [1, 2], len(block.data) - 1)] == ord("Z")).all(
        axis=1
    )
    return pd.DataFrame(
        {
            "line": block.first_line + heads,
            "last_line": block.first_line + np.maximum(last_rows, heads),
            "time": np.where(np.isnat(nominal), launch, nominal),
            "nominal_time": nominal,
            "launch_time": launch,
            "latitude": np.where(placed, header["LAT"] / 1e4, np.nan),
            "longitude": np.where(placed, header["LON"] / 1e4, np.nan),
            "platform": np.where(mobile, "ship", None),  # type: ignore[call-overload]
        }
    )


def _at(day: Times, hour: Floats, minute: Floats) -> Times:
    valid = (hour >= 0) & (hour < 24) & (minute < 60)
    return np.where(valid, day + np.where(valid, 3600 * hour + 60 * minute, 0).astype("timedelta64[s]"), _NO_TIME)


def _misshapen(block: text.Block, rows: Ints, levels: dict[str, Floats]) -> dict[int, str]:
    """By place in `rows`, the lines that are not shaped as a level."""
    faults = dict.fromkeys(block.overruns(rows, _LEVEL_WIDTH).tolist(), "the line is longer than a level's")
    # The format's description has no major type 0, but real files use it for a surface level that has only wind.
    unknown = ~np.isin(levels["LVLTYP"], [10 * major + minor for major in range(4) for minor in range(3)])
    faults |= dict.fromkeys(np.flatnonzero(unknown).tolist(), "the line does not start with a level type")
    short = block.ends[rows] - block.starts[rows] < _LEVEL_WIDTH
    return faults | dict.fromkeys(np.flatnonzero(short).tolist(), "the line is cut short")


def _header_faults(records: pd.DataFrame, header: dict[str, Floats], ragged: Ragged) -> Iterator[tuple[int, str]]:
    tests = {
        "the station's identifier is damaged": ~records["station"].str.fullmatch(r"[A-Z]{2}[A-Z0-9]{9}"),
        "there is no such date": np.isnat(calendar(header["YEAR"], header["MONTH"], header["DAY"])),
        "there is no such hour": records["nominal_time"].isna() & (header["HOUR"] != 99),
        "it has neither a nominal hour nor a release time": records["time"].isna(),
    }
    for cause, failed in tests.items():
        yield from ((index, cause) for index in np.flatnonzero(failed).tolist())
    for index in np.flatnonzero(header["NUMLEV"] != ragged.lengths).tolist():
        yield index, f"the header announces {header['NUMLEV'][index]:g} levels, but {ragged.lengths[index]} follow"


def _arrays(levels: dict[str, Floats]) -> dict[str, Floats]:
    minor_type = np.nan_to_num(levels["LVLTYP"]).astype(np.int8) % 10
    code = np.where(minor_type < 3, minor_type, 0)  # 1 and 2 are LevelCode.SURFACE and LevelCode.TROPOPAUSE
    for bit, names in _REMOVAL_CODES.items():
        for name in names:
            code[levels[name] == _REMOVED] |= int(bit)
    for values in levels.values():
        values[(values == _MISSING) | (values == _REMOVED)] = np.nan
    temperature = levels["TEMP"] / 10 + ZERO_CELSIUS_K
    minutes = np.trunc(levels["ETIME"] / 100)  # MMMSS
    return {
        "pressure_hpa": levels["PRESS"] / 100,
        "height_m": levels["GPH"],
        "temperature_k": temperature,
        "dewpoint_k": temperature - levels["DPDP"] / 10,
        "rh_pct": levels["RH"] / 10,
        "wind_speed_ms": levels["WSPD"] / 10,
        "wind_direction_deg": levels["WDIR"],
        "elapsed_s": levels["ETIME"] - 40 * minutes,
        "level_code": code.astype(float),
    }


READER = Reader("igra", "IGRA version 2 sounding data", 1, detect, read)
