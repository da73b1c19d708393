"""From rows of cells to a `Sheet`: the titles, the names and units of the columns, and the rows of values."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import chain, count, islice

import numpy as np

from sondedb.errors import FileRefused
from sondedb.etl.readers.table import header
from sondedb.etl.readers.table.header import Column
from sondedb.etl.readers.table.rows import Row
from sondedb.etl.readers.table.sheet import Cells, Sheet
from sondedb.etl.reading import Options, Refusal
from sondedb.observations.variables import QUANTITIES

_ROWS_AT_ONCE = 20_000
_LONGEST_CELL = 200
_FEWEST_UNFIT = 5
"""Fewer lines that do not fit are refused one by one."""
_BLANK = re.compile(r"|m|na|n/a|#n/a|[-+]?nan|nat|null|none|missing|[-–—]+|/+|\*+|\.", re.IGNORECASE)
_FACT = re.compile(r"\W*([^:=\t]+?)\s*[:=\t][\s:=]*(\S.*?)\s*")
_MISSING_FACT = re.compile(
    r"\W*(?:missing|fill|no.?data)(?: or bad)?(?:[ _]?(?:data|values?|code|flag))*[\s:=]+(-?\d+(?:\.\d+)?)\s*$",
    re.IGNORECASE,
)
_FACT_VALUES = {
    "station": r"(.+)()",
    "serial": r"(.+)()",
    "sonde_type": r"(.+)()",
    "launch_time": r"(.*\d{4}.*\d:\d\d.*)()",
    "time": r"(.*\d{4}.*\d:\d\d.*)()",
    "latitude": r"([-+]?\d[\d.,°' ]*[NS]?)()",
    "longitude": r"([-+]?\d[\d.,°' ]*[EW]?)()",
    "elevation_m": r"(-?\d[\d.,]*) *(m|ft|)",
}


def heading(top: list[Row]) -> list[Row]:
    """Of a table's first rows, those above the values: titles, the column names, and any row of units."""
    place = header.find([cells for _, cells in top])
    if place is None:
        raise FileRefused(header.NOT_FOUND)
    has_units = len(top) > place + 1 and _is_unit_row(top[place + 1][1])
    return top[: place + 2] if has_units else top[: place + 1]


def gather(rows: Iterator[Row], options: Options, *, expected: tuple[str, ...] = ()) -> Sheet:
    """A column whose name starts with one of `expected` is passed over without a notice."""
    top = list(islice(rows, header.TOP_ROWS))
    place = header.find([cells for _, cells in top])
    if place is None:
        raise FileRefused(header.NOT_FOUND)
    names, below = trimmed(top[place][1]), top[place + 1 :]
    unit_row = below.pop(0)[1] if below and _is_unit_row(below[0][1]) else []
    wanted = ["" if name.strip().lower().startswith(expected) else name for name in names]
    columns, notices = _columns(wanted, unit_row, below[0][1] if below else [], options)
    sheet = _Gatherer(names, unit_row, columns).gather(chain(below, rows))
    _require_table(sheet, top[place][0])
    sheet.notices += notices
    sheet.lacks += _twins(columns.values())
    sheet.missing_codes += _declared_codes(row for _, row in top[:place])
    _fill_down(sheet)
    facts = {column.quantity: (column, value) for column, value in reversed([*_facts(row for _, row in top[:place])])}
    if options.time:
        facts.pop("launch_time", None)
    if options.time or {*facts, *sheet.columns} & {"launch_time", "date", "day"}:  # then it may be that of the export
        facts.pop("time", None)
    for name, (column, value) in facts.items():
        sheet.columns.setdefault(name, Cells(column, [value], np.zeros(len(sheet), np.int32)))
    return sheet


def _require_table(sheet: Sheet, names_line: int) -> None:
    """Known names on one line do not make a table: most lines under them have to be its rows."""
    lines = len(sheet) + len(sheet.strays)
    unfit = len(sheet.misshapen) + len(sheet.strays)
    if unfit >= _FEWEST_UNFIT and unfit > lines / 2:
        example = "they are not rows of values"
        if sheet.misshapen:
            row = min(sheet.misshapen)
            example = f"at line {sheet.lines[row]}, {sheet.faults[row]}"
        raise FileRefused(
            f"line {names_line} has column names, but {unfit:,} of the {lines:,} lines under it do not fit them"
            f" ({example}): it is no plain table, or its names do not match its columns"
        )


def _declared_codes(titles: Iterable[list[str]]) -> Iterator[float]:
    """From lines such as `Missing value: 9000` above the column names."""
    for cells in titles:
        if found := _MISSING_FACT.match(" ".join(cells)[:_LONGEST_CELL]):
            yield float(found[1])


