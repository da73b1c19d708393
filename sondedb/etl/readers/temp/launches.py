"""From the parts of TEMP and PILOT reports to soundings: which parts stand for a launch, and its record."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import datetime, timedelta
from typing import Any, NamedTuple

from sondedb.etl.parsing.codes import bulletins, dating, fm32, fm35, upper_air
from sondedb.etl.parsing.codes.upper_air import Identification, Part
from sondedb.etl.readers.temp import levels
from sondedb.etl.reading import Notice, ReaderOutput, Refusal
from sondedb.observations import sonde_families
from sondedb.observations.batch import Batch
from sondedb.observations.kinds import CLOUD, SOUNDING
from sondedb.observations.level_order import in_height_order
from sondedb.observations.stations import Site

_FURTHEST_LAUNCH = timedelta(hours=3)
"""From the hour of its report. An empirical choice: one further off is garbled, or in local time."""
_UNSPECIFIED_SONDES = (0, 9, 90)
"""In common code table C-2."""

_REPLACED = "parts that a correction or a repeat replaces ({count}) were passed over, first on line {line}"
_EMPTY = "launches that report no level ({count}) were passed over, first on line {line}"
_DISAGREEING = "launches whose parts disagree at a level ({count}, first on line {line}) keep part A's or C's value"
_FAR_LAUNCH = "launch times that are not within 3 h of their report ({count}) were left out, first on line {line}"
_DOUBTED = "reports that call a layer doubtful ({count}, first on line {line}) were loaded as they are"
_PARTIAL = (
    "launches that lack TEMP's part A or B ({count}, first on line {line}) were loaded without it: parts are merged "
    "only within a file, so if the rest is in other files, join them into one and retract these"
)
_LONE_CORRECTION = (
    "corrections of reports that are not in this file ({count}, first on line {line}) replace nothing: "
    "if the original is in another file, join the two into one"
)


class Report(NamedTuple):
    """One part, with only its identification decoded."""

    coded: bulletins.Coded
    identification: Identification
    time: datetime

    @property
    def launch_key(self) -> tuple[object, ...]:
        """What the parts of one launch have in common. An aircraft drops several sondes in an hour."""
        identification = self.identification
        is_told_by_place = identification.carrier == "aircraft" or identification.station == "SHIP"
        place = identification.place if is_told_by_place else None
        return identification.station, self.time, place, identification.drop_number

    @property
    def correction(self) -> int:
        return max(self.identification.correction, self.coded.bulletin_correction)


class _Decoded(NamedTuple):
    report: Report
    part: Part

    @property
    def name(self) -> str:
        return self.report.identification.name

    @property
    def line(self) -> int:
        return self.report.coded.line


class Launches:
    """Merges the launches of one file, and gathers what the user should hear of them."""

    def __init__(self, tally: bulletins.Tally) -> None:
        self._tally = tally
        self._lines_by_notice: dict[str, list[int]] = defaultdict(list)

    def merged(self, reports_by_launch: list[list[Report]]) -> Iterator[ReaderOutput]:
        soundings = []
        skies = []
        mobile_stations = {}
        for reports in reports_by_launch:
            decoded = []
            for report in reports:
                try:
                    decoded.append(_Decoded(report, _decode(report)))
                except ValueError as error:
                    reason = f"{report.identification.name} of {report.identification.station}: {error}"
                    yield Refusal(report.coded.line, reason, report.coded.text)
            for release in _by_release(decoded):
                parts = self._current(release)
                if sounding := self._sounding(parts):
                    soundings.append(sounding)
                    skies += _cloud_reports(parts, sounding)
                    if parts[0].report.identification.carrier != "land":
                        mobile_stations[sounding["station"]] = Site(sounding["station"], mobile=True)
        yield from mobile_stations.values()
        if soundings:
            yield in_height_order(Batch.from_rows(SOUNDING, soundings))
        if skies:
            yield Batch.from_rows(CLOUD, skies)

    def notices(self) -> Iterator[Notice]:
        for notice, lines in self._lines_by_notice.items():
            yield Notice(notice.format(count=f"{len(lines):,}", line=min(lines)))

    def _note(self, notice: str, decoded: _Decoded) -> None:
        self._lines_by_notice[notice].append(decoded.line)

    def _current(self, decoded: list[_Decoded]) -> list[_Decoded]:
        """One of each part: the latest correction, else the fullest, else the last. TEMP's come first, A to D."""
        copies_by_name = defaultdict(list)
        for copy in decoded:
            copies_by_name[copy.name].append(copy)
        current = []
        for copies in copies_by_name.values():
            copies.sort(key=lambda copy: (copy.report.correction, len(copy.part.levels), copy.line))
            *replaced, latest = copies
            for copy in replaced:
                self._note(_REPLACED, copy)
            if latest.report.correction and not replaced:
                self._note(_LONE_CORRECTION, latest)
            if latest.part.has_doubtful_layer:
                self._note(_DOUBTED, latest)
            self._tally.add(latest.report.coded, latest.part.malformed, latest.report.time)
            current.append(latest)
        return sorted(current, key=_precedence)

    def _sounding(self, parts: list[_Decoded]) -> dict[str, Any] | None:
        """The fields and arrays of a launch; None if it has no level."""
        first = parts[0]
        identification = first.report.identification
        arrays, disagree = levels.merged([level for _, part in parts for level in part.levels])
        if not arrays:
            self._note(_EMPTY, first)
            return None
        if disagree:
            self._note(_DISAGREEING, first)
        letters = {report.identification.letter for report, _ in parts if not report.identification.is_pilot}
        if letters and not letters >= {"A", "B"}:
            self._note(_PARTIAL, first)

        launch_time = self._launch_time(parts)
        # A dropsonde keeps to no schedule: its hour is only its launch time, rounded.
        nominal_time = None if identification.carrier == "aircraft" and launch_time else first.report.time
        latitude, longitude = identification.place or (None, None)
        return arrays | {
            "station": identification.station,
            "time": nominal_time or launch_time,
            "nominal_time": nominal_time,
            "launch_time": launch_time,
            "latitude": latitude,
            "longitude": longitude,
            "elevation_m": identification.elevation_m,
            "platform": identification.carrier if identification.carrier in ("ship", "aircraft") else None,
            "sonde_type": _sonde_type(parts),
            "line": min(part.line for part in parts),
            "last_line": max(report.coded.last_line for report, _ in parts),
        }

    def _launch_time(self, parts: list[_Decoded]) -> datetime | None:
        stating = [decoded for decoded in parts if decoded.part.launch]
        for report, part in stating:
            launch = part.launch and dating.nearest_time(report.time, *part.launch)
            if launch and abs(launch - report.time) <= _FURTHEST_LAUNCH:
                return launch
        if stating:
            self._note(_FAR_LAUNCH, stating[0])
        return None


