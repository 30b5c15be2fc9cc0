"""Finding the rows that two tables do not hold equally often."""

import collections
import dataclasses
import secrets
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Protocol, TypeVar

import numpy as np
from numpy.typing import NDArray

import sparserec as sr
from sparserec._cli.console import terminal
from sparserec._cli.diffs import cells, rules
from sparserec._cli.diffs.rules import Outline, Rule
from sparserec._cli.diffs.table import Table
from sparserec._cli.files.columns import exports
from sparserec._cli.files.reading import listed, quoted
from sparserec._core import reconcile

_T = TypeVar("_T")

# Each request costs a round trip, and up to this share of the stream is asked for in vain.
_FIRST_BYTES, _SHARE, _MOST_BYTES = 2000, 5, 1 << 22

# A row that differs costs about 19 bytes of the stream, and never this many.
_BYTES_A_ROW = 64


class Side(Protocol):
    """A `Table`, or one at the far end of a command."""

    name: str
    rows_read: int

    def stop(self) -> None: ...
    def outline(self) -> list[Outline]: ...
    def summary(self, own: Sequence[Rule], key: bytes) -> tuple[int, int]: ...
    def more(self, count: int) -> bytes: ...
    def rows(self, names: NDArray[np.uint64]) -> Iterator[list[list[str]]]: ...


@dataclasses.dataclass(frozen=True)
class Terms:
    """The options of a comparison. `capacity` is the most rows that may differ."""

    by: tuple[str, ...]
    ignore: tuple[str, ...]
    capacity: int
    verbatim: bool
    typed: bool
    is_concurrent: bool


@dataclasses.dataclass(frozen=True)
class Found:
    """How two tables differ. Each pair is of the first table and the second.

    Attributes:
        columns: Those that were compared, under their names in the first.
        by: The places among them of those that pair the rows.
        own_columns: Those that only one has.
        counts: The number of rows.
        own_rows: The rows that one has more often, once for each extra copy.
    """

    names: tuple[str, str]
    columns: list[str]
    by: list[int]
    own_columns: tuple[list[str], list[str]]
    counts: tuple[int, int]
    own_rows: tuple[list[list[str]], list[list[str]]]


def compared(here: Table, there: Side, terms: Terms) -> Found:
    """Return how two tables differ, or raise: the answer is checked against both."""
    sides, key = (here, there), secrets.token_bytes(16)

    def on_both(what: str, work: Callable[[int], _T]) -> tuple[_T, _T]:
        with terminal.progress(lambda: f"{what}: {here.rows_read + there.rows_read:,} rows"):
            return _together(sides, work) if terms.is_concurrent else (work(0), work(1))

    pairs, own_columns = _matched(*on_both("Opening", lambda s: sides[s].outline()), terms.ignore)
    columns = [first.name for first, _ in pairs]
    if not pairs:
        raise ValueError(f"{here.name} and {there.name} have no column in common to compare")
    by = [_place(name, columns) for name in terms.by]
    first = [_overruled(rule, terms) for rule in rules.settled(pairs)]
    second = [rule._replace(name=pair[1].name) for rule, pair in zip(first, pairs, strict=True)]
    (ours, our_check), (theirs, their_check) = on_both(
        "Reading", lambda s: sides[s].summary((first, second)[s], key)
    )
    names, counts = _reconciled(here, there, abs(theirs - ours), terms.capacity)

    def fetched(side: int) -> tuple[list[list[str]], int]:
        is_own = counts > 0 if side else counts < 0
        return _fetched(sides[side], names[is_own], np.abs(counts[is_own]), key)

    (removed, lost), (added, gained) = on_both("Fetching what differs", fetched)
    if (our_check - lost + gained - their_check) % 2**64 or ours - len(removed) + len(
        added
    ) != theirs:
        raise ValueError("the rows that were found do not account for the difference: run it again")
    return Found(
        (here.name, there.name), columns, by, own_columns, (ours, theirs), (removed, added)
    )


