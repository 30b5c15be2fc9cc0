"""Finding and fetching the rows that two scanned tables do not hold equally often."""

from collections.abc import Sequence
from typing import NamedTuple, cast

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from sparserec._core import CapacityError, FormatError, reconcile
from sparserec._core import tables as _native
from sparserec._io.arrow import batches
from sparserec._io.notes import InputError, Note, fault
from sparserec.tables import _progress
from sparserec.tables._diff import scanning, spools, summing
from sparserec.tables._diff.local import LocalSide
from sparserec.tables._diff.naming import MustReadError, Naming
from sparserec.tables._diff.plan import Hashes, Scan, ScanPlan, Use
from sparserec.tables._diff.postgres import ServerSide
from sparserec.tables._diff.side import Kindred, Side, Streaming
from sparserec.tables._diff.terms import Terms

Counts = NDArray[np.int64]

# Under a tolerance, rows that may be close are fetched too, and up to this many do not count.
_MOST_CLOSE_ROWS = 10_000_000

# Each request costs a round trip, and up to this share of the stream is asked for in vain.
_FIRST_BYTES = 2000
_SHARE = 5
_MOST_BYTES = 1 << 22

# A row that differs costs about 19 bytes of the stream, and never this many.
_BYTES_A_ROW = 64

# If more than one row in this many differs, reading a server's table costs less than more sums.
_ROWS_A_NAME = 8
_MOST_NAMES_OF_SERVERS = 1_000_000


class Scanned(NamedTuple):
    """A side, the plan that it was last scanned by, and what that found."""

    side: Side
    plan: ScanPlan
    scan: Scan


class FoundRows(NamedTuple):
    """The rows of one side that may differ.

    Attributes:
        copies: How many rows each stands for.
        rest: What a scan would have found in the other rows, which both tables have.
    """

    data: list[pa.RecordBatch]
    copies: Counts
    rest: Scan


def too_many(capacity: int, terms: Terms) -> CapacityError:
    """Return the error for a difference that is too large to list."""
    if terms.keys:
        remark = "more than {capacity:,} keys differ. To list them all, give a larger `capacity`"
    else:
        remark = (
            "more than {capacity:,} rows differ, where a changed row counts twice. If a column "
            "differs in most rows, leave it out with `ignore`. To list them all, give a larger "
            "`capacity`"
        )
    return CapacityError(Note("too many", remark, capacity=capacity))


def by_names(
    both: Sequence[Scanned], naming: Naming, terms: Terms, capacity: int
) -> list[FoundRows]:
    """Return the rows of each side, where rows of one name are equal or close and no others are."""
    sides = [own.side for own in both]
    is_tolerant = both[0].plan.is_tolerant
    most = _most(both[0].plan, capacity)
    _progress.current().start("Comparing")
    if naming.lines:
        summed = cast("list[summing.Summed]", sides)
        difference = summing.difference(summed, naming.lines, most, trusts_estimate=False)
    else:
        difference = _streamed(both, most)
    if difference is None:
        raise too_many(most, terms)
    differing, excess = difference
    if _size(excess, terms) > most:
        raise too_many(most, terms)
    wanted = _of_each_side(differing, excess)

    asked = [names for names, _ in wanted]
    if is_tolerant:
        first, second = cast("list[Kindred]", sides)
        kins = np.union1d(first.kins_of(asked[0]), second.kins_of(asked[1]))
        asked = [kins, kins]
    _fetch(sides, asked, most if is_tolerant else None)

    found = []
    for (side, plan, scan), own in zip(both, wanted, strict=True):
        data = side.fetched()
        copies: Counts | None
        if is_tolerant:
            copies = np.ones(sum(batch.num_rows for batch in data), np.int64)
        else:
            copies = _copies(_names(data, plan, naming.key), *own)
        if copies is None:
            cause = "{name} gave other rows than it had named. Did it change meanwhile?"
            raise InputError(Note("changed", cause, name=scan.name))
        found.append(FoundRows(data, copies, _without(scan, data, copies, plan, naming.key)))
    if len({(own.rest.rows, own.rest.check) for own in found}) > 1:
        cause = "the rows that were found do not account for the difference: run it again"
        raise fault(None, "changed", cause)
    return found


