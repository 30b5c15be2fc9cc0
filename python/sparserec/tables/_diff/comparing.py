"""Finding the rows that two tables do not hold equally often."""

import secrets
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from sparserec._core import CapacityError, FormatError, reconcile
from sparserec._core import tables as _native
from sparserec._io.arrow import arrays, batches
from sparserec._io.notes import InputError, Note, fault
from sparserec.tables import _progress
from sparserec.tables._counts.exact import MOST_KEYS
from sparserec.tables._diff import matching, spools, tasks, verdict
from sparserec.tables._diff.local import LocalSide
from sparserec.tables._diff.matching import Matching
from sparserec.tables._diff.plan import Hashes, Plan, Scan, Side, Use
from sparserec.tables._diff.terms import Terms

# Each takes about a kilobyte until the answer is made.
MOST_ROWS = 2_000_000
# Under a tolerance, rows that may be close are fetched too, and up to this many do not count.
_MOST_CLOSE_ROWS = 10_000_000

# Each request costs a round trip, and up to this share of the stream is asked for in vain.
_FIRST_BYTES = 2000
_SHARE = 5
_MOST_BYTES = 1 << 22

# A row that differs costs about 19 bytes of the stream, and never this many.
_BYTES_A_ROW = 64

# Facts only grow, so plans settle. A side that goes on past this many has no table behind it.
_MOST_PLANS = 100


class Cells(NamedTuple):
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
    cells: list[Cells]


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
        return not len(self.places) and not any(
            note.kind in verdict.DIFFERENCES for note in self.notes
        )


def compared(here: LocalSide, there: Side, terms: Terms) -> Comparison:
    """Return how two tables differ, or raise: the answer is checked against both."""
    sides = (here, there)
    key = secrets.token_bytes(16)
    scans, found = _scanned(sides, terms, key)
    plans = found.plans
    is_tolerant = any(rule.tolerance for rule in plans[0].rules)
    capacity = terms.capacity or (MOST_KEYS if terms.keys else MOST_ROWS)
    most = max(capacity, _MOST_CLOSE_ROWS) if is_tolerant else capacity
    if not terms.keys and abs(scans[0].rows - scans[1].rows) > capacity:
        raise _too_many(capacity, terms)

    _progress.current().start("Comparing")
    names, counts = _reconciled(here, there, scans[1].name, most, terms)
    if (len(names) if terms.keys else np.abs(counts.astype(float)).sum()) > most:
        raise _too_many(most, terms)
    is_own = (counts < 0, counts > 0)
    wanted = [names[own] for own in is_own]
    if is_tolerant:
        wanted = [np.union1d(here.kins_of(wanted[0]), there.kins_of(wanted[1]))] * 2
    _finish(
        "Fetching what differs",
        sides,
        [
            side.fetching(own, most if is_tolerant else None)
            for side, own in zip(sides, wanted, strict=True)
        ],
    )

    data = [side.fetched() for side in sides]
    copies = []
    rests = []
    for side in (0, 1):
        expected = None if is_tolerant else (wanted[side], np.abs(counts[is_own[side]]))
        copies.append(_copies(data[side], plans[side], key, expected, scans[side].name))
        rests.append(_without(scans[side], data[side], copies[side], plans[side], key))
    if (rests[0].rows, rests[0].check) != (rests[1].rows, rests[1].check):
        cause = "the rows that were found do not account for the difference: run it again"
        raise fault(None, "changed", cause)
    if not terms.keys:
        data = [_repeated(own, counts) for own, counts in zip(data, copies, strict=True)]
        copies = [np.ones(own.sum(), np.int64) for own in copies]

    placed = [
        [(own, _places(own, plan)) for own in side] for side, plan in zip(data, plans, strict=True)
    ]
    changes = _native.find_changes(placed, [plan.rules for plan in plans], key)
    places = changes["places"].reshape(-1, 2)
    if not terms.keys and np.count_nonzero(places >= 0) > capacity:
        raise _too_many(capacity, terms)
    cells = [
        [Cells(arrays.strings(*texts), kinds) for texts, kinds in side] for side in changes["cells"]
    ]
    example = None
    if changes["repeated"] is not None:
        side = int(places[changes["repeated"]].argmax())
        row = places[changes["repeated"], side]
        keyed = zip(found.pairs, cells[side], strict=True)
        example = ", ".join(own.texts[row].as_py() for pair, own in keyed if pair.asked.is_key)
    return Comparison(
        (scans[0].name, scans[1].name),
        (scans[0].rows, scans[1].rows),
        found,
        (Fetched(data[0], copies[0], cells[0]), Fetched(data[1], copies[1], cells[1])),
        places,
        changes["differs"].reshape(np.count_nonzero((places >= 0).all(axis=1)), len(found.pairs)),
        verdict.notes(found, rests, terms, example),
    )


def _finish(stage: str, sides: Sequence[Side], streams: list[tasks.Stream]) -> None:
    progress = _progress.current()
    progress.start(stage)

    def counted(stream: tasks.Stream) -> tasks.Stream:
        for task in stream:
            progress.rows = sum(side.rows_read for side in sides)
            yield task

    tasks.finish(list(map(counted, streams)))


