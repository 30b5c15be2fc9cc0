"""Which columns are wanted. A name is looked up once, and then a column goes by its place."""

import dataclasses
from collections.abc import Sequence

from sparserec._io import text
from sparserec._io.notes import fault


@dataclasses.dataclass(frozen=True)
class Request:
    """The columns to read.

    Attributes:
        names: The header or the number of each. An empty one stands for the only column, or for
            whole lines. With no names, it is every column.
        is_exact: Whether cells are for a comparison. They then keep their spaces and a mark of
            their quotes, and a row of empty cells is a row.
        skipped: The names of columns that are left out of every column.
        expected: Names that the header is likely to have.
        supplied: Those of `names` that a file may lack, since its folder gives them.
        may_unpad: Whether exact cells lose their spaces after all, if the header is padded too.
    """

    names: tuple[str, ...] = ()
    is_exact: bool = False
    skipped: frozenset[str] = frozenset()
    expected: tuple[str, ...] = ()
    supplied: frozenset[str] = frozenset()
    may_unpad: bool = True

    @property
    def is_for_lines(self) -> bool:
        """Whether it names no column, and wants only one."""
        return self.names == ("",)

    @property
    def words(self) -> list[str]:
        """The names that a header must have."""
        return [n for n in self.names if n and not n.isdecimal() and n not in self.supplied]

    def columns(self, where: str, header: Sequence[str]) -> list[tuple[str, int]]:
        """Return the name that each wanted column goes by, and its place in a file's `header`."""
        if not self.names:
            named = zip(distinct(header), range(len(header)), strict=True)
            return [(name, place) for name, place in named if name not in self.skipped]
        own = [name for name in self.names if name not in self.supplied or matches(header, name)]
        return [(name, place_of(where, header, name)) for name in own]


def matches(names: Sequence[str], wanted: str) -> list[int]:
    """Return where `wanted` is among names: exactly, or else but for case and spaces."""
    exact = [place for place, name in enumerate(names) if name == wanted]
    if exact:
        return exact
    return [place for place, name in enumerate(names) if text.fold(name) == text.fold(wanted)]


def paired(wanted: Sequence[str], names: Sequence[str]) -> list[int | None]:
    """Return where each wanted name is among distinct `names`, as `matches` has it, once each."""
    exact = {name: place for place, name in enumerate(names)}
    taken = set(wanted)
    near = {text.fold(name): place for name, place in exact.items() if name not in taken}
    return [exact[name] if name in exact else near.pop(text.fold(name), None) for name in wanted]


def distinct(header: Sequence[str]) -> list[str]:
    """Name the columns that have no name by their numbers, and tell repeated ones apart."""
    names: dict[str, None] = {}
    written = set(header)
    for number, own in enumerate(header, 1):
        stem = own or str(number)
        name = stem
        copy = 1
        while name in names or (name != own and name in written):
            copy += 1
            name = f"{stem} ({copy})"
        names[name] = None
    return list(names)


def place_of(where: str, names: Sequence[str], wanted: str) -> int:
    """Return the place of the column with this name, or else this number, or the only one."""
    shown = [name for name in names if name]
    if not wanted:
        if len(names) == 1:
            return 0
        cause = "say which column to read with `key`. It has {columns:names}"
        raise fault(where, "many columns", cause, columns=shown or distinct(names))
    found = matches(names, wanted)
    if len(found) > 1:
        cause = "several columns are called {name:quoted}: give {numbers:or}"
        raise fault(where, "repeated name", cause, name=wanted, numbers=[p + 1 for p in found])
    if found:
        return found[0]
    if wanted.isdecimal() and 1 <= int(wanted) <= len(names):
        return int(wanted) - 1
    there = "only {columns:names}" if shown else "only {count:#column}, from 1"
    cause = "it has no column {name:quoted}, " + there
    raise fault(where, "no column", cause, name=wanted, columns=shown, count=len(names))
