"""Finding the processes that a command has started, on a POSIX system."""

import collections
import contextlib
import subprocess
import sys
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import NamedTuple


class _Process(NamedTuple):
    pid: int
    parent: int
    environment: bytes


def of(roots: Iterable[int], mark: bytes) -> set[int]:
    """Return the `roots`, the processes with `mark` in their environment, and all descendants."""
    waiting = list(roots)
    children = collections.defaultdict(list)
    for process in _from_proc() if sys.platform == "linux" else _from_ps():
        children[process.parent].append(process.pid)
        if mark in process.environment:
            waiting.append(process.pid)
    members = set()
    while waiting:
        pid = waiting.pop()
        members.add(pid)
        waiting += children.pop(pid, [])
    return members


def _from_proc() -> Iterator[_Process]:
    for folder in Path("/proc").glob("[0-9]*"):
        try:
            # The name comes before the state and the parent, and may hold spaces and brackets.
            fields = (folder / "stat").read_bytes().rpartition(b")")[2].split()
        except OSError:
            continue
        environment = b""
        with contextlib.suppress(OSError):
            environment = (folder / "environ").read_bytes()
        if fields:
            yield _Process(int(folder.name), int(fields[1]), environment)


def _from_ps() -> Iterator[_Process]:
    words = ["ps", "axeww", "-o", "pid=", "-o", "ppid=", "-o", "command="]
    try:
        table = subprocess.run(words, capture_output=True, check=False).stdout
    except OSError:
        return
    for line in table.splitlines():
        fields = line.split(maxsplit=2)
        if len(fields) == 3 and fields[0].isdigit() and fields[1].isdigit():
            yield _Process(int(fields[0]), int(fields[1]), fields[2])
