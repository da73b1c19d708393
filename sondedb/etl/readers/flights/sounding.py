"""From a flight's header and columns to a sounding."""

import math
import re
from collections.abc import Iterator
from dataclasses import replace
from datetime import timedelta
from itertools import chain, islice
from typing import Any

import numpy as np

from sondedb.etl.parsing import naming
from sondedb.etl.parsing.launch_site import located
from sondedb.etl.parsing.line_records import NUMBER
from sondedb.etl.readers.flights import columns, cutting, launch
from sondedb.etl.readers.flights.cutting import Flight
from sondedb.etl.readers.flights.launch import Facts, Undated, When
from sondedb.etl.readers.flights.layout import Layout, Levels
from sondedb.etl.readers.table import gathering, lacking, numbers, times
from sondedb.etl.readers.table.completing import completed
from sondedb.etl.readers.table.sheet import Sheet
from sondedb.etl.reading import Notice, Options, ReaderOutput, Refusal
from sondedb.etl.sources import Source
from sondedb.numerics.types import Floats
from sondedb.observations import profiles
from sondedb.observations.batch import Batch
from sondedb.observations.kinds import SOUNDING
from sondedb.observations.stations import REACH_KM
from sondedb.physics.earth import distance_km

_DAY_S = 86_400
_CLOCK_DRIFT_S = 60
"""Between a flight's time of day and its elapsed time. An empirical choice."""
_LEAST_FALL_M = 1000.0
"""Of a descent in a file of its own. An empirical choice, beyond any drift of a sonde that waits on the ground."""
_LEVELS_AT_AN_END = 3
"""Their median is where a flight starts or ends, so that one wild value does not decide."""
_WMO_NUMBER = re.compile(r"(?<![\w.-])(?!00000|99999)\d{5}(?![\w.-])")


def read(source: Source, options: Options, layout: Layout) -> Iterator[ReaderOutput]:
    """A sounding for each flight in the file. One damaged row refuses its whole flight."""
    flights = cutting.flights(source, layout)
    first_two = list(islice(flights, 2))
    if len(first_two) > 1:
        options = replace(options, time=None)  # it cannot be meant for all of them
    for flight in chain(first_two, flights):
        facts = launch.facts_in(flight.header, layout)
        table = _table(flight, facts, layout, options)
        if len(table) == 0:
            yield Refusal(flight.first_line, "no rows follow the flight's column names")
            continue
        levels = _levels(table, layout)
        if table.faults:
            row = min(table.faults)
            yield Refusal(int(table.lines[row]), f"{table.faults[row]}; its whole flight is refused")
            continue
        if "aircraft" not in layout.header and _is_descent(levels):  # such a ground station serves only balloons
            yield Refusal(flight.first_line, "it is the descent of a sonde after the burst, not a launch")
            continue
        record = _place(table, facts, levels, options)
        record["station"] = _station(table, facts, record, source.name, options)
        try:
            record |= _times(table, _when(table, facts, levels, source.name, layout, options))
        except Undated as undated:
            if len(first_two) > 1:
                yield Refusal(flight.first_line, f"the flight needs a file of its own and --time, as {undated}")
                continue
            table.lacks.append(lacking.time(source.name, str(undated)))
        lacking.refuse(table)
        record |= {"serial": facts.get("serial"), "sonde_type": facts.get("sonde_type")}
        record |= {"line": flight.first_line, "last_line": int(table.lines[-1])}
        yield located(Batch.from_rows(SOUNDING, [record | _arrays(table, levels, record, options)]))
        yield from map(Notice, table.notices)


