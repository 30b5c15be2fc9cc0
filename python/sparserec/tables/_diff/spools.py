"""Hashes of every row, which wait in temporary files so that memory does not grow with a table."""

import tempfile
import threading
from collections.abc import Callable, Iterator

import numpy as np
from numpy.typing import NDArray

from sparserec.tables._diff.plan import Hashes

_IN_MEMORY = 8 << 20
_AT_ONCE = 1 << 16

# The sums of so many first bits fit the second-level cache.
_SUMMED_BITS = 16
_MOST_CANDIDATES = 1 << 20

# Keys are sorted in runs of this many, and read back by their first bits.
_RUN = 1 << 20
_BITS = 12


class Spool:
    """A hash for each row. Any thread may write any part of it.

    Attributes:
        count: The number of rows.
    """

    def __init__(self, tick: Callable[[], None]) -> None:
        self.count = 0
        self._tick = tick
        self._file = tempfile.SpooledTemporaryFile(_IN_MEMORY)  # noqa: SIM115
        self._lock = threading.Lock()

    def close(self) -> None:
        """Drop the hashes."""
        self._file.close()

    def write(self, start: int, hashes: Hashes) -> None:
        """Keep the hashes of the rows from `start` on."""
        with self._lock:
            self._file.seek(8 * start)
            self._file.write(hashes.data)
            self.count = max(self.count, start + len(hashes))

    def read(self, start: int, end: int) -> Hashes:
        """Return those of some rows."""
        self._tick()
        with self._lock:
            self._file.seek(8 * start)
            return np.frombuffer(self._file.read(8 * (end - start)), np.uint64)

    def parts(self) -> Iterator[Hashes]:
        """Yield all the hashes, a few at a time."""
        for start in range(0, self.count, _AT_ONCE):
            yield self.read(start, min(start + _AT_ONCE, self.count))

    def find(self, hashes: Hashes) -> Iterator[tuple[NDArray[np.intp], Hashes]]:
        """Yield the rows with any of these hashes, in order and a few at a time, with theirs."""
        known = np.sort(hashes)
        if not len(known):
            return
        # Hashes are random, so their top bits rule out most rows at one look.
        top_bits = max(16, (8 * len(known)).bit_length())
        shift = np.uint64(64 - top_bits)
        may_be = np.zeros(1 << top_bits, bool)
        may_be[known >> shift] = True
        for number, own in enumerate(self.parts()):
            rows = np.flatnonzero(may_be[(own >> shift).view(np.int64)])
            # A hash past the last known one wraps round to the first, which it does not equal.
            nearest = np.searchsorted(known, own[rows]) % len(known)
            rows = rows[known[nearest] == own[rows]]
            yield number * _AT_ONCE + rows, own[rows]

    def first_rows(self, hashes: Hashes) -> NDArray[np.intp]:
        """Return the first row that has each of these hashes, in order."""
        known = np.sort(hashes)
        first = np.full(len(known), self.count)
        for rows, own in self.find(known):
            np.minimum.at(first, np.searchsorted(known, own), rows)
        return np.sort(first[first < self.count])

    def at(self, rows: NDArray[np.intp]) -> Hashes:
        """Return the hashes of some rows, which are in order."""
        found = [np.zeros(0, np.uint64)]
        for start in np.unique(rows - rows % _AT_ONCE).tolist():
            own = rows[rows.searchsorted(start) : rows.searchsorted(start + _AT_ONCE)]
            found.append(self.read(start, int(own[-1]) + 1)[own - start])
        return np.concatenate(found)


def difference(first: Spool, second: Spool) -> tuple[Hashes, NDArray[np.int64]] | None:
    """Return the hashes that two spools do not hold equally often, and the second's excess.

    Only those whose first bits have unequal sums are looked at. It gives up if they are too many,
    and the stream of a reconciliation then does it in less memory.
    """
    shift = np.uint64(64 - _SUMMED_BITS)
    sums = np.zeros(1 << _SUMMED_BITS, np.uint64)
    for spool in (first, second):
        # This takes the first's hashes from the second's.
        np.negative(sums, sums)
        for hashes in spool.parts():
            np.add.at(sums, (hashes >> shift).view(np.int64), hashes)
    is_unequal = sums != 0
    if is_unequal.mean() * (first.count + second.count) > _MOST_CANDIDATES:
        return None
    found = [np.zeros(0, np.uint64)]
    counts = [np.zeros(0, np.int64)]
    for sign, spool in ((-1, first), (1, second)):
        if not is_unequal.any():
            break
        for hashes in spool.parts():
            is_candidate = is_unequal[(hashes >> shift).view(np.int64)]
            own, copies = np.unique(hashes[is_candidate], return_counts=True)
            found.append(own)
            counts.append(sign * copies)
    names, places = np.unique(np.concatenate(found), return_inverse=True)
    net = np.zeros(len(names), np.int64)
    np.add.at(net, places, np.concatenate(counts))
    return names[net != 0], net[net != 0]


class Repeats:
    """Counts the keys that more than one row has, by sorting their hashes in runs."""

    def __init__(self, tick: Callable[[], None]) -> None:
        self._spool = Spool(tick)
        self._lock = threading.Lock()
        self._waiting: list[Hashes] = []
        self._written = 0
        # For each run, where its hashes of each first bits start in the spool.
        self._starts: list[NDArray[np.intp]] = []

    def close(self) -> None:
        """Drop the hashes."""
        self._spool.close()

    def add(self, keys: Hashes, *, is_last: bool = False) -> None:
        """Take the keys of some rows. They wait until there is a run of them."""
        with self._lock:
            self._waiting.append(keys)
            count = sum(map(len, self._waiting))
            least = 1 if is_last else _RUN
            if count < least:
                return
            waiting = self._waiting
            start = self._written
            self._waiting = []
            self._written += count
        run = np.concatenate(waiting)
        run.sort()
        self._spool.write(start, run)
        bounds = np.arange(1 << _BITS, dtype=np.uint64) << np.uint64(64 - _BITS)
        self._starts.append(start + np.append(run.searchsorted(bounds), count))

    def counts(self) -> tuple[int, int]:
        """Return how many keys repeat, and how many rows have them."""
        self.add(np.zeros(0, np.uint64), is_last=True)
        if not self._starts:
            return 0, 0
        step = max(1, (1 << _BITS) // len(self._starts))
        keys = 0
        rows = 0
        for first in range(0, 1 << _BITS, step):
            last = min(first + step, 1 << _BITS)
            parts = (self._spool.read(starts[first], starts[last]) for starts in self._starts)
            # One key may be in most rows, so each run gives at most two copies of it.
            kept = []
            for part in parts:
                is_third = part[2:] == part[:-2]
                rows += int(np.count_nonzero(is_third))
                if is_third.any():
                    part = np.delete(part, np.flatnonzero(is_third) + 2)
                kept.append(part)
            own = np.concatenate(kept)
            own.sort()
            again = own[1:][own[1:] == own[:-1]]
            keys += len(np.unique(again))
            rows += len(again)
        return keys, keys + rows
