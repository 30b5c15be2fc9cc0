"""The command behind ``--via``, whose standard input and output are a link to a server."""

import contextlib
import os
import queue
import shlex
import subprocess
import threading
import time
from typing import IO, Any

from sparserec._io.notes import quoted
from sparserec.tables._diff import wire

# The seconds that a command has to end once it has been told to, or has closed its output.
_GRACE = 2.0


class _VersionError(ValueError):
    """The server speaks another protocol."""


class Peer(contextlib.ExitStack):
    """A `Link` to ``sparserec serve``.

    Threads do the reading and the writing, so that a command that does neither cannot hang us.

    Attributes:
        sent: The bytes that went to it.
        received: Those that came from it.
    """

    def __init__(self, command: str, timeout: float) -> None:
        super().__init__()
        self.sent = 0
        self.received = 0
        self._timeout = timeout
        self._last_heard = time.monotonic()
        try:
            words = command if os.name == "nt" else shlex.split(command)
        except ValueError as error:
            raise ValueError(f"--via cannot be split into words: {error}") from None
        if not words:
            raise ValueError("--via needs a command, such as: ssh HOST sparserec serve FILE")
        self._process = subprocess.Popen(words, stdin=subprocess.PIPE, stdout=subprocess.PIPE)
        self._outbox: queue.SimpleQueue[bytes] = queue.SimpleQueue()
        self._inbox: queue.Queue[tuple[bytes, Any] | Exception] = queue.Queue(4)
        for work, stream in (
            (self._write, self._process.stdin),
            (self._read, self._process.stdout),
        ):
            threading.Thread(target=work, args=[stream], daemon=True).start()
        self.push(self._close)

    def send(self, kind: bytes, content: Any) -> None:
        """Send a message, without waiting for it to go."""
        message = wire.packed(kind, content)
        self.sent += len(message)
        self._outbox.put(message)

    def receive(self, kind: bytes) -> Any:
        """Return the content of the next message, which must be of this kind."""
        message = self._next()
        if isinstance(message, wire.NonsenseError | _VersionError):
            raise message
        if isinstance(message, Exception):
            with contextlib.suppress(subprocess.TimeoutExpired):
                self._process.wait(_GRACE)
            status = self._process.returncode
            how = "closed its output" if status is None else f"ended with status {status}"
            raise ValueError(f"the command of --via {how} before the comparison was done")
        found_kind, content = message
        if found_kind == wire.FAULT:
            raise ValueError(f"the other side failed: {wire.decoded(content, str)}")
        if found_kind != kind:
            raise wire.NonsenseError("a message that does not fit its place")
        return content

    def _next(self) -> tuple[bytes, Any] | Exception:
        """Wait for as long as bytes keep coming, however long the whole message takes."""
        self._heard()
        while (left := self._last_heard + self._timeout - time.monotonic()) > 0:
            with contextlib.suppress(queue.Empty):
                return self._inbox.get(timeout=left)
        cause = f"the other side has said nothing for {self._timeout:g} s"
        raise ValueError(f"{cause}. To wait longer, give --timeout")

    def _heard(self) -> None:
        self._last_heard = time.monotonic()

    def _read(self, stream: IO[bytes]) -> None:
        try:
            with stream:
                line = stream.readline(200)
                self.received += len(line)
                if line:
                    _check_greeting(line)
                while True:
                    kind, content, size = wire.read(stream, self._heard)
                    self.received += size
                    if kind != wire.ALIVE:
                        self._inbox.put((kind, content))
        except (EOFError, OSError, ValueError) as error:
            self._inbox.put(error)

    def _write(self, stream: IO[bytes]) -> None:
        # If the command has gone, the reader says so.
        with contextlib.suppress(OSError), stream:
            while message := self._outbox.get():
                stream.write(message)
                stream.flush()

    def _close(self, fault: object, error: object, _: object) -> None:
        self._outbox.put(b"")
        with contextlib.suppress(subprocess.TimeoutExpired):
            self._process.wait(0 if fault else _GRACE)
        self._process.kill()
        self._process.wait()
        if isinstance(error, wire.NonsenseError):
            cause = "the command of --via does not talk as `sparserec serve` does"
            raise ValueError(f"{cause}: {error}") from None


def _check_greeting(line: bytes) -> None:
    protocol = wire.protocol_of(line)
    if protocol is None:
        said = quoted(line.decode(errors="replace").strip())
        raise wire.NonsenseError(f"it began with {said}. Check that the shell there prints nothing")
    if protocol < wire.PROTOCOL:
        raise _VersionError(
            "the other side has an older sparserec: upgrade the side that runs serve"
        )
    if protocol > wire.PROTOCOL:
        raise _VersionError("the other side has a newer sparserec: upgrade the side that runs diff")
