"""The log of a bisection, from which it can go on.

It is JSON Lines: a header, and then a line for each run with the SHA-256 of its items. Runs are
looked up by that, so a log stays of use if the search comes to ask in another order.
"""

import collections
import contextlib
import hashlib
import json
import os
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from sparserec._cli.bisect.runner import listed
from sparserec._io.notes import InputError

_FORMAT, _VERSION = "sparserec bisect log", 1
_OUTCOMES = {"fails": True, "passes": False, "cannot tell": None}
_NAMES = {outcome: name for name, outcome in _OUTCOMES.items()}

# A run of more items than this is logged without their names.
_MOST_NAMED = 8


class Journal(contextlib.ExitStack):
    """A test that answers from the log where it can, and adds to it otherwise.

    Attributes:
        runs: How many answers it has given.
        replayed: How many of them were in the log.
        size: How many items were last asked about.
    """

    def __init__(
        self,
        test: Callable[[Sequence[str]], bool | None],
        path: str | None,
        setting: dict[str, Any],
    ) -> None:
        """`setting` says what is run. A log of another one is refused."""
        super().__init__()
        self._test, self.runs, self.replayed, self.size = test, 0, 0, 0
        self._known: dict[str, collections.deque[bool | None]] = {}
        self._file = self.enter_context(Path(path).open("a+b")) if path else None  # noqa: SIM115
        if self._file and path:
            self._file.seek(0)
            if data := self._file.read():
                self._file.truncate(self._load(path, data, setting))
            else:
                self._write({"format": _FORMAT, "version": _VERSION} | setting)

    def __call__(self, items: Sequence[str]) -> bool | None:
        """Return the outcome for `items`."""
        self.runs, self.size = self.runs + 1, len(items)
        digest = hashlib.sha256(listed(items)).hexdigest()
        if known := self._known.get(digest):
            self.replayed += 1
            return known.popleft()
        outcome = self._test(items)
        named = {"items": items} if len(items) <= _MOST_NAMED else {}
        self._write({"outcome": _NAMES[outcome], "count": len(items), **named, "sha256": digest})
        return outcome

    def _load(self, path: str, data: bytes, setting: dict[str, Any]) -> int:
        """Read the runs, and return where they end. A kill may have left half a line after that."""
        *lines, torn = data.split(b"\n")
        header = _parsed(lines[0]) if lines else {}
        if header.get("format") != _FORMAT:
            raise InputError(path, "this is not a log of sparserec bisect. Name a new file")
        if header.get("version") != _VERSION:
            raise InputError(path, "this log is from a newer release: upgrade sparserec")
        for name, value in setting.items():
            if header.get(name) != value:
                cause = f"its runs had another {name}, {json.dumps(header.get(name))}"
                raise InputError(path, f"{cause}. Name a new file")
        for number, run in enumerate(map(_parsed, lines[1:]), 2):
            outcome, digest = str(run.get("outcome")), run.get("sha256")
            if outcome not in _OUTCOMES or not isinstance(digest, str):
                raise InputError(f"{path}, line {number}", "this is not the record of a run")
            self._known.setdefault(digest, collections.deque()).append(_OUTCOMES[outcome])
        return len(data) - len(torn)

    def _write(self, record: dict[str, Any]) -> None:
        if self._file:
            self._file.write(json.dumps(record).encode() + b"\n")
            self._file.flush()
            os.fsync(self._file.fileno())


def _parsed(line: bytes) -> dict[str, Any]:
    try:
        record = json.loads(line)
    except ValueError:
        return {}
    return record if isinstance(record, dict) else {}
