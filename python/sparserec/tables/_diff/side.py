"""What a comparison asks of each table."""

from collections.abc import Iterator
from typing import Protocol

import pyarrow as pa

from sparserec.tables._diff.naming import Naming
from sparserec.tables._diff.plan import Hashes, Scan, ScanPlan, Task


class Side(Protocol):
    """A table here, at the far end of a link, in a server or on a cluster.

    Long work starts with a call that gives its tasks, so that both sides can work at once. The next
    call gives its result.
    """

    rows_read: int

    def scanning(self, plan: ScanPlan, naming: Naming, *, is_sample: bool) -> Iterator[Task]:
        """Name every row, or only a few of the first."""

    def scanned(self) -> Scan:
        """Return what that found."""

    def fetching(self, hashes: Hashes, most: int | None) -> Iterator[Task]:
        """Read one row of each name. With `most`, read every row of these kins, if no more."""

    def fetched(self) -> list[pa.RecordBatch]:
        """Return those rows, in the plan's columns."""

    def stop(self) -> None:
        """End any wait that another thread has in one of its tasks."""


class Kindred(Side, Protocol):
    """A side that can find the rows that may be within a tolerance of some others."""

    def kins_of(self, names: Hashes) -> Hashes:
        """Return the kins of the rows of these names."""


class Streaming(Side, Protocol):
    """A side that can describe its names by the stream of a reconciliation."""

    def more(self, count: int) -> bytes:
        """Return at least `count` more bytes of it."""
