"""The options of a comparison."""

import dataclasses
from collections.abc import Mapping
from decimal import Decimal

from sparserec import _arguments
from sparserec._io.notes import fault
from sparserec.tables import _sources


@dataclasses.dataclass(frozen=True)
class Terms:
    """The arguments of `diff`, as text.

    Attributes:
        tolerances: Each column with its tolerance. ``None`` stands for any other column of numbers.
        keys: The only columns to compare, by name or number in each file. An empty one stands for
            the only column, or for whole lines.
        shows_writing: Whether numbers that both sides write alike are shown as they are written.
        headers: Those of the two only columns, where they are compared whatever their names.
    """

    by: tuple[str, ...] = ()
    ignore: tuple[str, ...] = ()
    rename: tuple[tuple[str, str], ...] = ()
    tolerances: tuple[tuple[str | None, str], ...] = ()
    ignore_case: tuple[str, ...] = ()
    trim: tuple[str, ...] = ()
    assume_utc: bool = False
    keys: tuple[str, ...] = ()
    verbatim: bool = False
    typed: bool = False
    capacity: int | None = None
    shows_writing: bool = False
    headers: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        _sources.check_spelling(verbatim=self.verbatim, typed=self.typed)
        if self.keys and (self.by or self.ignore or self.rename or self.tolerances):
            cause = "`key` compares one column of two tables. For whole rows, leave it out"
            raise fault(None, "option", cause)

    @property
    def named(self) -> dict[str, tuple[str, ...]]:
        """The columns that each option names."""
        return {
            "by": self.by,
            "ignore": self.ignore,
            "rename": tuple(name for pair in self.rename for name in pair),
            "tolerance": tuple(name for name, _ in self.tolerances if name is not None),
            "ignore_case": self.ignore_case,
            "trim": self.trim,
        }


def tolerances_of(given: object) -> tuple[tuple[str | None, str], ...]:
    """Check a tolerance, or one for each of some columns. Each becomes the decimal it prints."""
    if given is None:
        return ()
    amounts = given.items() if isinstance(given, Mapping) else [(None, given)]
    found = []
    for name, amount in amounts:
        number = float(amount) if isinstance(amount, Decimal) else amount
        size = _arguments.magnitude(number, "tolerance")
        found.append((None if name is None else str(name), repr(size)))
    return tuple(found)
