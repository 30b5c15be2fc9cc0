"""Running a user's command on some items, with the exit codes of ``git bisect run``."""

import contextlib
import dataclasses
import re
import shutil
import tempfile
from collections.abc import Collection, Sequence
from pathlib import Path

from sparserec._cli.bisect import signals
from sparserec._cli.bisect.capture import Capture, shortened
from sparserec._cli.bisect.processes import Processes
from sparserec._io.notes import quoted
from sparserec.search._other_failures import Outcome

ITEMS = "{}"
FILE = "{file}"

_CANNOT_TELL = 125
_LAST_FAILURE = 127

# Seconds to wait for a match from a child that writes after the command has failed, as `tee` may.
_LINGER = 1.0


@dataclasses.dataclass(frozen=True)
class Run:
    """What came of one run.

    Attributes:
        outcome: What it counts as.
        code: The exit code, minus the number of a signal that killed it, or ``None`` after the
            time limit.
        output: The last lines that it printed. An old log has neither these nor the code, and
            then this is ``None``.
    """

    outcome: Outcome
    code: int | None
    output: tuple[str, ...] | None


class RunError(ValueError):
    """A run that stops the search.

    Attributes:
        output: The lines of its output that explain why.
    """

    def __init__(self, cause: str, output: Sequence[str]) -> None:
        super().__init__(cause)
        self.output = output


class Runner(contextlib.ExitStack):
    """The test of a bisection.

    Attributes:
        timeouts: How many runs were stopped for taking too long.
        passing_match: A line that matched the pattern in a run that passed, if any did.
    """

    def __init__(
        self,
        words: Sequence[str],
        timeout: float | None,
        failures: Collection[str],
        pattern: re.Pattern[str] | None,
    ) -> None:
        super().__init__()
        _check(words)
        self._words = words
        self._timeout = timeout
        self._failures = failures
        self._pattern = pattern
        self.timeouts = 0
        self.passing_match: str | None = None
        self._list = Path(self.enter_context(tempfile.TemporaryDirectory()), "items.txt")
        self._processes = Processes()
        self.enter_context(signals.passed_on(self._processes))

    def __call__(self, items: Sequence[str]) -> Run:
        """Run the command with `items`."""
        arguments = self._arguments(items)
        with contextlib.closing(Capture(self._pattern)) as capture:
            code = self._processes.run(arguments, capture.pipe, self._timeout)
        if code is None:
            self.timeouts += 1
        outcome = self._outcome(code)
        if outcome == "fails" and self._pattern and capture.match is None:
            capture.linger(_LINGER)
        output = capture.finish()
        if _is_crash(code) and "crash" not in self._failures:
            cause = f"the command {ending(code)}, which stops the search"
            raise RunError(
                f"{cause}. If that is the failure to look for, give --fail-on crash", output
            )
        if outcome == "passes" and capture.match is not None:
            self.passing_match = shortened(capture.match)
        if outcome == "fails" and self._pattern and capture.match is None:
            outcome = "fails otherwise"
        return Run(outcome, code, output)

    def left_running(self) -> int:
        """Return how many of the processes that the runs started are still there."""
        return self._processes.count()

    def _outcome(self, code: int | None) -> Outcome:
        """Return what a run counts as, going by its exit code alone."""
        if code is None:
            return "fails" if "timeout" in self._failures else "cannot tell"
        if code == _CANNOT_TELL:
            return "cannot tell"
        return "passes" if code == 0 else "fails"

    def _arguments(self, items: Sequence[str]) -> list[str]:
        if any(FILE in word for word in self._words):
            self._list.write_bytes(listed(items))
        arguments: list[str] = []
        for word in self._words:
            arguments += items if word == ITEMS else [word.replace(FILE, str(self._list))]
        return arguments


def ending(code: int | None) -> str:
    """Say how a run ended, as in "exited with 1"."""
    if code is None:
        return "ran past the time limit"
    if code < 0:
        return f"was killed by signal {-code}"
    return f"exited with {code}"


def _is_crash(code: int | None) -> bool:
    return code is not None and not 0 <= code <= _LAST_FAILURE


def listed(items: Sequence[str]) -> bytes:
    """Return the items, each on a line."""
    return "".join(f"{item}\n" for item in items).encode("utf-8", "surrogateescape")


def _check(words: Sequence[str]) -> None:
    if words[0] == ITEMS:
        raise ValueError("the command must start with a program, and not with {}")
    if ITEMS not in words and not any(FILE in word for word in words):
        inside = next((word for word in words if ITEMS in word), None)
        if inside is None:
            raise ValueError(
                "the command needs {} for the items, or {file} for a file that lists them"
            )
        raise ValueError(
            f"{{}} must be an argument by itself, and not a part of {quoted(inside)}. "
            """For a shell, write: sh -c 'COMMAND "$@"' sh {}"""
        )
    program = shutil.which(words[0]) or words[0]
    if ITEMS in words and Path(program).suffix.lower() in (".bat", ".cmd"):
        raise ValueError("a shell would read the arguments of a batch file: use {file}, not {}")
