"""The names that a station goes by."""

import math
import re
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import datetime
from enum import IntEnum
from functools import lru_cache

from sondedb.physics.earth import distance_km

REACH_KM = 100.0
"""Call signs are reused around the world, so one that is claimed from further away than this is another station's."""

# Best first: a station's code is its best alias.
_SCHEMES = {
    "wmo": re.compile(r"\d{5}"),
    "icao": re.compile(r"[A-Z][A-Z0-9]{3}"),
    "igra": re.compile(r"[A-Z]{2}[IMVWX][A-Z0-9]{8}"),
    "usaf": re.compile(r"[0-9A]\d{5}(-\d{5})?"),
    "arm": re.compile(r"[A-Z]{3}[A-Z]\d{1,2}"),
    "other": re.compile(r".*", re.DOTALL),
}

# Identifiers that hold another.
_CONTAINERS = (
    re.compile(r"[A-Z]{2}M000(\d{5})"),  # IGRA, with a WMO number
    re.compile(r"[A-Z]{2}I0000([A-Z]{4})"),  # IGRA, with an ICAO code
    re.compile(r"0-2000[01]-0-(\d{5})"),  # WIGOS
    re.compile(r"K([A-Z][A-Z0-9]{2})"),  # ICAO, with the US call sign
)


class Authority(IntEnum):
    """Who says where a station is. The highest is believed; among equals, the latest observation."""

    OTHER_INSTRUMENT = 1
    STATION_LIST = 2
    SOUNDING = 3
    USER = 4


@dataclass(frozen=True)
class Site:
    """What a file says about a station. `identifier` is the one that its records use."""

    identifier: str
    aliases: tuple[str, ...] = ()
    name: str | None = None
    latitude: float | None = None
    longitude: float | None = None
    elevation_m: float | None = None
    mobile: bool = False
    """A ship, an aircraft or a model grid: its records have positions, and it has none."""
    authority: Authority = Authority.OTHER_INSTRUMENT
    time: datetime | None = None

    @property
    def all_aliases(self) -> list[str]:
        return sorted({alias for given in (self.identifier, *self.aliases) for alias in spellings(given)}, key=rank)


def apart_km(one: Site, other: Site) -> float:
    """NaN if either has no position."""
    if one.latitude is None or one.longitude is None or other.latitude is None or other.longitude is None:
        return math.nan
    return float(distance_km(one.latitude, one.longitude, other.latitude, other.longitude))


def best_of(aliases: Iterable[str], claims: Iterable[Site]) -> Site:
    """The station with these aliases, as its best claims describe it. Among equals, the first is believed."""
    code, *others = sorted(aliases, key=rank)
    ranked = sorted(claims, key=lambda claim: -claim.authority)
    mobile = any(claim.mobile for claim in ranked)
    name, latitude, longitude, elevation = (
        next((value for claim in ranked if (value := getattr(claim, field)) is not None), None)
        for field in ("name", "latitude", "longitude", "elevation_m")
    )
    return Site(
        code, tuple(others), name, None if mobile else latitude, None if mobile else longitude, elevation, mobile
    )


@lru_cache(2**16)
def scheme(alias: str) -> str:
    return next(name for name, pattern in _SCHEMES.items() if pattern.fullmatch(alias))


def rank(alias: str) -> tuple[int, int, str]:
    """Sorts aliases best first."""
    return list(_SCHEMES).index(scheme(alias)), len(alias), alias


def spellings(identifier: str) -> list[str]:
    """An identifier in capitals, followed by the other identifiers that it spells out."""
    given = identifier.strip().upper()
    found = [given]
    if re.fullmatch(r"\d{4}", given):  # a WMO number that lost its leading zero in a spreadsheet
        found = [given.zfill(5)]
    elif spelled_out := next(filter(None, (pattern.fullmatch(given) for pattern in _CONTAINERS)), None):
        found.append(spelled_out[1])
    elif scheme(given) == "usaf" and (usaf := given[:6]) != "999999":
        found.append(usaf)
        # A USAF number is the WMO number and a zero, except in the blocks that the WMO does not use.
        if usaf.endswith("0") and usaf[:2] not in ("00", "69", "99") and usaf.isdigit():
            found.append(usaf[:5])
    return list(dict.fromkeys(found))
