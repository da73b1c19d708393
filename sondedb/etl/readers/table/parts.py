"""A long table, read a part at a time so that memory does not grow with it.

Whole columns decide much of what a table means, such as the order of its dates. So the parts' records wait in a
temporary file, and count only if every part was read in the same way and no profile lies in two. Otherwise the table
is read whole.
"""

import pickle
from bisect import bisect_left
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain, islice
from tempfile import TemporaryFile
from typing import IO

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sondedb.errors import FileRefused
from sondedb.etl.inferred_sites import inferred_sites
from sondedb.etl.readers.table import gathering, header, records, rows
from sondedb.etl.readers.table.rows import Row
from sondedb.etl.readers.table.sheet import NO_PROFILE, Sheet
from sondedb.etl.reading import Options, ReaderOutput, Refusal
from sondedb.etl.sources import Source
from sondedb.observations.batch import Batch
from sondedb.observations.stations import Site

CELLS_AT_ONCE = 2_000_000
_SHARE_KEPT = 0.9
"""The rest of a part is read again with the next. It shows which profiles go on, and keeps the last part large."""
_POSITIONS_SAMPLED = 2_000
"""Of a part's records, to tell whether their stations move."""
_SITE_FIELDS = ["station", "time", "latitude", "longitude", "elevation_m", "platform"]
_TIME_AND_PLACE = {*header.TIMES, "year", "hour", "latitude", "longitude", "elevation_m"}


class _MustBeWhole(Exception):
    """The parts might not give what the whole table does."""


def items(source: Source, options: Options) -> Iterator[ReaderOutput]:
    """What a table in a text file holds."""
    all_rows = rows.of_text(source)
    top = list(islice(all_rows, header.TOP_ROWS))
    heading = gathering.heading(top)
    rows_at_once = CELLS_AT_ONCE // max(len(cells) for _, cells in heading)
    below = chain(top[len(heading) :], all_rows)
    part = list(islice(below, rows_at_once))
    # A time from the user is that of the first row, from which the later rows' days are counted.
    if len(part) < rows_at_once or options.time:
        yield from records.items(gathering.gather(chain(heading, part, below), options), source.name, options)
        return

    with TemporaryFile(prefix="sondedb-table-") as waiting:
        try:
            sites = _write(_outputs_by_part(heading, part, below, source.name, options), waiting)
        except _MustBeWhole:
            pass
        else:
            yield from sites
            yield from _read_back(waiting)
            return
    yield from records.items(gathering.gather(rows.of_text(source), options), source.name, options)


def _outputs_by_part(
    heading: list[Row], part: list[Row], later_rows: Iterator[Row], file_name: str, options: Options
) -> Iterator[ReaderOutput]:
    """`part` has the first rows, and is reused for each later part."""
    rows_at_once = len(part)
    first_decisions = None
    profile_keys = []
    while part:
        table, outputs = _read_part(heading + part, file_name, options, is_first=first_decisions is None)
        first_decisions = first_decisions or _decisions(table, outputs)
        if _decisions(table, outputs) != first_decisions:
            raise _MustBeWhole

        if len(part) < rows_at_once:
            kept_rows, next_line = len(table), part[-1][0] + 1
        else:
            kept_rows = _rows_to_keep(table)
            next_line = int(table.lines[kept_rows])
        if table.profile_keys is not None:
            profile_keys.append(np.unique(table.profile_keys[:kept_rows]))
        yield from _above(outputs, next_line)

        del part[: bisect_left(part, next_line, key=lambda row: row[0])]
        part += islice(later_rows, rows_at_once - len(part))
    if profile_keys and _any_repeats(np.concatenate(profile_keys)):
        raise _MustBeWhole


def _read_part(
    part: list[Row], file_name: str, options: Options, *, is_first: bool
) -> tuple[Sheet, list[ReaderOutput]]:
    table = None
    try:
        table = replace(gathering.gather(iter(part), options), is_part=True)
        return table, list(records.items(table, file_name, options))
    except FileRefused:
        # Later rows can show the order of a date, but cannot supply a unit or anything else that the user must give.
        if is_first and table and table.lacks and "" not in table.decisions.values():
            raise
        raise _MustBeWhole from None


def _decisions(table: Sheet, outputs: list[ReaderOutput]) -> list[object]:
    """All that the rows of a part have decided about how it is read."""
    columns = [cells.column for cells in table.columns.values()]
    blank = {name for name in _TIME_AND_PLACE & table.columns.keys() if not table.columns[name].filled.any()}
    kinds = [output.kind for output in outputs if isinstance(output, Batch)]
    return [columns, blank, kinds, table.decisions]


def _rows_to_keep(table: Sheet) -> int:
    """The next part starts with this row. It and the one before it are sound, and no profile lies on both sides."""
    row = np.arange(len(table))
    can_start = (row > 0) & (row <= _SHARE_KEPT * len(table))
    can_start &= ~np.isin(row, list(table.faults)) & ~np.isin(row - 1, list(table.faults))
    if table.profile_keys is not None:
        last_of_profile = pd.Series(row).groupby(table.profile_keys).transform("max").to_numpy()
        last_of_profile = np.where(table.profile_keys == NO_PROFILE, row + 1, last_of_profile)
        can_start[1:] &= np.maximum.accumulate(last_of_profile)[:-1] < row[1:]
        can_start &= table.profile_keys != NO_PROFILE
    if not can_start.any():
        raise _MustBeWhole
    return int(row[can_start][-1])


def _any_repeats(profile_keys: NDArray[np.uint64]) -> bool:
    return bool(pd.Index(profile_keys[profile_keys != NO_PROFILE]).has_duplicates)


def _above(outputs: list[ReaderOutput], line: int) -> Iterator[ReaderOutput]:
    """Without the records and refusals from this line on."""
    for output in outputs:
        if isinstance(output, Batch):
            yield output.take(output.numbers("line") < line)
        elif not isinstance(output, Refusal) or output.line < line:
            yield output


def _write(outputs: Iterator[ReaderOutput], file: IO[bytes]) -> list[Site]:
    """Put all but the sites in a file. Those are returned, as the whole table shows them."""
    stated: dict[str, Site] = {}
    samples = []
    for output in outputs:
        if isinstance(output, Site):
            stated[output.identifier] = output
            continue
        pickle.dump(output, file)
        if isinstance(output, Batch) and len(output):
            samples.append(_sample_of_positions(output))
    if not samples:
        return list(stated.values())
    return [*stated.values(), *inferred_sites(Batch.concat(samples), stated)]


def _sample_of_positions(batch: Batch) -> Batch:
    """Records at even steps through each station's, and its latest one with a position."""
    is_off_earth = (np.abs(batch.numbers("latitude")) > 90) | (np.abs(batch.numbers("longitude")) > 360)
    order = np.lexsort((batch.times(), np.isfinite(batch.numbers("latitude"))))
    table = batch.records.filter(_SITE_FIELDS).iloc[order[~is_off_earth[order]]]
    from_last = table.groupby("station").cumcount(ascending=False)
    return Batch.series(batch.kind, table[from_last % (len(batch) // _POSITIONS_SAMPLED + 1) == 0])


def _read_back(file: IO[bytes]) -> Iterator[ReaderOutput]:
    end = file.tell()
    file.seek(0)
    while file.tell() < end:
        yield pickle.load(file)
