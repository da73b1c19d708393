"""Units as files spell them, and their conversion to the archive's. An unknown unit is refused, never guessed."""

import re
import unicodedata

from sondedb.numerics.types import Floats
from sondedb.physics.thermo import ZERO_CELSIUS_K
from sondedb.physics.wind import KNOT_MS

FOOT_M = 0.3048

# The archive's unit -> the spellings of another, as `_plain` leaves them -> (scale, offset).
_CONVERSIONS: dict[str, dict[str, tuple[float, float]]] = {
    "hPa": {
        "hpa mb mbar millibar millibars hectopascal hectopascals": (1, 0),
        "pa pascal pascals": (0.01, 0),
        "kpa": (10, 0),
        "inhg": (33.8639, 0),
        "mmhg": (1.333224, 0),
    },
    "m": {
        "m gpm meter meters metre metres": (1, 0),
        "km kilometer kilometers kilometre kilometres": (1000, 0),
        "ft feet foot": (FOOT_M, 0),
    },
    "K": {
        "k kelvin degk degkelvin": (1, 0),
        "c degc oc celsius degcelsius": (1, ZERO_CELSIUS_K),
        "f degf fahrenheit degfahrenheit": (5 / 9, ZERO_CELSIUS_K - 32 * 5 / 9),
    },
    "K difference": {"k kelvin degk c degc oc celsius degcelsius": (1, 0), "f degf fahrenheit": (5 / 9, 0)},
    "%": {"% pct percent %rh": (1, 0), "fraction 1 0-1": (100, 0)},
    "m/s": {
        "m/s ms-1 ms mps m/sec meter/second meters/second metres/second": (1, 0),
        "knot knots kt kts kn": (KNOT_MS, 0),
        "km/h kmh-1 kmh kph km/hr": (1 / 3.6, 0),
        "mph": (0.44704, 0),
    },
    "deg": {"deg degtrue degt degn degnorth dege degeast": (1, 0), "degw degwest degsouth": (-1, 0)},
    "s": {"s sec secs second seconds": (1, 0), "min minute minutes": (60, 0), "h hr hour hours": (3600, 0)},
    # Water as a depth: a kilogram on a square metre stands a millimetre deep.
    "mm": {
        "mm millimeter millimeters kg/m2 kgm-2 kgm2": (1, 0),
        "cm g/cm2": (10, 0),
        "g/m2 gm-2 gm2 um": (0.001, 0),
        "in inch inches": (25.4, 0),
    },
    "mm/h": {
        "mm/h mmh-1 mmh mm/hr mmhr-1 mmhr mm/hour": (1, 0),
        "mm/day mm/d mmd-1 mmday-1 mmday": (1 / 24, 0),
        "mm/min": (60, 0),
        "mm/s kg/m2/s kgm-2s-1": (3600, 0),
        "in/h in/hr": (25.4, 0),
    },
    "g/kg": {"g/kg gkg-1 gkg": (1, 0), "kg/kg kgkg-1 kgkg g/g": (1000, 0)},
    "W/m2": {"w/m2 wm-2 wm2": (1, 0)},
    "oktas": {
        "oktas okta octas octa eighths": (1, 0),
        "tenths": (0.8, 0),
        "% pct percent": (0.08, 0),
        "fraction 0-1": (8, 0),
    },
    "um": {"um micron microns micrometer micrometre": (1, 0), "nm": (0.001, 0)},
    "dB": {"db": (1, 0)},
}
_BY_SPELLING = {
    to: {spelling: factors for spellings, factors in others.items() for spelling in spellings.split()}
    for to, others in _CONVERSIONS.items()
}
# The sign, and what a wrong encoding makes of it.
_DEGREE = re.compile(r"â?[°º˚]|[?\ufffd]|degrees?")


class UnknownUnit(ValueError):
    pass


def conversion(unit: str, to: str) -> tuple[float, float]:
    """The scale and offset that take a value in `unit` to the archive's unit `to`."""
    if not measures(unit, to):
        known = ", ".join(spellings.split()[0] for spellings in _CONVERSIONS[to])
        raise UnknownUnit(f"the unit {unit!r} is not one of {known}")
    return _BY_SPELLING[to][_plain(unit)]


def convert(values: Floats, unit: str, to: str) -> Floats:
    scale, offset = conversion(unit, to)
    return values * scale + offset


def measures(unit: str, to: str) -> bool:
    """Whether `unit` can be converted to the archive's unit `to`."""
    return _plain(unit) in _BY_SPELLING[to]


def _plain(unit: str) -> str:
    spelling = unicodedata.normalize("NFKC", _DEGREE.sub("deg", unit.lower().replace("℃", "°c")))
    return re.sub(r"[\s_^*·.]", "", re.sub(r"[\s_]per[\s_]", "/", spelling)).replace("−", "-").replace("μ", "u")
