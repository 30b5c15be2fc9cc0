"""How both sides of one comparison hash their rows."""

from typing import NamedTuple

from sparserec._core import tables as _native
from sparserec._io.databases.postgres.columns import NUMBERS
from sparserec._io.notes import Note
from sparserec.tables._diff.plan import ScanPlan


class Field(NamedTuple):
    """How PostgreSQL hashes a column. The core's `tables/postgres/recorder.rs` says more."""

    type: str
    weight: int = 0


class Naming(NamedTuple):
    """What gives a row its name.

    Attributes:
        key: The secret of this comparison.
        fields: One for each column, if a server hashes one side. The other must then hash alike.
        lines: The size of the first table of `summing`, if a side needs one.
        is_surveyed: Whether the rules may depend on what a server's cells hold.
    """

    key: bytes
    fields: tuple[Field, ...] = ()
    lines: int = 0
    is_surveyed: bool = False

    def recorder(self, plan: ScanPlan) -> _native.Recorder:
        """Return what hashes rows as the server does."""
        fields = [(NUMBERS[field.type], field.weight) for field in self.fields]
        return _native.Recorder(plan.rules, fields, self.key)


class MustReadError(Exception):
    """A server cannot find the difference where it lies, so its rows must all be read."""

    def __init__(self, template: str, **fields: object) -> None:
        self.reason = Note("read", template, **fields)
        super().__init__(self.reason)