def _scanned(sides: Sequence[Side], terms: Terms, key: bytes) -> tuple[list[Scan], Matching]:
    """Scan samples, then the tables, until they show that the plans they were read by are right."""
    expected = tuple(name for name in terms.by if not name.isdecimal())
    keys = tuple(dict.fromkeys(terms.keys))
    label = next(filter(None, terms.headers), "")
    plans: Sequence[Plan] = [Plan(keys, expected, is_verbatim=terms.verbatim, label=label)] * 2
    scans: dict[int, Scan] = {}
    is_sample = True
    stale = [0, 1]
    for _ in range(_MOST_PLANS):
        streams = [sides[side].scanning(plans[side], key, is_sample=is_sample) for side in stale]
        _finish("Opening" if is_sample else "Reading", sides, streams)
        scans |= {side: sides[side].scanned() for side in stale}
        both = [scans[0], scans[1]]
        found = matching.matched(both, plans, terms)
        stale = [side for side in (0, 1) if not found.plans[side].gives_names_of(plans[side])]
        is_final = found.plans[0].opened == plans[0].opened and all(
            scan.has_all_columns for scan in both
        )
        if found.refusal and is_final:
            raise found.refusal
        if not stale and not is_sample:
            return both, found
        if not stale:
            is_sample = False
            stale = [0, 1]
        plans = [found.plans[side] if side in stale else plans[side] for side in (0, 1)]
    raise fault(None, "changed", "the columns of the tables kept changing while they were read")


def _too_many(capacity: int, terms: Terms) -> CapacityError:
    if terms.keys:
        remark = "more than {capacity:,} keys differ. To list them all, give a larger `capacity`"
    else:
        remark = (
            "more than {capacity:,} rows differ. If a column differs in most rows, leave it out "
            "with `ignore`. To list them all, give a larger `capacity`"
        )
    return CapacityError(Note("too many", remark, capacity=capacity))


def _reconciled(
    here: LocalSide, there: Side, name: str, capacity: int, terms: Terms
) -> tuple[Hashes, NDArray[np.int64]]:
    """Return the names that differ, and how many more times each is there than here."""
    if isinstance(there, LocalSide) and (found := spools.difference(here.names, there.names)):
        return found
    most_bytes = min(_BYTES_A_ROW * (capacity + 1000), 2**63)
    receiver = reconcile.Receiver(here.elements(), 0, most_bytes, None)
    # The header comes alone, since equal tables need no more.
    wanted = 1
    try:
        while not receiver.receive(there.more(wanted)):
            wanted = min(_FIRST_BYTES + receiver.sizes()[1] // _SHARE, _MOST_BYTES)
    except CapacityError:
        raise _too_many(capacity, terms) from None
    except FormatError as error:
        raise fault(name, "damaged", "{error}", error=str(error)) from None
    return receiver.names()


def _places(data: pa.RecordBatch, plan: Plan) -> list[int | None]:
    places = {name: place for place, name in enumerate(data.schema.names)}
    return list(map(places.get, plan.columns))


def _copies(
    data: list[pa.RecordBatch],
    plan: Plan,
    key: bytes,
    expected: tuple[Hashes, NDArray[np.int64]] | None,
    name: str,
) -> NDArray[np.int64]:
    """Return how many rows each fetched one stands for, from the counts of the names asked for."""
    if expected is None:
        return np.ones(sum(own.num_rows for own in data), np.int64)
    wanted, counts = expected
    namer = _native.Namer(plan.rules, key)
    named = (namer.add(own, _places(own, plan), None)[0] for own in data)
    names = np.concatenate([np.zeros(0, np.uint64), *named])
    order = np.argsort(wanted)
    if not np.array_equal(np.sort(names), wanted[order]):
        cause = "{name} gave other rows than it had named. Did it change meanwhile?"
        raise InputError(Note("changed", cause, name=name))
    return counts[order][wanted[order].searchsorted(names)]


def _split(data: list[pa.RecordBatch], copies: NDArray[np.int64]) -> list[NDArray[np.int64]]:
    return np.split(copies, np.cumsum([own.num_rows for own in data], dtype=int))[:-1]


def _without(
    scan: Scan, data: list[pa.RecordBatch], copies: NDArray[np.int64], plan: Plan, key: bytes
) -> Scan:
    """Return what a scan would have found without the fetched rows: in the shared ones."""
    namer = _native.Namer(plan.rules, key)
    for own, weights in zip(data, _split(data, copies), strict=True):
        namer.add(own, _places(own, plan), weights.astype(np.uint64))
    check, _, uses = namer.summary()
    fetched = {use[:2]: Use(*use) for use in uses}
    left = []
    for use in scan.uses:
        gone = fetched.get(use[:2], Use(0, 0, 0, 0, ""))
        left.append(
            use._replace(cells=use.cells - gone.cells, trace=(use.trace - gone.trace) % 2**64)
        )
    rows = scan.rows - int(copies.sum())
    return scan._replace(rows=rows, check=(scan.check - check) % 2**64, uses=tuple(left))


def _repeated(data: list[pa.RecordBatch], copies: NDArray[np.int64]) -> list[pa.RecordBatch]:
    found = []
    for own, counts in zip(data, _split(data, copies), strict=True):
        rows = np.repeat(np.arange(own.num_rows), counts)
        found.append(own if len(rows) == own.num_rows else batches.taken(own, rows))
    return found
