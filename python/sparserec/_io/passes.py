"""Reading the same bytes in each pass over a file that may be growing, or over a pipe."""

import contextlib
import io
import os
import shutil
import stat
import sys
import tempfile
import threading
from collections.abc import Iterator
from pathlib import Path
from typing import IO, Any, NamedTuple

from sparserec._core import tables as _native
from sparserec._io import source
from sparserec._io.notes import InputError, fault
from sparserec._io.source import Source


def changed(name: str | None) -> InputError:
    """Return the error for a file whose rows are not those of an earlier pass."""
    return fault(name, "changed", "a file changed while it was read")


class _Read(NamedTuple):
    """The bytes that a pass took from a file."""

    length: int
    checksum: int


class _Checked(Source):
    """A file that ends where it did in the first pass, and must hold what it did up to there."""

    def __init__(self, name: str, raw: IO[bytes], file: "File") -> None:
        self._file = file
        self._read = _Read(0, 0)
        super().__init__(name, raw)

    def read(self, count: int) -> bytes:
        first = self._file.first_read
        if first is not None:
            count = min(count, first.length - self._read.length)
        data = super().read(count)
        checksum = _native.checksum(data, self._read.checksum)
        self._read = _Read(self._read.length + len(data), checksum)
        if not data:
            if first not in (None, self._read):
                raise changed(self.name)
            self._file.first_read = self._read
        return data

    @contextlib.contextmanager
    def seekable(self) -> Iterator[IO[bytes]]:
        with super().seekable() as file:
            if file is self._raw:
                # A reader that seeks takes only some of the bytes, so the file's record must do.
                status = os.fstat(file.fileno())
                stamp = (status.st_ino, status.st_size, status.st_mtime_ns)
                if self._file.stamp not in (None, stamp):
                    raise changed(self.name)
                self._file.stamp = stamp
            yield file


class _View(io.RawIOBase):
    """An open file, with a position of its own."""

    def __init__(self, file: IO[bytes], lock: threading.Lock) -> None:
        self._file = file
        self._lock = lock
        self._position = 0

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def fileno(self) -> int:
        return self._file.fileno()

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        with self._lock:
            self._file.seek(self._position)
            self._position = self._file.seek(offset, whence)
        return self._position

    def readinto(self, buffer: Any) -> int:
        with self._lock:
            self._file.seek(self._position)
            data = self._file.read(len(buffer))
        buffer[: len(data)] = data
        self._position += len(data)
        return len(data)


class File:
    """A path that is read in passes, or "-" for standard input. A pipe gives one, unless copied.

    Attributes:
        is_pipe: Whether it can be read only once.
        first_read: The bytes of the first pass that went to its end.
        stamp: What the system said of it when it was first read by seeking.
    """

    def __init__(self, path: str, stack: contextlib.ExitStack) -> None:
        self.path = path
        self.name = source.STANDARD_INPUT if path == "-" else path
        self.is_pipe = path == "-" or not stat.S_ISREG(os.stat(path).st_mode)  # noqa: PTH116
        self.first_read: _Read | None = None
        self.stamp: tuple[int, int, int] | None = None
        self._stack = stack
        self._pipe: Source | None = None
        self._copy: IO[bytes] | None = None
        self._lock = threading.Lock()

    @property
    def is_copied(self) -> bool:
        """Whether it is a pipe that was copied, so that its path no longer has its bytes."""
        return self._copy is not None

    def keep(self) -> None:
        """Copy a pipe to a file that has no name, so that nothing is left however we end."""
        if not self.is_pipe:
            return
        copy = self._stack.enter_context(tempfile.TemporaryFile())  # noqa: SIM115
        if self.path == "-":
            shutil.copyfileobj(sys.stdin.buffer, copy)
        else:
            with Path(self.path).open("rb") as pipe:
                shutil.copyfileobj(pipe, copy)
        copy.flush()
        self._copy = copy
        self.is_pipe = False

    def whole(self, most: int) -> bytes | None:
        """Return the bytes of a plain file, if they are at most so many."""
        if self.is_pipe or self._copy is not None:
            return None
        with open(self.path, "rb", buffering=0) as raw:  # noqa: PTH123
            data = raw.read(most + 1)
            if len(data) > most or raw.read(1):
                return None
        return data

    @contextlib.contextmanager
    def opened(self) -> Iterator[Source]:
        """Give it from its start. A pipe goes on from where it was."""
        if self._copy is not None:
            yield Source(self.name, io.BufferedReader(_View(self._copy, self._lock)))
        elif self.is_pipe:
            self._pipe = self._pipe or self._stack.enter_context(source.opened(self.path))
            yield self._pipe
        else:
            with open(self.path, "rb") as raw:  # noqa: PTH123
                yield _Checked(self.name, raw, self)