def by_records(
    both: Sequence[Scanned], naming: Naming, terms: Terms, capacity: int
) -> list[FoundRows]:
    """Return the rows of each side, where a server hashes. Rows of two names may be equal then."""
    _progress.current().start("Comparing")
    rows = sum(own.scan.rows for own in both)
    most = min(rows // _ROWS_A_NAME, _MOST_NAMES_OF_SERVERS)
    summed = cast("list[summing.Summed]", [own.side for own in both])
    difference = summing.difference(summed, naming.lines, most, trusts_estimate=True)
    if difference is None:
        raise MustReadError("so many rows differ that sums would save little")
    wanted = _of_each_side(*difference)
    _fetch_or_guess(both, [names for names, _ in wanted])

    fetched = _checked(both, wanted, naming)
    found = []
    net = _net(both, fetched, naming.key)
    for own, (data, copies, scan), left in zip(both, fetched, net, strict=True):
        if isinstance(own.side, ServerSide):
            _, uses = _summary(data, copies, own.plan, naming.key)
            scan = _with_uses(scan, uses)
        rest = _without(scan, data, left, own.plan, naming.key)
        rows_left = repeated(data, np.minimum(left, 1))
        found.append(FoundRows(rows_left, left[left > 0], rest))
    most = _most(both[0].plan, capacity)
    if sum(_size(own.copies, terms) for own in found) > most:
        raise too_many(most, terms)
    return found


def _checked(
    both: Sequence[Scanned], wanted: list[tuple[Hashes, Counts]], naming: Naming
) -> list[FoundRows]:
    """Return the fetched rows, if the tables have one count and one check without them."""
    every = [own.side.fetched() for own in both]
    found = []
    rests = set()
    for (side, plan, scan), data, asked in zip(both, every, wanted, strict=True):
        if isinstance(side, ServerSide):
            names, checks = side.hashes()
        else:
            names, checks = _hashes(data, plan, naming)
        copies = _copies(names, *asked)
        if copies is None:
            raise MustReadError("{name} gave other rows than it had summed", name=scan.name)
        fetched_check = int((checks * copies.astype(np.uint64)).sum())
        rest_rows = scan.rows - int(copies.sum())
        rest_check = (scan.check - fetched_check) % 2**64
        rests.add((rest_rows, rest_check))
        found.append(FoundRows(data, copies, scan))
    if len(rests) > 1:
        raise MustReadError("the rows that were found did not account for the sums")
    return found


def _most(plan: ScanPlan, capacity: int) -> int:
    """Return how many rows may be fetched."""
    return max(capacity, _MOST_CLOSE_ROWS) if plan.is_tolerant else capacity


def _size(counts: Counts, terms: Terms) -> float:
    """Return how many lines an answer would have."""
    return len(counts) if terms.keys else float(np.abs(counts.astype(float)).sum())


def _of_each_side(names: Hashes, counts: Counts) -> list[tuple[Hashes, Counts]]:
    return [(names[is_own], np.abs(counts[is_own])) for is_own in (counts < 0, counts > 0)]


def _streamed(both: Sequence[Scanned], most: int) -> tuple[Hashes, Counts] | None:
    """Return the names that differ and the second's excess of each, unless they are too many."""
    here = cast("LocalSide", both[0].side)
    there = cast("Streaming", both[1].side)
    if isinstance(there, LocalSide) and (found := spools.difference(here.names, there.names)):
        return found
    most_bytes = min(_BYTES_A_ROW * (most + 1000), 2**63)
    receiver = reconcile.Receiver(here.elements(), 0, most_bytes, None)
    # The header comes alone, since equal tables need no more.
    wanted = 1
    try:
        while not receiver.receive(there.more(wanted)):
            _, received = receiver.sizes()
            wanted = min(_FIRST_BYTES + received // _SHARE, _MOST_BYTES)
    except CapacityError:
        return None
    except FormatError as error:
        raise fault(both[1].scan.name, "damaged", "{error}", error=str(error)) from None
    return receiver.names()


def _fetch(sides: Sequence[Side], asked: Sequence[Hashes], most: int | None) -> None:
    streams = [side.fetching(own, most) for side, own in zip(sides, asked, strict=True)]
    scanning.finish("Fetching what differs", sides, streams)


def _fetch_or_guess(both: Sequence[Scanned], asked: list[Hashes]) -> None:
    """Fetch both sides' rows at once, unless a server's may follow from the other's."""
    for own in (1, 0):
        server = both[own].side
        other = both[1 - own]
        if isinstance(server, ServerSide) and server.may_guess(min(map(len, asked))):
            _fetch([other.side], [asked[1 - own]], None)
            known = other.plan.placed(other.side.fetched())
            _fetch([server], [server.guess(asked[own], other.plan, known)], None)
            return
    _fetch([own.side for own in both], asked, None)


def _names(data: list[pa.RecordBatch], plan: ScanPlan, key: bytes) -> Hashes:
    namer = _native.Namer(plan.rules, key)
    named = (namer.add(own, plan.places(own), None)[0] for own in data)
    return np.concatenate([np.zeros(0, np.uint64), *named])


def _hashes(data: list[pa.RecordBatch], plan: ScanPlan, naming: Naming) -> tuple[Hashes, Hashes]:
    """Return the names and the checks that a server would give some rows."""
    recorder = naming.recorder(plan)
    none = np.zeros(0, np.uint64)
    found = [(none, none), *(recorder.hashes(own, plan.places(own)) for own in data)]
    names, checks = zip(*found, strict=True)
    return np.concatenate(names), np.concatenate(checks)


def _copies(names: Hashes, wanted: Hashes, counts: Counts) -> Counts | None:
    """Return the count of each fetched name, if those are the ones that were asked for."""
    order = np.argsort(wanted)
    if not np.array_equal(np.sort(names), wanted[order]):
        return None
    return counts[order][wanted[order].searchsorted(names)]


def _net(both: Sequence[Scanned], fetched: Sequence[FoundRows], key: bytes) -> list[Counts]:
    """Return the copies of each row that are left when equal rows of the two sides cancel."""
    names = []
    for own, found in zip(both, fetched, strict=True):
        rules = tuple(rule._replace(tolerance="") for rule in own.plan.rules)
        names.append(_names(found.data, own.plan._replace(rules=rules), key))
    distinct = np.unique(np.concatenate(names))
    excess = np.zeros(len(distinct), np.int64)
    np.subtract.at(excess, distinct.searchsorted(names[0]), fetched[0].copies)
    np.add.at(excess, distinct.searchsorted(names[1]), fetched[1].copies)
    left = []
    for sign, hashes in zip((-1, 1), names, strict=True):
        # The first row of a name stands for all.
        present, firsts = np.unique(hashes, return_index=True)
        copies = np.zeros(len(hashes), np.int64)
        copies[firsts] = np.maximum(sign * excess[distinct.searchsorted(present)], 0)
        left.append(copies)
    return left


def _split(data: list[pa.RecordBatch], copies: Counts) -> list[Counts]:
    """Return the copies of the rows of each batch."""
    ends = np.cumsum([own.num_rows for own in data], dtype=int)
    return np.split(copies, ends)[:-1]


def _summary(
    data: list[pa.RecordBatch], copies: Counts, plan: ScanPlan, key: bytes
) -> tuple[int, list[Use]]:
    """Return the check of some rows, and the leniencies that they use."""
    namer = _native.Namer(plan.rules, key)
    for own, weights in zip(data, _split(data, copies), strict=True):
        namer.add(own, plan.places(own), weights.astype(np.uint64))
    check, _, uses = namer.summary()
    return check, [Use(*use) for use in uses]


def _with_uses(scan: Scan, uses: list[Use]) -> Scan:
    """Add the leniencies that a server does not count. Only its fetched rows can have used them."""
    counted = {use.subject for use in scan.uses}
    uncounted = [use for use in uses if use.subject not in counted]
    return scan._replace(uses=(*scan.uses, *uncounted))


def _without(
    scan: Scan, data: list[pa.RecordBatch], copies: Counts, plan: ScanPlan, key: bytes
) -> Scan:
    """Return what a scan would have found without some rows."""
    check, uses = _summary(data, copies, plan, key)
    fetched = {use.subject: use for use in uses}
    left = []
    for use in scan.uses:
        gone = fetched.get(use.subject, Use(0, 0, 0, 0, ""))
        cells = max(use.cells - gone.cells, 0)
        left.append(use._replace(cells=cells, trace=(use.trace - gone.trace) % 2**64))
    rows = scan.rows - int(copies.sum())
    return scan._replace(rows=rows, check=(scan.check - check) % 2**64, uses=tuple(left))


def repeated(data: list[pa.RecordBatch], copies: Counts) -> list[pa.RecordBatch]:
    """Return each row so many times."""
    found = []
    for own, counts in zip(data, _split(data, copies), strict=True):
        rows = np.repeat(np.arange(own.num_rows), counts)
        found.append(own if (counts == 1).all() else batches.taken(own, rows))
    return found
