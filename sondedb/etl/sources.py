"""Finding the files in folders, gz and zip, and reading their bytes."""

from __future__ import annotations

import gzip
import hashlib
import io
import os
import struct
import zipfile
import zlib
from collections.abc import Callable, Collection, Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from dataclasses import dataclass, replace
from functools import cached_property, partial
from pathlib import Path, PurePosixPath
from typing import IO, cast

from sondedb.errors import FileRefused
from sondedb.etl import folders, limits
from sondedb.files import MEMBER_MARK, as_path

# How each kind of packed file begins.
_GZIP = b"\x1f\x8b"
_ZIP = b"PK\x03\x04"
_OTHER_PACKING = {b"BZh9": "bzip2", b"\xfd7zX": "xz", b"7z\xbc\xaf": "7-Zip", b"Rar!": "RAR", b"(\xb5/\xfd": "zstd"}
_TAR = b"ustar"
_TAR_OFFSET = 257

_LOCAL_HEADER = struct.Struct("<26xHH")
"""Before each member of a zip; it ends with the lengths of the name and the extra field that follow."""
_ENCRYPTED_FLAG = 1
_WORKBOOK_MEMBER = "[Content_Types].xml"
"""An Excel workbook is a zip with this in it."""
GZIP_WBITS = 16 + zlib.MAX_WBITS
"""Asks zlib for gzip's header and trailer."""
_HEAD_BYTES = 2**16
_PIECE_BYTES = 2**22
_UNREADABLE = (OSError, EOFError, zlib.error, zipfile.BadZipFile, struct.error, NotImplementedError, RuntimeError)


@dataclass(frozen=True)
class Source:
    """One file, one member of a zip, or an upload.

    A reader takes the content from `head`, `read`, `pieces` or `open`, which give bytes with any gzip taken off, and
    raise `FileRefused` if the file cannot be read. It must not open `path`: there may be no such file on its machine.
    """

    path: str
    """Where it came from, for messages and the history. A member of a zip follows `!/`."""
    open_packed: Callable[[], AbstractContextManager[IO[bytes]]]
    """Opens it as it is on disk."""
    gzip_layers: int = 0
    """How many times the content has been through gzip."""
    named: bool = False
    """The user named it, and not only a folder that holds it."""
    problem: str | None = None
    """Why it cannot be read at all."""

    @classmethod
    def of_bytes(cls, name: str, content: bytes) -> Source:
        """A file that is in memory, as for trying a reader. If it may be packed, pass the result to `unpack`."""
        return cls(name, partial(io.BytesIO, content), named=True)

    @property
    def name(self) -> str:
        """The file's name without its folder, and with any `.gz` still on it."""
        return PurePosixPath(self.path.replace("\\", "/")).name

    @cached_property
    def sha256(self) -> str:
        """Of the file as it is on disk, so that `sha256sum` agrees."""
        with self._refusing_if_unreadable(), self.open_packed() as packed:
            digest = hashlib.sha256()
            for piece in _pieces(packed):
                digest.update(piece)
            return digest.hexdigest()

    @cached_property
    def head(self) -> bytes:
        """The first 64 KiB, read once for all readers' `detect`. It may end within a line or a character."""
        with self.open() as stream:
            return bytes(stream.read(_HEAD_BYTES))

    def read(self) -> bytes:
        """The whole content. A file that is too large to hold in memory is refused."""
        content = io.BytesIO()
        for piece in self.pieces():
            content.write(piece)
            if content.tell() > limits.IN_MEMORY_BYTES:
                raise _too_large(limits.IN_MEMORY_BYTES)
        return content.getvalue()

    def pieces(self) -> Iterator[bytes]:
        """The content 4 MiB at a time, cut without regard to lines."""
        with self._refusing_if_unreadable(), self.open_packed() as packed:
            size = 0
            for piece in _pieces(self._without_gzip(packed)):
                size += len(piece)
                if self.gzip_layers:
                    _check_ratio(size, packed.tell())
                yield piece

    @contextmanager
    def open(self) -> Iterator[IO[bytes]]:
        """The content as a binary stream, in a `with`: for a library that wants a file. It has no limit on size."""
        with self._refusing_if_unreadable(), self.open_packed() as packed:
            yield self._without_gzip(packed)

    def gzip_pieces(self) -> Iterator[bytes]:
        """The content as one gzip stream, for the archive's copy. A file that already is one is not packed again."""
        if self.gzip_layers == 1:
            yield from replace(self, gzip_layers=0).pieces()
            return
        packer = zlib.compressobj(zlib.Z_BEST_SPEED, wbits=GZIP_WBITS)
        for piece in self.pieces():
            packed = packer.compress(piece)
            if packed:
                yield packed
        yield packer.flush()

    def _without_gzip(self, stream: IO[bytes]) -> IO[bytes]:
        for _ in range(self.gzip_layers):
            stream = cast(IO[bytes], gzip.GzipFile(fileobj=stream, mode="rb"))
        return stream

    @contextmanager
    def _refusing_if_unreadable(self) -> Iterator[None]:
        if self.problem:
            raise FileRefused(self.problem)
        try:
            yield
        except _UNREADABLE as error:
            if isinstance(error, OSError) and error.strerror:
                raise FileRefused(f"it cannot be read: {error.strerror.lower()}") from None
            raise FileRefused(f"it cannot be unpacked, as it is damaged, cut short or locked: {error}") from None


def find(paths: Iterable[str | Path], archive_files: Collection[Path] = ()) -> list[Source]:
    """Every file at or under these paths, in order of name. `folders` says which are passed over.

    `archive_files` are the real paths of the open archive's own files, which are never read.
    """
    sources = []
    for given in paths:
        path = as_path(given).absolute()
        if os.path.isdir(path):  # noqa: PTH112 (Path.is_dir raises where permission is lacking)
            for file, problem in folders.files_under(path, archive_files):
                sources += unpack(_on_disk(file, problem, named=False))
        else:
            problem = "it is the archive itself" if Path(os.path.realpath(path)) in archive_files else None
            sources += unpack(_on_disk(path, problem, named=True))
    return sources


