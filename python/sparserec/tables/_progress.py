"""How far a call has come, for a caller that shows it."""

import contextlib
import contextvars
import dataclasses
from collections.abc import Iterator


@dataclasses.dataclass
class Progress:
    """What is being done. Another thread may look at it at any time.

    Attributes:
        stage: The name of the file that is being read, or of the step.
        rows: The rows so far.
        share: How much of the file that is, if that is known.
    """

    stage: str = ""
    rows: int = 0
    share: float | None = None

    def start(self, stage: str) -> None:
        """Begin a new step."""
        self.stage = stage
        self.rows = 0
        self.share = None


_WATCHED = contextvars.ContextVar[Progress | None]("progress", default=None)


def current() -> Progress:
    """Return where this thread's call reports."""
    return _WATCHED.get() or Progress()


@contextlib.contextmanager
def watched() -> Iterator[Progress]:
    """Give the progress of the calls inside the block."""
    progress = Progress()
    token = _WATCHED.set(progress)
    try:
        yield progress
    finally:
        _WATCHED.reset(token)
