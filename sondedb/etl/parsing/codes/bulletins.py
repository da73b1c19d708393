"""Files of coded reports: WMO bulletins, Ogimet's listings and pages, NOAA's cycle files, or a report on each line.

python-metar and pymetdecoder take one report at a time. Cutting a file into reports, and keeping each one's lines,
heading and date, is left to their caller.
"""

import html
import re
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from datetime import date, datetime
from typing import Any

from sondedb.etl.parsing import text
from sondedb.etl.parsing.codes import dating
from sondedb.etl.parsing.codes.corrections import correction_number
from sondedb.etl.reading import Notice, Options, ReaderOutput, Refusal
from sondedb.etl.sources import Source
from sondedb.observations.batch import Batch
from sondedb.observations.kinds import CLOUD
from sondedb.observations.stations import Site

_HEADING = re.compile(r"[A-Z]{4}(?:\d\d)? [A-Z]{4} (\d\d)\d{4}(?: (?:CC([A-Z])|(COR)|[A-Z]{3}))?")
_HEADING_BEFORE_REPORT = re.compile(r"(?=[A-Z]{4}\d\d )" + _HEADING.pattern + " ")
_ENVELOPE = re.compile(r"ZCZC\b.*|NNNN|\d{3}|(MTR|SSM)\w{3}|TX_OPMET.*|METAR|SPECI")
_COLUMN_NAMES = re.compile(r"\W*(ESTACION|WMO_?IND|ICAO_?IND|STATION)\W+(A.{1,2}O|YEAR)\W")
_CELL_END = r'"?[,;\t] ?"?'
_STAMPS = (
    # Ogimet's CSV: 08190,2020,06,15,12,00,
    re.compile(
        rf'"?\w+{_CELL_END}(?P<year>\d{{4}}){_CELL_END}(?P<month>\d\d?){_CELL_END}(?P<day>\d\d?)'
        rf"(?:{_CELL_END}\d\d?){{2}}{_CELL_END}"
    ),
    # Ogimet's text: 202006151200
    re.compile(r"(?P<year>\d{4})(?P<month>\d\d)(?P<day>\d\d)\d{4}(?:\s|$)"),
    # Ogimet's pages: SA 15/06/2020 12:00->
    re.compile(r"(?:[A-Za-z]{2,5}\s+)?(?P<day>\d\d)/(?P<month>\d\d)/(?P<year>\d{4})\s+\d\d:\d\d\s?->"),
    # NOAA's cycle files: 2020/06/15 12:00
    re.compile(r"(?P<year>\d{4})[/-](?P<month>\d\d)[/-](?P<day>\d\d)[ T]\d\d:\d\d(?::\d\d)?Z?[ ,;\t]*"),
    # Wyoming's pages: 72694 SLE Salem Observations at 00Z 06 May 2017
    re.compile(r".{0,80} Observations at \d\dZ (?P<day>\d\d) (?P<month>[A-Z]{3}) (?P<year>\d{4})", re.IGNORECASE),
)
_TAG = re.compile(r"</?[A-Za-z!][^<>]{0,500}>")
_NIL = re.compile(r"(?:\S+ ){0,5}NIL")
_CONTROL = re.compile(r"[\x01-\x08\x0b-\x1f]")
_LONGEST_REPORT = 20_000
"""In characters. The longest part of a TEMP that has been seen, with 1,264 winds, has about 15,000."""
_ROWS_AT_ONCE = 20_000


@dataclass(frozen=True)
class Heading:
    line: int
    day: int
    correction: int | None


@dataclass(frozen=True)
class Coded:
    """One report in capitals, with single spaces, and what stands before it in the file."""

    line: int
    last_line: int
    text: str
    heading: Heading | None
    stamp: tuple[int, ...] | None
    """The year, month and day."""
    cut_short: bool = False

    @property
    def bulletin_correction(self) -> int:
        """1 for a heading with COR or CCA, 2 for CCB; 0 for none."""
        return (self.heading.correction or 0) if self.heading else 0


@dataclass(frozen=True)
class Decoded:
    station: str
    day: int
    hour: int
    minute: int
    fields: dict[str, Any]
    malformed: list[str]
    mobile: bool = False


def read(
    source: Source, options: Options, decode: Callable[[Coded], Decoded | None], *, start: re.Pattern[str], wraps: bool
) -> Iterator[ReaderOutput]:
    """Every report of a file. `decode` raises ValueError to refuse one, and gives None for what is no report.

    `start` finds where a report begins that follows another with no "=" between. With `wraps`, a report can run on
    to a line that is not indented even outside a bulletin.
    """
    calendar = dating.Calendar(options.month, source.name)
    tally = Tally()
    rows = []
    ships = set()
    for coded in reports(source, start, wraps=wraps):
        try:
            require_whole(coded)
            report = decode(coded)
            if report is None:
                if is_nil(coded.text):
                    tally.nil += 1
                continue
            time = time_of(coded, calendar, report.station, report.day, report.hour, report.minute)
        except ValueError as error:
            yield Refusal(coded.line, str(error), coded.text)
            continue
        tally.add(coded, report.malformed, time)
        if report.mobile and report.station not in ships:
            ships.add(report.station)
            yield Site(report.station, mobile=True)
        correction = max(report.fields.get("correction") or 0, coded.bulletin_correction)
        place = {"station": report.station, "time": time, "line": coded.line, "last_line": coded.last_line}
        rows.append(report.fields | place | {"correction": correction or None})
        if len(rows) == _ROWS_AT_ONCE:
            yield Batch.from_rows(CLOUD, rows)
            rows = []
    if rows:
        yield Batch.from_rows(CLOUD, rows)
    yield from calendar.notices()
    yield from tally.notices()