def of_rows(names: list[str], columns: dict[int, Column], rows: Iterable[Row]) -> Sheet:
    """For a caller that knows the columns, by place, and that all these rows are meant as values."""
    sheet = _Gatherer(trimmed(names), [], columns).gather(iter(rows))
    for stray in sheet.strays:
        below = min(int(np.searchsorted(sheet.lines, stray.line)), len(sheet) - 1)
        sheet.faults.setdefault(below, f"line {stray.line} is not a row of the table")
    return sheet


def _fill_down(sheet: Sheet) -> None:
    """A spreadsheet often has a profile's station and time only in its first row."""
    stamps = [sheet.columns[name] for name in header.TIMES if name in sheet.columns]
    if not stamps or not len(sheet) or not sheet.columns.keys() & {"pressure_hpa", "height", "height_m"}:
        return
    heads = np.any([cells.filled for cells in stamps], axis=0)
    if heads[0] and not heads.all() and not (heads[1:] & heads[:-1]).any():
        above = np.flatnonzero(heads)[np.cumsum(heads) - 1]
        for name in sheet.columns.keys() & {*_FACT_VALUES, "date", "profile"}:
            cells = sheet.columns[name]
            sheet.columns[name] = replace(cells, codes=np.where(cells.filled, cells.codes, cells.codes[above]))
        sheet.decisions["times are filled down"] = True
        sheet.notices.append("rows with no time are taken as further levels of the profile above them")


def _tidy(cell: str) -> str:
    cell = cell.strip()
    if _BLANK.fullmatch(cell):
        return ""
    return cell if len(cell) <= _LONGEST_CELL else f"{cell[:_LONGEST_CELL]}…"


def trimmed(cells: list[str]) -> list[str]:
    """Without the empty cells at the end."""
    return cells[: max((place + 1 for place, cell in enumerate(cells) if cell.strip()), default=0)]


def _is_unit_row(cells: list[str]) -> bool:
    filled = [cell.strip() for cell in cells if cell.strip() == "m" or not _BLANK.fullmatch(cell.strip())]
    return bool(filled) and not any(re.match(r"[-+−.]?\d", cell) and cell not in ("1", "0-1") for cell in filled)


def _columns(
    names: list[str], unit_row: list[str], first: list[str], options: Options
) -> tuple[dict[int, Column], list[str]]:
    """The known columns by place, and what to tell the user of the others."""
    columns: dict[int, Column] = {}
    unknown: dict[int, str] = {}
    doubtful: dict[int, Column] = {}
    unmatched = set(options.units)
    for place, name in enumerate(name.strip()[:_LONGEST_CELL] for name in names):
        option = header.stated_unit(name, options.units)
        unmatched.discard(option or "")
        stated = options.units[option].strip() if option is not None else None
        below = "".join(unit_row[place : place + 1]).strip(" []()-")[:_LONGEST_CELL] or None
        if stated == header.SKIP:
            continue
        if column := header.identify(name, below, stated):
            columns[place] = column
        elif name:
            unknown[place] = name
            if not below and (column := header.with_unknown_unit(name, stated)):
                doubtful[place] = column
    present = {column.quantity for column in columns.values()}
    columns |= {place: column for place, column in doubtful.items() if column.quantity not in present}
    idle = {place for place, column in columns.items() if column.quantity in _idle(present)} | _other_names(columns)
    if present & {"pressure_hpa", "height", "height_m"} or "mixing_ratio_g_kg" not in present:
        idle |= {place for place, column in columns.items() if header.key(column.label) == "range"}  # not a lidar's
    unused = [name for place, name in unknown.items() if place not in columns]
    unused += [columns.pop(place).label for place in sorted(idle)]
    has_date = any(column.quantity in ("date", "day") for column in columns.values())
    for place, column in columns.items():
        counts_up = re.fullmatch(r"-?\d{1,4}([.,]\d*)?", "".join(first[place : place + 1]).strip())
        if column.quantity == "time" and not column.unit and counts_up and not has_date:
            columns[place] = replace(column, quantity="elapsed_s")
    notices = [f"columns not used: {', '.join(unused)}"] if unused else []
    return columns, notices + [f"--unit names {name}, which is not one of its columns" for name in sorted(unmatched)]


def _twins(columns: Iterable[Column]) -> Iterator[str]:
    """What to do about each column that repeats the quantity of an earlier one."""
    seen: dict[str, Column] = {}
    for column in columns:
        twin = seen.setdefault(column.quantity, column)
        if twin is not column and (column.unit or not QUANTITIES[column.quantity].unit):
            cause = f"the columns {twin.label} and {column.label} hold the same thing"
            if header.key(twin.label) == header.key(column.label):  # an option would name both
                yield f"{cause}: remove one"
            else:
                yield f"{cause}: remove one, or give {column.option}{header.SKIP}"


