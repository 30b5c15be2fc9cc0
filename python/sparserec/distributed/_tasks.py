"""What runs on a worker.

What travels is a *report*: how many partitions and rows it covers, and then their sketch in its
stored form, which has a checksum. The counts let the driver notice a report that never came.
"""

import dataclasses
import struct
import zlib
from collections.abc import Iterable, Sequence
from typing import Any

from sparserec._stored import from_bytes
from sparserec.sketches import Sketch

_COUNTS = struct.Struct("<QQ")


@dataclasses.dataclass(frozen=True)
class Job:
    """What to make of each partition."""

    # An empty sketch, deflated: that of a `SparseVector` is all zeros, and packs to a thousandth.
    template: bytes
    keys: Sequence[str]
    kinds: Sequence[str]
    weight: str | None
    nulls: str
    # About the most bytes that one sketch takes.
    size: int

    @property
    def columns(self) -> list[str]:
        """The columns to read: those of the key, and then that of the weight."""
        return [*self.keys] if self.weight is None else [*self.keys, self.weight]

    def empty(self) -> Sketch:
        """Return a sketch of no rows."""
        sketch: Sketch = from_bytes(zlib.decompress(self.template))
        return sketch


@dataclasses.dataclass
class Tally:
    """A sum of reports. It has no sketch while it has no rows."""

    partitions: int = 0
    rows: int = 0
    sketch: Sketch | None = None

    def report(self) -> bytes:
        """Return it in the form that travels."""
        stored = b"" if self.sketch is None else self.sketch.to_bytes()
        return _COUNTS.pack(self.partitions, self.rows) + stored


def sketched(job: Job, batches: Iterable[Sequence[Any]]) -> bytes:
    """Return the report on one partition, given the job's columns of each of its batches."""
    tally = Tally(partitions=1)
    for columns in batches:
        if len(columns[0]):
            tally.sketch = sketch = job.empty() if tally.sketch is None else tally.sketch
            keys = tuple(columns[: len(job.keys)]) if isinstance(sketch.keys, tuple) else columns[0]
            sketch.update(keys, None if job.weight is None else columns[-1], nulls=job.nulls)
            tally.rows += len(columns[0])
    return tally.report()


def summed(reports: Iterable[bytes]) -> Tally:
    """Return the sum of reports, holding two sketches at a time."""
    tally = Tally()
    for report in reports:
        partitions, rows = _COUNTS.unpack_from(report)
        tally.partitions += partitions
        tally.rows += rows
        if rows and tally.sketch is not None:
            tally.sketch += from_bytes(report[_COUNTS.size :])
        elif rows:
            tally.sketch = from_bytes(report[_COUNTS.size :])
    return tally


def merged(reports: Iterable[bytes]) -> bytes:
    """Return the report that is the sum of some others."""
    return summed(reports).report()


def check_arrived(what: str, arrived: int, expected: int) -> None:
    """Refuse a result that does not cover all the `what`."""
    if arrived != expected:
        raise RuntimeError(
            f"the sketches that arrived cover {arrived} {what}, and the data has {expected}. The "
            "engine lost some without an error, as it can when it runs out of memory: give the "
            "driver more, or use a smaller sketch"
        )
