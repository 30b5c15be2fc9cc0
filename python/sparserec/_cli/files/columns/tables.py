"""Columns of Parquet and of Feather, which is Arrow's own file. ``a.b`` is a field of a struct."""

import contextlib
import functools
from collections.abc import Iterable, Iterator, Sized
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from sparserec._cli.files.columns import arrays, spelling
from sparserec._cli.files.columns.request import Chunk, Cursor, Request
from sparserec._cli.files.reading import InputError
from sparserec._cli.files.source import Source

# The most rows in a batch, and about the most cells.
_ROWS, _CELLS = 1 << 17, 1 << 19
_PARQUET_BUFFER = 1 << 20

# The place of a column, and then that of a field in each struct on the way down.
_Path = tuple[int, ...]


def parquet(source: Source, request: Request) -> Iterator[Chunk]:
    """Yield the wanted columns of a Parquet file."""
    import pyarrow.parquet

    with source.seekable() as file, _parsing(source, "Parquet"):
        opened = functools.partial(
            pyarrow.parquet.ParquetFile,
            file,
            buffer_size=_PARQUET_BUFFER,
            pre_buffer=False,
            page_checksum_verification=True,
        )
        table = opened(coerce_int96_timestamp_unit="us")
        names = [name for name, _ in _wanted(source, table.schema_arrow, request)]
        leaves = {leaf.path: leaf for leaf in table.schema}

        def read(table: Any, groups: list[int] | None) -> Iterator[list[pa.Array]]:
            for batch in table.iter_batches(_rows_at_once(names), groups, list(set(names))):
                paths = dict(_leaves(batch.schema))
                yield [_column(batch, paths[name]) for name in names]

        def mended(name: str, column: pa.Array, finer: pa.Array) -> pa.Array:
            leaf = leaves.get(name)
            if leaf and leaf.physical_type == "INT96":
                return _int96(column, finer)
            # pyarrow 17 has no type for these.
            if leaf and leaf.logical_type.type == "UUID" and column.type == pa.binary():
                return spelling.uuids(column.cast(pa.binary(16)))
            return column

        def pairs() -> Iterator[tuple[list[pa.Array], list[pa.Array]]]:
            has_int96 = any(leaves[name].physical_type == "INT96" for name in leaves.keys() & names)
            finer = opened(coerce_int96_timestamp_unit="ns") if has_int96 else None
            for groups in _groups(table, request.cursor):
                if finer:
                    yield from zip(read(table, groups), read(finer, groups), strict=True)
                else:
                    yield from ((columns, columns) for columns in read(table, groups))

        yield from _chunks(source, (list(map(mended, names, *pair)) for pair in pairs()))


def _rows_at_once(columns: Sized) -> int:
    return max(_ROWS // 64, min(_ROWS, _CELLS // len(columns)))


def _groups(table: Any, cursor: Cursor | None) -> Iterator[list[int] | None]:
    """Yield the row groups to read: ``None`` for all, or else each that has a wanted row."""
    if cursor is None or cursor.wanted is None:
        yield None
        return
    for group in range(table.num_row_groups):
        if not cursor.passes(table.metadata.row_group(group).num_rows):
            yield [group]


def feather(source: Source, request: Request) -> Iterator[Chunk]:
    """Yield the wanted columns of an Arrow file or stream."""
    with source.seekable() as file, _parsing(source, "Feather"):
        is_file, start = source.head.startswith(b"ARROW1"), file.tell()
        opened = pa.ipc.open_file if is_file else pa.ipc.open_stream
        paths = [path for _, path in _wanted(source, opened(file).schema, request)]
        tops = sorted({path[0] for path in paths})
        file.seek(start)
        reader = opened(file, options=pa.ipc.IpcReadOptions(included_fields=tops))

        def read() -> Iterator[list[pa.Array]]:
            for batch in (
                map(reader.get_batch, range(reader.num_record_batches)) if is_file else reader
            ):
                # Nothing else checks the offsets that the file gives.
                batch.validate(full=True)
                for first in range(0, len(batch), _rows_at_once(paths)):
                    part = batch.slice(first, _rows_at_once(paths))
                    yield [_column(part, (tops.index(top), *rest)) for top, *rest in paths]

        yield from _chunks(source, read())


@contextlib.contextmanager
def _parsing(source: Source, form: str) -> Iterator[None]:
    try:
        yield
    except (pa.ArrowException, OSError) as error:
        raise InputError(source.name, f"it is not {form}, or is damaged ({error})") from None


def _leaves(fields: Iterable[pa.Field]) -> Iterator[tuple[str, _Path]]:
    for place, field in enumerate(fields):
        if pa.types.is_struct(field.type):
            yield from ((f"{field.name}.{name}", (place, *p)) for name, p in _leaves(field.type))
        else:
            yield field.name, (place,)


def _wanted(source: Source, schema: pa.Schema, request: Request) -> list[tuple[str, _Path]]:
    leaves = list(_leaves(schema))
    return [leaves[place] for place in request.columns(source.name, [name for name, _ in leaves])]


def _column(batch: pa.RecordBatch, path: _Path) -> pa.Array:
    column = batch.column(path[0])
    return spelling.plain(pc.struct_field(column, list(path[1:])) if path[1:] else column)


def _int96(micro: pa.Array, nano: pa.Array) -> pa.Array:
    """Join two readings of Spark's timestamps: one drops digits, and one wraps after 2262."""
    coarse, fine = (arrays.numbers(array, np.int64) for array in (micro, nano))
    if (coarse * 1000 == fine).all():
        return micro
    is_near = pa.array(fine // 1000 == coarse)
    return pc.if_else(is_near, spelling.spelled(nano), spelling.spelled(micro))


def _chunks(source: Source, batches: Iterable[list[pa.Array]]) -> Iterator[Chunk]:
    def place(before: int, row: int) -> str:
        return f"{source.name}, row {before + row + 1}"

    before = 0
    for columns in batches:
        yield Chunk(columns, functools.partial(place, before), has_bytes=True)
        before += len(columns[0])
