"""A netCDF file's attributes and variables, with values unpacked and every kind of fill value made NaN."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sondedb.errors import FileRefused
from sondedb.etl.parsing.netcdf import library, whole
from sondedb.etl.parsing.rounding import tidy
from sondedb.etl.reading import Notice, Options, Reader, ReaderOutput
from sondedb.etl.sources import Source
from sondedb.numerics.types import Floats
from sondedb.observations import units

MOST_VALUES = 50_000_000
"""In one variable. A day of lidar profiles at 10 s and 7.5 m has 35 million."""
_UNDECLARED_FILLS = (-999.0, -999.9, -9999.0, -9999.9, -99999.0, -999999.0, -32767.0, -32768.0)
_DEFAULT_FILLS = {"i2": -32767, "u2": 65535, "i4": -2147483647, "u4": 4294967295, "i8": -9223372036854775806}
_LARGEST = 1e19
"""Beyond it lie the fills of floats: 1e20, netCDF's 9.97e36 and the largest number of the type."""
_NO_TEXT = re.compile(r"[-_?*. ]*|nil|none|nan|n/a|unknown", re.IGNORECASE)
_DEGREES_AND_MINUTES = re.compile(
    r"([-+]?\d{1,3})[°º\ufffd: ]+([0-5]?\d(?:[.,]\d+)?)(?:['′: ]+([0-5]?\d(?:[.,]\d+)?))?(?!\d)"
)
_SOUTH_OR_WEST = re.compile(r"(?:(?<!degree)(?<!minute)(?<!second)S|W|South|West)$", re.IGNORECASE)
"""The s of a plural is no hemisphere."""
_ALWAYS_ALLOWED_VALUES = 1_000_000
_MOST_VALUES_PER_BYTE = 20
"""Measurements do not pack so tightly. A file with more declares values that it does not hold."""
_BULLETIN_HEADING = re.compile(rb"[\x01\s\d]{0,16}[A-Z]{4}\d\d [A-Z]{4} \d{6}[ -~\r\n]{1,40}(?=\x89HDF)")
"""NOAAPort sends a file behind a WMO heading, such as TIRE09 KNES 131650 PAA, and receivers may store it so."""