def _table(flight: Flight, facts: Facts, layout: Layout, options: Options) -> Sheet:
    chosen, unused = columns.choose(flight.names, flight.units, flight.header, layout, options.units)
    width = len(gathering.trimmed(flight.names))
    rows = flight.rows
    is_cut_short = len(rows) > 1 and len(rows[-1][1]) < width
    table = gathering.of_rows(flight.names, chosen, rows[:-1] if is_cut_short else rows)
    if is_cut_short:
        table.notices.append(f"its last row, at line {rows[-1][0]}, is cut short and is left out")
    if unused:
        table.notices.append(f"columns not used: {', '.join(unused)}")
    table.missing_codes += layout.missing
    table.missing_codes += map(float, re.findall(NUMBER, facts.get("missing", "")))
    return table


def _levels(table: Sheet, layout: Layout) -> Levels:
    """The columns that have any value. One that lacks a unit is noted in the table's `lacks`."""
    levels = {}
    if "elapsed_s" in table.columns and ":" in (table.columns["elapsed_s"].column.unit or ""):
        levels["elapsed_s"] = _from_first(table.decode("elapsed_s", _seconds, math.nan))
        del table.columns["elapsed_s"]
    levels |= numbers.decode(table, [name for name in lacking.with_units(table) if name not in ("time", "date")])
    if "time" in table.columns:
        levels["clock_s"] = table.decode("time", lambda cell: times.moment(cell, "dmy")[1], math.nan)
    if layout.convert:
        levels |= layout.convert(levels)
    levels = {name: values for name, values in levels.items() if np.isfinite(values).any()}
    if "elapsed_s" not in levels and "clock_s" in levels:
        levels["elapsed_s"] = _from_first(levels["clock_s"])
    return levels


def _is_descent(levels: Levels) -> bool:
    """Whether the sonde ends well below its start, and further below it than it ever rose above it."""
    if "elapsed_s" not in levels:
        return False
    if "pressure_hpa" in levels:
        altitude_m = profiles.SCALE_HEIGHT_M * profiles.log_pressure(levels["pressure_hpa"])
    else:
        altitude_m = levels.get("height_m", np.full_like(levels["elapsed_s"], np.nan))
    is_known = np.isfinite(altitude_m + levels["elapsed_s"])
    track_m = altitude_m[is_known][np.argsort(levels["elapsed_s"][is_known], kind="stable")]
    if len(track_m) < 2 * _LEVELS_AT_AN_END - 1:
        return False
    fall_m = np.median(track_m[:_LEVELS_AT_AN_END]) - np.median(track_m[-_LEVELS_AT_AN_END:])
    rise_m = track_m.max() - np.median(track_m[:_LEVELS_AT_AN_END])
    return bool(fall_m > _LEAST_FALL_M and rise_m < fall_m)


def _seconds(cell: str) -> float:
    """From minutes and seconds, or from hours, minutes and seconds."""
    found = re.fullmatch(r"(?:(\d\d?):)?(\d{1,3}):(\d\d(?:\.\d+)?)", cell)
    if found is None:
        raise ValueError("which is not a time such as 01:30")
    hours, minutes, seconds = map(float, found.groups("0"))
    return 3600 * hours + 60 * minutes + seconds


def _from_first(clock_s: Floats) -> Floats:
    """The seconds since the first known time of a clock, which may pass midnight."""
    since_s = clock_s - clock_s[np.argmax(np.isfinite(clock_s))]
    return np.asarray((since_s + _DAY_S / 2) % _DAY_S - _DAY_S / 2)