def is_nil(report: str) -> bool:
    return bool(_NIL.fullmatch(report))


def require_whole(coded: Coded) -> None:
    if coded.cut_short:
        raise ValueError('the file ends before the "=" that ends this report')


class Tally:
    """What the user should hear of, once for the file."""

    def __init__(self) -> None:
        self.nil = 0
        self._malformed: list[str] = []
        self._months: Counter[tuple[int, int]] = Counter()

    def add(self, coded: Coded, malformed: list[str], time: datetime) -> None:
        self._malformed += [f"{group[:12]!r} on line {coded.line}" for group in malformed]
        if not coded.stamp:
            self._months[time.year, time.month] += 1

    def notices(self) -> Iterator[Notice]:
        if self.nil:
            yield Notice(f"reports that are NIL ({self.nil:,}) were passed over")
        if self._malformed:
            first = ", ".join(self._malformed[:3])
            if len(self._malformed) > 3:
                first += ", ..."
            yield Notice(f"malformed groups ({len(self._malformed):,}) were left out of their reports: {first}")
        if len(self._months) > 1:
            months = ", ".join(f"{count:,} in {year}-{month:02d}" for (year, month), count in self._months.items())
            yield Notice(f"the days of its reports run over the end of a month, which puts {months}")


def time_of(coded: Coded, calendar: dating.Calendar, series: str, day: int, hour: int, minute: int = 0) -> datetime:
    """A report's full time. `series` names the reports, such as one station's, whose days follow one another."""
    if not (1 <= day <= 31 and hour < 24 and minute < 60):
        raise ValueError(f"there is no day and time {day:02d} {hour:02d}:{minute:02d}")
    if coded.stamp:
        known, by = date(*coded.stamp), "the date before it"
    elif coded.heading and 1 <= coded.heading.day <= 31:
        known, by = calendar.follow_bulletin(coded.heading.day, day), "its bulletin"
    else:
        known, by = calendar.follow(series, day), ""
    found = dating.near(known, day)
    if found is None:
        raise ValueError(f"the report is of day {day}, but {by} is of {known}")
    return datetime(found.year, found.month, found.day, hour, minute)


def reports(source: Source, start: re.Pattern[str], *, wraps: bool) -> Iterator[Coded]:
    """The reports of a file, not yet decoded, and any other text between them. `read` explains the arguments."""
    for coded in _runs_of_text(source, start, wraps):
        yield from _parted(coded, start)


def _runs_of_text(source: Source, start: re.Pattern[str], wraps: bool) -> Iterator[Coded]:
    heading: Heading | None = None
    stamp: tuple[int, ...] | None = None
    pending: Coded | None = None
    terminated = False
    for number, marked_up in text.lines(source):
        raw = _without_html(marked_up)
        line = " ".join(_CONTROL.sub(" ", raw).upper().split()).strip(',;"')
        framing = "\x01" in raw or "\x03" in raw or line.startswith(("ZCZC", "NNNN"))
        comment = line.startswith("#") and not (line.endswith("=") and start.search(line))
        if not framing and (not line or comment or _COLUMN_NAMES.match(line)):
            continue
        titled = _HEADING.fullmatch(line) or _HEADING_BEFORE_REPORT.match(line)
        stamped = next(filter(None, (pattern.match(raw.strip()) for pattern in _STAMPS)), None)
        runs_on = (wraps or heading or raw[:1].isspace()) and not start.match(line)
        if pending and (framing or titled or stamped or not runs_on or len(pending.text) > _LONGEST_REPORT):
            yield pending
            pending = None
        if titled:
            is_corrected = titled[2] or titled[3]
            heading = Heading(number, int(titled[1]), correction_number(titled[2]) if is_corrected else None)
            line = line[titled.end() :]
        elif stamped:
            stamp = _year_month_and_day(stamped)
            line = " ".join(raw.strip()[stamped.end() :].upper().split()).strip(',;"')
        if not pending and (_ENVELOPE.fullmatch(line) or re.fullmatch(r"\d{5}", line)):  # or a sequence number
            continue
        for piece in re.findall(r"[^=]+=*|=+", line):
            if words := piece.strip('= "'):
                begun = pending or Coded(number, number, "", heading, stamp)
                pending = Coded(begun.line, number, f"{begun.text} {words}".lstrip(), begun.heading, begun.stamp)
            if pending and piece.endswith("="):
                yield pending
                pending = None
                terminated = True
    if pending:
        yield replace(pending, cut_short=terminated or bool(heading))


def _without_html(line: str) -> str:
    """A line of a page that was saved from a browser, as the browser shows it."""
    if "<" not in line and "&" not in line:
        return line
    return html.unescape(_TAG.sub(" ", line))


def _year_month_and_day(stamp: re.Match[str]) -> tuple[int, int, int]:
    month = int(stamp["month"]) if stamp["month"].isdecimal() else text.month_number(stamp["month"])
    return int(stamp["year"]), month, int(stamp["day"])


def _parted(coded: Coded, start: re.Pattern[str]) -> Iterator[Coded]:
    cuts = [found.start() for found in start.finditer(coded.text) if found.start()]
    if not cuts:
        yield coded
        return
    for first, beyond in zip([0, *cuts], [*cuts, None], strict=True):
        yield replace(coded, text=coded.text[first:beyond].strip(), cut_short=coded.cut_short and beyond is None)
