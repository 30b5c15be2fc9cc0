"""What a side is asked, and what it answers. Both can be written as JSON."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from sparserec.tables._diff.profiles import Profile
from sparserec.tables._diff.rules import ColumnRule

Hashes = NDArray[np.uint64]

# A batch, and where it has each column of a plan.
Placed = tuple[pa.RecordBatch, list[int | None]]

# A piece of work that any thread may do. Taking the next from its iterator is work too.
Task = Callable[[], None]


class ScanPlan(NamedTuple):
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
    rules: tuple[ColumnRule, ...] = ()
    is_verbatim: bool = False
    label: str = ""

    @property
    def is_tolerant(self) -> bool:
        """Whether any column has a tolerance."""
        return any(rule.tolerance for rule in self.rules)

    def places(self, data: pa.RecordBatch) -> list[int | None]:
        """Return where some fetched rows have each of its columns."""
        places = {name: place for place, name in enumerate(data.schema.names)}
        return list(map(places.get, self.columns))

    def placed(self, data: list[pa.RecordBatch]) -> list[Placed]:
        """Return each batch of some fetched rows with its `places`."""
        return [(own, self.places(own)) for own in data]

    def gives_names_of(self, other: "ScanPlan") -> bool:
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

    @property
    def subject(self) -> tuple[int, int]:
        """Its column and its leniency. A scan has one use for each such pair."""
        return self.column, self.leniency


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