def _on_disk(file: Path, problem: str | None, *, named: bool) -> Source:
    # A name that is not valid UTF-8 could be neither stored nor printed.
    printable_path = os.fsencode(os.path.normpath(file)).decode(errors="replace")
    with suppress(OSError):  # reading it will give the cause
        if not problem and file.exists() and not file.is_file():
            problem = "it is not a regular file"
    return Source(printable_path, partial(_open_file, file), named=named, problem=problem)


def _open_file(file: Path) -> IO[bytes]:
    return file.open("rb")


def unpack(source: Source, depth: int = 0) -> list[Source]:
    """A file itself, or the members of a zip. Packing is told by content, not by name.

    A file that cannot be unpacked is returned with its `problem`, so that it is refused in its turn.
    """
    try:
        return _unpack(source, depth)
    except FileRefused as refusal:
        return [replace(source, problem=str(refusal))]
    except MemoryError:
        return [replace(source, problem=limits.OUT_OF_MEMORY)]


def _unpack(source: Source, depth: int) -> list[Source]:
    with source.open() as stream:
        start = stream.read(_TAR_OFFSET + len(_TAR))
    _refuse_other_packing(start)

    if start.startswith(_GZIP):
        _check_depth(depth)
        return unpack(replace(source, gzip_layers=source.gzip_layers + 1), depth + 1)
    if not start.startswith(_ZIP):
        return [source]

    members = _members(source)
    if any(member.filename == _WORKBOOK_MEMBER for member in members):
        _check_sizes(members, limits.IN_MEMORY_BYTES)
        return [source]
    _check_sizes(members, limits.UNPACKED_BYTES)
    _check_depth(depth)
    return _unpack_members(source, members, depth)


def _refuse_other_packing(start: bytes) -> None:
    packing = _OTHER_PACKING.get(start[:4])
    if packing is None and start[_TAR_OFFSET:] == _TAR:
        packing = "tar"
    if packing:
        raise FileRefused(f"it is packed with {packing}, and only gz and zip are read: unpack it first")


def _members(archive: Source) -> list[zipfile.ZipInfo]:
    if archive.gzip_layers:
        # A zip's directory is at its end. Seeking there would unpack without a limit, which `pieces` applies first.
        for _ in archive.pieces():
            pass
    with archive.open() as stream:
        try:
            return zipfile.ZipFile(stream).infolist()
        except ValueError as error:  # a name that is not text, or a place before the file's start
            raise zipfile.BadZipFile(error) from None


def _unpack_members(archive: Source, members: list[zipfile.ZipInfo], depth: int) -> list[Source]:
    sources: list[Source] = []
    hidden = []
    for member in sorted(members, key=lambda member: member.filename):
        name = member.filename
        is_file = bool(name) and not member.is_dir()
        if is_file and any(folders.is_hidden(part) for part in PurePosixPath(name).parts):
            hidden.append(name)
        elif is_file:
            path = f"{archive.path}{MEMBER_MARK}{name}"
            sources += unpack(Source(path, partial(_open_member, archive, member), named=archive.named), depth + 1)
        if max(len(sources), len(members)) > limits.MEMBERS:
            raise FileRefused(f"it holds more than {limits.MEMBERS:,} files: split it")
    if not sources:
        raise FileRefused("it is a zip with no file in it")
    folders.warn_passed_over(archive.path, hidden, "hidden")
    return sources


@contextmanager
def _open_member(archive: Source, member: zipfile.ZipInfo) -> Iterator[IO[bytes]]:
    """Without `ZipFile`, which would read the whole directory again for every member."""
    if member.flag_bits & _ENCRYPTED_FLAG:
        raise FileRefused("it is locked with a password: unpack it first")
    with archive.open() as stream:
        stream.seek(min(max(member.header_offset, 0), limits.UNPACKED_BYTES))
        name_bytes, extra_field_bytes = _LOCAL_HEADER.unpack(stream.read(_LOCAL_HEADER.size))
        stream.read(name_bytes + extra_field_bytes)
        yield cast(IO[bytes], zipfile.ZipExtFile(stream, "r", member))


def _pieces(stream: IO[bytes]) -> Iterator[bytes]:
    size = 0
    while piece := stream.read(_PIECE_BYTES):
        size += len(piece)
        if size > limits.UNPACKED_BYTES:
            raise _too_large(limits.UNPACKED_BYTES)
        yield piece


def _check_sizes(members: list[zipfile.ZipInfo], limit: int) -> None:
    """By the sizes that a zip declares; no member is ever read beyond its own."""
    size = sum(member.file_size for member in members)
    if size > limit:
        raise _too_large(limit)
    # Members that share their packed bytes count them once.
    packed_size_by_offset = {member.header_offset: member.compress_size for member in members}
    _check_ratio(size, sum(packed_size_by_offset.values()))


def _check_depth(depth: int) -> None:
    if depth == limits.NESTING:
        raise FileRefused(f"it is packed more than {limits.NESTING} layers deep")


def _check_ratio(size: int, packed_size: int) -> None:
    if size > max(limits.ANY_RATIO_BYTES, limits.PACKING_RATIO * packed_size):
        raise FileRefused(
            f"it unpacks to more than {limits.PACKING_RATIO} times its size, which observations do not: unpack it first"
        )


def _too_large(limit: int) -> FileRefused:
    return FileRefused(f"it unpacks to more than {limit / 2**30:g} GiB: split it")
