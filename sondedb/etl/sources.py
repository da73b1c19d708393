"""Finding the files in folders, gz and zip, and reading their bytes."""

from __future__ import annotations

import gzip
import hashlib
import io
import os
import struct
import zipfile
import zlib
from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass, replace
from functools import cached_property, partial
from pathlib import Path, PurePosixPath
from typing import IO, Any

from sondedb.errors import FileRefused
from sondedb.etl import limits

_GZIP, _ZIP = b"\x1f\x8b", b"PK\x03\x04"
_OTHER_PACKING = {b"BZh9": "bzip2", b"\xfd7zX": "xz", b"7z\xbc\xaf": "7-Zip", b"Rar!": "RAR", b"(\xb5/\xfd": "zstd"}
_LOCAL_HEADER = struct.Struct("<26xHH")
"""Before each member of a zip; it ends with the lengths of the name and the extra field that follow."""
_HEAD_BYTES = 2**16
_PIECE_BYTES = 2**22
_UNREADABLE = (OSError, EOFError, zlib.error, zipfile.BadZipFile, struct.error, NotImplementedError, RuntimeError)


@dataclass(frozen=True)
class Source:
    """One file, or one member of a zip. Its methods give the content with any gzip taken off."""

    path: str
    """Where it is; a member of a zip follows `!/`."""
    open_packed: Callable[[], AbstractContextManager[IO[Any]]]
    gzip_layers: int = 0
    named: bool = False
    """The user named it, and not only a folder that holds it."""
    problem: str | None = None
    """Why it cannot be read at all."""

    @classmethod
    def of_bytes(cls, name: str, content: bytes) -> Source:
        return cls(name, partial(io.BytesIO, content), named=True)

    @property
    def name(self) -> str:
        return PurePosixPath(self.path.replace("\\", "/")).name

    @cached_property
    def sha256(self) -> str:
        """Of the file as it is on disk, so that `sha256sum` agrees."""
        with self._explained(), self.open_packed() as packed:
            digest = hashlib.sha256()
            for piece in _pieces(packed):
                digest.update(piece)
            return digest.hexdigest()

    @cached_property
    def head(self) -> bytes:
        """The first 64 KiB."""
        with self.open() as stream:
            return bytes(stream.read(_HEAD_BYTES))

    @contextmanager
    def open(self) -> Iterator[IO[Any]]:
        with self._explained(), self.open_packed() as packed:
            yield self._unzipped(packed)

    def pieces(self) -> Iterator[bytes]:
        with self._explained(), self.open_packed() as packed:
            size = 0
            for piece in _pieces(self._unzipped(packed)):
                size += len(piece)
                if self.gzip_layers:
                    _check_ratio(size, packed.tell())
                yield piece

    def read(self) -> bytes:
        content = io.BytesIO()
        for piece in self.pieces():
            if content.write(piece) and content.tell() > limits.IN_MEMORY_BYTES:
                raise _too_large(limits.IN_MEMORY_BYTES)
        return content.getvalue()

    def gzip_pieces(self) -> Iterator[bytes]:
        """The content as one gzip stream; a file that already is one is not packed again."""
        if self.gzip_layers == 1:
            yield from replace(self, gzip_layers=0).pieces()
            return
        packer = zlib.compressobj(1, wbits=31)
        yield from filter(None, map(packer.compress, self.pieces()))
        yield packer.flush()

    def _unzipped(self, stream: Any) -> Any:
        for _ in range(self.gzip_layers):
            stream = gzip.GzipFile(fileobj=stream, mode="rb")
        return stream

    @contextmanager
    def _explained(self) -> Iterator[None]:
        if self.problem:
            raise FileRefused(self.problem)
        try:
            yield
        except _UNREADABLE as error:
            if isinstance(error, OSError) and error.strerror:
                raise FileRefused(f"it cannot be read: {error.strerror.lower()}") from None
            raise FileRefused(f"it cannot be unpacked, as it is damaged, cut short or locked: {error}") from None


def find(paths: Iterable[str | Path]) -> list[Source]:
    """Every file at or under these paths, in order of name. Hidden files in folders are passed over."""
    sources = []
    for given in map(Path, paths):
        path = given.expanduser().absolute()
        for file in _walk(path, set()) if path.is_dir() else [path]:
            # A name that is not valid UTF-8 could be neither stored nor printed.
            label = os.fsencode(os.path.normpath(file)).decode(errors="replace")
            problem = "it is not a regular file" if file.exists() and not file.is_file() else None
            sources += unpack(Source(label, partial(file.open, "rb"), named=file == path, problem=problem))
    return sources


