"""What TEMP (FM 35-38) and PILOT (FM 32-34) have in common: a part's identification, its levels, and their groups.

Code tables are the WMO's. A group is known by its place, never by its digits alone: 21212 and 31313 start sections,
but are also temperatures. MetPy, ecCodes and pymetdecoder decode neither code.
"""

import math
import re
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any, NamedTuple

from sondedb.etl.parsing.codes import fm12
from sondedb.etl.parsing.codes.corrections import correction_number
from sondedb.observations import units
from sondedb.observations.kinds import LevelCode
from sondedb.physics.thermo import ZERO_CELSIUS_K
from sondedb.physics.wind import KNOT_MS

NAME = r"(?:TT|UU|XX|II|PP|QQ|EE)(?:AA|BB|CC|DD)"
"""A pattern for MiMiMjMj, the word that starts a part."""

STANDARD_HPA_OF_PART_A = {"00": 1000, "92": 925} | {
    f"{hpa // 10}": hpa for hpa in (850, 700, 500, 400, 300, 250, 200, 150, 100)
}
STANDARD_HPA_OF_PART_C = {f"{hpa:02d}": hpa for hpa in (70, 50, 30, 20, 10, 7, 5, 3, 2, 1)}
"""The standard levels by their two figures, lowest first."""

_CARRIERS = {"TT": "land", "UU": "ship", "II": "mobile", "XX": "aircraft", "PP": "land", "QQ": "ship", "EE": "mobile"}
_KNOTS_OFFSET = 50
"""Added to the day of a report whose winds are in knots."""
_FIGURES = re.compile(r"[0-9/]{5}")
_TWO_GROUPS = re.compile(r"\b[0-9]{5} [0-9/]{5}(?!\S)")
_WORD = re.compile(r"(?<!\S)[^\s0-9/]+(?!\S)")
_DAY_AND_HOUR = re.compile(r"([0-9]{2})([0-9]{2})([0-9/])")
_CORRECTION = re.compile(r"COR|CC([A-Z])")
_MISSION = re.compile(r" 61616 ([A-Z][A-Z0-9]{2,8})\b(?:.{0,60}? OB (\d+))?")
_SECTION = re.compile(r"21212|31313|41414|(5[1-9])\1[5]|(6[1-9])\2[6]")
_NEVER_A_WIND = ("88999", "77999", "31313", "41414", "51515", "61616")
_NUMBERED = re.compile(r"([0-9])\1([0-9]{3}|///)|/////")
"""nnPPP. Slashes in place of the pressure stand for a layer without data."""
_MOST_SURFACE_FIGURES = 90
"""Of a pressure without its thousands digit: no surface has had 1090 hPa."""

_SMALL_REVERSAL = 1.01
"""An empirical choice: real reports step back by a hPa or two near the ground."""


class Identification(NamedTuple):
    """Section 1 of a part."""

    name: str
    """MiMiMjMj, such as TTAA."""
    station: str
    day: int
    hour: int
    speed_unit_ms: float
    indicator: str
    """The figure after the hour. In TEMP's parts A and C it is Id, which tells how far up there are winds."""
    correction: int
    """1 for COR or CCA in the report itself, 2 for CCB; 0 for none."""
    place: tuple[float, float] | None
    """The latitude and longitude of a ship, an aircraft or a mobile station."""
    elevation_m: float | None
    drop_number: int | None
    """Of a dropsonde within its flight."""
    length: int
    """The number of groups that it takes up."""

    @property
    def carrier(self) -> str:
        """One of "land", "ship", "mobile" and "aircraft"."""
        return _CARRIERS[self.name[:2]]

    @property
    def is_pilot(self) -> bool:
        return self.name[:2] in ("PP", "QQ", "EE")

    @property
    def letter(self) -> str:
        """A and C have the standard levels, B and D the significant ones. C and D lie above 100 hPa."""
        return self.name[-1]


@dataclass(slots=True)
class Level:
    """NaN stands for what is not reported."""

    pressure_hpa: float = math.nan
    height_m: float = math.nan
    temperature_k: float = math.nan
    dewpoint_k: float = math.nan
    wind_direction_deg: float = math.nan
    wind_speed_ms: float = math.nan
    level_code: int = 0


@dataclass
class Part:
    """What follows the identification."""

    levels: list[Level] = field(default_factory=list)
    malformed: list[str] = field(default_factory=list)
    """The groups that were left out."""
    sonde_code: int | None = None
    """Two figures of common code table C-2."""
    launch: tuple[int, int] | None = None
    """The hour and minute."""
    sky: dict[str, Any] = field(default_factory=dict)
    """The fields of a cloud report."""
    has_doubtful_layer: bool = False


class OutOfPlace(ValueError):
    """A group is not what its place calls for. One may have been lost or added, so that no other can be trusted."""


