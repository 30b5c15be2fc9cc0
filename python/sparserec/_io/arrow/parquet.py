"""Columns of Parquet. Its own columns, the *leaves*, are the plain parts of Arrow's."""

import functools
import itertools
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet

from sparserec._io.arrow import arrays, batches, forms, kernels, spelling, stored, typed
from sparserec._io.arrow.batches import Batch, Cursor
from sparserec._io.request import Request
from sparserec._io.source import Source

# The bytes that are read ahead for all the columns together, and the least for one.
_BUFFERS = 16 << 20
_LEAST_BUFFER = 16 << 10

# No string that is written out takes fewer bytes than this.
_BYTES_A_CODE = 3

_NANOSECONDS_A_MILLISECOND = 10**6


def read(source: Source, request: Request, cursor: Cursor) -> Iterator[Batch]:
    """Yield the wanted columns, of the row groups that have a wanted row."""
    with source.seekable() as file, stored.parsing(source, "Parquet"):
        metadata = pyarrow.parquet.read_metadata(file)
        buffer_share = _BUFFERS // max(metadata.num_columns, 1)
        opened = functools.partial(
            pyarrow.parquet.ParquetFile,
            file,
            metadata=metadata,
            buffer_size=min(1 << 20, max(_LEAST_BUFFER, buffer_share)),
            read_dictionary=_coded(metadata) if request.is_exact else None,
            pre_buffer=False,
            page_checksum_verification=True,
        )
        reader = _GroupReader(source.name, opened, request)
        yield from typed.numbered(source.name, [reader.empty()])
        before = 0
        for groups in _runs(metadata, reader.rows_at_once):
            rows = sum(metadata.row_group(group).num_rows for group in groups)
            end = cursor.row + rows
            if not cursor.passes(rows):
                for batch in typed.numbered(source.name, reader.read(groups, before), before):
                    yield batch
                    if cursor.passes(end - cursor.row):
                        break
            before += rows


