"""Fields of JSON Lines, which stay JSON. A name such as ``user.id`` reaches into nested objects."""

import functools
from collections.abc import Iterable, Iterator

import numpy as np
import pyarrow as pa

from sparserec._core import tables as _native
from sparserec._io import text
from sparserec._io.arrow import arrays, batches, forms, kernels, lines
from sparserec._io.arrow.batches import Batch, Cursor
from sparserec._io.notes import Note, fault
from sparserec._io.reading import Log
from sparserec._io.request import Request, matches
from sparserec._io.source import Source

# How far down the fields are listed, for a column that is wanted by its number.
_DEEPEST = 8


def read(
    source: Source, blocks: Iterable[bytes], request: Request, log: Log, cursor: Cursor
) -> Iterator[Batch]:
    """Yield the wanted fields. Any field may first appear in any row."""
    lookup = _Lookup(source.name, request)
    for line, block in text.numbered(blocks):
        if cursor.skip(line):
            continue
        batch, records = _objects(lines.whole(source, line, block), request, log)
        rows = batch.data.num_rows
        if request.names:
            named = lookup.columns(records) if rows else []
        else:
            places = request.columns(source.name, records.names())
            named = [(name, arrays.binary(*records.column(place))) for name, place in places]
        cursor.remember(line, rows)
        if rows:
            yield batch._replace(data=record_batch(named, rows, forms.RECORD))
    if cursor.wanted is None:
        lookup.refuse_unseen()


def record_batch(named: list[tuple[str, pa.Array]], rows: int, hint: str) -> pa.RecordBatch:
    """Return a batch of columns of JSON."""
    fields = [forms.field(name, forms.JSON, hint) for name, _ in named]
    return batches.record_batch([column for _, column in named], fields, rows)


def _objects(batch: Batch, request: Request, log: Log) -> tuple[Batch, _native.Records]:
    """Return the lines that are objects, and their fields."""
    rows = batch.data.column(0)
    if request.is_exact:
        rows = batches.as_utf8(rows, batch.place, log)
    records = _native.Records(rows)
    if not (others := records.others()):
        return batch, records
    row, column = others[0]
    if column is None:
        cause = Note("not json", "it is not a JSON object")
    else:
        cause = Note("not json", "it is not JSON from column {column} on", column=column + 1)
    log.bad_rows(functools.partial(batch.place, row), cause, len(others))
    kept = np.delete(np.arange(len(rows)), [row for row, _ in others])
    return batch.take(kept), _native.Records(rows.take(arrays.of_numbers(kept)))


class _Lookup:
    """Finds the fields that are wanted by name or by number in one file."""

    def __init__(self, where: str, request: Request) -> None:
        self._where = where
        self._request = request
        self._paths: dict[str, str] = {}
        self._first_names: list[str] | None = None
        self._unseen = set(request.words)

    def columns(self, records: _native.Records) -> list[tuple[str, pa.Array]]:
        if self._first_names is None:
            self._first_names = list(dict.fromkeys(_leaves(records, _DEEPEST)))
        elif self._request.is_for_lines:
            # The only field of the first rows must be the only one of all.
            names = [*self._first_names, *_leaves(records, _DEEPEST)]
            self._request.columns(self._where, list(dict.fromkeys(names)))
        named = []
        for name in self._request.names:
            column = _field(records, self._path(name))
            if column is not None:
                self._unseen.discard(name)
            elif name in self._request.supplied:
                continue
            named.append((name, column))
        rows = records.count()
        return [(name, arrays.repeated("", rows) if own is None else own) for name, own in named]

    def _path(self, name: str) -> str:
        if name and not name.isdecimal():
            return name
        if name not in self._paths:
            names = self._first_names or []
            ((_, place),) = Request((name,)).columns(self._where, names)
            self._paths[name] = names[place]
        return self._paths[name]

    def refuse_unseen(self) -> None:
        if self._first_names is not None and self._unseen:
            cause = "it has no column {name:quoted}, only {columns:names}"
            name = min(self._unseen)
            raise fault(self._where, "no column", cause, name=name, columns=self._first_names)


def _leaves(records: _native.Records, depth: int) -> Iterator[str]:
    """Yield the dotted name of each field that is not always an object."""
    for place, name in enumerate(records.names()):
        column = arrays.binary(*records.column(place))
        inner: list[str] = []
        if depth and ord("{") in arrays.data(column):
            inner = list(_leaves(_native.Records(column), depth - 1))
        if inner:
            yield from (f"{name}.{leaf}" for leaf in inner)
        else:
            yield name


def _field(records: _native.Records, wanted: str) -> pa.Array | None:
    """Return a field, in whatever letter case each row has it, and nested or with dots."""
    names = records.names()
    found: list[pa.Array] = []
    steps = wanted.split(".")
    for count in range(len(steps), 0, -1):
        start = ".".join(steps[:count])
        rest = ".".join(steps[count:])
        alike = [place for place, name in enumerate(names) if text.fold(name) == text.fold(start)]
        # Of a name that an object repeats, the last counts.
        for place in dict.fromkeys([*reversed(matches(names, start)), *alike]):
            column = arrays.binary(*records.column(place))
            own = _field(_native.Records(column), rest) if rest else column
            if own is not None:
                found.append(own)
    return functools.reduce(_first_present, found) if found else None


def _first_present(first: pa.Array, second: pa.Array) -> pa.Array:
    return kernels.if_else(kernels.binary_length(first).cast(pa.bool_()), first, second)
