"""METAR and SPECI (FM 15 and 16): the sky and the surface values of one report.

MetPy drops a report that it cannot parse without a word, and downloads a station table on first use. python-metar gives
CAVOK the same empty sky as a report with no cloud group, and loses a layer's amount with its malformed height. The
tests compare this decoder with python-metar on real reports.
"""

import math
import re
from typing import Any

from sondedb.etl.parsing import sky
from sondedb.etl.parsing.codes.corrections import correction_number
from sondedb.observations import units
from sondedb.physics.thermo import ZERO_CELSIUS_K

HEAD = re.compile(
    r"(?:(?:METAR|SPECI|TTF) )*(?P<corrected>COR )?(?:(?:METAR|SPECI) )?"
    r"\b(?P<station>[A-Z][A-Z0-9]{3}) (?P<day>\d\d)(?P<hour>\d\d)(?P<minute>\d\d)Z?(?: |$)"
)
# What follows one of these is a remark or a forecast. The colours are military trends.
_NOT_OBSERVED = re.compile(r" (?:RMKS?|TEMPO|BECMG|INTER|NOSIG|PROB\d\d|FM\d{4,6}|BLU|WHT|GRN|YLO\d?|AMB|RED)\b")
_CORRECTED = re.compile(r"\b(?:COR|CC([A-Z]))\b")
_SKY = re.compile(
    r"""
    (?<!\S)
    (?:
        (?P<amount> FEW|SCT|BKN|OVC | /// (?= \d{3}(?:CB|TCU|///)?(?!\S) | /{0,3}(?:CB|TCU)(?!\S) ) ) (?P<rest> \S*)
        | (?P<obscured> VV) (?:\d+|/+)
        | (?P<word> CAVOK|NSC|NCD|CLR|SKC)
    )
    (?!\S)
    """,
    re.VERBOSE,
)
"""An automatic station writes slashes for the amount of a cloud that it knows only by its base or its type."""
_HEIGHT = re.compile(r"(?:(\d{3})|///|/{0,2}(?=CB|TCU))(CB|TCU|[A-Z]{2}|/+)?")
_GENERA = {"CB": 9, "TCU": 8}
_WIND = re.compile(r"(?<!\S)(\d{3}|VRB|///)P?(\d{2,3})(?:GP?\d{2,3})?(KT|MPS|KMH)\b")
_SPEEDS = {unit: units.conversion(unit, "m/s").scale for unit in ("KT", "MPS", "KMH")}
_TEMPERATURES = re.compile(r"(?<!\S)(M?\d\d)/(M?\d\d|//|XX|M)?(?!\S)")
_TENTHS = re.compile(r" T([01])(\d{3})(?:([01])(\d{3}))?\b")
_SEA_LEVEL = re.compile(r" SLP(\d{3})\b")

_ALTIMETER = re.compile(r" ([AQ])(\d{4})\b")
_INCH_OF_MERCURY_HPA = units.conversion("inHg", "hPa").scale
_FURTHEST_FROM_ALTIMETER_HPA = 40
"""An empirical choice. The two differ most at a high, cold station; beyond this the altimeter group is garbled."""
_USUAL_HIGHEST_HPA = 1055
"""Decides where there is no altimeter group."""


def observed(report: str) -> str:
    """A report without its trend and remarks."""
    return _NOT_OBSERVED.split(report, 1)[0]


def correction(report: str) -> int | None:
    """1 for COR or CCA, 2 for CCB."""
    marks = _CORRECTED.findall(report)
    return max(map(correction_number, marks), default=None)


def decode(body: str) -> tuple[dict[str, Any], list[str]]:
    """The fields of the groups that follow a report's time, and the cloud groups that are malformed."""
    seen = observed(f" {body}")
    fields, malformed = _sky(seen)
    fields["correction"] = correction(seen)
    if wind := _WIND.search(seen):
        fields["wind_speed_ms"] = round(float(wind[2]) * _SPEEDS[wind[3]], 4)
        fields["wind_direction_deg"] = float(wind[1]) if wind[1].isdigit() else None
    celsius: list[float | None] = [None, None]
    if degrees := _TEMPERATURES.search(seen):
        celsius = [float(part.replace("M", "-")) if part and part[-1].isdigit() else None for part in degrees.groups()]
    remarks = body.partition("RMK")[2]
    if tenths := _TENTHS.search(remarks):
        for place, (sign, digits) in enumerate((tenths.group(1, 2), tenths.group(3, 4))):
            if digits:
                celsius[place] = int(digits) / (-10 if sign == "1" else 10)
    for name, value in zip(("temperature_k", "dewpoint_k"), celsius, strict=True):
        fields[name] = None if value is None else round(value + ZERO_CELSIUS_K, 2)
    if sea_level := _SEA_LEVEL.search(remarks):
        fields["sea_level_pressure_hpa"] = _sea_level_hpa(int(sea_level[1]), _altimeter_hpa(seen))
    return fields, malformed


def _altimeter_hpa(seen: str) -> float:
    """QNH, from hundredths of an inch of mercury or from hPa; NaN if the report has none."""
    setting = _ALTIMETER.search(seen)
    if not setting:
        return math.nan
    return int(setting[2]) * (_INCH_OF_MERCURY_HPA / 100 if setting[1] == "A" else 1)


def _sea_level_hpa(tenths: int, altimeter_hpa: float) -> float:
    """SLP gives only the last three figures: 575 is 957.5 hPa in a deep low, and 1057.5 hPa in an arctic high."""
    low_hpa = (9_000 + tenths) / 10
    high_hpa = (10_000 + tenths) / 10
    for pressure_hpa in (low_hpa, high_hpa):
        if abs(pressure_hpa - altimeter_hpa) < _FURTHEST_FROM_ALTIMETER_HPA:
            return pressure_hpa
    return high_hpa if high_hpa < _USUAL_HIGHEST_HPA else low_hpa


def _sky(seen: str) -> tuple[dict[str, Any], list[str]]:
    groups = []
    genera = []
    malformed = []
    for group in _SKY.finditer(seen):
        height = _HEIGHT.fullmatch(group["rest"] or "")
        if group["amount"] and not height:  # the amount still counts
            malformed.append(group[0])
        base = round(100 * int(height[1]) * units.FOOT_M, 2) if height and height[1] else math.nan
        groups.append((group["amount"] or group["obscured"] or group["word"], base))
        genera.append(_GENERA.get(height[2] if height else "", math.nan))
    return sky.sky_fields(groups, genera), malformed
