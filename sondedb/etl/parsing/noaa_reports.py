"""What NOAA's two archives of surface reports, ISD and GHCNh, have in common.

Both keep the original SYNOP or METAR as a remark beside the decoded values. The remark says more about the sky.
"""

import math
import re
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from sondedb.etl.parsing import sky
from sondedb.etl.parsing.codes import fm12, fm15
from sondedb.etl.parsing.elevations import is_elevation
from sondedb.etl.parsing.line_records import Damaged, Record
from sondedb.etl.parsing.named_columns import Row
from sondedb.etl.reading import ReaderOutput, Refusal
from sondedb.observations.batch import Batch
from sondedb.observations.kinds import CLOUD
from sondedb.observations.stations import Site

REMARK = re.compile(r"(SYN|MET|AWY|SOD|SOM|HPD)(\d{3})", re.ASCII)
"""A remark's type and its length."""
AIRWAYS_OKTAS = {"FEW": (1, 2), "SCT": (1, 4), "BKN": (5, 7), "OVC": (8, 8)}
"""Before METAR, "scattered" took in "few"."""

_SYNOP = re.compile(r"(?:AAXX +\S{5} +)?\d{5} +(?=[0-4/][1-7/])|BBXX.*? 99\d{3} +\d{5} +")
_LOGGED_METAR = re.compile(r"(?:METAR|SPECI) (?:COR )?(?P<station>[A-Z][A-Z0-9]{3}) \d{4}Z? ")
"""As US observers logged it, with the local time and no day."""
_NO_REPORTS = {
    "SOD": "it is a daily summary, not a report",
    "SOM": "it is a monthly summary, not a report",
    "NSRDB": "it is modelled sunshine from the solar radiation database, not a report",
}
_SURFACE_FIELDS = ("wind_", "temperature", "dewpoint", "pressure", "sea_level")
_ROWS_AT_ONCE = 20_000


@dataclass(frozen=True)
class Report:
    fields: Record
    aliases: tuple[str, ...] = ()
    name: str | None = None
    mobile: bool = False


def why_no_report(report_type: str) -> str | None:
    """For the types of record that nobody observed at their time."""
    return _NO_REPORTS.get(report_type.strip())


def place(latitude: float, longitude: float, elevation_m: float) -> dict[str, float]:
    """A report's position. An unknown one is written as 0, 0, or as one that cannot be."""
    if latitude == longitude == 0 or not (abs(latitude) <= 90 and abs(longitude) <= 180):
        latitude = longitude = math.nan
    if not is_elevation(elevation_m):
        elevation_m = math.nan
    return {"latitude": latitude, "longitude": longitude, "elevation_m": elevation_m}


def remarks_in(cell: str) -> dict[str, str]:
    """The remarks of a table's cell, by their type. The last runs to the cell's end, whatever length it announces."""
    cell = cell.upper()
    if not REMARK.match(cell):  # GHCNh's newer sources give the bare report
        return {"SYN" if _SYNOP.match(cell) else "MET": cell.strip("=; ")}
    remarks = {}
    start = 0
    while remark := REMARK.match(cell, start):
        start = remark.end() + int(remark[2])
        end = start if REMARK.match(cell, start) else None
        remarks[remark[1]] = cell[remark.end() : end].strip("=; ")
    return remarks


def original(remarks: dict[str, str]) -> tuple[dict[str, Any], str | None]:
    """The sky as the original report has it, with its text; and the call sign, if it is a METAR."""
    fields: dict[str, Any] = {}
    remark = remarks.get("MET", "")
    metar = fm15.HEAD.search(remark) or _LOGGED_METAR.search(remark)
    if metar:
        fields, _ = fm15.decode(remark[metar.end() :])
        fields |= {"text": remark[metar.start() :], "correction": fm15.correction(fm15.observed(remark))}
    elif synop := _SYNOP.match(remarks.get("SYN", "")):
        with suppress(ValueError):  # the archive's own decoding is then all that there is
            fields = fm12.decode(synop.string[synop.end() :].split(), "/")[0] | {"text": synop.string}
    of_sky = {name: value for name, value in fields.items() if not name.startswith(_SURFACE_FIELDS)}
    return of_sky, metar["station"] if metar else None


def amount(code: float) -> sky.Amount:
    """The oktas that one of ISD's codes of cover stands for."""
    return (sky.OBSCURED, sky.OBSCURED) if code in (9, 10) else sky.ISD_OKTAS.get(code, sky.UNKNOWN)


def decoded(rows: Iterable[Row | Refusal], decode: Callable[[Row], Report]) -> Iterator[ReaderOutput]:
    """Batches of the reports in a table. `decode` raises `Damaged` to refuse a row."""

    def attempt(row: Row | Refusal) -> Report | Refusal:
        try:
            return decode(row) if isinstance(row, Row) else row
        except Damaged as damage:
            return damage.refusal

    return batched(map(attempt, rows))


def batched(reports: Iterable[Report | Refusal]) -> Iterator[ReaderOutput]:
    """Batches of the reports, each after the sites of its stations."""
    held: list[Report] = []
    for report in reports:
        if isinstance(report, Refusal):
            yield report
            continue
        held.append(report)
        if len(held) == _ROWS_AT_ONCE:
            yield from _batch(held)
            held = []
    if held:
        yield from _batch(held)


def _batch(reports: list[Report]) -> Iterator[ReaderOutput]:
    latest = {(report.fields["station"], report.aliases, report.mobile): report for report in reports}
    for (station, aliases, mobile), report in latest.items():
        position = {name: report.fields[name] for name in ("latitude", "longitude", "elevation_m")}
        yield Site(station, aliases, report.name, mobile=mobile, time=report.fields["time"], **position)
    yield Batch.from_rows(CLOUD, [report.fields for report in reports])