class Attributes:
    """Found by name, whatever its case and punctuation. Of several names, the first that has a value counts."""

    def __init__(self, given: Mapping[str, Any]) -> None:
        self._given = {_key(name): value for name, value in given.items()}

    def text(self, *names: str) -> str:
        texts = (_printable(str(self._given.get(_key(name), ""))) for name in names)
        return next((text for text in texts if not _NO_TEXT.fullmatch(text)), "")

    def numbers(self, name: str) -> NDArray[Any]:
        """Also from text, such as "46.81 °N"."""
        values = np.ravel(self._given.get(_key(name), []))
        if values.dtype.kind in "fiu":
            return values
        found = re.match(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?", self.text(name))
        return np.array([float(found[0])] if found else [])

    def number(self, *names: str, default: float = np.nan) -> float:
        return next((float(value) for name in names for value in self.numbers(name)), default)

    def degrees(self, *names: str) -> float:
        """A latitude or longitude, north and east positive. Also from text, such as "6°24'49'' West"."""
        written = self.text(*names)
        if parts := _DEGREES_AND_MINUTES.match(written):
            degrees, minutes, seconds = (float(part.replace(",", ".")) for part in parts.groups("0"))
            angle = math.copysign(abs(degrees) + minutes / 60 + seconds / 3600, degrees)
        elif with_comma := re.match(r"[-+]?\d+,\d+", written):
            angle = float(with_comma[0].replace(",", "."))
        else:
            angle = self.number(*names)
        return -abs(angle) if _SOUTH_OR_WEST.search(written) else angle

    def metres(self, *names: str) -> float:
        """An elevation. Also from text, such as "491 m a.s.l." or "1611 ft". Without a unit it is in metres."""
        unit = re.match(r"[-+\d.]+ *([A-Za-z]+)", self.text(*names))
        if unit and units.measures(unit[1], "m"):
            return self.number(*names) * units.conversion(unit[1], "m").scale
        return self.number(*names)


@dataclass(frozen=True, eq=False)
class Variable:
    source: Source
    name: str
    dimensions: tuple[str, ...]
    shape: tuple[int, ...]
    attributes: Attributes

    @property
    def unit(self) -> str:
        return self.attributes.text("units", "unit")

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    @property
    def axes(self) -> tuple[str, ...]:
        """The dimensions along which it can vary."""
        return tuple(name for name, length in zip(self.dimensions, self.shape, strict=True) if length != 1)

    def stored(self, *where: slice) -> NDArray[Any]:
        if not where and self.size > MOST_VALUES:
            raise FileRefused(f"its variable {self.name} has more than {MOST_VALUES:,} values: cut out a part of it")
        if not where and self.size > _ALWAYS_ALLOWED_VALUES:
            file_bytes = _size(self.source)
            if self.size > _MOST_VALUES_PER_BYTE * file_bytes:
                raise FileRefused(
                    f"its variable {self.name} declares {self.size:,} values, which {file_bytes:,} bytes cannot hold"
                )
        return np.asarray(library.values(self.source, self.name, where))

    def numbers(self, *where: slice) -> Floats:
        """Values beyond a `valid_range` are kept: they are for the checks to judge."""
        stored, attributes = self.stored(*where), self.attributes
        if stored.dtype.kind not in "fiu":
            raise FileRefused(f"its variable {self.name} does not hold numbers")
        scale, offset = attributes.number("scale_factor", default=1), attributes.number("add_offset", default=0)
        declared = [*attributes.numbers("_FillValue"), *attributes.numbers("missing_value")]
        fills = declared + ([*_UNDECLARED_FILLS] if (scale, offset) == (1, 0) else [])
        if stored.dtype.kind == "i" and attributes.text("_Unsigned").lower() == "true":
            stored = stored.astype(f"u{stored.itemsize}")
            fills = [float(fill) % 256**stored.itemsize for fill in declared]
        with np.errstate(all="ignore"):
            if stored.dtype.kind == "f":
                fills = list(np.array(fills, float).astype(stored.dtype))
            elif not declared:
                fills.append(_DEFAULT_FILLS.get(stored.dtype.str[1:], np.nan))
            values = stored.astype(float) * scale + offset
            return np.where(np.isin(stored, fills) | ~(np.abs(values) < _LARGEST), np.nan, values)

    def texts(self) -> list[str]:
        """From strings, rows of characters or whole numbers."""
        stored = self.stored()
        if stored.dtype.kind == "S":
            rows = stored.reshape(-1, stored.shape[-1] if stored.ndim and stored.size else 1)
            return [_printable(b"".join(row).decode(errors="replace")) for row in rows]
        return [_printable(str(value)) for value in stored.ravel()]


@dataclass(frozen=True, eq=False)
class File:
    source: Source
    attributes: Attributes
    variables: Mapping[str, Variable]
    options: Options
    notices: list[str]
    """What the user should know, gathered while the file is read."""

    def find(self, *names: str, standard: str | None = None, rank: range = range(9)) -> Variable | None:
        """The first variable with one of these names, else with this CF standard name, that has `rank` dimensions."""
        eligible = {key: variable for key, variable in self.variables.items() if len(variable.dimensions) in rank}
        any_case = {key.lower(): variable for key, variable in eligible.items()}
        for name in names:
            if named := eligible.get(name) or any_case.get(name.lower()):
                return named
        for variable in eligible.values():
            if variable.attributes.text("standard_name") == standard:
                return variable
        return None

    def has(self, *names: str) -> bool:
        return any(name in self.variables for name in names)

    def require(self, *names: str) -> Variable:
        if variable := self.find(*names):
            return variable
        raise FileRefused(f"it has no variable {' or '.join(names)}")

    def number(self, *names: str) -> float:
        """The first value of a variable, such as the latitude of a site."""
        variable = self.find(*names)
        return next(iter(tidy(variable.numbers()).ravel().tolist()), np.nan) if variable else np.nan


def spread(values: NDArray[Any], variable: Variable, like: Variable) -> NDArray[Any]:
    """A variable's values, turned and repeated to the shape of another."""
    if variable.dimensions == like.dimensions:
        return values
    axes = variable.axes
    if not set(axes) <= set(like.dimensions) or len(set(axes)) < len(axes) or len(set(like.axes)) < len(like.axes):
        raise FileRefused(f"its variable {variable.name} does not lie on the dimensions of {like.name}")
    turned = np.squeeze(values).transpose([axes.index(name) for name in like.dimensions if name in axes])
    shape = [length if name in axes else 1 for name, length in zip(like.dimensions, like.shape, strict=True)]
    return np.broadcast_to(turned.reshape(shape), like.shape)


def is_netcdf(source: Source) -> bool:
    return source.head.startswith((*whole.CLASSIC, whole.HDF5)) or bool(_BULLETIN_HEADING.match(source.head))


@lru_cache(maxsize=1)
def opened(source: Source) -> File:
    """Every reader's `detect`, and then the `read` of the one that knows the file, share one opening of it."""
    if not is_netcdf(source):
        raise FileRefused("it is not a netCDF file")
    if heading := _BULLETIN_HEADING.match(source.head):
        source = Source.of_bytes(source.name, source.read()[heading.end() :])
    attributes, described = library.header(source)
    variables = {
        name: Variable(source, name, dimensions, shape, Attributes(own))
        for name, (dimensions, shape, own) in described.items()
    }
    return File(source, Attributes(attributes), variables, Options(), [])


def reader(
    name: str,
    title: str,
    version: int,
    knows: Callable[[File], bool],
    items: Callable[[File], Iterator[ReaderOutput]],
    *,
    sampled: bool = False,
    uses_name: bool = False,
) -> Reader:
    """A reader from two functions of an open file."""

    def detect(source: Source) -> bool:
        return is_netcdf(source) and knows(opened(source))

    def read(source: Source, options: Options) -> Iterator[ReaderOutput]:
        file = replace(opened(source), options=options, notices=[])
        with np.errstate(all="ignore"):  # a garbled file can hold any number
            found = list(items(file))
        yield from map(Notice, dict.fromkeys(file.notices))
        yield from found

    return Reader(name, title, version, detect, read, text=False, sampled=sampled, uses_name=uses_name)


@lru_cache(maxsize=1)
def _size(source: Source) -> int:
    return sum(map(len, source.pieces()))


def _key(name: str) -> str:
    return re.sub(r"[\W_]", "", name.lower())


def _printable(text: str) -> str:
    return re.sub(r"[\x00-\x09\x0b-\x1f\ud800-\udfff]", " ", text).strip()
