"""One side of a comparison, at the far end of a link."""

from collections.abc import Iterator
from typing import Any, Protocol

import numpy as np
import pyarrow as pa

from sparserec._io.arrow import batches
from sparserec.tables._diff import wire
from sparserec.tables._diff.naming import Naming
from sparserec.tables._diff.plan import Hashes, Scan, ScanPlan, Task

_HASHES_AT_ONCE = 1 << 20
_BYTES_AT_ONCE = 4 << 20

# The leniencies that a `Use` may be of.
_LENIENCIES = 4


class Link(Protocol):
    """Carries messages to a server and back."""

    def send(self, kind: bytes, content: Any) -> None:
        """Send a message, without waiting for it to go."""

    def receive(self, kind: bytes) -> Any:
        """Return the content of the next message, which must be of this kind."""


def of_hashes(hashes: Hashes) -> Iterator[tuple[bytes, bytes]]:
    """Yield the messages that carry some hashes."""
    for start in range(0, len(hashes), _HASHES_AT_ONCE):
        yield wire.BYTES, hashes[start : start + _HASHES_AT_ONCE].astype("<u8").tobytes()


def of_rows(data: pa.RecordBatch) -> Iterator[tuple[bytes, bytes]]:
    """Yield the messages that carry some rows. There is one even for none, to show the types."""
    parts = max(1, min(data.num_rows, data.nbytes // _BYTES_AT_ONCE))
    for rows in np.array_split(np.arange(data.num_rows), parts):
        yield wire.ROWS, batches.as_stream(batches.taken(data, rows))


class RemoteSide:
    """A `Side` that asks `serving` what a local one would be asked.

    It has no tasks: the server works while the other side's are done.
    """

    def __init__(self, link: Link) -> None:
        self.rows_read = 0
        self._link = link
        self._plan = ScanPlan()

    def scanning(self, plan: ScanPlan, naming: Naming, *, is_sample: bool) -> Iterator[Task]:
        """Have it name every row, or only a few of the first."""
        self._plan = plan
        self._link.send(wire.JSON, ["scan", plan, naming.key.hex(), is_sample])
        return iter(())

    def scanned(self) -> Scan:
        """Return what that found."""
        scan: Scan = wire.decoded(self._link.receive(wire.JSON), Scan)
        if any(
            use.column >= len(self._plan.rules) or use.leniency >= _LENIENCIES for use in scan.uses
        ):
            raise wire.NonsenseError("a message that does not fit its place")
        return scan._replace(name=f"{scan.name} (via the command)")

    def more(self, count: int) -> bytes:
        """Return the next bytes of its stream."""
        self._link.send(wire.JSON, ["more", count])
        if not (data := self._link.receive(wire.BYTES)):
            raise wire.NonsenseError("an empty message")
        return bytes(data)

    def _ask_about(self, hashes: Hashes, *question: Any) -> None:
        for message in of_hashes(hashes):
            self._link.send(*message)
        self._link.send(wire.JSON, question)

    def kins_of(self, names: Hashes) -> Hashes:
        """Return the kins of the rows of these names."""
        self._ask_about(names, "kins")
        data = bytearray()
        while part := self._link.receive(wire.BYTES):
            data += part
            if len(part) % 8 or len(data) > 8 * len(names):
                raise wire.NonsenseError("a message that does not fit its place")
        return np.frombuffer(data, "<u8")

    def fetching(self, hashes: Hashes, most: int | None) -> Iterator[Task]:
        """Have it read the rows of these names or kins."""
        self._ask_about(hashes, "rows", most)
        return iter(())

    def fetched(self) -> list[pa.RecordBatch]:
        """Return those rows."""
        found = []
        while message := self._link.receive(wire.ROWS):
            try:
                for data in pa.ipc.open_stream(message):
                    data.validate(full=True)
                    found.append(data)
            except (pa.ArrowException, OSError):
                raise wire.NonsenseError("a damaged message") from None
        return found

    def stop(self) -> None:
        """It never keeps another thread waiting."""
