"""Answering a `Peer`'s questions about one table. No question names a file."""

import time
from collections.abc import Callable, Iterator
from typing import IO, TYPE_CHECKING, Any

import numpy as np

from sparserec._cli.diffs import wire
from sparserec._cli.diffs.rules import Rule

if TYPE_CHECKING:
    from sparserec._cli.diffs.table import Table

# Seconds between signs of life. They come only from work that is done, so a hung disk shows.
_PAUSE = 0.25

# Rows go out about this many characters at a time, so that they pack well.
_BATCH = 1 << 20

_MOST_BYTES = 1 << 24


def serve(opened: Callable[[], "Table"], questions: IO[bytes], answers: IO[bytes]) -> bool:
    """Answer until the questions end. Return False after a fault, which the other side is told."""
    last = time.monotonic()

    def say(kind: bytes, content: Any = b"") -> None:
        nonlocal last
        answers.write(wire.packed(kind, content))
        answers.flush()
        last = time.monotonic()

    answers.write(wire.GREETING)
    answers.flush()
    try:
        with opened() as table:
            table.tick = lambda: say(wire.ALIVE) if time.monotonic() - last > _PAUSE else None
            for answer in _answers(table, questions):
                say(wire.BYTES if isinstance(answer, bytes) else wire.JSON, answer)
    except EOFError:
        pass
    except wire.NonsenseError as error:
        raise ValueError(f"it got {error}: serve is for `sparserec diff --via` to run") from None
    except BrokenPipeError:
        raise
    except (ValueError, OSError, MemoryError, ModuleNotFoundError) as error:
        file = (
            isinstance(error, OSError) and error.filename and f"{error.filename}: {error.strerror}"
        )
        say(wire.FAULT, file or str(error) or "there is not enough memory")
        return False
    return True


def _answers(table: "Table", questions: IO[bytes]) -> Iterator[Any]:
    from sparserec._cli.files.columns import exports

    names, has_summary = bytearray(), False
    while True:
        match wire.read(questions)[:2]:
            case wire.JSON, ["outline"]:
                yield table.name, table.outline()
            case wire.JSON, ["summary", listed, str(key)] if not has_summary and len(key) == 32:
                own = [Rule(*rule) for rule in wire.checked(listed, [(str, [str], [str], bool)])]
                if not own or any(set(rule.kinds) - set(exports.KINDS) for rule in own):
                    raise wire.NonsenseError("an unknown rule")
                has_summary = True
                yield table.summary(own, bytes.fromhex(key))
            case wire.JSON, ["more", int(count)] if has_summary:
                yield table.more(min(count, _MOST_BYTES))
            case wire.BYTES, data if has_summary:
                names += data
            case wire.JSON, ["rows"] if has_summary:
                yield from _batches(table.rows(np.frombuffer(names, "<u8")))
                names = bytearray()
            case _:
                raise wire.NonsenseError("a question that does not fit its place")


def _batches(found: Iterator[list[list[str]]]) -> Iterator[list[list[str]]]:
    """Yield the rows in batches, and last an empty one."""
    batch, size = [], 0
    for rows in found:
        for row in rows:
            batch.append(row)
            if (size := size + sum(map(len, row)) + len(row)) > _BATCH:
                yield batch
                batch, size = [], 0
    yield from [batch, []] if batch else [[]]
