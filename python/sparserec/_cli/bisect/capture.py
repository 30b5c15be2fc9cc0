"""Reading what a command prints, in bounded memory: whether a line matches, and how it ends."""

import os
import re
import secrets
import threading

from sparserec._cli.console import terminal
from sparserec._io import text

# A longer line is searched in pieces, which overlap by the second number of bytes.
_LONGEST_LINE = 1 << 16
_OVERLAP = 1 << 12

# How much of the end of the output is kept.
_TAIL_BYTES = 1 << 13
_TAIL_LINES = 10
_TAIL_WIDTH = 300

# Colours and moves of the cursor, titles and links, and the choice of characters of `tput sgr0`.
_ESCAPES = re.compile(r"\x1b(?:\[[0-?]*[ -/]*[@-~]|\][^\a\x1b\n]*(?:\a|\x1b\\)|\(B)")


class Capture:
    """A pipe for both outputs of one run, and a thread that reads it.

    A file would not do, since ``echo >/dev/stderr`` empties one. A child of the command may hold
    the pipe open for ever, so the end of the run is told by a mark that we write into it.

    Attributes:
        pipe: The end to give to the command.
        match: The first line that matched, if one has.
    """

    def __init__(self, pattern: re.Pattern[str] | None) -> None:
        source, self.pipe = os.pipe()
        self.match: str | None = None
        self._pattern = pattern
        self._mark = secrets.token_hex(16).encode()
        self._has_mark = threading.Event()
        self._ended = b""
        self._unended = b""
        self._lock = threading.Lock()
        self._reader = threading.Thread(target=self._read, args=[source], daemon=True)
        self._reader.start()

    def close(self) -> None:
        """Close our end of the pipe, and wait until all that was written before has been read."""
        os.write(self.pipe, self._mark)
        os.close(self.pipe)
        self._has_mark.wait()

    def linger(self, seconds: float) -> None:
        """Wait so long, at most, for the command's children to finish writing."""
        self._reader.join(seconds)

    def finish(self) -> tuple[str, ...]:
        """Search no further, and return the last lines that are not blank."""
        with self._lock:
            self._search(self._unended)
            self._pattern = None
            end = (self._ended + self._unended)[-_TAIL_BYTES:]
        lines = [line for line in _lines(end) if line.strip()]
        return tuple(shortened(line) for line in lines[-_TAIL_LINES:])

    def _read(self, source: int) -> None:
        # It reads on after the run, so that a child which lives on is neither blocked nor killed.
        try:
            while chunk := os.read(source, _LONGEST_LINE):
                with self._lock:
                    self._take(chunk)
        finally:
            os.close(source)
            self._has_mark.set()

    def _take(self, chunk: bytes) -> None:
        before, mark, after = (self._unended + chunk).partition(self._mark)
        data = before + after
        cut = max(data.rfind(b"\n"), data.rfind(b"\r")) + 1
        if len(data) - cut > _LONGEST_LINE:
            self._search(data)
            cut = len(data) - _OVERLAP
        else:
            self._search(data[:cut])
        self._ended = (self._ended + data[:cut])[-_TAIL_BYTES:]
        self._unended = data[cut:]
        if mark:
            self._search(self._unended)
            self._has_mark.set()

    def _search(self, data: bytes) -> None:
        if self._pattern and self.match is None:
            self.match = next(filter(self._pattern.search, _lines(data)), None)


def shortened(line: str) -> str:
    """Return a line that is fit to show, with controls and bytes that are not UTF-8 spelled out."""
    line = line.encode("utf-8", "surrogateescape").decode("utf-8", "backslashreplace")
    line = terminal.printable(line.expandtabs().rstrip())
    if len(line) <= _TAIL_WIDTH:
        return line
    half = _TAIL_WIDTH // 2
    return f"{line[:half]} ... {line[-half:]}"


def _lines(data: bytes) -> list[str]:
    plain = _ESCAPES.sub("", text.undecoded(data))
    return plain.replace("\r", "\n").split("\n")
