"""The wanted columns of typed batches. ``a.b`` is a field of a struct."""

import functools
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import pyarrow as pa

from sparserec._io.arrow import batches, kernels
from sparserec._io.arrow.batches import Batch
from sparserec._io.request import Request, matches

# The most rows in a batch, about the most cells, and the fewest rows however wide they are.
MOST_ROWS = 1 << 17
_CELLS = 1 << 19
_LEAST_ROWS = 2048

_PLAINER = {
    pa.string_view().id: pa.large_string(),
    pa.binary_view().id: pa.large_binary(),
    pa.float16().id: pa.float32(),
}

# The place of a column, and then that of a field in each struct on the way down.
Path = tuple[int, ...]


class Wanted(NamedTuple):
    """A column, and the name that it goes by."""

    name: str
    path: Path


def wanted(where: str, fields: Iterable[pa.Field], request: Request) -> list[Wanted]:
    """Return the wanted columns. They are numbered by their fields, if only some are wanted."""
    named: list[tuple[str, Path]] = [(field.name, (place,)) for place, field in enumerate(fields)]
    if request.names:
        every = list(_paths(fields))
        named = [(name, path) for name, path, is_struct in every if not is_struct]
        leaves = [name for name, _ in named]
        for name, path, is_struct in every:
            if is_struct and matches(request.names, name) and not matches(leaves, name):
                named.append((name, path))
    found = request.columns(where, [name for name, _ in named])
    return [Wanted(name, named[place][1]) for name, place in found]


def _paths(fields: Iterable[pa.Field]) -> Iterator[tuple[str, Path, bool]]:
    for place, field in enumerate(fields):
        is_struct = pa.types.is_struct(field.type)
        yield field.name, (place,), is_struct
        if is_struct:
            for name, path, is_inner_struct in _paths(field.type):
                yield f"{field.name}.{name}", (place, *path), is_inner_struct


def rows_at_once(columns: int) -> int:
    """Return how many rows a batch of so many columns should have."""
    return min(MOST_ROWS, max(_LEAST_ROWS, _CELLS // max(columns, 1)))


class Picker:
    """Takes the wanted columns from batches of one schema, in types that every part of us reads."""

    def __init__(self, schema: pa.Schema, columns: list[Wanted]) -> None:
        self._columns = columns
        self._types = []
        fields = []
        for name, (top, *inner) in columns:
            field = schema.field(top)
            for place in inner:
                field = field.type.field(place)
            kind = _plain(field.type)
            self._types.append(None if kind == field.type else kind)
            fields.append(field.with_name(name).with_type(kind).with_nullable(True))
        self._schema = pa.schema(fields)
        keeps_types = all(kind is None for kind in self._types)
        keeps_places = all(column.path == (place,) for place, column in enumerate(columns))
        self._is_whole = self._schema.names == schema.names and keeps_types and keeps_places

    def __call__(self, data: pa.RecordBatch) -> pa.RecordBatch:
        """Return the wanted columns of a batch."""
        if self._is_whole:
            return data
        found = []
        for (_, (top, *inner)), kind in zip(self._columns, self._types, strict=True):
            column = kernels.struct_field(data.column(top), inner) if inner else data.column(top)
            found.append(column if kind is None else converted(column, kind))
        return batches.record_batch(found, self._schema, data.num_rows)


def converted(array: pa.Array, kind: pa.DataType) -> pa.Array:
    """Return the same values in a plainer type."""
    if getattr(array.type, "extension_name", None) == "arrow.bool8":
        return array.storage.cast(kind)
    if pa.types.is_run_end_encoded(array.type):
        return converted(kernels.run_end_decode(array), kind)
    try:
        return array.cast(kind)
    except pa.ArrowNotImplementedError:
        # pyarrow 17 reads the views that Polars writes, but cannot cast them.
        return pa.array(array.to_pylist(), kind)


def _plain(kind: pa.DataType, *, keeps_codes: bool = True) -> pa.DataType:
    """Return a type with no layout that Arrow cannot take rows from, or that we cannot read."""
    if pa.types.is_primitive(kind):
        return _PLAINER.get(kind.id, kind)
    inner = functools.partial(_plain, keeps_codes=keeps_codes)
    types = pa.types
    if getattr(kind, "extension_name", None) == "arrow.bool8":
        return pa.bool_()
    if types.is_run_end_encoded(kind):
        return inner(kind.value_type)
    if types.is_dictionary(kind):
        values = inner(kind.value_type)
        return pa.dictionary(kind.index_type, values, kind.ordered) if keeps_codes else values
    if types.is_struct(kind):
        return pa.struct([field.with_type(inner(field.type)) for field in kind])
    if types.is_map(kind):
        key = kind.key_field.with_type(inner(kind.key_type))
        item = kind.item_field.with_type(inner(kind.item_type))
        is_same = key == kind.key_field and item == kind.item_field
        return kind if is_same else pa.map_(key, item)
    if types.is_list_view(kind) or types.is_large_list_view(kind):
        return pa.large_list(inner(kind.value_type))
    if types.is_list(kind) or types.is_large_list(kind) or types.is_fixed_size_list(kind):
        item = inner(kind.value_type)
        return kind if item == kind.value_type else pa.large_list(item)
    return _PLAINER.get(kind.id, kind)


def without_codes(data: pa.RecordBatch) -> pa.RecordBatch:
    """Return a batch with no dictionaries, which may be far larger than a few of its rows."""
    if all(_plain(kind, keeps_codes=False) == kind for kind in data.schema.types):
        return data
    fields = [field.with_type(_plain(field.type, keeps_codes=False)) for field in data.schema]
    columns = [
        column if column.type == field.type else converted(column, field.type)
        for column, field in zip(data.columns, fields, strict=True)
    ]
    return batches.record_batch(columns, fields, data.num_rows)


def numbered(name: str, data: Iterable[pa.RecordBatch], before: int = 0) -> Iterator[Batch]:
    """Yield batches whose rows go by their numbers, and are `before` rows down in their source."""

    def place(first: int, row: int) -> str:
        return f"{name}, row {first + row + 1}"

    for own in data:
        yield Batch(own, functools.partial(place, before))
        before += own.num_rows


def sliced(
    data: Iterable[pa.RecordBatch], schema: pa.Schema, rows: int
) -> Iterator[pa.RecordBatch]:
    """Yield batches of at most so many rows. The first has none, so that there always is one."""
    yield empty(schema)
    for own in data:
        for first in range(0, own.num_rows, rows):
            yield own.slice(first, rows)


def empty(schema: pa.Schema) -> pa.RecordBatch:
    """Return a batch with no rows."""
    return batches.record_batch([pa.nulls(0, field.type) for field in schema], schema, 0)
