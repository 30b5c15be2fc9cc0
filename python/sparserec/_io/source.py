"""The bytes of a file or of standard input, unpacked, and what they say they are."""

import contextlib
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

from sparserec import _stored
from sparserec._core import FormatError
from sparserec._io import packing
from sparserec._io.notes import Note, damaged, fault, unfit

STANDARD_INPUT = "standard input"

_HEAD_BYTES = 4096
_LARGEST_STORED = 16 << 30

_UNREADABLE = {
    b"\xd0\xcf\x11\xe0": "an old or password-protected Excel workbook: save it as .xlsx or CSV",
    b"Obj\x01": "Avro: export the table as Parquet or CSV",
    b"%PDF-": "a PDF: export the table as CSV or .xlsx",
}


class Source:
    """An open input.

    Attributes:
        name: What messages call it.
        head: Its first bytes after unpacking. Reading starts before them.
        size: Its size on disk, if it is a plain file.
        suffix: Its extension in lower case, under that of any packing.
        is_packed: Whether it is unpacked as it is read.
    """

    def __init__(self, name: str, raw: IO[bytes], *, may_seek: bool = True) -> None:
        self.name = name
        self.size = _size(raw)
        self._raw = raw
        # A pipe on Windows says that it can seek, and then does not.
        self.head, self._stream = self._peek(raw, rewinds=may_seek and self.size is not None)
        stem, self.suffix = os.path.splitext(name.lower())  # noqa: PTH122
        if bits := packing.wide_window(self.head):
            cause = "its window is too wide to unpack here. Use: zstd -d --long={bits}"
            raise fault(name, "not read", cause, bits=bits)
        unpack = packing.unpacker(self.head)
        self.is_packed = unpack is not None
        if unpack:
            self.head, self._stream = self._peek(unpack(self._stream), rewinds=False)
            self.suffix = Path(stem).suffix
        for start, what in _UNREADABLE.items():
            if self.head.startswith(start):
                raise unfit(name, what)
        if self.head[257:263] in (b"ustar\0", b"ustar ") and b"\0" in self.head[:257]:
            raise unfit(name, "a tar archive: unpack it, and give the folder")

    @property
    def is_workbook(self) -> bool:
        """Whether it is a zip archive, as .xlsx files are."""
        return self.head.startswith(b"PK\x03\x04")

    @property
    def is_stored(self) -> bool:
        """Whether `sparserec.save` wrote it. Text does not hold the version's zero byte."""
        return self.head.startswith(b"SPRC") and b"\0" in self.head[4:6]

    @property
    def database(self) -> str | None:
        """The program whose database it is, if it is one."""
        if self.head.startswith(b"SQLite format 3\0"):
            return "SQLite"
        return "DuckDB" if self.head[8:12] == b"DUCK" and b"\0" in self.head[12:20] else None

    def place(self, line: int) -> str:
        """Name a line in a message."""
        return f"{self.name}, line {line}"

    def read(self, count: int) -> bytes:
        """Return the next `count` bytes, or fewer at the end."""
        if self.database:
            what = f"a database of {self.database}, which is read only as a whole source of a table"
            raise unfit(self.name, f"{what}. Here, export its table as Parquet or CSV")
        return self._read_from(self._stream, count)

    def stored(self, limit: int = _LARGEST_STORED) -> tuple[Any, bytes]:
        """Return the object saved in it and any record, unless it has more than `limit` bytes."""
        if not self.is_stored:
            raise fault(self.name, "not a sketch", "it is not a saved sketch")
        data = bytearray()
        while len(data) <= limit and (part := self.read(1 << 20)):
            data += part
        if len(data) > limit:
            cause = "it is larger than the limit of {mebibytes} MiB"
            raise fault(self.name, "too large", cause, mebibytes=limit >> 20)
        try:
            inner, record = _stored.without_record(bytes(data))
            return _stored.from_bytes(inner), record
        except FormatError as error:
            raise fault(self.name, "damaged", "{error}", error=str(error)) from None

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
    def copied(self) -> Iterator[str]:
        """Give the path of a temporary copy."""
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "copy")
            with path.open("wb") as copy:
                copy.writelines(iter(lambda: self._read_from(self._stream, 1 << 20), b""))
            yield str(path)

    def _read_from(self, stream: IO[bytes], count: int) -> bytes:
        try:
            return stream.read(count)
        except (EOFError, OSError, zlib.error, lzma.LZMAError, zipfile.BadZipFile) as error:
            raise damaged(self.name, error) from None

    def _peek(self, stream: IO[bytes], *, rewinds: bool) -> tuple[bytes, IO[bytes]]:
        head = self._read_from(stream, _HEAD_BYTES)
        if rewinds:
            stream.seek(-len(head), os.SEEK_CUR)
            return head, stream
        return head, io.BufferedReader(_Replay(head, stream))


@contextlib.contextmanager
def opened(path: str) -> Iterator[Source]:
    """Open a file, or standard input for "-"."""
    if path == "-":
        yield Source(STANDARD_INPUT, sys.stdin.buffer)
    else:
        with Path(path).open("rb") as raw:
            yield Source(path, raw)


@contextlib.contextmanager
def recorded(path: str, note: Callable[[Note], None]) -> Iterator[Source]:
    """Open a file as `opened` does, and note the checksum of the very bytes that were read."""
    name = STANDARD_INPUT if path == "-" else path
    with contextlib.ExitStack() as stack:
        file = sys.stdin.buffer if path == "-" else stack.enter_context(Path(path).open("rb"))
        raw = _Hashed(file)
        yield Source(name, io.BufferedReader(raw))
        raw.readall()
    note(checksum_note(name, raw.digest.hexdigest()))


def checksum_note(name: str, sha256: str) -> Note:
    """Return the record of one file."""
    return Note("checksum", "{file} has the SHA-256 {sha256}", file=name, sha256=sha256)


def _size(raw: IO[bytes]) -> int | None:
    try:
        status = os.fstat(raw.fileno())
    except OSError:
        return None
    return status.st_size if stat.S_ISREG(status.st_mode) else None


class _Hashed(io.RawIOBase):
    """A stream that adds what is read from it to a checksum."""

    def __init__(self, raw: Any) -> None:
        import hashlib  # It is slow to import.

        self._raw = raw
        self.digest = hashlib.sha256()

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        count = int(self._raw.readinto(buffer))
        self.digest.update(buffer[:count])
        return count


class _Replay(io.RawIOBase):
    """A stream with the bytes that were taken from it put back."""

    def __init__(self, head: bytes, rest: Any) -> None:
        self._head = io.BytesIO(head)
        self._rest = rest

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        return self._head.readinto(buffer) or int(self._rest.readinto(buffer))
