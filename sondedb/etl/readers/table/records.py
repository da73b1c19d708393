"""From a table's columns to records: which kind they are, which rows belong together, and where they are from."""

import re
import unicodedata
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sondedb.errors import FileRefused
from sondedb.etl.parsing import naming
from sondedb.etl.readers.table import header, kinds, lacking, numbers, times
from sondedb.etl.readers.table.completing import completed
from sondedb.etl.readers.table.kinds import Values
from sondedb.etl.readers.table.sheet import NO_PROFILE, Sheet
from sondedb.etl.reading import Notice, Options, ReaderOutput, Refusal
from sondedb.numerics.ragged import Ragged
from sondedb.numerics.types import Bools, Ints, Times
from sondedb.observations.batch import Batch
from sondedb.observations.kinds import BACKGROUND, SOUNDING, Kind
from sondedb.observations.profiles import STANDARD_HPA
from sondedb.observations.stations import Site
from sondedb.observations.variables import QUANTITIES

_KEYS = ("station", "profile", "serial", "instrument", "mode", "launch_time")
_SECOND = np.timedelta64(1, "s")
_LONGEST_SILENCE_S = 1200
"""Between two levels of one flight."""
_RESTART = {"pressure_hpa": 200, "height_m": -3000, "height": -3000}
"""A step back to the ground that no sonde makes."""
_GROUND_VARIES_HPA = 20
"""From one launch to the next. An empirical choice."""


def items(sheet: Sheet, file_name: str, options: Options) -> Iterator[ReaderOutput]:
    yield from sheet.strays
    if not len(sheet):
        return
    kinds.require_measurement(sheet)
    values = decoded(sheet, file_name, options)
    if profile_kind := kinds.profile_kind(values):
        yield from profiles(sheet, profile_kind, values, options)
    else:
        series = {kind: completed(sheet, kind, values, options) for kind in kinds.series_kinds(sheet, values)}
        rows = np.setdiff1d(np.arange(len(sheet)), list(sheet.faults))
        yield from (Refusal(int(sheet.lines[row]), cause) for row, cause in sorted(sheet.faults.items()))
        for kind, columns in series.items():
            ragged = Ragged.of_lengths(np.full(len(rows), any(name in columns for name in kind.arrays)))
            yield _batch(sheet, kind, columns, rows, rows, ragged, rows[: ragged.size])
        _mention_unused(sheet, list(series))
    yield from map(Notice, sheet.notices)


def decoded(sheet: Sheet, file_name: str, options: Options) -> Values:
    """Every column by quantity, with a station and a time for each row. A refusal lists all that the table lacks."""
    readable = [name for name in lacking.with_units(sheet) if name not in header.TIMES]
    words = [name for name in readable if _is_text(name)]
    values: Values = {name: sheet.decode(name, _word, None) for name in words}
    values |= numbers.decode(sheet, [name for name in readable if name not in words])
    _refuse_shifted(sheet, values)
    if "latitude" in values and "longitude" in values:
        is_unplaced = np.isnan(values["latitude"] + values["longitude"])
        values["latitude"][is_unplaced] = np.nan
        values["longitude"][is_unplaced] = np.nan

    time = _times(sheet, values, file_name, options)
    values["station"] = _stations(sheet, values, file_name, options)
    lacking.elevation(sheet, options)
    lacking.refuse(sheet)
    for name, value in zip(("latitude", "longitude", "elevation_m"), options.position or (), strict=False):
        if np.isnan(values.get(name, np.nan)).all():
            values[name] = np.full(len(sheet), value)
    return values | {"time": time}


def _is_text(name: str) -> bool:
    quantity = QUANTITIES[name]
    return not quantity.unit and np.isinf(quantity.possible[0]) and name not in times.PARTS