def unpack(source: Source, depth: int = 0) -> list[Source]:
    """A file itself, or the members of a zip. Packing is told by content, not by name."""
    try:
        with source.open() as stream:
            start = stream.read(262)
        if packing := _OTHER_PACKING.get(start[:4]) or (start[257:] == b"ustar" and "tar"):
            raise FileRefused(f"it is packed with {packing}, and only gz and zip are read: unpack it first")
        members = _members(source) if start.startswith(_ZIP) else []
        is_workbook = any(member.filename == "[Content_Types].xml" for member in members)
        _check_sizes(members, limits.IN_MEMORY_BYTES if is_workbook else limits.UNPACKED_BYTES)
        if is_workbook or not start.startswith((_GZIP, _ZIP)):
            return [source]
        if depth == limits.NESTING:
            raise FileRefused(f"it is packed more than {limits.NESTING} layers deep")
        if start.startswith(_GZIP):
            return unpack(replace(source, gzip_layers=source.gzip_layers + 1), depth + 1)
        return _unpack_members(source, members, depth)
    except FileRefused as refusal:
        return [replace(source, problem=str(refusal))]


def _members(archive: Source) -> list[zipfile.ZipInfo]:
    if archive.gzip_layers:  # a zip's directory is at its end, and seeking there would unpack without a limit
        for _ in archive.pieces():
            pass
    with archive.open() as stream:
        try:
            return zipfile.ZipFile(stream).infolist()
        except ValueError as error:  # a name that is not text, or a place before the file's start
            raise zipfile.BadZipFile(error) from None


def _unpack_members(archive: Source, members: list[zipfile.ZipInfo], depth: int) -> list[Source]:
    found: list[Source] = []
    for member in sorted(members, key=lambda member: member.filename):
        name = member.filename
        if name and not member.is_dir() and not any(map(_hidden, PurePosixPath(name).parts)):
            inner = Source(f"{archive.path}!/{name}", partial(_open_member, archive, member), named=archive.named)
            found += unpack(inner, depth + 1)
        if max(len(found), len(members)) > limits.MEMBERS:
            raise FileRefused(f"it holds more than {limits.MEMBERS:,} files: split it")
    if not found:
        raise FileRefused("it is a zip with no file in it")
    return found


@contextmanager
def _open_member(archive: Source, member: zipfile.ZipInfo) -> Iterator[Any]:
    """Without `ZipFile`, which would read the whole directory again for every member."""
    if member.flag_bits & 1:
        raise FileRefused("it is locked with a password: unpack it first")
    with archive.open() as stream:
        stream.seek(min(max(member.header_offset, 0), limits.UNPACKED_BYTES))
        stream.read(sum(_LOCAL_HEADER.unpack(stream.read(_LOCAL_HEADER.size))))
        yield zipfile.ZipExtFile(stream, "r", member)


def _walk(folder: Path, seen: set[Path]) -> Iterator[Path]:
    if folder.resolve() in seen:  # a link back to a folder above
        return
    seen.add(folder.resolve())
    for entry in sorted(folder.iterdir()):
        is_archive = ".sqlite" in entry.name
        if not _hidden(entry.name) and not is_archive:
            yield from _walk(entry, seen) if entry.is_dir() else [entry]


def _hidden(name: str) -> bool:
    return name.startswith((".", "~$")) or name in ("__MACOSX", "Thumbs.db", "desktop.ini")


def _pieces(stream: IO[Any]) -> Iterator[bytes]:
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
    _check_ratio(size, sum({member.header_offset: member.compress_size for member in members}.values()))


def _check_ratio(size: int, packed_size: int) -> None:
    if size > max(limits.ANY_RATIO_BYTES, limits.PACKING_RATIO * packed_size):
        raise FileRefused(
            f"it unpacks to more than {limits.PACKING_RATIO} times its size, which observations do not: unpack it first"
        )


def _too_large(limit: int) -> FileRefused:
    return FileRefused(f"it unpacks to more than {limit / 2**30:g} GiB: split it")