def _place(table: Sheet, facts: Facts, levels: Levels, options: Options) -> dict[str, Any]:
    """The header's position, else the first in the rows. Rows that start far from the header's lose theirs."""
    stated, notices = launch.place(facts)
    place: dict[str, Any] = dict(stated)
    table.notices += notices
    if "aircraft" in facts:
        place.pop("elevation_m", None)  # it is the aircraft's altitude
        place["platform"] = "aircraft"
    elif options.position and len(options.position) > 2:
        place.setdefault("elevation_m", options.position[2])

    nowhere = np.full(len(table), np.nan)
    latitudes = levels.pop("latitude", nowhere)
    longitudes = levels.pop("longitude", nowhere)
    is_located = np.isfinite(latitudes + longitudes) & ((latitudes != 0) | (longitudes != 0))
    if not is_located.any():
        return place
    first = int(np.argmax(is_located))
    latitude = place.setdefault("latitude", latitudes.item(first))
    longitude = place.setdefault("longitude", longitudes.item(first))
    if distance_km(latitude, longitude, latitudes[is_located], longitudes[is_located]).min() > REACH_KM:
        table.notices.append(
            f"the positions of its levels are left out: all lie over {REACH_KM:g} km from that in its header"
        )
        return place
    levels["level_latitude"] = np.where(is_located, latitudes, np.nan)
    levels["level_longitude"] = np.where(is_located, longitudes, np.nan)
    return place


def _station(table: Sheet, facts: Facts, place: dict[str, Any], file_name: str, options: Options) -> str | None:
    if options.station:
        return facts.get("station", options.station)  # the loader puts the user's in its place
    if "aircraft" in facts:
        return facts["aircraft"] or "DROPSONDE"
    if "station" in facts:
        wmo_number = _WMO_NUMBER.search(facts["station"])
        return wmo_number[0] if wmo_number else facts["station"]
    in_name = naming.station_in(file_name)
    if in_name and in_name != facts.get("serial"):
        table.notices.append(f"the station {in_name} is taken from the file's name")
        return in_name
    position = (place["latitude"], place["longitude"]) if "latitude" in place else options.position
    if position is None:
        table.lacks.append(lacking.STATION)
    else:
        table.notices.append(naming.BY_POSITION)
    return naming.station_at(position)


def _when(table: Sheet, facts: Facts, levels: Levels, file_name: str, layout: Layout, options: Options) -> When:
    """From the header, or else from the first timed row, less the time that the sonde had then flown."""
    if "time" in facts:
        stamp = f"{facts.get('date', '')} {facts['time']}".strip()
        return launch.when(stamp, launch.time_of_day_s(facts["time"]), options.time, file_name, layout)
    row = _first_timed_row(levels)
    in_row = {name: cells.distinct[cells.codes[row]] for name, cells in table.columns.items()}
    date = facts.get("date") or in_row.get("date")
    stamp = f"{date} {in_row.get('time', '')}".strip() if date else ""
    clock_s = levels["clock_s"][row] if "clock_s" in levels else math.nan
    found = launch.when(stamp, clock_s, options.time, file_name, layout)
    flown_s = levels["elapsed_s"][row] if "elapsed_s" in levels else 0
    if found.launch is None or found.launch == options.time or not abs(flown_s) < _DAY_S:
        return found
    return When(found.launch - timedelta(seconds=round(flown_s)), found.nominal, found.notice)


def _first_timed_row(levels: Levels) -> int:
    """The first whose time of day keeps step with the elapsed time. Graw's row for the ground may have 00:00:00."""
    if "clock_s" not in levels:
        return 0
    start_s = (levels["clock_s"] - levels["elapsed_s"]) % _DAY_S
    known_s = np.sort(start_s[np.isfinite(start_s)])
    if len(known_s) == 0:
        return 0
    usual_s = known_s[len(known_s) // 2]
    return int(np.argmax(np.abs(start_s - usual_s) <= _CLOCK_DRIFT_S))


def _times(table: Sheet, when: When) -> dict[str, Any]:
    if when.notice:
        table.notices.append(when.notice)
    return {"time": when.nominal or when.launch, "nominal_time": when.nominal, "launch_time": when.launch}


def _arrays(table: Sheet, levels: Levels, record: dict[str, Any], options: Options) -> Levels:
    """With geopotential heights above the sea, and the wind as speed and direction."""
    place = {name: np.full(len(table), record[name]) for name in ("latitude", "elevation_m") if name in record}
    values = completed(table, SOUNDING, levels | place, options)
    return {name: values[name] for name in SOUNDING.arrays if name in values}
