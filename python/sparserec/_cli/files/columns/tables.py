"""Columns of Parquet and of Feather, which is Arrow's own file. ``a.b`` is a field of a struct."""

import contextlib
import functools
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from sparserec._cli.files.columns import arrays, spelling
from sparserec._cli.files.columns.request import Chunk, Request
from sparserec._cli.files.reading import InputError
from sparserec._cli.files.source import Source

_ROWS = 1 << 17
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

        def read(table: Any) -> Iterator[list[pa.Array]]:
            for batch in table.iter_batches(_ROWS, columns=list(set(names))):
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

        if any(leaves[name].physical_type == "INT96" for name in leaves.keys() & names):
            pairs = zip(read(table), read(opened(coerce_int96_timestamp_unit="ns")), strict=True)
        else:
            pairs = ((columns, columns) for columns in read(table))  # type: ignore[assignment]
        yield from _chunks(source, (list(map(mended, names, *pair)) for pair in pairs))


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
                for first in range(0, len(batch), _ROWS):
                    part = batch.slice(first, _ROWS)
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
