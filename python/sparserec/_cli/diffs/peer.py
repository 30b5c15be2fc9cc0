"""A table at the far end of a command's standard input and output."""

import contextlib
import os
import queue
import shlex
import subprocess
import threading
from collections.abc import Iterator, Sequence
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from sparserec._cli.diffs import wire
from sparserec._cli.diffs.rules import Outline, Rule
from sparserec._cli.files.reading import quoted

_NAMES_AT_ONCE = 1 << 20

# The seconds that a command has to end once it has been told to, or has closed its output.
_GRACE = 2.0


class Peer(contextlib.ExitStack):
    """Asks ``sparserec serve`` what a `Table` would be asked.

    Threads do the reading and the writing, so that a command that does neither cannot hang us.

    Attributes:
        sent: The bytes that went to it.
        received: Those that came from it.
    """

    def __init__(self, command: str, timeout: float) -> None:
        super().__init__()
        self.name, self.rows_read, self.sent, self.received = "the other side", 0, 0, 0
        self._timeout, self._width = timeout, 0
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

    def stop(self) -> None:
        """End the command, and with it any wait for an answer."""
        self._process.kill()
        with contextlib.suppress(queue.Full):
            self._inbox.put_nowait(EOFError())

    def outline(self) -> list[Outline]:
        """Return the columns."""
        self._ask("outline")
        name, columns = self._answer((str, [(str, [str], wire.OrNull([(str, str)]), [str])]))
        self.name = f"{name} (via the command)"
        return [Outline(*column) for column in columns]

    def summary(self, own: Sequence[Rule], key: bytes) -> tuple[int, int]:
        """Have it name its rows, and return how many there are and their check."""
        self._width = len(own)
        self._ask("summary", own, key.hex())
        self.rows_read, check = self._answer((int, int))
        return self.rows_read, check

    def more(self, count: int) -> bytes:
        """Return the next bytes of its stream."""
        self._ask("more", count)
        if not (data := self._answer(bytes)):
            raise self._nonsense("an empty message")
        return bytes(data)

    def rows(self, names: NDArray[np.uint64]) -> Iterator[list[list[str]]]:
        """Yield one row of each of the names."""
        self.rows_read = 0
        if not len(names):
            return
        for start in range(0, len(names), _NAMES_AT_ONCE):
            self._send(wire.BYTES, names[start : start + _NAMES_AT_ONCE].astype("<u8").tobytes())
        self._ask("rows")
        while batch := self._answer([(str,) * self._width]):
            yield batch

    def _ask(self, *question: Any) -> None:
        self._send(wire.JSON, question)

    def _send(self, kind: bytes, content: Any) -> None:
        message = wire.packed(kind, content)
        self.sent += len(message)
        self._outbox.put(message)

    def _answer(self, shape: Any) -> Any:
        kind = wire.ALIVE
        try:
            while kind == wire.ALIVE:
                if isinstance(message := self._inbox.get(timeout=self._timeout), Exception):
                    raise message
                kind, content = message
            if kind == wire.FAULT:
                raise ValueError(f"the other side failed: {wire.checked(content, str)}")
            return wire.checked(content, shape)
        except queue.Empty:
            cause = f"the other side has said nothing for {self._timeout:g} s"
            raise ValueError(f"{cause}. To wait longer, give --timeout") from None
        except wire.NonsenseError as error:
            raise self._nonsense(str(error)) from None
        except (EOFError, OSError):
            with contextlib.suppress(subprocess.TimeoutExpired):
                self._process.wait(_GRACE)
            status = self._process.returncode
            how = "closed its output" if status is None else f"ended with status {status}"
            raise ValueError(f"the command of --via {how} before the comparison was done") from None

    def _nonsense(self, what: str) -> ValueError:
        return ValueError(f"the command of --via does not talk as `sparserec serve` does: {what}")

    def _read(self, stream: IO[bytes]) -> None:
        try:
            with stream:
                line = stream.readline(200)
                self.received += len(line)
                if line and line != wire.GREETING:
                    said = quoted(line.decode(errors="replace").strip())
                    fix = "Check its version, and that the shell there prints nothing"
                    raise wire.NonsenseError(f"it began with {said}. {fix}")
                while True:
                    kind, content, size = wire.read(stream)
                    self.received += size
                    self._inbox.put((kind, content))
        except (EOFError, OSError, wire.NonsenseError) as error:
            self._inbox.put(error)

    def _write(self, stream: IO[bytes]) -> None:
        # If the command has gone, the reader says so.
        with contextlib.suppress(OSError), stream:
            while message := self._outbox.get():
                stream.write(message)
                stream.flush()

    def _close(self, fault: object, *_: object) -> None:
        self._outbox.put(b"")
        with contextlib.suppress(subprocess.TimeoutExpired):
            self._process.wait(0 if fault else _GRACE)
        self._process.kill()
        self._process.wait()
