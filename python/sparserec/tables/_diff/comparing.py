"""A whole comparison: scanning two tables, finding the rows that differ, and pairing those."""

import secrets
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from sparserec._core import tables as _native
from sparserec._io.arrow import arrays
from sparserec._io.notes import Note
from sparserec.tables._counts.exact import MOST_KEYS
from sparserec.tables._diff import finding, scanning, verdict
from sparserec.tables._diff.matching import Matching
from sparserec.tables._diff.naming import MustReadError
from sparserec.tables._diff.plan import ScanPlan
from sparserec.tables._diff.postgres import ServerSide
from sparserec.tables._diff.remote import RemoteSide
from sparserec.tables._diff.side import Side
from sparserec.tables._diff.terms import Terms

# Each takes about a kilobyte until the answer is made.
MOST_ROWS = 2_000_000


class ComparedCells(NamedTuple):
    """A column of the fetched rows: the text of each cell, and its kind, which is 0 for a null."""

    texts: pa.Array
    kinds: NDArray[np.uint16]


class Fetched(NamedTuple):
    """The rows of one side that may differ.

    Attributes:
        data: The rows as the side has them.
        copies: How many each stands for. Only where keys are compared is that more than 1.
        cells: Their columns as they were compared.
    """

    data: list[pa.RecordBatch]
    copies: NDArray[np.int64]
    cells: list[ComparedCells]


class Comparison(NamedTuple):
    """How two tables differ. Each pair is of the first table and the second.

    Attributes:
        names: What messages call the tables.
        counts: Their numbers of rows.
        places: For each change, its place among each side's `rows`, or -1.
        differs: For each change that has both, whether each column differs.
    """

    names: tuple[str, str]
    counts: tuple[int, int]
    matching: Matching
    rows: tuple[Fetched, Fetched]
    places: NDArray[np.int64]
    differs: NDArray[np.bool_]
    notes: list[Note]

    @property
    def columns(self) -> list[str]:
        """The columns that were compared, under their names in the first."""
        return [pair.names[0] for pair in self.matching.pairs]

    @property
    def is_same(self) -> bool:
        """Whether no row and no column differs."""
        if len(self.places):
            return False
        return not any(note.kind in verdict.DIFFERENCES for note in self.notes)


def compared(first: Side, second: Side, terms: Terms) -> Comparison:
    """Return how two tables differ, or raise: the answer is checked against both."""
    sides = (first, second)
    servers = [side for side in sides if isinstance(side, ServerSide)]
    try:
        if servers and isinstance(second, RemoteSide):
            raise MustReadError("the far end of a link does not hash as a server does")
        return _compared(sides, terms)
    except MustReadError as error:
        reason = error.reason
    readers = [side.reader if isinstance(side, ServerSide) else side for side in sides]
    found = _compared(readers, terms)
    remark = "read every row of {tables:and}, since {reason}"
    names = [side.table.name for side in servers]
    found.notes.insert(0, Note("read", remark, tables=names, reason=reason))
    return found


def _compared(sides: Sequence[Side], terms: Terms) -> Comparison:
    key = secrets.token_bytes(16)
    scans, found, naming = scanning.scanned(sides, terms, key)
    plans = found.plans
    capacity = terms.capacity or (MOST_KEYS if terms.keys else MOST_ROWS)
    if not terms.keys and abs(scans[0].rows - scans[1].rows) > capacity:
        raise finding.too_many(capacity, terms)

    find = finding.by_records if naming.fields else finding.by_names
    both = list(map(finding.Scanned, sides, plans, scans))
    differing = find(both, naming, terms, capacity)
    data = [own.data for own in differing]
    copies = [own.copies for own in differing]
    rests = [own.rest for own in differing]
    # Only `data` holds the rows from here on, so that they are freed if it is replaced.
    del differing
    if not terms.keys:
        data = list(map(finding.repeated, data, copies))
        copies = [np.ones(own.sum(), np.int64) for own in copies]

    placed = list(map(ScanPlan.placed, plans, data))
    changes = _native.find_changes(placed, [plan.rules for plan in plans], key)
    places = changes["places"].reshape(-1, 2)
    if not terms.keys and np.count_nonzero(places >= 0) > capacity:
        raise finding.too_many(capacity, terms)
    cells = [
        [ComparedCells(arrays.strings(*texts), kinds) for texts, kinds in side]
        for side in changes["cells"]
    ]
    example = None
    if changes["repeated"] is not None:
        example = _key_of(places[changes["repeated"]], found, cells)
    changed_rows = np.count_nonzero((places >= 0).all(axis=1))
    return Comparison(
        (scans[0].name, scans[1].name),
        (scans[0].rows, scans[1].rows),
        found,
        (Fetched(data[0], copies[0], cells[0]), Fetched(data[1], copies[1], cells[1])),
        places,
        changes["differs"].reshape(changed_rows, len(found.pairs)),
        verdict.notes(found, rests, terms, example),
    )


def _key_of(places: NDArray[np.int64], found: Matching, cells: list[list[ComparedCells]]) -> str:
    """Return the key of one change, given its place among each side's rows, or -1."""
    side = int(places.argmax())
    row = places[side]
    keyed = zip(found.pairs, cells[side], strict=True)
    return ", ".join(own.texts[row].as_py() for pair, own in keyed if pair.asked.is_key)