def _decode(report: Report) -> Part:
    decode = fm32.decode if report.identification.is_pilot else fm35.decode
    return decode(upper_air.groups_of(report.coded.text), report.identification)


def _precedence(decoded: _Decoded) -> tuple[bool, int]:
    """The standard levels' values hold where a significant level has the same pressure."""
    identification = decoded.report.identification
    return identification.is_pilot, "ACBD".index(identification.letter)


def _by_release(decoded: list[_Decoded]) -> list[list[_Decoded]]:
    """The parts of each balloon. After an early burst a second is released, and its parts have the same hour.

    That shows in one part that is sent twice, with two launch times and no mark of a correction. A part that states
    no launch time goes with the last one before it that does.
    """
    launches_by_name = defaultdict(set)
    for copy in decoded:
        if copy.part.launch and not copy.report.correction:
            launches_by_name[copy.name].add(copy.part.launch)
    if all(len(launches) == 1 for launches in launches_by_name.values()):
        return [decoded] if decoded else []

    releases = defaultdict(list)
    launch = next(part.launch for _, part in decoded if part.launch)
    for copy in decoded:
        launch = copy.part.launch or launch
        releases[launch].append(copy)
    return list(releases.values())


def _sonde_type(parts: list[_Decoded]) -> str | None:
    """The code as BUFR has it, in which each sonde has a number of its own."""
    for report, part in parts:
        if part.sonde_code is not None and part.sonde_code not in _UNSPECIFIED_SONDES:
            return str(sonde_families.full_code(part.sonde_code, report.time.date()))
    return None


def _cloud_reports(parts: list[_Decoded], sounding: dict[str, Any]) -> list[dict[str, Any]]:
    """The sky at the launch, if a part has it."""
    for report, part in parts:
        if part.sky:
            place = {name: sounding[name] for name in ("station", "time", "latitude", "longitude", "elevation_m")}
            lines = {"line": report.coded.line, "last_line": report.coded.last_line}
            return [part.sky | place | lines | {"correction": report.correction or None}]
    return []