def _other_names(columns: dict[int, Column]) -> set[int]:
    """Of several columns for the station, all but the best: a WMO number, else an identifier, else a name."""
    labels = {place: header.key(column.label) for place, column in columns.items() if column.quantity == "station"}
    ranks = {
        place: ("wmo" not in label, not label.endswith(("id", "number", "code")), "name" in label)
        for place, label in labels.items()
    }
    return set(sorted(ranks, key=ranks.__getitem__)[1:])


def _idle(present: set[str]) -> set[str]:
    """Quantities whose names mean something else, or nothing more, beside these."""
    idle = set()
    if "date" in present or not {"year", "month", "day"} <= present:
        idle |= {"year", "month", "day"}
    if "time" in present:
        idle |= {"hour", "minute", "second"}
    if "station" in present or "latitude" not in present:  # then it is an instrument's model
        idle.add("model")
    return idle


def _facts(titles: Iterable[list[str]]) -> Iterator[tuple[Column, str]]:
    """What lines such as `Station: 72274` above the column names say of every row."""
    for cells in titles:
        fact = _FACT.fullmatch("\t".join(cell.strip() for cell in cells if cell.strip())[:200])
        column = header.identify(fact[1]) if fact else None
        value = fact and column and re.fullmatch(_FACT_VALUES.get(column.quantity, "(?!)"), fact[2])
        if column and value and "\t" not in value[1] and (column.unit or value[2] or column.quantity != "elevation_m"):
            yield replace(column, unit=value[2] or column.unit), value[1]


class _Gatherer:
    def __init__(self, names: list[str], unit_row: list[str], columns: dict[int, Column]) -> None:
        self.names, self.unit_row, self.columns = names, unit_row, columns
        self.lines: list[int] = []
        self.repeats: list[int] = []
        self.faults: dict[int, str] = {}
        self.strays: list[Refusal] = []

    def gather(self, rows: Iterator[Row]) -> Sheet:
        last = len(self.names) - 1
        books = {place: defaultdict[str, int](count().__next__) for place in {*self.columns, last}}
        codes = {place: [np.zeros(0, np.int32)] for place in books}
        data = self._data(rows)
        while some := list(zip(*islice(data, _ROWS_AT_ONCE), strict=True)):
            for place, book in books.items():
                codes[place].append(np.fromiter(map(book.__getitem__, some[place]), np.int32))
        distinct = {place: list(map(_tidy, book)) for place, book in books.items()}
        columns = {
            column.quantity: Cells(column, distinct[place], np.concatenate(codes[place]))
            for place, column in self.columns.items()
        }
        open_ended = np.array([not cell for cell in distinct[last]], bool)[np.concatenate(codes[last])]
        parts = np.searchsorted(self.repeats, self.lines)
        return Sheet(
            np.array(self.lines, np.int64), parts, columns, open_ended, self.faults, set(self.faults), self.strays
        )

    def _data(self, rows: Iterator[Row]) -> Iterator[list[str]]:
        """The rows of values, each as wide as the header."""
        width, previous = len(self.names), ""
        numeric = [place for place, column in self.columns.items() if QUANTITIES[column.quantity].unit] or [0]
        for line, cells in rows:
            is_plain = len(cells) == width and cells[numeric[0]][-1:].isdigit()
            if not is_plain:
                if not self._is_data(line, cells, previous):
                    continue
                if len(cells) < width or len(trimmed(cells)) > width:
                    self.faults[len(self.lines)] = f"the row has {len(cells)} cells, but there are {width} columns"
                cells = (cells + [""] * width)[:width]
            previous = cells[0]
            self.lines.append(line)
            yield cells

    def _is_data(self, line: int, cells: list[str], previous: str) -> bool:
        filled = trimmed(cells)
        if filled == self.names:  # files that were joined
            self.repeats.append(line)
        elif header.score(cells):
            raise FileRefused(f"line {line} starts another table, with other columns: put it in a file of its own")
        elif _is_unit_row(cells) and self.repeats and self.repeats[-1] > max(self.lines[-1:], default=0):
            if cells != self.unit_row:
                raise FileRefused(f"line {line} starts another table, with other units: put it in a file of its own")
        elif (
            len(filled) == 1
            and not re.match(r"\s*[-+.]?\d", filled[0])
            and not previous.startswith(filled[0])
            and not _BLANK.fullmatch(filled[0])
        ):
            self.strays.append(Refusal(line, "the line is not a row of the table", filled[0]))
        else:
            return any(cell.strip(" -") for cell in filled)
        return False
