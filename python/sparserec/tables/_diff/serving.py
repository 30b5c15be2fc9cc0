"""Answering a remote side's questions about one table. No question names a file."""

import contextlib
import threading
import time
from collections.abc import Callable, Iterator
from typing import IO, TYPE_CHECKING, Any

import numpy as np

from sparserec._core import CapacityError
from sparserec.tables._diff import wire

if TYPE_CHECKING:
    from sparserec.tables._diff.local import LocalSide

# Seconds between signs of life. They come only from work that is done, so a hung disk shows.
_PAUSE = 0.25

_MOST_BYTES = 1 << 24

Message = tuple[bytes, Any]


def serve(
    side: Callable[[contextlib.ExitStack], "LocalSide"],
    questions: IO[bytes],
    answers: IO[bytes],
    worded: Callable[[object], str],
) -> bool:
    """Answer until the questions end. Return False after a fault, which the other side is told.

    `side` opens the table, and `worded` gives the text of a note or an error. Raises
    `NonsenseError` for a wrong question.
    """
    last = time.monotonic()
    lock = threading.Lock()

    def say(kind: bytes, content: Any = b"") -> None:
        nonlocal last
        with lock:
            answers.write(wire.packed(kind, content))
            answers.flush()
            last = time.monotonic()

    def tick() -> None:
        if time.monotonic() - last > _PAUSE:
            say(wire.ALIVE)

    def question() -> Message:
        kind, content, _ = wire.read(questions, tick)
        return kind, content

    answers.write(wire.GREETING)
    answers.flush()
    try:
        with contextlib.ExitStack() as stack:
            opened = side(stack)
            opened.table.cursor.tick = tick
            for answer in _answers(opened, question, worded):
                say(*answer)
    except EOFError:
        pass
    except (wire.NonsenseError, BrokenPipeError):
        raise
    except (ValueError, OSError, MemoryError, ModuleNotFoundError, CapacityError) as error:
        say(wire.FAULT, worded(error))
        return False
    return True


def _answers(
    side: "LocalSide", question: Callable[[], Message], worded: Callable[[object], str]
) -> Iterator[Message]:
    from sparserec.tables._diff import remote, tasks
    from sparserec.tables._diff.naming import Naming
    from sparserec.tables._diff.plan import ScanPlan

    hashes = bytearray()
    has_scanned = False
    while True:
        match question():
            case wire.JSON, ["scan", listed, str(key), bool(is_sample)] if len(key) == 32:
                plan = wire.decoded(listed, ScanPlan)
                if len(plan.columns) != len(plan.rules):
                    raise wire.NonsenseError("a plan with no rule for a column")
                naming = Naming(bytes.fromhex(key))
                tasks.finish([side.scanning(plan, naming, is_sample=is_sample)], side.stop)
                scan = side.scanned()
                has_scanned = not is_sample
                notes = tuple((kind, worded(own)) for kind, own in scan.notes)
                yield wire.JSON, scan._replace(notes=notes)
            case wire.JSON, ["more", int(count)] if has_scanned:
                yield wire.BYTES, side.more(min(count, _MOST_BYTES))
            case wire.BYTES, data if has_scanned and len(data) % 8 == 0:
                hashes += data
            case wire.JSON, ["kins"] if has_scanned:
                yield from remote.of_hashes(side.kins_of(np.frombuffer(hashes, "<u8")))
                yield wire.BYTES, b""
                hashes = bytearray()
            case wire.JSON, ["rows", int() | None as most] if has_scanned:
                tasks.finish([side.fetching(np.frombuffer(hashes, "<u8"), most)])
                for data in side.fetched():
                    yield from remote.of_rows(data)
                yield wire.ROWS, b""
                hashes = bytearray()
            case _:
                raise wire.NonsenseError("a question that does not fit its place")