def _together(sides: Sequence[Side], work: Callable[[int], _T]) -> tuple[_T, _T]:
    """Work on both sides at once. The first fault stops the other."""
    with ThreadPoolExecutor(1) as other:
        second = other.submit(work, 1)
        second.add_done_callback(lambda done: sides[0].stop() if done.exception() else None)
        try:
            return work(0), second.result()
        except BaseException:
            if second.done():
                second.result()
            sides[1].stop()
            raise


def _matched(
    first: list[Outline], second: list[Outline], ignore: Sequence[str]
) -> tuple[list[tuple[Outline, Outline]], tuple[list[str], list[str]]]:
    """Return the pairs of columns, and the names of those that only one side has."""
    everything = dict.fromkeys(column.name for column in (*first, *second))
    for name in ignore:
        places = [rules.paired([name], [c.name for c in side])[0] for side in (first, second)]
        if rules.paired([name], list(everything)) == [None]:
            there = listed(map(quoted, everything), most=20)
            raise ValueError(f"neither table has a column {quoted(name)} to ignore, only {there}")
        first, second = (
            [column for place, column in enumerate(side) if place != ignored]
            for side, ignored in zip((first, second), places, strict=True)
        )
    # A file with no rows need not say what its columns are.
    first, second = (
        own or [Outline(c.name, [], None, []) for c in other]
        for own, other in ((first, second), (second, first))
    )
    places = rules.paired([column.name for column in first], [column.name for column in second])
    pairs = [
        (c, second[place]) for c, place in zip(first, places, strict=True) if place is not None
    ]
    return pairs, (
        [column.name for column, place in zip(first, places, strict=True) if place is None],
        [column.name for place, column in enumerate(second) if place not in places],
    )


def _place(name: str, columns: list[str]) -> int:
    if (place := rules.paired([name], columns)[0]) is None:
        there = listed(map(quoted, columns), most=20)
        raise ValueError(f"--by {quoted(name)} is not among the columns that are compared: {there}")
    return place


def _overruled(rule: Rule, terms: Terms) -> Rule:
    if terms.verbatim:
        return rule._replace(kinds=[], nulls=[])
    if terms.typed:
        return rule._replace(kinds=sorted({*rule.kinds, *exports.Speller.of_every_kind().kinds}))
    return rule


def _reconciled(
    here: Table, there: Side, at_least: int, capacity: int
) -> tuple[NDArray[np.uint64], NDArray[np.int64]]:
    """Return the names that differ, and how many more times each is there than here."""
    too_many = ValueError(
        f"more than {capacity:,} rows differ. If a column differs in most rows, leave it out with "
        "--ignore. To list them all, give a larger --capacity"
    )
    if at_least > capacity:
        raise too_many
    receiver = reconcile.Receiver(here.elements(), 0, _BYTES_A_ROW * (capacity + 1000), None)
    # The header comes alone, since equal tables need no more.
    wanted = 1
    try:
        with terminal.progress(lambda: "Comparing"):
            while not receiver.receive(there.more(wanted)):
                wanted = min(_FIRST_BYTES + receiver.sizes()[1] // _SHARE, _MOST_BYTES)
    except sr.CapacityError:
        raise too_many from None
    except sr.FormatError as error:
        raise ValueError(f"{there.name}: {error}") from None
    names, counts = receiver.names()
    if np.abs(counts.astype(float)).sum() > capacity:
        raise too_many
    return names, counts


def _fetched(
    side: Side, names: NDArray[np.uint64], counts: NDArray[np.int64], key: bytes
) -> tuple[list[list[str]], int]:
    """Return the rows of these names, each as often as its count, and the sum that checks them."""
    left, rows, check = dict(zip(names.tolist(), counts.tolist(), strict=True)), [], 0
    for batch in side.rows(names):
        by_count = collections.defaultdict(list)
        for row, name in zip(
            batch, cells.names(cells.columns_of(batch), key)[0].tolist(), strict=True
        ):
            by_count[left.pop(name, 0)].append(row)
        if 0 in by_count:
            break
        for count, own in by_count.items():
            check += count * cells.names(cells.columns_of(own), key)[1]
            rows += own * count
    else:
        if not left:
            return rows, check
    raise ValueError(f"{side.name} gave other rows than it had named. Did it change meanwhile?")
