"""BUFR messages as flat lists of named values, whatever their template. Only this module calls ecCodes."""

import math
import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sondedb.errors import FileRefused
from sondedb.etl.parsing.codes.corrections import correction_number
from sondedb.numerics.types import Floats

SOUNDINGS, SURFACE = (2,), (0, 1)
"""Categories of BUFR table A."""
REPLICATIONS = ("delayedDescriptorReplicationFactor", "extendedDelayedDescriptorReplicationFactor")
TEXTS = (
    *("stationOrSiteName", "longStationName", "shortStationName", "icaoLocationIndicator", "radiosondeSerialNumber"),
    *("shipOrMobileLandStationIdentifier", "wigosLocalIdentifierCharacter", "aircraftFlightNumber"),
)
GNSS_DELAYS = ("atmosphericPathDelayInSatelliteSignal", "componentOfZenithPathDelayDueToWaterVapour")
_NUMBERS = re.compile(
    r"(block|station|nationalStation)Number|stateIdentifier|wigosI\w+|year|month|day|hour|minute|second|radiosondeType"
    r"|time(Period|Significance)|l(at|ong)itude(Displacement)?|height(Of(Station|Sensor|BaseOfCloud)\w*)?"
    r"|(nonCoordinate)?([Pp]ressure|[Gg]eopotential(Height)?)|pressureReducedToMeanSeaLevel|(air|dewpoint)Temperature(At2M)?"
    r"|relativeHumidity|wind(Speed|Direction)(At10M)?|cloud(CoverTotal|Amount|Type)|\w*[Vv]ertical\w*Significance\w*"
    r"|nonCoordinateHeight|precipitableWater|qualityFlagsForGroundBasedGnssData"
    r"|" + "|".join((*REPLICATIONS, *GNSS_DELAYS))
)
_START = re.compile(rb"BUFR(...)[\x02-\x04]", re.DOTALL)
_CORRECTED = re.compile(rb"[A-Z]{4} \d{6} CC([A-Z])\s*$")
_DESCENT = 309056
_GROUND_GNSS = 307022


@dataclass(frozen=True)
class Header:
    category: int
    correction: int
    typical_time: datetime | None


@dataclass(frozen=True)
class Subset:
    """One report: the elements that sondedb can use, in order."""

    header: Header
    names: NDArray[np.str_]
    values: Floats
    texts: dict[str, str]

    def all(self, name: str) -> Floats:
        return np.asarray(self.values[self.names == name])

    def first(self, *names: str) -> float:
        """The first value of the first of these elements that has one."""
        for name in names:
            values = self.all(name)
            if len(values) and not math.isnan(values[0]):
                return float(values[0])
        return math.nan

    def part(self, where: slice | NDArray[np.bool_]) -> "Subset":
        return Subset(self.header, self.names[where], self.values[where], self.texts)


def read(content: bytes) -> Iterator[Subset | str]:
    """Each subset of each message, or why it cannot be read. Bulletin headings between messages are passed over."""
    library, place = _library(), 0
    if not _START.search(content):
        raise FileRefused("it holds no BUFR message")
    while start := _START.search(content, place):
        end = start.start() + int.from_bytes(start[1])
        if end <= start.end() or content[end - 4 : end] != b"7777":
            yield f"the message at byte {start.start():,} is cut short or damaged: it does not end in 7777"
            place = start.end()
            continue
        mark = _CORRECTED.search(content[max(place, start.start() - 40) : start.start()])
        correction = correction_number(mark[1].decode()) if mark else 0
        try:
            yield from _message(library, content[start.start() : end], correction)
        except (library.CodesInternalError, ValueError) as error:
            yield f"ecCodes cannot decode the message at byte {start.start():,}: {error}"
        place = end


def _library() -> Any:
    try:
        import eccodes
    except (ImportError, RuntimeError) as error:
        raise FileRefused(f"reading BUFR needs ecCodes: pip install eccodes findlibs ({error})") from None
    return eccodes


def _message(library: Any, message: bytes, correction: int) -> list[Subset | str]:
    handle = library.codes_new_from_message(message)
    try:
        count, category = (library.codes_get(handle, key) for key in ("numberOfSubsets", "dataCategory"))
        templates = library.codes_get_array(handle, "unexpandedDescriptors")
        if category not in SOUNDINGS + SURFACE and _GROUND_GNSS not in templates:
            return [f"the message, of {count} subsets, is of data category {category}: neither soundings nor surface"]
        if _DESCENT in templates:
            return ["it is the descent of a sonde after the burst, not a launch"] * count
        typical = None
        with suppress(ValueError):
            typical = datetime.fromisoformat(
                "T".join(library.codes_get(handle, f"typical{x}") for x in ("Date", "Time"))
            )
        header = Header(category, max(correction, library.codes_get(handle, "updateSequenceNumber")), typical)
        library.codes_set(handle, "skipExtraKeyAttributes", 1)
        library.codes_set(handle, "unpack", 1)
        split = _compressed if library.codes_get(handle, "compressedData") else _uncompressed
        return [*split(library, handle, header, count)] or ["the message has no subset"]
    finally:
        library.codes_release(handle)