def _coded(metadata: Any) -> list[int]:
    """Return the leaves of few different strings, which are faster to read and hash as codes."""
    if metadata.num_rows < typed.MOST_ROWS:
        return []
    groups = map(metadata.row_group, {0, metadata.num_row_groups // 2})
    chunks = [[group.column(leaf) for leaf in range(metadata.num_columns)] for group in groups]

    def is_coded(leaf: int) -> bool:
        column = metadata.schema.column(leaf)
        is_string = str(column.logical_type.type) == "STRING" and column.path == column.name
        sizes = ((own[leaf].total_uncompressed_size, own[leaf].num_values) for own in chunks)
        return is_string and all(size < _BYTES_A_CODE * count for size, count in sizes)

    return list(filter(is_coded, range(metadata.num_columns)))


def _runs(metadata: Any, rows: int) -> Iterator[list[int]]:
    """Yield the row groups, with small ones together."""
    run: list[int] = []
    held = 0
    for group in range(metadata.num_row_groups):
        run.append(group)
        held += metadata.row_group(group).num_rows
        if held >= rows:
            yield run
            run = []
            held = 0
    if held:
        yield run


class _GroupReader:
    """Reads the wanted columns of any row groups."""

    def __init__(self, name: str, opened: Callable[..., Any], request: Request) -> None:
        self._file = opened(coerce_int96_timestamp_unit="us")
        schema = self._file.schema_arrow
        self._index = stored.RangeIndex.of(schema, self._file.metadata.num_rows)
        fields = [*schema, self._index.field] if self._index else list(schema)
        wanted = typed.wanted(name, fields, request)
        self.rows_at_once = typed.rows_at_once(len(wanted))
        paths = [path for _, path in wanted if path[0] < len(schema)]
        self._leaves: list[int] = []
        moved: dict[typed.Path, typed.Path] = {}
        kept = _pruned(list(schema), set(paths), itertools.count(), self._leaves, moved)
        # The index comes after the file's own columns, both before and after they are pruned.
        moved[(len(schema),)] = (len(kept),)
        self._wanted = [typed.Wanted(name, moved[path]) for name, path in wanted]
        self._schema = pa.schema(kept)
        self._notations = [_notation(self._file.schema.column(leaf)) for leaf in self._leaves]
        self._finer = (
            opened(coerce_int96_timestamp_unit="ns") if "INT96" in self._notations else None
        )
        self._pickers: list[tuple[pa.Schema, typed.Picker]] = []

    def empty(self) -> pa.RecordBatch:
        """Return a batch with no rows."""
        nothing = typed.empty(self._schema)
        return self._picked(nothing, nothing, 0)

    def read(self, groups: list[int], before: int) -> Iterator[pa.RecordBatch]:
        """Yield the batches of row groups that start `before` rows down in the file."""
        finer = self._batches(self._finer, groups) if self._finer else None
        for data in self._batches(self._file, groups):
            yield self._picked(data, next(finer) if finer else data, before)
            before += data.num_rows

    def _batches(self, file: Any, groups: list[int]) -> Iterator[pa.RecordBatch]:
        if not self._leaves:
            rows = sum(file.metadata.row_group(group).num_rows for group in groups)
            yield batches.record_batch([], [], rows)
            return
        use_threads = stored.uses_threads()
        # Names may repeat, so the leaves are asked for by their numbers.
        yield from file.reader.iter_batches(self.rows_at_once, groups, self._leaves, use_threads)

    def _picked(self, data: pa.RecordBatch, finer: pa.RecordBatch, before: int) -> pa.RecordBatch:
        if any(self._notations):
            notations = iter(self._notations)
            pairs = zip(data.schema, data.columns, finer.columns, strict=True)
            mended = [_mended(*own, notations) for own in pairs]
            fields, columns = zip(*mended, strict=True)
            data = batches.record_batch(columns, fields, data.num_rows)
        if self._index:
            data = self._index.added(data, before)
        for schema, pick in self._pickers:
            if schema.equals(data.schema):
                return pick(data)
        pick = typed.Picker(data.schema, self._wanted)
        self._pickers.append((data.schema, pick))
        return pick(data)


def _count_leaves(kind: pa.DataType) -> int:
    kind = getattr(kind, "storage_type", kind)
    return sum(_count_leaves(kind.field(place).type) for place in range(kind.num_fields)) or 1


def _pruned(
    fields: list[pa.Field],
    paths: set[typed.Path],
    numbers: Iterator[int],
    leaves: list[int],
    moved: dict[typed.Path, typed.Path],
) -> list[pa.Field]:
    """Return the fields that are left if only `paths` are read.

    The numbers of their leaves are added to `leaves`, and where each path then is to `moved`.
    """
    inner_paths: dict[int, set[typed.Path]] = {}
    for top, *inner in paths:
        inner_paths.setdefault(top, set()).add(tuple(inner))
    kept: list[pa.Field] = []
    for place, field in enumerate(fields):
        inner_moved = {path: path for path in inner_paths.get(place, ())}
        if not inner_moved or () in inner_moved:
            own = list(itertools.islice(numbers, _count_leaves(field.type)))
            if not inner_moved:
                continue
            leaves += own
        else:
            parts = _pruned(list(field.type), inner_paths[place], numbers, leaves, inner_moved)
            field = field.with_type(pa.struct(parts))
        moved |= {(place, *old): (len(kept), *new) for old, new in inner_moved.items()}
        kept.append(field)
    return kept


def _notation(leaf: Any) -> str:
    """Return what a leaf is, if Arrow does not read it as that."""
    if leaf.physical_type == "INT96":
        return "INT96"
    if leaf.converted_type == "INTERVAL":
        return "INTERVAL"
    name = str(leaf.logical_type.type)
    return name if name in ("UUID", "JSON") else ""


def _mended(
    field: pa.Field, column: pa.Array, finer: pa.Array, notations: Iterator[str]
) -> tuple[pa.Field, pa.Array]:
    """Return a column with the types that its leaves stand for. `finer` has nanoseconds."""
    own = list(itertools.islice(notations, _count_leaves(field.type)))
    if not any(own) or isinstance(field.type, pa.BaseExtensionType):
        return field, column
    if "INT96" in own:
        field = forms.hinted(field, forms.LACKS_ZONE)
    if field.type.num_fields:
        column = _mended_inside(column, finer, iter(own))
    elif own == ["INT96"]:
        column = _int96(column, finer)
        if column.type == pa.binary():
            return forms.field(field.name, forms.TEXT, forms.LACKS_ZONE), column
    elif own == ["INTERVAL"]:
        column = _intervals(column)
    else:
        # pyarrow 17 has no types for these two, but we know them by their names.
        field = field.with_metadata({"ARROW:extension:name": f"arrow.{own[0].lower()}"})
        column = column if own == ["UUID"] else column.cast(pa.string())
    return field.with_type(column.type), column


def _mended_inside(column: pa.Array, finer: pa.Array, notations: Iterator[str]) -> pa.Array:
    kind = column.type
    mask = column.is_null() if column.null_count else None
    if pa.types.is_struct(kind):
        parts = [
            _mended(field, column.field(place), finer.field(place), notations)
            for place, field in enumerate(kind)
        ]
        fields, children = zip(*parts, strict=True)
        return pa.StructArray.from_arrays(list(children), fields=list(fields), mask=mask)
    field, items = _mended(kind.field(0), column.values, finer.values, notations)
    if pa.types.is_map(kind):
        kind = pa.map_(field.type.field(0), field.type.field(1))
    elif pa.types.is_fixed_size_list(kind):
        kind = pa.list_(field, kind.list_size)
    elif pa.types.is_list(kind):
        kind = pa.list_(field)
    else:
        kind = pa.large_list(field)
    own = column.buffers()[: kind.num_buffers]
    return pa.Array.from_buffers(kind, len(column), own, offset=column.offset, children=[items])


def _int96(micro: pa.Array, nano: pa.Array) -> pa.Array:
    """Join two readings of Spark's timestamps: one drops digits, and one wraps after 2262."""
    is_null = arrays.flags(micro.is_null())
    coarse = arrays.numbers(micro, np.int64)
    fine = arrays.numbers(nano, np.int64)
    if ((coarse * 1000 == fine) | is_null).all():
        return micro
    is_near = (fine // 1000 == coarse) | is_null
    if is_near.all():
        return nano
    choice = arrays.of_flags(is_near)
    texts = kernels.if_else(choice, spelling.spelled(nano), spelling.spelled(micro))
    return texts.view(pa.binary())


def _intervals(column: pa.Array) -> pa.Array:
    """Read Parquet's months, days and milliseconds, of four bytes each."""
    count = column.offset + len(column)
    valid, packed = column.buffers()
    parts = np.frombuffer(packed or b"", "<i4", 3 * count).reshape(count, 3)
    wide = np.zeros(count, [("months", "i4"), ("days", "i4"), ("nanoseconds", "i8")])
    wide["months"] = parts[:, 0]
    wide["days"] = parts[:, 1]
    wide["nanoseconds"] = parts[:, 2].astype(np.uint32) * np.int64(_NANOSECONDS_A_MILLISECOND)
    buffers = [valid, pa.py_buffer(wide.tobytes())]
    kind = pa.month_day_nano_interval()
    return pa.Array.from_buffers(kind, len(column), buffers, offset=column.offset)
