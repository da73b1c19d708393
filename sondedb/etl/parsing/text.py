"""Text as people save it, made plain: no byte-order mark, no UTF-16, and lines that end in a line feed."""

import codecs
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from sondedb.errors import FileRefused
from sondedb.etl import limits
from sondedb.etl.sources import Source
from sondedb.numerics.types import Ints

_LONGEST_RECORD_BYTES = 2**26
_STRAY_NULS = 8
_ROWS_IN_CACHE = 512
"""Turning rows into columns is several times faster in pieces that fit the processor's cache."""
_NO_BREAK_SPACE = "\N{NO-BREAK SPACE}".encode()
"""Text copied from a web page has it for a space."""
_MONTHS = (
    *("january", "february", "march", "april", "may", "june", "july"),
    *("august", "september", "october", "november", "december"),
)


@dataclass(frozen=True, eq=False)
class Block:
    """Whole lines of a file, each with its line feed. A `row` counts them from 0; a line number is the file's."""

    data: bytes
    first_line: int

    @cached_property
    def bytes_(self) -> NDArray[np.uint8]:
        return np.frombuffer(self.data, np.uint8)

    @cached_property
    def ends(self) -> Ints:
        return np.flatnonzero(self.bytes_ == ord("\n"))

    @cached_property
    def starts(self) -> Ints:
        return np.append(0, self.ends[:-1] + 1)

    def __len__(self) -> int:
        return len(self.ends)

    def text(self, row: int) -> str:
        return decode(self.data[self.starts[row] : self.ends[row]])

    def rows_with(self, marker: bytes) -> list[int]:
        """The rows that hold a marker. It is quickest if the first character is rare, as a capital letter is."""
        room = max(len(self.data) - len(marker) + 1, 0)
        places = np.flatnonzero(self.bytes_[:room] == marker[0])
        for offset in range(1, len(marker)):
            places = places[self.bytes_[places + offset] == marker[offset]]
        return sorted(set(np.searchsorted(self.ends, places).tolist()))

    def columns(self, rows: Ints, width: int) -> NDArray[np.uint8]:
        """The first `width` characters of these rows, padded with spaces, as (column, row)."""
        starts = self.starts[rows]
        lengths = self.ends[rows] - starts
        windows = sliding_window_view(np.frombuffer(self.data + b" " * width, np.uint8), width)
        columns = np.empty((width, len(rows)), np.uint8)
        for first in range(0, len(rows), _ROWS_IN_CACHE):
            columns[:, first : first + _ROWS_IN_CACHE] = windows[starts[first : first + _ROWS_IN_CACHE]].T
        short = np.flatnonzero(lengths < width)
        columns[:, short] = np.where(np.arange(width)[:, None] < lengths[short], columns[:, short], ord(" "))
        return columns

    def overruns(self, rows: Ints, width: int) -> Ints:
        """The places in `rows` of those that have more than spaces beyond `width`."""
        ends = self.ends[rows]
        long = np.flatnonzero(ends - self.starts[rows] > width + (self.bytes_[ends - 1] == ord(" ")))
        tails = zip((self.starts[rows[long]] + width).tolist(), self.ends[rows[long]].tolist(), strict=True)
        return np.compress([not self.data[start:end].isspace() for start, end in tails], long)


def decode(data: bytes) -> str:
    """UTF-8 if it is that, else Latin-1. A NUL, which no database stores, becomes the replacement character."""
    try:
        text = data.decode()
    except UnicodeDecodeError:
        text = data.decode("latin-1")
    return text.replace("\0", "\ufffd")


def month_number(name: str) -> int:
    """Of an English name, or of its first three or more letters, in any locale; 0 if it is none."""
    if len(name) < 3:
        return 0
    return next((number for number, month in enumerate(_MONTHS, 1) if month.startswith(name.lower())), 0)


def head(source: Source) -> str:
    """The start of a file as text, for telling its format. A binary file has none, whatever words are in it."""
    start = b"".join(plain([source.head]))
    return "" if start.count(0, 0, 256) > _STRAY_NULS else decode(start)


def mentions(source: Source, *words: str) -> bool:
    """Whether any of the words is in the `head`, in any letter case. It is far quicker than a search for a pattern."""
    start = head(source).upper()
    return any(word.upper() in start for word in words)


def plain(pieces: Iterable[bytes]) -> Iterator[bytes]:
    """The same stream, made plain."""
    decoder, held = None, b""
    for number, piece in enumerate(pieces):
        if number == 0 and piece.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
            decoder = codecs.getincrementaldecoder("utf-16")("replace")
        data = held + (decoder.decode(piece).encode() if decoder else piece)
        if number == 0:
            data = data.removeprefix(codecs.BOM_UTF8)
        body = data.rstrip(b"\r")  # a line feed may follow in the next piece
        held = data[len(body) :][:2]
        if b"\r" in body:
            body = body.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
        if codecs.BOM_UTF8[:1] in body:  # files that were joined
            body = body.replace(b"\n" + codecs.BOM_UTF8, b"\n")
        yield body.replace(_NO_BREAK_SPACE, b" ") if _NO_BREAK_SPACE[:1] in body else body


def blocks(source: Source, *, record_start: bytes = b"\n") -> Iterator[Block]:
    """A file a few megabytes at a time. A block ends only before a line that holds `record_start`.

    A `record_start` that begins with a line feed matches at the start of a line.
    """
    held, line = b"", 1
    for piece in plain(source.pieces()):
        cut = held.rfind(b"\n", 0, held.rfind(record_start) + 1) + 1
        if cut:
            block = _checked(Block(held[:cut], line))
            yield block
            line += len(block)
        held = held[cut:] + piece
        if len(held) - held.rfind(b"\n") > limits.LINE_BYTES:
            raise _too_long(line + held.count(b"\n"))
        if len(held) > _LONGEST_RECORD_BYTES:
            raise FileRefused(f"line {line}: a record runs on for more than {_LONGEST_RECORD_BYTES // 2**20} MiB")
    if held := held.removesuffix(b"\x1a"):  # DOS's end-of-file mark
        yield _checked(Block(held if held.endswith(b"\n") else held + b"\n", line))


def lines(source: Source) -> Iterator[tuple[int, str]]:
    """Each line with its number, counted from 1."""
    for block in blocks(source):
        yield from enumerate(decode(block.data).split("\n")[:-1], block.first_line)


def _checked(block: Block) -> Block:
    lengths = block.ends - block.starts
    if lengths.max() > limits.LINE_BYTES:
        raise _too_long(block.first_line + int(lengths.argmax()))
    return block


def _too_long(line: int) -> FileRefused:
    return FileRefused(f"line {line} is longer than {limits.LINE_BYTES // 2**20} MiB")
