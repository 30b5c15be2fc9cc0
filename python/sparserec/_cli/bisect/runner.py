"""Running a user's command on some items, with the exit codes of ``git bisect run``."""

import contextlib
import errno
import os
import shutil
import signal
import subprocess
import tempfile
from collections.abc import Collection, Sequence
from pathlib import Path
from typing import Any

from sparserec._cli.console import terminal
from sparserec._io import text
from sparserec._io.notes import quoted

ITEMS, FILE = "{}", "{file}"

_CANNOT_TELL, _LAST_FAILURE = 125, 127

# How much of a command's output is kept to explain an error.
_TAIL_BYTES, _TAIL_LINES = 4096, 10


class Runner(contextlib.ExitStack):
    """The test of a bisection.

    Attributes:
        timeouts: How many runs were stopped for taking too long.
    """

    def __init__(self, words: Sequence[str], timeout: float | None, failures: Collection[str]):
        super().__init__()
        _check(words)
        self._words, self._timeout, self._failures = words, timeout, failures
        self.timeouts, self._tail = 0, b""
        self._list = Path(self.enter_context(tempfile.TemporaryDirectory()), "items.txt")

    def __call__(self, items: Sequence[str]) -> bool | None:
        """Return whether the command fails with `items`, or ``None`` if it cannot tell."""
        status = self._run(self._arguments(items))
        if status is None:
            self.timeouts += 1
            return True if "timeout" in self._failures else None
        if not 0 <= status <= _LAST_FAILURE and "crash" not in self._failures:
            how = f"was killed by signal {-status}" if status < 0 else f"exited with {status}"
            raise ValueError(
                f"the command {how}, which stops the search. "
                "If that is the failure to look for, give --fail-on crash"
            )
        return None if status == _CANNOT_TELL else status != 0

    def show_last_output(self) -> None:
        """Pass on the end of what the last run printed."""
        for line in text.undecoded(self._tail).splitlines()[-_TAIL_LINES:]:
            terminal.aside(f"| {line}")

    def _arguments(self, items: Sequence[str]) -> list[str]:
        if any(FILE in word for word in self._words):
            self._list.write_bytes(listed(items))
        arguments: list[str] = []
        for word in self._words:
            arguments += items if word == ITEMS else [word.replace(FILE, str(self._list))]
        return arguments

    def _run(self, arguments: list[str]) -> int | None:
        """Return the exit status, or ``None`` after the time limit."""
        # With a pipe in place of this file, a child that lives on would keep us waiting.
        with tempfile.TemporaryFile() as output:
            process = _start(arguments, output)
            try:
                return process.wait(self._timeout)
            except subprocess.TimeoutExpired:
                return None
            finally:
                if process.returncode is None:
                    _kill(process)
                output.seek(max(0, output.seek(0, os.SEEK_END) - _TAIL_BYTES))
                self._tail = output.read()


def listed(items: Sequence[str]) -> bytes:
    """Return the items, each on a line."""
    return "".join(f"{item}\n" for item in items).encode("utf-8", "surrogateescape")


def _check(words: Sequence[str]) -> None:
    if words[0] == ITEMS:
        raise ValueError("the command must start with a program, and not with {}")
    if ITEMS not in words and not any(FILE in word for word in words):
        inside = next((word for word in words if ITEMS in word), None)
        raise ValueError(
            f"{{}} must be an argument by itself, and not a part of {quoted(inside)}. "
            """For a shell, write: sh -c 'COMMAND "$@"' sh {}"""
            if inside
            else "the command needs {} for the items, or {file} for a file that lists them"
        )
    program = shutil.which(words[0]) or words[0]
    if ITEMS in words and Path(program).suffix.lower() in (".bat", ".cmd"):
        raise ValueError("a shell would read the arguments of a batch file: use {file}, not {}")


def _start(arguments: list[str], output: Any) -> subprocess.Popen[bytes]:
    try:
        return subprocess.Popen(
            arguments,
            stdin=subprocess.DEVNULL,
            stdout=output,
            stderr=output,
            start_new_session=True,
        )
    except OSError as error:
        if error.errno == errno.E2BIG:
            raise ValueError("the items do not fit on a command line: use {file}") from None
        raise


def _kill(process: subprocess.Popen[bytes]) -> None:
    """Stop a command, and where the system allows, all that it started."""
    if hasattr(os, "killpg"):
        with contextlib.suppress(OSError):
            os.killpg(process.pid, signal.SIGKILL)
    process.kill()
    process.wait()
