"""The terminal that we share with the command, on a POSIX system."""

import contextlib
import os
import sys
from pathlib import Path
from typing import Any

_PATH = Path("/dev/tty")


def exists() -> bool:
    """Whether we have a terminal that a command could ask questions on."""
    if sys.platform == "win32":
        return False
    try:
        _PATH.open("rb", buffering=0).close()
    except OSError:
        return False
    return True


def modes() -> list[Any] | None:
    """Return the terminal's settings, or ``None`` unless we are in its foreground."""
    if sys.platform == "win32":
        return None
    import termios

    with contextlib.suppress(OSError, termios.error), _PATH.open("rb", buffering=0) as file:
        if os.tcgetpgrp(file.fileno()) == os.getpgrp():
            return termios.tcgetattr(file)
    return None


def restore(saved: list[Any] | None) -> None:
    """Put back what `modes` returned, if we are still in the foreground."""
    if sys.platform == "win32" or saved is None or modes() is None:
        return
    import termios

    with contextlib.suppress(OSError, termios.error), _PATH.open("rb", buffering=0) as file:
        termios.tcsetattr(file, termios.TCSANOW, saved)