def _times(sheet: Sheet, values: Values, file_name: str, options: Options) -> Times:
    """Each row's time. The launch times, if it has any, are added to `values`."""
    time = times.nominal(sheet, values, options.time)
    if "launch_time" in sheet.columns:
        launch = times.launch(sheet, time)
        values["launch_time"] = launch
        if time is None:
            return launch
        if times.are_days(sheet):
            return np.where(np.isnat(launch), time, launch)
    if time is not None:
        return time
    # One time for all rows would make one sounding of several.
    if sheet.parts[-1] > sheet.parts[0]:
        raise FileRefused(f"it holds {len(set(sheet.parts))} tables, and no column says which time each is from")
    are_told_apart = "model" in values or any(len(set(values[name])) > 1 for name in _KEYS if name in values)
    if not are_told_apart and (ascents := _count_ascents(values)) > 1:
        raise FileRefused(f"it holds {ascents} ascents, and no column says which time each is from: add one")
    if not options.time:
        sheet.lacks.append(lacking.time(file_name))
    return np.full(len(sheet), options.time, "datetime64[s]")


def _count_ascents(values: Values) -> int:
    """From how many different pressures at the ground the rows start upward.

    One sounding may start several times, with its lists of standard and significant levels, but from the same ground.
    """
    if "pressure_hpa" not in values:
        return 1
    pressure_hpa = values["pressure_hpa"][np.isfinite(values["pressure_hpa"])]
    is_start = np.diff(pressure_hpa, prepend=0) > _RESTART["pressure_hpa"]
    starts_hpa = pressure_hpa[is_start & ~np.isin(pressure_hpa, STANDARD_HPA)]
    at_ground = starts_hpa > starts_hpa.max(initial=0) - _GROUND_VARIES_HPA
    return len(np.unique(starts_hpa[at_ground]))


def _stations(sheet: Sheet, values: Values, file_name: str, options: Options) -> NDArray[np.object_]:
    """Each row's station. None stands for one that is to be named after its position."""
    if "station" not in values:
        station = values.get("model", [None])[0] or options.station
        if not station and (station := naming.station_in(file_name)):
            sheet.notices.append(f"the station {station} is taken from the file's name")
        is_placed = "longitude" in values and np.isfinite(values.get("latitude", np.nan)).any()
        if not station and not options.position and not is_placed:
            sheet.lacks.append(lacking.STATION)
        return values.get("model", np.full(len(sheet), station, object))

    codes, spellings = pd.factorize(values["station"])
    if "wmo" in header.key(sheet.columns["station"].column.label):  # a spreadsheet drops the zero of 03808
        spellings = np.array([re.sub(r"^(\d{4})$", r"0\1", spelling) for spelling in spellings], object)
    # The archive takes ROOF and Roof for one station, so they must not part a profile here.
    commonest: dict[str, str] = {}
    for code in np.argsort(-np.bincount(codes[codes >= 0], minlength=len(spellings)), kind="stable"):
        commonest.setdefault(spellings[code].upper(), spellings[code])
    for_code = [commonest[spelling.upper()] for spelling in spellings] + [options.station]  # an empty cell's is -1
    stations: NDArray[np.object_] = np.array(for_code, object)[codes]
    sheet.blame(pd.isna(stations), "the row names no station")
    return stations


def profiles(sheet: Sheet, kind: Kind, values: Values, options: Options) -> Iterator[ReaderOutput]:
    """A profile is refused whole if any of its rows is damaged."""
    values = completed(sheet, kind, values, options)
    placed = ~np.isnat(values["time"]) & (pd.notna(values["station"]) | ("station" not in sheet.columns))
    owner, timed = _owners(sheet, kind, values, placed)
    spoiled = _spoiled(sheet, owner, placed)
    for profile, row in spoiled.items():
        if profile < 0:
            fate = ""
        elif placed[row]:
            fate = "; its whole profile is refused"
        else:
            fate = "; the profile beside it is refused"
        yield Refusal(int(sheet.lines[row]), sheet.faults[row] + fate)
    rows = np.flatnonzero((owner >= 0) & ~np.isin(owner, list(spoiled)))
    rows = rows[np.argsort(owner[rows], kind="stable")]
    ragged = Ragged.of_lengths(np.unique(owner[rows], return_counts=True)[1])
    # The row that stands for the profile has a position, and is the earliest or else the lowest.
    onward = (
        values["time"].astype(float) if timed else values.get("elapsed_s", -values.get("pressure_hpa", -sheet.lines))
    )
    unplaced = np.isnan(values.get("latitude", np.zeros(len(sheet))))
    first = rows[np.lexsort((onward[rows], unplaced[rows], ragged.owner))[ragged.offsets[:-1]]]
    if kind is SOUNDING:
        values = _with_flight(values, rows, ragged, timed)
    batch = _batch(sheet, kind, values, first, rows[ragged.offsets[1:] - 1], ragged, rows)
    if kind is BACKGROUND:
        yield Notice("it has a column `model` and no station, so it is read as model columns and not as soundings")
        yield from (Site(model, mobile=True) for model in set(batch.texts("station")))
    yield batch.with_fields(line=sheet.lines[rows[ragged.offsets[:-1]]])
    _mention_unused(sheet, [kind])


