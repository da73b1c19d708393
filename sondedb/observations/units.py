"""Units as files spell them, and their conversion to the archive's. An unknown unit is refused, never guessed."""

import re

from sondedb.numerics.types import Floats
from sondedb.physics.thermo import ZERO_CELSIUS_K
from sondedb.physics.wind import KNOT_MS

FOOT_M = 0.3048

# The archive's unit -> the spellings of another -> (scale, offset).
_CONVERSIONS: dict[str, dict[tuple[str, ...], tuple[float, float]]] = {
    "hPa": {("hpa", "mb", "mbar", "millibar", "millibars"): (1, 0), ("pa",): (0.01, 0), ("kpa",): (10, 0)},
    "m": {
        ("m", "gpm", "meter", "meters", "metre", "metres"): (1, 0),
        ("km",): (1000, 0),
        ("ft", "feet"): (FOOT_M, 0),
    },
    "K": {
        ("k", "kelvin", "degk"): (1, 0),
        ("c", "degc", "celsius"): (1, ZERO_CELSIUS_K),
        ("f", "degf", "fahrenheit"): (5 / 9, ZERO_CELSIUS_K - 32 * 5 / 9),
    },
    "%": {("%", "pct", "percent"): (1, 0)},
    "m/s": {
        ("m/s", "ms-1", "mps"): (1, 0),
        ("knot", "knots", "kt", "kts", "kn"): (KNOT_MS, 0),
        ("km/h", "kmh-1", "kph"): (1 / 3.6, 0),
        ("mph",): (0.44704, 0),
    },
    "deg": {("deg", "degree", "degrees"): (1, 0)},
}


class UnknownUnit(ValueError):
    pass


def conversion(unit: str, to: str) -> tuple[float, float]:
    """The scale and offset that take a value in `unit` to the archive's unit `to`."""
    spelling = re.sub(
        r"[\s_^]", "", unit.lower().replace("°", "deg").replace("degrees", "deg").replace("degree", "deg")
    )
    for spellings, scale_and_offset in _CONVERSIONS[to].items():
        if spelling in spellings:
            return scale_and_offset
    known = ", ".join(spellings[0] for spellings in _CONVERSIONS[to])
    raise UnknownUnit(f"the unit {unit!r} is not one of {known}")


def convert(values: Floats, unit: str, to: str) -> Floats:
    scale, offset = conversion(unit, to)
    return values * scale + offset
