"""Numbers as people write them: decimal commas, grouped thousands, degrees and minutes, codes for missing values."""

import math
import re
import unicodedata
from functools import partial

import numpy as np

from sondedb.errors import FileRefused
from sondedb.etl.parsing.line_records import NUMBER
from sondedb.etl.parsing.text import month_number
from sondedb.etl.readers.table.sheet import Sheet
from sondedb.numerics.types import Bools, Floats
from sondedb.observations import units
from sondedb.observations.variables import QUANTITIES

_NUMBER = re.compile(NUMBER)
_EITHER = re.compile(r"[-+−]?[1-9]\d{0,2}[.,]\d{3}")
"""A thousand times larger with one decimal mark than with the other."""
_DECIMAL_MARK = re.compile(r"[-+−]?(?:\d*|[\d\s.]+(?=,)|[\d\s,]+(?=\.))([.,])\d+(?:[eE][-+]?\d+)?")
_GROUPED = {
    ".": re.compile(r"[-+]?[1-9]\d{0,2}(?:[ ',]\d{3})+(?:\.\d*)?"),
    ",": re.compile(r"[-+]?[1-9]\d{0,2}(?:[ '.]\d{3})+(?:,\d*)?"),
}
"""By the decimal mark, a number whose thousands are set apart."""
_SUFFIXED = re.compile(r"([-+\d., ]*\d) *([^-+\d., ].*)")
_ANGLE = re.compile(r"([\d.]+)[°?\ufffd ]*(?:(?<=\D)([\d.]+)['′ ]*)?(?:(?<=\D)([\d.]+)[\"′' ]*)?([NSEW]?)")
_MISSING_CODE = re.compile(r"-9(\.9+)?|-?9{2,}(\.9+)?|-8888|-?3276[78]")
_NEVER_MEASURED = -999
"""In any unit: as grams of liquid water on a square metre, it would otherwise pass for noise."""
_TRUTHS = {"y": 1.0, "yes": 1.0, "true": 1.0, "n": 0.0, "no": 0.0, "false": 0.0}
_HUGE = 1e19
"""Fill values such as 1e20 and 9.97e36 lie beyond it."""


def decode(sheet: Sheet, names: list[str]) -> dict[str, Floats]:
    """These columns in the archive's units."""
    marks = {name: _marks(sheet.columns[name].distinct) for name in names}
    everywhere = set().union(*marks.values())
    values = {}
    for name in names:
        column, quantity = sheet.columns[name].column, QUANTITIES[name]
        mark = _decimal_mark(sheet, name, marks[name] or everywhere)
        sheet.decisions[f"decimal mark of {name}"] = mark
        given = sheet.decode(name, partial(parse, mark=mark, name=name, unit=column.unit), math.nan)
        given[(np.abs(given) > _HUGE) | _is_declared_missing(given, name, sheet.missing_codes)] = np.nan
        converted = units.convert(given, column.unit or "", quantity.unit) if quantity.unit else given
        impossible = (
            (converted < quantity.possible[0]) | (converted > quantity.possible[1]) | (given <= _NEVER_MEASURED)
        )
        codes = [code for code in np.unique(given[impossible]).tolist() if _MISSING_CODE.fullmatch(f"{code:.12g}")]
        sheet.notices += [f"{code:.12g} in {column.label} is taken as missing" for code in codes]
        values[name] = np.where(np.isin(given, codes), np.nan, converted.round(9))
    return values


def _is_declared_missing(given: Floats, name: str, codes: list[float]) -> Bools:
    """A flight passes through 9000 s and 9000 m, so a time or a height between its neighbours is no code."""
    is_code = np.isin(given, codes)
    if name == "elapsed_s" or "height" in name:
        is_code[1:-1] &= ~((given[:-2] < given[1:-1]) & (given[1:-1] < given[2:]))
    return is_code


def _marks(cells: list[str]) -> set[str]:
    """The decimal marks that some cell proves."""
    if not any("," in cell for cell in cells):
        return {"."} if any("." in cell and not _EITHER.fullmatch(cell) for cell in cells) else set()
    return {found[1] for cell in cells if not _EITHER.fullmatch(cell) and (found := _DECIMAL_MARK.fullmatch(cell))}


def _decimal_mark(sheet: Sheet, name: str, proven: set[str]) -> str:
    if len(proven) == 1:
        return min(proven)
    cells = sheet.columns[name].distinct
    has_hundreds = not proven and any(len(cell) == 3 and cell.isdigit() for cell in cells)  # as in 850 and 1.000
    for cell in cells:
        if ("," in cell or has_hundreds) and _EITHER.fullmatch(cell):
            readings = f"{cell.replace(',', '.')} or {re.sub('[.,]', '', cell)}"
            advice = "save it with decimal points and no thousands separator"
            raise FileRefused(f"{sheet.example(name, cell)}, which may be {readings}: {advice}")
    return "."


def parse(cell: str, mark: str, name: str, unit: str | None) -> float:
    """A cell of the quantity `name`, in its column's `unit`. `mark` is the decimal mark. It may raise a ValueError."""
    if mark == "." and _NUMBER.fullmatch(cell):
        return float(cell)
    text = unicodedata.normalize("NFKC", cell.replace("º", "°")).replace("−", "-").replace("–", "-")
    to, suffixed = QUANTITIES[name].unit, _SUFFIXED.fullmatch(text)
    is_position = name in ("latitude", "longitude")
    has_hemisphere = is_position and text[-1:] in "NSEWnsew"
    if to and suffixed and units.measures(suffixed[2], to) and not (has_hemisphere and "°" in text):
        if units.conversion(suffixed[2], to) != units.conversion(unit or "", to):
            raise ValueError(f"but the column is in {unit}")
        text = suffixed[1]
    if QUANTITIES[name].possible == (0, 1) and text.lower() in _TRUTHS:
        return _TRUTHS[text.lower()]
    if name == "month" and (month := month_number(text)):
        return month
    if _GROUPED[mark].fullmatch(text) and not is_position:
        text = re.sub(rf"[^-\d{mark}]", "", text)
    text = text.replace(",", ".")
    if _NUMBER.fullmatch(text):
        return float(text)
    angle = _ANGLE.fullmatch(text[:40].upper()) if is_position else None
    if (
        angle
        and angle[4] in ("NS" if name == "latitude" else "EW")
        and all(map(_NUMBER.fullmatch, filter(None, angle.groups()[:3])))
    ):
        degrees = sum(float(part or 0) / 60**power for power, part in enumerate(angle.groups()[:3]))
        return round(-degrees if angle[4] in ("S", "W") else degrees, 6)
    raise ValueError("which is not a number")