def _uncompressed(library: Any, handle: Any, header: Header, count: int) -> Iterator[Subset]:
    """The subsets follow one another, and an element's array runs through them all."""
    names = _names(library, handle, one_sounding=count == 1 and header.category in SOUNDINGS)
    values, strings = np.full(len(names), np.nan), dict[int, str]()
    for name in set(names.tolist()) - {"subsetNumber"}:
        places = np.flatnonzero(names == name)
        if name in TEXTS:
            strings |= dict(zip(places.tolist(), _strings(library, handle, name), strict=False))
        else:
            values[places] = _numbers(library, handle, name)[: len(places)]
    starts = np.flatnonzero(names == "subsetNumber").tolist() or [0]
    owners = np.searchsorted(starts, np.array(list(strings)), side="right") - 1
    texts: list[dict[str, str]] = [{} for _ in starts]
    for owner, (place, string) in zip(owners.tolist(), strings.items(), strict=True):
        if string:
            texts[owner].setdefault(str(names[place]), string)
    for start, end, said in zip(starts, [*starts[1:], None], texts, strict=True):
        yield Subset(header, names[start:end], values[start:end], said)


def _compressed(library: Any, handle: Any, header: Header, count: int) -> Iterator[Subset]:
    """The subsets share one list of elements, and each element has a value for each subset, or one for all."""
    names = _names(library, handle)
    values, ranks = np.full((count, len(names)), np.nan), dict[str, int]()
    texts: list[dict[str, str]] = [{} for _ in range(count)]
    for place, name in enumerate(names.tolist()):
        ranks[name] = ranks.get(name, 0) + 1
        if name in TEXTS:
            strings = np.broadcast_to(_strings(library, handle, f"#{ranks[name]}#{name}"), count)
            for said, string in zip(texts, strings.tolist(), strict=True):
                if string:
                    said.setdefault(name, string)
        elif name != "subsetNumber":
            values[:, place] = _numbers(library, handle, f"#{ranks[name]}#{name}")
    return (Subset(header, names, row, said) for row, said in zip(values, texts, strict=True))


def _names(library: Any, handle: Any, *, one_sounding: bool = False) -> NDArray[np.str_]:
    """Walking the keys is slow, so of one sounding's levels only the first two are walked, and the rest inferred."""
    keys, repeated = [], False
    iterator = library.codes_bufr_keys_iterator_new(handle)
    try:
        while not repeated and library.codes_bufr_keys_iterator_next(iterator):
            key = library.codes_bufr_keys_iterator_get_name(iterator)
            if (key[0] == "#" and "->" not in key) or key == "subsetNumber":
                keys.append(key)
                repeated = one_sounding and key.startswith("#2#") and key.endswith("erticalSoundingSignificance")
    finally:
        library.codes_bufr_keys_iterator_delete(iterator)
    names = [key.rpartition("#")[2] for key in keys]
    if repeated:
        first = names.index(names[-1])
        factors = [place for place, name in enumerate(names) if name in REPLICATIONS]
        if not factors or factors[-1] > first:
            return _names(library, handle)
        start, width = factors[-1] + 1, len(names) - 1 - first
        names = names[:start] + names[start : start + width] * library.codes_get(handle, keys[factors[-1]])
        names += [name for name in TEXTS if name not in names and library.codes_is_defined(handle, name)]
    wanted = {name for name in set(names) if _NUMBERS.fullmatch(name)} | {*TEXTS, "subsetNumber"}
    return np.array([name for name in names if name in wanted], str)


def _numbers(library: Any, handle: Any, key: str) -> Floats:
    values = np.asarray(library.codes_get_double_array(handle, key))
    missing = (values == library.CODES_MISSING_DOUBLE) | (values == library.CODES_MISSING_LONG)
    return np.where(missing, np.nan, values).round(6)  # ecCodes scales in binary: 47.83 comes as 47.830000000000005


def _strings(library: Any, handle: Any, key: str) -> list[str]:
    strings = library.codes_get_string_array(handle, key)
    return ["".join(filter(str.isprintable, string)).strip(" \xff\ufffd") for string in strings]
