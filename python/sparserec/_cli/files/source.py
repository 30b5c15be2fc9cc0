"""The bytes of a file or of standard input, unpacked, and what they say they are."""

import bz2
import contextlib
import gzip
import io
import lzma
import os
import stat
import sys
import tempfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import IO, Any

import sparserec as sr
from sparserec import _extras
from sparserec._cli.files.reading import InputError

_HEAD_BYTES = 4096
_LARGEST_STORED = 16 << 30


def _by_arrow(codec: str) -> Callable[[IO[bytes]], Any]:
    return lambda raw: _extras.need("pyarrow", "arrow").CompressedInputStream(raw, codec)


_PACKINGS: dict[tuple[bytes, ...], Callable[[IO[bytes]], Any]] = {
    (b"\x1f\x8b",): gzip.open,
    tuple(b"BZh%d1AY&SY" % level for level in range(1, 10)): bz2.open,
    (b"\xfd7zXZ\x00",): lzma.open,
    # The second is the frame with which pzstd starts.
    (b"\x28\xb5\x2f\xfd", b"\x50\x2a\x4d\x18"): _by_arrow("zstd"),
    (b"\x04\x22\x4d\x18",): _by_arrow("lz4"),
}
_UNREADABLE = {
    b"\xd0\xcf\x11\xe0": "an old or password-protected Excel workbook: save it as .xlsx or CSV",
    b"Obj\x01": "Avro: export the table as Parquet or CSV",
    b"SQLite format 3\0": "a database: export the table as CSV",
    b"%PDF-": "a PDF: export the table as CSV or .xlsx",
}


class Source:
    """An open input.

    Attributes:
        name: What messages call it.
        head: Its first bytes after unpacking. Reading starts before them.
        size: Its size on disk, if it is a plain file.
        suffix: Its extension in lower case, under that of any packing.
    """

    def __init__(self, name: str, raw: IO[bytes], *, may_seek: bool = True) -> None:
        self.name, self._raw = name, raw
        self.size = _size(raw)
        with self._unpacking():
            self.head, self._stream = _peek(raw, rewind=may_seek)
        path = Path(name.lower())
        for magic, unpack in _PACKINGS.items():
            if self.head.startswith(magic):
                with self._unpacking():
                    self.head, self._stream = _peek(unpack(self._stream), rewind=False)
                path = Path(path.stem)
                break
        self.suffix = path.suffix
        for start, what in _UNREADABLE.items():
            if self.head.startswith(start):
                raise InputError(name, f"this is {what}")
        if self.head[257:263] in (b"ustar\0", b"ustar ") and b"\0" in self.head[:257]:
            raise InputError(name, "this is a tar archive: unpack it, and give the folder")

    @property
    def is_workbook(self) -> bool:
        """Whether it is a zip archive, as .xlsx files are."""
        return self.head.startswith(b"PK\x03\x04")

    @property
    def is_stored(self) -> bool:
        """Whether `sparserec.save` wrote it. Text does not hold the version's zero byte."""
        return self.head.startswith(b"SPRC") and b"\0" in self.head[4:6]

    def place(self, line: int) -> str:
        """Name a line in a message."""
        return f"{self.name}, line {line}"

    def read(self, count: int) -> bytes:
        """Return the next `count` bytes, or fewer at the end."""
        with self._unpacking():
            return self._stream.read(count)

    def stored(self, limit: int = _LARGEST_STORED) -> Any:
        """Return the object that was saved in it, unless it has more than `limit` bytes."""
        if not self.is_stored:
            raise InputError(self.name, "it is not a saved sketch. `sparserec sketch` makes one")
        data = bytearray()
        while len(data) <= limit and (part := self.read(1 << 20)):
            data += part
        if len(data) > limit:
            raise InputError(self.name, f"it is larger than the limit of {limit >> 20} MiB")
        try:
            return sr.from_bytes(bytes(data))
        except sr.FormatError as error:
            raise InputError(self.name, str(error)) from None

    def share_read(self) -> float | None:
        """Return how much of it has been read, from 0 to 1, if that is known."""
        return min(1.0, self._raw.tell() / self.size) if self.size else None

    @contextlib.contextmanager
    def seekable(self) -> Iterator[IO[bytes]]:
        """Give it as a file that can seek: a pipe or packed data goes through a temporary one."""
        if self._stream is self._raw:
            yield self._raw
            return
        with tempfile.TemporaryFile() as copy:
            copy.writelines(iter(lambda: self.read(1 << 20), b""))
            copy.seek(0)
            yield copy

    @contextlib.contextmanager
    def _unpacking(self) -> Iterator[None]:
        try:
            yield
        except (EOFError, OSError, zlib.error, lzma.LZMAError, zipfile.BadZipFile) as error:
            raise InputError(self.name, f"it is damaged or cut short ({error})") from None


@contextlib.contextmanager
def opened(path: str) -> Iterator[Source]:
    """Open a file, or standard input for "-"."""
    if path == "-":
        yield Source("standard input", sys.stdin.buffer)
    else:
        with Path(path).open("rb") as raw:
            yield Source(path, raw)


def _size(raw: IO[bytes]) -> int | None:
    try:
        status = os.fstat(raw.fileno())
    except OSError:
        return None
    return status.st_size if stat.S_ISREG(status.st_mode) else None


def _peek(stream: IO[bytes], *, rewind: bool = True) -> tuple[bytes, IO[bytes]]:
    head = stream.read(_HEAD_BYTES)
    if rewind and stream.seekable():
        stream.seek(-len(head), os.SEEK_CUR)
        return head, stream
    return head, io.BufferedReader(_Replay(head, stream))


class _Replay(io.RawIOBase):
    """A stream with the bytes that were taken from it put back."""

    def __init__(self, head: bytes, rest: Any) -> None:
        self._head, self._rest = io.BytesIO(head), rest

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        return self._head.readinto(buffer) or int(self._rest.readinto(buffer))
