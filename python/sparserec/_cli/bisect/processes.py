"""Starting a command, and pausing or killing it with all that it has started.

At a terminal the command shares our process group, as under ``git bisect run``, since only that
group may read the terminal. So its processes cannot be told by their group. They are those that
descend from it, and those that have inherited a variable which we put in its environment.
"""

import contextlib
import errno
import os
import secrets
import shutil
import signal
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from pathlib import Path

from sparserec._cli.bisect import family, tty
from sparserec._cli.console import terminal
from sparserec._io.notes import listed

# A time limit is counted in steps of so many seconds. A step counts for no more than the second
# number, since one that took longer was spent stopped, as by Ctrl-Z.
_STEP = 0.05
_LONGEST_STEP = 0.2

# How often the processes are listed again, to catch those that were started in the meantime.
_MOST_SWEEPS = 20


class Processes:
    """The runs of a command, one at a time, and the processes that they have started."""

    def __init__(self) -> None:
        self._variable = f"SPARSEREC_RUN_{secrets.token_hex(8).upper()}"
        self._runs = 0
        self._command: subprocess.Popen[bytes] | None = None

    def run(self, arguments: list[str], output: int, timeout: float | None) -> int | None:
        """Return the exit status, or ``None`` after the time limit."""
        self._runs += 1
        # The full stop keeps the value of run 1 from being the start of that of run 10.
        value = f"{self._runs}."
        environment = os.environ | {self._variable: value}
        modes = tty.modes()
        self._command = _start(arguments, output, environment, is_apart=not tty.exists())
        status = None
        try:
            status = _wait(self._command, timeout)
        finally:
            if status is None:
                self._kill(value)
                # A command that was asking for a password has left the echo off.
                tty.restore(modes)
        return status

    def count(self) -> int:
        """Return how many processes the runs have left. On Windows they cannot be found."""
        return 0 if sys.platform == "win32" else len(self._members(""))

    def kill_all(self) -> None:
        """Kill whatever any of the runs has left."""
        self._kill("")

    @contextlib.contextmanager
    def paused(self) -> Iterator[None]:
        """Keep them all stopped during the block."""
        stopped = self._sweep("", _pause)
        try:
            yield
        finally:
            for pid in stopped | self._members(""):
                _resume(pid)

    def _kill(self, value: str) -> None:
        command = self._command
        if sys.platform == "win32":
            if command:
                command.kill()
                command.wait()
            return
        # Were they killed one by one, a parent could see its child die and start another.
        frozen = self._sweep(value, lambda pid: _send(pid, signal.SIGSTOP))
        spared = [pid for pid in sorted(frozen) if not _send(pid, signal.SIGKILL)]
        if spared:
            terminal.note(f"process {listed(spared)} of the command could not be killed")
        if command and command.returncode is None and command.pid not in spared:
            # With no terminal, the command leads a group.
            _send(-command.pid, signal.SIGKILL)
            command.wait()

    def _sweep(self, value: str, stop: Callable[[int], object]) -> set[int]:
        """Stop each process, until no new one appears, and return them."""
        stopped: set[int] = set()
        for _ in range(_MOST_SWEEPS):
            new = self._members(value) - stopped
            if not new:
                break
            for pid in new:
                stop(pid)
            stopped |= new
        return stopped

    def _members(self, value: str) -> set[int]:
        """Return the command, those whose variable starts with `value`, and their descendants."""
        roots = []
        if self._command and self._command.returncode is None:
            roots.append(self._command.pid)
        return family.of(roots, f"{self._variable}={value}".encode())


def _start(
    arguments: list[str], output: int, environment: dict[str, str], *, is_apart: bool
) -> subprocess.Popen[bytes]:
    def started(words: list[str]) -> subprocess.Popen[bytes]:
        return subprocess.Popen(
            words,
            stdin=subprocess.DEVNULL,
            stdout=output,
            stderr=output,
            env=environment,
            start_new_session=is_apart,
        )

    try:
        return started(arguments)
    except OSError as error:
        if error.errno == errno.E2BIG:
            raise ValueError("the items do not fit on a command line: use {file}") from None
        program = shutil.which(arguments[0])
        if program is None or sys.platform == "win32":
            raise
        if error.errno == errno.ENOENT:
            cause = "the program that should run it was not found. Check its #! line"
            raise ValueError(f"{arguments[0]}: {cause}") from None
        if error.errno != errno.ENOEXEC or not _is_text(Path(program)):
            raise
    # It is a script with no #! line. The shell reads that file, and the items stay its arguments.
    return started(["/bin/sh", "--", program, *arguments[1:]])


def _is_text(path: Path) -> bool:
    with path.open("rb") as file:
        return b"\0" not in file.readline(1024)


def _wait(command: subprocess.Popen[bytes], timeout: float | None) -> int | None:
    if timeout is None:
        return command.wait()
    left = timeout
    while left > 0:
        start = time.monotonic()
        with contextlib.suppress(subprocess.TimeoutExpired):
            return command.wait(min(left, _STEP))
        left -= min(time.monotonic() - start, _LONGEST_STEP)
    return command.poll()


def _pause(pid: int) -> None:
    """Stop a process.

    One in our group may be tidying the terminal after Ctrl-Z, to stop itself next. If SIGSTOP cut
    into that, it would stop itself only after we had continued it.
    """
    if sys.platform != "win32":
        with contextlib.suppress(OSError):
            is_with_us = os.getpgid(pid) == os.getpgrp()
            os.kill(pid, signal.SIGTSTP if is_with_us else signal.SIGSTOP)


def _resume(pid: int) -> None:
    if sys.platform != "win32":
        _send(pid, signal.SIGCONT)


def _send(pid: int, number: int) -> bool:
    """Send a signal. Return false if that is not allowed, as for a process under ``sudo``."""
    try:
        os.kill(pid, number)
    except ProcessLookupError:
        pass
    except PermissionError:
        return False
    return True
