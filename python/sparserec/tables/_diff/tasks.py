"""Sharing the work on two tables among threads, however unequal it is."""

import queue
import threading
from collections.abc import Callable, Iterator, Sequence

from sparserec import _core
from sparserec.tables._diff.plan import Task

Stream = Iterator[Task]

# One thread at a time reads each table, so more than this find nothing to do.
_MOST_THREADS = 8


def finish(streams: Sequence[Stream], stop: Callable[[], None] = lambda: None) -> None:
    """Do every task. A thread takes one from a free stream, and frees that before it starts.

    After a fault, `stop` ends the waits of the other threads.
    """
    count = min(_core.thread_count(), _MOST_THREADS)
    if not streams:
        return
    free: queue.SimpleQueue[Stream | None] = queue.SimpleQueue()
    ended: list[Stream] = []
    faults: list[BaseException] = []

    def work() -> None:
        try:
            while (stream := free.get()) is not None and not faults:
                if (task := next(stream, None)) is not None:
                    free.put(stream)
                    task()
                    continue
                ended.append(stream)
                if len(ended) == len(streams):
                    break
        except BaseException as error:
            faults.append(error)
            stop()
        finally:
            free.put(None)

    for stream in streams:
        free.put(stream)
    helpers = [threading.Thread(target=work, daemon=True) for _ in range(count - 1)]
    for helper in helpers:
        helper.start()
    work()
    for helper in helpers:
        helper.join()
    if faults:
        raise faults[0]