def _word(cell: str) -> str:
    """A spreadsheet turns the identifier 72274 into 72274.0 or 72,274. An export guards -RF from it as '-RF."""
    word = re.sub(r"^'(?=\s*[-=+@])", "", unicodedata.normalize("NFKC", cell))
    if re.fullmatch(r"#[A-Z/0]+[!?]", word):
        raise ValueError("which is a spreadsheet's error")
    number = re.fullmatch(r"(\d+)[.,]0+|(\d\d?)[., ](\d{3})", word)
    return "".join(number.groups("")) if number else word


def _refuse_shifted(sheet: Sheet, values: Values) -> None:
    """A converter that splits at spaces closes the gaps in a row: impossible values then go with empty last cells."""
    for name in ("temperature_k", "dewpoint_k", "rh_pct", "wind_direction_deg"):
        if name in values:
            low, high = QUANTITIES[name].possible
            wild = values[name] > high + 0.2 * (high - low)
            shifted = wild & sheet.open_ended
            if (
                len(set(values[name][shifted])) >= 3
                and shifted.sum() > 0.9 * wild.sum()
                and sheet.open_ended.mean() < 0.9
            ):
                cells = sheet.columns[name]
                where = sheet.example(name, cells.distinct[cells.codes[np.argmax(shifted)]])
                raise FileRefused(
                    f"{where}, and the row's last cells are empty; in at least {shifted.sum()} rows the values have"
                    " shifted left into the columns of missing ones, so no row can be trusted: load the original"
                )


def _owners(sheet: Sheet, kind: Kind, values: Values, placed: Bools) -> tuple[Ints, bool]:
    """Each row's profile, or -1 if it has none; and whether the times are those of the levels."""
    names = [name for name in (*_KEYS, *(("latitude", "longitude") if kind is BACKGROUND else ())) if name in values]
    keys = pd.DataFrame({name: values[name][placed] for name in names} | {"part": sheet.parts[placed]})
    time = values["time"][placed]
    groups = keys.assign(time=time).groupby([*keys, "time"], sort=False, dropna=False).ngroup().to_numpy()
    steps = np.abs(np.diff(time) / _SECOND)
    timed = kind is SOUNDING and len(steps) > 0 and bool(np.mean((steps > 0) & (steps < _LONGEST_SILENCE_S)) > 0.4)
    if timed:
        breaks = (np.diff(keys.groupby([*keys], sort=False, dropna=False).ngroup()) != 0) | (steps > _LONGEST_SILENCE_S)
        for name in set(_RESTART) & set(values):
            breaks |= (np.diff(values[name][placed]) / _RESTART[name] > 1) & (steps > 60)
        groups = np.append(0, np.cumsum(breaks))
    owner = np.full(len(sheet), -1)
    owner[placed] = groups
    if sheet.is_part:
        sheet.decisions["times are those of the levels"] = timed
        first_lines = pd.Series(sheet.lines[placed]).groupby(groups).transform("first")
        sheet.profile_keys = _hashed(
            first_lines.to_frame() if timed else keys.drop(columns="part").assign(time=time), placed
        )
    return owner, timed


