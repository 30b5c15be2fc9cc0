"""What a side is asked, and what it answers. Both can be written as JSON."""

from collections.abc import Callable, Iterator
from typing import NamedTuple, Protocol

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from sparserec.tables._diff.profiles import Profile
from sparserec.tables._diff.rules import Rule

Hashes = NDArray[np.uint64]

# A piece of work that any thread may do. Taking the next from its iterator is work too.
Task = Callable[[], None]


class Plan(NamedTuple):
    """How one side reads its rows.

    Attributes:
        keys: As in `Terms`.
        expected: Names that a header is likely to have.
        skipped: Columns that need not be read.
        opened: Columns of objects, whose fields are columns of their own.
        columns: Those that are compared, under this side's names.
        rules: The rule of each.
        is_verbatim: Whether cells keep their spaces even under a padded header.
        label: What the only column is called, where it is compared whatever its name.
    """

    keys: tuple[str, ...] = ()
    expected: tuple[str, ...] = ()
    skipped: tuple[str, ...] = ()
    opened: tuple[str, ...] = ()
    columns: tuple[str, ...] = ()
    rules: tuple[Rule, ...] = ()
    is_verbatim: bool = False
    label: str = ""

    def gives_names_of(self, other: "Plan") -> bool:
        """Whether it names rows as another plan does. How they are shown does not matter."""
        if (self.opened, self.columns) != (other.opened, other.columns):
            return False
        pairs = zip(self.rules, other.rules, strict=True)
        return all(a == b or a == b._replace(shows_writing=a.shows_writing) for a, b in pairs)


class Use(NamedTuple):
    """How often a leniency was used on a column. The core's `tables/names.rs` defines a trace."""

    column: int
    leniency: int
    cells: int
    trace: int
    example: str


class Scan(NamedTuple):
    """What a side found.

    Attributes:
        name: What messages call the table.
        check: A sum that checks all its rows.
        columns: Every column that it has seen, with its profile.
        has_all_columns: Whether no later row can have another.
        repeats: How many keys more than one row has, and how many rows have those.
        notes: The kind and the text of each note of its readers.
    """

    name: str
    rows: int
    check: int
    columns: tuple[tuple[str, Profile], ...]
    has_all_columns: bool
    uses: tuple[Use, ...]
    repeats: tuple[int, int]
    notes: tuple[tuple[str, str], ...]


class Side(Protocol):
    """A table here, or at the far end of a link.

    Long work starts with a call that gives its tasks, so that both sides can work at once. The next
    call gives its result.
    """

    rows_read: int

    def scanning(self, plan: Plan, key: bytes, *, is_sample: bool) -> Iterator[Task]:
        """Name every row, or only a few of the first."""

    def scanned(self) -> Scan:
        """Return what that found."""

    def more(self, count: int) -> bytes:
        """Return at least `count` more bytes of the stream that describes the names."""

    def kins_of(self, names: Hashes) -> Hashes:
        """Return the kins of the rows of these names."""

    def fetching(self, hashes: Hashes, most: int | None) -> Iterator[Task]:
        """Read one row of each name. With `most`, read every row of these kins, if no more."""

    def fetched(self) -> list[pa.RecordBatch]:
        """Return those rows, in the plan's columns."""