class Groups:
    """The groups of one part after its identification, to be taken in order."""

    def __init__(self, groups: list[str], identification: Identification) -> None:
        self.identification = identification
        self.malformed: list[str] = []
        self._groups = groups
        self._place = identification.length

    def __bool__(self) -> bool:
        return self._place < len(self._groups)

    def peek(self, ahead: int = 0) -> str:
        """The next group, or one further on. Beyond the end it is empty."""
        place = self._place + ahead
        return self._groups[place] if place < len(self._groups) else ""

    def take(self) -> str:
        group = self.peek()
        self._place += 1
        return group

    def take_figures(self) -> str:
        """The next group; slashes if it is malformed, or if the report has ended."""
        group = self.take()
        if _FIGURES.fullmatch(group):
            return group
        if group:
            self.malformed.append(group)
        return "/////"

    def at_section_end(self, ahead: int = 0) -> bool:
        """Whether the report ends here, or one of the sections that have a five-figure indicator starts."""
        group = self.peek(ahead)
        return not group or bool(_SECTION.fullmatch(group))

    def has_doubled(self) -> bool:
        """Whether a group of those taken so far is the same as the one before it, and is not mere slashes."""
        taken = self._groups[self.identification.length : self._place]
        return any(group == following != "/////" for group, following in pairwise(taken))

    def unexpected(self, expected: str) -> OutOfPlace:
        """The error to raise about the next group."""
        if not self:
            return OutOfPlace(f"the report ends where {expected} should be")
        return OutOfPlace(f"group {self._place + 1} is {self.peek()[:12]!r}, where {expected} should be")

    def take_temperature(self, level: Level) -> None:
        """TTTaDD. An odd tenth means below zero, and DD is the dew-point depression by table 0777."""
        group = self.take_figures()
        if not group[:3].isdecimal():
            return
        tenths = int(group[:3])
        temperature_c = -tenths / 10 if tenths % 2 else tenths / 10
        level.temperature_k = round(temperature_c + ZERO_CELSIUS_K, 2)
        if not group[3:].isdecimal():
            return
        code = int(group[3:])
        if code <= 50:
            level.dewpoint_k = round(level.temperature_k - code / 10, 2)
        elif code >= 56:
            level.dewpoint_k = round(level.temperature_k - (code - 50), 2)
        else:
            self.malformed.append(group)

    def take_wind(self, level: Level) -> None:
        """ddfff. The direction is to the nearest 5°, and the hundreds of the speed are added to its last figure."""
        if self.peek() in _NEVER_A_WIND:
            raise self.unexpected("a wind")
        group = self.take_figures()
        if not group.isdecimal():
            return
        fives, hundreds = divmod(int(group[:3]), 5)
        is_variable = group.startswith("990")
        if 5 * fives > 360 and not is_variable:
            self.malformed.append(group)
            return
        level.wind_direction_deg = math.nan if is_variable else 5.0 * fives
        level.wind_speed_ms = round((100 * hundreds + int(group[3:])) * self.identification.speed_unit_ms, 4)

    def take_maximum_wind(self, level: Level) -> None:
        """The wind after a maximum's pressure or height. The shear group that may follow it is passed over."""
        self.take_wind(level)
        if self.peek().startswith("4") or self.peek() == "/////":
            self.take()

    def aloft_hpa(self, figures: str) -> float:
        """PPP of a tropopause or a maximum wind: whole hPa in part A, and tenths in part C."""
        if not figures.isdecimal():
            return math.nan
        if self.identification.letter == "C":
            return int(figures) / 10 or 100.0
        return with_thousand(int(figures)) if self.identification.carrier == "aircraft" else float(figures)

    def take_significant_levels(self, *, of_wind: bool) -> list[Level]:
        """Pairs of nnPPP and a temperature or a wind, up to the next section. nn is 00 at the surface."""
        levels: list[Level] = []
        indicators = []
        last_number = None
        while not self.at_section_end():
            numbered = _NUMBERED.fullmatch(self.peek())
            if not numbered or (numbered[1] and not _may_follow(last_number, int(numbered[1]))):
                raise self.unexpected("a level's number and pressure (nnPPP)")
            indicator = self.take()
            last_number = int(numbered[1]) if numbered[1] else None
            is_surface = numbered[1] == "0" and not levels and self.identification.letter == "B"
            level = Level(level_code=LevelCode.SURFACE if is_surface else 0)
            if of_wind:
                self.take_wind(level)
            else:
                self.take_temperature(level)
            if indicator[2:].isdecimal():
                levels.append(level)
                indicators.append(indicator)

        figures = [int(indicator[2:]) for indicator in indicators]
        pressures_hpa = _part_d_hpa(figures) if self.identification.letter == "D" else _part_b_hpa(figures)
        in_order = []
        for place, level in enumerate(levels):
            if _breaks_order(pressures_hpa, place):
                self.malformed.append(indicators[place])
            else:
                level.pressure_hpa = pressures_hpa[place]
                in_order.append(level)
        return in_order


