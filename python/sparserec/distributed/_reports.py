"""What travels between workers: how many partitions and rows some work covers, and its report.

The counts let the driver notice a report that never came.
"""

import struct
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple, Protocol

_COUNTS = struct.Struct("<QQ")


class Work(Protocol):
    """What to make of each partition. It is pickled to the workers."""

    @property
    def size(self) -> int:
        """About the most bytes of one report."""

    def report(self, batches: Iterable[Any], /) -> bytes:
        """Return the report on a partition, which is frames of pandas or batches of Arrow."""

    def merged(self, reports: Iterable[bytes]) -> bytes:
        """Return the report that is the sum of some others, or of none."""


class Counted(NamedTuple):
    """A report, and what it covers."""

    partitions: int
    rows: int
    report: bytes

    @classmethod
    def of(cls, packed: bytes) -> "Counted":
        """Read the form that travels."""
        partitions, rows = _COUNTS.unpack_from(packed)
        return cls(partitions, rows, packed[_COUNTS.size :])


def of_partition(work: Work, batches: Iterable[Any]) -> bytes:
    """Return the report on one partition, in the form that travels."""
    rows = 0

    def counted() -> Iterator[Any]:
        nonlocal rows
        for batch in batches:
            rows += len(batch)
            yield batch

    every = counted()
    report = work.report(every)
    # Work that has failed may have stopped early.
    for _ in every:
        pass
    return _COUNTS.pack(1, rows) + report


def merged(work: Work, packed: Iterable[bytes]) -> bytes:
    """Return the sum of some of those, holding two at a time."""
    partitions = 0
    rows = 0

    def reports() -> Iterator[bytes]:
        nonlocal partitions, rows
        for own in map(Counted.of, packed):
            partitions += own.partitions
            rows += own.rows
            yield own.report

    report = work.merged(reports())
    return _COUNTS.pack(partitions, rows) + report


def check_arrived(what: str, arrived: int, expected: int) -> None:
    """Refuse a result that does not cover all the `what`."""
    if arrived != expected:
        raise RuntimeError(
            f"the sketches that arrived cover {arrived} {what}, and the data has {expected}. The "
            "engine lost some without an error, as it can when it runs out of memory: give the "
            "driver more, or use a smaller sketch"
        )
