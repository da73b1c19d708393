"""GINI: GOES images as NOAAPort sent them until 2020.

The water-vapour and 11 µm channels are sampled around stations. Counts become kelvin by the usual mapping, which the
file does not state: 330 - c/2 up to 176 and 418 - c above, in steps of 0.5 or 1 K. The grid comes from the header,
never from the file's name. The header does not say where the satellite stood, so the zenith angle is for its
operational slot on that date (the slots' dates are unverified); it is missing outside those years, and in composites of
several satellites. The time is the start of the scan.

It has met real files in the Lambert and polar stereographic projections, but none in Mercator.

MetPy's `GiniFile` gives counts and not kelvin, and unpacks a file without a limit on its size. The tests compare this
reader with it on real scenes.
"""

import re
import struct
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime
from typing import Any

import numpy as np

from sondedb.errors import FileRefused
from sondedb.etl.parsing import scenes
from sondedb.etl.reading import Notice, Options, Reader, ReaderOutput
from sondedb.etl.sources import Source
from sondedb.numerics.types import Floats

_HEADING = re.compile(rb"(?:\x01\r\r\n\d+ ?\r\r\n)?TI[A-Z]{2}\d\d [A-Z]{4} \d{6}(?: [A-Z]{3})?\r\r\n")
_HEADER_BYTES = 512
_MOST_BYTES = 2**28
_MERCATOR, _LAMBERT, _POLAR = 1, 3, 5
_EARTH_M = 6371200.0
_WATER_VAPOUR, _WINDOW = 3, 4
_COMPOSITE, _GOES_BEFORE = 6, 3
"""Of the creating entities, 6 is a composite and 10 is GOES-7."""
_COMPOSITE_SECTORS = (0, 9, 10)
"""The northern hemisphere and "supernational" join east and west, whichever satellite the header names."""
# GOES number -> (first day, day after the last, longitude), without the weeks of drift between slots.
_SLOTS = {
    8: [("1995-06-01", "2003-04-01", -75.0)],
    9: [("1996-01-22", "1998-07-21", -135.0)],
    10: [("1998-08-21", "2006-06-21", -135.0)],
    11: [("2006-06-28", "2011-12-06", -135.0)],
    12: [("2003-04-23", "2010-04-14", -75.0)],
    13: [("2010-04-27", "2018-01-09", -75.0)],
    15: [("2011-12-15", "2018-10-23", -135.0), ("2018-11-08", "2020-03-03", -128.0)],
}


@dataclass(frozen=True)
class _Header:
    """The product definition block."""

    block: bytes

    def scaled(self, start: int) -> float:
        """Ten-thousandths in three bytes, with the sign in the first bit."""
        number = int.from_bytes(self.block[start : start + 3])
        return (number & 0x7FFFFF) / (-1e4 if number >> 23 else 1e4)

    @property
    def shape(self) -> tuple[int, int]:
        lines, length, columns, rows = struct.unpack_from(">HH8xHH", self.block, 4)
        if (lines, length) != (rows, columns) or min(rows, columns) < 2:
            raise FileRefused("it is a GINI file whose image is damaged, or is packed as a picture")
        return rows, columns

    @property
    def time(self) -> datetime:
        year, month, day, hour, minute, second = self.block[8:14]
        try:
            return datetime(year + (2000 if year < 70 else 1900), month, day, hour, minute, second)
        except ValueError:
            raise FileRefused("it is a GINI file whose header has no valid time") from None

    def grid(self) -> tuple[Any, scenes.Axis, scenes.Axis]:
        """The header gives the south-western pixel; the rows run from the north."""
        rows, columns = self.shape
        kind = self.block[15]
        south, west = self.scaled(20), self.scaled(23)
        is_south_polar = self.block[36]
        scanning_mode = self.block[37]
        true_at = self.scaled(38)  # the latitude at which the map's scale is true
        parameters: dict[int, dict[str, Any]] = {
            _MERCATOR: {"proj": "merc", "lat_ts": true_at, "lon_0": west},
            _LAMBERT: {"proj": "lcc", "lat_0": true_at, "lat_1": true_at, "lon_0": self.scaled(27)},
            _POLAR: {"proj": "stere", "lon_0": self.scaled(27)}
            | ({"lat_0": -90, "lat_ts": -60} if is_south_polar else {"lat_0": 90, "lat_ts": 60}),
        }
        if kind not in parameters or scanning_mode:
            raise FileRefused(
                f"it is a GINI file with an unknown projection ({kind}) or scanning mode ({scanning_mode})"
            )
        projection = scenes.projection(R=_EARTH_M, **parameters[kind])
        x, y = projection(west, south)
        if kind == _MERCATOR:
            far_x, far_y = projection(self.scaled(30), self.scaled(27))
            dx, dy = (far_x - x) / (columns - 1), (far_y - y) / (rows - 1)
        else:
            dx, dy = 1000 * self.scaled(30), 1000 * self.scaled(33)
        return projection, scenes.Axis(x, dx, columns), scenes.Axis(y + dy * (rows - 1), -dy, rows)


