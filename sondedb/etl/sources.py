"""Finding the files in folders, gz and zip, and reading their bytes."""

from __future__ import annotations

import gzip
import hashlib
import io
import os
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
_HEAD_BYTES = 2**16
_PIECE_BYTES = 2**22
_UNREADABLE = (OSError, EOFError, zlib.error, zipfile.BadZipFile, NotImplementedError, RuntimeError)


@dataclass(frozen=True)
class Source:
    """One file, or one member of a zip. Its methods give the content with any gzip taken off."""

    path: str
    """Where it is; a member of a zip follows a `!`."""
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
        return PurePosixPath(self.path.replace("!", "/").replace("\\", "/")).name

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
            stream: Any = packed
            for _ in range(self.gzip_layers):
                stream = gzip.GzipFile(fileobj=stream)
            yield stream

    def pieces(self) -> Iterator[bytes]:
        with self.open() as stream:
            yield from _pieces(stream)

    def read(self) -> bytes:
        return b"".join(self.pieces())

    def gzip_pieces(self) -> Iterator[bytes]:
        """The content as one gzip stream; a file that already is one is not packed again."""
        if self.gzip_layers == 1:
            yield from replace(self, gzip_layers=0).pieces()
            return
        packer = zlib.compressobj(1, wbits=31)
        yield from filter(None, map(packer.compress, self.pieces()))
        yield packer.flush()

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
            magic = stream.read(4)
            members = zipfile.ZipFile(stream).infolist() if magic == _ZIP else []
        is_workbook = any(member.filename == "[Content_Types].xml" for member in members)
        if is_workbook or not magic.startswith((_GZIP, _ZIP)):
            return [source]
        if depth == limits.NESTING:
            raise FileRefused(f"it is packed more than {limits.NESTING} layers deep")
        if sum(member.file_size for member in members) > limits.UNPACKED_BYTES:
            raise _too_large()
    except FileRefused as refusal:
        return [replace(source, problem=str(refusal))]
    if magic != _ZIP:
        return unpack(replace(source, gzip_layers=source.gzip_layers + 1), depth + 1)
    names = sorted(member.filename for member in members if not member.is_dir())
    visible = [name for name in names if not any(map(_hidden, PurePosixPath(name).parts))]
    inner = [
        Source(f"{source.path}!{name}", partial(_open_member, source, name), named=source.named) for name in visible
    ]
    return [found for member in inner for found in unpack(member, depth + 1)]


@contextmanager
def _open_member(archive: Source, name: str) -> Iterator[IO[bytes]]:
    with archive.open() as stream, zipfile.ZipFile(stream) as members, members.open(name) as member:
        yield member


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
            raise _too_large()
        yield piece


def _too_large() -> FileRefused:
    return FileRefused(f"it unpacks to more than {limits.UNPACKED_BYTES / 2**30:g} GiB: split it")
