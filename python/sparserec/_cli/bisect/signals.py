"""Ending or pausing the command's processes when a signal ends or pauses us."""

import contextlib
import signal
import sys
import threading
from collections.abc import Iterator
from types import FrameType

from sparserec._cli.bisect.processes import Processes

_ENDING = ("SIGINT", "SIGTERM", "SIGHUP", "SIGQUIT")


@contextlib.contextmanager
def passed_on(processes: Processes) -> Iterator[None]:
    """Handle the signals during the block. One that is ignored, as under ``nohup``, stays so."""
    is_ending = False

    def end(number: int, _: FrameType | None) -> None:
        nonlocal is_ending
        # A second signal must not cut short the killing that the first began.
        if is_ending:
            return
        is_ending = True
        if number == signal.SIGINT:
            raise KeyboardInterrupt
        sys.exit(128 + number)

    def pause(number: int, _: FrameType | None) -> None:
        with processes.paused():
            signal.signal(number, signal.SIG_DFL)
            # This returns once we are continued.
            signal.raise_signal(number)
            signal.signal(number, pause)

    handlers = dict.fromkeys(_ENDING, end) | {"SIGTSTP": pause}
    with contextlib.ExitStack() as stack:
        for name, handler in handlers.items():
            if number := _unclaimed(name):
                before = signal.signal(number, handler)
                stack.callback(signal.signal, number, before)
        try:
            yield
        finally:
            if is_ending:
                processes.kill_all()


def _unclaimed(name: str) -> int | None:
    """Return the number of a signal, if the system has it and we may handle it."""
    number: int | None = getattr(signal, name, None)
    if number is None or threading.current_thread() is not threading.main_thread():
        return None
    if signal.getsignal(number) not in (signal.SIG_DFL, signal.default_int_handler):
        return None
    return number