def detect(source: Source) -> bool:
    return bool(_HEADING.match(source.head))


def read(source: Source, options: Options) -> Iterator[ReaderOutput]:
    content = _unpacked(source.read())
    header = _Header(content[:_HEADER_BYTES])
    if len(header.block) < _HEADER_BYTES:
        raise FileRefused("it is a GINI file that is cut short within its header")
    rows, columns = header.shape
    entity, sector, channel = header.block[1:4]
    start = int.from_bytes(header.block[44:46]) or _HEADER_BYTES
    if len(content) < start + rows * columns:
        raise FileRefused(
            f"it is a GINI file that is cut short: it has {max(len(content) - start, 0) // columns} of {rows} rows"
        )
    if channel not in (_WATER_VAPOUR, _WINDOW):
        raise FileRefused(f"it is a GINI image of channel {channel}, not of water vapour (3) or the 11 µm window (4)")
    counts = np.frombuffer(content, np.uint8, rows * columns, start).reshape(rows, columns)
    number = None if entity == _COMPOSITE or sector in _COMPOSITE_SECTORS else entity - _GOES_BEFORE
    if number is not None and not 7 <= number <= 15:
        raise FileRefused(f"it is a GINI image whose source (code {entity}) is not one of GOES-7 to GOES-15")
    day = header.time.isoformat()
    longitude = next((slot for first, last, slot in _SLOTS.get(number or 0, ()) if first <= day < last), np.nan)
    fields = {"time": header.time, **_described(number, channel)}
    image = scenes.Channel(fields, lambda some_rows, some_columns: _kelvin(counts[some_rows, some_columns]))
    items = list(scenes.sample(scenes.Scene(*header.grid(), [image], longitude), options))
    yield from items
    if np.isnan(longitude) and not all(isinstance(item, Notice) for item in items):
        cause = (
            f"where GOES-{number} stood on {day[:10]} is not known"
            if number
            else "it is a composite of several satellites"
        )
        yield Notice(f"{cause}, so its samples have no zenith angle")


def _described(number: int | None, channel: int) -> dict[str, Any]:
    satellite, name = (f"GOES-{number}", f"goes{number}") if number else ("composite", "composite")
    if channel == _WINDOW:
        return {"satellite": satellite, "band": "window", "channel": f"{name}_ir", "wavelength_um": 10.7}
    wavelength = np.nan
    if number is not None:
        wavelength = 6.7 if number < 12 else 6.5
    if number != 8:
        name += "_wv"
    return {"satellite": satellite, "band": "water_vapour", "channel": name, "wavelength_um": wavelength}


def _kelvin(counts: Any) -> Floats:
    """The two ends of the scale fill what the satellite did not scan."""
    return np.select([np.isin(counts, (0, 255)), counts <= 176], [np.nan, 330 - counts / 2], 418.0 - counts)


def _unpacked(content: bytes) -> bytes:
    """Without the WMO heading, which comes again inside the run of zlib streams that most files are."""
    body = memoryview(_headless(content))
    pieces = []
    size = 0
    place = 0
    while bytes(body[place : place + 1]) == b"x":
        stream = zlib.decompressobj()
        while not stream.eof:
            packed = body[place : place + 2**13]
            try:
                pieces.append(stream.decompress(packed))
            except zlib.error:
                raise FileRefused("it is a GINI file whose compressed image is damaged") from None
            size += len(pieces[-1])
            if size > _MOST_BYTES:
                raise FileRefused(f"it is a GINI file that unpacks to more than {_MOST_BYTES >> 20} MiB")
            if not packed:
                raise FileRefused("it is a GINI file that is cut short")
            place += len(packed) - len(stream.unused_data)
    return _headless(b"".join(pieces)) if pieces else bytes(body)


def _headless(content: bytes) -> bytes:
    heading = _HEADING.match(content)
    return content[heading.end() :] if heading else content


READER = Reader("gini", "GOES images in GINI", 1, detect, read, text=False, sampled=True)
