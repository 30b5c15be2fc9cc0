"""The log of a bisection, from which it can go on.

It is JSON Lines: a header, and then a line for each run with the SHA-256 of its items. Runs are
looked up by that, so a log stays of use if the search comes to ask in another order.

A log with a pattern is of version 2, so that a release which knows of none will not replay it. Any
other is of version 1, whose readers pass over the code and the output of a run.
"""

import collections
import contextlib
import hashlib
import json
import os
import typing
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from sparserec._cli.bisect.runner import Run, listed
from sparserec._io.notes import InputError
from sparserec.search._other_failures import Outcome

_FORMAT = "sparserec bisect log"
_VERSIONS = (1, 2)

# A run of more items than this is logged without their names.
_MOST_NAMED = 8


class Entry(NamedTuple):
    """A run in the order of the search. `items` is ``None`` if they are too many to name."""

    number: int
    size: int
    items: Sequence[str] | None
    run: Run


class Journal(contextlib.ExitStack):
    """A test that answers from the log where it can, and adds to it otherwise.

    Attributes:
        entries: The answers that it has given.
        replayed: How many of them were in the log.
    """

    def __init__(
        self, test: Callable[[Sequence[str]], Run], path: str | None, setting: dict[str, Any]
    ) -> None:
        """`setting` says what is run. A log of another one is refused."""
        super().__init__()
        self._test = test
        self.entries: list[Entry] = []
        self.replayed = 0
        self._known: dict[str, collections.deque[Run]] = {}
        self._latest: dict[tuple[str, Outcome], Run] = {}
        self._file = self.enter_context(Path(path).open("a+b")) if path else None  # noqa: SIM115
        if self._file and path:
            self._file.seek(0)
            if data := self._file.read():
                self._file.truncate(self._load(path, data, setting))
            else:
                self._write(_header(setting))

    def __call__(self, items: Sequence[str]) -> Run:
        """Return what comes of a run with `items`."""
        digest = _digest(items)
        named = items if len(items) <= _MOST_NAMED else None
        if known := self._known.get(digest):
            self.replayed += 1
            run = known.popleft()
        else:
            run = self._test(items)
            self._write(_record(run, len(items), named) | {"sha256": digest})
        self.entries.append(Entry(len(self.entries) + 1, len(items), named, run))
        self._latest[digest, run.outcome] = run
        return run

    def latest(self, items: Sequence[str], outcome: Outcome) -> Run | None:
        """Return the last run of just these items that had this outcome, if any had."""
        return self._latest.get((_digest(items), outcome))

    def _load(self, path: str, data: bytes, setting: dict[str, Any]) -> int:
        """Read the runs, and return where they end. A kill may have left half a line after that."""
        *lines, torn = data.split(b"\n")
        header = _parsed(lines[0]) if lines else {}
        if header.get("format") != _FORMAT:
            raise InputError(path, "this is not a log of sparserec bisect. Name a new file")
        if header.get("version") not in _VERSIONS:
            raise InputError(path, "this log is from a newer release: upgrade sparserec")
        for name, value in setting.items():
            if header.get(name) is None and value is not None:
                raise InputError(path, f"its runs had no {name}. Name a new file")
            if header.get(name) != value:
                cause = f"its runs had another {name}, {json.dumps(header.get(name))}"
                raise InputError(path, f"{cause}. Name a new file")
        for number, record in enumerate(map(_parsed, lines[1:]), 2):
            if not _is_run(record):
                raise InputError(f"{path}, line {number}", "this is not the record of a run")
            output = tuple(record["output"]) if "output" in record else None
            run = Run(record["outcome"], record.get("code"), output)
            self._known.setdefault(record["sha256"], collections.deque()).append(run)
        return len(data) - len(torn)

    def _write(self, record: dict[str, Any]) -> None:
        if self._file:
            self._file.write(json.dumps(record).encode() + b"\n")
            self._file.flush()
            os.fsync(self._file.fileno())


def _digest(items: Sequence[str]) -> str:
    return hashlib.sha256(listed(items)).hexdigest()


def _header(setting: dict[str, Any]) -> dict[str, Any]:
    given = {name: value for name, value in setting.items() if value is not None}
    version = 2 if "--match" in given else 1
    return {"format": _FORMAT, "version": version} | given


def _record(run: Run, count: int, named: Sequence[str] | None) -> dict[str, Any]:
    record: dict[str, Any] = {"outcome": run.outcome, "count": count}
    if named is not None:
        record["items"] = named
    if run.outcome != "passes":
        record["code"] = run.code
        record["output"] = run.output
    return record


def _is_run(record: dict[str, Any]) -> bool:
    output = record.get("output", [])
    return (
        record.get("outcome") in typing.get_args(Outcome)
        and isinstance(record.get("sha256"), str)
        and isinstance(record.get("code"), int | None)
        and isinstance(output, list)
        and all(isinstance(line, str) for line in output)
    )


def _parsed(line: bytes) -> dict[str, Any]:
    try:
        record = json.loads(line)
    except ValueError:
        return {}
    return record if isinstance(record, dict) else {}