def _hashed(keys: pd.DataFrame, placed: Bools) -> NDArray[np.uint64]:
    """As `Sheet.profile_keys`, from the keys of the placed rows."""
    if "station" in keys:  # which spelling is the commonest can differ between parts
        keys = keys.assign(station=keys["station"].fillna("").str.upper())
    hashes = np.full(len(placed), NO_PROFILE, np.uint64)
    hashes[placed] = pd.util.hash_pandas_object(keys, index=False)
    return hashes


def _spoiled(sheet: Sheet, owner: Ints, placed: Bools) -> dict[int, int]:
    """Each damaged profile's first damaged row. A negative key is a row that belongs to no profile.

    A row that has lost its station or its time may be from the profile on either side, unless it is a footer, such as
    a row of totals: the last row, as wide as the others, and with nothing in place of a time.
    """
    known = pd.Series(owner).where(placed)
    sides = np.stack([known.ffill().fillna(-1), known.bfill().fillna(-1)], axis=1).astype(int)
    last = len(sheet) - 1
    stamps = [cells.distinct[cells.codes[last]] for name, cells in sheet.columns.items() if name in header.TIMES]
    if not placed[last] and last not in sheet.misshapen and not any(re.search(r"\d", stamp) for stamp in stamps):
        sides[last] = -1
    spoiled: dict[int, int] = {}
    for row in sorted(sheet.faults):
        for profile in set(sides[row].tolist()) - {-1} or {-1 - row}:
            spoiled.setdefault(profile, row)
    return spoiled


def _with_flight(values: Values, rows: Ints, ragged: Ragged, timed: bool) -> Values:
    """Launch times, elapsed time and drift. A time is taken as nominal if it is on the hour or has a launch time."""
    time, launch = (
        values["time"].copy(),
        values.get("launch_time", np.full(len(values["time"]), "NaT", "datetime64[s]")),
    )
    added: dict[str, Any] = {}
    if timed:
        time[rows] = ragged.spread(ragged.min(time[rows].astype(float))).astype("datetime64[s]")
        time = np.where(np.isnat(launch), time, launch)
        added["elapsed_s"] = values.get("elapsed_s", (values["time"] - time) / _SECOND)
    is_nominal = np.where(np.isnat(launch), (time == time.astype("datetime64[h]")) & (not timed), time != launch)
    added |= {"time": time, "nominal_time": np.where(is_nominal, time, np.datetime64("NaT", "s"))}
    added["launch_time"] = np.where(is_nominal, launch, time)
    if {"latitude", "longitude"} <= set(values):
        place = {name: values[name][rows] for name in ("latitude", "longitude")}
        drifts = ragged.spread(np.any([ragged.max(part) > ragged.min(part) for part in place.values()], axis=0))
        if drifts.any():
            for name, part in place.items():
                added[f"level_{name}"] = np.full(len(time), np.nan)
                added[f"level_{name}"][rows] = np.where(drifts, part, np.nan)
    return values | added


def _batch(sheet: Sheet, kind: Kind, values: Values, first: Ints, last: Ints, ragged: Ragged, levels: Ints) -> Batch:
    fields: dict[str, Any] = {name: values[name][first] for name in ("station", *kind.reported) if name in values}
    if len(first) and "station" not in sheet.columns and fields["station"][0] is None:
        fields["station"] = list(
            map(naming.station_at, zip(fields["latitude"].tolist(), fields["longitude"].tolist(), strict=True))
        )
        sheet.notices.append(naming.BY_POSITION)
    records = pd.DataFrame(fields | {"line": sheet.lines[first], "last_line": sheet.lines[last]})
    return Batch(kind, records, ragged, {name: values[name][levels] for name in kind.arrays if name in values})


def _mention_unused(sheet: Sheet, found: list[Kind]) -> None:
    used = set().union(*map(kinds.inputs, found))
    if unused := [cells.column.label for name, cells in sheet.columns.items() if name not in used]:
        sheet.notices.append(
            f"columns that {' and '.join(kind.plural for kind in found)} do not have: {', '.join(unused)}"
        )