def groups_of(report: str) -> list[str]:
    """A report's groups from its name on. One that has no "=" may have run on into a page's words, which are cut."""
    name = re.search(NAME, report)
    text = report[name.start() :] if name else report
    last_pair = max((pair.end() for pair in _TWO_GROUPS.finditer(text)), default=len(text))
    word = _WORD.search(text, last_pair)
    return text[: word.start() if word else None].split()


def identify(report: str) -> Identification:
    """Section 1. Raises ValueError with what is wrong in it."""
    groups = groups_of(report)
    name, *rest = groups
    if not re.fullmatch(NAME, name):
        raise ValueError("it does not start with a part's name, such as TTAA")
    carrier = _CARRIERS[name[:2]]
    correction = 0
    if rest and (mark := _CORRECTION.fullmatch(rest[0])):
        correction = correction_number(mark[1])
        rest.pop(0)
    if len(rest) < {"land": 2, "ship": 5, "mobile": 6, "aircraft": 4}[carrier]:
        raise ValueError("the report ends within its identification")

    drop_number = None
    if carrier == "land":
        station = rest.pop(1)
        if not re.fullmatch(r"[0-9]{5}", station):
            raise ValueError(f"{station[:12]!r} is not a station number")
    elif carrier == "aircraft":
        mission = _MISSION.search(report)
        station = mission[1] if mission else "DROPSONDE"
        drop_number = int(mission[2][:9]) if mission and mission[2] else None
    else:
        station = rest.pop(0)
        if not re.fullmatch(r"[A-Z0-9]{3,9}", station):
            raise ValueError(f"{station[:12]!r} is not a call sign")

    when = _DAY_AND_HOUR.fullmatch(rest[0])
    if not when:
        raise ValueError(f"{rest[0][:12]!r} is not a day and an hour (YYGG)")
    rest.pop(0)
    in_knots = int(when[1]) > _KNOTS_OFFSET
    place = None
    if carrier != "land":
        place = _place(*rest[:3])
        rest = rest[3:]
    elevation_m = _elevation_m(rest.pop(0)) if carrier == "mobile" else None
    return Identification(
        name=name,
        station=station,
        day=int(when[1]) - _KNOTS_OFFSET if in_knots else int(when[1]),
        hour=int(when[2]),
        speed_unit_ms=KNOT_MS if in_knots else 1.0,
        indicator=when[3],
        correction=correction,
        place=place,
        elevation_m=elevation_m,
        drop_number=drop_number,
        length=len(groups) - len(rest),
    )


def with_thousand(figures: int) -> float:
    """A pressure near the ground, in hPa, from its last three figures."""
    return float(figures + 1000 if figures < _MOST_SURFACE_FIGURES else figures)


def _place(latitude_group: str, longitude_group: str, square: str) -> tuple[float, float]:
    """The group of the Marsden square repeats the units figures of both, which checks them."""
    place = fm12.position(f"{latitude_group} {longitude_group}")
    repeated = latitude_group[3] + longitude_group[3]
    if len(square) != 5 or (square[3:].isdecimal() and square[3:] != repeated):
        raise ValueError(f"the position {latitude_group} {longitude_group} disagrees with its check {square[:12]!r}")
    return place


def _elevation_m(group: str) -> float | None:
    """hhhhi. By table 1845, i is 1 to 4 for metres and 5 to 8 for feet."""
    if not re.fullmatch(r"[0-9]{4}[1-8]", group):
        return None
    return round(int(group[:4]) * (1.0 if group[4] <= "4" else units.FOOT_M), 1)


def _may_follow(last_number: int | None, number: int) -> bool:
    """Levels are numbered 1 to 9, and then 1 again. One number that is skipped or repeated shifts no group."""
    if last_number is None:
        return True
    return number > 0 and (number - last_number) % 9 <= 2


def _part_b_hpa(figures: list[int]) -> list[float]:
    """Whole hPa, without the thousand. Some stations go on a little beyond 100 hPa, where none is to be added."""
    pressures_hpa: list[float] = []
    for value in figures:
        is_aloft = bool(pressures_hpa) and pressures_hpa[-1] < 500
        pressures_hpa.append(float(value) if is_aloft else with_thousand(value))
    return pressures_hpa


def _part_d_hpa(figures: list[int]) -> list[float]:
    """Tenths of hPa. Some stations start with 100 hPa itself, written as 000 or as 100."""
    pressures_hpa = [value / 10 for value in figures]
    if figures[:1] == [0] or (len(figures) > 1 and figures[0] == 100 < figures[1]):
        pressures_hpa[0] = 100.0
    return pressures_hpa


def _breaks_order(pressures_hpa: list[float], place: int) -> bool:
    """Whether a level does not lie between its neighbours, although they are in order. Its pressure is then garbled."""
    below_hpa = pressures_hpa[place - 1] if place else math.inf
    above_hpa = pressures_hpa[place + 1] if place + 1 < len(pressures_hpa) else 0.0
    lies_between = below_hpa * _SMALL_REVERSAL >= pressures_hpa[place] >= above_hpa / _SMALL_REVERSAL
    return below_hpa >= above_hpa and not lies_between
