"""The columns that one table has shown, over all its files."""

from collections.abc import Sequence
from typing import NamedTuple

import pyarrow as pa

from sparserec._io import request
from sparserec.tables._diff import profiles
from sparserec.tables._diff.profiles import Facts, Profile

# Learning a wide schema is slow, so this many are remembered.
_SCHEMAS_KEPT = 4


class _Placed(NamedTuple):
    """Where a schema has each of the wanted columns, and its other columns."""

    schema: pa.Schema
    wanted: tuple[str, ...]
    places: list[int | None]
    others: dict[str, int]


class KnownColumns:
    """Learns a table's columns from its batches. A name in another letter case is the same column.

    Attributes:
        known: The profile of each.
    """

    def __init__(self) -> None:
        self.known: dict[str, Profile] = {}
        self._schemas: list[tuple[pa.Schema, list[str]]] = []
        self._last = _Placed(pa.schema([]), (), [], {})

    def places(self, data: pa.RecordBatch, wanted: tuple[str, ...]) -> list[int | None]:
        """Learn from a batch, and return where it has each of the wanted columns."""
        last = self._last
        if last.wanted is not wanted or not data.schema.equals(last.schema, check_metadata=True):
            last = self._placed(data.schema, wanted)
            self._last = last
        if not wanted or not data.num_rows:
            return last.places
        for name, place in list(last.others.items()):
            if profiles.is_filled(data.column(place), data.schema.field(place)):
                self.known[name] = self.known[name]._replace(is_filled=True)
                del last.others[name]
        return last.places

    def _placed(self, schema: pa.Schema, wanted: tuple[str, ...]) -> _Placed:
        found = {name: place for place, name in enumerate(self._names(schema))}
        # A later file may have a type that cannot be read. The next plan refuses it by name.
        readable = {name: place for name, place in found.items() if not self.known[name].unread}
        places = [readable.pop(name, None) for name in wanted]
        return _Placed(schema, wanted, places, others=readable)

    def _names(self, schema: pa.Schema) -> list[str]:
        """Return the name that each column of a schema goes by."""
        for own, names in self._schemas:
            if own.equals(schema, check_metadata=True):
                return names
        known = list(self.known)
        written = request.distinct(schema.names)
        found = request.paired(written, known)
        names = [own if at is None else known[at] for own, at in zip(written, found, strict=True)]
        for name, field in zip(names, schema, strict=True):
            new = Profile.of(field)
            self.known[name] = self.known[name].joined(new) if name in self.known else new
        self._schemas = [(schema, names), *self._schemas[: _SCHEMAS_KEPT - 1]]
        return names

    def add(self, names: Sequence[str], facts: Sequence[Sequence[int]]) -> None:
        """Learn what the cells of some columns showed."""
        for name, own in zip(names, facts, strict=True):
            if (old := self.known.get(name)) and tuple(own) != old.facts:
                self.known[name] = old._replace(facts=old.facts.joined(Facts(*own)))
